"""A whole configuration, and the physics objects that it stands for."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, SerializeAsAny, ValidationError, model_validator

from nucascade.config.fields import ConfigError, Section, as_keys, explain
from nucascade.config.models import source_section
from nucascade.config.sections import (
    PROPAGATED,
    CosmologySection,
    PhysicsSection,
    RunSection,
    SamplingSection,
)
from nucascade.config.source import SourceSection
from nucascade.physics.backgrounds.photon_fields import photon_fields
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.electromagnetic.medium import CascadeMedium
from nucascade.physics.neutrinos.medium import Medium
from nucascade.physics.neutrinos.mixing import Mixing
from nucascade.physics.sources.source import SampledSource


class _ShortHelp(type(Section)):  # type: ignore[misc]
    """`help` would list pages of pydantic's methods, which are no part of nucascade."""

    def __dir__(cls) -> list[str]:
        return ["as_dict", "replace"]


class Universe(Section, metaclass=_ShortHelp):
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

    def as_dict(self) -> dict[str, Any]:
        """Every key with its value, fit for JSON. `Config(**config.as_dict())` equals `config`."""
        return self.model_dump(mode="json", exclude_none=True)

    def build_cosmology(self) -> Cosmology:
        return Cosmology(self.cosmology.hubble, self.cosmology.omega_matter)

    def build_mixing(self) -> Mixing:
        keys = self.physics
        angles = keys.theta12, keys.theta13, keys.theta23, keys.delta
        return Mixing(*angles, keys.dm21, keys.dm3l, keys.lightest_mass)

    def build_medium(self) -> Medium:
        physics = self.physics
        return Medium(
            cosmology=self.build_cosmology(),
            mixing=self.build_mixing(),
            channels=tuple(physics.channels),
            dirac=physics.nature == "dirac",
            overdensity=physics.overdensity,
            photon_fields=photon_fields(physics.photon_fields, physics.radio_history),
            flavour_averaged=physics.mixing == "flavour-averaged",
            overdensity_index=physics.overdensity_index,
            off_shell_w=physics.off_shell_w,
        )

    def build_cascade_medium(self) -> CascadeMedium:
        fields = photon_fields(self.physics.cascade_fields, self.physics.radio_history)
        return CascadeMedium(self.build_cosmology(), fields, self.physics.magnetic_field)


class Config(Universe):  # type: ignore[metaclass]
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
        polarisation = self.physics.polarisation
        return self.source.build(self.build_cosmology(), stored, polarisation=polarisation)
