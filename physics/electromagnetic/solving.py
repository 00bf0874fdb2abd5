"""Where the energy of a photon or electron ends, for every node and redshift in one pass.

Let U be the share that ends in each outcome, and t = ln(1+z). Then dU/dt = AU c/H, outward from
Earth, where A moves energy between nodes. It is stiff, and is stepped by BDF3. The particle that
nothing has happened to is kept apart, so that its line stays sharp and no small share cancels.
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import SPEED_OF_LIGHT_CM_S
from nucascade.physics.electromagnetic.lattice import ELECTRON, NEUTRINO, PHOTON, Lattice
from nucascade.physics.electromagnetic.medium import CascadeMedium
from nucascade.physics.electromagnetic.rates import (
    DEPTH_ENERGIES_EV,
    integrate_depths,
    tabulate_depths,
)
from nucascade.physics.electromagnetic.table import ResponseTable, packed_table
from nucascade.physics.electromagnetic.transfer import Transfer

# Nearer than this in t, the rates are today's.
_TODAY = 1e-4
_ORDER = 3
_SLOTS_AT_ONCE = 80


class _State(NamedTuple):
    t: float
    scattered: Floats
    surviving: Floats


def tabulate_response(
    medium: CascadeMedium,
    redshift_max: float,
    *,
    refinement: int = 1,
    without: frozenset[str] = frozenset(),
    own: bool = False,
) -> ResponseTable:
    """Solve the cascade, less the processes named in `without`.

    With `own`, an electron's row tells only of that electron itself. All others come in pairs, so
    this is the cascade's net charge at each energy.
    """
    lattice = Lattice(refinement)
    transfer = Transfer(medium, lattice, without, own)
    steps = lattice.log_stretch
    steps = steps[: max(int(np.searchsorted(steps, np.log1p(redshift_max))), 1) + 1]
    leaving = []

    def rows() -> Iterator[Floats]:
        for scattered, electron_rate in _step_outward(medium, lattice, steps, transfer):
            leaving.append(electron_rate)
            yield scattered

    def log_depths() -> Floats:
        # An electron counts as its line until it has lost a step of the lattice.
        log_nodes, log_energies = np.log(lattice.nodes_eV), np.log(DEPTH_ENERGIES_EV)
        on_nodes = np.log(integrate_depths(medium, steps, np.array(leaving)))
        line = [np.interp(log_energies, log_nodes, row) for row in on_nodes]
        return np.concatenate([np.log(tabulate_depths(medium, steps, without)), [line]])

    return packed_table(lattice, steps, rows(), log_depths)


def _step_outward(
    medium: CascadeMedium, lattice: Lattice, steps: Floats, transfer: Transfer
) -> Iterator[tuple[Floats, Floats]]:
    """At each step U less its survivors, as [row, slot, product], and the electrons' rates."""
    rows = 2 * len(lattice.node_sites)
    shape = rows, rows // 2 + 1, 3
    past = deque([_State(0.0, np.zeros(shape), np.ones(rows))], _ORDER)
    for number, t in enumerate(steps):
        z = float(np.expm1(t))
        if number == 0 or t > _TODAY:
            moved = transfer.per_cm(z).reshape(shape)
            leaving = moved.sum(axis=(1, 2))
        # The first step may be far longer than a mean free path, so none looks back across it.
        if number == 1:
            past.popleft()
        width, weights = _backward_difference(t, [state.t for state in past])
        path_cm = width * SPEED_OF_LIGHT_CM_S / float(medium.cosmology.hubble_rate_per_s(z))

        carried = np.dot(weights, [state.surviving for state in past])
        surviving = _flush(carried / (1 + path_cm * leaving))
        # What ends as a survivor, a neutrino or under the grid is a source for the rest.
        ends = np.full(shape[1:], path_cm)
        ends[1:, :NEUTRINO] *= surviving.reshape(-1, 2)
        known = moved * ends
        for weight, state in zip(weights, past, strict=True):
            scipy.linalg.blas.daxpy(state.scattered.ravel(), known.ravel(), a=weight)
        past.append(_State(t, _solve(moved, leaving, path_cm, known), surviving))
        yield past[-1].scattered, leaving[ELECTRON::2]


def _backward_difference(t: float, earlier: list[float]) -> tuple[float, list[float]]:
    """h and the weights in U(t) = Σ weight · U(earlier) + h dU/dt, exact for a polynomial."""
    width = 1 / sum(1 / (t - each) for each in earlier)
    return width, [
        width
        / (t - own)
        * math.prod((t - other) / (own - other) for other in earlier if other != own)
        for own in earlier
    ]


def _solve(moved: Floats, leaving: Floats, path_cm: float, known: Floats) -> Floats:
    """(1 − path·A)⁻¹ `known`. Energy only moves down, but for γ → e within one node."""
    rows = len(leaving)
    matrix = (-path_cm * moved[:, 1:, :NEUTRINO]).reshape(rows, rows)
    matrix[np.diag_indices(rows)] += 1 + path_cm * leaving
    right = known.reshape(rows, -1)
    factor = (matrix.diagonal(1)[::2] / matrix.diagonal()[ELECTRON::2])[:, None]
    for side in (matrix, right):
        side[PHOTON::2] -= factor * side[ELECTRON::2]
    for slot in range(0, known.shape[1], _SLOTS_AT_ONCE):
        # No row reaches a slot above its own node. In LAPACK's order, both sides are transposed.
        first, columns = max(2 * slot - 2, 0), slice(3 * slot, 3 * (slot + _SLOTS_AT_ONCE))
        part = right[first:, columns]
        part[:] = _flush(scipy.linalg.blas.dtrsm(1.0, matrix[first:, first:].T, part.T, side=1)).T
    return known


def _flush(values: Floats) -> Floats:
    """Zero what is on its way to underflow, where arithmetic is slow."""
    values[np.abs(values) < 1e-80] = 0
    return values
