"""A user's table, as it was understood."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nucascade.analysis.pictures import style
from nucascade.physics.constants import GEV

_AXIS_LABELS = {
    "energy_eV": "energy [eV]",
    "energy": "energy",
    "x": "x = 2E/m",
    "redshift": "redshift",
}
_DECADES_SHOWN = 8
_MOST_MARKS = 80


def draw_table(
    rows: pl.DataFrame, holds: str, notes: Sequence[str], *, ax: Axes | None = None
) -> Figure:
    """`rows` are those of an inspection, and `holds` says what they are."""
    axis = next(name for name in rows.columns if name in _AXIS_LABELS)
    with style.panel(ax) as axes:
        axes.set(
            xlabel=_AXIS_LABELS[axis],
            xscale="linear" if axis == "redshift" else "log",
            yscale="log",
        )
        if "e2_flux_eV" in rows.columns:
            _draw_limits(axes, rows, holds)
        else:
            _draw_spectra(axes, rows, axis)
        style.finish(axes, notes)
    return style.figure_of(axes)


def _draw_spectra(axes: Axes, rows: pl.DataFrame, axis: str) -> None:
    nodes = rows[axis].to_numpy()
    values = rows.drop(axis).to_numpy() * (1 if axis == "redshift" else nodes[:, None] ** 2)
    if axis.startswith("energy"):
        values = values / values.max()
    labels = {"x": "x² dN/dx per decay", "redshift": "rate over today's"}
    axes.set_ylabel(labels.get(axis, "E² dN/dE over its largest value"))
    marker = "." if len(rows) <= _MOST_MARKS else ""
    for index, (name, curve) in enumerate(zip(rows.columns[1:], values.T, strict=True)):
        if curve.any():
            axes.plot(
                nodes,
                np.where(curve > 0, curve, np.nan),
                marker=marker,
                label=name,
                color=style.PALETTE[index % 8],
                linestyle=style.DASHES[index % 3],
            )
    if (shown := values[values > 0]).size:
        axes.set_ylim(max(shown.min(), shown.max() / 10**_DECADES_SHOWN) / 3, shown.max() * 3)


def _draw_limits(axes: Axes, rows: pl.DataFrame, holds: str) -> None:
    axes.set_ylabel(holds.replace(", in eV", " [GeV") + "]")
    curves = rows.partition_by("limit") if "limit" in rows.columns else [rows]
    for index, curve in enumerate(curves):
        errors = None
        if "e2_error_up_eV" in curve.columns and not curve["e2_error_up_eV"].has_nulls():
            errors = curve.select("e2_error_down_eV", "e2_error_up_eV").to_numpy().T / GEV
        axes.errorbar(
            curve["energy_eV"].to_numpy(),
            curve["e2_flux_eV"].to_numpy() / GEV,
            errors,
            label=curve["limit"][0] if "limit" in curve.columns else None,
            linestyle="-" if errors is None else "",
            markersize=3,
            color=style.run_colour(index),
            marker=style.limit_marker(index),
        )
