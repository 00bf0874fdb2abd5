"""Read the configurations, energies, redshifts and names that a table is asked for."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from nucascade.analysis.core.selection import as_range
from nucascade.analysis.queries import neutrino_rates as neutrinos
from nucascade.config.config import Config, PhysicsConfig
from nucascade.config.fields import as_keys
from nucascade.config.loading import load_physics
from nucascade.physics.arrays import Floats
from nucascade.physics.constants import ENERGY_LIMIT_EV, REDSHIFT_LIMIT
from nucascade.physics.errors import InputError
from nucascade.physics.names import one_of
from nucascade.physics.units import parse_count, parse_energy, parse_number, quoted
from nucascade.physics.universe import Universe

OneConfig = PhysicsConfig | Mapping[str, Any] | str | os.PathLike[str]
Configs = OneConfig | Sequence[OneConfig] | None
Names = str | int | Iterable[str | int]

POINTS_PER_DECADE = 5
_MOST_POINTS = 100_000
_LABELS = ("config", "particle", "channel", "state", "target", "quantity")


def for_each_config(config: Configs, table: Callable[[Universe], pl.DataFrame]) -> pl.DataFrame:
    given = list(config) if isinstance(config, list | tuple) else [config]
    universes = {
        os.fspath(each) if isinstance(each, str | os.PathLike) else f"config {number}": as_physics(
            each
        ).universe
        for number, each in enumerate(given or [None], start=1)
    }
    tables = [table(each).with_columns(config=pl.lit(name)) for name, each in universes.items()]
    rows = pl.concat(tables) if len(given) > 1 else tables[0].drop("config")
    return rows.select(*(label for label in _LABELS if label in rows.columns), pl.exclude(_LABELS))


def as_physics(config: object) -> PhysicsConfig:
    if isinstance(config, PhysicsConfig):
        return config
    if config is None or isinstance(config, str | os.PathLike):
        return load_physics(config)
    if not isinstance(config, Mapping):
        raise InputError(f"expected a Config, a dictionary or a path, not {quoted(config)}")
    sections = {
        one_of(name, Config.model_fields, "section"): keys for name, keys in as_keys(config).items()
    }
    return PhysicsConfig(
        **{name: keys for name, keys in sections.items() if name in PhysicsConfig.model_fields}
    )


def energy_grid_eV(
    energies: Any, energy_range: Any, per_decade: int | None, default_eV: tuple[float, float]
) -> Floats:
    if energies is not None:
        if energy_range is not None or per_decade is not None:
            raise InputError("energies go with neither energy_range nor points_per_decade")
        return _within_limit(np.unique(as_eV(energies)))
    low, high = _within_limit(np.array(as_range(energy_range) or default_eV))
    count = POINTS_PER_DECADE if per_decade is None else parse_count(per_decade)
    if count < 1 or count * (math.log10(high) - math.log10(low)) > _MOST_POINTS:
        raise InputError(
            f"--points-per-decade (points_per_decade) must give from 1 to {_MOST_POINTS} points"
        )
    return neutrinos.log_grid(low, high, count)


def as_eV(given: Any) -> Floats:
    if hasattr(given, "unit"):  # an astropy quantity, of any shape
        return np.reshape([parse_energy(each) for each in given.ravel()], given.shape)
    if isinstance(given, np.ndarray | pl.Series) and np.asarray(given).dtype.kind in "fiu":
        return np.asarray(given, dtype=float)
    if isinstance(given, list | tuple | range | np.ndarray):
        parts = [as_eV(each) for each in given]
        if len({part.shape for part in parts}) > 1:
            raise InputError("the rows of energies differ in length")
        return np.array(parts)
    return np.array(parse_energy(given))


def _within_limit(energy_eV: Floats) -> Floats:
    if not energy_eV.size:
        raise InputError("no energy is given")
    for energy in energy_eV[~((energy_eV > 0) & (energy_eV <= ENERGY_LIMIT_EV))]:
        raise InputError(
            f"an energy must be above 0 and within the limit of {ENERGY_LIMIT_EV:g} eV, "
            f"not {energy:g} eV"
        )
    return energy_eV


def as_redshifts(given: Any) -> list[float]:
    several = isinstance(given, list | tuple | range | pl.Series) or np.ndim(given) == 1
    if not (values := [parse_number(each) for each in (given if several else [given])]):
        raise InputError("no redshift is given")
    for z in (z for z in values if not 0 <= z <= REDSHIFT_LIMIT):
        raise InputError(f"a redshift must lie between 0 and {REDSHIFT_LIMIT:g}, not {z:g}")
    return values


def as_names(given: Names, what: str) -> list[str]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(each, str | int | np.integer) for each in values):
        raise InputError(f"{what} takes a name or a list of names, not {quoted(given)}")
    return list(dict.fromkeys(map(str, values)))


def as_flag(given: object, what: str) -> bool:
    if not isinstance(given, bool | np.bool_):
        raise InputError(f"{what} is True or False, not {quoted(given)}")
    return bool(given)
