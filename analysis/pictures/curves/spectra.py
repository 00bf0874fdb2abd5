"""E²dN/dE at Earth, beside what was injected."""

import math
from dataclasses import dataclass
from typing import Any

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nucascade.analysis.core.binning import extent_of
from nucascade.analysis.core.selection import By, EnergyRange, Groups, Species
from nucascade.analysis.core.species import NEUTRINOS, ONLY_REDSHIFT, only_redshift
from nucascade.analysis.pictures import names, style
from nucascade.analysis.pictures.curves.bands import Curve, frame_curves, set_energy_limits
from nucascade.analysis.queries.spectra import injected_spectrum, spectrum
from nucascade.storage.run import Run

MOST_GROUPS = 10
MOST_PANELS = 4

_X_LABEL = "energy $E$ [eV]"
_Y_LABEL = r"$E^2\,\mathrm{d}N/\mathrm{d}E$ per injected neutrino [eV]"
_LINE_LABELS = ("injected line", "redshifted line")
_CONTINUUM_LABELS = ("injected", "injected, redshifted")


@dataclass(frozen=True)
class _Entry:
    """One item of the legend: a curve, or the energy in eV of a line."""

    shape: Curve | float
    options: dict[str, Any]


def plot_spectrum(
    run: Run,
    by: By = (),
    *,
    species: Species = (),
    energy_range: EnergyRange | None = None,
    bins_per_decade: int = 10,
    where: pl.Expr | None = None,
    split_antiparticles: bool = False,
) -> Figure:
    """Plot E²dN/dE at Earth, in eV per injected neutrino, with bands of one standard error.

    The injected spectrum is marked as emitted, and as it would arrive if nothing interacted.
    Options are those of `spectrum`. Without `by` there is a curve for each species and for the
    sum `nu`. With it there is a panel for each species, with a curve for each group.
    """
    binning: dict[str, Any] = {"energy_range": energy_range, "bins_per_decade": bins_per_decade}
    query: dict[str, Any] = {
        **binning,
        "species": species,
        "where": where,
        "split_antiparticles": split_antiparticles,
        "sums": ["nu"],
    }
    totals = spectrum(run, **query)
    grouped = Groups(by).names not in ([], ["species"])
    shown = _species_to_show(totals, species, flavours=not grouped)
    labels = {name: names.label(name, split_antiparticles=split_antiparticles) for name in shown}
    marks = _injection_marks(run, binning)
    notes = [ONLY_REDSHIFT] if only_redshift(shown) else []

    if not shown:
        selective = species or energy_range or where is not None
        panels = {"Nothing that was selected arrives." if selective else "Nothing arrives.": marks}
    elif not grouped:
        panels = {"": [_species_entry(totals, name, labels[name]) for name in shown] + marks}
    else:
        if not species and (faint := _faintest_species(totals, shown)):
            shown = [name for name in shown if name not in faint]
            notes.append(f"Left out as the faintest: {', '.join(faint)}.")
        groups = spectrum(run, by, **query).filter(pl.col("species").is_in(shown))
        ranked = by_energy(groups, "group")
        if len(ranked) > MOST_GROUPS:
            notes.append(f"Only the {MOST_GROUPS} largest of {len(ranked)} groups have a curve.")
        panels = {
            labels[name]: _group_entries(groups, totals, name, ranked[:MOST_GROUPS])
            + (marks if name.startswith("nu") else [])
            for name in shown
        }
    return _draw(panels, energy_range, [*notes, *run.caveats])


def _species_to_show(totals: pl.DataFrame, wanted: Species, *, flavours: bool) -> list[str]:
    """The sum `nu` stands for its flavours if it was asked for by name, or `flavours` is off."""
    present = totals["species"].unique(maintain_order=True).to_list()
    asked = {name.strip().lower() for name in ([wanted] if isinstance(wanted, str) else wanted)}
    if "nu" not in asked and asked:
        return [name for name in present if name != "nu"]
    kept = [
        name
        for name in present
        if not name.startswith(NEUTRINOS) or name in asked or (flavours and not asked)
    ]
    return sorted(kept, key=lambda name: name != "nu")


def _curve(rows: pl.DataFrame, **equal: str) -> Curve:
    return Curve.of(rows.filter(**equal) if equal else rows, "dN_dE", energy_power=2)


def _species_entry(totals: pl.DataFrame, name: str, label: str) -> _Entry:
    weight = {"linewidth": 1.8, "zorder": 3} if name == "nu" else {"linewidth": 1.2}
    return _Entry(
        _curve(totals, species=name), {"label": label, **style.line_style(name), **weight}
    )


def by_energy(rows: pl.DataFrame, column: str, density: str = "dN_dE") -> list[str]:
    """The values of a column, from the one with the most energy to that with the least."""
    energy = (pl.col(density) * pl.col("energy_low_eV") ** 2).sum()
    ranked = rows.group_by(column).agg(energy).sort(density, column, descending=[True, False])
    return ranked[column].to_list()


def _faintest_species(totals: pl.DataFrame, shown: list[str]) -> list[str]:
    return [name for name in by_energy(totals, "species") if name in shown][MOST_PANELS:]


def _group_entries(
    groups: pl.DataFrame, totals: pl.DataFrame, species: str, shown: list[str]
) -> list[_Entry]:
    total = {"label": "total", "color": style.INK, "linewidth": 1.8, "linestyle": "-"}
    entries = [_Entry(_curve(totals, species=species), total)]
    for group, look in style.line_styles(shown).items():
        options = {"label": names.group_label(group), "linewidth": 1.2, **look}
        entries.append(_Entry(_curve(groups, species=species, group=group), options))
    return entries


def _injection_marks(run: Run, binning: dict[str, Any]) -> list[_Entry]:
    """The primaries at the source and redshifted to Earth: each a line if it has one energy."""
    injections = [part.events.filter(pl.col("kind") == "injection") for part in run.parts]
    marks = []
    for redshifted, dashes in ((False, (0, (5, 2))), (True, (0, (1, 1.2)))):
        energy = pl.col("energy_eV") / (1 + pl.col("z") if redshifted else 1)
        low, high = extent_of(injections, energy)
        options = {"color": style.GREY, "linestyle": dashes, "linewidth": 1.1, "zorder": 4}
        if math.isclose(low, high, rel_tol=1e-9):
            marks.append(_Entry(low, options | {"label": _LINE_LABELS[redshifted]}))
        else:
            curve = _curve(injected_spectrum(run, redshifted=redshifted, **binning))
            label = _CONTINUUM_LABELS[redshifted]
            marks.append(_Entry(curve, options | {"label": label, "band": False}))
    return marks


def _draw(
    panels: dict[str, list[_Entry]], energy_range: EnergyRange | None, notes: list[str]
) -> Figure:
    columns = min(len(panels), 2)
    rows = math.ceil(len(panels) / columns)
    size = (7.2, 4.5) if len(panels) == 1 else (9.4, 1 + 2.7 * rows)
    with style.drawing(*size) as figure:
        grid = [figure.add_subplot(rows, columns, n + 1) for n in range(len(panels))]
        reach_eV = []
        for axes, (title, entries) in zip(grid, panels.items(), strict=True):
            axes.set_title(title)
            reach_eV += _draw_panel(axes, entries)
        for axes in grid:
            set_energy_limits(axes, *energy_range or (min(reach_eV), max(reach_eV)))
        for axes in grid[-columns:]:
            axes.set_xlabel(_X_LABEL)
        if len(panels) == 1:
            grid[0].set_ylabel(_Y_LABEL)
        else:
            figure.supylabel(_Y_LABEL, fontsize="medium")
        style.shared_legend(figure, last=[*_LINE_LABELS, *_CONTINUUM_LABELS])
        style.footnote(figure, notes)
    return figure


def _draw_panel(axes: Axes, entries: list[_Entry]) -> list[float]:
    """Gives energies that the axis must reach."""
    axes.set(xscale="log", yscale="log")
    curves, reach_eV = [], []
    for entry in entries:
        if not isinstance(entry.shape, Curve):
            axes.axvline(entry.shape, **entry.options)
            reach_eV += [entry.shape / 3, entry.shape * 3]
        elif entry.shape.values.any():
            entry.shape.draw(axes, **entry.options)
            curves.append(entry.shape)
    if not curves:
        axes.set(yticks=[])
        axes.yaxis.minorticks_off()
        return reach_eV
    frame_curves(axes, curves)
    return [*reach_eV, *axes.get_xlim()]
