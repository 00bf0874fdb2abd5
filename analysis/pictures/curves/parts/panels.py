"""What plots of spectra and fluxes share: panels of curves, and several runs with their ratio."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nucascade.analysis.notes.results import labelled_notes, result_notes
from nucascade.analysis.pictures import names, style
from nucascade.analysis.pictures.curves.parts.bands import Curve, Frame, frame_of
from nucascade.analysis.pictures.curves.parts.binned import Binned, run_labels
from nucascade.analysis.pictures.curves.parts.edges import mark_edges
from nucascade.analysis.pictures.parameters import model_text, models_text
from nucascade.physics.errors import InputError
from nucascade.physics.notes import sentences

_MOST_GROUPS = 12
_MOST_PANELS = 4

# With more bins than this across, steps would be too fine to follow.
_MOST_STEPS = 80
_RIVAL = 0.01
_SIZE = (8.0, 4.9)
_TOTAL: dict[str, Any] = {"color": style.INK, "linewidth": 1.8, "linestyle": "-"}


@dataclass(frozen=True)
class Entry:
    """A curve, and how it is drawn. A mark only stands beside the results."""

    curve: Curve
    options: dict[str, Any]
    is_mark: bool = False
    is_minor: bool = False
    name: str = ""  # in plain text, for a note


@dataclass
class Panel:
    species: list[str]
    title: str = ""
    entries: list[Entry] = field(default_factory=list)

    @property
    def leading(self) -> list[Curve]:
        """The curves that set the frame. One that is minor or noise must rival the highest."""
        results = [entry for entry in self.entries if not entry.is_mark]
        highest = max((entry.curve.peak for entry in results), default=0)
        rivals = [entry.curve for entry in results if entry.curve.peak > _RIVAL * highest]
        others = [
            entry.curve for entry in results if not entry.is_minor and entry.curve.is_measured
        ]
        return rivals + others

    def frame(self, decades: float, *, floor: float | None = None) -> Frame | None:
        """Around the leading curves, and the peaks of the marks."""
        marks = [entry.curve for entry in self.entries if entry.is_mark]
        own = frame_of(self.leading, decades=decades, floor=floor)
        frames = [frame for frame in (own, frame_of(marks, decades=1)) if frame]
        return Frame.around(frames) if frames else None

    def is_smooth(self, frame: Frame) -> bool:
        return any(entry.curve.bins_across(frame) > _MOST_STEPS for entry in self.entries)

    def draw(self, axes: Axes, frame: Frame) -> list[str]:
        """Gives the names of the curves that lie wholly under the frame."""
        frame.apply(axes)
        smooth, hidden = self.is_smooth(frame), []
        for entry in self.entries:
            if (entry.curve.values > frame.bottom).any():
                entry.curve.draw(axes, smooth=smooth, band=not entry.is_mark, **entry.options)
            elif entry.curve.values.any() and entry.name:
                hidden.append(entry.name)
        return hidden


@dataclass
class Plot:
    """All that is drawn of one run, or of several with their ratios."""

    tables: Sequence[Binned]
    labels: list[str]
    panels: list[Panel]
    notes: list[str]

    def draw(
        self,
        frames: Sequence[Frame],
        axis_labels: tuple[str, str],
        add: Callable[[Axes, Panel], None],
        *,
        ax: Axes | None,
        columns: int = 1,
    ) -> Figure:
        """`add` draws what else a panel holds."""
        style.refuse_axes(ax, len(self.panels))
        if len(self.panels) > 1:
            return self._draw_grid(frames, axis_labels, add, columns)
        if len(self.tables) > 1:
            return self._draw_comparison(frames[0], axis_labels, add)
        with style.panel(ax, *_SIZE) as axes:
            self._fill([axes], frames, add)
            axes.set(xlabel=axis_labels[0], ylabel=axis_labels[1])
            if not self.panels[0].species:
                axes.text(0.5, 0.5, self._why_empty, ha="center", transform=axes.transAxes)
            axes.set_title(self.panels[0].title, loc="right")
            style.heading(axes, *self._headings)
            style.finish(axes, self.notes)
        return style.figure_of(axes)

    def _draw_grid(
        self,
        frames: Sequence[Frame],
        axis_labels: tuple[str, str],
        add: Callable[[Axes, Panel], None],
        columns: int,
    ) -> Figure:
        rows = math.ceil(len(self.panels) / columns)
        with style.drawing(_SIZE[0] + 1.6 * (columns - 1), 1 + 2.6 * rows) as figure:
            grid = [figure.add_subplot(rows, columns, n + 1) for n in range(len(self.panels))]
            self._fill(grid, frames, add)
            for axes, panel in zip(grid, self.panels, strict=True):
                axes.set_title(panel.title)
            for axes in grid[-columns:]:
                axes.set_xlabel(axis_labels[0])
            figure.supylabel(axis_labels[1], fontsize="medium")
            words = style.wrapped(self._headings, 13 * figure.get_figwidth())
            figure.suptitle(words, x=0.01, ha="left", fontsize=8.5)
            style.shared_legend(figure)
            style.footnote(figure, self.notes)
        return figure

    def _draw_comparison(
        self, frame: Frame, axis_labels: tuple[str, str], add: Callable[[Axes, Panel], None]
    ) -> Figure:
        species = self.panels[0].species
        heights = [3.6] + [1.0] * len(species)
        with style.drawing(_SIZE[0], 1.2 + sum(heights)) as figure:
            grid = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)
            main, *ratios = grid.flat
            self._fill([main], [frame], add)
            self._draw_ratios(ratios, frame)
            main.set_ylabel(axis_labels[1])
            figure.axes[-1].set_xlabel(axis_labels[0])
            style.heading(main, *self._headings)
            style.shared_legend(figure)
            style.footnote(figure, self.notes)
        return figure

    def _draw_ratios(self, grid: Sequence[Axes], frame: Frame) -> None:
        """Each run over the first, where that is well measured and inside the frame."""
        (panel,), (first, *others) = self.panels, self.tables
        name = self.labels[0] if len(self.labels[0]) <= 14 else "the first"
        for axes, species in zip(grid, panel.species, strict=True):
            ratios = [
                each.curve(species).over(first.curve(species), frame.bottom) for each in others
            ]
            _frame_ratios(axes, ratios)
            axes.axhline(1, **_run_look(0, 0) | {"linewidth": 0.8})
            for number, ratio in enumerate(ratios, start=1):
                look = _run_look(number, number - 1 if len(panel.species) > 1 else number)
                ratio.draw(axes, smooth=panel.is_smooth(frame), **look)
            axes.set_ylabel(f"{first.label(species)}, over\n{names.literal(name)}", fontsize=8.5)

    def _fill(
        self, grid: Sequence[Axes], frames: Sequence[Frame], add: Callable[[Axes, Panel], None]
    ) -> None:
        for axes, panel, frame in zip(grid, self.panels, frames, strict=True):
            hidden = panel.draw(axes, frame)
            add(axes, panel)
            mark_edges(axes, [table.run for table in self.tables], self.tables[0].unit_eV)
            curves = (entry.curve for entry in panel.entries)
            if panel.is_smooth(frame) and any(c.has_noise_above(frame.bottom) for c in curves):
                self.notes.append("Faint stretches have errors above 50%.")
            if hidden and not panel.title:
                self.notes.append(f"Too faint for the frame: {', '.join(hidden)}.")

    @property
    def _headings(self) -> list[str]:
        configurations = [table.run.configuration for table in self.tables]
        if len(configurations) == 1:
            return [model_text(configurations[0])]
        return models_text(configurations, self.labels)

    @property
    def _why_empty(self) -> str:
        return f"Nothing {'that was selected ' * self.tables[0].selective}arrives."


def plot_of(
    tables: Sequence[Binned],
    species: list[str],
    labels: Sequence[str] | None,
    told: Collection[str],
) -> Plot:
    """The curves of these species, with the notes that are not `told` elsewhere."""
    runs = [table.run for table in tables]
    named = run_labels(runs, labels)
    panels, notes = _panels(tables, species, named)
    own = [result_notes(x.run, species, x.energy_range, labels=x.labels) for x in tables]
    notes += sentences(labelled_notes(own, named))
    drawn = sum(bool(run.parts) for run in runs)
    notes += ["The ratios' errors take the runs as independent."] * (drawn > 1)
    return Plot(tables, named, panels, [note for note in notes if note not in told])


def injected_among(injected: Collection[str], panel: Panel) -> str | None:
    """The one injected species to mark in a panel: the neutrinos, if it has any."""
    shown = {
        "nu" if name.startswith("nu_") else name.removesuffix("_bar") for name in panel.species
    }
    among = [name for name in injected if name in shown or not shown]
    among += ["proton"] * ("nucleon" in shown and "proton" in injected)
    return min(among, key=lambda name: name != "nu", default=None)


def _panels(
    tables: Sequence[Binned], species: list[str], labels: list[str]
) -> tuple[list[Panel], list[str]]:
    """One panel of all species, or with groups one for each; and notes on what is left out."""
    first = tables[0]
    if len(tables) > 1:
        return [Panel(species, entries=_run_entries(tables, species, labels))], []
    if not _is_grouped(first) or not species:
        return [Panel(species, entries=[_species_entry(first, name) for name in species])], []
    notes = []
    ranked = [name for name in first.by_energy("species") if name in species]
    if not first.asked and (faint := ranked[_MOST_PANELS:]):
        species = [name for name in species if name not in faint]
        notes.append(f"Left out as the faintest: {', '.join(faint)}.")
    groups = first.by_energy("group")
    if len(groups) > _MOST_GROUPS:
        notes.append(f"Only the {_MOST_GROUPS} largest of {len(groups)} groups have a curve.")
    looks = style.line_styles(groups[:_MOST_GROUPS])
    return [_group_panel(first, name, looks) for name in species], notes


def _is_grouped(table: Binned) -> bool:
    """A split by species alone splits nothing."""
    rows = table.groups
    return rows is not None and not set(rows["group"]) <= set(table.totals["species"])


def species_of(tables: Sequence[Binned], *, flavours: bool, nucleons: bool = False) -> list[str]:
    """The species to draw. Several runs are compared in their sums, and e± only if asked for."""
    if len(tables) == 1:
        (table,) = tables
        return table.species(flavours=flavours and not _is_grouped(table), nucleons=nucleons)
    if any(map(_is_grouped, tables)):
        raise InputError("a plot takes several runs or a grouping, not both")
    found = dict.fromkeys(name for table in tables for name in table.species(flavours=False))
    if not tables[0].asked and not tables[0].split_antiparticles:
        nucleon = ["nucleon"] if found.keys() & {"proton", "neutron"} else []
        return [name for name in ("nu", "photon") if name in found] + nucleon or list(found)
    return list(found)


def _species_entry(table: Binned, name: str) -> Entry:
    main = name in ("nu", "photon", "proton", "nucleon")
    weight = {"linewidth": 1.7, "zorder": 3} if main else {"linewidth": 1.1}
    options = {"label": table.label(name), **style.line_style(name), **weight}
    return Entry(table.curve(name), options, is_minor=not main, name=names.text(name))


def _group_panel(table: Binned, species: str, looks: dict[str, dict[str, Any]]) -> Panel:
    entries = [Entry(table.curve(species), {"label": "total", **_TOTAL})]
    for group, look in looks.items():
        options = {"label": names.group_label(group), "linewidth": 1.2, **look}
        entries.append(Entry(table.curve(species, group), options))
    return Panel([species], table.label(species), entries)


def _run_look(number: int, place: int) -> dict[str, Any]:
    """The colour of a run, and the dashes of a species; or of the run, if there is one species."""
    return {"color": style.run_colour(number), "linestyle": style.dashes(place), "linewidth": 1.4}


def _run_entries(tables: Sequence[Binned], species: list[str], labels: list[str]) -> list[Entry]:
    entries = []
    for number, (table, label) in enumerate(zip(tables, labels, strict=True)):
        for place, name in enumerate(species):
            look = _run_look(number, place if len(species) > 1 else number)
            plain = f"{names.text(name)} of {label}"
            words = f"{names.literal(label)}: {table.label(name)}"
            entries.append(Entry(table.curve(name), {"label": words, **look}, name=plain))
    return entries


def _frame_ratios(axes: Axes, ratios: Sequence[Curve]) -> None:
    values = np.concatenate([[1.0], *(ratio.values[ratio.trusted] for ratio in ratios)])
    # A stray bin, such as that of a line, must not flatten the rest.
    low, high = np.quantile(values, [0.02, 0.98], method="nearest")
    low, high = min(max(low, 1e-4), 1), max(high, 1)
    if high > 8 * low:
        axes.set(yscale="log", ylim=(low / 1.6, high * 1.6))
        narrow = high < 100 * low
        axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 3) if narrow else (1,), numticks=5))
        axes.yaxis.set_major_formatter(
            lambda value, _: names.number_label(value, 1).replace(r"1{\times}", "")
        )
        axes.yaxis.set_minor_formatter(ticker.NullFormatter())
    else:
        margin = max(0.2 * (high - low), 0.06)
        axes.set_ylim(max(low - margin, 0), high + margin)
        axes.yaxis.set_major_locator(ticker.MaxNLocator(3))
