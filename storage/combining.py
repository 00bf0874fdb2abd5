"""Several runs of one configuration as one run, with cascades and ids numbered anew."""

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from nucascade.physics.errors import InputError
from nucascade.storage.differences import differences
from nucascade.storage.manifest import PartEntry, part_name
from nucascade.storage.run import Part, Run
from nucascade.storage.schema import first_id


def combine(runs: Sequence[Run]) -> Run:
    """No file is written. Whether the runs' versions agree is for the caller to judge."""
    _require_alike(runs)
    entries, parts = zip(*_renumbered(runs), strict=True)
    first, primaries = runs[0].manifest, sum(run.primaries for run in runs)
    keys: dict[str, Any] = first.configuration["run"] | {"primaries": primaries}
    is_pooled = any(run.manifest.tally.replayed_final_states for run in runs)
    changes = {
        "primaries_requested": primaries,
        "configuration": first.configuration | {"run": keys},
        "chunk_size": max(run.manifest.chunk_size for run in runs),
        # All seeds draw on the same pools.
        "pool_reuse": sum(run.manifest.pool_reuse for run in runs) if is_pooled else 1.0,
        "mixed": any(run.manifest.mixed for run in runs),
        "lost_primaries": sum(x.manifest.lost_primaries + x._skipped_primaries for x in runs),
        "merged_seeds": tuple(seed for run in runs for seed in run.manifest.seeds),
        "parts": entries,
    }
    return Run(
        runs[0].path,
        first.model_copy(update=changes),
        parts,
        checksummed=all(run.checksummed for run in runs),
        skipped=tuple(f"{run.path}/{fault}" for run in runs for fault in run.skipped),
        members=tuple(runs),
    )


def _require_alike(runs: Sequence[Run]) -> None:
    owners: dict[int, Run] = {}
    for run in runs:
        if not run.primaries:
            raise InputError(f"cannot combine {run.path}: it holds no primaries")
        if found := differences(runs[0].manifest, run.manifest, ignoring=("primaries", "seed")):
            raise InputError(f"cannot combine {runs[0].path} with {run.path}: {'; '.join(found)}")
        if run.manifest.has_pairs_of_one_share != runs[0].manifest.has_pairs_of_one_share:
            raise InputError(
                f"cannot combine {runs[0].path} with {run.path}: version 0.2 began one of them, "
                "and gave the e± of pair loss another spectrum"
            )
        for seed in run.manifest.seeds:
            if seed in owners:
                raise InputError(
                    f"cannot combine {owners[seed].path} with {run.path}: both have the seed "
                    f"{seed}, so they hold the same cascades"
                )
            owners[seed] = run


def _renumbered(runs: Sequence[Run]) -> Iterator[tuple[PartEntry, Part]]:
    first_cascade, shared = 0, runs[0].manifest.versions
    stored = (
        (run.manifest.versions | entry.versions, entry, part)
        for run in runs
        for entry, part in zip(run.manifest.parts, run.parts, strict=True)
    )
    for number, (versions, entry, part) in enumerate(stored):
        # A number that is known beforehand lets polars push filters down to the file.
        old_first_id = part.events.select("event_id").head(1).collect().item()
        moved = first_cascade - part.first_cascade
        shifts = (
            pl.col("cascade_id") + moved,
            pl.col("^.*(event|particle)_id$") + (first_id(number) - old_first_id),
        )
        changes = {
            "name": part_name(first_cascade, part.cascades),
            "first_cascade": first_cascade,
            "cascade_shift": entry.cascade_shift + moved,
            "versions": {name: v for name, v in versions.items() if shared.get(name) != v},
        }
        entry = entry.model_copy(update=changes)
        events, particles = (table.with_columns(shifts) for table in (part.events, part.particles))
        yield entry, Part(first_cascade, part.cascades, events, particles, entry.cascade_shift)
        first_cascade += part.cascades
