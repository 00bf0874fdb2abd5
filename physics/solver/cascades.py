"""The photons and electrons that leave the lattice, and what their cascades bring to Earth."""

from collections.abc import Sequence

import numpy as np

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.electromagnetic.fold import Fold, Product
from nucascade.physics.electromagnetic.medium import LOWEST_ENERGY_EV
from nucascade.physics.electromagnetic.response import Response, share_left
from nucascade.physics.solver.lattice import Lattice, Weighting
from nucascade.physics.solver.operator import CASCADING_PDG


def surviving(response: Response, pdg: Ints, x: Floats, z: Floats) -> tuple[Floats, Floats]:
    """The share of each that a fold lets arrive as it is, and that which is left to fold."""
    mixed = response.mixtures(pdg, x, z)
    left = share_left(mixed.neutrino_share)
    return mixed.line * left / (1 - mixed.neutrino_share) * (x >= LOWEST_ENERGY_EV), left


class Handed:
    """A photon and an electron at each node and step, in the order [step, node, kind].

    Those that arrive as they are count apart, spread over their cell, or they would be a comb.
    """

    def __init__(self, response: Response, lattice: Lattice) -> None:
        self.response, self.shape = response, (len(lattice.middles), len(lattice.nodes_eV), 2)
        z, x, pdg = np.meshgrid(
            np.expm1(lattice.middles), lattice.covered_eV, CASCADING_PDG, indexing="ij"
        )
        self._particles = pdg.ravel(), x.ravel(), z.ravel()
        chances, self._left = surviving(response, *self._particles)
        self.surviving = chances.reshape(self.shape)

    def fold(
        self, edges_eV: Floats, products: Sequence[Product], power: int, weighting: Weighting | None
    ) -> Fold:
        return Fold(self.response, edges_eV, products, power, weighting, among=2, survivors=False)

    def scattered(
        self, fold: Fold, rows: Ints, energy_eV: Floats | float, group: Ints, groups: int
    ) -> Floats:
        """[group, product, bin], for these energies in some of the particles."""
        pdg, x, z = (column[rows] for column in self._particles)
        return fold(pdg, x, z, energy_eV * self._left[rows] / x, group, groups)
