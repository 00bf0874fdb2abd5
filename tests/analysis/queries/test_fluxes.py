import math

import numpy as np
import polars as pl
import pytest

from nucascade.analysis.queries.fluxes import cascade_energy_density
from support.genealogies import DIFFUSE, random_parts, write_run


@pytest.fixture
def showers(tmp_path):
    source = DIFFUSE | {"flux_per_primary": 2e-20}
    return write_run(
        tmp_path / "run", random_parts(1, sizes=(30, 20), sampling=True), source=source
    )


def test_omega_cas_is_the_energy_density_of_photons_and_electrons(showers):
    arrivals = showers.particles.filter(pl.col("arrival_pdg").is_in([22, 11, -11])).collect()
    energy = np.bincount(
        arrivals["cascade_id"], arrivals["weight"] * arrivals["arrival_energy_eV"], 50
    )
    density = energy * 4 * math.pi * 2e-20 / 2.99792458e10
    assert density.any()
    expected = density.mean(), density.std(ddof=1) / math.sqrt(50)
    np.testing.assert_allclose(cascade_energy_density(showers), expected)
