"""Sums over groups of rows, added in the order of the rows.

The last digit of a sum by polars' `group_by` changes from call to call when it has several threads.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from nucascade.physics.arrays import Floats, Ints

# Up to this many possible codes for each row, a table of them is quicker than sorting.
_CODES_PER_ROW = 8


def sum_by(table: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """A row for each distinct key, in no given order, with the sum of every other column."""
    group = group_numbers(table, keys)
    count = group.max(initial=-1) + 1
    if count == len(table):
        return table
    example = example_rows(group)
    return pl.DataFrame(
        {
            name: column.gather(example) if name in keys else np.bincount(group, column.to_numpy())
            for name, column in table.to_dict().items()
        }
    )


def example_rows(group: Ints) -> Ints:
    """For each group, one of its rows."""
    example = np.empty(group.max(initial=-1) + 1, dtype=np.int64)
    example[group] = np.arange(len(group))
    return example


def sum_over(table: pl.DataFrame, column: str, keys: Sequence[str]) -> Floats:
    """For each row, the sum of a column over the rows with the same keys."""
    group = group_numbers(table, keys)
    return np.bincount(group, table[column].to_numpy()).astype(float, copy=False)[group]


def group_numbers(table: pl.DataFrame, keys: Sequence[str]) -> Ints:
    """For each row, the number of its group, from 0 up without gaps, rising with the first key."""
    if table.is_empty():
        return np.empty(0, dtype=np.int64)
    group = _codes(table[keys[0]])
    if group[-1] >= len(group) - 1 and (group[1:] > group[:-1]).all():  # each an untouched primary
        return np.arange(len(table))
    for key in keys[1:]:
        codes = _codes(table[key])
        size = int(codes.max()) + 1
        if int(group.max()) * size > _CODES_PER_ROW * len(table):
            group = _without_gaps(group)
        group *= size
        group += codes
    return _without_gaps(group)


def _codes(column: pl.Series) -> Ints:
    """Small whole numbers from 0 up, equal where the column's values are."""
    if column.dtype == pl.String:
        column = column.cast(pl.Categorical)
    column = column.to_physical()
    if column.has_nulls() or not (column.dtype.is_integer() or column.dtype == pl.Boolean):
        column = column.rank("dense").fill_null(0)
    values = column.to_numpy()
    codes = np.subtract(values, least := int(values.min()), dtype=np.int64)
    return codes if int(values.max()) - least < 2**31 else _without_gaps(codes)


def _without_gaps(codes: Ints) -> Ints:
    if (size := int(codes.max()) + 1) > _CODES_PER_ROW * len(codes):
        return np.unique(codes, return_inverse=True)[1]
    is_used = np.zeros(size, dtype=bool)
    is_used[codes] = True
    used = np.flatnonzero(is_used)
    if len(used) == size:
        return codes
    numbers = np.empty(size, dtype=np.int64)
    numbers[used] = np.arange(len(used))
    return numbers[codes]
