"""One Schwarzschild black hole: its temperature, its neutrinos and its loss of mass."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import (
    GEV,
    HBAR_C_EV_CM,
    HBAR_EV_S,
    NEWTON_CM3_G_S2,
    SPEED_OF_LIGHT_CM_S,
)

# Γ over its geometric-optics limit for a massless fermion, at E/T = 0, 0.5, ... 20. The tests
# get the same from the Dirac equation in the hole's field.
_GREYBODY_RATIO = CubicSpline(
    np.linspace(0, 20, 41),
    [
        2 / 27, 0.0875, 0.1113, 0.1496, 0.2090, 0.2982, 0.4258, 0.5946, 0.7888, 0.9707, 1.0912,
        1.1276, 1.0946, 1.0255, 0.9513, 0.8932, 0.8657, 0.8770, 0.9248, 0.9914, 1.0464,
        1.0684, 1.0551, 1.0197, 0.9777, 0.9427, 0.9252, 0.9323, 0.9631, 1.0051, 1.0379,
        1.0485, 1.0363, 1.0103, 0.9808, 0.9574, 0.9476, 0.9564, 0.9816, 1.0123, 1.0334,
    ],
)  # fmt: skip

# MacGibbon, Phys. Rev. D 44 (1991) 376: dM/dt = −5.34e25 g³/s · f(M)/M². Each state adds a
# weight to f once the peak of its emission, at some multiple of T, passes its mass.
_MASS_LOSS_G3_S = 5.34e25
_SCALAR, _VECTOR, _GRAVITON = (0.267, 2.66), (0.060, 6.04), (0.007, 9.56)
_NEUTRAL_FERMION, _CHARGED_FERMION = (0.147, 4.53), (0.142, 4.53)
# Weight and peak, number of states, and mass in GeV. Partons have their effective masses.
_EMITTED = (
    (_GRAVITON, 2, 0.0),
    (_VECTOR, 2, 0.0),
    (_NEUTRAL_FERMION, 6, 0.0),
    *((_CHARGED_FERMION, 4, mass) for mass in (0.511e-3, 0.1057, 1.777)),
    *((_CHARGED_FERMION, 12, mass) for mass in (0.34, 0.34, 0.5, 1.51, 4.92, 173)),
    (_VECTOR, 16, 0.6),
    (_VECTOR, 4, 80.4),
    (_VECTOR, 2, 91.2),
    # The longitudinal W and Z, and the Higgs boson.
    (_SCALAR, 2, 80.4),
    (_SCALAR, 1, 91.2),
    (_SCALAR, 1, 125.2),
)


def temperature_eV(mass_g: ArrayLike) -> Floats:
    """ħc³/8πGM."""
    radius_cm = 2 * NEWTON_CM3_G_S2 * np.asarray(mass_g, dtype=float) / SPEED_OF_LIGHT_CM_S**2
    return np.asarray(HBAR_C_EV_CM / (4 * np.pi * radius_cm))


def greybody_factor(x: Floats) -> Floats:
    """Γ of one state of a massless fermion at x = E/T, summed over angular momenta."""
    geometric_optics = 27 * (x / (8 * np.pi)) ** 2
    return np.asarray(geometric_optics * np.where(x <= 20, _GREYBODY_RATIO(np.minimum(x, 20)), 1))


def neutrino_emission(x: Floats) -> Floats:
    """d²N/dE dt at x = E/T, per eV and second, of all six species together."""
    return np.asarray(6 * greybody_factor(x) / (np.exp(x) + 1) / (2 * np.pi * HBAR_EV_S))


def mass_loss_g_s(mass_g: Floats) -> Floats:
    """−dM/dt, to the particles of the Standard Model and the graviton."""
    temperature = temperature_eV(mass_g)
    f = sum(
        states * weight * np.exp(-mass * GEV / (peak * temperature))
        for (weight, peak), states, mass in _EMITTED
    )
    return np.asarray(_MASS_LOSS_G3_S * f / mass_g**2)
