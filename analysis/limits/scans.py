"""One query for many sources. Each part is summed by cascade once, and then only reweighted."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial

import numpy as np
import polars as pl

from nucascade.analysis.core.binning import EDGES, Bins
from nucascade.analysis.core.estimates import Rows, count_primaries
from nucascade.analysis.core.links import Links
from nucascade.analysis.core.selection import ENERGY, EnergyRange, Selection, Species
from nucascade.analysis.core.sums import sum_by
from nucascade.analysis.core.weights import effective_sample_size, injections_of, proposal_covering
from nucascade.analysis.limits.comparisons import Windows, check_limit, neutrino_energies
from nucascade.analysis.queries.spectra import spectrum
from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.errors import InputError
from nucascade.physics.sources.source import SampledSource
from nucascade.storage.inputs.limits import Limit
from nucascade.storage.run import Run

_SIZE = "effective_sample_size"


@dataclass(frozen=True, eq=False)
class _Query:
    """`rows` gives `cascade_id`, `value` and a `cell` below `cells`."""

    rows: Rows
    cells: int


def scan_flux(
    run: Run,
    targets: Sequence[SampledSource],
    species: Species,
    energy_range: EnergyRange | None,
    bins_per_decade: int,
    sum_flavours: bool,
) -> pl.DataFrame:
    """The rows of `flux` for each `target`, in the bins of the stored run's spectrum."""
    grid = spectrum(
        run, species=species, energy_range=energy_range, bins_per_decade=bins_per_decade
    ).select(*EDGES, "species")
    if grid.is_empty():
        raise InputError(f"no selected particle arrives at Earth in {run.path}")
    name = pl.col("species").cast(pl.String)
    name = name.str.replace("^nu_.*", "nu") if sum_flavours else name
    grid = grid.with_columns(name).unique(maintain_order=True)
    edges = pl.concat([grid[column] for column in EDGES]).unique().sort()
    names = grid["species"].unique(maintain_order=True)
    first_cell = name.replace_strict(names, np.arange(len(names)) * (len(edges) - 1), default=None)
    cell = first_cell + Bins(edges, fixed=True).index(ENERGY)
    selection = Selection(species=species, energy_range=(edges[0], edges[-1]))
    query = _Query(partial(selection.rows, cell=cell, value=pl.col("weight")), len(grid))

    results, sizes = _fluxes(run, targets, [[query]] * len(targets))
    width = (grid[EDGES[1]] - grid[EDGES[0]]).to_numpy()
    return pl.concat(
        grid.select(
            pl.lit(index).alias("target"), pl.lit(size).alias(_SIZE), pl.all()
        ).with_columns(flux=mean / width, flux_error=error / width)
        for index, (size, [(mean, error)]) in enumerate(zip(sizes, results, strict=True))
    )


def scan_limits(
    run: Run, targets: Sequence[SampledSource], limits: Sequence[Limit]
) -> pl.DataFrame:
    """For each `target` and limit, the largest ratio, as `compare_with_limit` finds it."""
    for limit in limits:
        check_limit(run, limit)
    windows = [Windows(limit) for limit in limits]
    slices = [_Query(neutrino_energies(each.edges), len(each.edges) - 1) for each in windows]
    sliced, sizes = _fluxes(run, targets, [slices] * len(targets))
    worst = [
        [
            (each, int(each.ratios(mean).argmax()))
            for each, (mean, _) in zip(windows, row, strict=True)
        ]
        for row in sliced
    ]
    whole = cache(lambda each, place: _Query(neutrino_energies(each.ends[place]), 1))
    summed, _ = _fluxes(run, targets, [[whole(*pair) for pair in row] for row in worst])
    rows = [
        (index, sizes[index], limit.name, *each.per_eV[place] * sums[:, 0], each.centres[place])
        for index in range(len(targets))
        for limit, (each, place), sums in zip(limits, worst[index], summed[index], strict=True)
    ]
    table = pl.DataFrame(
        rows, ["target", _SIZE, "limit", "ratio", "ratio_error", "energy_eV"], orient="row"
    )
    return table.with_columns(energy_eV=pl.when(pl.col("ratio") > 0).then("energy_eV"))


def _fluxes(
    run: Run, targets: Sequence[SampledSource], queries: Sequence[Sequence[_Query]]
) -> tuple[list[list[Floats]], list[float]]:
    """[value or error, cell] per cm² s sr for each target's queries, and its sample size."""
    drawn, primaries = proposal_covering(run, targets), count_primaries(run)
    scales = [target.flux_per_primary for target in targets if target.flux_per_primary is not None]
    if len(scales) < len(targets):
        raise InputError(f"{run.path} has no absolute flux, since its source has no luminosity")
    moments = [[np.zeros((2, query.cells)) for query in own] for own in queries]
    weight_sums = np.zeros((len(targets), 2))
    for part in run.parts:
        injections = injections_of(run, part, drawn)
        terms = lru_cache(2 * len(queries[0]))(partial(_terms, Links(part), part.first_cascade))
        for index, target in enumerate(targets):
            factors, sums = injections.weigh(target)
            weight_sums[index] += sums
            for query, moment in zip(queries[index], moments[index], strict=True):
                cascade, cell, value = terms(query)
                value = value * factors[cascade]
                moment += [np.bincount(cell, term, query.cells) for term in (value, value**2)]
    results = [
        [scale * _mean_and_error(moment, primaries) for moment in own]
        for scale, own in zip(scales, moments, strict=True)
    ]
    return results, [effective_sample_size(run, sums) for sums in weight_sums]


def _terms(links: Links, first_cascade: int, query: _Query) -> tuple[Ints, Ints, Floats]:
    table = sum_by(query.rows(links).collect(engine="in-memory"), ["cascade_id", "cell"])
    cascade, cell, value = (table[name].to_numpy() for name in ("cascade_id", "cell", "value"))
    return cascade - first_cascade, cell.astype(np.intp), value


def _mean_and_error(moments: Floats, draws: int) -> Floats:
    mean, square = moments / draws
    error = np.sqrt(np.maximum(square - mean**2, 0) / (draws - 1)) if draws > 1 else mean
    return np.array([mean, error])
