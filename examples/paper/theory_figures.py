"""The paper's figures that need no run."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from nucascade.analysis.pictures import names, style
from nucascade.analysis.pictures.curves.rates import draw_rates
from nucascade.analysis.queries.neutrino_rates import (
    FLAVOURS,
    MASS_STATES,
    channel_sums,
    log_grid,
    rate_table,
)
from nucascade.physics import cross_section, nlo_ratio, off_shell_w_cross_section
from nucascade.physics.backgrounds.photon_fields import PHOTON_FIELDS
from nucascade.physics.constants import (
    GEV,
    HBAR_C_EV_CM,
    MPC_CM,
    PICOBARN_CM2,
    SPEED_OF_LIGHT_CM_S,
)
from nucascade.physics.neutrinos.medium import Medium
from nucascade.physics.neutrinos.mixing import COHERENCE_LIMIT

PROCESSES = {
    r"$\nu_e\nu_e \to \nu_e\nu_e$": ((12, 12), (12, 12)),
    r"$\nu_e\nu_\mu \to \nu_e\nu_\mu$": ((12, 14), (12, 14)),
    r"$\nu_e\bar\nu_e \to \nu_e\bar\nu_e$": ((12, -12), (12, -12)),
    r"$\nu_e\bar\nu_\mu \to \nu_e\bar\nu_\mu$": ((12, -14), (12, -14)),
    r"$\nu_e\bar\nu_e \to u\bar{u}$": ((12, -12), (2, -2)),
    r"$\nu_e\bar\nu_e \to t\bar{t}$": ((12, -12), (6, -6)),
    r"$\nu_e\bar\nu_e \to e^-e^+$": ((12, -12), (11, -11)),
    r"$\nu_e\bar\nu_\mu \to e^-\mu^+$": ((12, -14), (11, -13)),
    r"$\nu_e\bar\nu_e \to W^+W^-$": ((12, -12), (24, -24)),
    r"$\nu_e\bar\nu_e \to ZZ$": ((12, -12), (23, 23)),
    r"$\nu_e\gamma \to e^-W^+$": ((12, 22), (24, 11)),
    r"$\nu_\mu\gamma \to \mu^-W^+$": ((14, 22), (24, 13)),
    r"$\nu_\tau\gamma \to \tau^-W^+$": ((16, 22), (24, 15)),
}
_BESIDE = {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "borderaxespad": 0}


def backgrounds(medium: Medium) -> Figure:
    with style.drawing(9.4, 3.8) as figure:
        left, right = figure.subplots(1, 2)
        momentum = log_grid(1e-10, 1e-2, 100)
        for index, relic in enumerate(medium.relics):
            energy = np.hypot(momentum, relic.mass_eV)
            density, speed = relic.density_per_eV_cm3(momentum, 0), momentum / energy
            look = {"label": rf"$\nu_{index + 1}$, {relic.mass_eV:.2g} eV", "linestyle": "-"}
            left.loglog(momentum, density * speed * SPEED_OF_LIGHT_CM_S, **look)
            right.loglog(energy, density / speed, **look)
        for name, label, energy in [
            ("cmb", "CMB", log_grid(1e-12, 1e-2, 50)),
            ("ebl", "EBL", log_grid(1.25e-3, 12.3, 50)),
            ("radio", "radio", log_grid(4.2e-12, 4e-3, 50)),
        ]:
            density = PHOTON_FIELDS[name].density_per_eV_cm3(energy, 0)
            right.loglog(energy, density, linestyle="-.", label=label)
        left.set(xlabel="momentum $p$ [eV]", xlim=(1e-7, 1e-2), ylim=(1e5, 2e16))
        left.set_ylabel(r"$v\,\mathrm{d}n/\mathrm{d}p$ [eV$^{-1}$ cm$^{-2}$ s$^{-1}$]")
        right.set(xlabel=r"energy $\epsilon$ [eV]", ylim=(1e-6, 1e11))
        right.set_ylabel(r"$\mathrm{d}n/\mathrm{d}\epsilon$ [eV$^{-1}$ cm$^{-3}$]")
        right.legend(**_BESIDE)
    return figure


def cross_sections() -> Figure:
    sqrt_s = log_grid(1e10, 1e13, 500)
    with style.drawing(7.6, 4.5) as figure:
        axes = figure.subplots()
        for label, process in PROCESSES.items():
            axes.loglog(sqrt_s / GEV, cross_section(*process, sqrt_s) / PICOBARN_CM2, label=label)
        axes.set(xlabel=r"$\sqrt{s}$ [GeV]", ylabel=r"$\sigma$ [pb]")
        axes.set(xlim=(10, 1e4), ylim=(1e-2, 1e5))
        axes.legend(**_BESIDE)
    return figure


def electroweak_loop() -> Figure:
    sqrt_s = log_grid(1e9, 1e17, 30)
    ratio = nlo_ratio(sqrt_s)
    with style.drawing(6.8, 4) as figure:
        axes = figure.subplots()
        axes.semilogx(sqrt_s / GEV, ratio, label="one loop")
        axes.semilogx(sqrt_s / GEV, np.exp(ratio - 1), "--", label="the same, exponentiated")
        axes.set(xlabel=r"$\sqrt{s}$ [GeV]", ylabel="NLO / LO", xlim=(1, 1e8), ylim=(0.3, 1.05))
        axes.set_title(r"$\nu_\mu\nu_\mu \to \nu_\mu\nu_\mu$, virtual corrections only")
        axes.legend()
    return figure


def off_shell_w() -> Figure:
    sqrt_s = log_grid(5e10, 3e12, 1000)
    # The paper shows one of the W's nine decays.
    on_shell = cross_section((14, 22), (24, 13), sqrt_s) / 9 / PICOBARN_CM2
    off_shell = off_shell_w_cross_section(14, sqrt_s) / 9 / PICOBARN_CM2
    with style.drawing(6.8, 5) as figure:
        axes, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        axes.semilogx(sqrt_s / GEV, on_shell, "--", label="W on its shell")
        axes.semilogx(sqrt_s / GEV, off_shell, label="W of any mass")
        axes.set(ylabel=r"$\sigma$ [pb]", yscale="log", ylim=(0.05, 50))
        axes.set_title(r"$\nu_\mu\gamma \to \mu^-\nu_\tau\tau^+$")
        axes.legend()
        below.plot(sqrt_s / GEV, on_shell / off_shell, "--")
        below.set(xlabel=r"$\sqrt{s}$ [GeV]", ylabel="on / off", xlim=(50, 3000), ylim=(0.9, 1.5))
    return figure


def mean_free_paths(medium: Medium) -> Figure:
    # Without mixing, a flavour meets photons with its own cross section, as in the paper.
    unmixed = replace(
        medium, mixing=replace(medium.mixing, theta12_deg=0, theta13_deg=0, theta23_deg=0)
    )
    on_other_states = [
        _rates(medium, "nunubar_elastic", [MASS_STATES[index - 1]], [target])
        for index, target in enumerate(MASS_STATES)
    ]
    panels = [
        _rates(unmixed, "nugamma", FLAVOURS, ["cmb"]),
        _rates(medium, "nunubar_uu", ["nu_e"], MASS_STATES),
        _rates(medium, "nunu_elastic", ["nu_e"], MASS_STATES),
        _rates(medium, "nunubar_WW", ["nu_e"], MASS_STATES),
        pl.concat(on_other_states).with_columns(state=pl.lit("unlike states")),
        _rates(medium, "nunubar_emu", ["nu_e"], MASS_STATES),
    ]
    with style.drawing(12.5, 7) as figure:
        for axes, rows in zip(figure.subplots(2, 3).flat, panels, strict=True):
            draw_rates(axes, rows)
            axes.set_ylim(1e-13, 3)
        photons = figure.axes[0]
        on_ebl = _rates(unmixed, "nugamma", FLAVOURS, ["ebl"]).filter(pl.col("z") <= 2)
        for curve in on_ebl.partition_by("state", "z"):
            dashes = "--" if curve["z"][0] else "-"
            look = {"color": style.colour(curve["state"][0]), "linestyle": dashes}
            photons.plot(curve["energy_eV"], curve["rate_per_Mpc"], alpha=0.35, **look)
        photons.set_title(f"{photons.get_title('left')} (pale: EBL)")
        style.shared_legend(figure)
    return figure


def _rates(
    medium: Medium, channel: str, states: Sequence[str], targets: Sequence[str]
) -> pl.DataFrame:
    sums, energy = channel_sums(medium, [channel]), log_grid(1e19, 1e28, 100)
    return rate_table(medium, sums, energy, (0, 2, 10, 50), states=states, targets=targets)


def oscillation(medium: Medium) -> Figure:
    mixing, baseline_per_eV = medium.mixing, MPC_CM / 1e6 / HBAR_C_EV_CM
    energy = log_grid(1e15, 1e22, 1500)
    chances = mixing.flavour_probabilities(14, baseline_per_eV / (2 * energy))
    means = mixing.overlap @ mixing.overlap[1]
    with style.drawing(6.8, 5.6) as figure:
        panels = figure.subplots(3, sharex=True)
        for axes, flavour, chance, mean in zip(panels, FLAVOURS, chances.T, means, strict=True):
            axes.semilogx(energy, chance, linewidth=0.5, color=style.colour(flavour))
            axes.axhline(mean, color=style.INK, linestyle="--", linewidth=0.8, label="average")
            for splitting, dashes, label in [
                (mixing.dm21_eV2, ":", r"$\Delta m^2_{21}L/4E$ = 300"),
                (mixing.dm3l_eV2, "-.", r"$\Delta m^2_{31}L/4E$ = 300"),
            ]:
                limit = splitting * baseline_per_eV / (4 * COHERENCE_LIMIT)
                axes.axvline(limit, color=style.INK, linestyle=dashes, linewidth=0.8, label=label)
            axes.set(ylabel=rf"$P(\nu_\mu \to$ {names.label(flavour)})", ylim=(0, 1.03))
        panels[-1].set(xlabel="energy $E$ [eV]", xlim=(energy[0], energy[-1]))
        style.shared_legend(figure)
    return figure
