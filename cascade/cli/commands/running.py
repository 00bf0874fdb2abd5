"""The commands that write runs and check them."""

import shlex
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nucascade.cli.options.runs import INTACT_ONLY, RunArgument
from nucascade.cli.output import Format, FormatOption, print_result
from nucascade.cli.program import RESUME_ADVICE
from nucascade.cli.terminal import printable, tell, tell_notes

if TYPE_CHECKING:
    from nucascade.storage.run import Run

commands = typer.Typer()

# From the names of their templates, since the registry would make help slow.
_TEMPLATES = Path(__file__).parents[2] / "config" / "templates"
_MODELS = sorted({path.stem for path in _TEMPLATES.glob("*.toml")} - {"physics"})


@commands.command()
def init(
    model: Annotated[
        str,
        typer.Argument(metavar="MODEL", help=f"One of {', '.join(_MODELS)}."),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A new file; MODEL.toml by default.")
    ] = None,
) -> None:
    """Write a commented configuration to start from."""
    from nucascade.config.templates import init

    path = init(model, out)
    name = shlex.quote(str(path))
    tell(
        f"wrote {path}. Next, solve it or record its cascades:\n"
        f"  nucascade spectrum {name} --plot spectrum.pdf\n"
        f"  nucascade run {name} --out runs/first"
    )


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
    allow_mixed: Annotated[
        bool,
        typer.Option(
            "--allow-mixed",
            help="Resume even if this version makes other cascades than the one that began.",
        ),
    ] = False,
) -> None:
    """Simulate cascades and store them."""
    started = time.monotonic()
    from nucascade.physics.errors import InputError
    from nucascade.running.simulation import simulate
    from nucascade.storage.errors import RecordError
    from nucascade.storage.manifest import MANIFEST_NAME

    if allow_mixed and not resume:
        raise InputError("--allow-mixed goes with --resume")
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
            allow_mixed=allow_mixed,
        )
    except RecordError as error:
        if error.__cause__ is None or not (out / MANIFEST_NAME).exists():
            raise
        raise RecordError(f"{error}. {RESUME_ADVICE}") from error
    _tell_stored(result, started)


@commands.command()
def verify(run: RunArgument) -> None:
    """Check a run's files, links and energy balances. Status 1 if any is wrong."""
    from nucascade.running.stored.opening import verify

    result = verify(run)
    tell_notes(result.caveats)
    for fault in result.faults:
        print(printable(fault))
    if not result.ok:
        print(printable(f"FAILED: {run}"))
        raise typer.Exit(1)
    print(
        f"OK: {result.events:,} events and {result.particles:,} particles. Files and links are "
        f"intact, and energy balances to {result.largest_imbalance:.1e}."
    )


@commands.command()
def merge(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN RUN ...", help="The runs' folders.")],
    out: Annotated[Path, typer.Option(metavar="RUN", help="A new or empty folder.")],
) -> None:
    """Store runs that differ only in their seeds as one."""
    from nucascade.running.stored.opening import merge

    started = time.monotonic()
    _tell_stored(merge(runs, out, intact_only=INTACT_ONLY.get()), started)


@commands.command()
def cache(
    clear: Annotated[bool, typer.Option("--clear", help="Remove all that it holds.")] = False,
    form: FormatOption = Format.TABLE,
) -> None:
    """Show the size of the cached tables, pools and machine code."""
    from nucascade.physics.caching.folder import cache_folder, limit_bytes
    from nucascade.running.caches import cache

    summary = {"folder": str(cache_folder()), "limit_bytes": round(limit_bytes())}
    rows = cache(clear=clear)
    total_bytes = sum(rows["bytes"])
    if clear:
        tell(f"Removed {total_bytes / 1e6:,.1f} MB from {cache_folder()}.")
    else:
        print_result(rows, form, summary=summary | {"total_bytes": total_bytes})


def _tell_stored(result: "Run", started_s: float) -> None:
    from nucascade.analysis.notes.results import undrawn_among

    parts = result.manifest.parts
    megabytes = sum(part.events.bytes + part.particles.bytes for part in parts) / 1e6
    tell(
        f"Stored {result.path} in {time.monotonic() - started_s:.1f} s. "
        f"Primaries: {result.primaries:,}; events: {sum(part.events.rows for part in parts):,}; "
        f"particles: {sum(part.particles.rows for part in parts):,}; {megabytes:,.1f} MB."
    )
    # Unlikely values were warned of at the start.
    tell_notes([*result.record_notes(), *result.description.source_notes])
    if rare := undrawn_among(result, None, None, apart=False, summed=False):
        tell_notes([rare.note])
