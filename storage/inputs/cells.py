"""The cells of a line of text, and the numbers in them."""

import csv
import re

# Fortran drops the letter from an exponent of three digits: 1.0-100.
NUMBER = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+))(?:[eEdD]([+-]?\d+)|([+-]\d{3}))?", re.A)
# A spreadsheet's errors, such as #N/A and #DIV/0!, start no comment.
HASH = r"#(?!N/A|NV\b|[A-Z/0]{3,8}[!?])"

_STARTS_AS_NUMBER = re.compile(r"[+-]?[.,]?\d|[+-]?(nan|inf|infinity)\b", re.I)


def words(line: str) -> list[str]:
    """What stands between any of the separators."""
    return [word for word in re.split(r"""[\s,;|"']+""", line) if word]


def is_row(line: str) -> bool:
    """Whether the numbers start here. A title may start with a number, but goes on in words."""
    numeric = [bool(_STARTS_AS_NUMBER.match(word)) for word in words(line)]
    if len(numeric) == 1:
        return numeric[0] and not re.search(r"\d-\d\d-\d", line)  # a date
    return bool(numeric) and all(numeric[:2])


def separator_of(rows: list[str]) -> str:
    """A space stands for any run of spaces and tabs."""
    first = rows[0].strip()
    for mark in ";|":
        if mark in first:
            return mark
    outside_quotes = re.sub('"[^"]*"', "0", first)
    if "," in outside_quotes and not re.search(r"\d\s+[^\s,]", outside_quotes):
        return ","
    return "\t" if all("\t" in row for row in rows) and not re.search(r"\d +[-\d]", first) else " "


def split(line: str, separator: str) -> list[str]:
    """The cells, without quotes. Spaces and tabs may come in runs, to line the columns up."""
    if separator == " ":
        line = line.replace("\t", " ").strip()
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return [cell for cell in cells if cell] if separator.isspace() else cells
