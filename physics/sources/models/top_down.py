"""What the models of heavy particles and black holes share."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import GEV, GRAM_EV
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.notes import Kind, Note
from nucascade.physics.regions import SKY, Region
from nucascade.physics.sources import channels, omissions
from nucascade.physics.sources.halo import WHOLE_SKY_DEG, Halo, cosmic_density_eV_cm3
from nucascade.physics.sources.history import Past
from nucascade.physics.sources.models.base import BoundedKey, Inputs, Showers, SourceModel
from nucascade.physics.sources.sampling.aiming import aimed
from nucascade.physics.sources.showers import sizes
from nucascade.physics.sources.source import SampledSource
from nucascade.physics.sources.spectrum import Spectrum, line, species_shares

FRACTION = BoundedKey(
    "dark_matter_fraction",
    from_below=False,
    meaning="the greatest fraction of the dark matter; above 1 it excludes nothing",
    axis_label="fraction of the dark matter, $f$",
    useless_above=1e3,
)
# Before this, neutrinos of any energy that a run can hold are absorbed.
_EARLIEST_REDSHIFT = 1e6
_RADIATING_MASS_EV = 1e4 * GEV
_SOFTEST_SURE_X = 1e-4


@dataclass(frozen=True, kw_only=True)
class TopDownModel(SourceModel):
    """Its emission would go on below `energy_min` and before `redshift_max`."""

    mass: float
    energy_min: float
    redshift_max: float

    def notes(self, inputs: Inputs) -> Iterator[Note]:
        earlier = self.varied(redshift_max=_EARLIEST_REDSHIFT)
        yield from omissions.redshift_cut(earlier.emitting(inputs), self.redshift_max)

    def varied(self, **keys: Any) -> Self:
        """A model to compare this one with, past the limits of the keys if need be."""
        return replace(self, **keys)


@dataclass(frozen=True, kw_only=True)
class DarkMatterModel(TopDownModel):
    """Part of the dark matter, and so of the Milky Way's."""

    dark_matter_fraction: float
    halo: bool = False
    halo_density: float = 0.4 * GEV
    halo_profile: str = "nfw"
    halo_radius: float | None = None
    declination: tuple[float, float] = WHOLE_SKY_DEG
    region: Region | None = None

    @property
    def milky_way(self) -> Halo | None:
        keys = self.halo_density, self.halo_profile, self.halo_radius, self.declination, self.region
        return Halo(*keys) if self.halo else None

    def seen_in(self, region: Region) -> Self:
        is_band = region == SKY or region.declination is not None
        band = region.declination or WHOLE_SKY_DEG
        return replace(self, declination=band, region=None if is_band else region)

    def abundance(self, z: Floats, cosmology: Cosmology) -> Floats:
        """The comoving density of dark matter, in eV/cm³."""
        halo = self.milky_way
        local = halo.seen_eV_cm3(z, cosmology) if halo else np.zeros_like(z)
        return cosmic_density_eV_cm3(cosmology) + local

    def notes(self, inputs: Inputs) -> Iterator[Note]:
        yield from super().notes(inputs)
        if not self.halo:
            yield from omissions.no_halo(self.varied(halo=True).emitting(inputs))

    def varied(self, **keys: Any) -> Self:
        return super().varied(**{"halo": False} | keys)


@dataclass(frozen=True, kw_only=True)
class DecayModel(TopDownModel):
    """A heavy particle that decays to a bare νν̄ line, into a `channel`, or as a table says."""

    # What turns into the channel's pair, in a caption.
    initial_state: ClassVar[str] = "X"

    channel: str | tuple[tuple[str, float], ...] | None = None
    flavours: tuple[float, ...] = (1.0, 1.0, 1.0)
    antineutrino_fraction: float = 0.5

    @property
    def decay_energy_eV(self) -> float:
        """What the products of one decay share."""
        return self.mass

    @property
    def ratios(self) -> dict[str, float] | None:
        if isinstance(self.channel, str):
            return {self.channel: 1.0}
        return channels.normalised(dict(self.channel)) if self.channel else None

    @property
    def is_bare_line(self) -> bool:
        return self.channel is None and self.file is None

    @property
    def has_built_in_shower(self) -> bool:
        return self.channel is not None and self.file is None

    @property
    def softest_sure_eV(self) -> float:
        return _SOFTEST_SURE_X * self.decay_energy_eV / 2 * self.has_built_in_shower

    def one_decay(self, inputs: Inputs) -> Spectrum:
        if inputs.spectrum is not None:
            return inputs.spectrum
        if self.ratios:
            return inputs.showers.of_decay(self.decay_energy_eV, self.ratios)
        shares = species_shares(self.flavours, self.antineutrino_fraction)
        return line(self.decay_energy_eV / 2, 2 * shares)

    def past(self, showers: Showers, cosmology: Cosmology) -> Past:
        if self.is_bare_line:
            return Past("direct")
        ratios = {name: ratio for name, ratio in (self.ratios or {}).items() if ratio}
        through = channels.PRODUCT_CODES.get(next(iter(ratios)), 0) if len(ratios) == 1 else 0
        shares = partial(showers.histories_of_decay, self.decay_energy_eV, ratios)
        return Past(through=through, is_known=False, shares=None if self.file else shares)

    def injected(self, inputs: Inputs) -> Spectrum:
        """The particles of one decay above `energy_min`."""
        whole, half_eV = self.one_decay(inputs), self.decay_energy_eV / 2
        above = replace(whole, line=whole.line * (half_eV >= self.energy_min))
        return above.between(self.energy_min, half_eV)

    def importance_sampled(self, source: SampledSource, inputs: Inputs) -> SampledSource:
        if self.channel is None:
            return super().importance_sampled(source, inputs)
        # All that any channel emits is drawn, so that the run can be reweighted to another.
        proposal, half_eV = source.proposal, self.decay_energy_eV / 2
        if proposal.range_eV:
            low_eV = proposal.range_eV[0] if self.file else self.energy_min
            proposal = replace(proposal, range_eV=[low_eV, half_eV])
        return aimed(replace(source, proposal=proposal), spare_line_eV=half_eV)

    def notes(self, inputs: Inputs) -> Iterator[Note]:
        whole_eV = self.one_decay(inputs).energy_eV
        if self.file and whole_eV < 0.8 * self.decay_energy_eV:
            kept = whole_eV / self.decay_energy_eV
            yield Kind.UNLISTED_ENERGY.note(1 - kept, kept=kept)
        if self.is_bare_line and self.decay_energy_eV > _RADIATING_MASS_EV:
            kept = sizes.line_share(self.decay_energy_eV)
            yield Kind.BARE_LINE.note(1 - kept, kept=kept)
        if (share := 1 - self.injected(inputs).energy_eV / whole_eV) > 0.01:
            yield Kind.ENERGY_CUT.note(share, energy_eV=self.energy_min)
        yield from super().notes(inputs)


def mass_unit(mass_eV: float) -> tuple[str, float]:
    """Grams for a black hole and GeV for a particle, with the unit's size in eV."""
    return ("g", GRAM_EV) if mass_eV > GRAM_EV else ("GeV", GEV)


def mass_text(mass_eV: float) -> str:
    unit, size_eV = mass_unit(mass_eV)
    return f"{mass_eV / size_eV:.3g} {unit}"
