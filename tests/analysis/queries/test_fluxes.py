import math

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from nucascade import Config, InputError
from nucascade.analysis.limits.comparisons import compare_with_limit
from nucascade.analysis.pictures.curves.flux import plot_flux
from nucascade.analysis.queries.fluxes import cascade_energy_density, flux
from nucascade.storage.inputs.limits import Limit
from nucascade.studies.reweighting import reweight, scan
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


@pytest.mark.parametrize(("width", "per_flavour"), [(1, False), (0.5, True)])
def test_a_limit_faces_the_model_averaged_over_its_width(relic, width, per_flavour):
    # E²Φ rises faster than this limit, so the last energy decides.
    result = compare_with_limit(
        relic, limit([1e18, 2e19], [1, 2], per_flavour=per_flavour, width=width)
    )
    arrivals = relic.particles.collect()
    energy = arrivals["arrival_energy_eV"].to_numpy()
    terms = arrivals["weight"].to_numpy() * energy * (abs(np.log10(energy / 2e19)) < width / 2)
    terms *= relic.manifest.source["flux_per_primary"] / (width * math.log(10)) / 2
    terms /= 3 if per_flavour else 1
    assert result.energy_eV == 2e19
    assert result.ratio == pytest.approx(terms.mean())
    assert result.ratio_error == pytest.approx(terms.std(ddof=1) / math.sqrt(5000))


def test_at_the_bound_on_the_lifetime_the_model_touches_the_limit(relic):
    flat = limit([1e18, 1e21], [10, 10])
    bound = compare_with_limit(relic, flat).lifetime_bound_s
    touching = reweight(relic, lifetime=bound, dark_matter_fraction=1)
    assert compare_with_limit(touching, flat).ratio == pytest.approx(1)
    assert compare_with_limit(reweight(relic, lifetime=1e18), flat).lifetime_bound_s is None


def test_a_scan_equals_one_reweighting_after_another(relic):
    limits = [limit([1e18, 1e21], [10, 10]), limit([1e24, 1e25], [1, 1], name="beyond")]
    values = [3e16, "1e21 yr"]
    fluxes, ratios = (scan(relic, "Lifetime", values, limits=given) for given in ([], limits))
    summed = scan(relic, "lifetime", values, sum_flavours=True)
    for value, lifetime in zip(values, [3e16, 3.15576e28], strict=True):
        run = reweight(relic, lifetime=value)
        alone = flux(run, sums=["nu"])
        both = pl.concat([fluxes, summed]).filter(lifetime=lifetime)
        assert_frame_equal(both.select(alone.columns), alone, rel_tol=1e-9, abs_tol=0)
        near, beyond = ratios.filter(lifetime=lifetime).drop("lifetime", "limit").rows()
        one = compare_with_limit(run, limits[0])
        np.testing.assert_allclose(
            near, [run.effective_sample_size, one.ratio, one.ratio_error, one.energy_eV]
        )
        assert beyond[1:] == (0, 0, None)


def test_a_limit_elsewhere_or_of_another_kind_says_so(relic):
    assert "no neutrino arrives" in str(compare_with_limit(relic, limit([1e24, 1e25], [1, 1])))
    with pytest.raises(InputError, match="is not per steradian, but the source is diffuse"):
        compare_with_limit(relic, limit([1e18, 1e19], [1, 1], diffuse=False))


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
