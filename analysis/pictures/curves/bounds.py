"""Exclusion curves: the bound on a model against its mass."""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nucascade.analysis.limits.observations import OBSERVATIONS, LimitLike, as_limits
from nucascade.analysis.pictures import names, style
from nucascade.analysis.pictures.parameters import model_text
from nucascade.physics.description import Configuration
from nucascade.physics.errors import InputError
from nucascade.physics.notes import Kind, Note
from nucascade.physics.sources.models import BOUNDED_KEYS
from nucascade.physics.sources.models.base import BoundedKey
from nucascade.physics.sources.models.top_down import FRACTION, mass_unit
from nucascade.storage.inputs.limits import Limit

_COLUMNS = ("mass_eV", "limit", "key", "bound", "bound_error")
# Beyond the weakest point of the strongest bound, the plot shows this factor more.
_DEPTH = 50
# It goes up to this far to show the best point of a weaker limit.
_GREATEST_DEPTH = 1e4


def plot_bounds(
    table: pl.DataFrame, *, limits: LimitLike | Iterable[LimitLike] = (), ax: Axes | None = None
) -> Figure:
    """Plot the bound against mass, with a curve for each limit and the excluded side shaded.

    Parameters
    ----------
    table
        What `bounds` returned, or its CSV read with polars.
    limits
        The limits that it was made with, for their titles in the legend.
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
    titles = {limit.name: limit.title for limit in [*as_limits(OBSERVATIONS), *limits]}
    with style.panel(ax, 7.6, 4.8) as axes:
        if configuration is not None:
            skipped = ("mass", key.name, FRACTION.name)
            style.heading(axes, model_text(configuration, skip=skipped))
        if table["bound"].is_null().all():
            style.say_empty(axes, "No limit gives a bound at these masses.")
        else:
            axes.set(xscale="log", yscale="log", xlabel=f"mass [{unit}]", ylabel=key.axis_label)
            excluded_end = _frame(axes, table, key)
            for index, rows in enumerate(table.partition_by("limit", maintain_order=True)):
                name = rows["limit"][0]
                _draw_limit(axes, rows.sort("mass"), index, titles.get(name) or name, excluded_end)
        style.finish(
            axes, ["Shaded regions are excluded.", *map(_sentence, [Kind.ESTIMATE.note(), *notes])]
        )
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
        bottom, top = max(values.min() / 3, strongest.min() / depth), values.max() * 5
    else:
        bottom, top = values.min() / 5, min(values.max() * 3, strongest.max() * depth)
    if key is FRACTION and bottom < 0.1:
        top = min(top, 1)
    axes.set_ylim(bottom, top)
    # Further than any range that a user may set later.
    return float(values.min() * 1e-30 if key.from_below else values.max() * 1e30)


def _draw_limit(
    axes: Axes, rows: pl.DataFrame, index: int, title: str, excluded_end: float
) -> None:
    mass, bound, error = (rows[name].to_numpy() for name in ("mass", "bound", "bound_error"))
    look = style.limit_style(index)
    is_sensitivity = "sensitivity" in rows.columns and rows["sensitivity"][0]
    title = title if len(title) <= 40 else f"{title[:39]}…"
    title += " (sensitivity)" * (is_sensitivity and "sensitivity" not in title.lower())
    bottom, top = axes.get_ylim()
    if not ((bound >= bottom) & (bound <= top)).any():
        title += " (no bound)" if np.isnan(bound).all() else " (too weak to show)"
    # A label that starts with an underscore would be left out of the legend.
    label = names.literal(title.lstrip("_"))
    axes.plot(mass, bound, label=label, ls=":" if is_sensitivity else "-", ms=3.5, **look)
    axes.vlines(mass, bound - error, bound + error, color=look["color"], lw=0.8)
    if not is_sensitivity:
        axes.fill_between(mass, bound, excluded_end, color=look["color"], alpha=0.09, lw=0)


def _sentence(note: Note) -> str:
    text = str(note).removesuffix(".")
    return f"{text[0].upper() if note.about.startswith(('at ', 'from ')) else text[0]}{text[1:]}."
