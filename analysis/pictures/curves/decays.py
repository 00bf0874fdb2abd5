"""The spectra of one decay."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nucascade.analysis.core.species import FAMILIES
from nucascade.analysis.pictures import names, style
from nucascade.analysis.pictures.parameters import decay_text
from nucascade.physics.arrays import Floats

_DECADES_SHOWN = 5


def draw_decay_spectrum(
    shown: pl.DataFrame,
    whole: pl.DataFrame,
    mass_eV: float,
    ratios: Mapping[str, float],
    *,
    notes: Sequence[str] = (),
    ax: Axes | None = None,
) -> Figure:
    """Draw the rows `shown`. The legend has each species' share of the mass, from `whole`."""
    with style.panel(ax, 7.4, 4.6) as axes:
        # Rings of falling size, since the lines of three flavours may coincide.
        peaks, sizes = [], itertools.count(13, -2.5)
        for rows in shown.partition_by("species"):
            name, bins = rows["species"][0], rows.filter(~pl.col("line"))
            x, per_log = _curve(bins)
            share = float(whole.filter(species=name)["energy_share"].sum())
            label, look = (
                f"{names.label(name)}, {names.percent_text(share)}",
                style.line_style(name),
            )
            axes.plot(x, np.where(per_log, per_log, np.nan), label=label, **look)
            for number in rows.filter("line")["particles"]:
                label = f"{names.label(name)} line, {names.percent_text(number / 2)}"
                (ring,) = axes.plot(1, number, "o", color=look["color"], label=label, clip_on=False)
                ring.set(markersize=next(sizes), fillstyle="none", markeredgewidth=1.3)
            peaks += [per_log.max(), *rows.filter("line")["particles"]]
        axes.set(xscale="log", xlabel="$x = 2E/m$", xlim=_ends(shown))
        axes.set(yscale="log", ylabel=r"$x^2\,\mathrm{d}N/\mathrm{d}x$ per decay")
        axes.set_ylim(max(peaks) * 10.0**-_DECADES_SHOWN, 2 * max(peaks))
        style.heading(axes, decay_text(mass_eV, ratios))
        points = ["A ring is a line's number of particles."] * shown["line"].any()
        shares = "The legend has shares of the mass, with any line included in its species."
        style.finish(axes, [shares, *points, *notes])
    return style.figure_of(axes)


def draw_emissions(
    shown: pl.DataFrame,
    whole: pl.DataFrame,
    mass_eV: float,
    ratios: Mapping[str, float],
    *,
    notes: Sequence[str] = (),
    ax: Axes | None = None,
) -> Figure:
    """A panel for each messenger, with a curve for each way in which it is made."""
    style.refuse_axes(ax, 4)
    with style.drawing(8.6, 6.2) as figure:
        panels, peaks = figure.subplots(2, 2, sharex=True, sharey=True).ravel(), []
        for axes, messenger in zip(panels, ("nu", "photon", "electron", "nucleon"), strict=True):
            is_own = pl.col("species").cast(pl.String).is_in(FAMILIES.get(messenger, [messenger]))
            rows, energy = shown.filter(is_own), whole.filter(is_own)
            total = float(energy["energy_share"].sum())
            for (emission,), own in rows.partition_by("emission", as_dict=True).items():
                x, per_log = _curve(own.filter(~pl.col("line")))
                share = float(energy.filter(emission=emission)["energy_share"].sum()) / total
                label, look = names.label(str(emission)), style.line_style(str(emission))
                label += f", {names.percent_text(share)}"
                axes.plot(x, np.where(per_log, per_log, np.nan), label=label, **look)
                if number := float(own.filter("line")["particles"].sum()):
                    axes.plot(1, number, "o", color=look["color"], fillstyle="none", clip_on=False)
                peaks += [per_log.max(), number]
            axes.set_title(
                f"{names.label(messenger)}: {names.percent_text(total)} of the mass", fontsize=9
            )
            axes.set(xscale="log", yscale="log", xlim=_ends(shown))
            axes.set(xlabel="$x = 2E/m$", ylabel=r"$x^2\,\mathrm{d}N/\mathrm{d}x$ per decay")
            axes.label_outer()
            if not rows.is_empty():
                axes.legend(fontsize=7.5, loc="upper left")
        panels[0].set_ylim(max(peaks) * 10.0**-_DECADES_SHOWN, 20 * max(peaks))
        figure.suptitle(
            names.literal(decay_text(mass_eV, ratios).replace("\N{NO-BREAK SPACE}", " ")),
            x=0.01,
            ha="left",
            fontsize=9,
        )
        points = ["A ring is a line's number of particles."] * shown["line"].any()
        style.footnote(figure, ["The legends have shares of each panel's energy.", *points, *notes])
    return figure


def _curve(bins: pl.DataFrame) -> tuple[Floats, Floats]:
    """x and x² dN/dx, summed over the species."""
    summed = bins.group_by("x_low", "x_high", maintain_order=True).agg(pl.col("energy_share").sum())
    low, high, share = (column.to_numpy() for column in summed)
    return np.sqrt(low * high), 2 * share / np.log(high / low)


def _ends(shown: pl.DataFrame) -> tuple[float, float]:
    return shown["x_low"].to_numpy().min(), shown["x_high"].to_numpy().max()
