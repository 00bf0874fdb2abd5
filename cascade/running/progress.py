"""Show how far a run is: a bar on a terminal, and an occasional line in a log."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

_LOG_EVERY_S = 30
_PREPARING = "Preparing tables and sizing the cascades"


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def show_readings(readings: Iterable[str]) -> None:
    """Say how each of a source's tables was understood."""
    for reading in readings:
        print("".join(c for c in reading if c.isprintable()), file=sys.stderr)


def showing_preparation(*, shown: bool) -> AbstractContextManager[object]:
    console = _console()
    if shown and in_notebook():
        console.print(_PREPARING)
    elif shown and console.is_terminal:
        return console.status(_PREPARING)
    return nullcontext()


@contextmanager
def showing_progress(total: int, done: int, *, shown: bool) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the number of primaries that have just been finished."""
    console = _console()
    bar = Progress(
        "{task.completed:,} of {task.total:,} primaries",
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        "left",
        console=console,
        transient=True,
        redirect_stdout=False,
        speed_estimate_period=300,
        disable=not (shown and console.is_terminal) or in_notebook(),
    )
    task = bar.add_task("", total=total, completed=done)
    started, logged, at_start = time.monotonic(), -float("inf"), done

    def advance(primaries: int) -> None:
        nonlocal done, logged
        done, now = done + primaries, time.monotonic()
        bar.advance(task, primaries)
        if shown and in_notebook():  # it redraws a line, but needs widgets for more
            line = f"\r{done:,} of {total:,} primaries ({done / total:.0%})"
            print(line, end="\n" * (done == total), file=sys.stderr, flush=True)
        elif shown and bar.disable and now - logged > _LOG_EVERY_S and at_start < done < total:
            left = timedelta(seconds=round((now - started) * (total - done) / (done - at_start)))
            console.print(f"{done:,} of {total:,} primaries ({done / total:.0%}), {left} left")
            logged = now

    if bar.disable:
        yield advance
    else:
        with bar:
            yield advance


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError  # rich would exit with status 1, which means a failed check


def _console() -> Console:
    return _Console(stderr=True, force_jupyter=False, highlight=False)
