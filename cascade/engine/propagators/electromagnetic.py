"""Photons and electrons: handed to their cascade, whose neutrinos alone are recorded."""

import numpy as np

from nucascade.engine.final_states.products import Products
from nucascade.engine.ledger import FATE_CODES, KIND_CODES
from nucascade.engine.propagators.common import Endpoints, Propagator
from nucascade.engine.setup import Setup
from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.electromagnetic.response import FLAVOUR_SHARES, LEAST_RECORDED_SHARE
from nucascade.storage.tables.responses import load_response

_NEUTRINOS_A_CASCADE = 4


class PhotonsAndElectrons(Propagator):
    codes = (22, 11)

    def __init__(self, setup: Setup, products: Products, rng: np.random.Generator) -> None:
        super().__init__(setup, products, rng)
        self._response = load_response(setup.universe.cascade_medium)

    def plan(self, particles: Ints) -> Endpoints:
        ledger = self.ledger
        ledger.particles.fate[particles] = FATE_CODES["cascaded"]
        # What is left after the neutrinos were taken out never makes them again.
        born_in = ledger.events.kind.take(ledger.particles.birth.take(particles))
        particles = particles[born_in != KIND_CODES["em_cascade"]]
        z = ledger.birth_z(particles)
        share = self._response.neutrino_share(*self._injected(particles), z)
        # In the Galaxy's field no cascade makes neutrinos, so one record serves every field.
        outside = z >= self.setup.source.halo_redshift * self.setup.universe.galaxy
        return Endpoints(particles, z).only(
            np.flatnonzero((share > LEAST_RECORDED_SHARE) & outside)
        )

    def end(self, ending: Endpoints) -> None:
        ledger, (particles, z) = self.ledger, ending
        pdg, arrival_eV = self._injected(particles)
        share = self._response.neutrino_share(pdg, arrival_eV, z)
        events = ledger.end(particles, z, "em_cascade")
        energy_eV, weight = ledger.events.energy_eV[events], ledger.events.weight[events]
        ledger.add_particles(events, pdg, energy_eV, weight * (1 - share))

        # Each carries a quarter of the neutrinos' energy, from its own quarter of their spectrum.
        count = _NEUTRINOS_A_CASCADE
        place, flavour, sign = self.rng.random((3, len(z), count))
        quantiles = (np.arange(count) + place) / count
        at_earth_eV = self._response.neutrino_energies_eV(pdg, arrival_eV, z, quantiles)
        each_eV = np.minimum(at_earth_eV * (1 + z[:, None]), energy_eV[:, None])
        codes = np.where(flavour < FLAVOUR_SHARES[0], 12, 14) * np.where(sign < 0.5, 1, -1)
        weights = (weight * share * energy_eV / count)[:, None] / each_eV
        self.products.emit(
            np.repeat(events, count), codes.ravel(), each_eV.ravel(), weights.ravel()
        )

    def _injected(self, particles: Ints) -> tuple[Ints, Floats]:
        table = self.ledger.particles
        return table.pdg.take(particles), table.arrival_energy_eV.take(particles)
