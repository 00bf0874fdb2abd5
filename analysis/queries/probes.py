"""Sums over the arrivals of any function of their energy, such as an exposure."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import polars as pl

from nucascade.analysis.core.binning import Bins
from nucascade.analysis.core.estimates import Means, each_part, per_cascade
from nucascade.analysis.core.folding import run_for
from nucascade.analysis.core.links import Links
from nucascade.analysis.core.selection import ENERGY, Selection, Species
from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.sources.source import SampledSource
from nucascade.storage.run import Run, RunLike


@dataclass(frozen=True, eq=False)
class Probe:
    """Σ weight · g(E) over the arrivals of some species, in each cell between rising edges.

    A cell holds its lower edge, and the last may be infinite. `g` takes energies in eV, only ever
    from between the edges. Without it, the arrivals are counted.
    """

    species: Species
    edges_eV: Floats
    g: Callable[[Floats], Floats] | None = None

    @property
    def cells(self) -> int:
        return len(self.edges_eV) - 1

    @cached_property
    def columns(self) -> dict[str, pl.Expr]:
        bins = Bins(pl.Series(self.edges_eV, dtype=pl.Float64), fixed=True)
        return {"cell": bins.index(ENERGY), "value": pl.col("weight")}


class Sums(NamedTuple):
    """By cell and per primary. `effective_cascades` is (Σx)²/Σx² of what was drawn; inf if none."""

    mean: Floats
    error: Floats
    effective_cascades: Floats


# A selection keeps what it has binned of the response, so each probe keeps that of its last run.
_selections: WeakKeyDictionary[Probe, tuple[Run, str, Selection]] = WeakKeyDictionary()


def weighted_sums(
    run: RunLike, probes: Sequence[Probe], *, estimator: str = "counted", fold: bool = False
) -> list[Sums]:
    """Each probe's means with their errors, from one pass over the run."""
    run = run_for(run, fold=fold)
    selections = [_selection(run, probe, estimator) for probe in probes]
    all_means = [Means(run, ["cell"]) for _ in probes]
    for links in each_part(run):
        for probe, selection, means in zip(probes, selections, all_means, strict=True):
            for batch in selection.batches(links, **probe.columns):
                means.add(batch)
    return [
        _as_arrays(means.table(selection.known(run, probe.columns)), probe.cells)
        for probe, selection, means in zip(probes, selections, all_means, strict=True)
    ]


def drawn_terms(links: Links, probe: Probe, estimator: str) -> tuple[Ints, Ints, Floats]:
    """The cascade id, cell and value of what one part adds, summed by cascade and cell."""
    batches = _selection(links.run, probe, estimator).batches(links, **probe.columns)
    table = per_cascade(batches, ["cell"])
    cascade, cell, value = (table[name].to_numpy() for name in ("cascade_id", "cell", "value"))
    return cascade, cell.astype(np.intp), value


def known_terms(
    run: Run, probe: Probe, estimator: str, source: SampledSource | None = None
) -> Floats:
    """What `drawn_terms` leaves out, by cell and per primary of the run's source or of another."""
    emission = None if source is None else source.emission
    rows = _selection(run, probe, estimator).known(run, probe.columns, emission)
    if rows is None:
        return np.zeros(probe.cells)
    return np.bincount(rows["cell"].to_numpy(), rows["value"].to_numpy(), probe.cells).astype(float)


def _selection(run: Run, probe: Probe, estimator: str) -> Selection:
    last = _selections.get(probe)
    if last is None or last[0] is not run or last[1] != estimator:
        selection = Selection(
            species=probe.species,
            edges_eV=np.asarray(probe.edges_eV, dtype=float),
            weighting=probe.g,
            estimator=estimator,
        )
        last = _selections[probe] = run, estimator, selection
    return last[2]


def _as_arrays(table: pl.DataFrame, cells: int) -> Sums:
    sums = Sums(np.zeros(cells), np.zeros(cells), np.full(cells, np.inf))
    for array, name in zip(sums, ("mean", "error", "cascades"), strict=True):
        array[table["cell"].to_numpy()] = table[name].to_numpy()
    return sums
