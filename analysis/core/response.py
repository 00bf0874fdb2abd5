"""The table of electromagnetic cascades that belongs to a configuration."""

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

from nucascade.physics.backgrounds.photon_fields import photon_fields
from nucascade.physics.constants import REDSHIFT_LIMIT
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.electromagnetic.medium import CascadeMedium
from nucascade.physics.electromagnetic.response import Response
from nucascade.physics.electromagnetic.solving import tabulate_response
from nucascade.physics.electromagnetic.table import Table
from nucascade.storage.cache import cached

if TYPE_CHECKING:  # it brings polars, which a worker does without
    from nucascade.storage.run import Run


def cascade_medium(configuration: Mapping[str, Any]) -> CascadeMedium:
    """From a configuration as a manifest holds it."""
    physics, cosmology = configuration["physics"], configuration["cosmology"]
    return CascadeMedium(
        Cosmology(float(cosmology["hubble"]), float(cosmology["omega_matter"])),
        photon_fields(physics["cascade_fields"], physics["radio_history"]),
        float(physics["magnetic_field"]),
    )


@lru_cache(maxsize=2)
def load_response(medium: CascadeMedium) -> Response:
    """One table serves every energy and redshift, so that all runs in a medium share it."""
    arrays: Any = cached("cascades", medium, partial(tabulate_response, medium, REDSHIFT_LIMIT))
    return Response(Table(*arrays))


def run_response(run: "Run") -> Response:
    return load_response(cascade_medium(run.manifest.configuration))
