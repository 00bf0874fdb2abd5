"""The physics of a result, as typed objects. A configuration and a manifest give the same ones."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self, TypeVar

from nucascade.physics.notes import Note
from nucascade.physics.sources.models import MODELS, SourceModel
from nucascade.physics.sources.source import Source
from nucascade.physics.universe import Universe

# Sections of keys, as `Config.as_dict` gives them and a manifest holds them.
Configuration = Mapping[str, Mapping[str, Any]]

_Keyed = TypeVar("_Keyed", Universe, SourceModel)


@dataclass(frozen=True, eq=False)
class Description:
    """`source` is what the `model` emits."""

    universe: Universe
    model: SourceModel
    source: Source
    threshold_eV: float
    aimed_at_interactions: bool
    forced: bool
    # Whether photons and electrons are handed to their cascades, though `propagate` lacks them.
    folded_on_request: bool = False

    @classmethod
    def of(cls, configuration: Configuration, source: Source, *, fold: bool = False) -> Self:
        return cls(
            universe_of(configuration),
            model_of(configuration["source"]),
            source,
            configuration["run"]["threshold"],
            configuration["sampling"]["importance"] == "interactions",
            configuration["sampling"]["force_interaction"],
            fold,
        )

    @property
    def is_folded(self) -> bool:
        """Whether photons and electrons cascade, as simulated or on request."""
        return self.universe.propagates_photons or self.folded_on_request

    @cached_property
    def source_notes(self) -> tuple[Note, ...]:
        """What the source leaves out."""
        return (*self.source.notes, *self.model.notes_of_keys(self.universe.cosmology))

    def propagates(self, messenger: str) -> bool:
        return self.is_folded if messenger == "photon" else self.universe.propagates(messenger)


def universe_of(configuration: Configuration) -> Universe:
    return _filled(Universe, {**configuration["physics"], **configuration["cosmology"]})


def model_of(keys: Mapping[str, Any]) -> SourceModel:
    """From `[source]`. The keys that only say how to read a file are no part of it."""
    return _filled(MODELS[keys["model"]], keys)


def _filled(kind: type[_Keyed], keys: Mapping[str, Any]) -> _Keyed:
    known = (field for field in fields(kind) if field.name in keys)
    return kind(**{field.name: _typed(keys[field.name], field.type) for field in known})


def _typed(value: Any, declared: object) -> Any:
    if declared in (float, float | None):
        # A value that needs a unit is written with it, in eV, cm and s.
        return float(str(value).partition(" ")[0])
    if isinstance(value, Mapping):
        return tuple(value.items())
    return tuple(value) if isinstance(value, list) else value
