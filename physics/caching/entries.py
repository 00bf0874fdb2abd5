"""The files of the cache. One that is missing, damaged or unwritable only costs time."""

import hashlib
import os
import uuid
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from nucascade.physics.caching.folder import cache_folder, make_room, open_category

_CHECKSUM_BYTES = 4


def entry_path(category: str, key: object) -> Path:
    """The repr of `key` must hold all that the entry depends on."""
    return cache_folder() / category / hashlib.sha256(repr(key).encode()).hexdigest()[:32]


def read_entry(path: Path) -> memoryview | None:
    """What was written under this name, if it is still whole."""
    try:
        stored = np.fromfile(path, np.uint8).data
    except OSError:
        return None
    with suppress(OSError):
        os.utime(path)  # the entries that were used last are kept longest
    content, checksum = stored[:-_CHECKSUM_BYTES], stored[-_CHECKSUM_BYTES:]
    return content if checksum == _checksum(path, [content]) else None


def write_entry(path: Path, *pieces: bytes | memoryview) -> None:
    # Runs that start together each write their own draft, and the last rename wins.
    draft = path.with_name(f"{uuid.uuid4().hex}.draft")
    with suppress(OSError):
        try:
            make_room(sum(map(len, pieces)))
            open_category(path.parent)
            with draft.open("wb") as file:
                file.writelines([*pieces, _checksum(path, pieces)])
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _checksum(path: Path, pieces: Iterable[bytes | memoryview]) -> bytes:
    """It includes the name, so that a whole entry in another's place is refused too."""
    running = zlib.crc32(path.name.encode())
    for piece in pieces:
        running = zlib.crc32(piece, running)
    return running.to_bytes(_CHECKSUM_BYTES)
