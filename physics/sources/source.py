"""What a source emits: as a run stores it, and as primaries are drawn from it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nucascade.physics.arrays import Flags, Floats, Ints
from nucascade.physics.notes import Kind, Note
from nucascade.physics.sources.sampling.emission import Emission, stored_emission
from nucascade.physics.sources.sampling.proposal import Proposal
from nucascade.physics.sources.spectrum import PDG_CODES

# A primary drawn where the model emits nothing keeps this weight, since reweighting divides by it.
LEAST_WEIGHT = 1e-150
# A weight, or a weighted sum per primary, that is smaller than this stands for nothing at all.
NEGLIGIBLE_WEIGHT = 1e-90

# Version 0.2 stored its notes as sentences alone, which began in these ways.
_KINDS_IN_0_2 = {
    "The decay is taken": "BARE_LINE",
    "The particles read": "UNLISTED_ENERGY",
    "energy_min": "ENERGY_CUT",
    "Only the table's": "TABLE_WITHOUT_SHOWERS",
    "The black holes": "NO_SHOWERS",
    "The Milky Way's": "NO_HALO",
    "redshift_max": "REDSHIFT_CUT",
    "Electrons and protons": "GALAXY_SHARE",
    "Nucleons below": "SLOW_NUCLEONS",
}

# (energy_eV, redshift, species, whether on the line) -> probability density, as `Proposal.density`.
Density = Callable[[Floats, Floats, Ints, Flags], Floats]


@dataclass(frozen=True)
class Primaries:
    """Injected particles. The weights are positive, and 1 on average."""

    energy_eV: Floats  # at emission
    redshift: Floats
    pdg: NDArray[np.int32]
    weight: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Source:
    """What a model emits, as far as a stored run keeps it.

    `flux_per_primary` turns dN/dE per primary into a flux: it is in cm⁻² s⁻¹ sr⁻¹, or
    cm⁻² s⁻¹ for a point source, and None in arbitrary units. Primaries from below
    `halo_redshift` belong to the Milky Way's halo.
    """

    proposal: Proposal
    flux_per_primary: float | None
    halo_redshift: float = 0.0
    # Digests and contents of the inputs, by configuration key.
    inputs: dict[str, Any] = field(default_factory=dict)
    find_notes: Callable[[], Iterable[Note]] = tuple
    tabulate: Callable[[], Emission | None] = lambda: None

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> "Source":
        return Source(
            proposal=Proposal(**stored["proposal"]),
            flux_per_primary=stored["flux_per_primary"],
            halo_redshift=stored["halo_redshift"],
            inputs=stored["inputs"],
            find_notes=lambda: _stored_notes(stored),
            tabulate=lambda: stored_emission(stored),
        )

    def stored(self) -> dict[str, Any]:
        """For the manifest."""
        return {
            "diffuse": self.diffuse,
            "emission": self.emission and self.emission.stored(),
            "flux_per_primary": self.flux_per_primary,
            "halo_redshift": self.halo_redshift,
            "inputs": self.inputs,
            "omissions": [note.sentence for note in self.notes],
            "omission_kinds": [[note.kind.name, note.size] for note in self.notes],
            "proposal": {key: v for key, v in asdict(self.proposal).items() if v is not None},
        }

    @cached_property
    def emission(self) -> Emission | None:
        """The density as a table, if one can hold it."""
        return self.tabulate()

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        """One for each large thing that the model leaves out."""
        return tuple(self.find_notes())

    @property
    def readings(self) -> dict[str, str]:
        """How each of the user's tables was understood, by its key."""
        return {key: each["reading"] for key, each in self.inputs.items() if each.get("reading")}

    @property
    def redshift_max(self) -> float:
        return self.proposal.redshifts[-1]

    @property
    def highest_eV(self) -> float:
        return max([*self.proposal.range_eV, self.proposal.line_eV])

    @property
    def diffuse(self) -> bool:
        """Whether its flux is per steradian."""
        return bool(self.proposal.cell_chances)

    @property
    def codes(self) -> list[int]:
        """The PDG codes that it emits."""
        return PDG_CODES[np.flatnonzero(self.proposal.kind_chances)].tolist()  # type: ignore[no-any-return]


@dataclass(frozen=True, eq=False, kw_only=True)
class SampledSource(Source):
    """With the model's own density of emission, so that primaries can be drawn and weighted."""

    density: Density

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


def _stored_notes(stored: Mapping[str, Any]) -> Iterator[Note]:
    said = stored.get("omissions", ())
    kinds = stored.get("omission_kinds") or [
        (next((name for start, name in _KINDS_IN_0_2.items() if each.startswith(start)), ""), None)
        for each in said
    ]
    for sentence, (name, size) in zip(said, kinds, strict=True):
        yield Note(Kind.__members__.get(name, Kind.UNKNOWN), size, stored_sentence=sentence)
