"""Confidence intervals on the factor of a signal in Poisson counts, from seeded pseudo-experiments.

With a few events the likelihood ratio is far from χ², so Wilks's theorem would not cover.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import pdtr

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.names import one_of

METHODS = {"cls": "CLs", "feldman-cousins": "Feldman and Cousins"}

_TOYS, _STEPS, _STRIDE = 20_000, 1200, 24
# In log L. Toys that fit better by less than this count in part, which errs towards covering.
# Or a search with almost no signal would break the ties of the others, and the bound would jump.
_NEAR_TIE = 0.02


class Interval(NamedTuple):
    low: float
    best: float
    high: float


def method_named(name: object) -> str:
    return one_of(name, METHODS, "method")


def interval(
    signal: Floats, background: Floats, seen: Floats, level: float, method: str
) -> Interval:
    """Each array has an entry for each bin. CLs gives an upper limit, so its `low` is 0."""
    signal, background, seen = _sufficient(signal, background, seen)
    most = seen.sum() + 5 * np.sqrt(seen.sum() + background.sum()) + 4 * -np.log1p(-level)
    events = np.linspace(0, most, _STEPS + 1)
    means = background + np.outer(events, signal / signal.sum())
    logs, totals = np.log(np.maximum(means, 1e-300)), means.sum(axis=1)
    # The same stratified numbers serve every signal, so that a bound is smooth in the model.
    rng = np.random.default_rng(0)
    uniform = np.array([(rng.permutation(_TOYS) + 0.5) / _TOYS for _ in signal])
    tags = rng.integers(2**62, size=len(signal))

    def outcomes(step: int) -> tuple[Floats, Floats]:
        """The observed counts and each distinct toy, as log L against the signal; their shares."""
        counts = np.array([_poisson(*each) for each in zip(uniform, means[step], strict=True)]).T
        _, first, times = np.unique(counts @ tags, return_index=True, return_counts=True)
        return np.vstack([seen, counts[first]]) @ logs.T - totals, times / _TOYS

    def tail(made: tuple[Floats, Floats], step: int) -> float:
        """The share of the toys that fit this signal as badly as the data do."""
        profiles, shares = made
        misfit = profiles.max(axis=1) - profiles[:, step]
        if method == "cls":
            misfit *= profiles.argmax(axis=1) < step
        return float(shares @ np.clip(1 + (misfit[1:] - misfit[0]) / _NEAR_TIE, 0, 1))

    without_signal = outcomes(0)

    def is_allowed(step: int) -> bool:
        reference = tail(without_signal, step) if method == "cls" else 1
        return tail(outcomes(step), step) > (1 - level) * reference

    best = int(without_signal[0][0].argmax())
    low = 0 if method == "cls" else _outermost(is_allowed, best, 0)
    return Interval(*events[[low, best, _outermost(is_allowed, best, _STEPS)]] / signal.sum())


def _sufficient(signal: Floats, background: Floats, seen: Floats) -> tuple[Floats, Floats, Floats]:
    """Bins without background tell only by their sum, and others nothing if they have no signal."""
    free, columns = background == 0, np.array([signal, background, seen], dtype=float)
    columns = np.column_stack([columns[:, free].sum(axis=1), columns[:, ~free]])
    signal, background, seen = columns[:, columns[0] > 0]
    return signal, background, seen


def _poisson(uniform: Floats, mean: float) -> Ints:
    return np.searchsorted(pdtr(np.arange(int(mean + 6 * mean**0.5) + 12), mean), uniform)


def _outermost(is_allowed: Callable[[int], bool], inside: int, outside: int) -> int:
    """Whole counts leave gaps among the allowed signals, so the search comes from outside."""
    inward = 1 if inside > outside else -1
    near = next(filter(is_allowed, range(outside, inside, inward * _STRIDE)), inside)
    start = sorted([inside, near - inward * _STRIDE, outside])[1]
    return next(filter(is_allowed, range(start, near, inward)), near)
