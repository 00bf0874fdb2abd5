from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

from nucascade.physics.cosmology import Cosmology
from nucascade.physics.neutrinos.medium import Medium
from nucascade.storage import cache
from nucascade.storage.tables.depths import load_depth

ARRAYS = [np.arange(5000.0), np.ones((3, 2), np.int8).T, np.empty((0, 4)), np.array(True)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUCASCADE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def fetch(key="key"):
    """Whether it had to be built."""
    build = mock.Mock(return_value=ARRAYS)
    for found, expected in zip(cache.cached("category", key, build), ARRAYS, strict=True):
        np.testing.assert_array_equal(found, expected, strict=True)
    return build.called


def test_each_key_and_each_version_of_the_code_is_built_once():
    assert [fetch(), fetch(), fetch("other")] == [True, False, True]
    with mock.patch.object(cache, "fingerprint", return_value="other code"):
        assert fetch()


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:900], lambda b: b[:9000] + b"\xff" + b[9001:]]
)
def test_a_damaged_file_is_built_again(folder, damage):
    fetch()
    (path,) = folder.glob("category/[0-9a-f]*")
    path.write_bytes(damage(path.read_bytes()))
    assert [fetch(), fetch()] == [True, False]


def test_an_unwritable_cache_only_costs_time(folder):
    folder.write_text("a file in the way")
    assert [fetch(), fetch()] == [True, True]


def test_runs_that_start_together_leave_one_whole_file(folder):
    with ThreadPoolExecutor(8) as threads:
        list(threads.map(lambda _: fetch(), range(32)))
    assert len(list(folder.glob("category/[0-9a-f]*"))) == 1
    assert not fetch()


def test_a_table_is_keyed_by_all_that_it_depends_on():
    medium = Medium(channels=("nunubar_uu",))
    variants = [
        medium,
        replace(medium, dirac=True),
        replace(medium, overdensity=2),
        replace(medium, flavour_averaged=True),
        replace(medium, channels=("nunubar_dd",)),
        replace(medium, cosmology=Cosmology(hubble=70)),
        replace(medium, mixing=replace(medium.mixing, lightest_mass_eV=1e-3)),
    ]
    assert len({float(load_depth(each, 1e-6)(3, 8e22, 1e-6)) for each in variants}) == 7
