"""The `budget` and `spectrum` commands."""

from functools import cache
from pathlib import Path
from typing import Annotated, Any

import typer

from nucascade.analysis.core.estimators import FOR_PLOTS, FOR_ROWS, Estimator
from nucascade.cli.options.runs import ResultArgument, SetOption, result_for_command, size_of
from nucascade.cli.options.selecting import (
    BinsOption,
    ByOption,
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
from nucascade.cli.output import (
    Format,
    FormatBesidePlotOption,
    FormatOption,
    print_result,
    where_there_is_flux,
    write_plot,
)

commands = typer.Typer()


@commands.command()
def budget(
    path: ResultArgument,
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
    from nucascade.analysis.core.folding import result_for
    from nucascade.analysis.notes.results import if_empty
    from nucascade.analysis.queries import budgets

    run = result_for(result_for_command(path, settings), fold=fold)
    result = budgets.budget(
        run,
        names(by) or "origin",
        species=names(species),
        energy_range=energy_range(energies),
        split_antiparticles=split_antiparticles,
    )
    if plot is not None:
        from nucascade.analysis.pictures.flow import plot_energy_flow

        write_plot(plot, lambda: plot_energy_flow(run))
    # A reader of crossed groupings needs their own columns, not their joined name as well.
    crossed_table = form is Format.TABLE and len(names(by)) > 1
    rows = result.rows.drop("name") if crossed_table else result.rows
    notes = [*result.notes, *map(str, if_empty(rows, selected=bool(species or energies)))]
    summary: dict[str, Any] = dict(result.totals)
    if "energy_flux_eV" in rows.columns:
        summary["energy_flux_unit"] = "eV/(cm2 s" + " sr" * run.description.source.diffuse + ")"
    print_result(rows, form, summary=summary, notes=notes, errors=result.errors)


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
    from nucascade.analysis.core.folding import result_for
    from nucascade.analysis.notes.results import if_empty, labelled_notes
    from nucascade.analysis.queries import spectra

    runs = [result_for(result_for_command(path, settings), fold=fold) for path in paths]
    options: dict[str, Any] = {
        "species": names(species),
        "energy_range": energy_range(energies),
        "bins_per_decade": bins_per_decade,
        "split_antiparticles": split_antiparticles,
    }
    if plot is not None:
        from nucascade.analysis.pictures.curves.parts.binned import spectrum_tables
        from nucascade.analysis.pictures.curves.spectra import draw_spectrum

        drawn = {"estimator": estimator or FOR_PLOTS, **options}
        binned = cache(lambda: [spectrum_tables(run, names(by), **drawn) for run in runs])
        write_plot(plot, lambda: draw_spectrum(binned(), labels))
        if form is None:
            return

    options |= {"estimator": estimator or FOR_ROWS, "by": names(by)}
    tables = [each.rows for each in binned()] if plot and estimator else []
    tables = tables or [spectra.spectrum_rows(run, **options) for run in runs]
    rows, titles = tables[0], [""]
    if len(runs) > 1 or labels:
        from nucascade.analysis.pictures.curves.parts.binned import joined, run_labels

        rows = joined(tables, titles := run_labels(runs, labels))
    notes = labelled_notes([spectra.spectrum_notes(run, rows, options) for run in runs], titles)
    notes += if_empty(rows, selected=bool(species or energies))
    rows = where_there_is_flux(rows, form or Format.TABLE)
    summary = size_of(runs[0]) if len(runs) == 1 else {}
    is_integrated = estimator is Estimator.EXPECTED or not all(run.parts for run in runs)
    errors = {"dN_dE": ACCURACY * rows["dN_dE"]} if is_integrated else None
    print_result(rows, form or Format.TABLE, summary=summary, notes=notes, errors=errors)
