"""The expected estimator against the counted one, and against fluxes worked out here."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy.integrate import quad

import nucascade
from nucascade import analysis
from nucascade.analysis.core.estimates import each_part
from nucascade.analysis.core.expected.neutrinos import interference
from nucascade.analysis.queries.observables import (
    Observable,
    Summation,
    weighted_sums,
)
from nucascade.physics.neutrinos.mixing import NUFIT
from support.records import Z_PEAK, configure, simulated

# Only elastic scattering, so that no final state needs PYTHIA; dense enough to matter.
ELASTIC = {"channels": ["nunu_elastic"], "overdensity": 1e4, "photon_fields": []}
POWER_LAW = {"energy_min": 1e19, "energy_max": 1e23, "flavours": [1, 2, 0]}
EMISSIVITY = {"emissivity": "1e44 erg/Mpc^3/yr", "redshift_max": 1}
SOURCES = {
    "point": POWER_LAW | {"redshift": 1},
    "population": POWER_LAW | EMISSIVITY | {"model": "population"},
    "halo": {"model": "decaying-relic", "mass": 2e21, "lifetime": 1e28, "halo": True}
    | {"flavours": [0, 1, 0], "antineutrino_fraction": 0.1, "redshift_max": 1},
    "strings": {"model": "cosmic-strings", "mass": 1e23} | EMISSIVITY,
    "holes": {"model": "primordial-black-holes", "mass": "5e14 g", "energy_max": 1e12}
    | {"redshift_max": 1},
    "function": {"model": "function", "energy_min": 1e19, "energy_max": 1e23, "redshift_max": 1}
    | {"function": lambda energy_eV, z, pdg: 1e-40 * (1 + z * (pdg == 14)) / energy_eV**2},
    "photons": {"model": "population", "particle": "photon", "energy_min": 1e10, "energy_max": 1e22}
    | EMISSIVITY,
}


def simulate(source, primaries=8000, seed=1, *, forced=False, **physics):
    run = {"primaries": primaries, "seed": seed}
    config = nucascade.Config(
        run=run, source=source, physics=ELASTIC | physics, sampling={"force_interaction": forced}
    )
    return simulated(config, chunk_size=primaries // 2)


def undescribed(run):
    """As in format 1, whose manifest does not hold the emission."""
    source = {key: value for key, value in run.manifest.source.items() if key != "emission"}
    return replace(run, manifest=run.manifest.model_copy(update={"source": source}))


def pulls_between(run, by=(), **options):
    """Of the counted spectrum about the expected one, in bins that many cascades reach."""
    counted, expected = (
        analysis.spectrum(run, by, estimator=each, bins_per_decade=3, **options)
        for each in ("counted", "expected")
    )
    keys = [name for name in counted.columns if not name.startswith("dN_dE")]
    both = counted.join(expected, on=keys).filter(pl.col("dN_dE_error") < 0.15 * pl.col("dN_dE"))
    return ((both["dN_dE"] - both["dN_dE_right"]) / both["dN_dE_error"]).to_numpy()


def assert_agree(pulls):
    assert len(pulls) >= 5
    assert np.abs(pulls).max() < 4
    assert np.sqrt(np.mean(pulls**2)) < 1 + 2.5 / np.sqrt(len(pulls))


@pytest.mark.parametrize("name", SOURCES)
def test_the_estimators_agree_for_every_model(name):
    with simulate(SOURCES[name]) as run:
        assert (
            run.description.universe.medium
            == nucascade.Config(source=SOURCES[name], physics=ELASTIC).universe.medium
        )
        assert run.manifest.source["emission"]
        for each in (run, undescribed(run)):
            assert_agree(pulls_between(each, "generation", split_antiparticles=True))


@pytest.mark.parametrize("mixing", ["mass-basis", "flavour-averaged"])
def test_the_products_of_nearby_collisions_keep_their_coherence(mixing):
    source = {"distance": "100 pc", "energy": 1e23, "flavours": [0, 1, 0]}
    with simulate(source, overdensity=1e12, mixing=mixing) as run:
        assert_agree(pulls_between(run, "generation"))


@pytest.mark.slow
def test_the_products_of_pythia_arrive_by_the_probabilities_of_their_flavours():
    with simulated(configure(Z_PEAK, run={"primaries": 150}), chunk_size=150) as run:
        assert_agree(pulls_between(run, species="nu", where=pl.col("generation") > 0))


def test_the_untouched_flux_is_the_integral_over_the_sources():
    source = SOURCES["population"] | {"evolution_index": 3}
    with simulate(source, 200, overdensity=0) as run:
        table = analysis.flux(run, energy_range=(1e19, 1e22), estimator="expected", sums=["nu"])
    assert table["flux_error"].max() == 0
    hubble_per_s = 67.77e5 / 3.0856776e24
    spread = quad(lambda z: (1 + z) / np.sqrt(0.307 * (1 + z) ** 3 + 0.693), 0, 1)[0] / hubble_per_s
    emissivity = 1e44 * 6.241509e11 / 3.0856776e24**3 / 3.15576e7 / np.log(1e4)
    e2_flux = table["flux"] * table["energy_low_eV"] * table["energy_high_eV"]
    overlap = NUFIT["normal"].overlap
    shares = [*(overlap @ overlap.T @ [1 / 3, 2 / 3, 0]), 1]
    wanted = 2.99792458e10 / (4 * np.pi) * emissivity * spread * np.repeat(shares, 30)
    assert e2_flux.to_numpy() == pytest.approx(wanted, rel=1e-3)


def test_pulls_over_seeds_have_a_width_near_one():
    options = {"energy_range": (1e20, 1e22), "bins_per_decade": 3, "species": "nu_mu"}
    tables = {"counted": [], "expected": []}
    for seed in range(16):
        with simulate(SOURCES["point"], 1000, seed, forced=True) as run:
            for estimator, rows in tables.items():
                table = analysis.spectrum(run, estimator=estimator, **options)
                rows.append(table.select("dN_dE", "dN_dE_error").to_numpy().T)
    truth = np.mean(tables["expected"], axis=0)[0]
    for rows in map(np.array, tables.values()):
        assert 0.75 < np.sqrt(np.mean(((rows[:, 0] - truth) / rows[:, 1]) ** 2)) < 1.3


def test_a_scan_can_reweight_the_two_halves_of_an_observable():
    observable = Observable("nu_tau", np.array([1e19, 1e21, np.inf]), np.sqrt)
    with simulate(SOURCES["population"], 2000) as stored:
        run = nucascade.reweight(stored, index=2.3)
        ((mean, error),) = weighted_sums(run, [observable], "expected")
        ((counted, counted_error),) = weighted_sums(run, [observable], "counted")
        terms = [Summation(run, observable, "expected").drawn(links) for links in each_part(run)]
        drawn = sum(np.bincount(cell, value, 2) for _, cell, value in terms) / run.primaries
        source = nucascade.Config(source=SOURCES["population"] | {"index": 2.3}).build_source()
        known = Summation(stored, observable, "expected").known(
            replace(stored.description, source=source)
        )
    assert mean == pytest.approx(drawn + known, rel=1e-4)
    assert np.all(np.abs(counted - mean) < 3 * counted_error)
    assert np.all(error < counted_error)


@pytest.mark.parametrize("ordering", NUFIT)
@pytest.mark.parametrize("spread", [0, 0.02])
def test_interference_is_the_mean_of_the_oscillating_probabilities(ordering, spread):
    mixing, rng = NUFIT[ordering], np.random.default_rng(1)
    pdg = rng.choice([12, 14, 16, -12, -14, -16], 60)
    phase, depths = 10 ** rng.uniform(1, 6.8, 60), rng.uniform(0, 2, (60, 3))
    states = mixing.overlap[(np.abs(pdg) - 12) // 2] * np.exp(-depths)
    found = states @ mixing.overlap.T + interference(
        mixing, pdg, phase, depths, np.full(60, spread)
    )
    steps = np.linspace(-5, 5, 1001)[:, None]
    each = mixing.flavour_probabilities(pdg, phase * (1 + spread * steps), depths)
    wanted = np.average(each, 0, np.exp(-(steps[:, 0] ** 2) / 2)) * states.sum(axis=1)[:, None]
    assert found == pytest.approx(wanted, abs=1e-3 if spread else 1e-12)
