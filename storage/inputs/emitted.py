"""Which columns of a source's table hold which particles, and their dN/dE."""

import re

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.units import quoted
from nucascade.storage.inputs.reading import ALL_NEUTRINOS, FLAVOURS, Codes
from nucascade.storage.inputs.tables import remarks
from nucascade.storage.inputs.tables.names import quantity_name, understand
from nucascade.storage.inputs.tables.sheet import Sheet
from nucascade.storage.inputs.tables.species import NEUTRINOS, spelled, take_species

PARTICLES = {"photon": 22, "electron": 11, "proton": 2212, "neutron": 2112}

# For each of our columns, the file's column and the share of it that goes there.
Choice = dict[Codes, tuple[int, float] | None]


def choose(sheet: Sheet, particle: str = "neutrino", *, every: bool, pairs: bool) -> Choice:
    """The columns of one particle, or of `every` one. `pairs`: "electron" includes positrons."""
    _check_labels(sheet)
    curves = sheet.curves
    others = [
        i for i in curves if (codes := sheet.columns[i].codes) and not codes & {*ALL_NEUTRINOS}
    ]
    rest = [i for i in curves if i not in others]
    if particle != "neutrino":
        return {(PARTICLES[particle],): (_only_column(sheet, PARTICLES[particle], particle), 1.0)}
    choice = _neutrinos(sheet, rest) if rest or not (every and others) else {}
    named = {code for i in others for code in sheet.columns[i].codes}
    for index in others if every else []:
        codes = sheet.columns[index].codes
        if len({abs(code) for code in codes}) > 1:
            raise sheet.refuse(f"{quoted(sheet.columns[index].name)} adds up several species")
        if pairs and min(codes) > 0 and 22 not in codes and -min(codes) not in named:
            codes |= {-min(codes)}
        if any(codes & set(taken) for taken in choice):
            raise sheet.refuse(f"two columns name {spelled(codes)}")
        choice[tuple(sorted(codes, reverse=True))] = index, 1.0
    return choice


def per_axis(
    sheet: Sheet, choice: Choice, axis: Floats, edges: Floats | None, *, absolute: bool
) -> tuple[Floats, str]:
    """dN/dE or dN/dx in a column for each choice, and what the file was taken to hold.

    Unless `absolute`, it is in the unit of the first column.
    """
    used = list(dict.fromkeys(each[0] for each in choice.values() if each))
    columns = [sheet.understood(i) for i in used]
    kinds = {
        (c.unit is not None and any(c.unit.dimension), sheet.power(i))
        for i, c in zip(used, columns, strict=True)
    }
    if len({(unit, None if unit else power or 0) for unit, power in kinds}) > 1:
        raise sheet.refuse("its columns do not all name one quantity, or each its unit")
    _check_shared_quantity(sheet, used)
    sizes = [column.unit.size if column.unit else 1.0 for column in columns]
    found, quantities = {}, []
    for index, column, size in zip(used, columns, sizes, strict=True):
        values = sheet.linear(index)
        sheet.table.check(values >= 0, "a spectrum cannot be negative")
        divisor, quantity = _divisor(sheet, index, axis, edges)
        flavours = 3 if column.per_flavour and len(column.codes) in (0, 3, 6) else 1
        if absolute and flavours > 1:
            sheet.notes.append("given per flavour, so taken three times")
        scale = size * flavours if absolute else size / sizes[0]
        with np.errstate(all="ignore"):
            found[index] = values / column.factor / divisor * scale
        sheet.table.check(found[index] < 1e200, "this value is too large")
        quantities.append(f"{column.log} of {quantity}" if column.log else quantity)
    rows = np.column_stack([found[c[0]] * c[1] if c else 0 * axis for c in choice.values()])
    if not rows.any():
        raise sheet.table.fault("the table injects nothing: it is zero in every row", row=0)
    return rows, " and ".join(dict.fromkeys(quantities))


def _check_shared_quantity(sheet: Sheet, used: list[int]) -> None:
    """A unit after the last of several names may be that of all, or of that one."""
    if sheet.said.quantity is not None or any(sheet.columns[i].has_quantity for i in used):
        return
    for other in sheet.columns:
        if other.has_quantity and understand(other.name).role in ("value", "error"):
            name = quoted(other.name)
            raise sheet.refuse(f"only {name} has a quantity or unit, which the others may share")


def _divisor(sheet: Sheet, index: int, axis: Floats, edges: Floats | None) -> tuple[Floats, str]:
    """What turns a column into dN/dE, and what that makes it."""
    column, power = sheet.columns[index], sheet.power(index)
    variable = "x" if sheet.axis_role == "x" else "E"
    name = quoted(column.name)
    if column.summed == "above":
        raise sheet.refuse(f"{name} is an integral, but a source needs the spectrum itself")
    if column.unit and column.unit.dimension[1] > 0:
        raise sheet.refuse(f"{quoted(column.unit.text)} is not the unit of a spectrum")
    in_energy = column.variable == "e" or (column.unit and column.unit.dimension[0])
    if in_energy if variable == "x" else column.variable == "x" and power:
        raise sheet.refuse(f"{name} is not a function of {variable}")
    if column.summed == "bin" and edges is not None and not power:
        return edges[:, 1] - edges[:, 0], "numbers in bins"
    counts = power == 1 or (power is None and column.says(r"count|event|number|^n\b"))
    if column.summed or (edges is not None and column.power is None and counts):
        raise sheet.refuse(
            f"{name} may be summed over bins; if so, it needs both their edges and the quantity "
            "'number per bin'"
        )
    unsaid = power is None and sheet.said.quantity is None
    if unsaid and (line := sheet.remarks.mention(remarks.POWERS)):
        raise sheet.refuse(f"the remark {quoted(line)} casts doubt on dN/d{variable}")
    how = " (assumed)" if power is None else " (by its unit)" if column.power is None else ""
    per_decade = power and column.factor == np.log(10)
    text = quantity_name((power or 0) - bool(per_decade), variable)
    text = text.replace("/d", "/dlog10 ") if per_decade else text
    return axis ** (power or 0), text + how


def _only_column(sheet: Sheet, code: int, particle: str) -> int:
    named = [i for i in sheet.curves if code in sheet.columns[i].codes]
    if len(named) == 1:
        return named[0]
    if len(sheet.curves) == 1 and not sheet.columns[sheet.curves[0]].codes:
        sheet.notes.append(f"no column names the {particle}s")
        return sheet.curves[0]
    raise sheet.refuse(f"cannot tell which column holds {particle}s")


def _neutrinos(sheet: Sheet, curves: list[int]) -> Choice:
    codes = {i: sheet.columns[i].codes for i in curves}
    whole = [i for i in curves if codes[i] >= NEUTRINOS]
    apart = {i: each for i, each in codes.items() if each and i not in whole}
    if any(len(each) > 2 for each in apart.values()) and len(whole) <= 1:
        apart |= {i: codes[i] for i in whole}
        sheet.notes.append("flavours in equal shares (assumed)")
    if apart:
        return _flavours(sheet, apart, [i for i in curves if i not in apart])
    if len(whole) == 1 or len(curves) == 1:
        index = (whole or curves)[0]
        if not whole and sheet.columns[index].per_flavour is None:
            sheet.notes.append("flavours as configured (assumed)")
        return {ALL_NEUTRINOS: (index, 1.0)}
    if len(curves) == 3 and not sheet.table.names and sheet.said.columns is None:
        _check_order_of_flavours(sheet)
        sheet.notes.append("three unnamed columns are nu_e, nu_mu and nu_tau (assumed)")
        return {flavour: (i, 1.0) for flavour, i in zip(FLAVOURS, curves, strict=True)}
    raise sheet.refuse("cannot tell which columns hold neutrinos")


def _flavours(sheet: Sheet, named: dict[int, frozenset[int]], rest: list[int]) -> Choice:
    """Three columns, or six if the file has ν̄ apart from ν."""
    for index in rest:
        column = sheet.columns[index]
        if not (
            column.says("tot|sum|all")
            or (column.codes and not column.unknown)
            or column.per_flavour is False
        ):
            raise sheet.refuse(f"cannot tell what {quoted(column.name)} holds")
    alone = {code for codes in named.values() for code in codes if -code not in codes}
    six = any(code < 0 for code in alone)
    choice: Choice = dict.fromkeys([(code,) for code in ALL_NEUTRINOS] if six else FLAVOURS)
    for index, codes in named.items():
        if len({abs(code) for code in codes}) == 2:
            if sheet.said.columns is None:
                raise sheet.refuse(f"{quoted(sheet.columns[index].name)} adds up two flavours")
            sheet.notes.append("flavours in equal shares (assumed)")
        places = [place for place in choice if codes & set(place)]
        if any(choice[place] for place in places):
            raise sheet.refuse("two columns name the same neutrino")
        choice |= dict.fromkeys(places, (index, 1 / len(places)))
    missing = [place for place, column in choice.items() if column is None]
    if missing and sheet.said.columns is None:
        if six and any(code > 0 and -code not in alone for code in alone):
            raise sheet.refuse("it is unclear which of its flavours include their antineutrinos")
        parts = sum(sheet.linear(index) for index in named)
        for index in rest:
            if not np.allclose(sheet.linear(index), parts, rtol=0.02, atol=0):
                raise sheet.refuse(
                    f"{quoted(sheet.columns[index].name)} has more than the flavours that are named"
                )
    if missing:
        sheet.notes.append(f"no {', '.join(spelled(place[:1]) for place in missing)}")
    return choice


def _check_order_of_flavours(sheet: Sheet) -> None:
    for line in sheet.remarks.lines:
        words = re.findall(
            r"(?<![a-z])(?:nu_?)?(e|electron|mu|muon|tau)(?![a-z])", line.replace("E", ""), re.I
        )
        order = "".join(word[0].lower() for word in words)
        other = re.search(r"\b(photons?|gammas|protons?|positrons?)\b ?[,;]", line, re.I)
        if other or (len(set(order)) > 1 and order.replace("emt", "")):
            raise sheet.refuse(f"the remark {quoted(line)} names particles, but no column")


def _check_labels(sheet: Sheet) -> None:
    """A column of text may be left out only if it says nothing of the numbers."""
    for index in sheet.having("label") if sheet.said.columns is None else []:
        for cell in list(dict.fromkeys(sheet.table.cells(index)))[:100]:
            column = understand(cell)
            if (column.unit or take_species(cell)[1]) and not column.unknown:
                raise sheet.refuse(f"cannot take the meaning of rows from {quoted(cell)}")
