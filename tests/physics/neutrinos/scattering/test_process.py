import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from nucascade.physics.neutrinos.mixing import NUFIT
from nucascade.physics.neutrinos.scattering.channels import reactions
from nucascade.physics.neutrinos.scattering.process import Angle

PROCESSES = list(dict.fromkeys(r.process for r in reactions(["all"], NUFIT["normal"].overlap)))
each_process = pytest.mark.parametrize("process", PROCESSES, ids=lambda p: type(p).__name__)


def cumulative(process, sqrt_s):
    """σ up to each x = ln tan²(θ/2), by Simpson's rule on a fine, even grid."""
    x = np.linspace(-100, 100, 10001)
    angle = Angle(special.expit(x), special.expit(-x))
    density = process.differential(sqrt_s, angle) * 2 * angle.forward * angle.backward
    return x, integrate.cumulative_simpson(density, x=x, initial=0)


@given(st.sampled_from(PROCESSES), st.floats(0, 17))
def test_total_is_the_integral_of_the_differential(process, log_excess):
    sqrt_s = process.threshold_eV + 10**log_excess
    expected = cumulative(process, sqrt_s)[1][-1]
    assert expected > 0
    assert process.total(sqrt_s) == pytest.approx(expected, rel=1e-6, abs=0)


@given(st.sampled_from(PROCESSES), st.floats(0, 1e28), st.floats(-1, 1))
def test_never_negative_and_zero_below_threshold(process, sqrt_s, cosine):
    angle = Angle.from_cosine(cosine)
    assert 0 <= process.differential(sqrt_s, angle) < np.inf
    assert 0 <= process.total(sqrt_s) < np.inf
    assert 0 <= process.left_handed_probability(sqrt_s, angle) <= 1
    closed = process.threshold_eV * np.array([0, abs(cosine), 1])
    assert not process.total(closed).any()
    assert not process.differential(closed, angle).any()


@each_process
def test_smooth_from_threshold_to_the_highest_energy(process):
    excess = np.geomspace(max(1, 1e-6 * process.threshold_eV), 1e17, 1500)
    bend = np.diff(np.log(process.total(process.threshold_eV + excess)), 2)
    off_peak = np.abs(np.log((process.threshold_eV + excess[1:-1]) / 91.15e9)) > 1
    assert np.isfinite(bend).all()
    assert np.abs(bend[off_peak]).max() < 0.01


@each_process
def test_drawn_angles_follow_the_differential(process):
    # Mixed energies in one call, since their panels share arrays.
    energies = process.threshold_eV + np.array([1e7, 91e9, 3e12, 1e17])
    angle = process.draw_angle(np.tile(energies, (4000, 1)), np.random.default_rng(1))
    np.testing.assert_allclose(angle.forward + angle.backward, 1, rtol=1e-12)
    for sqrt_s, drawn in zip(energies, np.log(angle.forward / angle.backward).T, strict=True):
        x, sigma = cumulative(process, sqrt_s)
        counts, _ = np.histogram(np.interp(drawn, x, sigma / sigma[-1]), bins=25, range=(0, 1))
        assert stats.chisquare(counts).pvalue > 1e-4


class EvenNumbers:
    """Stands in for a generator, with a lattice that fills the unit square evenly."""

    def random(self, shape):
        index = np.arange(shape[1]) + 0.5
        return np.array([index / shape[1], index * (np.sqrt(5) - 1) / 2 % 1])


@pytest.mark.parametrize("process", {type(p): p for p in PROCESSES}.values())
def test_the_sampler_has_no_bias_that_a_large_run_could_see(process):
    angle = process.draw_angle(np.full(30_000, 1e12), EvenNumbers())
    x, sigma = cumulative(process, 1e12)
    levels = np.interp(np.log(angle.forward / angle.backward), x, sigma / sigma[-1])
    assert stats.kstest(levels, "uniform").statistic < 3e-4


@each_process
def test_draws_are_repeatable_and_safe_at_the_threshold(process):
    sqrt_s = process.threshold_eV * np.array([0.5, 1, 1 + 1e-15, 2])
    first, second = (process.draw_angle(sqrt_s, np.random.default_rng(2)) for _ in range(2))
    np.testing.assert_array_equal(first, second)
    assert np.all((first.forward >= 0) & (first.backward >= 0))
    assert process.draw_angle(np.empty(0), np.random.default_rng(2)).forward.shape == (0,)
