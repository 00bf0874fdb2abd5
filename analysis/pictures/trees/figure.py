"""Draw a collapsed cascade from left to right.

Lengths are in points, with y downwards. Every loose end has a row of its own, and every line is
as long as its captions, so that nothing can overlap.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch, Polygon
from matplotlib.path import Path

from nucascade.analysis.pictures import names, style
from nucascade.analysis.pictures.canvas import canvas, text_width, write, write_notes, write_small
from nucascade.analysis.pictures.trees import captions
from nucascade.analysis.pictures.trees.branches import Branch, walk
from nucascade.analysis.pictures.trees.lines import OTHER_PARTICLES, line_width, particle_colour
from nucascade.storage.kinds import KINDS

_ROW, _BEND, _MARGIN, _HEAD = 18.0, 18.0, 12.0, 62.0
_NAME_SIZE, _KEY_SIZE, _NOTE_SIZE = 9.0, 8.0, 7.5
_LEAST_WIDTH = 470.0
_COLLAPSED_COLOUR = "#d9d9d9"
_FANS = {
    "cascaded": ("#f2cf80", "e.m. cascade"),
    "collapsed": (_COLLAPSED_COLOUR, "collapsed branches"),
}
_KEY_NAMES = {"interaction": "ν interaction", "em_cascade": "ν from an e.m. cascade"}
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
# A flight is drawn as three marks in a row.
_FLIGHT_OFFSETS = (-16, -8, 0)


@dataclass
class _Place:
    """A branch bends away from its parent's event, then runs level from `start` to `end`."""

    start: float
    end: float
    y: float = 0.0


def draw_tree(root: Branch, notes: Sequence[str] = (), ax: Axes | None = None) -> Figure:
    """The picture of a tree that has been collapsed to fit a page."""
    with canvas(ax) as page:
        axes, places = page.axes, _lay_out(root)
        tips = [branch for branch in places if not branch.children]
        name_width = max(text_width(_at_earth(tip)[0], _NAME_SIZE) for tip in tips)
        column = name_width + text_width("8.8×10⁸⁸ eV", _NAME_SIZE) + 18
        earth = max(max(p.end for p in places.values()) + 10, _LEAST_WIDTH - column - _MARGIN)
        width = earth + column + _MARGIN

        for parent, origin in places.items():
            for branch in parent.children:
                _draw_branch(axes, branch, origin, places[branch], earth, root.energy_eV)
            _draw_mark(axes, parent.kind, origin.end, origin.y)
        _draw_earth(axes, {tip: places[tip].y for tip in tips}, earth, width - _MARGIN)
        write(axes, _MARGIN, 20, captions.heading(root, names.particle_label), 11)
        write_small(axes, _MARGIN, 34, captions.census(root), 8.5)
        bottom = max(place.y for place in places.values()) + 1.4 * _ROW
        bottom = _add_key(axes, list(places), bottom + 10, width)
        bottom = write_notes(axes, _MARGIN, bottom + 8, [*_notes(list(places)), *notes], width)
        page.size = width, bottom + 10
    return style.figure_of(axes)


def _draw_mark(axes: Axes, kind: str, x: float, y: float) -> None:
    if kind == "flight":
        for offset in _FLIGHT_OFFSETS:
            _draw_mark(axes, "photopion", x + offset, y)
    elif kind in _MARKERS:
        axes.add_line(Line2D([x], [y], zorder=4, **_MARKERS[kind]))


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
            places[branch] = _Place(start, start + length + 10 + stub + _room_for_marks(branch))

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
        captioned_below = _captions(branch)[2]
        free_y = max(free_y, places[branch].y + _ROW * (1.8 if captioned_below else 1))
    return places


def _room_for_marks(branch: Branch) -> float:
    return -_FLIGHT_OFFSETS[0] if branch.kind == "flight" else 0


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
    if branch.kind == "flight":
        return name, *captions.flight(branch)
    if branch.kind == "photopion" and branch.event:
        return name, "", captions.redshift(branch.event)
    if branch.string:
        name += f" {'joins' if branch.joins else 'in'} string {branch.string}"
    return name, "", ""


def _stub_note(branch: Branch) -> str:
    """What a collapsed branch stands for."""
    if branch.kind != "collapsed":
        return ""
    notes = [] if branch.alone else [f"{branch.collapsed:,} more"]
    if collisions := captions.collisions(branch.content):
        notes.append(f"then {' and '.join(collisions)}")
    return ", ".join(notes)


def _at_earth(tip: Branch) -> tuple[str, str]:
    energy = captions.energy(tip.content.arrived_eV)
    if tip.kind == "arrival":
        return names.particle_label(tip.particles[0]["arrival_pdg"]), energy
    if tip.kind == "cascaded":
        return "e.m. cascade", energy
    if tip.kind != "collapsed" or not tip.content.reaches_earth:
        return "", ""
    arrivals, cascaded = tip.content.arrivals, tip.content.cascaded
    if not arrivals:
        return captions.count(cascaded, "e.m. cascade"), energy
    return captions.count(arrivals, "particle") + f" + {cascaded:,} e.m." * bool(cascaded), energy


def _draw_earth(axes: Axes, tips: dict[Branch, float], left: float, right: float) -> None:
    """The column of what arrives."""
    axes.plot([left] * 2, [_HEAD - 22, max(tips.values()) + 9], color=style.PALE, lw=0.7, zorder=0)
    write(axes, left + 6, _HEAD - 14, "at Earth", _NAME_SIZE, weight="bold")
    for tip, y in tips.items():
        name, energy = _at_earth(tip)
        shade = style.SMALL_PRINT if tip.kind == "collapsed" else style.INK
        write(axes, left + 6, y + 3, name, _NAME_SIZE, color=shade)
        write(axes, right, y + 3, energy, _NAME_SIZE, color=shade, ha="right")


def _draw_branch(
    axes: Axes, branch: Branch, origin: _Place, place: _Place, earth: float, primary_eV: float
) -> None:
    width = line_width(branch.carried_eV / primary_eV)
    colour = particle_colour(branch.particles[0]["pdg"]) if branch.particles else _COLLAPSED_COLOUR
    middle, y = origin.end + _BEND / 2, place.y
    reaches_earth = branch.content.reaches_earth and not branch.children
    end = earth if reaches_earth else place.end
    points = [(origin.end, origin.y), (middle, origin.y), (middle, y), (place.start, y), (end, y)]
    path = Path(points, [Path.MOVETO, *[Path.CURVE4] * 3, Path.LINETO])
    layer = 2 if branch.particles else 1
    axes.add_artist(PathPatch(path, fill=False, color=colour, lw=width, zorder=layer))

    above, channel, below = _captions(branch)
    baseline = y - width / 2 - 3.5
    write(axes, place.start + 2, baseline, above, _NAME_SIZE)
    write(axes, place.end - 7 - _room_for_marks(branch), baseline, channel, _NAME_SIZE, ha="right")
    write_small(axes, place.start + 2, y + width / 2 + 10, below, _NOTE_SIZE)
    write_small(axes, place.start + 2, baseline + 1, _stub_note(branch), _NOTE_SIZE)
    if reaches_earth and branch.kind in _FANS:
        _draw_fan(axes, branch.kind, earth, y, width)


def _draw_fan(axes: Axes, kind: str, x: float, y: float, width: float) -> None:
    """The end of a line that brings many particles."""
    corners = [(x - 16, y - width / 2), (x, y - 5), (x, y + 5), (x - 16, y + width / 2)]
    axes.add_artist(Polygon(corners, color=_FANS[kind][0], lw=0, zorder=3))


def _add_key(axes: Axes, branches: list[Branch], y: float, width: float) -> float:
    """Gives its last baseline."""
    kinds = {"photopion" if branch.kind == "flight" else branch.kind for branch in branches}
    labels = {kind: _KEY_NAMES.get(kind) or names.text(kind) for kind in _MARKERS}
    labels |= {kind: label for kind, (_, label) in _FANS.items()}
    x = _MARGIN
    for kind in (kind for kind in labels if kind in kinds):
        length = 34 + text_width(labels[kind], _KEY_SIZE)
        if x + length > width:
            x, y = _MARGIN, y + 16
        if kind in _FANS:
            _draw_fan(axes, kind, x + 16, y, 1)
        _draw_mark(axes, kind, x + 8, y)
        write(axes, x + 20, y + 3, labels[kind], _KEY_SIZE)
        x += length
    x, y = _MARGIN, y + 16
    for share, label in ((1, "100%"), (0.1, "10%"), (0.01, "1% of the primary's energy")):
        look: dict[str, Any] = {"lw": line_width(share), "solid_capstyle": "butt"}
        axes.add_line(Line2D([x, x + 16], [y, y], color=OTHER_PARTICLES, **look))
        write(axes, x + 20, y + 3, label, _KEY_SIZE)
        x += 34 + text_width(label, _KEY_SIZE)
    return y + 3


def _notes(branches: list[Branch]) -> list[str]:
    events = [step.event for branch in branches for step in (branch, *branch.steps) if step.event]
    notes = {
        "w: weight over its parent's.": any(map(captions.is_reweighted, branches)),
        "After a pair loss or an e.m. cascade, w counts real particles, and the width and the "
        "energy at Earth are those of all of them.": any(branch.bunch != 1 for branch in branches),
        "The products of a row of photopion events are drawn from its end.": any(
            branch.steps for branch in branches
        ),
        "Some products were dropped.": any(event["dropped_energy_eV"] for event in events),
    }
    return [note for note, applies in notes.items() if applies]
