"""Amplitudes with a W or a Z on its mass shell.

Widths enter the overall coupling only: in a propagator they would spoil the gauge cancellation.
"""

import math
from dataclasses import dataclass

from nucascade.physics.arrays import Floats
from nucascade.physics.neutrinos.scattering.electroweak import (
    E_SQUARED,
    G_SQUARED,
    NEUTRINO,
    W_MASS_EV,
    Z_MASS_EV,
    Fermion,
)
from nucascade.physics.neutrinos.scattering.process import Angle, Collision, Process


@dataclass(frozen=True)
class WPair(Process):
    """ν ν̄ → W⁺ W⁻ through a Z and by exchange of the neutrino's charged lepton.

    The helicity amplitudes follow those of Hagiwara, Peccei, Zeppenfeld and Hikasa (1987) for
    e⁺e⁻, with the terms that grow with energy cancelled analytically. They are checked against
    the Feynman rules, not against that article.
    """

    lepton: Fermion

    @property
    def masses_eV(self) -> tuple[float, float]:
        return W_MASS_EV, W_MASS_EV

    @property
    def exchanged_masses_eV(self) -> tuple[float, float]:
        return self.lepton.mass_eV, math.inf

    def squared_amplitude(self, collision: Collision, angle: Angle) -> Floats:
        s, lepton_mass2 = collision.s, self.lepton.mass_eV**2
        beta = 2 * collision.momentum / collision.sqrt_s
        gamma = collision.sqrt_s / (2 * W_MASS_EV)
        z_excess = Z_MASS_EV**2 / (s - Z_MASS_EV**2)
        pole = s / (4 * (lepton_mass2 - collision.t(angle)))
        # What the two diagrams leave of each other, apart from the pole.
        rest = 1 / gamma**2 - beta**2 * z_excess - 4 * lepton_mass2 / s * pole

        # β times the amplitudes, named by the helicities of the W⁺ and the W⁻.
        equal = rest - pole / gamma**2
        zero_zero = 2 * gamma**2 * rest - beta**2 * (1 + z_excess) - 2 * pole / gamma**2
        plus_zero = 2 * gamma * rest - 2 * pole * (1 + beta) / gamma
        minus_zero = 2 * gamma * rest - 2 * pole / ((1 + beta) * gamma**3)
        opposite = 2 * beta * pole

        forward2, backward2 = angle.forward**2, angle.backward**2
        summed = (
            angle.sin_squared * (equal**2 / 2 + zero_zero**2 / 4)
            + (forward2 * plus_zero**2 + backward2 * minus_zero**2)
            + angle.sin_squared * (forward2 + backward2) * opposite**2
        )
        return abs(G_SQUARED) ** 2 * summed / beta**2


@dataclass(frozen=True)
class ZPair(Process):
    """ν ν̄ → Z Z by neutrino exchange."""

    @property
    def masses_eV(self) -> tuple[float, float]:
        return Z_MASS_EV, Z_MASS_EV

    @property
    def exchanged_masses_eV(self) -> tuple[float, float]:
        return 0.0, 0.0

    def squared_amplitude(self, collision: Collision, angle: Angle) -> Floats:
        s, t, u = collision.s, collision.t(angle), collision.u(angle)
        # s pT² stands for t u − mZ⁴, which cancels in the peaks.
        poles = s * collision.transverse_squared(angle) * (1 / t**2 + 1 / u**2)
        coupling = abs(E_SQUARED * NEUTRINO.g_left**2)
        return 2 * coupling**2 * (poles + 4 * Z_MASS_EV**2 * s / (t * u))


@dataclass(frozen=True)
class NeutrinoPhoton(Process):
    """ν γ → W⁺ ℓ⁻, with the photon absorbed by the lepton or by the W."""

    lepton: Fermion

    @property
    def masses_eV(self) -> tuple[float, float]:
        return W_MASS_EV, self.lepton.mass_eV

    @property
    def exchanged_masses_eV(self) -> tuple[float, float]:
        return self.lepton.mass_eV, W_MASS_EV

    def squared_amplitude(self, collision: Collision, angle: Angle) -> Floats:
        s, w_mass2, lepton_mass2 = collision.s, collision.masses[0] ** 2, self.lepton.mass_eV**2
        lepton_line = lepton_mass2 - collision.t(angle)
        w_line = w_mass2 - collision.u(angle)
        yukawa = lepton_mass2 / (2 * W_MASS_EV**2)  # a coupling, so it stays on the shell

        spin = s**2 + lepton_line**2 + yukawa * w_line**2
        w_decay = (w_mass2 - lepton_mass2) * (1 + yukawa)
        eikonal = 2 * s * collision.transverse_squared(angle) / lepton_line
        coupling = E_SQUARED * abs(G_SQUARED)
        return coupling * s * (spin - w_decay * eikonal) / (lepton_line * w_line**2)
