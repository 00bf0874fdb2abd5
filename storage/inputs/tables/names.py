"""What the name of a column says. Each step takes away what it knows; the rest is `unknown`.

Headers, `columns` and `quantity` all go through `understand`.
"""

import math
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

from nucascade.physics.units import MAX_LENGTH
from nucascade.storage.inputs.tables import vocabulary as known
from nucascade.storage.inputs.tables.species import ALL_FLAVOURS, ONE_FLAVOUR, take_species
from nucascade.storage.inputs.tables.spelling import (
    BRACKETS,
    SCALE,
    Unit,
    plain,
    scale_of,
    unit_of,
)

Role = Literal["energy", "x", "redshift", "1+z", "other", "value", "error", "label", "skip"]
AXES = ("energy", "x", "redshift", "1+z")

_LOG = (
    r"(?<![a-z])(log_? ?10|lg|ln|log(?:arithm)?(?: of)?)(?:(?![a-z])|(?=[exzfjnl]|phi|dn|sfr|rate))"
)
_HAS_UNIT = r"eV|erg|(?<![a-z])(?:[ck]m|m\^?-?[23]|sr|[MG]?yr|[MG]pc|a\.u|arb)"
_VARIABLE = r"(?P<log>ln|lg|log_?10|log)?[ _]?\(?(?P<variable>e|x)\)?"
_DERIVATIVE = re.compile(
    r"d(?:\^?[234])? ?(?P<of>ndot|n|phi|flux|[fjiqrl])[ _]*(?:/|over|per|by)?[ _]*\(?"
    rf"(?:d(?:t|a|s|v|omega)[ _*/]*)*d[ _]?{_VARIABLE}(?:[ _*/]*d(?:t|a|s|v|omega))*(?![a-z])",
    re.I,
)
_POWER = re.compile(
    r"(?<![a-z])(?<!/)(?<!/ )(?!(?<=_)e(?![\d^s]|\*))(?P<variable>e|x|energy(?= ?[*^]| squared)"
    r"|(?<=\*)energy|(?<=\* )energy)"
    r"(?:(?: ?\^ ?\(?\+?|)(?P<power>\d(?:\.\d+)?)\)?|[ _]?(?P<squared>sq(?:uared)?))?"
    r"(?:(?![a-z\d^])|(?=(?:flux|phi|[fj])(?![a-z]))|(?<=\d)(?=[qni](?![a-z])))",
    re.I,
)


@dataclass(frozen=True)
class Column:
    """A column holds `factor` · E^`power` dN/dE in `unit`, or its logarithm.

    `side` is −1 or 1 for the lower or upper edge of a bin, a band or an error. `summed` is "above"
    or "bin" for an integral over the energy. `variable` is "e" or "x" if the name has one.
    """

    name: str = ""
    role: Role = "value"
    side: int = 0
    log: str = ""
    unit: Unit | None = None
    power: float | None = None
    factor: float = 1.0
    variable: str = ""
    summed: str = ""
    codes: frozenset[int] = frozenset()
    per_flavour: bool | None = None
    unknown: tuple[str, ...] = ()

    @property
    def has_quantity(self) -> bool:
        has_unit = self.unit is not None and any(self.unit.dimension)
        return has_unit or self.power is not None or bool(self.summed)

    @property
    def marked(self) -> bool:
        """Whether it is more than a mere label."""
        return self.has_quantity or bool(self.log or self.codes) or self.role != "value"

    @property
    def doubtful(self) -> bool:
        """Whether it has words that are not understood and may change its meaning."""
        suspect = any(re.search(known.SUSPECT, word, re.I) for word in self.unknown)
        return suspect or (bool(self.unknown) and self.marked)

    def says(self, pattern: str) -> bool:
        return bool(re.search(pattern, plain(self.name[:MAX_LENGTH]), re.I))


@lru_cache(maxsize=4096)
def understand(name: str) -> Column:
    if len(name) > MAX_LENGTH:
        return Column(name, unknown=(name[:20] + "?",))
    text = plain(name)
    if re.fullmatch(known.SKIPPED, text, re.I):
        return Column(name, "skip")
    text = re.sub(known.HARMLESS_PHRASES, " ", text, flags=re.I)
    text, log, misplaced = _take_logarithm(text)
    text, unit, divided = _take_unit(text)
    if unit and unit.dimension[1:] == (-2, 1, 1):  # GeV.cm^-2.s.sr can mean nothing else
        unit = replace(
            unit, factors=tuple((s, of, p if of[0] else -abs(p)) for s, of, p in unit.factors)
        )
    column = Column(name, log=log, unit=unit, unknown=misplaced)
    return _as_axis(column, text) or _as_aside(column, text) or _as_values(column, text, divided)


def _take_logarithm(text: str) -> tuple[str, str, tuple[str, ...]]:
    """The rest, "log10", "ln" or the unclear "log", and what stands outside it but should not."""
    text = re.sub(r"log\[ ?10 ?, ?", "log10[", text, flags=re.I)
    text = re.sub(r"(?<=[/_n(])(d)[ _(]+(?=l[ngo])", r"\1", text, flags=re.I)
    text = re.sub(
        r"per (?:unit )?(ln|log_?10|log) ?\(?(?:energy|e|x)\b\)?", r"per\1", text, flags=re.I
    )
    text = re.sub(r"\[dex\]|\(dex\)|\[dex(?=[ (])", lambda m: m[0].replace("dex", "lg"), text)
    bases, outside = set(), ""
    for _ in range(2):  # the unit may repeat it
        if found := re.search(rf"{_LOG}({BRACKETS})?", text, re.I):
            word = found[1].lower()
            bases.add(
                "ln" if word == "ln" else "log10" if word[-1] == "0" or word == "lg" else "log"
            )
            before, inside, after = text[: found.start()], found[2] or "", text[found.end() :]
            if len(bases) > 1:
                outside += "*"
            elif not unit_of(inside) and _has("[a-z]", inside or _take_unit(after)[0]):
                outside += _take_unit(before + (after if inside else ""))[0]
            text = f"{before} {inside if unit_of(inside) else inside[1:-1]}{after}"
    wrong = re.search(r"[*^]|(?<![a-z])[ex]\d|^ ?- ?$", outside, re.I)
    text = re.sub(r"[(\[] *[)\]]", "", text).strip(" _")
    return (
        text,
        min(bases, default=""),
        (f"{outside.strip()} beside a logarithm?",) if wrong else (),
    )


def _take_unit(text: str) -> tuple[str, Unit | None, bool]:
    """The rest, the unit at its end or in brackets, and whether a slash stood before that."""
    starts = (
        r"(?:^|[ _,])(?:in(?:[ _]units[ _]of)?|units?:?)[ _]|/|^|[ _,]|(?=[(\[])|(?=[kMGTPE]eV)"
    )
    for start in re.finditer(starts, text):
        rest = text[start.end() :].strip()
        # Here a number would multiply the values, and J or "photons" is what the column holds.
        bare = start[0].strip(" _,") == "" and re.match(
            r"[\d*x]|(J|N|W|d|h|y|p[ah]|n|ev[e]|co)", rest, re.I
        )
        bare = bare or (start[0] != "/" and re.match(r"\w+ ?\[", rest))
        if re.search(_HAS_UNIT, rest, re.I) and not bare and (unit := unit_of(rest)):
            return text[: start.start()], unit, start[0] == "/"
    for group in re.finditer(BRACKETS, text):
        inside = re.sub(r"^in (units of )?", "", group[0][1:-1])
        certain = group[0][0] == "[" or re.search(_HAS_UNIT, inside, re.I)
        if certain and (unit := unit_of(inside)):
            return f"{text[: group.start()]} {text[group.end() :]}", unit, False
    return text, None, False


def _as_axis(column: Column, text: str) -> Column | None:
    # "E_nu" is an energy; in "E nu" a second name has begun.
    joined = re.sub(rf"_(?:{known.PARTICLE})(?![a-z])", "", text.lower().replace("_nu_", "_nu"))
    joined = re.sub(r"[\s_.,:()\[\]<>]|(?<=\w)-(?=[a-z])", "", joined)
    in_energy = column.unit is not None and column.unit.dimension == (1, 0, 0, 0)
    role: Role
    for role, pattern in known.AXES.items():
        around = f"(?:{known.LOW}|{known.HIGH}|{known.OF_AN_AXIS})*"
        if role == "energy" and in_energy:
            pattern += "|p|k|t|"
        if not (found := re.fullmatch(f"({around})(?:{pattern})({around})", joined)):
            continue
        if column.unit is not None and any(column.unit.dimension) != (role == "energy"):
            return None
        if role == "energy" and column.unit is not None and not in_energy:
            return None
        words = re.findall(f"{known.OF_AN_AXIS}|({known.LOW})|({known.HIGH})", found[1] + found[2])
        side = any(high for _, high in words) - any(low for low, _ in words)
        above = re.search(r"thr|th$|above", joined) or (">" in text and "<" not in text)
        return replace(column, role=role, side=side, summed="above" if above else "")
    return None


def _as_aside(column: Column, text: str) -> Column | None:
    """A column beside the curve: an error, a label, or some other variable."""
    joined = re.sub(r"[\s_.,:()-]", "", text.lower())
    if re.fullmatch(known.WIDTH_OF_AN_AXIS, joined):
        return replace(column, role="skip")
    if re.fullmatch(known.LABEL, joined) and column.unit is None:
        return replace(column, role="label")
    if re.fullmatch(known.OTHER_VARIABLE, re.sub(r"\[.*\]", "", joined)):
        return replace(column, role="other")
    if re.search(known.ERROR, text, re.I):
        low = re.search(rf"(?<![a-z])(?:{known.LOW}|minus)(?![a-z])|(?<!\+)-$|^-|errn", text, re.I)
        high = re.search(rf"(?<![a-z])(?:{known.HIGH}|plus)(?![a-z])|\+$|^\+(?!-)|errp", text, re.I)
        return replace(column, role="error", side=bool(high) - bool(low))
    return None


def _as_values(column: Column, text: str, divided: bool) -> Column:
    def take(pattern: str) -> bool:
        nonlocal text
        text, count = re.subn(rf"(?<![a-z])(?:{pattern})(?![a-z])", " ", text, flags=re.I)
        return count > 0

    energy_per_log = take(known.ENERGY_PER_LOG)
    text = re.sub(
        rf"(?<![a-ce-z])(e)_?(?:{known.PARTICLE_SUBSCRIPT})(?![a-z])", r"\1", text, flags=re.I
    )
    text = re.sub(r"([Pp]hi|\b[NnJ])_E\b", r"\1", text)
    text = re.sub(r"(?<=\w)_(e|(?i:mu|tau))$|^((?i:mu|tau))$", _as_flavour, text.strip())
    above = take(r"integral|cumulative|above (?:e|threshold)") | _has(r"\( ?>=? ?e\w* ?\)", text)
    text = re.sub(
        r"(?<!\^)(?<!log)(?<!log10)(?<!ln)\( ?(?:>=? ?e\w*|e|x|z) ?\)", " ", text, flags=re.I
    )
    in_bin = take(r"(?:per|in(?: the| each)?)[ _](?:energy )?(?:bin|band)")
    one, summed = take(ONE_FLAVOUR), take(ALL_FLAVOURS)
    text, codes = take_species(text)
    take("upper[-_ ]?limits?")
    side = take(known.HIGH) - take(known.LOW)
    text, column = _take_quantity(text, column)
    if energy_per_log:
        column = replace(column, power=2.0, unknown=column.unknown + ("^",) * bool(column.power))
    column = _with_signs_of_unit(column, divided)
    if not column.has_quantity and _has(known.NEEDS_A_UNIT, text):
        column = replace(column, unknown=(*column.unknown, f"{text.strip()} with no unit?"))
    take(known.HARMLESS)
    unknown = re.findall(r"[^\s_*,:.;()\[\]'\"-]+", text)
    if codes is None or (one and summed):
        unknown.append("its flavours?")
    return replace(
        column,
        side=side,
        summed="above" if above else "bin" if in_bin else "",
        codes=codes or frozenset(),
        per_flavour=one if one or summed else None,
        unknown=(*column.unknown, *unknown),
    )


def _take_quantity(text: str, column: Column) -> tuple[str, Column]:
    """dN/dE and its like, powers of the energy on either side, and a number that scales them."""
    whole, power, factor, variables = text, None, 1.0, set()
    if found := _DERIVATIVE.search(text):
        text = f"{text[: found.start()]} {text[found.end() :]}"
        power = (found["of"].lower() == "l") + float(bool(found["log"]))
        factor = math.log(10) if found["log"] and found["log"].lower() != "ln" else 1.0
        variables.add(found["variable"].lower())
    elif found := re.search(
        r"per[ _]?(?:(ln)|log_?10|log|decade|dex|(?:unit )?(energy))\b", text, re.I
    ):
        text = text.replace(found[0], " ")
        factor = 1.0 if found[1] or found[2] else math.log(10)
        if column.unit is None or _POWER.search(text):
            power = 0.0 if found[2] else 1.0
    if "x" not in variables:
        text = re.sub(r"(?<=\S) (?:x|times)(?: |$)", " * ", text.strip(), flags=re.I)
    if scale := re.search(rf"([*/]) ?({SCALE})(?![\w^])|^({SCALE}) ?\*", text):
        size = float(scale_of(scale[2] or scale[3]))
        # "flux × 1e-8" is as often meant the other way round, and "3 × flux" is about flavours.
        if size > (0 if scale[1] == "/" else 1) and _is_power_of_ten(size):
            text = text.replace(scale[0], " ")
            factor = factor / size if scale[1] == "/" else factor * size
    factors = list(_POWER.finditer(text))
    rest = _POWER.sub(" ", text)
    # Two of them are a product only as "E*E"; else two names have run together.
    product = len(factors) == 1 or (len(factors) == 2 and _has(r"\b([ex]) ?\* ?\1\b", whole))
    if product and (
        power is not None or column.unit or _has("[a-z]", rest) or whole != plain(whole)
    ):
        text = rest
        variables |= {each["variable"][0].lower() for each in factors}
        exponents = [2 if each["squared"] else float(each["power"] or 1) for each in factors]
        power = (power or 0) + sum(exponents)
    unknown = column.unknown + ("both E and x?",) * (len(variables) > 1)
    variable = min(variables, default="")
    return text, replace(column, power=power, factor=factor, variable=variable, unknown=unknown)


def _with_signs_of_unit(column: Column, divided: bool) -> Column:
    """ "flux/GeV" and "flux_GeV_cm2_s" may be in GeV or per GeV: only a stated power tells."""
    unit = column.unit
    if unit is None or column.says(known.EXPOSURE):
        return column
    if divided and not _is_power_of_ten(float(unit.scale)):
        return replace(column, unknown=(*column.unknown, f"/{unit.scale}"))
    in_brackets = column.says(r"/ ?[(\[]")
    signed = _has(r"[a-z)\]] ?\^? ?\(?-\d(?<!\de-\d)", unit.text) or (
        in_brackets and "/" in unit.text
    )
    lost = unit.dimension[1] > 0 and (
        column.power is not None or column.says("flux|phi|limit|e[vr]")
    )
    if signed or not (divided or lost):
        return column
    if not unit.dimension[0] or (divided and in_brackets and unit.dimension[1] > 0):
        return replace(column, unit=unit.with_signs(-1))
    if column.power is None:
        return replace(column, unknown=(*column.unknown, f"in or per {unit.text}?"))
    return replace(column, unit=unit.with_signs(1 if column.power > 1 else -1))


def _as_flavour(found: re.Match[str]) -> str:
    """ "flux_mu" is ν_μ, as "nu_mu" is already."""
    if _has(r"(nu|neutrino|bar|dn|d)$", found.string[: found.start()]):
        return found[0]
    return f" nu_{found[1] or found[2]}"


def _is_power_of_ten(number: float) -> bool:
    return math.isclose(math.log10(number), round(math.log10(number)), abs_tol=1e-9)


def _has(pattern: str, text: str) -> bool:
    return bool(re.search(pattern, text, re.I))


def quantity_name(power: float, variable: str = "E") -> str:
    factor = "" if power == 0 else f"{variable} " if power == 1 else f"{variable}^{power:g} "
    return f"{factor}dN/d{variable}"
