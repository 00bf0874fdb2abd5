"""The observations that are known by name, from the formulae and figures of their papers."""

import math
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
from scipy.integrate import quad

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import GEV
from nucascade.physics.errors import InputError
from nucascade.storage.inputs.limits import Limit, Messenger, read_limit, read_limits

LimitLike = Limit | str | os.PathLike[str]
# Arguments of `Limit`.
Numbers = dict[str, Any]

_KM2_YEAR_CM2_S = 1e10 * 365.25 * 86400
_POINTS_PER_DECADE = 20


class Observation(NamedTuple):
    """A built-in observation. `source` says where its numbers come from."""

    name: str
    title: str
    messenger: Messenger
    source: str
    numbers: Callable[[], Numbers]

    def limit(self) -> Limit:
        usual: Numbers = {"diffuse": True, "per_flavour": False, "width_decades": 1.0}
        return Limit(
            self.name,
            messenger=self.messenger,
            title=self.title,
            reading=f"{self.name}: {self.source}",
            flavours_assumed=False,
            **usual | self.numbers(),
        )


def fermi_igrb(energy_eV: Floats) -> Floats:
    """Fermi-LAT's fit to the isotropic γ-ray background, per eV cm² s sr (arXiv:1410.3696)."""
    first_eV = 0.1 * GEV

    def shape(x: Floats | float) -> Floats:
        return np.asarray(x**-2.32 * np.exp(-x * first_eV / (279 * GEV)))

    above_first, _ = quad(lambda log: float(math.exp(log) * shape(math.exp(log))), 0, 12)
    return np.asarray(7.2e-6 * shape(energy_eV / first_eV) / (first_eV * above_first))


def auger_cosmic_rays(energy_eV: Floats) -> Floats:
    """Auger's fit to the spectrum of all nuclei, per eV cm² s sr (arXiv:2008.06486)."""
    indices, breaks_eV = np.array([3.29, 2.51, 3.05, 5.1]), np.array([5e18, 13e18, 46e18])
    bends = (1 + (energy_eV[:, None] / breaks_eV) ** 20) ** (-np.diff(indices) / 20)
    power_law = 1.315e-18 / _KM2_YEAR_CM2_S * (energy_eV / 10**18.5) ** -indices[0]
    return np.asarray(power_law * bends.prod(axis=1))


def _fit(
    flux: Callable[[Floats], Floats], low_eV: float, high_eV: float, up: float, down: float
) -> Numbers:
    """A published fit to a measurement, with these relative errors."""
    count = math.ceil(_POINTS_PER_DECADE * math.log10(high_eV / low_eV)) + 1
    energy_eV = np.geomspace(low_eV, high_eV, count)
    e2_flux = energy_eV**2 * flux(energy_eV)
    errors = {"e2_error_up_eV": up * e2_flux, "e2_error_down_eV": down * e2_flux}
    return {"form": "measurement", "energy_eV": energy_eV, "e2_flux_eV": e2_flux, **errors}


def _integral(per_km2_sr_yr: Mapping[float, float]) -> Numbers:
    """Upper limits on the flux above each threshold."""
    energy_eV, above = np.array(list(per_km2_sr_yr.items())).T
    e2_flux = energy_eV * above / _KM2_YEAR_CM2_S
    return {"form": "integral", "energy_eV": energy_eV, "e2_flux_eV": e2_flux}


_LISTED = (
    Observation(
        "fermi-igrb",
        "Fermi-LAT IGRB",
        "photon",
        "the fit of arXiv:1410.3696 to the isotropic γ rays from 0.1 to 820 GeV, with an upper "
        "error of 8% plus 15% for foregrounds",
        # The foregrounds' error is no standard deviation, so it is added in full.
        lambda: _fit(fermi_igrb, 0.1 * GEV, 820 * GEV, up=0.23, down=0.38),
    ),
    Observation(
        "auger-photons",
        "Auger photons",
        "photon",
        "the limits of arXiv:2209.05926 on photons above 3 thresholds from 1e+19 to 4e+19 eV, "
        "at 95%",
        lambda: _integral({1e19: 2.11e-3, 2e19: 3.12e-4, 4e19: 1.72e-4}),
    ),
    Observation(
        "ta-photons",
        "TA photons",
        "photon",
        "the limits of arXiv:1811.03920 on photons above 5 thresholds from 1e+18 to 1e+20 eV, "
        "at 95%",
        lambda: _integral(
            {1e18: 0.067, 10**18.5: 0.012, 1e19: 0.0036, 10**19.5: 0.0013, 1e20: 0.0013}
        ),
    ),
    Observation(
        "auger-cosmic-rays",
        "Auger cosmic rays",
        "nucleon",
        "the fit of arXiv:2008.06486 to all nuclei from 2.5e18 to 1.5e20 eV, with no error "
        "added, though the energy scale leaves it uncertain by 25% or more",
        lambda: _fit(auger_cosmic_rays, 2.5e18, 1.5e20, up=0, down=0),
    ),
)
OBSERVATIONS = {each.name: each for each in _LISTED}


def as_limit(given: LimitLike) -> Limit:
    """A `Limit`, from itself, a built-in name or the path of a file with one curve."""
    return built_in(given) or read_limit(cast(str, given))


def as_limits(given: LimitLike | Iterable[LimitLike]) -> list[Limit]:
    """The same for one or several. A file gives every curve that it holds."""
    limits: list[Limit] = []
    for each in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        known = built_in(each)
        limits += [known] if known else read_limits(cast(str, each))
    return _named_apart(limits)


def built_in(given: object) -> Limit | None:
    """A `Limit` or the observation of this name; None for a file."""
    if isinstance(given, Limit):
        return given
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f"a limit must be a Limit, a built-in name or a path, not {type(given).__name__}"
        )
    if isinstance(given, str) and given.strip().lower() in OBSERVATIONS:
        return OBSERVATIONS[given.strip().lower()].limit()
    if isinstance(given, str) and not os.path.lexists(given):
        raise InputError(
            f"cannot read {given}: it is no file, and none of {', '.join(OBSERVATIONS)}"
        )
    return None


def _named_apart(limits: Sequence[Limit]) -> list[Limit]:
    """Files of one name go by their titles, so that rows can tell them apart."""
    times = Counter(limit.name for limit in limits)
    return [
        replace(x, name=x.title)
        if times[x.name] > 1 and x.title and x.name not in OBSERVATIONS
        else x
        for x in limits
    ]
