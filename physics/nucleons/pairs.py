"""The energies of the e± that a proton makes on photons.

In the proton's frame, and in units of the electron's mass, a photon of energy k makes a lepton of
energy E at the angle θ to it. That lepton takes the share Δ m/m_p of the proton's energy, with
Δ = E − p cos θ. The cross section is Bethe and Heitler's, as Blumenthal gives it (Phys. Rev. D 1,
1596), which neglects the proton's recoil.
"""

from functools import cache

import numpy as np

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.caching.machine_code import compiled
from nucascade.physics.final_states.neutron import ELECTRON_MASS_EV, PROTON_MASS_EV
from nucascade.physics.nucleons.paths import ROW_STEP, Paths
from nucascade.physics.nucleons.rates import LATTICE_STEP, TARGETS_TODAY_EV

_SITES_A_STEP = 5
STEP = _SITES_A_STEP * LATTICE_STEP
# Above the last, photopion production takes thousands of times more, and that row serves.
PHOTON_ENERGIES = 2 * np.exp(STEP * np.arange(110))
_LOG_DELTAS = STEP * np.arange(-125, 126)
# Where the recoil can no longer be neglected, the share is held at a half.
SHARES = np.minimum(np.exp(_LOG_DELTAS) * ELECTRON_MASS_EV / PROTON_MASS_EV, 0.5)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


@cache
def loss_by_share() -> Floats:
    """σ times the share that both leptons take, in α r_e², as [photon energy, cell of `SHARES`]."""
    k, delta = PHOTON_ENERGIES[:, None], np.exp(_LOG_DELTAS)
    least = (1 + delta**2) / (2 * delta)
    rows, cells = np.nonzero(least < k - 1)
    k, delta, least = k[rows], delta[cells, None], least[cells, None]
    # The square takes out the root where the other lepton is at rest.
    along, span = (1 + _NODES) / 2, np.log((k - 1) / least)
    energy = (k - 1) * np.exp(-span * along**2)
    per_log = _cross_section(k, energy, delta) * delta * energy * span * along
    table = np.zeros((len(PHOTON_ENERGIES), len(SHARES)))
    table[rows, cells] = np.maximum(per_log @ _WEIGHTS, 0) * delta[:, 0] * STEP
    return 2 * ELECTRON_MASS_EV / PROTON_MASS_EV * table


def _cross_section(k: Floats, e: Floats, delta: Floats) -> Floats:
    """dσ/dE dΔ in α r_e²."""
    other = k - e
    p2, q2 = e**2 - 1, other**2 - 1
    p, q, t2 = np.sqrt(p2), np.sqrt(q2), q2 + 2 * k * delta
    sin2, t = (2 * e * delta - 1 - delta**2) / p2, np.sqrt(t2)
    plain = (
        -4 * sin2 * (2 * e**2 + 1) / delta**4
        + (5 * e**2 - 2 * other * e + 3) / delta**2
        + 2 * other / delta
    ) / p2 + (p2 - k**2) / (t2 * delta**2)
    first = (
        2 * e * sin2 * (3 * k + p2 * other) / delta**4
        + (2 * e**2 * (e**2 + other**2) - 7 * e**2 - 3 * other * e - other**2 + 1) / delta**2
        + k * (e**2 - e * other - 1) / delta
    ) * (2 * np.log((e * other + p * q + 1) / k) / (p2 * p * q))
    second = (2 / delta**2 - 3 * k / delta - k * (p2 - k**2) / (t2 * delta)) * (
        np.log((t + q) ** 2 / (2 * k * delta)) / (q * t)
    )
    third = 4 * np.log(other + q) / (q * delta)
    return np.asarray(q / (2 * k**3) * (plain + first - second - third))


def first_rows(scaled_eV: Floats) -> Floats:
    """The row of `loss_by_share` at which a proton of this E(1+z) meets the first target site."""
    k = scaled_eV * TARGETS_TODAY_EV[0] / (PROTON_MASS_EV * ELECTRON_MASS_EV)
    return np.asarray(np.log(k / PHOTON_ENERGIES[0]) / STEP)


def draw_shares(paths: Paths, energy_eV: Floats, z: Floats, rng: np.random.Generator) -> Floats:
    """Of each proton's energy at z, the share of one e±, drawn in proportion to the energy lost."""
    cells = _draw_cells(
        paths.collisions_per_cm3,
        np.cumsum(loss_by_share(), axis=1),
        first_rows(energy_eV * (1 + z)),
        np.rint(np.log1p(z) / ROW_STEP).astype(np.int64),
        rng.random((len(z), 3)),
    )
    return np.asarray(np.exp(np.interp(cells, np.arange(len(SHARES)), np.log(SHARES))))


@compiled
def _draw_cells(
    collisions: Floats, losses: Floats, first_row: Floats, step: Ints, uniform: Floats
) -> Floats:
    cells, running = np.empty(len(step)), np.empty(collisions.shape[1] // _SITES_A_STEP)
    for index in range(len(step)):
        # Only the sites that lie on a row are visited.
        row = int(np.ceil(first_row[index]))
        start = min(round((row - first_row[index]) * _SITES_A_STEP), _SITES_A_STEP - 1)
        total = 0.0
        for n in range(len(running)):
            if row + n > 0:
                targets = collisions[step[index], start + n * _SITES_A_STEP]
                total += targets * losses[min(row + n, len(losses) - 1), -1]
            running[n] = total
        # Within a cell of where its loss ends, a proton may find nothing, and takes the threshold.
        met = row + np.searchsorted(running, (1 - uniform[index, 0]) * total) if total else 1
        shares = losses[min(met, len(losses) - 1)]
        cell = np.searchsorted(shares, (1 - uniform[index, 1]) * shares[-1])
        cells[index] = cell + uniform[index, 2] - 0.5
    return cells
