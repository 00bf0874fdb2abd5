"""Put a table's rows in order, mending the few slips of a digitised curve."""

from bisect import bisect_left

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.storage.inputs.tables.cells import Table

# A stray point must lie within this factor of its neighbours, or it may be of another curve.
_STRAY_FACTOR = 2.0
# The few points of a short curve foretell its end less well.
_END_FACTOR = 10.0


def in_order(table: Table, rows: Floats, what: str, *, curves: int) -> tuple[Floats, list[str]]:
    """`rows` with their first column rising, and notes. Its next `curves` columns must agree."""
    axis = rows[:, 0]
    falls = 2 * (axis[1:] > axis[:-1]).sum() < len(axis) - 1 and axis[-1] < axis[0]
    direction = np.arange(len(rows))[:: -1 if falls else 1]
    kept = direction[_longest_rise(axis[direction])]
    strays = np.setdiff1d(direction, kept)
    if not strays.size:
        return rows[kept], []
    few = len(strays) <= max(2, len(rows) // 5) and 2 * len(strays) < len(rows)
    # A digitiser often takes one end of a curve first, and then the rest from the other end.
    is_end = strays.tolist() in ([0], [len(rows) - 1]) and len(kept) > 1
    for row in strays:
        stray, curve = rows[row, : 1 + curves], rows[kept, : 1 + curves]
        if not (few and _fits(stray, curve, what, is_end=is_end)):
            repeats = axis[row] in axis[kept]
            fault = "repeats another, with another value" if repeats else "is out of order"
            raise table.fault(
                f"this {what} {fault}: the table must hold one curve, sorted", row=int(row)
            )
    unique, place, counts = np.unique(axis, return_inverse=True, return_counts=True)
    means = [np.bincount(place, column) / counts for column in rows.T[1:]]
    repeated = len(rows) - len(unique)
    moved = int((np.diff(axis[direction]) < 0).sum())
    notes = [f"sorted {moved} point{'s' * (moved > 1)} out of order"] * (moved > 0)
    notes += [f"merged {repeated} repeated point{'s' * (repeated > 1)}"] * (repeated > 0)
    return np.column_stack([unique, *means]), notes


def _longest_rise(values: Floats) -> list[int]:
    """The places of the longest subsequence that rises; of equal values it takes the first."""
    ends: list[float] = []
    last: list[int] = []
    before = {}
    for place, value in enumerate(values.tolist()):
        length = bisect_left(ends, value)
        if ends[length : length + 1] != [value]:
            before[place] = last[length - 1] if length else -1
            ends[length : length + 1], last[length : length + 1] = [value], [place]
    places = [last[-1]]
    while before[places[-1]] >= 0:
        places.append(before[places[-1]])
    return places[::-1]


def _fits(row: Floats, kept: Floats, what: str, *, is_end: bool) -> bool:
    """Whether a stray row lies on the curve of the rows that are in order."""
    place, factor = int(np.searchsorted(kept[:, 0], row[0])), _STRAY_FACTOR
    if place < len(kept) and kept[place, 0] == row[0]:
        near = kept[place : place + 1, 1:]
    elif 0 < place < len(kept):
        near = kept[place - 1 : place + 1, 1:]
    else:  # beyond an end, where it may be a slip in the exponent
        end, inner = kept[:2] if place == 0 else kept[:-3:-1]
        scale = np.log1p if what == "redshift" else np.log
        steps = (scale(row[0]) - scale(end[0])) / (scale(end[0]) - scale(inner[0]))
        if steps > (4 if is_end else 2):
            return False
        factor = _END_FACTOR if is_end else factor
        slope = np.divide(end, inner, out=np.ones_like(end), where=inner > 0)[1:]
        with np.errstate(over="ignore", invalid="ignore"):
            near = np.array([end[1:], end[1:] * slope**steps])
    low, high = near.min(axis=0) / factor, near.max(axis=0) * factor
    return bool(((low <= row[1:]) & (row[1:] <= high)).all())
