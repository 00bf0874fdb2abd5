"""The cost of pooled runs and of propagation, in bare PYTHIA events of the same process.

Usage: python benchmarks/final_states.py [z | deep | proton | propagated ...]

Times are the processor's, so that other work on the machine matters less. `z` is run first with
no pools, in a cache of its own that already holds the tables and the machine code.
"""

import os
import resource
import statistics
import sys
import tempfile
import time

import polars as pl
from workloads import DEEP, ROUNDS, Z_TO_UU, Baseline, pooled

import nucascade
from nucascade.engine.final_states import pool
from nucascade.physics.caching.entries import cache_folder

PROTON = nucascade.Config(
    source={"particle": "proton", "energy": 1e21, "redshift": 1},
    physics={"propagate": ["nucleons"], "cascade_fields": ["cmb"]},
)


def seconds_of(work):
    started = time.process_time()
    result = work()
    return time.process_time() - started, result


def cost(config, primaries, kind, baseline):
    """Of one event of this kind, in baseline events measured before and after."""
    with tempfile.TemporaryDirectory() as folder:
        before, _ = seconds_of(lambda: baseline.seconds_an_event(2000))
        seconds, run = seconds_of(lambda: nucascade.simulate(config, folder, primaries=primaries))
        after, _ = seconds_of(lambda: baseline.seconds_an_event(2000))
        events = run.events.filter(kind=kind).select(pl.len()).collect().item()
    return seconds / events / ((before + after) / 4000)


def warm_cost(*arguments):
    return statistics.median(cost(*arguments) for _ in range(ROUNDS))


def z_burst(baseline):
    cost(pooled(Z_TO_UU), 4096, "interaction", baseline)
    arguments = pooled(Z_TO_UU), 100_000, "interaction", baseline
    shared = cache_folder()
    with tempfile.TemporaryDirectory() as folder:
        # The tables and the machine code stay in this process.
        os.environ["NUCASCADE_CACHE"], pool._block = folder, pool._BlockCache()
        print(f"Z → uū, pool, no pools yet: {1 / cost(*arguments):.2f}× the baseline")
        print(f"Z → uū, pool, warm: {1 / warm_cost(*arguments):.2f}× the baseline")
    os.environ["NUCASCADE_CACHE"] = str(shared)


def deep(baseline):
    arguments = pooled(DEEP), 4096, "interaction", baseline
    cost(*arguments)
    print(f"deep cascade, pool, warm: {1 / warm_cost(*arguments):.2f}× the baseline")


def proton(baseline):
    arguments = PROTON, 8192, "injection", baseline
    cost(*arguments)
    print(f"a proton of 1e21 eV from z = 1: {warm_cost(*arguments):.2f} baseline events")


def propagated(baseline):
    costs = []
    for species in ([], ["nucleons", "electromagnetic"]):
        arguments = Z_TO_UU.replace(physics={"propagate": species}), 8192, "injection", baseline
        cost(*arguments)
        costs.append(warm_cost(*arguments))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"Z → uū, fresh: {costs[0]:.2f} baseline events, and {costs[1]:.2f} with all propagated")
    print(f"the most memory that this process has held: {megabytes:.0f} MB")


if __name__ == "__main__":
    work = {"z": z_burst, "deep": deep, "proton": proton, "propagated": propagated}
    for name in sys.argv[1:] or work:
        work[name](Baseline())
