"""Carry the cascades of one chunk to Earth: propagators take turns until nothing is left to end."""

from collections.abc import Iterable, Iterator

import numpy as np

from nucascade.engine.final_states.graft import Cuts
from nucascade.engine.final_states.pool import PoolReader
from nucascade.engine.final_states.products import Products
from nucascade.engine.ledger import Ledger
from nucascade.engine.propagators import propagators_for
from nucascade.engine.propagators.common import Endpoints, Propagator
from nucascade.engine.setup import Chunk, Setup
from nucascade.physics.arrays import Flags, Ints
from nucascade.physics.errors import InputError
from nucascade.physics.sources.source import Primaries

MOST_GENERATIONS = 20_000


class Transport:
    """The cascades of some primaries. They are whole once `run` returns."""

    def __init__(
        self, setup: Setup, primaries: Primaries, chunk: Chunk, rng: np.random.Generator
    ) -> None:
        self._primaries, self.ledger = primaries, Ledger()
        arrival_eV = primaries.energy_eV / (1 + primaries.redshift)
        cuts = Cuts(setup.threshold_eV, setup.thinning * primaries.weight * arrival_eV)
        pools = (
            PoolReader(chunk.number, rng, first_cascade=chunk.first_cascade)
            if setup.pooled
            else None
        )
        self.products = Products(
            self.ledger, cuts, rng, pools, polarised=setup.universe.polarisation
        )
        self._propagators = [each(setup, self.products, rng) for each in propagators_for(setup)]

    def run(self) -> None:
        for propagator, ending in self.turns(MOST_GENERATIONS):
            propagator.end(ending)

    def turns(self, most_generations: int) -> Iterator[tuple[Propagator, Endpoints]]:
        """Each propagator in turn with its particles that end, which the caller has it end."""
        ledger, primaries = self.ledger, self._primaries
        ledger.inject(primaries.redshift, primaries.energy_eV, primaries.weight)
        injected = [
            (propagator, propagator.inject(events, primaries.pdg.take(events)))
            for propagator in self._propagators
            if len(events := _carried(propagator, primaries.pdg))
        ]
        # A primary that no propagator carries only redshifts.
        carried = [code for propagator in self._propagators for code in propagator.codes]
        free = np.flatnonzero(~_is_among(primaries.pdg, carried))
        energy_eV, weight = primaries.energy_eV[free], primaries.weight[free]
        ledger.add_particles(free, primaries.pdg[free], energy_eV, weight)
        seen = dict.fromkeys(self._propagators, ledger.particle_count)
        yield from ((propagator, ending) for propagator, ending in injected if len(ending.z))

        for _ in range(most_generations):
            if min(seen.values()) == ledger.particle_count:
                return
            for propagator, first in seen.items():
                seen[propagator] = ledger.particle_count
                born = _carried(propagator, ledger.particles.pdg[first : ledger.particle_count])
                if len(born) and len((ending := propagator.plan(first + born)).z):
                    yield propagator, ending
        raise InputError(
            f"a particle scatters more than {most_generations:,} times in a row, which would take "
            "too long: lower `overdensity`, the redshift or the energy, or set "
            "`secondaries = false`"
        )


def _carried(propagator: Propagator, pdg: Ints) -> Ints:
    return np.flatnonzero(_is_among(pdg, propagator.codes))


def _is_among(pdg: Ints, codes: Iterable[int]) -> Flags:
    """For a few codes this is several times as fast as `np.isin`."""
    unsigned, found = np.abs(pdg), np.zeros(len(pdg), bool)
    for code in codes:
        found |= unsigned == code
    return found
