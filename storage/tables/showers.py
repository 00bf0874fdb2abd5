"""The showers' tables: made once, with progress shown, and then read from the cache."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from typing import NamedTuple

from nucascade.physics.sources.black_holes.secondaries import HoleShowers, tabulate_below_weak_scale
from nucascade.physics.sources.showers.jets import tally_pairs
from nucascade.physics.sources.showers.spectra import check_mass, pair_spectrum
from nucascade.physics.sources.showers.table import ShowerTable, tabulate
from nucascade.physics.sources.spectrum import Spectrum
from nucascade.storage.cache import Arrays, cached

_CATEGORY = "showers"
_QUIET = ContextVar("quiet", default=False)


class CachedShowers(NamedTuple):
    """Those in which muons, W and Z decay polarised, or those in which they do not."""

    polarisation: bool = True

    def of_decay(self, mass_eV: float, ratios: Mapping[str, float]) -> Spectrum:
        """All that one decay ends as, from 1 MeV to its line at half the mass."""
        check_mass(mass_eV)
        return pair_spectrum(_table(self.polarisation), mass_eV, ratios)

    def of_holes(self) -> HoleShowers:
        return _hole_showers(self.polarisation)


@contextmanager
def quietly() -> Iterator[None]:
    """Show no progress, should the tables have to be made."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)


@cache
def _hole_showers(polarisation: bool) -> HoleShowers:
    build = partial(tabulate_below_weak_scale, _tallies(), polarisation)
    (below_weak_scale,) = cached(_CATEGORY, ("holes", bool(polarisation)), build)
    return HoleShowers(below_weak_scale, _table(polarisation))


@cache
def _tallies() -> Arrays:
    return cached(_CATEGORY, "jets", partial(tally_pairs, _Progress("1 of 2, jets from PYTHIA")))


@cache
def _table(polarisation: bool) -> ShowerTable:
    build = partial(tabulate, _tallies(), polarisation, _Progress("2 of 2, the shower"))
    return ShowerTable(*cached(_CATEGORY, ("table", bool(polarisation)), build))


class _Progress:
    """Plain lines, which suit a log, a notebook, and a terminal that shows a bar of its own."""

    def __init__(self, step: str) -> None:
        self._step, self._quarters = step, -1

    def __call__(self, done: float) -> None:
        if int(4 * done) > self._quarters and not _QUIET.get():
            self._quarters = int(4 * done)
            text = f"Making the decay spectra, once for all masses. Step {self._step}: {done:.0%}"
            print(text, file=sys.stderr, flush=True)
