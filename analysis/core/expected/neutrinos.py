"""The chances of a neutrino to arrive, and to be seen with each flavour."""

from typing import NamedTuple

import numpy as np
import polars as pl

from nucascade.analysis.core.links import Links
from nucascade.analysis.core.weights import as_stored
from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.neutrinos.mixing import COHERENCE_LIMIT, Mixing, flavour_index
from nucascade.storage.run import Result

NEUTRINO_CODES = (12, 14, 16, -12, -14, -16)

_NEGLIGIBLE_DEPTH = 1e-9


class Flavours(NamedTuple):
    """Some rows of a table of arrivals, and their chances to be seen as e, μ and τ neutrinos."""

    places: Ints
    chances: Floats

    def spread(self, table: pl.DataFrame, codes: list[int]) -> pl.DataFrame:
        """In place of each such row, one for each flavour among the codes, with its chance."""
        others = np.ones(len(table), dtype=bool)
        others[self.places] = False
        neutrinos = table[self.places]
        copies = [
            neutrinos.with_columns(
                pl.col("arrival_pdg").sign() * code, pl.col("weight") * pl.Series(chance)
            ).filter(pl.col("weight") > 0)
            for code, chance in zip((12, 14, 16), self.chances.T, strict=True)
            if code in codes or -code in codes
        ]
        return pl.concat([table.filter(others), *copies])


def chances_to_arrive(run: Result, pdg: Ints, x: Floats, z: Floats, spread: Floats) -> Floats:
    """For neutrinos born with a flavour, the chances to arrive untouched as e, μ and τ.

    `x` is the energy at Earth in eV. Each stands for paths whose phases have the relative rms
    `spread`.
    """
    if not len(pdg):
        return np.empty((0, 3))
    mixing, depths = run.description.universe.oscillation, _depths(run, x, z)
    chances = (mixing.overlap[flavour_index(pdg)] * np.exp(-depths)) @ mixing.overlap.T
    near, phase = _coherent(run, mixing, x, z)
    chances[near] += interference(mixing, pdg[near], phase, depths[near], spread[near])
    return np.asarray(np.maximum(chances, 0))


def chances_to_interact(run: Result, pdg: Ints, x: Floats, z: Floats) -> Floats:
    return run.description.universe.oscillation.chance_to_interact(pdg, _depths(run, x, z))


def interference(
    mixing: Mixing, pdg: Ints, phase_per_eV2: Floats, depths: Floats, spread: Floats
) -> Floats:
    """What coherent paths add to the chance of each flavour, averaged over a Gaussian of phases."""
    amplitudes = mixing.pmns.conj()[:, None, :] * mixing.pmns  # [born, seen, mass state]
    atmospheric = phase_per_eV2 * mixing.splittings_eV2.max() <= 2 * COHERENCE_LIMIT
    added = np.zeros((len(pdg), 3))
    for i, j in ((0, 1), (0, 2), (1, 2)):
        turn = phase_per_eV2 * (mixing.splittings_eV2[i] - mixing.splittings_eV2[j])
        size = 2 * np.exp(-(depths[:, i] + depths[:, j] + (turn * spread) ** 2) / 2)
        size *= atmospheric | (j < 2)
        pair = (amplitudes[..., i] * amplitudes[..., j].conj())[flavour_index(pdg)]
        added += pair.real * (size * np.cos(turn))[:, None]
        added += pair.imag * (size * np.sin(turn) * np.sign(pdg))[:, None]
    return added


def arrival_flavours(links: Links, arrived: Ints) -> Flavours:
    """The chances of the flavours, given all else that the record holds of each neutrino."""
    run, particles = links.run, links.particles
    places = np.flatnonzero(particles["pdg"].gather(arrived).is_in(NEUTRINO_CODES).to_numpy())
    rows = arrived[places]
    table = particles.select(["pdg", "mass_state", "arrival_energy_eV"])[rows].fill_null(0)
    pdg, state, x = (column.to_numpy() for column in table)
    mixing, z = run.description.universe.oscillation, links.z[links.birth[rows]]
    chances = mixing.overlap.T[state - 1]
    by_birth = state == 0
    chances[by_birth] = (mixing.overlap @ mixing.overlap.T)[flavour_index(pdg[by_birth])]
    near, phase = _coherent(run, mixing, x, z)
    if len(near):
        depths = _depths(run, x[near], z[near])
        chances[near], by_birth[near] = mixing.flavour_probabilities(pdg[near], phase, depths), True
    # The record does not say whether a collision gave out a flavour or a mass state: keep the draw.
    settled = ~(by_birth & links.is_interaction[links.birth[rows]])
    return Flavours(places[settled], chances[settled])


def _coherent(run: Result, mixing: Mixing, x: Floats, z: Floats) -> tuple[Ints, Floats]:
    """The paths on which mass states still interfere, and ∫ dl/2E along each."""
    cosmology, limit = run.description.universe.cosmology, mixing.coherent_below_per_eV2
    near = np.flatnonzero(cosmology.phase_per_eV2(z.min() if len(z) else 0.0, 1.0) <= limit * x)
    phase = cosmology.phase_per_eV2(z[near], x[near])
    return near[phase <= limit], phase[phase <= limit]


def _depths(run: Result, x: Floats, z: Floats) -> Floats:
    """τ as [neutrino, mass state]. Most are too soft to be worth looking up."""
    from nucascade.storage.tables.depths import load_depth

    redshift_max = as_stored(run).description.source.redshift_max
    table, depths = load_depth(run.description.universe.medium, redshift_max), np.zeros((len(x), 3))
    rows = np.flatnonzero(x * table.bound_per_eV > _NEGLIGIBLE_DEPTH)
    depths[rows] = table([1, 2, 3], x[rows, None], z[rows, None])
    return depths
