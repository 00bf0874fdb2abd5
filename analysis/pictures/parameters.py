"""A model in a line of words, for the top of a plot."""

from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from nucascade.analysis.pictures import names
from nucascade.physics.constants import ERG_EV, GEV, GRAM_EV, MPC_CM, REDSHIFT_LIMIT, YEAR_S

Configuration = Mapping[str, Any]
_Phrase = Callable[[Any], str]

_BAR = "\N{COMBINING MACRON}"
_FLAVOURS = {"e": "e", "mu": "μ", "tau": "τ"}
_PAIRS = {
    **{f"nu{name}": f"ν{letter}ν{_BAR}{letter}" for name, letter in _FLAVOURS.items()},
    **{2 * name: f"{letter}⁺{letter}⁻" for name, letter in _FLAVOURS.items()},
    **{2 * quark: f"{2 * quark}{_BAR}" for quark in "udscbt"},
    "nunu": f"νν{_BAR}",
    "gammagamma": "γγ",
    "WW": "W⁺W⁻",
}
_MODELS = {"point": "point source", "function": "source from a function"}


def model_text(configuration: Configuration, skip: Collection[str] = ()) -> str:
    """The source and what was simulated, without the keys in `skip`."""
    return _sentence([text for key, text in _phrases(configuration).items() if key not in skip])


def models_text(configurations: Sequence[Configuration], labels: Sequence[str]) -> list[str]:
    """What several runs share, and then for each what sets it apart."""
    each = [_phrases(configuration) for configuration in configurations]
    for section in ("physics", "cosmology", "source"):
        keys = [configuration.get(section, {}) for configuration in configurations]
        unnamed = {key for own in keys for key in own if not any(key in said for said in each)}
        for key in sorted(unnamed):
            if all(key in own for own in keys) and any(own[key] != keys[0][key] for own in keys):
                for own, said in zip(keys, each, strict=True):
                    said[key] = f"{key} = {_spell(own[key])}"
    shared = [text for text in each[0].values() if all(text in said.values() for said in each)]
    apart = [[text for text in said.values() if text not in shared] for said in each]
    lines = [f"{name}: {_joined(own)}" for name, own in zip(labels, apart, strict=True) if own]
    return [_sentence(shared), *lines]


def _sentence(phrases: list[str]) -> str:
    text = _joined(phrases)
    return text[:1].upper() + text[1:] if text[:2].isalpha() and text[:2].isascii() else text


def _joined(phrases: list[str]) -> str:
    # A line breaks only between two phrases.
    return ", ".join(phrase.replace(" ", "\N{NO-BREAK SPACE}") for phrase in phrases)


def _phrases(configuration: Configuration) -> dict[str, str]:
    """By key. A key that is absent, off or without effect has none."""
    source, physics = configuration.get("source", {}), configuration.get("physics", {})
    words = _SOURCE | _OF_MODEL.get(source.get("model", ""), {})
    found = {
        key: phrase(section[key])
        for section, phrases in ((source, words), (physics, _PHYSICS))
        for key, phrase in phrases.items()
        if section.get(key) is not None
    }
    if found.get("halo"):
        found["halo"] = _halo(source)
    if source.get("model") in ("decaying-relic", "cosmic-strings"):
        found.pop("energy_min", None)
        if not source.get("channel") and not source.get("file"):
            found["channel"] = f"X → {_PAIRS['nunu']} as a bare line"
    order = [*_SOURCE, *_PHYSICS]
    return {key: found[key] for key in order if found.get(key)}


def _halo(source: Configuration) -> str:
    profile = str(source.get("halo_profile") or "nfw")
    low, high = source.get("declination") or (-90, 90)
    band = f" at δ = {low:g}° to {high:g}°" if (low, high) != (-90, 90) else ""
    return f"{profile.upper() if profile == 'nfw' else profile.title()} halo{band}"


def _number(value: float) -> str:
    """With the digits that were typed, up to three."""
    digits = len(f"{value:.2e}".partition("e")[0].lstrip("-").replace(".", "").rstrip("0"))
    return names.number_text(value, max(digits, 1)).removeprefix("1×").replace("-", "−")


def _spell(value: object) -> str:
    if isinstance(value, list | tuple):
        return " ".join(map(_spell, value)) or "none"
    return _number(value) if isinstance(value, float) else str(value).lower()


def _given(symbol: str, unit: str = "", size: float = 1, *, unless: float | None = None) -> _Phrase:
    def phrase(stored: float | str) -> str:
        # A value that needs a unit is stored with it, in eV, cm and s.
        value = float(stored.partition(" ")[0]) if isinstance(stored, str) else stored
        return "" if value == unless else f"{symbol} {_number(value / size)} {unit}".strip()

    return phrase


def _channel(channel: str | Mapping[str, float]) -> str:
    ratios = {channel: 1.0} if isinstance(channel, str) else channel
    shares = {name: f"{100 * ratio:.3g}% " * (len(ratios) > 1) for name, ratio in ratios.items()}
    return "X → " + " + ".join(share + _PAIRS.get(name, name) for name, share in shares.items())


def _channels(channels: Sequence[str]) -> str:
    if not channels:
        return "no ν interactions"
    listed = " + ".join(map(names.text, channels)) if len(channels) < 4 else "some ν channels"
    return "" if list(channels) == ["all"] else f"{listed} only"


_SOURCE: dict[str, _Phrase] = {
    "model": lambda name: _MODELS.get(name) or name.replace("-", " "),
    "particle": lambda name: f"{name}s" * (name != "neutrino"),
    "channel": _channel,
    "file": lambda path: f"spectrum from {PurePath(path).name}",
    "mass": _given("m =", "GeV", GEV),
    "width": _given("σ ="),
    "lifetime": _given("τ =", "s"),
    "dark_matter_fraction": _given("f =", unless=1),
    "index": _given("index"),
    "energy": _given("line at", "eV"),
    "energy_min": _given("E ≥", "eV"),
    "energy_max": _given("E ≤", "eV"),
    "luminosity": _given("L =", "erg/s", ERG_EV),
    "emissivity": _given("ε =", "erg/Mpc³/yr", ERG_EV / MPC_CM**3 / YEAR_S),
    "p": _given("p ="),
    "evolution": lambda name: f"{name} evolution" * (name != "power-law"),
    "evolution_index": _given("evolution index"),
    "showers": lambda on: "with showers" * on,
    "halo": lambda on: "halo" * on,
    "redshift": _given("z ="),
    "distance": _given("at", "Mpc", MPC_CM),
    "redshift_max": _given("z ≤", unless=REDSHIFT_LIMIT),
}
_OF_MODEL: dict[str, dict[str, _Phrase]] = {
    "cosmic-strings": {"emissivity": _given("ε =", "eV/cm³/s")},
    "primordial-black-holes": {
        "mass": _given("M =", "g", GRAM_EV),
        "dark_matter_fraction": _given("f ="),
    },
}
_PHYSICS: dict[str, _Phrase] = {
    "channels": _channels,
    "secondaries": lambda on: "" if on else "no secondaries",
    "lightest_mass": _given("lightest ν", "eV", unless=0),
    "ordering": lambda name: f"{name} ordering" * (name != "normal"),
    "nature": lambda name: "Dirac ν" * (name == "dirac"),
    "overdensity": _given("relic overdensity", unless=1),
    "overdensity_index": _given("overdensity index", unless=0),
    "magnetic_field": _given("B =", "G", unless=0),
}
