"""The `bounds` command."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from nucascade.cli.options.limits import LevelOption, LimitFlags, MethodOption, with_limit_flags
from nucascade.cli.output import Format, FormatOption, print_result, spare_inputs
from nucascade.cli.terminal import tell, tell_notes

commands = typer.Typer()


@commands.command()
@with_limit_flags
def bounds(
    config: Annotated[
        Path, typer.Argument(metavar="CONFIG", help="A top-down model, such as a relic.")
    ],
    masses: Annotated[
        tuple[str, str],
        typer.Option(metavar="LOW HIGH", help="In eV or with a unit: '1e7 GeV' '1e16 GeV'."),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", help="Make runs, and keep them here. Give it again to resume."
        ),
    ] = None,
    points: Annotated[
        str, typer.Option(metavar="N", help="How many masses, even in the logarithm.")
    ] = "10",
    error: Annotated[
        str,
        typer.Option(metavar="SHARE", help="The relative error that runs must reach: 0.05 or 5%."),
    ] = "0.05",
    max_primaries: Annotated[
        str | None, typer.Option(metavar="N", help="The most for one mass.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw the curves: svg, png or pdf.")
    ] = None,
    form: FormatOption = Format.TABLE,
    workers: Annotated[int, typer.Option(metavar="W", help="Processes on this machine.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    combine: Annotated[
        bool,
        typer.Option("--combine", help="Add the joint bound of the searches that count events."),
    ] = False,
    level: LevelOption = None,
    method: MethodOption = None,
    *,
    limits: LimitFlags,
) -> None:
    """Find the bound that each --limit sets on a top-down model, against its mass.

    Without --limit it takes every built-in one that applies. Without --out it solves, and stores
    nothing.
    """
    import polars as pl

    from nucascade.analysis.limits.comparisons import third_digit
    from nucascade.config import load_config
    from nucascade.physics.notes import Kind
    from nucascade.physics.sources.models import BOUNDED_KEYS
    from nucascade.studies.bounds import TABLE_NAME, bounds, chosen_limits

    if not limits.limit:
        limits = replace(
            limits, limit=[each.name for each in chosen_limits(load_config(config), ())]
        )
    chosen = limits.read()
    tell_notes(limit.reading or str(limit) for limit in chosen)
    for path in (plot, out and out / TABLE_NAME):
        spare_inputs(path, [config, *limits.files])
    options: dict[str, Any] = {"points": points, "error": error, "max_primaries": max_primaries}
    options |= {"plot": plot, "workers": workers, "scheduler": scheduler}
    options |= {"combine": combine, "level": level, "method": method}
    rows = bounds(config, masses=masses, limits=chosen, out=out, progress=True, **options)
    if plot is not None:
        tell(f"wrote {plot}")
    future = [Kind.SENSITIVITY.note(limit=x.name) for x in chosen if x.sensitivity]
    always = (
        *[Kind.SAMPLING_ERROR.note()] * bool(out),
        (Kind.OTHERS_ESTIMATED if combine else Kind.ESTIMATE).note(),
    )
    print_result(
        rows,
        form,
        summary={"bound": BOUNDED_KEYS[rows["key"][0]].meaning},
        notes=[*future, *always],
        errors={"bound": rows["bound"].map_elements(third_digit, pl.Float64)},
    )
