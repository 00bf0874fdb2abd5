"""Open a stored run for reading."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from nucascade.physics.errors import InputError
from nucascade.physics.units import quoted
from nucascade.storage.errors import RecordError
from nucascade.storage.integrity import file_faults
from nucascade.storage.manifest import Manifest, PartEntry, read_manifest
from nucascade.storage.schema import SCHEMAS


@dataclass(frozen=True)
class Part:
    """Whole cascades, few enough to fit in memory. No link leaves a part.

    Each table is sorted by its id.
    """

    first_cascade: int
    cascades: int
    events: pl.LazyFrame
    particles: pl.LazyFrame


@dataclass(frozen=True, repr=False)
class Run:
    """A stored run: its manifest, and its two tables as polars LazyFrames."""

    path: Path
    manifest: Manifest
    parts: tuple[Part, ...]

    @property
    def primaries(self) -> int:
        """How many primaries it holds: divide weighted sums by this."""
        return sum(part.cascades for part in self.parts)

    @property
    def events(self) -> pl.LazyFrame:
        return pl.concat([part.events for part in self.parts] or [no_rows("events")])

    @property
    def particles(self) -> pl.LazyFrame:
        return pl.concat([part.particles for part in self.parts] or [no_rows("particles")])

    @property
    def caveats(self) -> list[str]:
        """What a reader of this run's numbers must know."""
        caveats = []
        if not self.manifest.complete:
            caveats.append(
                f"This run is incomplete: it holds {self.manifest.primaries:,} of "
                f"{self.manifest.primaries_requested:,} primaries, and results are "
                "normalised to those it holds."
            )
        if (reuse := self.manifest.pool_reuse) > 1:
            caveats.append(
                f"Pooled final states were used up to about {reuse:.1f} times each, so true "
                f"errors can be up to {math.sqrt(reuse):.1f} times those shown."
            )
        return [*caveats, *self.manifest.source.get("omissions", ())]

    def __repr__(self) -> str:
        state = "" if self.manifest.complete else ", incomplete"
        return f"<Run {self.path}: {self.primaries:,} primaries{state}>"


RunLike = Run | str | os.PathLike[str]


def open_run(path: str | os.PathLike[str], *, checksums: bool = False) -> Run:
    """Open a run folder. With `checksums`, read every file once to see that it is unaltered.

    Raises
    ------
    RecordError
        If it is no run, has a newer format, or has a part that is missing or damaged.
    """
    folder = Path(path)
    manifest = read_manifest(folder)
    for entry in manifest.parts:
        if faults := file_faults(folder, entry, checksums=checksums):
            raise RecordError(
                f"{folder}: {faults[0]}. `nucascade run CONFIG --out RUN --resume` makes it again"
            )
    return Run(folder, manifest, tuple(scan_part(folder, entry) for entry in manifest.parts))


def as_run(run: RunLike) -> Run:
    """A run as it is, or the one at a path."""
    if isinstance(run, Run):
        return run
    if not isinstance(run, str | os.PathLike):
        raise InputError(f"expected a run or the path of one, not {quoted(run)}")
    return open_run(run)


def scan_part(folder: Path, entry: PartEntry) -> Part:
    events, particles = (
        pl.scan_parquet(folder.absolute() / name, glob=False, hive_partitioning=False)
        for name in entry.files
    )
    return Part(entry.first_cascade, entry.cascades, events, particles)


def no_rows(table: str) -> pl.LazyFrame:
    return pl.DataFrame(SCHEMAS[table].empty_table()).lazy()
