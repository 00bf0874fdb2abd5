"""Neutrinos: mass states that interact on relic neutrinos and photons, or oscillate to Earth."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from nucascade.engine.final_states.products import Products
from nucascade.engine.ledger import Interactions
from nucascade.engine.propagators.common import Endpoints, Propagator
from nucascade.engine.setup import Setup
from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.final_states.outgoing import ReactionList
from nucascade.physics.neutrinos.collisions import Collisions, CollisionSampler
from nucascade.physics.neutrinos.medium import Medium, list_encounters
from nucascade.physics.neutrinos.mixing import flavour_index
from nucascade.storage.tables.depths import load_depth

# In ln(1+z). Within a cell of a threshold the table may promise a collision a little too late.
_NUDGES = (0.02, 0.08)


class Neutrinos(Propagator):
    codes = (12, 14, 16)

    def __init__(self, setup: Setup, products: Products, rng: np.random.Generator) -> None:
        super().__init__(setup, products, rng)
        self._mixing, self._cosmology = setup.universe.medium.mixing, setup.universe.cosmology
        self._depth = load_depth(setup.universe.medium, setup.source.redshift_max)
        self._collisions = _collision_sampler(setup.universe.medium)
        self._reactions = ReactionList.of(setup.universe.medium)

    def inject(self, events: Ints, pdg: Ints) -> Endpoints:
        ledger = self.ledger
        z, weight = ledger.events.z.take(events), ledger.events.weight.take(events)
        arrival_eV = ledger.events.energy_eV.take(events) / (1 + z)
        self._depth.require_covered(arrival_eV, z)
        if self.setup.force_interaction:
            return self._force(events, pdg, arrival_eV, z)
        state = self._mixing.draw_states(pdg, self.rng)
        particles = ledger.add_primaries(events, pdg, state, weight)
        ending = self._draw_fates(particles)
        self._arrive(particles, particles)
        return ending

    def _force(self, events: Ints, pdg: Ints, arrival_eV: Floats, z: Floats) -> Endpoints:
        """Split each primary into one part that arrives and one that interacts."""
        ledger, weight = self.ledger, self.ledger.events.weight.take(events)
        (free_state, free), (state, absorbed) = self._split(pdg, arrival_eV, z)
        surviving, weight = weight * free, weight * absorbed
        kept, hit = surviving > 0, weight > 0
        survivors = ledger.add_primaries(events[kept], pdg[kept], free_state[kept], surviving[kept])
        self._arrive(survivors, survivors)
        particles = ledger.add_primaries(events[hit], pdg[hit], state[hit], weight[hit])
        total = self._depth(state[hit], arrival_eV[hit], z[hit])
        chance = -np.expm1(-total) * self.rng.random(len(particles))
        ending = self._endpoints(particles, total + np.log1p(-chance))
        self.products.cuts.thinning_floor_eV[events] = self.setup.thinning * weight * arrival_eV
        self._arrive(particles, particles)
        return ending

    def _split(self, pdg: Ints, arrival_eV: Floats, z: Floats) -> list[tuple[Ints, Floats]]:
        """The mass state and the share of the part that arrives, and of the part that interacts."""
        if not self.setup.aimed_at_interactions:
            state = self._mixing.draw_states(pdg, self.rng)
            total = self._depth(state, arrival_eV, z)
            return [(state, np.exp(-total)), (state, -np.expm1(-total))]
        # Often one state alone resonates, so each part draws its state given what befalls it.
        depths = self._depth([1, 2, 3], arrival_eV[:, None], z[:, None])
        overlap, parts = self._mixing.overlap[flavour_index(pdg)], []
        for chances in (np.exp(-depths), -np.expm1(-depths)):
            steps = np.cumsum(overlap * chances, axis=1)
            passed = self.rng.random((len(z), 1)) * steps[:, -1:] >= steps[:, :2]
            parts.append((1 + passed.sum(axis=1), steps[:, -1]))
        return parts

    def plan(self, particles: Ints) -> Endpoints:
        pdg, state = self.ledger.particles.pdg, self.ledger.particles.mass_state
        in_state = state.take(particles) > 0
        labelled, flavoured = particles[in_state], particles[~in_state]
        pdg[labelled] = self._mixing.draw_flavours(state[labelled], pdg[labelled], self.rng)
        state[flavoured] = self._mixing.draw_states(pdg.take(flavoured), self.rng)
        self._arrive(particles, flavoured)
        return self._draw_fates(particles)

    def _arrive(self, neutrinos: Ints, flavoured: Ints) -> None:
        """Settle the flavour with which each arrives, if it does. Some were born `flavoured`."""
        particles, mixing = self.ledger.particles, self._mixing
        particles.arrival_pdg[neutrinos] = mixing.draw_flavours(
            particles.mass_state.take(neutrinos), particles.pdg.take(neutrinos), self.rng
        )
        if not len(flavoured):
            return
        # Most lose coherence even over the shortest path among them.
        z, arrival_eV = self.ledger.birth_z(flavoured), particles.arrival_energy_eV.take(flavoured)
        least_phase_at_1eV = self._cosmology.phase_per_eV2(z.min(), 1.0)
        near = np.flatnonzero(least_phase_at_1eV <= mixing.coherent_below_per_eV2 * arrival_eV)
        phase = self._cosmology.phase_per_eV2(z[near], arrival_eV[near])
        coherent = phase <= mixing.coherent_below_per_eV2
        if len(near := near[coherent]):
            depths = self._depth([1, 2, 3], arrival_eV[near, None], z[near, None])
            particles.arrival_pdg[flavoured[near]] = mixing.draw_oscillated(
                particles.pdg[flavoured[near]], phase[coherent], depths, self.rng
            )

    def _draw_fates(self, neutrinos: Ints) -> Endpoints:
        particles, depth = self.ledger.particles, self._depth
        free_depth = self.rng.standard_exponential(len(neutrinos))
        # Most are too soft to be worth looking up.
        at_risk = free_depth < depth.bound_per_eV * particles.arrival_energy_eV.take(neutrinos)
        neutrinos = neutrinos[at_risk]
        state, arrival_eV = particles.mass_state[neutrinos], particles.arrival_energy_eV[neutrinos]
        left = depth(state, arrival_eV, self.ledger.birth_z(neutrinos)) - free_depth[at_risk]
        return self._endpoints(neutrinos[left > 0], left[left > 0])

    def _endpoints(self, neutrinos: Ints, depth_left: Floats) -> Endpoints:
        particles = self.ledger.particles
        z = self._depth.redshift_at(
            particles.mass_state[neutrinos], particles.arrival_energy_eV[neutrinos], depth_left
        )
        return Endpoints(neutrinos, np.minimum(z, self.ledger.birth_z(neutrinos)))

    def end(self, ending: Endpoints) -> None:
        ledger, reactions = self.ledger, self._reactions
        for neutrinos, z, collisions in self._collide(ending):
            events = ledger.end(neutrinos, z, "interaction")
            sign, reaction = np.sign(ledger.particles.pdg[neutrinos]), collisions.reaction
            sqrt_s_eV = np.sqrt(collisions.s_eV2)
            ledger.interactions.append(
                Interactions(
                    events,
                    reactions.channel[reaction],
                    sqrt_s_eV,
                    reactions.draw_target_pdg(reaction, sign, self.rng),
                    reactions.target_state[reaction],
                    collisions.target_energy_eV,
                )
            )
            if self.setup.universe.secondaries:
                outgoing = reactions.draw_outgoing(reaction, sign, sqrt_s_eV, self.rng)
                self.products.scatter(events, outgoing)
            else:
                weighted_eV = ledger.events.weight[events] * ledger.events.energy_eV[events]
                ledger.events.dropped_eV[events] = weighted_eV

    def _collide(self, ending: Endpoints) -> Iterator[tuple[Ints, Floats, Collisions]]:
        """Draw targets. A neutrino that finds every reaction closed flies on to Earth."""
        particles, (neutrinos, z) = self.ledger.particles, ending
        for nudge in (0, *_NUDGES):
            z = np.minimum(z + (1 + z) * nudge, self.ledger.birth_z(neutrinos))
            energy_eV = particles.arrival_energy_eV[neutrinos] * (1 + z)
            state = particles.mass_state[neutrinos]
            found = self._collisions.draw(state, energy_eV, z, self.rng)
            if (hit := found.reaction >= 0).any():
                yield neutrinos[hit], z[hit], Collisions._make(column[hit] for column in found)
            if hit.all():
                return
            neutrinos, z = neutrinos[~hit], z[~hit]


@lru_cache(maxsize=2)
def _collision_sampler(medium: Medium) -> CollisionSampler:
    return CollisionSampler(list_encounters(medium), any_state=medium.flavour_averaged)


def chance_to_interact(
    medium: Medium, redshift_max: float, energy_eV: Floats, z: Floats, pdg: Ints
) -> Floats:
    """For neutrinos that are born at z with this energy and flavour."""
    depth = load_depth(medium, redshift_max)
    depths = depth([1, 2, 3], (energy_eV / (1 + z))[..., None], z[..., None])
    return medium.mixing.chance_to_interact(pdg, depths)
