"""Limits from what a user gives: a `Limit`, a built-in name or a file."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, cast

import polars as pl

from nucascade.physics.errors import InputError
from nucascade.physics.observations import OBSERVATIONS, REGIONS
from nucascade.physics.regions import parse_region
from nucascade.storage.inputs.limit_tables import read_limit, read_limits
from nucascade.storage.inputs.limits import Limit, limit_of_exposure

LimitLike = Limit | str | os.PathLike[str]


@cache
def observed(name: str) -> Limit:
    each = OBSERVATIONS[name]
    numbers: dict[str, Any] = {
        "diffuse": True,
        "per_flavour": False,
        "width_decades": 1.0,
    } | each.numbers()
    limit = Limit(
        name,
        e2_flux_eV=numbers.pop("e2_flux_eV", numbers["energy_eV"]),
        messenger=each.messenger,
        title=each.title,
        reading=f"{name} ({each.reference}): {each.source}",
        flavours_assumed=False,
        level=each.level,
        region=each.region,
        _observation=name,
        **numbers,
    )
    if limit.exposure_cm2_s is None:
        return limit
    return replace(limit, e2_flux_eV=limit_of_exposure(limit, limit.exposure_cm2_s))


def listing(limits: Iterable[Limit]) -> pl.DataFrame:
    """A row for each of some built-in observations."""
    return pl.DataFrame(
        {
            "name": limit.name,
            "messenger": limit.messenger,
            "form": "sensitivity" if limit.sensitivity else limit.form,
            "energy_low_eV": limit.range_eV[0],
            "energy_high_eV": limit.range_eV[1],
            "level": limit.level,
            "region": str(limit.region),
            "reference": OBSERVATIONS[limit.name].reference,
            "numbers": OBSERVATIONS[limit.name].source,
        }
        for limit in limits
    )


def in_region(limit: Limit, region: object) -> Limit:
    """With a region that the user chose, and that wins over any other. None changes nothing."""
    if region is None:
        return limit
    return replace(limit, region=parse_region(region, REGIONS), _region_chosen=True)


def as_limit(given: LimitLike) -> Limit:
    """A `Limit`, from itself, a built-in name or the path of a file with one curve."""
    return built_in(given) or read_limit(cast(str, given))


def as_limits(given: LimitLike | Iterable[LimitLike]) -> list[Limit]:
    """The same for one or several. A file gives every curve that it holds."""
    limits: list[Limit] = []
    for each in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        known = built_in(each)
        limits += [known] if known else read_limits(cast(str, each))
    return _named_apart(limits)


def built_in(given: object) -> Limit | None:
    """A `Limit` or the observation of this name; None for a file."""
    if isinstance(given, Limit):
        return given
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f"a limit must be a Limit, a built-in name or a path, not {type(given).__name__}"
        )
    if isinstance(given, str) and given.strip().lower() in OBSERVATIONS:
        return observed(given.strip().lower())
    if isinstance(given, str) and not os.path.lexists(given):
        raise InputError(
            f"cannot read {given}: it is no file, and none of {', '.join(OBSERVATIONS)}"
        )
    return None


def _named_apart(limits: Sequence[Limit]) -> list[Limit]:
    """Files of one name go by their titles, so that rows can tell them apart."""
    times = Counter(limit.name for limit in limits)
    return [
        replace(x, name=x.title) if times[x.name] > 1 and x.title and not x._observation else x
        for x in limits
    ]
