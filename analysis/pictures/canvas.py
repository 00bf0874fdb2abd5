"""A figure as a blank canvas, for diagrams that place their own text.

Lengths are in points from the top left corner.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from matplotlib.axes import Axes
from matplotlib.cbook import is_math_text
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from nucascade.analysis.pictures import style

POINTS_PER_INCH = 72


@dataclass
class Canvas:
    """Unseen axes, and the width and height that what is drawn on them turns out to need."""

    axes: Axes
    size: tuple[float, float] = (1.0, 1.0)


@contextmanager
def canvas(ax: Axes | None) -> Iterator[Canvas]:
    """A new figure, which is cut to `size` in the end; or the user's axes, scaled to hold it."""
    with style.panel(ax) as axes:
        yield (page := Canvas(axes))
        (width, height), figure = page.size, style.figure_of(axes)
        axes.set(xlim=(0, width), ylim=(height, 0))
        axes.set_axis_off()
        if ax is None:
            figure.set_layout_engine(None)
            figure.set_size_inches(width / POINTS_PER_INCH, height / POINTS_PER_INCH)
            axes.set_position((0, 0, 1, 1))
        else:
            axes.set_aspect("equal")
            scale = min(axes.bbox.width / width, axes.bbox.height / height)
            _scale(axes, scale * POINTS_PER_INCH / figure.dpi)


def _scale(axes: Axes, factor: float) -> None:
    for text in axes.texts:
        text.set_fontsize(max(factor * float(text.get_fontsize()), 1))
    for line in axes.lines:
        line.set(linewidth=factor * line.get_linewidth(), markersize=factor * line.get_markersize())
    for patch in axes.patches:
        patch.set_linewidth(factor * patch.get_linewidth())


@lru_cache(maxsize=1024)
def text_width(label: str, size: float) -> float:
    if not label:
        return 0.0
    font = FontProperties(size=size)
    return float(text_to_path.get_text_width_height_descent(label, font, is_math_text(label))[0])


def write(axes: Axes, x: float, baseline: float, label: str, size: float, **options: Any) -> None:
    if label:
        axes.text(x, baseline, label, fontsize=size, **options)


def write_small(axes: Axes, x: float, baseline: float, label: str, size: float) -> None:
    write(axes, x, baseline, label, size, color=style.SMALL_PRINT)


def write_notes(axes: Axes, x: float, top: float, notes: Sequence[str], width: float) -> float:
    """Small print across a canvas of this `width`. Gives its last baseline."""
    for line in style.wrapped(notes, (width - 2 * x) / 3.9).splitlines():
        top += 10
        write_small(axes, x, top, line, 7)
    return top
