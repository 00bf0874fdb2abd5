"""What all sections share: forgiving names, values with units and limits, and clear errors."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from nucascade.physics import units
from nucascade.physics.errors import InputError
from nucascade.physics.names import canonical, one_of


class ConfigError(InputError):
    """A fault at `place`, which is a section and perhaps a key."""

    def __init__(self, cause: str, *place: str) -> None:
        super().__init__(cause, *place)
        self.cause, self.place = cause, place

    def __str__(self) -> str:
        return f"{'.'.join(self.place)}: {self.cause}" if self.place else self.cause


def explain(error: ValidationError) -> ConfigError:
    """The first fault that pydantic found, in the user's terms."""
    first = error.errors()[0]
    place = [part for part in first["loc"] if isinstance(part, str)]
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, ConfigError):
        return ConfigError(cause.cause, *place, *cause.place)
    if first["type"] == "missing":
        return ConfigError("this is required", *place)
    return ConfigError(str(cause or first["msg"]), *place)


def as_keys(given: object) -> dict[str, Any]:
    """A section's keys in their canonical spelling."""
    if not isinstance(given, Mapping):
        raise ConfigError(f"expected a section of keys, not {units.quoted(given)}")
    keys: dict[str, Any] = {}
    for name, value in given.items():
        if canonical(name) in keys:
            raise ConfigError("this is given twice", canonical(name))
        keys[canonical(name)] = value
    return keys


class Section(BaseModel):
    """Keys in any letter case. A key whose value is None counts as not given."""

    model_config = ConfigDict(frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, given: object) -> object:
        if isinstance(given, cls):
            return given
        keys = {name: value for name, value in as_keys(given).items() if value is not None}
        for name in keys:
            try:
                one_of(name, cls.model_fields, cls.key_noun())
            except InputError as error:
                raise ConfigError(str(error), name[:60]) from None
        return cls.with_defaults(keys)

    @classmethod
    def key_noun(cls) -> str:
        return "key"

    @classmethod
    def with_defaults(cls, keys: dict[str, Any]) -> dict[str, Any]:
        """Add the defaults that depend on other keys."""
        return keys

    def as_dict(self) -> dict[str, Any]:
        """Every key with its value, fit for JSON. `Config(**config.as_dict())` equals `config`."""
        return self.model_dump(mode="json", exclude_none=True)

    def changed(self, changes: dict[str, Any]) -> dict[str, Any]:
        """Its keys after these changes, less those that the changes make obsolete."""
        return self.model_dump(exclude_none=True) | changes


def at_key(key: str, parse: Callable[[Any], Any], value: object) -> Any:
    """Parse a value ahead of its field."""
    try:
        return parse(value)
    except InputError as error:
        raise ConfigError(str(error), key) from None


def choice(*names: str) -> BeforeValidator:
    return BeforeValidator(lambda value: one_of(value, names, "choice"))


def number(low: float, high: float) -> BeforeValidator:
    return BeforeValidator(lambda value: within(units.parse_number(value), low, high))


def count(low: int, high: int) -> BeforeValidator:
    return BeforeValidator(lambda value: within(units.parse_count(value), low, high))


def measure(quantity: units.Quantity, low: float, high: float) -> BeforeValidator:
    return BeforeValidator(
        lambda value: within(units.parse_quantity(value, quantity), low, high, f" {quantity.unit}")
    )


def within(value: float, low: float, high: float, unit: str = "") -> float:
    if value < low:
        raise InputError(f"{_show(value)}{unit} is below the limit of {_show(low)}{unit}")
    if value > high:
        raise InputError(f"{_show(value)}{unit} is above the limit of {_show(high)}{unit}")
    return value


def items(value: object) -> list[object]:
    """A list, or text that lists things with commas, semicolons, colons or spaces."""
    if isinstance(value, str):
        # Beside another separator, a comma is a decimal mark.
        separator = "[;:]" if re.search("[;:]", value) else r"[,\s]"
        parts = (part.strip(" \t\"'") for part in re.split(separator, value.strip("[] \t")))
        return [part for part in parts if part]
    if isinstance(value, Iterable) and not isinstance(value, Mapping):
        return list(value)
    raise InputError(f"expected a list, not {units.quoted(value)}")


def some_of(value: object, known: Iterable[str], what: str) -> tuple[str, ...]:
    """The names that are listed, in their known order."""
    names = {one_of(name, known, what) for name in items(value)}
    return tuple(name for name in known if name in names)


def _show(value: float) -> str:
    exact = isinstance(value, int) and abs(value) < 10**20 and float(f"{value:.9g}") != value
    return str(value) if exact else f"{value:.9g}".replace("e+", "e")


def _switch(value: object) -> bool:
    word = str(value).strip().lower() if not isinstance(value, int) or value in (0, 1) else ""
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise InputError(f"expected true or false, not {units.quoted(value)}")
    return word in ("true", "yes", "on", "1")


def _path(value: object) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise InputError(f"expected the name of a file, not {units.quoted(value)}")
    return str(Path(os.path.expanduser(value)).absolute())  # noqa: PTH111 (never raises)


Switch = Annotated[bool, BeforeValidator(_switch)]
File = Annotated[str, BeforeValidator(_path)]
