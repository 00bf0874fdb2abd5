"""What a run's manifest says of how it was made."""

from functools import lru_cache

from nucascade.physics.cosmology import Cosmology
from nucascade.storage.run import Run

# Each instance tabulates its integrals anew, so the values of a scan share one.
_shared_cosmology = lru_cache(maxsize=1)(Cosmology)


def run_cosmology(run: Run) -> Cosmology:
    given = run.manifest.configuration["cosmology"]
    return _shared_cosmology(hubble=given["hubble"], omega_matter=given["omega_matter"])


def run_version(run: Run) -> str:
    """The version of nucascade that simulated the run."""
    return run.manifest.versions.get("nucascade", "unknown")
