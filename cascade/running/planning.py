"""Whether a run can fit, and which chunks it still lacks."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from nucascade.engine.ledger import SIZE_ADVICE
from nucascade.engine.setup import Chunk, Setup
from nucascade.engine.sizing import estimate_size
from nucascade.physics.errors import InputError
from nucascade.storage.folder import is_unused
from nucascade.storage.manifest import MANIFEST_NAME, Manifest
from nucascade.storage.schema import MOST_PARTS

_LEAST_BYTES_A_ROW = 12


def plan(setup: Setup, primaries: int, folder: Path) -> int:
    """The size of a chunk, if a new run can fit."""
    size = estimate_size(setup)
    _require_rows(size.rows_a_primary * primaries, primaries / size.chunk_size, folder)
    return size.chunk_size


def require_space(setup: Setup, manifest: Manifest, folder: Path) -> None:
    """Refuse to go on with a run whose missing primaries cannot fit."""
    held_rows = sum(file.rows for part in manifest.parts for file in part.files.values())
    each = held_rows / manifest.primaries if held_rows else estimate_size(setup).rows_a_primary
    wanted = manifest.primaries_requested
    _require_rows(each * (wanted - manifest.primaries), wanted / manifest.chunk_size, folder)


def require_unused(folder: Path, advice_for_a_run: str = "") -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, and a run needs a folder")
    if not is_unused(folder):
        advice = advice_for_a_run if (folder / MANIFEST_NAME).exists() else ""
        raise InputError(f"{folder} is not empty: {advice}choose another folder")


def missing_chunks(manifest: Manifest) -> Iterator[Chunk]:
    held = {(part.first_cascade, part.cascades) for part in manifest.parts}
    total, size = manifest.primaries_requested, manifest.chunk_size
    for number, first in enumerate(range(0, total, size)):
        if (first, cascades := min(size, total - first)) not in held:
            yield Chunk(number, first, cascades)


def _require_rows(rows: float, parts: float, folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if rows * _LEAST_BYTES_A_ROW > (free := shutil.disk_usage(nearest).free):
        raise InputError(
            f"the run would have about {rows:.1e} rows, which need over "
            f"{rows * _LEAST_BYTES_A_ROW / 1e9:,.3g} GB, and {free / 1e9:,.3g} GB are free at "
            f"{nearest}: ask for fewer primaries, or {SIZE_ADVICE}"
        )
    if parts > MOST_PARTS:
        raise InputError(f"a run holds at most {MOST_PARTS:,} parts: ask for fewer primaries")
