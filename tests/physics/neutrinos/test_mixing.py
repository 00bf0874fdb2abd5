import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from nucascade.physics.neutrinos.mixing import NUFIT, Mixing
from support.statistics import assert_follows

angles = st.floats(0, 90)
mixings = st.builds(
    Mixing,
    angles,
    angles,
    angles,
    st.floats(0, 360),
    st.floats(1e-6, 5e-4),
    st.floats(1e-3, 1e-2) | st.floats(-1e-2, -1e-3),
    st.floats(0, 10),
)
neutrinos = st.sampled_from([12, 14, 16, -12, -14, -16])


@given(mixings, neutrinos, st.floats(-3, 12), st.lists(st.floats(0, 1e5), min_size=3, max_size=3))
def test_probabilities_lie_in_the_unit_interval_and_sum_to_one(mixing, pdg, log_phase, depths):
    chances = mixing.flavour_probabilities(pdg, 10**log_phase, depths)
    assert np.all((chances >= 0) & (chances <= 1))
    assert chances.sum() == pytest.approx(1, abs=1e-12)
    np.testing.assert_allclose([mixing.overlap.sum(0), mixing.overlap.sum(1)], 1)


@given(mixings, neutrinos, st.floats(0, 5e4), st.lists(st.floats(0, 3), min_size=3, max_size=3))
def test_exact_oscillation_solves_the_schroedinger_equation(mixing, pdg, phase, depths):
    u = mixing.pmns if pdg > 0 else mixing.pmns.conj()
    generator = u @ np.diag(-1j * phase * mixing.splittings_eV2 - np.array(depths) / 2) @ u.conj().T
    expected = np.abs(expm(generator)[:, (abs(pdg) - 12) // 2]) ** 2
    found = mixing.flavour_probabilities(pdg, phase, depths)
    np.testing.assert_allclose(found, expected / expected.sum(), atol=1e-9)


def test_far_away_it_is_the_mass_state_rule():
    mixing, depths = NUFIT["normal"], np.array([0.3, 1.0, 2.0])
    expected = mixing.overlap @ (mixing.overlap[1] * np.exp(-depths))
    found = mixing.flavour_probabilities(14, 1e9, depths)
    np.testing.assert_allclose(found, expected / expected.sum())


def test_between_the_limits_only_the_solar_term_oscillates():
    mixing = NUFIT["normal"]
    e1, e2, e3 = mixing.overlap[0]
    phase = 101 * np.pi / mixing.dm21_eV2
    assert mixing.flavour_probabilities(12, phase)[0] == pytest.approx((e1 - e2) ** 2 + e3**2)


def test_a_phase_near_270_degrees_favours_electron_neutrinos_over_antineutrinos():
    mixing = NUFIT["inverted"]
    neutrino, antineutrino = mixing.flavour_probabilities([14, -14], np.pi / 2.484e-3)[:, 0]
    assert neutrino > 1.3 * antineutrino


@pytest.mark.parametrize(
    ("ordering", "sines_squared", "masses_eV"),
    [
        ("normal", (0.308, 0.02215, 0.470), (0, 0.008654, 0.05013)),
        ("inverted", (0.308, 0.02231, 0.550), (0.04908, 0.04984, 0)),
    ],
)
def test_angles_give_the_squared_sines_that_nufit_lists(ordering, sines_squared, masses_eV):
    (_, e2, e3), (_, _, mu3), _ = NUFIT[ordering].overlap
    np.testing.assert_allclose([e2 / (1 - e3), e3, mu3 / (1 - e3)], sines_squared, rtol=2e-3)
    np.testing.assert_allclose(NUFIT[ordering].masses_eV, masses_eV, rtol=1e-4)


def test_draws_follow_the_overlaps():
    mixing, rng = NUFIT["normal"], np.random.default_rng(1)
    states = mixing.draw_states(np.full(50_000, -14), rng)
    assert_follows(np.bincount(states)[1:], mixing.overlap[1])
    flavours = mixing.draw_flavours(np.full(50_000, 3), np.full(50_000, -12), rng)
    assert_follows([(flavours == pdg).sum() for pdg in (-12, -14, -16)], mixing.overlap[:, 2])
