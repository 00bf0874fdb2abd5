import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nucascade import InputError
from nucascade.config import PhysicsConfig
from nucascade.physics.backgrounds.thermal import CosmicMicrowaveBackground, RelicNeutrinos
from nucascade.physics.neutrinos.medium import list_encounters
from nucascade.physics.neutrinos.rates import Rates
from support.quadrature import Quadrature


def density_cm3(background, z):
    w_eV = np.geomspace(*background.w_range_eV(z), 3000)
    return np.trapezoid(background.kernel(w_eV, z), w_eV)


@given(st.just(0.0) | st.floats(1e-6, 10), st.floats(0, 1000))
def test_the_kernel_integrates_to_the_density_of_relics(mass_eV, z):
    assert density_cm3(RelicNeutrinos(mass_eV), z) == pytest.approx(56.0 * (1 + z) ** 3, rel=1e-3)


def test_the_kernel_integrates_to_the_density_of_photons():
    assert density_cm3(CosmicMicrowaveBackground(), 3) == pytest.approx(410.7 * 64, rel=1e-3)


@pytest.mark.parametrize(("mass_eV", "share"), [(0, 1), (5, 0.5)])
def test_half_of_a_dirac_relic_at_rest_interacts(mass_eV, share):
    dirac, majorana = (density_cm3(RelicNeutrinos(mass_eV, each), 0) for each in (True, False))
    assert dirac / majorana == pytest.approx(share, rel=1e-3)


@pytest.mark.parametrize(
    "physics",
    [{}, {"nature": "dirac", "ordering": "inverted"}, {"lightest_mass": 2, "overdensity": 7}],
)
def test_rates_equal_the_double_integral(physics):
    universe = PhysicsConfig(physics=physics)
    rates, quadrature = Rates(list_encounters(universe.universe.medium)), Quadrature(universe)
    energy_eV = np.geomspace(1e15, 1e28, 79)
    for z in (0, 3, 1000):
        for state, found in enumerate(rates.per_cm(energy_eV, z), start=1):
            expected = quadrature.rates_per_cm(state, energy_eV, np.full_like(energy_eV, z))
            np.testing.assert_allclose(found, sum(expected.values()), rtol=0.02)


@pytest.mark.parametrize(("energy_eV", "z"), [(2e28, 0), (1, 0), (np.nan, 0), (1e20, 1001)])
def test_past_the_edge_is_refused(energy_eV, z):
    with pytest.raises(InputError, match="rates cover"):
        Rates([]).per_cm(energy_eV, z)
