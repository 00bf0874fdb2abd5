"""The rules that tie the rows of one part together: links, fates and energy balances."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from nucascade.storage.kinds import FATES, KINDS, kinds_where
from nucascade.storage.schema import SCHEMAS

BALANCE_TOLERANCE = 1e-9

_NO_ROW = -1
_FATE_BY_END = {kind.name: kind.fate for kind in KINDS.values() if kind.fate}

_Array = NDArray[Any]
_Rule = tuple[str, pl.Series, _Array]  # what is wrong, the ids of a table, and where


def check_tables(
    events: pl.DataFrame, particles: pl.DataFrame, first_cascade: int, cascades: int
) -> tuple[list[str], float]:
    """The broken rules, and the largest relative imbalance of energy."""
    if faults := _describe(_row_rules(events, particles)):
        return faults, 0.0
    part = _Part(events, particles)
    if faults := _describe(part.reference_rules()):
        return faults, 0.0

    faults = _describe(part.genealogy_rules())
    injected = np.sort(events["cascade_id"].to_numpy()[part.is_injection])
    if not np.array_equal(injected, np.arange(first_cascade, first_cascade + cascades)):
        faults.append(f"it lacks one injection each for {cascades} cascades from {first_cascade}")
    imbalances = list(part.imbalances())
    faults += _describe((text, ids, ~(size <= BALANCE_TOLERANCE)) for text, ids, size in imbalances)
    return faults, max(float(size.max()) for _, _, size in imbalances)


def _describe(rules: Iterator[_Rule]) -> list[str]:
    return [
        f"{text} ({broken.sum():,} in all, first at {ids.name} {ids[int(broken.argmax())]})"
        for text, ids, broken in rules
        if broken.any()
    ]


def _row_rules(events: pl.DataFrame, particles: pl.DataFrame) -> Iterator[_Rule]:
    """What each row must satisfy alone."""
    column, is_interaction = pl.col, pl.col("kind") == "interaction"
    has_target = column("kind").is_in(kinds_where(lambda kind: kind.has_target))
    arrived, cascaded = column("fate") == "arrived", column("fate") == "cascaded"
    event_rules = {
        "an unknown kind": ~column("kind").is_in(list(KINDS)),
        "only an injection has no parent": (
            column("parent_event_id").is_null() != (column("kind") == "injection")
        ),
        "channel must be set for interactions alone": column("channel").is_null() == is_interaction,
        **{
            f"{name} must be set for collisions alone": column(name).is_null() == has_target
            for name in ("sqrt_s_eV", "target_pdg", "target_energy_eV")
        },
        "a negative redshift or dropped energy": (
            (column("z") < 0) | (column("dropped_energy_eV") < 0)
        ),
    }
    particle_rules = {
        "an unknown fate": ~column("fate").is_in(list(FATES)),
        "exactly the arrivals have no end": column("end_event_id").is_null()
        != (arrived | cascaded),
        "arrival_pdg must be set for arrivals alone": column("arrival_pdg").is_null() == arrived,
        "arrival_energy_eV must be set for arrivals alone": (
            column("arrival_energy_eV").is_null() == (arrived | cascaded)
        ),
        "only photons and electrons cascade": cascaded & ~column("pdg").is_in([22, 11, -11]),
    }
    tables = (("events", events, event_rules), ("particles", particles, particle_rules))
    for name, table, own in tables:
        required = [field.name for field in SCHEMAS[name] if not field.nullable]
        rules = {
            "a missing value": pl.any_horizontal(column(required).is_null()),
            "a number that is not finite": pl.any_horizontal(~column(pl.Float64).is_finite()),
            "an energy or weight that is not positive": (
                (column("energy_eV") <= 0) | (column("weight") <= 0)
            ),
            "ids that repeat or fall": pl.first().diff() <= 0,
            **own,
        }
        broken = table.select(rule.fill_null(False).alias(text) for text, rule in rules.items())
        yield from ((each.name, table[:, 0], each.to_numpy()) for each in broken if each.any())


class _Part:
    """Two tables with their links as row numbers."""

    def __init__(self, events: pl.DataFrame, particles: pl.DataFrame) -> None:
        self.events, self.particles = events, particles
        self.event_ids, self.particle_ids = events["event_id"], particles["particle_id"]
        self.parent = self._rows(events["parent_event_id"])
        self.birth = self._rows(particles["birth_event_id"])
        self.end = self._rows(particles["end_event_id"])
        self.is_injection = (events["kind"] == "injection").to_numpy()
        self.ended = particles["end_event_id"].is_not_null().to_numpy()

    def reference_rules(self) -> Iterator[_Rule]:
        lost_parent = (self.parent == _NO_ROW) & ~self.is_injection
        yield "a link to a missing parent event", self.event_ids, lost_parent
        yield "a link to a missing birth event", self.particle_ids, self.birth == _NO_ROW
        yield "a link to a missing end event", self.particle_ids, (self.end == _NO_ROW) & self.ended
        # Links that all lead to later rows can form no cycle.
        late_parent = self.parent >= np.arange(len(self.parent))
        yield "a parent link that does not lead back", self.event_ids, late_parent
        early_end = self.ended & (self.end <= self.birth)
        yield "an end link that does not lead on", self.particle_ids, early_end

    def genealogy_rules(self) -> Iterator[_Rule]:
        events, particles, birth, end = self.events, self.particles, self.birth, self.end
        cascade, own = events["cascade_id"].to_numpy(), particles["cascade_id"].to_numpy()
        crossing = (own != cascade[birth]) | (self.ended & (own != cascade[end]))
        yield "a link between two cascades", self.particle_ids, crossing
        z = events["z"].to_numpy()
        yield "a redshift that rises", self.particle_ids, self.ended & (z[end] > z[birth])

        fates = events["kind"].replace(_FATE_BY_END).gather(np.maximum(end, 0))
        wrong_fate = self.ended & (fates != particles["fate"]).to_numpy()
        yield "a fate that is not that of its end event", self.particle_ids, wrong_fate
        weights = events["weight"].to_numpy()[end], particles["weight"].to_numpy()
        reweighted = self.ended & ~np.isclose(*weights, rtol=BALANCE_TOLERANCE, atol=0)
        yield "a weight that is not that of its end event", self.particle_ids, reweighted

        incoming = np.bincount(end[self.ended], minlength=len(z))
        single = ~events["kind"].is_in(kinds_where(lambda kind: kind.several_incoming)).to_numpy()
        miscounted = ((incoming == 0) != self.is_injection) | (single & (incoming > 1))
        yield "a wrong number of incoming particles", self.event_ids, miscounted
        wrong_parent = self._common_ancestors() != self.parent
        yield "a parent link that its particles do not bear out", self.event_ids, wrong_parent

    def imbalances(self) -> Iterator[_Rule]:
        """Relative sizes, in place of flags."""
        z, event_eV, event_weight, dropped_eV, thinned_eV = (
            self.events[name].to_numpy()
            for name in ("z", "energy_eV", "weight", "dropped_energy_eV", "thinned_energy_eV")
        )
        energy_eV, weight, arrival_eV = (
            self.particles[name].to_numpy() for name in ("energy_eV", "weight", "arrival_energy_eV")
        )
        today_eV = energy_eV / (1 + z[self.birth])
        incoming_eV = np.bincount(self.end[self.ended], today_eV[self.ended], len(z)) * (1 + z)
        imbalance = np.where(self.is_injection, 0, np.abs(incoming_eV / event_eV - 1))
        yield "incoming energy does not balance", self.event_ids, imbalance
        outgoing_eV = np.bincount(self.birth, weight * energy_eV, len(z)) + thinned_eV + dropped_eV
        imbalance = np.abs(outgoing_eV / (event_weight * event_eV) - 1)
        yield "outgoing energy does not balance", self.event_ids, imbalance
        imbalance = np.where(self.ended, 0, np.abs(arrival_eV / today_eV - 1))
        yield "arrival energy does not balance with the redshift", self.particle_ids, imbalance

    def _rows(self, links: pl.Series) -> _Array:
        ids, wanted = self.event_ids.to_numpy(), links.fill_null(_NO_ROW).to_numpy()
        rows = np.minimum(np.searchsorted(ids, wanted), len(ids) - 1)
        return np.where(ids[rows] == wanted, rows, _NO_ROW)

    def _common_ancestors(self) -> _Array:
        """For each event, the nearest common ancestor of the births of what enters it."""
        end, candidate = self.end[self.ended], self.birth[self.ended]
        earliest = np.full(len(self.parent), len(self.parent))
        while len(end):
            np.minimum.at(earliest, end, candidate)
            behind = candidate > earliest[end]
            candidate = np.where(behind, self.parent[candidate], candidate)
            unsettled = np.isin(end, end[behind])
            end, candidate = end[unsettled], candidate[unsettled]
        return np.where(earliest < len(self.parent), earliest, _NO_ROW)
