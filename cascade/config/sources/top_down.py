"""The keys of the top-down models' ranges, and of the Milky Way's halo."""

from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from nucascade.config.fields import Switch, choice, items, within
from nucascade.config.quantities import (
    Density,
    Energy,
    Fraction,
    Radius,
    RedshiftMax,
)
from nucascade.config.sources.base import TabulatedSource
from nucascade.physics import units
from nucascade.physics.constants import REDSHIFT_LIMIT
from nucascade.physics.errors import InputError
from nucascade.physics.observations import REGIONS
from nucascade.physics.regions import Region, parse_region, without_degrees
from nucascade.physics.sources.halo import PROFILES
from nucascade.physics.sources.models.top_down import DarkMatterModel
from nucascade.physics.sources.spectrum import (
    LOWEST_ENERGY_EV,
)


def _declination(value: object) -> tuple[float, float]:
    degrees = without_degrees(value) if isinstance(value, str) else value
    ends = [without_degrees(str(end)) for end in items(degrees)]
    if len(ends) != 2:
        raise InputError("expected the two ends of a band in degrees, as in [-90, 45]")
    low, high = sorted(within(units.parse_number(end), -90, 90, "°") for end in ends)
    if high - low < 4:  # which also catches radians
        raise InputError(f"the band from {low:g}° to {high:g}° must be at least 4° wide")
    return low, high


def _region(value: object) -> Region:
    if (region := parse_region(value, REGIONS)).declination:
        raise InputError("give a band of declination as the key `declination`")
    return region


def _region_keys(region: Region) -> Any:
    return region.keys() or "sky"


_HALO_KEYS = ("halo_profile", "halo_radius", "declination", "region")


class TopDownSource(TabulatedSource):
    """A model whose emission would go on below `energy_min` and before `redshift_max`."""

    energy_min: Energy = LOWEST_ENERGY_EV
    redshift_max: RedshiftMax = REDSHIFT_LIMIT

    def model_post_init(self, context: object, /) -> None:
        # Before any check, which would hold the other keys against a default that does not apply.
        if "energy_min" not in self.model_fields_set:
            object.__setattr__(self, "energy_min", self.lowest_eV)

    def keys_dropped_by(self, changes: dict[str, Any]) -> set[str]:
        # Left at its default, it follows what is injected.
        default = {"energy_min"} if self.energy_min == self.lowest_eV else set()
        return super().keys_dropped_by(changes) | default


class DarkMatterSource(TopDownSource):
    """A model that is part of the dark matter, and so of the Milky Way's."""

    dark_matter_fraction: Fraction = 1.0
    halo: Switch = False
    halo_density: Density = DarkMatterModel.halo_density
    halo_profile: Annotated[Literal["nfw", "einasto", "burkert"], choice(*PROFILES)] | None = None
    halo_radius: Radius | None = None
    declination: Annotated[tuple[float, float], BeforeValidator(_declination)] | None = None
    region: Annotated[Region, PlainValidator(_region), PlainSerializer(_region_keys)] | None = None

    @model_validator(mode="after")
    def _check_halo(self) -> Self:
        if not self.halo:
            self.forbid(_HALO_KEYS, "without halo = true")
        if self.declination is not None:
            self.forbid(("region",), "beside a declination: give one of the two")
        return self

    def keys_dropped_by(self, changes: dict[str, Any]) -> set[str]:
        view = {"declination", "region"}
        keys = super().keys_dropped_by(changes) | (view if any(map(changes.get, view)) else set())
        with suppress(ValidationError):
            if not TypeAdapter(Switch).validate_python(changes.get("halo", True) or False):
                return keys | set(_HALO_KEYS)
        return keys
