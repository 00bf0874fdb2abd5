"""Draw the photon on which a nucleon makes pions, in proportion to K(w) σ(M² + 2Ew)."""

from typing import NamedTuple

import numpy as np

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.caching.machine_code import compiled
from nucascade.physics.final_states.neutron import NEUTRON, NEUTRON_MASS_EV, PROTON_MASS_EV
from nucascade.physics.nucleons.paths import ROW_STEP, Paths
from nucascade.physics.nucleons.rates import EXCESS_EV2, LATTICE_STEP, TARGETS_TODAY_EV


class Targets(NamedTuple):
    excess_eV2: Floats  # s − M²
    sqrt_s_eV: Floats
    energy_eV: Floats


def draw_targets(
    paths: Paths, pdg: Ints, energy_eV: Floats, z: Floats, rng: np.random.Generator
) -> Targets:
    """One photon for each nucleon, whose energy is that at z."""
    is_neutron = np.abs(pdg) == NEUTRON
    threshold_w_eV = EXCESS_EV2[0] / (2 * energy_eV)
    steps, harder = _draw_steps(
        paths.collisions_per_cm3,
        paths.sigma_cm2,
        is_neutron.astype(np.int64),
        np.log(threshold_w_eV / (1 + z) / TARGETS_TODAY_EV[0]) / LATTICE_STEP,
        np.log1p(z) / ROW_STEP,
        rng.random((len(z), 3)),
    )
    excess_eV2 = EXCESS_EV2[0] * np.exp(steps * LATTICE_STEP)
    mass_eV = np.where(is_neutron, NEUTRON_MASS_EV, PROTON_MASS_EV)
    photon_eV = excess_eV2 / (4 * energy_eV) * np.exp(harder * LATTICE_STEP)
    return Targets(excess_eV2, np.sqrt(mass_eV**2 + excess_eV2), photon_eV)


@compiled
def _draw_steps(
    collisions: Floats,
    sigma_cm2: Floats,
    species: Ints,
    threshold_site: Floats,
    row: Floats,
    uniform: Floats,
) -> tuple[Floats, Floats]:
    """In steps of the lattice: s − M² above its threshold, and the photon above the least it needs.

    K(w)/w is in proportion to ∫ f dε from w/2 upward, so it gives the photon's energy as well.
    """
    steps, harder = np.ones(len(row)), np.zeros(len(row))
    targets, running = np.empty(collisions.shape[1]), np.empty(collisions.shape[1])
    for index in range(len(row)):
        near, first = int(row[index]), int(np.floor(threshold_site[index]))
        along, across = row[index] - near, threshold_site[index] - first
        low = max(1, -first)
        count = min(sigma_cm2.shape[1], collisions.shape[1] - 1 - first) - low
        total = 0.0
        for k in range(count):
            site = first + low + k
            below = collisions[near, site] * (1 - along) + collisions[near + 1, site] * along
            above = collisions[near, site + 1] * (1 - along)
            above += collisions[near + 1, site + 1] * along
            targets[k] = below + across * (above - below)
            total += targets[k] * sigma_cm2[species[index], low + k]
            running[k] = total
        # Within a cell of where its rate ends, a nucleon may find nothing, and takes the threshold.
        if total == 0:
            continue
        k = 0
        while running[k] < (1 - uniform[index, 0]) * total:
            k += 1
        steps[index] = low + k + uniform[index, 1] - 0.5

        # K dw holds two more powers of w than that integral does.
        left, wanted, place = 1.0, 1 - uniform[index, 2], 0
        while k + place + 1 < count:
            beyond = targets[k + place + 1] / targets[k] * np.exp(-2 * LATTICE_STEP * (place + 1))
            if beyond < wanted:
                harder[index] = (left - wanted) / (left - beyond)
                break
            left, place = beyond, place + 1
        harder[index] += place
    return steps, harder
