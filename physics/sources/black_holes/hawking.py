"""One Schwarzschild black hole: its temperature, what it emits and its loss of mass."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import (
    GEV,
    GRAM_EV,
    HBAR_C_EV_CM,
    HBAR_EV_S,
    NEWTON_CM3_G_S2,
    SPEED_OF_LIGHT_CM_S,
)

SPINS = (0, 0.5, 1)

# Γ over its geometric-optics limit for a massless particle, at E/T = 0, 0.5, ... 20. The tests get
# the same from the equations of Dirac, and of Regge and Wheeler, in the hole's field.
_X = np.linspace(0, 20, 41)
_FERMION_RATIO = [
    2 / 27, 0.0875, 0.1113, 0.1496, 0.2090, 0.2982, 0.4258, 0.5946, 0.7888, 0.9707, 1.0912,
    1.1276, 1.0946, 1.0255, 0.9513, 0.8932, 0.8657, 0.8770, 0.9248, 0.9914, 1.0464,
    1.0684, 1.0551, 1.0197, 0.9777, 0.9427, 0.9252, 0.9323, 0.9631, 1.0051, 1.0379,
    1.0485, 1.0363, 1.0103, 0.9808, 0.9574, 0.9476, 0.9564, 0.9816, 1.0123, 1.0334,
]  # fmt: skip
_SCALAR_RATIO = [
    16 / 27, 0.6851, 0.8076, 0.9509, 1.0945, 1.2051, 1.2501, 1.2201, 1.1360, 1.0327, 0.9413,
    0.8832, 0.8710, 0.9070, 0.9777, 1.0522, 1.0968, 1.0973, 1.0627, 1.0123, 0.9643,
    0.9328, 0.9279, 0.9525, 0.9973, 1.0411, 1.0635, 1.0581, 1.0324, 0.9985, 0.9678,
    0.9500, 0.9519, 0.9743, 1.0080, 1.0365, 1.0471, 1.0383, 1.0166, 0.9911, 0.9699,
]  # fmt: skip
# This one vanishes as x², so it is interpolated over x², whose limit comes first.
_VECTOR_RATIO = [
    0.000362, 0.001728, 0.004779, 0.01071, 0.02157, 0.04079, 0.07392, 0.1294, 0.2187, 0.3528,
    0.5327, 0.7339, 0.9066, 1.0066, 1.0277, 0.9946, 0.9378, 0.8802, 0.8375, 0.8210,
    0.8380, 0.8873, 0.9526, 1.0068, 1.0301, 1.0214, 0.9921, 0.9558, 0.9243, 0.9070,
    0.9109, 0.9372, 0.9767, 1.0116, 1.0273, 1.0213, 1.0004, 0.9741, 0.9508, 0.9380,
]  # fmt: skip
_GREYBODY_RATIO = {
    0: CubicSpline(_X, _SCALAR_RATIO),
    0.5: CubicSpline(_X, _FERMION_RATIO),
    1: CubicSpline(_X, np.append(1 / (81 * np.pi**2), _VECTOR_RATIO / _X[1:] ** 2)),
}


class Emitted(NamedTuple):
    spin: float
    states: int
    mass_GeV: float  # the effective one, for a parton
    charged: bool = False


# T is transverse, and 0 longitudinal.
EMITTED = {
    "gamma": Emitted(1, 2, 0.0),
    **{name: Emitted(0.5, 2, 0.0) for name in ("nue", "numu", "nutau")},
    **{
        name: Emitted(0.5, 4, mass, charged=True)
        for name, mass in {"e": 0.511e-3, "mu": 0.1057, "tau": 1.777}.items()
    },
    **{
        name: Emitted(0.5, 12, mass, charged=True)
        for name, mass in zip("udscbt", (0.34, 0.34, 0.5, 1.51, 4.92, 173), strict=True)
    },
    "g": Emitted(1, 16, 0.6),
    "W_T": Emitted(1, 4, 80.4),
    "Z_T": Emitted(1, 2, 91.2),
    "W_0": Emitted(0, 2, 80.4),
    "Z_0": Emitted(0, 1, 91.2),
    "h": Emitted(0, 1, 125.2),
}

# MacGibbon, Phys. Rev. D 44 (1991) 376: dM/dt = −5.34e25 g³/s · f(M)/M². Each state adds a
# weight to f once the peak of its emission, at some multiple of T, passes its mass.
_MASS_LOSS_G3_S = 5.34e25
_WEIGHT = {0: 0.267, 0.5: 0.147, 1: 0.060}
_PEAK = {0: 2.66, 0.5: 4.53, 1: 6.04}
_CHARGED_FERMION_WEIGHT, _GRAVITON_WEIGHT = 0.142, 0.007


def temperature_eV(mass_g: ArrayLike) -> Floats:
    """ħc³/8πGM."""
    radius_cm = 2 * NEWTON_CM3_G_S2 * np.asarray(mass_g, dtype=float) / SPEED_OF_LIGHT_CM_S**2
    return np.asarray(HBAR_C_EV_CM / (4 * np.pi * radius_cm))


def greybody_factor(x: Floats, spin: float = 0.5) -> Floats:
    """Γ of one state of a massless particle at x = E/T, summed over angular momenta."""
    geometric_optics = 27 * (x / (8 * np.pi)) ** 2
    ratio = _GREYBODY_RATIO[spin](np.minimum(x, 20)) * (x**2 if spin == 1 else 1)
    return np.asarray(geometric_optics * np.where(x <= 20, ratio, 1))


def primary_emission(x: Floats, spin: float) -> Floats:
    """d²N/dE dt of one state at x = E/T, per eV and second."""
    occupation = np.exp(-x) / (1 + np.exp(-x) if spin == 0.5 else -np.expm1(-x))
    return np.asarray(greybody_factor(x, spin) * occupation / (2 * np.pi * HBAR_EV_S))


def neutrino_emission(x: Floats) -> Floats:
    """The same of all six neutrinos together."""
    return 6 * primary_emission(x, 0.5)


def graviton_loss_g_s(mass_g: Floats) -> Floats:
    return np.asarray(_MASS_LOSS_G3_S * 2 * _GRAVITON_WEIGHT / mass_g**2)


def mass_loss_g_s(mass_g: Floats) -> Floats:
    """−dM/dt, to the particles of the Standard Model and the graviton, by MacGibbon's fit."""
    temperature = temperature_eV(mass_g)
    f = sum(
        states
        * (_CHARGED_FERMION_WEIGHT if charged else _WEIGHT[spin])
        * np.exp(-mass * GEV / (_PEAK[spin] * temperature))
        for spin, states, mass, charged in EMITTED.values()
    )
    return np.asarray(_MASS_LOSS_G3_S * f / mass_g**2 + graviton_loss_g_s(mass_g))


def direct_neutrino_share(mass_g: float) -> float:
    """Of one hole's power, in the neutrinos that it emits directly."""
    x = np.linspace(0, 40, 401)
    power_eV_s = np.trapezoid(x * neutrino_emission(x), x) * temperature_eV(mass_g) ** 2
    return float(power_eV_s / GRAM_EV / mass_loss_g_s(np.array(mass_g)))
