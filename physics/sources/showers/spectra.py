"""The spectrum of one decay into a pair."""

from collections.abc import Mapping

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import GEV
from nucascade.physics.errors import InputError
from nucascade.physics.sources.showers.grid import FINAL_PDG, STEP, Final
from nucascade.physics.sources.showers.table import LOGS, PARTICLES, WIDTHS, ShowerTable
from nucascade.physics.sources.showers.weak_scale import NEUTRINOS
from nucascade.physics.sources.spectrum import PDG_CODES, SOFTEST_ENERGY_EV, Spectrum

MASS_RANGE_EV = (1e13, 1e28)
_SLOWEST_NUCLEON_EV = 0.94 * GEV

# The particles of each channel, unpolarised.
_PAIRS: dict[str, dict[str, float]] = {
    **{name: {name: 1} for name in NEUTRINOS},
    "nunu": dict.fromkeys(NEUTRINOS, 1 / 3),
    **{2 * name: {name: 1} for name in ("e", "mu", "tau", *"udscbt", "g", "gamma", "h")},
    **{2 * name: {f"{name}_T": 2 / 3, f"{name}_0": 1 / 3} for name in "WZ"},
}
# A μ or a Z can also hand all but a thousandth of its energy to one stable particle. That peak
# stays in the continuum's last step, so that such a channel can be reweighted to a lower mass.
WITH_LINES = (*NEUTRINOS, "nunu", "ee", "gammagamma")

# [final, species]: particles and antiparticles take half each.
TO_SPECIES = np.equal.outer(FINAL_PDG, np.abs(PDG_CODES)).astype(float)
TO_SPECIES /= TO_SPECIES.sum(axis=1, keepdims=True)

# A `Spectrum` follows power laws between its nodes, so it needs more beside a peak at x = 1.
_NODES = np.union1d(LOGS, STEP * (np.arange(16) / 8))


def check_mass(mass_eV: float) -> None:
    low, high = MASS_RANGE_EV
    if not low / 1.000001 <= mass_eV <= high * 1.000001:
        hint = "; for a lighter one give a file of PPPC4DMID or CosmiXs" * (mass_eV < low)
        raise InputError(
            f"the built-in decay spectra are for masses from 1e4 to 1e19 GeV, "
            f"not {mass_eV / GEV:g} GeV{hint}"
        )


def particle_weights(channel: str) -> Floats:
    return np.array([_PAIRS[channel].get(name, 0.0) for name in PARTICLES])


def pair_spectrum(table: ShowerTable, mass_eV: float, ratios: Mapping[str, float]) -> Spectrum:
    """All that one decay ends as above 1 MeV. Neutrons are left undecayed."""
    half_eV = mass_eV / 2
    continuum, lines = np.zeros((len(Final), len(LOGS))), np.zeros(len(Final))
    for channel, ratio in ratios.items():
        spread, line = table.at(half_eV / GEV, ratio * particle_weights(channel))
        continuum += spread
        if channel in WITH_LINES:
            lines += line
        else:
            continuum[:, 0] += line / WIDTHS[0]
    whole = _keeping_energy(continuum, half_eV)
    spectrum = Spectrum(whole.nodes_eV, whole.values, half_eV, 2 * lines @ TO_SPECIES)
    return spectrum.between(SOFTEST_ENERGY_EV, half_eV)


def _keeping_energy(continuum: Floats, half_eV: float) -> Spectrum:
    """From shares per ln x, which are linear between their nodes, with each species' energy."""
    shares = np.array([np.interp(_NODES, LOGS, row) for row in continuum]).T[::-1]
    energy_eV = half_eV * np.exp(-_NODES[::-1])
    # Up to the first node that a nucleon can reach, so that none is slower than at rest.
    shares[: np.searchsorted(energy_eV, _SLOWEST_NUCLEON_EV) + 1, Final.PROTON :] = 0
    values = 2 * half_eV * shares / energy_eV[:, None] @ TO_SPECIES
    has_eV = Spectrum(energy_eV, values).continuum_moment(1)
    wanted_eV = 2 * half_eV * (continuum @ WIDTHS) @ TO_SPECIES
    return Spectrum(energy_eV, values * wanted_eV / np.maximum(has_eV, 1e-300))
