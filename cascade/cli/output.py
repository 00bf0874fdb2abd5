"""Print a result as a table, JSON or CSV."""

import csv
import json
import math
import sys
from collections.abc import Callable, Iterable, Mapping
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nucascade.analysis.core.output.display import Errors, aligned, as_text, cells, table_cells
from nucascade.cli.terminal import printable, tell, tell_notes
from nucascade.physics.errors import InputError

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

    from nucascade.physics.notes import Note


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"


FormatOption = Annotated[
    Format, typer.Option("--format", case_sensitive=False, help="How to print the result.")
]
FormatBesidePlotOption = Annotated[
    Format | None,
    typer.Option(
        "--format",
        case_sensitive=False,
        help="How to print the result. The default is a table, or nothing with --plot.",
    ),
]


def print_result(
    rows: "pl.DataFrame",
    form: Format,
    *,
    summary: Mapping[str, Any] | None = None,
    notes: "Iterable[Note | str]" = (),
    errors: Errors | None = None,
) -> None:
    """Write `rows` to standard output, and `notes` to standard error.

    `summary` holds what is true of all rows. JSON has its keys beside `rows` and `notes`, a table
    has them in lines above it, and CSV holds the rows alone. A table rounds each value to its
    error, which is a column or key of its own, or one of the `errors` that are not printed.
    """
    summary = summary or {}
    if form is Format.JSON:
        content = {**summary, "notes": tell_notes(notes), "rows": rows.to_dicts()}
        print(json.dumps(_finite(content), indent=1, allow_nan=False))
        return
    if form is Format.CSV:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerows(map(_csv_cell, row) for row in [rows.columns, *rows.iter_rows()])
    else:
        # A solution has no errors.
        errorless = [
            x for x in rows.columns if "_error" in x and rows[x].null_count() == len(rows) > 0
        ]
        rows, summary = rows.drop(errorless), {k: v for k, v in summary.items() if v is not None}
        if summary:
            pairs = [[key, text] for key, text in cells(summary, errors).items()]
            print(*aligned(pairs, [False, False]), "", sep="\n")
        numeric = [dtype.is_numeric() for dtype in rows.dtypes]
        print(*aligned(table_cells(rows, errors), numeric), sep="\n")
    sys.stdout.flush()  # on a shared stream, the notes come after the rows
    tell_notes(notes)


def where_there_is_flux(rows: "pl.DataFrame", form: Format) -> "pl.DataFrame":
    """For people, each series of bins runs from its first with anything in it to its last."""
    import polars as pl

    from nucascade.analysis.core.binning import EDGES

    if form is not Format.TABLE or EDGES[0] not in rows.columns:
        return rows
    value = "flux" if "flux" in rows.columns else "dN_dE"
    series = [name for name in rows.columns if not name.startswith((*EDGES, value))]
    filled = (pl.col(value) > 0).cast(pl.Int32)
    return rows.filter((filled.cum_sum() * filled.cum_sum(reverse=True)).over(series) > 0)


def _csv_cell(value: object) -> object:
    if isinstance(value, float) and math.isnan(value):
        return None
    if not isinstance(value, str):
        return value
    return as_text(printable(value).replace("\n", r"\n"))


def _finite(value: Any) -> Any:
    """JSON has no NaN and no infinity: they become null."""
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def spare_inputs(path: Path | None, inputs: Iterable[Path]) -> None:
    """Refuse to write over a file that the command reads."""
    if path and path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
        raise InputError(f"cannot write {path}: it is an input of this command")


def write_plot(path: Path, draw: "Callable[[], Figure]", inputs: Iterable[Path] = ()) -> None:
    from nucascade.analysis.pictures.style import write_figure

    spare_inputs(path, inputs)
    write_figure(path, draw)
    tell(f"wrote {path}")
