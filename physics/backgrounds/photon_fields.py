"""The photon fields beside the CMB: the extragalactic background light and the radio background."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version

import numpy as np
import scipy  # its parts load when they are used, which a cached table spares

from nucascade.physics.arrays import Floats
from nucascade.physics.backgrounds.thermal import Background, CosmicMicrowaveBackground
from nucascade.physics.constants import ERG_EV, HBAR_C_EV_CM, HBAR_EV_S, SPEED_OF_LIGHT_CM_S

_PLANCK_EV_S = 2 * np.pi * HBAR_EV_S
_WATT_PER_M2 = 1e3 * ERG_EV  # in eV/cm²/s
_ROUNDING = 1 + 1e-9

# log10 I[W/m²/Hz/sr] in powers of log10(ν/MHz): Niţu et al., Astropart. Phys. 126 (2021) 102532.
_RADIO_FIT = np.polynomial.Polynomial(
    [
        *(-19.847, -0.29857, -0.26984, 0.095394, -0.049059, 4.4297e-3),
        *(7.6038e-3, -1.9690e-3, -2.2573e-4, 1.1762e-4, -9.9443e-6),
    ]
)
_RADIO_BAND_EV = 1e3 * _PLANCK_EV_S, 1e12 * _PLANCK_EV_S


class _Band(Background):
    """Photons between two energies, and none outside."""

    @abstractmethod
    def band_eV(self, z: float) -> tuple[float, float]: ...

    def kernel(self, w_eV: Floats, z: float) -> Floats:
        downward = np.geomspace(*self.band_eV(z), 4000)[::-1]
        above = -scipy.integrate.cumulative_trapezoid(
            self.occupation(downward, z), downward, initial=0
        )
        integral = np.interp(w_eV / 2, downward[::-1], above[::-1])
        return np.asarray(w_eV * integral / (4 * np.pi**2 * HBAR_C_EV_CM**3))

    def momentum_range_eV(self, z: float) -> tuple[float, float]:
        # Glancing collisions have w below the band. This leaves out under 4e-4 of all.
        low, high = self.band_eV(z)
        return low / 50, high


@dataclass(frozen=True)
class RadioBackground(_Band):
    """The fit of Niţu et al. 2021, from 1 kHz to 1 THz today.

    It is known for today only. Here it is carried back like the CMB, with energies ∝ 1+z and the
    density ∝ (1+z)³. That is an upper bound, since galaxies emitted these photons along the way.
    """

    def band_eV(self, z: float) -> tuple[float, float]:
        return _RADIO_BAND_EV[0] * (1 + z), _RADIO_BAND_EV[1] * (1 + z)

    def occupation(self, momentum_eV: Floats, z: Floats | float) -> Floats:
        today_eV, inside = _clip_to_band(momentum_eV / (1 + z), *_RADIO_BAND_EV)
        frequency_Hz = today_eV / _PLANCK_EV_S
        intensity = 10 ** _RADIO_FIT(np.log10(frequency_Hz / 1e6))
        return np.asarray(inside * _occupation_of(frequency_Hz * intensity, today_eV))

    def momentum_cells_eV(self, z: Floats) -> Floats:
        return np.outer(1 + z, np.geomspace(*_RADIO_BAND_EV, 48))


@dataclass(frozen=True)
class FadingRadioBackground(RadioBackground):
    """The same, built up as starlight was: its comoving density follows the EBL's photon number."""

    ebltable_version: str = field(default_factory=lambda: version("ebltable"))

    def occupation(self, momentum_eV: Floats, z: Floats | float) -> Floats:
        table = _ebl_table()
        share = np.exp(np.interp(z, table.redshifts, np.log(table.comoving_number)))
        return np.asarray((z < table.redshifts[-1]) * share * super().occupation(momentum_eV, z))


@dataclass(frozen=True)
class ExtragalacticBackgroundLight(_Band):
    """Saldana-López et al. 2021 as `ebltable` gives it: 0.1 to 1000 μm, and none beyond z = 6."""

    # Part of the field's identity, so that cached rates follow a change of the table.
    ebltable_version: str = field(default_factory=lambda: version("ebltable"))

    def band_eV(self, z: float) -> tuple[float, float]:
        momenta_eV = _ebl_table().momenta_eV
        return float(momenta_eV[0]), float(momenta_eV[-1])

    def occupation(self, momentum_eV: Floats, z: Floats | float) -> Floats:
        table = _ebl_table()
        in_band_eV, inside = _clip_to_band(momentum_eV, *self.band_eV(0))
        if np.ndim(z):
            log_f = table.log_comoving(np.log(in_band_eV), np.asarray(z), grid=False)
        else:  # the same, several times as fast
            nodes = np.log(table.momenta_eV)
            log_f = np.interp(
                np.log(in_band_eV), nodes, table.log_comoving(nodes, np.atleast_1d(z))[:, 0]
            )
        comoving = np.exp(log_f)
        return np.asarray(inside * (z < table.redshifts[-1]) * comoving * (1 + z) ** 3)

    def momentum_cells_eV(self, z: Floats) -> Floats:
        edges_eV = _ebl_table().cell_edges_eV
        return np.broadcast_to(edges_eV, (len(z), len(edges_eV)))


@dataclass(frozen=True)
class _Table:
    momenta_eV: Floats
    redshifts: Floats
    comoving_number: Floats  # of photons at those redshifts, over today's
    log_comoving: "scipy.interpolate.RectBivariateSpline"  # ln f/(1+z)³, bilinear in ln p and z
    cell_edges_eV: Floats


@cache
def _ebl_table() -> _Table:
    from ebltable.ebl_from_model import EBL  # slow: it loads astropy

    model = EBL.readmodel("saldana-lopez")
    # Its axes are log10(λ/μm) and z, and its values are log10 of νI in nW/m²/sr.
    momenta_eV = 2 * np.pi * HBAR_C_EV_CM / (1e-4 * 10 ** model.x[::-1])
    log_f = np.log(_occupation_of(1e-9 * 10 ** model.Z[::-1], momenta_eV[:, None]))
    spline = scipy.interpolate.RectBivariateSpline(np.log(momenta_eV), model.y, log_f, kx=1, ky=1)

    # f mostly falls. Each step in which it rises, at any redshift, is a cell of its own.
    rises = np.flatnonzero((np.diff(log_f, axis=0) > 0).any(axis=1))
    last = len(momenta_eV) - 1
    edges = np.unique(np.concatenate([np.arange(0, last, 8), [last], rises, rises + 1]))
    number = np.trapezoid(np.exp(log_f.T) * momenta_eV**3, np.log(momenta_eV))
    return _Table(momenta_eV, model.y, np.asarray(number) / number[0], spline, momenta_eV[edges])


def _occupation_of(nu_i_nu_W_m2_sr: Floats, energy_eV: Floats) -> Floats:
    """f from the intensity per unit ln ν, by dn/dε = 4π νI/cε² = ε² f/2π²."""
    energy_density = 4 * np.pi * nu_i_nu_W_m2_sr * _WATT_PER_M2 / SPEED_OF_LIGHT_CM_S
    return np.asarray(2 * np.pi**2 * HBAR_C_EV_CM**3 * energy_density / energy_eV**4)


def _clip_to_band(energy_eV: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    """The nearest energy in the band, and 1 where the energy was in it."""
    inside = (energy_eV >= low / _ROUNDING) & (energy_eV <= high * _ROUNDING)
    return np.clip(energy_eV, low, high), np.asarray(inside, dtype=float)


PHOTON_FIELDS: dict[str, Background] = {
    "cmb": CosmicMicrowaveBackground(),
    "ebl": ExtragalacticBackgroundLight(),
    "radio": RadioBackground(),
}
_RADIO_HISTORIES = {"fading": FadingRadioBackground(), "like-cmb": RadioBackground()}


def photon_fields(names: Iterable[str], radio_history: str) -> tuple[Background, ...]:
    """The fields of these names, with a radio field that is "fading" or "like-cmb"."""
    fields = PHOTON_FIELDS | {"radio": _RADIO_HISTORIES[radio_history]}
    return tuple(fields[name] for name in names)
