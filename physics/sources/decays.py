"""Heavy particles that decay at rest: relics of the early universe, and those shed by strings."""

from dataclasses import replace

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.errors import InputError
from nucascade.physics.sources.halo import Halo, cells, cosmic_density_eV_cm3
from nucascade.physics.sources.separable import diffuse_source
from nucascade.physics.sources.source import SampledSource
from nucascade.physics.sources.spectrum import NEUTRINO_COUNT, Spectrum

# Interpolating a coarse table can add this much to its energy.
_ENERGY_TOLERANCE = 1.05


def check_decay_energy(whole: Spectrum, mass_eV: float) -> None:
    if whole.energy_eV > _ENERGY_TOLERANCE * mass_eV:
        others = whole.values[:, NEUTRINO_COUNT:].any() or whole.line[NEUTRINO_COUNT:].any()
        raise InputError(
            f"the {'particles' if others else 'neutrinos'} of one decay would carry "
            f"{whole.energy_eV / mass_eV:.3g} times the mass: the table must hold dN/dx per "
            "decay, with x = 2E/m"
        )


def injected_part(whole: Spectrum, low_eV: float) -> Spectrum:
    """The particles of one decay above `low_eV`. Its `line_eV` is half the mass."""
    half_eV = whole.line_eV
    return replace(whole, line=whole.line * (half_eV >= low_eV)).between(low_eV, half_eV)


def decaying_relic(
    spectrum: Spectrum,
    mass_eV: float,
    lifetime_s: float,
    dark_matter_fraction: float,
    redshift_max: float,
    cosmology: Cosmology,
    *,
    halo: Halo | None = None,
) -> SampledSource:
    """Decays at the rate n₀ exp(−t/τ)/τ, n₀ being the comoving density before any decay.

    `halo` adds the Milky Way.
    """

    def rate(z: Floats) -> Floats:
        density = cosmic_density_eV_cm3(cosmology) + (halo.seen_eV_cm3(z, cosmology) if halo else 0)
        surviving = np.exp(-cosmology.age_s(z) / lifetime_s)
        return np.asarray(dark_matter_fraction * density / mass_eV * surviving / lifetime_s)

    local = cells(cosmology) if halo else None
    return diffuse_source(spectrum, rate, redshift_max, cosmology, halo_cells=local)


def cosmic_strings(
    spectrum: Spectrum,
    mass_eV: float,
    emissivity_eV_cm3_s: float,
    p: float,
    redshift_max: float,
    cosmology: Cosmology,
) -> SampledSource:
    """Particles released at a rate per proper volume ∝ t^(p−4), which decay at once.

    The emissivity is today's, and counts their whole mass.
    """

    def rate(z: Floats) -> Floats:
        time = cosmology.age_s(z) / cosmology.age_s(0)
        return np.asarray(emissivity_eV_cm3_s / mass_eV * time ** (p - 4) / (1 + z) ** 3)

    return diffuse_source(spectrum, rate, redshift_max, cosmology)
