"""One query for many sources. Each part is summed by cascade once, and then only reweighted."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from nucascade.analysis.core.binning import EDGES
from nucascade.analysis.core.estimates import Lanes, Moments, Ratio, each_part
from nucascade.analysis.core.selection import EnergyRange, Species
from nucascade.analysis.core.species import NEUTRINOS, species_codes
from nucascade.analysis.core.weights import (
    ReweightedRun,
    Target,
    injections_of,
    proposal_covering,
    reweighted,
)
from nucascade.analysis.limits.applicability import check_comparable
from nucascade.analysis.limits.ratios import read_all, statistic_for
from nucascade.analysis.notes.limits import comparison_notes
from nucascade.analysis.queries.observables import Observable, Summation, weighted_sums
from nucascade.analysis.queries.spectra import spectrum_notes, spectrum_rows
from nucascade.physics.arrays import Floats
from nucascade.physics.description import Description, model_of
from nucascade.physics.errors import InputError
from nucascade.physics.notes import Note
from nucascade.physics.regions import SKY
from nucascade.physics.sources.halo import Halo
from nucascade.storage.inputs.limits import Limit
from nucascade.storage.run import Run

SIZE = "effective_sample_size"
_RATIO_COLUMNS = dict.fromkeys(["ratio", "ratio_error", "energy_eV"], pl.Float64)


def scan_flux(
    run: Run,
    targets: Sequence[Target],
    species: Species,
    energy_range: EnergyRange | None,
    bins_per_decade: int,
    sum_flavours: bool,
    estimator: str,
) -> tuple[pl.DataFrame, list[list[Note]]]:
    """The rows of `flux` for each `target`, in the bins of the stored run's spectrum."""
    grid = spectrum_rows(
        run,
        species=species,
        energy_range=energy_range,
        bins_per_decade=bins_per_decade,
        estimator=estimator,
    ).select(*EDGES, "species")
    if grid.is_empty():
        raise InputError(f"no selected particle arrives at Earth in {run.path}")
    edges = np.union1d(*(grid[column] for column in EDGES))
    members: dict[str, list[str]] = {}
    for name in grid["species"].unique(maintain_order=True):
        row = "nu" if sum_flavours and name in NEUTRINOS else name
        members.setdefault(row, []).extend(_selected(name, species))
    halo = model_of(targets[0].keys).milky_way
    observables = [
        Observable(names, edges, region=halo.view if halo else None) for names in members.values()
    ]
    bins = pl.DataFrame([edges[:-1], edges[1:]], list(EDGES))
    grid = pl.concat(bins.with_columns(species=pl.lit(name)) for name in members)

    results, runs = _fluxes(run, targets, observables, estimator)
    options = {"by": (), "species": species, "energy_range": energy_range, "estimator": estimator}
    sizes, notes = [], []
    for each in runs:
        sizes.append(each.effective_sample_size)
        notes.append(spectrum_notes(each, grid, options))
    densities = (np.hstack([each / np.diff(edges) for each in own]) for own in results)
    table = pl.concat(
        grid.select(pl.lit(index).alias("target"), pl.lit(size).alias(SIZE), pl.all()).with_columns(
            flux=mean, flux_error=error
        )
        for index, (size, (mean, error)) in enumerate(zip(sizes, densities, strict=True))
    )
    return table, notes


def scan_limits(
    run: Run, targets: Sequence[Target], limits: Sequence[Limit], estimator: str
) -> tuple[pl.DataFrame, list[list[Note]]]:
    """For each `target` and limit, the ratio, as `compare_with_limit` finds it."""
    for limit in limits:
        check_comparable(run.description, limit)
    first = _described(run, targets[0])
    statistics = [statistic_for(limit, first) for limit in limits]
    observables = [observable for each in statistics for observable in each.observables]
    results, runs = _fluxes(run, targets, observables, estimator)
    ratios = [read_all(statistics, own) for own in results]
    sizes, notes = [], []
    for each, own in zip(runs, ratios, strict=True):
        sizes.append(each.effective_sample_size)
        pairs = zip(limits, own, strict=True)
        notes.append([note for pair in pairs for note in comparison_notes(each, *pair, estimator)])
    return ratio_rows(limits, ratios, sizes), notes


def ratio_rows(
    limits: Sequence[Limit], ratios: Sequence[Sequence[Ratio]], sizes: Sequence[float | None]
) -> pl.DataFrame:
    """From the ratios of each target to each limit."""
    rows = [
        (index, sizes[index], limit.name, ratio.value, ratio.error, ratio.energy_eV)
        for index, own in enumerate(ratios)
        for limit, ratio in zip(limits, own, strict=True)
    ]
    schema = {"target": pl.Int64, SIZE: pl.Float64, "limit": pl.String} | _RATIO_COLUMNS
    table = pl.DataFrame(rows, schema, orient="row")
    allowed = [limit.allowed_events if limit.form == "exposure" else None for limit in limits]
    if any(allowed):
        events = pl.col("ratio") * pl.Series(allowed * len(ratios), dtype=pl.Float64)
        table = table.with_columns(expected_events=events)
    return table


def _described(run: Run, target: Target) -> Description:
    configuration = {**run.configuration, "source": target.keys}
    return Description.of(configuration, target.source, fold=run.folded_on_request)


def _halo_shape(description: Description) -> Halo | None:
    """If its photons meet the Galaxy. The region is the observable's."""
    halo = description.model.seen_in(SKY).milky_way if description.meets_the_galaxy else None
    return halo.shape if halo else None


def _selected(name: str, species: Species) -> list[str]:
    """What a row of this name holds: its antiparticle alone, if only that was asked for."""
    whole, bar = species_codes(name), f"{name}_bar"
    return [name] if not species or set(whole) <= set(species_codes(species)) else [bar]


def _fluxes(
    run: Run, asked: Sequence[Target], observables: Sequence[Observable], estimator: str
) -> tuple[list[list[Floats]], Iterator[ReweightedRun]]:
    """[value or error, cell] per cm² s sr for each target and observable, and the run for each."""
    targets = [each.source for each in asked]
    drawn = proposal_covering(run, targets)
    scales = [target.flux_per_primary for target in targets if target.flux_per_primary is not None]
    if len(scales) < len(targets):
        raise InputError(f"{run.path} has no absolute flux, since its source has no luminosity")
    each_described = [_described(run, each) for each in asked]
    if set(map(_halo_shape, each_described)) - {None, _halo_shape(run.description)}:
        # The Galaxy's response depends on that shape, so no sum serves a second target.
        # A reweighted run holds a factor for each primary, so only one is kept at a time.
        apart = (weighted_sums(reweighted(run, *each), observables, estimator) for each in asked)
        results = [[scale * sums for sums in own] for own, scale in zip(apart, scales, strict=True)]
        return results, (reweighted(run, *each) for each in asked)
    lanes, weight_sums = Lanes(run), np.zeros((len(targets), 4))
    summations = [Summation(run, each, estimator) for each in observables]
    moments = [[Moments(lanes, each.cells) for each in summations] for _ in targets]
    for part, links in zip(run.parts, each_part(run), strict=True):
        injections = injections_of(run, part, drawn)
        terms = [each.drawn(links) for each in summations]
        for index, target in enumerate(targets):
            factors, sums = injections.weigh(target)
            weight_sums[index] += sums
            for each, (cascade, cell, value), moment in zip(
                summations, terms, moments[index], strict=True
            ):
                own = factors * each.halo_factors(links, each_described[index])
                moment.add(cascade, cell, value * own[cascade - part.first_cascade])
    results = [
        [
            scale * moment.estimate(each.known(described))
            for each, moment in zip(summations, own, strict=True)
        ]
        for described, scale, own in zip(each_described, scales, moments, strict=True)
    ]
    pairs = zip(asked, weight_sums, strict=True)
    return results, (reweighted(run, *target, sums) for target, sums in pairs)
