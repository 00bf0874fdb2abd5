"""One steady source at a given redshift or distance."""

from dataclasses import dataclass

from nucascade.physics.constants import REDSHIFT_LIMIT
from nucascade.physics.errors import InputError
from nucascade.physics.sources.models.base import Inputs, SourceModel
from nucascade.physics.sources.separable import point_source
from nucascade.physics.sources.source import SampledSource


@dataclass(frozen=True, kw_only=True)
class PointSource(SourceModel):
    name = "point"
    caption = "point source"

    particle: str = "neutrino"
    index: float | None = None
    cutoff: float | None = None
    energy: float | None = None
    redshift: float | None = None
    distance: float | None = None
    luminosity: float | None = None

    def emitting(self, inputs: Inputs) -> SampledSource:
        assert inputs.spectrum is not None
        redshift = self.redshift or 0.0
        if self.distance is not None:
            redshift = float(inputs.cosmology.redshift_at_distance(self.distance))
        if redshift > REDSHIFT_LIMIT:
            raise InputError(
                f"source.distance: this lies beyond the limit of redshift {REDSHIFT_LIMIT:g}"
            )
        return point_source(inputs.spectrum, redshift, inputs.cosmology, self.luminosity)
