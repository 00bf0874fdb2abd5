"""Tables of a neutrino's cross sections, rates and survival, which need no run."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import polars as pl
from scipy.special import logsumexp

from nucascade.physics.arrays import Floats
from nucascade.physics.backgrounds.photon_fields import PHOTON_FIELDS, photon_fields
from nucascade.physics.constants import (
    ENERGY_LIMIT_EV,
    MPC_CM,
    SPEED_OF_LIGHT_CM_S,
)
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.errors import InputError
from nucascade.physics.names import one_of
from nucascade.physics.neutrinos.medium import Encounter, Medium, list_encounters
from nucascade.physics.neutrinos.optical_depth import tabulate_optical_depth
from nucascade.physics.neutrinos.rates import Rates
from nucascade.physics.neutrinos.scattering.channels import (
    CHANNELS,
    GROUPS,
    Reaction,
    channel_group,
    reactions,
)
from nucascade.physics.neutrinos.scattering.corrections import NLO_LIMIT_EV, nlo_ratio

MASS_STATES = ("nu_1", "nu_2", "nu_3")
FLAVOURS = ("nu_e", "nu_mu", "nu_tau")
TARGETS = ("all", *MASS_STATES, *PHOTON_FIELDS)
# From where the NLO ratio holds: for νν̄, only well above the Z peak.
_NLO_FROM_EV = {"nunu": 0.0, "nunu_elastic": 0.0, "nunubar_elastic": 1e12}


@dataclass(frozen=True)
class ChannelSum:
    """The reactions that one curve sums: those of `names`, or only their channel `only`."""

    names: tuple[str, ...]
    only: str | None = None

    @property
    def name(self) -> str:
        return self.only or "+".join(self.names) or "none"

    def holds(self, reaction: Reaction) -> bool:
        return self.only in (None, reaction.channel)


def channel_sums(
    medium: Medium, names: Sequence[str] = (), *, each_channel: bool = False
) -> list[ChannelSum]:
    """A sum for each name, or one for the medium's channels; or a sum for each channel in them."""
    chosen = tuple(dict.fromkeys(one_of(name, (*GROUPS, *CHANNELS), "channel") for name in names))
    if each_channel and (pooled := chosen or medium.channels):
        present = dict.fromkeys(each.channel for each in reactions(pooled, medium.mixing.overlap))
        return [ChannelSum(pooled, channel) for channel in present]
    return [ChannelSum((name,)) for name in chosen] or [ChannelSum(medium.channels)]


def cross_section_table(
    medium: Medium,
    sums: Sequence[ChannelSum],
    sqrt_s_eV: Floats,
    *,
    states: Sequence[str] = (),
    targets: Sequence[str] = (),
) -> pl.DataFrame:
    """Parton-level σ in cm², for mass states or for flavours.

    Without `targets`, a neutrino meets one of its own state. A sum over several kinds of target
    is split into its groups, since their densities differ.
    """
    tables = []
    for channels, state in itertools.product(sums, _states(states or MASS_STATES[:1])):
        basis = FLAVOURS if state in FLAVOURS else MASS_STATES
        overlap = np.eye(3) if state in FLAVOURS else medium.mixing.overlap
        others = dict(enumerate(basis, start=1)) | {0: "photon"}
        wanted = _states(targets or [state])
        if not set(wanted) <= set(basis):
            raise InputError("the state and its target must both be mass states or both flavours")
        for name, group in _by_group(channels, overlap, medium.off_shell_w):
            for target in ["photon"] if group[0].target == "photon" else wanted:
                sigma_cm2 = np.zeros_like(sqrt_s_eV)
                for reaction in group:
                    if (others[reaction.state], others[reaction.target_state]) == (state, target):
                        sigma_cm2 += reaction.factor * reaction.process.total(sqrt_s_eV)
                labels = {"channel": name, "state": state, "target": target}
                tables.append(
                    pl.DataFrame(labels | {"sqrt_s_eV": sqrt_s_eV, "sigma_cm2": sigma_cm2})
                )
    if not tables:
        raise InputError("no channel is switched on: name one")
    return pl.concat(tables)


def with_nlo_ratio(rows: pl.DataFrame) -> pl.DataFrame:
    """Add NLO/LO to a `cross_section_table`: null but for elastic scattering, where it is known."""
    if not rows["channel"].is_in(list(_NLO_FROM_EV)).any():
        raise InputError(
            "the NLO ratio is known for nunu_elastic and nunubar_elastic only: name one of them"
        )
    least_eV = pl.col("channel").replace_strict(_NLO_FROM_EV, default=None)
    ratio = pl.Series(nlo_ratio(np.minimum(rows["sqrt_s_eV"].to_numpy(), NLO_LIMIT_EV)))
    known = pl.col("sqrt_s_eV").is_between(least_eV, NLO_LIMIT_EV * (1 + 1e-9))
    return rows.with_columns(nlo_ratio=pl.when(known).then(ratio))


def rate_table(
    medium: Medium,
    sums: Sequence[ChannelSum],
    energy_eV: Floats,
    redshifts: Sequence[float],
    *,
    states: Sequence[str] = (),
    targets: Sequence[str] = (),
    radio_history: str = "fading",
) -> pl.DataFrame:
    """Inverse mean free paths per proper Mpc, at the energy that the neutrino has at z.

    `hubble_per_Mpc` is H(z)/c. A flavour's rate is the mean of the mass states' with |U|².
    """
    weights, tables = _state_weights(medium, states), []
    for labels, encounters in _each_choice(medium, sums, targets, radio_history):
        rates = Rates(encounters)
        per_Mpc = {z: rates.per_cm(energy_eV, z) * MPC_CM for z in redshifts}
        for (state, weight), z in itertools.product(weights.items(), per_Mpc):
            by_state = per_Mpc[z]
            columns = {
                "energy_eV": energy_eV,
                "rate_per_Mpc": by_state.mean(0) if medium.flavour_averaged else weight @ by_state,
                "hubble_per_Mpc": hubble_per_Mpc(medium.cosmology, z),
            }
            tables.append(pl.DataFrame(labels | {"state": state, "z": float(z)} | columns))
    return pl.concat(tables)


def survival_table(
    medium: Medium,
    sums: Sequence[ChannelSum],
    energy_eV: Floats,
    redshifts: Sequence[float],
    *,
    states: Sequence[str] = (),
    targets: Sequence[str] = (),
    radio_history: str = "fading",
    at_earth: bool = False,
) -> pl.DataFrame:
    """The chance to come from z without interacting, and the optical depth, which is −ln of it.

    `energy_eV` is that at emission, or with `at_earth` that on arrival. A flavour's chance is
    the mean of the mass states' with |U|².
    """
    check_emission(energy_eV, redshifts, at_earth)
    weights, tables = _state_weights(medium, states), []
    for labels, encounters in _each_choice(medium, sums, targets, radio_history):
        table = tabulate_optical_depth(medium, encounters, max(redshifts))
        for (state, weight), z in itertools.product(weights.items(), dict.fromkeys(redshifts)):
            arrival_eV = energy_eV if at_earth else energy_eV / (1 + z)
            depth = _mean_depth(table(np.array([[1], [2], [3]]), arrival_eV, z), weight)
            columns = {
                "energy_eV": energy_eV * (1 + z) if at_earth else energy_eV,
                "arrival_energy_eV": arrival_eV,
                "optical_depth": depth,
                "survival": np.exp(-depth),
            }
            tables.append(pl.DataFrame(labels | {"state": state, "z": float(z)} | columns))
    return pl.concat(tables)


def log_grid(low: float, high: float, per_decade: float) -> Floats:
    """Points even in log E, with both ends and at least `per_decade` in each decade."""
    if not 0 < low < high:
        raise InputError(f"a range needs 0 < LOW < HIGH, not {low:g} to {high:g} eV")
    steps = math.ceil((math.log10(high) - math.log10(low)) * per_decade * (1 - 1e-12))
    return np.geomspace(low, high, max(steps, 1) + 1)


def _states(given: Sequence[str]) -> list[str]:
    known = (*MASS_STATES, *FLAVOURS)
    return list(dict.fromkeys(one_of(spelt_out(name), known, "state") for name in given))


def spelt_out(name: str) -> str:
    """`1` and `nu1` stand for `nu_1`, and `mu` and `numu` for `nu_mu`."""
    full = "nu_" + name.lower().removeprefix("nu")
    return full if full in (*MASS_STATES, *FLAVOURS) else name


def _state_weights(medium: Medium, given: Sequence[str]) -> dict[str, Floats]:
    """The share of each mass state in each state asked for."""
    shares = dict(zip(MASS_STATES + FLAVOURS, [*np.eye(3), *medium.mixing.overlap], strict=True))
    return {state: shares[state] for state in _states(given or MASS_STATES)}


def _mean_depth(depths: Floats, weight: Floats) -> Floats:
    """−ln Σ weight · exp(−τ), accurate for tiny and for huge τ."""
    shallow = -np.log1p(weight @ np.expm1(-np.minimum(depths, 1)))
    deep = -logsumexp(-depths, axis=0, b=weight[:, None])
    return np.abs(np.where(depths[weight > 0].max(axis=0) < 1, shallow, deep))


def _by_group(
    channels: ChannelSum, overlap: Floats, off_shell_w: bool
) -> Iterator[tuple[str, list[Reaction]]]:
    groups: dict[str, list[Reaction]] = {}
    for reaction in filter(
        channels.holds, reactions(channels.names, overlap, off_shell_w=off_shell_w)
    ):
        groups.setdefault(channel_group(reaction.channel), []).append(reaction)
    for group, members in groups.items():
        inside = [name for name in channels.names if _group_of(name) == group]
        yield channels.only or "+".join(inside) or group, members


def _group_of(name: str) -> str:
    if name in CHANNELS:
        return channel_group(name)
    return "nunubar" if name == "z-resonance" else name


def _each_choice(
    medium: Medium, sums: Sequence[ChannelSum], targets: Sequence[str], radio_history: str
) -> Iterator[tuple[dict[str, Any], list[Encounter]]]:
    """For each sum of channels and each target: their names, and what is left to meet."""
    chosen = dict.fromkeys(one_of(spelt_out(name), TARGETS, "target") for name in targets)
    encounters_in = cache(list_encounters)
    for channels, target in itertools.product(sums, chosen or ["all"]):
        fields = medium.photon_fields
        if target in PHOTON_FIELDS:
            fields = photon_fields([target], radio_history)
        narrowed = replace(medium, channels=channels.names, photon_fields=fields)
        target_state = MASS_STATES.index(target) + 1 if target in MASS_STATES else 0
        kept = np.array(
            [
                channels.holds(each) and (target == "all" or each.target_state == target_state)
                for each in narrowed.reactions
            ]
        )
        encounters = [
            replace(each, sigma_cm2=each.sigma_cm2 * rows[:, None])
            for each in encounters_in(narrowed)
            if (rows := kept[list(each.reaction_numbers)]).any()
        ]
        yield {"channel": channels.name, "target": target}, encounters


def check_emission(energy_eV: Floats, redshifts: Sequence[float], at_earth: bool) -> None:
    highest_eV = energy_eV.max() * (1 + max(redshifts) if at_earth else 1)
    if highest_eV > ENERGY_LIMIT_EV * (1 + 1e-9):
        raise InputError(
            f"{highest_eV:g} eV at emission is past the limit of {ENERGY_LIMIT_EV:g} eV"
        )


def hubble_per_Mpc(cosmology: Cosmology, z: float) -> float:
    return float(cosmology.hubble_rate_per_s(z)) / SPEED_OF_LIGHT_CM_S * MPC_CM
