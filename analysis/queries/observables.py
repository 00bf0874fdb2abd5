"""Sums over the arrivals of any function of their energy, such as an exposure."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import polars as pl

from nucascade.analysis.core.binning import Bins
from nucascade.analysis.core.estimates import Lanes, Moments, each_part, per_cascade
from nucascade.analysis.core.expected.solved import solved_parts
from nucascade.analysis.core.groupings import labels_in
from nucascade.analysis.core.links import Links
from nucascade.analysis.core.selection import ENERGY, Selection, Species
from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.description import Description
from nucascade.physics.regions import Region
from nucascade.storage.run import Result
from nucascade.storage.solution import Solution


class Primaries(NamedTuple):
    """Those that are emitted at this redshift or before, and below this energy."""

    least_z: float = 0.0
    below_eV: float = np.inf

    @property
    def condition(self) -> pl.Expr:
        early, soft = (
            pl.col("injection_z") >= self.least_z,
            pl.col("injection_energy_eV") < self.below_eV,
        )
        return early if self.below_eV == np.inf else early & soft if self.least_z else soft


class Observable(NamedTuple):
    """Σ weight · g(E) over the arrivals of some species, in each cell between rising edges.

    A cell holds its lower edge, and the last may be infinite. `g` takes energies in eV, only ever
    from between the edges. Without it, the arrivals are counted. The cells are repeated for each of
    the `parts` of the source. The halo is averaged over `region`, if that is not the source's own.
    """

    species: Species
    edges_eV: Floats
    g: Callable[[Floats], Floats] | None = None
    parts: tuple[Primaries, ...] = ()
    region: Region | None = None


_emission_in = lru_cache(maxsize=8)(Description.emission_in)


class Summation:
    """One observable on one run. It keeps what it has binned of the response."""

    def __init__(self, run: Result, observable: Observable, estimator: str) -> None:
        species, edges_eV, g, parts, self._region = observable
        self._run, self._bins = run, len(edges_eV) - 1
        self.cells = self._bins * (1 + len(parts))
        self._parts = {f"part_{number}": part.condition for number, part in enumerate(parts)}
        self._selection = Selection(
            species=species,
            edges_eV=edges_eV,
            weighting=g,
            estimator=estimator,
            region=self._region,
        )
        bins = Bins(pl.Series(edges_eV, dtype=pl.Float64), fixed=True)
        self._columns = {"cell": bins.index(ENERGY), "value": pl.col("weight"), **self._parts}

    def drawn(self, links: Links) -> tuple[Ints, Ints, Floats]:
        """The cascade id, cell and value of what one part adds, summed by cascade and cell."""
        rows = self._selection.batches(links, **self._columns)
        table = self._with_parts(per_cascade(rows, ["cell", *self._parts]))
        cascade, cell, value = (table[name].to_numpy() for name in ("cascade_id", "cell", "value"))
        return cascade, cell.astype(np.intp), value

    def halo_factors(self, links: Links, described: Description) -> Floats:
        """For each cascade of a part, in order: how much more of it is seen in the region."""
        return described.halo_factor(self._region, links.z[links.is_injection])

    def known(self, described: Description) -> Floats:
        """What `drawn` leaves out, by cell and per primary of the run's source or of another."""
        emission = _emission_in(described, self._region)
        if (rows := self._selection.known(self._run, self._columns, emission)) is None:
            return np.zeros(self.cells)
        cell, value = (column.to_numpy() for column in self._with_parts(rows)["cell", "value"])
        return np.bincount(cell, value, self.cells).astype(float)

    def _with_parts(self, rows: pl.DataFrame) -> pl.DataFrame:
        copies = (
            rows.filter(name).with_columns(pl.col("cell") + number * self._bins)
            for number, name in enumerate(self._parts, start=1)
        )
        return pl.concat([rows, *copies])


def weighted_sums(run: Result, observables: Sequence[Observable], estimator: str) -> list[Floats]:
    """Each one's [mean or error, cell] per primary, from one pass over the run."""
    sums = [Summation(run, each, estimator) for each in observables]
    if isinstance(run, Solution):
        labels = labels_in(part.condition for each in observables for part in each.parts)
        solved_parts(
            run, labels | {"component" for each in observables if each.region}
        )  # once for all
        return [np.outer([1, 0], each.known(run.description)) for each in sums]
    pairs = [(each, Moments(Lanes(run), each.cells)) for each in sums]
    for links in each_part(run):
        for each, moments in pairs:
            cascade, cell, value = each.drawn(links)
            factors = each.halo_factors(links, run.description)
            moments.add(cascade, cell, value * factors[cascade - links.first_cascade])
    return [moments.estimate(each.known(run.description)) for each, moments in pairs]
