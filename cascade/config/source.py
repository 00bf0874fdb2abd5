"""The keys of `[source]` that several models share, and the tables that they name."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, PlainSerializer, model_validator

from nucascade.config.fields import (
    ConfigError,
    File,
    Section,
    at_key,
    items,
    measure,
    number,
    within,
)
from nucascade.physics import units
from nucascade.physics.arrays import Floats
from nucascade.physics.constants import ENERGY_LIMIT_EV, REDSHIFT_LIMIT
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.errors import InputError
from nucascade.physics.names import folded, one_of
from nucascade.physics.sources.source import SampledSource
from nucascade.physics.sources.spectrum import (
    LOWEST_ENERGY_EV,
    SOFTEST_ENERGY_EV,
    Spectrum,
    line,
    particle_shares,
    power_law,
    species_shares,
    tabulated,
)
from nucascade.storage.inputs.spectra import read_spectrum


def _with_unit(quantity: units.Quantity) -> PlainSerializer:
    return PlainSerializer(lambda value: f"{value!r} {quantity.unit}")


Distance = Annotated[float, measure(units.LENGTH, 0, 1e30), _with_unit(units.LENGTH)]
Luminosity = Annotated[float, measure(units.POWER, 1, 1e100), _with_unit(units.POWER)]
Emissivity = Annotated[float, measure(units.EMISSIVITY, 1e-100, 1e10), _with_unit(units.EMISSIVITY)]
Density = Annotated[float, measure(units.ENERGY_DENSITY, 1, 1e12), _with_unit(units.ENERGY_DENSITY)]
Fraction = Annotated[float, number(1e-100, 1)]
# Its lower limit depends on what the source injects.
Energy = Annotated[float, measure(units.ENERGY, -np.inf, ENERGY_LIMIT_EV)]
RedshiftMax = Annotated[float, number(1e-3, REDSHIFT_LIMIT)]


class InputTables:
    """A source's input tables, read from their files or taken from a run's manifest."""

    def __init__(self, stored: Mapping[str, Any]) -> None:
        self.records = dict(stored)

    def load(self, key: str, path: str, read: Callable[[Path], Floats]) -> Floats:
        if key not in self.records:
            rows = read(Path(path))
            digest = hashlib.sha256(repr(rows.tolist()).encode()).hexdigest()
            self.records[key] = {"sha256": digest, "rows": rows.tolist()}
        return np.array(self.records[key]["rows"])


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

    def build(self, cosmology: Cosmology, stored: Mapping[str, Any] | None = None) -> SampledSource:
        """`stored` holds tables by key, as a manifest does, to use in place of their files."""
        tables = InputTables(stored or {})
        source = self.sampled(cosmology, tables)
        return replace(source, inputs=source.inputs | tables.records)

    def sampled(self, cosmology: Cosmology, tables: InputTables) -> SampledSource:
        raise NotImplementedError

    @classmethod
    def key_noun(cls) -> str:
        return f"key of the {cls.model_fields['model'].default} model,"

    def changed(self, changes: dict[str, Any]) -> dict[str, Any]:
        if folded(changes.get("model", self.model)) != folded(self.model):
            return changes
        obsolete = self.obsolete_after(changes)
        return {k: v for k, v in super().changed({}).items() if k not in obsolete} | changes

    def obsolete_after(self, changes: dict[str, Any]) -> set[str]:
        return {"energy_unit"} if "file" in changes else set()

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
        for key in ("energy", "energy_min", "energy_max"):
            if (energy_eV := getattr(self, key, None)) is not None:
                try:
                    within(energy_eV, self.lowest_eV, ENERGY_LIMIT_EV, " eV")
                except InputError as error:
                    raise ConfigError(str(error), key) from None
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


def _energy_unit(value: object) -> str:
    return units.unit_name(str(value), units.ENERGY)


EnergyUnit = Annotated[str, BeforeValidator(_energy_unit)]


EVEN_FLAVOURS = {"flavours": (1.0, 1.0, 1.0), "antineutrino_fraction": 0.5}


class FlavouredSource(SourceSection):
    """A model whose mix of flavours is the user's choice."""

    flavours: Annotated[tuple[float, ...], BeforeValidator(_flavours)] | None = None
    antineutrino_fraction: Annotated[float, number(0, 1)] | None = None

    @property
    def shares(self) -> Floats:
        """Those of the six neutrinos."""
        anti = 0.5 if self.antineutrino_fraction is None else self.antineutrino_fraction
        return species_shares(self.flavours or (1, 1, 1), anti)

    def from_columns(self, energy_eV: Floats, per_eV: Floats) -> Spectrum:
        if per_eV.shape[1] >= 3 and self.flavours != (1, 1, 1):
            raise ConfigError("the table's columns already set the flavours", "source", "flavours")
        if per_eV.shape[1] == 6 and self.antineutrino_fraction != 0.5:
            cause = "the table's columns already set this"
            raise ConfigError(cause, "source", "antineutrino_fraction")
        return tabulated(energy_eV, per_eV, self.shares)


# The keys that each kind of spectrum needs, and those that it may have.
_SPECTRUM_KEYS = {
    "power-law": (("index", "energy_min", "energy_max"), ()),
    "line": (("energy",), ()),
    "table": (("file",), ("energy_unit", "energy_min", "energy_max")),
}
_ALL_SPECTRUM_KEYS = ("index", "energy", "energy_min", "energy_max", "file", "energy_unit")


def _spectrum_name(keys: dict[str, Any], default: str) -> str:
    implied = "line" if keys.get("energy") else "table" if keys.get("file") else default
    name = keys.get("spectrum") or implied
    return str(at_key("spectrum", lambda value: one_of(value, _SPECTRUM_KEYS, "choice"), name))


_PARTICLES = ("neutrino", "photon", "electron", "proton", "neutron")


def _particle_name(keys: dict[str, Any], default: str) -> str:
    name = keys.get("particle") or default
    return str(at_key("particle", lambda value: one_of(value, _PARTICLES, "particle"), name))


class SpectrumSource(FlavouredSource):
    """A model that emits a power law, a line or a table."""

    particle: Literal["neutrino", "photon", "electron", "proton", "neutron"]
    spectrum: Literal["power-law", "line", "table"]
    index: Annotated[float, number(-4, 8)] | None = None
    energy: Energy | None = None
    energy_min: Energy | None = None
    energy_max: Energy | None = None
    file: File | None = None
    energy_unit: EnergyUnit | None = None

    @classmethod
    def with_defaults(cls, keys: dict[str, Any]) -> dict[str, Any]:
        name, particle = _spectrum_name(keys, "power-law"), _particle_name(keys, "neutrino")
        defaults: dict[str, Any] = {"index": 2} if name == "power-law" else {}
        defaults |= EVEN_FLAVOURS if particle == "neutrino" else {}
        return defaults | keys | {"spectrum": name, "particle": particle}

    @property
    def only_neutrinos(self) -> bool:
        return self.particle == "neutrino"

    @property
    def shares(self) -> Floats:
        return super().shares if self.particle == "neutrino" else particle_shares(self.particle)

    def obsolete_after(self, changes: dict[str, Any]) -> set[str]:
        flavoured = _particle_name(changes, self.particle) == "neutrino"
        keys = set() if flavoured else set(EVEN_FLAVOURS)
        if _spectrum_name(changes, self.spectrum) != self.spectrum:
            return keys | {"spectrum", *_ALL_SPECTRUM_KEYS}
        return keys | super().obsolete_after(changes)

    @model_validator(mode="after")
    def _check_spectrum(self) -> Self:
        needed, optional = _SPECTRUM_KEYS[self.spectrum]
        reason = f'for spectrum = "{self.spectrum}"'
        self.forbid(tuple(k for k in _ALL_SPECTRUM_KEYS if k not in needed + optional), reason)
        self.require(needed, reason)
        if self.particle != "neutrino":
            self.forbid(tuple(EVEN_FLAVOURS), f'for particle = "{self.particle}"')
        return self

    def build_spectrum(self, tables: InputTables) -> Spectrum:
        low, high = self.energy_min or self.lowest_eV, self.energy_max or ENERGY_LIMIT_EV
        if self.energy is not None:
            return line(self.energy, self.shares)
        if self.index is not None:
            return power_law(self.index, low, high, self.shares)
        # A table may reach past a limit only at an end where the configuration cuts it.
        allowed = 0 if self.energy_min else low, np.inf if self.energy_max else high
        rows = tables.load(
            "file", str(self.file), lambda path: read_spectrum(path, self.energy_unit, allowed)
        )
        shape = rows[:, 1:] / rows[:, 1:].max()
        return self.from_columns(rows[:, 0], shape).between(low, high)
