"""The showers' tables: made once from the shipped jets, and then read from the cache.

Their physics loads slowly, and so when it is needed.
"""

from collections.abc import Callable, Mapping
from functools import cache, lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.description import Description
from nucascade.physics.shipped import digest, shipped
from nucascade.physics.sources.history import HistoryShares, Past
from nucascade.physics.sources.models import SourceModel
from nucascade.physics.sources.spectrum import Spectrum
from nucascade.storage.cache import Arrays, cached

if TYPE_CHECKING:
    from nucascade.physics.sources.black_holes.secondaries import HoleShowers
    from nucascade.physics.sources.showers.histories import HistoryTable
    from nucascade.physics.sources.showers.table import ShowerTable


class CachedShowers(NamedTuple):
    """Those in which muons, W and Z decay polarised, or those in which they do not."""

    polarisation: bool = True

    def of_decay(self, mass_eV: float, ratios: Mapping[str, float]) -> Spectrum:
        """All that one decay ends as, from 1 MeV to its line at half the mass."""
        from nucascade.physics.sources.showers.spectra import check_mass, pair_spectrum

        check_mass(mass_eV)
        return pair_spectrum(_table(self.polarisation), mass_eV, ratios)

    def histories_of_decay(self, mass_eV: float, ratios: Mapping[str, float]) -> HistoryShares:
        from nucascade.physics.sources.showers.histories import DecayHistories

        return DecayHistories(_histories(self.polarisation), mass_eV, ratios)

    def of_holes(self, *, histories: bool = False) -> "HoleShowers":
        return _hole_showers(self.polarisation, histories)


def past_of(description: Description) -> Past:
    """How its source made its primaries."""
    universe = description.universe
    return _past(description.model, universe.polarisation, universe.cosmology)


@lru_cache(maxsize=4)
def _past(model: SourceModel, polarisation: bool, cosmology: Cosmology) -> Past:
    past = model.past(CachedShowers(polarisation), cosmology)
    return past._replace(shares=past.shares and cache(past.shares))


@cache
def _hole_showers(polarisation: bool, histories: bool) -> "HoleShowers":
    from nucascade.physics.sources.black_holes import secondaries

    build = partial(secondaries.tabulate_below_weak_scale, histories=histories)
    (below,) = _cached("holes", build, polarisation, histories)
    if histories:
        return secondaries.HoleShowers(below, _histories(polarisation), secondaries.HISTORY_STRIDE)
    return secondaries.HoleShowers(below, _table(polarisation))


@cache
def _table(polarisation: bool) -> "ShowerTable":
    from nucascade.physics.sources.showers.table import ShowerTable, tabulate

    return ShowerTable(*_cached("table", tabulate, polarisation, False))


@cache
def _histories(polarisation: bool) -> "HistoryTable":
    from nucascade.physics.sources.showers.histories import HistoryTable, tabulate_histories

    return HistoryTable(*_cached("table", tabulate_histories, polarisation, True))


def _cached(
    name: str, tabulate: Callable[..., list[Floats]], polarisation: bool, histories: bool
) -> Arrays:
    jets = shipped("jets")
    tallies = (
        np.concatenate([jets["whole"][:, None], jets["parts"]], 1) if histories else jets["whole"]
    )
    key = name, bool(polarisation), histories, digest("jets")
    return cached("showers", key, partial(tabulate, tallies, polarisation))
