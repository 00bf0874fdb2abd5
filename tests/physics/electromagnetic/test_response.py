import os
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from ebltable.tau_from_model import OptDepth
from hypothesis import given, settings
from hypothesis import strategies as st

from nucascade.physics.backgrounds.photon_fields import PHOTON_FIELDS
from nucascade.physics.constants import CMB_TEMPERATURE_EV, MPC_CM
from nucascade.physics.electromagnetic.cross_sections import ELECTRON_EV, THOMSON_CM2
from nucascade.physics.electromagnetic.fold import Fold, Product
from nucascade.physics.electromagnetic.medium import CascadeMedium
from nucascade.physics.electromagnetic.response import Response
from nucascade.physics.electromagnetic.solving import tabulate_response
from nucascade.physics.errors import InputError
from nucascade.storage.tables.responses import load_response
from support.cascade_walks import neutrino_share
from support.reference_cascades import cascade_deviations, line_spectra

pytestmark = pytest.mark.slow

EVERYTHING = [0, np.inf]
HUBBLE_LENGTH_PC = 299792.458e6 / 67.77
CMB_EV_CM3, FIELD_EV_CM3 = 0.26057, (2e-6) ** 2 / (8 * np.pi) * 6.2415e11

particles = st.tuples(
    st.sampled_from([22, 11, -11]),
    st.floats(3, 28).map(lambda power: 10**power) | st.sampled_from([0.0, 1e6]),
    st.floats(-13, 3).map(lambda power: 10**power) | st.just(0.0),
).map(lambda row: (row[0], row[1] / (1 + row[2]), row[2]))


@pytest.fixture(scope="module")
def response():
    return load_response(CascadeMedium())


@pytest.fixture(scope="module")
def magnetised():
    """The CMB alone and 2 μG, out to 22 Mpc."""
    medium = CascadeMedium(fields=(PHOTON_FIELDS["cmb"],), magnetic_field_G=2e-6)
    return Response(tabulate_response(medium, 0.005))


def columns(*values):
    return [np.array([value]) for value in values]


def fold_one(fold, pdg, x, z):
    return fold(*columns(pdg, x, z, 1.0, 0), 1)[0]


def shares(response, pdg, x, z):
    fold = Fold(response, EVERYTHING, list(Product), power=1, neutrinos_recorded=False)
    return fold_one(fold, pdg, x, z)[:, 0] / x


def at_decades(response, energy_eV, z, powers, pdg=22):
    edges = np.outer(10.0 ** np.array(powers), [0.99, 1.01]).ravel()
    return line_spectra(response, energy_eV, z, edges, pdg)[0, ::2] * (1 + z)


@settings(max_examples=300, deadline=None)
@given(particles, st.booleans())
def test_every_row_sums_to_one_and_nothing_gains_energy(response, particle, recorded):
    _, x, _ = particle
    edges = [0, x / 3, x * (1 + 1e-9) + 1e-9, np.inf]
    sums = fold_one(Fold(response, edges, list(Product), 1, neutrinos_recorded=recorded), *particle)
    assert sums.sum() == pytest.approx(x, rel=1e-12)
    assert sums.min() >= 0
    assert not sums[:, 2].any()
    share = response.neutrino_share(*columns(*particle))[0]
    assert sums[Product.NEUTRINO].sum() == pytest.approx(0 if recorded else share * x, rel=1e-4)


@pytest.mark.parametrize(
    ("energy_eV", "z", "expected", "neutrinos", "below"),
    [
        (1e15, 0.1, [0.0149, 0.0365, 0.0658, 0.0985, 0.133, 0.0642], 0, 0.0085),
        (1e15, 1, [0.0455, 0.0759, 0.0976, 0.124, 0.0637], 0, 0.037),
        (1e15, 100, [0.0349, 0.0962, 0.207], 0, 0.063),
        (1e21, 0.01, [0.0017, 0.0054, 0.0142, 0.0346, 0.0805, 0.144], 0.0059, None),
        (1e21, 10, [0.0539, 0.0785, 0.0904, 0.103, 0.0016], 0.162, None),
        (1e21, 1000, [0.0244], 0.24, 0.69),
    ],
)
def test_cascades_agree_with_a_solution_on_another_grid(
    response, energy_eV, z, expected, neutrinos, below
):
    found = at_decades(response, energy_eV, z, 7 + np.arange(len(expected)))
    assert found == pytest.approx(expected, rel=0.06)
    ends = shares(response, 22, energy_eV / (1 + z), z)
    assert ends[Product.NEUTRINO] == pytest.approx(neutrinos, rel=0.1)
    assert below is None or ends[Product.BELOW] == pytest.approx(below, rel=0.06)


def test_a_tev_line_agrees_with_crpropa(response):
    found = line_spectra(response, 1e12, 2, 10 ** np.arange(8, 10.6, 0.5))[0]
    assert found[:3] == pytest.approx([0.05451, 0.06720, 0.05582], rel=0.05)
    assert found[3:] == pytest.approx([0.01925, 0.00110], rel=0.1)


def test_the_last_photons_of_a_nearby_cascade_agree_with_crpropa(response):
    found = line_spectra(response, 1e19, 0.01, 10 ** np.array([13, 13.5, 14]))[0]
    assert found == pytest.approx([0.1013, 0.00373], rel=0.1)


@pytest.mark.skipif("NUCASCADE_REFERENCE" not in os.environ, reason="needs the reference tables")
def test_all_of_crpropas_cascades(response):
    rows = cascade_deviations(Path(os.environ["NUCASCADE_REFERENCE"]) / "crpropa", response)
    allowed = pl.when("cut_off").then(0.1).otherwise(0.05) + pl.col("error")
    assert len(rows) > 100
    assert rows.filter(pl.col("deviation").abs() > allowed).is_empty()


def test_a_cascade_forgets_its_energy(response):
    for z in (0.1, 3, 100):
        spectra = [
            at_decades(response, x * (1 + z), z, [7, 8, 9]) / (1 - shares(response, 22, x, z)[2])
            for x in (1e15, 1e18)
        ]
        assert spectra[0] == pytest.approx(spectra[1], rel=0.015)


def test_the_neutrino_share_agrees_with_a_monte_carlo(response):
    walkers, expected = 2500, response.neutrino_share(*columns(22, 1e21 / 11, 10.0))[0]
    found = neutrino_share(False, 1e21, 10, walkers, np.random.default_rng(7))
    assert abs(found - expected) < 3 * np.sqrt(expected * (1 - expected) / walkers)


def test_neutrino_quantiles_follow_the_folded_spectrum(response):
    levels = np.array([[0.05, 0.3, 0.6, 0.9]])
    particle = 11, 3.3e21, 27.0
    energies = response.neutrino_energies_eV(*columns(*particle), levels)[0]
    fold = Fold(response, [0, *energies, np.inf], [Product.NEUTRINO], 1, neutrinos_recorded=False)
    running = np.cumsum(fold_one(fold, *particle))
    assert running[:-1] / running[-1] == pytest.approx(levels[0], abs=0.003)
    assert response.neutrino_energies_eV(*columns(*particle), np.ones((1, 1))) <= particle[1]


def test_a_cooling_electron_gives_the_exact_spectrum(magnetised):
    """E²dN/dE = 0.2274 m √(E/kT), less what the magnetic field takes."""
    z, energy_eV = 0.005, 4e7
    exact = 0.2274 * ELECTRON_EV * np.sqrt(energy_eV / CMB_TEMPERATURE_EV) / (1 + z)
    found = at_decades(magnetised, 1e13, z, [np.log10(energy_eV)], pdg=11) * 1e13 / (1 + z)
    assert found == pytest.approx(exact * CMB_EV_CM3 / (CMB_EV_CM3 + FIELD_EV_CM3), rel=0.01)


@pytest.mark.parametrize("distance_pc", [0.01, 1, 30, 1e3, 2e4, 3e5])
@pytest.mark.parametrize("energy_eV", [3e9, 2.3e11])
def test_an_electron_from_the_halo_loses_what_it_must(magnetised, distance_pc, energy_eV):
    per_cm = 4 / 3 * THOMSON_CM2 * (CMB_EV_CM3 + FIELD_EV_CM3) * energy_eV / ELECTRON_EV**2
    lost = per_cm * distance_pc * 1e-6 * MPC_CM
    ends = shares(magnetised, 11, energy_eV, distance_pc / HUBBLE_LENGTH_PC)
    assert 1 - ends[Product.ELECTRON] == pytest.approx(lost / (1 + lost), rel=0.02)


@pytest.mark.parametrize("distance_pc", [0.5, 100, 8e3, 5e4])
def test_a_photon_from_the_halo_survives_as_a_line(response, distance_pc):
    z = distance_pc / HUBBLE_LENGTH_PC
    line = fold_one(Fold(response, [1e15, 1e15 * (1 + 1e-12), np.inf]), 22, 1e15, z)[0]
    survival = response.survival(*columns(22, 1e15, z))[0]
    assert -np.log(survival) == pytest.approx(distance_pc / 8940, rel=0.005)
    assert survival <= line[0] < survival + 0.02
    assert line[1] == 0


@pytest.mark.parametrize("pdg", [22, 11, -11])
def test_a_particle_born_at_earth_is_itself(response, pdg):
    fold = Fold(response, [1e6, 2e15, 2.0001e15, 1e20], [Product.ELECTRON, Product.PHOTON])
    assert fold_one(fold, pdg, 2e15, 0.0) == pytest.approx(
        np.outer([pdg != 22, pdg == 22], [0, 1, 0])
    )


def test_depths_on_starlight_and_gas(response):
    z, energy_eV = np.array([0.03, 0.3, 1, 2]), np.array([1e13, 1e12, 2e11, 1e11])
    depth = -np.log(response.survival(np.full(4, 22), energy_eV, z))
    model = OptDepth.readmodel(model="saldana-lopez")
    theirs = [model.opt_depth(*pair).item() for pair in zip(z, energy_eV / 1e12, strict=True)]
    assert depth == pytest.approx(np.array(theirs) * 70 / 67.77, rel=0.03)
    gas = response.survival(np.full(3, 22), np.full(3, 1e7), np.array([100, 294, 1000.0]))
    assert -np.log(gas) == pytest.approx([0.076, 0.38, 2.3], rel=0.03)


def test_a_fold_is_linear_in_its_bins_groups_and_weighting(response):
    rng, size = np.random.default_rng(3), 20_000
    rows = (
        rng.choice([22, 11], size),
        10 ** rng.uniform(5, 22, size),
        10 ** rng.uniform(-7, 2, size),
    )
    weight, group = 1 / rows[1], rng.integers(0, 7, size)
    edges = np.geomspace(1e7, 1e23, 801)  # too many for the fold to keep every row
    fine = Fold(response, edges, power=1)(*rows, weight, group, 7)
    whole = Fold(response, edges[[0, -1]], weighting=lambda energy: energy)
    assert fine.sum(axis=2, keepdims=True) == pytest.approx(
        whole(*rows, weight, group, 7), rel=1e-6
    )
    number = Fold(response, edges)(*rows, weight, group, 7)[:, 0, :200]
    assert np.all(
        (fine[:, 0, :200] > number * edges[:200]) & (fine[:, 0, :200] < number * edges[1:201])
    )


@pytest.mark.parametrize(
    ("x", "z"), [(2e28, 0.0), (-1.0, 1.0), (np.nan, 1.0), (1e9, 2e3), (1e9, np.nan)]
)
def test_what_the_table_does_not_cover_is_refused(response, x, z):
    with pytest.raises(InputError):
        response.neutrino_share(*columns(22, x, z))


def test_without_photon_fields_an_electron_only_redshifts():
    response = Response(tabulate_response(CascadeMedium(fields=()), 1e-8))
    assert shares(response, 11, 1e15, 1e-8) == pytest.approx([0, 1, 0, 0], abs=1e-15)
    assert shares(response, 22, 1e15, 1e-8).sum() == pytest.approx(1)
