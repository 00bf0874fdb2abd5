"""The grid on which showers are followed.

A particle's *shares* are an array [final, node]: the part of its energy that ends in each stable
species, antiparticles included, near x = exp(−node · STEP). Its energy is given as a *level*, the
number of steps by which it lies below the weak scale.
"""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from nucascade.physics.arrays import Floats

STEP = 0.04
WEAK_SCALE_GEV = 100.0
# Down to x = 1e-8.
DEPTH = 461
# A particle above this x counts as a line.
LINE_X = 0.999

X = np.exp(-STEP * np.arange(DEPTH))
# Falling from 1: node k holds what lies between X_EDGES[k] and X_EDGES[k + 1].
X_EDGES = np.minimum(np.exp(-STEP * (np.arange(DEPTH + 1) - 0.5)), 1)


class Final(IntEnum):
    NU_E = 0
    NU_MU = 1
    NU_TAU = 2
    PHOTON = 3
    ELECTRON = 4
    PROTON = 5
    NEUTRON = 6


FINAL_PDG = (12, 14, 16, 22, 11, 2212, 2112)


def energy_GeV(level: ArrayLike) -> Floats:
    return np.asarray(WEAK_SCALE_GEV * np.exp(-STEP * np.asarray(level)))


def level_of(energy_GeV: float) -> float:
    return float(np.log(WEAK_SCALE_GEV / energy_GeV) / STEP)
