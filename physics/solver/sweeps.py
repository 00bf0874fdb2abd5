"""One step of the cascade equations, and its transpose.

Energy only falls, so a step is one sweep over the nodes. Each is solved exactly for a steady inflow
I: with the depth τ, its energy u ends as u φ₀ + I φ₁ and has the mean u φ₁ + I φ₂, where φ₀ = e^−τ,
φ₁ = (1 − φ₀)/τ and φ₂ = (1 − φ₁)/τ. That holds however stiff the step is.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nucascade.physics.arrays import Floats
from nucascade.physics.caching.machine_code import compiled
from nucascade.physics.solver.collisions import DECAY, PAIR_LOSS, PROCESSES
from nucascade.physics.solver.lattice import CARRIED, COLUMNS, NEUTRINOS, NEUTRON, PHOTON, PROTON

ORIGINS = (
    "primary",
    "neutrino_interaction",
    "neutron_decay",
    "photopion",
    "pair_loss",
    "em_cascade",
)
PRIMARY, _OF_NEUTRINOS, _OF_DECAYS, _OF_PIONS, _OF_PAIRS, _OF_CASCADES = range(len(ORIGINS))

_PARENTS = (*range(CARRIED), NEUTRON, PROTON)


@compiled
def sweep(step: tuple[Any, ...], held: Floats, inflow: Floats, collided: Floats) -> None:
    """Carry `held`, as [source, origin, node, species], through a step.

    `inflow` has all columns and spare nodes below, and gains every product. `collided` gains the
    energy of the neutrinos that interact.
    """
    first, depth, products, jumps, cascade_neutrinos, cascade_states = step
    sources, origins, nodes, _ = held.shape
    phi, inverse = np.empty((3, CARRIED)), np.empty((CARRIED, CARRIED))
    given, of_cascades = np.empty(CARRIED), np.zeros((sources, nodes + 1))
    flat = inflow.reshape(sources, origins, -1)
    for node in range(first, nodes):
        _settle(depth, products, node, phi, inverse)
        for source in range(sources):
            own, gained = held[source, :, node], inflow[source, :, node]
            into = flat[source, :, node * COLUMNS :]
            for state in range(NEUTRINOS):
                gained[_OF_CASCADES, state] += cascade_states[state] * of_cascades[source, node]
            for species in range(CARRIED):
                given[species] = 0.0
                for origin in range(origins):
                    given[species] += _mean(phi, own, gained, origin, species)
            for species in range(CARRIED):
                spent = 0.0
                for other in range(CARRIED):
                    spent += inverse[species, other] * given[other] * depth[species, node]
                origin = _OF_NEUTRINOS if species < NEUTRINOS else _OF_PIONS
                collided[source] += spent * (species < NEUTRINOS)
                _add(flat[source, origin, node * COLUMNS :], spent, products[species, node])

            # As in a record, what follows from a neutron of photopion production keeps that origin.
            of_pions, others = _mean(phi, own, gained, _OF_PIONS, NEUTRON), 0.0
            for origin in range(_OF_PIONS):
                others += _mean(phi, own, gained, origin, NEUTRON)
            for origin, mean in ((_OF_PIONS, of_pions), (_OF_DECAYS, others)):
                row = flat[source, origin, node * COLUMNS :]
                _add(row, mean * depth[DECAY, node], products[DECAY, node])

            cooled = 0.0
            for origin in range(_OF_PAIRS):
                spent = _mean(phi, own, gained, origin, PROTON) * depth[PAIR_LOSS, node]
                into[origin, COLUMNS + PROTON] += spent * jumps[0]
                into[origin, 2 * COLUMNS + PROTON] += spent * jumps[1]
                cooled += spent
            _add(flat[source, _OF_PAIRS, node * COLUMNS :], cooled, products[PAIR_LOSS, node])

            for origin in range(origins):
                for species in range(CARRIED):
                    left = phi[0, species] * own[origin, species]
                    left += phi[1, species] * gained[origin, species]
                    own[origin, species] = left if abs(left) > 1e-200 else 0.0
            for kind in range(2 if node - first < len(cascade_neutrinos) else 0):
                handed, row = gained[:, PHOTON + kind].sum(), cascade_neutrinos[node - first, kind]
                of_cascades[source, node + 1] += handed * row[node]  # this node is done
                _add(of_cascades[source, node + 1 :], handed, row[node + 1 :])


@compiled
def sweep_back(
    step: tuple[Any, ...],
    value: Floats,
    untouched: Floats,
    worth: NDArray[np.float32],
    scattered: Floats,
) -> None:
    """The transpose of `sweep`. The last axis of each array is that of the sums at Earth.

    `value` and `untouched` are what one eV at [node, species] brings to them, at the end of the
    step and then at its start: the second is what a neutrino brings by arriving as it is, and the
    first all else. `worth` is their sum for the step's inflow, and comes with the columns that
    leave the lattice filled. `scattered` gains that worth without `untouched`, and what the
    neutrinos of cascades add.
    """
    first, depth, products, jumps, cascade_neutrinos, cascade_states = step
    nodes, _, sums = value.shape
    phi, inverse = np.empty((3, CARRIED)), np.empty((CARRIED, CARRIED))
    flat, of_cascades = worth.reshape(-1, sums), np.zeros((nodes + 1, sums))
    gain, active = np.empty((CARRIED, sums)), np.empty(PROCESSES, np.int64)
    buffer = np.empty(PROCESSES * products.shape[2], np.float32)
    for node in range(nodes - 1, first - 1, -1):
        _settle(depth, products, node, phi, inverse)
        if node - first < len(cascade_neutrinos):
            rows = cascade_neutrinos[node - first]
            added = np.ascontiguousarray(rows[:, node + 1 :]) @ of_cascades[node + 1 : nodes]
            for kind in range(2):
                _add(added[kind], rows[kind, node], of_cascades[node + 1])
                _add(worth[node, PHOTON + kind], 1.0, added[kind])
                _add(scattered[node, PHOTON + kind], 1.0, added[kind])
        for species in range(CARRIED):
            for k in range(sums):
                whole = value[node, species, k] + untouched[node, species, k]
                worth[node, species, k] = _flushed(phi[1, species] * whole)

        count, width = 0, min(products.shape[2], (nodes - node) * COLUMNS)
        for process in range(PROCESSES):
            if depth[process, node] > 0:
                row, into = products[process, node], buffer[count * width :]
                for k in range(width):
                    into[k] = row[k]
                active[count], count = process, count + 1
        below = flat[node * COLUMNS : node * COLUMNS + width]
        brought = buffer[: count * width].reshape(count, width) @ below
        gain[:] = 0
        for place in range(count):
            process = active[place]
            _add(gain[_PARENTS[process]], depth[process, node], brought[place])
        for down in range(1, min(3, nodes - node)):
            _add(gain[PROTON], depth[PAIR_LOSS, node] * jumps[down - 1], worth[node + down, PROTON])

        settled = inverse.T @ gain
        for species in range(CARRIED):
            kept, passed, mean = phi[0, species], phi[1, species], phi[2, species]
            for k in range(sums):
                later, line = value[node, species, k], untouched[node, species, k]
                own = passed * later + mean * settled[species, k]
                scattered[node, species, k] = own
                worth[node, species, k] = _flushed(own + passed * line)
                value[node, species, k] = kept * later + passed * settled[species, k]
                untouched[node, species, k] = kept * line * (line > 1e-200)
        for state in range(NEUTRINOS):
            _add(of_cascades[node], cascade_states[state], worth[node, state])


@compiled
def _settle(
    depth: Floats, products: NDArray[np.float32], node: int, phi: Floats, inverse: Floats
) -> None:
    """Fill φ, and the matrix that sums the products which stay on the node, to all orders."""
    phi[0], inverse[:] = 0, 0
    for process in range(PROCESSES):
        own = depth[process, node]
        if own > 0:
            phi[0, _PARENTS[process]] += own
            for made in range(CARRIED):
                inverse[made, _PARENTS[process]] -= own * products[process, node, made]
    for species in range(CARRIED):
        tau = phi[0, species]
        phi[0, species] = np.exp(-tau) if tau < 200 else 0.0
        phi[1, species] = -np.expm1(-tau) / tau if tau > 1e-5 else 1 - tau / 2
        phi[2, species] = (1 - phi[1, species]) / tau if tau > 1e-5 else 0.5 - tau / 6
        for other in range(CARRIED):
            inverse[species, other] = (species == other) + phi[2, species] * inverse[species, other]
    # Gauss and Jordan's elimination. LAPACK would take ten times as long for so small a matrix.
    for row in range(CARRIED):
        pivot, inverse[row, row] = 1 / inverse[row, row], 1.0
        for column in range(CARRIED):
            inverse[row, column] *= pivot
        for other in range(CARRIED):
            factor = inverse[other, row]
            if other != row and factor != 0:
                inverse[other, row] = 0.0
                for column in range(CARRIED):
                    inverse[other, column] -= factor * inverse[row, column]


@compiled
def _mean(phi: Floats, held: Floats, inflow: Floats, origin: int, species: int) -> Any:
    return phi[1, species] * held[origin, species] + phi[2, species] * inflow[origin, species]


@compiled
def _add(into: NDArray[Any], factor: float, row: NDArray[Any]) -> None:
    if abs(factor) > 1e-200:
        for place in range(len(row)):
            into[place] += factor * row[place]


@compiled
def _flushed(value: float) -> float:
    """Zero where products in single precision would underflow, which is slow."""
    return value if abs(value) > 1e-17 else 0.0
