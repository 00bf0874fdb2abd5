"""Take up a stored run again, if nothing has changed that would alter its tables."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nucascade.physics.errors import InputError
from nucascade.running.versions import DECIDING
from nucascade.storage.folder import commit, remove_leftovers
from nucascade.storage.integrity import file_faults
from nucascade.storage.manifest import Manifest, read_manifest


def reopen(folder: Path, wanted: Manifest) -> Manifest:
    """The stored manifest, asking for the `wanted` primaries and rid of parts that are damaged."""
    stored = read_manifest(folder)
    if differences := list(_differences(stored, wanted)):
        raise InputError(f"cannot resume {folder}: {'; '.join(differences)}")
    if wanted.primaries_requested < stored.primaries_requested:
        raise InputError(
            f"cannot resume {folder} with {wanted.primaries_requested} primaries: it was started "
            f"with {stored.primaries_requested}, so ask for that many or more"
        )
    changes = {
        "primaries_requested": wanted.primaries_requested,
        "configuration": wanted.configuration,
        "parts": tuple(part for part in stored.parts if not file_faults(folder, part)),
    }
    manifest = commit(folder, stored.model_copy(update=changes))
    remove_leftovers(folder, manifest)
    return manifest


def _differences(stored: Manifest, wanted: Manifest) -> Iterator[str]:
    was, now = _settings(stored), _settings(wanted)
    for name in {**was, **now}:
        if was.get(name) != now.get(name):
            yield f"{name} was {was.get(name)!r} and is now {now.get(name)!r}"

    inputs_were, inputs_are = (each.source.get("inputs", {}) for each in (stored, wanted))
    for key in {**inputs_were, **inputs_are}:
        if inputs_were.get(key, {}).get("sha256") != inputs_are.get(key, {}).get("sha256"):
            yield f"the content of source.{key} has changed"


def _settings(manifest: Manifest) -> dict[str, Any]:
    # An input table may move, since its content is compared.
    settings = {
        f"{section}.{key}": value
        for section, values in manifest.configuration.items()
        for key, value in values.items()
        if not key.endswith("file") and (section, key) != ("run", "primaries")
    }
    return settings | {f"the version of {name}": manifest.versions.get(name) for name in DECIDING}
