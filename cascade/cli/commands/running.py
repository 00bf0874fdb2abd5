"""The commands that write a run and check it."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import Annotated

import typer

from nucascade.cli.terminal import RunArgument, printable, tell

commands = typer.Typer()

_RESUME_ADVICE = "What is stored is valid: the same command with --resume finishes the run."


@commands.command()
def run(
    config: Annotated[Path, typer.Argument(metavar="CONFIG", help="A TOML configuration.")],
    out: Annotated[Path, typer.Option(metavar="RUN", help="A new or empty folder for the run.")],
    primaries: Annotated[
        str | None, typer.Option(metavar="N", help="Instead of the configuration's, as in 1e6.")
    ] = None,
    seed: Annotated[
        str | None, typer.Option(metavar="S", help="Instead of the configuration's.")
    ] = None,
    workers: Annotated[int, typer.Option(metavar="W", help="Processes on this machine.")] = 1,
    resume: Annotated[
        bool, typer.Option("--resume", help="Finish, mend or extend the run in RUN.")
    ] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
) -> None:
    """Simulate cascades and store them."""
    started = time.monotonic()
    with _stopping_on_signals():
        from nucascade.running.simulation import simulate
        from nucascade.storage.errors import RecordError
        from nucascade.storage.manifest import MANIFEST_NAME

        try:
            result = simulate(
                config,
                out,
                primaries=primaries,
                seed=seed,
                workers=workers,
                resume=resume,
                scheduler=scheduler,
                progress=True,
            )
        except RecordError as error:
            if error.__cause__ is None or not (out / MANIFEST_NAME).exists():
                raise
            raise RecordError(f"{error}. {_RESUME_ADVICE}") from error

    parts = result.manifest.parts
    megabytes = sum(part.events.bytes + part.particles.bytes for part in parts) / 1e6
    tell(
        f"Stored {out} in {time.monotonic() - started:.1f} s. Primaries: {result.primaries:,}; "
        f"events: {sum(part.events.rows for part in parts):,}; "
        f"particles: {sum(part.particles.rows for part in parts):,}; {megabytes:,.1f} MB."
    )


@commands.command()
def verify(run: RunArgument) -> None:
    """Check a run's files, links and energy balances. Status 1 if any is wrong."""
    from nucascade.storage.checks.verify import verify

    result = verify(run)
    for caveat in result.caveats:
        tell(f"note: {caveat}")
    for fault in result.faults:
        print(printable(fault))
    if not result.ok:
        print(printable(f"FAILED: {run}"))
        raise typer.Exit(1)
    print(
        f"OK: {result.events:,} events and {result.particles:,} particles. Files and links are "
        f"intact, and energy balances to {result.largest_imbalance:.1e}."
    )


@contextmanager
def _stopping_on_signals() -> Iterator[None]:
    """Let Ctrl-C and SIGTERM unwind the run, so that it keeps what is finished."""
    received: list[int] = []

    def stop(number: int, frame: FrameType | None) -> None:
        received.append(number)
        raise KeyboardInterrupt

    before = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    except BaseException:
        # Compiled code may turn the interrupt into any other error.
        if not received:
            raise
        tell(f"Stopped by {signal.Signals(received[0]).name}. {_RESUME_ADVICE}")
        raise typer.Exit(128 + received[0]) from None
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
