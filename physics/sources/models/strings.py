"""A network of cosmic strings that sheds heavy particles, which decay at once."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.sources.models.base import BoundedKey, Inputs, Symbol
from nucascade.physics.sources.models.top_down import DecayModel
from nucascade.physics.sources.separable import diffuse_source
from nucascade.physics.sources.source import SampledSource

_EMISSIVITY = BoundedKey(
    "emissivity",
    from_below=False,
    meaning="the greatest emissivity today, in eV/cm3/s",
    axis_label=r"emissivity today [eV cm$^{-3}$ s$^{-1}$]",
)


@dataclass(frozen=True, kw_only=True)
class CosmicStrings(DecayModel):
    """The rate per proper volume goes as t^(p−4). The emissivity is today's, in the whole mass."""

    name = "cosmic-strings"
    caption = "cosmic strings"
    symbols: ClassVar = {"emissivity": Symbol("ε =", "eV/cm³/s")}
    bounded_keys = (_EMISSIVITY,)

    emissivity: float
    p: float

    def emitting(self, inputs: Inputs) -> SampledSource:
        def rate(z: Floats) -> Floats:
            time = inputs.cosmology.age_s(z) / inputs.cosmology.age_s(0)
            return np.asarray(self.emissivity / self.mass * time ** (self.p - 4) / (1 + z) ** 3)

        return diffuse_source(self.injected(inputs), rate, self.redshift_max, inputs.cosmology)
