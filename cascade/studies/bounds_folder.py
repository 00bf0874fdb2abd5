"""A folder of bounds: whose it is, and which of its runs still serve."""

import hashlib
import json
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from nucascade.config import Config
from nucascade.physics.errors import InputError
from nucascade.physics.notes import Kind, Note
from nucascade.running.setups import build_setup, with_later_keys
from nucascade.running.stored.reproducing import remake, same_primaries
from nucascade.running.versions import deciding_versions
from nucascade.storage.differences import changed_settings, differences, flattened
from nucascade.storage.errors import RecordError
from nucascade.storage.folder import is_unused, writing, writing_errors
from nucascade.storage.integrity import file_faults
from nucascade.storage.manifest import Manifest, read_manifest
from nucascade.storage.parts import STAGING_NAME, write_durably
from nucascade.storage.run import scan_part

STUDY_NAME = "bounds.json"
SET_ASIDE_NAME = "set-aside"

# In the study's file: the keys that were left at their defaults.
_UNSTATED = "unstated"
_FILE = "source.file"


def mass_folder(folder: Path, mass_eV: float) -> Path:
    return folder / f"mass_{mass_eV:.12g}_eV"


@contextmanager
def claimed(folder: Path, config: Config) -> Iterator[Path]:
    """Be the only writer of a folder that is new, or was made for this configuration.

    Gives a file that lasts as long as the claim.
    """
    settings = _settings(config)
    with writing_errors(folder):
        _check_folder(folder, config, settings)
        with writing(folder):
            _check_folder(folder, config, settings)  # another may have come and gone meanwhile
            draft = folder / STAGING_NAME / STUDY_NAME
            write_durably(draft, json.dumps(settings, indent=1).encode())
            draft.replace(folder / STUDY_NAME)
            (token := folder / STAGING_NAME / uuid.uuid4().hex).touch()
            yield token


def why_outdated(folder: Path, stored: Manifest, config: Config) -> str | None:
    """Why this code would not make the run in this folder from this configuration."""
    setup = build_setup(config, config.build_source())
    today = {"configuration": config.as_dict(), "source": setup.source.stored()}
    stored = with_later_keys(stored)
    if found := differences(stored, stored.model_copy(update=today), ignoring=("primaries",)):
        return "; ".join(found)
    if stored.has_pairs_of_one_share:
        return "version 0.2 gave the e± of pair loss another spectrum"
    intact = tuple(part for part in stored.parts if not file_faults(folder, part))
    if intact and not same_primaries(setup, scan_part(folder, intact[0]), stored):
        return "the same keys now give other primaries"
    # Making a chunk again takes long, and the same code makes the same.
    if deciding_versions().items() <= stored.versions.items():
        return None
    mismatch = remake(setup, folder, stored.model_copy(update={"parts": intact}))
    return mismatch and mismatch.words


def set_aside(folder: Path, reason: str) -> Note:
    """Move a mass's folder out of the way, whole."""
    places = (folder.parent / SET_ASIDE_NAME / f"{folder.name}-{n}" for n in count(1))
    place = next(each for each in places if not each.exists())
    with writing_errors(folder):
        with writing(folder):  # refuses while another process is at work in it
            place.parent.mkdir(exist_ok=True)
        folder.rename(place)
    return Kind.MADE_ANEW.note(folder=folder.name, reason=reason, place=str(place))


def _check_folder(folder: Path, config: Config, settings: dict[str, Any]) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, and the runs need a folder")
    if is_unused(folder):
        return
    stored = None
    with suppress(OSError, ValueError):
        stored = json.loads((folder / STUDY_NAME).read_bytes())
    if not isinstance(stored, dict):
        raise InputError(f"{folder} is not empty, and no bounds were made in it: choose another")
    # A default that is new or has changed is no other configuration. It outdates the runs.
    was_unstated = {*stored.get(_UNSTATED, ()), *(settings.keys() - stored.keys())}
    same = {_UNSTATED, *(was_unstated & set(settings[_UNSTATED]))}
    if stored.get(_FILE) and settings.get(_FILE) not in (None, stored[_FILE]):
        same |= {_FILE} if _has_the_same_numbers(folder, config) else set()
    was, now = ({k: v for k, v in each.items() if k not in same} for each in (stored, settings))
    if found := changed_settings(was, now):
        raise InputError(
            f"{folder} was made for another configuration ({'; '.join(found)}): "
            "choose another folder"
        )


def _has_the_same_numbers(folder: Path, config: Config) -> bool:
    """Whether the table gives what it gave to a stored run, whatever its comments and layout."""
    for each in sorted(folder.glob("mass_*")):
        with suppress(RecordError):
            stored = read_manifest(each)
            mass_eV = stored.configuration["source"]["mass"]
            now = config.replace(source={"mass": mass_eV}).build_source().inputs
            if now["file"]["sha256"] != stored.source["inputs"]["file"]["sha256"]:
                return False
    return True


def _settings(config: Config) -> dict[str, Any]:
    """The keys that all runs of a folder share. A table may move, so its digest stands for it."""
    settings = flattened(
        config.as_dict(), lambda section, key: section == "sampling" or key in ("mass", "primaries")
    )
    stated = {f"{name}.{key}" for name, section in config for key in section.model_fields_set}
    settings[_UNSTATED] = sorted(settings.keys() - stated)
    if _FILE in settings:
        if not (path := Path(settings[_FILE])).exists():
            raise InputError(f"cannot read the source's table {path}: there is no such file")
        files = sorted(filter(Path.is_file, path.iterdir() if path.is_dir() else [path]))
        digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
        settings[_FILE] = f"a table with the digest {digest[:16]}"
    return dict(json.loads(json.dumps(settings)))
