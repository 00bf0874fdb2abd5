"""The gas between galaxies, spread evenly."""

from nucascade.physics.constants import GRAM_EV
from nucascade.physics.cosmology import Cosmology

OMEGA_BARYONS = 0.048


def gas_density_g_cm3(cosmology: Cosmology, z: float) -> float:
    return OMEGA_BARYONS * cosmology.critical_density_eV_cm3 / GRAM_EV * (1 + z) ** 3
