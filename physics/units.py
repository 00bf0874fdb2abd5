"""Numbers, counts and quantities with units, as people type them.

Values come back in eV, cm, s and G. Arithmetic is decimal until the last step, so that every
spelling of one quantity gives the same float.
"""

import math
import numbers
import re
import sys
import unicodedata
from dataclasses import dataclass
from decimal import Decimal, DecimalException
from typing import Any

from nucascade.physics.constants import ERG_EV, GRAM_EV, MPC_CM, YEAR_S
from nucascade.physics.errors import InputError

MAX_LENGTH = 200

# Powers of energy, length, time and solid angle.
Dimension = tuple[int, ...]


@dataclass(frozen=True)
class Quantity:
    """A kind of quantity. A number with no unit is taken in `unit` only if `bare`."""

    name: str
    dimension: Dimension
    unit: str
    example: str
    bare: bool = False


ENERGY = Quantity("an energy or mass", (1, 0, 0, 0), "eV", "100 EeV", bare=True)
ENERGY_SQUARED = Quantity("a squared mass", (2, 0, 0, 0), "eV^2", "7.5e-5 eV^2", bare=True)
TIME = Quantity("a time", (0, 0, 1, 0), "s", "1e28 s", bare=True)
LENGTH = Quantity("a distance", (0, 1, 0, 0), "cm", "8 kpc")
POWER = Quantity("a luminosity", (1, 0, -1, 0), "eV/s", "1e45 erg/s")
ENERGY_DENSITY = Quantity("a density", (1, -3, 0, 0), "eV/cm^3", "0.4 GeV/cm^3")
EMISSIVITY = Quantity("a power per volume", (1, -3, -1, 0), "eV/cm^3/s", "1e44 erg/Mpc^3/yr")
CROSS_SECTION = Quantity(
    "a cross section times a velocity", (0, 3, -1, 0), "cm^3/s", "3e-26 cm^3/s", bare=True
)
MAGNETIC_FIELD = Quantity("a magnetic field", (), "G", "1e-12 G", bare=True)

_SOLAR_MASS_G = Decimal("1.98841e33")
_PREFIXES = {"μ": -6, "u": -6, "m": -3, "c": -2, "k": 3, "M": 6, "G": 9, "T": 12, "P": 15}
_PREFIXES |= {"E": 18, "Z": 21, "Y": 24}
# Spellings, size, dimension, and the prefixes it takes.
_BASES = [
    ("eV", Decimal(1), ENERGY, "μumkMGTPEZY"),
    ("erg ergs", Decimal(ERG_EV), ENERGY, ""),
    ("J", Decimal(ERG_EV).scaleb(7), ENERGY, ""),
    ("g", Decimal(GRAM_EV), ENERGY, "k"),
    ("Msun", Decimal(GRAM_EV) * _SOLAR_MASS_G, ENERGY, ""),
    ("W", Decimal(ERG_EV).scaleb(7), POWER, ""),
    ("m", Decimal(100), LENGTH, "ck"),
    ("pc", Decimal(MPC_CM).scaleb(-6), LENGTH, "kMG"),
    ("s sec", Decimal(1), TIME, ""),
    ("yr year years", Decimal(YEAR_S), TIME, "kMG"),
]
_UNITS: dict[str, tuple[Decimal, Dimension]] = {"sr": (Decimal(1), (0, 0, 0, 1))} | {
    prefix + name: (size.scaleb(_PREFIXES.get(prefix, 0)), quantity.dimension)
    for names, size, quantity, prefixes in _BASES
    for name in names.split()
    for prefix in ["", *prefixes]
}
# Fields have units of their own, since a mass in "G" is in grams. Each is a power of ten of gauss.
_FIELD_PREFIXES = {"": 0, "m": -3, "μ": -6, "u": -6, "n": -9, "p": -12, "f": -15}
_FIELD_BASES = {"g": 0, "gauss": 0, "t": 4, "tesla": 4}

_NUMBER = r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][+-]?\d+)?"
_FACTOR = re.compile(r"([^\W\d_]+)(?:(?:\^|\*\*)?([+-]?\d)|(?:\^|\*\*)[({]([+-]?\d)[)}])?(?!\d)")
_NUMBER_AND_UNIT = re.compile(r"([-+.,_0-9]+(?:[eEdD][+-]?[0-9]+)?)\s*(.*)")
_THOUSANDS = r"[+-]?[1-9]\d{0,2}(%s\d{3})+"


def parse_number(value: object) -> float:
    """A finite number. Text may have a decimal comma or a Fortran exponent."""
    return _finite(_decimal(value), value)


def parse_count(value: object) -> int:
    """A whole number, which may be written as 3e2."""
    if isinstance(value, str) and re.fullmatch(_THOUSANDS % r"\.", value.strip()):
        raise _ambiguous(value, ".")
    number = _decimal(value)
    if abs(_finite(number, value)) > 1e30:
        raise InputError(f"{quoted(value)} is too large")
    if number != number.to_integral_value():
        raise InputError(f"{quoted(value)} is not a whole number")
    return int(number)


def parse_quantity(value: object, quantity: Quantity) -> float:
    """A number with its unit, such as "100 EeV" or an astropy quantity, in eV, cm, s and G."""
    # Whoever holds an astropy quantity has imported astropy; nobody else should wait for it.
    if (astropy := sys.modules.get("astropy.units")) and isinstance(value, astropy.Quantity):
        return _from_astropy(value, quantity, astropy)
    number, unit = value, ""
    if isinstance(value, str):
        parts = _NUMBER_AND_UNIT.fullmatch(re.sub("[−–]", "-", _short(value)).strip())
        if parts is None:
            raise InputError(f'{quoted(value)} is not {quantity.name}, like "{quantity.example}"')
        number, unit = parts.groups()
    size = _decimal(number)
    if unit:
        return _finite(size, value, _unit_size(unit, quantity))
    if not quantity.bare:
        raise InputError(f'{quoted(value)} needs a unit, as in "{quantity.example}"')
    return _finite(size, value)


def split_stored(value: object) -> tuple[float, str]:
    """The number and the unit, if any, of a key as it is stored: in eV, cm and s.

    Raises ValueError if it holds no single number.
    """
    number, _, unit = str(value).partition(" ")
    return float(number), unit


def parse_energy(value: object) -> float:
    """An energy or mass in eV.

    Parameters
    ----------
    value
        A number in eV, a text with a unit of energy or mass, or an astropy quantity.

    Returns
    -------
    float
        The energy in eV.

    Examples
    --------
    >>> parse_energy("100 EeV")
    1e+20
    """
    return parse_quantity(value, ENERGY)


def unit_name(text: str, quantity: Quantity) -> str:
    """The usual spelling of a unit that is one word."""
    unit = _unit_size(text, quantity), quantity.dimension
    if unit not in _UNITS.values():
        raise InputError(f"{quoted(text)} is not a single unit, such as {quantity.unit}")
    return next(name for name, known in _UNITS.items() if known == unit)


def parse_unit(text: str) -> tuple[Decimal, Dimension]:
    """The size and dimension of a product of units. All that follows a slash divides."""
    rest = re.sub(r"\\(?:mathrm|rm|text)|\\[,; ]|\$|/c\^?2$", " ", _plain(text))
    size, sign = Decimal(1), 1
    dimension: Dimension = (0, 0, 0, 0)
    rest = re.sub(r"\{\s*([A-Za-z]+)\s*\}", r"\1", rest)
    rest = re.sub(r"^\s*1\s*/", "/", rest)
    while rest := rest.lstrip(" .*·⋅(){}"):
        if divide := re.match(r"/|per ", rest):
            sign, rest = -1, rest[divide.end() :]
            continue
        if (factor := _FACTOR.match(rest)) is None:
            raise InputError(f"{quoted(text)} is not a unit")
        power = sign * int(factor[2] or factor[3] or 1)
        base_size, base = _named_unit(factor[1])
        size *= base_size**power
        dimension = tuple(old + power * new for old, new in zip(dimension, base, strict=True))
        rest = rest[factor.end() :]
    return size, dimension


def quoted(value: object) -> str:
    """A user's value as a message shows it."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "this number"
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _from_astropy(value: Any, quantity: Quantity, astropy: Any) -> float:
    value = getattr(value, "physical", value)  # a logarithmic quantity
    if not value.isscalar:
        raise InputError(f"{quoted(value)} is an array, not {quantity.name}")
    if quantity is MAGNETIC_FIELD:
        ours = {astropy.G: Decimal(1)}
    else:
        energy, length, time, _ = quantity.dimension
        rest = astropy.cm**length * astropy.s**time
        ours = {
            astropy.eV**energy * rest: Decimal(1),
            astropy.g**energy * rest: Decimal(GRAM_EV) ** energy,
        }
    for unit, size in ours.items():
        if value.unit.is_equivalent(unit):
            # astropy goes through joules, and has 1 GeV as 1000000000.0000001 eV.
            factor = Decimal(f"{value.unit.to(unit):.15g}") * size
            return _finite(_decimal(value.value), value, factor)
    raise InputError(
        f'{quoted(str(value))} has the wrong unit for {quantity.name}, like "{quantity.example}"'
    )


def _field_size(text: str) -> Decimal:
    name = _plain(text)
    for prefix, exponent in _FIELD_PREFIXES.items():
        # M and P are other prefixes than m and p.
        start = name[: len(prefix)] if prefix in "mp" else name[: len(prefix)].lower()
        if start == prefix and (base := name[len(prefix) :].lower()) in _FIELD_BASES:
            return Decimal(1).scaleb(exponent + _FIELD_BASES[base])
    raise InputError(
        f"{quoted(text)} is not a unit of a magnetic field: G, mG, uG, nG, pG, fG or T"
    )


def _unit_size(text: str, quantity: Quantity) -> Decimal:
    if quantity is MAGNETIC_FIELD:
        return _field_size(text)
    size, dimension = parse_unit(text)
    if dimension != quantity.dimension:
        raise InputError(
            f'{quoted(text)} is the wrong unit for {quantity.name}, like "{quantity.example}"'
        )
    return size


def _named_unit(name: str) -> tuple[Decimal, Dimension]:
    if name in _UNITS:
        return _UNITS[name]
    alike = [known for known in _UNITS if known.lower() == name.lower()]
    # These letters are one prefix when small and another when capital.
    in_doubt = name[0] in "mpzy" and name.lower()[1:] in ("ev", "pc", "yr")
    if len(alike) == 1 and not in_doubt:
        return _UNITS[alike[0]]
    if name.startswith("M") and name[1:].lower() == "ev":
        return _UNITS["MeV"]
    if alike:
        raise InputError(
            f"the unit {quoted(name)} is unclear, since prefixes keep their case: "
            f"write {' or '.join(alike)}"
        )
    raise InputError(f"unknown unit {quoted(name)}")


def _short(text: str) -> str:
    if len(text) > MAX_LENGTH:
        raise InputError(f"{quoted(text)} is longer than {MAX_LENGTH} characters")
    return text


def _plain(text: str) -> str:
    """Text with superscripts, odd spaces and true minus signs made ordinary."""
    return re.sub("[−–]", "-", unicodedata.normalize("NFKC", _short(text))).strip()


def _decimal(value: object) -> Decimal:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return Decimal(int(value))
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return Decimal(repr(float(value)))
    if not isinstance(value, str) or re.search("[⁰¹²³⁴-⁹]", value):
        raise InputError(f"{quoted(value)} is not a number")
    text = re.sub(r"(?<=\d)_(?=\d)", "", _plain(value))
    if re.fullmatch(_THOUSANDS % ",", text):
        raise _ambiguous(text, ",")
    if not re.fullmatch(_NUMBER, text, re.ASCII):
        raise InputError(f"{quoted(value)} is not a finite number")
    try:
        return Decimal(text.replace(",", ".").lower().replace("d", "e"))
    except DecimalException:
        raise InputError(f"{quoted(value)} is out of the range of numbers") from None


def _ambiguous(text: str, mark: str) -> InputError:
    return InputError(
        f"{quoted(text)} is ambiguous, since '{mark}' may mark decimals or thousands: "
        f"write {text.replace(mark, '')} if thousands are meant"
    )


def _finite(number: Decimal, typed: object, factor: Decimal = Decimal(1)) -> float:
    try:
        result = float(number * factor)
    except DecimalException:
        result = math.inf
    if not math.isfinite(result):
        raise InputError(f"{quoted(typed)} is not a finite number")
    return result + 0.0  # no negative zero


def parse_share(value: object) -> float:
    """A number, or one in per cent."""
    text = value.strip() if isinstance(value, str) else ""
    return parse_number(text[:-1]) / 100 if text.endswith("%") else parse_number(value)


def parse_level(value: object) -> float:
    if not 0.5 <= (level := parse_share(value)) <= 0.999:
        raise InputError(f"a level must be from 0.5 to 0.999, as in 0.9 or 90%, not {value}")
    return level
