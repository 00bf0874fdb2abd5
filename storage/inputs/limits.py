"""Experiments' limits and sensitivities, from a table of two columns or from JSON."""

import json
import os
import re
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from nucascade.physics import units
from nucascade.physics.arrays import Floats
from nucascade.physics.errors import InputError
from nucascade.storage.inputs import columns
from nucascade.storage.inputs.table import MAX_BYTES, MAX_ROWS, Table, parse_table
from nucascade.storage.inputs.text import read_text

_ALL_FLAVOURS = re.compile(r"(all|three|3)[-_ ]?flavou?r|sum\w* (over|of) .{0,9}flavou?r", re.I)
_ONE_FLAVOUR = re.compile(r"(per|single|one|each)[-_ ]?flavou?r", re.I)


Messenger = Literal["nu", "photon", "nucleon"]
Form = Literal["differential", "integral", "measurement", "exposure"]


@dataclass(frozen=True, eq=False, repr=False)
class Limit:
    """A limit, a sensitivity, a measured spectrum or an exposure, antiparticles included.

    `e2_flux_eV` is E²Φ in eV cm⁻² s⁻¹, and per sr if `diffuse`. For an integral limit it is
    E Φ(>E), and for an exposure the differential limit that no event would set.
    `flavours_assumed` says that neither the file nor the user told whether it is `per_flavour`.
    A measurement has total errors of E²Φ, and may have bin edges. `exposure_cm2_s` is also times
    sr if `diffuse`. `title` is for legends, and `reading` says how the file was understood.
    """

    name: str
    energy_eV: Floats
    e2_flux_eV: Floats
    diffuse: bool
    per_flavour: bool
    flavours_assumed: bool
    width_decades: float
    _: KW_ONLY
    messenger: Messenger = "nu"
    form: Form = "differential"
    sensitivity: bool = False
    e2_error_up_eV: Floats | None = None
    e2_error_down_eV: Floats | None = None
    energy_low_eV: Floats | None = None
    energy_high_eV: Floats | None = None
    exposure_cm2_s: Floats | None = None
    title: str = ""
    reading: str = ""

    def __str__(self) -> str:
        facts = [f"{self.messenger}s"]
        if self.messenger == "nu":
            facts = ["per flavour" if self.per_flavour else "all flavours"]
            facts[0] += ", assumed" if self.flavours_assumed else ""
        facts += [
            f"{self.width_decades:g}-decade width" if self.form == "differential" else self.form
        ]
        facts += ["a sensitivity"] if self.sensitivity else []
        return f"{self.name} ({'; '.join(facts)})"

    def __repr__(self) -> str:
        return f"<Limit {self}, {self.energy_eV[0]:.3g} to {self.energy_eV[-1]:.3g} eV>"


def read_limit(
    path: str | os.PathLike[str],
    *,
    per_flavour: bool | None = None,
    width_decades: float = 1.0,
    energy_unit: str | None = None,
    flux_unit: str | None = None,
) -> Limit:
    """Read a limit on the neutrino flux.

    Parameters
    ----------
    per_flavour
        Whether it limits one flavour or their sum. By default as the file says, else one.
    width_decades
        The width in energy over which the experiment sets each point.
    energy_unit, flux_unit
        Such as "GeV" and "GeV/cm2/s/sr", for a file that names none. The flux's unit tells
        whether it is Φ, EΦ or E²Φ.
    """
    path = Path(path)
    if not 0.01 <= width_decades <= 10:
        raise InputError(f"a limit's width must be 0.01 to 10 decades, not {width_decades:g}")
    text = read_text(path, max_bytes=MAX_BYTES)
    table = _from_json(text, path) if text.lstrip().startswith("{") else parse_table(text, path)
    if table.values.shape[1] != 2:
        raise table.fault("a limit has two columns: energy and flux", row=0)
    table = columns.with_energies(table, energy_unit, "--limit-units")
    e2_flux, diffuse = _e2_flux(table, flux_unit)
    stated = _stated_flavours(table) if per_flavour is None else per_flavour
    return Limit(
        name=path.stem,
        energy_eV=table.values[:, 0],
        e2_flux_eV=e2_flux,
        diffuse=diffuse,
        per_flavour=stated is not False,
        flavours_assumed=stated is None,
        width_decades=width_decades,
    )


def _e2_flux(table: Table, given_unit: str | None) -> tuple[Floats, bool]:
    label, stated_unit = columns.label_and_unit(columns.name_of(table, 1))
    try:
        found = {units.parse_unit(unit) for unit in (stated_unit, given_unit) if unit}
    except InputError as error:
        raise table.fault(str(error)) from None
    if not found:
        raise table.fault(
            "the flux has no unit: name it in the header, as in 'E^2 flux [GeV/cm2/s/sr]', "
            "or set --limit-units"
        )
    if len(found) > 1:
        raise table.fault(f"the flux is in {stated_unit} here, but --limit-units is {given_unit}")
    size, (energy, length, time, angle) = found.pop()
    unit = units.quoted(stated_unit or given_unit)
    if (length, time) != (-2, -1) or angle not in (0, -1) or not -1 <= energy <= 2:
        raise table.fault(f"{unit} is not the unit of a flux, such as GeV/cm2/s/sr")
    power, factor = columns.stated_power(label) or (energy + 1, 1.0)
    if power != energy + 1:
        raise table.fault(f"the unit {unit} does not fit {units.quoted(label)}")
    values = columns.linear(table, 1)
    table.check(values > 0, "a limit must be above zero")
    with np.errstate(all="ignore"):
        e2_flux = values * float(size) / factor * table.values[:, 0] ** (2 - power)
    table.check((e2_flux > 1e-100) & (e2_flux < 1e100), "this flux is outside any limit")
    return e2_flux, angle == -1


def _stated_flavours(table: Table) -> bool | None:
    text = "\n".join(table.heading)
    one, summed = bool(_ONE_FLAVOUR.search(text)), bool(_ALL_FLAVOURS.search(text))
    if one and summed:
        raise table.fault("the file speaks of one flavour and of all: set --limit-flavours")
    return one if one or summed else None


def _from_json(text: str, path: Path) -> Table:
    """An object with two columns, as lists or as objects keyed by row, and any texts beside."""
    try:
        content = json.loads(text, parse_float=str, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: a value is too long or too deeply nested") from None

    found = {
        name: dict(enumerate(cells)) if isinstance(cells, list) else cells
        for name, cells in content.items()
        if isinstance(cells, list | dict)
    }
    names = sorted(found, key=lambda name: bool(re.search(r"m\W*2|m²|m⁻²|flux", name, re.I)))
    if len(names) != 2:
        raise InputError(f"{path}: expected two columns, energy and flux, but found {len(names)}")
    rows = [str(row) for row in found[names[0]]]
    cells = [{str(row): cell for row, cell in found[name].items()} for name in names]
    if cells[0].keys() != cells[1].keys() or not 0 < len(rows) <= MAX_ROWS:
        raise InputError(f"{path}: both columns must have the same rows, from 2 to {MAX_ROWS}")
    if all(re.fullmatch("[0-9]{1,9}", row) for row in rows):
        rows.sort(key=int)
    values = [[_number(column[row], path, row) for column in cells] for row in rows]
    heading = (*names, *(value for value in content.values() if isinstance(value, str)))
    places = np.array([f"row {units.quoted(row)}" for row in rows])
    return Table(path, np.array(values), places, tuple(names), "names of the columns", heading)


def _number(cell: object, path: Path, row: str) -> float:
    try:
        return units.parse_number(cell)
    except InputError as error:
        raise InputError(f"{path}, row {units.quoted(row)}: {error}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise InputError(f"the key {units.quoted(key)} is given twice")
        content[key] = value
    return content
