import os
import sys
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def relative_approx(expected, rel=None, abs=None, approx=pytest.approx, **options):
    """pytest allows a difference of 1e-12 besides `rel`, within which any two fluxes are equal."""
    if abs is None:
        rel, abs = 1e-6 if rel is None else rel, 0
    return approx(expected, rel, abs, **options)


pytest.approx = relative_approx


def pytest_addoption(parser):
    parser.addoption(
        "--quick", action="store_true", help="skip what is slow or needs a large table"
    )


def pytest_runtest_setup(item):
    if item.config.getoption("quick") and item.get_closest_marker("slow"):
        pytest.skip("slow")


@pytest.fixture(scope="session", autouse=True)
def no_large_tables(request):
    """With --quick, a test that asks for the showers or the cascades is skipped there."""
    with pytest.MonkeyPatch.context() as patch:
        for module in ("showers", "responses", "galaxy") * request.config.getoption("quick"):
            skip = lambda *_: pytest.skip("needs a large table")  # noqa: E731
            patch.setattr(f"nucascade.storage.tables.{module}.cached", skip)
        yield


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Tests share one cache, across xdist's workers too, and leave the user's alone.

    NUCASCADE_TEST_CACHE names one to keep between calls of pytest.
    """
    folder = tmp_path_factory.getbasetemp()
    shared = folder.parent if folder.name.startswith("popen-") else folder
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NUCASCADE_CACHE", os.environ.get("NUCASCADE_TEST_CACHE", f"{shared}/cache"))
        yield


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run the program in this process."""
    from nucascade.cli.app import main

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["nucascade", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main()
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return call
