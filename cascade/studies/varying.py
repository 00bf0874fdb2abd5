"""A source with some numeric keys set free, and any sum at Earth as a function of them."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from nucascade.config.fields import ConfigError
from nucascade.physics.arrays import Floats
from nucascade.physics.errors import InputError
from nucascade.physics.names import canonical
from nucascade.physics.sources.separable import NoEmissionError
from nucascade.physics.units import split_stored
from nucascade.storage.solution import Solution
from nucascade.studies.solving import with_source

_REMEMBERED = 4096


@dataclass(frozen=True)
class VariedKey:
    """Its range is in eV, cm and s. The flux goes as its `power`, if it only scales that."""

    name: str
    low: float
    high: float
    unit: str
    power: float | None

    @property
    def is_logarithmic(self) -> bool:
        return 0 < 10 * self.low < self.high

    def at(self, place: float) -> float:
        """Its value this far along its range."""
        if self.is_logarithmic:
            value = self.low * (self.high / self.low) ** place
        else:
            value = self.low + (self.high - self.low) * place
        return float(min(max(value, self.low), self.high))


def varied_keys(base: Solution, vary: object) -> list[VariedKey]:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('give the keys to vary with their ranges, as {"mass": (1e17, 1e21)}')
    keys = [_varied(base, str(name), ends) for name, ends in vary.items()]
    if len({key.name for key in keys}) < len(keys):
        raise InputError(f"a key is varied twice among {', '.join(map(str, vary))}")
    return keys


def _varied(base: Solution, given: str, ends: Any) -> VariedKey:
    name = canonical(given).removeprefix("source.")
    if name not in type(base.config.source).model_fields:
        raise InputError(
            f"{given} is no key of [source] for the {base.config.source.model} model, and only "
            "those can be varied"
        )
    if isinstance(ends, str) or np.shape(np.array(ends, dtype=object)) != (2,):
        raise ConfigError("its range needs two ends, LOW and HIGH", "source", name)
    stored = [base.config.replace(source={name: end}).source.as_dict().get(name) for end in ends]
    try:
        (low, unit), (high, _) = map(split_stored, stored)
    except ValueError:
        raise ConfigError(
            "only a key that holds one number can be varied", "source", name
        ) from None
    if not low < high:
        raise ConfigError(f"its range must rise, and is {low:g} to {high:g}", "source", name)
    power = base.description.model.scaling_power(name, low)
    return VariedKey(name, low, high, unit, power)


def solution_at(base: Solution, keys: list[VariedKey], values: Floats) -> Solution | None:
    """None if it emits nothing."""
    pairs = zip(keys, values.tolist(), strict=True)
    with suppress(NoEmissionError):
        return with_source(
            base, {key.name: f"{value!r} {key.unit}".strip() for key, value in pairs}
        )
    return None


def linear_function(
    base: Solution, keys: list[VariedKey], of: Callable[[Solution], Floats], size: int
) -> Callable[[Floats], Floats]:
    """For something that is proportional to the flux. A key that only scales it costs nothing."""
    powers = np.array([key.power or 0 for key in keys])
    reference = np.array([key.at(0.5) for key in keys])

    @lru_cache(maxsize=_REMEMBERED)
    def at_reference(*values: float) -> Floats:
        solution = solution_at(base, keys, np.array(values))
        return of(solution) if solution else np.zeros(size)

    def function(values: Floats) -> Floats:
        scales = powers != 0
        factor = np.prod((values[scales] / reference[scales]) ** powers[scales])
        return np.asarray(factor * at_reference(*np.where(scales, reference, values).tolist()))

    return function


def furthest(base: Solution, keys: list[VariedKey]) -> list[Solution]:
    """Those at the ends of the ranges, which an adjoint should cover."""
    ends = (np.array([key.at(place) for key in keys]) for place in (0, 1))
    return [each for values in ends if (each := solution_at(base, keys, values))]
