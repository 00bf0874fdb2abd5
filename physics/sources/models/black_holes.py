"""Primordial black holes that evaporate. Their physics loads slowly, and so when it is needed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from nucascade.physics.constants import GRAM_EV
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.notes import Kind, Note
from nucascade.physics.sources.history import HistoryShares, Past
from nucascade.physics.sources.models.base import Inputs, Showers, Symbol
from nucascade.physics.sources.models.top_down import FRACTION, DarkMatterModel
from nucascade.physics.sources.sampling.aiming import aimed
from nucascade.physics.sources.showers import sizes
from nucascade.physics.sources.source import SampledSource


@dataclass(frozen=True, kw_only=True)
class PrimordialBlackHoles(DarkMatterModel):
    name = "primordial-black-holes"
    caption = "primordial black holes"
    symbols: ClassVar = {"mass": Symbol("M =", "g", GRAM_EV), "dark_matter_fraction": Symbol("f =")}
    bounded_keys = (FRACTION,)

    width: float
    showers: bool = False
    energy_max: float
    table_mass: float | None = None

    def emitting(self, inputs: Inputs) -> SampledSource:
        from nucascade.physics.sources.black_holes.population import primordial_black_holes

        table = (inputs.spectrum, self.table_mass) if inputs.spectrum and self.table_mass else None
        return primordial_black_holes(
            self.mass,
            self.width,
            self.dark_matter_fraction,
            (self.energy_min, self.energy_max),
            self.redshift_max,
            inputs.cosmology,
            table=table,
            showers=inputs.showers.of_holes() if self.showers and not table else None,
            halo=self.milky_way,
        )

    def importance_sampled(self, source: SampledSource, inputs: Inputs) -> SampledSource:
        return aimed(source) if self.halo else super().importance_sampled(source, inputs)

    def notes(self, inputs: Inputs) -> Iterator[Note]:
        from nucascade.physics.sources.black_holes.hawking import direct_neutrino_share

        share = direct_neutrino_share(mass_g := self.mass / GRAM_EV)
        if inputs.only_neutrinos and self.file:
            yield Kind.TABLE_WITHOUT_SHOWERS.note(1 - share)
        elif inputs.only_neutrinos:
            yield Kind.NO_SHOWERS.note(
                1 - share, kept=share, mass_g=mass_g, gain=sizes.HOLE_TAIL_GAIN
            )
        yield from super().notes(inputs)

    def past(self, showers: Showers, cosmology: Cosmology) -> Past:
        def shares() -> HistoryShares:
            from nucascade.physics.sources.black_holes.population import hole_histories

            keys = self.mass, self.width, (self.energy_min, self.energy_max), self.redshift_max
            return hole_histories(*keys, cosmology, showers.of_holes(histories=True))

        if self.file:
            return Past(is_known=False)
        return Past(is_known=False, shares=shares) if self.showers else Past("direct")

    def notes_of_keys(self, cosmology: Cosmology) -> Iterator[Note]:
        from nucascade.physics.sources.black_holes.population import share_below

        keys = self.mass / GRAM_EV, self.width, self.energy_min, self.redshift_max
        if (share := share_below(*keys, cosmology, showers=self.showers)) > 0.01:
            # Showers and decays only make the particles softer.
            least = "at least " * ((self.showers or self.file is not None) and share <= 0.99)
            within = "" if self.showers else " in neutrinos"
            yield Kind.HOLE_ENERGY_CUT.note(
                share, energy_eV=self.energy_min, least=least, within=within
            )

    def varied(self, **keys: Any) -> Self:
        # The direct neutrinos tell the size as well, and much sooner.
        return super().varied(showers=False, **keys)
