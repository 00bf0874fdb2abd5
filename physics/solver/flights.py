"""The last flight of each proton, along its true path, since the lattice smears pair loss."""

from typing import NamedTuple

import numpy as np
import scipy

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import ENERGY_LIMIT_EV
from nucascade.physics.final_states.neutron import PROTON
from nucascade.physics.nucleons.paths import Paths
from nucascade.physics.solver.lattice import Lattice

_PIECES_A_CELL, _BINS_A_DECADE = 2, 100
_OPAQUE = 30.0


class LastFlights(NamedTuple):
    """`energy` is what arrives in each fine bin of one eV that is born at [step × node]."""

    edges_eV: Floats
    energy: "scipy.sparse.csr_array"


def last_flights(paths: Paths, lattice: Lattice) -> LastFlights:
    nodes, fine = len(lattice.nodes_eV), np.log(10) / _BINS_A_DECADE
    # The edges and middles of the pieces, rising.
    logs = np.log(
        np.geomspace(lattice.edges_eV[-1], lattice.edges_eV[0], 2 * _PIECES_A_CELL * nodes + 1)
    )
    depths, arrivals = _ways(paths, lattice, logs)
    step, piece = np.nonzero(depths[:, 1::2] < _OPAQUE)
    middle = step, 2 * piece + 1
    brought = np.exp(arrivals[middle] - logs[2 * piece + 1] - depths[middle]) / _PIECES_A_CELL
    ends = np.sort([arrivals[step, 2 * piece], arrivals[step, 2 * piece + 2]], axis=0)
    lowest = np.floor(logs[0] / fine)
    low, high = np.maximum(ends / fine - lowest, 0) + np.array([[1e-9], [2e-9]])

    counts = (high.astype(np.intp) - low.astype(np.intp)) + 1
    own = np.repeat(np.arange(len(counts)), counts)
    bins = low.astype(np.intp)[own] + np.arange(len(own)) - (np.cumsum(counts) - counts)[own]
    share = (np.minimum(high[own], bins + 1) - np.maximum(low[own], bins)) / (high - low)[own]
    rows = (step * nodes + nodes - 1 - piece // _PIECES_A_CELL)[own]
    count = int(logs[-1] / fine - lowest) + 2
    energy = scipy.sparse.csr_array(
        (share * brought[own], (rows, bins)), shape=(len(depths) * nodes, count)
    )
    return LastFlights(10 ** ((lowest + np.arange(count + 1)) / _BINS_A_DECADE), energy)


def _ways(paths: Paths, lattice: Lattice, logs: Floats) -> tuple[Floats, Floats]:
    """The depth to Earth and ln x there, as [step of birth, ln x at birth]."""
    times = np.append(lattice.middles, 0)
    depths, arrivals = np.zeros((2, len(times), len(logs)))
    arrivals[-1], pdg = logs, np.full(len(logs), PROTON)
    for step in reversed(range(len(times) - 1)):
        z, until_z = np.expm1(times[step : step + 2])
        start_eV = np.minimum(np.exp(logs), ENERGY_LIMIT_EV / (1 + z))
        flown = paths.fly(pdg, start_eV, z + 0 * logs, until_z=until_z, until_depth=_OPAQUE)
        onward = logs - flown.loss
        depths[step] = np.minimum(flown.depth + np.interp(onward, logs, depths[step + 1]), _OPAQUE)
        arrivals[step] = np.interp(onward, logs, arrivals[step + 1])
    return depths[:-1], arrivals[:-1]
