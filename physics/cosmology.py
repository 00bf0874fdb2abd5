"""A flat universe of matter, radiation and a cosmological constant."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import (
    GRAM_EV,
    HBAR_EV_S,
    MPC_CM,
    NEWTON_CM3_G_S2,
    SPEED_OF_LIGHT_CM_S,
)

if TYPE_CHECKING:
    from scipy.interpolate import CubicHermiteSpline

OMEGA_RADIATION = 9.1e-5
OMEGA_DARK_MATTER = 0.259

# Integrals are tabulated in ln(1+z), out to z = 5e8, deep in the radiation era.
_LOG_STRETCH = np.linspace(0, 20, 4001)


@dataclass(frozen=True)
class Cosmology:
    """The expansion history. `hubble` is H0 in km/s/Mpc."""

    hubble: float = 67.77
    omega_matter: float = 0.307

    @property
    def critical_density_eV_cm3(self) -> float:
        hubble_per_s = self.hubble * 1e5 / MPC_CM
        return 3 * hubble_per_s**2 / (8 * np.pi * NEWTON_CM3_G_S2) * GRAM_EV

    def hubble_rate_per_s(self, z: ArrayLike) -> Floats:
        """H(z)."""
        stretch = 1 + np.asarray(z, dtype=float)
        omega_lambda = 1 - self.omega_matter - OMEGA_RADIATION
        density = omega_lambda + stretch**3 * (self.omega_matter + OMEGA_RADIATION * stretch)
        return np.asarray(self.hubble * 1e5 / MPC_CM * np.sqrt(density))

    def age_s(self, z: ArrayLike) -> Floats:
        """Time since the big bang."""
        return np.asarray(self._age(np.log1p(z)))

    def comoving_distance_cm(self, z: ArrayLike) -> Floats:
        return np.asarray(SPEED_OF_LIGHT_CM_S * self._conformal_time(np.log1p(z)))

    def redshift_at_distance(self, comoving_distance_cm: ArrayLike) -> Floats:
        """The inverse of `comoving_distance_cm`; infinite beyond the horizon."""
        time_s = np.asarray(comoving_distance_cm, dtype=float) / SPEED_OF_LIGHT_CM_S
        return _invert(self._conformal_time, time_s)

    def dilated_time_s(self, z: ArrayLike) -> Floats:
        """∫ dt/(1+z) from z until today.

        A particle of mass m that arrives with energy E ≫ m has aged by m/E times this.
        """
        return np.asarray(self._dilated_time(np.log1p(z)))

    def redshift_at_dilated_time(self, time_s: ArrayLike) -> Floats:
        """The inverse of `dilated_time_s`."""
        return _invert(self._dilated_time, np.asarray(time_s, dtype=float))

    def phase_per_eV2(self, z: ArrayLike, arrival_energy_eV: ArrayLike) -> Floats:
        """∫ dl/2E along the redshifting path from z: a state of mass m gains m² times this."""
        return np.asarray(self.dilated_time_s(z) / (2 * HBAR_EV_S) / np.asarray(arrival_energy_eV))

    @cached_property
    def _conformal_time(self) -> "CubicHermiteSpline":
        return self._time_integral(power=1)

    @cached_property
    def _dilated_time(self) -> "CubicHermiteSpline":
        return self._time_integral(power=-1)

    @cached_property
    def _age(self) -> "CubicHermiteSpline":
        # Summed from the early end, where a difference of lookback times would cancel.
        slope = self._time_slope(power=0)
        steps = np.append(_simpson_steps(slope), slope(_LOG_STRETCH[-1:]) / 2)
        return _spline(np.cumsum(steps[::-1])[::-1], -slope(_LOG_STRETCH))

    def _time_slope(self, power: int) -> Callable[[Floats], Floats]:
        return lambda log: np.exp(power * log) / self.hubble_rate_per_s(np.expm1(log))

    def _time_integral(self, power: int) -> "CubicHermiteSpline":
        """∫ (1+z)^power dt from today, against ln(1+z)."""
        slope = self._time_slope(power)
        integral = np.append(0, np.cumsum(_simpson_steps(slope)))
        return _spline(integral, slope(_LOG_STRETCH))


def _spline(values: Floats, slopes: Floats) -> "CubicHermiteSpline":
    from scipy.interpolate import CubicHermiteSpline  # slow, and most queries need none

    return CubicHermiteSpline(_LOG_STRETCH, values, slopes)


def _simpson_steps(slope: Callable[[Floats], Floats]) -> Floats:
    low, high = _LOG_STRETCH[:-1], _LOG_STRETCH[1:]
    return (high - low) / 6 * (slope(low) + 4 * slope((low + high) / 2) + slope(high))


def _invert(integral: "CubicHermiteSpline", value: Floats) -> Floats:
    at_nodes = np.append(integral.c[-1], integral(_LOG_STRETCH[-1]))
    reachable = np.minimum(value, at_nodes[-1])
    log = np.interp(reachable, at_nodes, _LOG_STRETCH)
    for _ in range(2):  # Newton steps
        log = log - (integral(log) - reachable) / integral(log, 1)
    return np.where(value > at_nodes[-1], np.inf, np.expm1(np.clip(log, 0, _LOG_STRETCH[-1])))
