"""Write final states into the ledger, applying the threshold and thinning on the way down."""

from typing import NamedTuple

import numpy as np

from nucascade.engine.ledger import (
    FATE_CODES,
    KIND_CODES,
    NO_ROW,
    Events,
    Ledger,
    Particles,
    fate_code,
)
from nucascade.physics.arrays import Flags, Floats, Ints
from nucascade.physics.caching.machine_code import compiled
from nucascade.physics.final_states.forest import Forest, count_rows, most_rows
from nucascade.physics.final_states.les_houches import TOP


class Cuts(NamedTuple):
    threshold_eV: float
    # By cascade: a product whose weight times arrival energy is below this may be thinned out.
    thinning_floor_eV: Floats


class _Codes(NamedTuple):
    """Given as an argument, so that machine code holds no copy of the table of kinds."""

    arrived: int = FATE_CODES["arrived"]
    decay: int = KIND_CODES["decay"]
    decayed: int = fate_code("decay")
    hadronisation: int = KIND_CODES["hadronisation"]
    hadronised: int = fate_code("hadronisation")


class Grafted(NamedTuple):
    first_particle: int
    in_forest: Ints  # each new particle's place in the forest


def graft(
    ledger: Ledger,
    events: Ints,
    forest: Forest,
    trees: Ints,
    fractions: Floats,
    cuts: Cuts,
    rng: np.random.Generator,
) -> Grafted:
    """Give each event the products of one tree, which take these `fractions` of its energy."""
    new_events = count_rows(forest.event_starts, trees)
    ledger.require_room(len(fractions) + new_events)
    fresh = slice(ledger.event_count, ledger.event_count + new_events)
    ledger.events.dropped_eV[fresh] = ledger.events.thinned_eV[fresh] = 0.0
    counts = np.array([ledger.event_count, ledger.particle_count])
    uniform = rng.random(len(fractions) if cuts.thinning_floor_eV.any() else 0)
    first_particle = ledger.particle_count
    in_forest = _write(
        ledger.events,
        ledger.particles,
        counts,
        events,
        forest,
        trees,
        fractions,
        cuts,
        uniform,
        _Codes(),
    )
    ledger.event_count, ledger.particle_count = counts.tolist()
    return Grafted(first_particle, in_forest)


def emit(
    ledger: Ledger,
    events: Ints,
    pdg: Ints,
    energy_eV: Floats,
    weight: Floats,
    cuts: Cuts,
    rng: np.random.Generator,
    spared: Flags | bool = False,
) -> Ints:
    """Add one product to each event listed. Returns their rows, or NO_ROW where a cut took them.

    Those that are `spared` are not thinned.
    """
    columns = ledger.events
    weighted_eV = weight * energy_eV
    floor_eV = cuts.thinning_floor_eV[columns.cascade[events]] * (1 + columns.z[events])
    dropped = energy_eV < cuts.threshold_eV
    np.add.at(columns.dropped_eV, events[dropped], weighted_eV[dropped])
    weight = np.where(dropped, 0.0, weight)
    soft = np.flatnonzero(~(dropped | spared) & (weighted_eV < floor_eV))
    survives = rng.random(len(soft)) * floor_eV[soft] < weighted_eV[soft]
    weight[soft] = survives * floor_eV[soft] / energy_eV[soft]
    np.add.at(columns.thinned_eV, events[soft], weighted_eV[soft] - (weight * energy_eV)[soft])

    kept = np.flatnonzero(weight)
    rows = np.full(len(events), NO_ROW)
    rows[kept] = ledger.add_particles(events[kept], pdg[kept], energy_eV[kept], weight[kept])
    return rows


@compiled
def _write(
    events: Events,
    particles: Particles,
    counts: Ints,
    roots: Ints,
    forest: Forest,
    trees: Ints,
    fractions: Floats,
    cuts: Cuts,
    uniform: Floats,
    codes: _Codes,
) -> Ints:
    # One function, because a call that passes so many arrays costs more than a row does.
    # Whether a particle ends is too random to branch on, so an end of −1 indexes a spare place
    # in the arrays by event.
    next_event, next_particle = counts[0], counts[1]
    in_forest, done = np.empty(len(fractions), np.int32), 0
    places = most_rows(forest.event_starts, trees) + 1
    in_ledger, fate_in = np.full(places, NO_ROW), np.full(places, codes.arrived)
    entering_eV, weight_of = np.zeros(places), np.zeros(places)

    for index, tree in enumerate(trees):
        first_event, last_event = forest.event_starts[tree], forest.event_starts[tree + 1]
        root, first_particle = roots[index], next_particle
        cascade, z, root_eV = events.cascade[root], events.z[root], events.energy_eV[root]
        floor_eV, today = cuts.thinning_floor_eV[cascade] * (1 + z), 1 / (1 + z)
        for event in range(last_event - first_event):
            fate_in[event] = (
                codes.hadronised if forest.hadronises[first_event + event] else codes.decayed
            )
            entering_eV[event] = weight_of[event] = 0.0
        in_ledger[0], weight_of[0] = root, events.weight[root]

        for particle in range(forest.particle_starts[tree], forest.particle_starts[tree + 1]):
            event, end, pdg = forest.birth[particle], forest.end[particle], forest.pdg[particle]
            energy_eV, weight = fractions[done] * root_eV, weight_of[event]
            done += 1
            if weight == 0:  # nothing entered this event
                continue
            if event:  # its first product opens it in the ledger
                next_event += event != forest.birth[particle - 1]
                in_ledger[event] = next_event - 1
            written = in_ledger[event]

            weighted_eV = weight * energy_eV
            is_soft = (energy_eV < cuts.threshold_eV) | (weighted_eV < floor_eV)
            if is_soft and fate_in[end] != codes.hadronised and abs(pdg) != TOP:
                if energy_eV < cuts.threshold_eV:
                    events.dropped_eV[written] += weighted_eV
                    continue
                if uniform[done - 1] * floor_eV >= weighted_eV:
                    events.thinned_eV[written] += weighted_eV
                    continue
                weight = floor_eV / energy_eV
                events.thinned_eV[written] += weighted_eV - weight * energy_eV

            new = next_particle
            in_forest[next_particle - counts[1]] = particle
            next_particle += 1
            particles.birth[new], particles.end[new], particles.fate[new] = (
                written,
                end,
                fate_in[end],
            )
            particles.pdg[new] = particles.arrival_pdg[new] = pdg
            particles.mass_state[new] = forest.mass_state[particle]
            particles.energy_eV[new], particles.weight[new] = energy_eV, weight
            particles.arrival_energy_eV[new] = energy_eV * today
            entering_eV[end] += energy_eV
            weight_of[end] = weight

        for event in range(1, last_event - first_event):
            if weight_of[event]:
                written = in_ledger[event]
                events.cascade[written], events.z[written] = cascade, z
                events.parent[written] = in_ledger[forest.parent[first_event + event]]
                events.kind[written] = (
                    codes.hadronisation if fate_in[event] == codes.hadronised else codes.decay
                )
                events.energy_eV[written], events.weight[written] = (
                    entering_eV[event],
                    weight_of[event],
                )
        for new in range(
            first_particle, next_particle
        ):  # from the tree's numbering to the ledger's
            particles.end[new] = in_ledger[particles.end[new]]
    in_forest = in_forest[: next_particle - counts[1]]
    counts[0], counts[1] = next_event, next_particle
    return in_forest
