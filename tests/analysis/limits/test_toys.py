from functools import cache

import numpy as np
import pytest
from scipy.stats import poisson

from nucascade.analysis.limits.toys import interval


@cache
def of_one_bin(seen, background, level=0.9, method="feldman-cousins"):
    return interval(np.ones(1), np.array([background]), np.array([seen]), level, method)


@pytest.mark.parametrize(
    ("counts", "ends"),
    [
        ((0, 0), (0, 2.44)),
        ((1, 0), (0.11, 4.36)),
        ((4, 3), (0, 5.60)),
        ((1, 0, 0.6827), (0.37, 2.75)),
    ],
)
def test_feldman_and_cousinss_own_values(counts, ends):
    low, _, high = of_one_bin(*counts)
    assert (low, high) == pytest.approx(ends, rel=0.02, abs=0.01)


@pytest.mark.parametrize(("seen", "background"), [(0, 0), (1, 0), (0, 3), (4, 3.42), (400, 380)])
def test_cls_of_one_bin_is_the_ratio_of_two_poisson_sums(seen, background):
    high = of_one_bin(seen, background, method="cls").high
    ratio = poisson.cdf(seen, background + high) / poisson.cdf(seen, background)
    assert ratio == pytest.approx(0.1, abs=0.004)


@pytest.mark.slow
def test_a_search_with_almost_no_signal_changes_nothing():
    found = interval(np.array([1, 1e-6]), np.array([0, 3.42]), np.array([1, 4]), 0.9, "cls")
    assert found.high == pytest.approx(3.89, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["cls", "feldman-cousins"])
def test_two_searches_cover_every_true_signal(method):
    shares, background, rng = np.array([0.7, 0.3]), np.array([0, 0.5]), np.random.default_rng(1)
    ends = cache(lambda *seen: interval(shares, background, np.array(seen), 0.9, method))
    for true in (0.2, 0.8, 1.5, 2.3, 3):
        seen = rng.poisson(true * shares + background, (2000, 2))
        low, _, high = np.array([ends(*row) for row in seen.tolist()]).T
        assert np.mean((low <= true) & (true <= high)) > 0.9 - 3 * np.sqrt(0.09 / 2000)
