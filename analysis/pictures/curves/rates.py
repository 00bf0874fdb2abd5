"""Plots of the tables that need no run: cross sections, rates and survival."""

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nucascade.analysis.pictures import names, style
from nucascade.physics.errors import InputError

_KEYS = ("config", "particle", "channel", "state", "target", "z")
_TARGETS = {
    "all": "all targets",
    "cmb": "CMB",
    "ebl": "EBL",
    "radio": "radio background",
    "gas": "gas",
}
_PROCESSES = {
    "pair": r"$\gamma\gamma \to ee$",
    "double_pair": r"$\gamma\gamma \to 4e$",
    "muon_pair": r"$\gamma\gamma \to \mu\mu$",
    "hadrons": r"$\gamma\gamma \to$ hadrons",
    "light_by_light": r"$\gamma\gamma \to \gamma\gamma$",
    "inverse_compton": r"$e\gamma \to e\gamma$",
    "triplet": r"$e\gamma \to e\,ee$",
    "electron_double_pair": r"$e\gamma \to e\,4e$",
    "electron_muon_pair": r"$e\gamma \to e\,\mu\mu$",
    "electron_hadrons": r"$e\gamma \to e$ hadrons",
    "gas_compton": "Compton on gas",
    "gas_pair": "pairs on gas",
    "synchrotron": r"synchrotron ($-d\ln E/dl$)",
    "pair_loss": r"pair loss ($-d\ln E/dl$)",
}
_DECADES_SHOWN = 12
_LEGEND_LINE_INCHES = 0.24

_Look = dict[str, Any]
_Draw = Callable[[Axes, pl.DataFrame], None]


def plot_cross_sections(rows: pl.DataFrame, *, ax: Axes | None = None) -> Figure:
    """Plot cross sections against √s, and beneath them the NLO ratio if the table has one.

    Parameters
    ----------
    rows
        What `nucascade.xsec` returned.
    ax
        Axes to draw on, if one panel is enough. By default a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = plot_cross_sections(nucascade.xsec(channels="nugamma", off_shell_w=True))
    >>> figure.axes[0].get_yscale()
    'log'
    """
    _require(rows, "xsec", "sqrt_s_eV", "sigma_cm2")
    if ((rows["target"] == rows["state"]) | (rows["target"] == "photon")).all():
        rows = rows.drop("target")  # the default needs no naming
    beneath = _draw_nlo_ratio if "nlo_ratio" in rows.columns else None
    return _plot(rows, _draw_cross_sections, ax, beneath)


def plot_rates(rows: pl.DataFrame, *, ax: Axes | None = None) -> Figure:
    """Plot rates against energy, with the Hubble rate of each redshift.

    Parameters
    ----------
    rows
        What `nucascade.rate` returned.
    ax
        Axes to draw on, if one panel is enough. By default a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> len(plot_rates(nucascade.rate(particles="photon", targets=["cmb", "ebl"])).axes)
    1
    """
    _require(rows, "rate", "z", "energy_eV", "rate_per_Mpc", "hubble_per_Mpc")
    return _plot(rows, draw_rates, ax)


def plot_survival_chances(
    rows: pl.DataFrame, *, at_earth: bool = False, ax: Axes | None = None
) -> Figure:
    """Plot the chance to arrive untouched against energy.

    Parameters
    ----------
    rows
        What `nucascade.survival` returned.
    at_earth
        Against the energy on arrival, not that at emission.
    ax
        Axes to draw on, if one panel is enough. By default a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> plot_survival_chances(nucascade.survival(particles="photon")).axes[0].get_xlabel()
    'energy at emission [eV]'
    """
    _require(rows, "survival", "z", "energy_eV", "arrival_energy_eV", "survival")
    return _plot(rows, lambda axes, panel: _draw_survival(axes, panel, at_earth), ax)


def _require(rows: object, maker: str, *columns: str) -> None:
    needed = {"channel", "target", *columns}
    if not isinstance(rows, pl.DataFrame) or rows.is_empty() or needed.difference(rows.columns):
        raise InputError(f"expected rows of the table that nucascade.{maker} returns")


def _draw_nlo_ratio(axes: Axes, rows: pl.DataFrame) -> None:
    known = rows.drop_nulls("nlo_ratio").unique("sqrt_s_eV").sort("sqrt_s_eV")
    marker = "o" if len(known) == 1 else None
    axes.plot(known["sqrt_s_eV"], known["nlo_ratio"], color=style.INK, marker=marker)
    axes.set(xlabel=r"$\sqrt{s}$ [eV]", ylabel="NLO/LO, elastic,\nloops alone")


def _draw_cross_sections(axes: Axes, rows: pl.DataFrame) -> None:
    _draw_curves(axes, rows, "sqrt_s_eV", "sigma_cm2")
    axes.set(xlabel=r"$\sqrt{s}$ [eV]", ylabel=r"cross section $\sigma$ [cm$^2$]")
    _frame(axes, rows["sigma_cm2"])


def draw_rates(axes: Axes, rows: pl.DataFrame) -> None:
    looks = _draw_curves(axes, rows, "energy_eV", "rate_per_Mpc")
    hubble = rows.select(_dashed_key(rows), "hubble_per_Mpc").unique(
        "hubble_per_Mpc", maintain_order=True
    )
    thin: _Look = {"color": style.GREY, "linewidth": 0.7, "linestyle": "-"}
    for value, rate in hubble.iter_rows():
        axes.axhline(rate, **thin | looks[value])
    axes.plot([], [], label="Hubble rate $H(z)/c$", **thin)
    axes.set(xlabel="energy $E$ at $z$ [eV]", ylabel=r"rate $\lambda^{-1}$ [Mpc$^{-1}$]")
    _frame(axes, rows["rate_per_Mpc"], also=hubble["hubble_per_Mpc"])
    if not (rows["rate_per_Mpc"] > 0).any():
        axes.text(0.5, 0.1, "every rate is zero", ha="center", transform=axes.transAxes)


def _draw_survival(axes: Axes, rows: pl.DataFrame, at_earth: bool) -> None:
    _draw_curves(axes, rows, "arrival_energy_eV" if at_earth else "energy_eV", "survival")
    axes.set(xlabel=f"energy at {'Earth' if at_earth else 'emission'} [eV]", ylim=(0, 1.03))
    axes.set_ylabel("chance to arrive untouched")


def _plot(rows: pl.DataFrame, draw: _Draw, ax: Axes | None, beneath: _Draw | None = None) -> Figure:
    if "particle" in rows.columns and "state" in rows.columns:
        rows = rows.with_columns(particle=pl.coalesce("state", "particle")).drop("state")
    keys = _panel_keys(rows)
    panels = rows.partition_by(keys) if keys else [rows]
    style.refuse_axes(ax, len(panels) * (2 if beneath else 1))
    if ax is not None:
        with style.panel(ax) as axes:
            draw(axes, rows)
            style.finish(axes)
        return style.figure_of(ax)
    columns = len(panels) if len(panels) <= 3 else math.ceil(math.sqrt(len(panels)))
    lines = math.ceil(len(panels) / columns)
    size = (7.6, 4.5) if len(panels) == 1 else (2.2 + 3.8 * columns, 3.6 * lines)
    with style.drawing(*size) as figure:
        grid = figure.add_gridspec(
            lines + bool(beneath), columns, height_ratios=[2.5] * lines + [1] * bool(beneath)
        )
        for number, panel in enumerate(panels):
            draw(figure.add_subplot(grid[divmod(number, columns)]), panel)
        if beneath:
            beneath(figure.add_subplot(grid[-1, :], sharex=figure.axes[0]), rows)
        entries = max(len(axes.get_legend_handles_labels()[1]) for axes in figure.axes)
        figure.set_figheight(max(size[1] + bool(beneath), entries * _LEGEND_LINE_INCHES))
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


def _dashed_key(rows: pl.DataFrame) -> str:
    varying = _varying(rows)
    return "config" if "config" in varying and "z" not in varying else "z"


def _draw_curves(axes: Axes, rows: pl.DataFrame, x: str, y: str) -> dict[Any, _Look]:
    """Colours name the curves; dashes tell redshifts apart, or else configurations.

    Returns the look of each of those.
    """
    varying, key = _varying(rows), _dashed_key(rows)
    subject = "state" if "state" in rows.columns else "particle"
    coloured = [each for each in varying if each != key] or varying or [subject]
    values = rows[key].unique(maintain_order=True).to_list() if key in rows.columns else []
    dashed = key in varying and coloured != [key]
    by_value = {
        value: style.line_style("", index) if coloured == [key] else {"linestyle": _dashes(index)}
        for index, value in enumerate(values)
    }
    families = rows.partition_by(coloured, as_dict=True)
    for (named, family), look in zip(families.items(), _looks(families, dashed), strict=True):
        label: str | None = ", ".join(map(_label, coloured, named))
        for curve in family.partition_by(key) if dashed else [family]:
            dashes = by_value[curve[key][0]] if dashed or coloured == [key] else {}
            marker = "o" if len(curve) == 1 else None
            axes.plot(curve[x], curve[y], label=label, marker=marker, **look | dashes)
            label = None
    for value in values if dashed else []:
        axes.plot([], [], color=style.INK, label=_label(key, value), **by_value[value])
    fixed = [each for each in _KEYS if each in rows.columns and each not in (*varying, *coloured)]
    axes.set(xscale="log", title=", ".join(_label(each, rows[each][0]) for each in fixed))
    axes.margins(x=0)
    return by_value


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
    if key == "config":
        return names.literal(value)
    if key == "channel":
        return _PROCESSES.get(value) or " + ".join(map(names.label, value.split("+")))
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
