import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nucascade.analysis import injected_spectrum, spectrum, spectrum_ratio
from nucascade.physics.errors import InputError
from support.genealogies import PartBuilder, genealogies, random_parts, temporary_run, write_run
from support.walks import mean_and_error, per_cascade, walked_arrivals


def lines(folder, energies_eV, z=1):
    """A run of primaries that arrive with these energies."""
    part = PartBuilder()
    for energy_eV in energies_eV:
        part.inject(z=z, energy_eV=energy_eV * (1 + z))
    return write_run(folder, [part])


def counts(table):
    width = pl.col("energy_high_eV") - pl.col("energy_low_eV")
    return table.select(pl.col("dN_dE") * width).to_series().to_list()


@settings(max_examples=20)
@given(genealogies(), st.sampled_from(["origin", "first", "last", "generation"]), st.integers(1, 3))
def test_bins_equal_dense_sums_over_a_networkx_walk(parts, by, bins_per_decade):
    with temporary_run(parts) as run:
        table = spectrum(run, by, bins_per_decade=bins_per_decade, sums=["nu"])
    walked = walked_arrivals(parts)
    walked += [row | {"species": "nu"} for row in walked if row["species"].startswith("nu")]

    def cell(row):
        step = math.floor(math.log10(row["arrival_energy_eV"]) * bins_per_decade)
        return row["species"], str(row[by]), step

    expected = per_cascade(walked, run.primaries, cell, lambda row: row["weight"])
    for low, high, species, density, error, group in table.iter_rows():
        step = round(math.log10(low) * bins_per_decade)
        sums = expected.pop((species, group, step), np.zeros(run.primaries))
        count, count_error = mean_and_error(sums)
        assert high / low == pytest.approx(10 ** (1 / bins_per_decade), rel=1e-12)
        assert density * (high - low) == pytest.approx(count, rel=1e-12)
        assert error * (high - low) == pytest.approx(count_error, rel=1e-6, abs=1e-7 * count)
    assert not expected


def test_an_energy_on_an_edge_lies_in_the_bin_above(tmp_path):
    energies = [float(f"1e{power}") for power in range(5, 28)]
    table = spectrum(lines(tmp_path, [*energies, math.nextafter(1e5, 0)]), bins_per_decade=1)
    assert table["energy_low_eV"].to_list() == [1e4, *energies]
    assert counts(table) == pytest.approx([1 / 24] * 24)


def test_a_range_gives_the_outer_edges(tmp_path):
    run = lines(tmp_path, [1e17, 2e18, 4e19, 5e19])
    table = spectrum(run, energy_range=(2e18, 5e19), bins_per_decade=2)
    assert (table["energy_low_eV"][0], table["energy_high_eV"][-1]) == (2e18, 5e19)
    assert counts(table) == pytest.approx([0.25, 0, 0.25])
    assert len(spectrum(run, energy_range=(3e16, 3e19))) == 30


@pytest.mark.parametrize(
    "options",
    [
        {"energy_range": (2, 1)},
        {"energy_range": (0, 1)},
        {"energy_range": (1, math.inf)},
        {"energy_range": (math.nan, 1)},
        {"bins_per_decade": 0},
        {"bins_per_decade": 10**9},
    ],
)
def test_impossible_bins_are_refused(tmp_path, options):
    with pytest.raises(InputError, match=r"range|bins per decade"):
        spectrum(lines(tmp_path, [1e20]), **options)


def test_a_condition_on_the_injection_splits_the_spectrum(tmp_path):
    parts = random_parts(2, sizes=[10])
    near = pl.col("injection_z") < 15
    run = write_run(tmp_path, parts)
    expected = sum(row["injection_z"] < 15 for row in walked_arrivals(parts)) / 10
    assert sum(counts(spectrum(run, where=near))) == pytest.approx(expected)
    grouped = spectrum(run, near.alias("near"))
    assert sum(counts(grouped.filter(group="true"))) == pytest.approx(expected)


def test_the_injected_spectrum_at_the_source_and_at_earth(tmp_path):
    run = lines(tmp_path, [2e19, 3e19, 2e20], z=9)
    for redshifted, lowest in ((False, 1e20), (True, 1e19)):
        table = injected_spectrum(run, redshifted=redshifted, bins_per_decade=1)
        assert table["energy_low_eV"][0] == lowest
        assert counts(table) == pytest.approx([2 / 3, 1 / 3])


def test_the_ratio_of_two_runs(tmp_path):
    run = lines(tmp_path / "a", [2e17, 2e18, 2e18, 2e18])
    reference = lines(tmp_path / "b", [2e18, 2e20])
    table = spectrum_ratio(run, reference, bins_per_decade=1)
    # (0.75 ± 0.25) / (0.5 ± 0.5), and nothing over something.
    assert table["energy_low_eV"].to_list() == [1e18, 1e20]
    assert table["ratio"].to_list() == pytest.approx([1.5, 0])
    assert table["ratio_error"].to_list() == pytest.approx([1.5 * math.hypot(1 / 3, 1), 0])
