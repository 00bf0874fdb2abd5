"""Print the figures on optical depths and yields that the validation page quotes.

NUCASCADE_REFERENCE names the folder that holds optical_depth.csv.
"""

import os
from pathlib import Path

import numpy as np

from nucascade.config import PhysicsConfig
from nucascade.physics.final_states import light_cone, pythia
from nucascade.physics.final_states.forest import NO_EVENT
from nucascade.physics.final_states.les_houches import HardProcesses
from nucascade.physics.neutrinos.scattering.electroweak import Z_MASS_EV
from nucascade.storage.tables.depths import load_depth

SPECIES = {"ν": (12, 14, 16), "γ": (22,), "e±": (11,), "p": (2212,), "n": (2112,)}


def depth(**physics):
    return load_depth(PhysicsConfig(physics=physics).universe.medium, 10)


def optical_depths():
    path = Path(os.environ["NUCASCADE_REFERENCE"], "optical_depth.csv")
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    deviations = depth()([1, 2, 3], table[:, 1:2], 10) / table[:, 2:] - 1
    for energy_eV, row in zip(table[:, 1], deviations, strict=True):
        print(f"{energy_eV:.3g} eV:", *(f"{each:+.2%}" for each in row))
    for channels in ("z-resonance", "all"):
        found = depth(channels=channels, lightest_mass=0.1)(1, Z_MASS_EV**2 / 0.2 / 4, 10)
        print(f"cold target, {channels}: {found:.4f}")


def yields(events=40_000):
    rng, sqrt_s_eV = np.random.default_rng(1), np.full(events, Z_MASS_EV)
    processes = HardProcesses(np.tile([2, -2], (events, 1)), sqrt_s_eV, sqrt_s_eV, np.zeros(events))
    sums = np.zeros((len(SPECIES), 2))
    for forest, _, _ in pythia.generate(processes, rng):
        flight = light_cone.direction(light_cone.isotropic_angle(forest.size, rng), rng)
        x, _ = light_cone.energy_fractions(forest, np.arange(forest.size), flight)
        for row, codes in zip(sums, SPECIES.values(), strict=True):
            chosen = np.isin(np.abs(forest.pdg), codes) & (forest.end == NO_EVENT)
            row += chosen.sum(), x[chosen].sum()
    for name, (count, share) in zip(SPECIES, sums / events, strict=True):
        print(f"Z → uū, {name}: {count:.3f} an event, with {share:.2%} of the energy")


if __name__ == "__main__":
    optical_depths()
    yields()
