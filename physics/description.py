"""The physics of a result, as typed objects. A configuration and a manifest give the same ones."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.notes import Kind, Note
from nucascade.physics.regions import Region, parse_region
from nucascade.physics.sources.halo import crowded_cells
from nucascade.physics.sources.models import MODELS, SourceModel
from nucascade.physics.sources.sampling.emission import Emission, tabulated_history
from nucascade.physics.sources.source import Source
from nucascade.physics.units import split_stored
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
        own = (
            x
            for x in self.source.notes
            if not (x.kind is Kind.GALAXY_SHARE and self.meets_the_galaxy)
        )
        return (*own, *self.model.notes_of_keys(self.universe.cosmology))

    @property
    def meets_the_galaxy(self) -> bool:
        """Whether the halo's photons and electrons meet the Galaxy's light and field."""
        return self.universe.galaxy and self.is_folded and bool(self.source.halo_redshift)

    def other_region(self, region: Region | None) -> Region | None:
        """This region, unless the source has no halo or is seen in it already."""
        halo = self.model.milky_way
        return None if halo is None or region == halo.view else region

    def halo_factor(self, region: Region | None, z: Floats) -> Floats:
        """The emission at these redshifts as it is seen in this region, over that in its own."""
        if (region := self.other_region(region)) is None:
            return np.ones(np.shape(z))
        cosmology = self.universe.cosmology
        return np.asarray(
            self.model.seen_in(region).abundance(z, cosmology) / self.model.abundance(z, cosmology)
        )

    def emission_in(self, region: Region | None) -> Emission | None:
        """Per primary of its own source."""
        own = self.source.emission
        if own is None or self.other_region(region) is None:
            return own
        edges = np.union1d(own.redshifts, crowded_cells(self.universe.cosmology))
        history = tabulated_history(
            lambda z: own.history_at(np.log1p(z)) * self.halo_factor(region, z), edges
        )
        return replace(own, redshifts=edges, history=history)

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
        return split_stored(value)[0]
    if declared == Region | None:
        return parse_region(value, {})
    if isinstance(value, Mapping):
        return tuple(value.items())
    return tuple(value) if isinstance(value, list) else value
