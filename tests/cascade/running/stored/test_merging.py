import shutil
from pathlib import Path
from unittest import mock

import polars as pl
import pytest

from nucascade import InputError, RecordError, merge, open_run, reweight, simulate, verify
from nucascade.analysis import budget, cascade_tables, spectrum
from nucascade.running.versions import versions
from nucascade.storage.schema import MOST_PARTS, first_id
from support.records import Z_PEAK, assert_same_tables, chunks_of, configure

CONFIG = configure(Z_PEAK, sampling={"thinning": 0.01})
SIZES = {1: 10, 2: 23, 3: 5}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("seeds")
    with chunks_of(8):
        return [simulate(CONFIG, folder / str(s), seed=s, primaries=n) for s, n in SIZES.items()]


def test_a_merged_run_is_sound_and_the_weighted_mean_of_its_runs(runs, tmp_path, cli):
    assert cli("merge", *(run.path for run in runs), "--out", tmp_path).status == 0
    merged = open_run(tmp_path)
    assert verify(tmp_path).ok
    assert (merged.primaries, merged.manifest.seeds, merged.caveats) == (38, (1, 2, 3), [])
    assert_same_tables(merged, open_run([run.path for run in runs]))
    assert merged.particles.select(pl.col("particle_id").is_unique().all()).collect().item()

    def mean(value):
        return sum(value(run) * run.primaries for run in runs) / 38

    def photons(run):
        return spectrum(run, species="photon", energy_range=(1e17, 1e22))["dN_dE"].to_numpy()

    assert budget(merged).arrived_eV == pytest.approx(mean(lambda run: budget(run).arrived_eV))
    assert photons(merged) == pytest.approx(mean(photons), rel=1e-12, abs=0)
    moved, original = cascade_tables(merged, 10 + 9), cascade_tables(runs[1], 9)
    assert moved.particles["energy_eV"].equals(original.particles["energy_eV"])


def test_a_merged_run_merges_again_and_reweights_but_does_not_resume(runs, tmp_path):
    pair = merge(runs[:2], tmp_path / "pair")
    assert_same_tables(merge([pair, runs[2]], tmp_path / "all"), open_run(runs))
    assert reweight(open_run(runs), flavours=[1, 2, 0]).primaries == 38
    with pytest.raises(InputError, match="both have the seed 2"):
        open_run([pair, runs[1]])
    with pytest.raises(InputError, match="it was merged"):
        simulate(CONFIG, pair.path, primaries=50, resume=True)


def test_runs_that_do_not_belong_together_are_refused(runs, tmp_path):
    with chunks_of(8):
        other = simulate(
            CONFIG.replace(run={"threshold": 1e18}), tmp_path / "a", seed=9, primaries=2
        )
    for given, cause in [
        ([runs[0], other], r"run\.threshold was 0"),
        ([runs[0], runs[0].path], "both have the seed 1"),
        ([runs[0], reweight(runs[1], flavours=[1, 2, 0])], "reweighted"),
        (runs[:1], "two or more"),
    ]:
        with pytest.raises(InputError, match=cause):
            merge(given, tmp_path / "out")
    assert not (tmp_path / "out").exists()
    with pytest.raises(InputError, match="not empty"):
        merge(runs, other.path)


@pytest.mark.parametrize("largest_seed", [900_000_000, 1000])
def test_runs_of_other_versions_combine_only_if_they_behave_alike(runs, tmp_path, largest_seed):
    with (
        chunks_of(8),
        mock.patch("nucascade.physics.final_states.pythia._LARGEST_SEED", largest_seed),
        mock.patch(
            "nucascade.running.simulation.versions", return_value=versions() | {"numpy": "0"}
        ),
    ):
        other = simulate(CONFIG, tmp_path, seed=9, primaries=4)
    if largest_seed == 1000:
        with pytest.raises(InputError, match=r"different versions.*numpy was 0"):
            open_run([runs[0], other])
    else:
        assert open_run([runs[0], other]).manifest.parts[-1].versions == {"numpy": "0"}


def test_every_id_survives_as_a_float():
    from nucascade.engine.ledger import MOST_ROWS

    for number in (0, 2**20 - 1, 2**20, 2**21, MOST_PARTS - 1):
        assert first_id(number) + MOST_ROWS < first_id(number + 1) <= 2**53


def test_runs_that_draw_on_the_same_pools_add_up_their_reuse(tmp_path):
    config = configure(Z_PEAK, run={"primaries": 8}, sampling={"final_states": "pool"})
    with chunks_of(8):
        pooled = [simulate(config, tmp_path / str(seed), seed=seed) for seed in (1, 2)]
    reuse = [run.manifest.pool_reuse for run in pooled]
    assert min(reuse) > 0
    assert open_run(pooled).manifest.pool_reuse == pytest.approx(sum(reuse))


def test_what_merging_left_out_is_told_then_and_later(runs, tmp_path, cli):
    damaged = Path(shutil.copytree(runs[1].path, tmp_path / "damaged"))
    min((damaged / "events").iterdir()).unlink()
    told = cli("merge", runs[0].path, damaged, "--out", tmp_path / "both", "--intact-only").err
    assert "8 primaries in damaged parts were left out" in told
    later = merge([tmp_path / "both", runs[2]], tmp_path / "all")
    assert (later.primaries, later.caveats) == (30, [told.splitlines()[-1].removeprefix("note: ")])

    min((tmp_path / "all" / "events").iterdir()).unlink()
    with pytest.raises(RecordError, match="Merging its runs") as refusal:
        open_run(tmp_path / "all")
    assert "--resume" not in str(refusal.value)


@pytest.mark.parametrize("part", [min, max])
def test_mending_a_run_that_was_extended_keeps_its_size(runs, tmp_path, part):
    damaged = Path(shutil.copytree(runs[1].path, tmp_path / "damaged"))
    part((damaged / "events").iterdir()).unlink()
    config = CONFIG.replace(run={"seed": 2, "primaries": 16})
    with pytest.raises(InputError, match="holds them up to 23"):
        simulate(config, damaged, primaries=16, resume=True)
    assert_same_tables(simulate(config, damaged, resume=True), runs[1])


def test_an_open_run_opens_as_itself(runs):
    assert open_run(runs[0]) is runs[0]
    assert open_run(runs[0], checksums=True).checksummed
