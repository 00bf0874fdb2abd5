"""All that a black hole's particles end as, once they have showered and decayed.

Quarks and gluons leave as jets above their effective masses, and pions are emitted in their place
beneath the QCD scale (MacGibbon and Webber's picture). Each mass is a sharp threshold.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.integrate import cumulative_trapezoid

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import GEV, GRAM_EV
from nucascade.physics.sources.black_holes.hawking import (
    EMITTED,
    SPINS,
    graviton_loss_g_s,
    primary_emission,
    temperature_eV,
)
from nucascade.physics.sources.showers.grid import DEPTH, STEP, Final, energy_GeV, level_of
from nucascade.physics.sources.showers.histories import HistoryTable, WeakScaleHistories
from nucascade.physics.sources.showers.light_decays import (
    CHARGED_PION_MASS_GEV,
    NEUTRAL_PION_MASS_GEV,
)
from nucascade.physics.sources.showers.table import MIXTURES, PARTICLES, Ends, ShowerTable
from nucascade.physics.sources.showers.weak_scale import (
    NUCLEON_MASS_GEV,
    NUCLEONS,
    QCD_SCALE_GEV,
    WeakScale,
)

_MASS_GEV = np.array([EMITTED[name].mass_GeV for name in PARTICLES])
_STATES = np.array(
    [[EMITTED[name].states * (EMITTED[name].spin == spin) for name in PARTICLES] for spin in SPINS]
)
_PIONS = ((CHARGED_PION_MASS_GEV, 2, 0.0), (NEUTRAL_PION_MASS_GEV, 1, 1.0))
# From here down only photons and neutrinos are emitted.
_LAST_LEVEL = int(level_of(EMITTED["e"].mass_GeV)) + 1
_BLOCK = 32
HISTORY_STRIDE = 3


@dataclass(frozen=True, eq=False)
class HoleShowers:
    """Turns the emission of one state of each spin into that of stable particles."""

    below_weak_scale: Floats  # of `tabulate_below_weak_scale`
    table: ShowerTable | HistoryTable
    stride: int = 1  # in levels

    def secondaries(self, primaries: Floats, levels: range, kept: int) -> Floats:
        """Particles per ln E as [final, case, energy], at the first `kept` of these levels.

        `primaries` is the number per ln E of one state as [spin, case, energy], at all of them.
        The levels fall, so that the energies rise.
        """
        finals = self.below_weak_scale.shape[2]
        energies = np.zeros((primaries.shape[1], finals, kept))
        energy_eV = GEV * energy_GeV(levels)
        for start in range(0, len(levels), _BLOCK):
            block = slice(start, start + _BLOCK)
            filled = min(block.stop, kept)
            shares = np.zeros((len(SPINS), len(levels[block]), finals, filled))
            for row, level in enumerate(levels[block]):
                below = self.shares(level, start + row + 1)[..., ::-1][..., :filled]
                shares[:, row, :, : below.shape[-1]] = below
            emitted = primaries[..., block] * energy_eV[block]
            energies[..., :filled] += np.tensordot(emitted, shares, ([0, 2], [0, 1]))
        energies[:, NUCLEONS, energy_eV[:kept] < NUCLEON_MASS_GEV * GEV] = 0
        return np.asarray(energies.swapaxes(0, 1) / energy_eV[:kept])

    def shares(self, level: int, nodes: int) -> Floats:
        """Shares [spin, final, node] at one energy, summed over the states that it can make."""
        if level < 0:
            found = self.table.at(float(energy_GeV(level)), _states(level))
            return _on_even_nodes(*found, self.table.logs, nodes)
        shares = self.below_weak_scale[min(level, _LAST_LEVEL) // self.stride, ..., :nodes]
        return np.pad(shares, ((0, 0), (0, 0), (0, max(nodes - DEPTH, 0))))


def tabulate_below_weak_scale(
    tallies: Sequence[Floats], polarisation: bool, *, histories: bool = False
) -> list[Floats]:
    """Shares [level, spin, final or history, node], from PYTHIA's tallies."""
    weak = (WeakScaleHistories if histories else WeakScale)(tallies, polarisation=polarisation)
    ends, levels = Ends(weak), range(0, _LAST_LEVEL + 1, HISTORY_STRIDE if histories else 1)
    shares = np.empty((len(levels), len(SPINS), *weak.stable(Final.PHOTON).shape), np.float32)
    for level, by_spin in zip(levels, shares, strict=True):
        by_spin[:] = np.maximum(
            np.tensordot(_states(level) @ MIXTURES, ends.of_energy(level), 1), 0
        )
        for mass_GeV, count, neutral in _PIONS:
            if level_of(QCD_SCALE_GEV) < level < level_of(mass_GeV):
                by_spin[SPINS.index(0)] += count * weak.pion(level, neutral)
    return [shares]  # type: ignore[list-item]


def _states(level: int) -> Floats:
    """The number of states [spin, particle] that can be emitted with this level's energy."""
    return np.asarray(_STATES * (energy_GeV(level) > _MASS_GEV), dtype=float)


def radiated_g_s(mass_g: Floats) -> Floats:
    """−dM/dt as the power of these very particles and the graviton, so that energy is conserved."""
    return np.asarray(np.interp(np.log(mass_g), *_loss_times_mass_squared()) / mass_g**2)


def power_eV_s(mass_g: Floats, below_eV: float = np.inf, *, only_neutrinos: bool = False) -> Floats:
    """What one hole emits in particles under this energy, before they shower or decay."""
    temperature = temperature_eV(mass_g)
    emitted = [each for name, each in EMITTED.items() if name[:2] == "nu" or not only_neutrinos]
    bands = [(each.spin, each.states, each.mass_GeV, np.inf) for each in emitted]
    pions = () if only_neutrinos else _PIONS
    bands += [(0, count, mass_GeV, QCD_SCALE_GEV) for mass_GeV, count, _ in pions]
    x = np.linspace(1e-6, 50, 2501)
    below = {s: cumulative_trapezoid(x * primary_emission(x, s), x, initial=0) for s in SPINS}
    power = sum(
        states * sign * np.interp(min(edge_GeV * GEV, below_eV) / temperature, x, below[spin])
        for spin, states, *edges in bands
        for sign, edge_GeV in zip((-1, 1), edges, strict=True)
    )
    return np.asarray(power * temperature**2)


@cache
def _loss_times_mass_squared() -> tuple[Floats, Floats]:
    """Against ln M, over the masses in which it changes."""
    mass_g = np.geomspace(1e7, 1e20, 3000)
    loss_g_s = power_eV_s(mass_g) / GRAM_EV + graviton_loss_g_s(mass_g)
    return np.log(mass_g), loss_g_s * mass_g**2


def _on_even_nodes(continuum: Floats, lines: Floats, logs: Floats, nodes: int) -> Floats:
    place = np.interp(STEP * np.arange(nodes), logs, np.arange(len(logs)))
    left = np.minimum(place.astype(int), len(logs) - 2)
    part = place - left
    shares = STEP * ((1 - part) * continuum[..., left] + part * continuum[..., left + 1])
    shares[..., 0] = shares[..., 0] / 2 + lines
    return np.asarray(shares)
