"""Estimate how large a configuration's cascades are, from a small pilot with a fixed seed."""

from dataclasses import dataclass, replace

import numpy as np

from nucascade.engine.ledger import MOST_ROWS, SIZE_ADVICE
from nucascade.engine.setup import Setup
from nucascade.engine.tables import load_tables
from nucascade.engine.transport import Transport
from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.errors import InputError
from nucascade.physics.neutrinos.mixing import flavour_index
from nucascade.physics.sources import Primaries

_ROWS_A_CHUNK = 600_000
_LARGEST_CHUNK = 2**17
# Cascades of one kind of primary reach about four times their mean size.
_LARGEST_CASCADE_ROWS = MOST_ROWS // 4

_CANDIDATES = 20_000
_PILOTS = 64
_PILOT_INTERACTIONS = 128  # in each generation
_PILOT_GENERATIONS = 500


@dataclass(frozen=True)
class Size:
    rows_a_primary: float

    @property
    def chunk_size(self) -> int:
        fitting = max(_ROWS_A_CHUNK / self.rows_a_primary, 1)
        return min(1 << int(np.log2(fitting)), _LARGEST_CHUNK)


def estimate_size(setup: Setup) -> Size:
    """Raises InputError if the largest cascades would not fit in memory."""
    rng = np.random.default_rng(0)
    candidates = setup.source.draw(rng, _CANDIDATES)
    depth = load_tables(setup.medium, setup.source.redshift_max).depth
    flavour = flavour_index(candidates.pdg)
    arrival_eV, z = candidates.energy_eV / (1 + candidates.redshift), candidates.redshift

    def chance(decades_down: int) -> Floats:
        depths = depth([1, 2, 3], arrival_eV[:, None] / 10**decades_down, z[:, None])
        return np.asarray(-(np.expm1(-depths) * setup.medium.mixing.overlap[flavour]).sum(axis=1))

    cascading = (chance(0) > 0).astype(float) if setup.force_interaction else chance(0)
    if not setup.secondaries or not cascading.any():
        return Size(2 + 2 * float(cascading.mean()))

    # A rough guess at each cascade's size, only to make sure that the pilot meets the rare giants.
    guess = 1 + sum(4**decades * chance(decades) for decades in range(1, 9))
    giant = int(np.argmax(guess * (cascading > 0)))
    giant_rows = _pilot_rows(setup, candidates, np.full(_PILOTS, giant), rng).mean()
    if giant_rows > _LARGEST_CASCADE_ROWS:
        raise InputError(
            f"one primary of {candidates.energy_eV[giant]:.3g} eV from z = {z[giant]:.4g} would "
            f"make {giant_rows:.0e} rows or more, and {_LARGEST_CASCADE_ROWS:.1e} fit in memory: "
            + SIZE_ADVICE
        )
    share = cascading * guess / (cascading * guess).sum()
    pilots = rng.choice(_CANDIDATES, _PILOTS, p=share)
    rows = _pilot_rows(setup, candidates, pilots, rng) * cascading[pilots] / share[pilots]
    return Size(2 + float(rows.mean()) / _CANDIDATES)


def _pilot_rows(
    setup: Setup, candidates: Primaries, chosen: Ints, rng: np.random.Generator
) -> Floats:
    """Estimates of the rows that each of these primaries makes if it interacts.

    Each generation is cut down to a fixed number of interactions, which stand in for the rest.
    """
    primaries = Primaries(
        energy_eV=candidates.energy_eV[chosen],
        redshift=candidates.redshift[chosen],
        pdg=candidates.pdg[chosen],
        weight=np.ones(len(chosen)),
    )
    transport = Transport(replace(setup, pooled=False, force_interaction=True), primaries, 0, rng)
    ledger, rows = transport.ledger, np.zeros(len(chosen))
    stands_for = np.ones(len(chosen))  # by event
    for propagator, doomed in transport.turns(_PILOT_GENERATIONS):
        kept = doomed
        if propagator.multiplies:
            kept = doomed.only(rng.permutation(len(doomed.z))[:_PILOT_INTERACTIONS])
        first_event, first_particle = ledger.event_count, ledger.particle_count
        propagator.end(kept)

        new_events = np.arange(first_event, ledger.event_count)
        older = ledger.events.parent[new_events]
        while (is_new := older >= first_event).any():
            older[is_new] = ledger.events.parent[older[is_new]]
        stands_for = np.append(stands_for, stands_for[older] * len(doomed.z) / len(kept.z))
        made = np.append(new_events, ledger.particles.birth[first_particle : ledger.particle_count])
        rows += np.bincount(ledger.events.cascade[made], stands_for[made], len(chosen))
        if rows.mean() > 100 * _LARGEST_CASCADE_ROWS:
            break
    return rows
