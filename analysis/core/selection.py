"""Which arrivals a query counts."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
import polars as pl

from nucascade.analysis.core.estimators import FOR_ROWS, estimator_named
from nucascade.analysis.core.expected import samples
from nucascade.analysis.core.expected.solved import solved_rows
from nucascade.analysis.core.folding import BROUGHT, FOLDED_COLUMNS, Folding, refined
from nucascade.analysis.core.groupings import labels_in
from nucascade.analysis.core.labelling.labels import label_rows
from nucascade.analysis.core.labelling.past import PastClasses
from nucascade.analysis.core.links import Links
from nucascade.analysis.core.species import (
    BELOW_CODE,
    SPECIES,
    listed,
    species_codes,
    species_of,
)
from nucascade.analysis.core.splitting import SUMMED, Splitting
from nucascade.analysis.core.sums import sum_by
from nucascade.physics.arrays import Floats
from nucascade.physics.errors import InputError
from nucascade.physics.regions import Region
from nucascade.physics.sources.sampling.emission import Emission
from nucascade.physics.units import parse_energy, quoted
from nucascade.storage.run import Result
from nucascade.storage.solution import Solution

Species = str | Sequence[str]
# Each end is a number in eV, a text with a unit, or an astropy quantity.
EnergyRange = tuple[Any, Any]

ENERGY = pl.col("arrival_energy_eV")
# Weight times energy at Earth. What cascades leave below 1 MeV has this, but neither factor.
WEIGHTED_ENERGY = pl.col(BROUGHT)

_AT_EARTH = {*FOLDED_COLUMNS, "species"}
# Columns of these names need no finer cells than a selection's own, and may merge rows.
_SUMS_AND_BINS = ("value", "weight", "bin", "cell")
_FINE_CELLS_PER_DECADE = 20


def as_range(energy_range: object) -> tuple[float, float] | None:
    """Two energies in eV, from numbers, texts with a unit or astropy quantities."""
    if energy_range is None:
        return None
    ends: list[object] = []
    with suppress(TypeError):  # a single quantity only claims to be iterable
        ends = listed(energy_range)
    if len(ends) != 2:
        raise InputError(f"an energy range is a pair (LOW, HIGH), not {quoted(energy_range)}")
    low, high = map(_range_end_eV, ends)
    if not 0 <= low < high:
        raise InputError(f"the energy range needs 0 <= LOW < HIGH, not {low:g} and {high:g} eV")
    return low, high


def _range_end_eV(end: object) -> float:
    if isinstance(end, Real) and not isinstance(end, bool):
        return float(end)
    endless = str(end).strip().lower().partition(" ")[0] == "inf"
    return math.inf if endless else parse_energy(end)


def check_condition(condition: object, name: str) -> None:
    if not isinstance(condition, pl.Expr):
        raise InputError(
            f"`{name}` takes a polars expression, such as pl.col('generation') > 0, "
            f"not {quoted(condition)}"
        )


@dataclass(kw_only=True, eq=False)
class Selection:
    """The arrivals of some species, with LOW <= energy < HIGH, that meet a condition.

    A cascaded particle stands for one arrival of each species in each cell of energy, with their
    number as its weight and their mean energy. One query uses one selection for all its parts.
    """

    species: Species = ()
    energy_range: EnergyRange | None = None
    where: pl.Expr | None = None
    split_antiparticles: bool = False
    # The cells, in place of `energy_range`, which is one cell.
    edges_eV: Floats | None = None
    # A factor on the weight of each arrival, by its energy in eV.
    weighting: Callable[[Floats], Floats] | None = None
    estimator: str = FOR_ROWS
    # Whether to count the energy that ends below 1 MeV.
    below: bool = False
    # Through which part of the Galaxy the halo is seen, if not the source's own. The caller gives
    # the halo's primaries their weights there.
    region: Region | None = None
    conditions: list[pl.Expr] = field(init=False, default_factory=list)
    _foldings: dict[object, Folding] = field(init=False, default_factory=dict)
    _unconditional: "Selection | None" = field(init=False, default=None)

    def __post_init__(self) -> None:
        self.estimator = estimator_named(self.estimator)
        names = [] if self.species is None else listed(self.species)
        split = self.split_antiparticles and bool(names)
        self._codes = species_codes(names or SPECIES, split_antiparticles=split)
        if names:
            self.conditions.append(pl.col("arrival_pdg").is_in([*self._codes, BELOW_CODE]))
        ends = as_range(self.energy_range) if self.edges_eV is None else self.edges_eV[[0, -1]]
        if ends is not None:
            self.conditions.append(ENERGY.is_between(float(ends[0]), float(ends[1]), "left"))
        one_cell = np.array([0, math.inf] if ends is None else ends)
        self._edges_eV = one_cell if self.edges_eV is None else self.edges_eV
        if self.where is not None:
            check_condition(self.where, "where")
            self.conditions.append(self.where)

    def batches(self, links: Links, **columns: pl.Expr) -> Iterator[pl.LazyFrame]:
        """The selected arrivals of a part, as `cascade_id` and these columns, by whole cascades.

        A column named `value` or `weight` must be proportional to the weight. With the expected
        estimator, what `known` gives is left out.
        """
        if splitting := self._splitting(links.run, columns):
            rows = self._of_the_record(splitting)._recorded_batches(
                links, splitting.recorded_columns
            )
            return splitting.drawn(rows, samples.drawn_primaries(links))
        return self._recorded_batches(links, columns)

    def _splitting(self, run: Result, columns: dict[str, pl.Expr]) -> Splitting | None:
        """None unless a label looks into the source."""
        classes = PastClasses(run.description, labels_in([*columns.values(), self.where]))
        return Splitting(classes, columns, self.where) if classes.labels else None

    def _of_the_record(self, splitting: Splitting) -> "Selection":
        """Without a condition that looks into the source."""
        if not splitting.takes_condition:
            return self
        self._unconditional = self._unconditional or replace(self, where=None)
        return self._unconditional

    def _recorded_batches(
        self, links: Links, columns: dict[str, pl.Expr]
    ) -> Iterator[pl.LazyFrame]:
        plan = self._plan(columns)
        if self.estimator == "counted":
            return self._batches([samples.as_drawn(links)], plan)
        return self._batches(samples.drawn_samples(links, flavours=plan.flavours), plan)

    def known(
        self, run: Result, columns: dict[str, pl.Expr], emission: Emission | None = None
    ) -> pl.DataFrame | None:
        """The rest of the expected estimator: rows whose values are exact and per primary.

        They are those of the run's own emission, or of another. For a solution they are all.
        """
        is_counted = self.estimator == "counted" and not isinstance(run, Solution)
        if is_counted or (own := samples.emission_of(run)) is None:
            return None
        selection, classes = self, None
        if splitting := self._splitting(run, columns):
            selection, classes = self._of_the_record(splitting), splitting.classes
        plan = selection._plan(splitting.recorded_columns if splitting else columns)
        sums = [self._solved(run, columns)] if isinstance(run, Solution) else []
        for sample in samples.known_samples(
            run, emission or own, plan.edges_eV, self._codes, classes
        ):
            rows = pl.concat(selection._batches([sample], plan)).collect(engine="in-memory")
            rows = splitting.known(rows) if splitting else rows
            sums = [sum_by(pl.concat([*sums, rows]), [x for x in rows.columns if x not in SUMMED])]
        return sums[0]

    def _solved(self, solution: Solution, columns: dict[str, pl.Expr]) -> pl.DataFrame:
        plan = self._plan(columns)
        rows = solved_rows(
            solution,
            plan.needed,
            plan.edges_eV,
            self._codes,
            self.weighting,
            energies=plan.energies,
            below=self.below,
            region=self.region,
        )
        return self._finish(rows, columns, self.conditions).collect()

    def _plan(self, columns: dict[str, pl.Expr]) -> "_Plan":
        asked = [column for name, column in columns.items() if name not in _SUMS_AND_BINS]
        asked += [] if self.where is None else [self.where]
        labels, needed = labels_in(asked), labels_in([*columns.values(), *self.conditions])
        if self.estimator == "expected":
            samples.check_labels(labels)
        fine = "arrival_energy_eV" in labels
        summed = labels_in([columns[name] for name in ("value", "weight") if name in columns])
        return _Plan(
            columns,
            needed,
            refined(self._edges_eV, _FINE_CELLS_PER_DECADE) if fine else self._edges_eV,
            energies=fine or bool(summed & {"arrival_energy_eV", BROUGHT}),
            charges=self.split_antiparticles or "arrival_pdg" in labels,
            flavours=bool(labels & {"species", "arrival_pdg"})
            or 0 < len({abs(code) for code in self._codes} & {12, 14, 16}) < 3,
            merges="weight" not in labels,
        )

    def _batches(self, parts: list[samples.Sample], plan: "_Plan") -> Iterator[pl.LazyFrame]:
        arrived = pl.concat([self._arrived(sample, plan) for sample in parts], rechunk=False)
        parents = [self._parents(sample, plan) for sample in parts if len(sample.cascaded)]
        if not parents or not (folding := self._folding(parts[0].links.run, plan)).needed:
            yield self._finish(arrived, plan.columns, self.conditions)
            return
        early = plan.early_columns
        late = {name: pl.col(name) if name in early else c for name, c in plan.columns.items()}
        conditions = [each for each in self.conditions if labels_in([each]) & _AT_EARTH]
        keys = ["cascade_id", *sorted(labels_in([*late.values(), *conditions]) - _AT_EARTH)]
        cascades = pl.col("cascade_id")
        for first, last, folded in folding.merged(pl.concat(parents), keys, plan.merges):
            own = arrived.filter(cascades.is_between(first, last))
            yield pl.concat(
                [
                    self._finish(own, plan.columns, self.conditions),
                    self._finish(folded, late, conditions),
                ]
            )

    def _arrived(self, sample: samples.Sample, plan: "_Plan") -> pl.DataFrame:
        names = plan.needed - {"species", BROUGHT}
        if "species" in plan.needed or sample.flavours is not None:
            names.add("arrival_pdg")
        if BROUGHT in plan.needed or sample.flavours is not None or self.weighting:
            names |= {"weight", "arrival_energy_eV"}
        split = self.split_antiparticles
        table = label_rows(
            sample.links, ["cascade_id", *sorted(names)], sample.arrived, split_antiparticles=split
        )
        if sample.flavours is not None:
            table = sample.flavours.spread(table, self._codes)
        if self.weighting is not None:
            own = self.conditions[: len(self.conditions) - (self.where is not None)]
            table = table.filter(*own) if own else table
            factor = pl.Series(self.weighting(table["arrival_energy_eV"].to_numpy()))
            table = table.with_columns(pl.col("weight") * factor)
        if BROUGHT in plan.needed:
            table = table.with_columns((pl.col("weight") * ENERGY).alias(BROUGHT))
        return table

    def _parents(self, sample: samples.Sample, plan: "_Plan") -> pl.DataFrame:
        """The cascaded particles, with all that can be worked out before they are folded."""
        names = ["cascade_id", *sorted(plan.needed - _AT_EARTH)]
        table = label_rows(
            sample.links, names, sample.cascaded, split_antiparticles=self.split_antiparticles
        ).with_columns(**Folding.inputs(sample.links, sample.cascaded))
        early = [each for each in self.conditions if not labels_in([each]) & _AT_EARTH]
        return (table.filter(*early) if early else table).with_columns(**plan.early_columns)

    def _folding(self, run: Result, plan: "_Plan") -> Folding:
        key = len(plan.edges_eV), plan.energies, plan.charges
        if key not in self._foldings:
            self._foldings[key] = Folding(
                run,
                self._codes,
                plan.edges_eV,
                energies=plan.energies,
                charges=plan.charges,
                below=self.below,
                weighting=self.weighting,
                region=self.region,
            )
        return self._foldings[key]

    def _finish(
        self, table: pl.DataFrame, columns: dict[str, pl.Expr], conditions: list[pl.Expr]
    ) -> pl.LazyFrame:
        query = table.lazy()
        if "species" in labels_in([*columns.values(), *conditions]):
            named = species_of(pl.col("arrival_pdg"), split_antiparticles=self.split_antiparticles)
            query = query.with_columns(species=named)
        return (query.filter(*conditions) if conditions else query).select("cascade_id", **columns)


@dataclass(frozen=True, eq=False)
class _Plan:
    """What a query's columns ask of the fold and of the estimator."""

    columns: dict[str, pl.Expr]
    needed: set[str]
    edges_eV: Floats
    energies: bool
    charges: bool
    flavours: bool
    merges: bool

    @property
    def early_columns(self) -> dict[str, pl.Expr]:
        """Those that all the arrivals of one cascaded particle share."""
        return {n: c for n, c in self.columns.items() if not labels_in([c]) & _AT_EARTH}
