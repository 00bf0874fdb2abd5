"""β decay of the neutron, which PYTHIA treats as stable."""

from functools import cache

import numpy as np
from scipy.integrate import cumulative_trapezoid

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.constants import ROUNDED_FINE_STRUCTURE
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.final_states.forest import Forest, single_event
from nucascade.physics.neutrinos.scattering.electroweak import LEPTONS

# Particle Data Group, 2024.
NEUTRON, PROTON = 2112, 2212
NEUTRON_MASS_EV = 939.56542052e6
PROTON_MASS_EV = 938.27208816e6
NEUTRON_LIFETIME_S = 878.4
_ELECTRON_NEUTRINO_CORRELATION = -0.105

ELECTRON_MASS_EV = LEPTONS["e"].mass_eV
_ENDPOINT_EV = (NEUTRON_MASS_EV**2 - PROTON_MASS_EV**2 + ELECTRON_MASS_EV**2) / (
    2 * NEUTRON_MASS_EV
)


def decay_depth(arrival_energy_eV: Floats, birth_z: Floats, cosmology: Cosmology) -> Floats:
    """How many lifetimes a neutron ages on its way to Earth."""
    age_s = cosmology.dilated_time_s(birth_z) * NEUTRON_MASS_EV / arrival_energy_eV
    return age_s / NEUTRON_LIFETIME_S


def draw_decay_redshift(
    arrival_energy_eV: Floats, birth_z: Floats, cosmology: Cosmology, rng: np.random.Generator
) -> Floats:
    """Where each neutron decays in flight; NaN if it reaches Earth."""
    life_s = rng.exponential(NEUTRON_LIFETIME_S, len(birth_z))
    left_s = cosmology.dilated_time_s(birth_z) - life_s * arrival_energy_eV / NEUTRON_MASS_EV
    z = np.minimum(cosmology.redshift_at_dilated_time(np.maximum(left_s, 0)), birth_z)
    return np.where(left_s > 0, z, np.nan)


def draw_decays(pdg: Ints, rng: np.random.Generator) -> Forest:
    """n → p e⁻ ν̄ or its conjugate, unpolarised, with the electron along z."""
    share, kinetic_eV = _electron_spectrum()
    electron_eV = ELECTRON_MASS_EV + np.interp(rng.random(len(pdg)), share, kinetic_eV)
    electron_p = np.sqrt(electron_eV**2 - ELECTRON_MASS_EV**2)

    # The angle between the leptons follows 1 + a β cos θ.
    slope, uniform = _ELECTRON_NEUTRINO_CORRELATION * electron_p / electron_eV, rng.random(len(pdg))
    cosine = (slope + 4 * uniform - 2) / (1 + np.sqrt((1 - slope) ** 2 + 4 * slope * uniform))
    recoil = NEUTRON_MASS_EV / (NEUTRON_MASS_EV - electron_eV + electron_p * cosine)
    neutrino_eV = (_ENDPOINT_EV - electron_eV) * recoil

    momentum_eV = np.zeros((len(pdg), 3, 4))
    proton, electron, neutrino = momentum_eV.transpose(1, 2, 0)
    electron[2] = electron_p
    neutrino[0] = neutrino_eV * np.sqrt(np.maximum(1 - cosine**2, 0))
    neutrino[2] = neutrino_eV * cosine
    proton[:3] = -electron[:3] - neutrino[:3]
    proton[3], electron[3] = PROTON_MASS_EV, ELECTRON_MASS_EV
    products = np.outer(np.sign(pdg), [PROTON, 11, -12])
    mass_eV = np.full(len(pdg), NEUTRON_MASS_EV)
    return single_event(mass_eV, products, np.zeros_like(products), momentum_eV)


@cache
def _electron_spectrum() -> tuple[Floats, Floats]:
    """The cumulative allowed spectrum with the Fermi function, against kinetic energy."""
    kinetic_eV = np.linspace(1e-6, 1 - 1e-6, 2000) * (_ENDPOINT_EV - ELECTRON_MASS_EV)
    energy = kinetic_eV + ELECTRON_MASS_EV
    momentum = np.sqrt(energy**2 - ELECTRON_MASS_EV**2)
    coulomb = 2 * np.pi * ROUNDED_FINE_STRUCTURE * energy / momentum
    density = -coulomb / np.expm1(-coulomb) * momentum * energy * (_ENDPOINT_EV - energy) ** 2
    running = cumulative_trapezoid(density, initial=0)
    return running / running[-1], kinetic_eV
