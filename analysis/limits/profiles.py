"""The maximum and the profile intervals of a log-likelihood on a unit line or square."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
from scipy import optimize, special

from nucascade.physics.arrays import Floats

_TOLERANCE = 2e-4
# In log L: a maximum that is no higher than this above an end of the range is flat.
_FLAT = 0.05


def drop_at(level: float, parameters: int) -> float:
    """The fall of log L that Wilks's theorem gives."""
    return float(special.gammaincinv(parameters / 2, level))


class Profile:
    """A grid finds the highest peak, and scipy's minimisers its top."""

    def __init__(self, log_l: Callable[[Floats], float], sizes: Sequence[int]) -> None:
        self._log_l, self.axes = log_l, [np.linspace(0, 1, size) for size in sizes]
        points = np.array(list(product(*self.axes)))
        self.grid = np.reshape([log_l(point) for point in points], sizes)
        start = points[self.grid.argmax()]
        steps = np.diag(np.where(start < 0.5, 1, -1) / np.array(sizes))
        options = {"initial_simplex": [start, *(start + steps)], "xatol": _TOLERANCE, "fatol": 1e-4}
        found = optimize.minimize(
            lambda x: -log_l(x),
            start,
            method="Nelder-Mead",
            bounds=[(0, 1)] * len(sizes),
            options=options,
        )  # type: ignore[call-overload]
        self.best: Floats = found.x
        self.highest = -float(found.fun)

    def ends(self, axis: int, level: float) -> list[float | None]:
        """The outermost places that the level allows; None where the range does not close."""
        least, places = self.highest - drop_at(level, 1), self.axes[axis]
        rows = np.moveaxis(self.grid, axis, 0).reshape(len(places), -1).max(axis=1)
        allowed, ends = np.append(places[rows >= least], self.best[axis]), []
        for inside, beyond in ((allowed.min(), places[::-1]), (allowed.max(), places)):
            end = None
            for place in beyond[(beyond - inside) * (beyond[-1] - beyond[0]) > 0]:
                if self._profiled(axis, place) < least:
                    end = self._crossing(axis, inside, place, least)
                    break
                inside = place
            ends.append(end)
        return ends

    def is_on_edge(self, axis: int) -> bool:
        return not 10 * _TOLERANCE < self.best[axis] < 1 - 10 * _TOLERANCE

    def is_flat(self, axis: int) -> bool:
        """Whether a tenth of the range away, or at an end that far, the fit is about as good."""
        places = np.array([0, 1, self.best[axis] - 0.1, self.best[axis] + 0.1])
        far = places[(places >= 0) & (places <= 1) & (np.abs(places - self.best[axis]) > 0.099)]
        return any(self._profiled(axis, place) > self.highest - _FLAT for place in far)

    def _crossing(self, axis: int, inside: float, outside: float, least: float) -> float:
        """Found to a share of its distance from the best fit, however narrow the interval."""
        best = float(self.best[axis])

        def excess(offset: float) -> float:
            if offset == inside - best:
                return 1.0
            return max(self._profiled(axis, best + offset) - least, -10.0)

        return best + optimize.brentq(excess, inside - best, outside - best, xtol=1e-9, rtol=1e-3)

    def _profiled(self, axis: int, place: float) -> float:
        if len(self.axes) == 1:
            return self._log_l(np.array([place]))
        others = self.axes[1 - axis]
        row = np.moveaxis(self.grid, axis, 0)[round(place * (len(self.axes[axis]) - 1))]
        near = others[row.argmax()] + 3 * others[1] * np.array([-1, 1])

        def misfit(other: float) -> float:
            return -self._log_l(np.array([place, other] if axis == 0 else [other, place]))

        found = optimize.minimize_scalar(
            misfit,
            bounds=tuple(near.clip(0, 1)),
            method="bounded",
            options={"xatol": min(5 * _TOLERANCE, abs(place - self.best[axis]) / 100 + 1e-9)},
        )
        return -min(float(found.fun), misfit(others[row.argmax()]))
