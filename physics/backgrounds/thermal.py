"""Isotropic backgrounds of targets: relic neutrinos and the CMB.

A target of mass m, momentum p and energy ε, met at an angle θ, has w = ε − p cos θ, so that
s = 2Ew. The kernel K(w) is the flux-weighted density of targets in w.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import CMB_TEMPERATURE_EV, HBAR_C_EV_CM, RELIC_TEMPERATURE_EV

# In units of the temperature. Draws reach past the end of the rates, so that wherever a rate
# is above zero there is something to draw.
_THERMAL_RANGE = (5e-4, 50.0)
_THERMAL_CELLS = np.concatenate(
    [[1e-4, 0.01, 0.05, 0.15, 0.35, 0.6, 1, 1.5, 2, 3, 4, 5, 6], np.arange(8, 60, 3.5)]
)
_LAGUERRE_NODES, _LAGUERRE_WEIGHTS = np.polynomial.laguerre.laggauss(16)


class Background(ABC):
    """One kind of target. Subclasses are frozen dataclasses."""

    @property
    def mass_eV(self) -> float:
        return 0.0

    @abstractmethod
    def occupation(self, momentum_eV: Floats, z: Floats | float) -> Floats:
        """f(p), summed over a photon's polarisations. The arguments broadcast."""

    @abstractmethod
    def kernel(self, w_eV: Floats, z: float) -> Floats:
        """K(w) = w/4π² ∫ dp p f/ε, from |w² − m²|/2w upward, per eV and cm³."""

    @abstractmethod
    def momentum_range_eV(self, z: float) -> tuple[float, float]:
        """The momenta that count towards a rate."""

    @abstractmethod
    def momentum_cells_eV(self, z: Floats) -> Floats:
        """For each z a row of edges that span those momenta, with f monotonic between edges."""

    def interacting_fraction(self, momentum_eV: Floats, w_eV: Floats) -> Floats:
        """The share of such targets that can interact, which `kernel` includes."""
        return np.ones_like(momentum_eV)

    def density_per_eV_cm3(self, momentum_eV: Floats, z: Floats | float) -> Floats:
        """dn/dp."""
        states = momentum_eV**2 / (2 * np.pi**2 * HBAR_C_EV_CM**3)
        return np.asarray(states * self.occupation(momentum_eV, z))

    def w_range_eV(self, z: float) -> tuple[float, float]:
        low, high = self.momentum_range_eV(z)
        head_on = float(np.hypot(high, self.mass_eV)) + high
        return max(self.mass_eV**2 / head_on, 2 * low), head_on


class _Thermal(Background):
    @property
    @abstractmethod
    def temperature_today_eV(self) -> float: ...

    def momentum_range_eV(self, z: float) -> tuple[float, float]:
        temperature_eV = self.temperature_today_eV * (1 + z)
        return _THERMAL_RANGE[0] * temperature_eV, _THERMAL_RANGE[1] * temperature_eV

    def momentum_cells_eV(self, z: Floats) -> Floats:
        return np.outer(self.temperature_today_eV * (1 + z), _THERMAL_CELLS)


@dataclass(frozen=True)
class CosmicMicrowaveBackground(_Thermal):
    """411 (1+z)³ photons per cm³."""

    @property
    def temperature_today_eV(self) -> float:
        return CMB_TEMPERATURE_EV

    def occupation(self, momentum_eV: Floats, z: Floats | float) -> Floats:
        return 2 / np.expm1(momentum_eV / (CMB_TEMPERATURE_EV * (1 + z)))

    def kernel(self, w_eV: Floats, z: float) -> Floats:
        temperature_eV = CMB_TEMPERATURE_EV * (1 + z)
        integral = -2 * temperature_eV * np.log1p(-np.exp(-w_eV / (2 * temperature_eV)))
        return np.asarray(w_eV * integral / (4 * np.pi**2 * HBAR_C_EV_CM**3))


@dataclass(frozen=True)
class RelicNeutrinos(_Thermal):
    """The 56 (1+z)³ neutrinos per cm³ of one mass state. Its antineutrinos are as many again."""

    relic_mass_eV: float
    dirac: bool = False
    overdensity: float = 1.0
    overdensity_index: float = 0.0  # the density is scaled by overdensity · (1+z)^index

    @property
    def mass_eV(self) -> float:
        return self.relic_mass_eV

    @property
    def temperature_today_eV(self) -> float:
        return RELIC_TEMPERATURE_EV

    def occupation(self, momentum_eV: Floats, z: Floats | float) -> Floats:
        # They decoupled while relativistic, so f keeps its massless form.
        boltzmann = np.exp(-momentum_eV / (RELIC_TEMPERATURE_EV * (1 + z)))
        scale = self.overdensity * (1.0 + z) ** self.overdensity_index
        return np.asarray(scale * boltzmann / (1 + boltzmann))

    def interacting_fraction(self, momentum_eV: Floats, w_eV: Floats) -> Floats:
        """The left-chiral part of a Dirac relic, (ε + p)(1 − cos θ)/2w."""
        if not self.dirac:
            return np.ones_like(momentum_eV)
        head_on = np.hypot(momentum_eV, self.mass_eV) + momentum_eV
        return np.asarray((head_on - self.mass_eV**2 / w_eV) / (2 * momentum_eV))

    def kernel(self, w_eV: Floats, z: float) -> Floats:
        temperature_eV = RELIC_TEMPERATURE_EV * (1 + z)
        w = w_eV[:, None]
        momentum = np.abs(w**2 - self.mass_eV**2) / (2 * w) + temperature_eV * _LAGUERRE_NODES
        integrand = momentum / np.sqrt(momentum**2 + self.mass_eV**2) * self.occupation(momentum, z)
        integrand *= self.interacting_fraction(momentum, w)
        weights = temperature_eV * _LAGUERRE_WEIGHTS * np.exp(_LAGUERRE_NODES)
        return np.asarray(w_eV * (integrand * weights).sum(1) / (4 * np.pi**2 * HBAR_C_EV_CM**3))
