"""A stored run with its cascades weighted as if another source had injected them."""

import weakref
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, fields, replace
from functools import lru_cache, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import polars as pl

from nucascade.analysis.core.links import read
from nucascade.physics.arrays import Floats
from nucascade.physics.errors import InputError
from nucascade.physics.notes import Kind, Note
from nucascade.physics.sources.sampling.proposal import Proposal
from nucascade.physics.sources.source import NEGLIGIBLE_WEIGHT, SampledSource
from nucascade.physics.sources.spectrum import (
    NEUTRINO_COUNT,
    PDG_CODES,
    padded,
    plural_name,
    species_index,
)
from nucascade.storage.errors import RecordError
from nucascade.storage.run import Part, Result, Run

# The factors of about this many primaries stay in memory. Those of a larger run are made anew.
_KEPT_FACTORS = 20_000_000
_KEPT_INJECTIONS = 4_000_000
_FEW_DRAWS = 100
_Result = TypeVar("_Result", bound=Result)
_WEIGHTED = ("weight", "dropped_energy_eV", "thinned_energy_eV")


@dataclass(frozen=True, repr=False)
class ReweightedRun(Run):
    """A run that answers for another source. Every query takes it; no file is changed.

    Attributes
    ----------
    original
        The stored run.
    effective_sample_size
        (Σw)²/Σw² over the primaries' new weights.

    Examples
    --------
    >>> nucascade.reweight(run, flavours=[1, 2, 0]).original is run
    True
    """

    original: Run
    effective_sample_size: float
    # The share of the new source's energy that the primaries clearly fail to bring.
    _missed_energy: float = field(default=0.0, kw_only=True)

    def standing_notes(self) -> Iterator[Note]:
        yield from super().standing_notes()
        yield Kind.REWEIGHTED.note(self.effective_sample_size, primaries=self.primaries)
        if self.effective_sample_size < _FEW_DRAWS:
            yield Kind.FEW_PRIMARIES.note()
        if self._missed_energy:
            yield Kind.MISSED_ENERGY.note(self._missed_energy)


class Target(NamedTuple):
    """A source that a run is to answer for, and its keys of `[source]`."""

    keys: dict[str, Any]
    source: SampledSource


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
        self._arrival_eV = np.zeros(part.cascades)
        self._arrival_eV[self._places] = energy_eV / (1 + z)

    def weigh(self, target: SampledSource) -> tuple[Floats, Floats]:
        """New weight over old for each cascade, and four sums.

        They are Σw and Σw² of the new weights, and then the same of w E/(1+z).
        """
        weights = np.zeros(self._count)
        weights[self._places] = target.density(*self._draws) / self._chance
        both = weights, weights * self._arrival_eV
        return weights / self._stored, np.array([[x.sum(), (x**2).sum()] for x in both]).ravel()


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
    drawn = run.description.source.proposal
    for target in targets:
        gap = _unpropagated(run, drawn, target.proposal) or drawn.gap_to(target.proposal)
        if target.halo_redshift and not run.description.source.halo_redshift:
            gap = gap or "it has no primaries from the halo"
        if gap:
            raise InputError(f"{run.path} does not cover this source: {gap}. Simulate it directly")
    return drawn


def _unpropagated(run: Run, drawn: Proposal, wanted: Proposal) -> str | None:
    """A run that injects a species itself has chosen whether to propagate it."""
    new = (padded(wanted.kind_chances) > 0) & (padded(drawn.kind_chances) == 0)
    for species in np.flatnonzero(new[NEUTRINO_COUNT:]) + NEUTRINO_COUNT:
        if not run.description.propagates(
            "nucleon" if abs(PDG_CODES[species]) > 2000 else "photon"
        ):
            return f"it injects no {plural_name(int(species))}, and did not propagate any"
    return None


def _missed_energy(run: Run, target: SampledSource, sums: Floats) -> float:
    """Aimed draws reach everywhere, but may be too rare where another source emits."""
    if target.emission is None:
        return 0.0
    nodes = target.emission.arriving([0, np.inf])
    known = run.primaries * float(nodes.number @ nodes.arrival_eV)
    lacking = known - sums[0]
    return float(lacking / known) if lacking > max(0.05 * known, 4 * np.sqrt(sums[1])) else 0.0


def effective_sample_size(run: Run, sums: Floats) -> float:
    """(Σw)²/Σw², from the two sums."""
    if not sums[1]:
        raise InputError(f"{run.path} does not cover this source: no primary lies where it emits")
    return float(sums[0] ** 2 / sums[1])


def reweighted(
    run: Run, keys: dict[str, Any], target: SampledSource, sums: Floats | None = None
) -> ReweightedRun:
    """Weight a stored run for a `Target`. `sums` are those of `weigh`, if they are known."""
    drawn = proposal_covering(run, [target])

    @lru_cache(maxsize=max(1, _KEPT_FACTORS // run.manifest.chunk_size))
    def weigh(index: int) -> tuple[Floats, Floats]:
        return injections_of(run, run.parts[index], drawn).weigh(target)

    if sums is None:
        sums = sum((weigh(index)[1] for index in range(len(run.parts))), np.zeros(4))
    size = effective_sample_size(run, sums)
    parts = tuple(
        _scaled(part, partial(lambda i: weigh(i)[0], index)) for index, part in enumerate(run.parts)
    )
    described = {
        "configuration": run.manifest.configuration | {"source": keys},
        "source": target.stored(),
    }
    stored: dict[str, Any] = {each.name: getattr(run, each.name) for each in fields(run)}
    stored |= {"manifest": run.manifest.model_copy(update=described), "parts": parts}
    return ReweightedRun(
        **stored,
        original=run,
        effective_sample_size=size,
        _missed_energy=_missed_energy(run, target, sums[2:]) if drawn.aim else 0.0,
    )


def as_stored(run: _Result) -> _Result | Run:
    """The run whose source drew the primaries: itself, unless it is reweighted."""
    return run.original if isinstance(run, ReweightedRun) else run


def without_token_weights(part: Part) -> Part:
    """With 0 for the weights that only let a run be reweighted, and for what they scale."""

    def cleared(*names: str) -> list[pl.Expr]:
        is_real = pl.col("weight") >= NEGLIGIBLE_WEIGHT
        return [pl.when(is_real).then(name).otherwise(0.0).alias(name) for name in names]

    events = part.events.with_columns(cleared(*_WEIGHTED))
    return replace(part, events=events, particles=part.particles.with_columns(cleared("weight")))


def _scaled(part: Part, factors: Callable[[], Floats]) -> Part:
    def of_cascades(ids: pl.Series) -> pl.Series:
        return pl.Series(factors()[ids.to_numpy() - part.first_cascade])

    factor = pl.col("cascade_id").map_batches(of_cascades, pl.Float64, is_elementwise=True)
    return replace(
        part,
        events=part.events.with_columns(pl.col(*_WEIGHTED) * factor),
        particles=part.particles.with_columns(pl.col("weight") * factor),
    )
