"""The keys of each source model. Their physics is in `physics/sources/models`."""

from functools import partial
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, PlainSerializer, ValidationError, model_validator

from nucascade.config.fields import (
    ConfigError,
    File,
    Switch,
    as_keys,
    at_key,
    explain,
    measure,
    number,
    some_of,
)
from nucascade.config.quantities import (
    Columns,
    Distance,
    Emissivity,
    Energy,
    HoleMass,
    Luminosity,
    RedshiftMax,
)
from nucascade.config.sources.base import SourceSection
from nucascade.config.sources.decays import DecaySource
from nucascade.config.sources.spectra import SpectrumSource
from nucascade.config.sources.tables import InputTables, spread_columns
from nucascade.config.sources.top_down import DarkMatterSource
from nucascade.physics import units
from nucascade.physics.constants import ENERGY_LIMIT_EV, REDSHIFT_LIMIT
from nucascade.physics.errors import InputError
from nucascade.physics.names import one_of
from nucascade.physics.sources.general import UserFunction
from nucascade.physics.sources.models.population import FIRST_SOURCES_REDSHIFT
from nucascade.physics.sources.spectrum import LOWEST_ENERGY_EV, PARTICLES, Spectrum, species_shares
from nucascade.storage.inputs.spectra import evolution_table, hawking_table


class PointSection(SpectrumSource):
    model: str = "point"
    redshift: Annotated[float, number(0, REDSHIFT_LIMIT)] | None = None
    distance: Distance | None = None
    luminosity: Luminosity | None = None

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if self.distance is None:
            self.require(("redshift",), "unless a distance is given")
        else:
            self.forbid(("redshift",), "beside a distance: give one of the two")
        return self

    def keys_dropped_by(self, changes: dict[str, Any]) -> set[str]:
        place = {"redshift", "distance"}
        return super().keys_dropped_by(changes) | (place if place & changes.keys() else set())


_EVOLUTIONS = ("power-law", "star-formation", "table")


def _evolution_name(keys: dict[str, Any], default: str) -> str:
    implied = "table" if keys.get("evolution_file") else default
    implied = "power-law" if keys.get("evolution_index") is not None else implied
    name = keys.get("evolution") or implied
    return str(at_key("evolution", lambda value: one_of(value, _EVOLUTIONS, "choice"), name))


class PopulationSection(SpectrumSource):
    model: str = "population"
    emissivity: Emissivity
    evolution: Literal["power-law", "star-formation", "table"]
    evolution_index: Annotated[float, number(-20, 20)] | None = None
    redshift_break: Annotated[float, number(0, REDSHIFT_LIMIT)] | None = None
    evolution_file: File | None = None
    evolution_columns: Columns | None = None
    redshift_max: RedshiftMax = FIRST_SOURCES_REDSHIFT

    @classmethod
    def with_defaults(cls, keys: dict[str, Any]) -> dict[str, Any]:
        name = _evolution_name(keys, "power-law")
        defaults = {"evolution_index": 0} if name == "power-law" else {}
        if name == "table" and not keys.keys() & {"file", "evolution_columns"}:
            keys = {f"evolution_{k}" if k == "columns" else k: v for k, v in keys.items()}
        return defaults | super().with_defaults(keys) | {"evolution": name}

    def keys_dropped_by(self, changes: dict[str, Any]) -> set[str]:
        same = _evolution_name(changes, self.evolution) == self.evolution
        keys = {
            key for key, _ in self if key.startswith(("evolution", "redshift_break")) and not same
        }
        return super().keys_dropped_by(changes) | keys

    @model_validator(mode="after")
    def _check_evolution(self) -> Self:
        reason = f'for evolution = "{self.evolution}"'
        for key, owner in (("evolution_index", "power-law"), ("evolution_file", "table")):
            (self.require if self.evolution == owner else self.forbid)((key,), reason)
        if self.evolution != "table":
            self.forbid(("evolution_columns",), reason)
        if self.evolution != "power-law":
            self.forbid(("redshift_break",), reason)
        return self

    def read(self, tables: InputTables) -> dict[str, Any]:
        found = super().read(tables)
        if self.evolution_file is None:
            return found
        read = partial(evolution_table, columns=self.evolution_columns)
        rows = tables.load("evolution_file", self.evolution_file, read).rows
        if self.redshift_max > rows[-1, 0]:
            cause = f"{self.evolution_file} ends at redshift {rows[-1, 0]:g}: set this no higher"
            raise ConfigError(cause, "source", "redshift_max")
        return found | {"evolution": rows}


class RelicSection(DecaySource, DarkMatterSource):
    model: str = "decaying-relic"
    lifetime: Annotated[float, measure(units.TIME, 1, 1e60)]


class AnnihilationSection(DecaySource, DarkMatterSource):
    model: str = "annihilating-relic"
    mass: Annotated[float, measure(units.ENERGY, LOWEST_ENERGY_EV, ENERGY_LIMIT_EV)]
    cross_section: Annotated[float, measure(units.CROSS_SECTION, 1e-60, 1e10)]
    clumping: Annotated[float, number(0, 1e9)] = 0.0


class StringSection(DecaySource):
    model: str = "cosmic-strings"
    emissivity: Emissivity
    p: Annotated[float, number(-2, 6)] = 1.0


class BlackHoleSection(DarkMatterSource):
    model: str = "primordial-black-holes"
    mass: HoleMass
    width: Annotated[float, number(0.05, 5)] = 1.0
    showers: Switch = False
    energy_max: Energy = 1e21
    table_mass: HoleMass | None = None

    @property
    def only_neutrinos(self) -> bool:
        return not self.showers and super().only_neutrinos

    def keys_dropped_by(self, changes: dict[str, Any]) -> set[str]:
        return super().keys_dropped_by(changes) | ({"table_mass"} if "file" in changes else set())

    def reading_keys(self) -> set[str]:
        return super().reading_keys() | {"showers"}

    @model_validator(mode="after")
    def _check_table(self) -> Self:
        if self.file is None:
            self.forbid(("table_mass",), "without a file")
        else:
            self.require(("table_mass",), "with a file: the mass of the hole that it describes")
        return self

    def read(self, tables: InputTables) -> dict[str, Any]:
        if self.file is None:
            return {}
        read = partial(hawking_table, every_species=self.showers, **self.table_keys)
        table = tables.load("file", self.file, read)
        per_eV = spread_columns(table.rows[:, 1:], table, species_shares([1, 1, 1], 0.5))
        whole = Spectrum(table.rows[:, 0], per_eV * table.rows[:, :1])
        return {"spectrum": whole.between(0, np.inf)}


def _function(value: object) -> object:
    if not callable(value):
        raise InputError("this must be a Python function, which no file or stored run can hold")
    return value


# Its name may differ from one script to the next. The digest of its values tells what it is.
_AS_TEXT = PlainSerializer(lambda _: "a Python function", when_used="json")


def _particles(value: object) -> tuple[str, ...]:
    if not (names := some_of(value, PARTICLES, "particle")):
        raise InputError('name at least one particle, as in ["neutrino", "proton"]')
    return names


class FunctionSection(SourceSection):
    model: str = "function"
    function: Annotated[UserFunction, BeforeValidator(_function), _AS_TEXT]
    particles: Annotated[tuple[str, ...], BeforeValidator(_particles)] = ("neutrino",)
    energy_min: Energy
    energy_max: Energy
    redshift_max: RedshiftMax

    @property
    def only_neutrinos(self) -> bool:
        return self.particles == ("neutrino",)

    def read(self, tables: InputTables) -> dict[str, Any]:
        return {"function": self.function}


SECTIONS: dict[str, type[SourceSection]] = {
    section.model_fields["model"].default: section
    for section in (
        PointSection,
        PopulationSection,
        RelicSection,
        AnnihilationSection,
        StringSection,
        BlackHoleSection,
        FunctionSection,
    )
}


def source_section(given: object) -> SourceSection:
    """The section of the model that `given` names."""
    if isinstance(given, SourceSection):
        return given
    keys = as_keys(given)
    named = keys.get("model") or ("function" if "function" in keys else "point")
    model = at_key("model", lambda name: one_of(name, SECTIONS, "model"), named)
    try:
        return SECTIONS[model].model_validate(keys | {"model": model})
    except ValidationError as error:
        raise explain(error) from None
