"""What is said of an observation in so many words: by its user, or in its file's metadata."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, get_args

from nucascade.physics import units
from nucascade.physics.errors import InputError
from nucascade.physics.names import one_of
from nucascade.physics.observations import REGIONS
from nucascade.physics.regions import parse_region
from nucascade.storage.inputs.observed import Form, Messenger
from nucascade.storage.inputs.tables.cells import Table
from nucascade.storage.inputs.tables.stated import STATED_KEYS

FORMS = (*get_args(Form), "sensitivity", "integral-sensitivity")
MESSENGERS: dict[str, Messenger] = {
    "nu": "nu",
    "neutrino": "nu",
    "photon": "photon",
    "gamma": "photon",
}
MESSENGERS |= {"nucleon": "nucleon", "proton": "nucleon"}


@dataclass(frozen=True)
class Told:
    """The arguments of `read_limit`, as they were given."""

    per_flavour: bool | None = None
    width_decades: float | None = None
    energy_unit: str | None = None
    flux_unit: str | None = None
    columns: Sequence[str] | None = None
    quantity: str | None = None
    messenger: str | None = None
    form: str | None = None
    livetime: object = None
    observed_events: int = 0
    background_events: float = 0.0
    rows: str | None = None
    title: str | None = None
    level: float | None = None
    region: Any = None


def checked(told: Told) -> Told:
    if told.per_flavour not in (None, True, False):
        raise InputError(f"per_flavour must be True or False, not {units.quoted(told.per_flavour)}")
    for name in ("energy_unit", "flux_unit", "quantity", "rows", "title"):
        if not isinstance(value := getattr(told, name), str | None):
            raise InputError(f"{name} must be text, not {units.quoted(value)}")
    seen, background = (
        units.parse_count(told.observed_events),
        units.parse_number(told.background_events),
    )
    if not (0 <= seen <= 1e6 and 0 <= background <= 1e6) or not math.isfinite(
        allowed_events(seen, background)
    ):
        raise InputError(
            f"cannot set a bound from {seen} events over a background of {background:g}"
        )
    return replace(
        told,
        width_decades=None
        if told.width_decades is None
        else checked_width(units.parse_number(told.width_decades)),
        messenger=told.messenger and one_of(told.messenger, MESSENGERS, "messenger"),
        form=told.form and one_of(told.form, FORMS, "form"),
        level=None if told.level is None else units.parse_level(told.level),
        region=None if told.region is None else parse_region(told.region, REGIONS),
        observed_events=seen,
        background_events=background,
    )


def checked_width(decades: float) -> float:
    if not 0.01 <= decades <= 10:
        raise InputError(f"a limit's width must be 0.01 to 10 decades, not {decades:g}")
    return decades


def allowed_events(seen: int, background: float) -> float:
    if not seen:
        return math.log(10)
    from scipy.special import gammaincc, gammainccinv

    return float(gammainccinv(seen + 1, 0.1 * gammaincc(seen + 1, background)) - background)


def column_names(text: str) -> list[str]:
    """Names between commas, except for those in brackets."""
    return [name.strip() for name in re.split(r",(?![^\[\]()]*[\])])", text)]


def arguments_of(option: str, value: str) -> dict[str, Any]:
    """Those of `Told` for the value of a --limit-... option, or of the key of that name."""
    first, _, second = (part.strip() for part in value.partition(","))
    if option == "flavours":
        return {"per_flavour": one_of(value, ("one", "all"), "choice of flavours") == "one"}
    spelled_otherwise: dict[str, dict[str, Any]] = {
        "width": {"width_decades": value},
        "units": {"energy_unit": first or None, "flux_unit": second or None},
        "columns": {"columns": column_names(value)},
        "events": {"observed_events": first, "background_events": second or 0},
    }
    return spelled_otherwise.get(option, {option: value})


def with_stated(told: Told, table: Table, label: str, *, is_exposure: bool) -> Told:
    """With the metadata of the curve of this label, wherever the user has said nothing."""
    for key in STATED_KEYS:
        value = table.stated.get(key)
        is_by_label = isinstance(value, Mapping) and (key != "region" or label in value)
        value = table.stated[key].get(label) if is_by_label else value
        if value is None or (key in ("livetime", "events") and not is_exposure):
            continue
        try:
            text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
            own = checked(
                Told(region=value) if key == "region" else Told(**arguments_of(key, text))
            )
        except InputError as error:
            raise InputError(f"{table.path}, metadata {key}: {error}") from None
        given = [each.name for each in fields(own) if getattr(own, each.name) != each.default]
        if all(getattr(told, name) == getattr(Told, name) for name in given):
            told = replace(told, **{name: getattr(own, name) for name in given})
    return told
