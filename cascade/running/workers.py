"""Run chunks in this process, in local workers or on a Dask cluster, and yield them in order."""

import ctypes
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any, TypeVar

from nucascade.engine.chunks import make_tables
from nucascade.engine.setup import Chunk, Setup
from nucascade.physics.errors import InputError
from nucascade.running.cluster import Cluster, WorkerError
from nucascade.running.versions import deciding_versions
from nucascade.storage.errors import RecordError
from nucascade.storage.parts import STAGING_NAME, StagedPart, stage_part

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
Parts = Generator[StagedPart, None, None]

# Chunks handed out per worker, so that one slow chunk does not idle the others.
_AHEAD = 4
_MOST_WORKERS = 1024
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "POLARS_MAX_THREADS": "1"}


def checked_workers(workers: object, scheduler: str | None) -> int:
    if not isinstance(workers, Integral) or not 1 <= (count := int(workers)) <= _MOST_WORKERS:
        raise InputError(f"workers must be a whole number from 1 to {_MOST_WORKERS}, not {workers}")
    if scheduler is not None and count > 1:
        raise InputError("give either workers or a scheduler, which brings its own")
    return count


def in_order(
    job: Callable[[_Item], _Result],
    items: Iterable[_Item],
    folder: Path,
    workers: int,
    client: Any | None,
) -> closing[Generator[_Result, None, None]]:
    """The result of a job that writes to this folder, for each item.

    Leaving the context stops whatever work is left.
    """
    job = partial(_on_a_sound_worker, job, folder.absolute(), deciding_versions())
    if client is not None:
        return closing(_on_cluster(job, items, client))
    if workers > 1:
        return closing(_in_processes(job, items, workers))
    return closing(job(item) for item in items)


def make_parts(
    setup: Setup, chunks: Iterable[Chunk], folder: Path, workers: int, client: Any | None
) -> closing[Parts]:
    if client is None and workers == 1 and _cores() > 1:
        return closing(_with_a_writing_thread(setup, chunks, folder))
    job = partial(make_part, setup, folder=folder.absolute())
    return in_order(job, chunks, folder, workers, client)


def make_part(setup: Setup, chunk: Chunk, folder: Path) -> StagedPart:
    _return_freed_memory()
    return stage_part(folder, chunk.first_cascade, chunk.cascades, *make_tables(setup, chunk))


def _return_freed_memory() -> None:
    """glibc keeps what earlier chunks freed between the blocks of pools, so a run would grow."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 1


def _on_a_sound_worker(
    job: Callable[[_Item], _Result], folder: Path, versions: dict[str, str], item: _Item
) -> _Result:
    for name, own in deciding_versions().items():
        if own != versions[name]:
            raise WorkerError(f"a worker has {name} {own}, and the run has {versions[name]}")
    if not (folder / STAGING_NAME).is_dir():
        raise WorkerError(f"a worker cannot see {folder}: all must share that file system")
    return job(item)


def _in_order(
    submit: Callable[[_Item], Any], items: Iterable[_Item], ahead: Callable[[], int]
) -> Iterator[Any]:
    futures: deque[Any] = deque()
    for item in items:
        futures.append(submit(item))
        while len(futures) >= ahead():
            yield futures.popleft().result()
    while futures:
        yield futures.popleft().result()


def _with_a_writing_thread(setup: Setup, chunks: Iterable[Chunk], folder: Path) -> Parts:
    """A second core encodes and writes each chunk while this one makes the next."""
    with ThreadPoolExecutor(1) as writer:

        def submit(chunk: Chunk) -> Any:
            _return_freed_memory()
            made = make_tables(setup, chunk)
            return writer.submit(stage_part, folder, chunk.first_cascade, chunk.cascades, *made)

        yield from _in_order(submit, chunks, lambda: 2)


def _on_cluster(
    job: Callable[[_Item], _Result], items: Iterable[_Item], client: Any
) -> Generator[_Result, None, None]:
    cluster = Cluster(client, job)
    yield from _in_order(cluster.submit, items, lambda: _AHEAD * cluster.threads())


def _in_processes(
    job: Callable[[_Item], _Result], items: Iterable[_Item], workers: int
) -> Generator[_Result, None, None]:
    # Unlike multiprocessing, loky neither forks a threaded process nor reruns the user's script.
    from loky import BrokenProcessPool, ProcessPoolExecutor

    executor = ProcessPoolExecutor(
        workers, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
    )

    def submit(item: _Item) -> Any:
        # Workers start here and inherit the mask, which leaves Ctrl-C to this process.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return executor.submit(job, item)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)

    try:
        yield from _in_order(submit, items, lambda: _AHEAD * workers)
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
