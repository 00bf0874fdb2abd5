"""Boost final states to the laboratory, where every product follows the line of sight.

A Lorentz boost cancels to nothing at γ ≈ 1e12. In its limit, a product of energy E and momentum
p in the rest frame of a system of mass M takes the fraction x = (E + p·n)/M of the system's
energy, n being the direction of flight.
"""

import numpy as np

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.caching.machine_code import compiled
from nucascade.physics.final_states.forest import NO_EVENT, Forest, count_rows, most_rows
from nucascade.physics.final_states.les_houches import W_BOSON
from nucascade.physics.neutrinos.scattering.process import Angle

_MOST_NEWTON_STEPS = 60


def direction(angle: Angle, rng: np.random.Generator) -> Floats:
    """Unit vectors at these angles from the z axis, with random azimuths."""
    sine = 2 * np.sqrt(angle.forward * angle.backward)
    azimuth = rng.uniform(0, 2 * np.pi, len(sine))
    return np.column_stack(
        [sine * np.cos(azimuth), sine * np.sin(azimuth), angle.backward - angle.forward]
    )


def isotropic_angle(count: int, rng: np.random.Generator) -> Angle:
    forward = rng.random(count)
    return Angle(forward, 1 - forward)


def angle_in_rest_frame(momentum_eV: Floats, flight: Floats) -> Angle:
    """The angle between each particle's helicity axis and the line of sight, seen by it.

    `momentum_eV` is (px, py, pz, mass), and `flight` is n in the same frame.
    """
    size = np.linalg.norm(momentum_eV[:, :3], axis=1)
    mass = momentum_eV[:, 3]
    axis = momentum_eV[:, :3] / np.maximum(size, 1e-300)[:, None]
    # Aberration shrinks tan²(θ/2) by (E − p)/(E + p).
    forward = ((axis - flight) ** 2).sum(axis=1) * (mass / (np.hypot(size, mass) + size)) ** 2
    backward = ((axis + flight) ** 2).sum(axis=1)
    return Angle(forward / (forward + backward), backward / (forward + backward))


@compiled
def forward_momentum(
    px: float, py: float, pz: float, mass: float, nx: float, ny: float, nz: float
) -> float:
    """E + p·n."""
    along = px * nx + py * ny + pz * nz
    transverse_mass2 = mass**2 + (
        (py * nz - pz * ny) ** 2 + (pz * nx - px * nz) ** 2 + (px * ny - py * nx) ** 2
    )
    larger = np.sqrt(transverse_mass2 + along**2) + abs(along)
    # E − |p·n| without subtracting, and both cases in one division, without a branch.
    return float(max(np.copysign(larger * larger, along), transverse_mass2) / larger)


@compiled
def energy_fractions(forest: Forest, trees: Ints, flight: Floats) -> tuple[Floats, float]:
    """x for each particle of these trees in turn, and the largest correction that it took.

    PYTHIA conserves energy only to its rounding, and lets a light string borrow momentum from a
    neighbour. So the final particles are scaled together to add up to 1, which is the
    correction, and every other particle gets the sum of what it turns into.
    """
    fractions = np.empty(count_rows(forest.particle_starts, trees))
    most_events = most_rows(forest.event_starts, trees)
    # A last, spare place takes what NO_EVENT indexes.
    incoming, outgoing = np.zeros(most_events + 1), np.zeros(most_events + 1)
    largest_correction, done = 0.0, 0
    for index, tree in enumerate(trees):
        particles = slice(forest.particle_starts[tree], forest.particle_starts[tree + 1])
        momentum, birth, end = (
            forest.momentum_eV[particles],
            forest.birth[particles],
            forest.end[particles],
        )
        x = fractions[done : done + len(birth)]
        done += len(x)
        nx, ny, nz = flight[index, 0], flight[index, 1], flight[index, 2]
        for particle in range(len(x)):
            px, py, pz = momentum[particle, 0], momentum[particle, 1], momentum[particle, 2]
            x[particle] = forward_momentum(px, py, pz, momentum[particle, 3], nx, ny, nz)

        for event in range(forest.event_starts[tree + 1] - forest.event_starts[tree]):
            incoming[event], outgoing[event] = 1e-300, 0.0
        for particle in range(len(x)):
            incoming[end[particle]] += x[particle]
        incoming[NO_EVENT] = outgoing[NO_EVENT] = 1.0
        for particle in range(len(x) - 1, -1, -1):
            x[particle] *= outgoing[end[particle]] / incoming[end[particle]]
            outgoing[birth[particle]] += x[particle]
        scale = 1 / outgoing[0]
        for particle in range(len(x)):
            x[particle] *= scale
        largest_correction = max(
            largest_correction, abs(forest.root_mass_eV[tree] / outgoing[0] - 1)
        )
    return fractions, largest_correction


@compiled
def stretch(
    forest: Forest, sqrt_s_eV: Floats, w_mass_eV: Floats, flight: Floats, fractions: Floats
) -> None:
    """Fit each tree to another √s, changing its first products and its `fractions` in place.

    Their momenta are all scaled by one factor, and a W takes `w_mass_eV`. What they turn into
    keeps its share of them.
    """
    momentum, birth, end = forest.momentum_eV, forest.birth, forest.end
    ratio, before = np.empty(len(forest.parent) + 1), np.empty(len(forest.parent) + 1)
    for tree in range(len(sqrt_s_eV)):
        first, last = forest.particle_starts[tree], forest.particle_starts[tree + 1]
        later, total = first, 0.0
        while later < last and birth[later] == 0:
            if abs(forest.pdg[later]) == W_BOSON:
                momentum[later, 3] = w_mass_eV[tree]
            later += 1
        factor = _stretch_factor(momentum[first:later], sqrt_s_eV[tree])
        for event in range(forest.event_starts[tree + 1] - forest.event_starts[tree]):
            ratio[event] = before[event] = 0.0

        nx, ny, nz = flight[tree, 0], flight[tree, 1], flight[tree, 2]
        for particle in range(first, last):
            if particle < later:
                for axis in range(3):
                    momentum[particle, axis] *= factor
                px, py, pz = momentum[particle, 0], momentum[particle, 1], momentum[particle, 2]
                x = forward_momentum(px, py, pz, momentum[particle, 3], nx, ny, nz)
                total += x
            else:
                x = fractions[particle] * (ratio[birth[particle]] / before[birth[particle]])
            ratio[end[particle]] += x
            before[end[particle]] += fractions[particle]
            fractions[particle] = x
        for particle in range(first, last):
            fractions[particle] /= total


@compiled
def _stretch_factor(momentum_eV: Floats, sqrt_s_eV: float) -> float:
    """The k with Σ √(m² + k²p²) = √s, by Newton's method from above."""
    total = 0.0
    for p in momentum_eV:
        total += np.sqrt(p[0] ** 2 + p[1] ** 2 + p[2] ** 2)
    factor = sqrt_s_eV / total
    for _ in range(_MOST_NEWTON_STEPS):
        excess, slope = -sqrt_s_eV, 0.0
        for p in momentum_eV:
            squared = factor**2 * (p[0] ** 2 + p[1] ** 2 + p[2] ** 2)
            energy = np.sqrt(squared + p[3] ** 2)
            excess, slope = excess + energy, slope + squared / energy
        if excess <= 1e-13 * slope:
            break
        # Should the masses alone exceed √s, the products are left nearly at rest.
        factor *= max(1 - excess / slope, 0.5)
    return factor
