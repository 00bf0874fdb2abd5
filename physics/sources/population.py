"""Many sources with one spectrum, whose number or brightness evolves."""

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.sources.separable import Rate, diffuse_source, require_emission
from nucascade.physics.sources.source import SampledSource
from nucascade.physics.sources.spectrum import Spectrum


def power_law_evolution(index: float) -> Rate:
    """(1+z)^m."""
    return lambda z: (1 + z) ** index


def star_formation_rate(z: Floats) -> Floats:
    """In M☉ per year and comoving Mpc³: Madau and Dickinson, ARA&A 52 (2014) 415, eq. 15."""
    return 0.015 * (1 + z) ** 2.7 / (1 + ((1 + z) / 2.9) ** 5.6)


def tabulated_evolution(rows: Floats) -> Rate:
    """Straight lines between rows of redshift and rate."""
    return lambda z: np.interp(z, rows[:, 0], rows[:, 1])


def population(
    spectrum: Spectrum,
    emissivity_eV_cm3_s: float,
    evolution: Rate,
    redshift_max: float,
    cosmology: Cosmology,
) -> SampledSource:
    """The emissivity is today's power in the spectrum. The evolution is per comoving volume."""
    require_emission(spectrum.number)
    today = emissivity_eV_cm3_s / spectrum.energy_eV / evolution(np.zeros(1))[0]
    return diffuse_source(spectrum, lambda z: today * evolution(z), redshift_max, cosmology)
