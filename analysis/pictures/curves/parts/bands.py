"""Binned values with their error bands, on logarithmic axes."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Any, Self

import numpy as np
import polars as pl
from matplotlib import ticker
from matplotlib.axes import Axes

from nucascade.physics.arrays import Flags, Floats

# A bin with a larger relative error is noise, and sets no frame.
_NOISY = 0.5
# A curve that peaks further under the others than this sets none either.
_FAINTEST = 1e-5


@dataclass(frozen=True)
class Frame:
    """The ends of two logarithmic axes."""

    left: float
    right: float
    bottom: float
    top: float

    @classmethod
    def around(cls, frames: Sequence["Frame"]) -> Self:
        left, right, bottom, top = zip(*map(astuple, frames), strict=True)
        return cls(min(left), max(right), min(bottom), max(top))

    @property
    def energies(self) -> tuple[float, float]:
        return self.left, self.right

    def apply(self, axes: Axes) -> None:
        axes.set(xscale="log", yscale="log", ylim=(self.bottom, self.top))
        axes.yaxis.set_minor_formatter(ticker.NullFormatter())
        set_energy_limits(axes, *self.energies)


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
        values, errors = (
            rows[name].fill_null(0).to_numpy() * factor for name in (column, f"{column}_error")
        )
        return cls(low, high, values, errors)

    def in_units_of(self, energy_eV: float) -> "Curve":
        """For values that are energies, as E²dN/dE is."""
        return Curve(*(array / energy_eV for array in astuple(self)))

    @property
    def noise(self) -> Flags:
        return (self.values > 0) & (self.errors > _NOISY * self.values)

    @property
    def is_measured(self) -> bool:
        """Whether any bin is more than noise."""
        return bool(((self.values > 0) & ~self.noise).any())

    @property
    def trusted(self) -> Flags:
        """The bins that are more than noise; or if there is none, all that are filled."""
        return (self.values > 0) & ~(self.noise & self.is_measured)

    @property
    def peak(self) -> float:
        return float(self.values[self.trusted].max(initial=0))

    def has_noise_above(self, floor: float) -> bool:
        return bool((self.values[self.noise] > floor).any())

    @property
    def peak_energy(self) -> float:
        return float(self.low_eV[np.argmax(self.values * self.trusted)])

    def bins_across(self, frame: Frame) -> float:
        """How many bins of its width would fill the frame."""
        if not len(self.values):
            return 0
        return math.log(frame.right / frame.left) / math.log(self.high_eV[0] / self.low_eV[0])

    def over(self, other: "Curve", floor: float) -> "Curve":
        """Its ratio to an independent curve, in the trusted bins of that which exceed `floor`."""
        kept = other.trusted & (other.values > floor)
        low, high, below, below_errors = (array[kept] for array in astuple(other))
        own = dict(zip(self.low_eV, zip(self.values, self.errors, strict=True), strict=True))
        above, errors = np.reshape([own.get(edge, (0, 0)) for edge in low], (-1, 2)).T
        ratio = above / below
        return Curve(low, high, ratio, np.hypot(errors, ratio * below_errors) / below)

    def draw(self, axes: Axes, *, band: bool = True, smooth: bool = False, **line: Any) -> None:
        """Draw steps, or if `smooth` join the bins' centres. Each empty bin leaves a gap.

        A smooth line is faint where it is noise, which would else pass for structure.
        """
        shown = (self.values > 0) | (axes.get_yscale() != "log")
        firm = shown & ~(smooth & self.noise)
        x, error = self._outline(self._ends(shown, smooth)), self._outline(self.errors)
        y, firm_y = (self._outline(np.where(bins, self.values, np.nan)) for bins in (shown, firm))
        (steps,) = axes.plot(x, firm_y, solid_joinstyle="round" if smooth else "miter", **line)
        colour = steps.get_color()
        if (firm != shown).any():
            axes.plot(x, y, color=colour, alpha=0.25, linewidth=0.6, linestyle="-")
        if band:
            lower = np.maximum(y - error, y * 1e-30)  # positive, for a logarithmic axis
            # A bin with one or two cascades has a band down to the floor, which would hide others.
            sparse = error > 0.7 * y
            for bins, alpha in ((~sparse, 0.2), (sparse, 0.07)):
                axes.fill_between(x, lower, y + error, bins, color=colour, alpha=alpha, lw=0)
        if smooth and band and (lines := self._lines(firm)).any():
            axes.scatter(self._centres[lines], self.values[lines], 12, color=colour, zorder=3)

    @property
    def _centres(self) -> Floats:
        return np.asarray(np.sqrt(self.low_eV) * np.sqrt(self.high_eV))

    def _ends(self, shown: Flags, smooth: bool) -> Floats:
        """Where each bin's level starts and ends. A smooth one is a point between neighbours."""
        ends = np.column_stack([self.low_eV, self.high_eV])
        joined = np.flatnonzero(smooth & shown[1:] & shown[:-1] & (ends[1:, 0] == ends[:-1, 1]))
        ends[joined, 1], ends[joined + 1, 0] = self._centres[joined], self._centres[joined + 1]
        return ends

    def _outline(self, values: Floats) -> Floats:
        """Two points for each bin, and a break where bins do not touch."""
        gaps = 2 * (1 + np.flatnonzero(self.low_eV[1:] != self.high_eV[:-1]))
        points = values.ravel() if values.ndim == 2 else np.repeat(values, 2)
        return np.insert(points, gaps, np.nan)

    def _lines(self, firm: Flags) -> Flags:
        """Precise bins with no firm neighbour, which would be too narrow to see."""
        beside = np.pad(firm, 1)
        return firm & ~beside[2:] & ~beside[:-2] & (self.errors < 0.1 * self.values)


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
    elif high_eV > 1e9 * low_eV:  # not every decade has a label, but each has a tick
        axes.xaxis.set_minor_locator(ticker.LogLocator(numticks=99))


def frame_of(
    curves: Sequence[Curve], *, decades: float = 3, floor: float | None = None
) -> Frame | None:
    """Each curve's peak and some `decades` below it, and the energies at which any shows.

    Left to themselves the axes would span the tails, where single particles lie. `floor` is a
    height that will be shown in any case.
    """
    filled = [curve for curve in curves if (curve.values > 0).any()]
    if not filled:
        return None
    ranked = [np.sort(curve.values[curve.trusted]) for curve in filled]
    highest, lowest = max(values[-1] for values in ranked), min(values[0] for values in ranked)
    # The bin or two of a line can stand far above the continuum, which must show as well.
    peaks = [values[-3 if len(values) > 5 else -1] for values in ranked]
    faintest = min(peak for peak in peaks if peak >= _FAINTEST * max(peaks))
    bottom = min(faintest / 10 ** (decades / 2), highest / 10**decades)
    bottom = min(max(bottom, lowest / 10, highest / 1e12), floor or math.inf)
    inside = np.concatenate([c.low_eV[c.trusted & (c.values > bottom)] for c in filled])
    return Frame(inside.min() / 2, inside.max() * 4, bottom, 4 * highest)
