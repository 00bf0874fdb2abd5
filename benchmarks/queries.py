"""Time folded spectra, and the way to errors of 1%. Prints each figure beside its target.

    python benchmarks/queries.py [folded] [line] [groupings] [precision]

Times are of the processor, with one thread and warm caches.
"""

import logging
import math
import os
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

os.environ["POLARS_MAX_THREADS"] = "1"

import polars as pl

import nucascade
from nucascade import analysis

POWER_LAW = Path(__file__).parents[1] / "examples" / "power_law.toml"
BURSTS = {
    "run": {"primaries": 3000},
    "source": {"redshift": 10, "energy": 2e22},
    "physics": {"channels": ["nunubar_uu"], "propagate": ["nucleons", "electromagnetic"]},
    "sampling": {"force_interaction": True},
}
LINE = '[run]\nprimaries = 1\n[source]\nparticle = "photon"\nredshift = 0.1\nenergy = "1 PeV"\n'
AIMED = {"importance": "interactions", "final_states": "pool", "thinning": 0.002}
# Species, energies in eV, and the share of the plain way's time that it may take.
GOALS = (("nu_mu", (1e20, 1e23), 1 / 10), ("photon", (1e18, 1e22), 1 / 3))


def least_seconds(work, rounds=3):
    """The first call only fills the caches."""
    seconds = []
    for _ in range(1 + rounds):
        started = cpu_seconds()
        work()
        seconds.append(cpu_seconds() - started)
    return min(seconds[1:])


def cpu_seconds():
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def folded():
    with tempfile.TemporaryDirectory() as folder:
        run = nucascade.simulate(nucascade.Config(**BURSTS), Path(folder) / "run")
        rows = sum(file.rows for part in run.manifest.parts for file in part.files.values())
        seconds = least_seconds(
            lambda: analysis.spectrum(run, energy_range=(1e6, 1e21), bins_per_decade=3)
        )
    print(f"folded spectrum of 45 bins: {rows / seconds / 1e6:.1f} million rows/s (at least 4)")


def line():
    def command(*arguments):
        subprocess.run(
            [sys.executable, "-m", "nucascade", *arguments], check=True, capture_output=True
        )

    with tempfile.TemporaryDirectory() as folder:
        (config := Path(folder) / "line.toml").write_text(LINE)
        outs = iter(f"{folder}/{number}" for number in range(9))
        running = least_seconds(lambda: command("run", config, "--out", next(outs)), 2)
        asking = least_seconds(lambda: command("spectrum", f"{folder}/0"), 2)
    print(f"photon line: `spectrum` takes {asking:.2f} s (under 2), after {running:.2f} s of `run`")


def groupings():
    relic = POWER_LAW.with_name("decaying_relic.toml")
    with tempfile.TemporaryDirectory() as folder:
        run = nucascade.simulate(relic, Path(folder) / "run", primaries=100_000)
        plain_s = least_seconds(partial(analysis.budget, run))
        for by in ("emission", "through:pi0", ["injected", "emission", "component"]):
            seconds = least_seconds(partial(analysis.budget, run, by))
            print(f"budget by {by}: {seconds / plain_s:.2f} times a plain one (at most 2)")


def trial(config, primaries, species, energies_eV, estimator):
    """The time to simulate and ask, and the relative error of the median bin."""
    with tempfile.TemporaryDirectory() as folder:
        started = cpu_seconds()
        run = nucascade.simulate(config, Path(folder) / "run", primaries=primaries)
        table = analysis.spectrum(
            run, species=species, energy_range=energies_eV, estimator=estimator
        )
        seconds = cpu_seconds() - started
    errors = table.select((pl.col("dN_dE_error") / pl.col("dN_dE")).fill_nan(math.inf))
    return seconds, errors.to_series().median()


def precision():
    """The example as it stands is scaled to 1%. The aimed way is run until it is there."""
    plain = nucascade.load_config(POWER_LAW)
    for species, energies_eV, share in GOALS:
        trial(plain, 100, species, energies_eV, "counted")
        seconds, error = trial(plain, 100_000, species, energies_eV, "counted")
        plain_s = seconds * (error / 0.01) ** 2
        aimed, primaries = plain.replace(sampling=AIMED), 500
        for _ in range(4):
            if (error := trial(aimed, primaries, species, energies_eV, "expected")[1]) <= 0.01:
                break
            primaries = int(primaries * min(1.1 * (error / 0.01) ** 2, 30))
        seconds, error = trial(aimed, primaries, species, energies_eV, "expected")
        print(
            f"{species} to 1%: {seconds:.2f} s for {primaries:,} primaries ({error:.2%}), which is "
            f"{seconds / plain_s:.3f} of the plain way's {plain_s:.0f} s (at most {share:.2f})"
        )


if __name__ == "__main__":
    logging.getLogger("nucascade").setLevel(logging.ERROR)
    pieces = {each.__name__: each for each in (folded, line, groupings, precision)}
    for name in sys.argv[1:] or pieces:
        pieces[name]()
