"""The keys that say what one heavy particle decays into."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, PlainSerializer, PlainValidator, model_validator

from nucascade.config.fields import ConfigError, at_key, items, measure, within
from nucascade.config.sources.base import EVEN_FLAVOURS, FlavouredSource
from nucascade.config.sources.tables import InputTables, spread_columns
from nucascade.config.sources.top_down import TopDownSource
from nucascade.physics import units
from nucascade.physics.constants import ENERGY_LIMIT_EV
from nucascade.physics.errors import InputError
from nucascade.physics.names import one_of
from nucascade.physics.sources import channels
from nucascade.physics.sources.models.top_down import DecayModel
from nucascade.physics.sources.showers.spectra import check_mass
from nucascade.physics.sources.spectrum import (
    LOWEST_ENERGY_EV,
)
from nucascade.storage.inputs.spectra import (
    Reading,
    decay_table,
)

# Interpolating a coarse table can add this much to its energy.
_ENERGY_TOLERANCE = 1.05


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


class DecaySource(FlavouredSource, TopDownSource):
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
    def _model(self) -> DecayModel:
        model = self.as_model()
        assert isinstance(model, DecayModel)
        return model

    def keys_dropped_by(self, changes: dict[str, Any]) -> set[str]:
        keys = super().keys_dropped_by(changes)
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
        model = self._model
        at_key("mass", partial(channels.check_open, model.ratios or {}), model.decay_energy_eV)
        if model.has_built_in_shower:
            at_key("mass", check_mass, model.decay_energy_eV)
        return self

    def read(self, tables: InputTables) -> dict[str, Any]:
        if self.file is None:
            return {}
        total_eV, half = self._model.decay_energy_eV, self._model.decay_energy_eV / 2
        read = partial(decay_table, mass_eV=total_eV, channel=self._model.ratios, **self.table_keys)
        table = tables.load("file", self.file, read)
        continuum = self.from_columns(table.rows[:, 0] * half, table.rows[:, 1:] / half, table)
        in_line = spread_columns(np.array(self._line_of(table)), table, self.shares)
        whole = replace(continuum, line_eV=half, line=in_line)
        if whole.energy_eV > _ENERGY_TOLERANCE * total_eV:
            what = "neutrinos" if table.neutrino_columns == len(table.codes) else "particles"
            raise InputError(
                f"{self.file}: the {what} of one decay would carry "
                f"{whole.energy_eV / total_eV:.3g} times the mass: the table must hold dN/dx per "
                "decay, with x = 2E/m"
            )
        return {"spectrum": whole}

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
