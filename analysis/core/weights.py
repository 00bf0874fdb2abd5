"""A stored run with its cascades weighted as if another source had injected them."""

import weakref
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
import polars as pl

from nucascade.analysis.core.links import read
from nucascade.physics.arrays import Floats
from nucascade.physics.errors import InputError
from nucascade.physics.sources.proposal import Proposal
from nucascade.physics.sources.source import SampledSource
from nucascade.physics.sources.spectrum import species_index
from nucascade.storage.errors import RecordError
from nucascade.storage.run import Part, Run

# The factors of about this many primaries stay in memory. Those of a larger run are made anew.
_KEPT_FACTORS = 20_000_000
_KEPT_INJECTIONS = 4_000_000
_FEW_DRAWS = 100


@dataclass(frozen=True, repr=False)
class ReweightedRun(Run):
    """A run that answers for another source. Every query takes it; no file is changed.

    `effective_sample_size` is (Σw)²/Σw² over the primaries' new weights.
    """

    original: Run
    effective_sample_size: float

    @property
    def caveats(self) -> list[str]:
        note = (
            f"This run is reweighted to another source: its {self.primaries:,} primaries have "
            f"an effective sample size of {self.effective_sample_size:,.0f}."
        )
        if self.effective_sample_size < _FEW_DRAWS:
            note += " With so few, even the errors are unreliable."
        return [*super().caveats, note]


class Injections:
    """The primaries of one part, ready to be weighted for other sources."""

    def __init__(self, part: Part, drawn: Proposal) -> None:
        events = part.events.filter(pl.col("parent_event_id").is_null())
        flavours = part.particles.select(event_id="birth_event_id", pdg="pdg")
        # A forced interaction splits a primary in two, which then fill one place twice.
        rows = events.join(flavours, on="event_id")
        # In order of redshift, the cosmology's splines find their cells at once.
        table = read(rows.select("cascade_id", "energy_eV", "z", "weight", "pdg").sort("z"))
        ids, energy_eV, z, weight, pdg = (column.to_numpy() for column in table)
        self._places, self._count = ids - part.first_cascade, part.cascades
        if len(ids) and not 0 <= self._places.min() <= self._places.max() < part.cascades:
            raise RecordError("the record has a stray cascade: `nucascade verify` tells more")
        self._draws = energy_eV, z, species_index(pdg), drawn.on_line(energy_eV)
        self._chance = drawn.density(*self._draws[:3])
        self._stored = np.ones(part.cascades)
        self._stored[self._places] = weight

    def weigh(self, target: SampledSource) -> tuple[Floats, Floats]:
        """New weight over old for each cascade, and Σw and Σw² of the new weights."""
        weights = np.zeros(self._count)
        weights[self._places] = target.density(*self._draws) / self._chance
        return weights / self._stored, np.array([weights.sum(), (weights**2).sum()])


# By the id of each living part of a small run, so that a loop over sources reads it only once.
_injections_read: dict[int, Injections] = {}


def injections_of(run: Run, part: Part, drawn: Proposal) -> Injections:
    if run.primaries > _KEPT_INJECTIONS:
        return Injections(part, drawn)
    if id(part) not in _injections_read:
        _injections_read[id(part)] = Injections(part, drawn)
        weakref.finalize(part, _injections_read.pop, id(part), None)
    return _injections_read[id(part)]


def proposal_covering(run: Run, targets: Iterable[SampledSource]) -> Proposal:
    """How the run was drawn. A target that emits where it never draws is refused."""
    drawn = Proposal(**run.manifest.source["proposal"])
    for target in targets:
        gap = drawn.gap_to(target.proposal)
        if target.halo_redshift and not run.manifest.source["halo_redshift"]:
            gap = gap or "it has no primaries from the halo"
        if gap:
            raise InputError(f"{run.path} does not cover this source: {gap}. Simulate it directly")
    return drawn


def effective_sample_size(run: Run, sums: Floats) -> float:
    """(Σw)²/Σw², from the two sums."""
    if not sums[1]:
        raise InputError(f"{run.path} does not cover this source: no primary lies where it emits")
    return float(sums[0] ** 2 / sums[1])


def reweighted(run: Run, target: SampledSource, keys: dict[str, Any]) -> ReweightedRun:
    """Weight a stored run for `target`, whose section of the configuration is `keys`."""
    drawn = proposal_covering(run, [target])

    @lru_cache(maxsize=max(1, _KEPT_FACTORS // run.manifest.chunk_size))
    def weigh(index: int) -> tuple[Floats, Floats]:
        return injections_of(run, run.parts[index], drawn).weigh(target)

    sums = sum((weigh(index)[1] for index in range(len(run.parts))), np.zeros(2))
    parts = tuple(
        _scaled(part, partial(lambda i: weigh(i)[0], index)) for index, part in enumerate(run.parts)
    )
    described = {
        "configuration": run.manifest.configuration | {"source": keys},
        "source": target.describe(),
    }
    manifest = run.manifest.model_copy(update=described)
    return ReweightedRun(run.path, manifest, parts, run, effective_sample_size(run, sums))


def _scaled(part: Part, factors: Callable[[], Floats]) -> Part:
    def of_cascades(ids: pl.Series) -> pl.Series:
        return pl.Series(factors()[ids.to_numpy() - part.first_cascade])

    factor = pl.col("cascade_id").map_batches(of_cascades, pl.Float64, is_elementwise=True)
    weighted = pl.col("weight", "dropped_energy_eV", "thinned_energy_eV")
    return replace(
        part,
        events=part.events.with_columns(weighted * factor),
        particles=part.particles.with_columns(pl.col("weight") * factor),
    )
