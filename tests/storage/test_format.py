"""A stored run of each format version must open, whole, for ever. Never make one again."""

from pathlib import Path

import duckdb
import polars as pl
import pyarrow.parquet as pq
import pytest

from nucascade import open_run, reweight
from nucascade.analysis import budget, flux
from support.records import Z_PEAK, assert_sound, configure, simulated

FORMAT_1 = Path(__file__).parent / "format_1"
FORMAT_2 = Path(__file__).parent / "format_2"
FORMAT_3 = Path(__file__).parent / "format_3"


def test_format_1_opens_whole():
    run = open_run(FORMAT_1)
    assert_sound(run)
    assert (run.primaries, len(run.parts)) == (3, 2)
    assert (run.events.collect().height, run.particles.collect().height) == (134, 217)
    assert budget(run).arrived_eV == pytest.approx(4.620980279835104e23, rel=1e-12)


def test_format_2_opens_whole():
    run = open_run(FORMAT_2)
    assert_sound(run)
    events, particles = run.events.collect(), run.particles.collect()
    assert (run.primaries, len(run.parts), events.height, particles.height) == (3, 2, 511, 767)
    assert len(set(events["kind"])) == 7
    assert len(set(particles["fate"])) == 5
    assert budget(run).arrived_eV == pytest.approx(1.000048605974912e22, rel=1e-9)


def test_a_run_from_before_the_galaxy_has_none():
    assert not any(open_run(each).description.universe.galaxy for each in (FORMAT_1, FORMAT_2))


def test_format_3_opens_whole():
    run = open_run(FORMAT_3)
    assert_sound(run)
    assert (run.primaries, run.description.meets_the_galaxy) == (20, True)
    assert str(run.description.model.milky_way.view) == "10° about the Galactic centre"


@pytest.mark.parametrize("folder", [FORMAT_1, FORMAT_2])
def test_a_stored_run_reweights_and_gives_both_estimators(folder):
    run = reweight(open_run(folder), luminosity="1e45 erg/s")
    assert all(flux(run, estimator=each)["flux"].sum() > 0 for each in ("counted", "expected"))


def test_a_new_run_has_the_layout_of_format_1():
    with simulated(configure(Z_PEAK, run={"primaries": 2}), chunk_size=2) as run:
        assert run.manifest.format_version == 3
        for table in ("events", "particles"):
            old, new = (
                pq.read_schema(next((folder / table).iterdir())) for folder in (FORMAT_1, run.path)
            )
            assert [(f.name, f.type, f.nullable) for f in new] == [
                (f.name, f.type, f.nullable) for f in old
            ]
            codecs = pq.read_metadata(next((run.path / table).iterdir())).row_group(0).to_dict()
            assert {each["compression"] for each in codecs["columns"]} == {"SNAPPY", "UNCOMPRESSED"}
            assert all(field.metadata[b"description"] for field in new)
            assert new.field("energy_eV").metadata[b"unit"] == b"eV"

            pattern = str(run.path / table / "part-*.parquet")
            ours = getattr(run, table).collect()
            assert pl.read_parquet(pattern).equals(ours)
            assert pl.DataFrame(pq.read_table(run.path / table)).equals(ours)
            assert duckdb.read_parquet(pattern).fetchall() == ours.rows()
