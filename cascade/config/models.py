"""The source models: the keys of each, and the physics that they select.

To add a model, write its section here and list it in `_MODELS`.
"""

from collections.abc import Iterator
from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, PlainSerializer, ValidationError, model_validator

from nucascade.config.fields import ConfigError, File, as_keys, at_key, explain, items, number
from nucascade.config.source import (
    Columns,
    Distance,
    Emissivity,
    Energy,
    InputTables,
    Luminosity,
    RedshiftMax,
    SourceSection,
    SpectrumSource,
)
from nucascade.config.top_down import BlackHoleSection, RelicSection, StringSection
from nucascade.physics.arrays import Floats
from nucascade.physics.constants import REDSHIFT_LIMIT
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.errors import InputError
from nucascade.physics.names import one_of
from nucascade.physics.sources import omissions
from nucascade.physics.sources.general import UserFunction, function_source
from nucascade.physics.sources.population import (
    population,
    power_law_evolution,
    star_formation_rate,
    tabulated_evolution,
)
from nucascade.physics.sources.separable import Rate, point_source
from nucascade.physics.sources.source import SampledSource
from nucascade.physics.sources.spectrum import PARTICLES
from nucascade.storage.inputs.spectra import evolution_table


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

    def obsolete_after(self, changes: dict[str, Any]) -> set[str]:
        place = {"redshift", "distance"}
        return super().obsolete_after(changes) | (place if place & changes.keys() else set())

    def sampled(self, cosmology: Cosmology, tables: InputTables) -> SampledSource:
        redshift = self.redshift or 0.0
        if self.distance is not None:
            redshift = float(cosmology.redshift_at_distance(self.distance))
        if redshift > REDSHIFT_LIMIT:
            cause = f"this lies beyond the limit of redshift {REDSHIFT_LIMIT:g}"
            raise ConfigError(cause, "source", "distance")
        return point_source(self.build_spectrum(tables), redshift, cosmology, self.luminosity)


_EVOLUTIONS = ("power-law", "star-formation", "table")
_FIRST_SOURCES = 10.0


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
    evolution_file: File | None = None
    evolution_columns: Columns | None = None
    redshift_max: RedshiftMax = _FIRST_SOURCES

    @classmethod
    def with_defaults(cls, keys: dict[str, Any]) -> dict[str, Any]:
        name = _evolution_name(keys, "power-law")
        defaults = {"evolution_index": 0} if name == "power-law" else {}
        if (
            name == "table"
            and "columns" in keys
            and not keys.keys() & {"file", "evolution_columns"}
        ):
            keys = {
                ("evolution_columns" if key == "columns" else key): v for key, v in keys.items()
            }
        return defaults | super().with_defaults(keys) | {"evolution": name}

    def obsolete_after(self, changes: dict[str, Any]) -> set[str]:
        same = _evolution_name(changes, self.evolution) == self.evolution
        keys = (
            set()
            if same
            else {"evolution", "evolution_index", "evolution_file", "evolution_columns"}
        )
        return super().obsolete_after(changes) | keys

    @model_validator(mode="after")
    def _check_evolution(self) -> Self:
        reason = f'for evolution = "{self.evolution}"'
        for key, owner in (("evolution_index", "power-law"), ("evolution_file", "table")):
            (self.require if self.evolution == owner else self.forbid)((key,), reason)
        if self.evolution != "table":
            self.forbid(("evolution_columns",), reason)
        return self

    def sampled(self, cosmology: Cosmology, tables: InputTables) -> SampledSource:
        spectrum, evolution = self.build_spectrum(tables), self._build_evolution(tables)
        return population(spectrum, self.emissivity, evolution, self.redshift_max, cosmology)

    def left_out(self, cosmology: Cosmology, tables: InputTables) -> Iterator[str]:
        first = _FIRST_SOURCES
        if self.evolution_file is not None:
            first = min(self._evolution_rows(self.evolution_file, tables)[-1, 0], REDSHIFT_LIMIT)
        if first > self.redshift_max:
            earlier = self.model_copy(update={"redshift_max": first})
            yield from omissions.redshift_cut(earlier.sampled(cosmology, tables), self.redshift_max)

    def _evolution_rows(self, file: str, tables: InputTables) -> Floats:
        read = partial(evolution_table, columns=self.evolution_columns)
        return tables.load("evolution_file", file, read).rows

    def _build_evolution(self, tables: InputTables) -> Rate:
        if self.evolution_index is not None:
            return power_law_evolution(self.evolution_index)
        if self.evolution_file is None:
            return star_formation_rate
        rows = self._evolution_rows(self.evolution_file, tables)
        if self.redshift_max > rows[-1, 0]:
            cause = f"{self.evolution_file} ends at redshift {rows[-1, 0]:g}: set this no higher"
            raise ConfigError(cause, "source", "redshift_max")
        return tabulated_evolution(rows)


def _function(value: object) -> object:
    if not callable(value):
        raise InputError("this must be a Python function, which no file or stored run can hold")
    return value


# Its name may differ from one script to the next. The digest of its values tells what it is.
_AS_TEXT = PlainSerializer(lambda _: "a Python function", when_used="json")


def _particles(value: object) -> tuple[str, ...]:
    names = {one_of(name, PARTICLES, "particle") for name in items(value)}
    if not names:
        raise InputError('name at least one particle, as in ["neutrino", "proton"]')
    return tuple(name for name in PARTICLES if name in names)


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

    def sampled(self, cosmology: Cosmology, tables: InputTables) -> SampledSource:
        energies = self.energy_min, self.energy_max
        species = [each for name in self.particles for each in PARTICLES[name]]
        return function_source(self.function, energies, self.redshift_max, cosmology, species)


_MODELS: dict[str, type[SourceSection]] = {
    section.model_fields["model"].default: section
    for section in (
        PointSection,
        PopulationSection,
        RelicSection,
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
    model = at_key("model", lambda name: one_of(name, _MODELS, "model"), named)
    try:
        return _MODELS[model].model_validate(keys | {"model": model})
    except ValidationError as error:
        raise explain(error) from None
