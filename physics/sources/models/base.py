"""What every source model has. Its fields are its keys of `[source]`, in eV, cm and s."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.notes import Note
from nucascade.physics.regions import Region
from nucascade.physics.sources import omissions
from nucascade.physics.sources.general import UserFunction
from nucascade.physics.sources.halo import Halo
from nucascade.physics.sources.history import HistoryShares, Past
from nucascade.physics.sources.sampling.aiming import aimed
from nucascade.physics.sources.separable import NoEmissionError
from nucascade.physics.sources.source import SampledSource
from nucascade.physics.sources.spectrum import Spectrum

if TYPE_CHECKING:
    from nucascade.physics.sources.black_holes.secondaries import HoleShowers


class Showers(Protocol):
    """The built-in tables, which are slow to make."""

    def of_decay(self, mass_eV: float, ratios: Mapping[str, float]) -> Spectrum: ...

    def histories_of_decay(self, mass_eV: float, ratios: Mapping[str, float]) -> HistoryShares: ...

    def of_holes(self, *, histories: bool = False) -> "HoleShowers": ...


class Inputs(NamedTuple):
    """What a model needs beside its keys. The last three are the user's own."""

    cosmology: Cosmology
    showers: Showers
    only_neutrinos: bool
    spectrum: Spectrum | None = None
    evolution: Floats | None = None  # rows of redshift and rate
    function: UserFunction | None = None


class BoundedKey(NamedTuple):
    """A key that scales the flux, so that a limit bounds it: from below, or else from above."""

    name: str
    from_below: bool
    meaning: str
    axis_label: str
    # A bound past this excludes nothing, however precise it is.
    useless_above: float = float("inf")


class Symbol(NamedTuple):
    """A key in a caption. It is left out at the value `unless`."""

    text: str
    unit: str = ""
    unit_size: float = 1.0
    unless: float | None = None


@dataclass(frozen=True, kw_only=True)
class SourceModel:
    name: ClassVar[str]
    caption: ClassVar[str]
    # Keys that a caption writes in a way of this model's own.
    symbols: ClassVar[Mapping[str, Symbol]] = {}
    bounded_keys: ClassVar[tuple[BoundedKey, ...]] = ()
    scaling_powers: ClassVar[Mapping[str, float]] = dict.fromkeys(
        ("emissivity", "luminosity", "dark_matter_fraction"), 1
    )
    # Whether its keys are all that is needed to build it again.
    is_storable: ClassVar[bool] = True

    file: str | None = None
    energy_min: float | None = None
    energy_max: float | None = None

    @property
    def milky_way(self) -> Halo | None:
        return None

    @property
    def softest_sure_eV(self) -> float:
        """Below this, its spectra at emission are good only to a factor of 3."""
        return 0.0

    def seen_in(self, region: Region) -> Self:
        """With its halo averaged over this region."""
        return self

    def abundance(self, z: Floats, cosmology: Cosmology) -> Floats:
        """The factor of its emission through which the halo enters."""
        return np.ones_like(z)

    def scaling_power(self, key: str, least: float) -> float | None:
        """The power of a key to which the flux is proportional from this value up, if any."""
        return self.scaling_powers.get(key)

    def source(self, inputs: Inputs) -> SampledSource:
        """Its emission with its notes, which are worked out only when they are asked for."""
        source = self.emitting(inputs)

        def find_notes() -> list[Note]:
            notes: list[Note] = []
            # A model that it is compared with may emit too little to be computed.
            with suppress(NoEmissionError):
                notes += self.notes(inputs)
            return [*notes, *omissions.charged_particles(source)]

        return replace(source, find_notes=find_notes)

    def emitting(self, inputs: Inputs) -> SampledSource:
        raise NotImplementedError

    def notes(self, inputs: Inputs) -> Iterator[Note]:
        """One for each large thing that these keys leave out."""
        yield from ()

    def past(self, showers: Showers, cosmology: Cosmology) -> Past:
        """How it made its primaries."""
        return Past()

    def notes_of_keys(self, cosmology: Cosmology) -> Iterator[Note]:
        """Those that need no input, and so are not stored: an older run gets them too."""
        yield from ()

    def importance_sampled(self, source: SampledSource, inputs: Inputs) -> SampledSource:
        """The same source, drawn where that lowers the errors most."""
        # Stored runs are checked against the draws of sources of neutrinos, so those stay.
        return aimed(source) if source.diffuse and not inputs.only_neutrinos else source

    def bounded_key(self, cosmology: Cosmology) -> BoundedKey | None:
        return next(iter(self.bounded_keys), None)

    def bound(self, ratio: float, cosmology: Cosmology) -> float | None:
        """The value of `bounded_key` at which this ratio to a limit is 1; None if there is none."""
        key = self.bounded_key(cosmology)
        return float(getattr(self, key.name) / ratio) if key and ratio else None
