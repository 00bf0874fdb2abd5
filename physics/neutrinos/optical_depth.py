"""Optical depth, ∫ rate · c dz / (1+z)H, against arrival energy and redshift.

A neutrino keeps its mass state and its arrival energy E/(1+z) between interactions, so one
table gives both its chance to arrive and, inverted, the redshift at which it interacts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.constants import ENERGY_LIMIT_EV, RELIC_TEMPERATURE_EV, SPEED_OF_LIGHT_CM_S
from nucascade.physics.errors import InputError
from nucascade.physics.neutrinos.medium import CONTACT_S_EV2, Encounter, Medium
from nucascade.physics.neutrinos.rates import LATTICE_STEP, Rates
from nucascade.physics.neutrinos.scattering.electroweak import Z_MASS_EV

# Steps in ln(1+z) and ln E: the fine one where a cold target leaves the Z peak sharp.
_FINE_STEP, _COARSE_STEP = 0.004, 0.016
_ROUNDING = 1 + 1e-9


@dataclass(frozen=True)
class OpticalDepth:
    """Depth from today back to each redshift, bilinear between nodes."""

    arrival_energy_eV: Floats  # from 0, where the depth vanishes in proportion
    log_stretch: Floats  # ln(1+z), from 0
    depth: Floats  # [state, energy, redshift]

    def __call__(self, state: ArrayLike, arrival_energy_eV: ArrayLike, z: ArrayLike) -> Floats:
        """τ for mass states 1 to 3. The arguments broadcast."""
        self.require_covered(arrival_energy_eV, z)
        column, across = _locate(self.arrival_energy_eV, arrival_energy_eV)
        row, along = _locate(self.log_stretch, np.log1p(z))
        near, far = (self._at_row(np.asarray(state), column, across, row + k) for k in (0, 1))
        return np.asarray(near + along * (far - near))

    def redshift_at(self, state: Ints, arrival_energy_eV: Floats, depth: Floats) -> Floats:
        """The redshift from which the way to Earth has this depth."""
        column, across = _locate(self.arrival_energy_eV, arrival_energy_eV)
        low, high = np.zeros_like(column), np.full_like(column, len(self.log_stretch) - 1)
        while (high - low > 1).any():
            middle = (low + high) // 2
            nearer = self._at_row(state, column, across, middle) <= depth
            low, high = np.where(nearer, middle, low), np.where(nearer, high, middle)
        near, far = (self._at_row(state, column, across, row) for row in (low, high))
        along = np.divide(depth - near, far - near, out=np.ones_like(depth), where=far > near)
        step = self.log_stretch[high] - self.log_stretch[low]
        return np.asarray(np.expm1(self.log_stretch[low] + np.clip(along, 0, 1) * step))

    @cached_property
    def bound_per_eV(self) -> float:
        """No depth exceeds this times the arrival energy."""
        return float((self.depth[:, 1:, -1] / self.arrival_energy_eV[1:]).max()) * _ROUNDING

    def require_covered(self, arrival_energy_eV: ArrayLike, z: ArrayLike) -> None:
        energy, redshift = np.asarray(arrival_energy_eV), np.asarray(z)
        redshift_max = np.expm1(self.log_stretch[-1])
        if not np.all((redshift >= 0) & (redshift <= redshift_max * _ROUNDING)):
            raise InputError(f"the optical depths cover redshifts from 0 to {redshift_max:g} only")
        if not np.all((energy >= 0) & (energy * (1 + redshift) <= ENERGY_LIMIT_EV * _ROUNDING)):
            raise InputError(f"a neutrino's energy is past the limit of {ENERGY_LIMIT_EV:g} eV")

    def _at_row(self, state: Ints, column: Ints, across: Floats, row: Ints) -> Floats:
        low, high = self.depth[state - 1, column, row], self.depth[state - 1, column + 1, row]
        return np.asarray(low + across * (high - low))


def tabulate_optical_depth(
    medium: Medium, encounters: Sequence[Encounter], redshift_max: float, *, refinement: int = 1
) -> OpticalDepth:
    """Integrate the rates out to `redshift_max`. A `refinement` of 2 halves the grid's steps."""
    # A source at z = 0 still needs a cell to sit in.
    log_stretch_max = max(float(np.log1p(redshift_max)), 1e-12)
    if not encounters:
        ends = np.array([0, 1.0])
        return OpticalDepth(ends * ENERGY_LIMIT_EV, ends * log_stretch_max, np.zeros((3, 2, 2)))

    log_stretch = _redshift_nodes(medium, log_stretch_max, refinement)
    sites = _energy_sites(medium, encounters, log_stretch_max, refinement)
    rates = Rates(encounters)
    slope = np.zeros((3, len(sites) + 1, len(log_stretch)))
    for row, z in enumerate(np.expm1(log_stretch)):
        hubble_length_cm = SPEED_OF_LIGHT_CM_S / medium.cosmology.hubble_rate_per_s(z)
        slope[:, 1:, row] = rates.at_sites(sites, float(z)) * hubble_length_cm
    if medium.flavour_averaged:
        slope[:] = slope.mean(axis=0)
    depth = np.asarray(cumulative_trapezoid(slope, log_stretch, initial=0), dtype=float)
    return OpticalDepth(np.append(0, np.exp(sites * LATTICE_STEP)), log_stretch, depth)


def _cold_until(mass_eV: float) -> float:
    """ln(1+z) at which thermal motion has smeared the Z peak to several times its width."""
    return float(np.log(max(0.05 * mass_eV / RELIC_TEMPERATURE_EV, 1e-9)))


def _redshift_nodes(medium: Medium, end: float, refinement: int) -> Floats:
    cold_end = np.clip(_cold_until(medium.mixing.masses_eV.max()), 0, end)
    pieces = [(0, cold_end, _FINE_STEP), (cold_end, end, _COARSE_STEP)]
    even = [
        np.linspace(low, high, int(np.ceil((high - low) / step * refinement)) + 1)
        for low, high, step in pieces
    ]
    # Small steps near today keep the relative error of a short path small.
    nearby = np.geomspace(1e-5, 0.1, 40 * refinement)
    return np.unique(np.concatenate([*even, nearby[nearby < end], [end]]))


def _energy_sites(
    medium: Medium, encounters: Sequence[Encounter], log_stretch_max: float, refinement: int
) -> Ints:
    def span(low: float, high: float, step: float) -> Ints:
        stride = round(step / LATTICE_STEP / refinement)
        first, last = np.array([low, high]) / (LATTICE_STEP * stride)
        return stride * np.arange(np.floor(first), np.ceil(last) + 1).astype(np.int64)

    z = float(np.expm1(log_stretch_max))
    log_s_over_x = np.log(
        2 * (1 + z) * max(each.background.w_range_eV(z)[1] for each in encounters)
    )
    # Below the first node σ ∝ s on every target, so the line through the origin is exact.
    contact_end, soft_end = np.log([CONTACT_S_EV2, 1e18]) - log_s_over_x
    pieces = [
        span(contact_end, soft_end, 4 * _COARSE_STEP),
        span(soft_end, np.log(ENERGY_LIMIT_EV * _ROUNDING), _COARSE_STEP),
    ]
    for mass_eV in medium.mixing.masses_eV:
        if (cold_end := _cold_until(mass_eV)) > 0:
            peak = np.log(Z_MASS_EV**2 / (2 * mass_eV))
            pieces.append(span(peak - min(cold_end, log_stretch_max) - 0.4, peak + 0.4, _FINE_STEP))
    return np.unique(np.concatenate(pieces))


def _locate(nodes: Floats, values: ArrayLike) -> tuple[Ints, Floats]:
    """The cell of each value, and how far across it the value lies."""
    points = np.asarray(values, dtype=float)
    cell = np.clip(np.searchsorted(nodes, points, side="right") - 1, 0, len(nodes) - 2)
    return cell, np.minimum((points - nodes[cell]) / (nodes[cell + 1] - nodes[cell]), 1)
