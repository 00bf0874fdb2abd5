"""One spelling for what headers write in ASCII, Unicode or LaTeX, and the units in them."""

import re
import unicodedata
from dataclasses import dataclass, replace
from decimal import Decimal
from math import prod

from nucascade.physics import units
from nucascade.physics.errors import InputError

# Text in brackets, which may hold two more levels of them.
BRACKETS = r"[(\[](?:[^()\[\]]|[(\[](?:[^()\[\]]|[(\[][^()\[\]]*[)\]])*[)\]])*[)\]]"
SCALE = (
    r"(?:(?:\d+(?:\.\d+)? ?[*x] ?)?10\^\(?[+-]?\d\d?(?:\.\d+)?\)?|\d+(?:\.\d+)?(?:[eE][+-]?\d\d?)?)"
)

_SPELLINGS = [
    (r"\\(?:math(?:rm|it|cal|bf)|text(?:rm)?|operatorname|rm|it|left|right)(?![a-z]) *|\$|\\!", ""),
    (r"\\[,;: ]|~(?=[\w\\{])|\s", " "),
    (r"\\(?:cdot|times)|#times|[×·⋅∙]", "*"),
    (r"(?:\\|#)(?:bar|overline) *\{? *[\\#]?nu|[νυ] ?[\u0304\u0305]|ῡ", "_antinu"),
    (r"[\\#]nu|ν|(?<=[a-z])Nu(?![a-df-ln-su-z])", "_nu"),
    (r"\\(?:var)?epsilon|[εɛ]", "E"),
    (r"\\varphi|[φΦ]", "Phi"),
    (r"[−–‐‑]", "-"),
    (r"\\pm|±|\+/-", "+-"),
    (r"\*\*", "^"),
    (r"M_?\{?(?:sun|sol(?:ar)?|\\odot|[⊙☉]|o\b)|solMass", "Msun"),
    (r"([_^])\{ *([^{}]*?) *\}", r"\1\2"),
    (r"\\[dt]?frac *\{((?:[^{}]|\{[^{}]*\})*)\} *\{((?:[^{}]|\{[^{}]*\})*)\}", r" \1/(\2)"),
    (r"[\\{}]|#(?=[A-Za-z])", ""),
    (r"(?<![A-Za-z])v(?=_?(?:e|mu|tau|[μτ])(?![A-Za-z]))", "nu"),
    (r"(?i)(?<![a-z])eflux", "energy flux"),
    (r"(?i)(?<=[a-z]{2})(?=flux)|(?<=flux)(?=[a-z])(?!es)", "_"),
    (r"(?:(?<=[Ee]rr)|(?<=[Ee]rror))(?=Minus|Plus|Down|Up|Low|High)", "_"),
    (r"_+", "_"),
    (r" +", " "),
]
_GREEK = {"μ": "mu", "τ": "tau", "γ": "gamma", "σ": "sigma", "Δ": "delta", "Ω": "Omega", "é": "e"}
_GREEK |= {"É": "E"}

_ARBITRARY = re.compile(
    r"a\.? ?u\.?|arb(itrary|\.)?[ _]?(u\.?|units?)?|norm(\.|ali[sz]ed)?|rel(\.|ative)?( units)?"
    r"|dimensionless|unitless|none|-+",
    re.I,
)
_COUNTED = (
    r"ph|photons?|particles?|neutrinos?|nu|counts?|cts?|events?|decays?|annihilations?|(?-i:N)"
)
_ALIASES = {"str": "sr", "ster": "sr", "steradian": "sr", "second": "s", "seconds": "s"}
_ALIASES |= {"y": "yr", "yrs": "yr"}
_SECONDS = {"d": 86400, "day": 86400, "days": 86400, "h": 3600, "hr": 3600, "hours": 3600}
_PART = re.compile(
    rf"[ .*_]*(?:(?P<slash>/|per(?![a-z]))|(?:(?P<group>{BRACKETS})|(?P<word>[A-Z]?eV|[a-z]+))"
    r"(?: ?\^ ?\((?P<closed>[+-]?\d(?:\.\d+)?)\)|(?: ?\^ ?)?(?P<power>[+-]?\d(?:\.\d+)?))?(?!\d))",
    re.I,
)

_Factor = tuple[Decimal, units.Dimension, Decimal]


def plain(name: str) -> str:
    """A name in ASCII: Greek letters spelled out, powers after ^ and subscripts after _."""
    raised = "[⁰¹²³⁴-⁹⁺⁻]+"
    text = re.sub(f"{raised}(?:[·˙.]{raised})?", lambda m: "^" + re.sub("[·˙]", ".", m[0]), name)
    text = unicodedata.normalize("NFKC", text)
    for pattern, spelled in _SPELLINGS:
        text = re.sub(pattern, spelled, text)
    return re.sub("|".join(_GREEK), lambda m: _GREEK[m[0]], text).strip(" _")


@dataclass(frozen=True)
class Unit:
    """A scale times named units, each with its size in eV, cm and s, its dimension and power."""

    text: str
    scale: Decimal = Decimal(1)
    factors: tuple[_Factor, ...] = ()

    @property
    def size(self) -> float:
        return float(prod((size**power for size, _, power in self.factors), start=self.scale))

    @property
    def dimension(self) -> tuple[float, ...]:
        """The powers of energy, length, time and solid angle."""
        return tuple(float(sum(of[i] * power for _, of, power in self.factors)) for i in range(4))

    def with_signs(self, energy_sign: int) -> "Unit":
        """For a unit written without its signs: all but the energy divides."""
        signed = [(s, of, abs(p) * (energy_sign if of[0] else -1)) for s, of, p in self.factors]
        return replace(self, factors=tuple(signed))


def scale_of(text: str) -> Decimal:
    """The number that `SCALE` matched."""
    mantissa, ten, exponent = re.sub(r"[ ()*x]", "", text).rpartition("10^")
    return Decimal(mantissa or 1) * 10 ** Decimal(exponent) if ten else Decimal(text)


def unit_of(text: str) -> Unit | None:
    """The unit that all of a plain text spells, such as "1e-8 GeV/(cm2 s sr)", if it does."""
    text = text.strip()
    if re.fullmatch(BRACKETS, text):
        return unit_of(text[1:-1])
    if _ARBITRARY.fullmatch(text):
        return Unit("")
    scale = re.match(rf"(?:[*x] ?)?({SCALE})(?![\d^])", text)
    factors = _factors(re.sub(r"(?<=eV)/c\^?2?$", "", text[scale.end() if scale else 0 :]))
    if not text or factors is None or (scale and not scale_of(scale[1])):
        return None
    return Unit(text, scale_of(scale[1]) if scale else Decimal(1), tuple(factors))


def _factors(text: str) -> list[_Factor] | None:
    """All that follows a slash divides, so a negative power there has two readings."""
    factors: list[_Factor] = []
    sign, position, text = 1, 0, text.rstrip(" .")
    while position < len(text):
        if (part := _PART.match(text, position)) is None:
            return None
        position = part.end()
        if part["slash"]:
            sign = -1
            continue
        power = Decimal(part["closed"] or part["power"] or 1)
        inner = _named(part["word"]) if part["word"] else _factors(part["group"][1:-1])
        if inner is None or (sign < 0 and any(power * own < 0 for *_, own in inner)):
            return None
        factors += [(size, of, sign * power * own) for size, of, own in inner]
    return factors


def _named(word: str) -> list[_Factor] | None:
    if re.fullmatch(_COUNTED, word, re.I):
        return []
    if word in _SECONDS:
        return [(Decimal(_SECONDS[word]), units.TIME.dimension, Decimal(1))]
    try:
        return [(*units.parse_unit(_ALIASES.get(word.lower(), word)), Decimal(1))]
    except InputError:
        return None
