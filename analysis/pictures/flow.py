"""The flow of energy: how the source made it → what was injected → the way → what arrives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path

from nucascade.analysis.core.folding import result_for
from nucascade.analysis.core.labelling.origins import FINER_ORIGINS, OF_NEUTRINOS, ORIGINS
from nucascade.analysis.core.species import BELOW, SPECIES
from nucascade.analysis.pictures import names, style
from nucascade.analysis.pictures.canvas import canvas, write, write_notes, write_small
from nucascade.analysis.queries.budgets import Budget, budget
from nucascade.analysis.queries.stories import OWN_CASCADE, way_of
from nucascade.physics.sources.history import EMISSIONS, UNKNOWN
from nucascade.storage.run import ResultLike
from nucascade.storage.solution import Solution

STAGES = ("emission", "injected", "first", "origin", "species")

_MOST_CHANNELS = 12
_LEAST_SHOWN = 1e-3

# Lengths are in points, with y downwards.
_WIDTH, _MARGIN, _HEAD, _BAR = 720.0, 14.0, 52.0, 8.0
_INJECTED_X, _FATE_X = _MARGIN, 56.0
_FIRST_X, _LAST_X = 262.0, 602.0
_STAGE_TITLES = {
    "emission": "made in the source by",
    "injected": "injected as",
    "first": "first channel",
    "origin": "on the way",
    "species": "species at Earth",
}
_ORDERS = {
    "emission": (*EMISSIONS, UNKNOWN),
    "injected": SPECIES,
    "origin": (ORIGINS[0], OWN_CASCADE, OF_NEUTRINOS, *ORIGINS[1:]),
    "species": (*SPECIES, BELOW),
}
_LABEL_SIZE, _LABEL_ROOM, _GAP = 8.5, 10.0, 3.0
_NODE_COLOUR = "#4d4d4d"
_VEIL = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.7, "linewidth": 0}


@dataclass(frozen=True)
class _Span:
    top: float
    height: float

    @property
    def bottom(self) -> float:
        return self.top + self.height


def plot_energy_flow(run: ResultLike, *, fold: bool = False, ax: Axes | None = None) -> Figure:
    """Draw where the injected energy goes, as ribbons whose widths are energies.

    The energy that arrives is magnified, and followed from how the source made it, through what
    was injected and what happened on the way, to its species. A column that says nothing for this
    run is left out. Where primaries hold most of the energy, a second diagram magnifies the rest.

    Parameters
    ----------
    run
        A run, its folder, or a solution.
    fold
        Hand γ and e± to the electromagnetic cascade, though the run did not.
    ax
        Axes to draw on. The diagram and its text shrink to fit them.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> plot_energy_flow(run).savefig("flow.pdf")
    """
    style.refuse_axes(ax, 1)
    run = result_for(run, fold=fold)
    # A solution does not tell the channels apart.
    no_channel = pl.lit("primary").alias("first") if isinstance(run, Solution) else "first"
    totals = budget(run, [no_channel if stage == "first" else stage for stage in STAGES])
    return draw_flow(totals, totals.notes, ax, is_folded=run.description.is_folded)


def draw_flow(
    totals: Budget, notes: Sequence[str], ax: Axes | None = None, *, is_folded: bool
) -> Figure:
    """The diagram of a budget that is grouped by `STAGES`."""
    rows = totals.rows.filter(pl.col("energy_eV") > 0).select(
        pl.col(*STAGES).cast(pl.String),
        "energy_eV",
        error_eV=pl.col("share_error").fill_null(0.0) * totals.arrived_eV,
    )
    secondaries = rows.filter(pl.col("origin") != "primary")
    magnify = 0 < _energy(secondaries) < _energy(rows) / 2

    rows = rows.with_columns(way_of(is_folded))

    with canvas(ax) as page:
        axes = page.axes
        bottom = _draw_whole(axes, totals, rows, brief=magnify)
        if magnify:
            bottom = _draw_secondaries(axes, secondaries, totals.arrived_eV, bottom + _HEAD)
        bottom = write_notes(axes, _MARGIN, bottom + 8, [*_notes(totals), *notes], _WIDTH)
        page.size = _WIDTH, bottom + 10
    return style.figure_of(axes)


def _draw_whole(axes: Axes, totals: Budget, rows: pl.DataFrame, *, brief: bool) -> float:
    """The panel that starts at the source. Gives its bottom."""
    stages = _telling(rows)
    if brief and len(stages) > 3:  # the second diagram has the channels and their origins
        stages = [stage for stage in stages if stage != "first"]
        rows = rows.with_columns(
            pl.col("origin").replace(dict.fromkeys(FINER_ORIGINS, OF_NEUTRINOS))
        )
    height = 140 if brief and "injected" not in stages else 240
    arrived, bottom = _draw_fates(axes, totals, _HEAD, height)
    if rows.is_empty():
        write_small(axes, _WIDTH / 2 + 60, _HEAD + height / 2, "Nothing arrives.", 10)
        return bottom
    _write_title(axes, _FIRST_X, _HEAD, "At Earth", totals.arrived_eV)
    channels = _merge_small_channels(rows, most=1 if brief else _MOST_CHANNELS)
    first, stages_bottom = _draw_stages(axes, channels, stages, _HEAD, height)
    _ribbon(axes, _FATE_X + _BAR, arrived, _FIRST_X, first, style.PALE, alpha=0.2)
    return max(bottom, stages_bottom)


def _draw_secondaries(axes: Axes, rows: pl.DataFrame, arrived_eV: float, top: float) -> float:
    share = names.percent_text(_energy(rows) / arrived_eV)
    _write_title(axes, _FIRST_X, top, f"The {share} in secondaries", _energy(rows))
    stages = [stage for stage in _telling(rows) if stage != "emission"]
    return _draw_stages(axes, _merge_small_channels(rows, most=_MOST_CHANNELS), stages, top, 200)[1]


def _telling(rows: pl.DataFrame) -> list[str]:
    """The stages that say something."""
    silent = {stage for stage in ("emission", "injected") if rows[stage].n_unique() < 2}
    silent |= {stage for stage in ("first", "origin") if (rows[stage] == "primary").all()}
    if rows["first"].n_unique() > 1 and _energy(
        rows.filter(pl.col("first") != "primary")
    ) < _LEAST_SHOWN * _energy(rows):
        silent.add("first")
    return [stage for stage in STAGES if stage not in silent]


def _notes(totals: Budget) -> list[str]:
    notes = ["Energies are per primary. Species include their antiparticles."]
    if totals.thinned_eV < 0:
        added = names.percent_text(-totals.thinned_eV / totals.injected_eV)
        notes.append(f"Thinning added {added} to the injected energy; on average it adds none.")
    return notes


def _energy(rows: pl.DataFrame) -> float:
    return float(rows["energy_eV"].sum())


def _error(rows: pl.DataFrame, stage: str, name: str) -> float:
    """About that of a node, to round its share by. The rest's is the same, and may be less."""
    squares = rows.group_by(pl.col(stage) == name).agg((pl.col("error_eV") ** 2).sum())
    return math.sqrt(min(squares["error_eV"])) if len(squares) == 2 else 0.0


def _energies_by(rows: pl.DataFrame, stage: str) -> dict[str, float]:
    """The nodes of a stage from top to bottom. A channel stands near the origins that it feeds."""
    column = stage if stage in _ORDERS else "origin"
    rank = pl.col(column).replace_strict({name: n for n, name in enumerate(_ORDERS[column])})
    energy = pl.col("energy_eV")
    nodes = rows.group_by(stage).agg(energy.sum(), place=(rank * energy).sum() / energy.sum())
    nodes = nodes.sort(pl.col(stage).str.ends_with("channels"), pl.col("place").round(6), stage)
    return dict(nodes.select(stage, "energy_eV").iter_rows())


def _merge_small_channels(rows: pl.DataFrame, *, most: int) -> pl.DataFrame:
    """Keep the `most` largest, counting the primaries as one."""
    energies = _energies_by(rows, "first")
    small = sorted(energies, key=lambda name: (name != "primary", -energies[name]))[most:]
    if len(small) < 2:
        return rows
    merged = dict.fromkeys(small, f"{len(small)} {'other ' if most > 1 else ''}channels")
    return rows.with_columns(pl.col("first").replace(merged))


def _stack(energies: dict[str, float], top: float, scale: float) -> tuple[dict[str, _Span], float]:
    """Place nodes one under another, each with room for its label. Also gives the bottom."""
    spans = {}
    for name, energy in energies.items():
        room = max(energy * scale, _LABEL_ROOM)
        spans[name] = _Span(top + (room - energy * scale) / 2, energy * scale)
        top += room + _GAP
    return spans, top


def _draw_fates(axes: Axes, totals: Budget, top: float, height: float) -> tuple[_Span, float]:
    """Split the injected energy. Gives the span of what arrives, and the bottom."""
    fates = {
        "arrives": totals.arrived_eV,
        "redshift loss": totals.redshift_loss_eV,
        "dropped": totals.dropped_eV,
        "thinned": totals.thinned_eV,
    }
    fates = {name: energy for name, energy in fates.items() if energy > 0 or name == "arrives"}
    spans, bottom = _stack(fates, top, height / (sum(fates.values()) or 1))
    _write_title(axes, _INJECTED_X, top, "Injected", totals.injected_eV)
    _bar(axes, _INJECTED_X, _Span(top, height), _NODE_COLOUR)
    for name, span in spans.items():
        colour = _NODE_COLOUR if name == "arrives" else style.PALE
        _ribbon(
            axes, _INJECTED_X + _BAR, _Span(top, span.height), _FATE_X, span, colour, alpha=0.35
        )
        share = names.percent_text(fates[name] / (totals.injected_eV or 1))
        _node(axes, _FATE_X, span, colour, f"{name}  {share}")
        top += span.height
    return spans["arrives"], bottom


def _draw_stages(
    axes: Axes, rows: pl.DataFrame, stages: list[str], top: float, height: float
) -> tuple[_Span, float]:
    """Gives the span of the first one, and the bottom."""
    places = dict(zip(stages, np.linspace(_FIRST_X, _LAST_X, len(stages)).tolist(), strict=True))
    total = _energy(rows)
    spans, bottom = {}, top
    others = rows.filter(first="primary").filter(
        ~pl.col("species").str.starts_with("nu_") | (pl.col("origin") != "primary")
    )
    untouched = "no interaction" if others.is_empty() else r"no $\nu$ interaction"
    for stage, x in places.items():
        energies = _energies_by(rows, stage)
        spans[stage], stage_bottom = _stack(energies, top, height / total)
        bottom = max(bottom, stage_bottom)
        write_small(axes, x, top - 8, _STAGE_TITLES[stage], _LABEL_SIZE)
        for name, span in spans[stage].items():
            colour = _NODE_COLOUR if stage == "first" else style.colour(name)
            label = untouched if (stage, name) == ("first", "primary") else names.label(name)
            share = names.percent_text(energies[name] / total, _error(rows, stage, name) / total)
            _node(axes, x, span, colour, f"{label}  {share}")
    for left, right in pairwise(stages):
        both = {stage: spans[stage] for stage in (left, right)}
        _draw_ribbons(axes, rows, both, (places[left], places[right]), height / total)
    first = list(spans[stages[0]].values())
    return _Span(first[0].top, first[-1].bottom - first[0].top), bottom


def _draw_ribbons(
    axes: Axes,
    rows: pl.DataFrame,
    spans: dict[str, dict[str, _Span]],
    x: tuple[float, float],
    scale: float,
) -> None:
    """Join the nodes of two neighbouring stages, in the colours of the left ones if any."""
    left, right = spans
    sums = rows.group_by(left, right).agg(pl.col("energy_eV").sum())
    flows = {(source, sink): energy for source, sink, energy in sums.iter_rows()}
    entry = {name: span.top for name, span in spans[right].items()}
    for source, span in spans[left].items():
        exit_y = span.top
        for sink in (name for name in entry if (source, name) in flows):
            height = flows[source, sink] * scale
            colour = style.colour(sink if left == "first" else source)
            start, end = _Span(exit_y, height), _Span(entry[sink], height)
            _ribbon(axes, x[0] + _BAR, start, x[1], end, colour, alpha=0.33)
            exit_y, entry[sink] = start.bottom, end.bottom


def _write_title(axes: Axes, x: float, top: float, title: str, energy_eV: float) -> None:
    write(axes, x, top - 28, f"{title}: {names.number_text(energy_eV)} eV", 10.5)


def _node(axes: Axes, x: float, span: _Span, colour: str, words: str) -> None:
    _bar(axes, x, span, colour)
    baseline = span.top + span.height / 2 + 3
    if x == _FIRST_X:
        write(axes, x - 4, baseline, words, _LABEL_SIZE, ha="right")
    else:
        veil = _VEIL if _FIRST_X < x < _LAST_X else None
        write(axes, x + _BAR + 4, baseline, words, _LABEL_SIZE, bbox=veil)


def _bar(axes: Axes, x: float, span: _Span, colour: str) -> None:
    # The outline keeps the thinnest bar visible.
    axes.add_artist(Rectangle((x, span.top), _BAR, span.height, color=colour, lw=0.4, zorder=2))


def _ribbon(
    axes: Axes, x0: float, start: _Span, x1: float, end: _Span, colour: str, *, alpha: float
) -> None:
    middle = (x0 + x1) / 2
    upper = [(x0, start.top), (middle, start.top), (middle, end.top), (x1, end.top)]
    lower = [(x1, end.bottom), (middle, end.bottom), (middle, start.bottom), (x0, start.bottom)]
    curve = [Path.CURVE4] * 3
    path = Path(
        [*upper, *lower, upper[0]], [Path.MOVETO, *curve, Path.LINETO, *curve, Path.CLOSEPOLY]
    )
    axes.add_artist(PathPatch(path, facecolor=colour, alpha=alpha, lw=0))
