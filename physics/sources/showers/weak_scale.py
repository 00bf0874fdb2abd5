"""What each particle ends as once the shower has left it, at or below the weak scale."""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np
from scipy.special import betainc

from nucascade.physics.arrays import Floats
from nucascade.physics.neutrinos.scattering.electroweak import (
    LEPTONS,
    QUARKS,
    W_MASS_EV,
    Z_MASS_EV,
)
from nucascade.physics.sources.showers.grid import (
    DEPTH,
    LINE_X,
    STEP,
    X_EDGES,
    Final,
    X,
    energy_GeV,
    level_of,
)
from nucascade.physics.sources.showers.jets import (
    CHARGED_PION,
    LEFT_MUON,
    NEUTRAL_PION,
    PAIRS,
    RIGHT_MUON,
    ROWS,
)
from nucascade.physics.sources.showers.light_decays import decay_pions_and_muons, radiating_lepton

PARTONS = {"d": 1, "u": 2, "s": 3, "c": 4, "b": 5, "g": 21}
NEUTRINOS = {"nue": Final.NU_E, "numu": Final.NU_MU, "nutau": Final.NU_TAU}
SIN2_THETA_W = 0.2312
NUCLEON_MASS_GEV = 0.939
# Here a light parton has just the energy of its constituent mass, and makes one pion.
QCD_SCALE_GEV = 0.34

_QCD_LEVEL = int(level_of(QCD_SCALE_GEV))
# Gluons add α₃/π to the rate into quarks.
_COLOURS = 3 * 1.038
# The width in ln(x/(1 − x)) over which PYTHIA's noise is averaged.
_SMOOTHING = 0.08
_LONGITUDINAL_FROM_TOP, _TOP_ASYMMETRY = 0.7, 0.39
# They are the last rows of any shares.
NUCLEONS = slice(-2, None)


class WeakScale:
    """Shares of every particle. A fermion's helicity is ±1, and its antiparticle has the other."""

    def __init__(self, tallies: Sequence[Floats], *, polarisation: bool) -> None:
        self._polarisation = polarisation
        self._made: dict[tuple[int, int], dict[int, Floats]] = {}
        for pair, tally in zip(PAIRS, tallies, strict=True):
            levels = self._made.setdefault((pair.pdg, pair.helicity), {})
            levels[pair.level] = self._decayed(tally @ _smoothing(), pair.level)
        for light in "dusg":
            self._made[PARTONS[light], 0][_QCD_LEVEL] = self.pion(_QCD_LEVEL)

    def fermion(self, name: str, helicity: int, level: int) -> Floats:
        if name in NEUTRINOS:
            return self.stable(NEUTRINOS[name])
        if name in PARTONS:
            return self.parton(name, level)
        if name == "t":
            return self._tops[helicity]
        if name == "tau":
            return self._made[15, helicity][0]
        tally = np.zeros((ROWS, DEPTH))
        row = Final.ELECTRON if name == "e" else LEFT_MUON if helicity < 0 else RIGHT_MUON
        tally[row], tally[Final.PHOTON] = radiating_lepton(_gamma(name, level))
        return self._decayed(tally, level)

    def parton(self, name: str, level: int) -> Floats:
        """Between the energies that PYTHIA made, and as the lowest of them beneath it."""
        made = self._made[PARTONS[name], 0]
        levels = list(made)
        place = float(np.interp(level, levels, range(len(levels))))
        above, below = levels[int(place)], levels[min(int(place) + 1, len(levels) - 1)]
        level = min(level, levels[-1])
        high, low = (_with_nucleons_above_their_mass(made[at], at, level) for at in (above, below))
        return blend(high, low, place % 1)

    def pion(self, level: int, neutral_part: float = 1 / 3) -> Floats:
        tally = np.zeros((ROWS, DEPTH))
        tally[[CHARGED_PION, NEUTRAL_PION], 0] = 1 - neutral_part, neutral_part
        return self._decayed(tally, level)

    def w(self, helicity: int) -> Floats:
        """A W⁺."""
        level = round(level_of(W_MASS_EV / 2e9))
        doublets = [(f"nu{lepton}", lepton, 1.0) for lepton in LEPTONS]
        doublets += [("u", "d", _COLOURS), ("c", "s", _COLOURS)]
        rates = sum(
            rate * convolve(self._boson_decay(-side * helicity), self.fermion(name, -1, level))
            for *names, rate in doublets
            for name, side in zip(names, (1, -1), strict=True)
        )
        return np.asarray(rates / sum(rate for *_, rate in doublets))

    def z(self, *, transverse: bool) -> Floats:
        level = round(level_of(Z_MASS_EV / 2e9))
        rates = {(name, -1): 0.25 for name in NEUTRINOS}
        for name, each in (LEPTONS | QUARKS).items():
            colours = (name != "t") * (_COLOURS if name in QUARKS else 1)
            rates[name, -1] = colours * (each.isospin - each.charge * SIN2_THETA_W) ** 2
            rates[name, +1] = colours * (each.charge * SIN2_THETA_W) ** 2
        fermions = sum(rate * self.fermion(*state, level) for state, rate in rates.items())
        both = self._boson_decay(int(transverse)) + self._boson_decay(-int(transverse))
        return convolve(both, np.asarray(fermions) / sum(rates.values()))

    @property
    def higgs(self) -> Floats:
        return next(iter(self._made[25, 0].values()))

    @cached_property
    def _tops(self) -> dict[int, Floats]:
        top_eV = QUARKS["t"].mass_eV
        x_max = 1 - (W_MASS_EV / top_eV) ** 2  # the most that the b can take
        w = _LONGITUDINAL_FROM_TOP * self.w(0) + (1 - _LONGITUDINAL_FROM_TOP) * self.w(-1)
        b = self.parton("b", round(level_of(x_max * top_eV / 2e9)))
        return {
            helicity: convolve(_tilted(1 - x_max, 1, _TOP_ASYMMETRY * helicity), w)
            + convolve(_tilted(0, x_max, -_TOP_ASYMMETRY * helicity), b)
            for helicity in (-1, 1)
        }

    def stable(self, final: Final) -> Floats:
        shares = np.zeros((len(Final), DEPTH))
        shares[final, 0] = 1
        return shares

    def _boson_decay(self, alignment: int) -> Floats:
        """The shares of a fermion whose helicity times the boson's is `alignment`.

        Its x follows Beta(3, 1), Beta(2, 2) or Beta(1, 3), and is flat for an unpolarised boson.
        """
        a, b = (2 + alignment, 2 - alignment) if self._polarisation else (1, 1)
        return np.asarray(-np.diff(betainc(a + 1, b, X_EDGES)) * a / (a + b))

    def _decayed(self, tally: Floats, level: int) -> Floats:
        return decay_pions_and_muons(tally, level, polarisation=self._polarisation)


def electron_line() -> float:
    """The share of an electron's energy that stays in its line when it radiates photons."""
    return float(radiating_lepton(_gamma("e", 0), np.array([1, LINE_X]))[0][0])


def convolve(decay: Floats, product: Floats) -> Floats:
    """The shares of a parent that gives the shares `decay`, by node, to a product."""
    return np.array([np.convolve(decay, row)[:DEPTH] for row in product])


def blend(first: Floats, second: Floats, part: float, widths: Floats | float = 1.0) -> Floats:
    """Spectra [..., final, node] interpolated in ln E at fixed x, with each final's energy kept.

    Geometric means follow a slope that shifts with the energy. Nucleons end at an edge instead.
    """
    linear = (1 - part) * first + part * second
    geometric = first ** (1 - part) * second**part
    has, wanted = ((each * widths).sum(axis=-1, keepdims=True) for each in (geometric, linear))
    alike = has > wanted / 2
    alike[..., NUCLEONS, :] = False
    return np.where(alike, geometric * wanted / np.where(alike, has, 1), linear)


def _gamma(lepton: str, level: int) -> float:
    return float(energy_GeV(level)) * 1e9 / LEPTONS[lepton].mass_eV


def _tilted(low: float, high: float, slope: float) -> Floats:
    """The shares of a product whose x runs from `low` to `high` as 1 + slope · cos θ."""
    mean, half = (high + low) / 2, (high - low) / 2
    c = np.clip((X_EDGES - mean) / half, -1, 1)
    return -np.diff(mean * c + (half + slope * mean) * c**2 / 2 + slope * half * c**3 / 3) / 2


def _with_nucleons_above_their_mass(shares: Floats, level: int, new_level: int) -> Floats:
    """Stretch the nucleons in ln x, so that at another energy they still end at their mass."""
    depth, new_depth = (level_of(NUCLEON_MASS_GEV) - each for each in (level, new_level))
    moved = shares.copy()
    if min(depth, new_depth) <= 0:
        moved[NUCLEONS] = 0
        return np.asarray(moved * shares.sum() / moved.sum())
    edges = -np.log(X_EDGES) / STEP
    places = np.where(edges + 0.5 < new_depth, edges * depth / new_depth, np.inf)
    places[0] = 0
    for row in moved[NUCLEONS]:
        row[:] = np.diff(np.interp(places, edges, np.append(0, np.cumsum(row))))
    return moved


@cache
def _smoothing() -> Floats:
    """A matrix that spreads each node's share over its neighbours, less so towards x = 1."""
    x = np.minimum(X, np.sqrt(X_EDGES[1]))
    logit = np.log(x / (1 - x))
    spread = np.exp(-0.5 * ((logit[:, None] - logit) / _SMOOTHING) ** 2) / (1 - x)
    spread[spread < 1e-6] = 0
    return np.asarray(spread / spread.sum(axis=1, keepdims=True))
