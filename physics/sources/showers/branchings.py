"""The branchings of the unbroken Standard Model, at the rates (α/π) P(z) dz dln q.

A state stands for its CP conjugate too, since particles and antiparticles are counted together.
The neutral boson is a density matrix in (W3, B), with "W3B" for the interference of the two:
without it, neutrinos would radiate photons.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.sources.showers.grid import WEAK_SCALE_GEV


class Matter(NamedTuple):
    isospin: float
    hypercharge: float
    colours: int
    partner: str | None = None


def _doublet(up: str, down: str, charge: float, colours: int) -> dict[str, Matter]:
    """Its left-handed states, and the right-handed ones of those that are charged."""
    states = {
        f"{up}_L": Matter(0.5, charge - 0.5, colours, f"{down}_L"),
        f"{down}_L": Matter(-0.5, charge - 0.5, colours, f"{up}_L"),
    }
    charges = {f"{up}_R": charge, f"{down}_R": charge - 1}
    return states | {name: Matter(0, each, colours) for name, each in charges.items() if each}


FERMIONS = {
    name: matter
    for doublet in (
        *(_doublet(f"nu{lepton}", lepton, 0, 1) for lepton in ("e", "mu", "tau")),
        *(_doublet(up, down, 2 / 3, 3) for up, down in ("ud", "cs", "tb")),
    )
    for name, matter in doublet.items()
}
SCALARS = {"H+": Matter(0.5, 0.5, 1, "H0"), "H0": Matter(-0.5, 0.5, 1, "H+")}
# The W⁺ has either helicity. "h-Z" is half the difference of h and the longitudinal Z, which
# lasts only until H0 first branches.
STATES = (*FERMIONS, *SCALARS, "g", "W_L", "W_R", "W3", "B", "W3B", "h-Z")
# These carry no energy, and die at the mean rate of two states that do.
INTERFERENCES = {"W3B": ("W3", "B"), "h-Z": ("H0", "H0")}

# P(z), given z and 1 − z apart so that neither is lost to rounding.
KERNELS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "1/(1-z)": lambda z, rest: 1 / rest,
    "z/(1-z)": lambda z, rest: z / rest,
    "z²/(1-z)": lambda z, rest: z**2 / rest,
    "z³/(1-z)": lambda z, rest: z**3 / rest,
    "z²": lambda z, rest: z**2,
    "z(1-z)": lambda z, rest: z * rest,
    "1-z": lambda z, rest: rest,
    "1": lambda z, rest: np.ones_like(z),
}

_Z_MASS_GEV, _TOP_MASS_GEV = 91.19, 173.0


def alpha_1(scale_GeV: Floats) -> Floats:
    return np.asarray(1 / (98.4 - 41 / 6 * _log(scale_GeV, _Z_MASS_GEV)))


def alpha_2(scale_GeV: Floats) -> Floats:
    return np.asarray(1 / (29.57 + 19 / 6 * _log(scale_GeV, _Z_MASS_GEV)))


def alpha_3(scale_GeV: Floats) -> Floats:
    with_top = _log(scale_GeV, _TOP_MASS_GEV) - _log(np.array(_TOP_MASS_GEV), 0)
    return np.asarray(1 / (1 / 0.118 + 23 / 3 * _log(scale_GeV, 3.0) - 2 / 3 * with_top))


def alpha_top(scale_GeV: Floats) -> Floats:
    return np.asarray(0.070 * np.minimum(alpha_3(scale_GeV) / 0.108, 1) ** (8 / 7))


def alpha_mixed(scale_GeV: Floats) -> Floats:
    return np.asarray(np.sqrt(alpha_1(scale_GeV) * alpha_2(scale_GeV)))


def _log(scale_GeV: Floats, frozen_below_GeV: float) -> Floats:
    return np.asarray(np.log(np.maximum(scale_GeV, frozen_below_GeV) / _Z_MASS_GEV) / (2 * np.pi))


Coupling = Callable[[Floats], Floats]


class Branching(NamedTuple):
    parent: str
    first: str  # takes the share z
    second: str
    kernel: str
    coupling: Coupling
    factor: float


def has_pole(kernel: str) -> bool:
    return kernel.endswith("/(1-z)")


def softest_GeV(coupling: Coupling) -> float:
    """The least (1 − z) q of a boson from a kernel with a pole. Softer gluons are PYTHIA's."""
    return 6.0 if coupling is alpha_3 else WEAK_SCALE_GEV


def branchings() -> Iterator[Branching]:
    for name, matter in FERMIONS.items():
        yield from _of_matter(name, matter, ("1/(1-z)", "z²/(1-z)"), "z²")
    for name, matter in SCALARS.items():
        yield from _of_matter(name, matter, ("z/(1-z)", "z/(1-z)"), "z(1-z)")
    yield from _among_gauge_bosons()
    yield from _of_the_top_yukawa()


def _of_matter(
    name: str, matter: Matter, radiating: tuple[str, str], pairing: str
) -> Iterator[Branching]:
    """Radiating a boson of its own helicity and of the opposite, and being made in pairs."""
    isospin, hypercharge, colours, partner = matter
    neutral = {
        "W3": (alpha_2, isospin**2),
        "B": (alpha_1, hypercharge**2),
        "W3B": (alpha_mixed, isospin * hypercharge),
    }
    for boson, (coupling, factor) in neutral.items():
        yield Branching(boson, name, name, pairing, coupling, colours * factor)
        terms = 2 if boson == "W3B" else 1
        for kernel in radiating:
            yield Branching(name, name, boson, kernel, coupling, terms * factor)
    if colours == 3:
        yield Branching("g", name, name, pairing, alpha_3, 1 / 2)
        for kernel in radiating:
            yield Branching(name, name, "g", kernel, alpha_3, 4 / 3)
    if partner:
        # The lower member radiates a W⁻, whose conjugate has the other helicity.
        bosons = ("W_L", "W_R") if isospin > 0 else ("W_R", "W_L")
        yield Branching(bosons[0], name, partner, pairing, alpha_2, colours / 2)
        for boson, kernel in zip(bosons, radiating, strict=True):
            yield Branching(name, partner, boson, kernel, alpha_2, 1 / 2)


def _among_gauge_bosons() -> Iterator[Branching]:
    """The first keeps the helicity, and the second has the same or the opposite."""
    for kernel, same in (("1/(1-z)", True), ("z³/(1-z)", False)):
        yield Branching("g", "g", "g", kernel, alpha_3, 3)
        for w, other in (("W_L", "W_R"), ("W_R", "W_L")):
            yield Branching(w, w, "W3", kernel, alpha_2, 1)
            yield Branching(w, "W3", w if same else other, kernel, alpha_2, 1)
            yield Branching("W3", w, other if same else w, kernel, alpha_2, 1)


def _of_the_top_yukawa() -> Iterator[Branching]:
    for quark, scalar in (("t_L", "H0"), ("b_L", "H+")):
        yield Branching("t_R", quark, scalar, "1-z", alpha_top, 1 / 2)
        yield Branching(quark, "t_R", scalar, "1-z", alpha_top, 1 / 2)
        yield Branching(scalar, "t_R", quark, "1", alpha_top, 3 / 2)
