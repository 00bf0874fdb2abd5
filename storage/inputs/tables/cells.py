"""The one place where a user's text becomes rows of cells, and a cell a number."""

import csv
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from nucascade.physics.arrays import Flags, Floats
from nucascade.physics.errors import InputError
from nucascade.physics.units import quoted

MAX_BYTES = 10_000_000
MAX_ROWS = 20_000
MAX_COLUMNS = 64
MAX_LINE_LENGTH = 5_000

# Fortran drops the letter from an exponent of three digits: 1.0-100.
NUMBER = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+))(?:[eEdD]([+-]?\d+)|([+-]\d{3}))?", re.A)
# A spreadsheet's errors, such as #N/A and #DIV/0!, start no comment.
_HASH = r"#(?!N/A|NV\b|[A-Z/0]{3,8}[!?])"
_COMMENT = re.compile(rf"""\s*"?({_HASH}#*|%+|!|//)""")
_STARTS_AS_NUMBER = re.compile(r"[+-]?[.,]?\d|[+-]?(nan|inf|infinity)\b", re.I)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Line:
    """Text that is no row, without its comment mark."""

    place: str
    text: str
    comment: bool = True


@dataclass(frozen=True)
class Table:
    """Cells by row and column, with each row's place in the file, such as "line 7".

    `heading` is the text above the rows that names no column, and `footing` the comments further
    down. `names` has one entry a column, or none. `notes` says what was mended. `stated` is
    the metadata that has a fixed meaning, by its key in small letters.
    """

    path: Path
    rows: Sequence[Sequence[str]]
    places: Sequence[str]
    heading: tuple[Line, ...] = ()
    footing: tuple[Line, ...] = ()
    separator: str = " "
    names: tuple[str, ...] = ()
    header_place: str = ""
    notes: tuple[str, ...] = ()
    stated: Mapping[str, Any] = field(default_factory=dict)

    @property
    def width(self) -> int:
        return len(self.rows[0])

    @property
    def remarks(self) -> list[str]:
        return [line.text.strip() for line in (*self.heading[-200:], *self.footing[:200])]

    def fault(self, cause: str, *, row: int | None = None) -> InputError:
        """An error at a row, or else at the header."""
        place = self.header_place if row is None and self.names else self.places[row or 0]
        return InputError(f"{self.path}, {place}: {cause}")

    def check(self, good: Flags, cause: str) -> None:
        """Refuse the first row that is not `good`."""
        if (bad := np.flatnonzero(~good)).size:
            raise self.fault(cause, row=int(bad[0]))

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def is_text(self, column: int) -> bool:
        return not any(NUMBER.match(cell) for cell in self.cells(column))

    def loosely(self, column: int) -> Floats:
        """A column, with NaN for what is no number."""
        return np.array([number(cell) for cell in self.cells(column)])

    def numbers(self, column: int) -> Floats:
        values = self.loosely(column)
        for row in np.flatnonzero(~np.isfinite(values))[:1]:
            cell = self.rows[row][column]
            cause = f"{quoted(cell)} is not a finite number" if cell else "a cell is empty"
            raise self.fault(cause, row=int(row))
        return values

    @cached_property
    def indexed(self) -> bool:
        """Whether the first column runs 0, 1, 2, ... or 1, 2, 3, ..."""
        values = self.loosely(0)
        return values[0] in (0, 1) and bool((np.diff(values) == 1).all())

    def only(self, rows: Sequence[int]) -> "Table":
        return replace(
            self, rows=[self.rows[i] for i in rows], places=[self.places[i] for i in rows]
        )


def number(cell: str) -> float:
    if parts := NUMBER.fullmatch(cell):
        return float(f"{parts[1].replace(',', '.')}e{parts[2] or parts[3] or 0}") + 0.0
    return np.nan


def words(line: str) -> list[str]:
    """What stands between any of the separators."""
    return [word for word in re.split(r"""[\s,;|"']+""", line) if word]


def split(line: str, separator: str) -> list[str]:
    """The cells, without quotes. Spaces and tabs may come in runs, to line the columns up."""
    if separator == " ":
        line = line.replace("\t", " ").strip()
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    return [cell for cell in cells if cell] if separator.isspace() else cells


def parse_table(text: str, path: Path, *, max_rows: int = MAX_ROWS) -> Table:
    """Rows of two or more cells, below any title, comments and header."""
    lines, comments = _lines(text, path, max_rows)
    bare = {n: re.split(_HASH, line, maxsplit=1)[0].rstrip() for n, line in lines.items()}
    start = _first_row(bare)
    if start is None:
        end = text.count("\n") + 1
        raise InputError(f"{path}, line {end}: the file ends with no row of numbers")
    rows = {n: line for n, line in bare.items() if n >= start}
    if len(rows) > max_rows:
        line = list(rows)[max_rows]
        raise InputError(f"{path}, line {line}: a table may have {max_rows} rows at most")
    heading = {n: line for n, line in sorted((lines | comments).items()) if n < start}
    counted = _row_count({n: bare[n] for n in bare if n < start}, rows, path)
    heading.pop(counted, None)
    rows.pop(counted, None)
    separator = _separator(list(rows.values()))
    table = Table(
        path,
        _rectangle({n: split(line, separator) for n, line in rows.items()}, path),
        [f"line {n}" for n in rows],
        tuple(Line(f"line {n}", line, n in comments) for n, line in heading.items()),
        tuple(Line(f"line {n}", line) for n, line in comments.items() if n > start),
        separator,
        notes=(f"line {counted} counts the rows",) if counted else (),
    )
    _check_decimal_marks(table)
    return table


def _lines(text: str, path: Path, max_rows: int) -> tuple[dict[int, str], dict[int, str]]:
    """The lines that hold anything, and the comments, by their numbers."""
    lines: dict[int, str] = {}
    comments: dict[int, str] = {}
    every = text.replace("−", "-").replace("\u00a0", " ").split("\n", 10 * max_rows)
    for n, line in enumerate(every, 1):
        if len(line) > MAX_LINE_LENGTH:
            cause = f"a line may have {MAX_LINE_LENGTH} characters, and a table {max_rows} rows"
            raise InputError(f"{path}, line {n}: {cause}")
        if comment := _COMMENT.match(line):
            comments[n] = line.replace(comment[1], " ", 1)
        elif line.strip(' \t\f\v,;"') and not re.fullmatch(r'"?sep=."?\s*', line, re.I):
            lines[n] = line
    return lines, comments


def _first_row(lines: dict[int, str]) -> int | None:
    """A title may start with a number, but goes on in words. Rows may all start with a label."""
    labelled = None
    for n, line in lines.items():
        numeric = [bool(_STARTS_AS_NUMBER.match(word)) for word in words(line)]
        if numeric[:2] == [True, True]:
            return n
        if labelled is None and sum(bool(NUMBER.fullmatch(word)) for word in words(line)) >= 2:
            labelled = n
    return labelled


def _row_count(above: dict[int, str], rows: dict[int, str], path: Path) -> int:
    """The line that only says how many rows follow, and perhaps how many columns; else 0."""
    for n, line in above.items():
        if len(cells := words(line)) == 1 and NUMBER.fullmatch(cells[0]):
            if number(cells[0]) != len(rows):
                raise InputError(
                    f"{path}, line {n}: {cells[0]} stands alone, but {len(rows)} rows follow. "
                    "If it is a remark, start it with #"
                )
            return n
    (n, first), *rest = rows.items()
    below = words(rest[0][1]) if rest else []
    if not below or words(first) != [str(len(rest)), str(len(below))]:
        return 0
    # Among two columns this could be a row, unless it is far from the next.
    return n if len(below) > 2 or number(below[0]) > 1000 * len(rest) else 0


def _separator(rows: list[str]) -> str:
    """A space stands for any run of spaces and tabs."""
    first = rows[0].strip()
    for mark in ";|":
        if mark in first:
            return mark
    outside_quotes = re.sub('"[^"]*"', "0", first)
    if "," in outside_quotes and not re.search(r"\d\s+[-+.\d]", outside_quotes):
        return ","
    return "\t" if all("\t" in row for row in rows) and not re.search(r"\d +[-\d]", first) else " "


def _rectangle(rows: dict[int, list[str]], path: Path) -> list[list[str]]:
    """Rows of one width, without the empty columns that spreadsheets leave at the sides."""
    filled = {n: [i for i, cell in enumerate(row) if cell] or [0] for n, row in rows.items()}
    left = min(cells[0] for cells in filled.values())
    ends = Counter(cells[-1] + 1 for cells in filled.values())
    right = max(ends)
    if min(map(len, rows.values())) < right:
        right = ends.most_common(1)[0][0]
    allowed = 2 <= right - left <= MAX_COLUMNS
    for n, row in rows.items():
        if not (allowed and filled[n][-1] < right <= len(row)):
            raise InputError(
                f"{path}, line {n}: expected {right - left if allowed else f'2 to {MAX_COLUMNS}'} "
                f"numbers, but found {len(filled[n])}: {quoted(' '.join(row).strip())}"
            )
    return [row[left:right] for row in rows.values()]


def _check_decimal_marks(table: Table) -> None:
    """Refuse commas that may group thousands: 1,234 needs another cell to settle it."""
    cells = [(i, cell) for i, row in enumerate(table.rows) for cell in row]
    commas = [(i, cell) for i, cell in cells if "," in cell and NUMBER.match(cell)]
    if not commas:
        return
    if any("." in cell and NUMBER.match(cell) for _, cell in cells):
        cause = "the table has both commas and points in its numbers"
    elif all(_GROUPED.fullmatch(cell) for _, cell in commas):
        cause = "the comma may mark decimals or thousands"
    else:
        return
    raise table.fault(
        f"{quoted(commas[0][1])} is ambiguous: {cause}. "
        "Use decimal points, and no thousands separators",
        row=commas[0][0],
    )
