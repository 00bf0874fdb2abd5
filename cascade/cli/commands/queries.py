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
    LabelOption,
    RangeOption,
    RunsArgument,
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

    from nucascade.storage.run import Run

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
    paths: RunsArgument,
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
    labels: LabelOption = None,
) -> None:
    """Show dN/dE at Earth, per eV and primary.

    Several runs are drawn together, with their ratios to the first.
    """
    from nucascade.analysis.core.expected.samples import ACCURACY
    from nucascade.analysis.core.folding import run_for
    from nucascade.analysis.queries import spectra
    from nucascade.analysis.queries.notes import estimator_notes

    _check_plot(plot)
    runs = [run_for(open_reweighted(path, settings), fold=fold) for path in paths]
    options: dict[str, Any] = {
        "species": names(species),
        "energy_range": energy_range(energies),
        "bins_per_decade": bins_per_decade,
        "split_antiparticles": split_antiparticles,
    }
    tables = []
    if plot is not None:
        from nucascade.analysis.pictures.curves.parts.binned import spectrum_tables
        from nucascade.analysis.pictures.curves.spectra import draw_spectrum

        drawn = {"estimator": estimator or Estimator.EXPECTED, **options}
        binned = [spectrum_tables(run, names(by), **drawn) for run in runs]
        _save(draw_spectrum(binned, labels), plot)
        if form is None:
            return
        tables = [each.rows for each in binned] if estimator else []
    options["estimator"] = estimator or Estimator.COUNTED
    tables = tables or [spectra.spectrum(run, names(by), **options) for run in runs]
    rows, notes = _joined(runs, tables, labels, options["energy_range"])
    notes += _if_empty(rows, selected=bool(species or energies))
    notes += [note for run in runs for note in estimator_notes(run, estimator)]
    summary = {"primaries": runs[0].primaries} if len(runs) == 1 else {}
    errors = {"dN_dE": ACCURACY * rows["dN_dE"]} if estimator is Estimator.EXPECTED else None
    print_result(rows, form or Format.TABLE, summary=summary, notes=notes, errors=errors)


def _joined(
    runs: "list[Run]",
    tables: "list[pl.DataFrame]",
    labels: list[str] | None,
    ends: tuple[float, float] | None,
) -> "tuple[pl.DataFrame, list[str]]":
    """One table and its notes. With several runs, or a label, its first column names the run."""
    import polars as pl

    from nucascade.analysis.queries.notes import run_notes

    if len(runs) == 1 and not labels:
        return tables[0], run_notes(runs[0], tables[0]["species"].unique().to_list(), ends)
    from nucascade.analysis.pictures.curves.parts.binned import labelled_notes, run_labels

    labels = run_labels(runs, labels)
    named = zip(labels, tables, strict=True)
    rows = pl.concat(table.select(pl.lit(name).alias("run"), pl.all()) for name, table in named)
    return rows, labelled_notes(runs, labels, rows["species"].unique().to_list(), ends)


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
