"""The versions of everything that a result depends on."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

from nucascade import config, engine, physics

# A change in any of these may change the tables of a run.
DECIDING = (
    "nucascade",
    "simulation_code",
    "pythia8mc",
    "numpy",
    "scipy",
    "numba",
    "ebltable",
    "chromo",
)
_INFORMING = ("python", "awkward", "pyarrow", "polars")


@cache
def versions() -> dict[str, str]:
    """Package versions, and under `simulation_code` a digest that tells checkouts apart."""
    digest = hashlib.sha256()
    for package in (physics, engine, config):
        for path in sorted(Path(package.__path__[0]).rglob("*.py")):
            digest.update(path.read_bytes())
    found = {"simulation_code": digest.hexdigest()[:16], "python": platform.python_version()}
    return {name: found.get(name) or metadata.version(name) for name in (*DECIDING, *_INFORMING)}


def deciding_versions() -> dict[str, str]:
    return {name: versions()[name] for name in DECIDING}
