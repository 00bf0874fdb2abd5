"""Primordial black holes with a log-normal mass function, followed as they evaporate."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.integrate import cumulative_simpson
from scipy.ndimage import map_coordinates

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.constants import GRAM_EV
from nucascade.physics.cosmology import OMEGA_DARK_MATTER, Cosmology
from nucascade.physics.sources.black_holes.hawking import (
    mass_loss_g_s,
    neutrino_emission,
    temperature_eV,
)
from nucascade.physics.sources.general import general_source
from nucascade.physics.sources.source import SampledSource
from nucascade.physics.sources.spectrum import NEUTRINO_COUNT, Spectrum

# The emission is tabulated in steps of ln E and at redshifts even in ln(1+z).
_STEP = 0.04
_REDSHIFTS = 400


@dataclass(frozen=True)
class MassFunction:
    """The mass in holes per ln M at formation is a Gaussian about `mass_g`."""

    mass_g: float
    width: float
    density_g_cm3: float

    def at_formation(self, mass_g: Floats) -> Floats:
        """dn/dlnM per comoving cm³."""
        gaussian = np.exp(-0.5 * (np.log(mass_g / self.mass_g) / self.width) ** 2)
        return np.asarray(
            self.density_g_cm3 / mass_g * gaussian / (np.sqrt(2 * np.pi) * self.width)
        )

    def at_age(self, mass_g: Floats, age_s: Floats) -> Floats:
        """dn/dlnM of the masses that the holes have by then."""
        initial_g = mass_with_lifetime_g(lifetime_s(mass_g) + age_s)
        stretch = mass_g / mass_loss_g_s(mass_g) * mass_loss_g_s(initial_g) / initial_g
        return self.at_formation(initial_g) * stretch


def lifetime_s(mass_g: Floats) -> Floats:
    """∫ dM/|dM/dt| from zero."""
    log_mass, log_lifetime = _lifetimes()
    return np.asarray(np.exp(np.interp(np.log(mass_g), log_mass, log_lifetime)))


def mass_with_lifetime_g(time_s: Floats) -> Floats:
    log_mass, log_lifetime = _lifetimes()
    return np.asarray(np.exp(np.interp(np.log(time_s), log_lifetime, log_mass)))


def primordial_black_holes(
    mass_eV: float,
    width: float,
    dark_matter_fraction: float,
    range_eV: tuple[float, float],
    redshift_max: float,
    cosmology: Cosmology,
    *,
    table: tuple[Spectrum, float] | None = None,
) -> SampledSource:
    """Hawking's neutrinos, or those of a `table`: one hole's spectrum per second, and its mass.

    The table is scaled to other masses as a function of E/T.
    """
    density_eV_cm3 = dark_matter_fraction * OMEGA_DARK_MATTER * cosmology.critical_density_eV_cm3
    holes = MassFunction(mass_eV / GRAM_EV, width, density_eV_cm3 / GRAM_EV)
    x, per_hole = _hawking_kernel() if table is None else _table_kernel(*table)
    low, high = range_eV
    energy = low * np.exp(_STEP * np.arange(np.ceil(np.log(high / low) / _STEP) + 1))
    log_step = np.log1p(redshift_max) / (_REDSHIFTS - 1)
    ages = cosmology.age_s(np.expm1(log_step * np.arange(_REDSHIFTS)))

    # Q(E) = E ∫ dlnM (dn/dlnM) d²N/dEdt(E/T) is a convolution, since T ∝ 1/M.
    masses = x[-1] * temperature_eV(1) / low * np.exp(-_STEP * np.arange(len(energy) + len(x) - 1))
    numbers = holes.at_age(masses, ages[:, None])
    table_of_q = np.array([[np.convolve(row, h, "valid") for row in numbers] for h in per_hole])
    log_q = np.log(np.maximum(table_of_q * energy * _STEP, 1e-300)).astype(np.float32)

    def emission(energy_eV: Floats, z: Floats, species: Ints) -> Floats:
        place = species % len(log_q), np.log1p(z) / log_step, np.log(energy_eV / low) / _STEP
        return np.asarray(np.exp(map_coordinates(log_q, place, float, order=1, mode="nearest")))

    return general_source(emission, range_eV, redshift_max, cosmology)


def _hawking_kernel() -> tuple[Floats, Floats]:
    """x = E/T in steps of `_STEP`, and d²N/dEdt of each species: one row, as all are alike."""
    x = np.exp(np.arange(np.log(1e-2), np.log(200), _STEP))
    return x, neutrino_emission(x)[None, :] / NEUTRINO_COUNT


def _table_kernel(spectrum: Spectrum, mass_eV: float) -> tuple[Floats, Floats]:
    """The same from a table, with a row for each species, or each flavour if ν and ν̄ are alike."""
    low, high = np.log(spectrum.nodes_eV[[0, -1]])
    energy = np.exp(np.arange(low + _STEP / 2, high + _STEP, _STEP))
    rows = spectrum.continuum(energy, np.arange(NEUTRINO_COUNT)[:, None]) / energy
    distinct = rows[:3] if np.array_equal(rows[:3], rows[3:]) else rows
    return energy / temperature_eV(mass_eV / GRAM_EV), distinct


@cache
def _lifetimes() -> tuple[Floats, Floats]:
    log_mass = np.linspace(np.log(1e-30), np.log(1e40), 16001)
    per_log = np.exp(log_mass) / mass_loss_g_s(np.exp(log_mass))
    return log_mass, np.log(per_log[0] / 3 + cumulative_simpson(per_log, x=log_mass, initial=0))
