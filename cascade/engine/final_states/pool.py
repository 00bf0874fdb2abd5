"""Final states that PYTHIA makes once, and that many chunks and runs replay.

A pool is an endless sequence of blocks, each fixed by its number alone, and made when it is first
needed. So what a chunk draws cannot depend on the state of the cache.

Every tree belongs to one of `LANES` lanes, and so does every cascade, by its number. A cascade
replays only trees of its own lane. Lanes are therefore independent, however often a tree is used,
and the scatter among their sums is an error that includes the reuse.
"""

import math
import threading
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nucascade.physics.arrays import Ints
from nucascade.physics.final_states.forest import Forest, join, without_root
from nucascade.physics.final_states.les_houches import HardProcesses, mass_eV, shower_scale_eV
from nucascade.physics.final_states.pythia import generate
from nucascade.physics.final_states.w_decay import draw_w_decays
from nucascade.storage.cache import cached

LANES = 64
BLOCK_SIZE = 128
_TREES_A_LANE = BLOCK_SIZE // LANES
# To spare a busy lane from meeting a tree twice, a chunk may open this many times the blocks that
# its cascades need together.
_SLACK = 4
_MOST_BYTES_HELD = 180e6  # a block of Z → qq̄ takes 1 MB


class QuarkPairs(NamedTuple):
    """The pool of one quark along z and its antiquark."""

    pdg: int
    sqrt_s_eV: float
    scale_factor: float  # on the scale at which its shower would start at small angles

    def generate(self, rng: np.random.Generator) -> Forest:
        return _grow(_pairs(self.pdg, -self.pdg, self.sqrt_s_eV, self.scale_factor), rng)


class Radiation(NamedTuple):
    """The pool of a colourless pair with its photons, the first along z. No W, Z or τ decays."""

    first: int
    second: int
    momentum_eV: float
    scale_factor: float

    def generate(self, rng: np.random.Generator) -> Forest:
        sqrt_s_eV = np.hypot(mass_eV(np.array([self.first, self.second])), self.momentum_eV).sum()
        processes = _pairs(self.first, self.second, sqrt_s_eV, self.scale_factor)
        return _grow(processes, rng, decay_heavy=False)


class Decays(NamedTuple):
    """The pool of a Z or a τ at rest, with its helicity axis along z."""

    pdg: int
    tau_helicity: int

    def generate(self, rng: np.random.Generator) -> Forest:
        processes = HardProcesses.at_rest(self.pdg, self.tau_helicity, BLOCK_SIZE)
        return without_root(_grow(processes, rng))


class WDecays(NamedTuple):
    """The pool of a W at rest, with the fermion that it makes along z."""

    pdg: int
    mass_eV: float

    def generate(self, rng: np.random.Generator) -> Forest:
        pdg, masses_eV = np.full(BLOCK_SIZE, self.pdg), np.full(BLOCK_SIZE, self.mass_eV)
        return _grow(draw_w_decays(pdg, masses_eV, rng), rng)


Pool = QuarkPairs | Radiation | Decays | WDecays


def _pairs(first: int, second: int, sqrt_s_eV: float, scale_factor: float) -> HardProcesses:
    same, energy_eV = np.ones(BLOCK_SIZE, np.int64), np.full(BLOCK_SIZE, sqrt_s_eV, float)
    scale_eV = scale_factor * shower_scale_eV(energy_eV, np.zeros(BLOCK_SIZE))
    return HardProcesses(np.outer(same, [first, second]), energy_eV, scale_eV, -same)


def _grow(
    processes: HardProcesses, rng: np.random.Generator, *, decay_heavy: bool = True
) -> Forest:
    return join([batch.forest for batch in generate(processes, rng, decay_heavy=decay_heavy)])


@dataclass
class _Reading:
    """How far a chunk has read one pool."""

    taken: Ints = field(default_factory=lambda: np.zeros(LANES, np.int64))
    blocks: list[int] = field(default_factory=list)  # in the order in which each lane reads them


class PoolReader:
    """Hands one chunk its final states. Only a lane far busier than the rest gets one twice."""

    def __init__(
        self, chunk_number: int, rng: np.random.Generator, *, first_cascade: int = 0
    ) -> None:
        self._spread, self._rng, self._first_cascade = _spread(chunk_number), rng, first_cascade
        self._readings: dict[tuple[type, Pool], _Reading] = {}

    def take(
        self, pools: Sequence[Pool], wanted: Ints, cascades: Ints
    ) -> Iterator[tuple[Ints, Forest, Ints]]:
        """For each of these cascades a tree of the `wanted` pool: rows, a forest, their trees."""
        readings = [self._readings.setdefault((type(each), each), _Reading()) for each in pools]
        lane = (cascades + self._first_cascade % LANES) % LANES
        queue = wanted * LANES + lane
        lengths = np.bincount(queue, minlength=len(pools) * LANES)
        taken = np.concatenate([reading.taken for reading in readings])
        order = np.argsort(queue, kind="stable")
        place = np.empty(len(queue), np.int64)
        place[order] = np.arange(len(queue)) + np.repeat(
            taken + lengths - lengths.cumsum(), lengths
        )
        taken = (taken + lengths).reshape(-1, LANES)
        turns = -(-taken.max(axis=1) // _TREES_A_LANE)
        for reading, now, most in zip(readings, taken, turns.tolist(), strict=True):
            reading.taken = now
            if most > len(reading.blocks):
                self._open_blocks(reading, most)

        turn, trees = place // _TREES_A_LANE, lane + LANES * (place % _TREES_A_LANE)
        visit = wanted * (turn.max() + 1) + turn
        # In order, the trees of a block are quicker to read.
        order = np.argsort(visit * BLOCK_SIZE + trees)
        trees, starts = trees[order], np.flatnonzero(np.diff(visit[order], prepend=-1))
        ends, firsts = np.append(starts[1:], len(order)), order[starts]
        visits = np.column_stack([starts, ends, wanted[firsts], turn[firsts]])
        for start, end, number, its_turn in visits.tolist():
            block = _block(pools[number], readings[number].blocks[its_turn])
            yield order[start:end], block, trees[start:end]

    def _open_blocks(self, reading: _Reading, turns: int) -> None:
        needed = reading.taken.sum() / BLOCK_SIZE
        size = max(math.ceil(needed * self._spread), min(turns, _SLACK * math.ceil(needed)))
        used = set(reading.blocks)
        shuffled = sorted(self._rng.permutation(size).tolist(), key=used.__contains__)
        reading.blocks += [shuffled[k % size] for k in range(turns - len(reading.blocks))]


def expected_reuse(chunks: int) -> float:
    """About how many of a run's interactions share the final state of any one, itself included."""
    shared = sum(2 * number / _spread(number) for number in range(chunks))
    return 1 + shared / max(chunks, 1)


def _spread(chunk_number: int) -> float:
    """A chunk picks from this many times the trees it needs, so pools grow as the root of a run."""
    return max(math.sqrt((chunk_number + 1) / 2), 1)


class _BlockCache:
    """The blocks used last, as far as they fit in memory."""

    def __init__(self) -> None:
        self._blocks: dict[tuple[type, Pool, int], Forest] = {}
        self._bytes, self._in_use = 0, threading.Lock()

    def __call__(self, pool: Pool, number: int) -> Forest:
        key = type(pool), pool, number
        with self._in_use:
            if (block := self._blocks.pop(key, None)) is None:
                block = _read_block(pool, number)
                self._bytes += _bytes_of(block)
            self._blocks[key] = block
            while self._bytes > _MOST_BYTES_HELD:
                self._bytes -= _bytes_of(self._blocks.pop(next(iter(self._blocks))))
        return block


def _bytes_of(block: Forest) -> int:
    return sum(column.nbytes for column in block)


def _read_block(pool: Pool, number: int) -> Forest:
    def build() -> Forest:
        return pool.generate(np.random.default_rng([zlib.crc32(repr(pool).encode()), number]))

    return Forest(*cached("pools", (pool, number), build))


_block = _BlockCache()
