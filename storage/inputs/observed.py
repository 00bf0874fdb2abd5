"""What the table of an observation holds, where the user does not say: each fact on its own."""

import math
import re
from dataclasses import replace
from typing import Literal

import numpy as np

from nucascade.physics.arrays import Flags, Floats
from nucascade.physics.units import TIME, parse_quantity, quoted
from nucascade.storage.inputs.tables.cells import number
from nucascade.storage.inputs.tables.names import Column, quantity_name
from nucascade.storage.inputs.tables.remarks import Remarks
from nucascade.storage.inputs.tables.sheet import Sheet
from nucascade.storage.inputs.tables.species import NEUTRINOS
from nucascade.storage.inputs.tables.spelling import Unit

Messenger = Literal["nu", "photon", "nucleon"]
Form = Literal["differential", "integral", "measurement", "exposure"]

ASSUMED = "neutrinos (assumed)"

_OF = r"[- ](?:\w+ )?(?:flux|limit|spectr|background|intensit|sensitiv|exposure|emission|fraction)"
_MESSENGERS: dict[Messenger, str] = {
    "nu": r"neutrino|(?<![a-z])nu(?:_?(?:e|mu|tau))?(?![a-z])|flavou?r",
    "photon": (
        rf"(?:photon|gamma(?:[- ]?ray)?)(?![- ]ray burst)(?![- ]burst){_OF}|photons"
        r"|gamma[- ]?rays|\b(?:igrb|egb)\b|\bph[ /]"
    ),
    "nucleon": (
        rf"(?:cosmic[- ]?ray|\b(?:uhe)?cr|proton|nucleon){_OF}|all[- ]particle"
        r"|(?:of|on) (?:\w+ )?(?:cosmic rays|protons)"
    ),
}
_OF_OTHERS = (
    r"(?<![a-z])(?:auger|telescope array|ta|hires|agasa|yakutsk|kascade|icetop|tunka|tibet|lhaaso"
    r"|hawc|fermi|hess|magic|veritas|dampe|ams|cosmic.?rays?|(?:uhe)?crs?)(?![a-z])"
)
_PLANNED = r"sensitivit|projected|projection|forecast|expected (?:upper )?limit"
_LIMIT = r"limit|upper bound|(?<![a-z])ul(?![a-z])|sensitivit"


def curve(sheet: Sheet) -> list[int]:
    """The column of values; or three, which are the exposures to each flavour."""
    curves = sheet.curves
    # Fermi-LAT lists the resolved sources and their sum too; a model must fit under the rest.
    if len(isotropic := [i for i in curves if sheet.columns[i].says("igrb")]) == 1:
        return isotropic
    columns = [sheet.columns[i] for i in curves]
    flavours = sorted(min(map(abs, column.codes), default=0) for column in columns)
    if len(curves) == 1 or (flavours == [12, 14, 16] and all(len(c.codes) < 3 for c in columns)):
        return curves
    raise sheet.refuse("cannot tell which one column holds the limit")


def set_unit(sheet: Sheet, index: int, given: Unit | None) -> Unit:
    """Settle a column's unit: the user's, else its own, else that of a set phrase."""
    column = sheet.columns[index]
    if given and column.doubtful:
        sheet.notes.append(f"{given.text} overrules {quoted(column.name)}")
        column = replace(column, unknown=(), power=None, factor=1.0)
    elif (
        given
        and column.unit
        and (column.unit.size, column.unit.dimension) != (given.size, given.dimension)
    ):
        sheet.notes.append(f"{given.text} overrules the header's {column.unit.text}")
        column = replace(column, power=None)
    elif not given:
        sheet.understood(index)
    own = column.unit if column.unit and column.unit.factors else None
    unit = given or own
    if unit is None and (sheet.table.names or sheet.said.columns):
        unit = sheet.from_remarks(sheet.remarks.flux_unit, "--limit-units")
    if unit is None:
        raise sheet.table.fault(
            "the flux has no unit: name it in the header, as in 'E^2 flux [GeV/cm2/s/sr]', "
            "or set --limit-units, as in GeV,GeV/cm2/s/sr"
        )
    if not (given or own) and column.power is None:
        powers = re.findall(r"(?<![a-z])E ?\^ ?(\d[.\d]*\d|\d)", " ".join(sheet.remarks.lines))
        if any(float(power[:3]) != round(unit.dimension[0] + 1, 1) for power in powers):
            raise sheet.refuse(f"the remarks name both {unit.text} and E^{powers[0]}")
    if column.unit and not column.unit.factors and not given:
        unit = replace(unit, scale=unit.scale * column.unit.scale)
    sheet.columns[index] = replace(column, unit=unit, unknown=())
    return unit


def messenger(sheet: Sheet, column: Column) -> Messenger:
    codes = set(map(abs, column.codes))
    if codes & {11}:
        raise sheet.refuse("only neutrinos, photons and nucleons can be compared")
    if codes:
        return "nu" if codes & NEUTRINOS else "photon" if 22 in codes else "nucleon"
    named = [name for name, pattern in _MESSENGERS.items() if column.says(pattern)]
    named = named or [
        name for name, pattern in _MESSENGERS.items() if sheet.remarks.mention(pattern)
    ]
    if "nu" in named and sheet.remarks.mention(rf"flavou?r|neutrino{_OF}"):
        named = [name for name in named if name != "nucleon"]  # as their parents
    hint = r"photon|gamma(?![-_ ]?(ray[-_ ])?burst| ?=)"
    if not named and (re.search(hint, sheet.table.path.stem, re.I) or sheet.remarks.mention(hint)):
        named = ["nu", "photon"]
    if not named and "sed_type" in sheet.table.stated:
        sheet.notes.append("photons, as gammapy wrote it (assumed)")
        return "photon"
    if not named and _may_be_of_others(sheet, column):
        named = list(_MESSENGERS)
    if len(named) > 1:
        raise sheet.table.fault(f"this may be of {' or '.join(named)}: set --limit-messenger")
    if not named:
        sheet.notes.append(ASSUMED)
    return named[0] if named else "nu"


def _may_be_of_others(sheet: Sheet, column: Column) -> bool:
    """A spectrum, with the symbol or from an instrument of cosmic rays or γ rays."""
    text = " ".join([sheet.table.path.stem.replace("_", " "), *sheet.remarks.lines, column.name])
    is_spectrum = _beside(sheet, -1) or re.search("spectrum", text, re.I)
    hinted = column.says(r"(?<![a-z])(?-i:J)(?![a-z])") or re.search(_OF_OTHERS, text, re.I)
    return bool(is_spectrum and hinted and not re.search(_LIMIT, text, re.I))


def form(sheet: Sheet, index: int, unit: Unit, whose: Messenger) -> Form:
    column, mention = sheet.columns[index], sheet.remarks.mention
    if unit.dimension[1] > 0:
        return "exposure"
    if column.summed == "above" or any(sheet.columns[i].summed for i in sheet.having("energy")):
        return "integral"
    integral = (
        r"integral(?:[- ]\w+){0,2} (?:limit|flux|sensitiv|bound)"
        r"|(?:flux|limits?) above (?:e\b|the|a |each)|\( ?> ?e"
    )
    stated = mention(integral)
    unclear = unit.dimension[0] == 0 and whose != "nu" and len(sheet.having("energy")) == 1
    if stated and unit.dimension[0] == 0 and column.power is None and not mention("differential"):
        return "integral"
    if (unclear and column.power is None) or (stated and not mention("differential")):
        raise sheet.table.fault("this may be an integral limit or not: set --limit-form")
    if (flags := upper_limits(sheet)).any():
        return "differential" if flags.all() else "measurement"
    beside = [
        i for i in _beside(sheet, index) if np.nan_to_num(sheet.table.loosely(i), nan=1).any()
    ]
    if column.says(_LIMIT) or not (beside or column.says("measured")):
        return "differential"
    if mention("measure|spectrum|intensit") or column.says("measured"):
        return "measurement"
    errors = (
        whose != "nu" or column.says("avg") or any(sheet.columns[i].role == "error" for i in beside)
    )
    return "measurement" if errors and not mention(_LIMIT) else "differential"


def is_sensitivity(sheet: Sheet, column: Column) -> bool:
    in_name = re.search(_PLANNED, sheet.table.path.stem, re.I)
    return column.says(_PLANNED) or bool(in_name or sheet.remarks.mention(_PLANNED))


def per_flavour(sheet: Sheet, first: Column, form: Form) -> bool | None:
    """Whether it faces the flux of one flavour."""
    flavours = {abs(code) for code in first.codes}
    if len(flavours) == 2 or (first.codes and max(first.codes) < 0):
        raise sheet.refuse(f"{quoted(first.name)} is neither of one flavour nor of all")
    if len(flavours) == 1:
        return True
    stated = first.per_flavour
    if stated is None and len(flavours) == 3 and first.says(r"tau.*\+|\+.*tau"):
        stated = False
    if stated is None:
        stated = sheet.from_remarks(sheet.remarks.per_flavour, "--limit-flavours")
    if form != "exposure" or stated is None:
        return stated
    # A sum of the three exposures multiplies the flux of one flavour, and their mean that of all.
    if first.says(r"sum|\+") or sheet.remarks.mention(r"\bsum|\+ ?_?nu"):
        return True
    raise sheet.table.fault(
        "set --limit-flavours to the flux that this exposure multiplies: one if it is the sum over "
        "the flavours or only one is seen, all if it is their mean"
    )


def width_decades(sheet: Sheet, edges: Floats | None) -> float | None:
    named = [name for name in sheet.table.names if re.search("decade.(wide )?bins", name, re.I)]
    remarks = Remarks([*named, *sheet.table.remarks])
    stated = sheet.from_remarks(remarks.width_decades, "--limit-width")
    if stated is not None or edges is None:
        return stated
    widths = np.log10(edges[:, 1] / np.maximum(edges[:, 0], 1e-100))
    if np.ptp(widths) > 0.1 * widths.mean():
        raise sheet.table.fault("its bins differ in width: set --limit-width")
    return round(float(widths.mean()), 2)


def livetime_s(sheet: Sheet) -> float:
    phrase = r"live[- ]?time(?: of| is|:| ?=)? ?(\d[\d.]*(?:e\+?\d+)?) ?(years?|yr|days?|s)\b"
    found = {each for line in sheet.remarks.lines for each in re.findall(phrase, line, re.I)}
    if len(found) != 1 or not number(min(found)[0]) > 0:
        raise sheet.table.fault("an effective area needs a time: set --limit-livetime")
    return duration_s(" ".join(found.pop()).lower())


def duration_s(value: object) -> float:
    if isinstance(value, str) and (days := re.fullmatch(r"(.*[\d ])d(?:ays?)?", value.strip())):
        return 86400 * parse_quantity(days[1], TIME)
    return parse_quantity(value, replace(TIME, example="10 yr", bare=False))


def to_e2_flux(
    sheet: Sheet, index: int, energy: Floats, edges: Floats | None, form: Form
) -> tuple[Floats, str]:
    """The factor from a column's values in eV, cm and s to E²Φ, and what the column holds."""
    column = sheet.columns[index]
    assert column.unit is not None
    in_energy, length, time, angle = column.unit.dimension
    if (length, time) != (-2, -1) or angle not in (0, -1) or not -1 <= in_energy <= 2:
        raise sheet.refuse(
            f"{quoted(column.unit.text)} is not the unit of a flux, such as GeV/cm2/s/sr"
        )
    if form == "integral":
        if in_energy not in (0, 1):
            raise sheet.refuse(f"{quoted(column.unit.text)} is not the unit of an integral flux")
        return energy ** (1 - in_energy), "E N(>E)" if in_energy else "N(>E)"
    in_words = r"integrated (?:\w+ )?(?:over|in) (?:the |each |a )?(?:energy )?(?:band|bin)"
    unstated = column.power is None and edges is not None
    if column.summed == "bin" or (
        unstated and (column.says("integrated") or sheet.remarks.mention(in_words))
    ):
        if edges is None or in_energy not in (0, 1) or not edges.all():
            raise sheet.refuse("a flux in bins needs both their edges, and a unit like 1/cm2/s/sr")
        low, high = edges.T  # exact where the spectrum falls as E⁻²
        return 1 / np.log(high / low) if in_energy else low * high / (high - low), "fluxes in bins"
    if unstated and in_energy == 0:
        raise sheet.refuse("this may be E dN/dE, or the 'flux per bin'")
    if column.summed:
        raise sheet.refuse(f"{quoted(column.name)} is an integral, but the form is {form}")
    power = sheet.power(index) or 0
    return energy ** (2 - power), quantity_name(power) + " (by its unit)" * (column.power is None)


def errors(sheet: Sheet, index: int, values: Floats) -> tuple[Floats, Floats, list[int]]:
    """The lower and upper errors, added in quadrature, in the values' unit; and their columns."""
    used = _beside(sheet, index)
    used = [i for i in used if sheet.columns[i].says("tot|combined")] or used
    value = sheet.columns[index]
    raw = sheet.table.numbers(index)
    bands = [i for i in used if sheet.columns[i].role == "value"]
    # Columns such as flux_up may be the ends of a band, or the distances to them.
    ends = all(((sheet.table.numbers(i) - raw) * sheet.columns[i].side >= 0).all() for i in bands)
    squares = {-1: 0 * values, 1: 0 * values}
    for i in used:
        column = sheet.columns[i]
        for side in [column.side] if column.side else [-1, 1]:
            error = _error(sheet, i, value, raw, is_end=ends and i in bands)
            if value.log:
                error = values * np.expm1(side * error * (1 if value.log == "ln" else math.log(10)))
            squares[side] += error**2
    if not used:
        sheet.notes.append("it has no errors")
    return np.sqrt(squares[-1]), np.sqrt(squares[1]), used


def upper_limits(sheet: Sheet) -> Flags:
    """The rows that a column `is_ul` marks."""
    marks = [i for i in sheet.having("label") if sheet.columns[i].says("^is_?ul$")]
    cells = sheet.table.cells(marks[0]) if marks else ["0"] * len(sheet.table.rows)
    return np.array([cell.lower() in ("true", "t", "1", "yes") for cell in cells])


def _error(sheet: Sheet, index: int, value: Column, raw: Floats, *, is_end: bool) -> Floats:
    """One column's errors, in the numbers of the column of values."""
    column, cells = sheet.columns[index], sheet.table.cells(index)
    per_cent = np.array([cell.endswith("%") for cell in cells]) | column.says(
        r"%(?! ?c)(?<!\d%)|per ?cent"
    )
    error = replace(sheet.table, rows=[[cell.removesuffix("%")] for cell in cells]).numbers(0)
    relative = per_cent.any() or column.says(r"rel|frac")
    if (
        (column.log and not value.log)
        or (relative and value.log)
        or column.says(r"/ ?(flux|j|phi)|var|\^2$")
    ):
        raise sheet.refuse(f"cannot tell how {quoted(column.name)} is measured")
    if column.unit and column.unit.factors and value.unit:
        if column.unit.dimension != value.unit.dimension:
            raise sheet.refuse(f"{quoted(column.name)} is not in the unit of the values")
        error = error * column.unit.size / value.unit.size
    if relative:
        error = np.where(per_cent, error * raw / 100, error if per_cent.any() else error * raw)
    return np.asarray(np.abs(error - raw if is_end else error))


def _beside(sheet: Sheet, index: int) -> list[int]:
    """A curve's errors and bands. Among Fermi-LAT's curves, they have its name."""
    return [
        i
        for i, column in enumerate(sheet.columns)
        if i != index
        and (column.role == "error" or (column.role == "value" and column.side))
        and (len(sheet.curves) == 1 or column.says("igrb"))
    ]
