"""Jobs on a Dask cluster, some of whose workers may be broken."""

import logging
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from nucascade.physics.errors import InputError
from nucascade.storage.errors import BusyError, ManifestError, RecordError

_FEWEST_THREADS = 16
# A chunk that fails on so many workers is itself at fault.
_MOST_FAILURES = 8
# Dask gives a job up after four deaths, which a batch system that takes workers back soon causes.
_MOST_TIMES_GIVEN_UP = 5


class WorkerWarning(UserWarning):
    """A worker failed, and the others do its work."""


class WorkerError(RecordError):
    """This worker cannot do the job, and another may."""


class _Failure(NamedTuple):
    worker: str
    cause: str


@contextmanager
def connect(scheduler: str) -> Iterator[Any]:
    """A client of the Dask scheduler at this address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler needs Dask: install nucascade with its extra [dask]"
        ) from None
    # It logs tracebacks for a lost connection, of which `Cluster` makes one message.
    logs = [logging.getLogger(name) for name in ("distributed.client", "distributed.batched")]
    logs += [logging.getLogger(name) for name in ("distributed.core", "distributed.comm")]
    levels = [log.level for log in logs]
    try:
        for log in logs:
            log.setLevel(logging.CRITICAL + 1)
        try:
            client = Client(scheduler, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the scheduler at {scheduler}: {error}") from None
        try:
            yield client
        finally:
            with suppress(Exception):
                client.close()
    finally:
        for log, level in zip(logs, levels, strict=True):
            log.setLevel(level)


class Cluster:
    """Hands out chunks, and none again to a worker that has failed."""

    def __init__(self, client: Any, job: Callable[[Any], Any]) -> None:
        self._client, self._job = client, job
        self._broken: dict[str, str] = {}
        self._threads: dict[str, int] = {}
        self._counted_at_s = -float("inf")

    def threads(self) -> int:
        return max(sum(self._sound_workers().values()), _FEWEST_THREADS)

    def submit(self, item: Any) -> "_Pending":
        return _Pending(self, item, self.start(item))

    def start(self, item: Any) -> Any:
        with _connection():
            workers = list(self._sound_workers()) if self._broken else None
            if workers == []:
                raise RecordError(f"no sound worker is left: {self._failures()}") from OSError()
            # Loosely, or the chunk would wait for ever if those workers left.
            options = {"workers": workers, "allow_other_workers": True} if workers else {}
            return self._client.submit(_attempt, self._job, item, pure=False, **options)

    def finish(self, item: Any, future: Any) -> Any:
        failed_on: set[str] = set()
        while len(failed_on) < _MOST_FAILURES:
            result = self._outliving_workers(item, future)
            if not isinstance(result, _Failure):
                return result
            if result.worker not in self._broken:
                message = (
                    f"the worker {result.worker} failed, and gets no more work: {result.cause}"
                )
                warnings.warn(message, WorkerWarning, stacklevel=1)
            self._broken[result.worker] = result.cause
            failed_on.add(result.worker)
            self._counted_at_s = -float("inf")
            future = self.start(item)
        raise RecordError(f"one chunk failed on many workers: {self._failures()}") from OSError()

    def _outliving_workers(self, item: Any, future: Any) -> Any:
        from distributed import KilledWorker

        deaths = 0
        for attempt in range(_MOST_TIMES_GIVEN_UP):
            future = self.start(item) if attempt else future
            with _connection():
                try:
                    return future.result()
                except KilledWorker as error:
                    deaths, last = deaths + error.allowed_failures + 1, error
        raise RecordError(
            f"{deaths} workers died while they had one job, the last {last.last_worker.address}. "
            "Their logs tell why: they may have been stopped, or have run out of memory"
        ) from last

    def _sound_workers(self) -> dict[str, int]:
        if time.monotonic() - self._counted_at_s > 2:  # a cluster grows as its batch jobs start
            with _connection():
                self._threads, self._counted_at_s = self._client.nthreads(), time.monotonic()
        return {name: count for name, count in self._threads.items() if name not in self._broken}

    def _failures(self) -> str:
        return "; ".join(f"{worker}: {cause}" for worker, cause in list(self._broken.items())[:3])


@dataclass
class _Pending:
    cluster: Cluster
    item: Any
    future: Any

    def result(self) -> Any:
        return self.cluster.finish(self.item, self.future)


def _attempt(job: Callable[[Any], Any], item: Any) -> Any:
    from distributed import get_worker

    try:
        return job(item)
    except InputError:  # the configuration's fault, and the same on every worker
        raise
    except Exception as error:
        # A folder that is damaged or busy is so for every worker.
        if type(error) in (RecordError, ManifestError, BusyError) and error.__cause__ is None:
            raise
        return _Failure(get_worker().address, str(error) or type(error).__name__)


@contextmanager
def _connection() -> Iterator[None]:
    """A worker's own errors come back as results, so these are the cluster's."""
    try:
        yield
    except (InputError, RecordError):
        raise
    except Exception as error:
        lost = isinstance(error, CancelledError | OSError) or "client" in str(error).lower()
        if not lost:
            raise
        raise RecordError("the connection to the scheduler was lost") from error
