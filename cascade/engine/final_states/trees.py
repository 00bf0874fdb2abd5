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
from nucascade.physics.final_states.forest import Forest, conjugate, join, select, without_root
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


# Up to 2 mZ a quark's shower starts at min(√s, mZ) whatever the angle, so a rotation makes any
# angle exactly.
_QUARK_SQRT_S_EV = _Ladder(Z_MASS_EV, 2 ** (1 / 6))
_LOWEST_QUARK_RUNG, _HIGHEST_QUARK_RUNG = -12, 6
_W_MASS_EV = _Ladder(W_MASS_EV, 2 ** (1 / 3))
# What photons take grows only as a logarithm, and each replay is fitted to its own √s.
_MOMENTUM_EV = _Ladder(Z_MASS_EV / 2, 4)
_LEAST_MOMENTUM_EV = 1e7
_SCALE_FACTOR = _Ladder(1, 4)
# Keys are packed into one number, as digits that may be negative.
_KEY_BASE = 256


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
    place = _QUARK_SQRT_S_EV.place(processes.sqrt_s_eV)
    inside = (place >= _LOWEST_QUARK_RUNG) & (place < _HIGHEST_QUARK_RUNG)
    return np.asarray(inside & (np.abs(processes.pdg[:, 0]) <= TOP))


class Pooled:
    def __init__(
        self, reader: PoolReader, cascade_of_event: Ints, rng: np.random.Generator
    ) -> None:
        self._reader, self._cascade, self._rng, self.replayed = reader, cascade_of_event, rng, 0

    def quarks(self, events: Ints, processes: HardProcesses) -> Iterator[Trees]:
        rung = _QUARK_SQRT_S_EV.draw_rungs(processes.sqrt_s_eV, self._rng)
        quark = np.abs(processes.pdg[:, 0])
        return self._take(events, lambda pdg, k: QuarkPairs(pdg, _QUARK_SQRT_S_EV(k)), quark, rung)

    def radiation(self, events: Ints, processes: HardProcesses) -> Trees:
        """Copies of trees of about the right momentum and shower scale, for `stretch` to fit."""
        momentum_eV = np.maximum(processes.momentum_eV, _LEAST_MOMENTUM_EV)
        usual_eV = shower_scale_eV(processes.sqrt_s_eV, np.array(0.0))
        # One pool serves a pair and its conjugate.
        sign = np.sign(processes.pdg[:, 0])
        taken = list(
            self._take(
                events,
                lambda one, other, k, n: Radiation(one, other, _MOMENTUM_EV(k), _SCALE_FACTOR(n)),
                *(processes.pdg.T * sign),
                _MOMENTUM_EV.draw_rungs(momentum_eV, self._rng),
                _SCALE_FACTOR.draw_rungs(processes.shower_scale_eV / usual_eV, self._rng),
            )
        )
        rows, forests, numbers = zip(*taken, strict=True)
        forest = join(list(map(select, forests, numbers)))
        return Trees.whole(order := np.concatenate(rows), conjugate(forest, sign[order]))

    def w_decays(self, events: Ints, pdg: Ints, w_mass_eV: Floats) -> Iterator[Trees]:
        rung = _W_MASS_EV.draw_rungs(w_mass_eV, self._rng)
        return self._take(events, lambda code, k: WDecays(code, _W_MASS_EV(k)), pdg, rung)

    def decays(self, events: Ints, pdg: Ints, tau_helicity: Ints) -> Iterator[Trees]:
        return self._take(events, Decays, pdg, tau_helicity)

    def _take(self, events: Ints, pool_of: Callable[..., Pool], *keys: Ints) -> Iterator[Trees]:
        packed = np.zeros(len(events), np.int64)
        for key in keys:
            packed = packed * _KEY_BASE + key
        _, firsts, wanted = np.unique(packed, return_index=True, return_inverse=True)
        pools = [pool_of(*key) for key in np.column_stack(keys)[firsts].tolist()]
        self.replayed += len(events)
        return map(Trees._make, self._reader.take(pools, wanted, self._cascade[events]))
