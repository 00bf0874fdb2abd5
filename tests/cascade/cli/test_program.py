import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import nucascade
from nucascade.physics.errors import InputWarning
from nucascade.storage.cache import cached

FORMAT_1 = Path(__file__).parents[2] / "storage" / "format_1"
PROGRAM = [sys.executable, "-m", "nucascade"]


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"], ["verify", FORMAT_1]])
def test_a_closed_pipe_ends_silently_with_status_141(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*PROGRAM, *arguments], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize("arguments", [["--help"], ["xsec", "--help"]])
def test_help_needs_no_greek_letters_of_the_locale(arguments):
    latin = os.environ | {"PYTHONIOENCODING": "latin-1"}
    done = subprocess.run([*PROGRAM, *arguments], env=latin, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"Usage" in done.stdout


def test_sigterm_during_an_export_leaves_no_draft(cli, tmp_path):
    def terminate(*_):
        assert list(tmp_path.iterdir())
        signal.raise_signal(signal.SIGTERM)

    with mock.patch("pyhepmc.GenEvent", terminate):
        outcome = cli("export", FORMAT_1, "--format", "hepmc3", "--out", tmp_path / "a.hepmc")
    assert outcome.status == 143
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "words",
    [
        ["run", "a.toml", "--out", "a", "--out", "b"],
        ["run", "a.toml", "--out", "a", "--seed=1", "--seed", "2"],
        ["spectrum", FORMAT_1, "--range", "1", "2", "--range", "3", "4"],
    ],
)
def test_an_option_that_takes_one_value_refuses_two(cli, words):
    outcome = cli(*words)
    assert outcome.status == 2
    assert "is given 2 times" in outcome.err


def test_compiled_code_cannot_end_an_unfinished_run_with_status_0(tmp_path):
    script = (
        "import ctypes, nucascade, nucascade.running.workers as workers\n"
        "config = {'source': {'redshift': 1, 'energy': 1e18}, 'physics': {'channels': []}}\n"
        "nucascade.simulate(config, 'whole', primaries=2)\n"
        "workers.make_tables = lambda *_: ctypes.CDLL(None).exit(0)\n"
        "nucascade.simulate(config, 'cut', primaries=2)\n"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.returncode == 2
    assert b"before the run was finished" in done.stderr
    assert nucascade.open_run(tmp_path / "whole").manifest.complete


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [("theta12", 0.588, "radians"), ("delta", 3.7, "radians"), ("dm21", 7.5e-4, "10 times")],
)
def test_a_likely_slip_is_warned_of_once_and_stays_with_the_run(cli, tmp_path, key, value, words):
    with pytest.warns(InputWarning, match=words):
        nucascade.Config(source={"redshift": 1, "energy": 1e18}, physics={key: value})
    config = tmp_path / "a.toml"
    config.write_text(
        f"[source]\nredshift = 1\nenergy = 1e18\n[physics]\nchannels = []\n{key} = {value}"
    )
    assert cli("run", config, "--out", tmp_path / "a", "--primaries", 2).err.count(words) == 1
    assert cli("budget", tmp_path / "a").err.count(words) == 1


def test_the_cache_is_shown_bounded_and_cleared_of_its_own_files_alone(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("NUCASCADE_CACHE", str(tmp_path))
    monkeypatch.setenv("NUCASCADE_CACHE_GB", "0.0035")
    theirs = [tmp_path / "mine" / ("a" * 32), tmp_path / "tables" / "notes.txt"]
    for path in theirs:
        path.parent.mkdir()
        path.write_text("the user's")

    def was_built(key):
        build = mock.Mock(return_value=[np.zeros(10**6, np.int8)])
        cached("tables", key, build)
        for path in tmp_path.glob("tables/*"):  # as if time passed
            os.utime(path, (0, path.stat().st_mtime - 10))
        return build.called

    assert [was_built(key) for key in "abcad"] == [True, True, True, False, True]
    assert [was_built(key) for key in "acdb"] == [False, False, False, True]
    (row,) = json.loads(cli("cache", "--format", "json").out)["rows"]
    assert row == {"content": "tables", "entries": 3, "bytes": pytest.approx(3e6, rel=1e-3)}
    assert cli("cache", "--clear").status == 0
    assert nucascade.cache().is_empty()
    assert all(path.exists() for path in theirs)
