"""The cross sections and optical depths that a configuration needs, made once."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.neutrinos.collisions import CollisionSampler
from nucascade.physics.neutrinos.medium import Medium, list_encounters
from nucascade.physics.neutrinos.mixing import flavour_index
from nucascade.physics.neutrinos.optical_depth import OpticalDepth, tabulate_optical_depth
from nucascade.storage.cache import Arrays, cached


@dataclass(frozen=True)
class NeutrinoTables:
    depth: OpticalDepth
    collisions: CollisionSampler


@lru_cache(maxsize=2)
def load_tables(medium: Medium, redshift_max: float) -> NeutrinoTables:
    """Tables for every energy within the limit, and redshifts up to `redshift_max`."""
    encounters = list_encounters(medium)

    def build() -> Arrays:
        table = tabulate_optical_depth(medium, encounters, redshift_max)
        return table.arrival_energy_eV, table.log_stretch, table.depth

    depth = OpticalDepth(*cached("depths", (medium, float(redshift_max)), build))
    return NeutrinoTables(depth, CollisionSampler(encounters, any_state=medium.flavour_averaged))


def chance_to_interact(
    medium: Medium, redshift_max: float, energy_eV: Floats, z: Floats, pdg: Ints
) -> Floats:
    """For neutrinos that are born at z with this energy and flavour."""
    depth = load_tables(medium, redshift_max).depth
    depths = depth([1, 2, 3], (energy_eV / (1 + z))[..., None], z[..., None])
    return np.asarray(-(np.expm1(-depths) * medium.mixing.overlap[flavour_index(pdg)]).sum(axis=-1))
