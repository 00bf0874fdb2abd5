"""Results as people read them: no number has more digits than its error supports."""

import html
import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import polars as pl

# Errors that only round, and are not shown: by the name of a column or a fact.
Errors = Mapping[str, "pl.Series | float"]

_DIGITS = 5  # of a number without an error
_MOST_DIGITS = 7
_MOST_ROWS = 12


def last_place(value: float, error: float | None) -> int | None:
    """The power of ten of the last digit worth showing; None if the error sets no such place.

    An error keeps two digits if it starts with 1 or 2, and else one.
    """
    if not error or not math.isfinite(value) or not math.isfinite(error):
        return None
    mantissa, power = f"{abs(error):.1e}".split("e")
    place = int(power) - (float(mantissa) < 3)
    return place if abs(value) < 10.0 ** (place + _MOST_DIGITS) else None


def rounded(value: float, error: float | None = None) -> tuple[str, str]:
    """A value and its error, each on its own. A value smaller than its error keeps one digit."""
    error_text = "-" if error is None else _to_place(error, last_place(error, error))
    return _to_place(value, last_place(value, error)), error_text


def mantissas(value: float, error: float | None) -> tuple[str, str, int]:
    """A value and its error over one power of ten, and that power. An exact value has no error."""
    if (place := last_place(value, error)) is None or error is None:
        mantissa, _, exponent = _to_place(value, None).partition("e")
        return mantissa, "", int(exponent or 0)
    value, error = round(value, -place) + 0.0, round(abs(error), -place)
    largest = max(abs(value), error)
    power = 0 if _is_plain(largest) else _power(largest)
    decimals, scale = max(power - place, 0), 10.0**power
    return f"{value / scale:.{decimals}f}", f"{error / scale:.{decimals}f}", power


def with_error(value: float, error: float | None) -> str:
    """Such as `0.52 ± 0.04` or `(4.03 ± 0.21)e+30`."""
    centre, spread, power = mantissas(value, error)
    if not spread:
        return rounded(value)[0]
    return f"({centre} ± {spread})e{power:+03d}" if power else f"{centre} ± {spread}"


def error_names(names: Iterable[str]) -> dict[str, str]:
    """For each name that has one, that of its error: `x_error`, or `x_error_eV` for `x_eV`."""
    known = list(names)
    pairs = ((name.replace("_error", "", 1), name) for name in known if "_error" in name)
    return {value: error for value, error in pairs if value in known}


def cells(row: Mapping[str, Any], errors: Mapping[str, Any] | None = None) -> dict[str, str]:
    """The values of one row as text, each rounded to the larger of its errors."""
    paired = error_names(row)
    known = dict(errors or {})
    known |= {name: max(row[error] or 0, known.get(name) or 0) for name, error in paired.items()}
    known |= {error: row[error] for error in paired.values()}
    return {name: _cell(value, known.get(name)) for name, value in row.items()}


def table_cells(rows: "pl.DataFrame", errors: Errors | None = None) -> list[list[str]]:
    """The heading and the rows as text."""
    lines = [[_cell(name, None) for name in rows.columns]]
    for index, row in enumerate(rows.iter_rows(named=True)):
        own = {
            name: error if isinstance(error, int | float) else error[index]
            for name, error in (errors or {}).items()
            if name in row
        }
        lines.append(list(cells(row, own).values()))
    return lines


def as_text(cell: str) -> str:
    """For a CSV file, whose cells a spreadsheet would otherwise run as formulae."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def aligned(lines: list[list[str]], flush_right: list[bool]) -> list[str]:
    """Columns are as wide as their content, whatever the terminal: nothing is ever cut."""
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return [
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(line, widths, flush_right, strict=True)
        ).rstrip()
        for line in lines
    ]


def text_repr(
    title: str,
    facts: Mapping[str, Any] | None = None,
    rows: "pl.DataFrame | None" = None,
    errors: Errors | None = None,
) -> str:
    """For `__repr__`: one line, and under it the first few of any `rows`."""
    stated = ", ".join(f"{name} = {text}" for name, text in _facts(facts, errors).items())
    lines = [f"<{title}: {stated}>" if stated else f"<{title}>"]
    if rows is not None and not rows.is_empty():
        numeric = [dtype.is_numeric() for dtype in rows.dtypes]
        lines += [*aligned(table_cells(rows.head(_MOST_ROWS), errors), numeric), *_rest(rows)]
    return "\n".join(lines)


def html_repr(
    title: str,
    facts: Mapping[str, Any] | None = None,
    rows: "pl.DataFrame | None" = None,
    errors: Errors | None = None,
) -> str:
    """For `_repr_html_`: what `text_repr` says, as tables."""
    parts = [_element("strong", title)]
    if stated := _facts(facts, errors):
        parts.append(_table(_element("th", k) + _element("td", v) for k, v in stated.items()))
    if rows is not None and not rows.is_empty():
        lines = table_cells(rows.head(_MOST_ROWS), errors)
        parts.append(
            _table(
                "".join(_element("td" if number else "th", cell) for cell in line)
                for number, line in enumerate(lines)
            )
        )
        parts += [_element("small", line) for line in _rest(rows)]
    return f"<div>{''.join(parts)}</div>"


def _facts(facts: Mapping[str, Any] | None, errors: Errors | None) -> dict[str, str]:
    """Each value with its error beside it. What is None is left out."""
    given = {name: value for name, value in (facts or {}).items() if value is not None}
    paired = error_names(given)
    return {
        name: with_error(given[name], given[paired[name]]) if name in paired else text
        for name, text in cells(given, errors).items()
        if name not in paired.values()
    }


def _rest(rows: "pl.DataFrame") -> list[str]:
    return [f"and {len(rows) - _MOST_ROWS:,} more rows"] if len(rows) > _MOST_ROWS else []


def _element(tag: str, text: str) -> str:
    # A notebook would set what stands between two bare dollar signs as TeX.
    return f"<{tag}>{html.escape(text).replace('$', '<span>$</span>')}</{tag}>"


def _table(lines: Iterable[str]) -> str:
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def _cell(value: object, error: object) -> str:
    if isinstance(value, float):
        return rounded(value, error if isinstance(error, int | float) else None)[0]
    if value is None:
        return "-"
    # A user's text must not steer the terminal.
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))


def _to_place(value: float, place: int | None) -> str:
    if math.isnan(value):
        return "-"
    if place is None or value == 0:
        return f"{value:.{_DIGITS}g}" if _is_plain(value) else f"{value:.{_DIGITS - 1}e}"
    place = min(place, _power(value))
    value = round(value, -place)
    if _is_plain(value):
        return f"{value:.{max(-place, 0)}f}"
    return f"{value:.{max(_power(value) - place, 0)}e}"


def _is_plain(value: float) -> bool:
    """Whether it is written without a power of ten."""
    return value == 0 or 1e-3 <= abs(value) < 1e5


def _power(value: float) -> int:
    return int(f"{value:.14e}".partition("e")[2])
