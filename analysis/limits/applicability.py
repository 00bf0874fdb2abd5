"""Which comparisons are refused, because their numbers would mean nothing."""

from collections.abc import Callable
from typing import NoReturn

from nucascade.analysis.limits.observations import observed
from nucascade.physics.description import Description
from nucascade.physics.errors import InputError
from nucascade.physics.observations import OBSERVATIONS
from nucascade.storage.inputs.limits import Limit


def check_geometry(limit: Limit, *, diffuse: bool) -> None:
    if limit.diffuse != diffuse:
        has, source = ("is", "a point") if limit.diffuse else ("is not", "diffuse")
        raise InputError(f"the limit {limit.name} {has} per steradian, but the source is {source}")


def check_comparable(description: Description, limit: Limit) -> None:
    check_geometry(limit, diffuse=description.source.diffuse)
    if not description.propagates(limit.messenger):
        refuse_unpropagated(limit, stored=True)


def refuse_unpropagated(limit: Limit, *, stored: bool) -> NoReturn:
    """For a limit on particles that only redshift. A `stored` run can fold its photons."""
    advice = 'set propagate = ["nucleons", "electromagnetic"] in [physics]'
    if stored:
        advice = "add --fold, or " * (limit.messenger == "photon") + f"{advice} and run again"
    raise InputError(
        f"{limit.name} is for {limit.messenger}s, which only redshift here, so their flux is "
        f"not the one at Earth: {advice}"
    )


def usable_built_ins(description: Description) -> list[Limit]:
    """The built-in observations that a result can face, but no sensitivity."""
    return built_ins_for(description.propagates) if description.source.diffuse else []


def built_ins_for(propagates: Callable[[str], bool]) -> list[Limit]:
    limits = (observed(name) for name, each in OBSERVATIONS.items() if propagates(each.messenger))
    return [limit for limit in limits if not limit.sensitivity]
