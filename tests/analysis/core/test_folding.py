"""Queries on propagated runs, against a plain walk and a fold of one particle at a time."""

import math
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from polars.testing import assert_frame_equal

import nucascade
from nucascade import analysis
from nucascade.analysis.core import folding, species
from nucascade.analysis.core.selection import Selection
from nucascade.analysis.queries.budgets import budgets
from nucascade.analysis.queries.observables import Observable, weighted_sums
from nucascade.physics.electromagnetic.fold import Fold, Product
from nucascade.physics.electromagnetic.medium import LOWEST_ENERGY_EV
from nucascade.storage.tables.responses import load_response
from support.genealogies import (
    DIFFUSE,
    PROPAGATED,
    PartBuilder,
    genealogies,
    random_parts,
    temporary_run,
    write_run,
)
from support.walks import mean_and_error, ratio_and_error, walked_particles

PARTS = random_parts(5, sizes=[14, 10], sampling=True, propagated=True)
WALKED = walked_particles(PARTS)
LABELS = ["origin", "first", "last", "chain", "generation", "birth_z", "injection_z"]
ENERGY = pl.col("arrival_energy_eV")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    source = DIFFUSE | {"flux_per_primary": 2.0}
    return write_run(tmp_path_factory.mktemp("run"), PARTS, configuration=PROPAGATED, source=source)


def by_cascade(run, outcome, edges, label, power=0):
    """For each value of a label, [cascade, bin] of what the cascaded particles bring."""
    fold = Fold(load_response(run.description.universe.cascade_medium), edges, [outcome], power)
    sums = defaultdict(lambda: np.zeros((run.primaries, len(edges) - 1)))
    for row in (row for row in WALKED if row["fate"] == "cascaded"):
        one = [np.array([row[name]]) for name in ("pdg", "arrival_energy_eV", "birth_z", "weight")]
        sums[row[label]][row["cascade_id"]] += fold(*one, np.zeros(1, int), 1)[0, 0]
    return sums


def test_the_sample_is_a_valid_record_with_every_origin(run):
    assert nucascade.verify(run).faults == []
    assert {"photopion", "pair_loss", "em_cascade", "primary"} < {row["origin"] for row in WALKED}
    assert species.BELOW_EV == LOWEST_ENERGY_EV


@settings(max_examples=12)
@given(genealogies(propagated=True))
def test_labels_equal_those_of_a_networkx_walk(parts):
    with temporary_run(parts, configuration=PROPAGATED) as run:
        rows = analysis.labelled_particles(run, [*LABELS, "through:22"]).collect()
    for row, walked in zip(rows.iter_rows(named=True), walked_particles(parts), strict=True):
        assert [row[name] for name in LABELS] == [walked[name] for name in LABELS]
        assert row["through:22"] == (22 in walked["passed"])


def test_the_nearest_event_in_flight_names_the_origin_unless_it_was_only_passed(tmp_path):
    part = PartBuilder()
    (primary,) = part.inject(2212, z=2, energy_eV=1e21)
    slowed, pairs = part.shed_pairs(primary, 0.1, z=1.5)
    rest, neutrino, _ = part.make_neutrinos(pairs, 0.1)
    neutron, pion = part.make_pions(slowed, {2112: 0.8, 111: 0.2}, z=1)
    photon, _ = part.decay(pion, [(22, 0.5), (22, 0.5)])
    kept, *_ = part.make_neutrinos(photon, 0.1)
    proton, electron, _ = part.decay(neutron, {2212: 0.9, 11: 0.05, -12: 0.05}, z=0.9)
    last, _ = part.shed_pairs(proton, 0.1, z=0.5)
    scattered, _ = part.interact(neutrino, "nunu_elastic", {14: 0.5, 12: 0.5}, z=1)
    run = write_run(tmp_path, [part], configuration=PROPAGATED)
    rows = analysis.labelled_particles(run, ["origin", "parent", "birth_z", "first"]).collect()

    def labels(particle):
        return rows.filter(particle_id=particle["particle_id"]).row(0)[-4:]

    assert labels(slowed) == ("primary", "injection", 2, "primary")
    assert labels(rest) == ("pair_loss", "pair_loss", 1.5, "primary")
    assert labels(neutrino) == ("em_cascade", "em_cascade", 1.5, "primary")
    assert labels(kept) == ("photopion", "pi0", 1, "primary")
    assert labels(electron) == labels(last) == ("photopion", "n", 0.9, "primary")
    assert labels(scattered) == ("nunu", "interaction", 1, "nunu_elastic")
    assert analysis.channel_chain(run, particle_id=scattered["particle_id"]) == ["nunu_elastic"]
    assert analysis.generation(run, particle_id=last["particle_id"]) == 0


def test_a_folded_spectrum_keeps_labels_and_errors_by_cascade(run):
    table = analysis.spectrum(
        run, "origin", species="photon", energy_range=(1e7, 1e12), bins_per_decade=1
    )
    edges = 10.0 ** np.arange(7, 13)
    sums = by_cascade(run, Product.PHOTON, edges, "origin")
    assert set(table["group"]) == set(sums)
    for origin, counts in sums.items():
        wanted = np.array([mean_and_error(each) for each in (counts / np.diff(edges)).T])
        found = table.filter(group=origin).select("dN_dE", "dN_dE_error").to_numpy()
        assert found == pytest.approx(wanted, rel=1e-9, abs=0)


def test_a_share_in_a_range_has_the_error_of_its_cascades(run):
    sums = by_cascade(run, Product.PHOTON, [1e9, 1e10], "origin", power=1)
    wanted = ratio_and_error(sums["photopion"][:, 0], sum(sums.values())[:, 0])
    of = pl.col("origin") == "photopion"
    found = analysis.share(run, of, species="photon", energy_range=("1 GeV", "10 GeV"))
    assert found == pytest.approx(wanted, rel=1e-9)


def test_the_budget_closes_and_shows_what_fell_below(run):
    by_species, by_origin = budgets(run, ["species", "origin"], Selection(below=True))
    assert_frame_equal(by_origin.rows, analysis.budget(run).rows)
    spent = by_origin.redshift_loss_eV + by_origin.dropped_eV + by_origin.thinned_eV
    for rows in (by_species.rows, by_origin.rows):
        assert rows["energy_eV"].sum() + spent == pytest.approx(by_origin.injected_eV, rel=1e-9)
    below = by_species.rows.filter(name="below_1_MeV").row(0, named=True)
    wanted = sum(by_cascade(run, Product.BELOW, [0, math.inf], "fate", power=1).values()).mean()
    assert (below["energy_eV"], below["particles"]) == (pytest.approx(wanted), None)
    for options in ({"species": "photon"}, {"energy_range": (1e6, math.inf)}):
        assert "below_1_MeV" not in analysis.budget(run, "species", **options).rows["name"]
    assert "below_1_MeV" not in analysis.multiplicities(run)["name"]


def test_the_errors_of_the_totals_are_those_of_the_cascades(run):
    brought = np.zeros(run.primaries)
    for row in (row for row in WALKED if row["arrival_energy_eV"]):
        brought[row["cascade_id"]] += row["weight"] * row["arrival_energy_eV"]
    result = analysis.budget(run)
    assert (result.arrived_eV, result.errors["arrived_eV"]) == pytest.approx(
        mean_and_error(brought)
    )


def test_the_error_of_a_count_is_that_of_the_multiplicity(run):
    result = analysis.budget(run, "species", species="photon")
    wanted = analysis.multiplicities(run, species="photon")["particles_error"]
    assert result.errors["particles"].item() == pytest.approx(wanted.item())


def test_conditions_see_the_folded_particle_and_the_labels_of_its_parent(run):
    def selected_eV(**options):
        return analysis.budget(run, **options).selected_eV

    wanted = selected_eV(species="photon", energy_range=(1e9, 1e11), where=pl.col("pdg") == 22)
    mixed = (pl.col("species") == "photon") & (pl.col("pdg") == 22) & ENERGY.is_between(1e9, 1e11)
    assert 0 < wanted < selected_eV(species="photon", energy_range=(1e9, 1e11))
    assert selected_eV(where=mixed) == pytest.approx(wanted, rel=1e-4)


def test_arrivals_and_the_export_add_up_to_the_spectrum(run, tmp_path):
    analysis.export(run, tmp_path / "out.parquet", format="parquet", labels=["species", "origin"])
    exported = pl.scan_parquet(tmp_path / "out.parquet")
    wanted = analysis.multiplicities(run, ["species", "origin"], energy_range=(1e8, 1e20))
    for rows in (analysis.arrivals(run), exported):
        found = (
            rows.filter(ENERGY.is_between(1e8, 1e20, "left"))
            .group_by(name=pl.concat_str("species", "origin", separator=" / "))
            .agg(pl.col("weight").sum() / run.primaries)
        )
        assert dict(found.collect().rows()) == pytest.approx(
            dict(wanted.select("name", "particles").rows()), rel=1e-4
        )
    folded = analysis.arrivals(run).filter(fate="cascaded").head(5).collect()
    assert set(folded["particle_id"]) <= {
        r["particle_id"] for r in WALKED if r["fate"] == "cascaded"
    }
    assert len(folded) == 5


def test_batches_of_any_size_give_one_result(run, monkeypatch):
    def results():
        return analysis.spectrum(run, "last", sums=["all"], bins_per_decade=2), analysis.yields(run)

    whole = results()
    monkeypatch.setattr(folding, "_CELLS_AT_ONCE", 7)
    for one, other in zip(whole, results(), strict=True):
        assert_frame_equal(one, other, rel_tol=1e-9, abs_tol=0)


def test_an_observable_weighs_each_arrival_by_its_energy(run):
    edges = np.array([1e9, 1e19, math.inf])
    observable = Observable(["photon", "nucleon"], edges, lambda energy: energy)
    ((mean, _),) = weighted_sums(run, [observable], "counted")
    for cell, ends in enumerate(pairwise(edges)):
        wanted = analysis.budget(run, species=["photon", "nucleon"], energy_range=ends).selected_eV
        assert mean[cell] == pytest.approx(wanted, rel=1e-9)


def test_the_density_of_cascades_holds_all_that_cascaded(run):
    brought = sum(r["weight"] * r["arrival_energy_eV"] for r in WALKED if r["fate"] == "cascaded")
    wanted = 4 * math.pi / 2.99792458e10 * 2.0 * brought / run.primaries
    assert analysis.cascade_energy_density(run).value == pytest.approx(wanted, rel=1e-9)


def test_folding_on_request_closes_with_the_neutrinos_of_the_cascades(tmp_path):
    part = PartBuilder()
    part.inject(22, z=10, energy_eV=1e21)
    run = write_run(tmp_path, [part])
    assert analysis.budget(run, "species").rows.select("name", "share").rows() == [("photon", 1)]
    shares = dict(analysis.budget(run, "species", fold=True).rows.select("name", "share").rows())
    flavours = [shares[name] for name in ("nu_e", "nu_mu", "nu_tau")]
    assert sum(shares.values()) == pytest.approx(1, rel=1e-9)
    assert sum(flavours) == pytest.approx(0.16, rel=0.15)
    assert max(flavours) < 1.3 * min(flavours)
    assert run.particles.collect()["fate"].to_list() == ["arrived"]


def test_a_run_of_format_1_is_folded_on_request_and_keeps_its_totals():
    stored = Path(__file__).parents[2] / "storage" / "format_1"
    plain, folded = (analysis.budget(stored, "species", fold=fold) for fold in (False, True))
    assert folded.totals == plain.totals
    assert folded.rows["energy_eV"].sum() == pytest.approx(plain.arrived_eV, rel=1e-9)
    assert set(folded.rows["name"]) - set(plain.rows["name"]) == {"below_1_MeV"}


@pytest.mark.parametrize(("z", "energy_eV"), [(1e-9, 1e9), (1e-4, 1e15), (0.1, 1e15)])
def test_a_cascade_keeps_the_charge_of_its_parent(tmp_path, z, energy_eV):
    part = PartBuilder()
    part.cascade(*part.inject(-11, z=z, energy_eV=energy_eV))
    run = write_run(tmp_path, [part], configuration=PROPAGATED)
    counts = dict(
        analysis.multiplicities(run, split_antiparticles=True).drop("particles_error").rows()
    )
    assert counts["electron_bar"] - counts.get("electron", 0) == pytest.approx(1, abs=0.01)


def test_the_hardest_leptons_of_a_young_cascade_have_the_charge_of_its_parent(tmp_path):
    """Over 100 kpc it scatters a few times, and a photon that it makes seldom converts."""
    part = PartBuilder()
    part.cascade(*part.inject(11, z=2.3e-5, energy_eV=1e20))
    run = write_run(tmp_path, [part], configuration=PROPAGATED)

    def counts(low_eV, high_eV):
        options = {"energy_range": (low_eV, high_eV), "split_antiparticles": True}
        return dict(analysis.multiplicities(run, **options).drop("particles_error").rows())

    hard, soft = counts(6e19, 2e20), counts(1e12, 1e14)
    assert hard["electron"] > 0.8
    assert hard["electron_bar"] < 0.002
    assert soft["electron_bar"] == pytest.approx(soft["electron"], rel=0.01)


def test_survival_counts_slowed_protons_and_the_chance_of_photons(tmp_path):
    part = PartBuilder()
    part.shed_pairs(*part.inject(2212, z=0.01, energy_eV=1e19), 0.1, z=0.005)
    part.make_pions(*part.inject(2212, z=0.01, energy_eV=1e19), {2212: 1}, z=0.005)
    # 1e19 eV photons travel 2.49 Mpc on the CMB, which is z = 5.6e-4.
    rest, *_ = part.make_neutrinos(*part.inject(22, z=5.6e-4, energy_eV=1e19), 0.01)
    part.cascade(rest)
    run = write_run(tmp_path, [part], configuration=PROPAGATED)
    assert analysis.survival_fraction(run, species="proton")["survival"].to_list() == [0.5]
    chance = analysis.survival_fraction(run, species="photon")["survival"].item()
    assert 0.15 < chance < math.exp(-1)  # the radio field adds to the depth
    assert set(analysis.injected_spectrum(run)["species"]) == {"photon", "proton"}
