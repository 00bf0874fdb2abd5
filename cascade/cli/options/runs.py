"""The run that a command reads: whole or only its intact parts, and perhaps reweighted."""

from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nucascade.cli.terminal import tell_notes

if TYPE_CHECKING:
    from nucascade.storage.run import Run

# Set by --intact-only, which `Program` gives to every command that reads a run.
INTACT_ONLY = ContextVar("intact_only", default=False)

RunArgument = Annotated[Path, typer.Argument(metavar="RUN", help="The run's folder.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Reweight the run to another value of a [source] key, such as 'lifetime=1e29 s' or "
        "flavours=1:2:0; none resets a key. May be repeated.",
    ),
]


def open_for_command(
    path: Path, settings: list[str] | None = None, *, quietly: bool = False
) -> "Run":
    """Open a run that holds something, reweight it to `--set`, and tell its notes."""
    from nucascade.analysis.core.estimates import count_primaries
    from nucascade.running.stored.opening import open_run

    changes = _changes(settings or [])
    run = stored = open_run(path, checksums=True, intact_only=INTACT_ONLY.get())
    count_primaries(run)
    if changes:
        from nucascade.studies.reweighting import reweight

        run = reweight(stored, **changes)
        were, are = (each.description.source.inputs for each in (stored, run))
        tell_notes(table["reading"] for key, table in are.items() if table != were.get(key))
    tell_notes(() if quietly else run.standing_notes())
    return run


def _changes(settings: list[str]) -> dict[str, str | None]:
    from nucascade.physics.errors import InputError

    changes: dict[str, str | None] = {}
    for setting in settings:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not (key and equals and value) or key in changes:
            raise InputError(f"--set takes KEY=VALUE, and each key once, not {setting!r}")
        changes[key] = None if value.lower() == "none" else value.strip("\"'")
    return changes
