"""The cross sections and optical depths that a configuration needs, made once."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nucascade.analysis.core.expected.depths import load_depth
from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.neutrinos.collisions import CollisionSampler
from nucascade.physics.neutrinos.medium import Medium, list_encounters
from nucascade.physics.neutrinos.mixing import flavour_index
from nucascade.physics.neutrinos.optical_depth import OpticalDepth


@dataclass(frozen=True)
class NeutrinoTables:
    depth: OpticalDepth
    collisions: CollisionSampler


@lru_cache(maxsize=2)
def load_tables(medium: Medium, redshift_max: float) -> NeutrinoTables:
    """Tables for every energy within the limit, and redshifts up to `redshift_max`."""
    collisions = CollisionSampler(list_encounters(medium), any_state=medium.flavour_averaged)
    return NeutrinoTables(load_depth(medium, redshift_max), collisions)


def chance_to_interact(
    medium: Medium, redshift_max: float, energy_eV: Floats, z: Floats, pdg: Ints
) -> Floats:
    """For neutrinos that are born at z with this energy and flavour."""
    depth = load_depth(medium, redshift_max)
    depths = depth([1, 2, 3], (energy_eV / (1 + z))[..., None], z[..., None])
    return np.asarray(-(np.expm1(-depths) * medium.mixing.overlap[flavour_index(pdg)]).sum(axis=-1))
