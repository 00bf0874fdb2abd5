"""One query for many sources. Each part is summed by cascade once, and then only reweighted."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import polars as pl

from nucascade.analysis.core.binning import EDGES
from nucascade.analysis.core.estimates import Lanes, count_primaries, each_part
from nucascade.analysis.core.folding import run_for
from nucascade.analysis.core.selection import EnergyRange, Species
from nucascade.analysis.core.species import NEUTRINOS, species_codes
from nucascade.analysis.core.weights import effective_sample_size, injections_of, proposal_covering
from nucascade.analysis.limits.applicability import (
    LOG,
    check_comparable,
    model_warnings,
    sampling_warnings,
)
from nucascade.analysis.limits.ratios import Ratio, lines_at_earth_eV, read_all, yardstick
from nucascade.analysis.queries.probes import Probe, drawn_terms, known_terms
from nucascade.analysis.queries.spectra import spectrum
from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.errors import InputError
from nucascade.physics.sources.source import SampledSource
from nucascade.storage.inputs.limits import Limit
from nucascade.storage.run import Run

_SIZE = "effective_sample_size"
_RATIO_COLUMNS = dict.fromkeys(["ratio", "ratio_error", "energy_eV"], pl.Float64)


def scan_flux(
    run: Run,
    targets: Sequence[SampledSource],
    species: Species,
    energy_range: EnergyRange | None,
    bins_per_decade: int,
    sum_flavours: bool,
    *,
    estimator: str | None = None,
    fold: bool = False,
) -> pl.DataFrame:
    """The rows of `flux` for each `target`, in the bins of the stored run's spectrum."""
    estimator = estimator or "counted"
    grid = spectrum(
        run,
        species=species,
        energy_range=energy_range,
        bins_per_decade=bins_per_decade,
        estimator=estimator,
        fold=fold,
    ).select(*EDGES, "species")
    if grid.is_empty():
        raise InputError(f"no selected particle arrives at Earth in {run.path}")
    edges = np.union1d(*(grid[column] for column in EDGES))
    members: dict[str, list[str]] = {}
    for name in grid["species"].unique(maintain_order=True):
        row = "nu" if sum_flavours and name in NEUTRINOS else name
        members.setdefault(row, []).extend(_selected(name, species))
    probes = [Probe(names, edges) for names in members.values()]
    bins = pl.DataFrame([edges[:-1], edges[1:]], list(EDGES))
    grid = pl.concat(bins.with_columns(species=pl.lit(name)) for name in members)

    results, sizes = _fluxes(run, targets, probes, estimator, fold)
    densities = (np.hstack([each / np.diff(edges) for each in own]) for own in results)
    return pl.concat(
        grid.select(
            pl.lit(index).alias("target"), pl.lit(size).alias(_SIZE), pl.all()
        ).with_columns(flux=mean, flux_error=error)
        for index, (size, (mean, error)) in enumerate(zip(sizes, densities, strict=True))
    )


def scan_limits(
    run: Run,
    targets: Sequence[SampledSource],
    limits: Sequence[Limit],
    *,
    estimator: str | None = None,
    fold: bool = False,
) -> pl.DataFrame:
    """For each `target` and limit, the ratio, as `compare_with_limit` finds it."""
    for limit in limits:
        check_comparable(run_for(run, fold=fold), limit)
    yardsticks = [yardstick(limit, lines_at_earth_eV(run.manifest.source)) for limit in limits]
    probes = [probe for each in yardsticks for probe in each.probes]
    results, sizes = _fluxes(run, targets, probes, estimator or "expected", fold)
    ratios = [read_all(yardsticks, own) for own in results]
    for limit, own in zip(limits, zip(*ratios, strict=True), strict=True):
        for message in _warnings(run, targets, limit, own):
            LOG.warning("%s: %s", limit.name, message)
    rows = [
        (index, sizes[index], limit.name, ratio.value, ratio.error, ratio.energy_eV)
        for index, own in enumerate(ratios)
        for limit, ratio in zip(limits, own, strict=True)
    ]
    schema = {"target": pl.Int64, _SIZE: pl.Float64, "limit": pl.String} | _RATIO_COLUMNS
    table = pl.DataFrame(rows, schema, orient="row")
    allowed = [limit.allowed_events if limit.form == "exposure" else None for limit in limits]
    if any(allowed):
        events = pl.col("ratio") * pl.Series(allowed * len(targets), dtype=pl.Float64)
        table = table.with_columns(expected_events=events)
    return table


def _selected(name: str, species: Species) -> list[str]:
    """What a row of this name holds: its antiparticle alone, if only that was asked for."""
    whole, bar = species_codes(name), f"{name}_bar"
    return [name] if not species or set(whole) <= set(species_codes(species)) else [bar]


def _warnings(
    run: Run, targets: Sequence[SampledSource], limit: Limit, ratios: Sequence[Ratio]
) -> list[str]:
    """What the model lacks at either end of the scan, and how many values are poorly sampled."""
    sources = [
        {"proposal": asdict(target.proposal), "halo_redshift": target.halo_redshift}
        for target in targets
    ]
    lacks = [
        each for end in (0, -1) for each in model_warnings(run, limit, sources[end], ratios[end])
    ]
    poor = Counter(
        message
        for source, ratio in zip(sources, ratios, strict=True)
        for message in sampling_warnings(limit, source, ratio)
    )
    counted = [f"at {count} of {len(ratios)} values {message}" for message, count in poor.items()]
    return [*dict.fromkeys(lacks), *counted]


def _fluxes(
    run: Run, targets: Sequence[SampledSource], probes: Sequence[Probe], estimator: str, fold: bool
) -> tuple[list[list[Floats]], list[float]]:
    """[value or error, cell] per cm² s sr for each target and probe, and its sample size."""
    drawn, primaries = proposal_covering(run, targets), count_primaries(run)
    scales = [target.flux_per_primary for target in targets if target.flux_per_primary is not None]
    if len(scales) < len(targets):
        raise InputError(f"{run.path} has no absolute flux, since its source has no luminosity")
    lanes = Lanes(run)
    moments = [[_Moments(probe.cells, lanes) for probe in probes] for _ in targets]
    weight_sums, folded = np.zeros((len(targets), 2)), run_for(run, fold=fold)
    for part, links in zip(run.parts, each_part(folded), strict=True):
        injections = injections_of(run, part, drawn)
        terms = [drawn_terms(links, probe, estimator) for probe in probes]
        for index, target in enumerate(targets):
            factors, sums = injections.weigh(target)
            weight_sums[index] += sums
            for (cascade, cell, value), moment in zip(terms, moments[index], strict=True):
                moment.add(cascade, cell, value * factors[cascade - part.first_cascade])
    results = [
        [
            scale * moment.estimate(primaries, known_terms(folded, probe, estimator, target))
            for probe, moment in zip(probes, own, strict=True)
        ]
        for target, scale, own in zip(targets, scales, moments, strict=True)
    ]
    return results, [effective_sample_size(run, sums) for sums in weight_sums]


class _Moments:
    """What `estimates.Means` adds up, in plain arrays, since a scan needs thousands of them."""

    def __init__(self, cells: int, lanes: Lanes) -> None:
        self._lanes = lanes
        self._sums, self._squares = np.zeros((2, cells))
        self._in_lanes = np.zeros((len(lanes.sizes), cells))

    def add(self, cascade: Ints, cell: Ints, value: Floats) -> None:
        self._sums += np.bincount(cell, value, len(self._sums))
        self._squares += np.bincount(cell, value**2, len(self._sums))
        if self._lanes.count > 1:
            np.add.at(self._in_lanes, (self._lanes.of(cascade), cell), value)

    def estimate(self, draws: int, known: Floats) -> Floats:
        """[value or error, cell] per primary."""
        mean = self._sums / draws
        variance = (self._squares / draws - mean**2) / (draws - 1) if draws > 1 else mean**2
        if (count := self._lanes.count) > 1:
            scatter = ((self._in_lanes - np.outer(self._lanes.sizes, mean)) ** 2).sum(axis=0)
            variance = np.maximum(variance, scatter * count / (count - 1) / draws**2)
        return np.array([mean + known, np.sqrt(np.maximum(variance, 0))])
