"""Open a table in any format: delimited text, JSON, or ECSV, FITS and CDS tables by astropy."""

import json
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from nucascade.physics.errors import InputError
from nucascade.physics.units import quoted
from nucascade.storage.inputs.tables.cells import (
    MAX_BYTES,
    MAX_COLUMNS,
    MAX_ROWS,
    Line,
    Table,
    parse_table,
)
from nucascade.storage.inputs.tables.names import understand
from nucascade.storage.inputs.tables.stated import flux_points, split_metadata
from nucascade.storage.inputs.text import read_start, read_text

_DESCRIPTION = re.compile(r"^Byte-by-byte Description of file: *(.*)\n", re.I | re.M)
_RULE = re.compile(r"^[-=]{20,} *\n", re.M)


def open_table(path: Path, text: str | None = None) -> Table:
    """`text` is the file's, if it has been read. Only a format with its own header sets `names`."""
    if text is None and (
        read_start(path).startswith("SIMPLE  =") or path.name.endswith(".fits.gz")
    ):
        return _from_fits(path)
    text = read_text(path, max_bytes=MAX_BYTES) if text is None else text
    if re.match(r"\s*(\{|\[\s*[\[{])", text):
        return _from_json(text, path)
    if text.startswith("# %ECSV"):
        return _from_astropy(text, path, "ecsv")
    if _DESCRIPTION.search(text):
        if re.search(r"^(\(End\)|File Summary:)", text, re.M):
            raise InputError(f"{path} describes tables: give one of those, and keep it beside them")
        return _from_astropy(text, path, "cds")
    if description := _description_beside(path):
        return _from_astropy(description + text, path, "cds")
    return parse_table(text, path)


def _description_beside(path: Path) -> str:
    """What a CDS ReadMe in the same folder says of this file. Both may have one prefix."""
    for readme in sorted(path.parent.glob("*ReadMe*")):
        prefix = readme.name.partition("ReadMe")[0]
        if not (path.name.startswith(prefix) and readme.is_file()):
            continue
        text = read_text(readme, max_bytes=MAX_BYTES)
        for found in _DESCRIPTION.finditer(text):
            rules = list(_RULE.finditer(text, found.end()))
            if path.name.removeprefix(prefix) in re.split("[ ,]+", found[1]) and len(rules) > 2:
                return text[found.start() : rules[2].end()]
    return ""


def _from_astropy(text: str, path: Path, form: str) -> Table:
    from astropy.io import ascii

    try:
        with warnings.catch_warnings(action="ignore"):  # of units, which we judge ourselves
            read = ascii.read(text.rstrip().split("\n"), format=form, guess=False)
    except Exception as error:  # astropy has no one class for a faulty file
        cause = str(error).partition("\n")[0][:200]
        raise InputError(f"{path} is not a valid {form.upper()} table: {cause}") from None
    return _of_astropy(read, path, re.findall(r"^Title: *(.*)", text, re.M))


def _from_fits(path: Path) -> Table:
    """Its first table."""
    from astropy import table

    try:
        if path.stat().st_size > MAX_BYTES:
            raise ValueError(f"it is larger than the limit of {MAX_BYTES / 1e6:g} MB")
        with warnings.catch_warnings(action="ignore"):
            read = table.Table.read(path, format="fits", character_as_bytes=False)
    except Exception as error:
        cause = str(error).partition("\n")[0][:200]
        raise InputError(f"{path} is not a valid FITS table: {cause}") from None
    return _of_astropy(read, path, [])


def _of_astropy(read: Any, path: Path, titles: list[str]) -> Table:
    comments = read.meta.pop("comments", [])
    stated, rest = split_metadata(read.meta)
    remarks = [*comments, *(f"{key}: {value}" for key, value in rest.items()), *titles]
    # A title may tell the messenger or the flavours, unless the file is explicit about itself.
    remarks += [f"title: {stated['title']}"] if "title" in stated and "form" not in stated else []
    try:
        points = flux_points(read, stated)
    except (TypeError, ValueError) as error:  # astropy's for units that do not convert, too
        raise InputError(f"{path} is not a valid table of flux points: {error}") from None
    names = tuple(points.columns if points else map(_astropy_name, read.itercols()))
    columns = points.columns.values() if points else read.itercols()
    rows = [[str(cell) for cell in row] for row in zip(*columns, strict=True)]
    table = _table(path, names, dict(enumerate(rows, 1)), remarks)
    return replace(table, stated=stated, notes=points.notes if points else ())


def _astropy_name(column: Any) -> str:
    """A column's description says more than its label, if it is understood."""
    unit = f" [{column.unit}]" if column.unit is not None and str(column.unit) else ""
    description = re.sub(r"^\??(\[[^\]]*\])?\??|\(\d+\)$", "", column.description or "").strip()
    described, labelled = understand(description + unit), understand(column.name + unit)
    better = description and not described.unknown and (labelled.unknown or not labelled.marked)
    return f"{description if better or described.role == 'error' else column.name}{unit}"


def _from_json(text: str, path: Path) -> Table:
    """Columns as lists or as objects keyed by row, or a list of rows, with any texts beside."""
    try:
        content = json.loads(text, parse_float=str, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: a value is too long or too deeply nested") from None

    content = content if isinstance(content, dict) else {"data": content}
    found = {key: cells for key, cells in content.items() if isinstance(cells, list | dict)}
    remarks = [f"{key.replace('_', ' ')}: {content[key]}" for key in content if key not in found]
    names, data = found.get("columns"), found.get("data")
    if isinstance(data, list) and all(isinstance(row, list | dict) for row in data):
        by_row = [_keyed(row) for row in data]
        keys = dict.fromkeys(key for row in by_row for key in row)
        found = {key: [row.get(key) for row in by_row] for key in list(keys)[: MAX_COLUMNS + 1]}
        names = names or [key for key in keys if not key.isdigit()]
    else:
        names = list(found)
    columns = [_keyed(cells) for cells in found.values()]
    if any(column.keys() != columns[0].keys() for column in columns):
        raise InputError(f"{path}: all columns must have the same rows")
    if names and len(names) != len(columns):
        raise InputError(f"{path}: it has {len(names)} names for {len(columns)} columns")
    order = list(columns[0]) if columns else []
    if all(re.fullmatch("[0-9]{1,9}", row) for row in order):
        order.sort(key=int)
    rows = {quoted(row): [str(column[row]).strip() for column in columns] for row in order}
    return _table(path, tuple(map(str, names)), rows, remarks)


def _keyed(cells: list[Any] | dict[str, Any]) -> dict[str, Any]:
    return {str(i): cell for i, cell in enumerate(cells)} if isinstance(cells, list) else cells


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise InputError(f"the key {quoted(key)} is given twice")
        content[key] = value
    return content


def _table(
    path: Path, names: tuple[str, ...], rows: dict[Any, list[str]], remarks: list[str]
) -> Table:
    cells = list(rows.values())
    if not (0 < len(cells) <= MAX_ROWS and 2 <= len(cells[0]) <= MAX_COLUMNS):
        raise InputError(f"{path}: expected 2 to {MAX_COLUMNS} columns, of 1 to {MAX_ROWS} rows")
    return Table(
        path,
        cells,
        [f"row {row}" for row in rows],
        footing=tuple(Line("its text", str(remark)[:5000]) for remark in remarks),
        names=names,
        header_place="names of the columns",
    )
