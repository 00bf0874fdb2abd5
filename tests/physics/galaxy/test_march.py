import os
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import integrate, special

from nucascade.physics.constants import HBAR_EV_S
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.electromagnetic.fold import Fold, Product
from nucascade.physics.electromagnetic.medium import CascadeMedium
from nucascade.physics.galaxy.medium import KPC_CM, Galaxy
from nucascade.physics.regions import Region
from nucascade.physics.sources.halo import Halo, distances_cm
from nucascade.storage.tables.galaxy import load_galaxy, load_rates
from nucascade.storage.tables.responses import load_response
from support.galaxy_checks import cooling_ratios, ray_depths, survival_ratios

GALAXY, COSMOLOGY = Galaxy(6e-6, 1e-7), Cosmology()
REFERENCE = Path(os.environ.get("NUCASCADE_REFERENCE", ""), "galaxy")


def at_earth(response, pdg, energy_eV, distance_cm, weights, edges_eV):
    """The shares of the energy in photons in each bin, and then that under 1 MeV."""
    same, z = np.ones(len(weights)), COSMOLOGY.redshift_at_distance(distance_cm)
    fold = Fold(response, edges_eV, [Product.PHOTON, Product.BELOW], 1)
    (sums,) = fold(pdg * same, energy_eV * same, z, weights / energy_eV, 0 * same, 1)
    return np.append(sums[0], sums[1, 0])


@pytest.mark.parametrize(
    ("ray", "depths"),
    [
        ((0, 0, 8.2), [0.013, 0.286, 1.092, 0.757, 0.159]),
        ((90, 0, 20), [0.002, 0.107, 2.301, 1.772, 0.377]),
        ((0, 90, 20), [0.002, 0.052, 2.268, 1.766, 0.376]),
    ],
)
def test_optical_depths_are_those_of_another_program(ray, depths):
    assert ray_depths(*ray, np.logspace(13, 17, 5)) == pytest.approx(depths, rel=0.03, abs=1e-3)


@pytest.mark.parametrize(
    ("pdg", "energy_eV", "shares"),
    [
        (22, 1e14, [0, 0.009, 0.966, 0, 0, 0.024]),
        (22, 1e16, [0.144, 0.007, 0.132, 0.495, 0, 0.222]),
        (11, 1e14, [0.003, 0.127, 0.660, 0, 0, 0.209]),
        (11, 1e16, [0.364, 0.009, 0.178, 0.054, 0, 0.395]),
        (11, 1e20, [0.005, 0.096, 0.791, 0.063, 0, 0.045]),
        (11, 1e22, [0.079, 0.016, 0.064, 0.434, 0.362, 0.045]),
    ],
)
def test_so_are_the_shares_of_a_halo_and_they_add_up(pdg, energy_eV, shares):
    halo, distance_cm = Halo(1.0, region=Region(b=(20, 90))), distances_cm()[1:]
    weights = halo.mean_density(distance_cm) * np.gradient(distance_cm)
    response, edges_eV = load_galaxy(GALAXY, halo, COSMOLOGY), [0, 1e9, 1e12, 1e15, 1e18, np.inf]
    found = at_earth(response, pdg, energy_eV, distance_cm, weights / weights.sum(), edges_eV)
    assert found == pytest.approx(shares, abs=0.03)
    assert found.sum() == pytest.approx(1)


def test_synchrotron_photons_are_those_of_the_classical_spectrum():
    """An electron that cools in a uniform field, at the pitch angle whose B⊥² is the mean."""
    field_G, energy_eV, edges_eV = 1e-6, 1e19, np.logspace(9, 14, 6)
    response = load_galaxy(Galaxy(0.0, field_G, light=0.0), Halo(1.0), COSMOLOGY)
    found = at_earth(response, 11, energy_eV, np.array([KPC_CM]), np.ones(1), edges_eV)[:-1]

    x = np.geomspace(1e-12, 60, 4000)
    kernel = (
        x * -integrate.cumulative_trapezoid(special.kv(5 / 3, x[::-1]), x[::-1], initial=0)[::-1]
    )
    below = integrate.cumulative_trapezoid(kernel, x, initial=0)
    left = (np.arange(4000) + 0.5) / 4000  # each such step radiates the same energy
    gyration_eV = HBAR_EV_S * 1.75882e7 * field_G * np.sqrt(2 / 3)
    critical_eV = 1.5 * gyration_eV * (left * energy_eV / 0.511e6) ** 2
    shares = np.diff(np.interp(edges_eV[:, None] / critical_eV, x, below / below[-1]).mean(axis=1))
    assert shares.sum() > 0.9
    np.testing.assert_allclose(found[:-1], shares[:-1], rtol=0.045)
    # The lattice spreads the exponential cut-off, which holds 4% of the energy.
    assert found[-1] == pytest.approx(shares[-1], rel=0.135)


def test_without_field_and_light_the_survivors_are_those_of_empty_space():
    dark = load_galaxy(Galaxy(0.0, 0.0, light=0.0), Halo(1.0), COSMOLOGY)
    x, distance_kpc = np.meshgrid([1e9, 1e12, 1e15, 1e16, 1e17], [0.5, 8, 20])
    arguments = (
        np.full(x.size, 22),
        x.ravel(),
        COSMOLOGY.redshift_at_distance(distance_kpc.ravel() * KPC_CM),
    )
    # The table of empty space has the extragalactic light too.
    empty = load_response(CascadeMedium()).survival(*arguments)
    np.testing.assert_allclose(dark.survival(*arguments), empty, rtol=0.015)
    assert empty.min() < 0.2


def test_above_its_threshold_the_field_converts_photons():
    rates = [load_rates().absorbing(field_G, 0, 0).sum(axis=1)[-1] for field_G in (0, 6e-6)]
    assert rates[1] * KPC_CM > 1 > 1e3 * rates[0] * KPC_CM


@pytest.mark.skipif(not REFERENCE.is_dir(), reason="NUCASCADE_REFERENCE has no tables")
def test_it_agrees_with_galprops_light_and_with_naima():
    assert np.abs(survival_ratios(pl.read_csv(REFERENCE / "galprop_depths.csv")) - 1).max() < 0.135
    energy_eV, ratios = cooling_ratios(pl.read_csv(REFERENCE / "naima_cooling.csv"))
    assert np.abs(ratios - 1)[(energy_eV > 3e7) & (energy_eV < 4e12)].max() < 0.065
    assert np.abs(ratios - 1)[(energy_eV > 3e7) & (energy_eV < 4e15)].max() < 0.265
