import math
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nucascade import analysis, simulate
from nucascade.analysis import budget, share, through
from nucascade.physics.errors import InputError
from nucascade.physics.sources.source import LEAST_WEIGHT
from nucascade.storage.errors import RecordError
from support.genealogies import PartBuilder, genealogies, random_parts, temporary_run, write_run
from support.walks import per_cascade, ratio_and_error, walked_arrivals

GROUPINGS = st.lists(
    st.sampled_from(["origin", "first", "last", "species", "generation", "chain"]),
    min_size=1,
    max_size=3,
    unique=True,
)


def energy(row):
    return row["weight"] * row["arrival_energy_eV"]


@settings(max_examples=30)
@given(genealogies(), GROUPINGS, st.sampled_from([None, (1e18, 1e22)]))
def test_rows_equal_dense_sums_over_a_networkx_walk(parts, by, energy_range):
    with temporary_run(parts) as run:
        result = budget(run, by, energy_range=energy_range)
    low, high = energy_range or (0, math.inf)
    walked = [row for row in walked_arrivals(parts) if low <= row["arrival_energy_eV"] < high]

    def name(row):
        return " / ".join(str(row[grouping]) for grouping in by)

    energies = per_cascade(walked, run.primaries, name, energy)
    counts = per_cascade(walked, run.primaries, name, lambda row: row["weight"])
    assert sorted(result.rows["name"]) == sorted(energies)
    for row in result.rows.to_dicts():
        expected, error = ratio_and_error(energies[row["name"]], sum(energies.values()))
        assert row["energy_eV"] == pytest.approx(energies[row["name"]].mean(), rel=1e-12)
        assert row["particles"] == pytest.approx(counts[row["name"]].mean(), rel=1e-12)
        assert row["share"] == pytest.approx(expected, rel=1e-12)
        # Where one cascade holds nearly all the energy, sums of squares keep half their digits.
        assert row["share_error"] == pytest.approx(error, rel=1e-6, abs=1e-6 * expected)


@settings(max_examples=15)
@given(genealogies())
def test_the_budget_closes(parts):
    with temporary_run(parts) as run:
        b = budget(run)
    spent = b.arrived_eV + b.redshift_loss_eV + b.dropped_eV + b.thinned_eV
    assert spent == pytest.approx(b.injected_eV, rel=1e-12)
    assert b.rows["energy_eV"].sum() == pytest.approx(b.arrived_eV, rel=1e-12)


def test_each_total_is_summed_on_its_own_so_that_a_leak_shows(tmp_path):
    part = PartBuilder()
    (neutrino,) = part.inject(z=3, energy_eV=8e20, weight=2)
    (product,) = part.interact(neutrino, "nunu_elastic", {12: 0.75}, z=1)
    product["arrival_energy_eV"] /= 3
    assert budget(write_run(tmp_path, [part])).totals == pytest.approx(
        {
            "primaries": 1,
            "injected_eV": 16e20,
            "arrived_eV": 1e20,
            "redshift_loss_eV": 11e20,
            "dropped_eV": 2e20,
            "thinned_eV": 0,
        }
    )


def test_a_share_near_one_keeps_its_small_error(tmp_path):
    part, chances = PartBuilder(), np.linspace(1e-10, 3e-10, 21)
    for chance in chances:
        _, forced = part.inject(forced=chance)
        part.interact(forced, "nunu_elastic", {12: 1}, z=1)
    errors = budget(write_run(tmp_path, [part])).rows["share_error"]
    assert list(errors) == pytest.approx([chances.std(ddof=1) / 21**0.5] * 2, rel=1e-4, abs=0)


def test_the_share_of_photon_energy_through_pions_from_b_quarks(tmp_path):
    parts = random_parts(3, sizes=[30, 30], sampling=True)
    run = write_run(tmp_path, parts)
    photons = [
        row
        for row in walked_arrivals(parts)
        if row["species"] == "photon" and row["arrival_energy_eV"] >= 1e19
    ]
    sums = per_cascade(
        photons, 60, lambda row: row["last"] == "nunubar_bb" and 111 in row["passed"], energy
    )
    selection = {"species": "photon", "energy_range": (1e19, math.inf)}
    found = share(run, (pl.col("last") == "nunubar_bb") & through("pi0"), **selection)
    assert found.value > 0
    assert found == pytest.approx(ratio_and_error(sums[True], sums[True] + sums[False]))
    assert share(run, through("pi0") & through("n"), **selection) == (0, 0)
    with pytest.raises(InputError, match="no arrival is selected"):
        share(run, through("pi0"), energy_range=(1, 2))


@pytest.mark.parametrize(
    ("species", "split", "expected"),
    [
        ("nu_e", False, {"nu_e": 0.5}),
        ("NU_E", True, {"nu_e": 0.25}),
        ("nu_e_bar", True, {"nu_e_bar": 0.25}),
        ("nu", True, {"nu_e": 0.25, "nu_e_bar": 0.25, "nu_tau_bar": 0.5}),
        ("photon", False, {}),
    ],
)
def test_species_and_their_antiparticles(tmp_path, species, split, expected):
    part = PartBuilder()
    for pdg in (12, -12, -16, -16):
        part.inject(pdg)
    run = write_run(tmp_path, [part])
    rows = budget(run, "species", species=species, split_antiparticles=split).rows
    assert dict(rows.select("name", "particles").rows()) == expected


def test_an_incomplete_run_is_normalised_to_what_it_holds(tmp_path):
    part = PartBuilder(first_cascade=50)
    part.inject(energy_eV=1e20)
    assert budget(write_run(tmp_path / "a", [part], requested=100)).injected_eV == 1e20
    with pytest.raises(RecordError, match="no primaries yet"):
        budget(write_run(tmp_path / "b", [], requested=100))


def test_every_public_name_loads():
    assert all(getattr(analysis, name).__name__ == name for name in analysis.__all__)


def test_a_budget_loads_no_heavy_library():
    code = "import sys; from nucascade.analysis import budget, spectrum; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "polars" in loaded.split()
    assert not {"matplotlib", "numba", "scipy", "networkx", "pyhepmc"} & set(loaded.split())


def test_draws_where_a_model_emits_nothing_make_no_group(tmp_path):
    relic = {"model": "decaying-relic", "mass": "1e12 GeV", "lifetime": "1e30 s", "channel": "bb"}
    run = simulate({"source": relic, "physics": {"propagate": []}}, tmp_path, primaries=2000)
    is_placeholder = pl.col("weight") <= LEAST_WEIGHT
    assert run.particles.filter(is_placeholder).collect().height > 0
    assert budget(run, is_placeholder.alias("placeholder")).rows["name"].to_list() == ["false"]
