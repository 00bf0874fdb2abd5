import numpy as np
import pytest

from nucascade.physics.constants import GEV, GRAM_EV
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.sources.black_holes import hawking
from nucascade.physics.sources.black_holes.population import (
    MassFunction,
    mass_with_lifetime_g,
    primordial_black_holes,
)
from nucascade.physics.sources.black_holes.secondaries import radiated_g_s
from nucascade.physics.sources.halo import Halo, cosmic_density_eV_cm3
from nucascade.physics.sources.showers.grid import STEP, Final, energy_GeV
from nucascade.physics.sources.showers.sizes import HOLE_TAIL_GAIN
from nucascade.physics.sources.spectrum import NEUTRINOS, SPECIES_COUNT, species_index
from nucascade.storage.tables.showers import CachedShowers
from support.reference_spectra import hole_powers

LEVELS = range(400, -250, -1)
ENERGY_EV = GEV * energy_GeV(LEVELS)
COSMOLOGY = Cosmology()


def emission(source, energy_eV, z, species):
    """Particles per ln E, cm³ and s, summed over these species."""
    grid = [each.ravel() for each in np.meshgrid(energy_eV, z, species, indexing="ij")]
    per_primary = source.density(*grid, np.zeros(len(grid[0]), bool)).reshape(len(energy_eV), -1)
    per_cm3 = source.flux_per_primary * 4 * np.pi / 2.99792458e10
    return per_primary.sum(axis=1) * per_cm3 * COSMOLOGY.hubble_rate_per_s(z)


def of_one_hole(mass_g, levels):
    """Particles per ln E and second, as [final, energy]."""
    energy_eV = GEV * energy_GeV(levels)
    x = energy_eV / hawking.temperature_eV(mass_g)
    primaries = np.array([energy_eV * hawking.primary_emission(x, spin) for spin in hawking.SPINS])
    return CachedShowers().of_holes().secondaries(primaries[:, None], levels, len(levels))[:, 0]


def holes(range_eV=(1e6, 1e16), **options):
    return primordial_black_holes(1e15 * GRAM_EV, 1, 1, range_eV, 10, COSMOLOGY, **options)


@pytest.fixture(scope="module")
def showered():
    return holes(showers=CachedShowers().of_holes())


@pytest.mark.parametrize("mass_g", [1e9, 1e11, 1e13, 1e14, 3e14, 1e15, 1e16])
def test_what_a_hole_ends_as_carries_the_mass_that_it_loses(mass_g):
    power_eV_s = (of_one_hole(mass_g, LEVELS) @ ENERGY_EV).sum() * STEP
    lost_g_s = radiated_g_s(np.array(mass_g)) - hawking.graviton_loss_g_s(np.array(mass_g))
    assert power_eV_s / GRAM_EV == pytest.approx(lost_g_s, rel=0.015)


def test_the_loss_of_mass_is_macgibbons_away_from_the_thresholds():
    masses_g = np.array([1e5, 1e15, 1e20])
    np.testing.assert_allclose(radiated_g_s(masses_g), hawking.mass_loss_g_s(masses_g), rtol=0.03)
    ending_today_g = mass_with_lifetime_g(COSMOLOGY.age_s(0), radiated_g_s)
    assert ending_today_g == pytest.approx(mass_with_lifetime_g(COSMOLOGY.age_s(0)), rel=0.03)


def test_a_cold_hole_emits_hawkings_neutrinos_and_no_hadron():
    emitted = of_one_hole(1e16, LEVELS)
    direct = 2 * hawking.primary_emission(ENERGY_EV / hawking.temperature_eV(1e16), 0.5) * ENERGY_EV
    lit = direct > 1e-6 * direct.max()
    np.testing.assert_allclose(emitted[Final.NU_TAU, lit], direct[lit], rtol=1e-6)
    assert emitted[Final.PROTON].max() < 1e-100 * direct.max()


def test_a_hot_hole_has_its_photons_peak_at_half_the_pions_mass():
    emitted = of_one_hole(1e13, LEVELS)
    above = ENERGY_EV > 1e7
    peak_eV = ENERGY_EV[above][(emitted[Final.PHOTON] / ENERGY_EV)[above].argmax()]
    assert peak_eV == pytest.approx(67.5e6, rel=0.2)
    assert not emitted[Final.PROTON :, ENERGY_EV < 0.938 * GEV].any()


def test_a_hole_has_the_power_of_blackhawks_primaries_and_the_hardest_of_its_neutrinos():
    """BlackHawk's secondary spectra lack the unstable particles below 5 GeV."""
    powers = hole_powers(1e13, [1e-3, 10, 100])
    assert sum(each.sum() for each in powers.values()) == pytest.approx(3.60e24, rel=0.04)
    assert powers["nu_mu"][1] == pytest.approx(2.36e21, rel=0.05)


def test_a_population_emits_the_sum_of_its_holes(showered):
    function = MassFunction(1e15, 1, cosmic_density_eV_cm3(COSMOLOGY) / GRAM_EV, radiated_g_s)
    masses_g, levels = np.geomspace(1e12, 1e17, 30), range(280, -30, -1)
    numbers = function.at_age(masses_g, COSMOLOGY.age_s(2)) * np.log(masses_g[1] / masses_g[0])
    each = [of_one_hole(mass_g, levels)[Final.PHOTON] for mass_g in masses_g]
    chosen = slice(20, 180, 20)
    photons = emission(showered, GEV * energy_GeV(levels)[chosen], 2, species_index([22]))
    np.testing.assert_allclose(photons, (numbers @ each)[chosen], rtol=0.03)


def test_a_population_emits_the_mass_that_it_loses(showered):
    function = MassFunction(1e15, 1, cosmic_density_eV_cm3(COSMOLOGY) / GRAM_EV, radiated_g_s)
    masses_g, energy_eV = np.geomspace(1e8, 1e19, 2000), np.geomspace(1e6, 1e16, 500)
    lost = radiated_g_s(masses_g) - hawking.graviton_loss_g_s(masses_g)
    lost_g_s = np.trapezoid(function.at_age(masses_g, COSMOLOGY.age_s(1)) * lost, np.log(masses_g))
    per_log = energy_eV * emission(showered, energy_eV, 1, np.arange(SPECIES_COUNT))
    assert np.trapezoid(per_log, np.log(energy_eV)) / GRAM_EV / lost_g_s == pytest.approx(1, 0.01)


def test_showers_raise_the_whole_tail_of_neutrinos(showered):
    energy_eV = np.array([1e12, 1e15])
    gain = emission(showered, energy_eV, 0.1, NEUTRINOS) / emission(
        holes(), energy_eV, 0.1, NEUTRINOS
    )
    np.testing.assert_allclose(gain, HOLE_TAIL_GAIN, rtol=0.15)


def test_the_range_of_energies_asked_for_changes_no_value(showered):
    narrow, energy_eV = (
        holes((3e7, 2e8), showers=CachedShowers().of_holes()),
        np.array([3.1e7, 1.9e8]),
    )
    photon = species_index([22])
    whole = emission(showered, energy_eV, 1, photon)
    np.testing.assert_allclose(emission(narrow, energy_eV, 1, photon), whole, rtol=1e-3)


def test_at_the_sun_the_halo_adds_its_density():
    energy_eV, density = np.array([1e9]), 0.4 * GEV
    with_halo, without = (
        emission(holes(halo=each), energy_eV, 1e-12, NEUTRINOS) for each in (Halo(density), None)
    )
    assert with_halo / without == pytest.approx(density / cosmic_density_eV_cm3(COSMOLOGY), 1e-3)


def test_the_tail_keeps_its_slope_up_to_the_highest_energy():
    source, energy_eV = (
        holes((1e26, 1e28), showers=CachedShowers().of_holes()),
        np.array([1e26, 1e27, 1e28]),
    )
    flat = energy_eV**2 * emission(source, energy_eV, 1, NEUTRINOS)
    np.testing.assert_allclose(flat, flat[0], rtol=0.1)
