"""Reduce PYTHIA's event record to decays and hadronisations.

Status codes, whose sign only says whether the entry is final: 21 incoming; 22–29 made by the
hard process or a resonance's decay; 41–69 shower branchings and recoils; 71–79 copies made
before hadronisation; 81–89 primary hadrons; 91–99 decay products.
"""

from typing import NamedTuple

import numpy as np

from nucascade.physics.arrays import Flags, Floats, Ints
from nucascade.physics.caching.machine_code import compiled
from nucascade.physics.constants import GEV
from nucascade.physics.final_states.forest import NO_EVENT, Forest

# Entries before this are the system, the beams and the incoming pair.
FIRST_OUTGOING = 5
# A record whose four-momentum is further off than this has gone wrong.
_WORST_CLOSURE = 1e-4


class PythiaRecords(NamedTuple):
    """PYTHIA's columns for several records, end to end. Links count from a record's start."""

    starts: Ints
    pdg: Ints
    status: Ints
    mother: Ints
    daughter: Ints
    px_GeV: Floats
    py_GeV: Floats
    pz_GeV: Floats
    mass_GeV: Floats


@compiled
def _is_coloured(pdg: int) -> bool:
    code = abs(pdg)
    return code <= 6 or code == 21 or (1000 < code < 6000 and code % 100 < 10)


@compiled
def _link(
    pdg: Ints, status: Ints, mother: Ints, daughter: Ints, birth: Ints, end: Ints, strings: Flags
) -> int:
    """Fill in each entry's events, with no birth for one that is no particle. Counts the events."""
    end[:] = NO_EVENT
    birth[:FIRST_OUTGOING] = NO_EVENT
    strings[0], events = False, 1
    for entry in range(FIRST_OUTGOING, len(pdg)):
        code, source = abs(status[entry]), mother[entry]
        if source < FIRST_OUTGOING:
            birth[entry] = 0
        elif 40 < code < 80:
            birth[entry] = birth[source]
        else:
            if end[source] == NO_EVENT:
                end[source], strings[events] = events, 80 < code < 90
                events += 1
            birth[entry] = end[source]

    # A parton counts as it leaves the shower; any other particle as its last copy.
    for entry in range(len(pdg) - 1, FIRST_OUTGOING - 1, -1):
        coloured = _is_coloured(pdg[entry])
        if status[entry] < 0:
            child = daughter[entry]
            code = abs(status[child])
            if coloured and 70 < code < 80:
                end[entry] = end[child]
            elif 80 < code < 90:
                end[entry] = birth[child]
            elif 40 < code < 80:
                birth[entry] = NO_EVENT
        if coloured and 70 < abs(status[entry]) < 80:
            birth[entry] = NO_EVENT
    return events


@compiled
def _is_sound(records: PythiaRecords, record: int, birth: Ints, end: Ints, mass_GeV: float) -> bool:
    """Whether every particle leads on to colourless ones that add up to the system at rest."""
    energy, px, py, pz = -mass_GeV, 0.0, 0.0, 0.0
    for entry in range(FIRST_OUTGOING, len(birth)):
        at = records.starts[record] + entry
        if records.status[at] > 0:
            if _is_coloured(records.pdg[at]):
                return False
            x, y, z = records.px_GeV[at], records.py_GeV[at], records.pz_GeV[at]
            energy += np.sqrt(x * x + y * y + z * z + records.mass_GeV[at] ** 2)
            px, py, pz = px + x, py + y, pz + z
        elif birth[entry] != NO_EVENT and end[entry] <= birth[entry]:
            return False
    return bool(abs(energy) + abs(px) + abs(py) + abs(pz) < _WORST_CLOSURE * mass_GeV)


@compiled
def _find_parents(birth: Ints, end: Ints, parent: Ints) -> None:
    """Particles come in order of birth, so the ancestors of each birth are already known."""
    parent[:] = NO_EVENT
    for particle in range(len(birth)):
        if end[particle] != NO_EVENT:
            one, other = birth[particle], parent[end[particle]]
            while other != NO_EVENT and one != other:
                one, other = min(one, other), parent[max(one, other)]
            parent[end[particle]] = one


@compiled
def to_forest(records: PythiaRecords, sqrt_s_eV: Floats) -> tuple[Forest, Ints]:
    """The trees of the sound records, and which those are. A NaN √s skips a record."""
    entries, record_count = len(records.pdg), len(sqrt_s_eV)
    event_starts, particle_starts = (
        np.zeros(record_count + 1, np.int64),
        np.zeros(record_count + 1, np.int64),
    )
    sound, trees = np.empty(record_count, np.int64), 0
    parent, hadronises = np.empty(entries, np.int32), np.empty(entries, np.bool_)
    pdg, birth, end = (
        np.empty(entries, np.int32),
        np.empty(entries, np.int32),
        np.empty(entries, np.int32),
    )
    momentum_eV = np.empty((entries, 4))

    for record in range(record_count):
        first, last = records.starts[record], records.starts[record + 1]
        first_event, first_particle = event_starts[trees], particle_starts[trees]
        born, ended = np.empty(last - first, np.int32), np.empty(last - first, np.int32)
        events = _link(
            records.pdg[first:last],
            records.status[first:last],
            records.mother[first:last],
            records.daughter[first:last],
            born,
            ended,
            hadronises[first_event:],
        )
        if not _is_sound(records, record, born, ended, sqrt_s_eV[record] / GEV):
            continue

        # A counting sort by birth.
        place = np.zeros(events + 1, np.int64)
        for event in born:
            place[event + 1] += event != NO_EVENT
        place = first_particle + np.cumsum(place)
        for entry, event in enumerate(born):
            if event != NO_EVENT:
                particle, at = place[event], first + entry
                place[event] += 1
                pdg[particle], birth[particle], end[particle] = records.pdg[at], event, ended[entry]
                momentum_eV[particle, 0] = records.px_GeV[at] * GEV
                momentum_eV[particle, 1] = records.py_GeV[at] * GEV
                momentum_eV[particle, 2] = records.pz_GeV[at] * GEV
                momentum_eV[particle, 3] = records.mass_GeV[at] * GEV
        particles = slice(first_particle, place[events])
        _find_parents(birth[particles], end[particles], parent[first_event : first_event + events])
        sound[trees] = record
        trees += 1
        event_starts[trees], particle_starts[trees] = first_event + events, place[events]

    event_count, particle_count = event_starts[trees], particle_starts[trees]
    forest = Forest(
        event_starts[: trees + 1],
        particle_starts[: trees + 1],
        sqrt_s_eV[sound[:trees]],
        parent[:event_count],
        hadronises[:event_count],
        pdg[:particle_count],
        np.zeros(particle_count, np.int8),
        birth[:particle_count],
        end[:particle_count],
        momentum_eV[:particle_count],
    )
    return forest, sound[:trees]
