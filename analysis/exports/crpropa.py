"""CRPropa's Event1D text: one row for each arrival."""

import gzip
import os
from pathlib import Path
from typing import TextIO

import numpy as np
import polars as pl

from nucascade.analysis.core.estimates import count_primaries, each_part
from nucascade.analysis.core.files import output_file
from nucascade.analysis.core.links import Links
from nucascade.analysis.core.provenance import run_cosmology, run_version
from nucascade.analysis.core.species import ONLY_REDSHIFT, species_codes
from nucascade.physics.arrays import Ints
from nucascade.physics.constants import MPC_CM
from nucascade.physics.cosmology import Cosmology
from nucascade.storage.run import Run

_EEV = 1e18
_FLOAT, _INTEGER = "%8.5E", "%10d"
# In CRPropa's order.
_COLUMNS = {
    "D": (_FLOAT, "comoving path from the source [Mpc]"),
    "z": (_FLOAT, "redshift"),
    "SN": (_INTEGER, "serial number: particle_id in the record"),
    "ID": (_INTEGER, "PDG code"),
    "E": (_FLOAT, "energy [EeV]"),
    "X": (_FLOAT, "comoving distance left to travel [Mpc]"),
    "SN0": (_INTEGER, "serial number of the primary"),
    "ID0": (_INTEGER, "PDG code of the primary at the source"),
    "E0": (_FLOAT, "energy of the primary at the source [EeV]"),
    "SN1": (_INTEGER, "serial number of the parent; a primary's own"),
    "W": (_FLOAT, "weight"),
}


def export_crpropa(run: Run, path: str | os.PathLike[str], *, at_birth: bool = False) -> int:
    """Write the arrivals as CRPropa's Event1D text, and return their number.

    A name that ends in `.gz` is compressed.

    Parameters
    ----------
    at_birth
        Write photons, electrons and protons as they were born, and add the columns `z` and `X`,
        the distance left to travel. Both are 0 for neutrinos and neutrons, which stay at Earth.
    """
    names = [name for name in _COLUMNS if at_birth or name not in ("z", "X")]
    line = "\t".join(_COLUMNS[name][0] for name in names) + "\n"
    header, cosmology, count = _header(run, names, at_birth), run_cosmology(run), 0
    with output_file(path) as draft, _open_text(draft) as file:
        file.write(header)
        for links in each_part(run):
            rows = _rows(links, cosmology, at_birth).select(names)
            file.writelines(line % row for row in rows.iter_rows())
            count += len(rows)
    return count


def _open_text(path: Path) -> TextIO:
    if path.suffix == ".gz":
        return gzip.open(path, "wt", compresslevel=6, encoding="ascii")
    return path.open("w", encoding="ascii")


def _header(run: Run, names: list[str], at_birth: bool) -> str:
    cosmology = run_cosmology(run)
    notes = [
        "",
        *(f"{name:<4}{_COLUMNS[name][1]}" for name in names),
        "",
        "Photons, electrons and protons are given at birth." if at_birth else ONLY_REDSHIFT,
        *run.caveats,
        f"primaries: {count_primaries(run)}",
        f"hubble: {cosmology.hubble}",
        f"omega_matter: {cosmology.omega_matter}",
        f"nucascade version: {run_version(run)}",
        "",
    ]
    lines = ["\t".join(["#", *names]), *(f"# {note}".rstrip() for note in notes)]
    return "".join(f"{line}\n" for line in lines)


def _rows(links: Links, cosmology: Cosmology, at_birth: bool) -> pl.DataFrame:
    particles = links.particles
    rows = np.flatnonzero(links.arrived)
    rows = rows[np.argsort(particles["cascade_id"].to_numpy()[rows], kind="stable")]
    born = links.birth[rows]
    is_primary = links.is_injection[born]
    primary = np.where(is_primary, rows, links.incoming[links.first_interaction[born]])
    parent = np.where(is_primary, rows, _leading_incoming(links)[born])

    pdg = particles["arrival_pdg"].gather(rows)
    handed_on = pdg.is_in(species_codes(["photon", "electron", "proton"])).to_numpy() & at_birth
    z = np.where(handed_on, links.z[born], 0.0)
    left_Mpc = cosmology.comoving_distance_cm(z) / MPC_CM
    source_Mpc = cosmology.comoving_distance_cm(links.z[links.injection[born]]) / MPC_CM
    ids, born_eV = particles["particle_id"].to_numpy(), particles["energy_eV"].to_numpy()
    arrived_eV = particles["arrival_energy_eV"].gather(rows).to_numpy()
    return pl.DataFrame(
        {
            "D": source_Mpc - left_Mpc,
            "z": z,
            "SN": ids[rows],
            "ID": pdg,
            "E": np.where(handed_on, born_eV[rows], arrived_eV) / _EEV,
            "X": left_Mpc,
            "SN0": ids[primary],
            "ID0": particles["pdg"].gather(primary),
            "E0": born_eV[primary] / _EEV,
            "SN1": ids[parent],
            "W": particles["weight"].gather(rows),
        }
    )


def _leading_incoming(links: Links) -> Ints:
    """For each event, the row of its most energetic incoming particle: a string has several."""
    energy = links.particles["energy_eV"].to_numpy()[links.ended]
    highest = np.zeros(len(links.parent))
    np.maximum.at(highest, links.end, energy)
    leads = energy == highest[links.end]
    rows = np.full(len(links.parent), -1)
    np.maximum.at(rows, links.end[leads], links.ended[leads])
    return rows
