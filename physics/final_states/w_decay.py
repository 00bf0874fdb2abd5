"""The decay of a W of any mass, as a pair whose axis is known, so that it can be polarised."""

import numpy as np

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.constants import GEV
from nucascade.physics.final_states.les_houches import TOP, HardProcesses, mass_eV
from nucascade.physics.final_states.polarisation import LEFT_HANDED

_COLOURS = 3 * (1 + 0.12 / np.pi)  # with the first correction in α_s
# Of a W⁺: fermion, antifermion, the CKM element, and the mass in GeV from which
# PYTHIA can make hadrons of the pair.
_CHANNELS = np.array(
    [
        (12, -11, 1, 0),
        (14, -13, 1, 0),
        (16, -15, 1, 0),
        (2, -1, 0.97435, 1.0),
        (2, -3, 0.22501, 1.5),
        (2, -5, 0.003732, 6.5),
        (4, -1, 0.22487, 2.7),
        (4, -3, 0.97349, 3.0),
        (4, -5, 0.04183, 8.0),
    ]
)
_PAIRS = _CHANNELS[:, :2].astype(np.int64)


def branching_ratios(w_mass_eV: Floats) -> Floats:
    """[W, channel]."""
    first, second = mass_eV(_PAIRS).T
    mass = w_mass_eV[:, None]
    is_open = mass > np.maximum(_CHANNELS[:, 3] * GEV, (first + second) * (1 + 1e-6))
    one, other = (first / mass) ** 2, (second / mass) ** 2
    velocity = np.sqrt(np.maximum((1 - one - other) ** 2 - 4 * one * other, 0))
    strength = _CHANNELS[:, 2] ** 2 * np.where(_PAIRS[:, 0] <= TOP, _COLOURS, 1)
    widths = is_open * strength * velocity * (1 - (one + other) / 2 - (one - other) ** 2 / 2)
    return np.asarray(widths / widths.sum(axis=1, keepdims=True))


def draw_w_decays(pdg: Ints, w_mass_eV: Floats, rng: np.random.Generator) -> HardProcesses:
    """For each W⁺ or W⁻ at rest a pair, whose fermion is left-handed and goes along z."""
    running = np.cumsum(branching_ratios(w_mass_eV), axis=1)
    pairs = _PAIRS[(running < (1 - rng.random((len(pdg), 1))) * running[:, -1:]).sum(axis=1)]
    pairs = np.where(pdg[:, None] > 0, pairs, -pairs[:, ::-1])
    return HardProcesses(pairs, w_mass_eV, w_mass_eV, np.full(len(pdg), LEFT_HANDED))
