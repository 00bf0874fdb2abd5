"""A source's emission on the lattice."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.ndimage import correlate1d

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.caching.machine_code import compiled
from nucascade.physics.solver.lattice import Lattice
from nucascade.physics.solver.yields import SPECIES_PDG, species_place
from nucascade.physics.sources.sampling.emission import Emission
from nucascade.physics.sources.spectrum import PDG_CODES, gauss_points

SITES_A_NODE = 8

# From PDG codes, energies at emission and redshifts, which broadcast: a factor on those primaries.
Factor = Callable[[Ints, Floats, Floats], Floats]


def site_step(lattice: Lattice) -> float:
    return lattice.step / SITES_A_NODE


def site_logs(lattice: Lattice, count: int) -> Floats:
    """Rising values of ln E. The lowest node has the site `SITES_A_NODE`."""
    sites = np.arange(count) - SITES_A_NODE
    return np.asarray(np.log(lattice.nodes_eV[-1]) + site_step(lattice) * sites)


@dataclass(frozen=True, eq=False)
class Injection:
    """The primaries by step and by fine sites of their energy, with species as in a yield.

    In a step, redshift moves them down by `shifts` sites, or by a few more: by each with a weight.
    """

    lattice: Lattice
    continuum: Floats  # [step, or one row for all; species; site]
    line_eV: float
    line: Floats  # [species]
    shifts: Ints  # [step]
    weights: Floats  # [step, further shift]

    @classmethod
    def of(cls, emission: Emission, lattice: Lattice) -> Self:
        shifts, weights = _redshifting(emission, lattice)
        count = SITES_A_NODE * (len(lattice.nodes_eV) + 2) + int(shifts[0]) + weights.shape[1]
        line = np.bincount(species_place(PDG_CODES), emission.spectrum.line).astype(float)
        continuum = _continuum(emission, lattice, site_logs(lattice, count))
        return cls(lattice, continuum, emission.line_eV, line, shifts, weights)

    def scaled(self, factor: Factor) -> Self:
        """The factor may depend on the redshift only if the spectrum does."""
        z = np.expm1(self.lattice.middles[-len(self.continuum) :])
        energy_eV = np.exp(site_logs(self.lattice, self.continuum.shape[2]))
        step, species, site = np.nonzero(self.continuum)
        continuum, line, lit = self.continuum.copy(), self.line.copy(), np.flatnonzero(self.line)
        continuum[step, species, site] *= factor(SPECIES_PDG[species], energy_eV[site], z[step])
        line[lit] *= factor(SPECIES_PDG[lit], np.full(len(lit), self.line_eV), np.zeros(len(lit)))
        return replace(self, continuum=continuum, line=line)

    def below(self, energy_eV: float) -> Self:
        """Those that are emitted with less."""
        if energy_eV == np.inf:
            return self
        kept = site_logs(self.lattice, self.continuum.shape[2]) < np.log(energy_eV)
        line = self.line * (self.line_eV < energy_eV)
        return replace(self, continuum=self.continuum * kept, line=line)

    def on_nodes(self) -> Floats:
        """The energy x per primary, as [step, node, species]."""
        lattice, numbers = self.lattice, self.continuum
        if lattice.line:
            energy_eV = np.zeros((len(self.shifts), len(lattice.nodes_eV), len(self.line)))
            energy_eV[0, 0] = self.line * lattice.nodes_eV[0]
            return energy_eV
        if self.line.any():
            logs = site_logs(lattice, numbers.shape[2])
            near = np.maximum(1 - np.abs(logs - np.log(self.line_eV)) / site_step(lattice), 0)
            numbers = numbers + np.outer(self.line, near)
        # Two nodes share each particle, keeping its number and energy.
        ratio = np.exp(site_step(lattice) * np.arange(-SITES_A_NODE, SITES_A_NODE + 1))
        hat = np.interp(ratio, [ratio[0], 1, ratio[-1]], [0, 1, 0])
        smooth = correlate1d(numbers, hat, axis=2, mode="constant")
        return _at_nodes(smooth, self.shifts, self.weights, lattice.nodes_eV)

    def surviving(self, species: int, chances: Floats, first_site: int) -> Floats:
        """[step, site of x]: the continuum's number, times these chances of each to arrive."""
        numbers = np.ascontiguousarray(self.continuum[:, species])
        return _redshifted(numbers, self.shifts + first_site, self.weights, chances)


def _redshifting(emission: Emission, lattice: Lattice) -> tuple[Ints, Floats]:
    times, steps = lattice.times[::-1], len(lattice.lengths)
    if emission.history is None:
        t, number, step = lattice.times[:1], np.ones(1), np.zeros(1, dtype=np.intp)
    else:
        own = np.log1p(emission.redshifts)
        cells = np.union1d(np.union1d(own, times[times < own[-1]]), emission.history.log_stretch)
        t, widths = (each.ravel() for each in gauss_points(cells[cells <= times[-1]], 2))
        number, step = widths * emission.history_at(t), steps - np.searchsorted(times, t)
    shifts = (lattice.times[1:] / site_step(lattice)).astype(np.int64)
    further, part = np.divmod(t / site_step(lattice) - shifts[step], 1)
    width = int(further.max()) + 2
    cell = step * width + further.astype(np.intp)
    weights = np.bincount(cell, number * (1 - part), steps * width)
    weights += np.bincount(cell + 1, number * part, steps * width)
    return shifts, weights.reshape(steps, width).astype(float)


def _continuum(emission: Emission, lattice: Lattice, logs: Floats) -> Floats:
    rows = len(lattice.lengths) if emission.evolving else 1
    numbers = np.zeros((rows, len(SPECIES_PDG), len(logs)))
    if emission.range_eV is None:
        return numbers
    half, ends = site_step(lattice) / 2, np.log(emission.range_eV)
    low, high = (np.clip(logs + side, *ends) for side in (-half, half))
    sites = np.flatnonzero(high > low)
    if not len(sites):
        return numbers
    inside, widths = slice(sites[0], sites[-1] + 1), (high - low)[sites]
    # A spectrum that evolves is averaged over the step, and any other over its sites.
    times = gauss_points(np.minimum(lattice.times, np.log1p(emission.redshifts[-1])), 2)[0]
    places = [0.5] if emission.evolving else np.arange(0.125, 1, 0.25)
    points = (low[sites] + np.outer(places, widths)).ravel()
    for alike in emission.alike(emission.species):
        values = emission.shape(alike[0], times.ravel(), points).reshape(rows, -1, len(sites))
        mean = values.mean(axis=1) * widths
        for species, count in enumerate(np.bincount(species_place(PDG_CODES[alike]))):
            if count:
                numbers[:, species, inside] += count * mean
    return numbers


@compiled
def _at_nodes(numbers: Floats, shifts: Ints, weights: Floats, nodes_eV: Floats) -> Floats:
    nodes, kinds = len(nodes_eV), numbers.shape[1]
    energy_eV = np.zeros((len(shifts), nodes, kinds))
    for step in range(len(shifts)):
        own = numbers[min(step, len(numbers) - 1)]
        for further in range(weights.shape[1]):
            weight = weights[step, further]
            if weight != 0:
                for node in range(nodes):
                    site = SITES_A_NODE * (nodes - node) + shifts[step] + further
                    for kind in range(kinds):
                        energy_eV[step, node, kind] += weight * nodes_eV[node] * own[kind, site]
    return energy_eV


@compiled
def _redshifted(numbers: Floats, shifts: Ints, weights: Floats, chances: Floats) -> Floats:
    found = np.zeros(chances.shape)
    for step in range(len(shifts)):
        into, chance = found[step], chances[step]
        for further in range(weights.shape[1]):
            weight = weights[step, further]
            if weight != 0:
                own = numbers[min(step, len(numbers) - 1), shifts[step] + further :]
                for site in range(len(into)):
                    into[site] += weight * chance[site] * own[site]
    return found
