"""Integrate and sample an angular distribution with sharp forward and backward peaks.

With f = (1 − cos θ)/2 and b = (1 + cos θ)/2, an exchanged particle makes a peak that is a power
of 1/(f + δf) or 1/(b + δb). In y = ln[(f + δf)/(b + δb)] every such peak is a smooth function of
unit width, however small δ is. The range of y is cut into short panels of Gauss nodes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from nucascade.physics.arrays import Floats, Ints

_PANEL_LENGTH = 3.0
_ORDER = 8
_CELLS = 32

_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
# From the values at a panel's nodes to their polynomial, and its integral, at the cells' edges.
_EDGES = np.linspace(-1, 1, _CELLS + 1)
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1))
_TO_DENSITY = legendre.legvander(_EDGES, _ORDER - 1) @ _TO_SERIES
_TO_CUMULATIVE = legendre.legvander(_EDGES, _ORDER) @ legendre.legint(_TO_SERIES, lbnd=-1)


class Angle(NamedTuple):
    """The angle θ between the first particle in and the first out, in the centre of mass.

    `forward` is (1 − cos θ)/2 and `backward` is (1 + cos θ)/2. Each stays exact when tiny.
    """

    forward: Floats
    backward: Floats

    @classmethod
    def from_cosine(cls, cos_theta: ArrayLike) -> "Angle":
        cosine = np.asarray(cos_theta, dtype=float)
        return cls((1 - cosine) / 2, (1 + cosine) / 2)

    @property
    def sin_squared(self) -> Floats:
        return 4 * self.forward * self.backward


class Panels:
    """Many angular distributions, each evaluated on its own panels.

    `density(owner, angle)` gives distribution number `owner` per unit cos θ. The widths are δf
    and δb, one for each distribution.
    """

    def __init__(
        self,
        density: Callable[[Ints, Angle], Floats],
        forward_width: Floats,
        backward_width: Floats,
    ) -> None:
        span = np.log((1 + 1 / forward_width) * (1 + 1 / backward_width))
        self._count = np.ceil(span / _PANEL_LENGTH).astype(np.intp)
        self._first = np.cumsum(self._count) - self._count
        self._owner = owner = np.repeat(np.arange(span.size), self._count)
        self._length = (span / self._count)[owner]
        self._before = np.arange(owner.size) - self._first[owner]
        self._after = self._count[owner] - self._before
        self._widths = delta_f, delta_b = forward_width[owner], backward_width[owner]

        angle = self._angle(slice(None), (_NODES[:, None] + 1) / 2)
        jacobian = (angle.forward + delta_f) * (angle.backward + delta_b)
        self._values = density(owner, angle) * jacobian * (self._length / (1 + delta_f + delta_b))
        self._areas = _WEIGHTS @ self._values
        self.integrals: Floats = np.add.reduceat(self._areas, self._first)

    def draw(self, uniform: Floats) -> Angle:
        """One angle from each distribution, given two rows of uniform random numbers."""
        each = np.arange(self._count.size)
        shares = np.cumsum(self._areas / self.integrals[self._owner])
        panel = np.searchsorted(shares, each + uniform[0])
        panel = np.minimum(np.maximum(panel, self._first), self._first + self._count - 1)
        return self._angle(panel, _quantile(self._values[:, panel], uniform[1]))

    def _angle(self, panel: Ints | slice, position: Floats) -> Angle:
        """The angle at a position from 0 to 1 within a panel."""
        delta_f, delta_b = self._widths[0][panel], self._widths[1][panel]
        length = self._length[panel]
        from_front = np.expm1((self._before[panel] + position) * length)
        from_back = np.expm1((self._after[panel] - position) * length)
        ratio = delta_f / (1 + delta_b) * (1 + from_front)
        scale = 1 / (1 + ratio)
        return Angle(delta_f * from_front * scale, delta_b * from_back * ratio * scale)


def _quantile(values: Floats, probability: Floats) -> Floats:
    """Invert the integral of the polynomial through each column of node values."""
    each = np.arange(probability.size)
    cumulative = _TO_CUMULATIVE @ values
    target = probability * cumulative[-1]
    cell = (cumulative[1:-1] <= target).sum(axis=0)
    low, high = cumulative[cell, each], cumulative[cell + 1, each]
    share = np.minimum(np.maximum((target - low) / (high - low), 0), 1)

    # Within a cell the density is taken to be a straight line.
    left = np.abs(np.einsum("ij,ji->i", _TO_DENSITY[cell], values))
    right = np.abs(np.einsum("ij,ji->i", _TO_DENSITY[cell + 1], values))
    start = left / (left + right)
    root = np.sqrt(start**2 + share * (1 - 2 * start))
    return np.asarray((cell + np.minimum(share / (start + root + 1e-300), 1)) / _CELLS)
