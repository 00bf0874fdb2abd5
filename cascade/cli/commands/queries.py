"""The `budget` and `spectrum` commands."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nucascade.cli.options.reweighting import SetOption, open_reweighted
from nucascade.cli.options.selecting import (
    BinsOption,
    ByOption,
    Estimator,
    EstimatorOption,
    FoldOption,
    RangeOption,
    SpeciesOption,
    SplitOption,
    energy_range,
    names,
)
from nucascade.cli.output import Format, FormatBesidePlotOption, FormatOption, print_result
from nucascade.cli.terminal import RunArgument, tell

if TYPE_CHECKING:
    import polars as pl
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
    fold: FoldOption = False,
) -> None:
    """Show where the energy at Earth came from. It is per primary, and by origin."""
    from nucascade.analysis.core.folding import run_for
    from nucascade.analysis.queries import budgets

    _check_plot(plot)
    run = run_for(open_reweighted(path, settings), fold=fold)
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
    notes = [*result.notes, *_if_empty(rows, selected=bool(species or energies))]
    print_result(rows, form, summary=result.totals, notes=notes, errors=result.errors)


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
    estimator: EstimatorOption = None,
    fold: FoldOption = False,
) -> None:
    """Show dN/dE at Earth, per eV and primary."""
    from nucascade.analysis.core.folding import run_for
    from nucascade.analysis.queries import spectra
    from nucascade.analysis.queries.notes import run_notes

    _check_plot(plot)
    run = run_for(open_reweighted(path, settings), fold=fold)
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
    rows = spectra.spectrum(run, names(by), estimator=estimator or Estimator.COUNTED, **options)
    notes = run_notes(run, rows["species"].unique(), options["energy_range"])
    notes += _if_empty(rows, selected=bool(species or energies))
    print_result(rows, form or Format.TABLE, summary={"primaries": run.primaries}, notes=notes)


def _check_plot(path: Path | None) -> None:
    if path is not None:
        from nucascade.analysis.pictures.style import check_picture_path

        check_picture_path(path)


def _save(figure: "Figure", path: Path) -> None:
    from nucascade.analysis.pictures.style import save_figure

    save_figure(figure, path)
    tell(f"wrote {path}")


def _if_empty(rows: "pl.DataFrame", *, selected: bool) -> list[str]:
    note = f"no {'selected ' if selected else ''}particle arrives at Earth in this run"
    return [note] if rows.is_empty() else []
