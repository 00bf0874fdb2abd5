"""Change a run folder so that it is a valid run wherever the process is cut off.

The manifest is the only truth. Files reach their place before it lists them, and leave only
after it has stopped listing them.
"""

import errno
import fcntl
import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from nucascade.storage.errors import BusyError, RecordError
from nucascade.storage.manifest import FORMAT_VERSION, MANIFEST_NAME, PART_NAME_PATTERN, Manifest
from nucascade.storage.parts import STAGING_NAME, StagedPart, write_durably
from nucascade.storage.schema import SCHEMAS

LOCK_NAME = ".lock"


def is_unused(folder: Path) -> bool:
    """Whether it holds nothing but what a run cut off before its first manifest leaves."""
    return not folder.exists() or all(
        path.name in (LOCK_NAME, STAGING_NAME) for path in folder.iterdir()
    )


@contextmanager
def writing_errors(folder: Path) -> Iterator[None]:
    """Turn the system's refusals into errors that name the place at fault."""
    try:
        yield
    except BrokenPipeError:  # a reader of the progress has left
        raise
    except OSError as error:
        file = Path(error.filename).absolute() if isinstance(error.filename, str | Path) else None
        inside = file is None or folder.absolute() in (file, *file.parents)
        place = folder if inside else file
        raise RecordError(f"cannot write {place}: {error.strerror or error}") from error


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Be the only writer of a run. The system frees the lock when its holder dies."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / LOCK_NAME).open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise BusyError(f"another process is writing {folder}") from None
            raise RecordError(
                f"cannot lock {folder} ({error.strerror}): write the run to a file system "
                "that supports flock"
            ) from None
        staging = folder / STAGING_NAME
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir(exist_ok=True)
        try:
            yield
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def commit(folder: Path, manifest: Manifest, staged: Sequence[StagedPart] = ()) -> Manifest:
    """Add parts to a run, each in place of any that starts at the same cascade."""
    parts = {part.first_cascade: part for part in manifest.parts}
    outdated = [
        old
        for new in staged
        if (old := parts.get(new.entry.first_cascade)) and old.name != new.entry.name
    ]
    parts.update((part.entry.first_cascade, part.entry) for part in staged)
    in_order = tuple(parts[key] for key in sorted(parts))
    manifest = manifest.model_copy(update={"parts": in_order, "format_version": FORMAT_VERSION})

    draft = folder / STAGING_NAME / MANIFEST_NAME
    write_durably(draft, manifest.sealed())
    for table in SCHEMAS if staged else ():
        (folder / table).mkdir(exist_ok=True)
        for part in staged:
            source = folder / STAGING_NAME / part.staged_names[table]
            source.replace(folder / table / part.entry.name)
        _flush_names(folder / table)
    draft.replace(folder / MANIFEST_NAME)
    _flush_names(folder)

    for old in outdated:
        for name in old.files:
            (folder / name).unlink(missing_ok=True)
    return manifest


def stray_files(folder: Path, manifest: Manifest) -> list[Path]:
    """Parquet files among the parts that the manifest does not list."""
    listed = {folder / name for part in manifest.parts for name in part.files}
    found = (path for table in SCHEMAS for path in (folder / table).glob("*.parquet"))
    return sorted(path for path in found if path not in listed)


def remove_leftovers(folder: Path, manifest: Manifest) -> None:
    """Delete the strays that a cut-off run left. Files of other names are not ours to delete."""
    for path in stray_files(folder, manifest):
        if re.match(PART_NAME_PATTERN, path.name):
            path.unlink()


def _flush_names(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # some network file systems cannot flush a folder
            raise
    finally:
        os.close(descriptor)
