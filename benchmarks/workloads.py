"""Timed work, each piece run by speed.py in a process of its own. Prints its figures as JSON."""

import json
import shutil
import statistics
import sys
import time
from pathlib import Path

import numpy as np
import polars as pl
import pythia8mc

import nucascade
from nucascade import analysis
from nucascade.physics.final_states.pythia import LONG_LIVED
from nucascade.physics.neutrinos.scattering.electroweak import Z_MASS_EV
from nucascade.storage.tables.depths import load_depth

ROUNDS = 3
POWER_LAW = Path(__file__).parents[1] / "examples" / "power_law.toml"
Z_TO_UU = nucascade.load_config(Path(__file__).with_name("z_to_uu.toml"))
DEEP = nucascade.Config(source={"redshift": 100, "energy": 1e25})


class Baseline:
    """Bare PYTHIA making νν̄ → Z → uū, with nothing read out."""

    def __init__(self):
        self._pythia = pythia8mc.Pythia("", False)
        for setting in (
            "Print:quiet = on",
            "Beams:idA = 12",
            "Beams:idB = -12",
            f"Beams:eCM = {Z_MASS_EV / 1e9}",
            "PDF:lepton = off",
            "WeakSingleBoson:ffbar2gmZ = on",
            "23:onMode = off",
            "23:onIfAny = 2",
            *(f"{pdg}:mayDecay = on" for pdg in LONG_LIVED),
        ):
            assert self._pythia.readString(setting)
        assert self._pythia.init()

    def seconds_an_event(self, events=4000):
        return seconds_for(lambda: [self._pythia.next() for _ in range(events)]) / events


def seconds_for(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def simulate(config, primaries):
    shutil.rmtree("run", ignore_errors=True)
    started = time.perf_counter()
    run = nucascade.simulate(config, "run", primaries=primaries)
    return run, time.perf_counter() - started


def rows_of(run):
    return sum(file.rows for part in run.manifest.parts for file in part.files.values())


def in_turn(seconds_a_unit):
    """The median time of a unit of work, and of its rate over the baseline's next to it."""
    baseline = Baseline()
    seconds_a_unit()  # fills the caches
    pairs = [(baseline.seconds_an_event(), seconds_a_unit()) for _ in range(ROUNDS)]
    return {
        "baseline_s": statistics.median(theirs for theirs, _ in pairs),
        "unit_s": statistics.median(ours for _, ours in pairs),
        "ratio": statistics.median(theirs / ours for theirs, ours in pairs),
    }


def recording(config, primaries, *, count_interactions=True):
    def seconds_a_unit():
        run, seconds = simulate(config, primaries)
        interactions = run.events.filter(kind="interaction").select(pl.len()).collect().item()
        return seconds / (interactions if count_interactions else primaries)

    figures, run = in_turn(seconds_a_unit), nucascade.open_run("run")
    size = sum(file.bytes for part in run.manifest.parts for file in part.files.values())
    return figures | {
        "bytes_a_row": size / rows_of(run),
        "rows_a_primary": rows_of(run) / primaries,
    }


def query(name):
    run, _ = simulate(pooled(nucascade.load_config(POWER_LAW)), 500_000)
    ask = nucascade.verify if name == "verify" else getattr(analysis, name)
    return in_turn(
        lambda: seconds_for(lambda: ask(run.path if name == "verify" else run)) / rows_of(run)
    )


def pooled(config):
    return config.replace(sampling={"final_states": "pool"})


def cold_tables(z):
    medium = nucascade.load_config(POWER_LAW).universe.medium
    seconds = seconds_for(lambda: load_depth(medium, z))
    return {"unit_s": seconds, "baseline_s": Baseline().seconds_an_event()}


def thinning_gain():
    """1/(error² · time) of the neutrino energy above each edge, over that with no thinning."""
    edges_eV, merit = (1e17, 1e19, 1e20), {}
    for thinning in (0, 1e-3, 1e-2, 1e-1):
        config = pooled(DEEP).replace(sampling={"thinning": thinning})
        simulate(config, 4000)
        run, seconds = simulate(config, 4000)
        neutrinos = run.particles.filter(pl.col("arrival_pdg").abs().is_in([12, 14, 16])).collect()
        cascade, energy_eV = neutrinos["cascade_id"], neutrinos["arrival_energy_eV"].to_numpy()
        weighted_eV = neutrinos["weight"].to_numpy() * energy_eV
        sums = [np.bincount(cascade, weighted_eV * (energy_eV > edge), 4000) for edge in edges_eV]
        merit[thinning] = [1 / (each.var() * seconds) for each in sums] + [
            1 / seconds,
            rows_of(run),
        ]
    return {
        str(thinning): (np.array(figures) / merit[0]).tolist()
        for thinning, figures in merit.items()
    }


WORKLOADS = {
    "cascade near 5000": lambda: (
        nucascade.open_run("run")
        .particles.group_by(id="cascade_id")
        .len("particles")
        .filter(pl.col("particles") >= 5000)
        .sort("particles", "id")
        .collect()
        .row(0, named=True)
    ),
    "baseline": lambda: {"unit_s": Baseline().seconds_an_event(100_000)},
    "fresh": lambda: recording(Z_TO_UU, 16_384),
    "pool": lambda: recording(pooled(Z_TO_UU), 131_072),
    "deep fresh": lambda: recording(DEEP, 1024),
    "deep pool": lambda: recording(pooled(DEEP), 4096),
    "untouched": lambda: recording(
        nucascade.load_config(POWER_LAW).replace(source={"energy_min": 1e12, "energy_max": 1e16}),
        4_000_000,
        count_interactions=False,
    ),
    "budget": lambda: query("budget"),
    "spectrum": lambda: query("spectrum"),
    "verify": lambda: query("verify"),
    "tables 10": lambda: cold_tables(10),
    "tables 1000": lambda: cold_tables(1000),
    "thinning": thinning_gain,
}

if __name__ == "__main__":
    print(json.dumps(WORKLOADS[sys.argv[1]]()))
