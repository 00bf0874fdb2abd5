"""The spectra of one decay."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nucascade.analysis.pictures import names, style
from nucascade.analysis.pictures.parameters import decay_text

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
            low, high = bins["x_low"].to_numpy(), bins["x_high"].to_numpy()
            per_log = 2 * bins["energy_share"].to_numpy() / np.log(high / low)
            share = float(whole.filter(species=name)["energy_share"].sum())
            label, look = (
                f"{names.label(name)}, {names.percent_text(share)}",
                style.line_style(name),
            )
            axes.plot(np.sqrt(low * high), np.where(per_log, per_log, np.nan), label=label, **look)
            for number in rows.filter("line")["particles"]:
                label = f"{names.label(name)} line, {names.percent_text(number / 2)}"
                (ring,) = axes.plot(1, number, "o", color=look["color"], label=label, clip_on=False)
                ring.set(markersize=next(sizes), fillstyle="none", markeredgewidth=1.3)
            peaks += [per_log.max(), *rows.filter("line")["particles"]]
        axes.set(xscale="log", xlabel="$x = 2E/m$", xlim=(low[0], high[-1]))
        axes.set(yscale="log", ylabel=r"$x^2\,\mathrm{d}N/\mathrm{d}x$ per decay")
        axes.set_ylim(max(peaks) * 10.0**-_DECADES_SHOWN, 2 * max(peaks))
        style.heading(axes, decay_text(mass_eV, ratios))
        points = ["A ring is a line's number of particles."] * shown["line"].any()
        shares = "The legend has shares of the mass, with any line included in its species."
        style.finish(axes, [shares, *points, *notes])
    return style.figure_of(axes)
