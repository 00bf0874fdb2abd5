"""Where the cache is, what it holds, and how it is kept within its size."""

import os
import re
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import platformdirs

from nucascade.physics.errors import InputError

DEFAULT_LIMIT_GB = 5.0

# The folder may be any that the user names, so nothing else in it is touched.
_OURS = re.compile(r"[0-9a-f]{32}(\.draft|\.npz)?")
_MARK_NAME = "CACHEDIR.TAG"
_MARK_TEXT = "Signature: 8a477f597d28d172789f06886806bc55\n# nucascade makes these again.\n"
_UNMARKED_CATEGORIES = ("depths", "pools")  # as version 0.1 left them
_DRAFT_LIFE_S = 3600

# By folder: the bytes that this process may add before it looks again.
_allowance: dict[Path, float] = {}


class Entry(NamedTuple):
    used_at_s: float
    size_bytes: int
    path: Path


def cache_folder() -> Path:
    return Path(os.environ.get("NUCASCADE_CACHE") or platformdirs.user_cache_dir("nucascade"))


def limit_bytes() -> float:
    given = os.environ.get("NUCASCADE_CACHE_GB") or DEFAULT_LIMIT_GB
    with suppress(ValueError):
        if float(given) > 0:
            return float(given) * 1e9
    raise InputError(f"NUCASCADE_CACHE_GB must be a number of gigabytes above 0, not {given!r}")


def open_category(category: Path) -> None:
    """Make a category's folder, marked as a cache for this module and for backup programs."""
    if not (category / _MARK_NAME).exists():
        category.mkdir(parents=True, exist_ok=True)
        (category / _MARK_NAME).write_text(_MARK_TEXT)


def list_entries() -> list[Entry]:
    """From the one that has lain unused the longest."""
    categories = {cache_folder() / name for name in _UNMARKED_CATEGORIES}
    for mark in cache_folder().glob(f"*/{_MARK_NAME}"):
        with suppress(OSError):
            if mark.read_bytes() == _MARK_TEXT.encode():
                categories.add(mark.parent)
    entries = []
    for path in (path for category in categories for path in category.glob("*")):
        with suppress(OSError):  # another process may be removing it
            if _OURS.fullmatch(path.name):
                status = path.stat()
                entries.append(Entry(status.st_mtime, status.st_size, path))
    return sorted(entries)


def make_room(new_bytes: int) -> None:
    """Remove the oldest entries, so that a new one fits within the limit."""
    folder, limit = cache_folder(), limit_bytes()
    _allowance[folder] = _allowance.get(folder, 0) - new_bytes
    if _allowance[folder] > 0:
        return
    entries = list_entries()
    excess = sum(entry.size_bytes for entry in entries) + new_bytes - limit
    for entry in entries:
        is_draft = entry.path.suffix == ".draft"
        if time.time() - entry.used_at_s > _DRAFT_LIFE_S if is_draft else excess > 0:
            entry.path.unlink(missing_ok=True)
            excess -= entry.size_bytes
    _allowance[folder] = min(-excess, limit / 50)
