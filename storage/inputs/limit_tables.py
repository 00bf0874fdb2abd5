"""Experiments' limits, sensitivities, measured spectra and exposures, from their tables."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import numpy as np

from nucascade.physics import units
from nucascade.physics.arrays import Floats
from nucascade.physics.errors import InputError
from nucascade.storage.inputs import observed
from nucascade.storage.inputs.limits import Limit, limit_of_exposure
from nucascade.storage.inputs.observed import Form, Messenger
from nucascade.storage.inputs.reading import extent
from nucascade.storage.inputs.tables.cells import Line, Table
from nucascade.storage.inputs.tables.formats import open_table
from nucascade.storage.inputs.tables.sheet import Said, Sheet, may_be_logarithms
from nucascade.storage.inputs.tables.spelling import Unit, plain, unit_of
from nucascade.storage.inputs.text import as_path
from nucascade.storage.inputs.told import (
    MESSENGERS,
    Told,
    checked,
    checked_width,
    with_stated,
)

_MOST_CURVES = 20


def read_limit(
    path: str | os.PathLike[str],
    *,
    per_flavour: bool | None = None,
    width_decades: float | None = None,
    energy_unit: str | None = None,
    flux_unit: str | None = None,
    columns: Sequence[str] | None = None,
    quantity: str | None = None,
    messenger: str | None = None,
    form: str | None = None,
    livetime: object = None,
    observed_events: int = 0,
    background_events: float = 0.0,
    rows: str | None = None,
    title: str | None = None,
    region: object = None,
) -> Limit:
    """Read a limit, a sensitivity, a measured spectrum or an exposure.

    Each argument wins over the file, and by default is as the file says.

    Parameters
    ----------
    path
        A table in text, JSON, ECSV, FITS or the form of the CDS.
    per_flavour
        Whether it faces the flux of one flavour or of their sum. One, if the file is silent.
    width_decades
        The width in energy over which the experiment sets each point. 1, if the file is silent.
    energy_unit, flux_unit
        Such as "GeV" and "GeV/cm2/s/sr". The flux's unit tells whether it is Φ, EΦ or E²Φ.
    columns
        A name for each column, such as ["log10 energy [eV]", "-", "flux", "error"].
    quantity
        What its values are, such as "log10 E^2 dN/dE [GeV/cm2/s/sr]".
    messenger
        "nu", "photon" or "nucleon".
    form
        "differential", "integral", "measurement", "exposure", "sensitivity" or
        "integral-sensitivity".
    livetime
        For an effective area: a time with its unit, such as "10 yr".
    observed_events, background_events
        For an exposure: the events that were seen, and those expected without a signal.
    rows
        For a file with several curves: the labels of one, such as "A" or "TA,1811.03920".
    title
        Its name in legends.
    region
        The part of the sky that it sees, written as the key of `[source]` is.

    Returns
    -------
    Limit
        In eV, cm and s. Its `reading` says how the file was understood.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("limit.csv").write_text("E [GeV],E^2 flux [GeV/cm2/s/sr]\\n1e8,1e-8\\n1e9,2e-8")
    >>> read_limit("limit.csv", per_flavour=False).e2_flux_eV.round(6).tolist()
    [10.0, 20.0]
    """
    limits = read_limits(**locals())
    if len(limits) > 1:
        names = ", ".join(repr(each.name.removeprefix(Path(path).stem).strip()) for each in limits)
        raise InputError(f"{path} holds {len(limits)} curves: set rows to one of {names}")
    return limits[0]


def read_limits(path: str | os.PathLike[str], **options: Any) -> list[Limit]:
    """As `read_limit`, for each of the curves that a file's labels tell apart."""
    told = checked(Told(**options))
    said = Said(told.columns, told.quantity, flags=True)
    table = open_table(as_path(path))
    parts = _parts(Sheet(table, "energy", said), told.rows)
    limits = [_limit(Sheet(part, "energy", said), told, label) for label, part in parts.items()]
    return [replace(limit, _region_chosen=told.region is not None) for limit in limits]


def _parts(sheet: Sheet, wanted: str | None) -> dict[str, Table]:
    """The rows of each curve, by its labels, which then count as remarks."""
    table = sheet.table
    aside = r"comment|remark|note|flag|is_?ul"
    keys = [i for i in sheet.having("label") if not sheet.columns[i].says(aside)]
    groups: dict[tuple[str, ...], list[int]] = {}
    for place, row in enumerate(table.rows):
        groups.setdefault(tuple(row[i] for i in keys), []).append(place)
    known = ", ".join(repr(",".join(labels)) for labels in list(groups)[:_MOST_CURVES])
    if wanted is not None:
        asked = {word.rpartition("=")[2].strip().lower() for word in wanted.split(",")}
        groups = {k: rows for k, rows in groups.items() if asked <= {label.lower() for label in k}}
    if not 0 < len(groups) <= _MOST_CURVES:
        has = f"set --limit-rows to one of {known}" if keys else "it has no labels to choose by"
        raise table.fault(f"{len(groups)} curves are chosen: {has}")
    parts = {}
    for labels, rows in groups.items():
        said = [f"{sheet.columns[i].name}: {label}" for i, label in zip(keys, labels, strict=True)]
        footing = (*(Line(table.places[rows[0]], text) for text in said), *table.footing)
        parts[",".join(labels)] = replace(table.only(rows), footing=footing)
    return parts


def _limit(sheet: Sheet, told: Told, label: str) -> Limit:
    curves = observed.curve(sheet)
    index, given = curves[0], _unit(told.flux_unit)
    if given:
        _drop_false_logarithms(sheet)
    unit, *_ = [observed.set_unit(sheet, i, given) for i in curves]
    column = sheet.columns[index]
    told = with_stated(told, sheet.table, label, is_exposure=unit.dimension[1] > 0)
    whose = MESSENGERS[told.messenger] if told.messenger else observed.messenger(sheet, column)
    form = _form(sheet, told, index, unit, whose)
    energy, edges = _energies(sheet, told, form)
    per_flavour, width = told.per_flavour, told.width_decades
    if whose != "nu":
        per_flavour = False
    elif per_flavour is None:
        per_flavour = observed.per_flavour(sheet, column, form)
    if width is None and form == "differential":
        width = observed.width_decades(sheet, edges)
    planned = form != "measurement" and observed.is_sensitivity(sheet, column)
    stem = sheet.table.path.stem
    limit = Limit(
        f"{stem} {label}".strip(), energy, energy,
        diffuse=unit.dimension[3] == -1,
        per_flavour=per_flavour is not False,
        flavours_assumed=per_flavour is None,
        width_decades=1.0 if width is None else checked_width(width),
        messenger=whose,
        form=form,
        sensitivity="sensitivity" in told.form if told.form else planned,
        observed_events=told.observed_events,
        background_events=told.background_events,
        title=told.title or _title(sheet, label),
        level=told.level,
        region=told.region,
        _label=label,
        _assumed=("width",) * (width is None) + ("messenger",) * (observed.ASSUMED in sheet.notes),
    )  # fmt: skip
    if form == "exposure":
        limit, held, used = _with_exposure(limit, sheet, curves, told.livetime)
    else:
        limit, held, used = _with_flux(limit, sheet, index, edges)
    facts = (
        _kind(limit),
        extent(limit.energy_eV, "E", "eV"),
        held,
        *_conventions(limit, width is None),
        f"over {limit.region}" * bool(limit.region),
    )
    name = sheet.table.path.name + f" ({label})" * bool(label)
    return replace(limit, reading=f"{name}: {sheet.reading(*facts, used=used)}")


def _form(sheet: Sheet, told: Told, index: int, unit: Unit, whose: Messenger) -> Form:
    forms: dict[str | None, Form] = {name: name for name in get_args(Form)}
    form = forms.get(told.form and told.form.removesuffix("-sensitivity"))
    form = form or observed.form(sheet, index, unit, whose)
    if told.form == "sensitivity" and form == "measurement":
        form = "differential"
    if form != "exposure" and len(observed.curve(sheet)) > 1:
        raise sheet.refuse("cannot tell which one column holds the limit")
    if form != "exposure" and (
        told.livetime is not None or told.observed_events or told.background_events
    ):
        raise sheet.table.fault("a livetime and events go with an exposure, but this is a flux")
    return form


def _energies(sheet: Sheet, told: Told, form: Form) -> tuple[Floats, Floats | None]:
    given = _unit(told.energy_unit)
    if given and given.dimension != units.ENERGY.dimension:
        raise InputError(f"{units.quoted(told.energy_unit)} is not a unit of energy")
    energy, edges = sheet.energies(given, "--limit-units", lower_edge=form == "integral")
    if energy.max() < 100:
        raise sheet.refuse(
            "its energies are below 100 eV, so they may be logarithms", about=sheet.having("energy")
        )
    return energy, edges


def _with_flux(
    limit: Limit, sheet: Sheet, index: int, edges: Floats | None
) -> tuple[Limit, str, list[int]]:
    energy, column, values = limit.energy_eV, sheet.columns[index], sheet.linear(index)
    assert column.unit is not None
    weight, held = observed.to_e2_flux(sheet, index, energy, edges, limit.form)
    found, used = {"e2_flux_eV": values}, [index]
    if limit.form == "measurement":
        found["e2_error_down_eV"], found["e2_error_up_eV"], beside = observed.errors(
            sheet, index, values
        )
        used += beside
        if (flags := observed.upper_limits(sheet)).any():
            found |= {name: found[name] * ~flags for name in ("e2_error_down_eV", "e2_error_up_eV")}
            sheet.notes.append(f"upper limits in {flags.sum()} of its rows")
        sheet.notes += [f"errors from {len(beside)} column{'s' * (len(beside) > 1)}"] * bool(beside)
    with np.errstate(all="ignore"):
        found = {
            name: each * column.unit.size / column.factor * weight for name, each in found.items()
        }
    if limit.form == "measurement" and edges is not None:
        found["energy_low_eV"], found["energy_high_eV"] = edges.T
    if limit.form == "measurement" and flags.any():
        found["is_upper_limit"] = flags.astype(float)
    held = f"{column.log} of " * bool(column.log) + f"{held} in {column.unit.text}"
    # A bin in which nothing was seen still allows no more than its upper error.
    most = np.where(values == 0, found.get("e2_error_up_eV", 0), values)
    return _with_rows(limit, sheet, most, found), held, used


def _with_exposure(
    limit: Limit, sheet: Sheet, curves: list[int], livetime: object
) -> tuple[Limit, str, list[int]]:
    found = [(sheet.linear(i), sheet.columns[i].unit or Unit("")) for i in curves]
    unit = found[0][1]
    in_energy, length, time, angle = unit.dimension
    if (
        (in_energy, length) != (0, 2)
        or not {time, angle} <= {0, 1}
        or any(each.dimension != unit.dimension for _, each in found)
        or any(sheet.columns[i].power or sheet.columns[i].factor != 1 for i in curves)
    ):
        raise sheet.refuse(
            f"an exposure is in cm2 s sr and an area in m2, not in {units.quoted(unit.text)} or "
            "scaled"
        )
    if time and livetime is not None:
        raise sheet.table.fault(f"{unit.text} includes the time already: leave out the livetime")
    exposure = np.sum([values * each.size for values, each in found], axis=0)
    held = f"in {unit.text}" + ", summed over the flavours" * (len(curves) > 1)
    if not time:
        seconds = observed.livetime_s(sheet) if livetime is None else observed.duration_s(livetime)
        if not 0 < seconds < 1e20:
            raise InputError(f"a livetime cannot be {seconds:g} s")
        exposure, held = exposure * seconds, f"{held}, for {seconds:.3g} s"
    diffuse = bool(angle) or not sheet.remarks.mention(r"point[- ]?(like )?source")
    if diffuse and not angle:
        exposure, held = exposure * 4 * math.pi, f"{held}, as the mean over 4π sr (assumed)"
    arrays = {"e2_flux_eV": limit_of_exposure(limit, exposure), "exposure_cm2_s": exposure}
    return _with_rows(replace(limit, diffuse=diffuse), sheet, exposure, arrays), held, curves


def _with_rows(limit: Limit, sheet: Sheet, values: Floats, arrays: dict[str, Any]) -> Limit:
    """With these arrays in order. What is measured may end in zeros, which are left out."""
    energy, kept = limit.energy_eV, np.ones(len(values), dtype=bool)
    if limit.form in ("measurement", "exposure") and (seen := energy[values > 0]).size:
        kept = (values != 0) | ((energy >= seen.min()) & (energy <= seen.max()))
        sheet.notes += [f"left out {(~kept).sum()} of its rows, which are zero"] * (not kept.all())
    cause = "a limit must be above zero"
    if limit.form in ("measurement", "exposure"):
        cause = "this is negative, or zero between other values" + " with no upper error" * (
            limit.form == "measurement"
        )
    sheet.table.check((values > 0) | ~kept, cause)
    rows = np.column_stack([energy, *arrays.values()])
    sound = ((rows[:, 1] > 1e-100) | (rows[:, 1] == 0) & (limit.form == "measurement")) & (
        rows < 1e100
    ).all(axis=1)
    sheet.table.check(sound | ~kept, "this flux is outside any limit")
    sheet.table = sheet.table.only(np.flatnonzero(kept).tolist())
    rows = sheet.ordered(rows[kept], curves=1, fewest=1 if limit.form == "integral" else 2)
    ordered: dict[str, Any] = dict(zip(["energy_eV", *arrays], rows.T, strict=True))
    if "is_upper_limit" in ordered:
        ordered["is_upper_limit"] = ordered["is_upper_limit"] > 0
    return replace(limit, **ordered)


def _drop_false_logarithms(sheet: Sheet) -> None:
    """Units that the user gives overrule a header whose logarithms the rows belie."""
    for index, column in enumerate(sheet.columns):
        if column.log and not may_be_logarithms(sheet.table.loosely(index)):
            sheet.columns[index] = replace(column, log="")
            sheet.notes.append(f"{units.quoted(column.name)} is taken as linear")


def _unit(text: str | None) -> Unit | None:
    unit = None if not text else unit_of(plain(text[: units.MAX_LENGTH]))
    if text and not (unit and unit.factors):
        raise InputError(f"{units.quoted(text)} is not a unit, such as GeV or GeV/cm2/s/sr")
    return unit


def _title(sheet: Sheet, label: str) -> str:
    title = sheet.remarks.title()
    words = [word for word in label.split(",") if not re.search(rf"\b{re.escape(word)}\b", title)]
    return " ".join([title, *words]).strip() if title else ""


def _kind(limit: Limit) -> str:
    bound = "sensitivity to" if limit.sensitivity else "limit on"
    others = {"measurement": "measurement of", "exposure": "exposure to"}
    return (
        f"{others.get(limit.form, f'{limit.form} {bound}')} {limit.particle}s"
        + " from a point" * (not limit.diffuse)
    )


def _conventions(limit: Limit, width_assumed: bool) -> list[str]:
    flavours = (
        "per flavour" if limit.per_flavour else "all flavours"
    ) + " (assumed)" * limit.flavours_assumed
    width = f"{limit.width_decades:g}-decade width" + " (assumed)" * width_assumed
    return [flavours * (limit.messenger == "nu"), width * (limit.form == "differential")]
