"""The keys of `[source]` that several models share, and the tables that they name."""

import hashlib
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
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
from nucascade.physics.constants import ENERGY_LIMIT_EV, MPC_CM, REDSHIFT_LIMIT
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.errors import InputError
from nucascade.physics.names import folded, one_of
from nucascade.physics.sources import omissions
from nucascade.physics.sources.sampling.aiming import MESSENGERS, Window, aimed
from nucascade.physics.sources.separable import NoEmissionError
from nucascade.physics.sources.source import SampledSource
from nucascade.physics.sources.spectrum import (
    LOWEST_ENERGY_EV,
    NEUTRINO_COUNT,
    PARTICLES,
    PDG_CODES,
    SOFTEST_ENERGY_EV,
    SPECIES_COUNT,
    Spectrum,
    by_species,
    line,
    particle_shares,
    power_law,
    species_index,
    species_shares,
)
from nucascade.storage.inputs.spectra import Reading, names_other_species, spectrum_table


def _with_unit(quantity: units.Quantity) -> PlainSerializer:
    return PlainSerializer(lambda value: f"{value!r} {quantity.unit}")


Distance = Annotated[float, measure(units.LENGTH, 0, 1e30), _with_unit(units.LENGTH)]
Radius = Annotated[float, measure(units.LENGTH, MPC_CM / 1e3, MPC_CM), _with_unit(units.LENGTH)]
Luminosity = Annotated[float, measure(units.POWER, 1, 1e100), _with_unit(units.POWER)]
Emissivity = Annotated[float, measure(units.EMISSIVITY, 1e-100, 1e10), _with_unit(units.EMISSIVITY)]
Density = Annotated[float, measure(units.ENERGY_DENSITY, 1, 1e12), _with_unit(units.ENERGY_DENSITY)]
Fraction = Annotated[float, number(1e-100, 1)]
# Its lower limit depends on what the source injects.
Energy = Annotated[float, measure(units.ENERGY, -np.inf, ENERGY_LIMIT_EV)]
RedshiftMax = Annotated[float, number(1e-3, REDSHIFT_LIMIT)]


def _windows(value: object) -> tuple[Window, ...]:
    listed = [items(each) for each in items(value)] if not isinstance(value, str) else [[]]
    if any(len(each) != 3 for each in listed):
        raise InputError('expected a list such as [["photon", "1e19 eV", "1e21 eV"]]')
    windows = []
    for particle, *ends in listed:
        low, high = (within(units.parse_energy(end), 0, ENERGY_LIMIT_EV, " eV") for end in ends)
        if low > high:
            raise InputError(f"the energies must rise, and {low:g} eV is above {high:g} eV")
        windows.append(Window(one_of(particle, MESSENGERS, "particle"), low, high))
    return tuple(windows)


def _column_names(value: object) -> tuple[str, ...]:
    # A name may hold spaces, as "log10 energy" does.
    listed = re.split("[,;]", value.strip().strip("[]")) if isinstance(value, str) else items(value)
    names = tuple(name.strip(" \t\"'") if isinstance(name, str) else "" for name in listed)
    if len(names) < 2 or not all(names):
        raise InputError('expected a name for each column, as in ["energy", "-", "nu_mu"]')
    return names


def _quantity(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f'expected text such as "E^2 dN/dE", not {units.quoted(value)}')
    return value.strip()


Windows = Annotated[tuple[Window, ...], BeforeValidator(_windows)]
Columns = Annotated[tuple[str, ...], BeforeValidator(_column_names)]


class InputTables:
    """A source's tables: the user's, from their files or from a run's manifest, and built-in ones.

    `polarisation` selects among the latter.
    """

    def __init__(self, stored: Mapping[str, Any], polarisation: bool = True) -> None:
        self.records, self.polarisation = dict(stored), polarisation

    def load(self, key: str, path: str, read: Callable[[Path], Reading]) -> Reading:
        if key not in self.records:
            table = read(Path(path))
            rows, codes = table.rows.tolist(), [list(each) for each in table.codes]
            # Digests of tables of neutrinos alone are those that format 1 holds.
            plain = table.neutrino_columns == len(codes) and not table.line
            content = repr(rows if plain else (rows, codes, table.line))
            self.records[key] = {
                "sha256": hashlib.sha256(content.encode()).hexdigest(),
                "reading": table.text,
                "codes": codes,
                "line": table.line and list(table.line),
                "rows": rows,
            }
        return _stored_reading(self.records[key])


def _stored_reading(record: Mapping[str, Any]) -> Reading:
    rows = np.array(record["rows"])
    neutrinos = PDG_CODES[:NEUTRINO_COUNT]
    codes = record["codes"] if "codes" in record else neutrinos.reshape(-1, len(rows.T) - 1).T
    in_line = tuple(record["line"]) if record.get("line") else None
    return Reading(rows, tuple(map(tuple, codes)), record.get("reading", ""), in_line)


def spread_columns(values: Floats, table: Reading, shares: Floats) -> Floats:
    """From the table's columns to all species. `shares` divide those of neutrinos."""
    count = table.neutrino_columns
    spread = np.zeros((*values.shape[:-1], SPECIES_COUNT))
    if count:
        spread[..., :NEUTRINO_COUNT] = by_species(values[..., :count], shares)
    for column, codes in enumerate(table.codes[count:], count):
        spread[..., species_index(codes)] += values[..., column, None] / len(codes)
    return spread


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

    def build(
        self,
        cosmology: Cosmology,
        stored: Mapping[str, Any] | None = None,
        *,
        polarisation: bool = True,
    ) -> SampledSource:
        """`stored` holds tables by key, as a manifest does, to use in place of their files."""
        return self.drawn_well(self.emitting(cosmology, InputTables(stored or {}, polarisation)))

    def emitting(self, cosmology: Cosmology, tables: InputTables) -> SampledSource:
        """The source without the work of aiming its draws, which reweighting does not need."""
        source = self.sampled(cosmology, tables)

        def left_out() -> list[str]:
            sentences: list[str] = []
            # A model that it is compared with may emit too little to be computed.
            with suppress(NoEmissionError):
                sentences += self.left_out(cosmology, tables)
            return [*sentences, *omissions.charged_particles(source)]

        return replace(source, inputs=source.inputs | tables.records, omissions=left_out)

    def sampled(self, cosmology: Cosmology, tables: InputTables) -> SampledSource:
        raise NotImplementedError

    def drawn_well(self, source: SampledSource) -> SampledSource:
        # Stored runs are checked against the draws of sources of neutrinos, so those stay.
        return aimed(source) if source.diffuse and not self.only_neutrinos else source

    def left_out(self, cosmology: Cosmology, tables: InputTables) -> Iterator[str]:
        """A sentence for each large thing that these keys leave out."""
        yield from ()

    def read_by(self, key: str) -> set[str]:
        """The keys that say how to read the table that `key` names."""
        return {"evolution_columns"} if key == "evolution_file" else self.reading_keys()

    def reading_keys(self) -> set[str]:
        return set()

    @classmethod
    def key_noun(cls) -> str:
        return f"key of the {cls.model_fields['model'].default} model,"

    def changed(self, changes: dict[str, Any]) -> dict[str, Any]:
        if folded(changes.get("model", self.model)) != folded(self.model):
            return changes
        obsolete = self.obsolete_after(changes)
        return {k: v for k, v in super().changed({}).items() if k not in obsolete} | changes

    def obsolete_after(self, changes: dict[str, Any]) -> set[str]:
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

    def obsolete_after(self, changes: dict[str, Any]) -> set[str]:
        gone = "file" in changes and changes["file"] is None
        return super().obsolete_after(changes) | (set(self.table_keys) if gone else set())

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

    def obsolete_after(self, changes: dict[str, Any]) -> set[str]:
        flavoured = _particle_name(changes, self.particle) == "neutrino"
        keys = set() if flavoured else set(EVEN_FLAVOURS)
        if _spectrum_name(changes, self.spectrum) != self.spectrum:
            return keys | {"spectrum", *_ALL_SPECTRUM_KEYS, *self.table_keys}
        keys |= {"energy_unit"} if "file" in changes else set()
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
        keys: dict[str, Any] = {"energy_unit": self.energy_unit, "allowed_eV": allowed}
        keys |= self.table_keys | {"particle": self.particle}
        table = tables.load("file", str(self.file), lambda path: spectrum_table(path, **keys))
        energy_eV, shape = table.rows[:, 0], table.rows[:, 1:] / table.rows[:, 1:].max()
        if self.particle == "neutrino":
            return self.from_columns(energy_eV, shape, table).between(low, high)
        own = [PDG_CODES[PARTICLES[self.particle][0]] in codes for codes in table.codes]
        per_log = shape[:, own].sum(axis=1) * energy_eV
        return Spectrum(energy_eV, np.outer(per_log, self.shares)).between(low, high)
