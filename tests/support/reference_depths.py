"""Optical depths at low energy from the published cross sections alone, by brute force."""

import os
from pathlib import Path

import numpy as np
import pytest

from nucascade.physics.neutrinos.mixing import NUFIT
from support.quadrature import HBAR_C_EV_CM, NEUTRINO_TEMPERATURE_EV, hubble_length_cm

_SQRT_S_GEV = np.geomspace(1.1e-3, 70, 1500)
_LEPTONS = {11: 0.000511, 13: 0.10566, 15: 1.77686}


def read_reference(name):
    if not (folder := os.environ.get("NUCASCADE_REFERENCE")):
        pytest.skip("NUCASCADE_REFERENCE does not name the reference tables")
    return np.loadtxt(Path(folder) / name, delimiter=",", skiprows=1)


def _mass_basis_pb(table, i, j):
    def scan(*process):
        rows = table[(table[:, :4] == process).all(axis=1)]
        return np.exp(np.interp(np.log(_SQRT_S_GEV), *np.log(rows[:, 4:6]).T, left=-99))

    if i == j:
        sigma = scan(12, 12, 12, 12) + scan(12, -12, 12, -12) + 2 * scan(12, -12, 14, -14)
        sigma += sum(scan(12, -12, quark, -quark) for quark in range(1, 6))
    else:
        sigma = scan(12, 14, 12, 14) + scan(12, -14, 12, -14)
    mix = dict(zip(_LEPTONS, NUFIT["normal"].overlap, strict=True))
    for a, mass in _LEPTONS.items():
        sigma += sum(mix[a][i] * mix[b][j] * scan(a + 1, -b - 1, a, -b) for b in mix if b != a)
        # The tables lack W exchange alone for equal flavours; at these energies it is contact.
        ratio = np.minimum((mass / _SQRT_S_GEV) ** 2, 0.25)
        w_alone = scan(12, -14, 11, -13) * np.sqrt(1 - 4 * ratio) * (1 - ratio)
        sigma += mix[a][i] * mix[a][j] * w_alone
        if i == j:
            z_alone = scan(14, -14, 11, -11) if a == 11 else scan(12, -12, a, -a)
            sigma += z_alone + mix[a][i] * (scan(a + 1, -a - 1, a, -a) - z_alone - w_alone)
    return sigma


def depths_from_reference_cross_sections(arrival_eV):
    """For the three states from z = 10, while √s stays well below mW."""
    table = read_reference("cross_sections.csv")
    step = np.log(11) / 40
    z = np.expm1((np.arange(40) + 0.5) * step)[:, None, None]
    x, cosine = (np.arange(100)[:, None] + 0.5) * 0.2, (np.arange(60) + 0.5) / 30 - 1
    temperature = NEUTRINO_TEMPERATURE_EV * (1 + z)
    density = (temperature / HBAR_C_EV_CM) ** 3 * x**2 / (np.exp(x) + 1) / (2 * np.pi**2) * 0.2
    depths = np.zeros(3)
    for j, mass in enumerate(NUFIT["normal"].masses_eV):
        energy = np.hypot(x * temperature, mass)
        w = energy - x * temperature * cosine
        sqrt_s_GeV = np.sqrt(2 * arrival_eV * (1 + z) * w) / 1e9
        column = density * w / energy / 60 * hubble_length_cm(z) * step * 1e-36
        for i in range(3):
            sigma_pb = np.interp(sqrt_s_GeV, _SQRT_S_GEV, _mass_basis_pb(table, i, j))
            depths[i] += (column * sigma_pb).sum()
    return depths
