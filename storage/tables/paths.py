"""The rates of nucleons along their way."""

from collections.abc import Sequence
from functools import lru_cache

from nucascade.physics.backgrounds.thermal import Background
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.nucleons.paths import Paths, tabulate_paths
from nucascade.storage.cache import Arrays, cached


@lru_cache(maxsize=2)
def load_paths(cosmology: Cosmology, fields: Sequence[Background], redshift_max: float) -> Paths:
    def build() -> Arrays:
        return tabulate_paths(cosmology, fields, redshift_max)[:-1]

    key = cosmology, fields, float(redshift_max)
    log_slopes, collisions_per_cm3, sigma_cm2 = cached("nucleons", key, build)
    return Paths(log_slopes, collisions_per_cm3, sigma_cm2, cosmology)
