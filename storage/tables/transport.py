"""All the tables that the solver needs."""

from functools import lru_cache, partial
from typing import Any

from nucascade.physics.constants import REDSHIFT_LIMIT
from nucascade.physics.description import Description
from nucascade.physics.neutrinos.medium import Medium
from nucascade.physics.shipped import digest
from nucascade.physics.solver.collisions import Rungs, neutrino_rungs
from nucascade.physics.solver.operator import Transport
from nucascade.storage.cache import cached
from nucascade.storage.tables.depths import load_depth
from nucascade.storage.tables.galaxy import response_in
from nucascade.storage.tables.paths import load_paths


def load_transport(description: Description, redshift_max: float, per_decade: int) -> Transport:
    universe = description.universe
    medium = universe.cascade_medium
    return Transport(
        universe,
        _load_rungs(universe.medium, per_decade),
        load_depth(universe.medium, redshift_max),
        load_paths(medium.cosmology, medium.fields, REDSHIFT_LIMIT)
        if universe.propagates_nucleons
        else None,
        response_in(description) if universe.propagates_photons else None,
    )


@lru_cache(maxsize=2)
def _load_rungs(medium: Medium, per_decade: int) -> Rungs:
    build = partial(neutrino_rungs, medium, per_decade)
    arrays: Any = cached("solver", (medium, per_decade, digest("yields")), build)
    return Rungs(*arrays)
