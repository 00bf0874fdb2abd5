"""Final states that PYTHIA makes once, and that many chunks and runs replay.

A pool is an endless sequence of blocks, each fixed by its number alone, and made when it is first
needed. So what a chunk draws cannot depend on the state of the cache.

Every tree belongs to one of `LANES` lanes, and so does every cascade, by its number. A cascade
replays only trees of its own lane. Lanes are therefore independent, however often a tree is used,
and the scatter among their sums is an error that includes the reuse.
"""

import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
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


class QuarkPairs(NamedTuple):
    """The pool of one quark along z and its antiquark."""

    pdg: int
    sqrt_s_eV: float

    def generate(self, rng: np.random.Generator) -> Forest:
        scale_eV = shower_scale_eV(np.array(self.sqrt_s_eV), np.array(0.0))
        return _grow(_pairs(self.pdg, -self.pdg, self.sqrt_s_eV, float(scale_eV)), rng)


class Radiation(NamedTuple):
    """The pool of a colourless pair with its photons, the first along z. No W, Z or τ decays."""

    first: int
    second: int
    momentum_eV: float
    scale_factor: float  # on the scale at which its shower would start at small angles

    def generate(self, rng: np.random.Generator) -> Forest:
        sqrt_s_eV = np.hypot(mass_eV(np.array([self.first, self.second])), self.momentum_eV).sum()
        scale_eV = self.scale_factor * shower_scale_eV(sqrt_s_eV, np.array(0.0))
        processes = _pairs(self.first, self.second, sqrt_s_eV, float(scale_eV))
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


def _pairs(first: int, second: int, sqrt_s_eV: float, scale_eV: float) -> HardProcesses:
    same = np.ones(BLOCK_SIZE, np.int64)
    return HardProcesses(np.outer(same, [first, second]), sqrt_s_eV * same, scale_eV * same, -same)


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
        for reading, now in zip(readings, (taken + lengths).reshape(-1, LANES), strict=True):
            reading.taken = now
            self._open_blocks(reading)

        turn, trees = place // _TREES_A_LANE, lane + LANES * (place % _TREES_A_LANE)
        visit = wanted * (turn.max() + 1) + turn
        # In order, the trees of a block are quicker to read.
        order = np.argsort(visit * BLOCK_SIZE + trees)
        for rows in np.split(order, np.flatnonzero(np.diff(visit[order])) + 1):
            number = wanted[rows[0]]
            block = readings[number].blocks[turn[rows[0]]]
            yield rows, _block(pools[number], block), trees[rows]

    def _open_blocks(self, reading: _Reading) -> None:
        turns = -(-int(reading.taken.max()) // _TREES_A_LANE)
        if turns <= len(reading.blocks):
            return
        needed = reading.taken.sum() / BLOCK_SIZE
        size = max(math.ceil(needed * self._spread), min(turns, _SLACK * math.ceil(needed)))
        used = set(reading.blocks)
        shuffled = sorted(self._rng.permutation(size).tolist(), key=used.__contains__)
        reading.blocks += [shuffled[k % size] for k in range(turns - len(reading.blocks))]


def expected_reuse(chunks: int) -> float:
    """About how many of a run's interactions share the final state of any one, itself included."""
    shared = sum(2 * number / _spread(number) for number in range(chunks))
    return 1 + shared / max(chunks, 1)


def _spread(chunk_number: int) -> int:
    """A chunk picks from this many times the trees it needs, so pools grow as the root of a run."""
    return math.isqrt(chunk_number) + 1


def _block(pool: Pool, number: int) -> Forest:
    return (_small_block if isinstance(pool, Radiation) else _large_block)(pool, number)


def _read_block(pool: Pool, number: int) -> Forest:
    def build() -> Forest:
        return pool.generate(np.random.default_rng([zlib.crc32(repr(pool).encode()), number]))

    return Forest(*cached("pools", (pool, number), build))


# A block with hadrons takes about 1 MB, and one without 40 kB.
_large_block = lru_cache(maxsize=192, typed=True)(_read_block)
_small_block = lru_cache(maxsize=512, typed=True)(_read_block)
