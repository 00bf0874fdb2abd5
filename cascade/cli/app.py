"""The `nucascade` program. Commands import their libraries when called, so that help is quick."""

import gc
import io
import os
import sys
from typing import Annotated

import typer

from nucascade.cli.commands import (
    bounds,
    decays,
    exports,
    fit,
    flux,
    pictures,
    queries,
    rates,
    running,
    tables,
)
from nucascade.cli.program import Program
from nucascade.cli.terminal import remembering_notes, tell

app = typer.Typer(
    cls=Program,
    help="From ultra-high-energy sources to neutrinos, γ rays and cosmic rays at Earth.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in (running, queries, flux, bounds, fit, pictures, exports, rates, decays, tables):
    app.add_typer(module.commands)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"nucascade {version('nucascade')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run a command. Bad input ends in one message and status 2."""
    # Imports make many objects and little garbage, and searching them takes a quarter of a plot.
    gc.set_threshold(100_000)
    # Our matrices are small: with two threads of BLAS, the tables take twice as long as with one.
    if "OMP_NUM_THREADS" not in os.environ:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a locale may lack ν and √
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with remembering_notes():
            app(prog_name="nucascade")
    except Exception as error:
        if (message := _explain(error)) is None:
            raise
        tell(f"error: {message}")
        sys.exit(2)


def _explain(error: Exception) -> str | None:
    """The message for a failure that the user can mend; None for a fault of ours."""
    from nucascade.physics.errors import InputError, PythiaError
    from nucascade.storage.errors import RecordError

    if isinstance(error, InputError | PythiaError | RecordError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return "out of memory" if isinstance(error, MemoryError) else None
