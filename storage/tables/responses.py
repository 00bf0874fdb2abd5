"""What the electromagnetic cascade of a photon or electron brings to Earth."""

from functools import lru_cache, partial
from typing import Any

from nucascade.physics.constants import REDSHIFT_LIMIT
from nucascade.physics.electromagnetic.medium import CascadeMedium
from nucascade.physics.electromagnetic.response import Response
from nucascade.physics.electromagnetic.solving import tabulate_response
from nucascade.physics.electromagnetic.table import ResponseTable
from nucascade.storage.cache import cached


@lru_cache(maxsize=3)
def load_response(medium: CascadeMedium, *, own: bool = False) -> Response:
    """One table serves every energy and redshift, so that all runs in a medium share it."""
    build = partial(tabulate_response, medium, REDSHIFT_LIMIT, own=own)
    arrays: Any = cached("cascades", (medium, own), build)
    return Response(ResponseTable(*arrays))
