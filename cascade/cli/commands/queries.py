"""The `budget` and `spectrum` commands."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nucascade.cli.options.reweighting import SetOption, open_reweighted
from nucascade.cli.options.selecting import (
    BinsOption,
    ByOption,
    RangeOption,
    SpeciesOption,
    SplitOption,
    energy_range,
    names,
)
from nucascade.cli.output import Format, FormatBesidePlotOption, FormatOption, print_result
from nucascade.cli.terminal import RunArgument, tell

if TYPE_CHECKING:
    from matplotlib.figure import Figure

commands = typer.Typer()


@commands.command()
def budget(
    path: RunArgument,
    by: ByOption = None,
    species: SpeciesOption = None,
    energies: RangeOption = None,
    split_antiparticles: SplitOption = False,
    settings: SetOption = None,
    form: FormatOption = Format.TABLE,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the whole run's flow of energy: svg, png or pdf."),
    ] = None,
) -> None:
    """Show where the energy at Earth came from. It is per injected neutrino, and by origin."""
    from nucascade.analysis.queries import budgets

    _check_plot(plot)
    run = open_reweighted(path, settings)
    result = budgets.budget(
        run,
        names(by) or "origin",
        species=names(species),
        energy_range=energy_range(energies),
        split_antiparticles=split_antiparticles,
    )
    if plot is not None:
        from nucascade.analysis.pictures.flow import plot_energy_flow

        _save(plot_energy_flow(run), plot)
    # A reader of crossed groupings needs their own columns, not their joined name as well.
    crossed_table = form is Format.TABLE and len(names(by)) > 1
    rows = result.rows.drop("name") if crossed_table else result.rows
    print_result(rows, form, summary=result.totals)
    if result.rows.is_empty():
        _tell_empty(selected=bool(species or energies))


@commands.command()
def spectrum(
    path: RunArgument,
    by: ByOption = None,
    species: SpeciesOption = None,
    energies: RangeOption = None,
    bins_per_decade: BinsOption = 10,
    split_antiparticles: SplitOption = False,
    settings: SetOption = None,
    form: FormatBesidePlotOption = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw E² dN/dE: svg, png or pdf.")
    ] = None,
) -> None:
    """Show dN/dE at Earth, per eV and injected neutrino."""
    from nucascade.analysis.core.species import ONLY_REDSHIFT, only_redshift
    from nucascade.analysis.queries import spectra

    _check_plot(plot)
    run = open_reweighted(path, settings)
    options: dict[str, Any] = {
        "species": names(species),
        "energy_range": energy_range(energies),
        "bins_per_decade": bins_per_decade,
        "split_antiparticles": split_antiparticles,
    }
    if plot is not None:
        from nucascade.analysis.pictures.curves.spectra import plot_spectrum

        _save(plot_spectrum(run, names(by), **options), plot)
        if form is None:
            return
    rows = spectra.spectrum(run, names(by), **options)
    print_result(rows, form or Format.TABLE, summary={"primaries": run.primaries})
    if rows.is_empty():
        _tell_empty(selected=bool(species or energies))
    if only_redshift(rows["species"].unique()):
        tell(f"note: {ONLY_REDSHIFT}")


def _check_plot(path: Path | None) -> None:
    if path is not None:
        from nucascade.analysis.pictures.style import check_picture_path

        check_picture_path(path)


def _save(figure: "Figure", path: Path) -> None:
    from nucascade.analysis.pictures.style import save_figure

    save_figure(figure, path)
    tell(f"wrote {path}")


def _tell_empty(*, selected: bool) -> None:
    tell(f"note: no {'selected ' if selected else ''}particle arrives at Earth in this run")
