"""The sections `[run]`, `[physics]`, `[sampling]` and `[cosmology]`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from nucascade.config.fields import (
    ConfigError,
    Section,
    Switch,
    at_key,
    choice,
    count,
    items,
    measure,
    number,
    some_of,
)
from nucascade.config.quantities import Windows
from nucascade.physics import units
from nucascade.physics.constants import ENERGY_LIMIT_EV
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.names import canonical, one_of
from nucascade.physics.neutrinos.mixing import NUFIT
from nucascade.physics.neutrinos.scattering.channels import CHANNELS, GROUPS, channel_group
from nucascade.physics.universe import GALAXY_KEYS, best_fit

_PHOTON_FIELDS = ("cmb", "ebl", "radio")
PROPAGATED = ("nucleons", "electromagnetic")


class RunSection(Section):
    primaries: Annotated[int, count(1, 10**12)] = 20000
    seed: Annotated[int, count(0, 2**63 - 1)] = 1
    threshold: Annotated[float, measure(units.ENERGY, 0, ENERGY_LIMIT_EV)] = 0.0


def _channels(value: object) -> tuple[str, ...]:
    """The shortest list that names these channels, so that equal choices compare equal."""
    names = {one_of(name, (*GROUPS, *CHANNELS), "channel") for name in items(value)}
    chosen = [name for name in CHANNELS if names & {name, channel_group(name), "all"}]
    if len(chosen) == len(CHANNELS):
        return ("all",)
    unfilled = {channel_group(name) for name in CHANNELS if name not in chosen}
    short = [name if channel_group(name) in unfilled else channel_group(name) for name in chosen]
    if "z-resonance" in names and "nunubar" in unfilled:
        short.append("z-resonance")
    return tuple(dict.fromkeys(short))


def _some_of(known: tuple[str, ...], what: str) -> BeforeValidator:
    return BeforeValidator(lambda value: some_of(value, known, what))


_Fields = Annotated[tuple[str, ...], _some_of(_PHOTON_FIELDS, "photon field")]


def _ordering(value: object) -> str:
    return one_of(value, NUFIT, "choice")


class PhysicsSection(Section):
    """Angles are in degrees, masses in eV, splittings in eV² and magnetic fields in G."""

    channels: Annotated[tuple[str, ...], BeforeValidator(_channels)] = ("all",)
    secondaries: Switch = True
    photon_fields: _Fields = ("cmb",)
    # Unless it is given, `Config` sets it by what the source injects.
    propagate: Annotated[tuple[str, ...], _some_of(PROPAGATED, "choice")] = ()
    cascade_fields: _Fields = _PHOTON_FIELDS
    radio_history: Annotated[Literal["fading", "like-cmb"], choice("fading", "like-cmb")] = "fading"
    magnetic_field: Annotated[float, measure(units.MAGNETIC_FIELD, 0, 1e-6)] = 0.0
    galaxy: Switch = True
    galactic_field: Annotated[float, measure(units.MAGNETIC_FIELD, 0, 1e-4)] = 6e-6
    halo_field: Annotated[float, measure(units.MAGNETIC_FIELD, 0, 1e-4)] = 1e-7
    polarisation: Switch = True
    off_shell_w: Switch = False
    mixing: Annotated[
        Literal["mass-basis", "flavour-averaged"], choice("mass-basis", "flavour-averaged")
    ] = "mass-basis"
    ordering: Literal["normal", "inverted"]
    lightest_mass: Annotated[float, measure(units.ENERGY, 0, 10)] = 0.0
    nature: Annotated[Literal["majorana", "dirac"], choice("majorana", "dirac")] = "majorana"
    overdensity: Annotated[float, number(0, 1e12)] = 1.0
    overdensity_index: Annotated[float, number(-6, 6)] = 0.0
    theta12: Annotated[float, number(0, 90)]
    theta13: Annotated[float, number(0, 90)]
    theta23: Annotated[float, number(0, 90)]
    delta: Annotated[float, number(-360, 360)]
    dm21: Annotated[float, measure(units.ENERGY_SQUARED, 1e-12, 1)]
    dm3l: Annotated[float, measure(units.ENERGY_SQUARED, -1, 1)]

    @classmethod
    def with_defaults(cls, keys: dict[str, Any]) -> dict[str, Any]:
        ordering = at_key("ordering", _ordering, keys.get("ordering", "normal"))
        return best_fit(ordering) | keys | {"ordering": ordering}

    def changed(self, changes: dict[str, Any]) -> dict[str, Any]:
        # Values left at the best fit follow a change of ordering.
        fitted = best_fit(self.ordering)
        kept = {key: value for key, value in self if fitted.get(key) != value}
        for key in {"propagate", *GALAXY_KEYS} - self.model_fields_set:
            del kept[key]
        return kept | changes

    @model_validator(mode="after")
    def _check_splittings(self) -> Self:
        if (self.dm3l > 0) != (self.ordering == "normal"):
            sign = "Δm²31 > 0" if self.ordering == "normal" else "Δm²32 < 0"
            raise ConfigError(f"in the {self.ordering} ordering this is {sign}", "dm3l")
        if self.dm21 >= abs(self.dm3l):
            raise ConfigError(f"this must be less than |dm3l| = {abs(self.dm3l):g} eV^2", "dm21")
        return self


class SamplingSection(Section):
    final_states: Annotated[Literal["fresh", "pool"], choice("fresh", "pool")] = "fresh"
    force_interaction: Switch = False
    thinning: Annotated[float, number(0, 1)] = 0.0
    importance: Annotated[Literal["even", "interactions"], choice("even", "interactions")] = "even"
    aim: Windows = ()

    @classmethod
    def with_defaults(cls, keys: dict[str, Any]) -> dict[str, Any]:
        # Unforced, the aimed primaries would still mostly fly through.
        aimed = canonical(keys.get("importance")) == "interactions"
        return {"force_interaction": True} | keys if aimed else keys

    def changed(self, changes: dict[str, Any]) -> dict[str, Any]:
        return self.model_dump(exclude_unset=True) | changes


class CosmologySection(Section):
    """`hubble` is H0 in km/s/Mpc."""

    hubble: Annotated[float, number(20, 200)] = Cosmology.hubble
    omega_matter: Annotated[float, number(0.01, 1)] = Cosmology.omega_matter
