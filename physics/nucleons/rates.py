"""A nucleon's rates on photon fields, as sums over a lattice of target energies.

The lattice is in energies redshifted to today. So a nucleon of energy E at z meets the same cross
sections there as any other with the same E(1+z), which is called its scaled energy.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.backgrounds.thermal import Background
from nucascade.physics.constants import HBAR_C_EV_CM, ROUNDED_FINE_STRUCTURE, SPEED_OF_LIGHT_CM_S
from nucascade.physics.final_states import sophia
from nucascade.physics.final_states.neutron import (
    ELECTRON_MASS_EV,
    NEUTRON_LIFETIME_S,
    NEUTRON_MASS_EV,
    PROTON_MASS_EV,
)

# In the logarithm, of target energies and of s − M². The Δ is 15 steps wide.
LATTICE_STEP = 0.02
# From below the radio band to a head-on collision with the hardest photon of the EBL.
TARGETS_TODAY_EV = np.exp(np.arange(np.log(1e-12), np.log(30), LATTICE_STEP))
EXCESS_EV2 = sophia.LOWEST_EV2 * np.exp(
    np.arange(0, np.log(sophia.HIGHEST_EV2 / sophia.LOWEST_EV2) - LATTICE_STEP, LATTICE_STEP)
)

_ELECTRON_RADIUS_CM = ROUNDED_FINE_STRUCTURE * HBAR_C_EV_CM / ELECTRON_MASS_EV


def photopion_rate_per_cm(
    pdg: int, energy_eV: Floats, z: float, fields: Sequence[Background]
) -> Floats:
    """∫ dw K(w) σ(s = M² + 2Ew), for nucleons whose energy at z is `energy_eV`."""
    return collisions_per_cm3(fields, z) @ photopion_cm2(pdg, np.asarray(energy_eV) * (1 + z))


def pair_loss_rate_per_cm(energy_eV: Floats, z: float, fields: Sequence[Background]) -> Floats:
    """−d ln E/dl of protons, by pγ → p e⁺e⁻."""
    return photons_per_cm3(fields, z) @ pair_loss_cm2(np.asarray(energy_eV) * (1 + z))


def decay_rate_per_cm(energy_eV: Floats) -> Floats:
    """Of neutrons in flight."""
    return NEUTRON_MASS_EV / (np.asarray(energy_eV) * SPEED_OF_LIGHT_CM_S * NEUTRON_LIFETIME_S)


def collisions_per_cm3(fields: Sequence[Background], z: float) -> Floats:
    """K(w) dw at each site, which stands for w = ε(1 − cos θ)."""
    w_eV, kernel = TARGETS_TODAY_EV * (1 + z), np.zeros(len(TARGETS_TODAY_EV))
    for field in fields:
        inside = w_eV < field.w_range_eV(z)[1]
        kernel[inside] += field.kernel(w_eV[inside], z)
    return np.asarray(kernel * w_eV * LATTICE_STEP)


def photons_per_cm3(fields: Sequence[Background], z: float) -> Floats:
    """n(ε) dε at each site."""
    energy_eV, density = TARGETS_TODAY_EV * (1 + z), np.zeros(len(TARGETS_TODAY_EV))
    for field in fields:
        inside = energy_eV < field.momentum_range_eV(z)[1]
        density[inside] += field.density_per_eV_cm3(energy_eV[inside], z)
    return np.asarray(density * energy_eV * LATTICE_STEP)


def photopion_cm2(pdg: int, scaled_eV: Floats) -> Floats:
    """σ as [site, nucleon]."""
    log_excess = np.log(2 * np.outer(TARGETS_TODAY_EV, scaled_eV))
    return np.interp(log_excess, np.log(EXCESS_EV2), cross_sections_cm2(abs(pdg)))


@cache
def cross_sections_cm2(pdg: int) -> Floats:
    """SOPHIA's σ at each `EXCESS_EV2`, from nothing at the threshold."""
    return np.append(0, sophia.cross_section_cm2(pdg, EXCESS_EV2[1:]))


def pair_loss_cm2(scaled_eV: Floats) -> Floats:
    """σ times the share of energy lost, averaged over angles, as [site, proton]."""
    kappa = 2 * np.outer(TARGETS_TODAY_EV, scaled_eV) / (PROTON_MASS_EV * ELECTRON_MASS_EV)
    scale_cm2 = (
        2 * ROUNDED_FINE_STRUCTURE * _ELECTRON_RADIUS_CM**2 * ELECTRON_MASS_EV / PROTON_MASS_EV
    )
    return np.asarray(scale_cm2 * blumenthal_phi(kappa) / kappa**2)


def blumenthal_phi(kappa: Floats) -> Floats:
    """φ(κ), with κ = 2γε/m, in the fits of Chodorowski, Zdziarski and Sikora (1992)."""
    polynomial = np.polynomial.polynomial.polyval
    excess, high = np.clip(kappa, 2, 25) - 2, np.maximum(kappa, 25)
    near = np.pi / 12 * excess**4 / polynomial(excess, [1, 0.8048, 0.1459, 1.137e-3, -3.879e-6])
    far = high * polynomial(np.log(high), [-86.07, 50.96, -14.45, 8 / 3])
    return np.where(kappa < 25, near, far / polynomial(1 / high, [1, -2.910, -78.35, -1837]))
