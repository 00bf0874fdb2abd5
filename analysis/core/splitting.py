"""Split a query's rows by weight among the pasts that their primaries may have had."""

from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from nucascade.analysis.core.expected.samples import PrimaryNodes
from nucascade.analysis.core.groupings import labels_in
from nucascade.analysis.core.labelling.past import PastClasses
from nucascade.analysis.core.sums import sum_by
from nucascade.physics.arrays import Ints

# The columns that are proportional to the weight.
SUMMED = ("value", "weight")
_CARRIED = "label "


class Splitting:
    """The record gives `recorded_columns`, and from those come the columns that were asked for."""

    def __init__(
        self, classes: PastClasses, columns: dict[str, pl.Expr], where: pl.Expr | None
    ) -> None:
        self.classes, self._names = classes, list(columns)
        self._late = {name: c for name, c in columns.items() if labels_in([c]) & classes.labels}
        self.takes_condition = bool(labels_in([where]) & classes.labels)
        self._where = where if self.takes_condition else None
        needed = labels_in([*self._late.values(), self._where]) - classes.labels
        self._carried = {_CARRIED + name: name for name in sorted(needed | classes.recorded)}
        self.recorded_columns = {name: c for name, c in columns.items() if name not in self._late}
        self.recorded_columns |= {key: pl.col(name) for key, name in self._carried.items()}

    def drawn(
        self, batches: Iterable[pl.LazyFrame], primaries: PrimaryNodes
    ) -> Iterator[pl.LazyFrame]:
        first = primaries.cascade_id.min(initial=2**62)
        shares = np.zeros((len(primaries.pdg), len(self.classes)))
        shares[primaries.cascade_id - first] = self.classes.shares(
            primaries.pdg, primaries.energy_eV, primaries.z
        )
        for batch in batches:
            rows = batch.collect(engine="in-memory")
            rows = sum_by(rows, [name for name in rows.columns if name not in SUMMED])
            own = shares[rows["cascade_id"].to_numpy() - first]
            row, number = np.nonzero(own)
            summed = pl.col([name for name in SUMMED if name in rows.columns])
            split = rows[row].with_columns(summed * pl.Series(own[row, number]))
            yield self._labelled(split, number).lazy()

    def known(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Of nodes that have their class for a cascade id."""
        rows = sum_by(rows, [name for name in rows.columns if name not in SUMMED])
        ids = rows["cascade_id"]
        return self._labelled(rows.with_columns(ids * 0), ids.to_numpy())

    def _labelled(self, rows: pl.DataFrame, classes: Ints) -> pl.DataFrame:
        labels = self.classes.labelled(
            rows.select(list(self._carried)).rename(self._carried), classes
        )
        found = rows.with_columns(labels.with_columns(**self._late).select(list(self._late)))
        if self._where is not None:
            found = found.filter(labels.with_columns(kept=self._where)["kept"])
        return found.select("cascade_id", *self._names)
