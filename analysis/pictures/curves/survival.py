"""The fraction of a run's primaries that arrives untouched."""

from collections.abc import Collection, Sequence

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nucascade.analysis.core.folding import run_for
from nucascade.analysis.core.selection import EnergyRange, Species, as_range
from nucascade.analysis.notes.results import run_notes
from nucascade.analysis.pictures import names, style
from nucascade.analysis.pictures.curves.parts.bands import Curve, set_energy_limits
from nucascade.analysis.pictures.parameters import model_text
from nucascade.analysis.queries.spectra import injected_spectrum
from nucascade.analysis.queries.summaries import survival_fraction
from nucascade.storage.run import Run, RunLike


def plot_survival(
    run: RunLike,
    *,
    species: Species = (),
    energy_range: EnergyRange | None = None,
    bins_per_decade: int | None = None,
    fold: bool = False,
    ax: Axes | None = None,
) -> Figure:
    """Plot `survival_fraction` against energy at emission, with bands of one standard error.

    Parameters
    ----------
    run
        A run, or its folder.
    species
        The primaries to draw. By default each injected species has a curve, the neutrinos as one.
    energy_range
        The energies to show, in eV or with units.
    bins_per_decade
        By default 10, or 2 if the primaries span more than eight decades.
    fold
        As for `spectrum`.
    ax
        Axes to draw on.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> plot_survival(run).axes[0].get_ylabel()
    'fraction that arrives untouched'
    """
    style.refuse_axes(ax, 1)
    run, ends = run_for(run, fold=fold), as_range(energy_range)
    asked = [species] if isinstance(species, str) else list(species)
    injected = asked or injected_species(injected_spectrum(run, bins_per_decade=1))
    return draw_survival(run, injected, ends, bins_per_decade, ax=ax)


def injected_species(rows: pl.DataFrame) -> list[str]:
    """Those of an `injected_spectrum`, the neutrinos first."""
    found = rows["species"].unique(maintain_order=True).to_list()
    return sorted(found, key=lambda name: name != "nu")


def draw_survival(
    run: Run,
    species: Sequence[str],
    energy_range: tuple[float, float] | None = None,
    bins_per_decade: int | None = None,
    *,
    ax: Axes | None = None,
    told: Collection[str] = (),
) -> Figure:
    """Notes that are `told` beside the plot are left out."""
    if bins_per_decade is None:
        emitted = run.description.source.proposal.range_eV
        low, high = energy_range or emitted or (1, 1)
        bins_per_decade = 2 if high > 1e8 * low else 10
    curves = {}
    for name in species:
        rows = survival_fraction(
            run, species=name, energy_range=energy_range, bins_per_decade=bins_per_decade
        )
        if not rows.is_empty():
            curves[name] = Curve.of(rows, "survival")
    with style.panel(ax, 7.2, 3.4) as axes:
        axes.set(xlabel="energy at emission [eV]", ylabel="fraction that arrives untouched")
        if curves:
            _draw_curves(axes, curves, energy_range)
        else:
            style.say_empty(axes, "No primary has such an energy.")
        lone = [curve for curve in curves.values() if len(curves) == len(curve.values) == 1]
        result = [f"untouched: {names.with_error(c.values[0], c.errors[0])}" for c in lone]
        style.heading(axes, model_text(run.manifest.configuration), *result)
        notes = run_notes(run, list(curves), energy_range)
        style.finish(axes, [note for note in notes if note not in told])
    return style.figure_of(axes)


def _draw_curves(axes: Axes, curves: dict[str, Curve], ends: tuple[float, float] | None) -> None:
    axes.set(xscale="log", ylim=(-0.04, 1.06))
    low = min(curve.low_eV[0] for curve in curves.values())
    high = max(curve.high_eV[-1] for curve in curves.values())
    set_energy_limits(axes, *ends or (low / 3, high * 3))
    for name, curve in curves.items():
        curve.draw(axes, label=names.label(name), **style.line_style(name))
