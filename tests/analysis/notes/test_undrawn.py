import numpy as np
import polars as pl
import pytest

from nucascade import analysis
from nucascade.analysis.notes.undrawn import undrawn_in
from support.records import configure, simulated

POWER_LAW = {
    "run": {"primaries": 2000},
    "source": {"redshift": 1, "energy_min": 1e19, "energy_max": 1e25},
    "physics": {"channels": ["nunu_elastic"], "overdensity": 100, "photon_fields": []},
}
SOFT = {"energy_range": (1e15, 1e18), "bins_per_decade": 1}


def test_a_class_that_is_too_rarely_drawn_is_told_and_leaves_no_error_at_zero(caplog):
    with simulated(configure(POWER_LAW), chunk_size=2048) as run:
        rows = analysis.spectrum(run, estimator="expected", energy_range=(1e12, 1e20))
        expected = undrawn_in(run).note.size
        assert not any(
            "expected to interact" in x for x in analysis.run_notes(run, "nu", (1e24, 1e25))
        )
    assert "force_interaction = true" in caplog.text
    assert (rows["dN_dE_error"] > 0).all()
    edge_eV = float(caplog.text.partition("neutrinos below ")[2].split()[0])

    # The chance of a forced primary to interact is the weight of that copy over its own.
    forced = configure(
        POWER_LAW, sampling={"force_interaction": True}, physics={"secondaries": False}
    )
    with simulated(forced, chunk_size=2048) as run:
        events = run.events.collect()
        assert undrawn_in(run) is None
    drawn = events.filter(pl.col("energy_eV") < edge_eV, kind="injection")
    both = drawn.join(events.filter(kind="interaction"), on="cascade_id")
    assert expected == pytest.approx((both["weight_right"] / both["weight"]).sum(), rel=0.1)


def test_a_share_of_one_is_not_exact_where_no_interaction_was_drawn():
    line = configure(POWER_LAW, run={"primaries": 50}, source={"energy_max": 1.1e19})
    with simulated(line, chunk_size=64) as run:
        result, expected = analysis.budget(run), undrawn_in(run).note.size
    assert result.rows["name", "share"].rows() == [("primary", 1.0)]
    assert result.rows["share_error"][0] == pytest.approx(np.sqrt(expected) / 50, rel=0.1)
    assert any("expected to interact" in note for note in result.notes)
