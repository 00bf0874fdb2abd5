"""Many final states, each a genealogy, in flat arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nucascade.physics.arrays import Flags, Floats, Ints
from nucascade.physics.caching.machine_code import compiled

NO_EVENT = -1


class Forest(NamedTuple):
    """Trees of events (decays and hadronisations) and the particles that join them.

    Links count from the start of their own tree. Event 0 is the root, which makes the first
    products. An event comes after every event that feeds it, and particles are sorted by `birth`.
    """

    event_starts: Ints  # where each tree begins, and where the last one ends
    particle_starts: Ints
    root_mass_eV: Floats

    parent: Ints  # for several incoming particles, the nearest common ancestor of their births
    hadronises: Flags

    pdg: Ints
    mass_state: Ints  # 0 unless a neutrino is born in one
    birth: Ints
    end: Ints
    momentum_eV: Floats  # [particle, (px, py, pz, mass)] in the root's rest frame

    @property
    def size(self) -> int:
        return len(self.root_mass_eV)


def single_event(root_mass_eV: Floats, pdg: Ints, mass_state: Ints, momentum_eV: Floats) -> Forest:
    """Trees whose first products are all there is. The arrays are [tree, product]."""
    trees, products = pdg.shape
    return Forest(
        event_starts=np.arange(trees + 1),
        particle_starts=np.arange(trees + 1) * products,
        root_mass_eV=root_mass_eV,
        parent=np.full(trees, NO_EVENT, np.int32),
        hadronises=np.zeros(trees, bool),
        pdg=pdg.astype(np.int32).ravel(),
        mass_state=mass_state.astype(np.int8).ravel(),
        birth=np.zeros(pdg.size, np.int32),
        end=np.full(pdg.size, NO_EVENT, np.int32),
        momentum_eV=momentum_eV.reshape(-1, 4),
    )


def neutrino_pairs(sqrt_s_eV: Floats, pdg: Ints, mass_state: Ints) -> Forest:
    """Two neutrinos back to back, the first along z. Nothing showers or decays."""
    momentum_eV = np.zeros((len(sqrt_s_eV), 2, 4))
    momentum_eV[:, :, 2] = np.outer(sqrt_s_eV, [0.5, -0.5])
    return single_event(sqrt_s_eV, pdg, mass_state, momentum_eV)


def join(forests: list[Forest]) -> Forest:
    """All the trees of several forests, in order."""
    event_starts, particle_starts, *columns = zip(*forests, strict=True)
    starts = (
        np.cumsum(np.concatenate([[0], *map(np.diff, each)]))
        for each in (event_starts, particle_starts)
    )
    return Forest(*starts, *map(np.concatenate, columns))


def conjugate(forest: Forest, sign: Ints) -> Forest:
    """Turn every particle into its antiparticle, in the trees whose `sign` is negative."""
    code = np.abs(forest.pdg)
    # A meson of a quark and its own antiquark repeats a digit. K_L and K_S are mixtures.
    neutral_meson = (code // 1000 % 10 == 0) & (code // 100 % 10 == code // 10 % 10) & (code > 100)
    stays = neutral_meson | ((code > 20) & (code < 24)) | (code == 130) | (code == 310)
    flips = np.repeat(sign < 0, np.diff(forest.particle_starts)) & ~stays
    return forest._replace(pdg=np.where(flips, -forest.pdg, forest.pdg))


def gather(choices: Sequence[tuple[Forest, Ints]]) -> Forest:
    """Copies of some trees of several forests, in order."""
    trees = sum(len(chosen) for _, chosen in choices)
    events = sum(count_rows(forest.event_starts, chosen) for forest, chosen in choices)
    particles = sum(count_rows(forest.particle_starts, chosen) for forest, chosen in choices)
    sizes = [trees + 1] * 2 + [trees] + [events] * 2 + [particles] * 5
    into = Forest._make(
        np.empty((size, *like.shape[1:]), like.dtype)
        for size, like in zip(sizes, choices[0][0], strict=True)
    )
    into.event_starts[0] = into.particle_starts[0] = done = 0
    for forest, chosen in choices:
        done = _copy_trees(forest, chosen, into, done)
    return into


@compiled
def count_rows(starts: Ints, trees: Ints) -> int:
    """How many events or particles these trees have together."""
    rows = 0
    for tree in trees:
        rows += starts[tree + 1] - starts[tree]
    return rows


@compiled
def most_rows(starts: Ints, trees: Ints) -> int:
    """How many the largest of them has."""
    rows = 0
    for tree in trees:
        rows = max(rows, starts[tree + 1] - starts[tree])
    return rows


@compiled
def _copy_trees(forest: Forest, trees: Ints, into: Forest, done: int) -> int:
    for tree in trees:
        place = into.event_starts[done]
        for event in range(forest.event_starts[tree], forest.event_starts[tree + 1]):
            into.parent[place], into.hadronises[place] = (
                forest.parent[event],
                forest.hadronises[event],
            )
            place += 1
        into.event_starts[done + 1], into.root_mass_eV[done] = place, forest.root_mass_eV[tree]
        place = into.particle_starts[done]
        for particle in range(forest.particle_starts[tree], forest.particle_starts[tree + 1]):
            into.pdg[place], into.mass_state[place] = (
                forest.pdg[particle],
                forest.mass_state[particle],
            )
            into.birth[place], into.end[place] = forest.birth[particle], forest.end[particle]
            for axis in range(4):
                into.momentum_eV[place, axis] = forest.momentum_eV[particle, axis]
            place += 1
        done += 1
        into.particle_starts[done] = place
    return done


def without_root(forest: Forest) -> Forest:
    """Make event 1 the root, in trees whose root has one product, which that event decays."""
    events, particles = forest.event_starts[:-1], forest.particle_starts[:-1]
    removed = np.arange(forest.size + 1)
    return Forest(
        event_starts=forest.event_starts - removed,
        particle_starts=forest.particle_starts - removed,
        root_mass_eV=forest.momentum_eV[particles, 3],
        parent=np.delete(forest.parent, events) - 1,
        hadronises=np.delete(forest.hadronises, events),
        pdg=np.delete(forest.pdg, particles),
        mass_state=np.delete(forest.mass_state, particles),
        birth=np.delete(forest.birth, particles) - 1,
        end=np.maximum(np.delete(forest.end, particles) - 1, NO_EVENT),
        momentum_eV=np.delete(forest.momentum_eV, particles, axis=0),
    )
