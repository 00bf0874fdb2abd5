"""Yields: the share of a collision's energy that each species takes, at each fraction of it.

A yield is an array [offset, species], where offset k stands for the fraction 10^(−k/per_decade).
The last also stands for all smaller ones. Species include their antiparticles.
"""

from dataclasses import replace

import numpy as np

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.neutrinos.scattering.channels import Reaction
from nucascade.physics.neutrinos.scattering.fermions import FermionPair
from nucascade.physics.neutrinos.scattering.process import Angle, Process
from nucascade.physics.shipped import shipped

SPECIES_PDG = np.array([12, 14, 16, 22, 11, 2212, 2112])
DECADES, SHIPPED_PER_DECADE = 10, 40
BETA_DECAY = "beta decay"
# σ times the yield of a lepton pair is quadratic in |U|², so these three values give any other.
W_EXCHANGES = (0.0, 0.5, 1.0)

_LOG_ODDS = np.arange(-25, 25, 0.02)


def species_place(pdg: Ints) -> Ints:
    """The index in `SPECIES_PDG`."""
    return np.asarray((np.abs(pdg)[:, None] == SPECIES_PDG).argmax(axis=1))


def table_name(reaction: Reaction) -> str:
    """Reactions of one name differ only in their mixing angles."""
    exchanged = getattr(reaction.process, "lepton", None)
    codes = [*(each.pdg for each in reaction.products), *([exchanged.pdg] if exchanged else [])]
    return " ".join([type(reaction.process).__name__, *map(str, codes)])


def photopion_name(pdg: int) -> str:
    return f"photopion {pdg}"


def rungs_name(name: str) -> str:
    """Of the values of s at which a table was made. For a nucleon they are s − M²."""
    return f"{name} rungs"


def is_elastic(reaction: Reaction) -> bool:
    """Whether it makes two neutrinos, which need no generator."""
    return bool(reaction.products[0].mass_state)


def variants(process: Process) -> list[Process]:
    """Those that its table holds."""
    if isinstance(process, FermionPair) and abs(process.fermion.pdg) > 10:
        return [replace(process, w_exchange=each) for each in W_EXCHANGES]
    return [process]


def deposit(
    fraction: Floats, energy: Floats, column: Ints, columns: int, per_decade: int
) -> Floats:
    """As [offset, column]. Two neighbouring offsets share a particle, keeping number and energy."""
    offsets, ratio = DECADES * per_decade + 1, 10 ** (-1 / per_decade)
    place = np.clip(-np.log10(np.maximum(fraction, 1e-300)) * per_decade, 0, offsets - 1)
    upper = np.minimum(place.astype(np.intp), offsets - 2)
    kept = (1 - ratio ** (1 - place + upper)) / (1 - ratio)
    cell = upper * columns + column
    sums = np.bincount(cell, energy * kept, offsets * columns)
    sums += np.bincount(cell + columns, energy * (1 - kept), offsets * columns)
    return sums.reshape(offsets, columns).astype(float)


def spread_over(fraction: Floats, per_decade: int) -> Floats:
    """[offset, particle], for a unit of energy in each."""
    count = len(fraction)
    return deposit(fraction, np.ones(count), np.arange(count), count, per_decade)


def shipped_yields(name: str, per_decade: int, process: Process | None = None) -> Floats:
    """As [rung, offset, species]."""
    table = shipped("yields")[name].astype(float)
    if isinstance(process, FermionPair) and table.shape[1] > 1:
        powers = np.vander(W_EXCHANGES, increasing=True).T
        weights = np.linalg.solve(powers, process.w_exchange ** np.arange(len(W_EXCHANGES)))
        mixed = np.maximum(np.tensordot(weights, table, (0, 1)), 0)
        table = (mixed / mixed.sum(axis=(1, 2), keepdims=True))[:, None]
    fractions = 10 ** (-np.arange(table.shape[2]) / SHIPPED_PER_DECADE)
    return np.asarray(spread_over(fractions, per_decade) @ table[:, 0])


def shipped_rungs(name: str) -> Floats:
    """In ln s."""
    return np.asarray(np.log(shipped("yields")[rungs_name(name)]))


def elastic_yields(process: Process, log_s: Floats, per_decade: int) -> Floats:
    """As [product, rung, offset], by a quadrature over the angle."""
    odds = np.exp(_LOG_ODDS)
    angle = Angle(odds / (1 + odds), 1 / (1 + odds))
    chance = process.differential(np.exp(log_s / 2)[:, None], angle) * angle.sin_squared
    chance /= chance.sum(axis=1, keepdims=True)
    shares = angle.backward, angle.forward
    return np.array([(chance * share) @ spread_over(share, per_decade).T for share in shares])
