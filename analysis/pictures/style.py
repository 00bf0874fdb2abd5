"""The look that all plots share, and how they are saved.

Figures are made without pyplot, so the caller's backend and settings stay as they were.
"""

import io
import itertools
import logging
import os
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast
from weakref import WeakSet

import matplotlib.style
from cycler import cycler
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nucascade.analysis.core.output.files import output_file
from nucascade.analysis.pictures.names import CHANNEL_ORDER, literal
from nucascade.physics.errors import InputError
from nucascade.storage.inputs.text import as_path

if TYPE_CHECKING:
    from nucascade.storage.inputs.limits import Limit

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
_TEAL, _OLIVE, _PURPLE, _BROWN = "#44aa99", "#999933", "#aa4499", "#8c510a"
_SOLID, _DOTS, _SHORT, _LONG = "-", (0, (1, 1.1)), (0, (3, 1.3)), (0, (7, 1.5))
_DASH_DOT, _DASH_DOTS = (0, (5, 1.2, 1, 1.2)), (0, (5, 1.1, 1, 1.1, 1, 1.1))
_LONG_SHORT, _SPARSE = (0, (8, 1.3, 2.5, 1.3)), (0, (2.5, 3.5))

# Curves that share a plot differ in their dashes too, since print may lose the colours.
_LOOKS: dict[str, tuple[str, Any]] = {
    "nu": (INK, _SOLID),
    "nu_e": (_SKY, _SHORT),
    "nu_mu": (_BLUE, _DASH_DOT),
    "nu_tau": (_WINE, _DOTS),
    "photon": (_ORANGE, _SOLID),
    "electron": (_VERMILION, _DASH_DOTS),
    "proton": (_GREEN, _LONG),
    "nucleon": (_GREEN, _LONG),
    "neutron": (_PINK, _LONG_SHORT),
    "below_1_MeV": (_BROWN, _SPARSE),
    "primary": (GREY, _SOLID),
    "own_cascade": (_ORANGE, _DOTS),
    "direct": (_BLUE, _SHORT),
    "unknown": (PALE, _SPARSE),
    "hadronisation": (_VERMILION, _LONG),
    "neutron_decay": (_PINK, _DOTS),
    "lepton_decay": (_GREEN, _DASH_DOT),
    "boson_decay": (_ORANGE, _SOLID),
    "neutrino_interaction": (_SKY, _DASH_DOT),
    "nunu": (_SKY, _SHORT),
    "nunubar": (_BLUE, _DASH_DOTS),
    "nugamma": (_WINE, _LONG_SHORT),
    "photopion": (_INDIGO, _SHORT),
    "pair_loss": (_OLIVE, _DOTS),
    "em_cascade": (_TEAL, _LONG_SHORT),
}
# None is the very colour of a messenger's flux, beside which they are drawn.
_LIMIT_COLOURS = {
    "nu": ("#08306b", "#3b8bc2", "#6a51a3", "#17becf", "#9e9ac8", "#4d6b8a"),
    "photon": ("#a50f15", "#f16913", _BROWN, "#e7298a", "#c9a227", "#fb8072", "#67000d"),
    "nucleon": ("#00602b", _OLIVE, "#74c476"),
}
_RUN_COLOURS = (INK, _BLUE, _ORANGE, _GREEN, _SKY, _WINE, _PINK, _OLIVE)
_PATTERNS = (_SOLID, _SHORT, _DASH_DOT, _DOTS, _LONG, _DASH_DOTS, _LONG_SHORT)
_LIMIT_MARKERS = "osD^PXh"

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
    "legend.handlelength": 2.8,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "xtick.major.pad": 7,  # clears the lowest label of the other axis
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "nucascade",  # the same picture gives the same bytes
}
_UNDATED: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}

_OWN_AXES: WeakSet[Axes] = WeakSet()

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


@contextmanager
def panel(ax: Axes | None, width_inches: float = 6.8, height_inches: float = 4.4) -> Iterator[Axes]:
    """The user's axes, or else those of a new figure. Call `finish` inside the block."""
    refuse_axes(ax, 1)
    if ax is None:
        with drawing(width_inches, height_inches) as figure:
            axes = figure.subplots()
            _OWN_AXES.add(axes)
            yield axes
    else:
        # Their fonts and sizes stay, but TeX could not set our labels.
        with matplotlib.rc_context({"text.usetex": False}):
            yield ax


def refuse_axes(ax: Axes | None, panels: int) -> None:
    """Refuse what is no axes, and axes for a plot that needs several `panels`."""
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    if ax is not None and panels > 1:
        raise InputError(
            f"ax holds one panel, and this plot has {panels}: select less, or leave ax out"
        )


def finish(axes: Axes, notes: Sequence[str] = (), *, last: Sequence[str] = ()) -> None:
    """Add the legend and the small print of a `panel`. A user's figure keeps its size."""
    if axes in _OWN_AXES:
        shared_legend(figure_of(axes), last=last)
        footnote(figure_of(axes), notes)
        return
    if handles := _handles([axes], last):
        axes.legend(handles.values(), handles, fontsize="x-small", ncols=1 + len(handles) // 7)
    if notes:
        axes.annotate(
            wrapped(notes, 17 * _width_inches(axes)),
            (0, 0),
            xycoords=("axes fraction", axes.xaxis.label),
            xytext=(0, -4),
            textcoords="offset points",
            va="top",
            fontsize=7,
            color=SMALL_PRINT,
        )


def figure_of(axes: Axes) -> Figure:
    return cast(Figure, axes.get_figure(root=True))


def heading(axes: Axes, *paragraphs: str) -> None:
    """Write plain text above the axes, wrapped to their width."""
    lines = [wrapped([words], 13 * _width_inches(axes)) for words in paragraphs if words]
    axes.set_title("\n".join(lines), loc="left", fontsize=8.5)


def _width_inches(axes: Axes) -> float:
    return axes.bbox.width / figure_of(axes).dpi


def wrapped(sentences: Sequence[str], characters: float) -> str:
    """Each sentence once, as text and never as TeX."""
    lines = textwrap.wrap(" ".join(dict.fromkeys(sentences)), max(int(characters), 20))
    return "\n".join(literal(line.replace("\N{NO-BREAK SPACE}", " ")) for line in lines)


def limit_looks(limits: Sequence["Limit"]) -> list[dict[str, Any]]:
    """Colours go by messenger. Within one, they change in shade and in dashes."""
    seen: Counter[str] = Counter()
    looks = []
    for limit in limits:
        shades, number = _LIMIT_COLOURS[limit.messenger], seen[limit.messenger]
        looks.append(
            {
                "color": shades[number % len(shades)],
                "linestyle": dashes(number // len(shades) + number % 2),
            }
        )
        seen[limit.messenger] += 1
    return looks


def limit_marker(index: int) -> str:
    return _LIMIT_MARKERS[index % len(_LIMIT_MARKERS)]


def run_colour(index: int) -> str:
    """That of the run with this number, among several. None is that of the first observations."""
    return _RUN_COLOURS[index % len(_RUN_COLOURS)]


def dashes(index: int) -> Any:
    return _PATTERNS[index % len(_PATTERNS)]


def line_style(name: str, index: int = 0) -> dict[str, Any]:
    """The colour and dashes of a species, origin or channel, the same in every plot.

    A name without a fixed style gets the one numbered `index`.
    """
    if (base := name.removesuffix("_bar")) in _LOOKS:
        hue, pattern = _LOOKS[base]
        return {"color": hue, "linestyle": pattern if base == name else _SPARSE}
    if name in CHANNEL_ORDER:
        index = CHANNEL_ORDER.index(name)
    turn, place = divmod(index, len(PALETTE))
    return {"color": PALETTE[place], "linestyle": DASHES[turn % len(DASHES)]}


def line_styles(groups: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Styles for the curves of one plot. A name without a fixed one gets one that is free."""
    fixed = {
        name: line_style(name)
        for name in groups
        if name.removesuffix("_bar") in _LOOKS or name in CHANNEL_ORDER
    }
    every = (line_style("", index) for index in itertools.count())
    free = (look for look in every if look not in fixed.values())
    return {name: fixed.get(name) or next(free) for name in groups}


def colour(name: str, index: int = 0) -> str:
    """The colour that `line_style` gives."""
    return str(line_style(name, index)["color"])


def shared_legend(figure: Figure, *, last: Sequence[str] = ()) -> None:
    """Put one legend for all panels to their right, with the labels `last` at its end."""
    if handles := _handles(figure.axes, last):
        legend = figure.legend(handles.values(), handles, loc="outside right center")
        # Long names widen the figure, and do not squeeze the panels.
        excess_inches = legend.get_window_extent().width / figure.dpi - 1.8
        figure.set_figwidth(figure.get_figwidth() + max(excess_inches, 0))


def _handles(panels: Sequence[Axes], last: Sequence[str]) -> dict[str, Artist]:
    handles = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    return dict(sorted(handles.items(), key=lambda item: item[0] in last))


def footnote(figure: Figure, notes: Sequence[str]) -> None:
    """Write small print under a figure, so that it goes wherever the figure goes."""
    if notes:
        words = wrapped(notes, 17 * figure.get_figwidth())
        # The panels keep their height, however much there is to say.
        print_inches = 0.115 * words.count("\n")
        # A legend is centred on the figure, and must end above the small print.
        legends = [
            each.get_window_extent().height / figure.dpi + 2 * (print_inches + 0.2)
            for each in figure.legends
        ]
        figure.set_figheight(max([figure.get_figheight() + print_inches, *legends]))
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
    path = as_path(path, "the path of a file to write")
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
    """Save a figure, whole or not at all. The same figure always gives the same bytes.

    Parameters
    ----------
    figure
        What a plot returned.
    path
        The file to write, which ends in `.svg`, `.png` or `.pdf`. Nothing is returned.

    Raises
    ------
    InputError
        For any other ending, or a file that cannot be written.

    Examples
    --------
    >>> from nucascade.analysis.pictures import plot_survival, save_figure
    >>> save_figure(plot_survival(run), "survival.pdf")
    """
    if not isinstance(figure, Figure):
        raise InputError(f"expected a matplotlib Figure, not {type(figure).__name__}")
    write_figure(path, lambda: figure)


def write_figure(path: str | os.PathLike[str], draw: Callable[[], Figure]) -> None:
    """Draw and save a figure, once `path` is known to be writable."""
    path = check_picture_path(path)
    with output_file(path) as draft:
        draft.write_bytes(render(draw(), path.suffix.lower()[1:]))
