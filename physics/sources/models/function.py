"""A diffuse source that the user gives as a Python function."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.errors import InputError
from nucascade.physics.sources.general import UserFunction, general_source
from nucascade.physics.sources.models.base import Inputs, SourceModel
from nucascade.physics.sources.source import SampledSource
from nucascade.physics.sources.spectrum import PARTICLES, PDG_CODES


@dataclass(frozen=True, kw_only=True)
class FunctionSource(SourceModel):
    name = "function"
    caption = "source from a function"
    is_storable = False

    particles: tuple[str, ...] = ("neutrino",)
    energy_min: float
    energy_max: float
    redshift_max: float

    def emitting(self, inputs: Inputs) -> SampledSource:
        """A digest of the function's values stands for it when a run is resumed."""

        def emission(energy_eV: Floats, z: Floats, species: Ints) -> Floats:
            assert inputs.function is not None
            return _checked(inputs.function, energy_eV, z, PDG_CODES[species]) * energy_eV

        ranges = (self.energy_min, self.energy_max), self.redshift_max
        emitted = [each for name in self.particles for each in PARTICLES[name]]
        source = general_source(emission, *ranges, inputs.cosmology, species=emitted)
        points = source.proposal.draw(np.random.Generator(np.random.PCG64(0)), 10_000)
        # Six digits, so that the last bits of another processor's arithmetic do not count.
        text = " ".join(f"{value:.5e}" for value in emission(*points))
        digest = hashlib.sha256(text.encode()).hexdigest()
        return replace(source, inputs={"function": {"sha256": digest}})


def _checked(function: UserFunction, energy_eV: Floats, z: Floats, pdg: Ints) -> Floats:
    try:
        # Copies, in case it computes in place.
        returned = function(energy_eV.copy(), z.copy(), pdg.copy())
        values = np.broadcast_to(np.asarray(returned, dtype=float), z.shape)
    except Exception as error:
        raise InputError(
            f"the source's function failed ({type(error).__name__}: {error}). It must take the "
            "arrays energy_eV, redshift and pdg, and return an array like them"
        ) from error
    if (bad := np.flatnonzero(~np.isfinite(values) | (values < 0))).size:
        i = bad[0]
        raise InputError(
            f"the source's function gives {values[i]:g} at energy_eV = {energy_eV[i]:g}, "
            f"redshift = {z[i]:g}, pdg = {pdg[i]}: it must be finite and not negative"
        )
    return values
