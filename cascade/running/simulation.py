"""From a configuration to a stored run."""

import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

from nucascade.config import Config, ConfigLike, as_config
from nucascade.engine.final_states.pool import expected_reuse
from nucascade.engine.ledger import SIZE_ADVICE
from nucascade.engine.setup import Chunk, Setup
from nucascade.engine.sizing import estimate_size
from nucascade.engine.tables import load_tables
from nucascade.physics.errors import InputError
from nucascade.running.progress import showing_preparation, showing_progress
from nucascade.running.resuming import reopen
from nucascade.running.versions import versions
from nucascade.running.workers import connect, make_parts
from nucascade.storage.errors import RecordError
from nucascade.storage.folder import commit, is_unused, writing
from nucascade.storage.manifest import MANIFEST_NAME, Manifest
from nucascade.storage.parts import StagedPart
from nucascade.storage.run import Run, open_run

_MOST_WORKERS = 1024
_LEAST_BYTES_A_ROW = 12


def simulate(
    config: ConfigLike,
    out: str | os.PathLike[str],
    *,
    primaries: int | str | None = None,
    seed: int | str | None = None,
    workers: int = 1,
    resume: bool = False,
    scheduler: str | None = None,
    progress: bool = False,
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
        Show progress on standard error.

    Raises
    ------
    InputError
        If the input is unusable, or the run would not fit in memory or on the disk.
    RecordError
        If the folder cannot be written or a worker dies. What is stored stays valid.

    Examples
    --------
    >>> run = simulate("examples/power_law.toml", out="runs/a")  # doctest: +SKIP
    """
    config = as_config(config)
    replaced = {"primaries": primaries, "seed": seed}
    config = config.replace(
        run={key: value for key, value in replaced.items() if value is not None}
    )
    if not isinstance(workers, int) or not 1 <= workers <= _MOST_WORKERS:
        raise InputError(f"workers must be a whole number from 1 to {_MOST_WORKERS}, not {workers}")
    if scheduler is not None and workers > 1:
        raise InputError("give either workers or a scheduler, which brings its own")
    setup, folder = _build_setup(config), Path(out)

    try:
        with ExitStack() as stack:
            resuming = resume and (folder / MANIFEST_NAME).exists()
            if not resuming:
                _require_unused(folder)
            client = None if scheduler is None else stack.enter_context(connect(scheduler))
            with showing_preparation(shown=progress):
                # Here once, and not in every worker at the same time.
                load_tables(setup.medium, setup.source.redshift_max)
                chunk_size = 1 if resuming else _plan(setup, config.run.primaries, folder)
            manifest = Manifest(
                primaries_requested=config.run.primaries,
                chunk_size=chunk_size,  # a resumed run keeps its own
                configuration=config.as_dict(),
                source=setup.source.describe(),
                versions=versions(),
            )
            stack.enter_context(writing(folder))
            if resuming or (resume and (folder / MANIFEST_NAME).exists()):
                manifest = reopen(folder, manifest)
            else:
                _require_unused(folder)  # another run may have come and gone meanwhile
                manifest = commit(folder, manifest)
            parts = make_parts(setup, _missing_chunks(manifest), folder, workers, client)
            _store(folder, manifest, stack.enter_context(parts), progress=progress)
    except OSError as error:
        raise RecordError(f"cannot write {folder}: {error.strerror or error}") from error
    return open_run(folder)


def _build_setup(config: Config) -> Setup:
    return Setup(
        source=config.build_source(),
        medium=config.build_medium(),
        cascade_medium=config.build_cascade_medium(),
        propagate=config.physics.propagate,
        polarisation=config.physics.polarisation,
        seed=config.run.seed,
        threshold_eV=float(config.run.threshold),
        secondaries=config.physics.secondaries,
        pooled=config.sampling.final_states == "pool",
        force_interaction=config.sampling.force_interaction,
        thinning=config.sampling.thinning,
    )


def _require_unused(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, and a run needs a folder")
    if not is_unused(folder):
        is_run = (folder / MANIFEST_NAME).exists()
        advice = "resume the run in it with --resume, or " if is_run else ""
        raise InputError(f"{folder} is not empty: {advice}choose another folder")


def _plan(setup: Setup, primaries: int, folder: Path) -> int:
    """The size of a chunk, if the run can fit."""
    size = estimate_size(setup)
    rows = size.rows_a_primary * primaries
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if rows * _LEAST_BYTES_A_ROW > (free := shutil.disk_usage(nearest).free):
        raise InputError(
            f"the run would have about {rows:.1e} rows, which need over "
            f"{rows * _LEAST_BYTES_A_ROW / 1e9:,.3g} GB, and {free / 1e9:,.3g} GB are free at "
            f"{nearest}: ask for fewer primaries, or {SIZE_ADVICE}"
        )
    return size.chunk_size


def _missing_chunks(manifest: Manifest) -> Iterator[Chunk]:
    held = {(part.first_cascade, part.cascades) for part in manifest.parts}
    total, size = manifest.primaries_requested, manifest.chunk_size
    for number, first in enumerate(range(0, total, size)):
        if (first, cascades := min(size, total - first)) not in held:
            yield Chunk(number, first, cascades)


def _store(
    folder: Path, manifest: Manifest, parts: Iterable[StagedPart], *, progress: bool
) -> None:
    """Commit parts as they come, several at a time once the manifest is slow to write."""
    waiting: list[StagedPart] = []
    held = {part.first_cascade: part.cascades for part in manifest.parts}
    next_commit = 0.0

    def commit_waiting() -> None:
        nonlocal manifest, waiting, next_commit
        started, batch, waiting = time.monotonic(), waiting, []
        if batch:
            entries = (*manifest.parts, *(part.entry for part in batch))
            pooled = any(entry.tally.replayed_final_states for entry in entries)
            reuse = expected_reuse(len(held)) if pooled else 1.0
            manifest = commit(folder, manifest.model_copy(update={"pool_reuse": reuse}), batch)
            next_commit = started + 30 * (time.monotonic() - started)

    total = manifest.primaries_requested
    with showing_progress(total, manifest.primaries, shown=progress) as advance:
        try:
            for part in parts:
                first, cascades = part.entry.first_cascade, part.entry.cascades
                advance(cascades - held.get(first, 0))
                held[first] = cascades
                waiting.append(part)
                if time.monotonic() >= next_commit:
                    commit_waiting()
        except BaseException:
            with suppress(OSError):  # the first error is the one to tell
                commit_waiting()
            raise
        commit_waiting()
