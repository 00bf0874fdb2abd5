"""ν γ → ℓ f f̄′ through a W of any mass M.

    σ(s) = ∫ dM² (M² Γ/π m) / [(M² − m²)² + m² Γ²] · σ(νγ → ℓW; M).

The M² above the line is the W's rate into massless fermions. The photon's coupling to those
fermions is left out, which matters only well below the threshold.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import GEV
from nucascade.physics.neutrinos.scattering.bosons import NeutrinoPhoton
from nucascade.physics.neutrinos.scattering.electroweak import W_MASS_EV, W_WIDTH_EV
from nucascade.physics.neutrinos.scattering.process import Angle, Collision, blocks

# A lighter W could not become a τ, or jets.
LIGHTEST_W_EV = 2 * GEV

# M runs with t from its largest value at 0 to its least at 1, as asinh((M² − m²)/mΓ) falls with
# t². That resolves the pole, both its tails, and the sharp edge where the lepton is left at rest.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_T, _T_WEIGHTS = (_POINTS + 1) / 2, _WEIGHTS / 2
_POLE_EV2 = W_MASS_EV * W_WIDTH_EV
# Beyond M = 3 TeV lie 5e-6 of the rate.
_HEAVIEST_W_EV = 3000 * GEV
# Masses are drawn in finer cells, between which only the smooth factor is interpolated.
_CELLS = 512
_CELL_T = (np.arange(_CELLS) + 0.5) / _CELLS
_TO_CELLS = np.array([np.interp(_CELL_T, _T, row) for row in np.eye(len(_T))])


@dataclass(frozen=True)
class OffShellW(NeutrinoPhoton):
    """`masses_eV` holds the lightest W; a collision's own comes from `draw_masses_eV`."""

    @property
    def masses_eV(self) -> tuple[float, float]:
        return LIGHTEST_W_EV, self.lepton.mass_eV

    @property
    def exchanged_masses_eV(self) -> tuple[float, float]:
        return self.lepton.mass_eV, LIGHTEST_W_EV

    @property
    def threshold_eV(self) -> float:
        # The margin keeps every mass of the quadrature below √s after rounding.
        return sum(self.masses_eV) * (1 + 1e-6)

    def total(self, sqrt_s_eV: ArrayLike) -> Floats:
        sqrt_s = self._above_threshold(sqrt_s_eV)
        mass_eV, weight = self._line_shape(sqrt_s[..., None], _T)
        sigma = (weight * self._at_masses(sqrt_s[..., None], mass_eV)) @ _T_WEIGHTS
        return np.asarray(sigma * (np.asarray(sqrt_s_eV) > self.threshold_eV))

    def differential(self, sqrt_s_eV: ArrayLike, angle: Angle) -> Floats:
        sqrt_s = self._above_threshold(sqrt_s_eV)[..., None]
        mass_eV, weight = self._line_shape(sqrt_s, _T)
        collision = Collision(sqrt_s, (mass_eV, self.lepton.mass_eV))
        each = self._per_cosine(collision, Angle(*(side[..., None] for side in angle)))
        is_open = np.asarray(sqrt_s_eV) > self.threshold_eV
        return np.asarray((weight * each) @ _T_WEIGHTS * is_open)

    def draw_masses_eV(self, sqrt_s_eV: Floats, rng: np.random.Generator) -> Floats:
        sqrt_s, uniform = self._above_threshold(sqrt_s_eV), rng.random((2, len(sqrt_s_eV)))
        t = np.empty(len(sqrt_s))
        for block in blocks(len(t)):
            energy = sqrt_s[block, None]
            mass_eV, _ = self._line_shape(energy, _T)
            smooth = (mass_eV**2 * self._at_masses(energy, mass_eV)) @ _TO_CELLS
            mass_eV, weight = self._line_shape(energy, _CELL_T)
            running = np.cumsum(smooth * weight / mass_eV**2, axis=1)
            t[block] = (running < uniform[0, block, None] * running[:, -1:]).sum(axis=1)
        t = np.maximum((t + uniform[1]) / _CELLS, _T[0])
        w_mass_eV, _ = self._line_shape(sqrt_s, t)
        return np.column_stack([w_mass_eV, np.full(len(t), self.lepton.mass_eV)])

    def draw_angle(
        self, sqrt_s_eV: ArrayLike, rng: np.random.Generator, masses_eV: Floats | None = None
    ) -> Angle:
        if masses_eV is None:
            masses_eV = self.draw_masses_eV(np.asarray(sqrt_s_eV, dtype=float).ravel(), rng)
        return super().draw_angle(sqrt_s_eV, rng, masses_eV)

    def _line_shape(self, sqrt_s_eV: Floats, t: Floats) -> tuple[Floats, Floats]:
        """M, and the factor of σ(M) per unit t."""
        heaviest_eV = np.minimum(sqrt_s_eV - self.lepton.mass_eV, _HEAVIEST_W_EV)
        low, high = (
            np.arcsinh((mass**2 - W_MASS_EV**2) / _POLE_EV2)
            for mass in (LIGHTEST_W_EV, heaviest_eV)
        )
        place = high - (high - low) * t**2
        # As a distance from the upper end, so that rounding cannot take M past it.
        drop = 2 * _POLE_EV2 * np.cosh((high + place) / 2) * np.sinh((high - low) * t**2 / 2)
        mass2 = heaviest_eV**2 - drop
        return np.sqrt(mass2), mass2 / (np.pi * W_MASS_EV**2 * np.cosh(place)) * 2 * t * (
            high - low
        )

    def _at_masses(self, sqrt_s_eV: Floats, w_mass_eV: Floats) -> Floats:
        """σ(νγ → ℓW) for a W of these masses, in their shape."""
        sqrt_s = np.broadcast_to(sqrt_s_eV, w_mass_eV.shape).ravel()
        masses = np.stack([w_mass_eV.ravel(), np.full(len(sqrt_s), self.lepton.mass_eV)])
        sigma = np.empty(len(sqrt_s))
        for block in blocks(len(sigma)):
            sigma[block] = self._panels(sqrt_s[block], masses[:, block]).integrals
        return sigma.reshape(w_mass_eV.shape)
