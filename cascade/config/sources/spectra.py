"""The keys that give a spectrum: a power law, a line or a table."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import model_validator

from nucascade.config.fields import at_key, number
from nucascade.config.quantities import Energy, EnergyUnit
from nucascade.config.sources.base import EVEN_FLAVOURS, FlavouredSource
from nucascade.config.sources.tables import InputTables
from nucascade.physics.arrays import Floats
from nucascade.physics.constants import ENERGY_LIMIT_EV
from nucascade.physics.names import one_of
from nucascade.physics.sources.spectrum import (
    PARTICLES,
    PDG_CODES,
    Spectrum,
    line,
    particle_shares,
    power_law,
)
from nucascade.storage.inputs.spectra import spectrum_table

# The keys that each kind of spectrum needs, and those that it may have.
_SPECTRUM_KEYS = {
    "power-law": (("index", "energy_min", "energy_max"), ("cutoff",)),
    "line": (("energy",), ()),
    "table": (("file",), ("energy_unit", "energy_min", "energy_max")),
}
_ALL_SPECTRUM_KEYS = (
    "index",
    "cutoff",
    "energy",
    "energy_min",
    "energy_max",
    "file",
    "energy_unit",
)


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
    cutoff: Energy | None = None
    energy: Energy | None = None
    energy_min: Energy | None = None
    energy_max: Energy | None = None
    energy_unit: EnergyUnit | None = None

    @classmethod
    def with_defaults(cls, keys: dict[str, Any]) -> dict[str, Any]:
        name, particle = _spectrum_name(keys, "power-law"), _particle_name(keys, "neutrino")
        defaults: dict[str, Any] = {"index": 2} if name == "power-law" else {}
        defaults |= EVEN_FLAVOURS if particle == "neutrino" else {}
        return defaults | keys | {"spectrum": name, "particle": particle}

    @property
    def only_neutrinos(self) -> bool:
        return self.particle == "neutrino" and super().only_neutrinos

    def reading_keys(self) -> set[str]:
        return super().reading_keys() | {"energy_unit", "particle"}

    @property
    def shares(self) -> Floats:
        return super().shares if self.particle == "neutrino" else particle_shares(self.particle)

    def keys_dropped_by(self, changes: dict[str, Any]) -> set[str]:
        flavoured = _particle_name(changes, self.particle) == "neutrino"
        keys = set() if flavoured else set(EVEN_FLAVOURS)
        if _spectrum_name(changes, self.spectrum) != self.spectrum:
            return keys | {"spectrum", *_ALL_SPECTRUM_KEYS, *self.table_keys}
        keys |= {"energy_unit"} if "file" in changes else set()
        return keys | super().keys_dropped_by(changes)

    @model_validator(mode="after")
    def _check_spectrum(self) -> Self:
        needed, optional = _SPECTRUM_KEYS[self.spectrum]
        reason = f'for spectrum = "{self.spectrum}"'
        self.forbid(tuple(k for k in _ALL_SPECTRUM_KEYS if k not in needed + optional), reason)
        self.require(needed, reason)
        if self.particle != "neutrino":
            self.forbid(tuple(EVEN_FLAVOURS), f'for particle = "{self.particle}"')
        return self

    def read(self, tables: InputTables) -> dict[str, Any]:
        return {"spectrum": self._spectrum(tables)}

    def _spectrum(self, tables: InputTables) -> Spectrum:
        low, high = self.energy_min or self.lowest_eV, self.energy_max or ENERGY_LIMIT_EV
        if self.energy is not None:
            return line(self.energy, self.shares)
        if self.index is not None:
            return power_law(self.index, low, high, self.shares, self.cutoff)
        # A table may reach past a limit only at an end where the configuration cuts it.
        allowed = 0 if self.energy_min else low, np.inf if self.energy_max else high
        keys: dict[str, Any] = {"energy_unit": self.energy_unit, "allowed_eV": allowed}
        keys |= self.table_keys | {"particle": self.particle}
        table = tables.load("file", str(self.file), lambda path: spectrum_table(path, **keys))
        energy_eV, shape = table.rows[:, 0], table.rows[:, 1:] / table.rows[:, 1:].max()
        if self.particle == "neutrino":
            return self.from_columns(energy_eV, shape, table).between(low, high)
        own = [PDG_CODES[PARTICLES[self.particle][0]] in codes for codes in table.codes]
        per_log = shape[:, own].sum(axis=1) * energy_eV
        return Spectrum(energy_eV, np.outer(per_log, self.shares)).between(low, high)
