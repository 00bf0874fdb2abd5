"""Print how much survival would change with the effects that transport leaves out by default.

Usage: python benchmarks/validation/corrections.py
"""

from dataclasses import replace

import numpy as np

from nucascade.physics import nlo_ratio
from nucascade.physics.constants import MPC_CM, SPEED_OF_LIGHT_CM_S
from nucascade.physics.neutrinos.medium import Encounter, Medium, list_encounters
from nucascade.physics.neutrinos.rates import Rates
from nucascade.physics.neutrinos.scattering.corrections import NLO_LIMIT_EV

MEDIUM = Medium()


def depths(encounters: list[Encounter], energy_eV: np.ndarray, z: float) -> np.ndarray:
    """τ as [state, energy at emission]."""
    rates, logs = Rates(encounters), np.linspace(0, np.log1p(z), 300)
    per_log = [
        rates.per_cm(energy_eV * (1 + at) / (1 + z), at) / MEDIUM.cosmology.hubble_rate_per_s(at)
        for at in np.expm1(logs)
    ]
    return SPEED_OF_LIGHT_CM_S * np.trapezoid(per_log, logs, axis=0)


def with_elastic_loop(encounter: Encounter) -> Encounter:
    names = [MEDIUM.reactions[number].channel for number in encounter.reaction_numbers]
    elastic = np.char.endswith(names, "elastic")[:, None]
    ratio = nlo_ratio(np.minimum(np.sqrt(encounter.s_eV2), NLO_LIMIT_EV))
    return replace(encounter, sigma_cm2=encounter.sigma_cm2 * np.where(elastic, ratio, 1))


def main() -> None:
    tree = list(list_encounters(MEDIUM))
    variants = {
        "elastic loop": list(map(with_elastic_loop, tree)),
        "off-shell W": list(list_encounters(replace(MEDIUM, off_shell_w=True))),
    }
    energy_eV = np.geomspace(1e21, 1e28, 57)
    for z in (10, 100):
        before = depths(tree, energy_eV, z)
        for name, encounters in variants.items():
            after = depths(encounters, energy_eV, z)
            change = (np.exp(-after) - np.exp(-before)).mean(axis=0)
            worst, at_1e25 = np.abs(change).argmax(), np.abs(energy_eV / 1e25 - 1).argmin()
            print(
                f"z = {z}, {name}: survival {change[at_1e25]:+.4f} at 1e25 eV, and at most "
                f"{change[worst]:+.4f}, at {energy_eV[worst]:.1e} eV; the depth by at most "
                f"{np.abs(after.mean(axis=0) / before.mean(axis=0) - 1).max():.1%}"
            )
    peak_per_mpc = Rates(tree).per_cm(np.geomspace(1e22, 1e24, 2000), 0).max() * MPC_CM
    print(f"Today's rate on the Z peak is {peak_per_mpc:.1e} per Mpc.")


if __name__ == "__main__":
    main()
