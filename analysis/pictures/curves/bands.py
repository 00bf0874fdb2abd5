"""Binned values with their error bands, on logarithmic axes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import polars as pl
from matplotlib import ticker
from matplotlib.axes import Axes

from nucascade.physics.arrays import Floats


@dataclass(frozen=True)
class Curve:
    """Values and their standard errors in rising bins of energy."""

    low_eV: Floats
    high_eV: Floats
    values: Floats
    errors: Floats

    @classmethod
    def of(cls, rows: pl.DataFrame, column: str, *, energy_power: int = 0) -> Self:
        """A column of a query's rows, times a power of the geometric centre of each bin."""
        low, high = rows["energy_low_eV"].to_numpy(), rows["energy_high_eV"].to_numpy()
        factor = (np.sqrt(low) * np.sqrt(high)) ** energy_power
        values, errors = (rows[name].to_numpy() * factor for name in (column, f"{column}_error"))
        return cls(low, high, values, errors)

    def draw(self, axes: Axes, *, band: bool = True, **line: Any) -> None:
        """Draw steps, with a gap for each empty bin."""
        shown = (self.values > 0) | (axes.get_yscale() != "log")
        gaps = 2 * (1 + np.flatnonzero(self.low_eV[1:] != self.high_eV[:-1]))
        x, y, error = (
            np.insert(points, gaps, np.nan)
            for points in (
                np.column_stack([self.low_eV, self.high_eV]).ravel(),
                np.repeat(np.where(shown, self.values, np.nan), 2),
                np.repeat(self.errors, 2),
            )
        )
        (steps,) = axes.plot(x, y, solid_joinstyle="miter", **line)
        if band:
            lower = np.maximum(y - error, y * 1e-30)  # positive, for a logarithmic axis
            # A bin with one or two cascades has a band down to the floor, which would hide others.
            sparse = error > 0.7 * y
            for bins, alpha in ((~sparse, 0.2), (sparse, 0.07)):
                axes.fill_between(
                    x, lower, y + error, bins, color=steps.get_color(), alpha=alpha, lw=0
                )


def set_energy_limits(axes: Axes, low_eV: float, high_eV: float) -> None:
    """Give a logarithmic x axis its range, with no more labels than fit a small panel."""
    axes.set_xlim(low_eV, high_eV)
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    if high_eV < 5 * low_eV:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(4))
        axes.xaxis.set_major_formatter(ticker.ScalarFormatter(useMathText=True))
    elif high_eV < 100 * low_eV:
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 3)))
        axes.xaxis.set_major_formatter(
            ticker.LogFormatterSciNotation(minor_thresholds=(np.inf,) * 2)
        )


def frame_curves(axes: Axes, curves: Sequence[Curve], *, decades: float = 3) -> None:
    """Show each curve's peak and some `decades` below it, and the energies at which any shows.

    Left to themselves the axes would span the tails, where single particles lie.
    """
    ranked = [np.sort(curve.values[curve.values > 0]) for curve in curves if curve.values.any()]
    highest, lowest = max(values[-1] for values in ranked), min(values[0] for values in ranked)
    # The bin or two of a line can stand far above the continuum, which must show as well.
    faintest_peak = min(values[-3 if len(values) > 5 else -1] for values in ranked)
    bottom = min(faintest_peak / 10 ** (decades / 2), highest / 10**decades)
    bottom = max(bottom, lowest / 10, highest / 10 ** (5 * decades))
    inside = np.concatenate([curve.low_eV[curve.values > bottom] for curve in curves])
    axes.set(ylim=(bottom, 4 * highest), xlim=(inside.min() / 2, inside.max() * 4))
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
