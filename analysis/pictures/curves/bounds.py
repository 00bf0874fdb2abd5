"""Exclusion curves: the bound on a model against its mass."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nucascade.analysis.limits.combining import NAME as COMBINED
from nucascade.analysis.limits.observations import LimitLike, as_limits, observed
from nucascade.analysis.pictures import names, style
from nucascade.analysis.pictures.parameters import model_text
from nucascade.physics.description import Configuration
from nucascade.physics.errors import InputError
from nucascade.physics.notes import Kind, Note
from nucascade.physics.observations import OBSERVATIONS
from nucascade.physics.sources.models import BOUNDED_KEYS
from nucascade.physics.sources.models.base import BoundedKey
from nucascade.physics.sources.models.relic import LIFETIME
from nucascade.physics.sources.models.top_down import FRACTION, mass_unit
from nucascade.storage.inputs.limits import Limit

_COLUMNS = ("mass_eV", "limit", "key", "bound", "bound_error")
# Beyond the weakest point of the strongest bound, the plot shows this factor more.
_DEPTH = 50
_JOINT = {"color": "#0b3fd6", "linestyle": "-", "linewidth": 2.2}
# It goes up to this far to show the best point of a weaker limit.
_GREATEST_DEPTH = 300


def plot_bounds(
    table: pl.DataFrame, *, limits: LimitLike | Iterable[LimitLike] = (), ax: Axes | None = None
) -> Figure:
    """Plot the bound against mass, with a curve for each limit, and their envelope.

    Parameters
    ----------
    table
        What `bounds` returned, or its CSV read with polars.
    limits
        The limits that it was made with, for their titles and their messengers' colours.
    ax
        Axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        With masses in GeV, or in g for black holes. A sensitivity is dotted and shades nothing.

    Examples
    --------
    >>> rows = {"mass_eV": [1e21, 1e22], "bound": [1e30, 4e30], "bound_error": [4e28, 2e29]}
    >>> table = pl.DataFrame(rows).with_columns(limit=pl.lit("mine"), key=pl.lit("lifetime"))
    >>> plot_bounds(table).axes[0].get_xlabel()
    'mass [GeV]'
    """
    if not isinstance(table, pl.DataFrame) or not set(_COLUMNS) <= set(table.columns):
        raise InputError(f"a table of bounds is a polars DataFrame with {', '.join(_COLUMNS)}")
    if table["key"].n_unique() != 1 or table["key"][0] not in BOUNDED_KEYS:
        raise InputError(f"a plot of bounds is for one key: {', '.join(BOUNDED_KEYS)}")
    return draw_bounds(table, as_limits(limits), ax=ax)


def draw_bounds(
    table: pl.DataFrame,
    limits: Sequence[Limit],
    configuration: Configuration | None = None,
    notes: Sequence[Note] = (),
    *,
    ax: Axes | None = None,
) -> Figure:
    key, (unit, size_eV) = BOUNDED_KEYS[table["key"][0]], mass_unit(table["mass_eV"][0])
    table = table.with_columns(pl.col("bound", "bound_error").cast(pl.Float64))
    table = table.with_columns(mass=pl.col("mass_eV") / size_eV)
    known = {limit.name: limit for limit in [*as_limits(OBSERVATIONS), *limits]}
    curves = {
        rows["limit"][0]: rows.sort("mass")
        for rows in table.partition_by("limit", maintain_order=True)
    }
    titles = {name: _title(known[name].title if name in known else "", name) for name in curves}
    usual = observed(next(iter(OBSERVATIONS)))
    looks = style.limit_looks([known.get(name, replace(usual, messenger="nu")) for name in curves])
    with style.panel(ax, 8.6, 5.2) as axes:
        if configuration is not None:
            skipped = ("mass", key.name, FRACTION.name * (key is LIFETIME))
            style.heading(axes, model_text(configuration, skip=skipped))
        if table["bound"].is_null().all():
            style.say_empty(axes, "No limit gives a bound at these masses.")
        else:
            axes.set(xscale="log", yscale="log", xlabel=f"mass [{unit}]", ylabel=key.axis_label)
            excluded_end = _frame(axes, table, key)
            for (name, rows), look in zip(curves.items(), looks, strict=True):
                _draw_limit(axes, rows, titles[name], _JOINT if name == COMBINED else look)
            _draw_envelope(axes, table, titles, key, excluded_end)
        style.finish(axes, _small_print(notes, is_combined=COMBINED in curves))
    return style.figure_of(axes)


def _frame(axes: Axes, table: pl.DataFrame, key: BoundedKey) -> float:
    """Set the axes' ranges, and give the end of the vertical one that is excluded."""
    bounded, masses = table.drop_nulls("bound"), table["mass"].to_numpy()
    spare = 1 if masses.min() < masses.max() else 3
    axes.set_xlim(masses.min() / spare, masses.max() * spare)
    values = bounded["bound"].to_numpy()
    best = pl.col("bound").max() if key.from_below else pl.col("bound").min()
    strongest = bounded.group_by("mass").agg(best)["bound"].to_numpy()
    of_limits = bounded.group_by("limit").agg(best)["bound"].to_numpy()
    lags = strongest.min() / of_limits if key.from_below else of_limits / strongest.max()
    depth = max(_DEPTH, 3 * lags[lags < _GREATEST_DEPTH].max())
    if key.from_below:
        bottom, top = max(values.min() / 3, strongest.min() / depth), values.max() * 8
    else:
        bottom, top = values.min() / 8, min(values.max() * 3, strongest.max() * depth)
    if key is FRACTION and bottom < 0.1:
        top = min(top, 1)
    axes.set_ylim(bottom, top)
    # Further than any range that a user may set later.
    return float(values.min() * 1e-30 if key.from_below else values.max() * 1e30)


def _title(title: str, name: str) -> str:
    """A label that starts with an underscore would be left out of the legend."""
    title = (title or name).lstrip("_")
    return title if len(title) <= 40 else f"{title[:39]}…"


def _draw_limit(axes: Axes, rows: pl.DataFrame, title: str, look: dict[str, Any]) -> None:
    mass, bound, error = (rows[name].to_numpy() for name in ("mass", "bound", "bound_error"))
    is_sensitivity = "sensitivity" in rows.columns and rows["sensitivity"][0]
    title += " (sensitivity)" * (is_sensitivity and "sensitivity" not in title.lower())
    bottom, top = axes.get_ylim()
    if not ((bound >= bottom) & (bound <= top)).any():
        title += " (no bound)" if np.isnan(bound).all() else " (too weak to show)"
    look = {"linewidth": 1.1, "marker": "o", "markersize": 1.8, **look}
    look["linestyle"] = ":" if is_sensitivity else look["linestyle"]
    axes.plot(mass, bound, label=names.literal(title), **look)
    axes.vlines(mass, bound - error, bound + error, color=look["color"], lw=0.8)


def _draw_envelope(
    axes: Axes, table: pl.DataFrame, titles: dict[str, str], key: BoundedKey, excluded_end: float
) -> None:
    """The strongest bound at each mass, with the name of each stretch. No sensitivity counts."""
    real = table.filter(~pl.col("sensitivity")) if "sensitivity" in table.columns else table
    ranked = real.sort("mass", "bound", descending=[False, key.from_below], nulls_last=True)
    strongest = ranked.unique("mass", keep="first", maintain_order=True)
    mass, bound = strongest["mass"].to_numpy(), strongest["bound"].to_numpy()
    axes.fill_between(mass, bound, excluded_end, color=style.GREY, alpha=0.13, lw=0)
    axes.plot(mass, bound, color=style.INK, linestyle="-", linewidth=4, alpha=0.8, zorder=1.9)
    side, (bottom, top) = 1 if key.from_below else -1, axes.get_ylim()
    taken: list[tuple[float, float, float]] = []
    left, right = np.log(axes.get_xlim())
    shown = [
        row
        for row in strongest.select("limit", "mass", "bound").rows()
        if row[2] and bottom <= row[2] <= top
    ]
    for name, stretch in groupby(shown, key=lambda row: row[0]):
        _, masses, _ = zip(*stretch, strict=True)
        middle = float(np.mean(np.log([masses[0], masses[-1]])))
        across, half = (middle - left) / (right - left), 0.0075 * len(titles[name])
        centre = float(np.clip(across, half, 1 - half))
        # The label clears the envelope over all its width, and the labels before it.
        under = left + (right - left) * np.linspace(centre - half, centre + half, 9)
        known = ~np.isnan(bound)
        curve = np.log(mass[known]), np.log(bound[known] / bottom) / np.log(top / bottom)
        height = side * (np.max(side * np.interp(under, *curve)) + 0.035)
        while any(
            abs(centre - x) < half + width and abs(height - y) < 0.04 for x, y, width in taken
        ):
            height += side * 0.02
        taken.append((centre, height, half))
        axes.annotate(
            names.literal(titles[name]),
            (across, float(np.interp(middle, *curve))),
            (centre, float(np.clip(height, 0.03, 0.97))),
            xycoords="axes fraction",
            ha="center",
            va="center",
            fontsize=7.5,
            arrowprops={"arrowstyle": "-", "color": style.GREY, "lw": 0.5, "shrinkA": 0},
        )


def _small_print(notes: Sequence[Note], *, is_combined: bool) -> list[str]:
    """It fits in two lines. The notes themselves are printed with the table."""
    kind = "The other curves are estimates" if is_combined else "Each curve is an estimate"
    joint = [
        f"The combined one is a likelihood, at {100 * (x.size or 0):.4g}%."
        for x in notes
        if x.kind is Kind.COMBINED
    ]
    lines = ["The shaded side is excluded.", *joint, f"{kind}, at the observation's own level."]
    return [*lines, "Read the notes that come with the table."] if notes else lines
