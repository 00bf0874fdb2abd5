"""The adjoint: what a primary of any species, energy and redshift adds to some sums at Earth.

It is made once. Any diffuse source is then a dot product.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.caching.machine_code import compiled
from nucascade.physics.constants import ENERGY_LIMIT_EV
from nucascade.physics.electromagnetic.fold import Product
from nucascade.physics.electromagnetic.response import Response
from nucascade.physics.solver.cascades import Handed, surviving
from nucascade.physics.solver.collisions import to_columns
from nucascade.physics.solver.flights import last_flights
from nucascade.physics.solver.injection import SITES_A_NODE, Injection, site_logs, site_step
from nucascade.physics.solver.lattice import (
    BORN,
    CARRIED,
    COLUMNS,
    NEUTRINOS,
    NEUTRON,
    PHOTON,
    Lattice,
    Weighting,
    projection,
)
from nucascade.physics.solver.operator import Operator, Transport
from nucascade.physics.solver.sweeps import sweep_back
from nucascade.physics.solver.yields import SPECIES_PDG, species_place
from nucascade.physics.sources.sampling.emission import Emission
from nucascade.physics.sources.spectrum import PDG_CODES, Spectrum

# The species of a yield that count as each messenger if they arrive untouched.
_UNTOUCHED = {"nu": [0, 1, 2], "photon": [3]}


class Sum(NamedTuple):
    """Σ weighting(E) over the "nu", "photon" or "nucleon" at Earth, between rising edges.

    Photons have a `response` of their own, since each region sees them through another Galaxy.
    """

    messenger: str
    edges_eV: Floats
    weighting: Weighting | None = None
    response: Response | None = None


class Adjoint:
    """The sums' bins lie in one row, as its cells. Their messengers must be propagated."""

    def __init__(self, transport: Transport, lattice: Lattice, sums: Sequence[Sum]) -> None:
        self._transport, self.lattice, self._sums = transport, lattice, sums
        ends = np.cumsum([0, *(len(each.edges_eV) - 1 for each in sums)])
        self.cells = [slice(*pair) for pair in pairwise(ends)]
        self._lows_eV = np.concatenate([each.edges_eV[:-1] for each in sums])
        largest = np.max([self._on_nodes(name) for name in (*_UNTOUCHED, "nucleon")], axis=(0, 1))
        self._scale = np.where(largest > 0, largest, 1)  # keeps single precision in range
        self._worth = self._swept_back()
        self._untouched = list(self._chances_on_sites())

    def of(self, emission: Emission, below_eV: Iterable[float]) -> dict[float, Floats]:
        """Per primary, as [step of emission, cell], from those emitted below each energy."""
        injection = Injection.of(emission, self.lattice)
        return {each: self._of(emission, injection.below(each), each) for each in below_eV}

    def _of(self, emission: Emission, injection: Injection, below_eV: float) -> Floats:
        found = _dot(injection.on_nodes(), self._worth) * self._scale
        for species, first_site, chances, matrix in self._untouched:
            arriving = injection.surviving(species, chances, first_site)
            _add_binned(found, arriving, matrix.indptr, matrix.indices, matrix.data)
        if 0 < emission.line_eV < below_eV:
            self._add_line(emission, found)
        return np.maximum(found, 0) * (self._lows_eV < emission.highest_eV)

    def _own(self, messenger: str, response: Response | None = None) -> Iterator[tuple[Sum, slice]]:
        for each, cells in zip(self._sums, self.cells, strict=True):
            if each.messenger == messenger and response in (None, each.response):
                yield each, cells

    def _kinds(self) -> list[tuple[str, Response | None]]:
        """Of the sums that an untouched primary adds to."""
        own = (each for each in self._sums if each.messenger in _UNTOUCHED)
        return list(dict.fromkeys((each.messenger, each.response) for each in own))

    def _projected(
        self, messenger: str, edges_eV: Floats, power: int = 0, response: Response | None = None
    ) -> Floats:
        """`projection` onto all cells."""
        matrix = np.zeros((len(edges_eV) - 1, len(self._lows_eV)))
        for each, cells in self._own(messenger, response):
            matrix[:, cells] = projection(edges_eV, each.edges_eV, power, each.weighting).toarray()
        return matrix

    def _on_nodes(self, messenger: str, response: Response | None = None) -> Floats:
        return self._projected(messenger, self.lattice.edges_eV[::-1], 0, response)[::-1]

    def _swept_back(self) -> NDArray[np.float32]:
        """[step, node, species, cell] for one eV, without the primary's own untouched arrival."""
        transport, lattice, scale = self._transport, self.lattice, self._scale
        steps, nodes, cells = len(lattice.lengths), len(lattice.nodes_eV), len(scale)
        value, untouched = np.zeros((2, nodes, CARRIED, cells))
        untouched[:, :NEUTRINOS] = (self._on_nodes("nu") / scale)[:, None]
        value[:, NEUTRON] = self._on_nodes("nucleon") / scale
        operator, columns = (
            Operator(transport, lattice),
            to_columns(transport.universe.oscillation.overlap),
        )
        found = np.zeros((steps, nodes, len(SPECIES_PDG), cells), dtype=np.float32)
        leaving = zip(self._of_cascades(), self._of_protons(), strict=True)
        for step, ((cascaded, direct), born) in zip(reversed(range(steps)), leaving, strict=True):
            scattered = np.zeros((nodes, COLUMNS, cells))
            scattered[:, PHOTON:BORN], scattered[:, BORN] = cascaded / scale, born / scale
            worth = scattered.astype(np.float32)
            worth[:, PHOTON] += direct / scale
            worth[worth < 1e-17] = 0
            sweep_back(tuple(operator.step(step)), value, untouched, worth, scattered)
            found[step] = columns @ scattered
        found[np.abs(found) < 1e-36] = 0
        return found

    def _of_cascades(self) -> Iterator[tuple[Floats, Floats]]:
        """From Earth outward: [node, γ or e, cell] of cascades, and of untouched photons."""
        lattice, count, width = self.lattice, 2 * len(self.lattice.nodes_eV), len(self._lows_eV)
        views = [
            (Handed(each, lattice), self._on_nodes("photon", each))
            for _, each in self._kinds()
            if each
        ]
        folds = []
        # Binning the table's rows costs most, so the sums of one weighting share a fold.
        for handed, _ in views:
            own = list(self._own("photon", handed.response))
            for weighting in dict.fromkeys(each.weighting for each, _ in own):
                alike = [pair for pair in own if pair[0].weighting is weighting]
                edges_eV = np.unique(np.concatenate([each.edges_eV for each, _ in alike]))
                into = np.zeros((len(edges_eV) - 1, width))
                for each, cells in alike:
                    into[:, cells] = np.diff(each.edges_eV > edges_eV[:-1, None])
                reach = int(np.searchsorted(-lattice.edges_eV, -edges_eV[0]))
                folds.append(
                    (handed, handed.fold(edges_eV, [Product.PHOTON], 0, weighting), into, reach)
                )
        for step in reversed(range(len(lattice.lengths))):
            cascaded, direct = np.zeros((count, width)), np.zeros((count // 2, width))
            for handed, fold, into, reach in folds:
                rows = np.arange(min(2 * reach, count))
                found = handed.scattered(fold, step * count + rows, 1.0, rows, len(rows))
                cascaded[: len(rows)] += found[:, 0] @ into
            for handed, on_nodes in views:
                direct += handed.surviving[step, :, :1] * on_nodes
            yield cascaded.reshape(count // 2, 2, width), direct

    def _of_protons(self) -> Iterator[Floats | float]:
        """From Earth outward: [node, cell] of their last flights."""
        paths, lattice, nodes = self._transport.paths, self.lattice, len(self.lattice.nodes_eV)
        if paths is None or not any(self._own("nucleon")):
            yield from [0.0] * len(lattice.lengths)
            return
        edges_eV, energy = last_flights(paths, lattice)
        matrix = self._projected("nucleon", edges_eV)
        for step in reversed(range(len(lattice.lengths))):
            yield energy[step * nodes : (step + 1) * nodes] @ matrix

    def _chances_on_sites(self) -> Iterator[tuple[int, int, Floats, csr_array]]:
        """For each untouched species: its first site, its chances to arrive, and their cells."""
        lattice = self.lattice
        logs = site_logs(lattice, SITES_A_NODE * (len(lattice.nodes_eV) + 1) + 1)
        edges_eV = np.exp(logs - site_step(lattice) / 2)
        for messenger, response in self._kinds():
            matrix = self._projected(messenger, edges_eV, 1, response)
            if not len(lit := np.flatnonzero(matrix.any(axis=1))):
                continue
            sites = slice(lit[0], lit[-1] + 1)
            z, x = np.meshgrid(np.expm1(lattice.middles), np.exp(logs[sites]), indexing="ij")
            chances = self._chances(response, x.ravel(), z.ravel())
            for species, own in zip(_UNTOUCHED[messenger], chances, strict=True):
                yield species, int(lit[0]), own.reshape(x.shape), csr_array(matrix[sites].T)

    def _chances(self, response: Response | None, x: Floats, z: Floats) -> Floats:
        """To arrive untouched, as [flavour, particle]; or with a response, for photons."""
        transport, x = self._transport, np.minimum(x, ENERGY_LIMIT_EV / (1 + z))
        if response is None:
            depths = transport.depth([[1], [2], [3]], x, z)
            return np.asarray(transport.universe.oscillation.overlap @ np.exp(-depths))
        return surviving(response, np.full(len(x), 22), x, z)[0][None]

    def _add_line(self, emission: Emission, found: Floats) -> None:
        """By the emission's own quadrature, since a line may lie right beside a threshold."""
        line = replace(
            emission, spectrum=Spectrum(line_eV=emission.line_eV, line=emission.spectrum.line)
        )
        for messenger, response in self._kinds():
            own, species = list(self._own(messenger, response)), _UNTOUCHED[messenger]
            edges_eV = np.unique(np.concatenate([each.edges_eV for each, _ in own]))
            nodes = line.arriving(edges_eV, PDG_CODES[np.isin(species_place(PDG_CODES), species)])
            chances = self._chances(response, nodes.arrival_eV, nodes.redshift)
            kind: Ints = species_place(nodes.pdg) - species[0]
            number = nodes.number * chances[kind, np.arange(len(kind))]
            step = np.searchsorted(-self.lattice.times, -np.log1p(nodes.redshift)) - 1
            for each, cells in own:
                place = np.searchsorted(each.edges_eV, nodes.arrival_eV, side="right") - 1
                kept = (place >= 0) & (place < len(each.edges_eV) - 1)
                weight = each.weighting(nodes.arrival_eV[kept]) if each.weighting else 1
                np.add.at(found[:, cells], (step[kept], place[kept]), number[kept] * weight)


@compiled
def _dot(energy_eV: Floats, worth: NDArray[np.float32]) -> Floats:
    steps, nodes, kinds, cells = worth.shape
    found = np.zeros((steps, cells))
    for step in range(steps):
        into = found[step]
        for node in range(nodes):
            for kind in range(kinds):
                own = energy_eV[step, node, kind]
                if own > 1e-200:
                    row = worth[step, node, kind]
                    for cell in range(cells):
                        into[cell] += own * row[cell]
    return found


@compiled
def _add_binned(found: Floats, numbers: Floats, starts: Ints, sites: Ints, values: Floats) -> None:
    """Times a sparse matrix [cell, site]. scipy would first copy the numbers."""
    for step in range(len(found)):
        own = numbers[step]
        for cell in range(found.shape[1]):
            total = 0.0
            for entry in range(starts[cell], starts[cell + 1]):
                total += values[entry] * own[sites[entry]]
            found[step, cell] += total
