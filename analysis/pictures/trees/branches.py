"""A cascade as a tree of branches, and the folding of its soft ones.

The genealogy is no tree where a string takes in partons of several events. Such a string hangs
on the event that gives it most energy, and the other events' partons name it by a number.
Nothing here recurses, since a chain can be hundreds of events deep.
"""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from nucascade.analysis.queries.genealogy import cascade_tables
from nucascade.storage.run import Run

Row = dict[str, Any]

# A later interaction is shown in preference to other branches of up to this times its energy.
_INTERACTION_PREFERENCE = 100
# An interaction's captions are about as wide as this many other events.
_INTERACTION_WIDTH = 3
_PHOTON = 22


@dataclass(frozen=True)
class Content:
    """What some branches hold, with all that descends from them. Energies are not weighted."""

    particles: int = 0
    interactions: int = 0
    arrivals: int = 0
    arrived_eV: float = 0.0
    hardest_interaction_eV: float = 0.0

    def __add__(self, other: "Content") -> "Content":
        return Content(
            self.particles + other.particles,
            self.interactions + other.interactions,
            self.arrivals + other.arrivals,
            self.arrived_eV + other.arrived_eV,
            max(self.hardest_interaction_eV, other.hardest_interaction_eV),
        )


@dataclass(eq=False, repr=False)
class Branch:
    """A particle, or the partons that go from one event into one string, and its descendants.

    The root has no particle and ends at the injection. A branch that stands for `folded` softer
    ones has no particle and no event.
    """

    particles: list[Row]
    event: Row | None  # where it ends; None at Earth
    energy_eV: float
    weight_factor: float = 1.0  # its weight over that of the event that made it
    children: list["Branch"] = field(default_factory=list)  # hardest first
    content: Content = Content()
    string: int | None = None  # the number of a string that spans several events
    joins: bool = False  # whether that string's hadrons hang on another branch
    folded: int = 0
    alone: bool = False  # whether it stands for every product of its event

    @property
    def kind(self) -> str:
        """Its event's kind, or `arrival`, `joining` or `fold`."""
        if self.event is None:
            return "fold" if self.folded else "arrival"
        return "joining" if self.joins else str(self.event["kind"])


def cascade_tree(run: Run, cascade_id: int) -> Branch:
    """The whole of one cascade."""
    tables = cascade_tables(run, cascade_id)
    events = {event["event_id"]: event for event in tables.events.iter_rows(named=True)}
    bundles: dict[tuple[int, int | None, int | None], list[Row]] = defaultdict(list)
    for particle in tables.particles.iter_rows(named=True):
        end = particle["end_event_id"]
        alone = particle["particle_id"] if end is None else None
        bundles[particle["birth_event_id"], end, alone].append(particle)

    born_at, ending_at = defaultdict(list), defaultdict(list)
    for (birth, end, _), particles in bundles.items():
        energy_eV = sum(particle["energy_eV"] for particle in particles)
        weight = events[birth]["weight"]
        factor = particles[0]["weight"] / weight if weight else 1.0
        branch = Branch(particles, events.get(end), energy_eV, factor)
        born_at[birth].append(branch)
        if end is not None:
            ending_at[end].append(branch)

    injection = next(iter(events.values()))
    root = Branch([], injection, injection["energy_eV"])
    ending_at[injection["event_id"]].append(root)
    strings = itertools.count(1)
    for event_id, incoming in ending_at.items():
        leader, *others = _hardest_first(incoming)
        leader.children = _hardest_first(born_at[event_id])
        leader.string = next(strings) if others else None
        for other in others:
            other.string, other.joins = leader.string, True
    for branch, _ in reversed(list(walk(root))):
        branch.content = _own_content(branch) + _sum_content(branch.children)
    return root


def walk(root: Branch) -> Iterator[tuple[Branch, int]]:
    """Every branch with its depth, in reading order."""
    waiting = [(root, 0)]
    while waiting:
        branch, depth = waiting.pop()
        yield branch, depth
        waiting.extend((child, depth + 1) for child in reversed(branch.children))


def fold(root: Branch, *, tips: int, width: float = math.inf) -> Branch:
    """A copy with at most `tips` loose ends, about `width` events across.

    The hardest branches stay, and those that lead to an interaction. The other products of each
    event become one branch that sums them up.
    """
    shown = _branches_to_show(root, tips, width)
    copies = {branch: replace(branch) for branch in shown}
    for branch, copy in copies.items():
        copy.children = [copies[child] for child in branch.children if child in shown]
        if hidden := [child for child in branch.children if child not in shown]:
            energy_eV = sum(child.energy_eV for child in hidden)
            summary = Branch([], None, energy_eV, content=_sum_content(hidden), folded=len(hidden))
            summary.alone = not copy.children
            copy.children.append(summary)
    return copies[root]


def _branches_to_show(root: Branch, tips: int, width: float) -> set[Branch]:
    shown, used = {root}, 1
    hidden = {root: len(root.children)}
    order = itertools.count()
    candidates: list[tuple[float, int, Branch, Branch, int]] = []

    def offer_children(parent: Branch, reach: int) -> None:
        for child in parent.children:
            claim = max(
                child.energy_eV, _INTERACTION_PREFERENCE * child.content.hardest_interaction_eV
            )
            if parent.kind == "interaction" and child.particles[0]["pdg"] != _PHOTON:
                claim = max(claim, parent.energy_eV / 2)  # however soft, it explains the channel
            further = reach + (_INTERACTION_WIDTH if child.kind == "interaction" else 1)
            heapq.heappush(candidates, (-claim, next(order), child, parent, further))

    offer_children(root, 0)
    while candidates:
        _, _, branch, parent, reach = heapq.heappop(candidates)
        # An event's last hidden product takes the place of its summary.
        cost = 0 if hidden[parent] == 1 else 1
        if reach <= width and used + cost <= tips:
            used += cost
            shown.add(branch)
            hidden[parent] -= 1
            hidden[branch] = len(branch.children)
            offer_children(branch, reach)
    return shown


def _own_content(branch: Branch) -> Content:
    if branch.kind == "arrival":
        return Content(1, arrivals=1, arrived_eV=branch.particles[0]["arrival_energy_eV"])
    if branch.kind == "interaction":
        return Content(1, interactions=1, hardest_interaction_eV=branch.energy_eV)
    return Content(len(branch.particles))


def _sum_content(branches: Iterable[Branch]) -> Content:
    return sum((branch.content for branch in branches), Content())


def _hardest_first(branches: Iterable[Branch]) -> list[Branch]:
    return sorted(branches, key=lambda branch: -branch.energy_eV)
