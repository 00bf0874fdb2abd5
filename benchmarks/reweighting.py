"""Time a scan of 100 lifetimes on a million primaries, against one plain query of the flux."""

import logging
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import nucascade
from nucascade.analysis import Limit, flux
from nucascade.studies.reweighting import reweight, scan

RELIC = {"model": "decaying-relic", "mass": "2e11 GeV", "lifetime": "1e30 s", "halo": True}
PRIMARIES = 1_000_000
LIFETIMES_S = np.geomspace(1e16, 1e31, 100)
FLAT = Limit("flat", np.array([1e16, 1e20]), np.array([10.0, 10.0]), True, True, False, 1.0)


def seconds(work: Callable[[], object]) -> tuple[float, float]:
    """On the clock, and of processor time in all threads."""
    clock, processor = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - clock, time.process_time() - processor


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        config = nucascade.Config(source=RELIC | {"redshift_max": 100})
        run = nucascade.simulate(config, Path(folder) / "run", primaries=PRIMARIES)
        flux(reweight(run))
        timings = {
            "one flux, as stored": seconds(lambda: flux(run)),
            "one flux, reweighted": seconds(lambda: flux(reweight(run, lifetime=1e29))),
            "scan of fluxes": seconds(lambda: scan(run, "lifetime", LIFETIMES_S)),
            "scan against a limit": seconds(
                lambda: scan(run, "lifetime", LIFETIMES_S, limits=[FLAT])
            ),
        }
    print(f"{PRIMARIES:,} primaries, {len(LIFETIMES_S)} lifetimes")
    print(f"{'':22}{'clock':>9}{'processor':>12}{'ratio':>8}")
    baseline = timings["one flux, as stored"][1]
    for name, (clock, processor) in timings.items():
        print(f"{name:22}{clock:7.2f} s{processor:10.2f} s{processor / baseline:8.1f}")


if __name__ == "__main__":
    logging.getLogger("nucascade").setLevel(logging.ERROR)
    main()
