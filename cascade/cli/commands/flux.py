"""The `flux` and `scan` commands."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nucascade.cli.options.limits import LimitFlags, with_limit_flags
from nucascade.cli.options.reweighting import SetOption, open_reweighted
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
from nucascade.cli.output import Format, FormatOption, print_result, tell_notes
from nucascade.cli.terminal import RunArgument, printable, tell

if TYPE_CHECKING:
    import polars as pl

    from nucascade.analysis.limits.comparisons import Comparison
    from nucascade.storage.inputs.limits import Limit
    from nucascade.storage.run import Run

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
    form: FormatOption = Format.TABLE,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw E² Φ: svg, png or pdf.")
    ] = None,
    labels: LabelOption = None,
    settings: SetOption = None,
    *,
    limits: LimitFlags,
) -> None:
    """Show the flux at Earth and compare it with limits. It is per eV cm² s sr.

    --by also takes `component`: the Milky Way's halo apart from the rest. Give each --limit-...
    option once for all limits, or once for each. Several runs are plotted with their ratio.
    """
    import polars as pl

    from nucascade.analysis.core.folding import run_for
    from nucascade.analysis.limits.comparisons import ESTIMATE_ONLY, compare_with_limits
    from nucascade.analysis.limits.observations import BUILT_IN
    from nucascade.analysis.queries.notes import estimator_notes

    chosen = limits.read(BUILT_IN)
    opened = [open_reweighted(path, settings) for path in paths]
    titles, unit = _titles(opened, labels), _flux_unit(opened)
    runs = [run_for(run, fold=fold) for run in opened]
    tell_notes(_readings(runs, chosen))
    options: dict[str, Any] = {
        "by": names(by),
        "species": names(species),
        "energy_range": energy_range(energies),
        "bins_per_decade": bins_per_decade,
        "split_antiparticles": split_antiparticles,
    }
    verdicts = [compare_with_limits(run, chosen, estimator=estimator or "expected") for run in runs]
    tables = None
    if plot is not None:
        drawn = options | {"estimator": estimator or "expected"}
        tables = _plot(plot, runs, labels, chosen, limits.files, drawn)
    if tables is None or estimator is None:
        from nucascade.analysis.queries.fluxes import flux as flux_table

        options |= {"estimator": estimator or "counted", "sums": ["nu"] if sum_flavours else []}
        tables = [flux_table(run, **options) for run in runs]
    tables = [_printed(table, sum_flavours) for table in tables]

    prefixes = [f"{title}: " * (len(runs) > 1) for title in titles]
    for prefix, comparisons in zip(prefixes, verdicts, strict=True):
        _print_verdicts(prefix, comparisons, form)
    if chosen and form is Format.TABLE:
        print(f"{ESTIMATE_ONLY}\n", flush=True)
    elif chosen:
        tell_notes([ESTIMATE_ONLY])
    for prefix, run, table, comparisons in zip(prefixes, runs, tables, verdicts, strict=True):
        notes = _notes(run, table, options["energy_range"], comparisons)
        notes += estimator_notes(run, estimator)
        tell_notes(f"{prefix}{note}" for note in notes)
    if len(runs) == 1:
        _print_fluxes(tables[0], form, _summary(runs[0], verdicts[0], form))
        return
    summary: dict[str, Any] = {"flux_unit": unit}
    if form is Format.JSON:
        summary["runs"] = [
            {"run": title, **_summary(run, comparisons, form)}
            for title, run, comparisons in zip(titles, runs, verdicts, strict=True)
        ]
    named = zip(titles, tables, strict=True)
    rows = pl.concat(table.select(pl.lit(title).alias("run"), pl.all()) for title, table in named)
    _print_fluxes(rows, form, summary)


@commands.command()
@with_limit_flags
def scan(
    path: RunArgument,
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
    """Reweight a run to many values of one key. Show each flux, or its ratio to each --limit."""
    from nucascade.analysis.core.folding import run_for
    from nucascade.analysis.limits.applicability import held_warnings
    from nucascade.analysis.limits.comparisons import ESTIMATE_ONLY
    from nucascade.analysis.limits.observations import BUILT_IN
    from nucascade.analysis.queries.notes import run_notes
    from nucascade.physics.units import parse_count
    from nucascade.studies import reweighting

    chosen, within = limits.read(BUILT_IN), energy_range(energies)
    run = open_reweighted(path, settings)
    tell_notes(_readings([run], chosen))
    with held_warnings() as notes:
        rows = reweighting.scan(
            run,
            key,
            reweighting.values_between(run, key, ends, parse_count(points), linear=linear),
            limits=chosen,
            species=names(species),
            energy_range=within,
            bins_per_decade=bins_per_decade,
            sum_flavours=sum_flavours,
            estimator=estimator,
            fold=fold,
        )
    if chosen:
        notes.append(f"{'; '.join(map(str, chosen))}. {ESTIMATE_ONLY}")
    else:
        notes += run_notes(run_for(run, fold=fold), rows["species"].unique().to_list(), within)
    tell_notes(notes)
    _print_fluxes(rows, form, {"primaries": run.primaries})


def _print_fluxes(rows: "pl.DataFrame", form: Format, summary: dict[str, Any]) -> None:
    """What is integrated has the error 0, and is rounded to the accuracy of the integral."""
    from nucascade.analysis.core.expected.samples import ACCURACY

    values = {"flux", "ratio", "expected_events"} & set(rows.columns)
    print_result(
        rows, form, summary=summary, errors={name: ACCURACY * rows[name] for name in values}
    )


def _titles(runs: "list[Run]", labels: list[str] | None) -> list[str]:
    if len(runs) == 1 and not labels:
        return [""]
    from nucascade.analysis.pictures.curves.parts.binned import run_labels

    return run_labels(runs, labels)


def _flux_unit(runs: "list[Run]") -> str:
    from nucascade.analysis.queries.fluxes import is_diffuse
    from nucascade.physics.errors import InputError

    if len(set(map(is_diffuse, runs))) > 1:
        raise InputError("a point source's flux and a diffuse one differ in unit: show them apart")
    return "1/(eV cm2 s sr)" if is_diffuse(runs[0]) else "1/(eV cm2 s)"


def _readings(runs: "list[Run]", limits: "list[Limit]") -> list[str]:
    """How each table was understood: those of the sources, then the limits."""
    tables = [table for run in runs for table in run.manifest.source.get("inputs", {}).values()]
    readings = [*(table.get("reading") for table in tables), *(each.reading for each in limits)]
    return [reading for reading in readings if reading]


def _plot(
    path: Path,
    runs: "list[Run]",
    labels: list[str] | None,
    limits: "list[Limit]",
    inputs: list[Path],
    options: dict[str, Any],
) -> "list[pl.DataFrame]":
    """Draw the runs, and give the tables that were drawn."""
    from matplotlib.figure import Figure

    from nucascade.analysis.pictures.curves.flux import draw_flux
    from nucascade.analysis.pictures.curves.parts.binned import Binned, flux_tables
    from nucascade.analysis.pictures.style import write_figure

    drawn: list[Binned] = []

    def draw() -> Figure:
        drawn.extend(flux_tables(run, **options) for run in runs)
        return draw_flux(drawn, limits=limits or None, labels=labels)

    write_figure(path, draw, inputs=inputs)
    tell(f"wrote {path}")
    return [each.totals if each.groups is None else each.groups for each in drawn]


def _printed(table: "pl.DataFrame", sum_flavours: bool) -> "pl.DataFrame":
    """Either the flavours or their sum, and no other sum that a plot needed."""
    import polars as pl

    name = pl.col("species")
    unwanted = name.str.starts_with("nu_") if sum_flavours else name == "nu"
    return table.filter(~unwanted, name != "nucleon")


def _summary(run: "Run", comparisons: "list[Comparison]", form: Format) -> dict[str, Any]:
    from nucascade.analysis.core.weights import ReweightedRun
    from nucascade.analysis.queries.fluxes import (
        CASCADE_BOUND_EV_CM3,
        CASCADE_BOUND_SOURCE,
        cascade_energy_density,
        is_diffuse,
    )

    summary: dict[str, Any] = {"primaries": run.primaries}
    if form is Format.CSV:
        return summary
    if isinstance(run, ReweightedRun):
        summary["effective_sample_size"] = run.effective_sample_size
    summary["flux_unit"] = _flux_unit([run])
    if is_diffuse(run):
        omega = cascade_energy_density(run)
        summary["omega_cas_eV_cm3"], summary["omega_cas_error_eV_cm3"] = omega
    if form is Format.JSON:
        if is_diffuse(run):  # for programs that read them: `fermi-igrb` is the test to use
            summary["omega_cas_bound_eV_cm3"] = CASCADE_BOUND_EV_CM3
            summary["omega_cas_bound_source"] = CASCADE_BOUND_SOURCE
        summary["limits"] = list(map(_as_json, comparisons))
    return summary


def _as_json(comparison: "Comparison") -> dict[str, Any]:
    from nucascade.analysis.limits.comparisons import ESTIMATE_ONLY

    limit = comparison.limit
    of_limit = "name messenger form sensitivity per_flavour flavours_assumed width_decades reading"
    own = "ratio ratio_error energy_eV lifetime_bound_s expected_events warnings"
    return {
        **{name: getattr(limit, name) for name in of_limit.split()},
        **{name: getattr(comparison, name) for name in own.split()},
        "allowed_events": limit.allowed_events if limit.form == "exposure" else None,
        "note": ESTIMATE_ONLY,
    }


def _print_verdicts(prefix: str, comparisons: "list[Comparison]", form: Format) -> None:
    """Above a table. CSV holds the rows alone, so there they are messages."""
    for comparison in comparisons:
        if form is Format.TABLE:
            print(printable(prefix + comparison.verdict))
        elif form is Format.CSV:
            tell(prefix + comparison.verdict)


def _notes(
    run: "Run",
    table: "pl.DataFrame",
    within: tuple[float, float] | None,
    comparisons: "list[Comparison]",
) -> list[str]:
    from nucascade.analysis.queries.fluxes import is_diffuse
    from nucascade.analysis.queries.notes import run_notes

    keys, species = run.manifest.configuration, table["species"].unique().to_list()
    drops = keys["run"]["threshold"] > 0 or not keys["physics"]["secondaries"]
    unbounded = [each for each in comparisons if each.lifetime_bound_s is None and each.ratio]
    notes = {
        "no selected particle arrives at Earth in this run": not species,
        "omega_cas lacks the products that this run dropped": drops and is_diffuse(run),
        (
            f"no bound on the lifetime follows from {', '.join(x.limit.name for x in unbounded)}, "
            "as the flux is not proportional to 1/lifetime under 100 ages of the universe"
        ): unbounded and keys["source"]["model"] == "decaying-relic",
    }
    return [
        *(f"{each.limit.name}: {warning}" for each in comparisons for warning in each.warnings),
        *(note for note in run_notes(run, species, within) if note not in run.caveats),
        *(note for note, applies in notes.items() if applies),
    ]
