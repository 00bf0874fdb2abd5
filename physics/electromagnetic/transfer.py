"""The rates at which energy moves between the nodes of the lattice, at one redshift."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.electromagnetic.cross_sections import ELECTRON_EV
from nucascade.physics.electromagnetic.lattice import ELECTRON, PHOTON, Lattice, lagrange_shares
from nucascade.physics.electromagnetic.medium import CascadeMedium
from nucascade.physics.electromagnetic.processes import ON_GAS, ON_PHOTONS, SYNCHROTRON, Process
from nucascade.physics.electromagnetic.rates import (
    gas_electrons_per_cm3,
    s_sites_eV2,
    targets_by_site,
    transverse_field,
)

_NODES_AT_ONCE = 40
# Photons of a smaller χ fall off the end of the lattice, and matter in no field under 1e-8 G.
_LEAST_CHI, _MOST_CHI = 1e-24, 1e14


class _Block(NamedTuple):
    """Neighbouring nodes, and the yields as far down as the grid reaches from them."""

    nodes: Ints
    on_photons: Floats
    on_gas: Floats
    in_field: Floats


class Transfer:
    """Yields are tabulated once, so that each redshift takes only a few products of matrices."""

    def __init__(
        self, medium: CascadeMedium, lattice: Lattice, without: frozenset[str], own: bool = False
    ) -> None:
        """With `own`, only the electron that begins a cascade is followed."""
        self._medium, self._lattice, self._without, self._own = medium, lattice, without, own
        self._s_eV2 = s_sites_eV2(lattice.step)
        self._gas_s_eV2 = self._s_eV2[self._s_eV2 > ELECTRON_EV**2]
        self._chi = np.exp(np.arange(np.log(_LEAST_CHI), np.log(_MOST_CHI), lattice.step))
        tables = (
            self._tabulate(ON_PHOTONS, self._s_eV2),
            self._tabulate(ON_GAS, self._gas_s_eV2)[:, :, PHOTON],
            self._tabulate([SYNCHROTRON] * bool(medium.magnetic_field_G), self._chi)[
                :, :, ELECTRON
            ],
        )
        nodes = np.arange(len(lattice.node_sites))
        self._blocks = [
            _Block(some, *(_cut(table, lattice.node_sites[some[-1]] + 1) for table in tables))
            for some in np.split(nodes, nodes[_NODES_AT_ONCE::_NODES_AT_ONCE])
        ]

    def per_cm(self, z: float, medium: CascadeMedium | None = None) -> Floats:
        """Rate times share of energy, as [node, species, slot, product].

        Slot 0 is all that is under the first node, and slot n + 1 is node n. Another `medium` may
        have a magnetic field only if its own has one.
        """
        medium = medium or self._medium
        lattice, nodes = self._lattice, len(self._lattice.node_sites)
        site, densities = targets_by_site(
            medium.fields, self._s_eV2, z, lattice.step, lattice.offsets
        )
        moved = np.zeros((nodes, 2, nodes + 1, 3))
        for block in self._blocks:
            by_offset = self._on_fields(block, site, densities)
            self._add_gas_and_field(block, by_offset, medium, z)
            slots = self._to_slots(by_offset, block.nodes)
            moved[block.nodes, :, : slots.shape[1]] = slots.transpose(0, 2, 1, 3)
        return moved

    def _tabulate(self, processes: Iterable[Process], s: Floats) -> Floats:
        """Yields as [site, offset, species, product]."""
        table = np.zeros((len(s), self._lattice.offsets, 2, 3))
        for process in processes:
            if process.name not in self._without and (process.parent == ELECTRON or not self._own):
                yields = (process.own_yields if self._own else process.yields)(s, self._lattice)
                table[:, :, process.parent] += yields.transpose(0, 2, 1)
        return table

    def _on_fields(self, block: _Block, site: int, densities: Floats) -> Floats:
        first_sites = site + self._lattice.node_sites[block.nodes]
        # Only energies past the limit reach beyond the last site.
        sites = np.clip(first_sites[:, None] + np.arange(len(densities)), 0, len(self._s_eV2) - 1)
        low, span = sites.min(), np.ptp(sites) + 1
        places = sites - low + span * np.arange(len(sites))[:, None]
        met = np.bincount(places.ravel(), np.tile(densities, len(sites)), span * len(sites))
        return np.tensordot(met.reshape(-1, span), block.on_photons[low : low + span], 1)

    def _add_gas_and_field(
        self, block: _Block, by_offset: Floats, medium: CascadeMedium, z: float
    ) -> None:
        energy_eV = self._lattice.nodes_eV[block.nodes] * (1 + z)
        on_gas = _between(self._gas_s_eV2, block.on_gas, 2 * ELECTRON_EV * energy_eV)
        by_offset[:, :, PHOTON] += gas_electrons_per_cm3(medium, z) * on_gas
        if field := transverse_field(medium, z):
            chi = field * energy_eV / ELECTRON_EV
            classical = np.minimum(chi / self._chi[0], 1)[:, None, None]
            by_offset[:, :, ELECTRON] += (
                field * classical * _between(self._chi, block.in_field, chi)
            )

    def _to_slots(self, by_offset: Floats, nodes: Ints) -> Floats:
        """From steps down to slots. Sites that are no node are shared out again."""
        step, sites = self._lattice.step, self._lattice.node_sites[nodes]
        by_site = np.zeros((len(nodes), sites[-1] + 2, 2, 3))
        for row, site in enumerate(sites):
            by_site[row, 0] = by_offset[row, site + 1 :].sum(axis=0)
            by_site[row, 1 : site + 2] = by_offset[row, site::-1]
        dense = 2 * nodes[-1] - sites[-1] + 1  # the last slot that lies next to the one before
        slots = np.concatenate([by_site[:, :dense], by_site[:, dense::2]], axis=1)
        skipped, lower = by_site[:, dense + 1 :: 2], 1 / (1 + np.exp(step))
        slots[:, dense:-1] += lower * skipped
        slots[:, dense + 1 :] += (1 - lower) * skipped

        # Electrons that fell to the nearest skipped sites take three nodes, and so do not spread.
        rows = np.flatnonzero(nodes > dense)
        for offset in (1, 3):
            energy = by_offset[rows, offset, ELECTRON, ELECTRON]
            shares = np.array(lagrange_shares(offset * step, step * np.array([0, 2, 4])))
            shares *= np.exp(offset * step)
            shares[[offset // 2, offset // 2 + 1]] -= 1 - lower, lower  # what they were given above
            for down, share in enumerate(shares):
                slots[rows, nodes[rows] + 1 - down, ELECTRON, ELECTRON] += share * energy
        slots[np.arange(len(nodes)), nodes + 1, ELECTRON, ELECTRON] = 0
        return slots


def _cut(table: Floats, offsets: int) -> Floats:
    """Keep this many offsets, and one for all the rest."""
    rest = table[:, offsets:].sum(axis=1, keepdims=True)
    return np.concatenate([table[:, :offsets], rest], axis=1)


def _between(sites: Floats, table: Floats, at: Floats) -> Floats:
    """Rows of the table, linear between its sites."""
    place = np.interp(at, sites, np.arange(len(sites)))
    low = np.minimum(place.astype(np.int64), len(sites) - 2)
    return np.asarray(table[low] + (place - low)[:, None, None] * (table[low + 1] - table[low]))
