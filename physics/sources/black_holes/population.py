"""Primordial black holes with a log-normal mass function, followed as they evaporate."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.integrate import cumulative_simpson
from scipy.ndimage import map_coordinates

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.constants import GEV, GRAM_EV
from nucascade.physics.cosmology import OMEGA_DARK_MATTER, Cosmology
from nucascade.physics.sources.black_holes.hawking import (
    SPINS,
    mass_loss_g_s,
    primary_emission,
    temperature_eV,
)
from nucascade.physics.sources.black_holes.secondaries import HoleShowers, power_eV_s, radiated_g_s
from nucascade.physics.sources.general import general_source
from nucascade.physics.sources.halo import Halo
from nucascade.physics.sources.history import (
    OF_FINAL,
    HistoryShares,
    final_of,
    shares_within_species,
)
from nucascade.physics.sources.showers.grid import STEP, energy_GeV, level_of
from nucascade.physics.sources.showers.spectra import TO_SPECIES
from nucascade.physics.sources.source import SampledSource
from nucascade.physics.sources.spectrum import NEUTRINOS, SPECIES_COUNT, Spectrum

# Mass in g -> −dM/dt in g/s.
MassLoss = Callable[[Floats], Floats]

# The emission is tabulated in steps of ln E and at redshifts even in ln(1+z).
_REDSHIFTS, _HISTORY_REDSHIFTS = 400, 24
# E/T of Hawking's emission.
_X = np.exp(np.arange(np.log(1e-2), np.log(200), STEP))
# Showers are followed from primaries of 300 times the highest energy asked for, and at least from
# these, above which no hole that outlives recombination emits much.
_HIGHER_PRIMARIES, _LEAST_HIGHEST_GEV = 300, 1e4


@dataclass(frozen=True)
class MassFunction:
    """The mass in holes per ln M at formation is a Gaussian about `mass_g`."""

    mass_g: float
    width: float
    density_g_cm3: float
    loss: MassLoss = mass_loss_g_s

    def at_formation(self, mass_g: Floats) -> Floats:
        """dn/dlnM per comoving cm³."""
        gaussian = np.exp(-0.5 * (np.log(mass_g / self.mass_g) / self.width) ** 2)
        return np.asarray(
            self.density_g_cm3 / mass_g * gaussian / (np.sqrt(2 * np.pi) * self.width)
        )

    def at_age(self, mass_g: Floats, age_s: Floats) -> Floats:
        """dn/dlnM of the masses that the holes have by then."""
        initial_g = mass_with_lifetime_g(lifetime_s(mass_g, self.loss) + age_s, self.loss)
        stretch = mass_g / self.loss(mass_g) * self.loss(initial_g) / initial_g
        return self.at_formation(initial_g) * stretch

    def emission(self, x: Floats, per_hole: Floats, energy_eV: Floats, age_s: Floats) -> Floats:
        """Particles per ln E, cm³ and s as [row, age, energy], from rows of d²N/dEdt at x = E/T.

        Q(E) = E ∫ dlnM (dn/dlnM) d²N/dEdt(E/T) is a convolution, since T ∝ 1/M.
        """
        steps = np.arange(len(energy_eV) + len(x) - 1)
        masses_g = x[-1] * temperature_eV(1) / energy_eV[0] * np.exp(-STEP * steps)
        numbers = self.at_age(masses_g, age_s[:, None])
        summed = np.array([[np.convolve(row, h, "valid") for row in numbers] for h in per_hole])
        return np.asarray(summed * energy_eV * STEP)


def lifetime_s(mass_g: Floats, loss: MassLoss = mass_loss_g_s) -> Floats:
    """∫ dM/|dM/dt| from zero."""
    log_mass, log_lifetime = _lifetimes(loss)
    return np.asarray(np.exp(np.interp(np.log(mass_g), log_mass, log_lifetime)))


def mass_with_lifetime_g(time_s: Floats, loss: MassLoss = mass_loss_g_s) -> Floats:
    log_mass, log_lifetime = _lifetimes(loss)
    return np.asarray(np.exp(np.interp(np.log(time_s), log_lifetime, log_mass)))


@dataclass(frozen=True)
class _Tabulated:
    lowest_eV: float
    values: Floats  # particles per ln E, cm³ and s, as [row, age, energy]
    rows: Ints  # of each species; −1 if it is not emitted


def primordial_black_holes(
    mass_eV: float,
    width: float,
    dark_matter_fraction: float,
    range_eV: tuple[float, float],
    redshift_max: float,
    cosmology: Cosmology,
    *,
    table: tuple[Spectrum, float] | None = None,
    showers: HoleShowers | None = None,
    halo: Halo | None = None,
) -> SampledSource:
    """Hawking's neutrinos, all that the holes' particles end as in `showers`, or a `table`.

    The table is one hole's spectrum per second, and its mass. It is scaled to other masses as a
    function of E/T.
    """
    density_eV_cm3 = dark_matter_fraction * OMEGA_DARK_MATTER * cosmology.critical_density_eV_cm3
    loss = mass_loss_g_s if showers is None else radiated_g_s
    holes = MassFunction(mass_eV / GRAM_EV, width, density_eV_cm3 / GRAM_EV, loss)
    log_step = np.log1p(redshift_max) / (_REDSHIFTS - 1)
    ages = cosmology.age_s(np.expm1(log_step * np.arange(_REDSHIFTS)))
    if showers is None:
        found = _direct(holes, ages, range_eV, table)
    else:
        found = _showered(holes, ages, range_eV, showers)
    log_q = np.log(np.maximum(found.values, 1e-300)).astype(np.float32)
    lowest_eV, rows = found.lowest_eV, found.rows

    def emission(energy_eV: Floats, z: Floats, species: Ints) -> Floats:
        place = rows[species], np.log1p(z) / log_step, np.log(energy_eV / lowest_eV) / STEP
        return np.asarray(np.exp(map_coordinates(log_q, place, float, order=1, mode="nearest")))

    species = np.flatnonzero(rows >= 0).tolist()
    return general_source(emission, range_eV, redshift_max, cosmology, species=species, halo=halo)


def share_below(
    mass_g: float,
    width: float,
    energy_eV: float,
    redshift_max: float,
    cosmology: Cosmology,
    *,
    showers: bool,
) -> float:
    """Of the energy that the holes' emission brings to Earth, the share born under this energy."""
    holes = MassFunction(mass_g, width, 1.0, radiated_g_s if showers else mass_loss_g_s)
    # The lightest carry the tail of those that are evaporating.
    masses_g = mass_g * np.exp(np.arange(-8 * width - 20, 8 * width, min(width / 4, 0.1)))
    z = np.expm1(np.linspace(0, np.log1p(redshift_max), _REDSHIFTS)[:, None])
    brought = holes.at_age(masses_g, cosmology.age_s(z)) / cosmology.hubble_rate_per_s(z) / (1 + z)
    numbers = np.trapezoid(brought, axis=0)
    below, whole = (
        numbers @ power_eV_s(masses_g, edge_eV, only_neutrinos=not showers)
        for edge_eV in (energy_eV, np.inf)
    )
    return float(below / whole) if whole else 0.0


def _direct(
    holes: MassFunction,
    age_s: Floats,
    range_eV: tuple[float, float],
    table: tuple[Spectrum, float] | None,
) -> _Tabulated:
    low, high = range_eV
    energy_eV = low * np.exp(STEP * np.arange(np.ceil(np.log(high / low) / STEP) + 1))
    is_neutrino = np.isin(np.arange(SPECIES_COUNT), NEUTRINOS)
    if table is None:
        x, per_hole, rows = _X, primary_emission(_X, 0.5)[None], np.where(is_neutrino, 0, -1)
    else:
        x, by_species = _table_kernel(*table)
        per_hole, rows = np.unique(by_species, axis=0, return_inverse=True)
        rows = np.where(by_species.any(axis=1) | is_neutrino, rows.ravel(), -1)
    return _Tabulated(low, holes.emission(x, per_hole, energy_eV, age_s), rows)


def _showered(
    holes: MassFunction, age_s: Floats, range_eV: tuple[float, float], showers: HoleShowers
) -> _Tabulated:
    lowest_eV, finals = _finals(holes, age_s, range_eV, showers)
    each = TO_SPECIES.max(axis=1)[:, None, None]
    return _Tabulated(lowest_eV, finals * each, TO_SPECIES.argmax(axis=0))


def _finals(
    holes: MassFunction, age_s: Floats, range_eV: tuple[float, float], showers: HoleShowers
) -> tuple[float, Floats]:
    """The lowest energy, and the particles per ln E from there up as [final, age, energy]."""
    low_GeV, high_GeV = (each / GEV for each in range_eV)
    highest_GeV = max(_HIGHER_PRIMARIES * high_GeV, _LEAST_HIGHEST_GEV)
    levels = range(int(np.ceil(level_of(low_GeV))), int(level_of(highest_GeV)) - 1, -1)
    kept = levels.start - int(np.floor(level_of(high_GeV))) + 1
    energy_eV = GEV * energy_GeV(levels)
    per_hole = np.array([primary_emission(_X, spin) for spin in SPINS])
    primaries = holes.emission(_X, per_hole, energy_eV, age_s)
    return float(energy_eV[0]), showers.secondaries(primaries, levels, kept)


def hole_histories(
    mass_eV: float,
    width: float,
    range_eV: tuple[float, float],
    redshift_max: float,
    cosmology: Cosmology,
    showers: HoleShowers,
) -> HistoryShares:
    """`showers` has a row for each history."""
    holes = MassFunction(mass_eV / GRAM_EV, width, 1.0, radiated_g_s)
    log_step = np.log1p(redshift_max) / (_HISTORY_REDSHIFTS - 1)
    ages = cosmology.age_s(np.expm1(log_step * np.arange(_HISTORY_REDSHIFTS)))
    lowest_eV, made = _finals(holes, ages, range_eV, showers)
    shares = shares_within_species(made)

    def in_classes(pdg: Ints, energy_eV: Floats, z: Floats, into: Floats) -> Floats:
        place = final_of(pdg), np.log1p(z) / log_step, np.log(energy_eV / lowest_eV) / STEP
        classes = (np.tensordot(OF_FINAL * own, shares, 1) for own in into.T)
        return np.array([map_coordinates(x, place, order=1, mode="nearest") for x in classes]).T

    return in_classes


def _table_kernel(spectrum: Spectrum, mass_eV: float) -> tuple[Floats, Floats]:
    """x = E/T in even steps, and d²N/dEdt of each species there."""
    low, high = np.log(spectrum.nodes_eV[[0, -1]])
    energy = np.exp(np.arange(low + STEP / 2, high + STEP, STEP))
    rows = spectrum.continuum(energy, np.arange(SPECIES_COUNT)[:, None]) / energy
    return energy / temperature_eV(mass_eV / GRAM_EV), rows


@cache
def _lifetimes(loss: MassLoss) -> tuple[Floats, Floats]:
    log_mass = np.linspace(np.log(1e-30), np.log(1e40), 16001)
    per_log = np.exp(log_mass) / loss(np.exp(log_mass))
    return log_mass, np.log(per_log[0] / 3 + cumulative_simpson(per_log, x=log_mass, initial=0))
