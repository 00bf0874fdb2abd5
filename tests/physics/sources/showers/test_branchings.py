import numpy as np
import pytest
from scipy.integrate import quad

from nucascade.physics.sources.showers import branchings as sm


def pair_rate(parent):
    """Σ factor · ∫ P dz over the kernels without a pole, by coupling."""
    rates = {}
    for each in sm.branchings():
        if each.parent == parent and not sm.has_pole(each.kernel):
            kernel = sm.KERNELS[each.kernel]
            area = quad(lambda z, kernel=kernel: kernel(np.array(z), np.array(1 - z)), 0, 1)[0]
            rates[each.coupling] = rates.get(each.coupling, 0) + each.factor * area
    return rates


@pytest.mark.parametrize(
    ("boson", "coupling", "matter"),
    [
        ("W_L", sm.alpha_2, 25 / 12),
        ("W_R", sm.alpha_2, 25 / 12),
        ("W3", sm.alpha_2, 25 / 12),
        ("B", sm.alpha_1, 41 / 12),
        ("g", sm.alpha_3, 2),
        ("W3B", sm.alpha_mixed, 0),
    ],
)
def test_a_boson_makes_pairs_as_its_beta_function_says(boson, coupling, matter):
    assert pair_rate(boson) == {coupling: pytest.approx(matter, abs=1e-12)}


def test_the_couplings_run_to_their_known_values():
    scale_GeV = np.array([91.19, 1e16])
    np.testing.assert_allclose(1 / sm.alpha_3(scale_GeV), [1 / 0.118, 44.5], rtol=0.005)
    np.testing.assert_allclose(1 / sm.alpha_2(scale_GeV), [29.57, 45.9], rtol=0.005)
    np.testing.assert_allclose(0.6 / sm.alpha_1(scale_GeV), [59.0, 37.9], rtol=0.005)
