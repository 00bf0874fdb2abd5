"""Decays of polarised muons and bosons. Only the helicity along the line of sight moves energy.

A muon's polarisation P is the mean helicity of a μ⁻, and minus that of a μ⁺.
"""

import numpy as np
from numpy.typing import ArrayLike

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.caching.machine_code import compiled
from nucascade.physics.final_states.forest import Forest
from nucascade.physics.final_states.les_houches import (
    MUON,
    TAU,
    W_BOSON,
    Z_BOSON,
    HardProcesses,
)
from nucascade.physics.neutrinos.scattering.electroweak import LEPTONS
from nucascade.physics.neutrinos.scattering.process import Angle

LEFT_HANDED = -1
_MUON_MASS_EV = LEPTONS["mu"].mass_eV
_LEFT, _RIGHT = abs(LEPTONS["mu"].g_left) ** 2, abs(LEPTONS["mu"].g_right) ** 2
# The P of the muons of an unpolarised Z.
FROM_Z = (_RIGHT - _LEFT) / (_RIGHT + _LEFT)
_ELECTRON, _ELECTRON_NEUTRINO, _MUON_NEUTRINO = 11, 12, 14
_UNIFORMS_A_MUON = 6


def muon_polarisation(share: ArrayLike, parent_mass_eV: ArrayLike) -> Floats:
    """P of the muon that takes this share of a meson's energy in a two-body decay."""
    return np.asarray(_from_two_bodies.py_func(np.asarray(share), np.asarray(parent_mass_eV)))  # type: ignore[attr-defined]


def draw_muon_shares(polarisation: Floats, rng: np.random.Generator) -> Floats:
    """The shares of each muon's energy, as [muon, (e, ν_μ, ν_e)], for a massless electron."""
    uniform = rng.random((_UNIFORMS_A_MUON, len(polarisation)))
    return np.column_stack(_muon_shares.py_func(polarisation, *uniform))  # type: ignore[attr-defined]


def draw_fermion_share(
    boson_helicity: ArrayLike, fermion_helicity: ArrayLike, rng: np.random.Generator
) -> Floats:
    """The share of a W or Z that the fermion takes, and not the antifermion."""
    alike = np.multiply(boson_helicity, fermion_helicity)
    return np.asarray(rng.beta(2 + alike, 2 - alike))


def w_helicity_shares(processes: HardProcesses, angle: Angle) -> Floats:
    """In νγ → W⁺ℓ⁻, the chances of the helicities −, 0 and +, neglecting the lepton's mass."""
    (w_mass_eV, lepton_mass_eV), momentum_eV = processes.masses_eV.T, processes.momentum_eV
    least_eV = lepton_mass_eV**2 / (np.hypot(momentum_eV, lepton_mass_eV) + momentum_eV)
    lepton_share = (least_eV + 2 * momentum_eV * angle.forward) / processes.sqrt_s_eV
    k2, d = momentum_eV**2 * angle.sin_squared, lepton_share * w_mass_eV**2
    transverse = k2**2 + d**2
    shares = np.column_stack([transverse, 4 * lepton_share * k2 * d, lepton_share**2 * transverse])
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def draw_w_helicity(processes: HardProcesses, angle: Angle, rng: np.random.Generator) -> Ints:
    """The helicity of the W of νγ. That of an antineutrino's W⁻ is mirrored."""
    running = np.cumsum(w_helicity_shares(processes, angle), axis=1)[:, :2]
    helicity = (running < rng.random((len(running), 1))).sum(axis=1) - 1
    return np.asarray(helicity * np.sign(processes.pdg[:, 0]))


@compiled
def _from_two_bodies(share: Floats, parent_mass_eV: Floats) -> Floats:
    r = (_MUON_MASS_EV / parent_mass_eV) ** 2
    return np.minimum(np.maximum((1 + r - 2 * r / share) / (1 - r), -1.0), 1.0)


@compiled
def _muon_shares(
    polarisation: Floats, choice: Floats, split: Floats, a: Floats, b: Floats, c: Floats, d: Floats
) -> tuple[Floats, Floats, Floats]:
    """ν_e has Beta(2, 3) if P = 1 and Beta(1, 4) if P = −1: the second and first of four draws."""
    one, other = np.minimum(a, b), np.minimum(c, d)
    first = np.minimum(one, other)
    second = np.minimum(np.maximum(one, other), np.minimum(np.maximum(a, b), np.maximum(c, d)))
    share = np.maximum(first + (2 * choice < 1 + polarisation) * (second - first), 1e-17)
    split = np.maximum(split, 1e-17)
    return (1 - share) * split, (1 - share) * (1 - split), share


@compiled
def polarise_muons(
    forest: Forest,
    trees: Ints,
    fractions: Floats,
    root_polarisation: Floats,
    rng: np.random.Generator,
) -> None:
    """Redraw, in `fractions`, the products of every muon of these trees.

    `root_polarisation` is, for each tree, the P of muons among the first products.
    """
    pdg, birth, end = forest.pdg, forest.birth, forest.end
    most_events = 0
    for tree in trees:
        most_events = max(most_events, forest.event_starts[tree + 1] - forest.event_starts[tree])
    # By event: what enters it, and its last product. A spare place takes what NO_EVENT indexes.
    entering, last_product = np.empty(most_events + 1, np.int64), np.empty(most_events, np.int64)
    done = 0
    for index, tree in enumerate(trees):
        first, last = forest.particle_starts[tree], forest.particle_starts[tree + 1]
        shift, done = done - first, done + last - first
        for particle in range(first, last):
            entering[end[particle]], last_product[birth[particle]] = particle, particle

        for event in range(1, forest.event_starts[tree + 1] - forest.event_starts[tree]):
            muon = entering[event]
            if abs(pdg[muon]) != MUON or last_product[event] - last_product[event - 1] != 3:
                continue
            source, polarisation = birth[muon], root_polarisation[index]
            if source:
                parent, weak = entering[source], False
                for sibling in range(last_product[source - 1] + 1, last_product[source] + 1):
                    weak |= abs(pdg[sibling]) == _MUON_NEUTRINO
                code = abs(pdg[parent])
                if not weak:
                    polarisation = FROM_Z if code == Z_BOSON else 0.0
                elif code in (TAU, W_BOSON):
                    polarisation = LEFT_HANDED
                elif last_product[source] - last_product[source - 1] == 2:
                    share = fractions[shift + muon] / fractions[shift + parent]
                    polarisation = _from_two_bodies(share, forest.momentum_eV[parent, 3])
                else:  # semileptonic: left-handed from charm and bottom, else taken as unpolarised
                    heavy = max(code // 100 % 10, code // 1000 % 10) > 3
                    polarisation = LEFT_HANDED if heavy else 0.0

            a, b, c, d = rng.random(), rng.random(), rng.random(), rng.random()
            electron, muon_neutrino, electron_neutrino = _muon_shares(
                polarisation, rng.random(), rng.random(), a, b, c, d
            )
            for product in range(last_product[event] - 2, last_product[event] + 1):
                code = abs(pdg[product])
                share = electron_neutrino if code == _ELECTRON_NEUTRINO else muon_neutrino
                share = electron if code == _ELECTRON else share
                fractions[shift + product] = share * fractions[shift + muon]
