"""From a configuration to a stored run."""

import os
import time
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from nucascade.config import ConfigLike, as_config
from nucascade.engine.chunks import prepare
from nucascade.engine.final_states.pool import LANES, expected_reuse
from nucascade.physics.notes import sentences
from nucascade.running.cluster import connect
from nucascade.running.exits import guarding_exit, require_wanted
from nucascade.running.planning import missing_chunks, require_unused
from nucascade.running.planning import plan as _plan
from nucascade.running.progress import (
    in_notebook,
    show_readings,
    showing_preparation,
    showing_progress,
)
from nucascade.running.setups import as_begun, build_setup, with_stored_galaxy
from nucascade.running.stored.resuming import reopen
from nucascade.running.versions import versions
from nucascade.running.workers import checked_workers, make_parts
from nucascade.storage.folder import commit, writing, writing_errors
from nucascade.storage.manifest import MANIFEST_NAME, Manifest, read_manifest
from nucascade.storage.parts import StagedPart
from nucascade.storage.run import Run, as_path, open_run

_RESUME_ADVICE = "resume the run in it with --resume, or "


def simulate(
    config: ConfigLike,
    out: str | os.PathLike[str],
    *,
    primaries: int | str | None = None,
    seed: int | str | None = None,
    workers: int = 1,
    resume: bool = False,
    scheduler: str | None = None,
    progress: bool | None = None,
    allow_mixed: bool = False,
) -> Run:
    """Simulate a run and store it.

    Parameters
    ----------
    config
        A `Config`, a dictionary of its sections, or the path of a TOML file.
    out
        The run's folder. It must be new or empty, unless `resume` is set.
    primaries, seed
        Replace those of the configuration.
    workers
        Processes on this machine. The tables do not depend on their number.
    resume
        Finish, mend or extend the run in `out`, or start it if there is none.
    scheduler
        The address of a Dask scheduler, whose workers then do the work.
    progress
        Show progress on standard error. By default it shows in a notebook only.
    allow_mixed
        Resume even if this version makes other cascades than the one that began the run. The
        configuration and the source must still agree.

    Returns
    -------
    Run
        The finished run.

    Raises
    ------
    InputError
        If the input is unusable, or the run would not fit in memory or on the disk.
    RecordError
        If the folder cannot be written or a worker dies. What is stored stays valid.

    Examples
    --------
    >>> source = {"redshift": 1, "energy": "100 EeV"}
    >>> nucascade.simulate({"source": source}, out="line", primaries=100)
    <Run line: 100 primaries>
    """
    config = as_config(config)
    replaced = {"primaries": primaries, "seed": seed}
    config = config.replace(
        run={key: value for key, value in replaced.items() if value is not None}
    )
    workers = checked_workers(workers, scheduler)
    folder, progress = as_path(out), in_notebook() if progress is None else progress
    if not (resume and (folder / MANIFEST_NAME).exists()):
        require_unused(folder, _RESUME_ADVICE)
    else:
        config = with_stored_galaxy(config, read_manifest(folder))
    setup = build_setup(config, config.build_source())
    source = setup.source.stored()
    if progress:
        show_readings(setup.source.readings.values())

    with writing_errors(folder), guarding_exit(), ExitStack() as stack:
        resuming = resume and (folder / MANIFEST_NAME).exists()
        client = None if scheduler is None else stack.enter_context(connect(scheduler))
        with showing_preparation(shown=progress):
            prepare(setup)  # here once, and not in every worker at the same time
            manifest = Manifest(
                primaries_requested=config.run.primaries,
                # A resumed run keeps its own.
                chunk_size=1 if resuming else _plan(setup, config.run.primaries, folder),
                configuration=config.as_dict(),
                source=source,
                versions=versions(),
                pair_spectrum=True,
                doubts=tuple(sentences(setup.universe.unlikely_values())),
            )
            stack.enter_context(writing(folder))
            if resume and (folder / MANIFEST_NAME).exists():
                manifest = reopen(
                    folder, manifest, setup, allow_mixed=allow_mixed, keeps_size=primaries is None
                )
            else:
                require_unused(folder, _RESUME_ADVICE)  # another may have come and gone meanwhile
                manifest = commit(folder, manifest)
        parts = make_parts(
            as_begun(setup, manifest), missing_chunks(manifest), folder, workers, client
        )
        _store(folder, manifest, stack.enter_context(parts), progress=progress)
    return open_run(folder)


def _store(
    folder: Path, manifest: Manifest, parts: Iterable[StagedPart], *, progress: bool
) -> None:
    """Commit parts as they come, several at a time once the manifest is slow to write."""
    waiting: list[StagedPart] = []
    held = {part.first_cascade: part.cascades for part in manifest.parts}
    next_commit = 0.0
    made_by = {"versions": dict(sorted(versions().items() - manifest.versions.items()))}

    def commit_waiting() -> None:
        nonlocal manifest, waiting, next_commit
        started, batch, waiting = time.monotonic(), waiting, []
        if batch:
            entries = (*manifest.parts, *(part.entry for part in batch))
            pooled = any(entry.tally.replayed_final_states for entry in entries)
            reuse = expected_reuse(len(held)) if pooled else 1.0
            # Parts that another version made may not have kept to lanes.
            lanes = LANES if reuse > 1 and not manifest.mixed else 0
            changes = {"pool_reuse": reuse, "pool_lanes": lanes}
            manifest = commit(folder, manifest.model_copy(update=changes), batch)
            next_commit = started + 30 * (time.monotonic() - started)

    total = manifest.primaries_requested
    with showing_progress(total, manifest.primaries, shown=progress) as advance:
        try:
            for part in parts:
                first, cascades = part.entry.first_cascade, part.entry.cascades
                require_wanted()
                advance(cascades - held.get(first, 0))
                held[first] = cascades
                waiting.append(replace(part, entry=part.entry.model_copy(update=made_by)))
                if time.monotonic() >= next_commit:
                    commit_waiting()
        except BaseException:
            with suppress(OSError):  # the first error is the one to tell
                commit_waiting()
            raise
        commit_waiting()
