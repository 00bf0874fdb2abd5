"""The keys that several models share, and how a section becomes a source."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from nucascade.config.fields import ConfigError, File, Section, at_key, items, number, within
from nucascade.config.quantities import Columns
from nucascade.config.sources.tables import InputTables, spread_columns
from nucascade.physics import units
from nucascade.physics.arrays import Floats
from nucascade.physics.constants import ENERGY_LIMIT_EV
from nucascade.physics.description import model_of
from nucascade.physics.errors import InputError
from nucascade.physics.names import canonical
from nucascade.physics.sources.models.base import Inputs, SourceModel
from nucascade.physics.sources.source import SampledSource
from nucascade.physics.sources.spectrum import (
    LOWEST_ENERGY_EV,
    SOFTEST_ENERGY_EV,
    Spectrum,
    species_shares,
)
from nucascade.physics.universe import Universe
from nucascade.storage.inputs.spectra import Reading, names_other_species
from nucascade.storage.tables.showers import CachedShowers


class SourceSection(Section):
    """What every model has."""

    model: str

    @property
    def only_neutrinos(self) -> bool:
        """Whether it injects nothing else. The keys tell, without any file."""
        return True

    @property
    def lowest_eV(self) -> float:
        return LOWEST_ENERGY_EV if self.only_neutrinos else SOFTEST_ENERGY_EV

    def as_model(self) -> SourceModel:
        return model_of(self.as_dict())

    def build(
        self, universe: Universe, stored: Mapping[str, Any] | None = None, *, to_draw: bool = True
    ) -> SampledSource:
        """`stored` holds tables by key, as a manifest does, to use in place of their files.

        A source that is not `to_draw` from is spared the work of importance sampling.
        """
        tables, model = InputTables(stored or {}), self.as_model()
        showers = CachedShowers(universe.polarisation)
        inputs = Inputs(universe.cosmology, showers, self.only_neutrinos, **self.read(tables))
        source = model.source(inputs)
        source = replace(source, inputs=source.inputs | tables.records)
        return model.importance_sampled(source, inputs) if to_draw else source

    def read(self, tables: InputTables) -> dict[str, Any]:
        """The user's own part of the model's `Inputs`."""
        return {}

    def reading_keys(self) -> set[str]:
        """The keys that say how to read `file`."""
        return set()

    @classmethod
    def key_noun(cls) -> str:
        return f"key of the {cls.model_fields['model'].default} model,"

    def changed(self, changes: dict[str, Any]) -> dict[str, Any]:
        if canonical(changes.get("model", self.model)) != canonical(self.model):
            return changes
        obsolete = self.keys_dropped_by(changes)
        return {k: v for k, v in super().changed({}).items() if k not in obsolete} | changes

    def keys_dropped_by(self, changes: dict[str, Any]) -> set[str]:
        return set()

    def require(self, keys: tuple[str, ...], reason: str) -> None:
        for key in keys:
            if getattr(self, key) is None:
                raise ConfigError(f"this is required {reason}", key)

    def forbid(self, keys: tuple[str, ...], reason: str) -> None:
        for key in keys:
            if getattr(self, key) is not None:
                raise ConfigError(f"this has no meaning {reason}", key)

    @model_validator(mode="after")
    def _check_energy_range(self) -> Self:
        for key in ("energy", "energy_min", "energy_max", "cutoff"):
            if (energy_eV := getattr(self, key, None)) is not None:
                at_key(key, lambda x: within(x, self.lowest_eV, ENERGY_LIMIT_EV, " eV"), energy_eV)
        low, high = getattr(self, "energy_min", None), getattr(self, "energy_max", None)
        if low is not None and high is not None and high < low * (1 + 1e-6):
            raise ConfigError(f"this must be above energy_min = {low:g} eV", "energy_max")
        return self


def _flavours(value: object) -> tuple[float, ...]:
    """Scaled so that the largest is 1, since only the ratio counts."""
    ratio = [within(units.parse_number(part), 0, 1e300) for part in items(value)]
    if len(ratio) != 3 or not any(ratio):
        raise InputError("expected three numbers, e : mu : tau, that are not all zero")
    return tuple(float(f"{part / max(ratio):.14g}") for part in ratio)


def _quantity(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f'expected text such as "E^2 dN/dE", not {units.quoted(value)}')
    return value.strip()


class TabulatedSource(SourceSection):
    """A model that can take its spectrum from a table."""

    file: File | None = None
    columns: Columns | None = None
    quantity: Annotated[str, BeforeValidator(_quantity)] | None = None

    @property
    def only_neutrinos(self) -> bool:
        return not (self.columns and names_other_species(self.columns))

    @property
    def table_keys(self) -> dict[str, Any]:
        return {"columns": self.columns, "quantity": self.quantity}

    def reading_keys(self) -> set[str]:
        return set(self.table_keys)

    def keys_dropped_by(self, changes: dict[str, Any]) -> set[str]:
        gone = "file" in changes and changes["file"] is None
        return super().keys_dropped_by(changes) | (set(self.table_keys) if gone else set())

    @model_validator(mode="after")
    def _check_table_keys(self) -> Self:
        if self.file is None:
            self.forbid(tuple(self.table_keys), "without a file")
        return self


EVEN_FLAVOURS = {"flavours": (1.0, 1.0, 1.0), "antineutrino_fraction": 0.5}


class FlavouredSource(TabulatedSource):
    """A model whose mix of flavours is the user's choice."""

    flavours: Annotated[tuple[float, ...], BeforeValidator(_flavours)] | None = None
    antineutrino_fraction: Annotated[float, number(0, 1)] | None = None

    @property
    def shares(self) -> Floats:
        """Those of the six neutrinos."""
        anti = 0.5 if self.antineutrino_fraction is None else self.antineutrino_fraction
        return species_shares(self.flavours or (1, 1, 1), anti)

    def from_columns(self, energy_eV: Floats, per_eV: Floats, table: Reading) -> Spectrum:
        if table.neutrino_columns != 1 and self.flavours not in (None, (1, 1, 1)):
            raise ConfigError("the table's columns already set the flavours", "source", "flavours")
        if table.neutrino_columns in (0, 6) and self.antineutrino_fraction not in (None, 0.5):
            cause = "the table's columns already set this"
            raise ConfigError(cause, "source", "antineutrino_fraction")
        return Spectrum(energy_eV, spread_columns(per_eV, table, self.shares) * energy_eV[:, None])
