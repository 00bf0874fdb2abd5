"""Rates and cascades computed with CRPropa, in the folder `crpropa` of NUCASCADE_REFERENCE."""

import numpy as np
import polars as pl

from nucascade.physics.backgrounds.photon_fields import PHOTON_FIELDS
from nucascade.physics.constants import MPC_CM
from nucascade.physics.electromagnetic.fold import Fold
from nucascade.physics.electromagnetic.processes import ON_PHOTONS
from nucascade.physics.electromagnetic.rates import (
    rate_on_fields_per_cm,
    s_sites_eV2,
    targets_per_cm3,
)

PROCESSES = {process.name: process for process in ON_PHOTONS}
# Their name for each of ours, and the deviation allowed.
RATES = {
    "pair": ("pair_production", 0.02),
    "inverse_compton": ("inverse_compton", 0.02),
    "double_pair": ("double_pair", 0.02),
    "muon_pair": ("muon_pair", 0.02),
    "triplet": ("triplet_pair", 0.05),
    "electron_muon_pair": ("electron_muon_pair", 0.05),
}
FIELDS = {"cmb": "CMB", "ebl": "EBL_Saldana21", "radio": "radio_Nitu21"}


def rate_deviations(folder):
    """Each row without a note, with our rate over theirs less 1."""
    table = pl.read_csv(folder / "rates.csv", infer_schema_length=None)
    table, found = table.filter(pl.col("note").is_null()), []
    for name, (theirs, allowed) in RATES.items():
        for field, their_field in FIELDS.items():
            rows = table.filter(process=theirs, field=their_field)
            energy_eV = 10 ** rows["log10_E_eV"].to_numpy()
            ours = MPC_CM * rate_on_fields_per_cm(
                PROCESSES[name], [PHOTON_FIELDS[field]], energy_eV, 0
            )
            labels = {"process": name, "field": field, "allowed": allowed, "energy_eV": energy_eV}
            deviation = ours / rows["rate_per_Mpc"].to_numpy() - 1
            near = _near_threshold(PROCESSES[name], PHOTON_FIELDS[field], energy_eV)
            found.append(pl.DataFrame(labels | {"deviation": deviation, "near_threshold": near}))
    return pl.concat(found)


def _near_threshold(process, field, energy_eV):
    """Whether a fifth of the collisions lie within a factor 1.5 of it in s; 100 for eγ → eX."""
    s_eV2 = s_sites_eV2(0.05)
    parts = targets_per_cm3([field], s_eV2 / (2 * energy_eV[:, None]), 0, 1) * process.total(s_eV2)
    near = s_eV2 < process.threshold_eV2 * (100 if process.parent else 1.5)
    return parts[:, near].sum(axis=1) > parts.sum(axis=1) / 5


def line_spectra(response, energy_eV, z, edges_eV, pdg=22):
    """Photons' E²dN/dE at Earth over the energy at the source, a row for each line."""
    energy_eV, z = np.broadcast_arrays(np.atleast_1d(energy_eV), z)
    fold, lines = Fold(response, edges_eV, power=1, neutrinos_recorded=False), len(z)
    sums = fold(np.full(lines, pdg), energy_eV / (1 + z), z, 1 / energy_eV, np.arange(lines), lines)
    return sums[:, 0] / np.diff(np.log(edges_eV))


def cascade_deviations(folder, response):
    """The bins known to 20%. One is at a cut-off if it is under half of the one before it."""
    found = []
    table = pl.read_csv(folder / "em_cascades.csv", infer_schema_length=None)
    for (energy_eV, z), rows in table.group_by("E0_eV", "z", maintain_order=True):
        edges_eV = 10 ** np.append(rows["log10_E_lo_eV"], rows["log10_E_hi_eV"][-1])
        theirs = pl.col("E2dNdE_per_E0")
        found.append(
            rows.with_columns(
                deviation=pl.Series(line_spectra(response, energy_eV, z, edges_eV)[0]) / theirs - 1,
                error=pl.col("E2dNdE_err") / theirs,
                cut_off=(theirs < theirs.shift() / 2).fill_null(False),
            )
        )
    return pl.concat(found).filter(pl.col("error") <= 0.2)
