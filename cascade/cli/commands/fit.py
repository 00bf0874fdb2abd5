"""The `fit` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from nucascade.cli.options.limits import LevelOption, LimitFlags, MethodOption, with_limit_flags
from nucascade.cli.output import Format, FormatOption, print_result, spare_inputs, write_plot
from nucascade.cli.terminal import tell_notes

commands = typer.Typer()


@commands.command()
@with_limit_flags
def fit(
    config: Annotated[Path, typer.Argument(metavar="CONFIG", help="The model to fit.")],
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY LOW HIGH",
            help="A numeric [source] key and its range, with units. Give it once or twice.",
        ),
    ],
    level: LevelOption = None,
    method: MethodOption = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw the region: svg, png or pdf.")
    ] = None,
    form: FormatOption = Format.TABLE,
    *,
    limits: LimitFlags,
) -> None:
    """Fit one or two keys to the neutrino data among the --limit. Values are in eV, cm and s.

    Limits on photons and cosmic rays stay outside the likelihood: the plot shows what they exclude.
    """
    from nucascade.analysis.pictures.style import check_picture_path
    from nucascade.physics.errors import InputError
    from nucascade.studies.fitting import fit

    given = [each.split("\n") for each in vary]
    if any(len(words) != 3 for words in given):
        raise InputError("--vary takes three words, as in: --vary mass '1e8 GeV' '1e12 GeV'")
    if len(ranges := {key: ends for key, *ends in given}) < len(given):
        raise InputError(f"--vary names {given[0][0]} twice")
    chosen = limits.read()
    spare_inputs(plot and check_picture_path(plot), [config, *limits.files])
    tell_notes(limit.reading or str(limit) for limit in chosen)
    result = fit(config, limits=chosen, vary=ranges, level=level or 0.9, method=method)
    if plot is not None:
        write_plot(plot, result.plot)
    summary: dict[str, Any] = {"level": result.level, "method": result.method}
    summary["log_likelihood"] = result.log_likelihood
    if form is Format.JSON:
        summary["searches"] = [{"name": name, **own} for name, own in result.searches.items()]
    else:
        summary |= {
            name: f"{own['expected']:.3g} events expected, {own['seen']} seen"
            for name, own in result.searches.items()
        }
    digits = {name: result.rows[name].abs() * 5e-3 for name in ("best", "low", "high")}
    print_result(result.rows, form, summary=summary, notes=result.notes, errors=digits)
