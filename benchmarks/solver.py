"""Time the solver and its adjoint beside runs. Prints each figure beside its target.

Times are of the processor, with one thread and warm caches.
"""

import io
import logging
import os
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

os.environ |= dict.fromkeys(["POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")

import numpy as np
import polars as pl

import nucascade
from nucascade import analysis
from nucascade.analysis.core.expected.solved import solved_parts
from nucascade.analysis.limits.adjoints import AdjointSums, solved_ratios
from nucascade.analysis.limits.observations import as_limits
from nucascade.physics.regions import Region
from nucascade.storage.tables.galaxy import response_in
from nucascade.studies.solving import with_source

EXAMPLES = Path(__file__).parents[1] / "examples"
RELEASED = ["fermi-igrb", "auger-photons", "ta-photons", "auger-cosmic-rays"]


def cpu_seconds():
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def timed(work):
    started = cpu_seconds()
    result = work()
    return cpu_seconds() - started, result


def warm(work):
    return min(timed(work)[0] for _ in range(2))


def forward():
    path, shown = EXAMPLES / "cosmogenic.toml", {"energy_range": (1e14, 1e20), "sums": ["nu"]}
    solving = warm(lambda: analysis.flux(nucascade.solve(path), species="nu", **shown))
    with tempfile.TemporaryDirectory() as folder:
        nucascade.simulate(path, f"{folder}/warming", primaries=100)
        seconds, run = timed(lambda: nucascade.simulate(path, f"{folder}/run"))
        rows = analysis.flux(run, species="nu", estimator="expected", **shown).filter(species="nu")
    error = rows.select((pl.col("flux_error") / pl.col("flux")).median()).item()
    recording = seconds * (error / 0.01) ** 2
    print(
        f"cosmogenic neutrinos: {solving:.2f} s, {recording / solving:.0f} times as fast as the "
        f"{recording:.0f} s that a run needs for 1% (at least 100)"
    )
    demo = EXAMPLES / "cosmic_strings.toml"
    solving = warm(lambda: solved_parts(nucascade.solve(demo)))
    whole = warm(lambda: analysis.flux(nucascade.solve(demo)))
    print(f"the demo: {solving:.1f} s of solving (at most 3), {whole:.1f} s with every flux")


def adjoint():
    cases = {
        "cosmogenic": ("index", np.linspace(2, 2.7, 8), 50),
        "decaying_relic": ("mass", np.geomspace(1e25, 1e18, 8), 50),
        "black_holes": ("mass", [f"{mass} g" for mass in (1e15, 2e15, 5e15)], 500),
    }
    for name, (key, values, target_ms) in cases.items():
        base, sums = nucascade.solve(EXAMPLES / f"{name}.toml"), AdjointSums()

        def ratios(value, base=base, key=key, sums=sums):
            return solved_ratios(sums, with_source(base, {key: value}), as_limits(RELEASED), 1)

        first, *others = (timed(lambda value=value: ratios(value))[0] for value in values)
        print(
            f"{name}: the adjoint takes {first:.1f} s, and a further source "
            f"{1e3 * np.median(others):.0f} ms (at most {target_ms})"
        )


def bounds():
    def seconds(*more):
        words = [EXAMPLES / "decaying_relic.toml", "--masses", "1e16", "1e25", "--points", "20"]
        command = [sys.executable, "-m", "nucascade", "bounds", *words, *more]
        return warm(lambda: subprocess.run(command, check=True, capture_output=True))

    released = seconds(*(word for name in RELEASED for word in ("--limit", name)))
    print(f"`bounds` for 20 masses and four limits: {released:.1f} s (at most 10)")
    print(f"with every built-in limit: {seconds():.1f} s (at most 20)")
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3
    print(f"at most {peak:.0f} MB (under 1000)")


def galaxy():
    description = nucascade.solve(EXAMPLES / "decaying_relic.toml").description
    response_in(description, Region(cone=5.0))  # the rates, which all regions share
    uncached = Region(cone=np.random.default_rng().uniform(10, 11))
    seconds, _ = timed(lambda: response_in(description, uncached))
    print(f"a region's table: {seconds:.1f} s (at most 3)")


def fits():
    searches = ["km3net", "icecube-ehe", "auger-neutrinos"]
    path, vary = EXAMPLES / "decaying_relic.toml", {"mass": (1e17, 1e21), "lifetime": (1e26, 1e31)}
    log_l = nucascade.likelihood(path, limits=searches, vary=vary)
    log_l(1e21, 1e29)
    masses = [timed(partial(log_l, mass, 1e29))[0] for mass in np.geomspace(2e17, 7e20, 15)]
    scales = [timed(partial(log_l, 7e20, tau))[0] for tau in np.geomspace(1e27, 1e30, 100)]
    print(f"log L with a new mass: {1e3 * np.median(masses):.0f} ms (at most 50)")
    print(f"with a new normalisation: {1e3 * np.median(scales):.2f} ms (at most 1)")
    limits = [*searches, "kascade-grande", "auger-photons-hybrid"]
    seconds, _ = timed(
        lambda: nucascade.fit(path, limits=limits, vary=vary).plot().savefig(io.BytesIO())
    )
    print(f"a fit in two keys, with its plot: {seconds:.1f} s (at most 30)")


if __name__ == "__main__":
    logging.getLogger("nucascade").setLevel(logging.ERROR)
    pieces = {each.__name__: each for each in (bounds, forward, adjoint, galaxy, fits)}
    for name in sys.argv[1:] or pieces:
        pieces[name]()
