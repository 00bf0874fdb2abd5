"""The nodes in x = E/(1+z) and the steps in t = ln(1+z) on which the equations are solved."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import ENERGY_LIMIT_EV
from nucascade.physics.sources.halo import EDGE_CM, SUN_CM

PER_DECADE = 20
# The columns of the state: three mass states, and the nucleons. Each includes its antiparticle.
NEUTRINOS, PROTON, NEUTRON, CARRIED = 3, 3, 4, 5
# Products that leave the lattice as they are made. `BORN` counts new protons once more.
PHOTON, ELECTRON, BORN, COLUMNS = 5, 6, 7, 8

_LONGEST_STEP, _SHORTEST_STEP, _GROWTH = 0.04, 1e-7, 0.25

# Steps end at the halo's edge, and crowd about the Galactic centre.
_OF_THE_HALO = np.append((SUN_CM * np.array([0.88, 0.97, 1, 1.03, 1.12])) / (EDGE_CM + SUN_CM), 1)

Weighting = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Lattice:
    """Both `edges_eV` and `times` fall. Nothing is emitted above `highest_eV`.

    With `line`, all primaries have one energy at Earth, which is that of the first node.
    """

    edges_eV: Floats
    times: Floats
    highest_eV: float
    per_decade: int
    line: bool

    @classmethod
    def covering(
        cls,
        range_eV: tuple[float, float],
        redshift_max: float,
        *,
        halo_redshift: float = 0.0,
        point: bool = False,
        line: bool = False,
        per_decade: int = PER_DECADE,
    ) -> Self:
        """A `point` emits in a first step of no length."""
        top = math.log10(range_eV[1] / (1 + redshift_max * point)) * per_decade
        top = top + 0.5 if line else math.ceil(top) + 1
        cells = max(math.ceil(top - math.log10(range_eV[0]) * per_decade), per_decade)
        edges_eV = 10 ** ((top - np.arange(cells + 1)) / per_decade)
        times = _times(math.log1p(redshift_max), point=point)
        if 0 < halo_redshift < redshift_max:
            times = np.union1d(times, np.log1p(halo_redshift * _OF_THE_HALO))
        times = np.append(times, times[-1:]) if point else times
        return cls(edges_eV, times[::-1].copy(), range_eV[1], per_decade, line)

    @property
    def step(self) -> float:
        """In ln x."""
        return math.log(10) / self.per_decade

    @cached_property
    def nodes_eV(self) -> Floats:
        return np.asarray(np.sqrt(self.edges_eV[1:] * self.edges_eV[:-1]))

    @cached_property
    def covered_eV(self) -> Floats:
        """The nodes, within the limit of the tables."""
        return np.minimum(self.nodes_eV, ENERGY_LIMIT_EV)

    @cached_property
    def middles(self) -> Floats:
        return np.asarray((self.times[1:] + self.times[:-1]) / 2)

    @cached_property
    def lengths(self) -> Floats:
        return -np.diff(self.times)

    def first_node(self, t: float) -> int:
        """No node above this one holds anything at t."""
        reach_eV = self.highest_eV * math.exp(1.5 * self.step - t)
        return int(np.searchsorted(-self.nodes_eV, -reach_eV))


def _times(end: float, *, point: bool) -> Floats:
    """Steps shrink towards Earth, from near which alone some particles come, and to a point."""
    longest, times = _LONGEST_STEP * min(1, end / 2), [0.0, min(_SHORTEST_STEP, end / 10)]
    while (t := times[-1]) < end:
        to_source = _GROWTH * (end - t) + longest / 20 if point else math.inf
        times.append(t + min(longest, _GROWTH * t, to_source))
    return np.array([*times[:-1], end])


def projection(
    cell_edges_eV: Floats, edges_eV: Floats, power: int = 0, weighting: Weighting | None = None
) -> "scipy.sparse.csr_array":
    """[cell, bin]: Σ E^power · weighting(E) for one eV that is spread evenly in ln E over a cell.

    Both sets of edges rise. A cell of no width is a line, and lies in the bin that holds it.
    """
    low, high = cell_edges_eV[:-1], cell_edges_eV[1:]
    cuts = np.union1d(cell_edges_eV, edges_eV.clip(low[0], high[-1]))
    cell, lines = np.searchsorted(low, cuts[:-1], side="right") - 1, np.flatnonzero(low == high)
    share = np.append(np.log(cuts[1:] / cuts[:-1]) / np.log(high / low)[cell], np.ones(len(lines)))
    energy_eV = np.append(np.sqrt(cuts[1:] * cuts[:-1]), low[lines])
    place = np.searchsorted(edges_eV, np.append(cuts[:-1], low[lines]), side="right") - 1
    inside = (place >= 0) & (place < len(edges_eV) - 1)
    values = share[inside] * energy_eV[inside] ** (power - 1.0)
    if weighting is not None:
        values *= weighting(np.clip(energy_eV[inside], *edges_eV[[0, -1]]))
    places = np.append(cell, lines)[inside], place[inside]
    return scipy.sparse.csr_array((values, places), shape=(len(low), len(edges_eV) - 1))
