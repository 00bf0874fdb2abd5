"""Solved cosmogenic fluxes beside CRPropa's and a published one, from NUCASCADE_REFERENCE."""

import logging
import os
import sys
from pathlib import Path

import numpy as np
import polars as pl

import nucascade
from nucascade import analysis
from nucascade.physics.observations import auger_cosmic_rays

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from support.proton_lines import PHYSICS

TABLES = Path(os.environ["NUCASCADE_REFERENCE"])
PROTONS = {"model": "population", "particle": "proton", "emissivity": "1e45 erg/Mpc^3/yr"}


def e2_flux_GeV(solution, species, low_eV, high_eV):
    """The energy that arrives in a bin, over its width in ln E."""
    rows = analysis.budget(solution, species=species, energy_range=(low_eV, high_eV)).rows
    return rows["energy_flux_eV"].sum() / 1e9 / np.log(high_eV / low_eV)


def crpropa():
    keys = {"index": 2.4, "energy_min": 1e18, "energy_max": 1e21, "evolution_index": 3}
    solution = nucascade.solve(
        {
            "source": PROTONS | keys | {"redshift_max": 3},
            "physics": PHYSICS | {"polarisation": True},
        }
    )
    table = pl.read_csv(TABLES / "crpropa" / "cosmogenic.csv")
    for theirs, ours in (("nu_all", "nu"), ("nucleon", "nucleon")):
        rows = table.filter(species=theirs).select(pl.nth(2, 3, 4, 5)).rows()
        off = [
            e2_flux_GeV(solution, ours, 10**low, 10**high) / value - 1
            for low, high, value, error in rows
            if error < 0.02 * value
        ]
        print(f"CRPropa, {ours}: {min(off):+.1%} to {max(off):+.1%} in {len(off)} bins known to 2%")


def published():
    """The model of arXiv:1901.01899, whose protons are a tenth of Auger's flux at 10^19.6 eV."""
    keys = {"index": 2.5, "energy_min": 1e17, "energy_max": 1e22, "cutoff": 1e20}
    keys |= {"evolution_index": 3.4, "redshift_break": 1.5, "redshift_max": 4}
    solution, at_eV = nucascade.solve({"source": PROTONS | keys}), 10**19.6
    allowed = 0.1 * at_eV**2 * auger_cosmic_rays(np.array([at_eV]))[0] / 1e9
    scale = allowed / e2_flux_GeV(solution, "nucleon", at_eV / 1.06, at_eV * 1.06)
    logs = np.log(pl.read_csv(TABLES / "published" / "vv_reasonable.csv").to_numpy().T)
    for energy_eV in (1e16, 1e17, 1e18, 1e19):
        theirs = np.exp(np.interp(np.log(energy_eV / 1e9), *logs))
        ours = scale * e2_flux_GeV(solution, "nu", energy_eV / 1.12, energy_eV * 1.12)
        print(f"van Vliet and others, {energy_eV:g} eV: ours over theirs is {ours / theirs:.2f}")


logging.getLogger("nucascade").setLevel(logging.ERROR)
crpropa()
published()
