"""The links of one part as arrays of row numbers, and walks along them.

A walk moves all events at once, and doubles its stride at each step, so a chain of a thousand
events takes ten steps.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import polars as pl

from nucascade.physics.arrays import Flags, Floats, Ints
from nucascade.storage.errors import RecordError
from nucascade.storage.kinds import KINDS, kind_named
from nucascade.storage.run import Part, Result

_BROKEN = "the record has a broken link: `nucascade verify` tells more"
# The particle that enters such an event leaves it again, with less energy or less weight.
PASSED_THROUGH = ("pair_loss", "em_cascade")


class Columns:
    """A table whose columns are each read once, when first asked for.

    The `expected` ones are read along with the first, since each read has a fixed cost.
    """

    def __init__(self, table: pl.LazyFrame, expected: Iterable[str] = ()) -> None:
        self.table = table
        self._expected = list(expected)
        self._read: dict[str, pl.Series] = {}

    def __getitem__(self, name: str) -> pl.Series:
        self._load([name])
        return self._read[name]

    @property
    def used(self) -> list[str]:
        return list(self._read)

    def select(self, names: Iterable[str]) -> pl.DataFrame:
        names = list(dict.fromkeys(names))
        self._load(names)
        return pl.DataFrame([self._read[name] for name in names])

    def _load(self, names: list[str]) -> None:
        if missing := sorted({*names, *self._expected} - set(self._read)):
            self._read |= read(self.table.select(missing)).rechunk().to_dict()


def read(query: pl.LazyFrame) -> pl.DataFrame:
    """Collect a query on the files of a run."""
    try:
        return query.collect()
    except (pl.exceptions.ComputeError, pl.exceptions.PanicException, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise RecordError(
            f"cannot read the record ({cause}): `nucascade verify` tells more"
        ) from None


def _unpacked(flags: pl.Series) -> Flags:
    """As `to_numpy`, and ten times as fast."""
    array = flags.to_arrow()
    bits = np.unpackbits(np.frombuffer(array.buffers()[1] or b"", np.uint8), bitorder="little")
    return bits[array.offset : array.offset + len(array)].view(bool)


class Links:
    """The genealogy of one part. Each array holds a value for each event or each particle."""

    def __init__(self, part: Part, run: Result, *, like: "Links | None" = None) -> None:
        """`like` is another part on which the same query has run."""
        self.run, self.first_cascade = run, part.first_cascade
        self.events: Columns = Columns(part.events, like.events.used if like else ())
        self.particles: Columns = Columns(part.particles, like.particles.used if like else ())

    @cached_property
    def birth(self) -> Ints:
        """For each particle, the row of the event that gave it out."""
        return self._event_rows(self.particles["birth_event_id"])

    @cached_property
    def maker(self) -> Ints:
        """As `birth`, but for a particle that only passed through, the event that first made it."""
        if not (kinds := [kind for kind in PASSED_THROUGH if kind in self.kinds]):
            return self.birth
        passable = np.logical_or.reduce([self.is_kind(kind) for kind in kinds])
        pdg, maker = self.particles["pdg"].to_numpy(), self.birth.copy()
        rows = np.arange(len(maker))
        while len(rows := rows[passable[maker[rows]]]):
            rows = rows[pdg[rows] == pdg[self.incoming[maker[rows]]]]
            maker[rows] = self.parent[maker[rows]]
        return maker

    @cached_property
    def arrived(self) -> Flags:
        return _unpacked(self.particles["arrival_pdg"].is_not_null())

    @cached_property
    def cascaded(self) -> Flags:
        """Whether a particle was handed to the electromagnetic cascade."""
        return np.asarray(~self.has_end & ~self.arrived)

    @cached_property
    def has_end(self) -> Flags:
        return _unpacked(self.particles["end_event_id"].is_not_null())

    @cached_property
    def ended(self) -> Ints:
        """The rows of the particles that end in an event."""
        return np.flatnonzero(self.has_end)

    @cached_property
    def end(self) -> Ints:
        """For each particle in `ended`, the row of the event that ended it."""
        return self._event_rows(self.particles["end_event_id"].drop_nulls())

    @cached_property
    def incoming(self) -> Ints:
        """For each event, the row of an incoming particle; -1 for an injection."""
        rows = np.full(len(self.parent), -1)
        rows[self.end] = self.ended
        return rows

    @cached_property
    def parent(self) -> Ints:
        """For each event, the row of its parent; an injection's own row."""
        children = np.flatnonzero(~self.is_injection)
        parents = self._event_rows(self.events["parent_event_id"].drop_nulls())
        if (parents >= children).any():
            raise RecordError(_BROKEN)
        rows = np.arange(len(self.is_injection))
        rows[children] = parents
        return rows

    @cached_property
    def z(self) -> Floats:
        return self.events["z"].to_numpy()

    @cached_property
    def is_injection(self) -> Flags:
        return _unpacked(self.events["parent_event_id"].is_null())

    @cached_property
    def is_interaction(self) -> Flags:
        return self.is_kind("interaction")

    def is_kind(self, kind: str) -> Flags:
        return self.kinds[kind] if kind in self.kinds else np.zeros(len(self.z), dtype=bool)

    @cached_property
    def kinds(self) -> dict[str, Flags]:
        """Which events are of each kind that the part holds."""
        column, found = self.events["kind"], {}
        left = len(column)
        for name in KINDS:
            if left and (count := int((flags := column == name).sum())):
                found[name], left = _unpacked(flags), left - count
        if left:
            kind_named(column.filter(~column.is_in(list(KINDS)).fill_null(False))[0])
        return found

    @cached_property
    def injection(self) -> Ints:
        """For each event, the row of its cascade's injection."""
        return self.nearest(self.is_injection)

    @cached_property
    def injected_pdg(self) -> Ints:
        """For each event, the code of the primary that it injects; 0 if it is no injection."""
        born = np.flatnonzero(self.is_injection[self.birth])
        pdg = np.zeros(len(self.z), dtype=np.int32)
        pdg[self.birth[born]] = self.particles["pdg"].to_numpy()[born]
        return pdg

    @cached_property
    def primary(self) -> Ints:
        """For each event, the row of the primary that led to it; -1 for an injection."""
        return np.asarray(self.incoming[self.nearest(self.is_injection[self.parent])])

    @cached_property
    def last_interaction(self) -> Ints:
        """For each event, the nearest interaction at or above it, or else the injection."""
        return self.nearest(self.is_interaction)

    @cached_property
    def first_interaction(self) -> Ints:
        """For each event, the earliest interaction at or above it, or else the injection."""
        is_first = self.is_injection[self.last_interaction[self.parent]]
        return self.nearest(self.is_interaction & is_first)

    @cached_property
    def generation(self) -> Ints:
        """For each event, the number of interactions at or above it."""
        return self.fold(np.add, self.is_interaction.astype(np.int32), self.is_injection)

    def nearest(self, wanted: Flags) -> Ints:
        """For each event, the nearest wanted event at or above it, or else the injection."""
        target = self._step_up(wanted)
        while not np.array_equal(further := target[target], target):
            target = further
        return target

    def fold(self, combine: np.ufunc, values: Ints, stop: Flags) -> Ints:
        """Combine `values` from each event up to the nearest `stop`, or else the injection.

        The value at the top is combined several times: that must change nothing.
        """
        target = self._step_up(stop)
        while not np.array_equal(further := target[target], target):
            values, target = combine(values, values[target]), further
        return np.asarray(combine(values, values[target]))

    def below(self, marked: Flags, *, across_interactions: bool) -> Flags:
        """For each event, whether a marked particle leads to it, through any incoming one."""
        passable = slice(None) if across_interactions else ~self.is_interaction[self.end]
        particles, ends = self.ended[passable], self.end[passable]
        births = self.birth[particles]
        reached = np.zeros(len(self.parent), dtype=bool)
        front = ends[marked[particles]]
        while len(front):
            reached[front] = True
            front = ends[reached[births] & ~reached[ends]]
        return reached

    def _step_up(self, stop: Flags) -> Ints:
        target, stops = self.parent.copy(), np.flatnonzero(stop & ~self.is_injection)
        target[stops] = stops
        return target

    def _event_rows(self, wanted: pl.Series) -> Ints:
        ids, wanted_ids = self.events["event_id"].to_numpy(), wanted.to_numpy()
        if not len(wanted_ids):
            return np.empty(0, dtype=np.int64)
        if not len(ids) or wanted_ids.min() < ids[0] or wanted_ids.max() > ids[-1]:
            raise RecordError(_BROKEN)
        if ids[-1] - ids[0] == len(ids) - 1:
            return np.asarray(wanted_ids - ids[0])
        rows = np.searchsorted(ids, wanted_ids)
        if (ids[rows] != wanted_ids).any():
            raise RecordError(_BROKEN)
        return rows
