"""The kinds of event. The schema, `verify`, origins, pictures and exports all read this table."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Literal, NamedTuple

from nucascade.storage.errors import RecordError


class Origin(Enum):
    """How the origin of an event's products is found, where it is not one fixed label."""

    BY_CHANNEL = "the group of its channel"
    BY_PARTICLE = "the particle that decays"


class Mark(NamedTuple):
    """An event in a picture."""

    shape: Literal["star", "circle", "square", "diamond", "triangle", "hexagon"]
    size_points: float
    filled: bool


@dataclass(frozen=True)
class Kind:
    name: str
    fate: str | None  # of the particles that enter it
    origin: str | Origin  # of those that leave it
    mark: Mark
    hepmc_status: int
    verb: str  # what an incoming particle does, in a caption
    several_incoming: bool = False
    has_target: bool = False


_TABLE = (
    Kind("injection", None, "primary", Mark("star", 13, True), 1, "is injected"),
    Kind(
        "interaction",
        "interacted",
        Origin.BY_CHANNEL,
        Mark("circle", 9.5, True),
        2,
        "interacts",
        has_target=True,
    ),
    Kind(
        "hadronisation",
        "hadronised",
        "hadronisation",
        Mark("square", 6.5, False),
        3,
        "hadronises",
        several_incoming=True,
    ),
    Kind("decay", "decayed", Origin.BY_PARTICLE, Mark("circle", 4, False), 4, "decays"),
    Kind(
        "photopion",
        "interacted",
        "photopion",
        Mark("diamond", 7, True),
        5,
        "makes pions",
        has_target=True,
    ),
    Kind("pair_loss", "interacted", "pair_loss", Mark("triangle", 6, False), 6, "sheds pairs"),
    Kind("em_cascade", "interacted", "em_cascade", Mark("hexagon", 7, False), 7, "makes neutrinos"),
)
KINDS = {kind.name: kind for kind in _TABLE}

# With the HepMC status of each. HepMC fixes 1, 2 and 4, and leaves 11 to 200 to the generator.
FATES = {"arrived": 1, "interacted": 11, "decayed": 2, "hadronised": 12, "cascaded": 14}


def kind_named(name: str) -> Kind:
    if name not in KINDS:
        raise RecordError(
            f"the record has the unknown kind {name!r}: `nucascade verify` tells more"
        )
    return KINDS[name]


def kinds_where(condition: Callable[[Kind], object]) -> list[str]:
    return [kind.name for kind in _TABLE if condition(kind)]
