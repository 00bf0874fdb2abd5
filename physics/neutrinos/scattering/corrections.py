"""Two corrections to the tree-level cross sections: loops, and the W's width."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import quad

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import GEV
from nucascade.physics.errors import InputError
from nucascade.physics.neutrinos.scattering.electroweak import (
    G_SQUARED,
    LEPTONS,
    W_MASS_EV,
    Z_MASS_EV,
)
from nucascade.physics.neutrinos.scattering.flavour_basis import checked_sqrt_s
from nucascade.physics.neutrinos.scattering.off_shell import OffShellW
from nucascade.physics.units import quoted

# The end of the full calculation that the ratio was checked against. The loop is −58% by then.
NLO_LIMIT_EV = 1e8 * GEV
# The one fitted number: where the logarithm sets in.
_ONSET_EV = 340 * GEV


def nlo_ratio(sqrt_s_eV: ArrayLike) -> Floats:
    """σ of elastic neutrino scattering with one electroweak loop, over σ at tree level.

    The ratio is 1 − K (α₂/π) ln(1 + s/(340 GeV)²), with K = 2.15 from the exchange of two W. For
    νν → νν it is within 0.01 of the calculation of Di Marco et al. For the other elastic channels
    it should hold well above the Z peak. Real emission of W, Z and h is not included. That is as
    large and has the other sign, so do not scale a rate by this ratio alone.

    Parameters
    ----------
    sqrt_s_eV
        The centre-of-mass energy, up to 1e17 eV: numbers in eV, text such as "10 TeV", or an
        astropy quantity.

    Returns
    -------
    NLO/LO, in the shape of `sqrt_s_eV`.

    Examples
    --------
    >>> print(f"{nlo_ratio('100 TeV'):.3f}")
    0.736
    """
    sqrt_s = checked_sqrt_s(sqrt_s_eV, NLO_LIMIT_EV * (1 + 1e-9))
    alpha_2 = abs(G_SQUARED) / (4 * np.pi)
    return np.asarray(1 - _two_w_exchange() * alpha_2 / np.pi * np.log1p((sqrt_s / _ONSET_EV) ** 2))


def off_shell_w_cross_section(neutrino: int, sqrt_s_eV: ArrayLike) -> Floats:
    """σ(νγ → ℓ f f̄′) through a W of any mass, summed over the W's decays.

    From 79 GeV to 3 TeV it is within 7% of the charged currents in the full 2 → 3 calculation,
    and at 50 GeV it is 14 to 50% low. `cross_section` has the W on its shell.

    Parameters
    ----------
    neutrino
        The PDG code of the neutrino: ±12, ±14 or ±16.
    sqrt_s_eV
        The centre-of-mass energy: numbers in eV, text such as "80 GeV", or an astropy quantity.

    Returns
    -------
    σ in cm², in the shape of `sqrt_s_eV`. It is zero until a W of 2 GeV can be made.

    Examples
    --------
    >>> print(f"{off_shell_w_cross_section(12, '80 GeV'):.3g}")
    2.61e-34
    """
    by_code = {sign * (each.pdg + 1): each for each in LEPTONS.values() for sign in (1, -1)}
    if not isinstance(neutrino, int | np.integer) or neutrino not in by_code:
        raise InputError(f"a neutrino's PDG code is ±12, ±14 or ±16, not {quoted(neutrino)}")
    return OffShellW(by_code[int(neutrino)]).total(checked_sqrt_s(sqrt_s_eV))


@cache
def _two_w_exchange() -> float:
    """K = ∫ dx ln(1/a)/(1 − a), with a = x (1 − x) mZ²/mW²."""

    def integrand(x: float) -> float:
        a = x * (1 - x) * (Z_MASS_EV / W_MASS_EV) ** 2
        return float(-np.log(a) / (1 - a))

    return float(quad(integrand, 0, 1)[0])
