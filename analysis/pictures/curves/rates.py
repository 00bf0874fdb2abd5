"""Plots of the tables that need no run: cross sections, rates and survival."""

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nucascade.analysis.pictures import names, style

_KEYS = ("channel", "state", "target", "z")
_TARGETS = {"all": "all targets", "cmb": "CMB", "ebl": "EBL", "radio": "radio background"}
_DECADES_SHOWN = 12
_LEGEND_LINE_INCHES = 0.24

_Look = dict[str, Any]


def plot_cross_sections(rows: pl.DataFrame) -> Figure:
    """Plot a `cross_section_table`."""
    if ((rows["target"] == rows["state"]) | (rows["target"] == "photon")).all():
        rows = rows.drop("target")  # the default needs no naming
    return _plot(rows, _draw_cross_sections)


def plot_rates(rows: pl.DataFrame) -> Figure:
    """Plot a `rate_table`, with the Hubble rate of each redshift."""
    return _plot(rows, draw_rates)


def plot_survival_chances(rows: pl.DataFrame, *, at_earth: bool = False) -> Figure:
    """Plot a `survival_table` against the energy at emission, or at Earth."""
    return _plot(rows, lambda axes, panel: _draw_survival(axes, panel, at_earth))


def _draw_cross_sections(axes: Axes, rows: pl.DataFrame) -> None:
    _draw_curves(axes, rows, "sqrt_s_eV", "sigma_cm2")
    axes.set(xlabel=r"$\sqrt{s}$ [eV]", ylabel=r"cross section $\sigma$ [cm$^2$]")
    _frame(axes, rows["sigma_cm2"])


def draw_rates(axes: Axes, rows: pl.DataFrame) -> None:
    by_redshift = _draw_curves(axes, rows, "energy_eV", "rate_per_Mpc")
    hubble = rows.select("z", "hubble_per_Mpc").unique(maintain_order=True)
    thin: _Look = {"color": style.GREY, "linewidth": 0.7, "linestyle": "-"}
    for z, rate in hubble.iter_rows():
        axes.axhline(rate, **thin | by_redshift[z])
    axes.plot([], [], label="Hubble rate $H(z)/c$", **thin)
    axes.set(xlabel="energy $E$ at $z$ [eV]", ylabel=r"rate $\lambda^{-1}$ [Mpc$^{-1}$]")
    _frame(axes, rows["rate_per_Mpc"], also=hubble["hubble_per_Mpc"])
    if not (rows["rate_per_Mpc"] > 0).any():
        axes.text(0.5, 0.1, "every rate is zero", ha="center", transform=axes.transAxes)


def _draw_survival(axes: Axes, rows: pl.DataFrame, at_earth: bool) -> None:
    _draw_curves(axes, rows, "arrival_energy_eV" if at_earth else "energy_eV", "survival")
    axes.set(xlabel=f"energy at {'Earth' if at_earth else 'emission'} [eV]", ylim=(0, 1.03))
    axes.set_ylabel("chance to arrive untouched")


def _plot(rows: pl.DataFrame, draw: Callable[[Axes, pl.DataFrame], None]) -> Figure:
    keys = _panel_keys(rows)
    panels = rows.partition_by(keys) if keys else [rows]
    columns = len(panels) if len(panels) <= 3 else math.ceil(math.sqrt(len(panels)))
    lines = math.ceil(len(panels) / columns)
    size = (7.6, 4.5) if len(panels) == 1 else (2.2 + 3.8 * columns, 3.6 * lines)
    with style.drawing(*size) as figure:
        for number, panel in enumerate(panels, start=1):
            draw(figure.add_subplot(lines, columns, number), panel)
        entries = max(len(axes.get_legend_handles_labels()[1]) for axes in figure.axes)
        figure.set_figheight(max(size[1], entries * _LEGEND_LINE_INCHES))
        style.shared_legend(figure)
    return figure


def _panel_keys(rows: pl.DataFrame) -> list[str]:
    """What colours and dashes cannot tell apart gets panels."""
    varying = _varying(rows)
    keys = ["state"] if "state" in varying and {"channel", "target"} & set(varying) else []
    coloured = [key for key in varying if key not in (*keys, "z")]
    crowded = coloured and rows.n_unique(coloured) > len(style.PALETTE)
    return [*keys, "z"] if crowded and "z" in varying else keys


def _varying(rows: pl.DataFrame) -> list[str]:
    return [key for key in _KEYS if key in rows.columns and rows[key].n_unique() > 1]


def _draw_curves(axes: Axes, rows: pl.DataFrame, x: str, y: str) -> dict[float, _Look]:
    """Colours name the curves; dashes tell redshifts apart. Returns each redshift's look."""
    varying = _varying(rows)
    coloured = [key for key in varying if key != "z"] or varying or ["state"]
    redshifts = rows["z"].unique(maintain_order=True).to_list() if "z" in rows.columns else []
    dashed = "z" in varying and coloured != ["z"]
    by_redshift = {
        z: style.line_style("", index) if coloured == ["z"] else {"linestyle": _dashes(index)}
        for index, z in enumerate(redshifts)
    }
    families = rows.partition_by(coloured, as_dict=True)
    for (values, family), look in zip(families.items(), _looks(families, dashed), strict=True):
        label: str | None = ", ".join(map(_label, coloured, values))
        for curve in family.partition_by("z") if dashed else [family]:
            dashes = by_redshift[curve["z"][0]] if dashed else {}
            marker = "o" if len(curve) == 1 else None
            axes.plot(curve[x], curve[y], label=label, marker=marker, **look | dashes)
            label = None
    for z in redshifts if dashed else []:
        axes.plot([], [], color=style.INK, label=_label("z", z), **by_redshift[z])
    fixed = [key for key in _KEYS if key in rows.columns and key not in (*varying, *coloured)]
    axes.set(xscale="log", title=", ".join(_label(key, rows[key][0]) for key in fixed))
    axes.margins(x=0)
    return by_redshift


def _looks(families: Collection[tuple[Any, ...]], dashed: bool) -> list[_Look]:
    """Each name's usual style, unless two curves would then look alike."""
    usual = [style.line_style(str(values[0]), index) for index, values in enumerate(families)]
    seen = {(look["color"], dashed or look["linestyle"]) for look in usual}
    if len(seen) == len(usual):
        return usual
    return [style.line_style("", index) for index in range(len(usual))]


def _dashes(index: int) -> Any:
    return style.DASHES[index] if index < len(style.DASHES) else (0, (5, 1) + (1, 1) * (index - 2))


def _label(key: str, value: Any) -> str:
    if key == "z":
        return f"$z$ = {value:g}"
    if key == "channel":
        return " + ".join(map(names.label, value.split("+")))
    name = (
        rf"$\nu_{value[-1]}$" if value[-1].isdigit() else _TARGETS.get(value) or names.label(value)
    )
    return f"on {name}" if key == "target" else name


def _frame(axes: Axes, values: pl.Series, also: pl.Series | None = None) -> None:
    """A logarithmic axis that shows the peaks and every value of `also`, but not the far tails."""
    positive = values.filter(values > 0).to_numpy()
    marks = np.empty(0) if also is None else also.to_numpy()
    if positive.size:
        floor = max(positive.min(), positive.max() / 10**_DECADES_SHOWN)
        marks = np.append(marks, [floor, positive.max()])
    if not marks.size:
        style.say_empty(axes, "every value is zero")
        return
    axes.set_ylim(marks.min() / 2, marks.max() * 3)
    axes.set_yscale("log")
