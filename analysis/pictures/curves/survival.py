"""The fraction of a run's primaries that arrives untouched."""

from matplotlib.figure import Figure

from nucascade.analysis.core.selection import EnergyRange
from nucascade.analysis.pictures import names, style
from nucascade.analysis.pictures.curves.bands import Curve, set_energy_limits
from nucascade.analysis.queries.summaries import survival_fraction
from nucascade.storage.run import Run


def plot_survival(
    run: Run, *, energy_range: EnergyRange | None = None, bins_per_decade: int = 10
) -> Figure:
    """Plot `survival_fraction` against energy at emission, with a band of one standard error."""
    rows = survival_fraction(run, energy_range=energy_range, bins_per_decade=bins_per_decade)
    with style.drawing(7.2, 3.2) as figure:
        axes = figure.subplots()
        axes.set(xlabel="energy at emission [eV]", ylabel="fraction that arrives untouched")
        if rows.is_empty():
            style.say_empty(axes, "No primary has such an energy.")
        else:
            curve = Curve.of(rows, "survival")
            axes.set(xscale="log", ylim=(-0.04, 1.06))
            set_energy_limits(axes, *energy_range or (curve.low_eV[0] / 3, curve.high_eV[-1] * 3))
            curve.draw(axes, color=style.PALETTE[0])
            if len(rows) == 1:
                axes.set_title(f"untouched: {names.with_error(curve.values[0], curve.errors[0])}")
        style.footnote(figure, run.caveats)
    return figure
