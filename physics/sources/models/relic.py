"""Heavy relics of the early universe that decay at rest."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.notes import Kind, Note
from nucascade.physics.sources.models.base import BoundedKey, Inputs
from nucascade.physics.sources.models.top_down import FRACTION, DarkMatterModel, DecayModel
from nucascade.physics.sources.separable import diffuse_source
from nucascade.physics.sources.source import SampledSource

LIFETIME = BoundedKey(
    "lifetime",
    from_below=True,
    meaning="the least lifetime over dark_matter_fraction, in s",
    axis_label=r"lifetime over fraction, $\tau/f$ [s]",
)
# Above this many ages of the universe, exp(−t/τ) is within 1% of 1.
_LONG_LIVED = 100
# From this lifetime it is within 0.1% of 1.
_STEADY_S = 1e21


@dataclass(frozen=True, kw_only=True)
class DecayingRelic(DecayModel, DarkMatterModel):
    """Decays at the rate n₀ exp(−t/τ)/τ, n₀ being the comoving density before any decay."""

    name = "decaying-relic"
    caption = "decaying relic"
    bounded_keys = (LIFETIME, FRACTION)

    lifetime: float

    def emitting(self, inputs: Inputs) -> SampledSource:
        cosmology, halo = inputs.cosmology, self.milky_way

        def rate(z: Floats) -> Floats:
            density = self.dark_matter_fraction * self.abundance(z, cosmology)
            surviving = np.exp(-cosmology.age_s(z) / self.lifetime)
            return np.asarray(density / self.mass * surviving / self.lifetime)

        near = halo.cells(cosmology) if halo else None
        return diffuse_source(
            self.injected(inputs), rate, self.redshift_max, cosmology, halo_cells=near
        )

    def notes_of_keys(self, cosmology: Cosmology) -> Iterator[Note]:
        if self.lifetime < cosmology.age_s(0):
            yield Kind.SHORT_LIVED.note()

    def scaling_power(self, key: str, least: float) -> float | None:
        if key == LIFETIME.name:
            return -1 if least >= _STEADY_S else None
        return super().scaling_power(key, least)

    def bounded_key(self, cosmology: Cosmology) -> BoundedKey:
        return LIFETIME if _is_long(self.lifetime, cosmology) else FRACTION

    def bound(self, ratio: float, cosmology: Cosmology) -> float | None:
        if self.bounded_key(cosmology) is FRACTION:
            return super().bound(ratio, cosmology)
        bound_s = ratio * self.lifetime / self.dark_matter_fraction
        return bound_s if _is_long(bound_s, cosmology) else None


def _is_long(lifetime_s: float, cosmology: Cosmology) -> bool:
    return lifetime_s >= _LONG_LIVED * float(cosmology.age_s(0))
