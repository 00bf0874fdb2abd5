"""Means and ratios with their errors. The cascade, not the particle, is the independent draw.

Each part is reduced to sums over its cascades, and the sums of all parts are added, so memory
does not grow with the run. One cascade shows no spread: its error is set to the value itself.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import polars as pl

from nucascade.analysis.core.labels import empty_part
from nucascade.analysis.core.links import Links
from nucascade.analysis.core.sums import sum_by, sum_over
from nucascade.storage.errors import RecordError
from nucascade.storage.run import Run

# For one part: `cascade_id`, the key columns and `value`.
Rows = Callable[[Links], pl.LazyFrame]

_VALUE = pl.col("value")
_ROUNDING = 1e-13


class Estimate(NamedTuple):
    """A value and its standard error."""

    value: float
    error: float


def count_primaries(run: Run) -> int:
    """The number by which weighted sums are divided."""
    if not run.primaries:
        raise RecordError(f"{run.path} is incomplete and holds no primaries yet: resume it")
    return run.primaries


def each_part(run: Run) -> Iterator[Links]:
    links = None
    for part in run.parts or [empty_part()]:
        links = Links(part, like=links)
        yield links


def means(run: Run, rows: Rows, keys: Sequence[str]) -> pl.DataFrame:
    """For each group, the `mean` per primary of the summed `value`, and its `error`."""
    primaries = count_primaries(run)

    def terms(links: Links) -> pl.DataFrame:
        return _per_cascade(rows(links), keys).select(*keys, x=_VALUE, xx=_VALUE**2)

    mean = pl.col("x") / primaries
    scatter = pl.col("xx") - primaries * mean**2
    error = _scatter_to_error(scatter, primaries) / primaries if primaries > 1 else mean.abs()
    return _fold_parts(run, terms, keys).select(*keys, mean=mean, error=error)


def shares(
    run: Run, rows: Rows, keys: Sequence[str], *, within: Sequence[str] = ()
) -> pl.DataFrame:
    """Each group's `share` of the summed `value` of all groups that agree `within`.

    The result also has `share_error`, and the `mean` per primary of `value` and of `weight`,
    which the rows must hold too. With x a cascade's sum in the group, y that in the other groups
    and R the share, the variance is Σ((1 − R) x − R y)² / (Σx + Σy)², times N/(N − 1). In this
    form it does not cancel when R is near 1.
    """
    primaries = count_primaries(run)
    every_key = [*within, *keys]

    def terms(links: Links) -> pl.DataFrame:
        cells = _per_cascade(rows(links), every_key, "weight")
        y = pl.lit(pl.Series(sum_over(cells, "value", ["cascade_id", *within]))) - _VALUE
        return cells.select(*every_key, "weight", x=_VALUE, xx=_VALUE**2, xy=_VALUE * y, yy=y**2)

    def of_all_groups(column: pl.Expr) -> pl.Expr:
        return column.sum().over(within) if within else column.sum()

    x, xx, xy, yy = map(pl.col, ("x", "xx", "xy", "yy"))
    total, total_squares = of_all_groups(x), of_all_groups(xx + xy)
    # Σy² so far lacks the cascades that have nothing in the group.
    absent = total_squares - (xx + 2 * xy + yy)
    absent = pl.when(absent > _ROUNDING * total_squares).then(absent).otherwise(0.0)
    share, rest = x / total, (total - x) / total
    scatter = rest**2 * xx - 2 * share * rest * xy + share**2 * (yy + absent)
    error = _scatter_to_error(scatter, primaries) / total if primaries > 1 else share
    return _fold_parts(run, terms, every_key).select(
        *every_key,
        mean=x / primaries,
        weight=pl.col("weight") / primaries,
        share=share.fill_nan(0.0),
        share_error=error.fill_nan(0.0),
    )


def ratios(
    run: Run, above: Rows, below: Rows, keys: Sequence[str], *, within: Sequence[str]
) -> pl.DataFrame:
    """The `ratio` of two summed `value`s, and its `error`.

    `above` is grouped by `within` and `keys`, `below` by `within` alone. With x and t their sums
    in a cascade, the variance is Σ(x − R t)² / (Σt)², times N/(N − 1).
    """
    primaries = count_primaries(run)
    every_key = [*within, *keys]
    x, t = pl.col("x"), pl.col("t")

    def terms(links: Links) -> pl.DataFrame:
        wholes = _per_cascade(below(links), within).rename({"value": "t"})
        cells = _per_cascade(above(links), every_key)
        both = cells.join(wholes, on=["cascade_id", *within], maintain_order="left")
        return both.select(*every_key, x=_VALUE, xx=_VALUE**2, xt=_VALUE * t)

    def whole_terms(links: Links) -> pl.DataFrame:
        return _per_cascade(below(links), within).select(*within, t=_VALUE, tt=_VALUE**2)

    wholes = _fold_parts(run, whole_terms, within)
    table = _fold_parts(run, terms, every_key).join(wholes, on=within)
    ratio = x / t
    scatter = pl.col("xx") - 2 * ratio * pl.col("xt") + ratio**2 * pl.col("tt")
    error = _scatter_to_error(scatter, primaries) / t if primaries > 1 else ratio
    return table.select(*every_key, ratio=ratio, error=error).sort(every_key)


def _per_cascade(rows: pl.LazyFrame, keys: Sequence[str], *more: str) -> pl.DataFrame:
    """The summed `value`, and any more columns, of each cascade in each group."""
    table = rows.select("cascade_id", *keys, pl.col("value", *more).cast(pl.Float64))
    return sum_by(table.collect(engine="in-memory"), ["cascade_id", *keys])


def _scatter_to_error(scatter: pl.Expr, draws: int) -> pl.Expr:
    """The error of a sum of draws, from their summed squared deviations."""
    return (scatter.clip(lower_bound=0.0) * (draws / (draws - 1))).sqrt()


def _fold_parts(
    run: Run, terms: Callable[[Links], pl.DataFrame], keys: Sequence[str]
) -> pl.DataFrame:
    """Add up the terms of all parts, by their key columns."""
    sums = (sum_by(terms(links), keys) for links in each_part(run))
    return reduce(lambda total, more: sum_by(pl.concat([total, more]), keys), sums).sort(keys)
