"""What photons, electrons and nucleons meet on their way."""

from dataclasses import dataclass, field

from nucascade.physics.backgrounds.photon_fields import photon_fields
from nucascade.physics.backgrounds.thermal import Background
from nucascade.physics.cosmology import Cosmology

# What reaches Earth with less has no spectrum, and is only summed.
LOWEST_ENERGY_EV = 1e6


@dataclass(frozen=True)
class CascadeMedium:
    """All that their rates depend on. The magnetic field is today's, and grows as (1+z)²."""

    cosmology: Cosmology = field(default_factory=Cosmology)
    fields: tuple[Background, ...] = photon_fields(("cmb", "ebl", "radio"), "fading")
    magnetic_field_G: float = 0.0
