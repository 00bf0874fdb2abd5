"""What a ratio to a limit says of the one parameter that scales a model's flux."""

from collections.abc import Mapping
from typing import Any

from nucascade.analysis.core.provenance import run_cosmology
from nucascade.physics.constants import GEV, GRAM_EV
from nucascade.physics.cosmology import Cosmology
from nucascade.storage.run import Run

BOUNDED_KEYS = {
    "decaying-relic": "lifetime",
    "cosmic-strings": "emissivity",
    "primordial-black-holes": "dark_matter_fraction",
}
# Above this many ages of the universe, exp(−t/τ) is within 1% of 1.
LONG_LIVED = 100


def bounded_key(source: Mapping[str, Any], cosmology: Cosmology) -> str | None:
    """The key of a `[source]` that a limit bounds. `lifetime` stands for τ/f."""
    key = BOUNDED_KEYS.get(source.get("model", ""))
    if key == "lifetime" and not _is_long(source["lifetime"], cosmology):
        return "dark_matter_fraction"
    return key


def bound_on(source: Mapping[str, Any], cosmology: Cosmology, ratio: float) -> float | None:
    """The value of `bounded_key` at which the ratio is 1; None if there is none."""
    key = bounded_key(source, cosmology)
    if key is None or not ratio:
        return None
    if key != "lifetime":
        return float(source[key] / ratio)
    bound_s = float(ratio * source["lifetime"] / source["dark_matter_fraction"])
    return bound_s if _is_long(bound_s, cosmology) else None


def lifetime_bound_s(run: Run, ratio: float) -> float | None:
    source = run.manifest.configuration.get("source", {})
    if source.get("model") != "decaying-relic":
        return None
    cosmology = run_cosmology(run)
    is_lifetime = bounded_key(source, cosmology) == "lifetime"
    return bound_on(source, cosmology, ratio) if is_lifetime else None


def mass_unit(mass_eV: float) -> tuple[str, float]:
    """Grams for a black hole and GeV for a particle, with the unit's size in eV."""
    return ("g", GRAM_EV) if mass_eV > GRAM_EV else ("GeV", GEV)


def mass_text(mass_eV: float) -> str:
    unit, size_eV = mass_unit(mass_eV)
    return f"{mass_eV / size_eV:.3g} {unit}"


def _is_long(lifetime_s: float, cosmology: Cosmology) -> bool:
    return lifetime_s >= LONG_LIVED * float(cosmology.age_s(0))
