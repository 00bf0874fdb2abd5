import math

import numpy as np
import polars as pl
import pytest

from nucascade import Config
from nucascade.analysis.pictures.curves.flux import plot_flux
from nucascade.analysis.queries.fluxes import cascade_energy_density, flux
from nucascade.storage.inputs.limits import Limit
from support.figures import layout_faults, words_in
from support.genealogies import random_parts, write_run
from support.records import simulated

RELIC = {"model": "decaying-relic", "mass": 2e20, "lifetime": 1e28, "dark_matter_fraction": 0.5}


def limit(energies, values, *, name="mine", per_flavour=False, width=1.0, diffuse=True):
    return Limit(name, np.array(energies), np.array(values), diffuse, per_flavour, False, width)


@pytest.fixture(scope="module")
def relic():
    source = RELIC | {"redshift_max": 99, "halo": True}
    with simulated(Config(run={"primaries": 5000}, source=source, physics={"channels": []})) as run:
        yield run


@pytest.fixture
def showers(tmp_path):
    source = {"diffuse": True, "flux_per_primary": 2e-20}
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


def test_the_plot_is_in_gev_and_a_limits_name_stays_text(relic):
    named = limit([1e17, 1e19], [10, 10], name=r"_$\bad{$ <b>", per_flavour=True)
    figure = plot_flux(relic, "component", limits=[named])
    lines = {line.get_label(): line for line in figure.axes[0].lines}
    np.testing.assert_allclose(figure.axes[0].lines[-1].get_xydata(), [[1e8, 3e-8], [1e10, 3e-8]])
    top = flux(relic, sums=["nu"]).filter(species="nu").row(-1, named=True)
    e2_flux = top["flux"] * top["energy_low_eV"] * top["energy_high_eV"] / 1e9
    np.testing.assert_allclose(lines["total"].get_xydata()[-1], [1e11, e2_flux])
    assert {"halo", "extragalactic", "no interactions"} <= set(lines)
    assert layout_faults(figure) == []


def test_the_plot_says_what_it_leaves_out(showers):
    assert "only redshift" in " ".join(words_in(plot_flux(showers, "origin")))
    assert "Nothing" in " ".join(words_in(plot_flux(showers, energy_range=(1e-20, 1e-19))))
