"""The look that all plots share, and how they are saved.

Figures are made without pyplot, so the caller's backend and settings stay as they were.
"""

import io
import itertools
import logging
import os
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nucascade.analysis.core.files import output_file
from nucascade.analysis.pictures.names import CHANNEL_ORDER, literal
from nucascade.physics.errors import InputError

FIGURE_ENDINGS = (".svg", ".png", ".pdf")

INK = "#222222"
SMALL_PRINT = "#555555"
GREY = "#777777"
PALE = "#bbbbbb"
# Okabe and Ito's colour-blind-safe set, with two darker hues of Paul Tol's in place of yellow.
_BLUE, _VERMILION, _GREEN, _ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
_PINK, _SKY, _INDIGO, _WINE = "#cc79a7", "#56b4e9", "#332288", "#882255"
PALETTE = (_BLUE, _VERMILION, _GREEN, _ORANGE, _PINK, _SKY, _INDIGO, _WINE)
DASHES = ("-", "--", "-.", ":")

_COLOURS = {
    "nu": INK,
    "nu_e": _SKY,
    "nu_mu": _BLUE,
    "nu_tau": _INDIGO,
    "photon": _ORANGE,
    "electron": _VERMILION,
    "proton": _GREEN,
    "neutron": _PINK,
    "primary": GREY,
    "hadronisation": _VERMILION,
    "neutron_decay": _PINK,
    "lepton_decay": _GREEN,
    "boson_decay": _ORANGE,
    "nunu": _SKY,
    "nunubar": _BLUE,
    "nugamma": _WINE,
}

_SETTINGS: dict[str, Any] = {
    "font.size": 10,
    "text.color": INK,
    "axes.edgecolor": INK,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.7,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(linestyle=DASHES) * cycler(color=PALETTE),
    "axes.grid": True,
    "grid.color": "#ececec",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.5,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "xtick.major.pad": 5,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "nucascade",  # the same picture gives the same bytes
}
_UNDATED: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}

# Each PDF would bring two warnings about the dates inside a font that matplotlib ships.
logging.getLogger("fontTools.ttLib.tables._h_e_a_d").addFilter(
    lambda record: "timestamp seems very low" not in record.getMessage()
)


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Show in a notebook that has never loaded pyplot."""
        return render(self, "png", dpi=110)


def _styled() -> AbstractContextManager[None]:
    return matplotlib.style.context(["default", _SETTINGS])


@contextmanager
def drawing(width_inches: float = 6.8, height_inches: float = 4.4) -> Iterator[Figure]:
    """A new figure. What is drawn on it inside the block gets the shared style."""
    with _styled():
        yield _Figure(figsize=(width_inches, height_inches), layout="constrained")


def line_style(name: str, index: int = 0) -> dict[str, Any]:
    """The colour and dashes of a species, origin or channel, the same in every plot.

    A name without a fixed style gets the one numbered `index`.
    """
    if (base := name.removesuffix("_bar")) in _COLOURS:
        return {"color": _COLOURS[base], "linestyle": "-" if base == name else "--"}
    if name in CHANNEL_ORDER:
        index = CHANNEL_ORDER.index(name)
    turn, place = divmod(index, len(PALETTE))
    return {"color": PALETTE[place], "linestyle": DASHES[turn % len(DASHES)]}


def line_styles(groups: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Styles for the curves of one plot. A name without a fixed one gets one that is free."""
    fixed = {
        name: line_style(name)
        for name in groups
        if name.removesuffix("_bar") in _COLOURS or name in CHANNEL_ORDER
    }
    every = (line_style("", index) for index in itertools.count())
    free = (look for look in every if look not in fixed.values())
    return {name: fixed.get(name) or next(free) for name in groups}


def colour(name: str, index: int = 0) -> str:
    """The colour that `line_style` gives."""
    return str(line_style(name, index)["color"])


def side_legend(axes: Axes, **options: Any) -> None:
    """Put the legend to the right of the axes, where it hides no curve."""
    entries = len(axes.get_legend_handles_labels()[0])
    if entries:
        options = {"ncols": 1 + (entries - 1) // 18, "borderaxespad": 0} | options
        axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), **options)


def shared_legend(figure: Figure, *, last: Sequence[str] = ()) -> None:
    """Put one legend for all panels to their right, with the labels `last` at its end."""
    handles = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    handles = dict(sorted(handles.items(), key=lambda item: item[0] in last))
    if handles:
        legend = figure.legend(handles.values(), handles, loc="outside right center")
        # Long names widen the figure, and do not squeeze the panels.
        excess_inches = legend.get_window_extent().width / figure.dpi - 1.8
        figure.set_figwidth(figure.get_figwidth() + max(excess_inches, 0))


def footnote(figure: Figure, notes: Sequence[str]) -> None:
    """Write small print under a figure, so that it goes wherever the figure goes."""
    if notes:
        lines = textwrap.wrap(" ".join(notes), int(17 * figure.get_figwidth()))
        words = "\n".join(map(literal, lines))
        figure.supxlabel(words, x=0.01, ha="left", fontsize=7, color=SMALL_PRINT)


def say_empty(axes: Axes, message: str) -> None:
    """Fill axes that have nothing to show with the reason."""
    axes.set(xticks=[], yticks=[])
    axes.minorticks_off()
    axes.text(0.5, 0.5, message, ha="center", va="center", color=GREY, transform=axes.transAxes)


def check_picture_path(
    path: str | os.PathLike[str], endings: Sequence[str] = FIGURE_ENDINGS
) -> Path:
    """Refuse a name whose ending is none of `endings`. Call it before long work."""
    path = Path(path)
    if path.suffix.lower() not in endings:
        known = " or ".join(filter(None, [", ".join(endings[:-1]), endings[-1]]))
        raise InputError(f"cannot write {path}: the name must end in {known}")
    return path


def render(figure: Figure, kind: str, *, dpi: float | None = None) -> bytes:
    """A figure as the content of an svg, png or pdf file."""
    content = io.BytesIO()
    with _styled():
        figure.savefig(content, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
    return content.getvalue()


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Save a figure as SVG, PNG or PDF, by the ending of `path`.

    Raises
    ------
    InputError
        For any other ending, or a file that cannot be written.
    """
    write_figure(path, lambda: figure)


def write_figure(
    path: str | os.PathLike[str], draw: Callable[[], Figure], *, inputs: Iterable[Path] = ()
) -> None:
    """Draw and save a figure, once `path` is known to be writable and none of `inputs`."""
    path = check_picture_path(path)
    with output_file(path, inputs=inputs) as draft:
        draft.write_bytes(render(draw(), path.suffix.lower()[1:]))
