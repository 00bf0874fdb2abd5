"""The nodes in energy and in time on which the cascade is followed.

Energies are x = E/(1+z), which redshift leaves alone. A product between two sites is shared out
between them so that both its number and its energy are kept.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse, special

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.constants import ENERGY_LIMIT_EV, REDSHIFT_LIMIT

PHOTON, ELECTRON, NEUTRINO = 0, 1, 2

# A little under 1 MeV, so that no edge of the grid shows there.
FIRST_NODE_EV = 10**5.8
# Above this only every second site is a node: no spectrum there is as sharp as a TeV cut-off.
_SPARSE_FROM_EV = 1e15
_POINTS_A_SITE = 3
_DECADES_OF_Y = 26


@dataclass(frozen=True)
class Lattice:
    """Sites even in ln x. A `refinement` of 2 halves every step, in energy and in time."""

    refinement: int = 1

    @property
    def step(self) -> float:
        return float(np.log(10)) / (20 * self.refinement)

    @cached_property
    def node_sites(self) -> Ints:
        sparse_from, last = np.log(np.array([_SPARSE_FROM_EV, ENERGY_LIMIT_EV]) / FIRST_NODE_EV)
        change, end = round(sparse_from / self.step), round(last / self.step)
        return np.concatenate([np.arange(change), np.arange(change, end + 1, 2)])

    @property
    def nodes_eV(self) -> Floats:
        return np.asarray(FIRST_NODE_EV * np.exp(self.step * self.node_sites))

    @property
    def offsets(self) -> int:
        """How many steps down a product can go. The last stands for all further ones."""
        return int(self.node_sites[-1]) + 2

    @cached_property
    def log_stretch(self) -> Floats:
        """The steps in t = ln(1+z), from 4 pc."""
        steps = [1e-9]
        while (t := steps[-1]) < np.log1p(REDSHIFT_LIMIT):
            growth = np.interp(np.log10(t), [-8, -6, -4, -3], [0.6, 0.3, 0.25, 0.2])
            steps.append(t + 1 / (1 / (growth * t) + 1 / 0.05) / self.refinement)
        return np.array(steps)

    def integrate(
        self,
        density: Callable[[Floats, Floats], Floats | float],
        low: Floats | float,
        high: Floats | float,
    ) -> Floats:
        """∫ dy of a density of (y, 1 − y) over each narrow panel, within limits on ln y/(1 − y)."""
        edges = np.clip(self._panel_edges, low, high)
        odds = np.exp((edges[..., 1:] + edges[..., :-1]) / 2)
        rest = 1 / (1 + odds)
        return np.asarray(density(odds * rest, rest) * odds * rest**2 * np.diff(edges))

    def share_out(self, counts: Floats, takes_rest: bool, cools: bool) -> Floats:
        """The energy at each offset, of products that take y, or else 1 − y, in those panels."""
        sharing = self._cooling if cools else self._sharing
        return np.asarray((counts[..., ::-1] if takes_rest else counts) @ sharing)

    def spectrum(self, density: Callable[[Floats], Floats]) -> Floats:
        """The same for a dN/dy from 0 to 1."""
        counts = self.integrate(lambda y, rest: density(y), -np.inf, np.inf)
        return self.share_out(counts, False, False)

    def shifted(self, shares: Floats) -> Floats:
        """Row n holds `shares` moved n offsets down."""
        rows = np.zeros((self.offsets, self.offsets))
        for down, row in enumerate(rows):
            row[down:] = shares[: self.offsets - down]
            row[-1] += shares[self.offsets - down :].sum()
        return rows

    @cached_property
    def decays(self) -> dict[int, Floats]:
        """Tables of decays, kept by those who make them."""
        return {}

    @cached_property
    def _panel_edges(self) -> Floats:
        width = self.step / _POINTS_A_SITE
        half = round(_DECADES_OF_Y * np.log(10) / width)
        return width * np.arange(-half, half + 1.0)

    @cached_property
    def _falls(self) -> Floats:
        """−ln y in the middle of each panel."""
        return np.asarray(-special.log_expit((self._panel_edges[1:] + self._panel_edges[:-1]) / 2))

    @cached_property
    def _sharing(self) -> sparse.csr_array:
        return sparse.csr_array(self._linear_shares())

    @cached_property
    def _cooling(self) -> sparse.csr_array:
        """For an electron that stays an electron, whose small losses must not spread it out."""
        shares, near = self._linear_shares(), self._falls < self.step
        shares[near, 1:3] = cooling_shares(self._falls[near], self.step)
        shares[:, 0] = 0  # nothing has happened to what stays
        return sparse.csr_array(shares)

    def _linear_shares(self) -> Floats:
        above, fall = np.divmod(self._falls, self.step)
        lower = np.expm1(-fall) / np.expm1(-self.step)
        shares = np.zeros((len(above), self.offsets))
        for offset, number in ((above, 1 - lower), (above + 1, lower)):
            column = np.minimum(offset, self.offsets - 1).astype(np.int64)
            shares[np.arange(len(above)), column] += number * np.exp(-offset * self.step)
        return shares


def cooling_shares(fall: Floats, step: float) -> Floats:
    """The energy one and two steps down, for an electron that falls in ln E by less than one.

    The weights are Lagrange's, so that many small losses add up to a drift of second order.
    """
    loss, one, two = -np.expm1(-fall), -np.expm1(-step), -np.expm1(-2 * step)
    first = loss * (loss - two) / (one * (one - two))
    second = loss * (loss - one) / (two * (two - one))
    return np.stack([first * (1 - one), second * (1 - two)], axis=-1)
