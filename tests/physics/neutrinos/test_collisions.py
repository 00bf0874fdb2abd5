import numpy as np
import pytest

from nucascade.config import PhysicsConfig
from nucascade.physics.neutrinos.collisions import CollisionSampler
from nucascade.physics.neutrinos.medium import list_encounters
from support import quadrature
from support.statistics import assert_follows

DRAWS = 12_000


def draw(medium, state, energy_eV, z, count=DRAWS):
    columns = (np.full(count, value) for value in (state, energy_eV, z))
    return CollisionSampler(list_encounters(medium)).draw(*columns, np.random.default_rng(3))


def weighted_targets(medium, state, energy_eV, z):
    """Every target on a fine grid in momentum and angle: state, s, energy, and its rate."""
    x, cosine = (np.arange(700)[:, None] + 0.5) * 0.04, (np.arange(500) + 0.5) / 250 - 1
    # Staggered, so that no sharp feature meets every row of the grid in the same way.
    rng = np.random.default_rng(0)
    x, cosine = (
        x + rng.uniform(-0.02, 0.02, (700, 500)),
        cosine + rng.uniform(-1, 1, (700, 1)) / 500,
    )
    for target in range(4):
        sigma = sum(
            each.factor * quadrature.total_cm2(each.process)
            for each in medium.reactions
            if (each.state, each.target_state) == (state, target)
        )
        if target:
            mass, occupation = medium.mixing.masses_eV[target - 1], 1 / (np.exp(x) + 1)
            temperature = quadrature.NEUTRINO_TEMPERATURE_EV * (1 + z)
        else:
            mass, occupation = 0, 2 / np.expm1(x)
            temperature = quadrature.PHOTON_TEMPERATURE_EV * (1 + z)
        p = x * temperature
        energy = np.hypot(p, mass)
        w = energy - p * cosine
        s = 2 * energy_eV * w
        rate = temperature * p**2 * occupation * w / energy
        rate *= np.interp(s, quadrature.S_EV2, sigma + 0 * quadrature.S_EV2)
        if target and medium.dirac:
            rate *= (energy + p) * (1 - cosine) / (2 * w)
        yield np.full(s.size, target), s.ravel(), energy.ravel(), rate.ravel()


@pytest.mark.parametrize(
    ("physics", "state", "energy_eV", "z"),
    [
        pytest.param({}, 1, 1e23, 8, id="massless, the peak in the thermal tail"),
        pytest.param({}, 3, 8.2e22, 0.5, id="cold, on the peak"),
        pytest.param({"nature": "dirac"}, 2, 4e23, 10, id="half relativistic Dirac"),
        pytest.param({"ordering": "inverted"}, 2, 1e26, 30, id="far above the peak"),
        pytest.param({"channels": "nugamma"}, 1, 6e22, 10, id="below the W threshold"),
    ],
)
def test_target_s_and_energy_follow_their_true_distribution(physics, state, energy_eV, z):
    medium = PhysicsConfig(physics=physics).universe.medium
    drawn = draw(medium, state, energy_eV, z)
    assert (drawn.reaction >= 0).all()
    grid = zip(*weighted_targets(medium, state, energy_eV, z), strict=True)
    target, s, target_eV, rate = map(np.concatenate, grid)
    drawn_target = np.array([each.target_state for each in medium.reactions])[drawn.reaction]

    for sample, truth in ((drawn.s_eV2, s), (drawn.target_energy_eV, target_eV)):
        edges = np.quantile(truth, np.linspace(0, 1, 25)[1:-1], weights=rate, method="inverted_cdf")
        observed = np.bincount(4 * np.searchsorted(edges, sample) + drawn_target, minlength=96)
        assert_follows(observed, np.bincount(4 * np.searchsorted(edges, truth) + target, rate, 96))


def test_nothing_is_drawn_below_a_threshold():
    medium = PhysicsConfig(physics={"channels": "nunubar_tt", "lightest_mass": 1}).universe.medium
    opening_eV = 347e9**2 / 2
    assert (draw(medium, 1, 0.95 * opening_eV, 0, 100).reaction == -1).all()
    for share in (0.995, 1.0):  # only thermal motion reaches it
        drawn = draw(medium, 1, share * opening_eV, 0, 500)
        assert (drawn.reaction >= 0).all()
        assert (drawn.s_eV2 > 347e9**2).all()
