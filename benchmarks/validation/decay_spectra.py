"""Compare the decay spectra with HDMSpectra and PYTHIA, and a black hole's with BlackHawk's.

Usage: NUCASCADE_REFERENCE=FOLDER python benchmarks/validation/decay_spectra.py [--cold]
           [--blackhawk FILE]

FILE holds BlackHawk's instantaneous secondary spectra of a hole of 1e13 g. With --cold the tables
are made afresh in an empty cache, and timed.
"""

import argparse
import os
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import polars as pl

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from nucascade.physics.sources.channels import CHANNELS
from nucascade.storage.tables.showers import CachedShowers
from support.reference_spectra import CODES, blackhawk_powers, hole_powers, ratios

BANDS_GEV = (1e-3, 1e-2, 0.1, 1, 10, 100)


def print_table(title: str, header: list[str], rows: list[list[str]]) -> None:
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |")


def print_ratios(title: str, rows: pl.DataFrame) -> None:
    def span(each: pl.Series) -> str:
        ends = dict.fromkeys(f"{end:.2f}" for end in (each.min(), each.max()) if end is not None)
        return " to ".join(ends)

    lines = [
        [f"{low:g} to {high:g}", *(span(each.filter(species=name)["ratio"]) for name in CODES)]
        for (low, high), each in rows.sort("x_low").group_by("x_low", "x_high", maintain_order=True)
    ]
    print_table(title, ["x", *CODES], lines)


def print_times() -> None:
    started = time.process_time()
    CachedShowers().of_decay(1e21, {"bb": 1.0})
    first = time.process_time()
    errors = [
        abs(CachedShowers().of_decay(10.0**power, {channel: 1.0}).energy_eV / 10.0**power - 1)
        for power in range(13, 29)
        for channel in CHANNELS
    ]
    each_ms = 1e3 * (time.process_time() - first) / len(errors)
    print(
        f"The first spectrum took {first - started:.1f} s of CPU, and each other {each_ms:.0f} ms."
    )
    print(f"In {len(errors)} of them the energy above 1 MeV is the mass to {max(errors):.1e}.")


def print_black_hole(path: Path) -> None:
    def ratio(ours: float, theirs: float) -> str:
        return f"{ours / theirs:.2f}" if theirs else ""

    theirs = blackhawk_powers(path, BANDS_GEV)
    header = ["", *(f"{low:g} to {high:g}" for low, high in pairwise(BANDS_GEV)), "all"]
    for title, least_GeV in (("", 0), (", with no unstable particle below 5 GeV", 5)):
        ours = hole_powers(1e13, BANDS_GEV, least_GeV)
        lines = [
            [name, *map(ratio, ours[name], each), ratio(ours[name].sum(), each.sum())]
            for name, each in theirs.items()
        ]
        print_table(f"Power over BlackHawk's by energy in GeV{title}", header, lines)
        totals = (sum(each.sum() for each in powers.values()) for powers in (ours, theirs))
        print("\nIn all {:.3g} GeV/s, against {:.3g}.".format(*totals))


def main(arguments: argparse.Namespace) -> None:
    folder = Path(os.environ.get("NUCASCADE_REFERENCE", ""))
    if not (folder / "decay_spectra.csv").is_file():
        sys.exit("Set NUCASCADE_REFERENCE to the folder with decay_spectra.csv.")
    print_times()
    # Bins that hold less than 1e-4 of the mass are noise in the tables.
    rows = ratios(folder / "decay_spectra.csv", "hdmspectra_share")
    rows = rows.filter((pl.col("theirs") > 1e-4) | pl.col("x_low").is_between(1e-3, 0.1))
    heavy = pl.col("mass_GeV") >= 1e6
    print_ratios("Over HDMSpectra: 14 channels, 1e6 to 1e19 GeV", rows.filter(heavy))
    print_ratios("Over HDMSpectra: 14 channels, 1e4 GeV", rows.filter(~heavy))
    for title, chosen in {
        "Over PYTHIA at √s = m: bb, 1e6 GeV": {"shower": "qcd", "mass_GeV": 1e6},
        "Over Vincia at √s = m: numu, 1e4 GeV": {"channel": "numu", "mass_GeV": 1e4},
    }.items():
        rows = ratios(folder / "pythia_direct.csv", "energy_share", **chosen)
        print_ratios(title, rows.filter(pl.col("x_high") <= 0.5, pl.col("theirs") > 1e-4))
    if arguments.blackhawk:
        print_black_hole(arguments.blackhawk)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cold", action="store_true")
    parser.add_argument("--blackhawk", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as empty:
        if given.cold:
            os.environ["NUCASCADE_CACHE"] = empty
        main(given)
