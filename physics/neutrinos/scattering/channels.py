"""The interaction channels, and the reactions between mass states that make up each.

To add a channel, write a function that yields its reactions and list it in `_CHANNELS`. A new
formula is a subclass of `Process`, which may stand here too. Transport, the configuration, the
commands and `cross_section` all read this table.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import GEV
from nucascade.physics.names import one_of
from nucascade.physics.neutrinos.scattering.bosons import NeutrinoPhoton, WPair, ZPair
from nucascade.physics.neutrinos.scattering.electroweak import LEPTONS, QUARKS
from nucascade.physics.neutrinos.scattering.fermions import (
    FermionPair,
    LeptonExchange,
    NeutrinoAntineutrino,
    NeutrinoNeutrino,
)
from nucascade.physics.neutrinos.scattering.off_shell import OffShellW
from nucascade.physics.neutrinos.scattering.process import Process

Target = Literal["nu", "nubar", "photon"]

STATES = (1, 2, 3)
SELF_CONJUGATE = (21, 22, 23, 25)

# Below these √s a quark pair is no string that can fragment, so transport leaves it out.
_HADRONIC_THRESHOLD_GEV = {"d": 0.7, "u": 0.7, "s": 1.05, "c": 3.75, "b": 10.6, "t": 347.0}


class Product(NamedTuple):
    """An outgoing particle. A neutrino has `pdg` ±12, for its sign only, and a `mass_state`."""

    pdg: int
    mass_state: int = 0


@dataclass(frozen=True)
class Reaction:
    """A neutrino of mass state `state` on one target, with σ = `factor` · `process.total`.

    An antineutrino's reaction is the charge conjugate. `target_state` is 0 for a photon.
    `products` are in the order of `process.masses_eV`. Transport uses the reaction above
    √s = `opens_at_eV`.
    """

    channel: str
    state: int
    target: Target
    target_state: int
    process: Process
    factor: float
    products: tuple[Product, Product]
    opens_at_eV: float


class _Term(NamedTuple):
    process: Process
    products: tuple[Product, Product]
    factor: float = 1.0
    opens_at_eV: float = 0.0


class _Channel(NamedTuple):
    """`terms(i, j, mix)` is for state i on state j, where mix[flavour name][i] is |U|²."""

    target: Target
    terms: Callable[[int, int, "_Mix"], Iterator[_Term]]
    in_z_resonance: bool = False


_Mix = dict[str, dict[int, float]]


def _nunu_elastic(i: int, j: int, mix: _Mix) -> Iterator[_Term]:
    yield _Term(NeutrinoNeutrino(identical=i == j), (Product(12, i), Product(12, j)))


def _nunubar_elastic(i: int, j: int, mix: _Mix) -> Iterator[_Term]:
    process = NeutrinoAntineutrino(annihilation=i == j, exchange=True)
    yield _Term(process, (Product(12, i), Product(-12, j)))


def _other_neutrino_pair(i: int, j: int, mix: _Mix) -> Iterator[_Term]:
    process = NeutrinoAntineutrino(annihilation=True, exchange=False)
    for k in STATES:
        if i == j != k:
            yield _Term(process, (Product(12, k), Product(-12, k)))


def _quark_pair(name: str, i: int, j: int, mix: _Mix) -> Iterator[_Term]:
    if i == j:
        quark, opens_at_eV = QUARKS[name], _HADRONIC_THRESHOLD_GEV[name] * GEV
        yield _Term(FermionPair(quark), _pair(quark.pdg), opens_at_eV=opens_at_eV)


def _lepton_pair(first: str, second: str, i: int, j: int, mix: _Mix) -> Iterator[_Term]:
    if first == second and i == j:
        lepton = LEPTONS[first]
        yield _Term(FermionPair(lepton, w_exchange=mix[first][i]), _pair(lepton.pdg))
        return
    for alpha, beta in dict.fromkeys([(first, second), (second, first)]):
        lepton, antilepton = LEPTONS[alpha], LEPTONS[beta]
        products = Product(lepton.pdg), Product(-antilepton.pdg)
        yield _Term(LeptonExchange(lepton, antilepton), products, mix[alpha][i] * mix[beta][j])


def _w_pair(i: int, j: int, mix: _Mix) -> Iterator[_Term]:
    # Flavours differ only at √s ≳ mW²/mτ, where the lepton's mass cuts off the forward peak.
    if i == j:
        for alpha, lepton in LEPTONS.items():
            yield _Term(WPair(lepton), _pair(24), mix[alpha][i])


def _z_pair(i: int, j: int, mix: _Mix) -> Iterator[_Term]:
    if i == j:
        yield _Term(ZPair(), (Product(23), Product(23)))


def _w_and_lepton(alpha: str, i: int, j: int, mix: _Mix) -> Iterator[_Term]:
    lepton = LEPTONS[alpha]
    yield _Term(NeutrinoPhoton(lepton), (Product(24), Product(lepton.pdg)), mix[alpha][i])


def _pair(pdg: int) -> tuple[Product, Product]:
    return Product(pdg), Product(-pdg)


_LEPTON_PAIRS = [*zip(LEPTONS, LEPTONS, strict=True), *itertools.combinations(LEPTONS, 2)]
_CHANNELS = {
    "nunu_elastic": _Channel("nu", _nunu_elastic),
    "nunubar_elastic": _Channel("nubar", _nunubar_elastic, in_z_resonance=True),
    "nunubar_nunubar": _Channel("nubar", _other_neutrino_pair, in_z_resonance=True),
    **{
        f"nunubar_{q}{q}": _Channel("nubar", partial(_quark_pair, q), in_z_resonance=True)
        for q in QUARKS
    },
    **{
        f"nunubar_{a}{b}": _Channel("nubar", partial(_lepton_pair, a, b), in_z_resonance=True)
        for a, b in _LEPTON_PAIRS
    },
    "nunubar_WW": _Channel("nubar", _w_pair),
    "nunubar_ZZ": _Channel("nubar", _z_pair),
    **{f"nugamma_{a}W": _Channel("photon", partial(_w_and_lepton, a)) for a in LEPTONS},
}
_GROUP_OF_TARGET = {"nu": "nunu", "nubar": "nunubar", "photon": "nugamma"}

CHANNELS = tuple(_CHANNELS)
GROUPS = ("all", *_GROUP_OF_TARGET.values(), "z-resonance")


def channel_group(name: str) -> str:
    """`nunu`, `nunubar` or `nugamma`."""
    return _GROUP_OF_TARGET[_CHANNELS[name].target]


def reactions(
    names: Iterable[str], overlap: Floats, *, off_shell_w: bool = False
) -> tuple[Reaction, ...]:
    """Every reaction of the named channels and groups, once, in the order of `CHANNELS`.

    Parameters
    ----------
    names
        Channels and groups.
    overlap
        |U|²[flavour, mass state]. The unit matrix gives the flavour basis.
    off_shell_w
        Whether the W of νγ may have any mass.
    """
    chosen = [one_of(name, (*CHANNELS, *GROUPS), "channel") for name in names]
    mix = {
        flavour: dict(zip(STATES, map(float, row), strict=True))
        for flavour, row in zip(LEPTONS, overlap, strict=True)
    }

    def terms(channel: _Channel, i: int, j: int) -> Iterator[_Term]:
        on_shell = channel.terms(i, j, mix)
        return map(_off_shell, on_shell) if off_shell_w else on_shell

    return tuple(
        Reaction(
            channel=name,
            state=i,
            target=channel.target,
            target_state=j,
            process=term.process,
            factor=term.factor,
            products=term.products,
            opens_at_eV=max(term.opens_at_eV, term.process.threshold_eV),
        )
        for name, channel in _CHANNELS.items()
        for i, j in _state_pairs(name, chosen)
        for term in terms(channel, i, j)
        if term.factor > 0
    )


def _off_shell(term: _Term) -> _Term:
    if isinstance(term.process, NeutrinoPhoton):
        return term._replace(process=OffShellW(term.process.lepton))
    return term


def _state_pairs(name: str, chosen: list[str]) -> list[tuple[int, int]]:
    channel = _CHANNELS[name]
    if {name, channel_group(name), "all"}.intersection(chosen):
        return list(itertools.product(STATES, (0,) if channel.target == "photon" else STATES))
    if channel.in_z_resonance and "z-resonance" in chosen:
        return [(i, i) for i in STATES]
    return []
