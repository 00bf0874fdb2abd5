"""The observations that are known by name, from the formulae and figures of their papers."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from typing import cast

import numpy as np
from scipy.integrate import quad

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import GEV
from nucascade.physics.errors import InputError
from nucascade.storage.inputs.limits import Form, Limit, Messenger, read_limit, read_limits

LimitLike = Limit | str | os.PathLike[str]

_KM2_YEAR_CM2_S = 1e10 * 365.25 * 86400
_POINTS_PER_DECADE = 20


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


def _fermi() -> Limit:
    energy_eV = _grid(0.1 * GEV, 820 * GEV)
    e2_flux = energy_eV**2 * fermi_igrb(energy_eV)
    # The foregrounds' error is no standard deviation, so it is added in full.
    errors = {"e2_error_up_eV": 0.23 * e2_flux, "e2_error_down_eV": 0.38 * e2_flux}
    source = (
        "the fit of arXiv:1410.3696 to the isotropic γ rays from 0.1 to 820 GeV, with an upper "
        "error of 8% plus 15% for foregrounds"
    )
    names = "fermi-igrb", "Fermi-LAT IGRB", source
    return _observation(*names, "photon", "measurement", energy_eV, e2_flux, errors)


def _cosmic_rays() -> Limit:
    energy_eV = _grid(2.5e18, 1.5e20)
    e2_flux = energy_eV**2 * auger_cosmic_rays(energy_eV)
    errors = dict.fromkeys(["e2_error_up_eV", "e2_error_down_eV"], np.zeros_like(e2_flux))
    source = (
        "the fit of arXiv:2008.06486 to all nuclei from 2.5e18 to 1.5e20 eV, with no error "
        "added, though the energy scale leaves it uncertain by 25% or more"
    )
    names = "auger-cosmic-rays", "Auger cosmic rays", source
    return _observation(*names, "nucleon", "measurement", energy_eV, e2_flux, errors)


def _auger_photons() -> Limit:
    limits = {1e19: 2.11e-3, 2e19: 3.12e-4, 4e19: 1.72e-4}
    return _photon_limits("auger-photons", "Auger photons", "2209.05926", limits)


def _ta_photons() -> Limit:
    limits = {1e18: 0.067, 10**18.5: 0.012, 1e19: 0.0036, 10**19.5: 0.0013, 1e20: 0.0013}
    return _photon_limits("ta-photons", "TA photons", "1811.03920", limits)


BUILT_IN: Mapping[str, Callable[[], Limit]] = {
    "fermi-igrb": _fermi,
    "auger-photons": _auger_photons,
    "ta-photons": _ta_photons,
    "auger-cosmic-rays": _cosmic_rays,
}


def as_limit(given: LimitLike) -> Limit:
    """A `Limit`, from itself, a built-in name or the path of a file with one curve."""
    return _unless_a_file(given) or read_limit(cast(str, given))


def as_limits(given: LimitLike | Iterable[LimitLike]) -> list[Limit]:
    """The same for one or several. A file gives every curve that it holds."""
    limits: list[Limit] = []
    for each in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        known = _unless_a_file(each)
        limits += [known] if known else read_limits(cast(str, each))
    return limits


def _unless_a_file(given: object) -> Limit | None:
    if isinstance(given, Limit):
        return given
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f"a limit must be a Limit, a built-in name or a path, not {type(given).__name__}"
        )
    if isinstance(given, str) and given.strip().lower() in BUILT_IN:
        return BUILT_IN[given.strip().lower()]()
    if isinstance(given, str) and not os.path.lexists(given):
        raise InputError(f"cannot read {given}: it is no file, and none of {', '.join(BUILT_IN)}")
    return None


def _photon_limits(name: str, title: str, arxiv: str, per_km2_sr_yr: dict[float, float]) -> Limit:
    energy_eV, above = np.array(list(per_km2_sr_yr.items())).T
    source = (
        f"the limits of arXiv:{arxiv} on photons above {len(above)} thresholds from "
        f"{energy_eV[0]:g} to {energy_eV[-1]:g} eV, at 95%"
    )
    e2_flux = energy_eV * above / _KM2_YEAR_CM2_S
    return _observation(name, title, source, "photon", "integral", energy_eV, e2_flux, {})


def _observation(
    name: str,
    title: str,
    source: str,
    messenger: Messenger,
    form: Form,
    energy_eV: Floats,
    e2_flux_eV: Floats,
    errors: Mapping[str, Floats],
) -> Limit:
    return Limit(
        name,
        energy_eV,
        e2_flux_eV,
        diffuse=True,
        per_flavour=False,
        flavours_assumed=False,
        width_decades=1.0,
        messenger=messenger,
        form=form,
        e2_error_up_eV=errors.get("e2_error_up_eV"),
        e2_error_down_eV=errors.get("e2_error_down_eV"),
        title=title,
        reading=f"{name}: {source}",
    )


def _grid(low_eV: float, high_eV: float) -> Floats:
    count = math.ceil(_POINTS_PER_DECADE * math.log10(high_eV / low_eV)) + 1
    return np.geomspace(low_eV, high_eV, count)
