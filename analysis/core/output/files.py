"""Write an output file whole or not at all."""

import fcntl
import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nucascade.physics.errors import InputError
from nucascade.storage.folder import LOCK_NAME
from nucascade.storage.inputs.text import as_path
from nucascade.storage.manifest import MANIFEST_NAME
from nucascade.storage.parts import STAGING_NAME
from nucascade.storage.schema import SCHEMAS

_OWNED_BY_A_RUN = (MANIFEST_NAME, LOCK_NAME, STAGING_NAME, *SCHEMAS)
_DRAFT = ".nucascade-draft-"


@contextmanager
def output_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a draft to write, with the suffix of `path`, and put it in its place on success.

    Missing folders are made. An earlier output is replaced, but never a run's own files.
    """
    target = Path(os.path.realpath(as_path(path, "the path of a file to write")))
    draft = target.parent / f"{_DRAFT}{uuid.uuid4().hex}{Path(path).suffix}"
    try:
        if reason := _objection(Path(path), target):
            raise InputError(f"cannot write {path}: {reason}")
        target.parent.mkdir(parents=True, exist_ok=True)
        _remove_abandoned_drafts(target.parent)
        with draft.open("xb") as held:
            with suppress(OSError):  # where nothing can be locked, no draft is removed either
                fcntl.flock(held, fcntl.LOCK_EX)
            yield draft
            draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _remove_abandoned_drafts(folder: Path) -> None:
    """Those of killed processes, whose locks the system has freed."""
    for draft in folder.glob(f"{_DRAFT}{'[0-9a-f]' * 32}*"):
        with suppress(OSError), draft.open("r+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # An empty one that is new may be about to be locked.
            if (status := draft.stat()).st_size or time.time() - status.st_mtime > 1:
                draft.unlink()


def _objection(path: Path, target: Path) -> str | None:
    if target.is_dir():
        return "it is a folder"
    if path.exists() and not path.is_file():
        return "it is not a regular file"
    if blocker := next((p for p in target.parents if p.exists() and not p.is_dir()), None):
        return f"{blocker} is not a folder"
    for folder in target.parents:
        top = target.relative_to(folder).parts[0].lower()
        if top in _OWNED_BY_A_RUN and (folder / MANIFEST_NAME).is_file():
            return f"it would alter the record in {folder}"
    return None
