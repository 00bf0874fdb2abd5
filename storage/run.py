"""Open a stored run for reading."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import polars as pl

from nucascade.physics.description import Configuration, Description
from nucascade.physics.errors import InputError
from nucascade.physics.notes import Kind, Note, sentences
from nucascade.storage.errors import RecordError
from nucascade.storage.inputs import text
from nucascade.storage.integrity import file_faults
from nucascade.storage.manifest import Manifest, PartEntry, read_manifest
from nucascade.storage.schema import SCHEMAS
from nucascade.storage.solution import Solution, needs_a_record


@dataclass(frozen=True)
class Part:
    """Whole cascades, few enough to fit in memory. No link leaves a part.

    Each table is sorted by its id.
    """

    first_cascade: int
    cascades: int
    events: pl.LazyFrame
    particles: pl.LazyFrame
    cascade_shift: int = 0


@dataclass(frozen=True, repr=False)
class Run:
    """A stored run: its manifest, and its two tables as polars LazyFrames."""

    path: Path
    manifest: Manifest
    parts: tuple[Part, ...]
    # Whether every file was found unaltered when it was opened.
    checksummed: bool = field(default=False, kw_only=True)
    # The damage for which parts were left out.
    skipped: tuple[str, ...] = field(default=(), kw_only=True)
    _skipped_primaries: int = field(default=0, kw_only=True)
    # The runs that it combines, if it was opened from several folders.
    members: tuple["Run", ...] = field(default=(), kw_only=True)
    # Whether queries hand its photons and electrons to their cascades, though it did not.
    folded_on_request: bool = field(default=False, kw_only=True)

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

    @cached_property
    def description(self) -> Description:
        return self.manifest.description(fold=self.folded_on_request)

    @property
    def configuration(self) -> Configuration:
        return self.manifest.configuration

    @property
    def caveats(self) -> list[str]:
        """What a reader of this run's numbers must know."""
        return sentences(self.standing_notes())

    def standing_notes(self) -> Iterator[Note]:
        """Those that hold for every result of this run."""
        yield from self.record_notes()
        yield from self.description.universe.unlikely_values()
        yield from self.description.source_notes

    def record_notes(self) -> Iterator[Note]:
        """Those that hold whatever source it answers for."""
        manifest = self.manifest
        if not manifest.complete:
            yield Kind.INCOMPLETE.note(manifest.primaries, wanted=manifest.primaries_requested)
        if self.skipped:
            more = f", and {len(self.skipped) - 1} more" if len(self.skipped) > 1 else ""
            yield Kind.DAMAGED.note(faults=self.skipped[0] + more)
        if manifest.lost_primaries:
            yield Kind.LOST.note(manifest.lost_primaries)
        if manifest.mixed:
            yield Kind.MIXED.note()
        if (reuse := manifest.pool_reuse) > 1 and not manifest.pool_lanes:
            yield Kind.POOL_REUSE.note(reuse, factor=math.sqrt(reuse))

    def __repr__(self) -> str:
        state = "" if self.manifest.complete else ", incomplete"
        return f"<Run {self.path}: {self.primaries:,} primaries{state}>"


RunLike = Run | str | os.PathLike[str]
# What a query of means takes.
Result = Run | Solution
ResultLike = RunLike | Solution


def open_run(
    path: str | os.PathLike[str], *, checksums: bool = False, intact_only: bool = False
) -> Run:
    """Open one run folder. `nucascade.open_run` tells more."""
    if (folder := Path(path)).suffix.lower() == ".toml" and folder.is_file():
        raise InputError(
            f"{folder} is a configuration, and {needs_a_record('this question', folder)}. For a "
            "mean in Python, pass `nucascade.solve(...)`"
        )
    manifest = read_manifest(folder)
    damage = {
        entry.name: faults[0]
        for entry in manifest.parts
        if (faults := file_faults(folder, entry, checksums=checksums or intact_only))
    }
    if damage and not intact_only:
        remedy = "`nucascade run CONFIG --out RUN --resume` makes it again"
        if manifest.merged_seeds:
            remedy = "Merging its runs into a new folder makes it again"
        raise RecordError(
            f"{folder}: {next(iter(damage.values()))}. {remedy}, and --intact-only "
            "(intact_only=True) reads the rest"
        )
    intact = tuple(entry for entry in manifest.parts if entry.name not in damage)
    return Run(
        folder,
        manifest.model_copy(update={"parts": intact}),
        tuple(scan_part(folder, entry) for entry in intact),
        checksummed=checksums or intact_only,
        skipped=tuple(damage.values()),
        _skipped_primaries=manifest.primaries - sum(entry.cascades for entry in intact),
    )


def as_run(run: ResultLike) -> Run:
    """A run as it is, or the one at a path."""
    return run if isinstance(run, Run) else open_run(as_path(run))


def as_path(folder: object) -> Path:
    if isinstance(folder, Solution):
        folder.refuse("this question")
    return text.as_path(folder, "a run or the path of one")


def scan_part(folder: Path, entry: PartEntry) -> Part:
    events, particles = (
        pl.scan_parquet(folder.absolute() / name, glob=False, hive_partitioning=False)
        for name in entry.files
    )
    return Part(entry.first_cascade, entry.cascades, events, particles, entry.cascade_shift)


def no_rows(table: str) -> pl.LazyFrame:
    return pl.DataFrame(SCHEMAS[table].empty_table()).lazy()
