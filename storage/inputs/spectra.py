"""Tables of what a source emits: spectra, decay spectra, Hawking spectra and evolutions.

Each reader returns rows that rise in the first column. Spectra then have one column for all
neutrinos, three for the flavours, or six for ν and then ν̄ of each.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nucascade.physics import units
from nucascade.physics.arrays import Floats
from nucascade.physics.constants import GEV
from nucascade.physics.errors import InputError
from nucascade.storage.inputs import columns
from nucascade.storage.inputs.table import Table, read_table

_NOT_NEUTRINOS = re.compile(r"photon|gamma|electron|positron|proton|err|sigma|uncert|std", re.I)


def read_spectrum(path: Path, energy_unit: str | None, allowed_eV: tuple[float, float]) -> Floats:
    """Energy in eV, and dN/dE in any normalisation."""
    table = read_table(path)
    if _is_in_x(table):
        raise table.fault("this table is in x = 2E/m, which only a model with a mass can take")
    table = columns.with_energies(table, energy_unit, "energy_unit")
    energy, (low, high) = table.values[:, 0], allowed_eV
    cause = "this energy is {} the limit of {:g} eV: set {} to cut the table"
    table.check(energy >= low, cause.format("below", low, "energy_min"))
    table.check(energy <= high, cause.format("above", high, "energy_max"))
    return _neutrino_rows(table)


def read_decay_spectrum(path: Path) -> Floats:
    """x = 2E/m, and dN/dx per decay."""
    table = read_table(path)
    if columns.label_and_unit(columns.name_of(table, 0))[1].lower().endswith("ev") or (
        columns.is_blackhawk(table)
    ):
        raise table.fault("the first column must be x = 2E/m, not an energy")
    x = columns.linear(table, 0)
    table.check((x > 1e-30) & (x <= 1 + 1e-9), "x = 2E/m must lie above 0 and at most at 1")
    repeats_end = np.append(False, (x[1:] == 1) & (x[:-1] == 1))
    table.check(~repeats_end, "x = 1 is repeated: give the line there as line_coefficient")
    return _neutrino_rows(columns.with_column(table, 0, np.minimum(x, 1)).rising("x"))


def read_hawking_spectrum(path: Path) -> Floats:
    """Energy in eV, and d²N/dE dt of one black hole per eV and second, from BlackHawk's form."""
    table = read_table(path)
    if not columns.is_blackhawk(table):
        raise table.fault("expected BlackHawk's header, 'energy/particle photon electron nu_e ...'")
    rows = _neutrino_rows(columns.with_energies(table, None, ""))
    rows[:, 1:] /= GEV
    return rows


def read_evolution(path: Path) -> Floats:
    """Redshift from 0, and the injection rate per comoving volume in any normalisation."""
    table = read_table(path)
    if table.values.shape[1] != 2:
        raise table.fault("expected two columns: redshift and rate", row=0)
    if re.search(r"1 *\+ *z|z *\+ *1|^l(og|n|g)", columns.name_of(table, 0), re.I):
        raise table.fault("the first column must be the redshift z itself")
    table = table.rising("redshift")
    rate = columns.linear(table, 1)
    table.check(rate >= 0, "a rate cannot be negative")
    if table.values[0, 0] != 0 or rate[0] == 0:
        cause = "the table must start at redshift 0 with a rate above 0, to which it is normalised"
        raise table.fault(cause, row=0)
    table.check(rate / 1e100 <= rate[0], "this rate is over 1e100 times today's")
    return np.column_stack([table.values[:, 0], rate / rate[0]])


def _is_in_x(table: Table) -> bool:
    return bool(re.match(r"((log_?10|ln|lg)\W*)?x\b", columns.name_of(table, 0), re.I))


def _neutrino_rows(table: Table) -> Floats:
    chosen = _neutrino_columns(table)
    nothing = np.zeros(len(table.values))
    rows = np.column_stack([nothing if i is None else _per_energy(table, i) for i in chosen])
    if not rows.any():
        raise table.fault("the table injects nothing: its neutrinos are zero in every row", row=0)
    return np.column_stack([table.values[:, 0], rows])


def _neutrino_columns(table: Table) -> list[int | None]:
    """The file's column for each of ours, or None for a flavour that it leaves out."""
    width = table.values.shape[1]
    labels = {i: columns.label_and_unit(columns.name_of(table, i))[0] for i in range(1, width)}
    wanted = [i for i, label in labels.items() if not _NOT_NEUTRINOS.search(label)]
    named = {i: kind for i in wanted if (kind := columns.flavour_of(labels[i])) is not None}
    if named:
        place = {flavour + 3 * anti: i for i, (flavour, anti) in named.items()}
        if len(place) < len(named):
            raise table.fault("two columns name the same neutrino")
        for i in wanted:
            if i not in named and not re.search("tot|sum|all", labels[i], re.I):
                raise table.fault(f"cannot tell what {units.quoted(labels[i])} holds")
        kinds = 6 if max(place) >= 3 else 3
        if 1 < len(place) < kinds:
            raise table.fault(f"of {kinds} kinds of neutrino some lack a column: add one of zeros")
        return [place.get(kind) for kind in range(kinds)]
    total = [i for i in wanted if re.fullmatch("nu|neutrinos?", labels[i], re.I)]
    if len(total) == 1 or len(wanted) == 1:
        return [*(total or wanted)]
    if width == 4 and not table.names:
        return [1, 2, 3]
    raise table.fault(
        "cannot tell which columns hold neutrinos: give one column of dN/dE, "
        "or a header that names nu_e, nu_mu and nu_tau"
    )


def _per_energy(table: Table, column: int) -> Floats:
    """dN/dE, whichever power of the energy the column's name or unit carries."""
    values = columns.linear(table, column)
    table.check(values >= 0, "a spectrum cannot be negative")
    label, unit = columns.label_and_unit(columns.name_of(table, column))
    stated, implied = columns.stated_power(label), _power_in_unit(unit)
    if stated is not None and implied not in (None, stated[0]):
        raise table.fault(f"the unit {units.quoted(unit)} does not fit {units.quoted(label)}")
    if stated is None and implied is None:
        _check_no_power_in_heading(table)
    power, factor = stated or (implied or 0, 1.0)
    with np.errstate(all="ignore"):
        per_energy = values / factor / table.values[:, 0] ** power
    table.check(per_energy < 1e200, "this value is too large")
    return np.asarray(per_energy)


def _check_no_power_in_heading(table: Table) -> None:
    for line in table.heading[-50:]:
        if (columns.stated_power(columns.plain(line)) or (0,))[0]:
            raise table.fault(
                f"the text above speaks of {units.quoted(line.strip())}, but the columns would be "
                "read as dN/dE: say in their names what they hold"
            )


def _power_in_unit(unit: str) -> int | None:
    """The n of Eⁿ dN/dE, if the unit holds an energy."""
    try:
        energy_power = units.parse_unit(unit)[1][0]
    except InputError:  # such as "a.u."
        return None
    return energy_power + 1 if energy_power else None


@dataclass(frozen=True, eq=False)
class Reading:
    """A table as understood: its axis, then a column for the sum of each group of PDG `codes`."""

    rows: Floats
    codes: tuple[tuple[int, ...], ...]
    text: str
    line: tuple[float, ...] | None = None

    @property
    def neutrino_columns(self) -> int:
        return sum(abs(codes[0]) in (12, 14, 16) for codes in self.codes)


def _reading(path: Path, rows: Floats, *unsupported: object) -> Reading:
    if any(unsupported):
        raise InputError(f"{path}: only neutrinos, as the header names them, can be read")
    codes = np.array([12, 14, 16, -12, -14, -16]).reshape(-1, rows.shape[1] - 1).T
    text = f"{path.name}: {len(rows)} rows from {rows[0, 0]:g} to {rows[-1, 0]:g}"
    return Reading(rows, tuple(map(tuple, codes.tolist())), text)


def spectrum_table(
    path: Path,
    *,
    energy_unit: str | None = None,
    allowed_eV: tuple[float, float] = (0, np.inf),
    columns: Sequence[str] | None = None,
    quantity: str | None = None,
    particle: str = "neutrino",
) -> Reading:
    rows = read_spectrum(path, energy_unit, allowed_eV)
    return _reading(path, rows, columns, quantity, particle != "neutrino")


def decay_table(
    path: Path,
    *,
    mass_eV: float | None = None,
    channel: Mapping[str, float] | None = None,
    columns: Sequence[str] | None = None,
    quantity: str | None = None,
) -> Reading:
    return _reading(path, read_decay_spectrum(path), channel, columns, quantity)


def hawking_table(
    path: Path,
    *,
    every_species: bool = False,
    columns: Sequence[str] | None = None,
    quantity: str | None = None,
) -> Reading:
    return _reading(path, read_hawking_spectrum(path), every_species, columns, quantity)


def evolution_table(path: Path, *, columns: Sequence[str] | None = None) -> Reading:
    reading = _reading(path, read_evolution(path), columns)
    return Reading(reading.rows, (), reading.text)
