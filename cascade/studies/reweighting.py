"""Make a stored run answer for another source."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np
import polars as pl

from nucascade.analysis.core.provenance import run_cosmology
from nucascade.analysis.core.selection import EnergyRange, Species
from nucascade.analysis.core.weights import ReweightedRun, reweighted
from nucascade.analysis.limits.scans import scan_flux, scan_limits
from nucascade.config.fields import ConfigError, as_keys
from nucascade.config.models import source_section
from nucascade.config.source import SourceSection
from nucascade.physics.errors import InputError
from nucascade.physics.names import folded
from nucascade.physics.sources.source import SampledSource
from nucascade.storage.inputs.limits import Limit
from nucascade.storage.run import Run

MOST_VALUES = 1000


def reweight(run: Run, /, **changes: Any) -> ReweightedRun:
    """The run as if its `[source]` had these keys changed. Nothing is simulated or written.

    The run's own input tables come from its manifest, so their files are not needed.

    Raises
    ------
    InputError
        If the new source emits at an energy, redshift or flavour that the run never drew.

    Examples
    --------
    >>> longer = reweight(run, lifetime="1e29 s")  # doctest: +SKIP
    >>> flux(longer), longer.effective_sample_size  # doctest: +SKIP
    """
    section, source = _target(run, changes)
    return reweighted(_stored(run), source, section.model_dump(mode="json", exclude_none=True))


def scan(
    run: Run,
    key: str,
    values: Iterable[object],
    *,
    limits: Sequence[Limit] = (),
    species: Species = (),
    energy_range: EnergyRange | None = None,
    bins_per_decade: int = 10,
    sum_flavours: bool = False,
) -> pl.DataFrame:
    """The flux for many values of one numeric `[source]` key, without reading the run for each.

    Returns
    -------
    polars.DataFrame
        The key's value in eV, cm and s, its `effective_sample_size`, and the columns of `flux`.
        With `limits`, a row for each limit takes the place of the bins: `limit`, `ratio`,
        `ratio_error` and `energy_eV`, as in `compare_with_limit`.
    """
    values = list(islice(values, MOST_VALUES + 1))
    if not 1 <= len(values) <= MOST_VALUES:
        raise InputError(f"a scan takes from 1 to {MOST_VALUES} values")
    sections, sources = zip(*(_target(run, {key: value}) for value in values), strict=True)
    numbers = pl.Series(folded(key), [_number(section, key) for section in sections])
    if limits:
        table = scan_limits(_stored(run), sources, limits)
    else:
        table = scan_flux(
            _stored(run), sources, species, energy_range, bins_per_decade, sum_flavours
        )
    return table.drop("target").insert_column(0, numbers.gather(table["target"]))


def values_between(
    run: Run, key: str, ends: tuple[object, object], count: int, *, linear: bool
) -> list[str]:
    """Values of a key that are even in the logarithm, or `linear`, each with its unit."""
    if not 2 <= count <= MOST_VALUES:
        raise InputError(f"a scan takes from 2 to {MOST_VALUES} points, not {count}")
    sections = [_section(run, as_keys({key: end})) for end in ends]
    low, high = (_number(section, key) for section in sections)
    if not linear and min(low, high) <= 0:
        raise InputError("steps that are even in the logarithm need ends above 0: add --linear")
    unit = str(sections[0].model_dump()[folded(key)]).partition(" ")[2]
    steps = np.linspace(low, high, count) if linear else np.geomspace(low, high, count)
    return [f"{step:.12g} {unit}".strip() for step in steps]


def _stored(run: Run) -> Run:
    return run.original if isinstance(run, ReweightedRun) else run


def _number(section: SourceSection, key: str) -> float:
    if not isinstance(value := getattr(section, folded(key)), float):
        raise ConfigError("only a key that holds one number can be scanned", "source", folded(key))
    return value


def _target(run: Run, changes: dict[str, Any]) -> tuple[SourceSection, SampledSource]:
    changes = as_keys(changes)
    section = _section(run, changes)
    # A key that is given anew, or that changes how the table is read, makes it be read again.
    reread = {*changes, *(["file"] if "energy_unit" in changes else [])}
    stored = {
        key: table
        for key, table in run.manifest.source["inputs"].items()
        if getattr(section, key, None) is not None and key not in reread
    }
    return section, section.build(run_cosmology(run), stored)


def _section(run: Run, changes: dict[str, Any]) -> SourceSection:
    if "proposal" not in run.manifest.source:
        raise InputError(f"{run.path} does not say how its primaries were drawn")
    try:
        return source_section(_changed_keys(run.manifest.configuration["source"], changes))
    except ConfigError as error:
        raise ConfigError(error.cause, "source", *error.place) from None


def _changed_keys(stored: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    if stored["model"] != "function":
        return source_section(stored).changed(changes)
    # A stored run holds no function, so its keys are no section until a new one is given.
    return stored | changes if folded(changes.get("model", "function")) == "function" else changes
