"""What the name of a column says: its unit, a logarithm, a power of the energy, a flavour."""

import math
import re
import unicodedata
from dataclasses import replace
from decimal import Decimal

import numpy as np

from nucascade.physics import units
from nucascade.physics.arrays import Floats
from nucascade.physics.errors import InputError
from nucascade.storage.inputs.table import Table

_ENERGY_UNIT = r"(?<![^\W_])([a-zμ]?eV|erg)(?![^\W_])"
_UNIT_IN_WORDS = rf"\b(?:energy|energies|E|units?)(?: units?| are| is)?(?: in |\W+){_ENERGY_UNIT}"
_POWER = re.compile(
    r"(?:^|[ _(])[ex](?:\^|\*\*)?(\d)?[ *·._x×]*(?:d2?n|d?phi|(?:flux|f|j)(?![a-z]))"
)
_FLAVOURS = {"e": 0, "mu": 1, "tau": 2}


def plain(name: str) -> str:
    """A name with Greek letters spelled out, superscripts lowered and LaTeX's marks dropped."""
    text = re.sub(r"[$\\{}]|mathrm", "", unicodedata.normalize("NFKC", name))
    for letter, spelled in (
        ("ν", "nu"),
        ("μ", "mu"),
        ("τ", "tau"),
        ("φ", "phi"),
        ("\u0304", "bar"),
    ):
        text = re.sub(letter, spelled, text, flags=re.I)
    return text.replace("−", "-").strip()


def name_of(table: Table, column: int) -> str:
    return plain(table.names[column]) if table.names else ""


def is_blackhawk(table: Table) -> bool:
    return name_of(table, 0).lower() == "energy/particle"


def linear(table: Table, column: int) -> Floats:
    """A column's values, with the logarithm undone if its name starts with one."""
    values = table.values[:, column]
    logarithm = re.match(r"ln|lg|log[_ ]?10|log", name_of(table, column), re.I)
    if logarithm is None:
        return values
    if logarithm[0].lower() == "log":
        raise table.fault(
            f"the base of {units.quoted(table.names[column])} is unclear: log10 or ln?"
        )
    table.check(values < 250, "this is too large for a logarithm")
    return np.exp(values) if logarithm[0].lower() == "ln" else 10.0**values


def with_energies(table: Table, given_unit: str | None, how_to_give: str) -> Table:
    """With its first column in eV and rising. `how_to_give` names the option for the unit."""
    stated = stated_energy_unit(table)
    if stated is None and given_unit is None:
        raise table.fault(
            f"the energy has no unit: name it in the header, as in 'E [GeV]', or set {how_to_give}"
        )
    sizes = {units.unit_size(unit, units.ENERGY) for unit in (stated, given_unit) if unit}
    if len(sizes) > 1:
        raise table.fault(f"the energy is in {stated} here, but {how_to_give} is {given_unit}")
    energy = linear(table, 0)
    table.check(energy > 0, "an energy must be above zero")
    table.check((energy > 1e-100) & (energy < 1e100), "this energy is outside any limit")
    return with_column(table, 0, scaled(energy, sizes.pop())).rising("energy")


def with_column(table: Table, column: int, values: Floats) -> Table:
    changed = table.values.copy()
    changed[:, column] = values
    return replace(table, values=changed)


def scaled(values: Floats, factor: float) -> Floats:
    """Multiplied in decimal, so that a table gives the same floats in eV as in GeV."""
    return np.array([float(Decimal(repr(x)) * Decimal(repr(factor))) for x in values.tolist()])


def stated_energy_unit(table: Table) -> str | None:
    """From the first column's name, else from words such as "energy in GeV" above it."""
    name = name_of(table, 0)
    found = re.findall(_ENERGY_UNIT, name, re.I)
    if found and re.search(r"\d", re.sub(r"log[_ ]?10|^\W*\d[:.)]", "", name, flags=re.I)):
        raise table.fault(f"cannot read the factor in {units.quoted(name)}: use a plain unit")
    if not found and is_blackhawk(table):
        return "GeV"
    found = found or re.findall(_UNIT_IN_WORDS, "\n".join(table.heading[-200:]), re.I)
    try:
        names = sorted({units.unit_name(unit, units.ENERGY) for unit in found})
    except InputError as error:
        raise table.fault(str(error)) from None
    if len(names) > 1:
        raise table.fault(f"the text above the numbers names both {names[0]} and {names[1]}")
    return names[0] if names else None


def label_and_unit(name: str) -> tuple[str, str]:
    """A name such as "E^2 F(E) [GeV/cm2/s/sr]" in its two parts. The unit may be empty."""
    for pattern in (r"\[(.*)\]", r"\((.*(?:eV|erg|cm).*)\)", r"(?: in |[ _/])(\w?eV.*|erg.*|cm.*)"):
        if unit := re.search(pattern, name, re.I):
            return name[: unit.start()].strip(), unit[1].replace("_", " ")
    return name, ""


def stated_power(label: str) -> tuple[int, float] | None:
    """(n, factor) if the label says that a column is factor · Eⁿ dN/dE, or so in x."""
    text = re.sub(r"^(log[_ ]?10|ln|lg)\W*", "", label.lower())
    text = re.sub(r"(?<![a-z])e_?nu(?![a-z_])", "e", text)
    text = re.sub(r"nu[-_ ]*e(?![a-z0-9^])", "nu", text)
    power, factor = None, 1.0
    if lead := _POWER.search(text):
        power = int(lead[1] or 1)
    if per_log := re.search(r"d[ (]?(ln|lg|log)", text):
        power, factor = (power or 0) + 1, 1.0 if per_log[1] == "ln" else math.log(10)
    if power is not None:
        return power, factor
    return (0, 1.0) if re.search(r"d2?(n|phi)\W*d[ex]", text) else None


def flavour_of(label: str) -> tuple[int, bool] | None:
    """(0 to 2, whether it is an antineutrino) if the label names one neutrino."""
    text = label.lower()
    anti = bool(re.search("bar|anti", text))
    text = re.sub("bar|anti", "", text)
    found = re.search(r"nu[-_ ]*(e|mu|tau)(?![a-z])", text)
    found = found or re.fullmatch(r"(?:.*_)?(e|mu|tau)", text)
    return (_FLAVOURS[found[1]], anti) if found else None
