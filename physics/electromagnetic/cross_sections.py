"""Cross sections of photons and electrons, and how their products share the energy.

Here s = 2Ew leaves out the projectile's own mass. A product takes the share y of E, and `rest` is
1 − y, passed separately because either can be 1e-20. Cross sections are in cm².
"""

from collections.abc import Callable
from functools import cache

import numpy as np
import scipy

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import FINE_STRUCTURE, GEV, GRAM_EV, HBAR_C_EV_CM

# CODATA 2018 and PDG 2024.
ELECTRON_EV = 510_998.95
MUON_EV = 105.6583755e6
CHARGED_PION_EV = 139.57039e6
CRITICAL_FIELD_G = 4.414e13
COMPTON_LENGTH_CM = HBAR_C_EV_CM / ELECTRON_EV
ELECTRON_RADIUS_CM = FINE_STRUCTURE * COMPTON_LENGTH_CM
THOMSON_CM2 = 8 * np.pi / 3 * ELECTRON_RADIUS_CM**2

HADRON_THRESHOLD_EV2 = 0.09 * GEV**2
_HELIUM_BY_MASS = 0.245
ELECTRONS_PER_GRAM = (1 - _HELIUM_BY_MASS / 2) * GRAM_EV / 938.272e6


def lepton_pair(s: Floats, mass_eV: float = ELECTRON_EV) -> Floats:
    """σ(γγ → ℓℓ) of Breit and Wheeler."""
    r = np.minimum(4 * mass_eV**2 / s, 1)
    beta = np.sqrt(1 - r)
    bracket = (3 - beta**4) * lepton_pair_log_odds(s, mass_eV) - 2 * beta * (1 + r)
    return np.asarray(3 / 16 * THOMSON_CM2 * (ELECTRON_EV / mass_eV) ** 2 * r * bracket)


def lepton_pair_log_odds(s: Floats, mass_eV: float = ELECTRON_EV) -> Floats:
    """The largest |ln y/(1 − y)|."""
    r = np.minimum(4 * mass_eV**2 / s, 1)
    return np.asarray(np.log((1 + np.sqrt(1 - r)) ** 2 / r))


def lepton_pair_dy(s: Floats, y: Floats, rest: Floats, mass_eV: float = ELECTRON_EV) -> Floats:
    r, p = 4 * mass_eV**2 / s, y * rest
    size = 3 / 16 * THOMSON_CM2 * (ELECTRON_EV / mass_eV) ** 2
    return np.asarray(size * r * (1 - 2 * p + r - r**2 / (4 * p)) / p)


def compton(s: Floats) -> Floats:
    """σ(eγ → eγ) of Klein and Nishina."""
    k = s / ELECTRON_EV**2
    large = np.maximum(k, 1e-3)  # below this the closed form cancels
    bracket = (1 - 4 / large - 8 / large**2) * np.log1p(large) + 0.5 + 8 / large
    closed = 0.75 / large * (bracket - 0.5 / (1 + large) ** 2)
    return np.asarray(THOMSON_CM2 * np.where(k < 1e-3, 1 - k + 1.3 * k**2, closed))


def compton_dy(s: Floats, y: Floats, rest: Floats) -> Floats:
    """y goes to the particle that was the target, and y/(1 − y) is at most s/m²."""
    k = s / ELECTRON_EV**2
    q = y / (k * rest)
    return np.asarray(0.75 * THOMSON_CM2 / k * (1 / rest + rest - 4 * q * (1 - q)))


def double_pair(s: Floats) -> Floats:
    """σ(γγ → eeee), the fit of Brown et al. 1973."""
    return np.asarray(6.45e-30 * np.maximum(1 - 16 * ELECTRON_EV**2 / s, 0) ** 6)


def double_pair_shape(y: Floats, rest: Floats) -> Floats:
    """dP/dy of the one pair that is taken to carry everything."""
    return (5 / 3 + (y - rest) ** 2) / 2


def hadrons(s: Floats) -> Floats:
    """σ(γγ → hadrons), a Regge fit."""
    s_GeV2 = s / GEV**2
    fit_nb = 211 * s_GeV2**0.0808 + 215 * s_GeV2**-0.4525
    return np.asarray(1e-33 * fit_nb * (s > HADRON_THRESHOLD_EV2))


def pion_shape(y: Floats, rest: Floats) -> Floats:
    """dN/dy of those hadrons, taken to be pions."""
    return 3 * rest**2 / y


def light_by_light(s: Floats) -> Floats:
    """σ(γγ → γγ) below the threshold for pairs."""
    size = 973 / (10125 * np.pi) * (FINE_STRUCTURE * ELECTRON_RADIUS_CM) ** 2
    ratio = s / (4 * ELECTRON_EV**2)
    return np.asarray(size * np.where(ratio < 1, ratio, 0) ** 3)


def light_by_light_shape(y: Floats, rest: Floats) -> Floats:
    return (1 - y * rest) ** 2 / 0.7


def gas_pair(s: Floats) -> Floats:
    """σ for pairs on hydrogen and helium, per electron of the gas, with s = 2Em."""
    kappa = s / (2 * ELECTRON_EV**2)
    unscreened = np.log(np.maximum(256.5 * kappa / (kappa + 825), 1)) / np.log(256.5)
    return np.asarray(0.01133 / ELECTRONS_PER_GRAM * unscreened)


def gas_pair_shape(y: Floats, rest: Floats) -> Floats:
    return 9 / 7 * (1 - 4 / 3 * y * rest)


def equivalent_photons(u: Floats, rest: Floats, virtuality_eV2: Floats | float) -> Floats:
    """dn/du of the photons that an electron carries, up to this Q²."""
    logarithm = np.log(virtuality_eV2 * rest / (ELECTRON_EV * u) ** 2)
    bracket = (rest + u**2 / 2) * logarithm - rest
    return np.asarray(FINE_STRUCTURE / (np.pi * u) * np.maximum(bracket, 0))


def synchrotron_dy(chi: Floats, y: Floats, rest: Floats) -> Floats:
    """dN/dy dl per cm, over B⊥/B_crit. χ is γ B⊥/B_crit."""
    log_xi = np.log(2 * y / (3 * chi * rest))
    tail, bessel = (curve(log_xi) for curve in _synchrotron_functions())
    size = FINE_STRUCTURE / (np.sqrt(3) * np.pi * COMPTON_LENGTH_CM)
    return np.asarray(size / chi * (tail + bessel * y**2 / rest))


def synchrotron_loss(chi: Floats) -> Floats:
    """−dlnE/dl per cm, over B⊥/B_crit."""
    step = 0.25
    odds = chi[..., None] * np.exp(np.arange(-45, 5, step))  # y/(1 − y)
    y, rest = odds / (1 + odds), 1 / (1 + odds)
    return np.asarray((synchrotron_dy(chi[..., None], y, rest) * y**2 * rest).sum(-1) * step)


@cache
def _synchrotron_functions() -> tuple[Callable[[Floats], Floats], ...]:
    """∫ K_5/3 from ξ upward and K_2/3(ξ), against ln ξ."""
    step = 0.01
    log_xi = np.arange(-120, 5, step)
    middle = np.exp(log_xi + step / 2)
    tail = np.cumsum((scipy.special.kv(5 / 3, middle) * middle * step)[::-1])[::-1]

    def curve(values: Floats) -> Callable[[Floats], Floats]:
        return lambda at: np.interp(at, log_xi, values, right=0)

    return curve(tail), curve(scipy.special.kv(2 / 3, np.exp(log_xi)))


def muon_decay_electron(y: Floats) -> Floats:
    """dN/dy of the electron, and of the ν_μ, from an unpolarised muon in flight."""
    return 5 / 3 - 3 * y**2 + 4 / 3 * y**3


def muon_decay_electron_neutrino(y: Floats) -> Floats:
    return 2 - 6 * y**2 + 4 * y**3
