import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

from nucascade.physics.constants import GRAM_EV
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.sources.black_holes import hawking
from nucascade.physics.sources.black_holes.population import (
    MassFunction,
    lifetime_s,
    mass_with_lifetime_g,
)


def test_the_greybody_factor_solves_the_dirac_equation():
    """In units of GM, du/dr* = iωu + Wv and dv/dr* = −iωv + Wu, with W = κ √(1 − 2/r)/r."""
    x = np.array([1.25, 2, 3.25, 4.5, 6, 8.25, 11, 16])
    omega, kappa = (grid.ravel() for grid in np.meshgrid(x / (8 * np.pi), np.arange(1, 7)))

    def slopes(log, waves):  # against ln(r − 2), with the free phases taken out
        r = 2 + np.exp(log)
        u, v = waves.reshape(2, -1)
        mixing, phase = kappa * np.sqrt(np.exp(log) / r), np.exp(2j * omega * (r + 2 * log))
        return np.concatenate([mixing * v / phase, mixing * u * phase])

    ingoing = np.repeat([0j, 1], len(omega))
    far = solve_ivp(slopes, [-25, np.log(3000)], ingoing, "DOP853", rtol=1e-5).y[len(omega) :, -1]
    solved = (2 * kappa / np.abs(far) ** 2).reshape(-1, len(x)).sum(axis=0)
    np.testing.assert_allclose(hawking.greybody_factor(x), solved, rtol=0.01)


def test_the_neutrinos_carry_their_share_of_the_mass_loss():
    temperature = float(hawking.temperature_eV(1e10))
    assert temperature == pytest.approx(1.06e12, rel=0.005)
    power = temperature**2 * quad(lambda x: x * hawking.neutrino_emission(np.array(x)), 0, 60)[0]
    assert power / GRAM_EV == pytest.approx(5.34e25 * 6 * 0.147 / 1e20, rel=0.005)


def test_the_mass_loss_has_its_published_ends():
    masses = np.array([1e20, 1e3])
    np.testing.assert_allclose(
        hawking.mass_loss_g_s(masses) * masses**2 / 5.34e25, [1, 15.35], 0.02
    )
    assert mass_with_lifetime_g(Cosmology().age_s(0)) == pytest.approx(5e14, rel=0.1)


def test_evaporation_keeps_the_number_of_holes_that_are_left():
    holes, age = MassFunction(1e15, 0.5, 1.0), np.array(4e17)
    logs = np.linspace(np.log(1e10), np.log(1e18), 20001)
    alive = lifetime_s(np.exp(logs)) > age
    born = np.trapezoid(holes.at_formation(np.exp(logs)) * alive, logs)
    assert np.trapezoid(holes.at_age(np.exp(logs), age), logs) == pytest.approx(born, 1e-3, 0)


@pytest.mark.parametrize("spin", [0, 1])
def test_a_bosons_greybody_factor_solves_the_regge_wheeler_equation(spin):
    """In units of GM, V = (1 − 2/r) [l(l+1)/r² + 2(1 − s²)/r³] and ψ = a e^iωr* + b e^−iωr*."""
    x = np.array([1.25, 2.75, 4.25, 6.25, 8.75, 11.25])
    omega, ell = (grid.ravel() for grid in np.meshgrid(x / (8 * np.pi), np.arange(spin, spin + 4)))

    def slopes(log, waves):  # against ln(r − 2)
        r = 2 + np.exp(log)
        a, b = waves.reshape(2, -1)
        barrier = (ell * (ell + 1) / r**2 + 2 * (1 - spin**2) / r**3) * np.exp(log) / (2j * omega)
        phase = np.exp(2j * omega * (r + 2 * log))
        return np.concatenate([barrier * (a + b / phase), -barrier * (a * phase + b)])

    ingoing = np.repeat([0j, 1], len(omega))
    far = solve_ivp(slopes, [-20, np.log(1500)], ingoing, "DOP853", rtol=1e-6).y[len(omega) :, -1]
    solved = ((2 * ell + 1) / np.abs(far) ** 2).reshape(-1, len(x)).sum(axis=0)
    np.testing.assert_allclose(hawking.greybody_factor(x, spin), solved, rtol=0.01)


@pytest.mark.parametrize(("spin", "weight", "peak"), [(0, 0.267, None), (1, 0.060, 6.04)])
def test_a_boson_has_its_published_power(spin, weight, peak):
    x = np.linspace(1e-4, 40, 8001)
    power = x * hawking.primary_emission(x, spin) * hawking.temperature_eV(1) ** 2 / GRAM_EV
    assert np.trapezoid(power, x) / 5.34e25 == pytest.approx(weight, rel=0.01)
    assert peak is None or x[power.argmax()] == pytest.approx(peak, rel=0.01)
