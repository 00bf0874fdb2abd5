"""A halo through the Galaxy and in a region: runs, solutions and the adjoint."""

import json
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import nucascade
from nucascade import InputError, analysis
from nucascade.analysis import compare_with_limit
from nucascade.analysis.limits.observations import observed
from nucascade.physics.constants import GEV, SPEED_OF_LIGHT_CM_S
from nucascade.physics.galaxy.medium import KPC_CM
from nucascade.physics.observations import OBSERVATIONS
from nucascade.physics.regions import Region
from nucascade.physics.sources.halo import cosmic_density_eV_cm3
from support.limits import limit
from support.records import assert_sound, chunks_of, configure, simulated

BARE = {"model": "decaying-relic", "mass": 1e18, "lifetime": 1e28, "halo": True, "redshift_max": 1}
PAIRS = BARE | {"mass": "1e14 GeV", "channel": "ee", "lifetime": 1e30}
QUIET = {"physics": {"channels": []}, "run": {"primaries": 2000}}
AT_THE_LINE = limit([4e17, 6e17], [10, 10])


@pytest.fixture(scope="module")
def bare():
    with simulated(
        configure(QUIET, source=BARE, run={"primaries": 20_000}), chunk_size=2**15
    ) as run:
        yield run


@pytest.fixture(scope="module")
def pairs():
    with simulated(configure(QUIET, source=PAIRS), chunk_size=2048) as run:
        yield run


@pytest.mark.parametrize("estimator", ["expected", "counted"])
def test_a_comparison_in_a_region_is_that_of_a_source_seen_there(bare, estimator):
    there = compare_with_limit(bare, AT_THE_LINE, estimator=estimator, region="cone=10")
    reweighted = nucascade.reweight(bare, region={"cone": 10})
    direct = compare_with_limit(
        nucascade.solve(configure(QUIET, source=BARE | {"region": "cone=10"})), AT_THE_LINE
    )
    assert there.ratio == pytest.approx(
        compare_with_limit(reweighted, AT_THE_LINE, estimator=estimator).ratio, rel=1e-3
    )
    assert there.ratio == pytest.approx(
        direct.ratio, abs=4 * there.ratio_error + 1e-3 * there.ratio
    )
    assert there.ratio > 4 * compare_with_limit(bare, AT_THE_LINE).ratio
    assert "over 10° about the Galactic centre" in there.verdict


def test_which_region_wins(bare):
    def region(source, own, chosen=None):
        run = nucascade.reweight(bare, **source)
        return compare_with_limit(run, replace(AT_THE_LINE, region=own), region=chosen).region

    cone, band, box = {"region": "cone=10"}, {"declination": [0, 90]}, Region(b=(20, 90))
    assert region(band, box, "sky") == "the whole sky"
    assert region(band, box) == "0° < δ < 90°"
    assert region(cone, box) == "20° < |b| < 90°"
    assert region(cone, None) == "10° about the Galactic centre"
    assert region({}, None) == "the whole sky"
    assert region({"halo": False}, box) is None
    assert compare_with_limit(nucascade.reweight(bare, **cone), "km3net").region == "the whole sky"


def test_a_region_without_a_halo_and_a_measurement_of_the_plane_get_warnings(bare):
    lone = compare_with_limit(nucascade.reweight(bare, halo=False), AT_THE_LINE, region="cone=10")
    assert any("10° about the Galactic centre, changes nothing" in each for each in lone.warnings)
    measured = replace(AT_THE_LINE, form="measurement")
    assert any("plane" in x for x in compare_with_limit(bare, measured, region="b=[0,5]").warnings)


@pytest.mark.slow
def test_synchrotron_photons_decide_the_bound_on_electron_pairs(pairs):
    """The lifetimes are those of another program."""
    assert_sound(pairs)
    verdict = compare_with_limit(pairs, "auger-photons")
    assert verdict.lifetime_bound_s == pytest.approx(8.5e30, rel=0.25)
    assert any("Galactic field" in each for each in verdict.warnings)
    solution = nucascade.solve(configure(QUIET, source=PAIRS))
    assert compare_with_limit(solution, "auger-photons").ratio == pytest.approx(
        verdict.ratio, rel=0.01
    )
    scanned = (
        nucascade.scan(each, "lifetime", [1e30], limits=["auger-photons"])
        for each in (pairs, solution)
    )
    assert [each["ratio"][0] for each in scanned] == pytest.approx([verdict.ratio] * 2, rel=0.02)
    empty = nucascade.solve(configure(QUIET, source=PAIRS, physics={"galaxy": False}))
    weak = compare_with_limit(empty, "auger-photons", region="sky")
    assert verdict.ratio / weak.ratio == pytest.approx(25, rel=0.25)
    assert any("galaxy = true" in each for each in weak.warnings)


@pytest.mark.slow
def test_one_record_serves_every_field(pairs):
    chosen = {
        "species": "photon",
        "energy_range": (1e19, 1e20),
        "bins_per_decade": 1,
        "estimator": "expected",
    }
    physics = {"galactic_field": "12 uG", "halo_field": "1 uG"}
    with simulated(configure(QUIET, source=PAIRS, physics=physics), chunk_size=2048) as direct:
        assert direct.particles.collect().equals(pairs.particles.collect())
        wanted = analysis.flux(direct, **chosen)["flux"][0]
    assert analysis.flux(nucascade.reweight(pairs, **physics), **chosen)["flux"][
        0
    ] == pytest.approx(wanted, rel=1e-3, abs=0)
    assert abs(wanted / analysis.flux(pairs, **chosen)["flux"][0] - 1) > 0.01


@pytest.mark.slow
def test_a_scan_over_the_halos_shape_folds_each_with_its_own_table(pairs):
    scanned = nucascade.scan(pairs, "halo_radius", ["2 kpc"], limits=["auger-photons"])
    solution = nucascade.solve(configure(QUIET, source=PAIRS | {"halo_radius": "2 kpc"}))
    wanted = compare_with_limit(solution, "auger-photons").ratio
    assert scanned["ratio"][0] == pytest.approx(wanted, rel=0.01)


@pytest.mark.slow
def test_a_run_without_the_galaxy_is_resumed_without_it(tmp_path):
    config = configure(QUIET, source=PAIRS, run={"primaries": 64})
    with chunks_of(64):
        nucascade.simulate(config.replace(physics={"galaxy": False}), tmp_path)
        grown = nucascade.simulate(config, tmp_path, primaries=128, resume=True)
    assert not grown.description.meets_the_galaxy
    with pytest.raises(InputError, match=r"physics\.galaxy was False"):
        nucascade.simulate(config.replace(physics={"galaxy": True}), tmp_path, resume=True)


def test_without_a_halo_the_galaxy_is_no_difference_between_runs(tmp_path):
    config = configure(QUIET, source=BARE | {"halo": False}, run={"primaries": 10})
    with chunks_of(64):
        runs = [
            nucascade.simulate(
                config.replace(physics={"galaxy": on}), tmp_path / str(on), seed=on + 1
            )
            for on in (False, True)
        ]
    assert nucascade.open_run(runs).primaries == 20


@pytest.mark.slow
def test_soft_electrons_of_black_holes_get_a_note():
    holes = {"model": "primordial-black-holes", "mass": "1e14 g", "showers": True, "halo": True}
    solution = nucascade.solve({"source": holes | {"energy_max": 1e12, "redshift_max": 1}})
    assert any("below 1 TeV" in note for note in analysis.run_notes(solution, "photon", (1e6, 1e7)))
    assert not any("below 1 TeV" in note for note in analysis.run_notes(solution, "nu"))


def test_annihilation_gives_the_flux_of_its_formula():
    keys = {"model": "annihilating-relic", "mass": 1e15, "cross_section": 1e-24, "halo": True}
    keys |= {"region": "b=[20,90]", "dark_matter_fraction": 0.5, "clumping": 1e4, "redshift_max": 2}
    solution = nucascade.solve(configure(QUIET, source=keys))
    found = dict(
        analysis.budget(solution, "component").rows.select("name", "energy_flux_eV").rows()
    )
    per_density = 1e-24 / 2 * (0.5 / 1e15) ** 2 * 2e15 / (4 * np.pi)
    cosmology, z = solution.description.universe.cosmology, np.linspace(0, 2, 2001)
    path_cm = SPEED_OF_LIGHT_CM_S / cosmology.hubble_rate_per_s(z) / (1 + z) ** 2
    far = cosmic_density_eV_cm3(cosmology) ** 2 * np.trapezoid(((1 + z) ** 3 + 1e4) * path_cm, z)
    wanted = {
        "halo": per_density * (0.4 * GEV) ** 2 * 12.40 * KPC_CM,
        "extragalactic": per_density * far,
    }
    assert found == pytest.approx(wanted, rel=0.01)
    table = nucascade.bounds(
        solution.config, masses=(1e15, 1e15), points=1, limits="icecube-tracks"
    )
    ratio = compare_with_limit(solution, "icecube-tracks").ratio
    assert table.select("key", "bound").row(0) == (
        "cross_section",
        pytest.approx(1e-24 / ratio, rel=0.01),
    )


def test_the_limits_command_lists_each_and_writes_it_to_be_read_back(cli, tmp_path, bare):
    rows = pl.DataFrame(json.loads(cli("limits", "--format", "json").out)["rows"])
    assert rows["name"].to_list() == list(OBSERVATIONS)
    assert all(each in cli("limits").out for each in ("arXiv:1710.02889", "unconfirmed", "at 95%"))
    for name in OBSERVATIONS:
        path = tmp_path / f"{name}.ecsv"
        assert cli("limits", name, "--out", path).status == 0
        written, own = analysis.read_limit(path), observed(name)
        np.testing.assert_allclose(written.e2_flux_eV, own.e2_flux_eV, rtol=1e-9)
        facts = "region level form messenger sensitivity per_flavour observed_events"
        assert [getattr(written, x) for x in facts.split()] == [
            getattr(own, x) for x in facts.split()
        ]
    words = "flux", bare.path, "--limit", "km3net", "--limit", path, "--limit-region", "cone=10"
    assert cli(*words).out.count("over 10° about the Galactic centre") == 2
