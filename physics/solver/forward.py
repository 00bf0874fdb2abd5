"""Solve the cascade equations from the sources to Earth."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nucascade.physics.arrays import Floats
from nucascade.physics.electromagnetic.fold import Product
from nucascade.physics.solver.cascades import Handed
from nucascade.physics.solver.collisions import to_columns
from nucascade.physics.solver.flights import LastFlights, last_flights
from nucascade.physics.solver.lattice import (
    BORN,
    CARRIED,
    COLUMNS,
    NEUTRINOS,
    NEUTRON,
    PER_DECADE,
    PHOTON,
    PROTON,
    Lattice,
    Weighting,
    projection,
)
from nucascade.physics.solver.operator import Operator, Transport
from nucascade.physics.solver.sweeps import ORIGINS, PRIMARY, sweep
from nucascade.physics.solver.yields import DECADES, SPECIES_PDG
from nucascade.physics.sources.sampling.emission import Emission
from nucascade.physics.sources.spectrum import PDG_CODES

# What arrives: the species of a yield, and then the energy that ends under the grids.
ARRIVING_PDG = np.append(SPECIES_PDG, 0)
_PHOTON, _ELECTRON, _PROTON, _NEUTRON, _BELOW = range(NEUTRINOS, len(ARRIVING_PDG))
# Under the softest primary, of 1 MeV from z = 1000.
_LOWEST_EV = 10**2.5
_SOURCES_AT_ONCE = 8
# No photon or electron on the lattice has the first origin or the last.
_HANDING = slice(1, len(ORIGINS) - 1)


class Spread(NamedTuple):
    """Energy as [source, origin, species, cell], even in ln E between rising edges."""

    edges_eV: Floats
    energy_eV: Floats


@dataclass(frozen=True, eq=False)
class Solved:
    """What some sources bring to Earth, per primary.

    It lacks the primaries that a quadrature gives exactly: neutrinos that arrive untouched, photons
    and electrons with their cascades, and protons that are not propagated.
    """

    transport: Transport
    lattice: Lattice
    highest_eV: float  # at Earth
    spreads: list[Spread]
    below_eV: Floats  # [source, origin]
    handed_eV: NDArray[np.float32]  # [source, origin that makes any, step, node, γ or e]
    collided_eV: Floats  # [source, step]: x of the neutrinos that interact

    def sums(
        self,
        edges_eV: Floats,
        power: int,
        weighting: Weighting | None = None,
        *,
        light: bool = True,
    ) -> Floats:
        """Σ E^power · weighting(E) as [source, origin, species, bin].

        Without `light`, photons and electrons are not wanted, and are incomplete.
        """
        sums = np.zeros((*self.below_eV.shape, len(ARRIVING_PDG), len(edges_eV) - 1))
        for spread in [*self.spreads, *([self._surviving] if light else [])]:
            cells_eV, energy_eV = _under(spread, self.highest_eV)
            matrix = projection(cells_eV, edges_eV, power, weighting)
            binned = energy_eV.reshape(-1, len(cells_eV) - 1) @ matrix
            sums[:, :, :_BELOW] += binned.reshape(*energy_eV.shape[:3], -1)
        if power == 1 and edges_eV[0] <= 0 and weighting is None:
            sums[:, :, _BELOW, 0] = self.below_eV
        if light and (handed := self._handed):
            products = Product.PHOTON, Product.ELECTRON, Product.BELOW
            fold = handed.fold(edges_eV, products, power, weighting)
            for into, energies in zip(sums, self.handed_eV, strict=True):
                flat = energies.reshape(len(energies), -1)
                origin, rows = np.nonzero(flat)
                found = handed.scattered(fold, rows, flat[origin, rows], origin, len(flat))
                into[_HANDING, [_PHOTON, _ELECTRON, _BELOW]] += found
        # Pair loss of second order overshoots a little beside a sharp edge.
        return np.asarray(np.maximum(sums, 0) * (edges_eV[:-1] <= self.highest_eV))

    @cached_property
    def _handed(self) -> Handed | None:
        response = self.transport.response
        return Handed(response, self.lattice) if response and self.handed_eV.any() else None

    @cached_property
    def _surviving(self) -> Spread:
        chances = self._handed.surviving if self._handed else np.ones(self.handed_eV.shape[2:])
        energy_eV = np.zeros((*self.below_eV.shape, _BELOW, len(self.lattice.nodes_eV)))
        summed = np.einsum("sotnk,tnk->sokn", self.handed_eV, chances)
        energy_eV[:, _HANDING, _PHOTON:_PROTON] = summed[..., ::-1]
        return Spread(self.lattice.edges_eV[::-1], energy_eV)


def lattice_for(emission: Emission, halo_redshift: float) -> Lattice:
    point, line = emission.history is None, emission.history is None and not emission.range_eV
    has_protons = np.isin(np.abs(PDG_CODES[emission.species]), SPECIES_PDG[_PROTON:]).any()
    return Lattice.covering(
        (_LOWEST_EV, emission.highest_eV),
        float(emission.redshifts[-1]),
        halo_redshift=halo_redshift,
        point=point,
        line=line,
        # The nucleons of a line pile up within a few cells.
        per_decade=2 * PER_DECADE if line and has_protons else PER_DECADE,
    )


def solve_forward(
    transport: Transport, emission: Emission, lattice: Lattice, sources: Iterable[Floats]
) -> Solved:
    """Each source is a part of the emission, as `Injection.on_nodes` gives it."""
    flights, rest = transport.paths and last_flights(transport.paths, lattice), iter(sources)
    batches = iter(lambda: list(islice(rest, _SOURCES_AT_ONCE)), [])
    found = [_swept(transport, lattice, np.array(batch), flights) for batch in batches]
    held, protons_eV, first_eV, *others = map(np.concatenate, zip(*found, strict=True))

    held[:, PRIMARY, :, :NEUTRON] = 0
    held[..., PROTON] *= flights is None
    spreads = [_line(transport, emission, first_eV, held)] if lattice.line else []
    columns = to_columns(transport.universe.oscillation.overlap)[:, :CARRIED]
    at_earth = np.einsum("sonc,qc->soqn", held, columns)
    spreads.append(Spread(lattice.edges_eV[::-1], at_earth[..., ::-1]))
    if flights:
        spreads.append(Spread(flights.edges_eV, protons_eV[:, :, None] * _only(_PROTON)))
    highest_eV = lattice.highest_eV / (1 + emission.redshifts[0])
    return Solved(transport, lattice, highest_eV, spreads, *others)


def _swept(
    transport: Transport, lattice: Lattice, sources: Floats, flights: LastFlights | None
) -> tuple[NDArray[Any], ...]:
    """The state at Earth, the protons that land, those of a line, and the last of `Solved`."""
    operator, (count, steps, nodes, _) = Operator(transport, lattice), sources.shape
    columns, shape = to_columns(transport.universe.oscillation.overlap), (count, len(ORIGINS))
    held, below_eV = np.zeros((*shape, nodes, CARRIED)), np.zeros(shape)
    born_eV, collided_eV = np.zeros((*shape, steps, nodes)), np.zeros((steps, count))
    handed_eV = np.zeros((count, len(ORIGINS[_HANDING]), steps, nodes, 2), dtype=np.float32)
    inflow = np.empty((*shape, nodes + DECADES * lattice.per_decade + 1, COLUMNS))
    for step in range(steps):
        inflow[:] = 0
        inflow[:, PRIMARY, :nodes] = sources[:, step] @ columns
        sweep(tuple(operator.step(step)), held, inflow, collided_eV[step])
        made = inflow[:, _HANDING, :nodes, PHOTON:BORN]
        handed_eV[:, :, step] = np.where(np.abs(made) > 1e-36, made, 0)
        born_eV[:, :, step] = inflow[:, :, :nodes, BORN]
        below_eV += inflow[:, :, nodes:, :BORN].sum(axis=(2, 3))
    born_eV[:, PRIMARY] *= not lattice.line
    landed = born_eV.reshape(-1, steps * nodes) @ flights.energy if flights else np.zeros(shape)
    first_eV = sources[:, 0, 0, _PROTON]
    return held, landed.reshape(*shape, -1), first_eV, below_eV, handed_eV, collided_eV.T


def _line(transport: Transport, emission: Emission, protons_eV: Floats, held: Floats) -> Spread:
    """The primary nucleons of a sharp line. The neutrons are taken out of `held`."""
    z = emission.redshifts[:1]
    start_eV, loss = emission.line_eV / (1 + z), np.zeros(1)
    energy_eV = np.zeros((*held.shape[:2], _BELOW, 1))
    energy_eV[:, PRIMARY, _NEUTRON, 0] = held[:, PRIMARY, 0, NEUTRON]
    held[:, PRIMARY, 0, NEUTRON] = 0
    if transport.paths and protons_eV.any():
        _, loss, depth, _ = transport.paths.fly(SPECIES_PDG[[_PROTON]], start_eV, z)
        energy_eV[:, PRIMARY, _PROTON, 0] = protons_eV * np.exp(-depth - loss)
    return Spread((start_eV * np.exp(-loss)).repeat(2), energy_eV)


def _only(species: int) -> Floats:
    return np.eye(_BELOW)[:, species, None]


def _under(spread: Spread, highest_eV: float) -> Spread:
    """What the lattice has leaked past the highest energy stays just under it."""
    cells = max(int(np.searchsorted(spread.edges_eV, highest_eV * (1 - 1e-9))), 1)
    energy_eV = spread.energy_eV[..., :cells].copy()
    energy_eV[..., -1] += spread.energy_eV[..., cells:].sum(axis=-1)
    return Spread(np.minimum(spread.edges_eV[: cells + 1], highest_eV), energy_eV)
