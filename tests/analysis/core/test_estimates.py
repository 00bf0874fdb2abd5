import numpy as np
import polars as pl
import pytest

from nucascade import analysis
from nucascade.analysis.core.estimates import means, shares
from nucascade.storage.combining import combine
from support.genealogies import PartBuilder, write_run
from support.walks import mean_and_error, ratio_and_error

LANES, CASCADES = 4, 19


def lane_run(folder, lanes):
    """The cascades of one lane share a final state: a photon or two, and one or more neutrinos."""
    parts = [PartBuilder(), PartBuilder(10)]
    for cascade in range(CASCADES):
        lane, part = cascade % LANES, parts[cascade >= 10]
        products = [(22, 0.1)] * (lane % 3) + [(14, 0.05)] * (1 + lane)
        part.interact(*part.inject(z=0, energy_eV=1e20), "nunubar_uu", products, z=0)
    return write_run(folder, parts, pool_lanes=lanes)


def test_cascades_that_share_final_states_count_as_one_draw(tmp_path):
    lane = np.arange(CASCADES) % LANES
    sizes, photons = np.bincount(lane), np.bincount(lane, lane % 3)
    energies = 0.1 * photons + 0.05 * np.bincount(lane, 1 + lane)
    run = lane_run(tmp_path / "pooled", LANES)

    counted = analysis.multiplicities(run, species="photon").row(0)[1:]
    assert counted == pytest.approx(ratio_and_error(photons, sizes))
    assert analysis.yields(run).filter(species="photon").row(0)[2:] == pytest.approx(counted)
    share = analysis.share(run, pl.col("species") == "photon")
    assert share == pytest.approx(ratio_and_error(0.1 * photons, energies))

    fresh = analysis.multiplicities(lane_run(tmp_path / "fresh", 0), species="photon").row(0)[1:]
    assert fresh == pytest.approx(mean_and_error(lane % 3))
    assert fresh[1] < counted[1] / 2


def test_an_exact_part_adds_to_a_mean_and_dilutes_a_share(tmp_path):
    run = lane_run(tmp_path, 0)
    drawn = np.random.default_rng(1).random((2, CASCADES))
    table = pl.DataFrame(
        {
            "cascade_id": [*range(CASCADES)] * 2,
            "key": np.repeat([0, 1], CASCADES),
            "value": drawn.ravel(),
        }
    ).with_columns(weight=1.0)
    known = pl.DataFrame({"key": [0, 2], "value": [3.0, 1.0]})

    def rows(links):
        return table.lazy().filter(pl.col("cascade_id").is_in(links.events["cascade_id"].implode()))

    each = np.array([drawn[0] + 3, drawn[1], np.ones(CASCADES)])
    found = means(run, rows, ["key"], known=known).select("mean", "error").to_numpy()
    assert found == pytest.approx(np.array([mean_and_error(x) for x in each]))
    found = shares(run, rows, ["key"], known=known).select("share", "share_error").to_numpy()
    assert found == pytest.approx(np.array([ratio_and_error(x, each.sum(axis=0)) for x in each]))


def test_cascades_keep_their_lanes_when_runs_are_combined(tmp_path):
    one, other = (lane_run(tmp_path / str(seed), LANES) for seed in (1, 2))
    other.manifest.configuration["run"]["seed"] += 1
    lane = np.tile(np.arange(CASCADES) % LANES, 2)
    counted = analysis.multiplicities(combine([one, other]), species="photon").row(0)[1:]
    sizes, photons = np.bincount(lane), np.bincount(lane, lane % 3)
    assert counted == pytest.approx(ratio_and_error(photons, sizes))
