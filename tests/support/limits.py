"""Observations made in place, and the flux of a decaying relic worked out without nucascade."""

import math
import os
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import dblquad, quad

from nucascade.analysis import Limit

KPC_CM = 3.0857e21
# Hubble's constant per s, Ω_m, and the dark matter's mean density in eV/cm³.
HUBBLE, MATTER, DARK_EV_CM3 = 67.77 / 3.0857e19, 0.307, 0.259 * 1.0537e4 * 0.6777**2
RADIATION = 9.1e-5


def limit(energies, values, *, name="mine", per_flavour=False, width=1.0, diffuse=True, **more):
    arrays = np.array(energies, dtype=float), np.array(values, dtype=float)
    more = {k: np.array(v, dtype=float) if isinstance(v, list) else v for k, v in more.items()}
    return Limit(name, *arrays, diffuse, per_flavour, False, width, **more)


def shared_file(name):
    """A file beside the reference tables. The test is skipped if there are none."""
    folder = os.environ.get("NUCASCADE_REFERENCE")
    if not folder or not (path := Path(folder) / name).exists():
        pytest.skip(f"NUCASCADE_REFERENCE does not lead to {name}")
    return path


@cache
def halo_column_eV_cm2():
    """∫ρ dl of the NFW halo, averaged over the sky."""

    def shape(r):
        return 1 / (r * (1 + r / 20) ** 2)

    def along(distance, angle):
        r = math.sqrt(8.2**2 + distance**2 - 2 * 8.2 * distance * math.cos(angle))
        return shape(r) * math.sin(angle) / 2

    def to_edge(angle):
        return 8.2 * math.cos(angle) + math.sqrt(200**2 - (8.2 * math.sin(angle)) ** 2)

    return 0.4e9 * KPC_CM * dblquad(along, 0, math.pi, 0, to_edge, epsrel=1e-4)[0] / shape(8.2)


def hdmspectra_photon_bound_s(path, mass_eV):
    """The least lifetime of χ → bb̄ from Auger's three limits: HDMSpectra, and the halo alone."""
    import h5py

    with h5py.File(path) as file:
        quarks = file["high_quarks"]
        states = np.isin(abs(quarks["high_flavors"][:]), [1905, 2905])
        per_decay = 2 * quarks["FF_22"][:].astype(float)[states].mean(axis=0)
        scales, nodes = (quarks[name][:].astype(float) for name in ("Q_22", "x_22"))
    per_log = [np.interp(math.log10(mass_eV / 2e9), scales, column) for column in per_decay.T]
    bounds = []
    for threshold_eV, per_km2_sr_yr in {1e19: 2.11e-3, 2e19: 3.12e-4, 4e19: 1.72e-4}.items():
        logs = np.linspace(min(math.log(2 * threshold_eV / mass_eV), 0), 0, 2000)
        density = np.exp(np.interp(logs, np.log(nodes), np.log(np.maximum(per_log, 1e-30))))
        flux = np.trapezoid(density, logs) * halo_column_eV_cm2() / (4 * math.pi * mass_eV)
        bounds.append(flux * 3.15576e17 / per_km2_sr_yr)
    return max(bounds)


def line_integral(g, mass_eV, lifetime_s, within_eV, *, halo=True):
    """∫Φ g(E) dE of χ → νν̄ over a range, per cm² s sr, with no interactions."""
    line_eV, (low_eV, high_eV) = mass_eV / 2, within_eV

    def per_redshift(z):
        hubble = HUBBLE * math.sqrt(MATTER * (1 + z) ** 3 + RADIATION * (1 + z) ** 4 + 1 - MATTER)
        return DARK_EV_CM3 * 2.99792458e10 / hubble / (1 + z) * g(line_eV / (1 + z))

    ends = np.clip([line_eV / high_eV - 1, line_eV / low_eV - 1], 0, 1000)
    column = quad(per_redshift, *ends, points=np.geomspace(1e-2, 1e3, 11).clip(*ends), limit=200)[0]
    if halo and low_eV < line_eV <= high_eV:
        column += halo_column_eV_cm2() * g(line_eV)
    return 2 * column / (4 * math.pi * mass_eV * lifetime_s)
