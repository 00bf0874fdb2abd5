"""Pions and muons decaying in flight at any speed, and the photons that a lepton radiates."""

from functools import cache

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import ROUNDED_FINE_STRUCTURE
from nucascade.physics.sources.showers.grid import DEPTH, X_EDGES, Final, energy_GeV
from nucascade.physics.sources.showers.jets import (
    CHARGED_PION,
    LEFT_MUON,
    MUON_MASS_GEV,
    NEUTRAL_PION,
    PAIRS,
    RIGHT_MUON,
    muon_polarisation,
)

CHARGED_PION_MASS_GEV, NEUTRAL_PION_MASS_GEV = 0.13957039, 0.1349768

# Decays are matrices [parent, product] between levels, from the highest that PYTHIA makes to 1 keV.
_TOP_LEVEL = min(pair.level for pair in PAIRS)
_ENERGY_GEV = energy_GeV(np.arange(_TOP_LEVEL, DEPTH))[:, None]
# At rest a line would fall between two edges.
_LEAST_SPEED = 0.02


def decay_pions_and_muons(tally: Floats, level: int, *, polarisation: bool) -> Floats:
    """The shares of a particle at this level, from a tally of it that still has pions and muons."""
    start = level - _TOP_LEVEL
    levels = slice(start, min(start + DEPTH, len(_ENERGY_GEV)))
    rows = tally.copy()
    held = rows[:, : levels.stop - start]
    photons, neutrinos, left, right = (each[levels, levels] for each in _pion_decays())
    held[Final.PHOTON] += held[NEUTRAL_PION] @ photons
    held[Final.NU_MU] += held[CHARGED_PION] @ neutrinos
    held[LEFT_MUON] += held[CHARGED_PION] @ left
    held[RIGHT_MUON] += held[CHARGED_PION] @ right
    if not polarisation:
        held[[LEFT_MUON, RIGHT_MUON]] = held[[LEFT_MUON, RIGHT_MUON]].mean(axis=0)
    for row, helicity in ((LEFT_MUON, -1), (RIGHT_MUON, +1)):
        electron, nu_e = (held[row] @ each[levels, levels] for each in _muon_decay(helicity))
        held[[Final.ELECTRON, Final.NU_MU]] += electron
        held[Final.NU_E] += nu_e
    return rows[: len(Final)]


def radiating_lepton(gamma: float, x_edges: Floats = X_EDGES) -> tuple[Floats, Floats]:
    """The shares that a lepton of a pair keeps, and that it radiates, between falling edges.

    Soft photons are summed to all orders: dN/dx ∝ η (1 − x)^(η − 1) (1 + x²)/2.
    """
    speed = float(_speed(np.array(gamma)))
    logarithm = (1 + speed**2) / speed * np.log(max(gamma, 1) * (1 + speed))
    eta = max(ROUNDED_FINE_STRUCTURE / np.pi * (logarithm - 1), 1e-9)

    def integral(coefficients: tuple[float, ...], lost: Floats) -> Floats:
        return np.asarray(
            sum(c * lost ** (eta + n) / (eta + n) for n, c in enumerate(coefficients))
        )

    energy, whole = (1, -2, 1.5, -0.5), np.array(1.0)
    number = integral((1, -1, 0.5), whole)
    radiated = 1 - integral(energy, whole) / number
    photons_below = (x_edges + (1 - (1 - x_edges) ** 3) / 3) * 3 / 4
    return np.diff(integral(energy, 1 - x_edges)) / number, -np.diff(photons_below) * radiated


def _speed(gamma: Floats) -> Floats:
    return np.asarray(np.sqrt(np.maximum(1 - 1 / gamma**2, _LEAST_SPEED**2)))


def _between_levels(by_node: Floats) -> Floats:
    """From [parent's level, node] to [parent's level, product's level]."""
    size = len(by_node)
    matrix = np.zeros((size, size))
    for parent, row in enumerate(by_node):
        matrix[parent, parent : parent + DEPTH] = row[: size - parent]
    return matrix


def _flat(mean: Floats | float, half_width: Floats) -> tuple[Floats, Floats]:
    """The shares of a product that is spread evenly in x, and its middle x in each node."""
    edges = np.clip(X_EDGES, mean - half_width, mean + half_width)
    return -np.diff(edges**2) / (4 * half_width), (edges[:, 1:] + edges[:, :-1]) / 2


@cache
def _pion_decays() -> list[Floats]:
    """π⁰ to photons, and π± to the neutrino, a left muon and a right muon."""
    photons, _ = _flat(0.5, _speed(_ENERGY_GEV / NEUTRAL_PION_MASS_GEV) / 2)
    mass = np.array(CHARGED_PION_MASS_GEV)
    speed, neutrino_share = _speed(_ENERGY_GEV / mass), (1 - (MUON_MASS_GEV / mass) ** 2) / 2
    neutrinos, _ = _flat(float(neutrino_share), neutrino_share * speed)
    muons, x = _flat(float(1 - neutrino_share), neutrino_share * speed)
    pion_GeV = np.maximum(_ENERGY_GEV, mass)
    helicity = muon_polarisation(x * pion_GeV, pion_GeV, mass)
    products = 2 * photons, neutrinos, muons * (1 - helicity) / 2, muons * (1 + helicity) / 2
    return [_between_levels(each) for each in products]


@cache
def _muon_decay(helicity: int) -> list[Floats]:
    """μ⁻ to the electron, which is as the ν_μ, and to the ν̄_e.

    At rest, with s = 2E/m, these follow s² [3 − 2s + P (1 − 2s) cos θ] and
    s² (1 − s)(1 + P cos θ).
    """
    speed, x = _speed(_ENERGY_GEV / MUON_MASS_GEV), (X_EDGES[1:] + X_EDGES[:-1]) / 2
    low, high = np.minimum(2 * x / (1 + speed), 1), np.minimum(2 * x / (1 - speed), 1)
    electron, nu_e = np.zeros((2, *low.shape))
    for point in (-(3**-0.5), 3**-0.5):  # two of Gauss's points are exact here
        s = (high + low + point * (high - low)) / 2
        tilt = helicity * (2 * x / s - 1) / speed
        electron += s * (3 - 2 * s + (1 - 2 * s) * tilt)
        nu_e += s * (1 - s) * (1 + tilt)
    means = 0.35 - 0.05 * speed * helicity, 0.3 + 0.1 * speed * helicity
    shapes = (each * (high - low) * -np.diff(X_EDGES**2) for each in (electron, nu_e))
    return [
        _between_levels(mean * shape / shape.sum(axis=1, keepdims=True))
        for mean, shape in zip(means, shapes, strict=True)
    ]
