"""The events and particles of one chunk while it grows. Links are row numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.errors import InputError
from nucascade.storage.kinds import FATES, KINDS

NO_ROW = -1
# The ledger holds each kind and fate as its place in their table.
KIND_CODES = {name: code for code, name in enumerate(KINDS)}
FATE_CODES = {name: code for code, name in enumerate(FATES)}

# Of both tables together. It keeps a worker under 1 GB.
MOST_ROWS = 3_600_000
SIZE_ADVICE = "raise `threshold` in [run] or `thinning` in [sampling]"


class Events(NamedTuple):
    cascade: Ints
    parent: Ints
    kind: Ints
    z: Floats
    energy_eV: Floats
    weight: Floats
    dropped_eV: Floats
    thinned_eV: Floats


class Particles(NamedTuple):
    """A particle counts as arrived until something ends it."""

    birth: Ints
    end: Ints
    fate: Ints
    pdg: Ints
    arrival_pdg: Ints
    mass_state: Ints
    energy_eV: Floats
    arrival_energy_eV: Floats
    weight: Floats


class Interactions(NamedTuple):
    """The columns that only collisions fill. `channel` counts for a neutrino's alone."""

    event: Ints
    channel: Ints
    sqrt_s_eV: Floats
    target_pdg: Ints
    target_mass_state: Ints
    target_energy_eV: Floats


class Ledger:
    def __init__(self) -> None:
        # Memory that is never touched costs nothing, so nothing ever has to grow.
        index, code, real = np.int32, np.int8, np.float64
        self.events = Events(*(np.empty(MOST_ROWS, t) for t in (index, index, code, *[real] * 5)))
        self.particles = Particles(
            *(np.empty(MOST_ROWS, t) for t in (index, index, code, index, index, code, *[real] * 3))
        )
        self.interactions: list[Interactions] = []
        self.event_count = self.particle_count = 0

    def require_room(self, rows: int) -> None:
        if self.event_count + self.particle_count + rows > MOST_ROWS:
            raise InputError(
                f"one chunk of cascades grew past {MOST_ROWS:,} rows, which is all that fits in "
                f"memory: {SIZE_ADVICE}"
            )

    def inject(self, z: Floats, energy_eV: Floats, weight: Floats) -> Ints:
        """Open the ledger: each cascade's injection is the event of the same number."""
        cascades = np.arange(len(z))
        return self._add_events(
            cascades, np.full(len(z), NO_ROW), "injection", z, energy_eV, weight
        )

    def add_primaries(self, events: Ints, pdg: Ints, mass_state: Ints, weight: Floats) -> Ints:
        return self.add_particles(events, pdg, self.events.energy_eV[events], weight, mass_state)

    def add_particles(
        self, events: Ints, pdg: Ints, energy_eV: Floats, weight: Floats, mass_state: Ints | int = 0
    ) -> Ints:
        """One particle born in each of these events."""
        self.require_room(len(events))
        arrival_eV, arrived = energy_eV / (1 + self.events.z[events]), FATE_CODES["arrived"]
        values = (events, NO_ROW, arrived, pdg, pdg, mass_state, energy_eV, arrival_eV, weight)
        first, self.particle_count = self.particle_count, self.particle_count + len(events)
        return _fill(self.particles, first, self.particle_count, values)

    def end(self, particles: Ints, z: Floats, kind: str) -> Ints:
        """End each particle in an event of its own, as yet without products."""
        birth = self.particles.birth[particles]
        energy_eV = self.particles.energy_eV[particles] * ((1 + z) / (1 + self.events.z[birth]))
        weight = self.particles.weight[particles]
        events = self._add_events(self.events.cascade[birth], birth, kind, z, energy_eV, weight)
        self.particles.end[particles] = events
        self.particles.fate[particles] = fate_code(kind)
        return events

    def birth_z(self, particles: Ints) -> Floats:
        return self.events.z.take(self.particles.birth.take(particles))

    def _add_events(
        self, cascade: Ints, parent: Ints, kind: str, z: Floats, energy_eV: Floats, weight: Floats
    ) -> Ints:
        self.require_room(len(z))
        first, self.event_count = self.event_count, self.event_count + len(z)
        values = (cascade, parent, KIND_CODES[kind], z, energy_eV, weight, 0.0, 0.0)
        return _fill(self.events, first, self.event_count, values)


def fate_code(kind: str) -> int:
    """The fate of a particle that ends in this kind of event."""
    return FATE_CODES[str(KINDS[kind].fate)]


def _fill(table: Events | Particles, first: int, end: int, values: Sequence[ArrayLike]) -> Ints:
    for column, value in zip(table, values, strict=True):
        column[first:end] = value
    return np.arange(first, end)
