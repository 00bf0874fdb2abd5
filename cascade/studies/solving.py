"""Solve for the mean of a configuration's cascades."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from nucascade.analysis.core.selection import EnergyRange, Species
from nucascade.analysis.limits.scans import SIZE, ratio_rows
from nucascade.analysis.notes.limits import comparison_notes
from nucascade.analysis.queries.fluxes import as_flux, flux_per_primary
from nucascade.analysis.queries.spectra import spectrum_notes, spectrum_rows
from nucascade.config import Config
from nucascade.config.loading import ConfigLike, as_config
from nucascade.physics.description import Description
from nucascade.physics.notes import Note
from nucascade.storage.inputs.limits import Limit
from nucascade.storage.solution import Solution

_SLICES_PER_DECADE = 10


def solve(config: ConfigLike) -> Solution:
    """The mean of a configuration's cascades, from the cascade equations. Nothing is stored.

    `flux`, `spectrum`, `budget`, `compare_with_limit`, `scan` and their plots take the result in
    place of a run. Its tables have no noise, and their errors are null. `[run]` and `[sampling]`
    are ignored. The equations are solved when a query first needs them.

    Parameters
    ----------
    config
        A `Config`, a dictionary of sections, or the path of a TOML file.

    Returns
    -------
    Solution
        It groups by `origin`, `species`, `injected`, `emission` and `component`.

    Raises
    ------
    InputError
        For `off_shell_w`, `polarisation = false` and `mixing = "flavour-averaged"`: make a run.

    Examples
    --------
    >>> solution = nucascade.solve(config)
    >>> nucascade.analysis.budget(solution).rows["name"].to_list()[:2]
    ['primary', 'neutrino_interaction']
    """
    path = Path(config) if isinstance(config, str | os.PathLike) else Path("solution")
    return solution_of(as_config(config), path)


def solution_of(config: Config, path: Path) -> Solution:
    configuration = config.as_dict()
    source = config.source.build(config.universe, to_draw=False)
    unsampled = {"threshold_eV": 0.0, "aimed_at_interactions": False, "forced": False}
    described = replace(Description.of(configuration, source), **unsampled)  # type: ignore[arg-type]
    return Solution(path, configuration, described, config)


def with_source(solution: Solution, changes: Mapping[str, Any]) -> Solution:
    """With other keys of `[source]`, in the same universe."""
    universe = {"propagate": solution.description.universe.propagate}
    return solution_of(solution.config.replace(source=changes, physics=universe), solution.path)


def scan_limits(
    solutions: Sequence[Solution], limits: Sequence[Limit]
) -> tuple[pl.DataFrame, list[list[Note]]]:
    """As for a run. Diffuse sources share an adjoint, and each point is solved on its own."""
    from nucascade.analysis.limits.adjoints import AdjointSums, solved_ratios

    sums, ratios, notes = AdjointSums(solutions), [], []
    for each in _one_by_one(solutions):
        ratios.append(solved_ratios(sums, each, limits, _SLICES_PER_DECADE))
        pairs = zip(limits, ratios[-1], strict=True)
        notes.append([note for pair in pairs for note in comparison_notes(each, *pair, "expected")])
    table = ratio_rows(limits, ratios, [None] * len(ratios))
    return table.with_columns(ratio_error=pl.lit(None, pl.Float64)), notes


def scan_flux(
    solutions: Sequence[Solution],
    species: Species,
    energy_range: EnergyRange | None,
    bins_per_decade: int,
    sum_flavours: bool,
) -> tuple[pl.DataFrame, list[list[Note]]]:
    options: dict[str, Any] = {"by": (), "species": species, "energy_range": energy_range}
    options["estimator"], tables, notes = "expected", [], []
    for index, each in enumerate(_one_by_one(solutions)):
        scale, sums = flux_per_primary(each), ["nu"] * sum_flavours
        rows = spectrum_rows(each, bins_per_decade=bins_per_decade, sums=sums, **options)
        notes.append(spectrum_notes(each, rows, options))
        rows = rows.filter(~(pl.col("species").str.starts_with("nu_") & sum_flavours))
        first = pl.lit(index).alias("target"), pl.lit(np.nan).fill_nan(None).alias(SIZE)
        tables.append(as_flux(rows, scale).select(*first, pl.all()))
    return pl.concat(tables), notes


def _one_by_one(solutions: Iterable[Solution]) -> Iterator[Solution]:
    for each in solutions:
        yield each
        each.solved.clear()  # some megabytes
