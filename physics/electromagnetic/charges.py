"""Electrons less positrons at Earth. A cascade makes pairs, so this is its parent's own charge."""

from collections.abc import Callable

import numpy as np

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.electromagnetic.fold import Fold, Product
from nucascade.physics.electromagnetic.response import Response

# The tables keep energy and not number, and leave out what holds under a millionth of it.
_LEAST_FOUND = 0.1


class NetCharge:
    """Arguments are those of `Fold`. `own` is the response that follows only the parent."""

    def __init__(
        self,
        whole: Response,
        own: Response,
        edges_eV: Floats,
        weighting: Callable[[Floats], Floats] | None,
        neutrinos_recorded: bool,
    ) -> None:
        self._whole, self._recorded, electrons = whole, neutrinos_recorded, [Product.ELECTRON]
        self._folds = [
            (
                Fold(response, np.array([0, np.inf]), electrons, 0, None, False, among=8),
                Fold(response, edges_eV, electrons, 0, weighting, False, among=8),
            )
            for response in (own, whole)
        ]

    def __call__(
        self, pdg: Ints, x: Floats, z: Floats, weight: Floats, group: Ints, groups: int
    ) -> Floats:
        """[group, bin]. A parent that has cooled out of sight is taken as any of the leptons."""
        charge = np.sign(pdg) * weight
        if self._recorded:
            charge = charge / (1 - self._whole.neutrino_share(pdg, x, z))
        net: Floats | float = 0.0
        rows = np.arange(len(x))
        for count, fold in self._folds:
            particles, each = (pdg[rows], x[rows], z[rows]), np.arange(len(rows))
            found = count(*particles, np.ones(len(rows)), each, len(rows))[:, 0, 0]
            shares = np.where(found > _LEAST_FOUND, charge[rows] / np.maximum(found, 1e-300), 0)
            net = net + fold(*particles, shares, group[rows], groups)[:, 0]
            rows = rows[found <= _LEAST_FOUND]
        return np.asarray(net)
