"""Run chunks in this process, in local workers or on a Dask cluster, and yield them in order."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from nucascade.engine.chunks import make_part
from nucascade.engine.setup import Chunk, Setup
from nucascade.physics.errors import InputError
from nucascade.running.versions import deciding_versions
from nucascade.storage.errors import RecordError
from nucascade.storage.parts import STAGING_NAME, StagedPart

Job = Callable[[Chunk], StagedPart]
Parts = Generator[StagedPart, None, None]

# Chunks handed out per worker, so that one slow chunk does not idle the others.
_AHEAD = 4
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "POLARS_MAX_THREADS": "1"}


def make_parts(
    setup: Setup, chunks: Iterable[Chunk], folder: Path, workers: int, client: Any | None
) -> closing[Parts]:
    """Leaving the context stops whatever work is left."""
    job = partial(_checked_part, setup, folder.absolute(), deciding_versions())
    if client is not None:
        return closing(_on_cluster(job, chunks, client))
    if workers > 1:
        return closing(_in_processes(job, chunks, workers))
    return closing(job(chunk) for chunk in chunks)


def connect(scheduler: str) -> Any:
    """A client of the Dask scheduler at this address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler needs Dask: install nucascade with its extra [dask]"
        ) from None
    try:
        return Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the scheduler at {scheduler}: {error}") from None


def _checked_part(setup: Setup, folder: Path, versions: dict[str, str], chunk: Chunk) -> StagedPart:
    for name, own in deciding_versions().items():
        if own != versions[name]:
            raise InputError(f"a worker has {name} {own}, and the run has {versions[name]}")
    if not (folder / STAGING_NAME).is_dir():
        raise InputError(f"a worker cannot see {folder}: all must share that file system")
    return make_part(setup, chunk, folder)


def _in_order(
    submit: Callable[[Chunk], Any], chunks: Iterable[Chunk], workers: Callable[[], int]
) -> Iterator[StagedPart]:
    futures: deque[Any] = deque()
    for chunk in chunks:
        futures.append(submit(chunk))
        while len(futures) >= _AHEAD * workers():
            yield futures.popleft().result()
    while futures:
        yield futures.popleft().result()


def _in_processes(job: Job, chunks: Iterable[Chunk], workers: int) -> Parts:
    # Unlike multiprocessing, loky neither forks a threaded process nor reruns the user's script.
    from loky import BrokenProcessPool, ProcessPoolExecutor

    executor = ProcessPoolExecutor(
        workers, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
    )

    def submit(chunk: Chunk) -> Any:
        # Workers start here and inherit the mask, which leaves Ctrl-C to this process.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return executor.submit(job, chunk)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)

    try:
        yield from _in_order(submit, chunks, lambda: workers)
    except BrokenProcessPool as error:
        raise RecordError("a worker process died, perhaps for lack of memory") from error
    finally:
        executor.shutdown(kill_workers=True)


def _start_worker(parent_id: int) -> None:
    def die_with_parent() -> None:
        while os.getppid() == parent_id:
            time.sleep(0.1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=die_with_parent, daemon=True).start()


def _on_cluster(job: Job, chunks: Iterable[Chunk], client: Any) -> Parts:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    threads, counted_at = 1, -1e9

    def count_threads() -> int:
        nonlocal threads, counted_at
        if time.monotonic() - counted_at > 2:  # a cluster grows as its batch jobs start
            threads, counted_at = sum(client.nthreads().values()), time.monotonic()
        return max(threads, 16)

    try:
        submit = partial(client.submit, job, pure=False)
        yield from _in_order(submit, chunks, count_threads)
    except KilledWorker as error:
        raise RecordError("one chunk killed several workers, perhaps for lack of memory") from error
    except CancelledError as error:
        raise RecordError("the connection to the scheduler was lost") from error
