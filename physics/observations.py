"""The observations that are known by name, from the formulae and figures of their papers."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import scipy

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import GEV
from nucascade.physics.regions import SKY, Region

# Arguments of `Limit`.
Numbers = dict[str, Any]

_KM2_YEAR_CM2_S = 1e10 * 365.25 * 86400
_POINTS_PER_DECADE = 20
_AUGER = -35.2
# Only this much of the halo's flux is isotropic. A fit's foregrounds can absorb the rest.
_ANTICENTRE = Region(l=(150, 210), b=(20, 40))


class Event(NamedTuple):
    """One that was seen, with a measured energy.

    ln(true/measured) is a Gaussian of this `mean` and `width`, plus an exponential of mean `tail`.
    """

    measured_eV: float
    mean: float
    width: float
    tail: float
    # The true energy at 5, 50 and 95%.
    quantiles_eV: tuple[float, float, float]


class Observation(NamedTuple):
    """`source` says how its numbers were obtained, and `level` is that of its limits."""

    name: str
    title: str
    messenger: Literal["nu", "photon", "nucleon"]
    reference: str
    level: float | None
    region: Region
    source: str
    numbers: Callable[[], Numbers]
    # It cannot be combined with this one.
    shares_data_with: str = ""
    event: Event | None = None


def fermi_igrb(energy_eV: Floats) -> Floats:
    """Fermi-LAT's fit to the isotropic γ-ray background, per eV cm² s sr (arXiv:1410.3696)."""
    first_eV = 0.1 * GEV

    def shape(x: Floats | float) -> Floats:
        return np.asarray(x**-2.32 * np.exp(-x * first_eV / (279 * GEV)))

    above_first, _ = scipy.integrate.quad(
        lambda log: float(math.exp(log) * shape(math.exp(log))), 0, 12
    )
    return np.asarray(7.2e-6 * shape(energy_eV / first_eV) / (first_eV * above_first))


def auger_cosmic_rays(energy_eV: Floats) -> Floats:
    """Auger's fit to the spectrum of all nuclei, per eV cm² s sr (arXiv:2008.06486)."""
    indices, breaks_eV = np.array([3.29, 2.51, 3.05, 5.1]), np.array([5e18, 13e18, 46e18])
    bends = (1 + (energy_eV[:, None] / breaks_eV) ** 20) ** (-np.diff(indices) / 20)
    power_law = 1.315e-18 / _KM2_YEAR_CM2_S * (energy_eV / 10**18.5) ** -indices[0]
    return np.asarray(power_law * bends.prod(axis=1))


def _comptel(energy_eV: Floats) -> Floats:
    return np.asarray(1.05e-10 * (energy_eV / 5e6) ** -2.4)


def _energies_eV(low_eV: float, high_eV: float) -> Floats:
    count = math.ceil(_POINTS_PER_DECADE * math.log10(high_eV / low_eV)) + 1
    return np.geomspace(low_eV, high_eV, count)


def _fit(
    flux: Callable[[Floats], Floats], low_eV: float, high_eV: float, up: float, down: float
) -> Numbers:
    """A published fit to a measurement, with these relative errors."""
    energy_eV = _energies_eV(low_eV, high_eV)
    e2_flux = energy_eV**2 * flux(energy_eV)
    errors = {"e2_error_up_eV": up * e2_flux, "e2_error_down_eV": down * e2_flux}
    return {"form": "measurement", "energy_eV": energy_eV, "e2_flux_eV": e2_flux, **errors}


def _integral(per_km2_sr_yr: Mapping[float, float]) -> Numbers:
    """Upper limits on the flux above each threshold."""
    energy_eV, above = np.array(list(per_km2_sr_yr.items())).T
    e2_flux = energy_eV * above / _KM2_YEAR_CM2_S
    return {"form": "integral", "energy_eV": energy_eV, "e2_flux_eV": e2_flux}


def _exposure(
    ends: tuple[float, float], powers: tuple[float, ...], counts: tuple[int, float] | None
) -> Numbers:
    """log10 of cm² s sr for all flavours, in powers of log10(E/EeV). Or a sensitivity."""
    energy_eV, (seen, background) = (
        _energies_eV(10.0 ** ends[0], 10.0 ** ends[1]),
        counts or (0, 0.0),
    )
    exposure = 10 ** np.polynomial.polynomial.polyval(np.log10(energy_eV) - 18, powers)
    numbers = {"form": "exposure", "energy_eV": energy_eV, "exposure_cm2_s": exposure}
    return numbers | {
        "observed_events": seen,
        "background_events": background,
        "sensitivity": not counts,
    }


def _search(
    name: str,
    title: str,
    reference: str,
    fitted_to: str,
    ends: tuple[float, float],
    powers: tuple[float, ...],
    counts: tuple[int, float] | None = None,
    **more: Any,
) -> Observation:
    source = f"an exposure to all flavours, which we fitted to {fitted_to}"
    return Observation(
        name,
        title,
        "nu",
        reference,
        0.9,
        SKY,
        source,
        partial(_exposure, ends, powers, counts),
        **more,
    )


def _icecube_tracks() -> Numbers:
    """E²Φ of one flavour in pieces, of which the last is a limit."""
    edges_eV, unit_eV = np.array([15e12, 104e12, 721e12, 5e15, 1e17]), 1e-8 * GEV
    return {
        "form": "measurement",
        "per_flavour": True,
        "energy_eV": np.sqrt(edges_eV[:-1] * edges_eV[1:]),
        "energy_low_eV": edges_eV[:-1],
        "energy_high_eV": edges_eV[1:],
        "e2_flux_eV": unit_eV * np.array([2.22, 1.21, 0.33, 0.41]),
        "e2_error_up_eV": unit_eV * np.array([0.80, 0.32, 0.22, 0]),
        "e2_error_down_eV": unit_eV * np.array([0.80, 0.31, 0.18, 0]),
        "is_upper_limit": np.arange(4) == 3,
    }


_COPY = "NuRadioMC's copy of its curve, so it is second hand"
_TRIGGERS = "; it counts triggers, with no efficiency of the analysis"
_LISTED = (
    Observation(
        "comptel", "COMPTEL", "photon", "Kappadath's thesis (1998)", None, _ANTICENTRE,
        "the power law of the author's summary, from 1 MeV, where our cascades end",
        lambda: _fit(_comptel, 1e6, 3e7, up=0.2 / 1.05, down=0.2 / 1.05),
    ),
    Observation(
        "fermi-igrb", "Fermi-LAT IGRB", "photon", "arXiv:1410.3696", None, _ANTICENTRE,
        "the paper's fit to the isotropic γ rays, with an upper error of 8% plus 15% for "
        "foregrounds",
        # The foregrounds' error is no standard deviation, so it is added in full.
        lambda: _fit(fermi_igrb, 0.1 * GEV, 820 * GEV, up=0.23, down=0.38),
    ),
    Observation(
        "kascade-grande", "KASCADE-Grande", "photon", "arXiv:1710.02889", 0.9,
        Region(site=49.1, zenith=(0, 40)),
        "second hand, from a figure of arXiv:2205.14864; its latitude and zenith angles are "
        "unconfirmed",
        lambda: _integral({13.8e15: 3.75, 32.9e15: 26.8, 83e15: 27.2, 198e15: 26.2, 292e15: 12.3}),
    ),
    Observation(
        "auger-photons-low", "Auger photons, low", "photon", "arXiv:2205.14864", 0.95,
        Region(site=_AUGER, zenith=(0, 60)),
        "the paper's limits above four thresholds",
        lambda: _integral({2e17: 2.72, 3e17: 2.50, 5e17: 2.74, 1e18: 3.55}),
    ),
    Observation(
        "auger-photons-hybrid", "Auger photons, hybrid", "photon", "arXiv:2406.07439", 0.95,
        Region(site=_AUGER, zenith=(0, 60)),
        "second hand, from a figure of arXiv:2205.14864 that shows the values of 2021; its zenith "
        "angles are unconfirmed",
        lambda: _integral({1e18: 0.0403, 2e18: 0.0113, 3e18: 0.0035, 5e18: 0.0023, 1e19: 0.0021}),
    ),
    Observation(
        "auger-photons", "Auger photons", "photon", "arXiv:2209.05926", 0.95,
        Region(site=_AUGER, zenith=(30, 60)),
        "the abstract's limits above three thresholds",
        lambda: _integral({1e19: 2.11e-3, 2e19: 3.12e-4, 4e19: 1.72e-4}),
    ),
    Observation(
        "ta-photons", "TA photons", "photon", "arXiv:1811.03920", 0.95,
        Region(site=39.3, zenith=(0, 60)),
        "the abstract's limits above five thresholds; its zenith angles are unconfirmed",
        lambda: _integral(
            {1e18: 0.067, 10**18.5: 0.012, 1e19: 0.0036, 10**19.5: 0.0013, 1e20: 0.0013}
        ),
    ),
    Observation(
        "auger-cosmic-rays", "Auger cosmic rays", "nucleon", "arXiv:2008.06486", None,
        Region(site=_AUGER, zenith=(0, 60)),
        "the paper's fit to all nuclei, with no error added, though the energy scale leaves it "
        "uncertain by 25% or more",
        lambda: _fit(auger_cosmic_rays, 2.5e18, 1.5e20, up=0, down=0),
    ),
    Observation(
        "icecube-tracks", "IceCube tracks", "nu", "arXiv:2111.10299 (unconfirmed)", 0.9, SKY,
        "the pieces of its astrophysical flux, second hand from two copies that agree, without "
        "their correlations",
        _icecube_tracks,
    ),
    _search(
        "icecube-ehe", "IceCube EHE", "arXiv:2502.01963",
        "a third party's event counts for its released area of 12.6 years, so it is second hand",
        (16.5, 20), (16.9168, 0.6200, -0.0856, -0.0106), (0, 0.0),
    ),
    _search(
        "auger-neutrinos", "Auger neutrinos", "PoS(ICRC2023)1488",
        "KM3NeT's copy of its curve, so it is second hand",
        (16.5, 20.25), (16.7417, 0.8035, -0.4461, 0.1796, -0.0314), (0, 0.0),
    ),
    _search(
        "km3net", "KM3NeT", "Nature 638, 376", "its released area, for 335 days",
        (15.5, 20), (14.9657, 0.4258, -0.0417, 0.0190, -0.0121), (1, 0.0),
        # KM3-230213A's muon. The spread is fitted to five published quantiles.
        event=Event(120e15, -0.17, 0.42, 2.97, (72.4e15, 220e15, 2.57e18)),
    ),
    _search(
        "anita", "ANITA I–IV", "arXiv:1902.04005", _COPY,
        (18, 21), (13.6099, 3.2805, -0.6367, 0.0397), (4, 3.42), shares_data_with="anita-2",
    ),
    _search(
        "anita-2", "ANITA-II", "arXiv:1011.5004 (unconfirmed)",
        "the digitised curve in ANITA's icemc; its one event is unconfirmed",
        (18.5, 23), (13.1129, 4.2128, -1.4347, 0.2650, -0.0191), (1, 0.97),
        shares_data_with="anita",
    ),
    _search(
        "pueo", "PUEO, 100 days", "arXiv:2010.02892 (unconfirmed)", _COPY + _TRIGGERS,
        (18, 21), (16.3304, 3.2525, -3.8507, 2.8746, -0.9524, 0.1132),
    ),
    _search(
        "rno-g", "RNO-G, 10 years", "arXiv:2010.12279", _COPY + _TRIGGERS,
        (16.25, 19.75), (17.2935, 1.0536, -0.1015, 0.0325, -0.0205),
    ),
    _search(
        "gen2-radio", "IceCube-Gen2 radio, 10 years", "PoS(ICRC2021)1183", _COPY,
        (16.5, 20), (18.6570, 1.0106, -0.3213, 0.0639),
    ),
    _search(
        "grand200k", "GRAND200k, 10 years", "arXiv:2108.00032", _COPY + _TRIGGERS,
        (17.1, 20.35), (18.7165, 0.7086, -0.5350, 0.2559, -0.0495),
    ),
)  # fmt: skip
OBSERVATIONS = {each.name: each for each in _LISTED}
REGIONS = {each.name: each.region for each in _LISTED}
