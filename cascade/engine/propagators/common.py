"""What the engine asks of a propagator, and what it lends to each."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from nucascade.engine.final_states.products import Products
from nucascade.engine.setup import Setup
from nucascade.physics.arrays import Floats, Ints


class Endpoints(NamedTuple):
    """Particles that will end before they reach Earth, and where."""

    particles: Ints
    z: Floats

    def only(self, chosen: Ints) -> "Endpoints":
        return Endpoints(self.particles[chosen], self.z[chosen])


class Propagator(ABC):
    """Carries some species, a generation at a time. What it does not end, arrives."""

    # The PDG codes that it carries, without their signs.
    codes: ClassVar[tuple[int, ...]]
    # Whether its events make more of its own species, so that the pilot must thin them out.
    multiplies: ClassVar[bool] = True

    def __init__(self, setup: Setup, products: Products, rng: np.random.Generator) -> None:
        self.setup, self.products, self.ledger, self.rng = setup, products, products.ledger, rng

    def inject(self, events: Ints, pdg: Ints) -> Endpoints:
        """Give these injections their primaries, and plan those."""
        weight = self.ledger.events.weight[events]
        return self.plan(self.ledger.add_primaries(events, pdg, np.zeros_like(pdg), weight))

    @abstractmethod
    def plan(self, particles: Ints) -> Endpoints:
        """Decide which of these newborn particles end on the way, and where."""

    @abstractmethod
    def end(self, ending: Endpoints) -> None:
        """Write the events that end them, with their products."""
