import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nucascade.physics.final_states.forest import single_event
from nucascade.physics.final_states.light_cone import (
    angle_in_rest_frame,
    direction,
    energy_fractions,
)
from nucascade.physics.neutrinos.scattering.process import Angle

masses = st.sampled_from([0, 5.11e5, 1.78e9, 8.04e10])
# As (1 − cos θ)/2, down to the collinear electron's peak.
small_angles = st.floats(-22, -0.31).map(lambda power: 10**power)


def flight(small, backward):
    sides = np.array([small]), np.array([1 - small])
    return direction(Angle(*(sides[::-1] if backward else sides)), np.random.default_rng(0))


@given(st.floats(3, 17), masses, masses, small_angles, st.booleans())
def test_fractions_are_the_limit_of_an_exact_boost(log_momentum, first, second, small, backward):
    p = 10**log_momentum
    momentum = np.array([[[0, 0, p, first], [0, 0, -p, second]]])
    sqrt_s = np.hypot(p, first) + np.hypot(p, second)
    forest = single_event(np.array([sqrt_s]), np.ones((1, 2)), np.zeros((1, 2)), momentum)
    found, correction = energy_fractions(forest, np.array([0]), flight(small, backward))

    with mpmath.workdps(120):
        gamma = mpmath.mpf(10) ** 30
        cosine = (1 - 2 * mpmath.mpf(small)) * (-1 if backward else 1)
        along = mpmath.sqrt(gamma**2 - 1) * p * cosine
        lab = [gamma * mpmath.hypot(p, first) + along, gamma * mpmath.hypot(p, second) - along]
        expected = [float(energy / sum(lab)) for energy in lab]
    np.testing.assert_allclose(found, expected, rtol=1e-12)
    assert correction < 1e-14


@given(st.floats(-3, 3), st.floats(-0.999, 0.999))
def test_the_angle_in_the_rest_frame_gives_a_decay_product_the_same_energy(log_momentum, cosine):
    # A massless product sent along the axis of a parent of unit mass, with energy 1/2 in its frame.
    p = 10**log_momentum
    energy = np.hypot(p, 1)
    share_in_centre_of_mass = (energy + p) / 2 * (1 + cosine) / (energy + p * cosine)
    line_of_sight = np.array([[np.sqrt(1 - cosine**2), 0, cosine]])
    seen = angle_in_rest_frame(np.array([[0, 0, p, 1]]), line_of_sight)
    assert seen.backward[0] == pytest.approx(share_in_centre_of_mass, rel=1e-9)
