"""A whole configuration, and the physics objects that it stands for."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, SerializeAsAny, ValidationError

from nucascade.config.fields import ConfigError, Section, as_keys, explain
from nucascade.config.models import source_section
from nucascade.config.sections import CosmologySection, PhysicsSection, RunSection, SamplingSection
from nucascade.config.source import SourceSection
from nucascade.physics.backgrounds.photon_fields import PHOTON_FIELDS
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.neutrinos.medium import Medium
from nucascade.physics.neutrinos.mixing import Mixing
from nucascade.physics.sources.source import SampledSource


class Universe(Section):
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

        A value of None puts a key back to its default.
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
            photon_fields=tuple(PHOTON_FIELDS[name] for name in physics.photon_fields),
            flavour_averaged=physics.mixing == "flavour-averaged",
        )


class Config(Universe):
    """The configuration of a run, with its values in eV, cm and s.

    Each section is a dictionary with the keys of the TOML file. Bad input raises `InputError`.

    Examples
    --------
    >>> config = Config(source={"redshift": 10, "spectrum": "line", "energy": "100 EeV"})
    >>> config.source.energy
    1e+20
    """

    run: RunSection = RunSection()
    source: Annotated[SerializeAsAny[SourceSection], BeforeValidator(source_section)]
    sampling: SamplingSection = SamplingSection()

    def build_source(self) -> SampledSource:
        """Read the source's tables, and work out how to draw from it."""
        return self.source.build(self.build_cosmology())
