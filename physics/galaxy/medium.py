"""The Galaxy's light and field. R and z are Galactocentric, in kpc.

The light is our fit to GALPROP's field of 2006 (Porter and Strong), to 12% rms for dust and 28% for
stars. The disc's field is GALPROP's exponential, and the halo's floor is a choice.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.backgrounds.thermal import Background, CosmicMicrowaveBackground
from nucascade.physics.constants import CMB_TEMPERATURE_EV, CMB_TEMPERATURE_K, HBAR_C_EV_CM, MPC_CM
from nucascade.physics.sources.halo import SUN_CM

KPC_CM = MPC_CM / 1e3
SUN_KPC = SUN_CM / KPC_CM

_CMB = CosmicMicrowaveBackground()


@dataclass(frozen=True)
class DilutedBlackBody(Background):
    """It is the same at every redshift."""

    kelvin: float
    density_eV_cm3: float

    @property
    def _as_hot(self) -> float:
        """The redshift at which the CMB had this temperature."""
        return self.kelvin / CMB_TEMPERATURE_K - 1

    @property
    def _dilution(self) -> float:
        temperature_eV = CMB_TEMPERATURE_EV * (1 + self._as_hot)
        return float(self.density_eV_cm3 / (np.pi**2 / 15 * temperature_eV**4 / HBAR_C_EV_CM**3))

    def occupation(self, momentum_eV: Floats, z: Floats | float) -> Floats:
        return np.asarray(self._dilution * _CMB.occupation(momentum_eV, self._as_hot))

    def kernel(self, w_eV: Floats, z: float) -> Floats:
        return np.asarray(self._dilution * _CMB.kernel(w_eV, self._as_hot))

    def momentum_range_eV(self, z: float) -> tuple[float, float]:
        return _CMB.momentum_range_eV(self._as_hot)

    def momentum_cells_eV(self, z: Floats) -> Floats:
        return _CMB.momentum_cells_eV(np.full(len(z), self._as_hot))


# The CMB, and the light of dust and of stars for 1 eV/cm³ of `Place.dust` and `Place.stars`.
LIGHTS: tuple[tuple[Background, ...], ...] = (
    (_CMB,),
    (DilutedBlackBody(34, 1), DilutedBlackBody(400, 0.13)),
    (DilutedBlackBody(4100, 1),),
)


class Place(NamedTuple):
    """The field in G, and the light in eV/cm³."""

    field_G: Floats
    dust: Floats
    stars: Floats


@dataclass(frozen=True)
class Galaxy:
    """The disc's field is that at the Sun's radius. `light` scales that of dust and stars."""

    disc_field_G: float
    halo_field_G: float
    light: float = 1.0

    def at(self, distance_kpc: Floats | float, angle: Floats, azimuth: Floats) -> Place:
        """This far from the Sun, in a direction as in `Directions`."""
        x, aside = SUN_KPC - distance_kpc * np.cos(angle), distance_kpc * np.sin(angle)
        r, z = np.hypot(x, aside * np.cos(azimuth)), np.abs(aside * np.sin(azimuth))
        disc_G = self.disc_field_G * np.exp(-(r - SUN_KPC) / 10 - z / 2)
        dust = 10.7 / (r**2 + (5.5 + z) ** 2) + 0.96 * np.exp(-((r / 7) ** 2) - z / 1.8)
        stars = 37 / (r**2 + (1 + z) ** 2)
        return Place(np.hypot(disc_G, self.halo_field_G), self.light * dust, self.light * stars)
