"""Turn photons and electrons at their birth into binned sums over what reaches Earth."""

from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import Any

import numpy as np

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.caching.machine_code import compiled
from nucascade.physics.electromagnetic.medium import LOWEST_ENERGY_EV
from nucascade.physics.electromagnetic.response import Response
from nucascade.physics.electromagnetic.table import Spectra, read_spectrum

_BINNED_VALUES = 2**24  # that the folds of one query keep, at most
_PARTICLES_AT_ONCE = 2**14
_PIECES_A_CELL = 4
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


class Product(IntEnum):
    PHOTON = 0
    ELECTRON = 1  # of either charge
    NEUTRINO = 2
    BELOW = 3  # anything under 1 MeV


class Fold:
    """Sums of E^power · weighting(E) over the particles at Earth, in bins [low, high) of E.

    `BELOW` has no spectrum. It is given in the first bin, if that starts at 0 and energy is summed.
    If a cascade's neutrinos are recorded, the other products are scaled to make up the whole.
    """

    def __init__(
        self,
        response: Response,
        edges_eV: Floats | Sequence[float],
        products: Sequence[Product] = (Product.PHOTON,),
        power: float = 0,
        weighting: Callable[[Floats], Floats] | None = None,
        neutrinos_recorded: bool = True,
        among: int = 1,
        survivors: bool = True,
    ) -> None:
        """It shares its memory `among` so many folds. `survivors` are those that met nothing."""
        self._survivors = survivors
        options = edges_eV, products, power, weighting, neutrinos_recorded, among, survivors
        self._of_galaxy = response.galaxy and Fold(response.galaxy, *options)
        self._response, self._edges_eV = response, np.array(edges_eV, dtype=float)
        self._products, self._power, self._weighting = list(products), power, weighting
        self._neutrinos_recorded = neutrinos_recorded
        if len(self._edges_eV) < 2 or not np.all(self._edges_eV[1:] >= self._edges_eV[:-1]):
            raise ValueError("the edges of bins must rise")
        sums_below = self._edges_eV[0] <= 0 and power == 1 and weighting is None

        # Each product that can hold anything gets a block of columns: the bins, and one above them.
        empty = [Product.NEUTRINO] * neutrinos_recorded + [Product.BELOW] * (not sums_below)
        self._filled = [each for each in Product if each in products and each not in empty]
        self._blocks = np.array(
            [self._filled.index(o) if o in self._filled else -1 for o in Product]
        )
        self._projection = self._project()
        columns = max(len(self._filled), 1) * len(self._edges_eV)
        capacity = min(len(response.table.row_sums), max(_BINNED_VALUES // among // columns, 1))
        self._binned = np.empty((capacity, len(self._filled), len(self._edges_eV)))
        self._held = np.full((capacity, 2), -1)  # which row lies there, and how many bins it fills

    def __call__(
        self,
        pdg: Ints,
        arrival_energy_eV: Floats,
        z: Floats,
        weight: Floats,
        group: Ints,
        groups: int,
    ) -> Floats:
        """The sums for these particles, as [group, product, bin]."""
        group = np.asarray(group, dtype=np.int64)
        if len(group) and not 0 <= group.min() <= group.max() < groups:
            raise ValueError("a group's number is out of range")
        columns = [
            np.asarray(pdg),
            *(np.asarray(c, dtype=float) for c in (arrival_energy_eV, z, weight)),
        ]
        if any(column.shape != group.shape for column in columns):
            raise ValueError("the columns differ in length")
        if self._of_galaxy and (near := columns[2] < self._response.halo_redshift).any():
            (pdg, x, z, weight), far = columns, ~near
            sums = self._of_galaxy(pdg[near], x[near], z[near], weight[near], group[near], groups)
            return (
                sums + self(pdg[far], x[far], z[far], weight[far], group[far], groups)
                if far.any()
                else sums
            )
        sums = np.zeros((groups, len(self._filled), len(self._edges_eV) - 1))
        for start in range(0, len(group), _PARTICLES_AT_ONCE):
            batch = slice(start, start + _PARTICLES_AT_ONCE)
            self._add(sums, np.ascontiguousarray(group[batch]), *(c[batch] for c in columns))
        if self._filled == self._products:
            return sums
        asked = np.zeros((groups, len(self._products), sums.shape[2]))
        for place, product in enumerate(self._products):
            if product in self._filled:
                asked[:, place] = sums[:, self._blocks[product]]
        return asked

    def _add(
        self, sums: Floats, group: Ints, pdg: Ints, energy_eV: Floats, z: Floats, weight: Floats
    ) -> None:
        table, mixed = self._response.table, self._response.mixtures(pdg, energy_eV, z)
        brought_eV = weight * energy_eV
        if self._neutrinos_recorded:
            brought_eV /= 1 - mixed.neutrino_share
        soft = energy_eV < LOWEST_ENERGY_EV
        own_bin = np.searchsorted(self._edges_eV, energy_eV, side="right") - 1
        own_bin[soft] = 0
        mixed.shares[soft] = 0
        line_block = self._blocks[np.where(soft, Product.BELOW, pdg != 22)]
        line_block[(own_bin < 0) | (own_bin == sums.shape[2])] = -1
        line = np.where(soft, 1, mixed.line * self._survivors) * brought_eV
        shown = (line_block >= 0) & (line != 0) & ~soft
        line[shown] *= self._per_eV(energy_eV[shown])
        _accumulate(
            sums,
            (group, own_bin, line_block, line, brought_eV, mixed.rows, mixed.shares),
            table.spectra,
            (self._blocks, self._neutrinos_recorded, *self._projection),
            self._binned,
            self._held,
        )

    def _per_eV(self, energy_eV: Floats) -> Floats:
        """What one eV in particles of this energy adds."""
        value = energy_eV ** (self._power - 1.0)
        return value if self._weighting is None else value * self._weighting(energy_eV)

    def _project(self) -> tuple[Ints, Ints, Floats, Floats]:
        """What a share in each slot adds to each bin, as a sparse matrix, and its part under 1 MeV.

        A slot's energy is spread over a triangle in ln E, from the node before to the node after.
        """
        nodes = self._response.table.log_slots
        slots, log_lowest = len(nodes) - 1, np.log(LOWEST_ENERGY_EV)
        log_edges = np.log(np.clip(self._edges_eV, *np.exp(nodes[[0, -1]])))
        pieces = np.interp(
            np.arange(slots * _PIECES_A_CELL + 1), np.arange(slots + 1) * _PIECES_A_CELL, nodes
        )
        cuts = np.unique(np.concatenate([pieces, log_edges, [log_lowest]]))
        middle, half = (cuts[1:] + cuts[:-1])[:, None] / 2, np.diff(cuts)[:, None] / 2
        points, widths = middle + half * _NODES, half * _WEIGHTS
        cell = np.searchsorted(nodes, cuts[:-1], side="right") - 1
        bin_ = np.searchsorted(log_edges, cuts[:-1], side="right") - 1
        soft = cuts[:-1] < log_lowest
        counted = ~soft & (bin_ >= 0)
        per_eV = np.zeros(points.shape)
        # What lies above the last bin can only be moved down into it.
        inside = np.minimum(np.exp(points[counted]), self._edges_eV[-1] * (1 - 1e-12))
        per_eV[counted] = self._per_eV(inside.ravel()).reshape(inside.shape)

        up = (points - nodes[cell, None]) / np.diff(nodes)[cell, None]
        shares, values = np.zeros((2, slots + 1)), np.zeros((slots + 1, len(log_edges)))
        for slot, height in ((cell, 1 - up), (cell + 1, up)):
            np.add.at(shares, (soft.astype(np.int64), slot), (height * widths).sum(axis=1))
            np.add.at(values, (slot, bin_), (height * widths * per_eV).sum(axis=1))
        areas = shares.sum(axis=0)
        slot, bin_ = np.nonzero(values)
        firsts = np.searchsorted(slot, np.arange(slots + 1))
        return (
            firsts,
            np.ascontiguousarray(bin_),
            values[slot, bin_] / areas[slot],
            shares[1] / areas,
        )


@compiled
def _accumulate(
    sums: Floats,
    particles: tuple[Any, ...],
    spectra: Spectra,
    projection: tuple[Any, ...],
    binned: Floats,
    held: Ints,
) -> None:
    groups, own_bins, line_blocks, lines, brought_eV, rows, shares = particles
    blocks, bins = sums.shape[1:]
    # Neighbours of a quadrature share their rows, so the bins under the first are filled once for
    # all of them: the group, row and first bin of what waits at each corner, and its scale.
    waiting, scales = np.full((4, 3), -1), np.zeros(4)
    for n in range(len(groups) + 1):
        is_past = n == len(groups)
        group, own = (-1, -1) if is_past else (groups[n], own_bins[n])
        if not is_past and line_blocks[n] >= 0:
            sums[group, line_blocks[n], own] += lines[n]
        for corner in range(4):
            row = -1 if is_past else rows[n, corner]
            scale = 0.0 if is_past else shares[n, corner] * brought_eV[n]
            if not is_past and (scale == 0 or own < 0):
                continue
            first = waiting[corner, 2]
            if group != waiting[corner, 0] or row != waiting[corner, 1] or own < first:
                if scales[corner] != 0:
                    old_group, old_row = waiting[corner, 0], waiting[corner, 1]
                    place = old_row if old_row < len(held) else old_row % len(held)
                    if held[place, 0] != old_row:
                        held[place, 0] = old_row
                        held[place, 1] = _bin_row(old_row, spectra, projection, binned[place])
                    for block in range(blocks):
                        into, values = sums[old_group, block], binned[place, block]
                        for k in range(min(first, held[place, 1])):
                            into[k] += scales[corner] * values[k]
                first, scales[corner] = own, 0.0
                waiting[corner, 0], waiting[corner, 1], waiting[corner, 2] = group, row, own
            if is_past:
                continue
            scales[corner] += scale
            place = row if row < len(held) else row % len(held)
            if held[place, 0] != row:
                held[place, 0] = row
                held[place, 1] = _bin_row(row, spectra, projection, binned[place])
            filled = held[place, 1]
            for block in range(blocks):
                for k in range(first, min(own, filled)):
                    sums[group, block, k] += scale * binned[place, block, k]
                # The rows around a particle reach a little above its energy, and it cannot.
                above = 0.0
                for k in range(own, filled if own < bins else 0):
                    above += binned[place, block, k]
                if above != 0:
                    sums[group, block, own] += scale * above


@compiled
def _bin_row(row: int, spectra: Spectra, projection: tuple[Any, ...], into: Floats) -> int:
    blocks, neutrinos_recorded, firsts, bins, values, under = projection
    shares, below, filled = np.empty(len(under)), blocks[3], 1
    into[:] = 0
    for product in range(2 if neutrinos_recorded else 3):
        block = blocks[product]
        if block < 0 and below < 0:
            continue
        first, end = read_spectrum(spectra, row, product, shares)
        for slot in range(first, end):
            if below >= 0 and under[slot] > 0:
                into[below, 0] += shares[slot] * under[slot]
            if block >= 0:
                for entry in range(firsts[slot], firsts[slot + 1]):
                    into[block, bins[entry]] += shares[slot] * values[entry]
                    filled = max(filled, bins[entry] + 1)
    return filled
