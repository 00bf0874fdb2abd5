"""The public functions."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from nucascade.analysis.queries import neutrino_rates as neutrinos
from nucascade.analysis.queries import photon_nucleon_rates as others
from nucascade.physics.arrays import Floats
from nucascade.physics.errors import InputError
from nucascade.physics.names import one_of
from nucascade.physics.units import parse_number
from nucascade.physics.universe import Universe
from nucascade.studies.rates.arguments import (
    Configs,
    Names,
    OneConfig,
    as_eV,
    as_flag,
    as_names,
    as_physics,
    as_redshifts,
    energy_grid_eV,
    for_each_config,
)
from nucascade.studies.rates.curves import RANGES_EV, Curves


def xsec(
    config: Configs = None,
    *,
    channels: Names = (),
    each_channel: bool = False,
    states: Names = (),
    targets: Names = (),
    energies: Any = None,
    energy_range: Any = None,
    points_per_decade: int | None = None,
    nlo: bool = False,
    off_shell_w: bool = False,
) -> pl.DataFrame:
    """Cross sections of neutrinos against √s, as `nucascade xsec` prints them.

    Parameters
    ----------
    config
        A `Config`, a dictionary of sections or a file, of which `physics` and `cosmology` are
        used; or a list of those, which adds the column `config`.
    channels
        Channels, such as "nunubar_uu", or groups to sum. By default the configured ones.
    each_channel
        Split groups into their channels.
    states
        The neutrino's mass states 1, 2, 3 or flavours "e", "mu", "tau". By default 1.
    targets
        The target's mass states or flavours. By default the neutrino's own.
    energies
        Values of √s: numbers in eV, texts with a unit, or an astropy quantity.
    energy_range
        In their place, the lowest and highest √s. By default 1 GeV to 100 TeV.
    points_per_decade
        In that range. By default 5, which misses the Z peak.
    nlo
        Add the column `nlo_ratio` for elastic scattering, which becomes the default channel.
        See `nucascade.physics.nlo_ratio`.
    off_shell_w
        Give the W of νγ → ℓW any mass, as the key of that name does.

    Returns
    -------
    polars.DataFrame
        With the columns `channel`, `state`, `target`, `sqrt_s_eV` and `sigma_cm2`.

    Examples
    --------
    >>> rows = nucascade.xsec(channels="nunubar_uu", states="e", energies="91.15 GeV")
    >>> print(f"{rows['sigma_cm2'].item():.3g}")
    5.45e-32
    """
    sqrt_s_eV = energy_grid_eV(energies, energy_range, points_per_decade, (1e9, 1e14))
    names = as_names(channels, "channels") or ["nunu_elastic"] * as_flag(nlo, "nlo")
    chosen = {"states": as_names(states, "states"), "targets": as_names(targets, "targets")}

    def table(universe: Universe) -> pl.DataFrame:
        medium = universe.medium
        if as_flag(off_shell_w, "off_shell_w"):
            medium = replace(medium, off_shell_w=True)
        sums = neutrinos.channel_sums(
            medium, names, each_channel=as_flag(each_channel, "each_channel")
        )
        rows = neutrinos.cross_section_table(medium, sums, sqrt_s_eV, **chosen)
        return neutrinos.with_nlo_ratio(rows) if nlo else rows

    return for_each_config(config, table)


def rate(
    config: Configs = None,
    *,
    particles: Names = "neutrino",
    channels: Names = (),
    each_channel: bool = False,
    states: Names = (),
    targets: Names = (),
    redshifts: Any = 0,
    energies: Any = None,
    energy_range: Any = None,
    points_per_decade: int | None = None,
) -> pl.DataFrame:
    """Inverse mean free paths beside the Hubble rate, as `nucascade rate` prints them.

    Parameters
    ----------
    config
        A `Config`, a dictionary of sections or a file, of which `physics` and `cosmology` are
        used; or a list of those, which adds the column `config`.
    particles
        Any of "neutrino", "photon", "electron", "proton" and "neutron".
    channels
        Channels or groups, each summed. By default all that a run would use.
    each_channel
        Split groups into their channels.
    states
        A neutrino's mass states 1, 2, 3 or flavours "e", "mu", "tau". By default each mass state.
    targets
        Count only the relic state 1, 2, 3, or "cmb", "ebl", "radio" or "gas". By default "all".
    redshifts
        Where the rates are taken.
    energies
        The particle's energies there: numbers in eV, texts with a unit, or an astropy quantity.
    energy_range
        In their place, the lowest and highest energy. The default suits the particles.
    points_per_decade
        In that range. By default 5, which misses the Z peak.

    Returns
    -------
    polars.DataFrame
        With `energy_eV`, `rate_per_Mpc` and `hubble_per_Mpc`, per proper Mpc. Other particles than
        neutrinos add `particle` and `quantity`: a continuous "energy loss" is −dlnE/dl.

    Examples
    --------
    >>> rows = nucascade.rate(particles="photon", targets="cmb", energies="1 PeV")
    >>> print(f"{1e3 / rows['rate_per_Mpc'].item():.1f} kpc")
    8.9 kpc
    """
    choices = Curves.of(particles, channels, each_channel, states, targets)
    energy_eV = energy_grid_eV(energies, energy_range, points_per_decade, choices.range_eV(False))
    z = as_redshifts(redshifts)
    return choices.table(config, neutrinos.rate_table, others.rate_table, energy_eV, z)


def survival(
    config: Configs = None,
    *,
    particles: Names = "neutrino",
    channels: Names = (),
    each_channel: bool = False,
    states: Names = (),
    targets: Names = (),
    redshifts: Any = None,
    energies: Any = None,
    energy_range: Any = None,
    points_per_decade: int | None = None,
    at_earth: bool = False,
) -> pl.DataFrame:
    """The chance to arrive without interacting, as `nucascade survival` prints it.

    Parameters
    ----------
    config
        A `Config`, a dictionary of sections or a file, of which `physics` and `cosmology` are
        used; or a list of those, which adds the column `config`.
    particles, channels, each_channel, states, targets
        As in `rate`. A proton that only loses energy to pairs counts as untouched.
    redshifts
        Of the sources. By default 10, or 0.1 if no neutrino is among the particles.
    energies
        At emission: numbers in eV, texts with a unit, or an astropy quantity.
    energy_range
        In their place, the lowest and highest energy. The default suits the particles.
    points_per_decade
        In that range. By default 5, which misses the Z dip.
    at_earth
        The energies given are those on arrival.

    Returns
    -------
    polars.DataFrame
        With `energy_eV` at emission, `arrival_energy_eV`, `optical_depth` and `survival`.

    Examples
    --------
    >>> light, heavy = ({"physics": {"lightest_mass": mass}} for mass in (0, 0.1))
    >>> rows = nucascade.survival([light, heavy], states=3, redshifts=3, energies="100 ZeV")
    >>> rows["survival"].round(2).to_list()
    [0.74, 0.92]
    """
    choices = Curves.of(particles, channels, each_channel, states, targets)
    default_eV = choices.range_eV(as_flag(at_earth, "at_earth"))
    energy_eV = energy_grid_eV(energies, energy_range, points_per_decade, default_eV)
    if redshifts is None:
        redshifts = 10 if "neutrino" in choices.channels else 0.1
    tables = neutrinos.survival_table, others.survival_table
    return choices.table(config, *tables, energy_eV, as_redshifts(redshifts), at_earth=at_earth)


def optical_depth(
    energy: Any,
    redshift: float,
    config: OneConfig | None = None,
    *,
    particle: str = "neutrino",
    state: str | int | None = None,
    at_earth: bool = False,
) -> Floats:
    """τ from one redshift to Earth, as an array: the column of `survival` for one curve.

    Parameters
    ----------
    energy
        At emission: numbers in eV, texts with a unit or an astropy quantity, in any shape.
    redshift
        Of the source.
    config
        A `Config`, a dictionary of sections or a file. By default the default physics.
    particle
        "neutrino", "photon", "electron", "proton" or "neutron".
    state
        A neutrino's mass state 1, 2, 3 or flavour "e", "mu", "tau". A neutrino needs one.
    at_earth
        The energies given are those on arrival.

    Returns
    -------
    numpy.ndarray
        τ, in the shape of `energy`. The chance to arrive untouched is exp(−τ).

    Examples
    --------
    >>> energies = ["0.1 TeV", "1 TeV"]
    >>> nucascade.optical_depth(energies, 0.1, particle="photon", at_earth=True).round(3)
    array([0.021, 0.999])
    """
    if one_of(particle, RANGES_EV, "particle") == "neutrino" and not isinstance(state, str | int):
        raise InputError("a neutrino needs one `state`: 1, 2, 3, 'e', 'mu' or 'tau'")
    energy_eV = as_eV(energy)
    rows = survival(
        as_physics(config),
        particles=particle,
        states=() if state is None else state,
        redshifts=parse_number(redshift),
        energies=energy_eV,
        at_earth=at_earth,
    )
    places = np.searchsorted(np.unique(energy_eV), energy_eV)
    return np.asarray(rows["optical_depth"].to_numpy()[places])
