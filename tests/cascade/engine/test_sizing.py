from unittest import mock

import pytest

from nucascade import InputError, simulate
from nucascade.engine import sizing
from nucascade.running.setups import build_setup
from support.records import Z_PEAK, chunks_of, configure, simulated

pytestmark = pytest.mark.slow


def test_the_estimate_is_near_the_true_size_of_a_deep_cascade():
    config = configure(run={"primaries": 100}, source={"redshift": 60, "energy": 2e24})
    estimate = sizing.estimate_size(build_setup(config, config.build_source()))
    with simulated(config, chunk_size=128) as run:
        rows = run.events.collect().height + run.particles.collect().height
    assert 0.6 < estimate.rows_a_primary / (rows / 100) < 1.6


def test_the_chunk_size_ignores_the_primaries_and_the_seed():
    with (
        simulated(configure(Z_PEAK), primaries=1, seed=1) as one,
        simulated(configure(Z_PEAK), primaries=30, seed=2) as other,
    ):
        assert one.manifest.chunk_size == other.manifest.chunk_size == 2048


def test_a_cascade_too_large_for_memory_is_refused_before_anything_is_written(tmp_path):
    config = configure(Z_PEAK, run={"primaries": 1})
    with (
        mock.patch.object(sizing, "_LARGEST_CASCADE_ROWS", 100),
        pytest.raises(InputError, match=r"fit in memory: raise `threshold`.*`thinning`"),
    ):
        simulate(config, tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_run_too_large_for_the_disk_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"GB are free.*`threshold`.*`thinning`"):
        simulate(configure(Z_PEAK), tmp_path / "run", primaries=10**12)


def test_a_chunk_that_outgrows_the_estimate_stops_with_advice(tmp_path):
    with (
        mock.patch("nucascade.engine.ledger.MOST_ROWS", 2000),
        chunks_of(64),
        pytest.raises(InputError, match=r"grew past 2,000 rows.*`threshold`"),
    ):
        simulate(configure(Z_PEAK), tmp_path / "run", primaries=64)


def test_endless_scattering_is_refused(tmp_path):
    config = configure(
        run={"threshold": 9e27},
        source={"redshift": 0.01, "energy": 1e28},
        physics={"channels": "nunu", "overdensity": 1e12, "lightest_mass": 1},
    )
    with (
        mock.patch.object(sizing, "_PILOT_GENERATIONS", 10),
        pytest.raises(InputError, match="lower `overdensity`"),
    ):
        simulate(config, tmp_path / "run")
