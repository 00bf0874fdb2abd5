"""Messages for the user, and opening a run for a command."""

import sys
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from nucascade.storage.run import Run

# Set by --intact-only, which `Program` gives to every command that reads a run.
INTACT_ONLY = ContextVar("intact_only", default=False)

RunArgument = Annotated[Path, typer.Argument(metavar="RUN", help="The run's folder.")]


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def tell(message: str) -> None:
    """Write a message to standard error."""
    print(printable(message), file=sys.stderr)


def open_for_command(path: Path, *, tell_caveats: bool = True) -> "Run":
    """Open a run that holds something, and say what its reader must know."""
    from nucascade.cli.output import tell_notes
    from nucascade.running.stored.opening import open_run
    from nucascade.storage.errors import RecordError

    run = open_run(path, checksums=True, intact_only=INTACT_ONLY.get())
    if not run.primaries:
        raise RecordError(f"{path} is incomplete and holds no primaries yet: resume it")
    tell_notes(run.caveats if tell_caveats else ())
    return run
