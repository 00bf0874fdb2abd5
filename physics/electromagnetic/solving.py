"""Where the energy of a photon or electron ends, for every node and redshift in one pass.

Let U be the share that ends in each outcome, and t = ln(1+z). Then dU/dt = AU c/H, outward from
Earth, where A moves energy between nodes. It is stiff, and is stepped by BDF2. The particle that
nothing has happened to is kept apart, so that its line stays sharp and no small share cancels.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import dtrsm

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import SPEED_OF_LIGHT_CM_S
from nucascade.physics.electromagnetic.lattice import ELECTRON, NEUTRINO, PHOTON, Lattice
from nucascade.physics.electromagnetic.medium import CascadeMedium
from nucascade.physics.electromagnetic.rates import (
    DEPTH_ENERGIES_EV,
    integrate_depths,
    tabulate_depths,
)
from nucascade.physics.electromagnetic.transfer import Transfer

# A share is stored as the nearest of these, in 16 bits. That also hides the rounding of BLAS.
_CODES_A_FOLD = 1024
SHARE_OF_CODE = np.append(np.exp(-np.arange(2**16 - 1) / _CODES_A_FOLD), 0)
# The ends of a spectrum that hold less than this of a row are dropped, by product.
_LEAST_HEAD, _LEAST_TAIL = np.array([0, 1e-7, 1e-6]), np.array([1e-11, 1e-7, 1e-7])
# Nearer than this in t, the rates are today's.
_TODAY = 1e-4


class Table(NamedTuple):
    """A row is a step in t, a node and a species, in that order; it has a spectrum per product.

    It says where the energy goes if the particle does not survive.
    """

    log_nodes: Floats  # ln x
    log_stretch: Floats
    log_depths: NDArray[np.float32]  # [photon, electron or its line, step, `DEPTH_ENERGIES_EV`]
    codes: NDArray[np.uint16]  # the spectra, end to end
    starts: NDArray[np.int32]  # of spectrum 3·row + product, in `codes`
    first_slots: NDArray[np.int16]  # of the same
    row_sums: Floats
    neutrino_shares: Floats  # of each row


def tabulate_response(
    medium: CascadeMedium,
    redshift_max: float,
    *,
    refinement: int = 1,
    without: frozenset[str] = frozenset(),
) -> Table:
    """Solve the cascade, less the processes named in `without`."""
    lattice = Lattice(refinement)
    steps = lattice.log_stretch
    steps = steps[: max(int(np.searchsorted(steps, np.log1p(redshift_max))), 1) + 1]
    packed, leaving = [], []
    for scattered, electron_rate in _step_outward(medium, lattice, steps, without):
        packed.append(_pack(scattered))
        leaving.append(electron_rate)
    codes, lengths, first_slots, sums = (np.concatenate(part) for part in zip(*packed, strict=True))

    # An electron counts as its line until it has lost a step of the lattice.
    log_nodes, log_energies = np.log(lattice.nodes_eV), np.log(DEPTH_ENERGIES_EV)
    on_nodes = np.log(integrate_depths(medium, steps, np.array(leaving)))
    line = [np.interp(log_energies, log_nodes, row) for row in on_nodes]
    log_depths = np.concatenate([np.log(tabulate_depths(medium, steps, without)), [line]])
    starts = np.append(0, np.cumsum(lengths)).astype(np.int32)
    row_sums = sums.sum(axis=1)
    shares = sums[:, NEUTRINO] / row_sums
    depths = log_depths.astype(np.float32)
    return Table(log_nodes, steps, depths, codes, starts, first_slots, row_sums, shares)


def _step_outward(
    medium: CascadeMedium, lattice: Lattice, steps: Floats, without: frozenset[str]
) -> Iterator[tuple[Floats, Floats]]:
    """At each step U less its survivors, as [row, slot, product], and the electrons' rates."""
    transfer, rows = Transfer(medium, lattice, without), 2 * len(lattice.node_sites)
    scattered, earlier = np.zeros((2, rows, rows // 2 + 1, 3))
    surviving, survived = np.ones((2, rows))
    widths = np.diff(steps, prepend=0)
    for number, (t, width) in enumerate(zip(steps, widths, strict=True)):
        z = float(np.expm1(t))
        if number == 0 or t > _TODAY:
            moved = transfer.per_cm(z).reshape(scattered.shape)
            leaving = moved.sum(axis=(1, 2))
        ratio = width / widths[number - 1] if number > 1 else 0
        memory = ratio**2 / (1 + 2 * ratio)
        hubble_length_cm = SPEED_OF_LIGHT_CM_S / float(medium.cosmology.hubble_rate_per_s(z))
        path_cm = width * (1 + ratio) / (1 + 2 * ratio) * hubble_length_cm

        carried = surviving + memory * (surviving - survived)
        surviving, survived = _flush(carried / (1 + path_cm * leaving)), surviving
        # What ends as a survivor, a neutrino or under the grid is a source for the rest.
        ends = np.full(scattered.shape[1:], path_cm)
        ends[1:, :NEUTRINO] *= surviving.reshape(-1, 2)
        known = (1 + memory) * scattered
        known -= memory * earlier
        known += moved * ends
        scattered, earlier = _solve(moved, leaving, path_cm, known), scattered
        yield scattered, leaving[ELECTRON::2]


def _solve(moved: Floats, leaving: Floats, path_cm: float, known: Floats) -> Floats:
    """(1 − path·A)⁻¹ `known`. Energy only moves down, but for γ → e within one node."""
    rows = len(leaving)
    matrix = (-path_cm * moved[:, 1:, :NEUTRINO]).reshape(rows, rows)
    matrix[np.diag_indices(rows)] += 1 + path_cm * leaving
    right = known.reshape(rows, -1)
    factor = (matrix.diagonal(1)[::2] / matrix.diagonal()[ELECTRON::2])[:, None]
    for side in (matrix, right):
        side[PHOTON::2] -= factor * side[ELECTRON::2]
    # In LAPACK's order of storage, both are transposed.
    return _flush(dtrsm(1.0, matrix.T, right.T, side=1, overwrite_b=True).T.reshape(known.shape))


def _flush(values: Floats) -> Floats:
    """Zero what is on its way to underflow, where arithmetic is slow."""
    values[np.abs(values) < 1e-80] = 0
    return values


def _pack(scattered: Floats) -> tuple[NDArray[Any], ...]:
    """The codes of one step, each spectrum's length and first slot, and its sum."""
    spectra = scattered.transpose(0, 2, 1)
    # Steps of second order overshoot beside a sharp edge. The next slots down make that good.
    above = np.cumsum(spectra[..., ::-1], axis=-1)
    totals = np.maximum(above[..., -1:], 0)
    above = np.minimum(np.maximum.accumulate(np.maximum(above, 0), axis=-1), totals)[..., ::-1]
    scale = 1 / totals.sum(axis=1, keepdims=True)
    above *= scale
    ends = (above > _LEAST_TAIL[:, None]).sum(axis=-1)
    heads = (above[..., 1:] >= totals * scale - _LEAST_HEAD[:, None]).sum(axis=-1)
    firsts, slots = np.minimum(heads, ends), np.arange(above.shape[-1])
    kept = (slots >= firsts[..., None]) & (slots < ends[..., None])

    shares = -np.diff(above, axis=-1, append=0)[kept]
    folds = -np.log(np.clip(shares, 1e-40, 1))
    codes = np.minimum(np.rint(_CODES_A_FOLD * folds), 2**16 - 1).astype(np.uint16)
    lengths = (ends - firsts).ravel()
    owners = np.repeat(np.arange(len(lengths)), lengths)
    sums = np.bincount(owners, SHARE_OF_CODE[codes], len(lengths)).reshape(-1, 3)
    return codes, lengths, firsts.ravel().astype(np.int16), sums
