"""Neutrons that meet nothing on their way, and only decay."""

import numpy as np

from nucascade.engine.propagators.common import Endpoints, Propagator
from nucascade.physics.arrays import Ints
from nucascade.physics.final_states import neutron


class Neutrons(Propagator):
    codes = (neutron.NEUTRON,)
    multiplies = False

    def plan(self, particles: Ints) -> Endpoints:
        z = neutron.draw_decay_redshift(
            self.ledger.particles.arrival_energy_eV[particles],
            self.ledger.birth_z(particles),
            self.setup.universe.cosmology,
            self.rng,
        )
        return Endpoints(particles, z).only(np.flatnonzero(~np.isnan(z)))

    def end(self, ending: Endpoints) -> None:
        self.products.decay_neutrons(*ending)
