"""The paper's spectra at Earth."""

from dataclasses import replace
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scenarios import HYPOTHESIS, LINE_ENERGIES_EV, REDSHIFTS, Runs, survival, uubar_name

from nucascade import Run
from nucascade.analysis.notes.results import run_notes
from nucascade.analysis.pictures import names, style
from nucascade.analysis.pictures.curves.parts.bands import Curve
from nucascade.analysis.queries.spectra import injected_spectrum, spectrum

MESSENGERS = ("nu", "photon", "electron", "proton")
DASHES = dict(zip(REDSHIFTS, style.DASHES, strict=False))
X_LABEL = "energy at Earth $E$ [eV]"
PER_LINE = r"$E^2\,\mathrm{d}N/\mathrm{d}E\;/\;E_\mathrm{source}$"


def curves(run: Run, *, unit_eV: float = 1, bins_per_decade: int = 5) -> dict[str, Curve]:
    """E² dN/dE of each species, in units of `unit_eV` per injected neutrino."""
    rows = spectrum(run, bins_per_decade=bins_per_decade, sums=["nu"], estimator="expected")
    found = {}
    for each in rows.partition_by("species"):
        curve = Curve.of(each, "dN_dE", energy_power=2)
        found[each["species"][0]] = replace(
            curve, values=curve.values / unit_eV, errors=curve.errors / unit_eV
        )
    return found


def uubar(runs: Runs) -> Figure:
    with style.drawing(10, 6.6) as figure:
        grid = figure.subplots(2, 2, sharex=True, sharey=True)
        for axes, species in zip(grid.flat, MESSENGERS, strict=True):
            _frame(axes, PER_LINE, xlim=(1e14, 3e23), ylim=(1e-9, 1), title=names.label(species))
            axes.label_outer()
        for index, energy in enumerate(LINE_ENERGIES_EV):
            colour = style.PALETTE[index]
            for z in REDSHIFTS:
                found = curves(runs[uubar_name(z, energy)], unit_eV=energy)
                for axes, species in zip(grid.flat, MESSENGERS, strict=True):
                    _draw(axes, found, species, color=colour, linestyle=DASHES[z])
                _mark_line(grid[0, 0], energy / (1 + z), colour)
            _key(grid[0, 0], f"source at {names.number_label(energy, 1)} eV", color=colour)
        _redshift_keys(grid[0, 0])
        style.shared_legend(figure)
        style.footnote(figure, run_notes(runs[uubar_name(z, energy)]))
    return figure


def nunu_and_nugamma(runs: Runs) -> Figure:
    energy = LINE_ENERGIES_EV[1]
    with style.drawing(10, 4) as figure:
        left, right = figure.subplots(1, 2, sharey=True)
        for axes, title in ((left, "all neutrinos"), (right, r"products of $\nu\gamma$")):
            _frame(axes, PER_LINE, xlim=(1e15, 3e22), ylim=(1e-9, 1), title=title)
            axes.label_outer()
        for z in REDSHIFTS:
            for group in ("nunu", "nugamma"):
                found = curves(runs[f"{group}_z{z}"], unit_eV=energy)
                _draw(left, found, "nu", color=style.colour(group), linestyle=DASHES[z])
            for species in ("photon", "electron"):
                _draw(right, found, species, color=style.colour(species), linestyle=DASHES[z])
            for axes in (left, right):
                _mark_line(axes, energy / (1 + z), style.GREY)
        for name in ("nunu", "nugamma", "photon", "electron"):
            _key(left, names.label(name), color=style.colour(name))
        _redshift_keys(left)
        style.shared_legend(figure)
        style.footnote(figure, run_notes(runs[f"nugamma_z{z}"]))
    return figure


def power_law(runs: Runs, name: str) -> Figure:
    cascading, absorbed = curves(runs[name]), runs[f"{name}_absorbed"]
    with style.drawing(7.8, 6) as figure:
        axes, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        label = r"$E^2\,\mathrm{d}N/\mathrm{d}E$ per injected neutrino [eV]"
        _frame(axes, label, xlim=(1e17, 2e25), ylim=(1e13, 3e19))
        for redshifted, label in ((False, "injected"), (True, "injected, redshifted")):
            rows = injected_spectrum(
                absorbed, redshifted=redshifted, bins_per_decade=5, estimator="expected"
            )
            look = {"color": style.PALE if redshifted else style.GREY, "linestyle": "--"}
            Curve.of(rows, "dN_dE", energy_power=2).draw(axes, band=False, label=label, **look)
        for species in MESSENGERS:
            _draw(axes, cascading, species, label=names.label(species), **style.line_style(species))
        look = {"color": style.colour("nu_mu"), "linestyle": ":", "linewidth": 1.8}
        _draw(axes, curves(absorbed), "nu", label=r"all $\nu$, no secondaries", **look)
        axes.label_outer()

        energy, by_state = survival(name)
        below.plot(energy, by_state.mean(axis=0), **look)
        below.set(xlabel=X_LABEL, ylabel="prompt flux left")
        if name.endswith(HYPOTHESIS):
            axes.set_title("A hypothesis: relics denser by $(1+z)^3$, flavour-averaged")
            below.set(yscale="log", ylim=(1e-6, 3))
        else:
            axes.set_title("The paper's equations")
            energy, by_state = survival(name, mixing="flavour-averaged")
            label = "the same, flavour-averaged"
            below.plot(energy, by_state[0], "-", color=style.PALETTE[4], label=label)
            below.set_ylim(0.4, 1.05)
        style.shared_legend(figure)
        style.footnote(figure, run_notes(runs[name]))
    return figure


def _frame(axes: Axes, ylabel: str, **settings: Any) -> None:
    axes.set(xscale="log", yscale="log", xlabel=X_LABEL, ylabel=ylabel)
    axes.set(**settings)


def _draw(axes: Axes, found: dict[str, Curve], species: str, **look: Any) -> None:
    if species in found:
        found[species].draw(axes, **{"linewidth": 1.1} | look)


def _mark_line(axes: Axes, energy_eV: float, colour: str) -> None:
    axes.axvline(energy_eV, color=colour, linestyle=":", linewidth=0.7)


def _key(axes: Axes, label: str, **look: Any) -> None:
    axes.plot([], [], label=label, **{"linestyle": "-"} | look)


def _redshift_keys(axes: Axes) -> None:
    for z, dashes in DASHES.items():
        _key(axes, f"$z$ = {z}", color=style.INK, linestyle=dashes)
    _key(axes, "redshifted line", color=style.GREY, linestyle=":", linewidth=0.7)
