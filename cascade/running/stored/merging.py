"""Join runs that differ only in their seeds."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl
import pyarrow as pa

from nucascade.engine.final_states.pool import LANES
from nucascade.physics.errors import InputError
from nucascade.running.planning import require_unused
from nucascade.running.setups import build_setup, stored_config, with_later_keys
from nucascade.running.stored.reproducing import remake
from nucascade.running.versions import DECIDING
from nucascade.storage.combining import combine
from nucascade.storage.errors import RecordError
from nucascade.storage.folder import commit, writing, writing_errors
from nucascade.storage.integrity import file_faults
from nucascade.storage.parts import stage_part
from nucascade.storage.run import Run


def combine_runs(runs: Sequence[Run]) -> Run:
    if not runs:
        raise InputError("expected at least one run, and the list is empty")
    if any(type(run) is not Run for run in runs):
        raise InputError("a reweighted run cannot be combined: combine first, and then reweight")
    folders = [member for run in runs for member in run.members or [run]]
    combined = combine([replace(run, manifest=with_later_keys(run.manifest)) for run in folders])
    if len({tuple(map(run.manifest.versions.get, DECIDING)) for run in folders}) > 1:
        for run in folders:
            _require_reproducible(run)
    if combined.manifest.pool_reuse > 1 and all(map(_kept_to_lanes, folders)):
        return replace(
            combined, manifest=combined.manifest.model_copy(update={"pool_lanes": LANES})
        )
    return combined


def _kept_to_lanes(run: Run) -> bool:
    return run.manifest.format_version > 1 and not run.manifest.mixed


def store(combined: Run, folder: Path) -> None:
    """Write a combined run. The folder becomes a run only once all of it is there."""
    for member in combined.members:
        if member.path.resolve() in folder.resolve().parents:
            raise InputError(f"{folder} lies inside the run {member.path}: choose another folder")
        for entry in () if member.checksummed else member.manifest.parts:
            if faults := file_faults(member.path, entry):
                raise RecordError(f"{member.path}: {faults[0]}")
    with writing_errors(folder):
        require_unused(folder)
        with writing(folder):
            require_unused(folder)  # another run may have come and gone meanwhile
            staged = []
            for entry, part in zip(combined.manifest.parts, combined.parts, strict=True):
                tables = {"events": _arrow(part.events), "particles": _arrow(part.particles)}
                new = stage_part(folder, part.first_cascade, part.cascades, tables, entry.tally)
                files = {"events": new.entry.events, "particles": new.entry.particles}
                staged.append(replace(new, entry=entry.model_copy(update=files)))
            commit(folder, combined.manifest.model_copy(update={"parts": ()}), staged)


def _arrow(table: pl.LazyFrame) -> pa.Table:
    return table.collect().to_arrow(compat_level=pl.CompatLevel.oldest())


def _require_reproducible(run: Run) -> None:
    """Runs by different versions belong together if this one makes them all."""
    refusal = "cannot combine runs that different versions made"
    if (config := stored_config(run.manifest)) is None or run.manifest.merged_seeds:
        raise InputError(f"{refusal}, since {run.path} cannot be made again to compare them")
    setup = build_setup(config, config.build_source(run.description.source.inputs))
    if mismatch := remake(setup, run.path, run.manifest):
        raise InputError(f"{refusal}: in {run.path}, {mismatch.words}")
