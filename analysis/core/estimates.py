"""Means and ratios with their errors. The cascade, not the particle, is the independent draw.

Each part is reduced to sums over its cascades, and the sums of all parts are added, so memory
does not grow with the run. One cascade shows no spread: its error is set to the value itself.

Cascades of one lane of a pooled run may share final states. There the error is worked out a second
time with the lane as the draw, and the larger one is given.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from nucascade.analysis.core.labelling.labels import empty_part
from nucascade.analysis.core.links import Links
from nucascade.analysis.core.output.display import html_repr, with_error
from nucascade.analysis.core.sums import example_rows, group_numbers, sum_by, sum_over
from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.sources.source import NEGLIGIBLE_WEIGHT
from nucascade.storage.errors import RecordError
from nucascade.storage.run import Result, Run
from nucascade.storage.solution import Solution

# For one part: `cascade_id`, the key columns and `value`, at once or in batches of whole cascades.
Batches = pl.LazyFrame | Iterable[pl.LazyFrame]
Rows = Callable[[Links], Batches]

_DRAW = "cascade_id"
_VALUE, _WEIGHT = pl.col("value"), pl.col("weight")
_ROUNDING = 1e-13


class Estimate(NamedTuple):
    """A value and its standard error, in the same unit. That of a solution has None for an error.

    Examples
    --------
    >>> nucascade.analysis.Estimate(0.5234, 0.04)
    <Estimate: 0.52 ± 0.04>
    """

    value: float
    error: float | None

    def __repr__(self) -> str:
        return f"<Estimate: {with_error(*self)}>"

    def _repr_html_(self) -> str:
        return html_repr("Estimate", {"value": self.value, "value_error": self.error})


class Ratio(NamedTuple):
    """A model over what a limit allows, and the energy that decides it.

    `upper_error` is how much higher it would be if every bin or threshold rose by its error.
    `shares` of the value come from named parts of the primaries.
    """

    value: float
    error: float
    energy_eV: float | None
    upper_error: float
    shares: Mapping[str, float] = {}


def count_primaries(run: Run) -> int:
    """The number by which weighted sums are divided."""
    if not run.primaries:
        raise RecordError(f"{run.path} is incomplete and holds no primaries yet: resume it")
    return run.primaries


def each_part(run: Run) -> Iterator[Links]:
    links = None
    for part in run.parts or [empty_part()]:
        links = Links(part, run, like=links)
        yield links


class Lanes:
    """The groups of a pooled run's cascades that share no final state. Other runs have none."""

    def __init__(self, run: Run) -> None:
        self.cascades, self._modulus = count_primaries(run), run.manifest.pool_lanes
        self._firsts = np.array([part.first_cascade for part in run.parts], dtype=np.int64)
        self._shifts = np.array([part.cascade_shift for part in run.parts], dtype=np.int64)
        self.sizes = np.zeros(self._modulus)
        for part in run.parts if self._modulus else ():
            waits = (
                np.arange(self._modulus) - part.first_cascade + part.cascade_shift
            ) % self._modulus
            self.sizes += part.cascades // self._modulus + (waits < part.cascades % self._modulus)
        self.count = int(np.count_nonzero(self.sizes))

    def of(self, cascade_ids: Ints) -> Ints:
        shifts = self._shifts[np.searchsorted(self._firsts, cascade_ids, side="right") - 1]
        return np.asarray((cascade_ids - shifts) % self._modulus)


class Moments:
    """The sums that give the mean per primary, and its error, in each of some numbered cells."""

    def __init__(self, lanes: Lanes, cells: int) -> None:
        self._lanes = lanes
        # By cell: Σx and Σx² over the cascades, and then Σx in each lane.
        self._sums = np.zeros((2 + len(lanes.sizes), cells))

    def add(self, cascade: Ints, cell: Ints, value: Floats) -> None:
        """No cascade may have two values in one cell."""
        sums, squares, in_lanes = self._sums[0], self._sums[1], self._sums[2:]
        sums += np.bincount(cell, value, len(sums))
        squares += np.bincount(cell, value**2, len(sums))
        if self._lanes.count > 1:
            np.add.at(in_lanes, (self._lanes.of(cascade), cell), value)

    def renumber(self, numbers: Ints, cells: int) -> None:
        """Move each cell to its new number, among so many."""
        before, self._sums = self._sums, np.zeros((len(self._sums), cells))
        self._sums[:, numbers] = before

    def estimate(self, known: Floats) -> Floats:
        """[mean or error, cell]. `known` is exact, and already per primary."""
        draws, lanes, drawn = (
            self._lanes.cascades,
            self._lanes,
            self._sums[0] / self._lanes.cascades,
        )
        scatter = np.maximum(self._sums[1] - draws * drawn**2, 0)
        error = np.sqrt(scatter * (draws / (draws - 1))) / draws if draws > 1 else np.abs(drawn)
        if lanes.count > 1:
            scatter = ((self._sums[2:] - np.outer(lanes.sizes, drawn)) ** 2).sum(axis=0)
            error = np.maximum(error, np.sqrt(scatter * lanes.count / (lanes.count - 1)) / draws)
        found = np.array([drawn + known, error])
        return np.where(np.abs(found) < NEGLIGIBLE_WEIGHT, 0, found)


class Shares:
    """Each group's `share` of the summed `value` of all groups that agree `within`.

    The table also has `share_error`, and the `mean` per primary of `value` and of `weight`,
    which the rows must hold too, with a `weight_error` to round the latter by.

    With x a cascade's sum in the group, y that in the other groups
    and R the share, the variance is Σ((1 − R) x − R y)² / (Σx + Σy)², times N/(N − 1). In this
    form it does not cancel when R is near 1.
    """

    def __init__(self, run: Run, keys: Sequence[str], within: Sequence[str] = ()) -> None:
        self.keys, self._within, self._lanes = [*within, *keys], within, Lanes(run)
        self._terms: list[pl.DataFrame] = []
        self._in_lanes: list[pl.DataFrame] = []

    def add(self, batch: pl.LazyFrame) -> None:
        cells = _per_cascade(batch, self.keys, "weight")
        self._terms = [sum_by(pl.concat([*self._terms, self._terms_of(cells)]), self.keys)]
        if self._lanes.count > 1:
            lanes = cells.with_columns(cascade_id=self._lanes.of(cells[_DRAW].to_numpy()))
            self._in_lanes = [sum_by(pl.concat([*self._in_lanes, lanes]), [_DRAW, *self.keys])]

    def _with_known(self, sums: pl.DataFrame, known: pl.DataFrame | None) -> pl.DataFrame:
        """The sums in order, with a column `known` and with the groups that only it has."""
        if known is None:
            return sums.with_columns(known=0.0).sort(self.keys)
        both = pl.concat([sums, known.select(*self.keys, known=_VALUE)], how="diagonal")
        both = both.with_columns(pl.exclude(self.keys).fill_null(0.0))
        return sum_by(both, self.keys).sort(self.keys)

    def table(self, known: pl.DataFrame | None = None) -> pl.DataFrame:
        """`known` is as for `means`, and adds no `weight`."""
        table = self._shares(self._terms[0], known, self._lanes.cascades)
        if self._in_lanes:
            terms = sum_by(self._terms_of(self._in_lanes[0]), self.keys)
            of_lanes = self._shares(terms, known, self._lanes.count)["share_error"]
            table = table.with_columns(pl.max_horizontal("share_error", pl.lit(of_lanes)))
        # Such a group was not sampled, and is not known to be tiny.
        return table.filter(~pl.col("mean").is_between(0, NEGLIGIBLE_WEIGHT, "right"))

    def _terms_of(self, cells: pl.DataFrame) -> pl.DataFrame:
        y = pl.lit(pl.Series(sum_over(cells, "value", [_DRAW, *self._within]))) - _VALUE
        squares = {"xx": _VALUE**2, "xy": _VALUE * y, "yy": y**2, "ww": _WEIGHT**2}
        return cells.select(*self.keys, _WEIGHT, x=_VALUE, **squares)

    def _shares(self, sums: pl.DataFrame, known: pl.DataFrame | None, draws: int) -> pl.DataFrame:
        def of_all_groups(column: pl.Expr) -> pl.Expr:
            return column.sum().over(self._within) if self._within else column.sum()

        xx, xy, yy = map(pl.col, ("xx", "xy", "yy"))
        exact = self._lanes.cascades * pl.col("known")
        x = pl.col("x") + exact
        total, total_squares = of_all_groups(x), of_all_groups(xx + xy)
        # Σy² so far lacks the cascades that have nothing in the group.
        absent = total_squares - (xx + 2 * xy + yy)
        absent = pl.when(absent > _ROUNDING * total_squares).then(absent).otherwise(0.0)
        share, rest = x / total, (total - x) / total
        scatter = rest**2 * xx - 2 * share * rest * xy + share**2 * (yy + absent)
        # Beside an exact part, the draws' deviations no longer average to 0.
        scatter -= (exact - share * of_all_groups(exact)) ** 2 / draws
        error = _scatter_to_error(scatter, draws) / total if draws > 1 else share
        return self._with_known(sums, known).select(
            *self.keys,
            mean=x / self._lanes.cascades,
            weight=_WEIGHT / self._lanes.cascades,
            weight_error=_scatter_to_error(pl.col("ww") - _WEIGHT**2 / draws, max(draws, 2))
            / self._lanes.cascades,
            share=share.fill_nan(0.0),
            share_error=error.fill_nan(0.0),
        )


def means(
    run: Result, rows: Rows, keys: Sequence[str], *, known: pl.DataFrame | None = None
) -> pl.DataFrame:
    """For each group, the `mean` per primary of the summed `value` of all parts, and its `error`.

    `known` holds more rows, whose values are exact and already per primary.
    """
    if isinstance(run, Solution):
        assert known is not None
        sums = sum_by(known.select(*keys, mean=_VALUE), keys).sort(keys)
        return sums.filter(pl.col("mean") > NEGLIGIBLE_WEIGHT).with_columns(error=0.0)
    moments, groups = Moments(Lanes(run), 0), pl.DataFrame()

    def cells_of(table: pl.DataFrame) -> Ints:
        nonlocal groups
        held = len(groups)
        both = pl.concat([groups, table.select(keys)]) if held else table.select(keys)
        groups = both[example_rows(numbers := group_numbers(both, keys))]
        moments.renumber(numbers[:held], len(groups))
        return numbers[held:]

    for batch in _all_batches(run, rows):
        sums = _per_cascade(batch, keys)
        moments.add(sums[_DRAW].to_numpy(), cells_of(sums), sums["value"].to_numpy())
    exact = np.zeros(len(groups))
    if known is not None:
        exact = np.bincount(cells_of(known), known["value"].to_numpy(), len(groups)).astype(float)
    mean, error = moments.estimate(exact)
    return groups.with_columns(mean=mean, error=error).sort(keys)


def shares(
    run: Run,
    rows: Rows,
    keys: Sequence[str],
    *,
    within: Sequence[str] = (),
    known: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """The table of `Shares` for the rows of every part."""
    sums = Shares(run, keys, within)
    for batch in _all_batches(run, rows):
        sums.add(batch)
    return sums.table(known)


def per_cascade(rows: Batches, keys: Sequence[str]) -> pl.DataFrame:
    """The summed `value` of each of a part's cascades in each group."""
    return pl.concat(_per_cascade(batch, keys) for batch in _batches(rows))


def _all_batches(run: Run, rows: Rows) -> Iterator[pl.LazyFrame]:
    return (batch for links in each_part(run) for batch in _batches(rows(links)))


def _batches(rows: Batches) -> Iterable[pl.LazyFrame]:
    return [rows] if isinstance(rows, pl.LazyFrame) else rows


def _per_cascade(rows: pl.LazyFrame, keys: Sequence[str], *more: str) -> pl.DataFrame:
    """The summed `value`, and any more columns, of each cascade in each group."""
    table = rows.select(_DRAW, *keys, pl.col("value", *more).cast(pl.Float64))
    return sum_by(table.collect(engine="in-memory"), [_DRAW, *keys])


def _scatter_to_error(scatter: pl.Expr, draws: int) -> pl.Expr:
    """The error of a sum of draws, from their summed squared deviations."""
    return (scatter.clip(lower_bound=0.0) * (draws / (draws - 1))).sqrt()
