"""The two sources of trees: PYTHIA afresh, and the pools, which hold them on ladders in energy."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from nucascade.engine.final_states.pool import (
    Decays,
    Pool,
    PoolReader,
    QuarkPairs,
    Radiation,
    WDecays,
)
from nucascade.physics.arrays import Flags, Floats, Ints
from nucascade.physics.final_states import pythia
from nucascade.physics.final_states.forest import Forest, conjugate, gather, without_root
from nucascade.physics.final_states.les_houches import (
    TOP,
    HardProcesses,
    mass_eV,
    shower_scale_eV,
)
from nucascade.physics.final_states.w_decay import draw_w_decays
from nucascade.physics.neutrinos.scattering.electroweak import W_MASS_EV, Z_MASS_EV


class _Ladder(NamedTuple):
    """Values that are `base` times a power of `ratio`."""

    base: float
    ratio: float

    def place(self, values: Floats) -> Floats:
        return np.asarray(np.log(values / self.base) / np.log(self.ratio))

    def draw_rungs(self, values: Floats, rng: np.random.Generator) -> Ints:
        """Either neighbouring rung, the nearer more often: linear interpolation on average."""
        return np.floor(self.place(values) + rng.random(len(values))).astype(np.int64)

    def __call__(self, rung: int) -> float:
        return float(self.base * self.ratio**rung)


# Spectra in x change only with the logarithm of √s and of the scale at which a shower starts.
_QUARK_SQRT_S_EV = _Ladder(Z_MASS_EV, 2 ** (1 / 2))
_QUARK_SCALE_FACTOR = _Ladder(1, 2)
# By quark, d to t. Nearer their thresholds the spectra change too fast, and tops are always fresh.
_LOWEST_QUARK_RUNG, _HIGHEST_QUARK_RUNG = np.array([-7, -7, -7, -5, -4, np.inf]), 6
_W_MASS_EV = _Ladder(W_MASS_EV, 2 ** (1 / 3))
# What photons take grows only as a logarithm, and each replay is fitted to its own √s.
_MOMENTUM_EV = _Ladder(Z_MASS_EV / 2, 4)
_LEAST_MOMENTUM_EV = 1e7
_SLOW_IN_MASSES = 3
_SCALE_FACTOR = _Ladder(1, 4)
# Keys are packed into one number, as digits that may be negative.
_KEY_BASE = 256
_FEW_TREES, _BLOCKS_A_BATCH = 40, 24


class Trees(NamedTuple):
    """The final states of some of the rows that were asked for."""

    rows: Ints
    forest: Forest
    numbers: Ints  # of their trees in it

    @classmethod
    def whole(cls, rows: Ints, forest: Forest) -> "Trees":
        return cls(rows, forest, np.arange(len(rows)))


class Fresh:
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self.made, self.retries = rng, 0, 0

    def pairs(self, processes: HardProcesses, *, decay_heavy: bool = True) -> Iterator[Trees]:
        for forest, rows, failures in pythia.generate(
            processes, self._rng, decay_heavy=decay_heavy
        ):
            self.made, self.retries = self.made + len(rows), self.retries + failures
            yield Trees.whole(rows, forest)

    def w_decays(self, events: Ints, pdg: Ints, w_mass_eV: Floats) -> Iterator[Trees]:
        return self.pairs(draw_w_decays(pdg, w_mass_eV, self._rng))

    def decays(self, events: Ints, pdg: Ints, tau_helicity: Ints) -> Iterator[Trees]:
        at_rest = HardProcesses(pdg[:, None], mass_eV(pdg), np.zeros(len(pdg)), tau_helicity)
        return (trees._replace(forest=without_root(trees.forest)) for trees in self.pairs(at_rest))


def is_pooled(processes: HardProcesses) -> Flags:
    """Which are quark pairs within their ladder."""
    place, code = _QUARK_SQRT_S_EV.place(processes.sqrt_s_eV), np.abs(processes.pdg[:, 0])
    lowest = _LOWEST_QUARK_RUNG[np.minimum(code, TOP) - 1]
    return np.asarray((place >= lowest) & (place < _HIGHEST_QUARK_RUNG))


def is_slow_pair_of_leptons(processes: HardProcesses) -> Flags:
    """Their radiation grows as a power of the momentum, which no ladder follows."""
    leptons = np.isin(np.abs(processes.pdg), (11, 13, 15)).all(axis=1)
    slow = processes.momentum_eV < _SLOW_IN_MASSES * processes.masses_eV.min(axis=1)
    return np.asarray(leptons & slow)


def _scale_factor(processes: HardProcesses) -> Floats:
    """How far above that of a small angle each shower starts. Up to √s = 2 mZ it is 1."""
    return processes.shower_scale_eV / shower_scale_eV(processes.sqrt_s_eV, np.array(0.0))


class Pooled:
    def __init__(
        self, reader: PoolReader, cascade_of_event: Ints, rng: np.random.Generator
    ) -> None:
        self._reader, self._cascade, self._rng, self.replayed = reader, cascade_of_event, rng, 0

    def quarks(self, events: Ints, processes: HardProcesses) -> Iterator[Trees]:
        return self._take_in_batches(
            events,
            lambda pdg, k, n: QuarkPairs(pdg, _QUARK_SQRT_S_EV(k), _QUARK_SCALE_FACTOR(n)),
            np.abs(processes.pdg[:, 0]),
            _QUARK_SQRT_S_EV.draw_rungs(processes.sqrt_s_eV, self._rng),
            _QUARK_SCALE_FACTOR.draw_rungs(_scale_factor(processes), self._rng),
        )

    def radiation(self, events: Ints, processes: HardProcesses) -> Trees:
        """Copies of trees of about the right momentum and shower scale, for `stretch` to fit."""
        momentum_eV = np.maximum(processes.momentum_eV, _LEAST_MOMENTUM_EV)
        # One pool serves a pair and its conjugate.
        sign = np.sign(processes.pdg[:, 0])
        taken = list(
            self._take(
                events,
                lambda one, other, k, n: Radiation(one, other, _MOMENTUM_EV(k), _SCALE_FACTOR(n)),
                *(processes.pdg.T * sign),
                _MOMENTUM_EV.draw_rungs(momentum_eV, self._rng),
                _SCALE_FACTOR.draw_rungs(_scale_factor(processes), self._rng),
            )
        )
        trees = _gathered(taken)
        return trees._replace(forest=conjugate(trees.forest, sign[trees.rows]))

    def w_decays(self, events: Ints, pdg: Ints, w_mass_eV: Floats) -> Iterator[Trees]:
        rung = _W_MASS_EV.draw_rungs(w_mass_eV, self._rng)
        return self._take_in_batches(
            events, lambda code, k: WDecays(code, _W_MASS_EV(k)), pdg, rung
        )

    def decays(self, events: Ints, pdg: Ints, tau_helicity: Ints) -> Iterator[Trees]:
        return self._take_in_batches(events, Decays, pdg, tau_helicity)

    def _take_in_batches(
        self, events: Ints, pool_of: Callable[..., Pool], *keys: Ints
    ) -> Iterator[Trees]:
        """A few trees of a block are quicker to copy into one forest than to boost alone."""
        few: list[Trees] = []
        for trees in self._take(events, pool_of, *keys):
            if len(trees.rows) > _FEW_TREES:
                yield trees
                continue
            few.append(trees)
            if len(few) == _BLOCKS_A_BATCH:
                yield _gathered(few)
                few = []
        if few:
            yield _gathered(few)

    def _take(self, events: Ints, pool_of: Callable[..., Pool], *keys: Ints) -> Iterator[Trees]:
        packed = np.zeros(len(events), np.int64)
        for key in keys:
            packed = packed * _KEY_BASE + key
        _, firsts, wanted = np.unique(packed, return_index=True, return_inverse=True)
        pools = [pool_of(*key) for key in np.column_stack(keys)[firsts].tolist()]
        self.replayed += len(events)
        return map(Trees._make, self._reader.take(pools, wanted, self._cascade[events]))


def _gathered(taken: list[Trees]) -> Trees:
    rows = np.concatenate([each.rows for each in taken])
    return Trees.whole(rows, gather([each[1:] for each in taken]))
