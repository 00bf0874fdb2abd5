"""The Galaxy's rates along single rays and in single media, for comparisons with other codes."""

import numpy as np

from nucascade.physics.galaxy.medium import KPC_CM, Galaxy
from nucascade.physics.galaxy.rates import LATTICE
from nucascade.storage.tables.galaxy import load_rates

_LOG_NODES = np.log(LATTICE.nodes_eV)


def ray_depths(l_deg, b_deg, distance_kpc, energy_eV):
    (lon, lat), steps = np.radians([l_deg, b_deg]), (np.arange(400) + 0.5) / 400
    direction = (
        np.arccos(np.cos(lon) * np.cos(lat)),
        np.arctan2(np.sin(lat), np.sin(lon) * np.cos(lat)),
    )
    _, dust, stars = Galaxy(6e-6, 1e-7).at(distance_kpc * steps, *direction)
    depths = (
        load_rates().absorbing(0, dust.mean(), stars.mean()).sum(axis=1) * distance_kpc * KPC_CM
    )
    return np.exp(np.interp(np.log(energy_eV), _LOG_NODES, np.log(depths + 1e-60)))


def survival_ratios(table):
    return np.array([np.exp(light + cmb - ray_depths(*ray)) for *ray, light, cmb in table.rows()])


def cooling_ratios(table):
    """Each row's energy, and our E² dN/dE over its own, for electrons ∝ E⁻² of 1e9 to 1e17 eV."""
    edges = np.convolve(np.pad(_LOG_NODES, 1, "reflect", reflect_type="odd"), [0.5, 0.5], "valid")
    injected, ratios = np.diff(edges.clip(np.log(1e9), np.log(1e17))), []
    for field_uG, dust, stars, energy_eV, theirs in table.rows():
        per_log = (injected @ load_rates().cooled(field_uG * 1e-6, dust, stars))[1:] / np.diff(
            edges
        )
        ratios.append(np.interp(np.log(energy_eV), _LOG_NODES, per_log) / theirs)
    return table["photon_energy_eV"].to_numpy(), np.array(ratios)
