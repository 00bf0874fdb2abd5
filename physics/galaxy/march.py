"""What a photon or electron of the halo brings to Earth, as the mean over a region of the sky.

Electrons cool where they are, with the shares C. Photons turn into pairs at the rate κ, which then
cool. So the response U of a photon from the distance s obeys dU/ds = (KC − κ) U, and that of an
electron is C U. One march outward serves a region: each shell's directions are sorted by their
field into a few groups.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from nucascade.physics.arrays import Floats
from nucascade.physics.electromagnetic.lattice import ELECTRON, PHOTON
from nucascade.physics.electromagnetic.rates import DEPTH_ENERGIES_EV
from nucascade.physics.electromagnetic.table import ResponseTable, packed_table
from nucascade.physics.galaxy.medium import KPC_CM, SUN_KPC, Galaxy
from nucascade.physics.galaxy.rates import LATTICE, GalacticRates
from nucascade.physics.regions import directions
from nucascade.physics.sources.halo import EDGE_CM, Halo

_GROUPS = 4
# Of `directions`, so many rings and azimuths become one.
_RINGS_AS_ONE, _AZIMUTHS_AS_ONE = 20, 4
_BESIDE = np.array([0.1, 0.25, 0.5, 0.8, 1.2, 1.7, 2.3, 3])
SHELLS_KPC = np.unique(
    [
        *(1e-3, 0.1, 0.3, 0.6, 1, 1.5, 2, 2.6, 3.3, 4.2, SUN_KPC),
        *(SUN_KPC - _BESIDE),
        *(SUN_KPC + _BESIDE),
        *np.geomspace(12.3, 1.001 * (EDGE_CM / KPC_CM + SUN_KPC), 22),
    ]
)
_LOG_NO_LINE = 50.0


class _Shell(NamedTuple):
    """Means over its directions."""

    cooled: Floats  # C, as [node, slot]
    absorbed: Floats  # κ per cm
    reborn: Floats  # KC per cm


def tabulate_galaxy(rates: GalacticRates, galaxy: Galaxy, halo: Halo) -> ResponseTable:
    """Its steps are distances in cm. Electrons have no line, and nothing makes neutrinos."""
    depths: list[Floats] = []

    def rows() -> Iterator[Floats]:
        for depth, photons, electrons in _march(_shells(rates, galaxy, halo)):
            depths.append(depth)
            both = np.zeros((len(photons), 2, photons.shape[1], 1))
            both[:, PHOTON, :, 0], both[:, ELECTRON, :, 0] = photons, electrons
            yield both.reshape(2 * len(photons), -1, 1)

    def log_depths() -> Floats:
        logs = np.log(DEPTH_ENERGIES_EV), np.log(LATTICE.nodes_eV)
        of_photons = np.array([np.interp(*logs, np.log(np.maximum(x, 1e-60))) for x in depths])
        return np.array([of_photons, *2 * [np.full(of_photons.shape, _LOG_NO_LINE)]])

    return packed_table(LATTICE, SHELLS_KPC * KPC_CM, rows(), log_depths)


def _march(shells: Iterator[_Shell]) -> Iterator[tuple[Floats, Floats, Floats]]:
    """At each shell the photons' depth, their U without those that survive, and the electrons'."""
    nodes = len(LATTICE.nodes_eV)
    diagonal, depth = (np.arange(nodes), np.arange(nodes) + 1), np.zeros(nodes)
    scattered, before = np.zeros((nodes, nodes + 1)), None

    def then(shares: Floats, onward: Floats) -> Floats:
        """Photons of these shares, each with this response. Those under the lattice stay there."""
        both = shares[:, 1:] @ onward
        both[:, 0] += shares[:, 0]
        return both

    for shell, length_cm in zip(shells, np.diff(SHELLS_KPC, prepend=0) * KPC_CM, strict=True):
        absorbed = ((before or shell).absorbed + shell.absorbed) / 2
        reborn = ((before or shell).reborn + shell.reborn) / 2
        # U′ = a U + (1 − a) M (U + U′)/2, with a = exp(−κ Δs) and M = KC/κ, is stable at any depth.
        lost = -np.expm1(-absorbed * length_cm)
        turned = reborn * (lost / np.maximum(absorbed, 1e-300))[:, None]
        surviving, depth = np.exp(-depth), depth + absorbed * length_cm
        mean = scattered / 2
        mean[diagonal] += (surviving + np.exp(-depth)) / 2
        known = (1 - lost)[:, None] * scattered + then(turned, mean)
        matrix = np.eye(nodes) - turned[:, 1:] / 2
        scattered = scipy.linalg.solve_triangular(matrix, known, lower=True, check_finite=False)
        scattered[np.abs(scattered) < 1e-80] = 0
        whole, before = scattered.copy(), shell
        whole[diagonal] += np.exp(-depth) * (depth < 150)
        yield depth, scattered, then(shell.cooled, whole)


def _shells(rates: GalacticRates, galaxy: Galaxy, halo: Halo) -> Iterator[_Shell]:
    """Electrons count by the halo's emission there, and photons by the column behind it."""
    angle, azimuth, weight = _patches(halo)
    shining = halo.shining(SHELLS_KPC[:, None] * KPC_CM, angle) + 1e-30
    columns = np.cumsum((shining * np.gradient(SHELLS_KPC)[:, None])[::-1], axis=0)[::-1]
    for distance_kpc, emitted, column in zip(SHELLS_KPC, shining, columns, strict=True):
        field_G, dust, stars = galaxy.at(distance_kpc, angle, azimuth)
        order = np.argsort(field_G, kind="stable")
        group = np.empty(len(order), dtype=np.intp)
        group[order] = _GROUPS * (np.cumsum(weight[order]) - weight[order] / 2)
        values = 1, np.log(field_G + 1e-30), dust, stars, emitted, column
        size, *sums = (np.bincount(group, weight * each) for each in values)
        places = (np.array(sums[:3])[:, size > 0] / size[size > 0]).T
        of_electrons, of_photons = (each[size > 0] / each.sum() for each in sums[3:])
        found = []
        for log_field, *light in places:
            cooled = rates.cooled(np.exp(log_field), *light)
            pairs = rates.absorbing(np.exp(log_field), *light)
            reborn = pairs[:, 1:] @ cooled
            reborn[:, 0] += pairs[:, 0]
            found.append((cooled, pairs.sum(axis=1), reborn))
        weights = of_electrons, of_photons, of_photons
        yield _Shell(*map(np.tensordot, weights, zip(*found, strict=True), [1] * 3))


def _patches(halo: Halo) -> tuple[Floats, Floats, Floats]:
    """The angle, azimuth and weight of each that is in view."""
    angle, azimuth, weight = directions(halo.view)
    shape = len(angle) // _RINGS_AS_ONE, _RINGS_AS_ONE, -1, _AZIMUTHS_AS_ONE
    total, angles, azimuths = (
        (weight * each).reshape(shape).sum(axis=(1, 3)).ravel()
        for each in (1, angle[:, None], azimuth)
    )
    seen = total > 0
    return angles[seen] / total[seen], azimuths[seen] / total[seen], total[seen]
