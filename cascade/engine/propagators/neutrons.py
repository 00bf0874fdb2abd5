"""Neutrons that meet nothing on their way, and only decay."""

import numpy as np

from nucascade.engine.propagators.common import Doomed, Propagator
from nucascade.physics.arrays import Ints
from nucascade.physics.final_states import neutron


class Neutrons(Propagator):
    codes = (neutron.NEUTRON,)
    multiplies = False

    def plan(self, particles: Ints) -> Doomed:
        z = neutron.draw_decay_redshift(
            self.ledger.particles.arrival_energy_eV[particles],
            self.ledger.birth_z(particles),
            self.setup.medium.cosmology,
            self.rng,
        )
        return Doomed(particles, z).only(np.flatnonzero(~np.isnan(z)))

    def end(self, doomed: Doomed) -> None:
        self.products.decay_neutrons(*doomed)
