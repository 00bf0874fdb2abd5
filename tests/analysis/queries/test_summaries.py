import math

import numpy as np
import pytest
from hypothesis import given, settings

from nucascade.analysis import (
    flavour_ratios,
    interaction_redshifts,
    multiplicities,
    survival_fraction,
    yields,
)
from support.genealogies import PartBuilder, genealogies, temporary_run, write_run
from support.walks import (
    mean_and_error,
    per_cascade,
    ratio_and_error,
    walked_arrivals,
    walked_particles,
)

walks = settings(max_examples=10)


def weight(row):
    return row["weight"]


def decade(energy_eV):
    return math.floor(math.log10(energy_eV))


def interactions(parts):
    return [event for part in parts for event in part.events if event["kind"] == "interaction"]


def close_to(estimate):
    return pytest.approx(estimate, rel=1e-6, abs=1e-6 * estimate[0])


@walks
@given(genealogies())
def test_flavour_ratios(parts):
    with temporary_run(parts) as run:
        table = flavour_ratios(run, bins_per_decade=1)
    rows = [row for row in walked_arrivals(parts) if row["species"].startswith("nu")]
    totals = per_cascade(rows, run.primaries, lambda r: decade(r["arrival_energy_eV"]), weight)
    cells = per_cascade(
        rows, run.primaries, lambda r: (decade(r["arrival_energy_eV"]), r["species"]), weight
    )
    assert len(table) == 3 * len(totals)
    for low, _, species, *estimate in table.iter_rows():
        step = decade(2 * low)
        assert estimate == close_to(ratio_and_error(cells[step, species], totals[step]))


@walks
@given(genealogies())
def test_multiplicities(parts):
    with temporary_run(parts) as run:
        table = multiplicities(run)
    sums = per_cascade(walked_arrivals(parts), run.primaries, lambda row: row["species"], weight)
    assert sorted(table["name"]) == sorted(sums)
    for name, *estimate in table.iter_rows():
        assert estimate == close_to(mean_and_error(sums[name]))


@walks
@given(genealogies())
def test_yields(parts):
    with temporary_run(parts) as run:
        table = yields(run)
    rows = [row for row in walked_arrivals(parts) if row["generation"]]
    products = per_cascade(rows, run.primaries, lambda r: (r["last"], r["species"]), weight)
    totals = per_cascade(interactions(parts), run.primaries, lambda r: r["channel"], weight)
    assert len(table) == len(products)
    for channel, species, *estimate in table.iter_rows():
        assert estimate == close_to(ratio_and_error(products[channel, species], totals[channel]))


@walks
@given(genealogies())
def test_interaction_redshifts(parts):
    with temporary_run(parts) as run:
        table = interaction_redshifts(run, edges=[1, 5, 20], by_channel=True)
        everywhere = interaction_redshifts(run)["interactions"].sum()
    events = interactions(parts)
    assert everywhere == pytest.approx(sum(map(weight, events)) / run.primaries)
    assert set(table["channel"]) == {event["channel"] for event in events}
    for low, high, channel, *estimate in table.iter_rows():
        inside = [event for event in events if low < event["z"] <= high]
        sums = per_cascade(inside, run.primaries, lambda event: event["channel"], weight)
        assert estimate == close_to(mean_and_error(sums[channel]))


@walks
@given(genealogies())
def test_survival_fraction(parts):
    with temporary_run(parts) as run:
        table = survival_fraction(run, bins_per_decade=1)
    rows = [row for row in walked_particles(parts) if row["origin"] == "primary"]
    totals, survivors = (
        per_cascade(chosen, run.primaries, lambda row: decade(row["energy_eV"]), weight)
        for chosen in (rows, [row for row in rows if row["fate"] == "arrived"])
    )
    assert len(table) == len(totals)
    for low, _, *estimate in table.iter_rows():
        step = decade(2 * low)
        assert estimate == close_to(ratio_and_error(survivors[step], totals[step]))


def test_a_run_with_no_arrivals(tmp_path):
    part = PartBuilder()
    part.interact(*part.inject(), "nunubar_uu", {}, z=1)
    run = write_run(tmp_path, [part])
    assert all(query(run).is_empty() for query in (flavour_ratios, multiplicities, yields))
    assert survival_fraction(run)["survival"].to_list() == [0]
    assert np.count_nonzero(interaction_redshifts(run)["interactions"]) == 1
