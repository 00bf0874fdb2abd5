"""The table of cascades, and how its 35 million shares are packed into as many bytes."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nucascade.physics.arrays import Floats
from nucascade.physics.caching.machine_code import compiled
from nucascade.physics.electromagnetic.lattice import NEUTRINO, PHOTON, Lattice

# A share is kept as the nearest of these, to 0.13%. That also hides the rounding of BLAS.
_CODES_A_FOLD, _ZERO = 400, 2**14 - 1
_SHARE_OF_CODE = np.append(np.exp(-np.arange(_ZERO) / _CODES_A_FOLD), 0)
# Each code is a byte's difference from the last, or else this mark and the code in two bytes.
_WHOLE = -128
# The ends of a spectrum that hold less than this of a row are dropped, by product.
_LEAST_HEAD, _LEAST_TAIL = np.array([1e-16, 1e-6, 1e-5]), np.array([1e-11, 1e-6, 1e-6])

_ROWS_AT_ONCE = 90

Spectra = tuple[NDArray[Any], ...]


class ResponseTable(NamedTuple):
    """Where the energy goes of a particle that does not survive.

    A row is a step in t, a node and a species, in that order. It has a spectrum for each product.
    """

    log_nodes: Floats  # ln x
    log_stretch: Floats
    log_depths: NDArray[np.float32]  # [photon, electron or its line, step, `DEPTH_ENERGIES_EV`]
    stream: NDArray[np.int8]  # the spectra, end to end
    starts: NDArray[np.int32]  # of spectrum 3·row + product, in the stream
    first_slots: NDArray[np.int16]  # of the same
    row_sums: Floats
    neutrino_shares: Floats  # of each row

    @property
    def spectra(self) -> Spectra:
        """What `read_spectrum` needs."""
        return self.stream, self.starts, self.first_slots, self.row_sums, _SHARE_OF_CODE

    @property
    def log_slots(self) -> Floats:
        """ln x of each slot, the one under the grid included, and of one more above the last."""
        return np.pad(self.log_nodes, 1, "reflect", reflect_type="odd")


@compiled
def read_spectrum(spectra: Spectra, row: int, product: int, shares: Floats) -> tuple[int, int]:
    """Fill some slots of `shares`, and say which. The three spectra of a row add up to 1."""
    stream, starts, first_slots, row_sums, share_of_code = spectra
    number, scale, code = 3 * row + product, 1 / row_sums[row], 0
    first = slot = int(first_slots[number])
    place = int(starts[number])
    while place < starts[number + 1]:
        if stream[place] == _WHOLE:
            code = 128 * stream[place + 1] + stream[place + 2]
            place += 3
        else:
            code += stream[place]
            place += 1
        shares[slot] = scale * share_of_code[code]
        slot += 1
    return first, slot


def packed_table(
    lattice: Lattice, steps: Floats, rows: Iterable[Floats], log_depths: Callable[[], Floats]
) -> ResponseTable:
    """From each step's [row, slot, product]. The depths are asked for after the last."""
    even_slots = int(np.argmax(np.diff(lattice.node_sites) > 1))
    packed = [
        pack(each[end - _ROWS_AT_ONCE : end, : end // 2 + 1], even_slots)
        for each in rows
        for end in range(_ROWS_AT_ONCE, len(each) + _ROWS_AT_ONCE, _ROWS_AT_ONCE)
    ]
    stream, *spectra = (np.concatenate(part) for part in zip(*packed, strict=True))
    # Rows that make only photons have two more spectra, which are empty.
    lengths, first_slots, sums = (
        np.pad(each.reshape(len(spectra[2]), -1), [(0, 0), (0, 3 - spectra[2].shape[1])])
        for each in spectra
    )
    starts, row_sums = np.append(0, np.cumsum(lengths)).astype(np.int32), sums.sum(axis=1)
    axes = np.log(lattice.nodes_eV), steps, log_depths().astype(np.float32)
    shares = sums[:, NEUTRINO] / row_sums
    return ResponseTable(*axes, stream, starts, first_slots.ravel(), row_sums, shares)


def pack(rows: Floats, even_slots: int) -> tuple[NDArray[Any], ...]:
    """From [row, slot, product]: a stream, and each spectrum's bytes, first slot and sum."""
    spectra = rows.transpose(0, 2, 1).copy()
    spectra[:, PHOTON, 0] += 1e-200  # where nothing can happen, a row still adds up to 1
    _sharpen(spectra[:, PHOTON, 1:even_slots])
    shares, products = _positive_shares(spectra), spectra.shape[1]
    ends = (np.cumsum(shares[..., ::-1], axis=-1) > _LEAST_TAIL[:products, None]).sum(axis=-1)
    heads = (np.cumsum(shares, axis=-1) <= _LEAST_HEAD[:products, None]).sum(axis=-1)
    firsts, slots = np.minimum(heads, ends), np.arange(shares.shape[-1])
    kept = (slots >= firsts[..., None]) & (slots < ends[..., None])

    folds = -np.log(np.clip(shares[kept], 1e-40, 1))
    codes = np.minimum(np.rint(_CODES_A_FOLD * folds), _ZERO).astype(np.int16)
    owners = np.repeat(np.arange(firsts.size), (ends - firsts).ravel())
    sums = np.bincount(owners, _SHARE_OF_CODE[codes], firsts.size).reshape(-1, products)

    changes = np.diff(codes, prepend=0)
    whole = (np.abs(changes) > 127) | (np.diff(owners, prepend=-1) > 0)
    sizes = 1 + 2 * whole
    stream, marks = np.repeat(changes.astype(np.int8), sizes), np.cumsum(sizes)[whole] - 3
    stream[marks], (stream[marks + 1], stream[marks + 2]) = _WHOLE, np.divmod(codes[whole], 128)
    lengths = np.bincount(owners, sizes, firsts.size).astype(np.int32)
    return stream, lengths, firsts.ravel().astype(np.int16), sums


def _sharpen(spectra: Floats) -> None:
    """Undo, ahead of time, what straight lines between the nodes add to a steep spectrum."""
    here, next_up = np.maximum(spectra[:, :-1], 0), np.maximum(spectra[:, 1:], 0)
    # A twelfth of each difference moves uphill, but never more than a part of what is there.
    uphill = np.clip((next_up - here) / 12, -next_up / 3, here / 3)
    spectra[:, :-1] -= uphill
    spectra[:, 1:] += uphill


def _positive_shares(spectra: Floats) -> Floats:
    """Weights of high order overshoot beside a sharp edge. The next slots down make that good."""
    above = np.cumsum(spectra[..., ::-1], axis=-1)
    totals = np.maximum(above[..., -1:], 0)
    owed = np.minimum(np.maximum.accumulate(np.maximum(above, 0), axis=-1), totals) - above
    # What is only the rounding of these sums is dropped, since it varies with BLAS's threads.
    owed *= np.abs(owed) > 1e-9 * np.abs(above)
    mended = spectra + np.diff(owed, axis=-1, prepend=0)[..., ::-1]
    mended *= mended > 1e-6 * np.abs(spectra)
    return np.asarray(mended / totals.sum(axis=1, keepdims=True))
