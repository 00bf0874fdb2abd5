"""The keys of the top-down models: decaying relics, cosmic strings and black holes."""

import re
from numbers import Real
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from nucascade.config.fields import (
    ConfigError,
    File,
    Switch,
    items,
    measure,
    number,
    within,
)
from nucascade.config.source import (
    EVEN_FLAVOURS,
    Density,
    Emissivity,
    Energy,
    FlavouredSource,
    Fraction,
    InputTables,
    RedshiftMax,
    SourceSection,
)
from nucascade.physics import units
from nucascade.physics.constants import ENERGY_LIMIT_EV, GEV, GRAM_EV, REDSHIFT_LIMIT
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.errors import InputError
from nucascade.physics.sources.black_holes.population import primordial_black_holes
from nucascade.physics.sources.decays import cosmic_strings, decay_spectrum, decaying_relic
from nucascade.physics.sources.halo import Halo
from nucascade.physics.sources.source import SampledSource
from nucascade.physics.sources.spectrum import (
    LOWEST_ENERGY_EV,
    Spectrum,
    by_species,
    species_shares,
    tabulated,
)
from nucascade.storage.inputs.spectra import (
    read_decay_spectrum,
    read_hawking_spectrum,
)


def _line_coefficient(value: object) -> tuple[float, ...]:
    one = isinstance(value, Real) or (isinstance(value, str) and not re.search("[;:[]", value))
    return tuple(within(units.parse_number(x), 0, 2) for x in ([value] if one else items(value)))


class _DecaySource(FlavouredSource):
    """A heavy particle that decays to νν̄, or to a table's dN/dx and its line."""

    mass: Annotated[float, measure(units.ENERGY, 2 * LOWEST_ENERGY_EV, 2 * ENERGY_LIMIT_EV)]
    file: File | None = None
    line_coefficient: Annotated[tuple[float, ...], BeforeValidator(_line_coefficient)] | None = None
    energy_min: Energy = LOWEST_ENERGY_EV
    redshift_max: RedshiftMax = REDSHIFT_LIMIT

    @classmethod
    def with_defaults(cls, keys: dict[str, Any]) -> dict[str, Any]:
        return EVEN_FLAVOURS | keys

    def obsolete_after(self, changes: dict[str, Any]) -> set[str]:
        return {"line_coefficient"} if "file" in changes else set()

    @model_validator(mode="after")
    def _check_line(self) -> Self:
        if self.file is None:
            self.forbid(("line_coefficient",), "without a file")
        else:
            reason = "with a file: the neutrinos per decay in the line at x = 1, or 0 for none"
            self.require(("line_coefficient",), reason)
        return self

    def build_spectrum(self, tables: InputTables) -> Spectrum:
        if self.file is None or self.line_coefficient is None:
            return decay_spectrum(self.mass, Spectrum(), 2 * self.shares, self.energy_min)
        rows = tables.load("file", self.file, read_decay_spectrum)
        columns, half = rows.shape[1] - 1, self.mass / 2
        line = np.array(self.line_coefficient if any(self.line_coefficient) else [0.0] * columns)
        if len(line) != columns:
            wanted = {1: "one number", 3: "a number for each flavour", 6: "six numbers, ν then ν̄"}
            cause = f"give {wanted[columns]}, to match the columns of {self.file}"
            raise ConfigError(cause, "source", "line_coefficient")
        continuum = self.from_columns(rows[:, 0] * half, rows[:, 1:] / half)
        try:
            return decay_spectrum(
                self.mass, continuum, by_species(line, self.shares), self.energy_min
            )
        except InputError as error:
            raise InputError(f"{self.file}: {error}") from None


class RelicSection(_DecaySource):
    model: str = "decaying-relic"
    lifetime: Annotated[float, measure(units.TIME, 1, 1e60)]
    dark_matter_fraction: Fraction = 1.0
    halo: Switch = False
    halo_density: Density = 0.4 * GEV

    def sampled(self, cosmology: Cosmology, tables: InputTables) -> SampledSource:
        return decaying_relic(
            self.build_spectrum(tables),
            self.mass,
            self.lifetime,
            self.dark_matter_fraction,
            self.redshift_max,
            cosmology,
            halo=Halo(self.halo_density) if self.halo else None,
        )


class StringSection(_DecaySource):
    model: str = "cosmic-strings"
    emissivity: Emissivity
    p: Annotated[float, number(-2, 6)] = 1.0

    def sampled(self, cosmology: Cosmology, tables: InputTables) -> SampledSource:
        return cosmic_strings(
            self.build_spectrum(tables),
            self.mass,
            self.emissivity,
            self.p,
            self.redshift_max,
            cosmology,
        )


def _hole_mass(value: object) -> float:
    mass_eV = units.parse_energy(value)
    if not 1e9 <= round(mass_eV / GRAM_EV) <= 1.000001e20:
        raise InputError(
            f'{mass_eV / GRAM_EV:g} g is outside the limits of 1e9 g and 1e20 g: write "1e15 g"'
        )
    return mass_eV


HoleMass = Annotated[float, BeforeValidator(_hole_mass)]


class BlackHoleSection(SourceSection):
    model: str = "primordial-black-holes"
    mass: HoleMass
    width: Annotated[float, number(0.05, 5)] = 1.0
    dark_matter_fraction: Fraction = 1.0
    energy_min: Energy = LOWEST_ENERGY_EV
    energy_max: Energy = 1e21
    redshift_max: RedshiftMax = REDSHIFT_LIMIT
    file: File | None = None
    table_mass: HoleMass | None = None

    def obsolete_after(self, changes: dict[str, Any]) -> set[str]:
        return {"table_mass"} if "file" in changes else set()

    @model_validator(mode="after")
    def _check_table(self) -> Self:
        if self.file is None:
            self.forbid(("table_mass",), "without a file")
        else:
            self.require(("table_mass",), "with a file: the mass of the hole that it describes")
        return self

    def sampled(self, cosmology: Cosmology, tables: InputTables) -> SampledSource:
        table = None
        if self.file is not None and self.table_mass is not None:
            rows = tables.load("file", self.file, read_hawking_spectrum)
            spectrum = tabulated(rows[:, 0], rows[:, 1:], species_shares([1, 1, 1], 0.5))
            table = spectrum.between(0, np.inf), self.table_mass
        return primordial_black_holes(
            self.mass,
            self.width,
            self.dark_matter_fraction,
            (self.energy_min, self.energy_max),
            self.redshift_max,
            cosmology,
            table=table,
        )
