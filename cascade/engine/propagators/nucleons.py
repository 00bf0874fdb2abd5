"""Protons, neutrons and their antiparticles: photopion production, pair loss and β decay.

A flight lasts until a nucleon makes pions, decays or arrives. All the pairs that a proton makes
on one stretch of it are one event, from which it goes on with the arrival energy that it has at
the end of that stretch. Only a flight that comes near Earth has more than one.
"""

from typing import NamedTuple

import numpy as np

from nucascade.engine.final_states.products import Products
from nucascade.engine.ledger import KIND_CODES, NO_ROW, Interactions
from nucascade.engine.propagators.common import Endpoints, Propagator
from nucascade.engine.setup import Setup
from nucascade.physics.arrays import Flags, Floats, Ints
from nucascade.physics.final_states.neutron import (
    ELECTRON_MASS_EV,
    NEUTRON,
    PROTON,
    PROTON_MASS_EV,
    draw_decay_redshift,
)
from nucascade.physics.final_states.outgoing import PHOTON
from nucascade.physics.nucleons.pairs import draw_shares
from nucascade.physics.nucleons.targets import draw_targets
from nucascade.storage.tables.paths import load_paths

# A flight that loses a smaller share of its energy to pairs keeps it, and has no event.
_LEAST_LOSS = 1e-9
_ELECTRON = 11
# Redshifts at which a new stretch begins: 9 Mpc, 440 kpc and 22 kpc. Photons of 1e14 to 1e19 eV
# come only from the pairs made this near, where one draw for a whole flight would seldom fall.
_STRETCHES_FROM = (2e-3, 1e-4, 5e-6)
_LEAST_LOSS_OF_A_STRETCH = 1e-7


class _Plan(NamedTuple):
    particles: Ints  # in rising order
    loss: Floats  # of ln x, to pairs
    collides: Flags
    decays: Flags


class Nucleons(Propagator):
    codes = (PROTON, NEUTRON)

    def __init__(self, setup: Setup, products: Products, rng: np.random.Generator) -> None:
        super().__init__(setup, products, rng)
        medium = setup.universe.cascade_medium
        self._paths = load_paths(medium.cosmology, medium.fields, setup.source.redshift_max)
        self._plan: _Plan

    def inject(self, events: Ints, pdg: Ints) -> Endpoints:
        if not self.setup.force_interaction:
            return super().inject(events, pdg)
        # One copy makes no pions before it decays or arrives, and the other must.
        ledger = self.ledger
        z, weight = ledger.events.z[events], ledger.events.weight[events]
        arrival_eV = ledger.events.energy_eV[events] / (1 + z)
        decay_z = self._draw_decays(pdg, arrival_eV, z)
        total = self._paths.fly(pdg, arrival_eV, z, until_z=np.nan_to_num(decay_z)).depth
        chance = -np.expm1(-total)
        forced_depth = -np.log1p(-chance * self.rng.random(len(z)))

        weights = np.append(weight * np.exp(-total), weight * chance)
        kept = np.flatnonzero(weights > 0)
        copied = kept % len(z)
        codes = pdg[copied]
        particles = ledger.add_primaries(events[copied], codes, np.zeros_like(codes), weights[kept])
        self.products.cuts.thinning_floor_eV[events] *= np.where(chance > 0, chance, 1)
        free_depth = np.append(np.full(len(z), np.inf), forced_depth)
        return self._endpoints(particles, decay_z[copied], free_depth[kept])

    def plan(self, particles: Ints) -> Endpoints:
        ledger = self.ledger
        # The flight of a proton that leaves a pair loss was settled before it.
        born_in = ledger.events.kind[ledger.particles.birth[particles]]
        particles = particles[born_in != KIND_CODES["pair_loss"]]
        decay_z = self._draw_decays(*self._starts(particles))
        return self._endpoints(particles, decay_z, self.rng.standard_exponential(len(particles)))

    def end(self, ending: Endpoints) -> None:
        nucleons, z = ending.particles.copy(), ending.z
        plan = self._plan
        rows = np.searchsorted(plan.particles, nucleons)
        loss, collides, decays = plan.loss[rows], plan.collides[rows], plan.decays[rows]
        if (cools := loss > _LEAST_LOSS).any():
            nucleons[cools] = self._lose_to_pairs(nucleons[cools], z[cools], loss[cools])
        if (collides := collides & (nucleons != NO_ROW)).any():
            self._make_pions(nucleons[collides], z[collides])
        if decays.any():
            self.products.decay_neutrons(nucleons[decays], z[decays])

    def _starts(self, nucleons: Ints) -> tuple[Ints, Floats, Floats]:
        """The code, arrival energy and redshift with which each is born."""
        particles = self.ledger.particles
        arrival_eV = particles.arrival_energy_eV[nucleons]
        return particles.pdg[nucleons], arrival_eV, self.ledger.birth_z(nucleons)

    def _draw_decays(self, pdg: Ints, arrival_eV: Floats, z: Floats) -> Floats:
        """Where each would decay if it met nothing; NaN for never."""
        decay_z, neutron = np.full(len(z), np.nan), np.abs(pdg) == NEUTRON
        if neutron.any():
            decay_z[neutron] = draw_decay_redshift(
                arrival_eV[neutron], z[neutron], self._paths.cosmology, self.rng
            )
        return decay_z

    def _endpoints(self, nucleons: Ints, decay_z: Floats, free_depth: Floats) -> Endpoints:
        flights = self._paths.fly(
            *self._starts(nucleons), until_z=np.nan_to_num(decay_z), until_depth=free_depth
        )
        decays = ~flights.hit & ~np.isnan(decay_z)
        self._plan = _Plan(nucleons, flights.loss, flights.hit, decays)
        ends = flights.hit | decays | (flights.loss > _LEAST_LOSS)
        return Endpoints(nucleons[ends], flights.z[ends])

    def _lose_to_pairs(self, protons: Ints, end_z: Floats, loss: Floats) -> Ints:
        """Returns the protons that go on, with NO_ROW for those that a cut removes."""
        pdg, arrival_eV, start_z = self._starts(protons)
        protons, loss, final_eV = protons.copy(), loss.copy(), arrival_eV * np.exp(-loss)
        for edge in _STRETCHES_FROM if self.setup.pair_spectrum else ():
            rows = np.flatnonzero((end_z < edge) & (edge < start_z) & (protons != NO_ROW))
            at_edge = np.full(len(rows), edge)
            later = self._paths.fly(pdg[rows], final_eV[rows], at_edge, until_z=end_z[rows]).loss
            splits = np.minimum(later, loss[rows] - later) > _LEAST_LOSS_OF_A_STRETCH
            rows, later = rows[splits], later[splits]
            stretch = start_z[rows], at_edge[splits], loss[rows] - later
            protons[rows] = self._shed_pairs(protons[rows], *stretch)
            start_z[rows], loss[rows] = edge, later
        rows = np.flatnonzero(protons != NO_ROW)
        protons[rows] = self._shed_pairs(protons[rows], start_z[rows], end_z[rows], loss[rows])
        return protons

    def _shed_pairs(self, protons: Ints, start_z: Floats, end_z: Floats, loss: Floats) -> Ints:
        ledger, (pdg, arrival_eV, _) = self.ledger, self._starts(protons)
        lost = -np.expm1(-loss)
        # The one e± stands for all, so it is made where a random part of the energy is lost.
        so_far = -np.log1p(-lost * self.rng.random(len(loss)))
        z = self._paths.fly(pdg, arrival_eV, start_z, until_z=end_z, until_loss=so_far).z
        events = ledger.end(protons, z, "pair_loss")
        energy_eV, weight = ledger.events.energy_eV[events], ledger.events.weight[events]
        onward = self.products.emit(events, pdg, energy_eV * np.exp(-loss), weight)
        left = np.exp(-so_far)
        share, spared = left * ELECTRON_MASS_EV / PROTON_MASS_EV, np.zeros(len(z), dtype=bool)
        if self.setup.pair_spectrum:
            share = left * draw_shares(self._paths, energy_eV * left, z, self.rng)
            spared = z < _STRETCHES_FROM[0]  # thinning would undo what the stretches are for
        lepton = _ELECTRON * self.rng.choice([-1, 1], len(events))
        self.products.emit(events, lepton, energy_eV * share, weight * lost / share, spared)
        return onward

    def _make_pions(self, nucleons: Ints, z: Floats) -> None:
        ledger, pdg = self.ledger, self.ledger.particles.pdg[nucleons]
        events = ledger.end(nucleons, z, "photopion")
        targets = draw_targets(self._paths, pdg, ledger.events.energy_eV[events], z, self.rng)
        same = np.ones(len(events), np.int32)
        ledger.interactions.append(
            Interactions(
                events, -same, targets.sqrt_s_eV, PHOTON * same, 0 * same, targets.energy_eV
            )
        )
        self.products.photoproduce(events, pdg, targets.excess_eV2)
