import errno
import json
import os
import shutil
import threading
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import nucascade
from nucascade import InputError, RecordError, open_run, simulate, verify
from nucascade.running.versions import versions
from nucascade.storage.folder import writing
from support.records import Z_PEAK, assert_same_tables, chunks_of, configure, simulated

pytestmark = pytest.mark.slow

CONFIG = configure(Z_PEAK, run={"primaries": 10}, sampling={"thinning": 0.01})


@pytest.fixture(autouse=True)
def small_chunks():
    with chunks_of(4):
        yield


@pytest.fixture(scope="module")
def uncut():
    with simulated(CONFIG, chunk_size=4) as run:
        yield run


@pytest.fixture
def folder(uncut, tmp_path):
    return shutil.copytree(uncut.path, tmp_path / "run")


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*[nt]")}


def assert_resumes(folder, uncut):
    assert_same_tables(simulate(CONFIG, folder, resume=True), uncut)
    assert verify(folder).ok
    assert contents(folder) == contents(uncut.path)


@pytest.mark.parametrize("stored_before", [0, 6])
def test_a_cut_at_each_step_of_writing(tmp_path, uncut, stored_before):
    """A copy of the folder before each change to it is what a kill at that moment leaves."""
    folder, cuts = tmp_path / "run", []
    one_thread = threading.RLock()
    if stored_before:
        simulate(CONFIG, folder, primaries=stored_before)

    def copying_first(step):
        def call(*arguments, **options):
            with one_thread:
                if folder.exists():
                    cuts.append(shutil.copytree(folder, tmp_path / f"cut{len(cuts)}"))
                return step(*arguments, **options)

        return call

    with (
        mock.patch.object(os, "fsync", copying_first(os.fsync)),
        mock.patch.object(Path, "replace", copying_first(Path.replace)),
        mock.patch.object(Path, "unlink", copying_first(Path.unlink)),
    ):
        simulate(CONFIG, folder, resume=True)

    assert len(cuts) > 15
    for cut in cuts:
        for draft in cut.glob(".staging/*"):  # as if it was being written
            draft.write_bytes(draft.read_bytes()[:100])
        if (cut / "manifest.json").exists():
            assert open_run(cut).primaries >= stored_before
            assert all("stray" in fault for fault in verify(cut).faults)
        assert_resumes(cut, uncut)


@pytest.mark.parametrize("writes", [0, 3, 6, 8])
def test_a_full_disk_is_named_and_loses_nothing(tmp_path, uncut, writes):
    full = OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    with (
        mock.patch.object(os, "fsync", side_effect=[None] * writes + [full] * 9),
        pytest.raises(RecordError, match=r"cannot write .*No space left"),
    ):
        simulate(CONFIG, tmp_path)
    assert_resumes(tmp_path, uncut)


def test_a_lost_or_altered_part_is_made_again(folder, uncut):
    sorted((folder / "events").iterdir())[0].unlink()
    altered = sorted((folder / "particles").iterdir())[1]
    altered.write_bytes(altered.read_bytes()[::-1])
    assert_resumes(folder, uncut)


def test_a_finished_run_is_left_alone(folder, uncut):
    (folder / "events" / "mine.parquet").write_text("the user's")
    with mock.patch("nucascade.running.workers.make_tables", side_effect=AssertionError):
        assert_same_tables(simulate(CONFIG, folder, resume=True), uncut)
    assert (folder / "events" / "mine.parquet").exists()


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"run": {"seed": 2}}, "run.seed was 1 and is now 2"),
        ({"run": {"primaries": 9}}, "holds them up to 10"),
        ({"source": {"energy": 3e22}}, "source.energy was"),
        ({"physics": {"nature": "dirac"}}, "physics.nature was 'majorana'"),
        ({"sampling": {"thinning": 0}}, "sampling.thinning"),
        ({"cosmology": {"hubble": 70}}, "cosmology.hubble"),
    ],
)
def test_another_configuration_is_refused_by_name(folder, uncut, change, named):
    with pytest.raises(InputError, match=named):
        simulate(CONFIG.replace(**change), folder, resume=True)
    assert contents(folder) == contents(uncut.path)


def other_versions(**changed):
    found = versions() | changed
    stack = ExitStack()
    for module in ("simulation", "stored.reproducing"):
        stack.enter_context(mock.patch(f"nucascade.running.{module}.versions", return_value=found))
    return stack


def test_other_versions_that_behave_alike_go_on_and_are_recorded(folder):
    with other_versions(numpy="99.0", simulation_code="edited"):
        run = simulate(CONFIG, folder, primaries=16, resume=True)
    made_by = [part.versions for part in run.manifest.parts]
    assert made_by == [{}, {}] + [{"numpy": "99.0", "simulation_code": "edited"}] * 2
    assert not run.caveats
    with simulated(CONFIG, primaries=16) as whole:
        assert_same_tables(run, whole)


def test_other_behaviour_is_refused_unless_mixing_is_allowed(folder, uncut):
    slower = mock.patch("nucascade.physics.final_states.pythia._LARGEST_SEED", 1000)
    with slower, other_versions(pythia8mc="9.0"):
        with pytest.raises(InputError, match=r"made again.*pythia8mc was 8.*--allow-mixed"):
            simulate(CONFIG, folder, primaries=16, resume=True)
        assert contents(folder) == contents(uncut.path)
        run = simulate(CONFIG, folder, primaries=16, resume=True, allow_mixed=True)
    assert run.manifest.parts[-1].versions == {"pythia8mc": "9.0"}
    assert "other cascades" in run.caveats[0]
    assert verify(folder).ok


@pytest.mark.parametrize("allow_mixed", [False, True])
@pytest.mark.parametrize("changed", [{"energy": 4e22}, {"redshift": 0.9}, {"flavours": [0, 1, 0]}])
def test_a_source_that_is_built_otherwise_is_always_refused(folder, changed, allow_mixed):
    other = CONFIG.replace(source=changed).build_source()
    with (
        mock.patch.object(nucascade.Config, "build_source", return_value=other),
        pytest.raises(InputError, match="the same keys now give another source"),
    ):
        simulate(CONFIG, folder, primaries=16, resume=True, allow_mixed=allow_mixed)


def test_other_weights_from_the_same_draws_are_always_refused(tmp_path):
    keys = {"redshift": 1, "energy_min": 1e15, "energy_max": 1e16}
    config = nucascade.Config(source=keys, physics={"channels": []})
    simulate(config, tmp_path, primaries=4)
    other = config.replace(source={"index": 3}).build_source()
    with (
        mock.patch.object(nucascade.Config, "build_source", return_value=other),
        pytest.raises(InputError, match="the same keys now give"),
    ):
        simulate(config, tmp_path, primaries=8, resume=True, allow_mixed=True)


def test_a_request_too_large_for_the_disk_changes_nothing(folder, uncut):
    with pytest.raises(InputError, match="GB are free"):
        simulate(CONFIG, folder, primaries=10**12, resume=True)
    assert contents(folder) == contents(uncut.path)


def test_a_request_can_be_lowered_to_what_is_held(folder, uncut):
    with (
        mock.patch("nucascade.running.workers.make_tables", side_effect=KeyboardInterrupt),
        pytest.raises(KeyboardInterrupt),
    ):
        simulate(CONFIG, folder, primaries=1000, resume=True)
    assert not open_run(folder).manifest.complete
    assert_resumes(folder, uncut)


def test_the_intact_parts_of_a_damaged_run_can_be_read(folder, uncut, cli):
    sorted((folder / "events").iterdir())[1].unlink()
    assert "--intact-only" in cli("budget", folder).err
    outcome = cli("budget", folder, "--intact-only", "--format", "json")
    assert "holds 6 of 10 primaries" in outcome.err
    assert "Damaged parts are left out" in outcome.err
    assert json.loads(outcome.out)["injected_eV"] == pytest.approx(2e22)
    kept = uncut.particles.filter(~pl.col("cascade_id").is_between(4, 7))
    assert_frame_equal(open_run(folder, intact_only=True).particles, kept)
    assert cli("budget", folder).status == 2


def test_a_place_outside_the_run_is_named_when_it_is_full(tmp_path):
    full = OSError(errno.ENOSPC, "No space left", "/elsewhere/file")
    with (
        mock.patch("nucascade.running.workers.make_tables", side_effect=full),
        pytest.raises(RecordError, match="cannot write /elsewhere/file: No space"),
    ):
        simulate(CONFIG, tmp_path)


def test_an_input_table_may_move_but_not_change(tmp_path):
    def config(name, text):
        (tmp_path / name).write_text("E [eV], dN/dE\n" + text)
        source = {"redshift": 1, "spectrum": "table", "file": str(tmp_path / name)}
        return nucascade.Config(run={"primaries": 3}, source=source, physics={"channels": []})

    simulate(config("a.csv", "1e20, 2\n1e21, 1\n"), tmp_path / "run")
    simulate(config("b.csv", "1e21, 1.0\n1e20, 2.0\n"), tmp_path / "run", resume=True)
    with pytest.raises(InputError, match=r"content of source\.file has changed"):
        simulate(config("a.csv", "1e20, 3\n1e21, 1\n"), tmp_path / "run", resume=True)


def test_two_writers_cannot_share_a_run(folder):
    with writing(folder), pytest.raises(RecordError, match="another process is writing"):
        simulate(CONFIG, folder, resume=True)


@pytest.mark.parametrize("command", ["budget", "spectrum", "tree", "verify"])
def test_an_incomplete_run_says_so_and_is_normalised_to_what_it_holds(folder, cli, command):
    with (
        mock.patch("nucascade.running.workers.make_tables", side_effect=KeyboardInterrupt),
        pytest.raises(KeyboardInterrupt),
    ):
        simulate(CONFIG, folder, primaries=100, resume=True)
    outcome = cli(command, folder)
    assert outcome.status == 0
    assert "incomplete: it holds 10 of 100 primaries" in outcome.err
    assert nucascade.analysis.budget(open_run(folder)).injected_eV == pytest.approx(2e22)
