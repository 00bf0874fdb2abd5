"""The cascade's own rates in any mix of the Galaxy's lights and in any field, as matrices.

A matrix is a rate per cm times a share of the energy, as [node, slot]. Slot 0 is all that lies
under the lattice, and slot n + 1 is node n.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import FINE_STRUCTURE, HBAR_C_EV_CM
from nucascade.physics.electromagnetic.cross_sections import CRITICAL_FIELD_G, ELECTRON_EV
from nucascade.physics.electromagnetic.lattice import ELECTRON, NEUTRINO, PHOTON, Lattice
from nucascade.physics.electromagnetic.medium import CascadeMedium
from nucascade.physics.electromagnetic.processes import NAMES
from nucascade.physics.electromagnetic.transfer import Transfer
from nucascade.physics.galaxy.medium import LIGHTS

LATTICE = Lattice()

# The rest make neutrinos or need gas, and take under a thousandth of the energy here.
_PROCESSES = {"pair", "double_pair", "inverse_compton", "triplet", "synchrotron"}
_FIELDS_G = np.geomspace(1e-9, 1e-3, 37)


class GalacticRates(NamedTuple):
    """An electron's rates are as [photon or electron that it makes, node, slot]."""

    pairs: Floats  # [light, node, slot]
    on_light: Floats  # [light, ...]
    in_field: NDArray[np.float32]  # [one of `_FIELDS_G`, ...], over B²

    def absorbing(self, field_G: float, dust: float, stars: float) -> Floats:
        """From photons to their pairs."""
        pairs = np.tensordot([1, dust, stars], self.pairs, 1)
        nodes_eV, nodes = LATTICE.nodes_eV, np.arange(len(pairs))
        # In the field, a photon turns into two equal halves.
        slot, up = np.divmod(np.interp(np.log(nodes_eV / 2), np.log(nodes_eV), nodes + 1), 1)
        rate = conversion_per_cm(nodes_eV, field_G)
        pairs[nodes, slot.astype(np.intp)] += rate * (1 - up)
        pairs[nodes, slot.astype(np.intp) + 1] += rate * up
        return np.asarray(pairs)

    def cooled(self, field_G: float, dust: float, stars: float) -> Floats:
        """The shares of an electron's energy in the photons that it has made once it has cooled."""
        rates = np.tensordot([1, dust, stars], self.on_light, 1)
        if field_G > 0:
            place = np.interp(np.log(field_G), np.log(_FIELDS_G), np.arange(len(_FIELDS_G)))
            rung = min(int(place), len(_FIELDS_G) - 2)
            weights = field_G**2 * np.array([rung + 1 - place, place - rung])
            rates += np.tensordot(weights, self.in_field[rung : rung + 2], 1)
        photons, electrons = rates
        balance = np.diag(rates.sum(axis=(0, 2))) - electrons[:, 1:]
        photons[:, 0] += electrons[:, 0]
        return np.asarray(
            scipy.linalg.solve_triangular(balance, photons, lower=True, check_finite=False)
        )


def conversion_per_cm(energy_eV: Floats, field_G: float) -> Floats:
    """γ → e⁺e⁻ in a field of any direction: Erber, Rev. Mod. Phys. 38, 626."""
    field = field_G * np.sqrt(2 / 3) / CRITICAL_FIELD_G
    chi = np.maximum(field * energy_eV / (2 * ELECTRON_EV), 1e-2)
    bessel = scipy.special.kv(1 / 3, 2 / (3 * chi))
    return np.asarray(0.08 * FINE_STRUCTURE * ELECTRON_EV / HBAR_C_EV_CM * field / chi * bessel**2)


def tabulate_rates() -> tuple[NDArray[Any], ...]:
    transfer = Transfer(CascadeMedium(magnetic_field_G=1.0), LATTICE, frozenset(NAMES) - _PROCESSES)

    def of_electrons(moved: Floats) -> Floats:
        return np.moveaxis(moved[:, ELECTRON, :, :NEUTRINO], -1, 0)

    lit = [transfer.per_cm(0, CascadeMedium(fields=light)) for light in LIGHTS]
    in_field = [
        of_electrons(transfer.per_cm(0, CascadeMedium(fields=(), magnetic_field_G=each))) / each**2
        for each in _FIELDS_G.tolist()
    ]
    return GalacticRates(
        np.array([moved[:, PHOTON, :, ELECTRON] for moved in lit]),
        np.array(list(map(of_electrons, lit))),
        np.array(in_field, dtype=np.float32),
    )
