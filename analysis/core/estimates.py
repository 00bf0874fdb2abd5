"""Means and ratios with their errors. The cascade, not the particle, is the independent draw.

Each part is reduced to sums over its cascades, and the sums of all parts are added, so memory
does not grow with the run. One cascade shows no spread: its error is set to the value itself.

Cascades of one lane of a pooled run may share final states. There the error is worked out a second
time with the lane as the draw, and the larger one is given.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from nucascade.analysis.core.labelling.labels import empty_part
from nucascade.analysis.core.links import Links
from nucascade.analysis.core.output.display import html_repr, with_error
from nucascade.analysis.core.sums import sum_by, sum_over
from nucascade.physics.arrays import Ints
from nucascade.storage.errors import RecordError
from nucascade.storage.run import Run

# For one part: `cascade_id`, the key columns and `value`, at once or in batches of whole cascades.
Batches = pl.LazyFrame | Iterable[pl.LazyFrame]
Rows = Callable[[Links], Batches]

_DRAW = "cascade_id"
_VALUE, _WEIGHT = pl.col("value"), pl.col("weight")
_ROUNDING = 1e-13


class Estimate(NamedTuple):
    """A value and its standard error, in the same unit.

    Examples
    --------
    >>> nucascade.analysis.Estimate(0.5234, 0.04)
    <Estimate: 0.52 ± 0.04>
    """

    value: float
    error: float

    def __repr__(self) -> str:
        return f"<Estimate: {with_error(*self)}>"

    def _repr_html_(self) -> str:
        return html_repr("Estimate", {"value": self.value, "value_error": self.error})


def count_primaries(run: Run) -> int:
    """The number by which weighted sums are divided."""
    if not run.primaries:
        raise RecordError(f"{run.path} is incomplete and holds no primaries yet: resume it")
    return run.primaries


def each_part(run: Run) -> Iterator[Links]:
    links = None
    for part in run.parts or [empty_part()]:
        links = Links(part, like=links, run=run)
        yield links


class Lanes:
    """The groups of a pooled run's cascades that share no final state. Other runs have none."""

    def __init__(self, run: Run) -> None:
        self._modulus = run.manifest.pool_lanes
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


class _Sums:
    """Terms that are added up by their keys, batch after batch."""

    def __init__(self, run: Run, keys: Sequence[str]) -> None:
        self.primaries, self.keys = count_primaries(run), list(keys)
        self._lanes = Lanes(run)
        self._terms: list[pl.DataFrame] = []
        self._in_lanes: list[pl.DataFrame] = []

    def _add(self, cells: pl.DataFrame, terms: pl.DataFrame) -> None:
        self._terms = [sum_by(pl.concat([*self._terms, sum_by(terms, self.keys)]), self.keys)]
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


class Means(_Sums):
    """For each group, the `mean` per primary of the summed `value`, and its `error`."""

    def add(self, batch: pl.LazyFrame) -> None:
        cells = _per_cascade(batch, self.keys)
        self._add(cells, cells.select(*self.keys, x=_VALUE, xx=_VALUE**2))

    def table(self, known: pl.DataFrame | None = None) -> pl.DataFrame:
        """`known` holds more rows, whose values are exact and already per primary.

        `cascades` is (Σx)²/Σx², the effective number of those that the error rests on.
        """
        primaries, sums = self.primaries, self._with_known(self._terms[0], known)
        drawn = pl.col("x") / primaries
        scatter = pl.col("xx") - primaries * drawn**2
        error = _scatter_to_error(scatter, primaries) / primaries if primaries > 1 else drawn.abs()
        if self._in_lanes:
            error = pl.max_horizontal(error, pl.lit(self._error_of_lanes(known)))
        return sums.select(
            *self.keys,
            mean=drawn + pl.col("known"),
            error=error,
            cascades=(pl.col("x") ** 2 / pl.col("xx")).fill_nan(math.inf),
        )

    def _error_of_lanes(self, known: pl.DataFrame | None) -> pl.Series:
        size = pl.Series(self._lanes.sizes).gather(self._in_lanes[0][_DRAW])
        terms = self._in_lanes[0].select(*self.keys, x=_VALUE, xx=_VALUE**2, xn=_VALUE * size)
        mean = pl.col("x") / self.primaries
        squared_sizes = float((self._lanes.sizes**2).sum())
        scatter = pl.col("xx") - 2 * mean * pl.col("xn") + mean**2 * squared_sizes
        error = _scatter_to_error(scatter, self._lanes.count) / self.primaries
        return self._with_known(sum_by(terms, self.keys), known).select(error).to_series()


class Shares(_Sums):
    """Each group's `share` of the summed `value` of all groups that agree `within`.

    The table also has `share_error`, and the `mean` per primary of `value` and of `weight`,
    which the rows must hold too, with a `weight_error` to round the latter by.

    With x a cascade's sum in the group, y that in the other groups
    and R the share, the variance is Σ((1 − R) x − R y)² / (Σx + Σy)², times N/(N − 1). In this
    form it does not cancel when R is near 1.
    """

    def __init__(self, run: Run, keys: Sequence[str], within: Sequence[str] = ()) -> None:
        super().__init__(run, [*within, *keys])
        self._within = within

    def add(self, batch: pl.LazyFrame) -> None:
        cells = _per_cascade(batch, self.keys, "weight")
        self._add(cells, self._terms_of(cells))

    def table(self, known: pl.DataFrame | None = None) -> pl.DataFrame:
        """`known` is as for `Means`, and adds no `weight`."""
        table = self._shares(self._terms[0], known, self.primaries)
        if not self._in_lanes:
            return table
        terms = sum_by(self._terms_of(self._in_lanes[0]), self.keys)
        of_lanes = self._shares(terms, known, self._lanes.count)["share_error"]
        return table.with_columns(pl.max_horizontal("share_error", pl.lit(of_lanes)))

    def _terms_of(self, cells: pl.DataFrame) -> pl.DataFrame:
        y = pl.lit(pl.Series(sum_over(cells, "value", [_DRAW, *self._within]))) - _VALUE
        squares = {"xx": _VALUE**2, "xy": _VALUE * y, "yy": y**2, "ww": _WEIGHT**2}
        return cells.select(*self.keys, _WEIGHT, x=_VALUE, **squares)

    def _shares(self, sums: pl.DataFrame, known: pl.DataFrame | None, draws: int) -> pl.DataFrame:
        def of_all_groups(column: pl.Expr) -> pl.Expr:
            return column.sum().over(self._within) if self._within else column.sum()

        xx, xy, yy = map(pl.col, ("xx", "xy", "yy"))
        exact = self.primaries * pl.col("known")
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
            mean=x / self.primaries,
            weight=_WEIGHT / self.primaries,
            weight_error=_scatter_to_error(pl.col("ww") - _WEIGHT**2 / draws, max(draws, 2))
            / self.primaries,
            share=share.fill_nan(0.0),
            share_error=error.fill_nan(0.0),
        )


class Ratios(_Sums):
    """The `ratio` of two summed `value`s, and its `error`.

    One is grouped by `within` and `keys`, the other by `within` alone. With x and t their sums in
    a cascade, the variance is Σ(x − R t)² / (Σt)², times N/(N − 1).
    """

    def __init__(self, run: Run, keys: Sequence[str], within: Sequence[str]) -> None:
        super().__init__(run, [*within, *keys])
        self._wholes = _Sums(run, within)

    def add(self, above: Batches, below: Batches) -> None:
        cells, wholes = per_cascade(above, self.keys), per_cascade(below, self._wholes.keys)
        terms, whole_terms = self._terms_of(cells, wholes)
        self._add(cells, terms)
        self._wholes._add(wholes, whole_terms)

    def table(self) -> pl.DataFrame:
        table = self._ratios(self._terms[0], self._wholes._terms[0], self.primaries)
        if not self._in_lanes:
            return table
        terms, whole_terms = self._terms_of(self._in_lanes[0], self._wholes._in_lanes[0])
        sums = sum_by(terms, self.keys), sum_by(whole_terms, self._wholes.keys)
        of_lanes = self._ratios(*sums, self._lanes.count)["error"]
        return table.with_columns(pl.max_horizontal("error", pl.lit(of_lanes)))

    def _terms_of(self, cells: pl.DataFrame, wholes: pl.DataFrame) -> tuple[pl.DataFrame, ...]:
        within = self._wholes.keys
        both = cells.join(wholes.rename({"value": "t"}), on=[_DRAW, *within], maintain_order="left")
        return (
            both.select(*self.keys, x=_VALUE, xx=_VALUE**2, xt=_VALUE * pl.col("t")),
            wholes.select(*within, t=_VALUE, tt=_VALUE**2),
        )

    def _ratios(self, sums: pl.DataFrame, wholes: pl.DataFrame, draws: int) -> pl.DataFrame:
        ratio = pl.col("x") / pl.col("t")
        scatter = pl.col("xx") - 2 * ratio * pl.col("xt") + ratio**2 * pl.col("tt")
        error = _scatter_to_error(scatter, draws) / pl.col("t") if draws > 1 else ratio
        table = sums.join(wholes, on=self._wholes.keys)
        return table.select(*self.keys, ratio=ratio, error=error).sort(self.keys)


def means(
    run: Run, rows: Rows, keys: Sequence[str], *, known: pl.DataFrame | None = None
) -> pl.DataFrame:
    """The table of `Means` for the rows of every part."""
    sums = Means(run, keys)
    for batch in _all_batches(run, rows):
        sums.add(batch)
    return sums.table(known)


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
