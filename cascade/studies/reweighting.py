"""Make a stored run answer for another source."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import polars as pl

from nucascade.analysis.core.estimators import FOR_LIMITS, FOR_ROWS
from nucascade.analysis.core.folding import result_for
from nucascade.analysis.core.selection import EnergyRange, Species
from nucascade.analysis.core.weights import ReweightedRun, Target, as_stored, reweighted
from nucascade.analysis.limits.observations import as_limits
from nucascade.analysis.limits.scans import scan_flux, scan_limits
from nucascade.analysis.notes.results import log_notes
from nucascade.analysis.notes.series import summarised
from nucascade.config.config import Config, PhysicsConfig
from nucascade.config.fields import ConfigError, as_keys
from nucascade.config.sources.base import SourceSection
from nucascade.config.sources.models import source_section
from nucascade.physics.errors import InputError
from nucascade.physics.names import canonical
from nucascade.physics.notes import Kind
from nucascade.physics.units import quoted, split_stored
from nucascade.physics.universe import FIELD_KEYS
from nucascade.storage.inputs.limits import Limit
from nucascade.storage.run import Result, ResultLike, Run, RunLike, as_run
from nucascade.storage.solution import Solution
from nucascade.studies import solving

MOST_VALUES = 1000


def reweight(run: RunLike, /, **changes: Any) -> ReweightedRun:
    """The run as if its `[source]` had these keys changed. Nothing is simulated or written.

    The run's own input tables come from its manifest, so their files are not needed.

    Parameters
    ----------
    run
        A run, or its path.
    **changes
        Keys of `[source]`, or `galactic_field` and `halo_field`, with their units as in a
        configuration. None resets a key.

    Returns
    -------
    ReweightedRun
        Every query takes it as it takes a run.

    Raises
    ------
    InputError
        If the new source emits at an energy or redshift, or a species, that the run never drew.

    Examples
    --------
    >>> muons = reweight(run, flavours=[0, 1, 0])
    >>> muons.effective_sample_size < reweight(run).effective_sample_size
    True
    """
    run, keys = as_run(run), as_keys(changes)
    fields = field_changes(keys)
    base = as_stored(run)
    if fields or isinstance(run, ReweightedRun):
        physics = PhysicsConfig(physics=dict(run.configuration["physics"])).replace(physics=fields)
        configuration = {**base.configuration, "physics": physics.physics.as_dict()}
        base = (
            base
            if configuration == base.configuration
            else replace(
                base, manifest=base.manifest.model_copy(update={"configuration": configuration})
            )
        )
    return reweighted(base, *_target(run, keys))


def field_changes(changes: dict[str, Any]) -> dict[str, Any]:
    """Takes the Galaxy's fields out of these: keys of `[physics]` that change no record."""
    named = {name: canonical(name).removeprefix("physics.") for name in changes}
    return {key: changes.pop(name) for name, key in named.items() if key in FIELD_KEYS}


def scan(
    run: ResultLike,
    key: str,
    values: Iterable[object],
    *,
    limits: Sequence[Limit] = (),
    species: Species = (),
    energy_range: EnergyRange | None = None,
    bins_per_decade: int = 10,
    sum_flavours: bool = False,
    estimator: str | None = None,
    fold: bool = False,
) -> pl.DataFrame:
    """The flux for many values of one numeric `[source]` key, without reading the run for each.

    Parameters
    ----------
    run
        A run with an absolute flux, its path, or a solution. That is solved for each value.
    key, values
        The key, and up to 1000 values with their units as in a configuration.
    limits
        Limits, their names or their files, to compare each flux with.
    species, energy_range, bins_per_decade
        As for `flux`. The energies are in eV, or have a unit.
    sum_flavours
        Whether to add up the neutrinos, as the species `nu`.
    estimator
        "counted" or "expected". The default is the second with `limits`, and else the first.
    fold
        Whether to fold photons and electrons with their cascades, in a run that did not.

    Returns
    -------
    polars.DataFrame
        The key's value in eV, cm and s, its `effective_sample_size`, and the columns of `flux`.
        With `limits`, a row for each limit takes the place of the bins: `limit`, `ratio`,
        `ratio_error` and `energy_eV`, as in `compare_with_limit`.

    Examples
    --------
    >>> table = scan(run, "antineutrino_fraction", [0.25, 0.75], sum_flavours=True)
    >>> table["antineutrino_fraction"].unique(maintain_order=True).to_list()
    [0.25, 0.75]
    """
    run = result_for(run)
    if not isinstance(key, str):
        raise InputError(f"expected the name of a [source] key, not {quoted(key)}")
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"expected a list of values, not {quoted(values)}")
    values, key = list(islice(values, MOST_VALUES + 1)), source_key(key)
    if not 1 <= len(values) <= MOST_VALUES:
        raise InputError(f"a scan takes from 1 to {MOST_VALUES} values")
    numbers = pl.Series(key, [_number_and_unit(run, key, value)[0] for value in values])
    chosen, binning = as_limits(limits), (species, energy_range, bins_per_decade, sum_flavours)
    if isinstance(base := result_for(as_stored(run), fold=fold), Solution):
        each = [solving.with_source(base, {key: value}) for value in values]
        table, notes = (
            solving.scan_limits(each, chosen) if chosen else solving.scan_flux(each, *binning)
        )
    else:
        targets = [_target(as_run(run), {key: value}) for value in values]
        if chosen:
            table, notes = scan_limits(base, targets, chosen, estimator or FOR_LIMITS)
        else:
            table, notes = scan_flux(base, targets, *binning, estimator or FOR_ROWS)
    # The table has a column for what this one says.
    notes = [[note for note in own if note.kind is not Kind.REWEIGHTED] for own in notes]
    log_notes(summarised(dict(zip(numbers, notes, strict=True)), lambda x: f"{key} = {x:.3g}"))
    return table.drop("target").insert_column(0, numbers.gather(table["target"]))


def values_between(
    run: Result, key: str, ends: tuple[object, object], count: int, *, linear: bool
) -> list[str]:
    """Values of a key that are even in the logarithm, or `linear`, each with its unit."""
    if not 2 <= count <= MOST_VALUES:
        raise InputError(f"a scan takes from 2 to {MOST_VALUES} points, not {count}")
    key = source_key(key)
    (low, unit), (high, _) = (_number_and_unit(run, key, end) for end in ends)
    if not linear and min(low, high) <= 0:
        raise InputError("steps that are even in the logarithm need ends above 0: add --linear")
    steps = np.linspace(low, high, count) if linear else np.geomspace(low, high, count)
    return [f"{step:.12g} {unit}".strip() for step in steps]


def _number_and_unit(run: Result, key: str, value: object) -> tuple[float, str]:
    stored = _section(run, {key: value}).as_dict().get(key)
    with suppress(ValueError):
        return split_stored(stored)
    raise ConfigError("only a key that holds one number can be scanned", "source", key)


def source_key(name: str) -> str:
    """The key of `[source]` that a name stands for. One of another section is refused."""
    named, _, key = canonical(name).rpartition(".")
    for section, field in Config.model_fields.items():
        keys = getattr(field.annotation, "model_fields", ())
        if section != "source" and (section in (named, key) or (not named and key in keys)):
            raise InputError(
                f"{key} belongs to [{section}], and changing it needs a new run: reweighting "
                "changes only keys of [source]"
            )
    return key if named == "source" else canonical(name)


def _target(run: Run, changes: dict[str, Any]) -> Target:
    given = as_keys(changes)
    if len(changes := {source_key(name): value for name, value in given.items()}) < len(given):
        raise InputError(f"a key is given twice among {', '.join(given)}")
    section = _section(run, changes)
    was, now = run.manifest.configuration["source"], section.as_dict()
    # A table that is named anew, or that is to be read in another way, is read again.
    read_by = {"file": section.reading_keys(), "evolution_file": {"evolution_columns"}}
    stored = {
        key: table
        for key, table in run.description.source.inputs.items()
        if getattr(section, key, None) is not None
        and key not in changes
        and all(was.get(each) == now.get(each) for each in read_by.get(key, set()) & changes.keys())
    }
    return Target(now, section.build(run.description.universe, stored, to_draw=False))


def _section(run: Result, changes: dict[str, Any]) -> SourceSection:
    if isinstance(run, Solution):
        return source_section(run.config.replace(source=changes).source)
    stored, model = run.manifest.configuration["source"], run.description.model
    try:
        if model.is_storable:
            return source_section(source_section(stored).changed(changes))
        # A stored run holds no function, so its keys are no section until a new one is given.
        is_same = canonical(changes.get("model", model.name)) == canonical(model.name)
        return source_section(stored | changes if is_same else changes)
    except ConfigError as error:
        raise ConfigError(error.cause, "source", *error.place) from None
