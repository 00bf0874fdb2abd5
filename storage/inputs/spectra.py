"""Tables of what a source emits: spectra, decay spectra, Hawking spectra and evolutions."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import GEV
from nucascade.physics.errors import InputError
from nucascade.physics.units import ENERGY, parse_number, quoted, unit_name
from nucascade.storage.inputs import hdmspectra, production
from nucascade.storage.inputs.emitted import Choice, choose, per_axis
from nucascade.storage.inputs.reading import ALL_NEUTRINOS, Reading, extent, listed
from nucascade.storage.inputs.tables.cells import Table
from nucascade.storage.inputs.tables.formats import open_table
from nucascade.storage.inputs.tables.header import with_header
from nucascade.storage.inputs.tables.names import understand
from nucascade.storage.inputs.tables.sheet import Said, Sheet
from nucascade.storage.inputs.tables.spelling import unit_of

__all__ = ["Reading", "decay_table", "evolution_table", "hawking_table", "spectrum_table"]

LATEST_START = 0.5  # of an evolution, in redshift

_OTHER_THAN_REDSHIFT = (
    r"look-?back|\bage\b|\b[gm]yr\]|scale factor|d[nv]/dz|^\W*(log\w*)?\W*1 ?\+ ?z\W+[a-z]"
)
_OTHER_THAN_A_RATE = (
    r"/ ?\(?d ?(ln ?\(?)?z|dndz|1 ?\+ ?z|z ?\+ ?1|proper|physical|cumul|integr|mass density|sqrt"
    r"|per (unit )?(z|redshift)"
)


def has_channels(path: Path) -> bool:
    """Whether it holds decay spectra for many masses and channels."""
    return hdmspectra.recognise(path) or production.recognise(path)


def names_other_species(columns: Sequence[str]) -> bool:
    """Whether a user's `columns` ask for photons, electrons or nucleons."""
    return any(c.role == "value" and c.codes - {*ALL_NEUTRINOS} for c in map(understand, columns))


def is_blackhawk(table: Table) -> bool:
    return any(
        line.text.strip(' \t"').lower().startswith("energy/particle") for line in table.heading
    )


def is_of_a_hole(table: Table) -> bool:
    return is_blackhawk(table) or table.stated.get("holds") == "black hole"


def spectrum_table(
    path: Path,
    *,
    energy_unit: str | None = None,
    allowed_eV: tuple[float, float] = (0, np.inf),
    columns: Sequence[str] | None = None,
    quantity: str | None = None,
    particle: str = "neutrino",
    every_species: bool = False,
) -> Reading:
    """Energy in eV, and dN/dE in any normalisation."""
    if has_channels(path):
        raise InputError(
            f"{path} holds decay spectra in x = 2E/m, which only a model with a mass can take"
        )
    sheet = Sheet(
        _with_blackhawk_header(open_table(path), columns), "energy", Said(columns, quantity)
    )
    given = (
        None if energy_unit is None else unit_of(unit_name(energy_unit, ENERGY).replace("μ", "u"))
    )
    every = columns is not None or (every_species and particle == "neutrino")
    choice = choose(sheet, particle, every=every, pairs=False)
    energy, edges = sheet.energies(given, "energy_unit")
    values, held = per_axis(sheet, choice, energy, edges, absolute=False)
    cause = "this energy is {} the limit of {:g} eV: set {} to cut the table"
    sheet.table.check(energy >= allowed_eV[0], cause.format("below", allowed_eV[0], "energy_min"))
    sheet.table.check(energy <= allowed_eV[1], cause.format("above", allowed_eV[1], "energy_max"))
    return _reading(sheet, choice, energy, values, held)


def decay_table(
    path: Path,
    *,
    mass_eV: float | None = None,
    channel: Mapping[str, float] | None = None,
    every_species: bool = False,
    columns: Sequence[str] | None = None,
    quantity: str | None = None,
) -> Reading:
    """x = 2E/m, and dN/dx per decay. `mass_eV` and `channel` pick among a file's many spectra."""
    if has_channels(path):
        if columns is not None or quantity is not None:
            raise InputError(f"{path} is read by mass and channel: leave out columns and quantity")
        reader = hdmspectra if hdmspectra.recognise(path) else production
        reading: Reading = reader.read(path, mass_eV, channel)
        return reading
    table = open_table(path)
    if channel is not None:
        raise InputError(
            f"{path} holds one spectrum, so channel picks nothing from it: "
            "that is for the files of HDMSpectra, PPPC4DMID and CosmiXs"
        )
    sheet = Sheet(_with_blackhawk_header(table, columns), "x", Said(columns, quantity))
    choice = choose(sheet, every=every_species or columns is not None, pairs=True)
    x, edges = sheet.axis(lambda c: c.unit.size if c.unit else 1.0)
    table.check((x > 1e-30) & (x <= 1 + 1e-9), "x = 2E/m must lie above 0 and at most at 1")
    x = np.minimum(x, 1)
    table.check(
        (x < 1) | (np.cumsum(x == 1) < 2),
        "x = 1 is repeated: give the line there as line_coefficient",
    )
    reading = _reading(sheet, choice, x, *per_axis(sheet, choice, x, edges, absolute=True))
    if not isinstance(line := table.stated.get("line"), Mapping):
        return reading
    numbers = (line.get(table.names[each[0]], 0) if each else 0 for each in choice.values())
    return replace(reading, line=tuple(map(parse_number, numbers)))


def hawking_table(
    path: Path,
    *,
    every_species: bool = False,
    columns: Sequence[str] | None = None,
    quantity: str | None = None,
) -> Reading:
    """Energy in eV, and d²N/dE dt of one black hole per eV and second, from BlackHawk's form."""
    table = open_table(path)
    if not is_of_a_hole(table) and columns is None:
        raise table.fault(
            "expected BlackHawk's header, 'energy/particle photon electron nu_e ...'. "
            'For another table, set columns, as in ["energy [GeV]", "nu_e", "nu_mu", "nu_tau"]'
        )
    sheet = Sheet(_with_blackhawk_header(table, columns), "energy", Said(columns, quantity))
    choice = choose(sheet, every=every_species or columns is not None, pairs=True)
    energy, edges = sheet.energies(None, "it in columns")
    values, held = per_axis(sheet, choice, energy, edges, absolute=True)
    first = next(each[0] for each in choice.values() if each)
    unit, power = sheet.columns[first].unit, sheet.power(first) or 0
    if unit is None or not any(unit.dimension):
        values = values / GEV ** (1 - power)
        held += ", in GeV and s"
    elif unit.dimension != (power - 1, 0, -1, 0):
        raise sheet.refuse(f"{quoted(unit.text)} is not the unit of a rate, such as 1/GeV/s")
    return _reading(sheet, choice, energy, values, held)


def evolution_table(path: Path, *, columns: Sequence[str] | None = None) -> Reading:
    """Redshift from 0, and the injection rate per comoving volume over today's."""
    sheet = Sheet(open_table(path), "redshift", Said(columns))
    index = _rate_column(sheet)
    redshift, _ = sheet.axis(lambda column: 1.0)
    redshift = redshift - (sheet.axis_role == "1+z")
    rate, table = sheet.linear(index), sheet.table
    table.check(redshift >= 0, "a redshift cannot be negative")
    table.check(rate >= 0, "a rate cannot be negative")
    first = int(redshift.argmin())
    if redshift[first] > LATEST_START or rate[first] == 0:
        raise table.fault(
            f"the table must start at a redshift from 0 to {LATEST_START:g}, "
            "with a rate above 0, to which it is normalised",
            row=first,
        )
    table.check(rate / 1e100 <= rate[first], "this rate is over 1e100 times today's")
    rows = sheet.ordered(np.column_stack([redshift, rate]), curves=1)
    facts = extent(rows[:, 0], "z"), "rate per comoving volume"
    if rows[0, 0] > 0:
        sheet.notes.append(f"extended to z = 0 with the rate at z = {rows[0, 0]:g}")
        rows = np.vstack([[0, rows[0, 1]], rows])
    if log := sheet.columns[index].log:
        facts = facts[0], f"{log} of the {facts[1]}"
    rows[:, 1] /= rows[0, 1]
    return Reading(rows, (), f"{path.name}: {sheet.reading(*facts, used=[index])}")


def _rate_column(sheet: Sheet) -> int:
    """Its unit does not matter, so it may have any words that leave it a comoving rate."""
    if len(sheet.curves) != 1:
        raise sheet.refuse("expected two columns: redshift and rate")
    index = sheet.curves[0]
    column = sheet.columns[index]
    if column.says(_OTHER_THAN_A_RATE) or any(
        re.search(r"log|lg|\?", word, re.I) for word in column.unknown
    ):
        raise sheet.refuse(f"{quoted(column.name)} may not be a rate per comoving volume")
    unnamed = sheet.said.columns is None and not sheet.table.names
    if unnamed and (line := sheet.remarks.mention(_OTHER_THAN_REDSHIFT)):
        raise sheet.refuse(f"under {quoted(line)}, the columns may not be redshift and rate")
    sheet.columns[index] = replace(column, unknown=())
    return index


def _with_blackhawk_header(table: Table, columns: Sequence[str] | None) -> Table:
    """BlackHawk writes no units: its energies are in GeV."""
    if not is_blackhawk(table):
        return table
    primary = any(re.search(r"\b(gluons|higgs)\b", line.text, re.I) for line in table.heading)
    if primary and columns is None:
        raise table.fault(
            "this is BlackHawk's file of primary spectra, with quarks and gluons that have not "
            "decayed: give its instantaneous_secondary_spectra.txt"
        )
    table = with_header(table, strict=columns is None)
    return replace(table, names=("E [GeV]", *table.names[1:])) if table.names else table


def _reading(sheet: Sheet, choice: Choice, axis: Floats, values: Floats, held: str) -> Reading:
    rows = sheet.ordered(np.column_stack([axis, values]), curves=values.shape[1])
    span = extent(rows[:, 0], "x") if sheet.axis_role == "x" else extent(rows[:, 0], "E", "eV")
    present = {codes: column for codes, column in choice.items() if column}
    text = sheet.reading(span, held, listed(present), used=[i for i, _ in present.values()])
    return Reading(rows, tuple(choice), f"{sheet.table.path.name}: {text}")
