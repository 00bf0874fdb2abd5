"""Find the final state of each interaction and decay, and write it to the ledger."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from nucascade.engine.final_states.graft import Cuts, Grafted, emit, graft
from nucascade.engine.final_states.pool import Decays, PoolReader, QuarkPairs
from nucascade.engine.ledger import Ledger
from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.final_states import neutron, pythia, sophia
from nucascade.physics.final_states.forest import Forest, neutrino_pairs
from nucascade.physics.final_states.les_houches import TAU, TOP, HardProcesses
from nucascade.physics.final_states.light_cone import (
    angle_in_rest_frame,
    direction,
    isotropic_angle,
)
from nucascade.physics.final_states.outgoing import Outgoing
from nucascade.physics.neutrinos.scattering.electroweak import Z_MASS_EV
from nucascade.storage.manifest import Tally

# Quark pairs are pooled at √s = mZ · 2^(k/6). Up to 2 mZ a shower starts at min(√s, mZ)
# whatever the angle, so a rotation makes any angle exactly.
_POOLS_AN_OCTAVE = 6
_LOWEST_POOL, _HIGHEST_POOL = -12, 6


@dataclass
class Products:
    """Without `pools`, every final state is fresh."""

    ledger: Ledger
    cuts: Cuts
    rng: np.random.Generator
    pools: PoolReader | None
    tally: Tally = field(default_factory=Tally)

    def scatter(self, events: Ints, outgoing: Outgoing) -> None:
        flight = direction(outgoing.angle, self.rng)
        processes = outgoing.processes
        elastic = outgoing.mass_state[:, 0] > 0
        if len(rows := np.flatnonzero(elastic)):
            forest = neutrino_pairs(
                processes.sqrt_s_eV[rows], processes.pdg[rows], outgoing.mass_state[rows]
            )
            self._graft(events[rows], forest, np.arange(len(rows)), flight[rows])

        coloured = np.abs(processes.pdg[:, 0]) <= TOP
        fresh = ~elastic
        if self.pools:
            place = _POOLS_AN_OCTAVE * np.log2(processes.sqrt_s_eV / Z_MASS_EV)
            pooled = coloured & (place >= _LOWEST_POOL) & (place < _HIGHEST_POOL)
            quarks = processes.pdg[pooled, 0]
            self._replay_quarks(self.pools, events[pooled], quarks, place[pooled], flight[pooled])
            rows = np.flatnonzero(fresh & ~coloured)
            self._generate(events[rows], processes[rows], flight[rows], self.pools)
            fresh &= coloured & ~pooled
        rows = np.flatnonzero(fresh)
        self._generate(events[rows], processes[rows], flight[rows], None)

    def decay_neutrons(self, neutrons: Ints, z: Floats) -> None:
        forest = neutron.draw_decays(self.ledger.particles.pdg[neutrons], self.rng)
        flight = direction(isotropic_angle(len(neutrons), self.rng), self.rng)
        self._graft(self.ledger.end(neutrons, z, "decay"), forest, np.arange(len(neutrons)), flight)

    def photoproduce(self, events: Ints, pdg: Ints, excess_eV2: Floats) -> None:
        """Nucleons hit photons, with s − M² = `excess_eV2`."""
        for forest, rows in sophia.generate(pdg, excess_eV2, self.rng):
            flight = np.tile([0.0, 0.0, 1.0], (len(rows), 1))
            self._graft(events[rows], forest, np.arange(len(rows)), flight)

    def emit(self, events: Ints, pdg: Ints, energy_eV: Floats, weight: Floats) -> Ints:
        """Add products with weights of their own. Returns their rows, or NO_ROW where cut."""
        return emit(self.ledger, events, pdg, energy_eV, weight, self.cuts, self.rng)

    def _replay_quarks(
        self, pools: PoolReader, events: Ints, pdg: Ints, place: Floats, flight: Floats
    ) -> None:
        # Either neighbouring pool, the nearer more often: linear interpolation on average.
        rung = np.floor(place + self.rng.random(len(place))).astype(int)
        # Where the antiquark comes first, the pool's quark points the other way.
        flight = flight * np.sign(pdg)[:, None]
        for quark, k, takers in _groups(np.abs(pdg), rung):
            pool = QuarkPairs(quark, Z_MASS_EV * 2 ** (k / _POOLS_AN_OCTAVE))
            for rows, forest, trees in pools.take(pool, takers):
                self._graft(events[rows], forest, trees, flight[rows])
        self.tally += Tally(replayed_final_states=len(events))

    def _generate(
        self, events: Ints, processes: HardProcesses, flight: Floats, decays: PoolReader | None
    ) -> None:
        """Run PYTHIA. With `decays` it only showers, and W, Z and τ decay from their pools."""
        for forest, rows, failures in pythia.generate(processes, self.rng, decay_heavy=not decays):
            self.tally += Tally(pythia_events=len(rows), pythia_retries=failures)
            grafted = self._graft(events[rows], forest, np.arange(len(rows)), flight[rows])
            if decays:
                heavy = np.flatnonzero(np.isin(np.abs(forest.pdg[grafted.in_forest]), pythia.HEAVY))
                in_forest = grafted.in_forest[heavy]
                source = rows[np.searchsorted(forest.particle_starts, in_forest, side="right") - 1]
                seen = angle_in_rest_frame(forest.momentum_eV[in_forest], flight[source])
                helicity = processes.tau_helicity[source]
                self._replay_decays(
                    decays, grafted.first_particle + heavy, helicity, direction(seen, self.rng)
                )

    def _replay_decays(
        self, pools: PoolReader, particles: Ints, tau_helicity: Ints, flight: Floats
    ) -> None:
        events = self.ledger.end(particles, self.ledger.birth_z(particles), "decay")
        pdg = self.ledger.particles.pdg[particles]
        is_tau = np.abs(pdg) == TAU
        helicity = tau_helicity * is_tau
        # W and Z have no axis, and a fresh turn makes the most of each pooled decay.
        flight[~is_tau] = direction(isotropic_angle(int((~is_tau).sum()), self.rng), self.rng)
        for code, sign, takers in _groups(pdg, helicity):
            for rows, forest, trees in pools.take(Decays(code, sign), takers):
                self._graft(events[rows], forest, trees, flight[rows])
        self.tally += Tally(replayed_final_states=len(events))

    def _graft(self, events: Ints, forest: Forest, trees: Ints, flight: Floats) -> Grafted:
        grafted = graft(self.ledger, events, forest, trees, flight, self.cuts, self.rng)
        self.tally += Tally(largest_energy_correction=grafted.energy_correction)
        return grafted


def _groups(first: Ints, second: Ints) -> Iterator[tuple[int, int, Ints]]:
    """Each distinct pair of values, and the rows that have it."""
    for one in np.unique(first).tolist():
        rows = np.flatnonzero(first == one)
        for other in np.unique(second[rows]).tolist():
            yield one, other, rows[second[rows] == other]
