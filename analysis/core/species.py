"""The species that arrive at Earth, and the names of particles."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import polars as pl

from nucascade.physics.errors import InputError
from nucascade.physics.names import one_of

PDG_OF_SPECIES = {
    "nu_e": 12,
    "nu_mu": 14,
    "nu_tau": 16,
    "photon": 22,
    "electron": 11,
    "proton": 2212,
    "neutron": 2112,
}
SPECIES = tuple(PDG_OF_SPECIES)
NEUTRINOS = ("nu_e", "nu_mu", "nu_tau")
# Names that stand for several species.
FAMILIES = {"nu": NEUTRINOS, "nucleon": ("proton", "neutron")}
# The energy that cascades leave under the response's grid. It is no particle, and has the code 0.
BELOW, BELOW_CODE, BELOW_EV = "below_1_MeV", 0, 1e6

# Each antiparticle follows its particle; the photon is its own.
_SIGNED = {
    name: code
    for species, pdg in PDG_OF_SPECIES.items()
    for name, code in ((species, pdg), (f"{species}_bar", -pdg))
    if name != "photon_bar"
}
SPECIES_DTYPE = pl.Enum([*_SIGNED, BELOW, *FAMILIES, "all"])


def listed(given: object) -> list[Any]:
    """The items of a sequence, or else the one thing given."""
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    return list(given) if several else [given]  # type: ignore[call-overload]


def species_of(pdg: pl.Expr, *, split_antiparticles: bool = False) -> pl.Expr:
    """The species of a PDG code; null for a particle that cannot arrive."""
    names = {
        code: name if split_antiparticles else name.removesuffix("_bar")
        for name, code in _SIGNED.items()
    }
    names[BELOW_CODE] = BELOW
    return pdg.replace_strict(names, default=None, return_dtype=SPECIES_DTYPE)


def family_of(species: pl.Expr, family: str) -> pl.Expr:
    """The species, with the name of this family in place of its members'."""
    members = [name for name in _SIGNED if name.removesuffix("_bar") in FAMILIES[family]]
    return pl.when(species.is_in(members)).then(pl.lit(family, SPECIES_DTYPE)).otherwise(species)


def neutrino_species(*, split_antiparticles: bool = False) -> pl.Series:
    """Every value that `species_of` can give for a neutrino."""
    bars = [f"{name}_bar" for name in NEUTRINOS] if split_antiparticles else []
    return pl.Series("species", [*NEUTRINOS, *bars], dtype=SPECIES_DTYPE).sort()


def species_codes(names: str | Iterable[str], *, split_antiparticles: bool = False) -> list[int]:
    """The PDG codes that species stand for.

    `nu` and `nucleon` always include the antiparticles. `nu_e` includes its antiparticle unless
    they are split; `nu_e_bar` is the antiparticle alone.
    """
    codes: set[int] = set()
    for given in listed(names):
        name = one_of(given, [*FAMILIES, *_SIGNED], "species")
        for member in FAMILIES.get(name, [name]):
            codes.add(_SIGNED[member])
            if name in FAMILIES or not split_antiparticles:
                codes.add(_SIGNED.get(f"{member}_bar", _SIGNED[member]))
    return sorted(codes)


@cache
def particle_name(pdg: int) -> str:
    """The PDG's name in plain text, such as `pi0` or `nu(mu)~`; the code if it has none."""
    from particle import InvalidParticle, Particle, ParticleNotFound

    try:
        return str(Particle.from_pdgid(pdg).name)
    except (InvalidParticle, ParticleNotFound):
        return str(pdg)


@cache
def particle_code(name: str | int) -> int:
    """The PDG code, without its sign, of a code, a species or a name such as `pi0` or `tau`."""
    from particle import Particle, ParticleNotFound

    text = str(name).strip()
    if text.removeprefix("-").isdecimal() and len(text) < 10:
        return abs(int(text))
    if text.lower() in _SIGNED:
        return abs(_SIGNED[text.lower()])
    spelling = {"muon": "mu", "top": "t", "gluon": "g", "z": "Z0", "w": "W"}.get(text.lower(), text)
    for candidate in (spelling, f"{spelling}+"):
        try:
            return abs(int(Particle.from_name(candidate).pdgid))
        except ParticleNotFound:
            continue
    raise InputError(
        f"unknown particle {text!r}: give a PDG code, or a name such as pi0, pi+, K(L)0, tau or Z"
    )
