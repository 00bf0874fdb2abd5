"""Masses and couplings in the complex-mass GF scheme, with the inputs of Di Marco et al."""

import cmath
import math
from typing import NamedTuple

from nucascade.physics.constants import GEV

# Pole values, a little below the running-width values that the Particle Data Group lists.
W_MASS_EV = 80.35797361 * GEV
W_WIDTH_EV = 2.084298894 * GEV
Z_MASS_EV = 91.15348062 * GEV
Z_WIDTH_EV = 2.494266379 * GEV
FERMI_PER_EV2 = 1.16638e-5 / GEV**2

MU_W_EV2 = complex(W_MASS_EV**2, -W_MASS_EV * W_WIDTH_EV)
MU_Z_EV2 = complex(Z_MASS_EV**2, -Z_MASS_EV * Z_WIDTH_EV)
SIN2_WEAK = 1 - MU_W_EV2 / MU_Z_EV2
ALPHA = math.sqrt(2) / math.pi * FERMI_PER_EV2 * abs(MU_W_EV2 * SIN2_WEAK)
E_SQUARED = 4 * math.pi * ALPHA
G_SQUARED = E_SQUARED / SIN2_WEAK


class Fermion(NamedTuple):
    pdg: int
    mass_eV: float
    charge: float
    isospin: float
    colours: int

    @property
    def g_left(self) -> complex:
        """The Z's coupling to the left-chiral field, in units of e."""
        return self.g_right + self.isospin / cmath.sqrt(SIN2_WEAK * (1 - SIN2_WEAK))

    @property
    def g_right(self) -> complex:
        """The Z's coupling to the right-chiral field, in units of e."""
        return -self.charge * cmath.sqrt(SIN2_WEAK / (1 - SIN2_WEAK))


NEUTRINO = Fermion(12, 0.0, 0, 1 / 2, 1)
LEPTONS = {
    "e": Fermion(11, 0.5109989461e-3 * GEV, -1, -1 / 2, 1),
    "mu": Fermion(13, 0.10565837 * GEV, -1, -1 / 2, 1),
    "tau": Fermion(15, 1.77686 * GEV, -1, -1 / 2, 1),
}
QUARKS = {
    "d": Fermion(1, 0.05 * GEV, -1 / 3, -1 / 2, 3),
    "u": Fermion(2, 0.05 * GEV, 2 / 3, 1 / 2, 3),
    "s": Fermion(3, 0.2 * GEV, -1 / 3, -1 / 2, 3),
    "c": Fermion(4, 1.51 * GEV, 2 / 3, 1 / 2, 3),
    "b": Fermion(5, 4.92 * GEV, -1 / 3, -1 / 2, 3),
    "t": Fermion(6, 173 * GEV, 2 / 3, 1 / 2, 3),
}
