"""The region that a fit allows, under what photons and cosmic rays exclude."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nucascade.analysis.limits.toys import METHODS
from nucascade.analysis.pictures import names, style
from nucascade.analysis.pictures.parameters import model_text
from nucascade.physics.arrays import Floats
from nucascade.physics.description import Configuration
from nucascade.physics.sources.models.top_down import mass_unit
from nucascade.storage.inputs.limits import Limit

_UNITS = {"lifetime": "s", "cross_section": "cm³/s"}
_ENERGIES = ("energy", "energy_min", "energy_max", "cutoff")
_ALLOWED = style.PALETTE[0]


class Axis(NamedTuple):
    """A varied key, with its values on the likelihood's grid and on that of the other limits."""

    key: str
    unit: str
    is_logarithmic: bool
    values: Floats
    coarse: Floats

    @property
    def shown_unit(self) -> tuple[str, float]:
        if self.key == "mass":
            return mass_unit(self.values[0])
        return "eV" if self.key in _ENERGIES else _UNITS.get(self.key, self.unit), 1.0

    @property
    def label(self) -> str:
        return self.key.replace("_", " ") + f" [{self.shown_unit[0]}]" * bool(self.shown_unit[0])

    def shown(self, values: Floats) -> Floats:
        return np.asarray(values / self.shown_unit[1])


class Drawn(NamedTuple):
    axes: Sequence[Axis]
    falls: Floats  # of log L from its maximum
    allowed_fall: float
    rows: pl.DataFrame
    ratios: Mapping[Limit, Floats]


def draw_fit(
    drawn: Drawn,
    configuration: Configuration,
    limits: Sequence[Limit],
    level: float,
    method: str,
    *,
    ax: Axes | None = None,
) -> Figure:
    words = f"allowed at {100 * level:.4g}% ({METHODS.get(method, method)})"
    with style.panel(ax, 7.6, 4.8) as axes:
        first = drawn.axes[0]
        axes.set(xlabel=first.label, xscale="log" if first.is_logarithmic else "linear")
        axes.set_xlim(*first.shown(first.values[[0, -1]]))
        (_draw_curve if len(drawn.axes) == 1 else _draw_region)(axes, drawn, words)
        skipped = [*(each.key for each in drawn.axes)]
        data = ", ".join(limit.title or limit.name for limit in limits)
        style.heading(axes, model_text(configuration, skip=skipped), f"Likelihood of {data}")
        notes = ["The exposures' systematic errors, flavours and declinations are left out."]
        if drawn.ratios:
            notes.append("Other limits exclude the tinted side, by an estimate.")
        style.finish(axes, notes)
    return style.figure_of(axes)


def _draw_region(axes: Axes, drawn: Drawn, words: str) -> None:
    x, y = drawn.axes
    axes.set(ylabel=y.label, yscale="log" if y.is_logarithmic else "linear")
    axes.set_ylim(*y.shown(y.values[[0, -1]]))
    # The root is nearly linear across the edge, so a coarse grid gives a smooth one.
    grid = x.shown(x.values), y.shown(y.values), np.sqrt(drawn.falls.clip(0, 1e4)).T
    axes.contourf(*grid, [-1, drawn.allowed_fall**0.5], colors=[_ALLOWED], alpha=0.45)
    axes.fill_between([], [], color=_ALLOWED, alpha=0.45, linewidth=0, label=words)
    best = drawn.rows["best"].to_numpy()
    star = {"marker": "*", "markersize": 11, "color": style.INK, "linestyle": "", "zorder": 5}
    axes.plot(x.shown(best[:1]), y.shown(best[1:]), label="best fit", clip_on=False, **star)  # type: ignore[arg-type]
    for (limit, ratios), look in zip(
        drawn.ratios.items(), style.limit_looks(list(drawn.ratios)), strict=True
    ):
        logs = np.log10(ratios.clip(1e-10, 1e30)).T
        if logs.max() > 0:
            coarse = x.shown(x.coarse), y.shown(y.coarse), logs
            axes.contourf(*coarse, [0, 31], colors=[look["color"]], alpha=0.13)
            if logs.min() < 0:
                axes.contour(*coarse, [0], colors=[look["color"]], linestyles=[look["linestyle"]])
        axes.plot([], [], label=_excluded_by(limit, ratios), **look)


def _draw_curve(axes: Axes, drawn: Drawn, words: str) -> None:
    (x,), (_, best, low, high) = drawn.axes, drawn.rows.row(0)
    axes.set(ylabel=r"$-2\,\Delta\ln L$", ylim=(0, max(10, 4 * drawn.allowed_fall)))
    axes.plot(x.shown(x.values), 2 * drawn.falls, color=style.INK, linestyle="-", label="profile")
    ends = x.shown(
        np.array([x.values[0] if low is None else low, x.values[-1] if high is None else high])
    )
    axes.axvspan(*ends, color=_ALLOWED, alpha=0.3, linewidth=0, label=words)
    axes.axvline(best / x.shown_unit[1], color=_ALLOWED, linestyle="-", label="best fit")
    for (limit, ratios), look in zip(
        drawn.ratios.items(), style.limit_looks(list(drawn.ratios)), strict=True
    ):
        places = np.linspace(0, len(ratios) - 1, 1000)
        logs, values = (
            np.interp(places, np.arange(len(ratios)), each)
            for each in (np.log(ratios + 1e-30), x.shown(x.coarse))
        )
        tint = {"color": look["color"], "alpha": 0.15, "label": _excluded_by(limit, ratios)}
        axes.fill_between(
            values, 0, 1, (logs > 0).tolist(), transform=axes.get_xaxis_transform(), **tint
        )


def _excluded_by(limit: Limit, ratios: Floats) -> str:
    name = names.literal((limit.title or limit.name).lstrip("_"))
    return f"excluded by {name}" if (ratios > 1).any() else f"{name} (excludes none)"
