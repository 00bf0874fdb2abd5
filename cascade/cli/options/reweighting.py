"""The option `--set`, by which a stored run answers for another source."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nucascade.cli.terminal import open_for_command

if TYPE_CHECKING:
    from nucascade.storage.run import Run

SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Reweight the run to another value of a [source] key, such as 'lifetime=1e29 s' or "
        "flavours=1:2:0; none resets a key. May be repeated.",
    ),
]


def open_reweighted(path: Path, settings: list[str] | None) -> "Run":
    """Open a run for a command, reweighted if `--set` was given."""
    if not settings:
        return open_for_command(path)
    from nucascade.cli.output import tell_notes
    from nucascade.physics.errors import InputError
    from nucascade.studies.reweighting import reweight

    changes: dict[str, str | None] = {}
    for setting in settings:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not (key and equals and value) or key in changes:
            raise InputError(f"--set takes KEY=VALUE, and each key once, not {setting!r}")
        changes[key] = None if value.lower() == "none" else value.strip("\"'")
    # What the stored source leaves out is not said, since the new one may not.
    stored = open_for_command(path, tell_caveats=False)
    run = reweight(stored, **changes)
    were, are = (each.manifest.source["inputs"] for each in (stored, run))
    tell_notes(table["reading"] for key, table in are.items() if table != were.get(key))
    tell_notes(run.caveats)
    return run
