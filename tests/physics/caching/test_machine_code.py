import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest

import nucascade
from nucascade.physics.caching.machine_code import compiled


def double(x):
    return 2 * x


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUCASCADE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def came_from_the_cache():
    function = compiled(double)
    assert function(21) == 42
    return bool(function.stats.cache_hits)


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:40], lambda b: b[:1024] + bytes(2048) + b[3072:]]
)
def test_damaged_machine_code_is_compiled_again(folder, damage):
    assert [came_from_the_cache(), came_from_the_cache()] == [False, True]
    (path,) = folder.glob("machine-code/[0-9a-f]*")
    path.write_bytes(damage(path.read_bytes()))
    assert [came_from_the_cache(), came_from_the_cache()] == [False, True]


def test_a_full_disk_only_costs_time():
    with mock.patch("os.replace", side_effect=OSError(errno.ENOSPC, "full")):
        assert [came_from_the_cache(), came_from_the_cache()] == [False, False]


def test_a_constant_two_imports_away_cannot_go_stale(tmp_path):
    package = tmp_path / "nucascade"
    shutil.copytree(Path(nucascade.__file__).parent, package)
    (package / "near.py").write_text("from nucascade import (\n    far,\n)\nCODE = far.CODE\n")
    (package / "loop.py").write_text(
        "from nucascade.near import CODE\n"
        "from nucascade.physics.caching.machine_code import compiled\n"
        "@compiled\n"
        "def code():\n"
        "    return CODE\n"
    )

    def result(code):
        (package / "far.py").write_text(f"CODE = {code}\n")
        script = "from nucascade.loop import code; print(code(), len(code.stats.cache_hits))"
        return subprocess.check_output(
            [sys.executable, "-Bc", script], env=os.environ | {"PYTHONPATH": str(tmp_path)}
        ).split()

    assert [result(1), result(2), result(1)] == [[b"1", b"0"], [b"2", b"0"], [b"1", b"1"]]


INTERRUPTED = """
import collections, ctypes, signal, sys
from nucascade.physics.caching.machine_code import compiled

Pair = collections.namedtuple("Pair", "first second")
send = ctypes.CDLL(None)["raise"]
send.argtypes = [ctypes.c_int]

@compiled
def interrupted(number):
    return Pair(send(number), 2)

for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
    signal.signal(number, signal.default_int_handler)
    try:
        interrupted(int(number))
    except KeyboardInterrupt:
        print(number.name, signal.getsignal(number) is signal.default_int_handler)
"""


def test_a_signal_inside_compiled_code_interrupts_and_does_not_crash():
    said = subprocess.check_output([sys.executable, "-c", INTERRUPTED], text=True)
    assert said.splitlines() == ["SIGINT True", "SIGTERM True", "SIGHUP True"]
