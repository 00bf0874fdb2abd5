"""E²dN/dE at Earth, beside what was injected."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nucascade.analysis.core.estimators import FOR_PLOTS
from nucascade.analysis.core.groupings import By
from nucascade.analysis.core.selection import EnergyRange, Species
from nucascade.analysis.pictures import names, style
from nucascade.analysis.pictures.curves.parts import panels
from nucascade.analysis.pictures.curves.parts.bands import Frame
from nucascade.analysis.pictures.curves.parts.binned import Binned, labelled_runs, spectrum_tables
from nucascade.analysis.pictures.curves.parts.panels import Entry, Panel
from nucascade.storage.run import Result, ResultLike

_X_LABEL = "energy $E$ [eV]"
_Y_LABEL = r"$E^2\,\mathrm{d}N/\mathrm{d}E$ per primary [eV]"
_LINE_LABELS = ("injected line", "redshifted line")
_MARK_DASHES = ((0, (5, 2)), (0, (1, 1.2)))
_MARK: dict[str, Any] = {"color": style.GREY, "linewidth": 1.1, "zorder": 4}
_DECADES = 3


def plot_spectrum(
    run: ResultLike,
    by: By = (),
    *,
    species: Species = (),
    energy_range: EnergyRange | None = None,
    bins_per_decade: int = 10,
    where: pl.Expr | None = None,
    split_antiparticles: bool = False,
    estimator: Literal["counted", "expected"] = FOR_PLOTS,
    fold: bool = False,
    ax: Axes | None = None,
) -> Figure:
    """Plot E²dN/dE at Earth, in eV per primary, with bands of one standard error.

    The injected spectrum is marked as emitted, and as it would arrive if nothing interacted.

    Parameters
    ----------
    run
        A run, its folder, or a solution.
    by
        Groupings, as for `spectrum`. Each species then has a panel, with a curve for each group.
    species
        Draw only these. By default each has a curve, and so has the sum `nu`.
    energy_range
        The energies to show, in eV or with units. By default faint and noisy tails are left out.
    bins_per_decade, where, split_antiparticles, estimator, fold
        As for `spectrum`.
    ax
        Axes to draw on, if the plot has one panel.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> plot_spectrum(run, species="nu").axes[0].get_xlabel()
    'energy $E$ [eV]'
    """
    style.refuse_axes(ax, 1)
    table = spectrum_tables(
        run,
        by,
        species=species,
        energy_range=energy_range,
        bins_per_decade=bins_per_decade,
        where=where,
        split_antiparticles=split_antiparticles,
        estimator=estimator,
        fold=fold,
    )
    return draw_spectrum([table], ax=ax)


def plot_spectra(
    runs: Iterable[ResultLike] | Mapping[str, ResultLike],
    *,
    labels: Sequence[str] | None = None,
    species: Species = (),
    energy_range: EnergyRange | None = None,
    bins_per_decade: int = 10,
    where: pl.Expr | None = None,
    estimator: Literal["counted", "expected"] = FOR_PLOTS,
    fold: bool = False,
) -> Figure:
    """Plot the spectra of several runs, and under them each one's ratio to the first.

    Parameters
    ----------
    runs
        Two or more runs, folders or solutions, or a dict of them by label.
    labels
        A name for each; by default that of its folder.
    species
        Each gets a panel of ratios. By default: all neutrinos, photons and nucleons.
    energy_range, bins_per_decade, where, estimator, fold
        As for `plot_spectrum`; the range is in eV or has units.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> len(plot_spectra({"one": run, "again": run}, species="nu").axes)
    2
    """
    listed, labels = labelled_runs(runs, labels)
    options: dict[str, Any] = {"species": species, "energy_range": energy_range, "where": where}
    options |= {"bins_per_decade": bins_per_decade, "estimator": estimator, "fold": fold}
    return draw_spectrum([spectrum_tables(run, **options) for run in listed], labels=labels)


def draw_spectrum(
    tables: Sequence[Binned],
    labels: Sequence[str] | None = None,
    *,
    ax: Axes | None = None,
    told: Collection[str] = (),
) -> Figure:
    """The plot of one run or several. Notes that are `told` beside it are left out."""
    first, alone = tables[0], len(tables) == 1
    species = panels.species_of(tables, flavours="nu" not in first.asked)
    plot = panels.plot_of(tables, species, labels, told)
    lines = _injected_lines(first.run) if alone else {}
    if alone:
        for panel in plot.panels:
            panel.entries += _injection_marks(first, panel, lines)
    frames = [_frame(panel, lines.values()) for panel in plot.panels]
    left, right = first.energy_range or Frame.around(frames).energies
    frames = [replace(frame, left=left, right=right) for frame in frames]

    def draw_lines(axes: Axes, _: Panel) -> None:
        for redshifted, energy_eV in lines.items():
            label, dashes = _LINE_LABELS[redshifted], _MARK_DASHES[redshifted]
            axes.axvline(energy_eV, label=label, linestyle=dashes, **_MARK)

    return plot.draw(frames, (_X_LABEL, _Y_LABEL), draw_lines, ax=ax, columns=2)


def _frame(panel: Panel, lines_eV: Collection[float]) -> Frame:
    frame = panel.frame(_DECADES) or Frame(
        min(lines_eV, default=1e9), max(lines_eV, default=1e21), 1, 1e3
    )
    about_lines = [replace(frame, left=energy / 3, right=energy * 3) for energy in lines_eV]
    return Frame.around([frame, *about_lines])


def _injected_lines(run: Result) -> dict[bool, float]:
    """The primaries' energy at the source, and redshifted to Earth, where they all have one."""
    source = run.description.source
    if source.proposal.range_eV:
        return {}
    line_eV = source.proposal.line_eV
    return {False: line_eV} | (
        {} if source.diffuse else {True: line_eV / (1 + source.redshift_max)}
    )


def _injection_marks(table: Binned, panel: Panel, lines: Collection[bool]) -> list[Entry]:
    """One injected species of the panel, at the source and redshifted, unless that is a line."""
    marks, mixed = [], len(table.injected_curves(redshifted=True)) > 1
    # For a mix of species, the second mark would crowd the plot.
    for redshifted in (each for each in (False, True)[mixed:] if each not in lines):
        curves = table.injected_curves(redshifted=redshifted)
        if name := panels.injected_among(curves, panel):
            whose = f" {names.label(name)}" if mixed and len(panel.species) > 1 else ""
            label = f"injected{whose.replace('all ', '')}{', redshifted' * redshifted}"
            look = {"label": label, "linestyle": _MARK_DASHES[redshifted], **_MARK}
            marks.append(Entry(curves[name], look, is_mark=True))
    return marks
