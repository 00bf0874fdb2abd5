"""The `flux` and `scan` commands."""

import sys
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nucascade.analysis.core.estimators import FOR_LIMITS, FOR_PLOTS, FOR_ROWS
from nucascade.cli.options.limits import LimitFlags, with_limit_flags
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
from nucascade.cli.output import Format, FormatOption, print_result, where_there_is_flux, write_plot
from nucascade.cli.terminal import printable, tell, tell_notes

if TYPE_CHECKING:
    import polars as pl

    from nucascade.analysis.limits.comparisons import Comparison
    from nucascade.storage.inputs.limits import Limit
    from nucascade.storage.run import Result

commands = typer.Typer()

SumOption = Annotated[
    bool, typer.Option("--sum-flavours", help="Print the sum, nu, in place of the flavours.")
]


@commands.command()
@with_limit_flags
def flux(
    paths: RunsArgument,
    by: ByOption = None,
    species: SpeciesOption = None,
    energies: RangeOption = None,
    bins_per_decade: BinsOption = 10,
    split_antiparticles: SplitOption = False,
    sum_flavours: SumOption = False,
    estimator: EstimatorOption = None,
    fold: FoldOption = False,
    asked_form: Annotated[
        Format | None,
        typer.Option(
            "--format",
            case_sensitive=False,
            help="How to print the result. The default is a table, which --plot replaces on a "
            "terminal.",
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw E² Φ: svg, png or pdf.")
    ] = None,
    labels: LabelOption = None,
    settings: SetOption = None,
    *,
    limits: LimitFlags,
) -> None:
    """Show the flux at Earth and compare it with limits. It is per eV cm² s sr.

    Give each --limit-... option once for all limits, or once for each. Several runs are plotted
    with their ratio.
    """
    import polars as pl

    from nucascade.analysis.core.folding import result_for
    from nucascade.analysis.limits.comparisons import compare_with_limits, verdict_notes
    from nucascade.analysis.notes.results import density_notes, if_empty
    from nucascade.analysis.queries.fluxes import as_flux, flux_per_primary
    from nucascade.analysis.queries.spectra import spectrum_notes, spectrum_rows
    from nucascade.physics.notes import Kind

    chosen, form = limits.read(), asked_form or Format.TABLE
    opened = [result_for_command(path, settings) for path in paths]
    titles, unit = _titles(opened, labels), _flux_unit(opened)
    runs = [result_for(run, fold=fold) for run in opened]
    tell_notes(_readings(runs, chosen))
    options: dict[str, Any] = {
        "by": names(by),
        "species": names(species),
        "energy_range": energy_range(energies),
        "bins_per_decade": bins_per_decade,
        "split_antiparticles": split_antiparticles,
    }
    verdicts = [compare_with_limits(run, chosen, estimator=estimator or FOR_LIMITS) for run in runs]
    if plot is not None:
        from nucascade.analysis.pictures.curves.flux import draw_flux
        from nucascade.analysis.pictures.curves.parts.binned import spectrum_tables

        drawn: dict[str, Any] = options | {"estimator": estimator or FOR_PLOTS}
        binned = cache(lambda: [spectrum_tables(run, **drawn).as_flux() for run in runs])
        write_plot(plot, lambda: draw_flux(binned(), chosen or None, labels), limits.files)
    options["estimator"] = estimator or FOR_ROWS
    if plot is not None and estimator:
        tables = [each.totals if each.groups is None else each.groups for each in binned()]
    else:
        scales, sums = list(map(flux_per_primary, runs)), ["nu"] * sum_flavours
        tables = [spectrum_rows(run, **options, sums=sums) for run in runs]
        tables = list(map(as_flux, tables, scales))
    name = pl.col("species")
    unwanted = name.str.starts_with("nu_") if sum_flavours else name == "nu"
    tables = [table.filter(~unwanted, name != "nucleon") for table in tables]

    prefixes = [f"{title}: " * (len(runs) > 1) for title in titles]
    for prefix, comparisons in zip(prefixes, verdicts, strict=True):
        for verdict in (prefix + each.verdict for each in comparisons if form is not Format.JSON):
            # CSV holds the rows alone, so there they are messages.
            tell(verdict) if form is Format.CSV else print(printable(verdict))
    if chosen and form is Format.TABLE:
        print(f"{Kind.ESTIMATE.note()}\n", flush=True)
    elif chosen:
        tell_notes([Kind.ESTIMATE.note()])
    for prefix, run, table, comparisons in zip(prefixes, runs, tables, verdicts, strict=True):
        notes = [
            *spectrum_notes(run, table, options),
            *if_empty(table, selected=True),
            *density_notes(run.description),
            *verdict_notes(run.description, comparisons),
        ]
        tell_notes(f"{prefix}{note}" for note in notes)
    if plot is not None and asked_form is None and sys.stdout.isatty():
        return  # a thousand rows would push the verdicts off the screen
    if len(runs) == 1:
        _print_fluxes(tables[0], form, _summary(runs[0], verdicts[0], form))
        return
    summary: dict[str, Any] = {"flux_unit": unit}
    if form is Format.JSON:
        summary["runs"] = [
            {"run": title, **_summary(run, comparisons, form)}
            for title, run, comparisons in zip(titles, runs, verdicts, strict=True)
        ]
    from nucascade.analysis.pictures.curves.parts.binned import joined

    _print_fluxes(joined(tables, titles), form, summary)


@commands.command()
@with_limit_flags
def scan(
    path: ResultArgument,
    key: Annotated[str, typer.Argument(metavar="KEY", help="A [source] key, such as lifetime.")],
    ends: Annotated[tuple[str, str], typer.Argument(metavar="LOW HIGH", help="With their units.")],
    points: Annotated[str, typer.Option(metavar="N", help="How many values.")] = "20",
    linear: Annotated[
        bool, typer.Option("--linear", help="Take even steps, not ones even in the logarithm.")
    ] = False,
    species: SpeciesOption = None,
    energies: RangeOption = None,
    bins_per_decade: BinsOption = 10,
    sum_flavours: SumOption = False,
    estimator: EstimatorOption = None,
    fold: FoldOption = False,
    form: FormatOption = Format.TABLE,
    settings: SetOption = None,
    *,
    limits: LimitFlags,
) -> None:
    """Answer for many values of one key. Show each flux, or its ratio to each --limit."""
    from nucascade.physics.notes import Kind
    from nucascade.physics.units import parse_count
    from nucascade.studies.reweighting import scan, values_between

    chosen, within = limits.read(), energy_range(energies)
    run = result_for_command(path, settings, quietly=True)  # each value has notes of its own
    tell_notes(_readings([run], chosen))
    values = values_between(run, key, ends, parse_count(points), linear=linear)
    options: dict[str, Any] = {"species": names(species), "energy_range": within, "fold": fold}
    options |= {"bins_per_decade": bins_per_decade, "sum_flavours": sum_flavours}
    rows = scan(run, key, values, limits=chosen, estimator=estimator, **options)
    if chosen:
        tell_notes([f"{'; '.join(map(str, chosen))}. {Kind.ESTIMATE.note()}"])
    _print_fluxes(rows, form, size_of(run))


def _print_fluxes(rows: "pl.DataFrame", form: Format, summary: dict[str, Any]) -> None:
    """What is integrated has the error 0, and is rounded to the accuracy of the integral."""
    from nucascade.analysis.core.expected.samples import ACCURACY

    rows = where_there_is_flux(rows, form)
    values = {"flux", "ratio", "expected_events"} & set(rows.columns)
    print_result(
        rows, form, summary=summary, errors={name: ACCURACY * rows[name] for name in values}
    )


def _titles(runs: "list[Result]", labels: list[str] | None) -> list[str]:
    if len(runs) == 1 and not labels:
        return [""]
    from nucascade.analysis.pictures.curves.parts.binned import run_labels

    return run_labels(runs, labels)


def _flux_unit(runs: "list[Result]") -> str:
    from nucascade.physics.errors import InputError

    if len({run.description.source.diffuse for run in runs}) > 1:
        raise InputError("a point source's flux and a diffuse one differ in unit: show them apart")
    return "1/(eV cm2 s sr)" if runs[0].description.source.diffuse else "1/(eV cm2 s)"


def _readings(runs: "list[Result]", limits: "list[Limit]") -> list[str]:
    """How each table was understood: those of the sources, then the limits."""
    of_sources = [text for run in runs for text in run.description.source.readings.values()]
    return [*of_sources, *(each.reading for each in limits if each.reading)]


def _summary(run: "Result", comparisons: "list[Comparison]", form: Format) -> dict[str, Any]:
    from nucascade.analysis.core.weights import ReweightedRun
    from nucascade.analysis.queries.fluxes import (
        CASCADE_BOUND_EV_CM3,
        CASCADE_BOUND_SOURCE,
        cascade_energy_density,
    )

    summary = size_of(run)
    if form is Format.CSV:
        return summary
    if isinstance(run, ReweightedRun):
        summary["effective_sample_size"] = run.effective_sample_size
    summary["flux_unit"] = _flux_unit([run])
    if run.description.source.diffuse:
        omega = cascade_energy_density(run)
        summary["omega_cas_eV_cm3"], summary["omega_cas_error_eV_cm3"] = omega
    if form is Format.JSON:
        if (
            run.description.source.diffuse
        ):  # for programs that read them: `fermi-igrb` is the test to use
            summary["omega_cas_bound_eV_cm3"] = CASCADE_BOUND_EV_CM3
            summary["omega_cas_bound_source"] = CASCADE_BOUND_SOURCE
        summary["limits"] = list(map(_as_json, comparisons))
    return summary


def _as_json(comparison: "Comparison") -> dict[str, Any]:
    from nucascade.physics.notes import Kind

    limit = comparison.limit
    of_limit = (
        "name messenger form sensitivity per_flavour flavours_assumed width_decades level reading"
    )
    own = "ratio ratio_error energy_eV lifetime_bound_s expected_events region warnings"
    return {
        **{name: getattr(limit, name) for name in of_limit.split()},
        **{name: getattr(comparison, name) for name in own.split()},
        "allowed_events": limit.allowed_events if limit.form == "exposure" else None,
        "note": str(Kind.ESTIMATE.note()),
    }
