import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from nucascade.physics import constants
from nucascade.physics.cosmology import Cosmology
from support.quadrature import hubble_length_cm

COSMOLOGY = Cosmology()


@pytest.mark.parametrize("z", [1e-9, 2e-6, 0.5, 10, 1000])
@pytest.mark.parametrize(
    ("method", "power"),
    [("comoving_distance_cm", 0), ("dilated_time_s", 2)],
)
def test_integrals_agree_with_adaptive_quadrature(z, method, power):
    expected = quad(lambda x: hubble_length_cm(x) / (1 + x) ** power, 0, z, epsrel=1e-10)[0]
    expected /= 2.99792458e10 if power else 1
    assert getattr(COSMOLOGY, method)(z) == pytest.approx(expected, rel=1e-8)


def test_age_and_critical_density_are_those_of_astropy():
    from astropy.cosmology import LambdaCDM

    # Radiation, which astropy's model lacks here, changes the age by 4e-4.
    model = LambdaCDM(67.77, 0.307, 0.693)
    assert COSMOLOGY.age_s(0) == pytest.approx(model.age(0).to_value("s"), rel=6e-4)
    density_g_cm3 = COSMOLOGY.critical_density_eV_cm3 / constants.GRAM_EV
    assert density_g_cm3 == pytest.approx(model.critical_density0.value, rel=1e-6, abs=0)


@given(st.floats(1e-12, 1000))
def test_distance_and_dilated_time_invert(z):
    from_distance = COSMOLOGY.redshift_at_distance(COSMOLOGY.comoving_distance_cm(z))
    from_time = COSMOLOGY.redshift_at_dilated_time(COSMOLOGY.dilated_time_s(z))
    np.testing.assert_allclose([from_distance, from_time], z, rtol=1e-7)


def test_nothing_lies_beyond_the_horizon():
    assert COSMOLOGY.redshift_at_distance(2e4 * constants.MPC_CM) == np.inf


def test_constants_are_those_of_codata():
    from scipy import constants as codata

    pairs = [
        (constants.SPEED_OF_LIGHT_CM_S, codata.c * 100),
        (constants.HBAR_EV_S, codata.hbar / codata.e),
        (constants.BOLTZMANN_EV_K, codata.k / codata.e),
        (constants.ERG_EV, codata.erg / codata.e),
        (constants.MPC_CM, codata.parsec * 1e8),
        (constants.YEAR_S, codata.Julian_year),
        (constants.NEWTON_CM3_G_S2, codata.G * 1e3),
    ]
    np.testing.assert_allclose(*zip(*pairs, strict=True), rtol=1e-9)
