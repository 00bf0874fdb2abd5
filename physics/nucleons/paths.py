"""Follow nucleons towards Earth: their pair loss, and where they make pions.

Redshift keeps the arrival energy x = E/(1+z), and pair loss lowers it. So no table of optical
depths serves, and each flight is integrated in small steps of ln x and t = ln(1+z).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nucascade.physics.arrays import Flags, Floats, Ints
from nucascade.physics.backgrounds.thermal import Background
from nucascade.physics.caching.machine_code import compiled
from nucascade.physics.constants import ENERGY_LIMIT_EV, SPEED_OF_LIGHT_CM_S
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.errors import InputError
from nucascade.physics.final_states.neutron import NEUTRON, PROTON
from nucascade.physics.nucleons import rates

# The tables are even in t and in ln E(1+z), the scaled energy. On the CMB they then depend
# on t only through the density, so the steep rise at the threshold costs no fine steps in t.
ROW_STEP = 0.025
_COLUMN_STEP = 0.04
# Below this scaled energy, nothing happens on any field.
_LOG_LEAST_SCALED = float(np.log(1e13))
_LOG_NOTHING = -200.0
_FLIGHT_STEP = 0.01
_ROUNDING = 1 + 1e-9
_PAIR_LOSS = 2  # its place in the table, after the two nucleons


class Flights(NamedTuple):
    z: Floats  # where each ends
    loss: Floats  # by how much ln x has fallen
    depth: Floats  # for photopion production
    hit: Flags  # whether it ends because its depth is used up


class Paths(NamedTuple):
    log_slopes: Floats  # [photopion of p, of n, or pair loss; t; energy]: ln of the rate per t
    collisions_per_cm3: Floats  # [t, site]
    sigma_cm2: Floats  # [p or n, site of s − M²]
    cosmology: Cosmology

    def fly(
        self,
        pdg: Ints,
        arrival_energy_eV: Floats,
        z: Floats,
        *,
        until_z: ArrayLike = 0.0,
        until_depth: ArrayLike = np.inf,
        until_loss: ArrayLike = np.inf,
    ) -> Flights:
        """Carry nucleons from z until they reach the first of the three limits."""
        self._require_covered(arrival_energy_eV, z)
        limits = np.empty((len(z), 3))
        limits[:, 0], limits[:, 1], limits[:, 2] = np.log1p(until_z), until_depth, until_loss
        is_proton, start = np.abs(pdg) == PROTON, np.log1p(z)
        t, depth, loss = _fly(self.log_slopes, is_proton, np.log(arrival_energy_eV), start, limits)
        end_z = np.where(t > limits[:, 0], np.clip(np.expm1(t), until_z, z), until_z)
        return Flights(end_z, loss, depth, depth >= limits[:, 1])

    def collisions_at(self, t: float) -> Floats:
        """A row of `collisions_per_cm3`, at any t."""
        return _between_rows(self.collisions_per_cm3, t)

    def pair_loss_per_t(self, arrival_energy_eV: Floats, t: float) -> Floats:
        """How fast a proton's ln x falls."""
        logs = _between_rows(self.log_slopes[_PAIR_LOSS], t)
        across = (np.log(arrival_energy_eV) + 2 * t - _LOG_LEAST_SCALED) / _COLUMN_STEP
        return np.asarray(np.exp(np.interp(across, np.arange(len(logs)), logs)))

    def _require_covered(self, arrival_energy_eV: Floats, z: Floats) -> None:
        redshift_max = np.expm1((len(self.collisions_per_cm3) - 2) * ROW_STEP)
        if not np.all((z >= 0) & (z <= redshift_max * _ROUNDING)):
            raise InputError(f"the nucleons' rates cover redshifts from 0 to {redshift_max:g} only")
        energy_eV = arrival_energy_eV * (1 + z)
        if not np.all((energy_eV > 0) & (energy_eV <= ENERGY_LIMIT_EV * _ROUNDING)):
            raise InputError(f"a nucleon's energy must lie between 0 and {ENERGY_LIMIT_EV:g} eV")


def tabulate_paths(
    cosmology: Cosmology, fields: Sequence[Background], redshift_max: float
) -> Paths:
    """Tables for every energy within the limit, and redshifts up to `redshift_max`."""
    # A spare row and column keep every look-up inside.
    t = ROW_STEP * np.arange(np.ceil(np.log1p(redshift_max) / ROW_STEP) + 2)
    highest = np.log(ENERGY_LIMIT_EV) + t[-1] + 2 * _COLUMN_STEP
    z, scaled_eV = np.expm1(t), np.exp(np.arange(_LOG_LEAST_SCALED, highest, _COLUMN_STEP))
    collisions = np.array([rates.collisions_per_cm3(fields, each) for each in z.tolist()])
    photons = np.array([rates.photons_per_cm3(fields, each) for each in z.tolist()])
    per_cm = [collisions @ rates.photopion_cm2(pdg, scaled_eV) for pdg in (PROTON, NEUTRON)]
    per_cm.append(photons @ rates.pair_loss_cm2(scaled_eV))
    slopes = np.array(per_cm) * (SPEED_OF_LIGHT_CM_S / cosmology.hubble_rate_per_s(z))[:, None]
    sigma_cm2 = np.array([rates.cross_sections_cm2(pdg) for pdg in (PROTON, NEUTRON)])
    return Paths(np.log(slopes + np.exp(_LOG_NOTHING)), collisions, sigma_cm2, cosmology)


def _between_rows(table: Floats, t: float) -> Floats:
    row, along = divmod(t / ROW_STEP, 1)
    return np.asarray((1 - along) * table[int(row)] + along * table[int(row) + 1])


@compiled
def _slope(log_slopes: Floats, table: int, log_x: float, t: float) -> float:
    across, along = (log_x + 2 * t - _LOG_LEAST_SCALED) / _COLUMN_STEP, t / ROW_STEP
    if across <= 0:
        return 0.0
    column, row = int(across), int(along)
    across, along = across - column, along - row
    near = log_slopes[table, row, column] * (1 - across)
    near += log_slopes[table, row, column + 1] * across
    far = log_slopes[table, row + 1, column] * (1 - across)
    far += log_slopes[table, row + 1, column + 1] * across
    log_slope = near + along * (far - near)
    return np.exp(log_slope) if log_slope > _LOG_NOTHING / 2 else 0.0


@compiled
def _fly(
    log_slopes: Floats, is_proton: Flags, log_x: Floats, start: Floats, limits: Floats
) -> tuple[Floats, Floats, Floats]:
    """t, depth and loss at the end of each flight, by the midpoint rule."""
    ends, depths, losses = np.empty(len(start)), np.empty(len(start)), np.empty(len(start))
    for index in range(len(start)):
        last_t, most_depth, most_loss = limits[index, 0], limits[index, 1], limits[index, 2]
        t, depth, loss, x = start[index], 0.0, 0.0, log_x[index]
        proton = is_proton[index]
        cooling = _slope(log_slopes, _PAIR_LOSS, x, t) if proton else 0.0
        rate = _slope(log_slopes, 0 if proton else 1, x, t)
        while t > last_t and depth < most_depth and loss < most_loss:
            if x - loss + 2 * t < _LOG_LEAST_SCALED:
                t = last_t
                break
            # The slopes of the last step foretell how long this one may be.
            step = min(t - last_t, _FLIGHT_STEP / max(cooling, 1.0))
            if rate * step > 1.5 * (most_depth - depth):
                step = 1.5 * (most_depth - depth) / rate
            middle_x, middle_t = x - loss - cooling * step / 2, t - step / 2
            cooling = _slope(log_slopes, _PAIR_LOSS, middle_x, middle_t) if proton else 0.0
            rate = _slope(log_slopes, 0 if proton else 1, middle_x, middle_t)
            to_depth = (most_depth - depth) / rate if rate > 0 else np.inf
            to_loss = (most_loss - loss) / cooling if cooling > 0 else np.inf
            step = min(step, to_depth, to_loss)
            depth = most_depth if step == to_depth else depth + rate * step
            loss = most_loss if step == to_loss else loss + cooling * step
            t = last_t if step >= t - last_t else t - step
        ends[index], depths[index], losses[index] = t, depth, loss
    return ends, depths, losses
