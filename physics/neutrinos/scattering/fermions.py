"""Amplitudes for two fermions in the final state."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nucascade.physics.arrays import Floats
from nucascade.physics.neutrinos.scattering.electroweak import (
    E_SQUARED,
    G_SQUARED,
    MU_W_EV2,
    MU_Z_EV2,
    NEUTRINO,
    W_MASS_EV,
    Z_MASS_EV,
    Fermion,
)
from nucascade.physics.neutrinos.scattering.process import Angle, Collision, Process

_Complex = NDArray[np.complexfloating[Any, Any]]

_NEUTRINO_COUPLING = E_SQUARED * NEUTRINO.g_left**2


@dataclass(frozen=True)
class NeutrinoNeutrino(Process):
    """ν ν → ν ν by Z exchange, in the u channel as well if the two are identical."""

    identical: bool

    @property
    def masses_eV(self) -> tuple[float, float]:
        return 0.0, 0.0

    @property
    def exchanged_masses_eV(self) -> tuple[float, float]:
        return Z_MASS_EV, Z_MASS_EV if self.identical else math.inf

    def squared_amplitude(self, collision: Collision, angle: Angle) -> Floats:
        strength = 2 * collision.s * _NEUTRINO_COUPLING
        direct = strength / (collision.t(angle) - MU_Z_EV2)
        if not self.identical:
            return _squared(direct)
        return _squared(direct + strength / (collision.u(angle) - MU_Z_EV2)) / 2


@dataclass(frozen=True)
class NeutrinoAntineutrino(Process):
    """ν ν̄ → ν ν̄ by annihilation into a Z, by Z exchange, or by both."""

    annihilation: bool
    exchange: bool

    @property
    def masses_eV(self) -> tuple[float, float]:
        return 0.0, 0.0

    @property
    def exchanged_masses_eV(self) -> tuple[float, float]:
        return Z_MASS_EV if self.exchange else math.inf, math.inf

    def squared_amplitude(self, collision: Collision, angle: Angle) -> Floats:
        s, t, u = np.asarray(collision.s), collision.t(angle), collision.u(angle)
        if self.annihilation and self.exchange:
            # The sum of the two propagators, which cancel backwards at high energy.
            z_line = -(u + 2 * MU_Z_EV2) / ((s - MU_Z_EV2) * (t - MU_Z_EV2))
        else:
            z_line = 1 / ((t if self.exchange else s) - MU_Z_EV2)
        return _squared(2 * _NEUTRINO_COUPLING * z_line * u)


@dataclass(frozen=True)
class LeptonExchange(Process):
    """ν_α ν̄_β → ℓ_α ℓ̄_β by W exchange alone."""

    lepton: Fermion
    antilepton: Fermion

    @property
    def masses_eV(self) -> tuple[float, float]:
        return self.lepton.mass_eV, self.antilepton.mass_eV

    @property
    def exchanged_masses_eV(self) -> tuple[float, float]:
        return W_MASS_EV, math.inf

    def squared_amplitude(self, collision: Collision, angle: Angle) -> Floats:
        left, right = _w_exchange(collision.t(angle), self.masses_eV)
        negative, positive = _by_helicity(collision, angle, left, right)
        return negative + positive


@dataclass(frozen=True)
class FermionPair(Process):
    """ν ν̄ → Z → f f̄, for a quark or a charged lepton.

    For a lepton, the amplitude of W exchange is added `w_exchange` times: 1 for a neutrino of
    the lepton's flavour α, and |U_αi|² for the mass state i.
    """

    fermion: Fermion
    w_exchange: float = 0.0

    @property
    def masses_eV(self) -> tuple[float, float]:
        return self.fermion.mass_eV, self.fermion.mass_eV

    @property
    def exchanged_masses_eV(self) -> tuple[float, float]:
        return W_MASS_EV if self.w_exchange else math.inf, math.inf

    def squared_amplitude(self, collision: Collision, angle: Angle) -> Floats:
        negative, positive = _by_helicity(collision, angle, *self._couplings(collision, angle))
        return self.fermion.colours * (negative + positive)

    def left_handed_probability(self, sqrt_s_eV: ArrayLike, angle: Angle) -> Floats:
        collision = self._collision(sqrt_s_eV)
        negative, positive = _by_helicity(collision, angle, *self._couplings(collision, angle))
        return negative / (negative + positive)

    def _couplings(self, collision: Collision, angle: Angle) -> tuple[_Complex, _Complex]:
        z_line = E_SQUARED * NEUTRINO.g_left / (collision.s - MU_Z_EV2)
        left, right = z_line * self.fermion.g_left, z_line * self.fermion.g_right
        if not self.w_exchange:
            return left, right
        w_left, w_right = _w_exchange(collision.t(angle), self.masses_eV)
        return left + self.w_exchange * w_left, right + self.w_exchange * w_right


def _w_exchange(t: Floats, masses: tuple[float, float]) -> tuple[_Complex, _Complex]:
    """W exchange as left- and right-chiral couplings in the s channel, by Fierz's identity.

    The right-chiral one comes from the longitudinal part of the propagator.
    """
    left = G_SQUARED / 2 / (t - MU_W_EV2)
    return left, left * (masses[0] * masses[1] / (2 * MU_W_EV2))


def _by_helicity(
    collision: Collision, angle: Angle, left: _Complex, right: _Complex
) -> tuple[Floats, Floats]:
    """Σ|A|² for a fermion of helicity − and of helicity +.

    A = (v̄₂ γ^μ P_L u₁) ū₃ γ_μ (left · P_L + right · P_R) v₄. Each spinor's chiral parts have the
    sizes √(E ± p).
    """
    big3, big4 = map(np.sqrt, collision.plus)
    small3, small4 = map(np.sqrt, collision.minus)
    forward, backward = angle
    minus_plus = _squared(left * (big3 * big4) + right * (small3 * small4)) * backward
    minus_minus = _squared(left * (big3 * small4) + right * (small3 * big4)) * forward
    plus_plus = _squared(left * (small3 * big4) + right * (big3 * small4)) * backward
    plus_minus = _squared(left * (small3 * small4) + right * (big3 * big4)) * forward
    current = 4 * collision.s
    return (
        current * backward * (minus_plus + minus_minus),
        current * forward * (plus_plus + plus_minus),
    )


def _squared(amplitude: _Complex) -> Floats:
    return amplitude.real**2 + amplitude.imag**2
