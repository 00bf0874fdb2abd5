"""The run that a command reads: whole or only its intact parts, and perhaps reweighted."""

from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nucascade.cli.terminal import tell_notes

if TYPE_CHECKING:
    from nucascade.storage.run import Result, Run

# Set by --intact-only, which `Program` gives to every command that reads a run.
INTACT_ONLY = ContextVar("intact_only", default=False)

RunArgument = Annotated[Path, typer.Argument(metavar="RUN", help="The run's folder.")]
ResultArgument = Annotated[
    Path, typer.Argument(metavar="RUN|CONFIG", help="A run's folder, or a configuration to solve.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Answer for another value of a [source] key, such as 'lifetime=1e29 s' or "
        "flavours=1:2:0; none resets a key. May be repeated.",
    ),
]


def result_for_command(
    path: Path, settings: list[str] | None = None, *, quietly: bool = False
) -> "Result":
    """The run in a folder, or the solution of the configuration in a file."""
    if not path.is_file() and (path.exists() or path.suffix.lower() != ".toml"):
        return open_for_command(path, settings, quietly=quietly)
    from nucascade.config import load_config
    from nucascade.studies.reweighting import field_changes, source_key
    from nucascade.studies.solving import solution_of

    fields = field_changes(changes := _changes(settings or []))
    keys = {source_key(key): value for key, value in changes.items()}
    solution = solution_of(load_config(path).replace(source=keys, physics=fields), path)
    tell_notes(solution.description.source.readings.values())
    tell_notes(() if quietly else solution.standing_notes())
    return solution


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


def size_of(result: "Result") -> dict[str, Any]:
    """For a summary. A solution has no primaries."""
    from nucascade.storage.run import Run

    return {"primaries": result.primaries} if isinstance(result, Run) else {}


def _changes(settings: list[str]) -> dict[str, str | None]:
    from nucascade.physics.errors import InputError

    changes: dict[str, str | None] = {}
    for setting in settings:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not (key and equals and value) or key in changes:
            raise InputError(f"--set takes KEY=VALUE, and each key once, not {setting!r}")
        changes[key] = None if value.lower() == "none" else value.strip("\"'")
    return changes
