"""Kill real runs at random times, resume them, and compare their files with an uncut run's.

Each run is the whole program, forked from a process that has its libraries and tables loaded. The
kills then fall while it simulates, writes and commits, and not while Python starts.
"""

import argparse
import json
import multiprocessing
import os
import random
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

import nucascade
from nucascade.cli.app import main as program
from nucascade.engine.chunks import make_tables
from nucascade.engine.setup import Chunk
from nucascade.running import simulation
from nucascade.running.setups import build_setup

CHUNK_SIZE = 16
BURSTS = """
[run]
primaries = 150
[source]
redshift = 1
energy = 2e22
[sampling]
force_interaction = true
final_states = "{}"
[physics]
channels = ["nunubar_uu"]
lightest_mass = 0.3
propagate = {}
"""
BOTH = '["nucleons", "electromagnetic"]'
CONFIGURATIONS = {
    "pooled": BURSTS.format("pool", "[]"),
    "propagated": BURSTS.format("fresh", BOTH),
    "protons": '[run]\nprimaries = 150\n[source]\nparticle = "proton"\nredshift = 1\nenergy = 1e21',
}
DEATHS = {
    "Ctrl-C": lambda run: os.killpg(run.pid, signal.SIGINT),
    "SIGTERM": lambda run: run.terminate(),
    "SIGKILL": lambda run: run.kill(),
    "SIGKILL to all": lambda run: os.killpg(run.pid, signal.SIGKILL),
    "dead worker": lambda run: next(filter(is_worker, run.children()), run).kill(),
}
# Workers take seconds to start, so few runs have them.
SHARE_WITH_WORKERS = 0.03


def is_worker(process):
    return "--process-name" in process.cmdline()


def start(*arguments):
    def child():
        os.setsid()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        log = os.open("log", os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
        os.dup2(log, 1), os.dup2(log, 2)
        sys.argv = ["nucascade", *map(str, arguments)]
        program()

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    return process


def finish(process):
    process.join(600)
    assert process.exitcode is not None, "it hangs"
    return process.exitcode, Path("log").read_text()


def files_of(folder):
    status, log = finish(start("verify", folder))
    assert status == 0, log
    parts = json.loads(Path(folder, "manifest.json").read_text())["parts"]
    return [(part["name"], part["events"], part["particles"]) for part in parts]


def uncut(name):
    """The files of a whole run, and the seconds that it takes."""
    Path(f"{name}.toml").write_text(CONFIGURATIONS[name])
    config = nucascade.load_config(f"{name}.toml")
    make_tables(build_setup(config, config.build_source()), Chunk(0, 0, 150))
    seconds = []
    for _ in range(3):
        shutil.rmtree(name, ignore_errors=True)
        started = time.monotonic()
        status, log = finish(start("run", f"{name}.toml", "--out", name))
        assert status == 0, log
        seconds.append(time.monotonic() - started)
    return files_of(name), min(seconds)


def wait_for_a_worker_to_deliver(process):
    def parts():
        return len(list(Path("cut/events").glob("*")))

    before = parts()
    while process.is_alive() and parts() <= before:
        time.sleep(0.01)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rng, kills, finished = random.Random(options.seed), Counter(), Counter()
    simulation._plan = lambda *_: CHUNK_SIZE
    expected = {name: uncut(name) for name in CONFIGURATIONS}

    while kills.total() < options.kills:
        name = rng.choice(list(CONFIGURATIONS))
        files, whole_s = expected[name]
        status, tries = None, 0
        while status != 0:
            workers = 2 if rng.random() < SHARE_WITH_WORKERS else 1
            death = rng.choice(list(DEATHS)[: None if workers == 2 else -1])
            run = start("run", f"{name}.toml", "--out", "cut", "--resume", "--workers", workers)
            if workers == 2:
                wait_for_a_worker_to_deliver(run)
            # Most runs are cut several times. One that never gets on is given longer.
            latest_s = whole_s * (0.6 + 0.03 * tries)
            time.sleep(rng.uniform(0.03, 0.06 if workers == 2 else latest_s))
            tries += 1
            with suppress(psutil.NoSuchProcess, ProcessLookupError):
                if run.is_alive():
                    DEATHS[death](psutil.Process(run.pid))
            status, log = finish(run)
            if status:
                kills[death] += 1
                # Before the command has its handlers, Python answers Ctrl-C itself.
                early = "KeyboardInterrupt" in log and "simulate" not in log
                assert "Traceback" not in log or status < 0 or early, f"{death}:\n{log}"
                assert status != 2 or "died" in log, log
        assert files_of("cut") == files
        shutil.rmtree("cut")
        finished[name] += 1
    print(f"{kills.total()} kills {dict(kills)} in runs {dict(finished)}, each equal to the uncut.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        main()
