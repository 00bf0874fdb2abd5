"""Decays of polarised muons and bosons. Only the helicity along the line of sight moves energy.

A muon's polarisation P is the mean helicity of a μ⁻, and minus that of a μ⁺.
"""

import numpy as np
from numpy.typing import ArrayLike

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.caching.machine_code import compiled
from nucascade.physics.final_states.forest import NO_EVENT, Forest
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
UNIFORMS_A_MUON = 6


def muon_polarisation(share: ArrayLike, parent_mass_eV: ArrayLike) -> Floats:
    """P of the muon that takes this share of a meson's energy in a two-body decay."""
    return np.asarray(_from_two_bodies.py_func(np.asarray(share), np.asarray(parent_mass_eV)))  # type: ignore[attr-defined]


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
def muon_shares(
    polarisation: Floats, choice: Floats, split: Floats, a: Floats, b: Floats, c: Floats, d: Floats
) -> tuple[Floats, Floats, Floats]:
    """ν_e has Beta(2, 3) if P = 1 and Beta(1, 4) if P = −1: the second and first of four draws."""
    one, other = np.minimum(a, b), np.minimum(c, d)
    first = np.minimum(one, other)
    second = np.minimum(np.maximum(one, other), np.minimum(np.maximum(a, b), np.maximum(c, d)))
    share = np.maximum(first + (2 * choice < 1 + polarisation) * (second - first), 1e-17)
    split = np.maximum(split, 1e-17)
    return (1 - share) * split, (1 - share) * (1 - split), share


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
    places, polarisation = _find_muons(forest, trees, fractions, root_polarisation)
    _redraw(fractions, places, polarisation, rng.random((len(places), UNIFORMS_A_MUON)))


@compiled
def _find_muons(
    forest: Forest, trees: Ints, fractions: Floats, root_polarisation: Floats
) -> tuple[Ints, Floats]:
    """For each muon, the places in `fractions` of itself, its e, its ν_μ and its ν_e; and its P."""
    most, found, done = len(fractions) // 4 + 1, 0, 0
    places, polarisation = np.empty((most, 4), np.int32), np.empty(most)
    # By event: what enters it, and where its products stop. A spare place takes NO_EVENT.
    entering, stop = np.empty(len(fractions) + 1, np.int32), np.empty(len(fractions), np.int32)
    muons = np.empty(most, np.int32)
    for index, tree in enumerate(trees):
        particles = slice(forest.particle_starts[tree], forest.particle_starts[tree + 1])
        pdg, birth, end = forest.pdg[particles], forest.birth[particles], forest.end[particles]
        count = 0
        for particle in range(len(pdg)):
            entering[end[particle]], stop[birth[particle]] = particle, particle + 1
            muons[count] = particle
            count += (abs(pdg[particle]) == MUON) & (end[particle] != NO_EVENT)

        for muon in muons[:count]:
            places[found, 0], source = done + muon, birth[muon]
            for product in range(stop[end[muon]] - 3, stop[end[muon]]):
                code = abs(pdg[product])
                column = 1 + (code != _ELECTRON) + (code == _ELECTRON_NEUTRINO)
                places[found, column] = done + product
            polarisation[found] = root_polarisation[index]
            if source:
                parent, weak = entering[source], False
                for sibling in range(stop[source - 1], stop[source]):
                    weak |= abs(pdg[sibling]) == _MUON_NEUTRINO
                polarisation[found] = _from_decay(
                    abs(pdg[parent]),
                    weak,
                    stop[source] - stop[source - 1],
                    fractions[done + muon] / fractions[done + parent],
                    forest.momentum_eV[particles.start + parent, 3],
                )
            found += 1
        done += len(pdg)
    return places[:found], polarisation[:found]


@compiled
def _from_decay(parent: int, weak: bool, products: int, share: float, mass_eV: float) -> float:
    """P of a muon that a decay makes, which is `weak` if it makes a ν_μ too."""
    if not weak:
        return FROM_Z if parent == Z_BOSON else 0.0
    if parent in (TAU, W_BOSON):
        return LEFT_HANDED
    if products == 2:
        return _from_two_bodies(share, mass_eV)  # type: ignore[arg-type, return-value]
    # Semileptonic: left-handed from charm and bottom, and taken as unpolarised from strangeness.
    return LEFT_HANDED if max(parent // 100 % 10, parent // 1000 % 10) > 3 else 0.0


@compiled
def _redraw(fractions: Floats, places: Ints, polarisation: Floats, uniform: Floats) -> None:
    for muon in range(len(places)):
        u, whole = uniform[muon], fractions[places[muon, 0]]
        shares = muon_shares(polarisation[muon], u[0], u[1], u[2], u[3], u[4], u[5])
        for product in range(3):
            fractions[places[muon, 1 + product]] = whole * shares[product]
