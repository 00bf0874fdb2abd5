"""E²Φ at Earth, beside the flux with no interactions and the experiments' limits."""

from collections.abc import Sequence
from dataclasses import astuple
from itertools import cycle
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nucascade.analysis.core.selection import By, EnergyRange, Species
from nucascade.analysis.core.species import ONLY_REDSHIFT, only_redshift
from nucascade.analysis.limits.comparisons import check_limit
from nucascade.analysis.pictures import names, style
from nucascade.analysis.pictures.curves.bands import Curve, frame_curves
from nucascade.analysis.pictures.curves.spectra import MOST_GROUPS, by_energy
from nucascade.analysis.queries.fluxes import flux, flux_without_interactions, is_diffuse
from nucascade.physics.constants import GEV
from nucascade.storage.inputs.limits import Limit
from nucascade.storage.run import Run

_LIMIT_MARKERS = "vsDPX"
_LIMIT_STYLE: dict[str, Any] = {"color": style.colour("nugamma"), "ls": "--", "lw": 1.1}
_LIMIT_STYLE |= {"markersize": 4, "markevery": 0.1}
_FREE_STYLE: dict[str, Any] = {"color": style.PALE, "ls": "-", "lw": 3.5, "zorder": 1.9}


def plot_flux(
    run: Run,
    by: By = (),
    *,
    limits: Sequence[Limit] = (),
    species: Species = (),
    energy_range: EnergyRange | None = None,
    bins_per_decade: int = 10,
    where: pl.Expr | None = None,
    split_antiparticles: bool = False,
) -> Figure:
    """Plot E²Φ in GeV cm⁻² s⁻¹ sr⁻¹, with bands of one standard error.

    Options are those of `flux`, and `limits` come from `read_limit`. With `by`, the neutrinos
    together and each other species get a panel, with a curve for each group.
    """
    for limit in limits:
        check_limit(run, limit)
    binning: dict[str, Any] = {"energy_range": energy_range, "bins_per_decade": bins_per_decade}
    options: dict[str, Any] = {"species": species, "where": where, "sums": ["nu"], **binning}
    options["split_antiparticles"] = split_antiparticles
    totals = flux(run, **options)
    groups = flux(run, by, **options) if isinstance(by, pl.Expr) or by else pl.DataFrame()
    present = totals["species"].unique(maintain_order=True).to_list()
    panels = ["nu"] * ("nu" in present) + [name for name in present if not name.startswith("nu")]
    free = _curve(flux_without_interactions(run, **binning))

    grouped = not groups.is_empty()
    panels = panels if grouped else ["nu"]
    with style.drawing(7.6, max(4.6, 1 + 2.4 * len(panels))) as figure:
        for axes, name in zip(
            figure.subplots(len(panels), squeeze=False).flat, panels, strict=True
        ):
            axes.set(xscale="log", yscale="log", ylabel=_y_label(run))
            if grouped:
                axes.set_title(names.label(name, split_antiparticles=split_antiparticles))
                curves = _draw_groups(axes, totals, groups, name)
            else:
                curves = _draw_species(axes, totals, present, split_antiparticles)
            if name == "nu":
                free.draw(axes, band=False, label="no interactions", **_FREE_STYLE)
                curves.append(free)
            _frame(axes, [curve for curve in curves if curve.values.any()])
            _draw_limits(axes, limits if name == "nu" else ())
        ends = [end for axes in figure.axes for end in axes.get_xlim()]
        for axes in figure.axes:
            axes.set_xlim(*np.divide(energy_range, GEV) if energy_range else (min(ends), max(ends)))
        figure.axes[-1].set_xlabel("energy $E$ [GeV]")
        style.shared_legend(figure)
        style.footnote(figure, [*_notes(present, groups, limits), *run.caveats])
    return figure


def _y_label(run: Run) -> str:
    return r"$E^2\,\Phi$ [GeV cm$^{-2}$ s$^{-1}$" + (" sr$^{-1}$]" if is_diffuse(run) else "]")


def _notes(species: list[str], groups: pl.DataFrame, limits: Sequence[Limit]) -> list[str]:
    many = not groups.is_empty() and groups["group"].n_unique() > MOST_GROUPS
    notes = {
        "Nothing that was selected arrives.": not species,
        "A limit per flavour is drawn times 3, to face the sum of the flavours.": any(
            limit.per_flavour for limit in limits
        ),
        f"Groups beyond the {MOST_GROUPS} largest are in the total only.": many,
        ONLY_REDSHIFT: only_redshift(species),
    }
    return [note for note, applies in notes.items() if applies]


def _curve(rows: pl.DataFrame) -> Curve:
    """E²Φ with all its energies in GeV, as limits are published."""
    curve = Curve.of(rows, "flux", energy_power=2)
    return Curve(*(array / GEV for array in astuple(curve)))


def _draw_species(axes: Axes, totals: pl.DataFrame, species: list[str], split: bool) -> list[Curve]:
    curves = []
    for name in sorted(species, key=lambda name: name != "nu"):
        curves.append(_curve(totals.filter(species=name)))
        label = names.label(name, split_antiparticles=split)
        curves[-1].draw(
            axes, label=label, lw=1.8 if name == "nu" else 1.1, **style.line_style(name)
        )
    return curves


def _draw_groups(axes: Axes, totals: pl.DataFrame, groups: pl.DataFrame, name: str) -> list[Curve]:
    shown = by_energy(groups, "group", "flux")[:MOST_GROUPS]
    curves = [_curve(totals.filter(species=name))]
    curves[0].draw(axes, label="total", color=style.INK, lw=1.8, linestyle="-")
    for group, look in style.line_styles(shown).items():
        curves.append(_curve(groups.filter(species=name, group=group)))
        if curves[-1].values.any():
            label = names.group_label(group)
            curves[-1].draw(axes, label=label, lw=1.1, **look)
    return curves


def _frame(axes: Axes, curves: list[Curve]) -> None:
    if curves:
        frame_curves(axes, curves, decades=6)
    else:
        axes.set(xlim=(1e7, 1e13), ylim=(1e-12, 1e-6))


def _draw_limits(axes: Axes, limits: Sequence[Limit]) -> None:
    """Draw each limit, and widen the frame to hold it."""
    for limit, marker in zip(limits, cycle(_LIMIT_MARKERS)):
        (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
        x, y = limit.energy_eV / GEV, limit.e2_flux_eV / GEV * (3 if limit.per_flavour else 1)
        name = limit.name if len(limit.name) <= 40 else f"{limit.name[:39]}…"
        # A label that starts with an underscore would be left out of the legend.
        label = names.literal(name.lstrip("_") + " (× 3)" * limit.per_flavour)
        axes.plot(x, y, label=label, marker=marker, **_LIMIT_STYLE)
        axes.set_xlim(min(left, x[0] / 2), max(right, x[-1] * 2))
        axes.set_ylim(min(bottom, y.min() / 3), max(top, y.max() * 3))
