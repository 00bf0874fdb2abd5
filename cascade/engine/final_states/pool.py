"""Final states that PYTHIA makes once, and that many chunks and runs replay.

A pool is an endless sequence of blocks, each fixed by its number alone, and made when it is first
needed. So what a chunk draws cannot depend on the state of the cache.
"""

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nucascade.physics.arrays import Ints
from nucascade.physics.final_states.forest import Forest, join, without_root
from nucascade.physics.final_states.les_houches import HardProcesses, shower_scale_eV
from nucascade.physics.final_states.pythia import generate
from nucascade.storage.cache import cached

BLOCK_SIZE = 128


@dataclass(frozen=True)
class QuarkPairs:
    """The pool of one quark along z and its antiquark."""

    pdg: int
    sqrt_s_eV: float

    def generate(self, rng: np.random.Generator) -> Forest:
        sqrt_s_eV, nothing = np.full(BLOCK_SIZE, self.sqrt_s_eV), np.zeros(BLOCK_SIZE)
        pdg = np.tile([self.pdg, -self.pdg], (BLOCK_SIZE, 1))
        processes = HardProcesses(
            pdg, sqrt_s_eV, shower_scale_eV(sqrt_s_eV, nothing), nothing.astype(int)
        )
        return join([batch.forest for batch in generate(processes, rng)])


@dataclass(frozen=True)
class Decays:
    """The pool of a W, a Z or a τ at rest, with its helicity axis along z."""

    pdg: int
    tau_helicity: int

    def generate(self, rng: np.random.Generator) -> Forest:
        processes = HardProcesses.at_rest(self.pdg, self.tau_helicity, BLOCK_SIZE)
        return without_root(join([batch.forest for batch in generate(processes, rng)]))


Pool = QuarkPairs | Decays


class PoolReader:
    """Hands one chunk its final states, and never the same one twice."""

    def __init__(self, chunk_number: int, rng: np.random.Generator) -> None:
        self._spread = _spread(chunk_number)
        self._rng = rng
        # By pool: how many blocks were opened, the last of them, and its unused trees.
        self._open: dict[Pool, tuple[int, int, Ints]] = {}

    def take(self, pool: Pool, takers: Ints) -> Iterator[tuple[Ints, Forest, Ints]]:
        """A tree for each taker, as some takers, a forest and their trees in it."""
        while len(takers):
            opened, block, unused = self._open.get(pool, (0, 0, takers[:0]))
            if not len(unused):
                block = opened * self._spread + int(self._rng.integers(self._spread))
                opened, unused = opened + 1, self._rng.permutation(BLOCK_SIZE)
            count = min(len(takers), len(unused))
            self._open[pool] = opened, block, unused[count:]
            # Which trees are taken is random; in order, they are quicker to read.
            yield takers[:count], _block(pool, block), np.sort(unused[:count])
            takers = takers[count:]


def expected_reuse(chunks: int) -> float:
    """How many of a run's interactions share the final state of any one, itself included."""
    shared = sum(2 * number / _spread(number) for number in range(chunks))
    return 1 + shared / max(chunks, 1)


def _spread(chunk_number: int) -> int:
    """A chunk picks each block from this many, so that pools grow as the root of the run."""
    return math.isqrt(chunk_number) + 1


@lru_cache(maxsize=160)  # a block takes about 1 MB
def _block(pool: Pool, number: int) -> Forest:
    def build() -> Forest:
        return pool.generate(np.random.default_rng([zlib.crc32(repr(pool).encode()), number]))

    return Forest(*cached("pools", (pool, number), build))
