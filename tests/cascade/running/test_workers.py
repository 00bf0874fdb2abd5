"""Real processes, some of them killed: the record never depends on who made it."""

import json
import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from unittest import mock

import pytest

from nucascade import InputError, load_config, open_run, simulate, verify
from nucascade.physics.caching.entries import cache_folder
from nucascade.storage.manifest import read_manifest
from support.processes import is_gone, parts_in, started, wait_until
from support.records import assert_same_tables, chunks_of, simulated

pytestmark = pytest.mark.slow

TOML = """
[run]
primaries = 1600
[source]
redshift = 10
energy = 1e24
[sampling]
force_interaction = true
"""
CHUNK_SIZE = 40


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    path = tmp_path_factory.mktemp("config") / "run.toml"
    path.write_text(TOML)
    return path


@pytest.fixture(scope="module")
def uncut(config):
    with simulated(config, chunk_size=CHUNK_SIZE) as run:
        yield run


@pytest.fixture
def folder(config, tmp_path):
    """A run of one primary, which fixes the size of a chunk for those that extend it."""
    with chunks_of(CHUNK_SIZE):
        return simulate(config, tmp_path / "run", primaries=1).path


def resuming(config, folder, *options, **settings):
    return started("nucascade", "run", config, "--out", folder, "--resume", *options, **settings)


def test_one_worker_and_two_give_identical_tables(config, uncut):
    with simulated(config, chunk_size=CHUNK_SIZE, workers=2) as run:
        assert_same_tables(run, uncut)
        assert run.manifest == uncut.manifest
    for table, name in ((uncut.events, "event_id"), (uncut.particles, "particle_id")):
        assert table.collect()[name].is_unique().all()


def test_the_number_of_threads_changes_no_digit(config, uncut, tmp_path):
    def output(threads, *arguments):
        names = "POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"
        # A cache of its own, so that the tables are built with these threads too.
        settings = dict.fromkeys(names, threads) | {"NUCASCADE_CACHE": str(tmp_path / threads)}
        command = [sys.executable, "-m", "nucascade", *map(str, arguments)]
        return subprocess.check_output(command, env=os.environ | settings, cwd=tmp_path)

    for threads in "14":
        # Making `uncut` compiled the kernels, which takes longer than all else here.
        shutil.copytree(cache_folder() / "machine-code", tmp_path / threads / "machine-code")
        output(threads, "run", config, "--out", f"run{threads}", "--primaries", 300)
    assert open_run(tmp_path / "run1").manifest == open_run(tmp_path / "run4").manifest
    for query in ("budget", "spectrum"):
        one, four = (output(n, query, "run1", "--by", "origin", "--format", "csv") for n in "14")
        assert one == four


def test_the_seed_matters_and_chunks_differ(config, uncut):
    with simulated(config, chunk_size=CHUNK_SIZE, primaries=CHUNK_SIZE, seed=2) as other:
        parts = [other.parts[0], *uncut.parts[:2]]
        assert len({part.events.collect()["z"].sum() for part in parts}) == 3


def test_a_run_survives_every_kind_of_death(config, folder, uncut):
    pauses = random.Random(1)
    deaths = [
        (2, lambda run: os.killpg(run.pid, signal.SIGINT), 130, "Stopped by SIGINT"),
        (1, lambda run: run.terminate(), 143, "Stopped by SIGTERM"),
        (2, lambda run: run.kill(), -signal.SIGKILL, ""),
        (2, lambda run: max(run.children(), key=lambda c: c.memory_info().rss).kill(), 2, "died"),
    ]
    for workers, kill, status, message in deaths:
        before = parts_in(folder)
        # With so many primaries it cannot finish first.
        with resuming(config, folder, "--workers", workers, "--primaries", 10**5) as run:
            wait_until(lambda: parts_in(folder) > before)  # noqa: B023
            time.sleep(pauses.uniform(0, 0.05))
            children = run.children(recursive=True)
            kill(run)
            errors = run.communicate()[1]
            wait_until(lambda: all(map(is_gone, children)))  # noqa: B023
        assert run.returncode == status
        assert message in errors
        assert "Traceback" not in errors
        assert not open_run(folder).manifest.complete

    # Keep to the first primaries, which the uncut run holds.
    for part in read_manifest(folder).parts[len(uncut.parts) - 1 :]:
        (folder / "events" / part.name).unlink()
    assert_same_tables(simulate(config, folder, resume=True), uncut)
    assert verify(folder).ok


def limit_files():
    resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))


def test_a_write_that_the_system_refuses_gets_one_message(config, folder):
    with resuming(config, folder, preexec_fn=limit_files) as run:
        errors = run.communicate()[1]
    assert run.returncode == 2
    assert errors.startswith(f"error: cannot write {folder}: File too large. What is stored is")
    assert verify(folder).ok


@pytest.fixture
def cluster(tmp_path):
    """A scheduler on this machine, its address, and a way to start a worker for it."""
    quiet = {"stderr": subprocess.DEVNULL}
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        address_file = tmp_path / "scheduler.json"
        command = ["distributed.cli.dask_scheduler", *local, "--port", 0]
        scheduler = stack.enter_context(
            started(*command, "--scheduler-file", address_file, **quiet)
        )
        wait_until(lambda: address_file.exists() and address_file.read_text().endswith("}"))
        address = json.loads(address_file.read_text())["address"]
        worker = ["distributed.cli.dask_worker", address, *local, "--nthreads", 1, "--no-nanny"]
        worker += ["--local-directory", tmp_path / "scratch"]
        yield (
            scheduler,
            address,
            lambda **more: stack.enter_context(started(*worker, **quiet, **more)),
        )


def test_a_cluster_that_loses_a_worker_and_has_a_bad_one_gives_the_local_record(
    config, folder, uncut, cluster
):
    from distributed import Client

    _, address, start_worker = cluster
    ending = start_worker()
    start_worker(preexec_fn=limit_files)
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2)
        limits = client.run(resource.getrlimit, resource.RLIMIT_FSIZE)
        (bad,) = (name for name, limit in limits.items() if limit[0] > 0)
        with resuming(config, folder, "--scheduler", address) as run:
            wait_until(lambda: parts_in(folder) > 1)
            start_worker()
            client.wait_for_workers(3)
            ending.kill()
            errors = run.communicate(timeout=180)[1]
    assert run.returncode == 0, errors
    assert errors.count(f"the worker {bad} failed") == 1
    assert_same_tables(open_run(folder), uncut)
    assert verify(folder).ok


def test_a_lost_scheduler_gets_one_message(config, folder, cluster):
    scheduler, address, start_worker = cluster
    start_worker()
    quick = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "3s"}
    with resuming(config, folder, "--scheduler", address, "--primaries", 10**5, env=quick) as run:
        wait_until(lambda: parts_in(folder) > 1)
        scheduler.kill()
        errors = run.communicate(timeout=180)[1]
    (message,) = [line for line in errors.splitlines() if " primaries (" not in line]
    assert run.returncode == 2
    assert message.startswith("error: the connection to the scheduler was lost. What is stored")
    assert verify(folder).ok


def test_a_scheduler_needs_dask_and_excludes_workers(config, tmp_path):
    with pytest.raises(InputError, match="either workers or a scheduler"):
        simulate(load_config(config), tmp_path, scheduler="tcp://127.0.0.1:1", workers=2)
    with (
        mock.patch.dict("sys.modules", distributed=None),
        pytest.raises(InputError, match=r"extra \[dask\]"),
    ):
        simulate(config, tmp_path, scheduler="tcp://127.0.0.1:1")
    with (
        mock.patch("distributed.Client", side_effect=OSError("timed out")),
        pytest.raises(InputError, match=r"cannot reach the scheduler at .*timed out"),
    ):
        simulate(config, tmp_path, scheduler="tcp://127.0.0.1:1")
    assert not list(tmp_path.iterdir())
