"""Estimate how large a configuration's cascades are, from a small pilot with a fixed seed."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from nucascade.engine.ledger import MOST_ROWS, SIZE_ADVICE
from nucascade.engine.propagators.neutrinos import Neutrinos, chance_to_interact
from nucascade.engine.setup import Chunk, Setup
from nucascade.engine.transport import Transport
from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.errors import InputError
from nucascade.physics.sources.source import Primaries
from nucascade.storage.cache import cached

_ROWS_A_CHUNK = 600_000
_LARGEST_CHUNK = 2**17
# Cascades of one kind of primary reach about four times their mean size.
_LARGEST_CASCADE_ROWS = MOST_ROWS // 4

_CANDIDATES = 20_000
_PILOTS = 64
_PILOT_INTERACTIONS = 128  # in each generation
_PILOT_GENERATIONS = 500  # and ten times as many where nucleons lose their energy in small steps


@dataclass(frozen=True)
class Size:
    rows_a_primary: float
    # Each generation has a fixed cost. Pools leave little else, and nucleons make many of them.
    generations_cost_much: bool = False

    @property
    def chunk_size(self) -> int:
        fitting = max(_ROWS_A_CHUNK / self.rows_a_primary, 1)
        if self.generations_cost_much and 256 <= fitting < 1024:
            fitting *= 2
        return min(1 << int(np.log2(fitting)), _LARGEST_CHUNK)


def estimate_size(setup: Setup) -> Size:
    """Raises InputError if the largest cascades would not fit in memory."""
    rng = np.random.default_rng(0)
    candidates = setup.source.draw(rng, _CANDIDATES)
    # The candidates stand for the source, which may be any function.
    drawn = hashlib.sha256(np.concatenate(list(vars(candidates).values())).data).hexdigest()
    settings = {
        name: value for name, value in vars(setup).items() if name not in ("source", "seed")
    }
    (rows,) = cached(
        "sizes",
        (drawn, setup.source.redshift_max, settings, _LARGEST_CASCADE_ROWS),
        lambda: [np.array(_rows_a_primary(setup, candidates, rng))],
    )
    return Size(float(rows), setup.pooled or setup.universe.propagates_nucleons)


def _rows_a_primary(setup: Setup, candidates: Primaries, rng: np.random.Generator) -> float:
    is_neutrino, z = np.isin(np.abs(candidates.pdg), Neutrinos.codes), candidates.redshift
    as_neutrino = np.where(is_neutrino, candidates.pdg, 14)

    def chance(decades_down: int) -> Floats:
        energy_eV, z_max = candidates.energy_eV / 10**decades_down, setup.source.redshift_max
        return chance_to_interact(setup.universe.medium, z_max, energy_eV, z, as_neutrino)

    def depth_of_cascade() -> Floats:
        return np.asarray(sum(4**decades * chance(decades) for decades in range(1, 9)))

    cascading = (chance(0) > 0).astype(float) if setup.force_interaction else chance(0)
    cascading *= is_neutrino
    rows = 2.0
    if not setup.universe.secondaries:
        rows += 2 * float(cascading.mean())
    elif cascading.any():
        guess = 1 + depth_of_cascade()
        rows += _mean_rows(
            replace(setup, force_interaction=True), candidates, cascading, guess, rng
        )

    # Other species seldom fly free, so their pilots go as the run's own primaries do.
    is_nucleon = np.abs(candidates.pdg) > 1000
    for among in (is_nucleon, ~is_nucleon & ~is_neutrino):
        if among.any():
            hardness = (candidates.energy_eV * (1 + z) / 1e20) ** 0.4 * np.minimum(z / 0.01, 1)
            guess = 0.1 + hardness + depth_of_cascade()
            rows += _mean_rows(setup, candidates, among.astype(float), guess, rng)
    return rows


def _mean_rows(
    setup: Setup, candidates: Primaries, cascading: Floats, guess: Floats, rng: np.random.Generator
) -> float:
    """The rows that the candidates add on average, if each counts with its share `cascading`.

    `guess` is a rough size for each, only to make sure that the pilot meets the rare giants.
    """
    giant = int(np.argmax(guess * (cascading > 0)))
    giant_rows = _pilot_rows(setup, candidates, np.full(_PILOTS, giant), rng).mean()
    if giant_rows > _LARGEST_CASCADE_ROWS:
        raise InputError(
            f"one primary of {candidates.energy_eV[giant]:.3g} eV from z = "
            f"{candidates.redshift[giant]:.4g} would make {giant_rows:.0e} rows or more, and "
            f"{_LARGEST_CASCADE_ROWS:.1e} fit in memory: {SIZE_ADVICE}"
        )
    share = cascading * guess / (cascading * guess).sum()
    pilots = rng.choice(_CANDIDATES, _PILOTS, p=share)
    rows = _pilot_rows(setup, candidates, pilots, rng) * cascading[pilots] / share[pilots]
    return float(rows.mean()) / _CANDIDATES


def _pilot_rows(
    setup: Setup, candidates: Primaries, chosen: Ints, rng: np.random.Generator
) -> Floats:
    """Estimates of the rows that each of these primaries adds.

    Each generation is cut down to a fixed number of interactions, which stand in for the rest.
    """
    primaries = Primaries(
        energy_eV=candidates.energy_eV[chosen],
        redshift=candidates.redshift[chosen],
        pdg=candidates.pdg[chosen],
        weight=np.ones(len(chosen)),
    )
    transport = Transport(replace(setup, pooled=False), primaries, Chunk(0, 0, len(chosen)), rng)
    ledger, rows = transport.ledger, np.zeros(len(chosen))
    stands_for = np.ones(len(chosen))  # by event
    for propagator, ending in transport.turns(
        _PILOT_GENERATIONS * (10 if setup.universe.propagate else 1)
    ):
        kept = ending
        if propagator.multiplies:
            kept = ending.only(rng.permutation(len(ending.z))[:_PILOT_INTERACTIONS])
        first_event, first_particle = ledger.event_count, ledger.particle_count
        propagator.end(kept)

        new_events = np.arange(first_event, ledger.event_count)
        older = ledger.events.parent[new_events]
        while (is_new := older >= first_event).any():
            older[is_new] = ledger.events.parent[older[is_new]]
        stands_for = np.append(stands_for, stands_for[older] * len(ending.z) / len(kept.z))
        made = np.append(new_events, ledger.particles.birth[first_particle : ledger.particle_count])
        rows += np.bincount(ledger.events.cascade[made], stands_for[made], len(chosen))
        if rows.mean() > 100 * _LARGEST_CASCADE_ROWS:
            break
    return rows
