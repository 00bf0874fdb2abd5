"""The `bounds` command."""

from pathlib import Path
from typing import Annotated

import typer

from nucascade.cli.options.limits import LimitFlags, with_limit_flags
from nucascade.cli.output import Format, FormatOption, print_result, tell_notes
from nucascade.cli.terminal import tell

commands = typer.Typer()

_MEANINGS = {
    "lifetime": "the least lifetime over dark_matter_fraction, in s",
    "emissivity": "the greatest emissivity today, in eV/cm3/s",
    "dark_matter_fraction": "the greatest fraction of the dark matter; above 1 it excludes nothing",
}
_STATISTICAL = "bound_error is that of the sampling alone, and 0 where the flux is integrated"


@commands.command()
@with_limit_flags
def bounds(
    config: Annotated[
        Path, typer.Argument(metavar="CONFIG", help="A decaying relic, strings or black holes.")
    ],
    masses: Annotated[
        tuple[str, str],
        typer.Option(metavar="LOW HIGH", help="In eV or with a unit: '1e7 GeV' '1e16 GeV'."),
    ],
    out: Annotated[
        Path, typer.Option(metavar="FOLDER", help="Keeps the runs. Give it again to resume.")
    ],
    points: Annotated[
        str, typer.Option(metavar="N", help="How many masses, even in the logarithm.")
    ] = "10",
    error: Annotated[
        str, typer.Option(metavar="SHARE", help="The relative error to reach: 0.05 or 5%.")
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
    *,
    limits: LimitFlags,
) -> None:
    """Find the bound that each --limit sets on a top-down model, against its mass."""
    import polars as pl

    from nucascade.analysis.limits.comparisons import ESTIMATE_ONLY, third_digit
    from nucascade.analysis.limits.observations import BUILT_IN
    from nucascade.studies.bounds import find_bounds, plan

    study = plan(config, limits.read(BUILT_IN), out, error, max_primaries)
    tell_notes(limit.reading or str(limit) for limit in study.limits)
    inputs = [config, *limits.files]
    found = find_bounds(
        study, masses, points, plot, workers, scheduler, progress=True, inputs=inputs
    )
    if plot is not None:
        tell(f"wrote {plot}")
    future = [
        f"{x.name} is a sensitivity: it excludes nothing" for x in study.limits if x.sensitivity
    ]
    print_result(
        found.rows,
        form,
        summary={"bound": _MEANINGS[found.rows["key"][0]]},
        notes=[*found.warnings, *found.gaps, *future, _STATISTICAL, ESTIMATE_ONLY],
        errors={"bound": found.rows["bound"].map_elements(third_digit, pl.Float64)},
    )
