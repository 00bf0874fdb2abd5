"""One propagator for each kind of particle that travels."""

from nucascade.engine.propagators.common import Propagator
from nucascade.engine.propagators.electromagnetic import PhotonsAndElectrons
from nucascade.engine.propagators.neutrinos import Neutrinos
from nucascade.engine.propagators.neutrons import Neutrons
from nucascade.engine.propagators.nucleons import Nucleons
from nucascade.engine.setup import Setup


def propagators_for(setup: Setup) -> list[type[Propagator]]:
    """In the order in which they take turns."""
    nucleons = Nucleons if setup.universe.propagates_nucleons else Neutrons
    cascades = [PhotonsAndElectrons] if setup.universe.propagates_photons else []
    return [nucleons, *cascades, Neutrinos]
