"""Print the comparison of protons with CRPropa that the validation page quotes.

NUCASCADE_REFERENCE names the folder whose `crpropa` holds the tables. An argument scales the
number of primaries.
"""

import os
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl

import nucascade
from nucascade.physics.backgrounds.photon_fields import PHOTON_FIELDS
from nucascade.physics.constants import GEV, MPC_CM
from nucascade.physics.nucleons import rates

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from support import proton_lines as lines

TABLES = Path(os.environ["NUCASCADE_REFERENCE"], "crpropa")
FIELDS = {"CMB": "cmb", "EBL_Saldana21": "ebl", "radio_Nitu21": "radio"}
# A bin tests an agreement of 5% only if both codes together know it to this.
PRECISE = 0.02


def compare_rates():
    table = pl.read_csv(TABLES / "rates.csv", infer_schema_length=None).filter(
        pl.col("process").is_in(["photopion", "bethe_heitler"]), pl.col("note").is_null()
    )
    print("| rate | field | points | largest difference | nearer the threshold |")
    print("|---|---|--:|--:|--:|")
    for (process, particle, field), rows in table.group_by(
        "process", "particle", "field", maintain_order=True
    ):
        where = rows["E_eV"].to_numpy(), 0.0, [PHOTON_FIELDS[FIELDS[field]]]
        if process == "photopion":
            ours = rates.photopion_rate_per_cm(2212 if particle == "proton" else 2112, *where)
        else:
            ours = rates.pair_loss_rate_per_cm(*where)
        theirs = rows["rate_per_Mpc"].to_numpy()
        difference = np.abs(ours * MPC_CM / theirs - 1)
        # Below the peak, and under a thousandth of it.
        rising = (theirs < 1e-3 * theirs.max()) & (np.arange(len(theirs)) < theirs.argmax())
        figures = f"{difference[~rising].max():.2%} | {difference[rising].max(initial=0):.2%}"
        print(f"| {process}, {particle} | {field} | {len(theirs)} | {figures} |")


def without_antinucleons(forest, _):
    """The reference's ν_e and ν̄_e are those of antinucleons that are carried on as nucleons."""
    is_nucleon = np.isin(np.abs(forest.pdg), (2112, 2212))
    return forest._replace(pdg=np.where(is_nucleon, np.abs(forest.pdg), forest.pdg))


def arrivals_of(config):
    patch = mock.patch("nucascade.physics.final_states.sophia.conjugate", without_antinucleons)
    with tempfile.TemporaryDirectory() as folder, patch:
        run = nucascade.simulate(config, folder)
        return lines.arrivals(run), run.manifest


def differences(pairs):
    """Ours over theirs less 1, and its error, from rows of (ours, error, theirs, error)."""
    ours, our_error, theirs, their_error = np.array(pairs).reshape(-1, 4).T
    return ours / theirs - 1, np.hypot(our_error, their_error) / theirs


def summary(pairs, precise):
    difference, error = differences(pairs)
    largest = np.abs(difference[error < precise]).max(initial=0)
    # Pair loss alone has no statistical error, so allow each figure a tenth of the tolerance.
    pulls = difference / np.hypot(error, precise / 4)
    return f"{(error < precise).sum()} | {largest:.1%} | {np.sqrt(np.mean(pulls**2)):.1f}"


def binned(rows, primaries, table, value, error, scale):
    pairs = []
    for row in table.filter(pl.col(error) < 0.2 * pl.col(value)).iter_rows(named=True):
        low, high = 10 ** row["log10_E_lo_eV"], 10 ** row["log10_E_hi_eV"]
        inside = pl.col("arrival_energy_eV").is_between(low, high, closed="left")
        ours = lines.mean_and_error(rows, lines.SPECIES[row["species"]] & inside, primaries)
        pairs.append([*(np.array(ours) * scale / np.log(high / low)), row[value], row[error]])
    return pairs


def compare_lines(effort):
    spectra = pl.read_csv(TABLES / "protons.csv", infer_schema_length=None)
    print("| line | shares | largest | rms in errors | bins | largest | rms in errors |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for row in pl.read_csv(TABLES / "proton_shares.csv", infer_schema_length=None).to_dicts():
        energy_eV, z, primaries = row["E0_eV"], row["z"], int(effort * row["primaries"])
        rows, _ = arrivals_of(lines.proton_line(energy_eV, z, primaries))
        shares = [
            [
                *np.array(lines.mean_and_error(rows, chosen, primaries)) * (1 + z) / energy_eV,
                row[f"share_{name}"],
                row[f"share_{name}_err"],
            ]
            for name, chosen in lines.SHARES.items()
            if row[f"share_{name}_err"] < 0.2 * row[f"share_{name}"]
        ]
        table = spectra.filter(E0_eV=energy_eV, z=z)
        bins = binned(rows, primaries, table, "E2dNdE_eV_per_proton", "E2dNdE_err_eV", 1)
        figures = f"{summary(shares, 0.4 * PRECISE)} | {summary(bins, PRECISE)}"
        print(f"| {energy_eV:.0e} eV from z = {z:g} | {figures} |", flush=True)


def compare_cosmogenic(effort):
    source = {
        "model": "population",
        "particle": "proton",
        "index": 2.4,
        "energy_min": 1e18,
        "energy_max": 1e21,
        "evolution_index": 3,
        "redshift_max": 3,
        "emissivity": "1e45 erg/Mpc^3/yr",
    }
    primaries = int(effort * 400_000)
    config = nucascade.Config(run={"primaries": primaries}, source=source, physics=lines.PHYSICS)
    rows, manifest = arrivals_of(config)
    table, scale = pl.read_csv(TABLES / "cosmogenic.csv"), manifest.source["flux_per_primary"] / GEV
    columns = "E2Phi_GeV_per_cm2_s_sr", "E2Phi_err_GeV_per_cm2_s_sr"
    for (species,), some in table.group_by("species", maintain_order=True):
        figures = summary(binned(rows, primaries, some, *columns, scale), PRECISE)
        print(f"| cosmogenic flux, {species} | | | | {figures} |")


if __name__ == "__main__":
    effort = float(sys.argv[1]) if len(sys.argv) > 1 else 1.0
    compare_rates()
    compare_lines(effort)
    compare_cosmogenic(effort)
