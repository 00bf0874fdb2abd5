"""The likelihood, fits and combined bounds, through the public interface."""

import json
import math
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import nucascade
from nucascade import InputError, analysis
from nucascade.analysis.limits.observations import observed
from nucascade.analysis.limits.terms import PowerLaw, Terms
from nucascade.physics.constants import GEV
from support.figures import words_in
from support.limits import HUBBLE, limit, shared_file
from support.records import configure

ROOT = Path(__file__).parents[3]
NEARBY = {"model": "population", "redshift_max": 1e-3, "emissivity": "1e-20 eV/cm^3/s"}
WIDE = "1e-26 eV/cm^3/s", "1e-16 eV/cm^3/s"
LINE = {"model": "decaying-relic", "mass": 4e17, "lifetime": 1e29, "halo": True, "redshift_max": 5}
RANGES = {"mass": (1e17, 1e21), "lifetime": (1e26, 1e32)}


def power_law(low_eV, high_eV, **keys):
    """And one flavour's E²Φ in GeV/cm²/s/sr, for each unit of emissivity."""
    source = NEARBY | {"energy_min": low_eV, "energy_max": high_eV} | keys
    config = configure(source=source, physics={"channels": []})
    whole_eV = analysis.budget(nucascade.solve(config)).rows["energy_flux_eV"].sum()
    return config, whole_eV / math.log(high_eV / low_eV) / 3 / GEV / 1e-20


def test_km3nets_event_gives_its_published_flux():
    config, e2_flux = power_law(72.4e15, 2.57e18)
    result = nucascade.fit(config, limits="km3net", vary={"emissivity": WIDE}, level=0.68)
    found = e2_flux * np.array(result.rows.row(0)[1:])
    assert found == pytest.approx([5.8e-8, 2.13e-8, 15.9e-8], rel=0.02)
    assert result.searches == {"km3net": {"expected": pytest.approx(1, abs=0.01), "seen": 1}}
    assert "68%, by Feldman and Cousins with toys" in result.notes[0]
    assert any("Feldman" in word for word in words_in(result.plot()))


def test_augers_limit_is_its_published_one():
    config, e2_flux = power_law(1e16, 1e21)
    result = nucascade.fit(config, limits="auger-neutrinos", vary={"emissivity": WIDE})
    assert e2_flux * result.rows["high"][0] == pytest.approx(3.5e-9, rel=0.06)
    assert result.rows["low"][0] is None
    assert any("edge of the range of emissivity" in note for note in result.notes)
    stricter = nucascade.fit(
        config, limits="auger-neutrinos", vary={"emissivity": WIDE}, method="cls"
    )
    assert stricter.rows["high"][0] / result.rows["high"][0] == pytest.approx(2.30 / 2.44, rel=0.02)


def test_a_published_cosmogenic_flux_gives_km3nets_published_events():
    path = shared_file("../samples/observations/neutrinos/ehlert.json")
    energy_GeV, logs = (list(each.values()) for each in json.loads(path.read_text()).values())

    def emission(energy_eV, redshift, pdg):
        e2_flux = 10 ** np.interp(np.log(energy_eV / GEV), np.log(energy_GeV), logs)
        # One flavour's flux in two species, from a shell of this depth.
        return e2_flux * GEV / energy_eV**2 / 2 * 4 * math.pi / (1e-3 * 2.99792458e10 / HUBBLE)

    ends = {"energy_min": min(energy_GeV) * GEV, "energy_max": max(energy_GeV) * GEV}
    source = {"function": emission, "redshift_max": 1e-3, **ends}
    solution = nucascade.solve({"source": source, "physics": {"channels": []}})
    events = analysis.compare_with_limit(solution, "km3net").expected_events
    assert events == pytest.approx(0.243, rel=0.015)


def test_the_bins_of_km3net_add_up_and_give_the_published_energies():
    terms, energy_eV = Terms([observed("km3net")]), np.geomspace(10**15.5, 1e20, 2000)
    responses = np.array([each.g(energy_eV) for each in terms.bins])
    exposure = np.interp(
        *np.log([energy_eV]),
        *np.log([observed("km3net").energy_eV, observed("km3net").exposure_cm2_s]),
    )
    np.testing.assert_allclose(responses.sum(axis=0), np.exp(exposure), rtol=1e-6)
    below = np.cumsum(responses[terms.values.argmax()] / energy_eV)  # for E⁻²
    quantiles_PeV = np.interp([0.05, 0.5, 0.95], below / below[-1], energy_eV) / 1e15
    assert quantiles_PeV == pytest.approx([72, 220, 2570], rel=0.08)


def test_the_tracks_alone_give_their_power_law():
    terms = Terms([observed("icecube-tracks")])
    _, flux = terms.profiled(np.zeros(4))
    assert flux == pytest.approx((1.44, 2.51), abs=0.03)
    # E²Φ of one flavour is then 1e-8 GeV in every piece.
    np.testing.assert_allclose(terms.astrophysical(PowerLaw(1, 2)), 10)
    beside = Terms([observed("icecube-tracks"), observed("icecube-ehe")])
    assert beside.is_count.tolist() == [False, False, False, True]


@pytest.fixture(scope="module")
def log_l():
    return nucascade.likelihood({"source": LINE}, limits=["km3net", "icecube-ehe"], vary=RANGES)


def test_the_likelihood_is_poissons_of_the_expected_events():
    both = ["anita", "icecube-ehe"]
    keys = {"mass": 3e19, "lifetime": 2e28}
    solution = nucascade.solve({"source": LINE | keys})
    anita, icecube = (analysis.compare_with_limit(solution, x).expected_events for x in both)
    log_l = nucascade.likelihood({"source": LINE}, limits=both, vary=RANGES)
    assert log_l(**keys) == pytest.approx(
        4 * math.log(anita + 3.42) - anita - 3.42 - icecube, rel=2e-3
    )


def test_it_is_a_plain_function_that_can_be_pickled(log_l):
    value = log_l(mass=4e17, lifetime=1e29)
    assert isinstance(value, float)
    assert pickle.loads(pickle.dumps(log_l))(4e17, 1e29) == value
    assert len(pickle.dumps(log_l)) < 50_000
    assert log_l(mass=1e16, lifetime=1e29) == -math.inf
    with pytest.raises(InputError, match="mass, lifetime"):
        log_l(mass=4e17)


@pytest.mark.slow
def test_the_recipes_for_iminuit_and_emcee_find_the_best_fit(log_l):
    page = (ROOT / "docs" / "fits.md").read_text().partition("## iminuit and emcee")[2]
    names = {"log_l": log_l}
    for block in page.split("```python")[1:3]:
        exec(block.partition("```")[0], names)
    best = nucascade.fit({"source": LINE}, limits=["km3net", "icecube-ehe"], vary=RANGES)
    assert -names["minuit"].fval == pytest.approx(best.log_likelihood, abs=0.01)
    assert names["sampler"].get_log_prob().max() == pytest.approx(best.log_likelihood, abs=0.3)


def test_a_model_that_was_injected_is_found_again():
    config, _ = power_law(1e15, 1e20, index=2.3, emissivity="3e-20 eV/cm^3/s")
    truth, searches = nucascade.solve(config), []
    for low_eV in (1e16, 1e17, 1e18):
        window = limit([low_eV, 10 * low_eV], [1, 1], name=f"{low_eV:g}")
        window = replace(
            window, form="exposure", exposure_cm2_s=np.full(2, 2e20), per_flavour=False
        )
        seen = round(analysis.compare_with_limit(truth, window).expected_events)
        searches.append(replace(window, observed_events=seen))
    assert searches[-1].observed_events > 100
    result = nucascade.fit(config, limits=searches, vary={"index": (1.5, 3), "emissivity": WIDE})
    assert result.best == pytest.approx({"index": 2.3, "emissivity": 3e-20}, rel=0.01, abs=0)
    assert (
        result.rows.select((pl.col("low") < pl.col("best")) & (pl.col("best") < pl.col("high")))
        .to_series()
        .all()
    )
    assert (result.method, "asymptotic" in result.notes[0]) == ("asymptotic", True)


def test_a_profile_interval_of_many_events_is_the_gaussian_one():
    config, _ = power_law(1e15, 1e20)
    window = replace(
        limit([1e16, 1e17], [1, 1]),
        form="exposure",
        exposure_cm2_s=np.full(2, 1e20),
        observed_events=10_000,
    )
    vary = {"emissivity": WIDE, "antineutrino_fraction": (0, 1)}
    result = nucascade.fit(config, limits=window, vary=vary, level=0.6827)
    _, best, low, high = result.rows.row(0)
    assert (high - low) / 2 / best == pytest.approx(0.01, rel=0.15)
    assert result.rows.row(1)[2:] == (None, None)
    assert any("flat in antineutrino_fraction" in note for note in result.notes)


@pytest.mark.parametrize(
    ("limits", "vary", "cause"),
    [
        ([limit([1e17, 1e18], [1, 1])], RANGES, "is a limit curve"),
        (["anita", "anita-2"], RANGES, "anita and anita-2 share data"),
        (["pueo"], RANGES, "is a sensitivity"),
        ([], RANGES, "needs a neutrino search"),
        (["km3net"], {"hubble": (60, 70)}, r"hubble is no key of \[source\]"),
        (["km3net"], {"channel": ("bb", "WW")}, "source.channel: only a key that holds one number"),
        (["km3net"], {"halo": (0, 1)}, "source.halo: only a key"),
        (["km3net"], {"mass": (1e17, 1e40)}, "source.mass: .* above the limit"),
        (["km3net"], {"mass": (1e18, 1e17)}, "source.mass: its range must rise"),
    ],
)
def test_what_cannot_be_fitted_is_refused_by_name(limits, vary, cause):
    for function in (nucascade.fit, nucascade.likelihood):
        with pytest.raises(InputError, match=cause):
            function({"source": LINE}, limits=limits, vary=vary)


@pytest.mark.slow
def test_the_command_prints_each_key_and_draws_what_photons_exclude(cli, tmp_path):
    keys = "\n".join(f"{key} = {json.dumps(x)}" for key, x in (LINE | {"channel": "bb"}).items())
    (path := tmp_path / "model.toml").write_text(f"[source]\n{keys}")
    words = "--limit km3net --limit kascade-grande --vary mass 1e17 1e19 --vary lifetime 1e24 1e30"
    outcome = cli("fit", path, *words.split(), "--format", "json", "--plot", tmp_path / "fit.svg")
    found = json.loads(outcome.out)
    assert [list(row) for row in found["rows"]] == 2 * [["key", "best", "low", "high"]]
    assert found["searches"] == [
        {"name": "km3net", "expected": pytest.approx(1, abs=0.01), "seen": 1}
    ]
    assert any("above kascade-grande" in note for note in found["notes"])
    assert (tmp_path / "fit.svg").stat().st_size > 10_000
    assert "three words" in cli("fit", path, "--vary", "mass", "1e17", "--limit", "km3net").err


@pytest.mark.slow
def test_a_combined_bound_is_smooth_and_the_same_every_time(tmp_path):
    options = {"masses": (1e19, 1e20), "points": 6, "combine": True}
    table, again = (nucascade.bounds({"source": LINE}, **options) for _ in range(2))
    assert table.equals(again)
    bounds = {name: rows["bound"].to_numpy() for (name,), rows in table.group_by("limit")}
    assert np.abs(np.diff(np.log(bounds["combined"]), 2)).max() < 0.05
    # Without ANITA, one event with no background allows 3.89.
    three = options | {"points": 2, "limits": ["icecube-ehe", "auger-neutrinos", "km3net"]}
    joint = nucascade.bounds({"source": LINE}, **three).filter(limit="combined")["bound"][0]
    events = 2.303 * (bounds["icecube-ehe"] + bounds["auger-neutrinos"]) + 3.89 * bounds["km3net"]
    assert joint == pytest.approx(events[0] / 3.89, rel=0.02)
    with pytest.raises(InputError, match="share data"):
        nucascade.bounds({"source": LINE}, limits=["anita", "anita-2"], **options)


@pytest.mark.slow
def test_runs_give_the_same_combined_bound(tmp_path):
    options = {"masses": (1e19, 1e19), "points": 1, "combine": True, "limits": ["km3net", "anita"]}
    config = {"source": LINE, "physics": {"channels": []}}
    solved, drawn = (nucascade.bounds(config, out=out, **options) for out in (None, tmp_path))
    np.testing.assert_allclose(drawn["bound"], solved["bound"], rtol=0.01)
