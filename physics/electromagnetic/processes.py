"""The list of processes. Each knows its total, and its yields on the lattice."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import GEV
from nucascade.physics.electromagnetic import cross_sections as sigma
from nucascade.physics.electromagnetic.cross_sections import ELECTRON_EV, MUON_EV
from nucascade.physics.electromagnetic.lattice import ELECTRON, NEUTRINO, PHOTON, Lattice

# Yields are σ times the share of the energy, as [site of s, product, steps down in energy].
_Density = Callable[[Floats, Floats, Floats], Floats]
_Limits = Callable[[Floats], tuple[Floats | float, Floats | float]]
_MUON, _PION = -1, -2  # products that decay at once
_SITES_AT_ONCE = 32
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)


@dataclass(frozen=True)
class Process(ABC):
    name: str
    parent: int
    threshold_eV2: float

    @abstractmethod
    def total(self, s: Floats) -> Floats:
        """σ in cm²."""

    @abstractmethod
    def yields(self, s: Floats, lattice: Lattice) -> Floats:
        """For `s` on consecutive sites of the lattice."""

    def own_yields(self, s: Floats, lattice: Lattice) -> Floats:
        """For an electron: what it keeps itself, with all else put down as neutrinos."""
        found = self.yields(s, lattice)
        found[:, NEUTRINO] += found[:, PHOTON]
        found[:, PHOTON] = 0
        return found


@dataclass(frozen=True)
class _Split(Process):
    """One product takes y, and another, if there is one, 1 − y."""

    cross_section: Callable[[Floats], Floats]
    density: _Density
    products: tuple[int, ...]
    limits: _Limits = lambda s: (-np.inf, np.inf)  # of ln y/(1 − y)

    def total(self, s: Floats) -> Floats:
        return self.cross_section(s)

    def yields(self, s: Floats, lattice: Lattice) -> Floats:
        found = np.zeros((len(s), 3, lattice.offsets))
        for block in _blocks(s, self.threshold_eV2):
            column = s[block, None]
            counts = lattice.integrate(partial(self.density, column), *self.limits(column))
            for product, takes_rest in zip(self.products, (False, True), strict=False):
                cools = product == self.parent == ELECTRON
                shares = lattice.share_out(counts, takes_rest, cools)
                if product >= 0:
                    found[block, product] += shares
                else:
                    found[block] += np.tensordot(shares, _decay(product, lattice), 1)
        return found


@dataclass(frozen=True)
class _Shed(Process):
    """eγ → eX: the electron sheds a photon, which makes X on the target."""

    made_by: Process
    virtuality_eV2: Callable[[Floats], Floats | float]  # from the s of the two photons

    def density(self, s: Floats, u: Floats, rest: Floats) -> Floats:
        photons = sigma.equivalent_photons(u, rest, self.virtuality_eV2(u * s))
        return photons * self.made_by.total(u * s)

    def total(self, s: Floats) -> Floats:
        span = np.log(np.maximum(s / self.threshold_eV2, 1 + 1e-12))[..., None]
        along = (1 + _NODES) / 2
        log_u = -span * (1 - along**2)  # the square takes out the root at the threshold
        u = np.exp(log_u)
        integrand = self.density(s[..., None], u, -np.expm1(log_u)) * u * span * along
        return np.asarray((integrand * _WEIGHTS).sum(-1) * (s > self.threshold_eV2))

    def own_yields(self, s: Floats, lattice: Lattice) -> Floats:
        found = np.zeros((len(s), 3, lattice.offsets))
        for block in _blocks(s, self.threshold_eV2):
            column = s[block, None]
            least = np.log(self.threshold_eV2 / (column - self.threshold_eV2))
            counts = lattice.integrate(partial(self.density, column), least, np.inf)
            found[block, ELECTRON] = lattice.share_out(counts, True, True)
            found[block, NEUTRINO] = lattice.share_out(counts, False, False)
        return found

    def yields(self, s: Floats, lattice: Lattice) -> Floats:
        found = self.own_yields(s, lattice)
        shed, found[:, NEUTRINO] = found[:, NEUTRINO].copy(), 0
        first = int(np.searchsorted(s, self.threshold_eV2, side="right"))
        if first < len(s):
            found[first:] += _then(shed[first:], self.made_by.yields(s[first:], lattice))
        return found


def _blocks(s: Floats, threshold_eV2: float) -> list[slice]:
    first = int(np.searchsorted(s, threshold_eV2, side="right"))
    return [slice(start, start + _SITES_AT_ONCE) for start in range(first, len(s), _SITES_AT_ONCE)]


def _then(shed: Floats, made: Floats) -> Floats:
    """Let each shed photon make X, at as many sites lower in s as it is lower in energy."""
    sites, _, offsets = made.shape
    site, down = np.arange(sites)[:, None], np.arange(offsets)
    # A photon that was shared out to a site under the threshold belongs to the first above it.
    lands = np.zeros((sites, sites))
    np.add.at(lands, (site, np.maximum(site - down, 0)), shed)
    # Counted from the target's side, a product's energy does not depend on who made the photon.
    place = site - down + offsets - 1
    absolute = np.zeros((sites, sites + offsets - 1, 3))
    absolute[site, place] = (made / made.sum(axis=(1, 2), keepdims=True)).transpose(0, 2, 1)
    summed = np.tensordot(lands, absolute, 1)
    found = summed[site, place]
    found[:, -1] = np.cumsum(summed, axis=1)[site[:, 0], place[:, -1]]
    return np.asarray(found.transpose(0, 2, 1))


def _decay(particle: int, lattice: Lattice) -> Floats:
    """Where the energy of a muon or pion goes, as [its steps down, product, their steps down]."""
    if particle not in lattice.decays:
        shares = _muon_shares(lattice) if particle == _MUON else _pion_shares(lattice)
        lattice.decays[particle] = np.stack([lattice.shifted(row) for row in shares], axis=1)
    return lattice.decays[particle]


def _muon_shares(lattice: Lattice) -> Floats:
    shares = np.zeros((3, lattice.offsets))
    shares[ELECTRON] = shares[NEUTRINO] = lattice.spectrum(sigma.muon_decay_electron)
    shares[NEUTRINO] += lattice.spectrum(sigma.muon_decay_electron_neutrino)
    return np.asarray(shares / shares.sum())


def _pion_shares(lattice: Lattice) -> Floats:
    """A third of the pions is neutral."""
    least = (MUON_EV / sigma.CHARGED_PION_EV) ** 2
    flat = lattice.integrate(lambda y, rest: 1 / (1 - least), np.log(least / (1 - least)), np.inf)
    shares = np.tensordot(lattice.share_out(flat, False, False), _decay(_MUON, lattice), 1)
    shares[NEUTRINO] += lattice.share_out(flat, True, False)
    shares *= 2 / 3
    shares[PHOTON] = lattice.spectrum(np.ones_like) * 2 / 3
    return np.asarray(shares / shares.sum())


def _lepton_pair(name: str, mass_eV: float, product: int) -> Process:
    def limits(s: Floats) -> tuple[Floats, Floats]:
        widest = sigma.lepton_pair_log_odds(s, mass_eV)
        return -widest, widest

    total = partial(sigma.lepton_pair, mass_eV=mass_eV)
    density = partial(sigma.lepton_pair_dy, mass_eV=mass_eV)
    return _Split(name, PHOTON, 4 * mass_eV**2, total, density, (product, product), limits)


def _compton(name: str, parent: int, target: int) -> Process:
    def limits(s: Floats) -> tuple[float, Floats]:
        return -np.inf, np.log(s / ELECTRON_EV**2)

    return _Split(name, parent, 0, sigma.compton, sigma.compton_dy, (target, parent), limits)


def _fixed_shape(
    name: str,
    threshold_eV2: float,
    total: Callable[[Floats], Floats],
    shape: Callable[[Floats, Floats], Floats],
    *products: int,
) -> Process:
    def density(s: Floats, y: Floats, rest: Floats) -> Floats:
        return total(s) * shape(y, rest)

    return _Split(name, PHOTON, threshold_eV2, total, density, products)


def _shed(name: str, made_by: Process, virtuality: Callable[[Floats], Floats | float]) -> Process:
    return _Shed(name, ELECTRON, made_by.threshold_eV2, made_by, virtuality)


_PAIR = _lepton_pair("pair", ELECTRON_EV, ELECTRON)
_MUON_PAIR = _lepton_pair("muon_pair", MUON_EV, _MUON)
_DOUBLE_PAIR = _fixed_shape(
    "double_pair", 16 * ELECTRON_EV**2, sigma.double_pair, sigma.double_pair_shape, *[ELECTRON] * 2
)
_HADRONS = _fixed_shape(
    "hadrons", sigma.HADRON_THRESHOLD_EV2, sigma.hadrons, sigma.pion_shape, _PION
)

ON_PHOTONS = (
    _PAIR,
    _DOUBLE_PAIR,
    _MUON_PAIR,
    _HADRONS,
    _fixed_shape(
        "light_by_light", 0, sigma.light_by_light, sigma.light_by_light_shape, PHOTON, PHOTON
    ),
    _compton("inverse_compton", ELECTRON, PHOTON),
    _shed("triplet", _PAIR, lambda s: s / 2),
    _shed("electron_double_pair", _DOUBLE_PAIR, lambda s: 3 * ELECTRON_EV**2),
    _shed("electron_muon_pair", _MUON_PAIR, lambda s: s / 2),
    _shed("electron_hadrons", _HADRONS, lambda s: 0.6 * GEV**2),
)
# Per electron of the gas, with s = 2Em.
ON_GAS = (
    _compton("gas_compton", PHOTON, ELECTRON),
    _fixed_shape("gas_pair", 0, sigma.gas_pair, sigma.gas_pair_shape, ELECTRON, ELECTRON),
)
# χ stands for s, and B⊥/B_crit for the density. Its total is the loss, since soft photons abound.
SYNCHROTRON = _Split(
    "synchrotron",
    ELECTRON,
    0,
    sigma.synchrotron_loss,
    sigma.synchrotron_dy,
    (PHOTON, ELECTRON),
)
NAMES = tuple(process.name for process in (*ON_PHOTONS, *ON_GAS, SYNCHROTRON))
