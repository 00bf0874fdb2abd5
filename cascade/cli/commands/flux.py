"""The `flux` and `scan` commands."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nucascade.cli.options.limits import (
    FlavoursOption,
    LimitOption,
    UnitsOption,
    WidthOption,
    read_limits,
)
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
from nucascade.cli.output import Format, FormatOption, print_result
from nucascade.cli.terminal import RunArgument, tell

if TYPE_CHECKING:
    from nucascade.analysis.limits.comparisons import Comparison
    from nucascade.storage.run import Run

commands = typer.Typer()

SumOption = Annotated[
    bool, typer.Option("--sum-flavours", help="Print the sum, nu, in place of the flavours.")
]


@commands.command()
def flux(
    path: RunArgument,
    by: ByOption = None,
    species: SpeciesOption = None,
    energies: RangeOption = None,
    bins_per_decade: BinsOption = 10,
    split_antiparticles: SplitOption = False,
    sum_flavours: SumOption = False,
    form: FormatOption = Format.TABLE,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw E² Φ: svg, png or pdf.")
    ] = None,
    limit: LimitOption = None,
    limit_width: WidthOption = None,
    limit_flavours: FlavoursOption = None,
    limit_units: UnitsOption = None,
    settings: SetOption = None,
) -> None:
    """Show the flux at Earth and compare it with limits. It is per eV cm² s sr.

    --by also takes `component`: the Milky Way's halo apart from the rest. Give each --limit-...
    option once for all limits, or once for each.
    """
    import polars as pl

    from nucascade.analysis.limits.comparisons import compare_with_limit
    from nucascade.analysis.queries.fluxes import flux as flux_table

    limits = read_limits(limit or [], limit_width, limit_flavours, limit_units)
    run = open_reweighted(path, settings)
    options: dict[str, Any] = {
        "species": names(species),
        "energy_range": energy_range(energies),
        "bins_per_decade": bins_per_decade,
        "split_antiparticles": split_antiparticles,
    }
    if plot is not None:
        from nucascade.analysis.pictures.curves.flux import plot_flux
        from nucascade.analysis.pictures.style import write_figure

        draw = partial(plot_flux, run, names(by), limits=limits, **options)
        write_figure(plot, draw, inputs=limit or [])
        tell(f"wrote {plot}")
    rows = flux_table(run, names(by), **options, sums=["nu"] if sum_flavours else [])
    if sum_flavours:
        rows = rows.filter(~pl.col("species").str.starts_with("nu_"))
    comparisons = [compare_with_limit(run, each) for each in limits]

    summary = _summary(run)
    if form is Format.JSON:
        print_result(rows, form, summary=summary | {"limits": list(map(_as_json, comparisons))})
    else:
        print_result(rows, form, summary=summary)
        _print_comparisons(comparisons, form)
    for note in _notes(run, rows["species"].unique().to_list(), comparisons):
        tell(f"note: {note}")


@commands.command()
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
    form: FormatOption = Format.TABLE,
    limit: LimitOption = None,
    limit_width: WidthOption = None,
    limit_flavours: FlavoursOption = None,
    limit_units: UnitsOption = None,
    settings: SetOption = None,
) -> None:
    """Reweight a run to many values of one key. Show each flux, or its ratio to each --limit."""
    from nucascade.analysis.core.species import ONLY_REDSHIFT, only_redshift
    from nucascade.analysis.limits.comparisons import ESTIMATE_ONLY
    from nucascade.physics.units import parse_count
    from nucascade.studies import reweighting

    limits = read_limits(limit or [], limit_width, limit_flavours, limit_units)
    run = open_reweighted(path, settings)
    rows = reweighting.scan(
        run,
        key,
        reweighting.values_between(run, key, ends, parse_count(points), linear=linear),
        limits=limits,
        species=names(species),
        energy_range=energy_range(energies),
        bins_per_decade=bins_per_decade,
        sum_flavours=sum_flavours,
    )
    print_result(rows, form, summary={"primaries": run.primaries})
    if limits:
        tell(f"note: {'; '.join(map(str, limits))}. {ESTIMATE_ONLY}")
    elif only_redshift(rows["species"].unique()):
        tell(f"note: {ONLY_REDSHIFT}")


def _summary(run: "Run") -> dict[str, Any]:
    from nucascade.analysis.core.weights import ReweightedRun
    from nucascade.analysis.queries.fluxes import (
        CASCADE_BOUND_EV_CM3,
        CASCADE_BOUND_SOURCE,
        cascade_energy_density,
        is_diffuse,
    )

    summary: dict[str, Any] = {"primaries": run.primaries}
    if isinstance(run, ReweightedRun):
        summary["effective_sample_size"] = run.effective_sample_size
    summary["flux_unit"] = "1/(eV cm2 s sr)" if is_diffuse(run) else "1/(eV cm2 s)"
    if is_diffuse(run):
        omega = cascade_energy_density(run)
        summary["omega_cas_eV_cm3"], summary["omega_cas_error_eV_cm3"] = omega
        summary["omega_cas_bound_eV_cm3"] = CASCADE_BOUND_EV_CM3
        summary["omega_cas_bound_source"] = CASCADE_BOUND_SOURCE
    return summary


def _as_json(comparison: "Comparison") -> dict[str, Any]:
    from nucascade.analysis.limits.comparisons import ESTIMATE_ONLY

    limit = comparison.limit
    return {
        "name": limit.name,
        "per_flavour": limit.per_flavour,
        "flavours_assumed": limit.flavours_assumed,
        "width_decades": limit.width_decades,
        "ratio": comparison.ratio,
        "ratio_error": comparison.ratio_error,
        "energy_eV": comparison.energy_eV,
        "lifetime_bound_s": comparison.lifetime_bound_s,
        "note": ESTIMATE_ONLY,
    }


def _print_comparisons(comparisons: "list[Comparison]", form: Format) -> None:
    """Below a table. CSV holds the rows alone, so there they are messages."""
    from nucascade.analysis.limits.comparisons import ESTIMATE_ONLY
    from nucascade.cli.terminal import printable

    if comparisons:
        text = "\n".join([*map(str, comparisons), ESTIMATE_ONLY])
        if form is Format.CSV:
            tell(text)
        else:
            print(f"\n{printable(text)}")


def _notes(run: "Run", species: list[str], comparisons: "list[Comparison]") -> list[str]:
    from nucascade.analysis.core.species import ONLY_REDSHIFT, only_redshift
    from nucascade.analysis.queries.fluxes import is_diffuse

    keys = run.manifest.configuration
    drops = keys["run"]["threshold"] > 0 or not keys["physics"]["secondaries"]
    unbounded = any(each.lifetime_bound_s is None and each.ratio for each in comparisons)
    notes = {
        "no selected particle arrives at Earth in this run": not species,
        ONLY_REDSHIFT: only_redshift(species),
        "omega_cas lacks the products that this run dropped": drops and is_diffuse(run),
        "no bound on the lifetime follows, as the flux is not proportional to 1/lifetime": (
            unbounded and keys["source"]["model"] == "decaying-relic"
        ),
    }
    return [note for note, applies in notes.items() if applies]
