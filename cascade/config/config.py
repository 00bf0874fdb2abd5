"""A whole configuration."""

import warnings
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, SerializeAsAny, ValidationError, model_validator

from nucascade.config.fields import ConfigError, Section, as_keys, explain
from nucascade.config.sections import (
    PROPAGATED,
    CosmologySection,
    PhysicsSection,
    RunSection,
    SamplingSection,
)
from nucascade.config.sources.base import SourceSection
from nucascade.config.sources.models import source_section
from nucascade.physics.description import universe_of
from nucascade.physics.errors import InputWarning
from nucascade.physics.sources.source import SampledSource
from nucascade.physics.universe import Universe


class _ShortHelp(type(Section)):  # type: ignore[misc]
    """`help` would list pages of pydantic's methods, which are no part of nucascade."""

    def __dir__(cls) -> list[str]:
        return ["as_dict", "replace"]


class PhysicsConfig(Section, metaclass=_ShortHelp):
    """The sections `physics` and `cosmology`: all that a calculation with no source needs."""

    physics: PhysicsSection = PhysicsSection.model_validate({})
    cosmology: CosmologySection = CosmologySection()

    def __init__(self, /, **sections: Any) -> None:
        try:
            super().__init__(**sections)
        except ValidationError as error:
            raise explain(error) from None

    @classmethod
    def key_noun(cls) -> str:
        return "section"

    def replace(self, **sections: Mapping[str, Any]) -> Self:
        """A copy with some keys changed, as in `config.replace(run={"primaries": 10})`.

        Each argument is a section. A value of None puts a key back to its default.
        """
        changed: dict[str, Any] = dict(self)
        for name, changes in as_keys(sections).items():
            try:
                keys = as_keys(changes)
                changed[name] = changed[name].changed(keys) if name in changed else keys
            except ConfigError as error:
                raise ConfigError(error.cause, name, *error.place) from None
        return type(self)(**changed)

    @property
    def universe(self) -> Universe:
        return universe_of(
            {name: getattr(self, name).as_dict() for name in ("physics", "cosmology")}
        )

    @model_validator(mode="after")
    def _warn_of_slips(self) -> Self:
        for note in self.universe.unlikely_values():
            warnings.warn(str(note), InputWarning, stacklevel=1)
        return self


class Config(PhysicsConfig):  # type: ignore[metaclass]
    """The configuration of a run, with its values in eV, cm and s.

    Each of the sections `run`, `source`, `physics`, `sampling` and `cosmology` is a dictionary with
    the keys of the TOML file, and only `source` is required. Bad input raises `InputError`.

    Examples
    --------
    >>> config = Config(source={"redshift": 10, "spectrum": "line", "energy": "100 EeV"})
    >>> config.source.energy
    1e+20
    """

    run: RunSection = RunSection()
    source: Annotated[SerializeAsAny[SourceSection], BeforeValidator(source_section)]
    sampling: SamplingSection = SamplingSection()

    @model_validator(mode="after")
    def _propagate_what_is_injected(self) -> Self:
        if "propagate" not in self.physics.model_fields_set:
            # It stays unset, so that it follows the source in `replace`.
            default = () if self.source.only_neutrinos else PROPAGATED
            keys = dict(self.physics) | {"propagate": default}
            physics = PhysicsSection.model_construct(self.physics.model_fields_set, **keys)
            object.__setattr__(self, "physics", physics)
        return self

    def build_source(self, stored: Mapping[str, Any] | None = None) -> SampledSource:
        """Read the source's tables, and work out how to draw from it.

        `stored` holds tables as a manifest does, to use in place of their files.
        """
        return self.source.build(self.universe, stored)
