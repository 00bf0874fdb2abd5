"""How two manifests differ in what decides the meaning of their cascades."""

import math
from collections.abc import Callable, Collection
from typing import Any

from nucascade.physics.description import Configuration
from nucascade.physics.universe import GALAXY_KEYS
from nucascade.storage.manifest import Manifest

# What the source worked out from its keys, in words.
_WORKED_OUT = {
    "flux_per_primary": "its normalisation",
    "halo_redshift": "its halo",
    "proposal": "its energies, redshifts or species",
}


def differences(old: Manifest, new: Manifest, *, ignoring: Collection[str]) -> list[str]:
    """In words. `ignoring` names keys of `[run]`."""
    has_light = "electromagnetic" in new.configuration["physics"]["propagate"]
    idle = () if has_light and new.source.get("halo_redshift") else GALAXY_KEYS
    # An input table may move, since its content is compared.
    was, now = (
        flattened(each.configuration, lambda _, key: names_a_file(key) or key in (*ignoring, *idle))
        for each in (old, new)
    )
    found = changed_settings(was, now)
    inputs_were, inputs_are = (each.source.get("inputs", {}) for each in (old, new))
    found += [
        f"the content of source.{key} has changed"
        for key in inputs_were | inputs_are
        if inputs_were.get(key, {}).get("sha256") != inputs_are.get(key, {}).get("sha256")
    ]
    return found or [
        f"the same keys now give another source: {words} changed"
        for key, words in _WORKED_OUT.items()
        if not _agree(old.source.get(key), new.source.get(key))
    ]


def names_a_file(key: str) -> bool:
    return key.rpartition("_")[2] == "file"


def flattened(configuration: Configuration, skip: Callable[[str, str], bool]) -> dict[str, Any]:
    """By `section.key`."""
    return {
        f"{section}.{key}": value
        for section, values in configuration.items()
        for key, value in values.items()
        if not skip(section, key)
    }


def changed_settings(was: dict[str, Any], now: dict[str, Any]) -> list[str]:
    return [
        f"{name} was {was.get(name)!r} and is now {now.get(name)!r}"
        for name in was | now
        if was.get(name) != now.get(name)
    ]


def _agree(one: Any, other: Any) -> bool:
    """But for rounding, and for entries that only one of them has."""
    if isinstance(one, dict) and isinstance(other, dict):
        return all(_agree(one[key], other[key]) for key in one.keys() & other.keys())
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_agree, one, other))
    if isinstance(one, int | float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=1e-6)
    return bool(one == other)
