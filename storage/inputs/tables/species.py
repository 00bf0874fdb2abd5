"""The particles that the name of a column speaks of."""

import re

NEUTRINOS = frozenset({12, 14, 16})
NUCLEONS = frozenset({2212, 2112})
NAMES = {12: "nu_e", 14: "nu_mu", 16: "nu_tau", -12: "nu_e_bar", -14: "nu_mu_bar"}
NAMES |= {-16: "nu_tau_bar", 22: "photon", 11: "electron", -11: "positron", 2212: "proton"}
NAMES |= {-2212: "antiproton", 2112: "neutron", -2112: "antineutron"}

_FLAVOUR = r"(?:(?:neutrino|nu)[-_ ]?)?flav(?:ou?rs?|\.)?(?![a-z])"
_FLAVOUR = rf"(?:{_FLAVOUR}|neutrino (?:species|types?))"
ALL_FLAVOURS = (
    rf"(?:(?:sum(?:med)?|total|combined) (?:over|of|for|across) (?:the |all |three |3 )*{_FLAVOUR}"
    rf"|(?:all(?:[-_ ](?:three|3))?|three|(?<![\d.])3)[-_ ]?{_FLAVOUR}"
    rf"|{_FLAVOUR}[-_ ](?:sum(?:med)?|combined|total)"
    rf"|{_FLAVOUR} ?[:=] ?(?:all|sum(?:med)?|total|3|three)\b"
    r"|(?<![a-z])_?(?:nu_?)?e ?\+ ?_?(?:nu_?)?mu ?\+ ?_?(?:nu_?)?tau(?![a-z]| ?\+))"
)
ONE_FLAVOUR = (
    rf"(?:(?:per|single|one|each|(?<![\d.:])1)[-_ ]?{_FLAVOUR}|{_FLAVOUR}[-_ ]averaged?"
    rf"|averaged? (?:over|of) (?:the |all |three |3 )*{_FLAVOUR}"
    rf"|{_FLAVOUR} ?[:=] ?(?:one|single|1(?![\d:/.,]| ?:))\b)"
)

_ANTI = r"(?:anti[-_ ]*|a(?=nu)|bar[-_ ]?(?=nu))"
# A capital E after a small nu and a space is the energy.
_NEUTRINO = re.compile(
    rf"(?<![a-z]){_ANTI}?(?:(?P<word>electron|muon|tau|mu|e)[-_ ]*{_ANTI}?neutrinos?"
    r"|(?:neutrinos?|nu)(?:[-_ ]?bar)?"
    r"(?:(?!(?-i:(?<=[a-z]) E))[-_ ]?(?P<letter>electron|muon|tau|mu|el?(?![\d^])|ta?|m))?)"
    r"(?:[-_ ]?bar|(?<=[eu])b|~)?(?![a-z])",
    re.I,
)
_OTHERS = {
    r"e\^?\+ ?e\^?-|e\^?\+ ?\+ ?e\^?-|e\^?\+-": {11, -11},
    r"positrons?|e\^?\+": {-11},
    r"electrons?|e\^?-(?![\d(a-z])": {11},
    r"anti[-_ ]?(?:protons?|p)|p_?bar": {-2212},
    r"anti[-_ ]?neutrons?": {-2112},
    r"protons?|p": {2212},
    r"neutrons?": {2112},
    r"nucleons?|cosmic[-_ ]?rays?|all[-_ ]particles?|(?:uhe)?crs?": set(NUCLEONS),
    r"photons?|gammas?(?:[-_ ]?rays?)?|igrb|egb": {22},
}
_JOIN = r"\+|&|(?<![a-z])(?:and|plus)(?![a-z])"


def take_species(text: str) -> tuple[str, frozenset[int] | None]:
    """The rest of a plain name, and the PDG codes that it adds up: None if they make no sum.

    Whether "nu_mu" includes its antiparticle depends on the other columns, so it gives 14 alone.
    """
    flavoured: list[set[int]] = []
    signs: list[int] = []
    for found in _NEUTRINO.finditer(text):
        sign = -1 if re.search(r"^a|anti|bar|b$|~", found[0], re.I) else 1
        if letter := (found["word"] or found["letter"] or "")[:1].lower():
            flavoured.append({sign * {"e": 12, "m": 14, "t": 16}[letter]})
        else:
            signs.append(sign)
    rest = _NEUTRINO.sub(" ", text)
    if re.search(r"(?<![a-z])nu_?[xs\d](?![a-z])", text, re.I):  # any other, sterile, a mass state
        return rest, None
    others: list[set[int]] = []
    for pattern, codes in _OTHERS.items():
        rest, count = re.subn(rf"(?<![a-z])(?:{pattern})(?![a-z])", " ", rest, flags=re.I)
        others += [codes] * (count > 0)
    if not (flavoured or signs or others):
        return text, frozenset()
    rest, joins = re.subn(_JOIN, " ", rest, flags=re.I)
    named = set[int]().union(*flavoured, *others)
    if (others and (flavoured or signs)) or joins < len(flavoured + others) - 1:
        return rest, None
    if joins >= len(flavoured + others) + len(signs):  # a sum with something else
        return rest, None
    if joins or not flavoured:  # "muon neutrinos and antineutrinos"
        named |= {sign * abs(code) for sign in signs for code in named or NEUTRINOS}
    elif -1 in signs:
        return rest, None
    return rest, frozenset(named)


def spelled(codes: frozenset[int] | tuple[int, ...]) -> str:
    """A name that gives these codes back."""
    if set(codes) >= NEUTRINOS:
        return "nu"
    if {-code for code in codes} >= NEUTRINOS:
        return "nu_bar"
    return "+".join(name for code, name in NAMES.items() if code in codes)
