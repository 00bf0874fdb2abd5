"""Regions of the sky, as weights on directions. Angles are in degrees, and l and b are Galactic."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from nucascade.physics import units
from nucascade.physics.arrays import Floats
from nucascade.physics.errors import InputError
from nucascade.physics.names import one_of

Range = tuple[float, float]

# The north celestial pole in Galactic coordinates, for J2000.
_POLE_B, _POLE_L = 27.128, 122.932
# Narrower ranges are finer than the sums over directions, or are given in radians.
_NARROWEST, _SMALLEST_CONE = 2.0, 0.5
_RINGS, _AZIMUTHS = 1000, 360
_LIMITS = {"b": (0, 90), "l": (-360, 360), "zenith": (0, 90), "declination": (-90, 90)}
_SHAPES = ({"b"}, {"l"}, {"b", "l"}, {"cone"}, {"site", "zenith"}, {"declination"})
_EXAMPLES = "{b = [20, 90], l = [15, 125]}, {cone = 10}, {site = -35.2, zenith = [30, 60]} or sky"


@dataclass(frozen=True)
class Region:
    """A box in |b| and l, a cone about the Galactic centre, a site's exposure, or a band.

    `l` runs eastward from its first end to its second. With no field it is the whole sky.
    """

    b: Range | None = None
    l: Range | None = None  # noqa: E741
    cone: float | None = None
    site: float | None = None  # its latitude
    zenith: Range | None = None
    declination: Range | None = None

    def keys(self) -> dict[str, Any]:
        """As `parse_region` takes them."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return {
            k: list(v) if isinstance(v, tuple) else v for k, v in given.items() if v is not None
        }

    def as_typed(self) -> str:
        listed = ", ".join(f"{key} = {value}" for key, value in self.keys().items())
        return f"{{{listed}}}" if listed else "sky"

    def __str__(self) -> str:
        if self.cone is not None:
            return f"{self.cone:g}° about the Galactic centre"
        if self.zenith is not None:
            low, high = self.zenith
            return f"the sky at {low:g}° to {high:g}° from the zenith of latitude {self.site:g}°"
        ranges = {"l": self.l, "|b|": self.b, "δ": self.declination}
        said = [f"{ends[0]:g}° < {name} < {ends[1]:g}°" for name, ends in ranges.items() if ends]
        return " and ".join(said) or "the whole sky"

    def weight(self, l: Floats, b: Floats) -> Floats:  # noqa: E741
        """In any normalisation. The angles are in radians."""
        weight = np.ones(np.broadcast(l, b).shape)
        if self.b:
            weight *= _within(np.degrees(np.abs(b)), self.b)
        if self.l:
            weight *= (np.degrees(l) - self.l[0]) % 360 <= ((self.l[1] - self.l[0]) % 360 or 360)
        if self.cone is not None:
            weight *= np.cos(l) * np.cos(b) >= np.cos(np.radians(self.cone))
        if self.declination or self.zenith:
            pole_b, pole_l = np.radians([_POLE_B, _POLE_L])
            sine = np.sin(b) * np.sin(pole_b) + np.cos(b) * np.cos(pole_b) * np.cos(pole_l - l)
            declination = np.arcsin(np.clip(sine, -1, 1))
            if self.declination:
                weight *= _within(np.degrees(declination), self.declination)
            if self.zenith and self.site is not None:
                inner, outer = (_exposure(declination, self.site, end) for end in self.zenith)
                weight *= np.maximum(outer - inner, 0)
        return weight


SKY = Region()


class Directions(NamedTuple):
    """Rings about the Galactic centre, which crowd there, and points around each. In radians."""

    angle: Floats  # [ring]
    azimuth: Floats  # from the plane, towards the north
    weight: Floats  # [ring, azimuth], adding up to 1


@lru_cache(maxsize=12)
def directions(region: Region) -> Directions:
    edges = np.radians(region.cone or 180) * np.linspace(0, 1, _RINGS + 1) ** 2
    angle = (edges[1:, None] + edges[:-1, None]) / 2
    azimuth = 2 * np.pi * (np.arange(_AZIMUTHS) + 0.5) / _AZIMUTHS
    b = np.arcsin(np.sin(angle) * np.sin(azimuth))
    weight = region.weight(np.arctan2(np.sin(angle) * np.cos(azimuth), np.cos(angle)), b)
    weight *= -np.diff(np.cos(edges))[:, None]
    return Directions(angle.ravel(), azimuth, weight / weight.sum())


def parse_region(value: object, named: Mapping[str, Region]) -> Region:
    """From a table of keys, that table as text, `sky`, or one of the `named`."""
    if isinstance(value, Region):
        return value
    try:
        if isinstance(value, str) and not re.search("[=:{]", value):
            known = {"sky": SKY, **named}
            return known[one_of(value.strip(" \t\"'"), known, "name")]
        return _from_keys(_keys_in(value) if isinstance(value, str) else value)
    except InputError as error:
        raise InputError(f"the region {units.quoted(value)}: {error}") from None


def _keys_in(text: str) -> dict[str, str]:
    parts = re.split(r"[\"']?([^\W\d]+)[\"']?\s*[=:]", text[:200].strip().strip("{}"))
    if parts[0].strip() or len({*parts[1::2]}) < len(parts[1::2]):
        raise InputError(f"expected one of {_EXAMPLES}")
    return {key: value.strip(" ,;") for key, value in zip(parts[1::2], parts[2::2], strict=True)}


def _from_keys(given: object) -> Region:
    if not isinstance(given, Mapping):
        raise InputError(f"expected one of {_EXAMPLES}")
    keys = {
        one_of(key, [each.name for each in fields(Region)], "key"): v for key, v in given.items()
    }
    if set(keys) not in _SHAPES:
        raise InputError(f"it is {'no one shape' if keys else 'empty'}: give one of {_EXAMPLES}")
    found: dict[str, Any] = {key: _range(key, keys[key]) for key in keys.keys() & _LIMITS}
    for key, (low, high) in {"cone": (_SMALLEST_CONE, 180), "site": (-90, 90)}.items():
        if key in keys:
            found[key] = _angle(key, keys[key], low, high)
    return Region(**found)


def _range(key: str, value: Any) -> Range:
    if isinstance(value, str):
        text = without_degrees(value).strip("[]() ")
        value = [part for part in re.split(";" if ";" in text else r"[,\s]+", text) if part.strip()]
    if isinstance(value, Mapping) or np.shape(np.array(value, dtype=object)) != (2,):
        raise InputError(f"{key} needs two ends, as in [30, 60]")
    name = "b, which stands for |b|," if key == "b" else key
    low, high = (_angle(name, end, *_LIMITS[key]) for end in value)
    if ((high - low) % 360 or abs(high - low) if key == "l" else high - low) < _NARROWEST:
        raise InputError(
            f"{key} from {low:g}° to {high:g}° is empty or too narrow: it must rise by "
            f"{_NARROWEST:g}° or more"
        )
    return low, high


def _angle(name: str, value: object, low: float, high: float) -> float:
    degrees = units.parse_number(without_degrees(value) if isinstance(value, str) else value)
    if not low <= degrees <= high:
        raise InputError(f"{name} must lie from {low:g}° to {high:g}°, not at {degrees:g}°")
    return degrees


def without_degrees(text: str) -> str:
    return re.sub(r"°|deg(rees?)?", "", text, flags=re.I).strip()


def _within(values: Floats, ends: Range) -> Any:
    return (values >= ends[0]) & (values <= ends[1])


def _exposure(declination: Floats, latitude_deg: float, zenith_deg: float) -> Floats:
    """Of a flat array that sees all showers to this zenith angle: Sommers, astro-ph/0004016."""
    latitude = np.radians(latitude_deg)
    steady, turning = np.sin(latitude) * np.sin(declination), np.cos(latitude) * np.cos(declination)
    cosine = (np.cos(np.radians(zenith_deg)) - steady) / np.maximum(turning, 1e-12)
    hour = np.arccos(np.clip(cosine, -1, 1))
    return np.asarray(turning * np.sin(hour) + hour * steady)
