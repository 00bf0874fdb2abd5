"""Rates of photons and electrons per proper length, and their optical depths."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.backgrounds.gas import gas_density_g_cm3
from nucascade.physics.backgrounds.thermal import Background
from nucascade.physics.constants import ENERGY_LIMIT_EV, SPEED_OF_LIGHT_CM_S
from nucascade.physics.electromagnetic.cross_sections import (
    CRITICAL_FIELD_G,
    ELECTRON_EV,
    ELECTRONS_PER_GRAM,
)
from nucascade.physics.electromagnetic.lattice import ELECTRON, FIRST_NODE_EV
from nucascade.physics.electromagnetic.medium import CascadeMedium
from nucascade.physics.electromagnetic.processes import ON_GAS, ON_PHOTONS, SYNCHROTRON, Process

# Depths are tabulated at this step in ln x, from the first node of the lattice.
DEPTH_STEP = float(np.log(10)) / 60
DEPTH_ENERGIES_EV = FIRST_NODE_EV * np.exp(
    DEPTH_STEP * np.arange(round(np.log(ENERGY_LIMIT_EV / FIRST_NODE_EV) / DEPTH_STEP) + 1)
)
_S_RANGE_EV2 = 1e-8, 1e32
# σ opens as a square root. A sum over sites loses its leading error if the first lies this many
# steps above the threshold: it is a zero of Hurwitz's ζ(−1/2, a).
_FIRST_ABOVE_THRESHOLD = 0.6569


def s_sites_eV2(step: float) -> Floats:
    """Values of s, even in the logarithm, that span all that photon fields can give."""
    threshold_eV2 = 4 * ELECTRON_EV**2
    low, high = np.round(np.log(np.array(_S_RANGE_EV2) / threshold_eV2) / step)
    return np.asarray(
        threshold_eV2 * np.exp(step * (np.arange(low, high) + _FIRST_ABOVE_THRESHOLD))
    )


def targets_per_cm3(fields: Sequence[Background], w_eV: Floats, z: float, step: float) -> Floats:
    """K(w) dw, for sites `step` apart in ln w."""
    total = np.zeros(w_eV.shape)
    for field in fields:
        low, high = field.w_range_eV(z)
        inside = (w_eV >= low) & (w_eV <= high)
        total[inside] += field.kernel(w_eV[inside], z)
    return total * w_eV * step


def targets_by_site(
    fields: Sequence[Background], s_eV2: Floats, z: float, step: float, energies: int
) -> tuple[int, Floats]:
    """A site and some densities: energy number n meets the k-th of them at s_eV2[site + n + k]."""
    sites = np.arange(-energies, len(s_eV2))
    w_eV = s_eV2[0] * np.exp(step * sites) / (2 * FIRST_NODE_EV * (1 + z))
    densities = targets_per_cm3(fields, w_eV, z, step)
    if not len(present := np.flatnonzero(densities)):
        return 0, np.zeros(1)
    return int(sites[present[0]]), densities[present[0] : present[-1] + 1]


def gas_electrons_per_cm3(medium: CascadeMedium, z: float) -> float:
    return ELECTRONS_PER_GRAM * gas_density_g_cm3(medium.cosmology, z)


def transverse_field(medium: CascadeMedium, z: float) -> float:
    """B⊥/B_crit, for a field in any direction."""
    return float(medium.magnetic_field_G * (1 + z) ** 2 * np.sqrt(2 / 3) / CRITICAL_FIELD_G)


def rate_on_fields_per_cm(
    process: Process, fields: Sequence[Background], energy_eV: Floats, z: float
) -> Floats:
    """∫ dw K(w) σ(2Ew), for one of `ON_PHOTONS`."""
    s_eV2, sigma_cm2 = s_sites_eV2(DEPTH_STEP), _totals_cm2(process)
    batches = np.split(energy_eV[:, None], range(256, len(energy_eV), 256))
    densities = (targets_per_cm3(fields, s_eV2 / (2 * each), z, DEPTH_STEP) for each in batches)
    return np.concatenate([(each * sigma_cm2).sum(axis=1) for each in densities])


def rate_on_gas_per_cm(
    process: Process, medium: CascadeMedium, energy_eV: Floats, z: float
) -> Floats:
    """For one of `ON_GAS`."""
    return gas_electrons_per_cm3(medium, z) * process.total(2 * ELECTRON_EV * energy_eV)


def synchrotron_loss_per_cm(medium: CascadeMedium, energy_eV: Floats, z: float) -> Floats:
    """−dlnE/dl."""
    if not (field := transverse_field(medium, z)):
        return np.zeros_like(energy_eV)
    log_chi, log_loss = _synchrotron_curve()
    wanted = np.log(field * energy_eV / ELECTRON_EV)
    classical = np.minimum(wanted - log_chi[0], 0)  # there the loss is ∝ χ
    return np.asarray(field * np.exp(np.interp(wanted, log_chi, log_loss) + classical))


def tabulate_depths(
    medium: CascadeMedium, log_stretch: Floats, without: frozenset[str] = frozenset()
) -> Floats:
    """τ from each ln(1+z), as [photon or electron, redshift, `DEPTH_ENERGIES_EV`].

    Synchrotron radiation counts by its loss of ln E. The first step must be small.
    """
    s_eV2, energies = s_sites_eV2(DEPTH_STEP), len(DEPTH_ENERGIES_EV)
    sigma_cm2 = np.zeros((2, len(s_eV2)))
    for process in (each for each in ON_PHOTONS if each.name not in without):
        sigma_cm2[process.parent] += _totals_cm2(process)
    rates = np.zeros((2, len(log_stretch), energies))
    for step, z in enumerate(np.expm1(log_stretch)):
        first, densities = targets_by_site(medium.fields, s_eV2, z, DEPTH_STEP, energies)
        met = sigma_cm2.take(first + np.arange(energies + len(densities) - 1), axis=1, mode="clip")
        rates[:, step] = [np.correlate(row, densities) for row in met]
        energy_eV = DEPTH_ENERGIES_EV * (1 + z)
        for process in (each for each in ON_GAS if each.name not in without):
            rates[process.parent, step] += rate_on_gas_per_cm(process, medium, energy_eV, z)
        rates[ELECTRON, step] += synchrotron_loss_per_cm(medium, energy_eV, z)
    return integrate_depths(medium, log_stretch, rates)


def integrate_depths(medium: CascadeMedium, log_stretch: Floats, rates_per_cm: Floats) -> Floats:
    """∫ rate c dt/H along the last axis but one, for a rate that is exponential between steps."""
    hubble_length_cm = SPEED_OF_LIGHT_CM_S / medium.cosmology.hubble_rate_per_s(
        np.expm1(log_stretch)
    )
    slope = np.maximum(rates_per_cm * hubble_length_cm[:, None], 1e-60)
    before = np.concatenate([slope[..., :1, :], slope[..., :-1, :]], axis=-2)
    # Where a field ends within a step, an exponential would lose that step altogether.
    growth = np.clip(np.log(slope / before), -2, 50) + 1e-30
    mean = np.where(growth > 0, slope * -np.expm1(-growth), before * np.expm1(growth)) / growth
    return np.asarray(np.cumsum(mean * np.diff(log_stretch, prepend=0)[:, None], axis=-2))


@cache
def _totals_cm2(process: Process) -> Floats:
    return process.total(s_sites_eV2(DEPTH_STEP))


@cache
def _synchrotron_curve() -> tuple[Floats, Floats]:
    log_chi = np.arange(-15, 35, 0.1)
    return log_chi, np.log(SYNCHROTRON.total(np.exp(log_chi)))
