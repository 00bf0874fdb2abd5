"""The one place where a user's text becomes columns of numbers."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from nucascade.physics.arrays import Flags, Floats
from nucascade.physics.errors import InputError
from nucascade.physics.units import quoted
from nucascade.storage.inputs.cells import HASH, NUMBER, is_row, separator_of, split
from nucascade.storage.inputs.header import Header, check_heading, find_header, names_a_spectrum
from nucascade.storage.inputs.text import read_text

MAX_BYTES = 10_000_000
MAX_ROWS = 20_000
MAX_COLUMNS = 64
MAX_LINE_LENGTH = 5_000

_COMMENT = re.compile(rf"""\s*"?({HASH}#*|%+|!|//)""")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Table:
    """Numbers by row and column, with each row's place in the file, such as "line 7".

    `names` has one entry a column, or none if no header fits. `heading` is all the text above.
    """

    path: Path
    values: Floats
    places: NDArray[np.str_]
    names: tuple[str, ...] = ()
    header_place: str = ""
    heading: tuple[str, ...] = ()

    def fault(self, cause: str, *, row: int | None = None) -> InputError:
        """An error at a row, or else at the header."""
        place = self.header_place if row is None and self.names else self.places[row or 0]
        return InputError(f"{self.path}, {place}: {cause}")

    def check(self, good: Flags, cause: str) -> None:
        """Refuse the first row that is not `good`."""
        bad = np.flatnonzero(~good)
        if bad.size:
            raise self.fault(cause, row=int(bad[0]))

    def rising(self, what: str) -> "Table":
        """With its first column rising. It may fall throughout, but not turn or repeat."""
        if len(self.values) < 2:
            raise self.fault("the table is too short: it needs two rows or more", row=0)
        first = self.values[:, 0]
        self.check(np.append(True, first[1:] != first[:-1]), f"this {what} repeats the one before")
        rises = first[1:] > first[:-1]
        mostly_rising = 2 * rises.sum() >= len(rises)
        self.check(
            np.append(True, rises == mostly_rising),
            f"this {what} is out of order: the table must be sorted",
        )
        order = slice(None, None, 1 if mostly_rising else -1)
        return replace(self, values=self.values[order], places=self.places[order])


def read_table(path: Path) -> Table:
    return parse_table(read_text(path, max_bytes=MAX_BYTES), path)


def parse_table(text: str, path: Path) -> Table:
    """Rows of two or more numbers, below any title, comments and header."""
    heading, comments, rows = _heading_and_rows(text, path)
    separator = separator_of(list(rows.values()))
    cells = {number: split(line, separator) for number, line in rows.items()}
    margin = min(next((i for i, cell in enumerate(row) if cell), 0) for row in cells.values())
    cells = {number: row[margin:] for number, row in cells.items()}
    width = _width(cells, path)
    header = find_header(heading, separator, width)
    check_heading(heading, comments, header, width, path)

    order = _columns_to_read(header, list(cells.values()))
    cells = {number: [row[column] for column in order] for number, row in cells.items()}
    values = np.array([[_value(cell, path, n) for cell in row] for n, row in cells.items()])
    _check_decimal_marks(cells, path)
    places = np.array([f"line {number}" for number in rows])
    names = tuple(header.names[column] for column in order) if header.names else ()
    return Table(path, values, places, names, f"line {header.line}", tuple(heading.values()))


def _heading_and_rows(text: str, path: Path) -> tuple[dict[int, str], set[int], dict[int, str]]:
    """The text above the numbers, which of its lines are comments, and the rows, by line."""
    heading: dict[int, str] = {}
    comments: set[int] = set()
    rows: dict[int, str] = {}
    lines = text.replace("−", "-").replace("\u00a0", " ").split("\n", 10 * MAX_ROWS)
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE_LENGTH:
            cause = f"a line may have {MAX_LINE_LENGTH} characters, and a table {MAX_ROWS} rows"
            raise InputError(f"{path}, line {number}: {cause}")
        if not line.strip(' \t\f\v,;"') or re.fullmatch(r'"?sep=."?\s*', line, re.I):
            continue
        content = re.split(HASH, line, maxsplit=1)[0].rstrip()
        if comment := _COMMENT.match(line):
            if not rows:
                heading[number] = line.replace(comment[1], " ", 1)
                comments.add(number)
        elif rows or is_row(content):
            rows[number] = content
        else:
            heading[number] = line
        if len(rows) > MAX_ROWS:
            raise InputError(f"{path}, line {number}: a table may have {MAX_ROWS} rows at most")
    if not rows:
        raise InputError(f"{path}, line {len(lines)}: the file ends with no row of numbers")
    return heading, comments, rows


def _columns_to_read(header: Header, rows: list[list[str]]) -> list[int]:
    """The energy first, and no named column of remarks."""
    axis = header.axis or 0
    others = [column for column in range(len(rows[0])) if column != axis]
    wanted = [
        column
        for column in others
        if not header.names
        or names_a_spectrum(header.names[column])
        or any(NUMBER.match(row[column]) for row in rows)
    ]
    return [axis, *(wanted or others)]


def _width(cells: dict[int, list[str]], path: Path) -> int:
    widths = [len(row) for row in cells.values()]
    width = int(np.bincount(widths).argmax()) if len(widths) > 2 else widths[0]
    for number, row in cells.items():
        if len(row) != width or not 2 <= width <= MAX_COLUMNS:
            wanted = width if 2 <= width <= MAX_COLUMNS else f"2 to {MAX_COLUMNS}"
            raise InputError(
                f"{path}, line {number}: expected {wanted} numbers, "
                f"but found {len(row)}: {quoted(' '.join(row))}"
            )
    return width


def _value(cell: str, path: Path, line: int) -> float:
    if parts := NUMBER.fullmatch(cell):
        value = float(f"{parts[1].replace(',', '.')}e{parts[2] or parts[3] or 0}")
        if np.isfinite(value):
            return value + 0.0
    cause = f"{quoted(cell)} is not a finite number" if cell else "a cell is empty"
    raise InputError(f"{path}, line {line}: {cause}")


def _check_decimal_marks(cells: dict[int, list[str]], path: Path) -> None:
    """Refuse commas that may group thousands: 1,234 needs another cell to settle it."""
    commas = [(n, cell) for n, row in cells.items() for cell in row if "," in cell]
    if not commas:
        return
    line, cell = commas[0]
    if any("." in cell for row in cells.values() for cell in row):
        cause = "the table has both commas and points in its numbers"
    elif all(_GROUPED.fullmatch(cell) for _, cell in commas):
        cause = "the comma may mark decimals or thousands"
    else:
        return
    raise InputError(
        f"{path}, line {line}: {quoted(cell)} is ambiguous: {cause}. "
        "Use decimal points, and no thousands separators"
    )
