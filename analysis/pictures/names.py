"""Names of particles, channels and groups as physicists write them.

Each name is kept once, in TeX. A `_label` is for matplotlib; a `_text` is plain Unicode.
"""

import math
import re
import unicodedata
from functools import cache

from particle import InvalidParticle, Particle, ParticleNotFound

from nucascade.analysis.core.output.display import last_place, mantissas

_SPECIES = {
    "nu": r"all $\nu$",
    "nu_e": r"$\nu_e$",
    "nu_mu": r"$\nu_\mu$",
    "nu_tau": r"$\nu_\tau$",
    "nu_e_bar": r"$\bar{\nu}_e$",
    "nu_mu_bar": r"$\bar{\nu}_\mu$",
    "nu_tau_bar": r"$\bar{\nu}_\tau$",
    "photon": r"$\gamma$",
    "electron": r"$e^{\pm}$",
    "electron_bar": r"$e^{+}$",
    "proton": r"$p$",
    "proton_bar": r"$\bar{p}$",
    "neutron": r"$n$",
    "neutron_bar": r"$\bar{n}$",
    "nucleon": "nucleons",
    "below_1_MeV": "below 1 MeV",
}
_ORIGINS = {
    "primary": "primary",
    "neutrino_interaction": r"$\nu$ interaction",
    "neutron_decay": "neutron decay",
    "hadronisation": "hadronisation",
    "lepton_decay": r"$\mu$, $\tau$ decay",
    "boson_decay": r"$W$, $Z$, $t$ decay",
    "direct": "direct",
    "own_cascade": "flies or cascades",
    "photopion": "photopion",
    "pair_loss": "pair loss",
    "em_cascade": "e.m. cascade",
    "nunu": r"$\nu\nu$",
    "nunubar": r"$\nu\bar{\nu}$",
    "nugamma": r"$\nu\gamma$",
}
_LEPTONS = {"e": "e", "mu": r"\mu", "tau": r"\tau"}
_ANNIHILATIONS = {
    "elastic": r"\nu\bar{\nu}",
    "nunubar": r"\nu'\bar{\nu}'",
    **{2 * quark: rf"{quark}\bar{{{quark}}}" for quark in "duscbt"},
    **{2 * name: rf"{tex}^{{+}}{tex}^{{-}}" for name, tex in _LEPTONS.items()},
    "emu": r"e\mu",
    "etau": r"e\tau",
    "mutau": r"\mu\tau",
    "WW": "W^{+}W^{-}",
    "ZZ": "ZZ",
}
_CHANNELS = {
    "nunu_elastic": r"$\nu\nu \to \nu\nu$",
    **{f"nunubar_{name}": rf"$\nu\bar{{\nu}} \to {tex}$" for name, tex in _ANNIHILATIONS.items()},
    **{f"nugamma_{name}W": rf"$\nu\gamma \to {{{tex}}}W$" for name, tex in _LEPTONS.items()},
    "z-resonance": "$Z$ resonance",
    "all": "all channels",
}
_NAMES = _SPECIES | _ORIGINS | _CHANNELS
CHANNEL_ORDER = tuple(_CHANNELS)

_SYMBOLS = {"to": "→", "pm": "±", "prime": "′"}
_SUPERSCRIPTS = str.maketrans("0123456789+-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻")
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_OVERBAR = "\N{COMBINING MACRON}"


def label(name: str, *, split_antiparticles: bool = False) -> str:
    """A species, origin, channel or group of channels, for a plot. Other names stay text."""
    if split_antiparticles and name == "electron":
        return "$e^{-}$"
    return _NAMES.get(name) or literal(name)


def group_label(name: str) -> str:
    """A group of a query for a plot, whether it is one name, a chain or several crossed."""
    return " / ".join(map(_key_label, name.split(" / ")))


def _key_label(key: str) -> str:
    if all(step in _NAMES for step in key.split(" > ")):
        return ", then ".join(_NAMES[step] for step in key.split(" > "))
    if re.fullmatch(r"([\d.]+ < )?z (<=|>) [\d.]+", key):
        return "${}$".format(key.replace("<=", r"\leq"))
    words, space, last = key.rpartition(" ")
    if words in ("", "through", "not through") and last in (codes := _codes_by_name()):
        return f"{words}{space}{particle_label(codes[last])}"
    return literal(key)


@cache
def _codes_by_name() -> dict[str, int]:
    # Codes from 1e9 up are nuclei, which have a second p and n among them.
    return {each.name: int(each.pdgid) for each in Particle.all() if abs(each.pdgid) < 1e9}


def text(name: str) -> str:
    """A species, origin, channel or group of channels in plain Unicode."""
    return _unicode(_NAMES[name]) if name in _NAMES else name


@cache
def particle_label(pdg: int) -> str:
    """A particle's name for a plot; its PDG code if it has none."""
    try:
        tex = Particle.from_pdgid(pdg).latex_name
    except (ParticleNotFound, InvalidParticle):
        return f"PDG {pdg}"
    return "${}$".format("Z" if pdg == 23 else tex.replace(r"\overline", r"\bar"))


@cache
def particle_text(pdg: int) -> str:
    """A particle's name in plain Unicode; its PDG code if it has none."""
    return _unicode(particle_label(pdg))


def number_label(value: float, digits: int = 2) -> str:
    """A number for a plot, as a power of ten where that is shorter."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    power = int(exponent)
    if -2 <= power <= 3:
        return f"{float(mantissa) * 10.0**power:.{max(digits - 1 - power, 0)}f}"
    return rf"${mantissa}{{\times}}10^{{{power}}}$"


def number_text(value: float, digits: int = 2) -> str:
    """A number in plain Unicode, as a power of ten where that is shorter."""
    mantissa, _, power = number_label(value, digits).partition(r"{\times}10^{")
    return mantissa[1:] + _times_ten_to(int(power[:-2])) if power else mantissa


def percent_text(share: float, error: float = 0.0) -> str:
    """A share in per cent, with enough digits to tell it from none and from all.

    It has fewer if its `error` does not support them.
    """
    percent = 100 * share
    needed = 4 if 99 < percent < 99.995 else 2
    if (digits := supported_digits(percent, 100 * error, most=needed)) < needed:
        small = 1e-4 <= abs(percent) < 1e-2
        return f"{percent:.1g}%" if small else f"{number_text(percent, digits)}%"
    if 99 < percent < 99.995:
        return f"{percent:.2f}%"
    if 1e-4 <= abs(percent) < 1e-2:
        return f"{percent:#.2g}%"
    return f"{percent:.0f}%" if abs(percent) >= 9.95 else f"{number_text(percent)}%"


def with_error(value: float, error: float | None) -> str:
    """A value and its error, to the last digit that the error supports."""
    centre, spread, power = mantissas(value, error)
    if not spread:
        return f"{number_text(value, 3)} ± 0"
    return f"({centre} ± {spread}){_times_ten_to(power)}" if power else f"{centre} ± {spread}"


def rounded(value: float, error: float, *, most: int = 3) -> str:
    """A value alone, with the digits that its error supports: at least one, and at `most` these."""
    return number_text(value, supported_digits(value, error, most=most))


def supported_digits(value: float, error: float, *, most: int) -> int:
    if not value or (place := last_place(value, error)) is None:
        return most
    return min(max(math.floor(math.log10(abs(value))) - place + 1, 1), most)


def _times_ten_to(power: int) -> str:
    return f"×10{str(power).translate(_SUPERSCRIPTS)}"


def literal(words: str) -> str:
    """Make a user's text safe for a label: it is drawn as it stands, never as TeX."""
    drawable = _drawable_characters()
    spelt = "".join(
        c if c.isprintable() and ord(c) in drawable else c.encode("unicode_escape").decode()
        for c in words
    ).replace("$", r"\$")
    # A legend leaves out any label that starts with an underscore.
    return f"\N{HAIR SPACE}{spelt}" if spelt.startswith("_") else spelt


@cache
def _drawable_characters() -> frozenset[int]:
    from matplotlib import font_manager

    return frozenset(font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap())


def _unicode(tex: str) -> str:
    plain = re.sub(r"\\(?:mathrm|left|right)", "", tex.replace("$", ""))
    plain = plain.replace("\\prime ", "\\prime")
    plain = re.sub(r"\\(?!bar|tilde)([A-Za-z]+)", lambda match: _symbol(match[1]), plain)
    plain = re.sub(r"\\bar\{(.*?)\}", rf"\1{_OVERBAR}", plain)
    plain = re.sub(r"\\tilde\{(.*?)\}", "\\1\N{COMBINING TILDE}", plain)
    plain = re.sub(r"\^(\{.*?\}|.)", lambda match: match[1].translate(_SUPERSCRIPTS), plain)
    plain = re.sub(r"_(\{.*?\}|.)", lambda match: match[1].translate(_SUBSCRIPTS), plain)
    return re.sub(r"[{}]", "", plain).replace("'", "′")


def _symbol(command: str) -> str:
    if command in _SYMBOLS:
        return _SYMBOLS[command]
    case = "CAPITAL" if command[0].isupper() else "SMALL"
    try:
        return unicodedata.lookup(f"GREEK {case} LETTER {command.upper().replace('MBDA', 'MDA')}")
    except KeyError:
        return command
