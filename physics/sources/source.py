"""What the engine asks of a source, and the importance sampling that all models share."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from nucascade.physics.arrays import Flags, Floats, Ints
from nucascade.physics.sources.sampling.emission import Emission
from nucascade.physics.sources.sampling.proposal import Proposal
from nucascade.physics.sources.spectrum import PDG_CODES

# A primary drawn where the model emits nothing keeps this weight, since reweighting divides by it.
LEAST_WEIGHT = 1e-150

# (energy_eV, redshift, species, whether on the line) -> probability density, as `Proposal.density`.
Density = Callable[[Floats, Floats, Ints, Flags], Floats]


@dataclass(frozen=True)
class Primaries:
    """Injected particles. The weights are positive, and 1 on average."""

    energy_eV: Floats  # at emission
    redshift: Floats
    pdg: NDArray[np.int32]
    weight: Floats


class Source(Protocol):
    """Where the primaries come from."""

    @property
    def redshift_max(self) -> float: ...

    def draw(self, rng: np.random.Generator, count: int) -> Primaries:
        """Independent draws."""

    def describe(self) -> dict[str, Any]:
        """All that a stored run must know of its source, for the manifest."""


@dataclass(frozen=True, eq=False)
class SampledSource:
    """A model's density of emission, drawn from a proposal and weighted.

    `flux_per_primary` turns dN/dE per primary into a flux: it is in cm⁻² s⁻¹ sr⁻¹, or
    cm⁻² s⁻¹ for a point source, and None in arbitrary units. Primaries from below
    `halo_redshift` belong to the Milky Way's halo.
    """

    density: Density
    proposal: Proposal
    flux_per_primary: float | None
    halo_redshift: float = 0.0
    # Digests and contents of the inputs, by configuration key.
    inputs: dict[str, Any] = field(default_factory=dict)
    # A sentence for each large thing that the model leaves out.
    omissions: Callable[[], Iterable[str]] = field(default=tuple, kw_only=True)
    tabulate: Callable[[], Emission | None] = field(default=lambda: None, kw_only=True)

    @cached_property
    def emission(self) -> Emission | None:
        """The density as a table, if one can hold it."""
        return self.tabulate()

    @property
    def redshift_max(self) -> float:
        return self.proposal.redshifts[-1]

    @property
    def diffuse(self) -> bool:
        return bool(self.proposal.cell_chances)

    def draw(self, rng: np.random.Generator, count: int) -> Primaries:
        energy, redshift, species = self.proposal.draw(rng, count)
        if self.diffuse or self.proposal.range_eV:
            density = self.density(energy, redshift, species, self.proposal.on_line(energy))
            weight = np.maximum(
                density / self.proposal.density(energy, redshift, species), LEAST_WEIGHT
            )
        else:
            weight = np.ones(count)
        return Primaries(energy, redshift, PDG_CODES[species], weight)

    def describe(self) -> dict[str, Any]:
        return {
            "diffuse": self.diffuse,
            "emission": self.emission and self.emission.stored(),
            "flux_per_primary": self.flux_per_primary,
            "halo_redshift": self.halo_redshift,
            "inputs": self.inputs,
            "omissions": list(self.omissions()),
            "proposal": {key: v for key, v in asdict(self.proposal).items() if v is not None},
        }
