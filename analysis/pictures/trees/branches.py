"""A cascade as a tree of branches, and the collapsing of its soft ones.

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

from nucascade.analysis.pictures.trees.roots import making_text
from nucascade.analysis.queries.genealogy import cascade_tables
from nucascade.storage.run import Run

Row = dict[str, Any]

# A later interaction is shown in preference to other branches of up to this times its energy.
_INTERACTION_PREFERENCE = 100
# With their captions, these are about as wide as so many other events.
_WIDTHS = {"interaction": 3, "flight": 3, "photopion": 2}
_PHOTON = 22
_NUCLEONS = (2212, 2112)
# One product of these stands for as many real particles as its weight says.
_BUNCHING = ("pair_loss", "em_cascade")


@dataclass(frozen=True)
class Content:
    """What some branches hold, with all that descends from them.

    `arrived_eV` includes what the `cascaded` γ and e± bring.
    """

    particles: int = 0
    interactions: int = 0
    arrivals: int = 0
    arrived_eV: float = 0.0
    hardest_interaction_eV: float = 0.0
    photopions: int = 0
    cascaded: int = 0

    def __add__(self, other: "Content") -> "Content":
        return Content(
            self.particles + other.particles,
            self.interactions + other.interactions,
            self.arrivals + other.arrivals,
            self.arrived_eV + other.arrived_eV,
            max(self.hardest_interaction_eV, other.hardest_interaction_eV),
            self.photopions + other.photopions,
            self.cascaded + other.cascaded,
        )

    @property
    def reaches_earth(self) -> bool:
        return bool(self.arrivals or self.cascaded)


@dataclass(eq=False, repr=False)
class Branch:
    """A particle, or the partons that go from one event into one string, and its descendants.

    The root has no particle and ends at the injection. A branch that stands for `collapsed` softer
    ones has no particle and no event. One with `steps` stands for a nucleon's whole flight.
    """

    particles: list[Row]
    event: Row | None  # where it ends; None at Earth
    energy_eV: float
    weight_factor: float = 1.0  # its weight over that of the event that made it
    children: list["Branch"] = field(default_factory=list)  # in the order shown
    content: Content = Content()
    string: int | None = None  # the number of a string that spans several events
    joins: bool = False  # whether that string's hadrons hang on another branch
    collapsed: int = 0
    alone: bool = False  # whether it stands for every product of its event
    bunch: float = 1.0  # how many real particles it stands for; no weight of sampling counts
    steps: tuple["Branch", ...] = ()
    made_by: str = ""  # of the root: what in the source made its primary

    @property
    def carried_eV(self) -> float:
        return self.bunch * self.energy_eV

    @property
    def is_nucleon(self) -> bool:
        return bool(self.particles) and abs(self.particles[0]["pdg"]) in _NUCLEONS

    @property
    def kind(self) -> str:
        """Its event's kind, or `arrival`, `cascaded`, `joining`, `flight` or `collapsed`."""
        if self.collapsed:
            return "collapsed"
        if self.steps:
            return "flight"
        if self.event is None:
            return "cascaded" if self.particles[0]["fate"] == "cascaded" else "arrival"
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
    primary = next(iter(bundles.values()))[0]["pdg"] if bundles else 0
    root = Branch([], injection, injection["energy_eV"])
    root.made_by = making_text(run.description, primary, injection["energy_eV"], injection["z"])
    ending_at[injection["event_id"]].append(root)
    strings = itertools.count(1)
    for event_id, incoming in ending_at.items():
        leader, *others = hardest_first(incoming)
        leader.children = born_at[event_id]
        leader.string = next(strings) if others else None
        for other in others:
            other.string, other.joins = leader.string, True
    branches = [branch for branch, _ in walk(root)]
    for parent in branches:
        for child in parent.children:
            child.bunch = parent.bunch * (child.weight_factor if parent.kind in _BUNCHING else 1)
        parent.children = hardest_first(parent.children)
    for branch in reversed(branches):
        branch.content = _own_content(branch) + _sum_content(branch.children)
    return root


def walk(root: Branch) -> Iterator[tuple[Branch, int]]:
    """Every branch with its depth, in reading order."""
    waiting = [(root, 0)]
    while waiting:
        branch, depth = waiting.pop()
        yield branch, depth
        waiting.extend((child, depth + 1) for child in reversed(branch.children))


def collapse(root: Branch, *, tips: int, width: float = math.inf) -> Branch:
    """A copy with at most `tips` loose ends, about `width` events across.

    The hardest branches stay, and those that lead to an interaction. The other products of each
    event become one branch that sums them up.
    """
    shown = _branches_to_show(root, tips, width)
    copies = {branch: replace(branch) for branch in shown}
    for branch, copy in copies.items():
        copy.children = [copies[child] for child in branch.children if child in shown]
        if hidden := [child for child in branch.children if child not in shown]:
            energy_eV = sum(child.carried_eV for child in hidden)
            summary = Branch(
                [], None, energy_eV, content=_sum_content(hidden), collapsed=len(hidden)
            )
            summary.alone = not copy.children
            copy.children.append(summary)
    return copies[root]


def _branches_to_show(root: Branch, tips: int, width: float) -> set[Branch]:
    shown, used = {root}, 1
    hidden = {root: len(root.children)}
    order = itertools.count()
    candidates: list[tuple[float, int, Branch, Branch, int]] = []

    def offer_children(parent: Branch, indent: int, granted: float) -> None:
        heir = next(
            (each for each in parent.children if parent.is_nucleon and each.is_nucleon), None
        )
        for child in parent.children:
            claim = max(
                child.carried_eV, _INTERACTION_PREFERENCE * child.content.hardest_interaction_eV
            )
            if parent.kind == "interaction" and child.particles[0]["pdg"] != _PHOTON:
                claim = max(claim, parent.carried_eV / 2)  # however soft, it explains the channel
            if parent.kind == "em_cascade" and child.kind == "arrival":
                claim /= _INTERACTION_PREFERENCE  # samples of one spectrum tell little apart
            if child is heir:
                claim = max(claim, granted)  # however little is left of it, it is followed to Earth
            further = indent + _WIDTHS.get(child.kind, 1)
            heapq.heappush(candidates, (-claim, next(order), child, parent, further))

    offer_children(root, 0, 0)
    while candidates:
        rank, _, branch, parent, indent = heapq.heappop(candidates)
        # An event's last hidden product takes the place of its summary.
        cost = 0 if hidden[parent] == 1 else 1
        if indent <= width and used + cost <= tips:
            used += cost
            shown.add(branch)
            hidden[parent] -= 1
            hidden[branch] = len(branch.children)
            offer_children(branch, indent, -rank)
    return shown


def _own_content(branch: Branch) -> Content:
    if branch.event is None:
        energy_eV = branch.bunch * branch.particles[0]["arrival_energy_eV"]
        cascaded = int(branch.kind == "cascaded")
        return Content(1, arrivals=1 - cascaded, arrived_eV=energy_eV, cascaded=cascaded)
    if branch.kind == "interaction":
        return Content(1, interactions=1, hardest_interaction_eV=branch.carried_eV)
    return Content(len(branch.particles), photopions=int(branch.kind == "photopion"))


def _sum_content(branches: Iterable[Branch]) -> Content:
    return sum((branch.content for branch in branches), Content())


def hardest_first(branches: Iterable[Branch]) -> list[Branch]:
    return sorted(branches, key=lambda branch: -branch.carried_eV)
