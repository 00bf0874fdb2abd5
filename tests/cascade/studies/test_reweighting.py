from unittest import mock

import numpy as np
import pytest
from scipy.stats import chi2

from nucascade import Config, InputError
from nucascade.analysis import budget
from nucascade.analysis.queries.fluxes import flux
from nucascade.physics.sources.sampling.aiming import Window, aimed
from nucascade.studies.reweighting import reweight, scan
from support.records import simulated

ABSORBING = {"channels": ["nunubar_uu"], "lightest_mass": 0.1, "secondaries": False}
ABSORBING |= {"overdensity": 30}
RELIC = {"model": "decaying-relic", "mass": 2e23, "lifetime": 1e27, "redshift_max": 9}
POPULATION = {"model": "population", "energy_min": 1e21, "energy_max": 1e23, "redshift_max": 9}
POPULATION |= {"emissivity": "1e44 erg/Mpc^3/yr"}
POINT = {"redshift": 9, "energy_min": 1e21, "energy_max": 1e23}


def run_of(source, *, primaries=20_000, seed=1, physics=ABSORBING, **sections):
    run = {"primaries": primaries, "seed": seed}
    return simulated(Config(run=run, source=source, physics=physics, **sections), chunk_size=15_000)


def falling(energy, z, pdg):
    return 1e-70 * (1e21 / energy) ** 2 * (1 + z * (pdg > 0))


FUNCTION = {"function": falling, "energy_min": 1e21, "energy_max": 1e23, "redshift_max": 9}


@pytest.mark.parametrize(
    ("source", "changes", "sampling"),
    [
        (RELIC, {"lifetime": "5e16 s", "flavours": [1, 0, 0]}, {"force_interaction": True}),
        (POPULATION, {"index": 2.5, "energy_max": 5e22, "evolution": "star-formation"}, {}),
        (POINT, {"index": 1.5, "luminosity": "1e45 erg/s", "antineutrino_fraction": 1}, {}),
        (POPULATION, FUNCTION | {"model": "function"}, {}),
        (FUNCTION, POPULATION | {"evolution_index": 2}, {}),
    ],
)
def test_a_reweighted_run_agrees_with_a_direct_one(source, changes, sampling):
    target = Config(source=source).replace(source=changes).source
    with run_of(source, sampling=sampling) as stored, run_of(target, seed=2) as direct:
        run = reweight(stored, **changes)
        one, other = (flux(each, bins_per_decade=3) for each in (run, direct))
        sums = budget(run)
    both = one.join(other, on=["energy_low_eV", "species"])
    both = both.filter(both["flux_error"] < 0.2 * both["flux"])
    pulls = (both["flux"] - both["flux_right"]) / np.hypot(
        both["flux_error"], both["flux_error_right"]
    )
    assert len(pulls) >= 6
    assert chi2.sf((pulls**2).sum(), len(pulls)) > 1e-3
    spent_eV = sums.arrived_eV + sums.redshift_loss_eV + sums.dropped_eV
    assert spent_eV == pytest.approx(sums.injected_eV, rel=1e-9)


def test_a_long_lifetime_scales_the_flux_and_a_second_change_builds_on_the_first():
    with run_of(RELIC, primaries=2000) as stored:
        electrons = reweight(stored, flavours="1:0:0", lifetime=1e29)
        run = reweight(electrons, flavours=[1, 1, 1])
        np.testing.assert_allclose(flux(run)["flux"], flux(stored)["flux"] / 100, rtol=1e-8)
        weights = stored.events.filter(kind="injection").collect()["weight"]
    assert run.effective_sample_size == pytest.approx(weights.sum() ** 2 / (weights**2).sum())
    assert electrons.effective_sample_size == pytest.approx(run.effective_sample_size / 3, rel=0.15)
    assert f"effective sample size of {run.effective_sample_size:,.0f}" in run.caveats[-1]


def test_a_runs_tables_come_from_its_manifest(tmp_path):
    path = tmp_path / "dNdx.txt"
    path.write_text("1e-3 100\n1 0.1\n")
    with run_of(RELIC | {"file": path, "line_coefficient": 1}, primaries=2000) as stored:
        path.unlink()
        halved = flux(reweight(stored, dark_matter_fraction=0.5))["flux"]
        np.testing.assert_allclose(halved, flux(stored)["flux"] / 2, rtol=1e-8)
        with pytest.raises(InputError, match="cannot read"):
            reweight(stored, file=path, line_coefficient=1)


@pytest.mark.parametrize(
    ("source", "changes", "message"),
    [
        (RELIC, {"mass": 1e23}, r"no line at 5e\+22 eV"),
        (RELIC, {"redshift_max": 10}, "reaches redshift 9, not 10"),
        (RELIC, {"halo": True}, "no primaries from the halo"),
        (RELIC, POPULATION, "only a line"),
        (RELIC, {"lifetim": 1}, "nearest is 'lifetime'"),
        (POPULATION, {"energy_max": 2e23}, r"spans 1e\+21 to 1e\+23 eV"),
        (POPULATION, {"energy": 1e22}, "no line"),
        (POPULATION, POINT | {"model": "point"}, "its own source is diffuse"),
        (POINT, {"redshift": 8}, "lies at redshift 9, not 8"),
        (POINT | {"flavours": [1, 2, 0]}, {"flavours": [1, 1, 1]}, "no tau neutrinos"),
        (POINT, {"energy_min": 1e22, "energy_max": 1.00001e22}, "no primary lies where it emits"),
        (POPULATION, {"particle": "proton"}, "no protons, and did not propagate any"),
        (RELIC, {"overdensity": 2}, r"overdensity belongs to \[physics\].*needs a new run"),
        (RELIC, {"physics.channels": "nunu"}, r"channels belongs to \[physics\]"),
        (RELIC, {"Hubble": 70}, r"\[cosmology\], and changing it needs a new run"),
        (RELIC, {"source.lifetime": 1e28, "lifetime": 1e29}, "given twice"),
        (FUNCTION, {"redshift_max": 2}, "must be a Python function"),
    ],
)
def test_a_target_that_the_run_does_not_cover_is_refused(source, changes, message):
    with run_of(source, primaries=10) as run, pytest.raises(InputError, match=message):
        reweight(run, **changes)


def test_a_propagated_run_of_protons_is_reweighted_with_all_that_they_make():
    protons = POPULATION | {"particle": "proton", "energy_min": 1e18, "energy_max": 3e20}
    protons |= {"redshift_max": 1}
    changes, options = {"index": 2.5, "evolution_index": 3}, {"physics": {"channels": []}}
    with (
        run_of(protons, primaries=4000, **options) as stored,
        run_of(protons | changes, primaries=4000, seed=2, **options) as direct,
    ):
        tables = [flux(run, bins_per_decade=1) for run in (reweight(stored, **changes), direct)]
    both = tables[0].join(tables[1], on=["energy_low_eV", "species"])
    for species, low_eV in (("photon", 1e9), ("proton", 1e19), ("nu_mu", 1e18)):
        row = both.filter(species=species, energy_low_eV=low_eV).row(0, named=True)
        error = np.hypot(row["flux_error"], row["flux_error_right"])
        assert abs(row["flux"] - row["flux_right"]) < 3.5 * error < 0.5 * row["flux"]


FREE = {"channels": [], "propagate": []}
JETS = RELIC | {"mass": 2e18, "channel": "bb", "halo": True}


@pytest.fixture(scope="module")
def jets():
    with run_of(JETS, primaries=60_000, physics=FREE) as run:
        yield run


@pytest.mark.parametrize(
    "changes",
    [
        {"channel": "numu"},
        {"channel": "{gammagamma = 0.3, WW = 0.7}", "halo": False},
        {"mass": 3e16, "channel": "gg", "halo_profile": "burkert", "declination": [0, 90]},
    ],
)
def test_a_run_of_one_channel_answers_for_others_and_for_lower_masses(jets, changes):
    target = Config(source=JETS).replace(source=changes).build_source()
    run, edges = reweight(jets.path, **changes), np.geomspace(1e9, 1e19, 11)
    options = {"energy_range": edges[[0, -1]], "bins_per_decade": 1, "sums": ["nu"]}
    table = flux(run, **options)
    for name, codes in (("nu", [12, 14, 16, -12, -14, -16]), ("photon", [22])):
        nodes = target.emission.arriving(edges, codes)
        known = np.bincount(nodes.bin, nodes.number, 10) / np.diff(edges) * target.flux_per_primary
        found, error = table.filter(species=name).select("flux", "flux_error").to_numpy().T
        assert (error <= 0.15 * known).all()
        pulls = (found - known)[known > 0] / error[known > 0]
        assert chi2.sf(pulls @ pulls, len(pulls)) > 1e-3
    assert not any("miss" in caveat for caveat in run.caveats)


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"mass": 3e18}, "spans"), ({"mass": 1e18, "channel": "ee"}, r"no line at 5e\+17 eV")],
)
def test_a_higher_mass_or_another_line_is_refused(jets, changes, message):
    with pytest.raises(InputError, match=message):
        reweight(jets, **changes)


def test_a_reweighted_run_says_what_its_new_source_leaves_out(jets):
    def said(run):
        return any("halo is left out" in caveat for caveat in run.caveats)

    assert (said(jets), said(reweight(jets, halo=False))) == (False, True)


def test_draws_that_were_aimed_elsewhere_are_said_to_miss_the_energy():
    wide = POPULATION | {"energy_min": 1e9}
    narrow = aimed(Config(source=wide).build_source(), windows=[Window("neutrino", 1e9, 1e10)])
    with (
        mock.patch.object(Config, "build_source", return_value=narrow),
        run_of(wide, primaries=100, physics=FREE) as run,
    ):
        assert "of its energy, which the errors do not show" in reweight(run, index=-2).caveats[-1]


def test_a_table_is_read_again_only_if_it_is_to_be_read_otherwise(tmp_path):
    path = tmp_path / "flat.txt"
    path.write_text("1e18 1\n1e20 1\n")
    source = {"redshift": 1, "file": path, "energy_unit": "eV", "quantity": "E dN/dE"}
    with run_of(source, primaries=2000, physics=FREE) as stored:
        steeper = reweight(stored, quantity="E^2 dN/dE")
        path.unlink()
        assert budget(steeper).injected_eV < budget(stored).injected_eV / 4
        same = reweight(steeper, flavours=[1, 1, 1])
        assert budget(same).injected_eV == pytest.approx(budget(steeper).injected_eV)


@pytest.mark.parametrize("arguments", [(3, [1]), ("mass", "1e18"), ("mass", 1e18)])
def test_a_scan_refuses_a_wrong_type(jets, arguments):
    with pytest.raises(InputError, match="expected"):
        scan(jets, *arguments)


@pytest.mark.slow
def test_errors_are_honest_over_fifty_seeds():
    """Elastic scattering gives weighted cascades of several correlated particles."""
    physics = {"channels": ["nunu"], "lightest_mass": 0.1, "overdensity": 300}
    values, errors = [], []
    for seed in range(50):
        with run_of(RELIC, primaries=500, seed=seed, physics=physics) as run:
            rows = flux(run, energy_range=(1e21, 1e22), bins_per_decade=1, sums=["nu"])
            in_bin = rows.filter(species="nu").row(0, named=True)
            share = budget(run).rows.filter(name="nunu").row(0, named=True)
        values.append((in_bin["flux"], share["share"]))
        errors.append((in_bin["flux_error"], share["share_error"]))
    widths = ((values - np.mean(values, axis=0)) / errors).std(axis=0, ddof=1)
    # The width of 50 pulls is itself uncertain by 0.1.
    np.testing.assert_allclose(widths, 1, atol=0.3)
