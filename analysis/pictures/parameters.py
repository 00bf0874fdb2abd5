"""A model in a line of words, for the top of a plot."""

from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from nucascade.analysis.pictures import names
from nucascade.physics.constants import ERG_EV, GEV, MPC_CM, REDSHIFT_LIMIT, YEAR_S
from nucascade.physics.description import Configuration, model_of, universe_of
from nucascade.physics.sources.halo import WHOLE_SKY_DEG, Halo
from nucascade.physics.sources.models.base import SourceModel, Symbol
from nucascade.physics.sources.models.top_down import DecayModel, TopDownModel

_Phrase = Symbol | Callable[[Any], str]

_MASS = Symbol("m =", "GeV", GEV)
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


def model_text(configuration: Configuration, skip: Collection[str] = ()) -> str:
    """The source and what was simulated, without the keys in `skip`."""
    return _sentence([text for key, text in _phrases(configuration).items() if key not in skip])


def decay_text(mass_eV: float, ratios: Mapping[str, float]) -> str:
    return _joined([_channel(ratios), _written(_MASS, mass_eV)])


def making_of(model: SourceModel) -> str:
    """The decay or the evaporation that makes its primaries, if it has one."""
    if isinstance(model, DecayModel):
        bare = (
            f"{model.initial_state} → {_PAIRS['nunu']}"
            if model.is_bare_line
            else "a tabulated decay"
        )
        decay = _channel(model.ratios, model.initial_state) if model.ratios else bare
        return f"{decay}, {_written(_MASS, model.mass)}"
    return model.caption if isinstance(model, TopDownModel) else ""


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
    model, universe = model_of(configuration["source"]), universe_of(configuration)
    found = {"model": model.caption}
    for keyed, phrases in ((model, _SOURCE | dict(model.symbols)), (universe, _PHYSICS)):
        for key, phrase in phrases.items():
            if (value := getattr(keyed, key, None)) is not None:
                found[key] = (
                    _written(phrase, value) if isinstance(phrase, Symbol) else phrase(value)
                )
    if model.milky_way:
        found["halo"] = _halo(model.milky_way)
        found["galaxy"] = "no Galactic field or light" * (
            universe.propagates_photons and not universe.galaxy
        )
    if isinstance(model, DecayModel):
        del found["energy_min"]
        bare = f"{model.initial_state} → {_PAIRS['nunu']} as a bare line" * model.is_bare_line
        found["channel"] = _channel(model.ratios, model.initial_state) if model.ratios else bare
    return {key: found[key] for key in (*_ORDER, *found) if found.get(key)}


def _halo(halo: Halo) -> str:
    low, high = halo.declination_deg
    band = f" at δ = {low:g}° to {high:g}°" if (low, high) != WHOLE_SKY_DEG else ""
    band = f" over {halo.region}" if halo.region else band
    return f"{halo.profile.upper() if halo.profile == 'nfw' else halo.profile.title()} halo{band}"


def _number(value: float) -> str:
    """With the digits that were typed, up to three."""
    digits = len(f"{value:.2e}".partition("e")[0].lstrip("-").replace(".", "").rstrip("0"))
    return names.number_text(value, max(digits, 1)).removeprefix("1×").replace("-", "−")


def _spell(value: object) -> str:
    if isinstance(value, list | tuple):
        return " ".join(map(_spell, value)) or "none"
    return _number(value) if isinstance(value, float) else str(value).lower()


def _written(symbol: Symbol, value: float) -> str:
    number = _number(value / symbol.unit_size)
    return "" if value == symbol.unless else f"{symbol.text} {number} {symbol.unit}".strip()


def _channel(ratios: Mapping[str, float], initial_state: str = "X") -> str:
    shares = {name: f"{100 * ratio:.3g}% " * (len(ratios) > 1) for name, ratio in ratios.items()}
    return f"{initial_state} → " + " + ".join(
        share + _PAIRS.get(name, name) for name, share in shares.items()
    )


def _channels(channels: Sequence[str]) -> str:
    if not channels:
        return "no ν interactions"
    listed = " + ".join(map(names.text, channels)) if len(channels) < 4 else "some ν channels"
    return "" if list(channels) == ["all"] else f"{listed} only"


_SOURCE: dict[str, _Phrase] = {
    "particle": lambda name: f"{name}s" * (name != "neutrino"),
    "file": lambda path: f"spectrum from {PurePath(path).name}",
    "mass": _MASS,
    "width": Symbol("σ ="),
    "lifetime": Symbol("τ =", "s"),
    "dark_matter_fraction": Symbol("f =", unless=1),
    "index": Symbol("index"),
    "cutoff": Symbol("cut-off at", "eV"),
    "energy": Symbol("line at", "eV"),
    "energy_min": Symbol("E ≥", "eV"),
    "energy_max": Symbol("E ≤", "eV"),
    "luminosity": Symbol("L =", "erg/s", ERG_EV),
    "emissivity": Symbol("ε =", "erg/Mpc³/yr", ERG_EV / MPC_CM**3 / YEAR_S),
    "p": Symbol("p ="),
    "evolution": lambda name: f"{name} evolution" * (name != "power-law"),
    "evolution_index": Symbol("evolution index"),
    "redshift_break": Symbol("flat above z ="),
    "showers": lambda on: "with showers" * on,
    "halo": lambda on: "halo" * on,
    "redshift": Symbol("z ="),
    "distance": Symbol("at", "Mpc", MPC_CM),
    "redshift_max": Symbol("z ≤", unless=REDSHIFT_LIMIT),
}
_ORDER = ("model", "particle", "channel", *_SOURCE)
_PHYSICS: dict[str, _Phrase] = {
    "channels": _channels,
    "secondaries": lambda on: "" if on else "no secondaries",
    "lightest_mass": Symbol("lightest ν", "eV", unless=0),
    "ordering": lambda name: f"{name} ordering" * (name != "normal"),
    "nature": lambda name: "Dirac ν" * (name == "dirac"),
    "overdensity": Symbol("relic overdensity", unless=1),
    "overdensity_index": Symbol("overdensity index", unless=0),
    "magnetic_field": Symbol("B =", "G", unless=0),
    "galactic_field": Symbol("disc's field", "μG", 1e-6, unless=6e-6),
    "halo_field": Symbol("halo's field", "μG", 1e-6, unless=1e-7),
}
