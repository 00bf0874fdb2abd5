"""Bins that are even in log E."""

import math
from dataclasses import dataclass
from numbers import Real

import polars as pl

from nucascade.analysis.core.estimators import FOR_ROWS
from nucascade.analysis.core.expected.samples import emitted_range_eV
from nucascade.analysis.core.folding import power_of_ten
from nucascade.analysis.core.links import read
from nucascade.analysis.core.selection import ENERGY, EnergyRange, as_range
from nucascade.analysis.core.species import BELOW_EV
from nucascade.physics.errors import InputError
from nucascade.storage.run import Result
from nucascade.storage.solution import Solution

EDGES = ("energy_low_eV", "energy_high_eV")
MOST_BINS_PER_DECADE = 1000
WIDEST_RANGE_EV = (1e-30, 1e40)


@dataclass(frozen=True)
class Bins:
    """Each bin holds its lower edge and not its upper one."""

    edges: pl.Series
    # Whether the user chose the range. If not, empty bins at either end are left off.
    fixed: bool

    def index(self, energy: pl.Expr) -> pl.Expr:
        """The number of an energy's bin: -1 below the first, their count above the last."""
        return pl.lit(self.edges).search_sorted(energy, "right").cast(pl.Int32) - 1

    def holds(self, index: pl.Expr) -> pl.Expr:
        return index.is_between(0, len(self.edges) - 2)

    def table(self, used: pl.Series) -> pl.DataFrame:
        """`bin`, `energy_low_eV` and `energy_high_eV` of the bins to show."""
        table = pl.DataFrame({"energy_low_eV": self.edges[:-1], "energy_high_eV": self.edges[1:]})
        table = table.with_columns(bin=pl.int_range(pl.len(), dtype=pl.Int32))
        if self.fixed:
            return table
        first, last = (used.min(), used.max()) if len(used) else (0, -1)
        return table.filter(pl.col("bin").is_between(pl.lit(first), pl.lit(last)))


def log_bins(
    bins_per_decade: int, energy_range: EnergyRange | None, extent: tuple[float, float]
) -> Bins:
    """Bins from end to end of `energy_range`, no wider than asked.

    Without a range, edges lie on the powers of ten and the bins cover `extent`.
    """
    if not isinstance(bins_per_decade, Real) or not 1 <= bins_per_decade <= MOST_BINS_PER_DECADE:
        raise InputError(
            f"bins per decade must be from 1 to {MOST_BINS_PER_DECADE}, not {bins_per_decade!r}"
        )
    if (ends := as_range(energy_range)) is None:
        first, last = (math.floor(math.log10(energy) * bins_per_decade) for energy in extent)
        # A spare bin at each end, since a logarithm may round across an edge.
        powers = [step / bins_per_decade for step in range(first - 1, last + 3)]
        return Bins(pl.Series([power_of_ten(power) for power in powers]), fixed=False)

    low, high = ends
    if low < WIDEST_RANGE_EV[0] or high > WIDEST_RANGE_EV[1]:
        raise InputError(
            f"logarithmic bins need a range within {WIDEST_RANGE_EV[0]:g} to "
            f"{WIDEST_RANGE_EV[1]:g} eV, not {low:g} to {high:g} eV"
        )
    start, decades = math.log10(low), math.log10(high) - math.log10(low)
    count = max(1, math.ceil(decades * bins_per_decade - 1e-6))
    inner = [power_of_ten(start + decades * step / count) for step in range(1, count)]
    return Bins(pl.Series([low, *inner, high]), fixed=True)


def run_bins(
    run: Result,
    bins_per_decade: int,
    energy_range: EnergyRange | None,
    estimator: str = FOR_ROWS,
    *,
    injected: pl.Expr | None = None,
) -> Bins:
    """`log_bins` over a range, or else over every arrival or this energy of the `injected`."""
    ends = [1.0]
    if isinstance(run, Solution):
        ends = [BELOW_EV, *emitted_range_eV(run), run.emission.highest_eV]
    elif energy_range is None and injected is None:
        ends = [*extent_of([part.particles for part in run.parts], ENERGY)]
        ends += [BELOW_EV] * run.description.is_folded
    elif energy_range is None and injected is not None:
        is_injection = pl.col("parent_event_id").is_null()
        ends = [*extent_of([part.events.filter(is_injection) for part in run.parts], injected)]
    if energy_range is None and estimator == "expected":
        ends += emitted_range_eV(run)
    return log_bins(bins_per_decade, energy_range, (min(ends), max(ends)))


def extent_of(tables: list[pl.LazyFrame], column: pl.Expr) -> tuple[float, float]:
    """The least and the greatest positive value; (1, 1) if there is none."""
    ends = [
        value
        for table in tables
        for value in read(table.filter(column > 0).select(a=column.min(), b=column.max())).row(0)
        if value is not None
    ]
    return min(ends, default=1.0), max(ends, default=1.0)
