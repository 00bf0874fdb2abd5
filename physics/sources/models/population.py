"""Many sources with one spectrum, whose number or brightness evolves."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import REDSHIFT_LIMIT
from nucascade.physics.notes import Note
from nucascade.physics.sources import omissions
from nucascade.physics.sources.models.base import Inputs, SourceModel
from nucascade.physics.sources.separable import diffuse_source, require_emission
from nucascade.physics.sources.source import SampledSource

FIRST_SOURCES_REDSHIFT = 10.0


@dataclass(frozen=True, kw_only=True)
class Population(SourceModel):
    """The emissivity is today's power in the spectrum. The evolution is per comoving volume."""

    name = caption = "population"

    particle: str = "neutrino"
    index: float | None = None
    cutoff: float | None = None
    energy: float | None = None
    emissivity: float
    evolution: str
    evolution_index: float | None = None
    redshift_break: float | None = None
    redshift_max: float

    def emitting(self, inputs: Inputs) -> SampledSource:
        spectrum = inputs.spectrum
        assert spectrum is not None
        require_emission(spectrum.number)
        today = self.emissivity / spectrum.energy_eV / self._evolution(np.zeros(1), inputs)[0]
        return diffuse_source(
            spectrum,
            lambda z: today * self._evolution(z, inputs),
            self.redshift_max,
            inputs.cosmology,
        )

    def notes(self, inputs: Inputs) -> Iterator[Note]:
        first = FIRST_SOURCES_REDSHIFT
        if inputs.evolution is not None:
            first = min(inputs.evolution[-1, 0], REDSHIFT_LIMIT)
        if first > self.redshift_max:
            earlier = replace(self, redshift_max=first)
            yield from omissions.redshift_cut(earlier.emitting(inputs), self.redshift_max)

    def _evolution(self, z: Floats, inputs: Inputs) -> Floats:
        if self.evolution_index is not None:
            rising = z if self.redshift_break is None else np.minimum(z, self.redshift_break)
            return np.asarray((1 + rising) ** self.evolution_index)
        if inputs.evolution is None:
            return star_formation_rate(z)
        return np.interp(z, inputs.evolution[:, 0], inputs.evolution[:, 1])


def star_formation_rate(z: Floats) -> Floats:
    """In M☉ per year and comoving Mpc³: Madau and Dickinson, ARA&A 52 (2014) 415, eq. 15."""
    return 0.015 * (1 + z) ** 2.7 / (1 + ((1 + z) / 2.9) ** 5.6)
