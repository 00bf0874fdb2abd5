"""What a source's photons and electrons bring to Earth, through the Galaxy if it has a halo."""

from functools import cache, lru_cache
from typing import Any

import numpy as np

from nucascade.physics.cosmology import Cosmology
from nucascade.physics.description import Description
from nucascade.physics.electromagnetic.medium import CascadeMedium
from nucascade.physics.electromagnetic.response import Response
from nucascade.physics.electromagnetic.table import ResponseTable
from nucascade.physics.galaxy.march import tabulate_galaxy
from nucascade.physics.galaxy.medium import Galaxy
from nucascade.physics.galaxy.rates import GalacticRates, tabulate_rates
from nucascade.physics.regions import Region
from nucascade.physics.sources.halo import Halo
from nucascade.storage.cache import cached
from nucascade.storage.tables import responses


def response_in(description: Description, region: Region | None = None) -> Response:
    """By default the region is the source's own."""
    universe, model = description.universe, description.model
    halo = (model if region is None else model.seen_in(region)).milky_way
    if halo is None or not description.meets_the_galaxy:
        return responses.load_response(universe.cascade_medium)
    galaxy = Galaxy(universe.galactic_field, universe.halo_field)
    return _through(universe.cascade_medium, galaxy, halo.shape, description.source.halo_redshift)


@cache
def load_rates() -> GalacticRates:
    arrays: Any = cached("galaxy", "rates", tabulate_rates)
    return GalacticRates(*arrays)


def load_galaxy(galaxy: Galaxy, halo: Halo, cosmology: Cosmology) -> Response:
    arrays: Any = cached(
        "galaxy", (galaxy, halo), lambda: tabulate_galaxy(load_rates(), galaxy, halo)
    )
    table = ResponseTable(*arrays)
    steps = np.log1p(cosmology.redshift_at_distance(table.log_stretch))
    return Response(table._replace(log_stretch=steps))


@lru_cache(maxsize=12)
def _through(medium: CascadeMedium, galaxy: Galaxy, halo: Halo, halo_redshift: float) -> Response:
    near = load_galaxy(galaxy, halo, medium.cosmology)
    return Response(responses.load_response(medium).table, near, halo_redshift)
