"""The Milky Way's dark matter, averaged over the sky or over a region of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import MPC_CM
from nucascade.physics.cosmology import OMEGA_DARK_MATTER, Cosmology
from nucascade.physics.regions import SKY, Region, directions

SUN_CM = 8.2e-3 * MPC_CM
EDGE_CM = 200e-3 * MPC_CM
WHOLE_SKY_DEG = (-90.0, 90.0)
# Of Sgr A*, in J2000.
CENTRE_DECLINATION_DEG = -29.008

_EINASTO_ALPHA = 0.17


def nfw(x: Floats) -> Floats:
    return 1 / (x * (1 + x) ** 2)


def einasto(x: Floats) -> Floats:
    return np.asarray(np.exp(-2 / _EINASTO_ALPHA * x**_EINASTO_ALPHA))


def burkert(x: Floats) -> Floats:
    return 1 / ((1 + x) * (1 + x**2))


# Each one's shape against r/r_s, and its usual r_s in cm.
PROFILES: dict[str, tuple[Callable[[Floats], Floats], float]] = {
    "nfw": (nfw, 20e-3 * MPC_CM),
    "einasto": (einasto, 20e-3 * MPC_CM),
    "burkert": (burkert, 12.67e-3 * MPC_CM),
}


@dataclass(frozen=True)
class Halo:
    """`density_eV_cm3` is that at the Sun, and `radius_cm` the profile's scale radius.

    It is seen in a `region`, or else in a band of declination, and shines as ρ to this `power`.
    """

    density_eV_cm3: float
    profile: str = "nfw"
    radius_cm: float | None = None
    declination_deg: tuple[float, float] = WHOLE_SKY_DEG
    region: Region | None = None
    power: int = 1

    @property
    def view(self) -> Region:
        band = (
            SKY
            if self.declination_deg == WHOLE_SKY_DEG
            else Region(declination=self.declination_deg)
        )
        return self.region or band

    @property
    def shape(self) -> "Halo":
        """What halos of any density share, and so the key of their tables."""
        return replace(self, density_eV_cm3=1.0)

    def shining(self, distance_cm: Floats, angle: Floats) -> Floats:
        """(ρ/ρ at the Sun)^power, at this distance and this angle in rad from the centre."""
        shape, usual_cm = PROFILES[self.profile]
        radius_cm, s = self.radius_cm or usual_cm, distance_cm
        r = np.sqrt((s - SUN_CM) ** 2 + 4 * s * SUN_CM * np.sin(angle / 2) ** 2)
        density = shape(r / radius_cm) / shape(np.array(SUN_CM / radius_cm)) * (r < EDGE_CM)
        return np.asarray(density**self.power)

    def cells(self, cosmology: Cosmology) -> Floats:
        """Redshifts that resolve it."""
        return (crowded_cells if self.region or self.power > 1 else cells)(cosmology)

    def mean_density(self, distance_cm: Floats) -> Floats:
        """`shining` at this distance, averaged over the directions in view."""
        if self.profile == "nfw" and self.view == SKY and self.power == 1:
            return _nfw_over_the_sky(distance_cm, self.radius_cm or PROFILES["nfw"][1])
        table = _averaged(self.shape)
        return np.asarray(np.interp(distance_cm, *table))

    def seen_eV_cm3(self, z: Floats, cosmology: Cosmology) -> Floats:
        """The mean of the density to its `power`, at the distance of each redshift."""
        density, near = np.zeros(z.shape), z < cells(cosmology)[-1]
        distance_cm = cosmology.comoving_distance_cm(z[near])
        density[near] = self.density_eV_cm3**self.power * self.mean_density(distance_cm)
        return density


def cosmic_density_eV_cm3(cosmology: Cosmology) -> float:
    """The mean density of dark matter today."""
    return OMEGA_DARK_MATTER * cosmology.critical_density_eV_cm3


def shells_cm() -> Floats:
    """Distances from the Sun that resolve the profile, with a node at each kink."""
    inner = np.linspace(0, SUN_CM, 5)[:-1]
    return np.concatenate([inner, np.geomspace(SUN_CM, EDGE_CM - SUN_CM, 20), [EDGE_CM + SUN_CM]])


@lru_cache(maxsize=8)
def cells(cosmology: Cosmology) -> Floats:
    """The redshifts of those shells."""
    return cosmology.redshift_at_distance(shells_cm())


@lru_cache(maxsize=8)
def crowded_cells(cosmology: Cosmology) -> Floats:
    """With more about the centre, whose cusp shows in a narrow region or in annihilation."""
    beside = SUN_CM * np.outer([-1, 1], np.geomspace(1e-3, 0.12, 5)).ravel()
    return np.union1d(cells(cosmology), cosmology.redshift_at_distance(SUN_CM + beside))


def distances_cm() -> Floats:
    """Finer distances, which crowd at the Galactic centre."""
    shells = shells_cm()
    fine = np.interp(np.arange(16 * len(shells) - 15) / 16, np.arange(len(shells)), shells)
    beside = SUN_CM * np.geomspace(1e-4, 0.1, 30)
    return np.unique(np.concatenate([fine, SUN_CM - beside, SUN_CM + beside]))


def share_in_band(angle: Floats, declination_deg: tuple[float, float]) -> Floats:
    """The share of a circle about the Galactic centre, of this radius in rad, inside the band."""
    centre = np.radians(CENTRE_DECLINATION_DEG)
    middle, swing = np.sin(centre) * np.cos(angle), np.cos(centre) * np.sin(angle)
    above_low, above_high = (
        np.arccos(np.clip((np.sin(np.radians(end)) - middle) / swing, -1, 1)) / np.pi
        for end in declination_deg
    )
    return np.asarray(above_low - above_high)


def _nfw_over_the_sky(distance_cm: Floats, radius_cm: float) -> Floats:
    """For this profile the average ∫ ρ r dr / (2 s R), from |R − s| to R + s, is closed."""
    nearest = np.abs(SUN_CM - distance_cm)
    # R + s − |R − s|, which would cancel close to the Sun.
    span = np.clip(2 * np.minimum(distance_cm, SUN_CM), 0, np.maximum(EDGE_CM - nearest, 0))
    depth = np.divide(span, 2 * distance_cm, out=np.ones_like(span), where=distance_cm > 0)
    near, far, sun = (1 + r / radius_cm for r in (nearest, nearest + span, SUN_CM))
    return np.asarray(depth * sun**2 / (near * far))


@lru_cache(maxsize=16)
def _averaged(halo: Halo) -> tuple[Floats, Floats]:
    """Distances, and the mean at each, by a sum over rings about the centre."""
    if halo.region:
        angle, _, weights = directions(halo.region)
        in_view = weights.sum(axis=1)
    else:
        edges = np.pi * np.linspace(0, 1, 2001) ** 2
        angle = (edges[1:] + edges[:-1]) / 2
        in_view = -np.diff(np.cos(edges)) * share_in_band(angle, halo.declination_deg)
    s = distances_cm()[:, None]
    return s.ravel(), np.average(halo.shining(s, angle), axis=1, weights=in_view)
