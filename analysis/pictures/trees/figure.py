"""Draw a folded cascade from left to right.

Lengths are in points, with y downwards. Every loose end has a row of its own, and every line is
as long as its captions, so that nothing can overlap.
"""

from dataclasses import dataclass
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch, Polygon
from matplotlib.path import Path

from nucascade.analysis.pictures import names, style
from nucascade.analysis.pictures.sheet import sheet, text_width, write, write_small
from nucascade.analysis.pictures.trees import captions
from nucascade.analysis.pictures.trees.branches import Branch, walk
from nucascade.analysis.pictures.trees.lines import OTHER_PARTICLES, line_width, particle_colour
from nucascade.storage.kinds import KINDS

_ROW, _BEND, _MARGIN, _HEAD, _FOOT = 18.0, 18.0, 12.0, 62.0, 58.0
_NAME_SIZE, _NOTE_SIZE = 9.0, 7.5
_LEAST_WIDTH = 470.0
_FOLD_COLOUR = "#d9d9d9"
_SYMBOLS = {
    "star": "*",
    "circle": "o",
    "square": "s",
    "diamond": "D",
    "triangle": "^",
    "hexagon": "h",
}
_MARKERS: dict[str, dict[str, Any]] = {
    kind.name: {
        "marker": _SYMBOLS[kind.mark.shape],
        "markersize": kind.mark.size_points,
        "mfc": style.INK if kind.mark.filled else "white",
        "mec": style.INK,
        "mew": 0.8,
    }
    for kind in KINDS.values()
}


@dataclass
class _Place:
    """A branch bends away from its parent's event, then runs level from `start` to `end`."""

    start: float
    end: float
    y: float = 0.0


def draw_tree(root: Branch) -> Figure:
    """The picture of a tree that has been folded to fit a page."""
    with style.drawing() as figure:
        places = _lay_out(root)
        tips = [branch for branch in places if not branch.children]
        name_width = max(text_width(_at_earth(tip)[0], _NAME_SIZE) for tip in tips)
        column = name_width + text_width("8.8×10⁸⁸ eV", _NAME_SIZE) + 18
        earth = max(max(p.end for p in places.values()) + 10, _LEAST_WIDTH - column - _MARGIN)
        width = earth + column + _MARGIN
        bottom = max(place.y for place in places.values()) + 1.4 * _ROW
        axes = sheet(figure, width, bottom + _FOOT)

        for parent, origin in places.items():
            for branch in parent.children:
                _draw_branch(axes, branch, origin, places[branch], earth, root.energy_eV)
            if marker := _MARKERS.get(parent.kind):
                axes.add_line(Line2D([origin.end], [origin.y], zorder=4, **marker))
        _draw_earth(axes, {tip: places[tip].y for tip in tips}, earth, width - _MARGIN)
        write(axes, _MARGIN, 20, captions.heading(root, names.particle_label), 11)
        write_small(axes, _MARGIN, 34, captions.census(root), 8.5)
        _add_key(axes, list(places), bottom)
        _add_notes(axes, list(places), bottom + 46)
    return figure


def _lay_out(root: Branch) -> dict[Branch, _Place]:
    places = {root: _Place(_MARGIN + 6, _MARGIN + 6)}
    for parent, _ in walk(root):
        for branch in parent.children:
            start = places[parent].end + _BEND
            above, channel, below = _captions(branch)
            length = max(
                text_width(above, _NAME_SIZE)
                + text_width(channel, _NAME_SIZE)
                + 14 * bool(channel),
                text_width(below, _NOTE_SIZE),
            )
            stub = text_width(_stub_note(branch), _NOTE_SIZE)
            places[branch] = _Place(start, start + length + 10 + stub)

    free_y = _HEAD + 4
    waiting = [(root, False)]
    while waiting:
        branch, children_placed = waiting.pop()
        if branch.children and not children_placed:
            waiting += [(branch, True), *((child, False) for child in reversed(branch.children))]
            continue
        if branch.children:
            places[branch].y = (places[branch.children[0]].y + places[branch.children[-1]].y) / 2
        else:
            places[branch].y = free_y
        # An interaction has a caption under its line too.
        free_y = max(free_y, places[branch].y + _ROW * (1.8 if branch.kind == "interaction" else 1))
    return places


def _captions(branch: Branch) -> tuple[str, str, str]:
    """Over the start of its line, over the end, and under it."""
    name = captions.branch_name(branch, names.particle_label)
    if captions.is_reweighted(branch):
        name += f" ({captions.weight(branch)})"
    if branch.kind == "interaction" and branch.event:
        return (
            name,
            names.label(branch.event["channel"]),
            captions.collision(branch.event),
        )
    if branch.string:
        name += f" {'joins' if branch.joins else 'in'} string {branch.string}"
    return name, "", ""


def _stub_note(branch: Branch) -> str:
    """What a fold stands for."""
    if branch.kind != "fold":
        return ""
    notes = [] if branch.alone else [f"{branch.folded:,} more"]
    if interactions := branch.content.interactions:
        notes.append(f"then {captions.count(interactions, 'interaction')}")
    return ", ".join(notes)


def _at_earth(tip: Branch) -> tuple[str, str]:
    energy = captions.energy(tip.content.arrived_eV)
    if tip.kind == "arrival":
        return names.particle_label(tip.particles[0]["arrival_pdg"]), energy
    if tip.kind == "fold" and tip.content.arrivals:
        return captions.count(tip.content.arrivals, "particle"), energy
    return "", ""


def _draw_earth(axes: Axes, tips: dict[Branch, float], left: float, right: float) -> None:
    """The column of what arrives."""
    axes.plot([left] * 2, [_HEAD - 22, max(tips.values()) + 9], color=style.PALE, lw=0.7, zorder=0)
    write(axes, left + 6, _HEAD - 14, "at Earth", _NAME_SIZE, weight="bold")
    for tip, y in tips.items():
        name, energy = _at_earth(tip)
        shade = style.SMALL_PRINT if tip.kind == "fold" else style.INK
        write(axes, left + 6, y + 3, name, _NAME_SIZE, color=shade)
        write(axes, right, y + 3, energy, _NAME_SIZE, color=shade, ha="right")


def _draw_branch(
    axes: Axes, branch: Branch, origin: _Place, place: _Place, earth: float, primary_eV: float
) -> None:
    width = line_width(branch.energy_eV / primary_eV)
    colour = particle_colour(branch.particles[0]["pdg"]) if branch.particles else _FOLD_COLOUR
    middle, y = origin.end + _BEND / 2, place.y
    reaches_earth = branch.content.arrivals and not branch.children
    end = earth if reaches_earth else place.end
    points = [(origin.end, origin.y), (middle, origin.y), (middle, y), (place.start, y), (end, y)]
    path = Path(points, [Path.MOVETO, *[Path.CURVE4] * 3, Path.LINETO])
    layer = 2 if branch.particles else 1
    axes.add_artist(PathPatch(path, fill=False, color=colour, lw=width, zorder=layer))

    above, channel, below = _captions(branch)
    baseline = y - width / 2 - 3.5
    write(axes, place.start + 2, baseline, above, _NAME_SIZE)
    write(axes, place.end - 7, baseline, channel, _NAME_SIZE, ha="right")
    write_small(axes, place.start + 2, y + width / 2 + 10, below, _NOTE_SIZE)
    if branch.kind == "fold":
        write_small(axes, place.start + 2, baseline + 1, _stub_note(branch), _NOTE_SIZE)
        if reaches_earth:
            fan = [
                (earth - 16, y - width / 2),
                (earth, y - 5),
                (earth, y + 5),
                (earth - 16, y + width / 2),
            ]
            axes.add_artist(Polygon(fan, color=_FOLD_COLOUR, lw=0))


def _add_key(axes: Axes, branches: list[Branch], top: float) -> None:
    kinds = {branch.kind for branch in branches}
    events: list[Artist] = [
        Line2D([], [], ls="", label=kind, **marker)
        for kind, marker in _MARKERS.items()
        if kind in kinds
    ]
    if "fold" in kinds:
        events.append(Patch(color=_FOLD_COLOUR, label="folded branches"))
    widths: list[Artist] = [
        Line2D(
            [], [], color=OTHER_PARTICLES, lw=line_width(share), solid_capstyle="butt", label=text
        )
        for share, text in ((1, "100%"), (0.1, "10%"), (0.01, "1% of the primary's energy"))
    ]
    for row, handles in enumerate((events, widths)):
        legend = axes.legend(
            handles=handles,
            ncols=len(handles),
            loc="upper left",
            bbox_to_anchor=(_MARGIN, top + 2 + 16 * row),
            bbox_transform=axes.transData,
            fontsize=8,
            borderpad=0,
            borderaxespad=0,
            handlelength=1.6,
            handletextpad=0.6,
        )
        if row == 0:
            axes.add_artist(legend)


def _add_notes(axes: Axes, branches: list[Branch], baseline: float) -> None:
    notes = ["γ, e± and p only redshift."]
    if any(map(captions.is_reweighted, branches)):
        notes.append("w: weight over its parent's; energies are unweighted.")
    if any(branch.event and branch.event["dropped_energy_eV"] for branch in branches):
        notes.append("Some products were dropped.")
    write_small(axes, _MARGIN, baseline, " ".join(notes), 6.5)
