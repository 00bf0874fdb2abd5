"""Write a table, as it was understood, in the form that `tables/stated.py` reads."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nucascade.storage.inputs.limits import Limit
from nucascade.storage.inputs.reading import Reading
from nucascade.storage.inputs.tables.species import spelled

# By name: the values and their unit.
_Columns = dict[str, tuple[Any, str | None]]

# For what a source's table holds: its axis with its unit, and the same of its values.
_OF_SOURCES = {
    "spectrum": ("e_ref", "eV", "dnde", "1 / eV"),
    "black hole": ("e_ref", "eV", "dnde", "1 / (eV s)"),
    "decay": ("x", None, "dN/dx", None),
    "evolution": ("redshift", None, "rate", None),
}


def write_limits(path: Path, limits: Sequence[Limit]) -> None:
    """Several curves get a column `label`, and what differs among them is given by label."""
    labels = [limit._label for limit in limits]
    each, facts = list(map(_limit_columns, limits)), list(map(_facts, limits))
    columns: _Columns = {
        name: (np.concatenate([own[name][0] for own in each]), unit)
        for name, (_, unit) in each[0].items()
    }
    if len(limits) > 1:
        columns["label"] = np.repeat(labels, [len(x.energy_eV) for x in limits]), None
    metadata = {}
    for key in dict.fromkeys(key for own in facts for key in own):
        values = [own.get(key) for own in facts]
        is_shared = all(value == values[0] for value in values)
        metadata[key] = values[0] if is_shared else dict(zip(labels, values, strict=True))
    _write(path, columns, metadata)


def write_reading(path: Path, reading: Reading, holds: str) -> None:
    axis, axis_unit, quantity, unit = _OF_SOURCES[holds]
    names = [f"{spelled(codes)} {quantity}" for codes in reading.codes] or [quantity]
    columns: _Columns = {axis: (reading.rows[:, 0], axis_unit)}
    columns |= {name: (x, unit) for name, x in zip(names, reading.rows.T[1:], strict=True)}
    metadata: dict[str, Any] = {"holds": holds}
    if reading.line is not None:
        metadata["line"] = dict(zip(names, map(float, reading.line), strict=True))
    _write(path, columns, metadata)


def _limit_columns(limit: Limit) -> _Columns:
    energy_eV, per = limit.energy_eV, "cm2 s sr" if limit.diffuse else "cm2 s"
    if limit.form == "exposure":
        return {"e_ref": (energy_eV, "eV"), "exposure": (limit.exposure_cm2_s, per)}
    if limit.form == "integral":
        return {"e_min": (energy_eV, "eV"), "flux": (limit.e2_flux_eV / energy_eV, f"1 / ({per})")}
    unit = f"eV / ({per})"
    columns = {
        "e_ref": (energy_eV, "eV"),
        "e_min": (limit.energy_low_eV, "eV"),
        "e_max": (limit.energy_high_eV, "eV"),
        "e2dnde": (limit.e2_flux_eV, unit),
        "e2dnde_errn": (limit.e2_error_down_eV, unit),
        "e2dnde_errp": (limit.e2_error_up_eV, unit),
    }
    given: _Columns = {name: each for name, each in columns.items() if each[0] is not None}
    if limit.form == "measurement":
        flags = (
            np.zeros(len(energy_eV), bool) if limit.is_upper_limit is None else limit.is_upper_limit
        )
        given["e2dnde_ul"] = np.where(flags, limit.e2_flux_eV, np.nan), unit
        given["is_ul"] = flags, None
    return given


def _facts(limit: Limit) -> dict[str, Any]:
    """What was only assumed is left unsaid, so that it is still shown as assumed."""
    future = {
        "differential": "sensitivity",
        "integral": "integral-sensitivity",
        "exposure": "sensitivity",
    }
    facts = {
        "title": limit.title or None,
        "messenger": limit.messenger,
        "form": future[limit.form] if limit.sensitivity else limit.form,
        "flavours": ("one" if limit.per_flavour else "all") if limit.messenger == "nu" else None,
        "width": limit.width_decades if limit.form in ("differential", "exposure") else None,
        "level": limit.level,
        "region": limit.region and limit.region.as_typed(),
        "events": f"{limit.observed_events},{limit.background_events!r}"
        if limit.form == "exposure"
        else None,
    }
    assumed = [
        key for key in (*limit._assumed, *["flavours"] * limit.flavours_assumed) if facts[key]
    ]
    facts["assumed"] = ", ".join(f"{key}: {facts[key]}" for key in assumed) or None
    return {key: value for key, value in facts.items() if value is not None and key not in assumed}


def _write(path: Path, columns: _Columns, metadata: Mapping[str, Any]) -> None:
    from astropy.table import Column, Table

    table = Table(
        [Column(x, name, unit=unit) for name, (x, unit) in columns.items()], meta=metadata
    )
    table.write(path, format="ascii.ecsv", overwrite=True)
