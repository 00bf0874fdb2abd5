"""One propagator for each kind of particle that travels."""

from nucascade.engine.propagators.common import Propagator
from nucascade.engine.propagators.neutrinos import Neutrinos
from nucascade.engine.propagators.neutrons import Neutrons
from nucascade.engine.setup import Setup


def propagators_for(setup: Setup) -> list[type[Propagator]]:
    """In the order in which they take turns."""
    return [Neutrons, Neutrinos]
