"""Interaction rates, ∫ dw K(w) σ(2Ew), as a convolution on a lattice in ln E."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.backgrounds.thermal import Background
from nucascade.physics.caching.machine_code import compiled
from nucascade.physics.constants import ENERGY_LIMIT_EV, REDSHIFT_LIMIT
from nucascade.physics.errors import InputError
from nucascade.physics.neutrinos.medium import Encounter

# Site n of the lattice stands for exp(n · step), in eV or eV². The Z peak is 27 sites wide.
LATTICE_STEP = 0.002
LOWEST_ENERGY_EV = 1e3

_FIRST_SITE, _END_SITE = -16_000, 40_000  # of s
_KERNEL_SAMPLES = 400
_WIDEST_STRIDE = 8


class Rates:
    """Inverse mean free paths of the three mass states."""

    def __init__(self, encounters: Sequence[Encounter]) -> None:
        self._encounters = encounters
        self._smoothed: dict[tuple[int, int], Floats] = {}

    def per_cm(self, energy_eV: ArrayLike, z: float) -> Floats:
        """Rates per proper length as [state, energy], for energies at z."""
        energy = np.atleast_1d(np.asarray(energy_eV, dtype=float))
        if not np.all((energy >= LOWEST_ENERGY_EV) & (energy <= ENERGY_LIMIT_EV * (1 + 1e-9))):
            raise InputError(
                f"rates cover energies from {LOWEST_ENERGY_EV:g} to {ENERGY_LIMIT_EV:g} eV"
            )
        if not 0 <= z <= REDSHIFT_LIMIT:
            raise InputError(f"rates cover redshifts from 0 to {REDSHIFT_LIMIT:g}, not {z:g}")
        site, excess = np.divmod(np.log(energy / (1 + z)) / LATTICE_STEP, 1)
        below, above = (self.at_sites(site.astype(np.int64) + shift, z) for shift in (0, 1))
        return np.asarray(below + excess * (above - below))

    def at_sites(self, arrival_sites: Ints, z: float) -> Floats:
        """The same, for neutrinos whose energy today would lie on these sites."""
        rates = np.zeros((3, len(arrival_sites)))
        backgrounds = dict.fromkeys(encounter.background for encounter in self._encounters)
        kernels = {background: kernel_on_lattice(background, z) for background in backgrounds}
        for number, encounter in enumerate(self._encounters):
            first_site, stride, densities = kernels[encounter.background]
            if (number, stride) not in self._smoothed:
                self._smoothed[number, stride] = _cross_section_on_lattice(encounter, stride)
            starts = arrival_sites + first_site - _FIRST_SITE
            sigma_cm2 = self._smoothed[number, stride]
            rates[encounter.state - 1] += _correlate(sigma_cm2, starts, densities)
        return rates


def kernel_on_lattice(background: Background, z: float) -> tuple[int, int, Floats]:
    """Targets per cm³ at every `stride`-th site of 2(1+z)w: first site, stride, densities."""
    low, high = np.log(2 * (1 + z) * np.array(background.w_range_eV(z))) / LATTICE_STEP
    spacing = min(2 ** np.floor(np.log2((high - low) / _KERNEL_SAMPLES)), _WIDEST_STRIDE)
    sites = spacing * np.arange(np.floor(low / spacing), np.ceil(high / spacing) + 1)
    w_eV = np.exp(sites * LATTICE_STEP) / (2 * (1 + z))
    densities = background.kernel(w_eV, z) * w_eV * spacing * LATTICE_STEP
    if spacing >= 1:
        return int(sites[0]), int(spacing), densities

    # A cold target's kernel is sampled more finely, and shared out between neighbouring sites.
    first_site = int(np.floor(sites[0]))
    below, excess = np.divmod(sites - first_site, 1)
    shares = np.concatenate([densities * (1 - excess), densities * excess])
    places = np.concatenate([below, below + 1]).astype(np.int64)
    return first_site, 1, np.asarray(np.bincount(places, shares), dtype=float)


def _cross_section_on_lattice(encounter: Encounter, stride: int) -> Floats:
    """σ, arranged so that sites `stride` apart are neighbours in a row.

    It is averaged under the triangle that linear interpolation of K gives each sample.
    """
    s_eV2 = np.exp(np.arange(_FIRST_SITE, _END_SITE) * LATTICE_STEP)
    triangle = (stride - np.abs(np.arange(1 - stride, stride))) / stride**2
    sigma_cm2 = np.convolve(
        np.interp(s_eV2, encounter.s_eV2, encounter.total_cm2), triangle, "same"
    )
    return np.ascontiguousarray(sigma_cm2.reshape(-1, stride).T)


@compiled
def _correlate(sigma_cm2: Floats, starts: Ints, densities: Floats) -> Floats:
    stride = len(sigma_cm2)
    rates = np.empty(len(starts))
    for index, start in enumerate(starts):
        if start < 0:
            raise ValueError("s lies below the lattice")
        first = start // stride
        rates[index] = np.dot(sigma_cm2[start % stride][first : first + len(densities)], densities)
    return rates
