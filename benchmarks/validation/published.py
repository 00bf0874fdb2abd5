"""Our bounds beside published ones, whose digitised curves are in NUCASCADE_REFERENCE."""

import logging
import os
from pathlib import Path

import numpy as np
import polars as pl

import nucascade
from nucascade.analysis.limits.observations import in_region, observed
from nucascade.physics.units import parse_energy

TABLES = Path(os.environ["NUCASCADE_REFERENCE"]) / "published"
EXAMPLES = Path(__file__).parents[2] / "examples"


def compare(name, unit, config, masses, points, limits=()):
    """The strongest of our bounds at each mass. Above 1, ours is the stronger."""
    table = nucascade.bounds(config, masses=masses, points=points, limits=limits).drop_nulls(
        "bound"
    )
    theirs = np.log(pl.read_csv(TABLES / f"{name}.csv").to_numpy())
    sign = 1 if table["key"][0] == "lifetime" else -1
    best = table.sort(sign * pl.col("bound")).group_by("mass_eV").last().sort("mass_eV")
    for mass_eV, limit, ours in best["mass_eV", "limit", "bound"].rows():
        mass = mass_eV / parse_energy(f"1 {unit}")
        published = np.exp(np.interp(np.log(mass), *theirs.T, left=np.nan, right=np.nan))
        strength = (ours / published) ** sign
        print(f"{name:18}{mass:8.0e} {unit:4}{limit:16}{ours:9.1e}{published:9.1e}{strength:8.3g}")


def main():
    logging.getLogger("nucascade").setLevel(logging.ERROR)
    relic = nucascade.load_config(EXAMPLES / "decaying_relic.toml")
    for channel in ("bb", "tautau"):
        config = relic.replace(source={"channel": channel})
        compare(f"lhaaso2022_{channel}", "GeV", config, ("1e6 GeV", "1e9 GeV"), 4)
    holes = nucascade.load_config(EXAMPLES / "black_holes.toml").replace(source={"width": 0.05})
    masses = ("3e15 g", "3e16 g")
    inner = in_region(observed("comptel"), {"l": (-60, 60), "b": (0, 20)})
    compare("pbh_Comptel", "g", holes, masses, 3, [inner])
    compare("pbh_EGRB", "g", holes.replace(source={"halo": False}), masses, 3, ["comptel"])
    compare("pbh_Evaporation", "g", holes, masses, 3, ["comptel", "fermi-igrb"])


if __name__ == "__main__":
    main()
