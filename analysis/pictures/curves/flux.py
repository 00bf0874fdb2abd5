"""E²Φ of every messenger at Earth, beside what the experiments see and allow."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nucascade.analysis.core.estimators import FOR_PLOTS
from nucascade.analysis.core.groupings import By
from nucascade.analysis.core.selection import EnergyRange, Species
from nucascade.analysis.limits.applicability import check_geometry, usable_built_ins
from nucascade.analysis.limits.observations import LimitLike, as_limits
from nucascade.analysis.pictures import names, style
from nucascade.analysis.pictures.curves.parts import panels
from nucascade.analysis.pictures.curves.parts.bands import Curve, Frame
from nucascade.analysis.pictures.curves.parts.binned import Binned, labelled_runs, spectrum_tables
from nucascade.analysis.pictures.curves.parts.observations import (
    Observation,
    faces,
    observation_notes,
    observations,
)
from nucascade.analysis.pictures.curves.parts.panels import Entry, Panel
from nucascade.physics.constants import GEV
from nucascade.physics.errors import InputError
from nucascade.storage.inputs.limits import Limit
from nucascade.storage.run import ResultLike

Limits = LimitLike | Iterable[LimitLike] | None

_FREE: dict[str, Any] = {"color": style.PALE, "linestyle": "-", "linewidth": 3.5, "zorder": 1.9}
_EMPTY = Frame(1e7, 1e13, 1e-12, 1e-6)
_DECADES = 4
_OTHER_REGIONS = "Some data see another part of the halo than this flux: use their verdicts."
# Where the γ-ray data begin, in GeV.
_FERMI_START = 0.1
# Data that nobody asked for are left out if they would flatten a model this much fainter.
_FARTHEST_ABOVE = 1e8
# So are those that only a tail this far under its peak would reach.
_FAINTEST_TAIL = 1e-6


def plot_flux(
    run: ResultLike,
    by: By = (),
    *,
    limits: Limits = None,
    species: Species = (),
    energy_range: EnergyRange | None = None,
    bins_per_decade: int = 10,
    where: pl.Expr | None = None,
    split_antiparticles: bool = False,
    estimator: Literal["counted", "expected"] = FOR_PLOTS,
    fold: bool = False,
    ax: Axes | None = None,
) -> Figure:
    """Plot E²Φ of every messenger in GeV cm⁻² s⁻¹ sr⁻¹, with the data and bands of one error.

    Parameters
    ----------
    run
        A run with an absolute flux, its folder, or a solution.
    by
        Groupings, as for `flux`. Each messenger then has a panel, with a curve for each group.
    limits
        Observations to draw: built-in names, files, or results of `read_limit`. By default the
        built-in ones that the run can be compared with; `()` draws none.
    species
        Draw only these.
    energy_range
        The energies to show, in eV or with units. By default faint and noisy tails are left out.
    bins_per_decade, where, split_antiparticles, estimator, fold
        As for `flux`.
    ax
        Axes to draw on, if the plot has one panel.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> plot_flux(run, species="nu").axes[0].get_xlabel()
    'energy $E$ [GeV]'
    """
    style.refuse_axes(ax, 1)
    chosen = None if limits is None else as_limits(limits)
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
    return draw_flux([table.as_flux()], chosen, ax=ax)


def plot_fluxes(
    runs: Iterable[ResultLike] | Mapping[str, ResultLike],
    *,
    labels: Sequence[str] | None = None,
    limits: Limits = None,
    species: Species = (),
    energy_range: EnergyRange | None = None,
    bins_per_decade: int = 10,
    where: pl.Expr | None = None,
    estimator: Literal["counted", "expected"] = FOR_PLOTS,
    fold: bool = False,
) -> Figure:
    """Plot the fluxes of several runs with the data, and under them each one's ratio to the first.

    Parameters
    ----------
    runs
        Two or more runs, folders or solutions, or a dict by label. All or none are diffuse.
    labels
        A name for each; by default that of its folder.
    species
        Each gets a panel of ratios. By default: all neutrinos, photons and nucleons.
    limits, energy_range, bins_per_decade, where, estimator, fold
        As for `plot_flux`; the range is in eV or has units.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> len(plot_fluxes({"one": run, "again": run}, species="nu").axes)
    2
    """
    listed, labels = labelled_runs(runs, labels)
    chosen = None if limits is None else as_limits(limits)
    options: dict[str, Any] = {"species": species, "energy_range": energy_range, "where": where}
    options |= {"bins_per_decade": bins_per_decade, "estimator": estimator, "fold": fold}
    return draw_flux([spectrum_tables(run, **options).as_flux() for run in listed], chosen, labels)


def draw_flux(
    tables: Sequence[Binned],
    limits: Sequence[Limit] | None = None,
    labels: Sequence[str] | None = None,
    *,
    ax: Axes | None = None,
    told: Collection[str] = (),
) -> Figure:
    """The plot of one run or several. Notes that are `told` beside it are left out."""
    first = tables[0]
    if len({table.run.description.source.diffuse for table in tables}) > 1:
        raise InputError("the flux of a point source and a diffuse one have different units")
    species = panels.species_of(tables, flavours=True, nucleons=True)
    plot = panels.plot_of(tables, species, labels, told)
    if len(tables) == 1:
        for panel in plot.panels:
            panel.entries += _without_interactions(first, panel)
    data = observations(_built_ins(tables) if limits is None else limits, species)
    for each in data:
        check_geometry(each.limit, diffuse=first.run.description.source.diffuse)

    def beside(panel: Panel) -> list[Observation]:
        """One whose messenger has no panel goes into the first."""
        return [
            each
            for each in data
            if panel is next((p for p in plot.panels if _shows(p, each.limit)), plot.panels[0])
        ]

    def draw_data(axes: Axes, panel: Panel) -> None:
        for each in beside(panel):
            each.draw(axes)

    frames = [_frame(panel, beside(panel)) for panel in plot.panels]
    left, right = _energies(tables, plot.panels, Frame.around(frames))
    frames = [replace(frame, left=left, right=right) for frame in frames]
    plot.notes[:0] = observation_notes(data)
    if any(first.run.description.other_region(each.limit.region) for each in data):
        plot.notes.insert(0, _OTHER_REGIONS)
    unit = "GeV cm$^{-2}$ s$^{-1}$" + " sr$^{-1}$" * first.run.description.source.diffuse
    return plot.draw(frames, ("energy $E$ [GeV]", rf"$E^2\,\Phi$ [{unit}]"), draw_data, ax=ax)


def _shows(panel: Panel, limit: Limit) -> bool:
    return any(faces(limit, name) for name in panel.species)


def _built_ins(tables: Sequence[Binned]) -> list[Limit]:
    """Those that one of the runs can face."""
    usable = {
        limit.name: limit for table in tables for limit in usable_built_ins(table.run.description)
    }
    return near_built_ins(tables, list(usable.values()))


def near_built_ins(tables: Sequence[Binned], limits: Sequence[Limit]) -> list[Limit]:
    """Those at energies that the fluxes reach, and not so far above as to flatten them."""
    curves = [(name, each.curve(name)) for each in tables for name in each.species(flavours=False)]
    highest = max((curve.peak for _, curve in curves), default=0)
    start_eV = 0 if _peaks_low([curve for _, curve in curves]) else _FERMI_START * GEV
    low_eV, high_eV = tables[0].energy_range or (start_eV, math.inf)

    def is_near(limit: Limit) -> bool:
        own = max((curve.peak for name, curve in curves if faces(limit, name)), default=0)
        tails = (c.values[c.high_eV > limit.energy_eV[0] / GEV / 10] for _, c in curves)
        return bool(
            limit.e2_flux_eV.min() / GEV < _FARTHEST_ABOVE * own
            and any((tail > _FAINTEST_TAIL * highest).any() for tail in tails)
            and limit.energy_eV[0] <= high_eV
            and limit.energy_eV[-1] >= low_eV
        )

    return list(filter(is_near, limits))


def _without_interactions(table: Binned, panel: Panel) -> list[Entry]:
    """One injected species of the panel, had it only redshifted."""
    curves = table.injected_curves(redshifted=True)
    name = panels.injected_among(curves, panel)
    if not name or (name == "nu" and panel.species and "nu" not in panel.species):
        return []
    whose = f"{names.label(name)}, " if len(curves) > 1 and len(panel.species) > 1 else ""
    return [Entry(curves[name], {"label": f"{whose}no interactions", **_FREE}, is_mark=True)]


def _frame(panel: Panel, data: Sequence[Observation]) -> Frame:
    others = [each.frame for each in data]
    floor = min((frame.bottom for frame in others), default=None)
    own = panel.frame(_DECADES, floor=floor)
    return Frame.around(([own] if own else []) + others or [_EMPTY])


def _energies(
    tables: Sequence[Binned], drawn: Sequence[Panel], frame: Frame
) -> tuple[float, float]:
    """In GeV. Cascades reach far down, and are shown from the start of the γ-ray data."""
    if chosen := tables[0].energy_range:
        return chosen[0] / GEV, chosen[1] / GEV
    with_photons = any("photon" in panel.species for panel in drawn)
    if not with_photons or not any(table.run.description.is_folded for table in tables):
        return frame.energies
    soft = _peaks_low([curve for panel in drawn for curve in panel.leading])
    return min(frame.left, _FERMI_START) if soft else _FERMI_START, max(frame.right, 1e3)


def _peaks_low(curves: Sequence[Curve]) -> bool:
    highest = max((curve.peak for curve in curves), default=0)
    return any(c.peak_energy < 3 * _FERMI_START and c.peak > highest / 100 for c in curves)
