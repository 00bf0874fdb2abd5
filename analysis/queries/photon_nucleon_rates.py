"""Tables of rates and survival for photons, electrons, protons and neutrons."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from nucascade.analysis.queries.neutrino_rates import (
    check_emission,
    hubble_per_Mpc,
)
from nucascade.physics.arrays import Floats
from nucascade.physics.backgrounds.photon_fields import PHOTON_FIELDS, photon_fields
from nucascade.physics.constants import ENERGY_LIMIT_EV, MPC_CM
from nucascade.physics.electromagnetic import rates as electromagnetic
from nucascade.physics.electromagnetic.lattice import ELECTRON, PHOTON, Lattice
from nucascade.physics.electromagnetic.medium import LOWEST_ENERGY_EV, CascadeMedium
from nucascade.physics.electromagnetic.processes import NAMES, ON_GAS, ON_PHOTONS, SYNCHROTRON
from nucascade.physics.errors import InputError
from nucascade.physics.final_states.neutron import NEUTRON, PROTON, decay_depth
from nucascade.physics.nucleons import rates as nucleons
from nucascade.physics.nucleons.paths import Paths, tabulate_paths

_PROCESSES = {process.name: process for process in (*ON_PHOTONS, *ON_GAS, SYNCHROTRON)}
_SPECIES = {"photon": PHOTON, "electron": ELECTRON}
_NUCLEONS = {"proton": PROTON, "neutron": NEUTRON}
CHANNELS_OF = {
    **{
        particle: tuple(name for name, each in _PROCESSES.items() if each.parent == species)
        for particle, species in _SPECIES.items()
    },
    "proton": ("photopion", "pair_loss"),
    "neutron": ("photopion", "neutron_decay"),
}
TARGETS_OF = dict.fromkeys(CHANNELS_OF, ("all", *PHOTON_FIELDS))
TARGETS_OF["photon"] += ("gas",)

# These are continuous, so their rate is one of −dlnE/dl and is never added to another.
_LOSSES = ("pair_loss", "synchrotron")
_ON_GAS = tuple(process.name for process in ON_GAS)
_WITHOUT_TARGET = ("neutron_decay", "synchrotron")
_ENERGIES_AT_ONCE = 2000


@dataclass(frozen=True)
class Choice:
    """A particle, and the channels and targets that each get a curve. All names are known."""

    particle: str
    channels: Sequence[str]
    targets: Sequence[str]
    each_channel: bool
    radio_history: str


@dataclass(frozen=True)
class _Curve:
    labels: dict[str, str]
    medium: CascadeMedium
    channels: tuple[str, ...]


def rate_table(
    medium: CascadeMedium, choice: Choice, energy_eV: Floats, redshifts: Sequence[float]
) -> pl.DataFrame:
    """Rates per proper Mpc at z. `quantity` tells interactions from continuous losses."""
    _check_lowest(energy_eV.min(), "")
    batches = np.split(energy_eV, range(_ENERGIES_AT_ONCE, len(energy_eV), _ENERGIES_AT_ONCE))
    tables = []
    for curve, z in itertools.product(_curves(medium, choice, True), dict.fromkeys(redshifts)):
        per_cm = np.zeros_like(energy_eV)
        for channel in curve.channels:
            found = [_rate_per_cm(choice.particle, channel, curve.medium, e, z) for e in batches]
            per_cm += np.concatenate(found)
        columns = {
            "quantity": "energy loss" if curve.labels["channel"] in _LOSSES else "interaction",
            "z": float(z),
            "energy_eV": energy_eV,
            "rate_per_Mpc": per_cm * MPC_CM,
            "hubble_per_Mpc": hubble_per_Mpc(medium.cosmology, z),
        }
        tables.append(pl.DataFrame({**curve.labels, **columns}))
    return pl.concat(tables)


def survival_table(
    medium: CascadeMedium,
    choice: Choice,
    energy_eV: Floats,
    redshifts: Sequence[float],
    *,
    at_earth: bool = False,
) -> pl.DataFrame:
    """The chance to come from z untouched. A proton that only loses pairs counts as untouched."""
    check_emission(energy_eV, redshifts, at_earth)
    _check_lowest(energy_eV.min() / (1 if at_earth else 1 + max(redshifts)), " at Earth")
    if "pair_loss" in choice.channels:
        raise InputError("pair_loss stops no proton: it shows in the energy on arrival")
    redshifts, tables = list(dict.fromkeys(redshifts)), []
    travel = _nucleon_ways if choice.particle in _NUCLEONS else _electromagnetic_ways
    for curve in _curves(medium, choice, False):
        ways = travel(choice.particle, curve, energy_eV, redshifts, at_earth)
        for z, (emitted_eV, arrival_eV, depth) in zip(redshifts, ways, strict=True):
            columns = {
                "z": float(z),
                "energy_eV": emitted_eV,
                "arrival_energy_eV": arrival_eV,
                "optical_depth": depth,
                "survival": np.exp(-depth),
            }
            tables.append(pl.DataFrame({**curve.labels, **columns}, nan_to_null=True))
    return pl.concat(tables)


def _curves(medium: CascadeMedium, choice: Choice, losses_apart: bool) -> Iterator[_Curve]:
    for target in choice.targets or ["all"]:
        narrowed, acting = medium, list(CHANNELS_OF[choice.particle])
        if target != "all":
            fields = () if target == "gas" else photon_fields([target], choice.radio_history)
            narrowed = replace(medium, fields=fields)
            acting = [c for c in acting if (c in _ON_GAS) == (target == "gas")]
            acting = [c for c in acting if c not in _WITHOUT_TARGET]
        summed = [c for c in acting if medium.magnetic_field_G or c != "synchrotron"]
        if not losses_apart:
            summed = [c for c in summed if c != "pair_loss"]
        apart = [c for c in summed if choice.each_channel or (losses_apart and c in _LOSSES)]
        sums: dict[str, list[str]] = {}
        for name in choice.channels or ["all"]:
            if name != "all":
                sums[name] = [name] * (name in acting)
                continue
            if not choice.each_channel:
                sums[name] = [c for c in summed if c not in apart]
            sums |= {c: [c] for c in apart}
        for name, channels in sums.items():
            labels = {"particle": choice.particle, "channel": name, "target": target}
            yield _Curve(labels, narrowed, tuple(channels))


def _rate_per_cm(
    particle: str, channel: str, medium: CascadeMedium, energy_eV: Floats, z: float
) -> Floats:
    if channel == "photopion":
        return nucleons.photopion_rate_per_cm(_NUCLEONS[particle], energy_eV, z, medium.fields)
    if channel == "pair_loss":
        return nucleons.pair_loss_rate_per_cm(energy_eV, z, medium.fields)
    if channel == "neutron_decay":
        return nucleons.decay_rate_per_cm(energy_eV)
    if channel == "synchrotron":
        return electromagnetic.synchrotron_loss_per_cm(medium, energy_eV, z)
    if channel in _ON_GAS:
        return electromagnetic.rate_on_gas_per_cm(_PROCESSES[channel], medium, energy_eV, z)
    return electromagnetic.rate_on_fields_per_cm(_PROCESSES[channel], medium.fields, energy_eV, z)


def _electromagnetic_ways(
    particle: str, curve: _Curve, energy_eV: Floats, redshifts: Sequence[float], at_earth: bool
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """For each redshift: the energy at emission, that on arrival, and the optical depth."""
    ends, usual = np.log1p(redshifts), Lattice(refinement=2).log_stretch
    steps = np.unique(np.concatenate([usual[:1], usual[usual < ends.max()], ends[ends > 0]]))
    without = frozenset(NAMES).difference(curve.channels)
    medium = (
        replace(curve.medium, magnetic_field_G=0.0) if "synchrotron" in without else curve.medium
    )
    log_depths = np.log(electromagnetic.tabulate_depths(medium, steps, without)[_SPECIES[particle]])
    nodes = np.log(electromagnetic.DEPTH_ENERGIES_EV)
    for z, row in zip(redshifts, log_depths[np.searchsorted(steps, ends)], strict=True):
        arrival_eV = energy_eV if at_earth else energy_eV / (1 + z)
        depth = np.exp(np.interp(np.log(arrival_eV), nodes, row))
        emitted_eV = energy_eV * (1 + z) if at_earth else energy_eV
        yield emitted_eV, arrival_eV, np.where((depth > 1e-50) & (z > 0), depth, 0)


def _nucleon_ways(
    particle: str, curve: _Curve, energy_eV: Floats, redshifts: Sequence[float], at_earth: bool
) -> Iterator[tuple[Floats, Floats, Floats]]:
    cosmology, pdg = curve.medium.cosmology, np.full(len(energy_eV), _NUCLEONS[particle])
    paths = tabulate_paths(cosmology, curve.medium.fields, max(redshifts))
    for z in redshifts:
        start, x_eV = np.full(len(pdg), float(z)), energy_eV / (1 if at_earth else 1 + z)
        if at_earth and particle == "proton":
            x_eV = _before_pair_loss_eV(paths, energy_eV, start)
        flights = paths.fly(pdg, np.nan_to_num(x_eV, nan=1.0), start)
        depth = flights.depth * ("photopion" in curve.channels)
        if "neutron_decay" in curve.channels:
            depth += decay_depth(x_eV, start, cosmology)
        if at_earth:
            yield x_eV * (1 + z), energy_eV, np.where(np.isnan(x_eV), np.inf, depth)
        else:
            yield energy_eV, x_eV * np.exp(-flights.loss), depth


def _before_pair_loss_eV(paths: Paths, arrival_eV: Floats, z: Floats) -> Floats:
    """E/(1+z) of the protons that arrive with these energies; NaN if it is past the limit."""
    pdg, highest = np.full(len(z), PROTON), np.log(ENERGY_LIMIT_EV / (1 + z))
    low, high = (wanted := np.log(arrival_eV)), highest
    for _ in range(40):
        middle = (low + high) / 2
        short = middle - paths.fly(pdg, np.exp(middle), z).loss < wanted
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.where((high == highest) & (low - wanted > 1e-6), np.nan, np.exp(low))


def _check_lowest(energy_eV: float, where: str) -> None:
    if energy_eV < LOWEST_ENERGY_EV * (1 - 1e-9):
        raise InputError(
            f"photons, electrons and nucleons are followed from 1 MeV{where}, not {energy_eV:g} eV"
        )
