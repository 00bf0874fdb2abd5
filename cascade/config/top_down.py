"""The keys of the top-down models: decaying relics, cosmic strings and black holes."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from nucascade.config.fields import (
    ConfigError,
    Switch,
    choice,
    items,
    measure,
    number,
    within,
)
from nucascade.config.showers import channel_spectrum, hole_showers
from nucascade.config.source import (
    EVEN_FLAVOURS,
    Density,
    Emissivity,
    Energy,
    FlavouredSource,
    Fraction,
    InputTables,
    Radius,
    RedshiftMax,
    TabulatedSource,
    spread_columns,
)
from nucascade.physics import units
from nucascade.physics.constants import ENERGY_LIMIT_EV, GEV, GRAM_EV, REDSHIFT_LIMIT
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.errors import InputError
from nucascade.physics.names import one_of
from nucascade.physics.sources import channels, omissions
from nucascade.physics.sources.black_holes.population import primordial_black_holes
from nucascade.physics.sources.decays import (
    check_decay_energy,
    cosmic_strings,
    decaying_relic,
    injected_part,
)
from nucascade.physics.sources.halo import PROFILES, WHOLE_SKY_DEG, Halo
from nucascade.physics.sources.sampling.aiming import aimed
from nucascade.physics.sources.source import SampledSource
from nucascade.physics.sources.spectrum import LOWEST_ENERGY_EV, Spectrum, line, species_shares
from nucascade.storage.inputs.spectra import Reading, decay_table, hawking_table

_SHOWERED_MASSES_EV = 1e4 * GEV, 1e19 * GEV


def _declination(value: object) -> tuple[float, float]:
    degrees = re.sub(r"°|deg(rees?)?", "", value, flags=re.I) if isinstance(value, str) else value
    ends = [re.sub(r"°|deg(rees?)?", "", str(end), flags=re.I) for end in items(degrees)]
    if len(ends) != 2:
        raise InputError("expected the two ends of a band in degrees, as in [-90, 45]")
    low, high = sorted(within(units.parse_number(end.strip()), -90, 90, "°") for end in ends)
    if high - low < 4:  # which also catches radians
        raise InputError(f"the band from {low:g}° to {high:g}° must be at least 4° wide")
    return low, high


_HALO_KEYS = ("halo_profile", "halo_radius", "declination")


class _TopDownSource(TabulatedSource):
    """A model whose emission would go on below `energy_min` and before `redshift_max`."""

    energy_min: Energy = LOWEST_ENERGY_EV
    redshift_max: RedshiftMax = REDSHIFT_LIMIT

    @model_validator(mode="after")
    def _reach_down(self) -> Self:
        if "energy_min" not in self.model_fields_set:
            object.__setattr__(self, "energy_min", self.lowest_eV)
        return self

    def obsolete_after(self, changes: dict[str, Any]) -> set[str]:
        # Left at its default, it follows what is injected.
        default = {"energy_min"} if self.energy_min == self.lowest_eV else set()
        return super().obsolete_after(changes) | default

    def left_out(self, cosmology: Cosmology, tables: InputTables) -> Iterator[str]:
        yield from super().left_out(cosmology, tables)
        earlier = self.varied(redshift_max=omissions.EARLIEST_REDSHIFT)
        yield from omissions.redshift_cut(earlier.sampled(cosmology, tables), self.redshift_max)

    def varied(self, **keys: object) -> Self:
        """A model to compare this one with, past the limits of the keys if need be."""
        return self.model_copy(update=keys)


class _DarkMatterSource(_TopDownSource):
    """A model that is part of the dark matter, and so of the Milky Way's."""

    dark_matter_fraction: Fraction = 1.0
    halo: Switch = False
    halo_density: Density = 0.4 * GEV
    halo_profile: Annotated[Literal["nfw", "einasto", "burkert"], choice(*PROFILES)] | None = None
    halo_radius: Radius | None = None
    declination: Annotated[tuple[float, float], BeforeValidator(_declination)] | None = None

    @model_validator(mode="after")
    def _check_halo(self) -> Self:
        if not self.halo:
            self.forbid(_HALO_KEYS, "without halo = true")
        return self

    def obsolete_after(self, changes: dict[str, Any]) -> set[str]:
        keys = super().obsolete_after(changes)
        with suppress(ValidationError):
            if not TypeAdapter(Switch).validate_python(changes.get("halo", True) or False):
                return keys | set(_HALO_KEYS)
        return keys

    def build_halo(self) -> Halo | None:
        band = self.declination or WHOLE_SKY_DEG
        halo = Halo(self.halo_density, self.halo_profile or "nfw", self.halo_radius, band)
        return halo if self.halo else None

    def left_out(self, cosmology: Cosmology, tables: InputTables) -> Iterator[str]:
        yield from super().left_out(cosmology, tables)
        if not self.halo:
            yield from omissions.no_halo(self.varied(halo=True).sampled(cosmology, tables))

    def varied(self, **keys: object) -> Self:
        return super().varied(**{"halo": False} | keys)


def _line_coefficient(value: object) -> tuple[float, ...]:
    one = isinstance(value, Real) or (isinstance(value, str) and not re.search("[;:[]", value))
    return tuple(within(units.parse_number(x), 0, 2) for x in ([value] if one else items(value)))


def branching_ratios(value: object) -> dict[str, float]:
    """From a channel's name, a table of ratios, or such a table as text."""
    if isinstance(value, str) and not re.search("[=:]", value):
        value = {value: 1}
    if isinstance(value, str):
        # A comma is a decimal mark unless a name follows.
        entries = re.split(r"[,;\s]+(?=[\"']?[^\W\d]\w*[\"']?\s*[=:])", value.strip("{} \t,"))
        pairs = [re.split("[=:]", entry, maxsplit=1) for entry in entries]
    else:
        pairs = [list(pair) for pair in value.items()] if isinstance(value, Mapping) else [[]]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(
            'expected a channel such as "bb", or branching ratios such as '
            f"{{bb = 0.5, tautau = 0.5}}, not {units.quoted(value)}"
        )
    given: dict[str, float] = {}
    for name, ratio in pairs:
        if (channel := _channel_name(name)) in given:
            raise InputError(f"the channel {channel!r} is given twice")
        try:
            given[channel] = within(units.parse_number(ratio), 0, np.inf)
        except InputError as error:
            raise InputError(f"the branching ratio of {channel!r}: {error}") from None
    channels.normalised(given)
    return {channel: given[channel] for channel in channels.CHANNELS if given.get(channel)}


def _channel_name(name: object) -> str:
    try:
        return one_of(str(name).strip(" \t\"'"), channels.CHANNELS, "channel")
    except InputError as error:
        raise InputError(f"{error} (known: {', '.join(channels.CHANNELS)})") from None


def _channel(value: object) -> str | tuple[tuple[str, float], ...]:
    ratios = branching_ratios(value)
    return tuple(ratios.items()) if len(ratios) > 1 else next(iter(ratios))


Channel = Annotated[
    str | tuple[tuple[str, float], ...],
    PlainValidator(_channel),
    PlainSerializer(lambda value: value if isinstance(value, str) else dict(value)),
]


class _DecaySource(FlavouredSource, _TopDownSource):
    """A heavy particle that decays to a bare νν̄ line, into a `channel`, or as a table says."""

    mass: Annotated[float, measure(units.ENERGY, 2 * LOWEST_ENERGY_EV, 2 * ENERGY_LIMIT_EV)]
    channel: Channel | None = None
    line_coefficient: Annotated[tuple[float, ...], BeforeValidator(_line_coefficient)] | None = None

    @classmethod
    def with_defaults(cls, keys: dict[str, Any]) -> dict[str, Any]:
        return keys if "channel" in keys else EVEN_FLAVOURS | keys

    @property
    def only_neutrinos(self) -> bool:
        return self.channel is None and super().only_neutrinos

    @property
    def ratios(self) -> dict[str, float] | None:
        if isinstance(self.channel, str):
            return {self.channel: 1.0}
        return channels.normalised(dict(self.channel)) if self.channel else None

    def obsolete_after(self, changes: dict[str, Any]) -> set[str]:
        keys = super().obsolete_after(changes)
        if changes.get("channel") is not None:
            keys |= {*EVEN_FLAVOURS, "line_coefficient"}
        return keys | ({"line_coefficient"} if "file" in changes else set())

    def reading_keys(self) -> set[str]:
        return super().reading_keys() | {"channel", *(["mass"] if self.channel else [])}

    @model_validator(mode="after")
    def _check_line(self) -> Self:
        if self.channel is not None:
            self.forbid((*EVEN_FLAVOURS, "line_coefficient"), "with a channel, which settles it")
        elif self.file is None:
            self.forbid(("line_coefficient",), "without a file")
        else:
            reason = (
                "with a file: the neutrinos per decay in the line at x = 1, or 0 for none. For a "
                "file of HDMSpectra, PPPC4DMID or CosmiXs, give a channel instead"
            )
            self.require(("line_coefficient",), reason)
        return self

    @model_validator(mode="after")
    def _check_mass(self) -> Self:
        try:
            channels.check_open(self.ratios or {}, self.mass)
        except InputError as error:
            raise ConfigError(str(error), "mass") from None
        low, high = _SHOWERED_MASSES_EV
        if self.channel and not self.file and not low / 1.000001 <= self.mass <= high * 1.000001:
            raise ConfigError(
                f"the built-in spectra of a channel are for masses from 1e4 to 1e19 GeV, not "
                f"{self.mass / GEV:g} GeV: below that, give a file of PPPC4DMID or CosmiXs",
                "mass",
            )
        return self

    def one_decay(self, tables: InputTables) -> Spectrum:
        if self.file is not None:
            return self._from_table(self.file, tables)
        if self.ratios:
            return channel_spectrum(self.mass, self.ratios, polarisation=tables.polarisation)
        return line(self.mass / 2, 2 * self.shares)

    def build_spectrum(self, tables: InputTables) -> Spectrum:
        return injected_part(self.one_decay(tables), self.energy_min)

    def drawn_well(self, source: SampledSource) -> SampledSource:
        if self.channel is None:
            return super().drawn_well(source)
        # All that any channel emits is drawn, so that the run can be reweighted to another.
        proposal = source.proposal
        if proposal.range_eV:
            low_eV = proposal.range_eV[0] if self.file else self.energy_min
            proposal = replace(proposal, range_eV=[low_eV, self.mass / 2])
        return aimed(replace(source, proposal=proposal), spare_line_eV=self.mass / 2)

    def left_out(self, cosmology: Cosmology, tables: InputTables) -> Iterator[str]:
        whole = self.one_decay(tables)
        if self.file is not None:
            yield from omissions.unlisted_energy(whole, self.mass)
        elif self.channel is None:
            yield from omissions.bare_line(self.mass)
        yield from omissions.energy_cut(whole, self.build_spectrum(tables), self.energy_min)
        yield from super().left_out(cosmology, tables)

    def _from_table(self, file: str, tables: InputTables) -> Spectrum:
        keys: dict[str, Any] = {"mass_eV": self.mass, "channel": self.ratios, **self.table_keys}
        table, half = (
            tables.load("file", file, lambda path: decay_table(path, **keys)),
            self.mass / 2,
        )
        continuum = self.from_columns(table.rows[:, 0] * half, table.rows[:, 1:] / half, table)
        in_line = spread_columns(np.array(self._line_of(table)), table, self.shares)
        whole = replace(continuum, line_eV=half, line=in_line)
        try:
            check_decay_energy(whole, self.mass)
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        return whole

    def _line_of(self, table: Reading) -> tuple[float, ...]:
        columns, given = len(table.codes), self.line_coefficient or table.line or ()
        if not any(given):
            return (0.0,) * columns
        if len(given) != columns:
            wanted = {1: "one number", 3: "a number for each flavour", 6: "six numbers, ν then ν̄"}
            mixed = f"{columns} numbers: for neutrinos, photons, electrons, nucleons, in that order"
            count = wanted[columns] if columns == table.neutrino_columns else mixed
            cause = f"give {count}, to match the columns of {self.file}"
            raise ConfigError(cause, "source", "line_coefficient")
        return given


class RelicSection(_DecaySource, _DarkMatterSource):
    model: str = "decaying-relic"
    lifetime: Annotated[float, measure(units.TIME, 1, 1e60)]

    def sampled(self, cosmology: Cosmology, tables: InputTables) -> SampledSource:
        return decaying_relic(
            self.build_spectrum(tables),
            self.mass,
            self.lifetime,
            self.dark_matter_fraction,
            self.redshift_max,
            cosmology,
            halo=self.build_halo(),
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


class BlackHoleSection(_DarkMatterSource):
    model: str = "primordial-black-holes"
    mass: HoleMass
    width: Annotated[float, number(0.05, 5)] = 1.0
    showers: Switch = False
    energy_max: Energy = 1e21
    table_mass: HoleMass | None = None

    @property
    def only_neutrinos(self) -> bool:
        return not self.showers and super().only_neutrinos

    def obsolete_after(self, changes: dict[str, Any]) -> set[str]:
        return super().obsolete_after(changes) | ({"table_mass"} if "file" in changes else set())

    def reading_keys(self) -> set[str]:
        return super().reading_keys() | {"showers"}

    @model_validator(mode="after")
    def _check_table(self) -> Self:
        if self.file is None:
            self.forbid(("table_mass",), "without a file")
        else:
            self.require(("table_mass",), "with a file: the mass of the hole that it describes")
        return self

    def sampled(self, cosmology: Cosmology, tables: InputTables) -> SampledSource:
        table = showers = None
        if self.file is not None and self.table_mass is not None:
            table = self._from_table(self.file, tables), self.table_mass
        elif self.showers:
            showers = hole_showers(polarisation=tables.polarisation)
        return primordial_black_holes(
            self.mass,
            self.width,
            self.dark_matter_fraction,
            (self.energy_min, self.energy_max),
            self.redshift_max,
            cosmology,
            table=table,
            showers=showers,
            halo=self.build_halo(),
        )

    def drawn_well(self, source: SampledSource) -> SampledSource:
        return aimed(source) if self.halo else super().drawn_well(source)

    def left_out(self, cosmology: Cosmology, tables: InputTables) -> Iterator[str]:
        if self.only_neutrinos:
            yield from omissions.no_showers(self.mass, tabulated=self.file is not None)
        yield from super().left_out(cosmology, tables)

    def varied(self, **keys: object) -> Self:
        # The direct neutrinos tell the size as well, and much sooner.
        return super().varied(showers=False, **keys)

    def _from_table(self, file: str, tables: InputTables) -> Spectrum:
        keys: dict[str, Any] = {"every_species": self.showers, **self.table_keys}
        table = tables.load("file", file, lambda path: hawking_table(path, **keys))
        per_eV = spread_columns(table.rows[:, 1:], table, species_shares([1, 1, 1], 0.5))
        return Spectrum(table.rows[:, 0], per_eV * table.rows[:, :1]).between(0, np.inf)
