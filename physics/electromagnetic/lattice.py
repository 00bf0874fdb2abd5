"""The nodes in energy and in time on which the cascade is followed.

Energies are x = E/(1+z), which redshift leaves alone. A product is shared out among the sites
around it with Lagrange's weights, which keep its number and energy and do not spread it out.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.constants import ENERGY_LIMIT_EV, REDSHIFT_LIMIT

PHOTON, ELECTRON, NEUTRINO = 0, 1, 2

# A little under 1 MeV, so that no edge of the grid shows there.
FIRST_NODE_EV = 10**5.8
# Above this only every second site is a node: no spectrum there is as sharp as a TeV cut-off.
_SPARSE_FROM_EV = 1e15
# The growth of t in a step, against log10 t. It is least where cascades die out, past some Mpc.
_GROWTH = (-8, -6, -4, -3, -2, -0.3, 0.3), (0.45, 0.3, 0.22, 0.11, 0.085, 0.12, 0.5)
_POINTS_A_SITE = 3
_DECADES_OF_Y = 26


@dataclass(frozen=True)
class Lattice:
    """Sites even in ln x. A `refinement` of 2 halves every step, in energy and in time."""

    refinement: int = 1

    @cached_property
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
            growth = np.interp(np.log10(t), *_GROWTH)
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
        return np.asarray(
            -scipy.special.log_expit((self._panel_edges[1:] + self._panel_edges[:-1]) / 2)
        )

    @cached_property
    def _sharing(self) -> "scipy.sparse.csr_array":
        """Among four sites, or three for a product within a step of its parent."""
        return self._shares(near=(0, 1, 2))

    @cached_property
    def _cooling(self) -> "scipy.sparse.csr_array":
        """For an electron that stays one. Its small losses add up to a drift of third order."""
        moved = scipy.sparse.diags_array(np.minimum(np.arange(self.offsets), 1.0))
        return scipy.sparse.csr_array(self._shares(near=(0, 1, 2, 3)) @ moved)

    def _shares(self, near: tuple[int, ...]) -> "scipy.sparse.csr_array":
        above, fall = np.divmod(self._falls, self.step)
        shares = np.zeros((len(above), self.offsets))
        for chosen, stencil in ((above == 0, near), (above > 0, (-1, 0, 1, 2))):
            weights = lagrange_shares(fall[chosen], self.step * np.array(stencil))
            for down, weight in zip(stencil, weights, strict=True):
                column = np.minimum(above[chosen] + down, self.offsets - 1).astype(np.int64)
                shares[chosen, column] += weight * np.exp(-above[chosen] * self.step)
        return scipy.sparse.csr_array(shares)


def lagrange_shares(fall: Floats | float, site_falls: Floats) -> list[Floats]:
    """The energy that each site gets of one particle. All are given by their fall in ln E."""
    loss, losses = -np.expm1(-fall), -np.expm1(-site_falls)
    return [
        (1 - own) * np.prod([(loss - other) / (own - other) for other in losses if other != own], 0)
        for own in losses
    ]
