"""Time an exclusion curve: 20 masses of χ → bb̄, everything propagated, five limits, 5% errors."""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

import nucascade
from nucascade.analysis import Limit

EXAMPLE = Path(__file__).parents[1] / "examples" / "decaying_relic.toml"
WORKERS = 2
# Shaped like the limits of today's neutrino telescopes.
NEUTRINOS = Limit(
    "neutrinos", np.array([3e15, 1e17, 1e20]), np.array([7.0, 6.0, 200.0]), True, False, False, 1.0
)
LIMITS = ["fermi-igrb", "auger-photons", "ta-photons", "auger-cosmic-rays", NEUTRINOS]


def measure(config: nucascade.Config, folder: Path) -> str:
    clock, processor = time.perf_counter(), sum(os.times()[:4])
    table = nucascade.bounds(
        config,
        masses=("1e7 GeV", "1e16 GeV"),
        points=20,
        limits=LIMITS,
        out=folder,
        workers=WORKERS,
    )
    clock, processor = time.perf_counter() - clock, sum(os.times()[:4]) - processor
    worst = table.select((pl.col("bound_error") / pl.col("bound")).max()).item()
    megabytes = sum(path.stat().st_size for path in folder.rglob("*.parquet")) / 1e6
    return f"{clock:6.0f} s{processor:10.0f} s{worst:14.1%}{megabytes:8.0f} MB"


def main() -> None:
    relic = nucascade.load_config(EXAMPLE)
    cases = {"halo": relic, "no-halo": relic.replace(source={"halo": False})}
    print(f"{'':10}{'clock':>8}{'processor':>12}{'worst error':>14}{'runs':>11}")
    with tempfile.TemporaryDirectory() as folder:
        nucascade.simulate(relic, Path(folder) / "warming the tables", primaries=100)
        for name in sys.argv[1:] or cases:
            print(f"{name:10}{measure(cases[name], Path(folder) / name)}", flush=True)


if __name__ == "__main__":
    main()
