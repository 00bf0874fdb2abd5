"""Tables that leave nothing to guess: gammapy's names for the columns, and facts as metadata."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.storage.inputs.tables.spelling import plain, unit_of

# Of an observation. Each takes the values of the --limit-... option of its name.
STATED_KEYS = (
    "messenger",
    "form",
    "flavours",
    "width",
    "level",
    "region",
    "livetime",
    "events",
    "title",
)
_OTHER_KEYS = ("holds", "line", "assumed", "sed_type")
# For each of gammapy's quantities, the power of energy in its unit and our name for it.
_QUANTITIES = {
    "dnde": (-1, "dN/dE"),
    "e2dnde": (1, "E^2 dN/dE"),
    "eflux": (1, "energy flux per bin"),
    "flux": (0, "flux per bin"),
}
_ENERGIES = {"e_ref": "energy", "e_min": "energy min", "e_max": "energy max"}


class Named(NamedTuple):
    """Columns under the names that `understand` reads in one way only."""

    columns: dict[str, Any]
    notes: tuple[str, ...]


def split_metadata(metadata: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """What has a fixed meaning, and the rest, which are remarks."""
    stated, rest = {}, {}
    for key, value in metadata.items():
        name = {"flavors": "flavours"}.get(str(key).lower(), str(key).lower())
        is_phrase = name == "flavours" and isinstance(value, str)
        if name in (*STATED_KEYS, *_OTHER_KEYS) and not (
            is_phrase and value.strip().lower() not in ("one", "all")
        ):
            stated[name] = value
        else:
            rest[key] = value
    return stated, rest


def flux_points(table: Any, stated: Mapping[str, Any]) -> Named | None:
    """An astropy table of flux points, or None if it is not one."""
    columns = {name.lower(): table[name] for name in table.colnames if table[name].ndim == 1}
    if {"norm", "ref_dnde"} <= columns.keys() and "dnde" not in columns:
        norms = (name for name in list(columns) if re.fullmatch("norm(_err[pn]?|_ul)?", name))
        scale = columns["ref_dnde"]
        columns |= {f"dnde{name[4:]}": _numbers(columns[name]) * scale.quantity for name in norms}
    has_bins = {"e_min", "e_max"} <= columns.keys()
    is_integral = "integral" in str(stated.get("form")).lower() and "e_min" in columns
    if not ("e_ref" in columns or has_bins or is_integral):
        return None
    for name in dict.fromkeys([str(stated.get("sed_type")).lower(), *_QUANTITIES]):
        column = columns.get(name, columns.get(f"{name}_ul"))
        if column is None or name not in _QUANTITIES:
            continue
        (power, words), unit = _QUANTITIES[name], unit_of(plain(str(column.unit or "")))
        is_summed = name.endswith("flux")
        if (
            unit
            and unit.dimension[:2] == (power, -2)
            and (has_bins or is_integral or not is_summed)
        ):
            if is_summed and is_integral:
                columns = {
                    key: each for key, each in columns.items() if key not in ("e_ref", "e_max")
                }
                words = "integral flux"
            return _points(columns, name, words, column.unit)
    return None


def _points(columns: dict[str, Any], name: str, words: str, unit: Any) -> Named:
    def values(*suffixes: str) -> Floats | None:
        column = next((columns[name + each] for each in suffixes if name + each in columns), None)
        return None if column is None else _numbers(column) * (column.unit or unit).to(unit)

    count = len(next(iter(columns.values())))
    flux, limit = (np.full(count, np.nan) if x is None else x for x in (values(""), values("_ul")))
    marked = np.zeros(count, dtype=bool)
    if "is_ul" in columns:
        marked = np.array([str(x).lower() in ("true", "1") for x in columns["is_ul"]])
    # A point that is negative says no more than its upper limit does.
    is_limit = marked | (~(flux >= 0) & np.isfinite(limit))
    flux = np.where(is_limit & (name + "_ul" in columns), limit, flux)
    found: dict[str, Any] = {
        f"{ours} [{columns[key].unit}]" if columns[key].unit else ours: _numbers(columns[key])
        for key, ours in _ENERGIES.items()
        if key in columns
    }
    found[f"{words} [{unit}]"] = flux
    for side, error in {"down": values("_errn", "_err"), "up": values("_errp", "_err")}.items():
        if error is not None:
            found[f"error {side}"] = np.where(is_limit, 0, np.abs(error))
    found |= {"is_ul": is_limit} if is_limit.any() else {}
    found |= {
        key: np.array(x) for key, x in columns.items() if x.dtype.kind in "US" and key != "is_ul"
    }
    kept = ~np.isnan(flux)
    notes = [f"left out {(~kept).sum()} of its rows, which have no value"] * (not kept.all())
    return Named({key: each[kept] for key, each in found.items()}, tuple(notes))


def _numbers(column: Any) -> Floats:
    """With NaN for what is masked. Numbers of single precision keep their decimal digits."""
    masked = np.ma.asarray(getattr(column, "value", column))
    return np.where(np.ma.getmaskarray(masked), np.nan, masked.data.astype(str).astype(float))
