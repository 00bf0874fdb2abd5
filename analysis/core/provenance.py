"""What a run's manifest says of how it was made."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any

from nucascade.physics.neutrinos.mixing import Mixing
from nucascade.physics.sources.spectrum import NEUTRINO_COUNT, PDG_CODES
from nucascade.storage.run import Run

if TYPE_CHECKING:
    from nucascade.physics.cosmology import Cosmology
    from nucascade.physics.neutrinos.medium import Medium

# A key that the configuration of a run gains, in memory only, from the option `fold`.
FOLDED_ON_REQUEST = "folded"

_MIXING_KEYS = ("theta12", "theta13", "theta23", "delta", "dm21", "dm3l", "lightest_mass")


def run_cosmology(run: Run) -> "Cosmology":
    given = run.manifest.configuration["cosmology"]
    return _shared_cosmology(float(given["hubble"]), float(given["omega_matter"]))


@lru_cache(maxsize=1)
def _shared_cosmology(hubble: float, omega_matter: float) -> "Cosmology":
    """Each instance tabulates its integrals anew. Most queries need none, nor scipy."""
    from nucascade.physics.cosmology import Cosmology

    return Cosmology(hubble, omega_matter)


def run_mixing(run: Run) -> Mixing:
    return Mixing(*(float(run_physics(run)[key]) for key in _MIXING_KEYS))


def run_medium(run: Run) -> "Medium":
    """What its neutrinos could meet."""
    from nucascade.physics.backgrounds.photon_fields import photon_fields
    from nucascade.physics.neutrinos.medium import Medium

    physics = run_physics(run)
    return Medium(
        cosmology=run_cosmology(run),
        mixing=run_mixing(run),
        channels=tuple(physics["channels"]),
        dirac=physics["nature"] == "dirac",
        overdensity=float(physics["overdensity"]),
        photon_fields=photon_fields(physics["photon_fields"], physics["radio_history"]),
        flavour_averaged=physics["mixing"] == "flavour-averaged",
        overdensity_index=float(physics["overdensity_index"]),
        off_shell_w=physics["off_shell_w"],
    )


def run_physics(run: Run) -> dict[str, Any]:
    """The keys of `[physics]`."""
    return dict(run.manifest.configuration.get("physics", {}))


def run_threshold_eV(run: Run) -> float:
    return float(run.manifest.configuration.get("run", {}).get("threshold", 0.0))


def carries_nucleons(run: Run) -> bool:
    return "nucleons" in run_physics(run).get("propagate", ())


def records_cascades(run: Run) -> bool:
    """Whether it was simulated with electromagnetic cascades, whose neutrinos it then holds."""
    return "electromagnetic" in run_physics(run).get("propagate", ())


def is_folded(run: Run) -> bool:
    """Whether its photons and electrons cascade, as simulated or on request."""
    return records_cascades(run) or FOLDED_ON_REQUEST in run.manifest.configuration


def injected_codes(run: Run) -> list[int]:
    """The PDG codes that its source emits."""
    chances = run.manifest.source.get("proposal", {}).get("kind_chances", [1] * NEUTRINO_COUNT)
    return [int(code) for code, chance in zip(PDG_CODES, chances, strict=False) if chance]


def halo_redshift(run: Run) -> float:
    """Primaries from below it belong to the Milky Way's halo."""
    return float(run.manifest.source.get("halo_redshift", 0.0))


def as_stored(run: Run) -> Run:
    """The run whose source drew the primaries: itself, unless it is reweighted."""
    return getattr(run, "original", run)


def run_version(run: Run) -> str:
    """The version of nucascade that simulated the run."""
    return run.manifest.versions.get("nucascade", "unknown")
