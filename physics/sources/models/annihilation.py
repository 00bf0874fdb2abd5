"""Heavy relics that are their own antiparticles, and annihilate at rest."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.notes import Kind, Note
from nucascade.physics.sources.halo import Halo, cosmic_density_eV_cm3
from nucascade.physics.sources.models.base import BoundedKey, Inputs, Symbol
from nucascade.physics.sources.models.top_down import DarkMatterModel, DecayModel
from nucascade.physics.sources.separable import diffuse_source
from nucascade.physics.sources.source import SampledSource

_CROSS_SECTION = BoundedKey(
    "cross_section",
    from_below=False,
    meaning="the greatest cross section times velocity, in cm3/s, for this dark_matter_fraction",
    axis_label=r"$\langle\sigma v\rangle$ [cm$^3$ s$^{-1}$]",
)
_FIRST_CLUMPS_REDSHIFT = 10


@dataclass(frozen=True, kw_only=True)
class AnnihilatingRelic(DecayModel, DarkMatterModel):
    """Pairs annihilate at the rate ⟨σv⟩ρ²/2m². `clumping` is the excess of ⟨ρ²⟩ in halos today."""

    name = "annihilating-relic"
    caption = "annihilating relic"
    initial_state = "XX"
    symbols: ClassVar = {
        "cross_section": Symbol("⟨σv⟩ =", "cm³/s"),
        "clumping": Symbol("ζ₀ =", unless=0),
    }
    bounded_keys = (_CROSS_SECTION,)
    scaling_powers: ClassVar = {"cross_section": 1, "dark_matter_fraction": 2}

    cross_section: float
    clumping: float

    @property
    def decay_energy_eV(self) -> float:
        return 2 * self.mass

    @property
    def milky_way(self) -> Halo | None:
        return (halo := super().milky_way) and replace(halo, power=2)

    def abundance(self, z: Floats, cosmology: Cosmology) -> Floats:
        """⟨ρ²⟩ per comoving volume."""
        halo, clumps = self.milky_way, self.clumping * (z < _FIRST_CLUMPS_REDSHIFT)
        local = halo.seen_eV_cm3(z, cosmology) if halo else 0
        return np.asarray(cosmic_density_eV_cm3(cosmology) ** 2 * ((1 + z) ** 3 + clumps) + local)

    def emitting(self, inputs: Inputs) -> SampledSource:
        cosmology, halo = inputs.cosmology, self.milky_way
        factor = self.cross_section / 2 * (self.dark_matter_fraction / self.mass) ** 2
        return diffuse_source(
            self.injected(inputs),
            lambda z: factor * self.abundance(z, cosmology),
            self.redshift_max,
            cosmology,
            halo_cells=halo.cells(cosmology) if halo else None,
        )

    def notes_of_keys(self, cosmology: Cosmology) -> Iterator[Note]:
        yield Kind.ANNIHILATION.note()
