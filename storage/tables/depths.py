"""The neutrinos' optical depths, which the engine and the queries share."""

from functools import lru_cache

from nucascade.physics.neutrinos.medium import Medium, list_encounters
from nucascade.physics.neutrinos.optical_depth import OpticalDepth, tabulate_optical_depth
from nucascade.storage.cache import Arrays, cached


@lru_cache(maxsize=2)
def load_depth(medium: Medium, redshift_max: float) -> OpticalDepth:
    """The table for every energy within the limit, and redshifts up to `redshift_max`."""

    def build() -> Arrays:
        table = tabulate_optical_depth(medium, list_encounters(medium), redshift_max)
        return table.arrival_energy_eV, table.log_stretch, table.depth

    return OpticalDepth(*cached("depths", (medium, float(redshift_max)), build))
