"""The groupings that look into the source's own decay."""

import html
import io
from functools import cache

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nucascade
from nucascade import analysis
from nucascade.analysis import pictures, through
from nucascade.analysis.notes.sizes import source_meson_share
from nucascade.physics.description import Description
from nucascade.physics.sources.channels import CHANNELS
from support.figures import words_in
from support.pythia_walks import tabulated_shares, walked_shares
from support.records import configure, simulated

RELIC = {"model": "decaying-relic", "mass": "1e9 GeV", "lifetime": "1e30 s", "halo": True}
BASE = {"run": {"primaries": 1500}, "physics": {"channels": []}, "source": RELIC}
HOLES = {"model": "primordial-black-holes", "mass": "1e14 g", "showers": True, "energy_max": 1e12}
GROUPINGS = [
    "emission",
    "injected",
    "component",
    "origin",
    "through:pi0",
    "through:mu",
    "through:b",
]


@pytest.fixture(scope="module")
def run_of(tmp_path_factory):
    @cache
    def run(channel):
        config = configure(BASE, source={"channel": channel})
        config = config if channel else configure(BASE | {"source": HOLES})
        return nucascade.simulate(config, tmp_path_factory.mktemp("run"))

    return run


def shares(run, by, **selection):
    return dict(analysis.budget(run, by, **selection).rows.select("name", "share").iter_rows())


@pytest.mark.slow
@pytest.mark.parametrize(("channel", "stated"), [("bb", 0.01), ("tautau", 0.04), ("WW", 0.03)])
def test_the_shares_are_those_of_pythias_own_events(channel, stated):
    ours, theirs = tabulated_shares(channel, 1e4), walked_shares(channel, 1e4, 400)
    keys = [key for key in ours.keys() | theirs.keys() if key[0] != "nucleon"]
    assert len(keys) > 15
    # What the manual states, and the further noise of 400 events.
    assert {k: ours.get(k, 0) for k in keys} == pytest.approx(
        {k: theirs.get(k, 0) for k in keys}, abs=stated + 0.02
    )


@settings(max_examples=12)
@given(
    st.sampled_from([*CHANNELS, None]),
    st.floats(5, 9),
    st.lists(st.sampled_from(GROUPINGS), min_size=1, max_size=3, unique=True),
    st.sampled_from(["counted", "expected"]),
)
def test_the_groups_add_up_to_the_whole(run_of, channel, log_mass, by, estimator):
    run = run_of(channel and "bb")
    if channel:
        has_line = channel.startswith("nu") or channel in ("ee", "gammagamma")
        run = nucascade.reweight(
            run, channel=channel, mass=10 ** (18 if has_line else 9 + log_mass)
        )
    options = {"estimator": estimator, "energy_range": (1e9, 1e13), "bins_per_decade": 1}
    whole, parts = (analysis.spectrum(run, each, **options) for each in ((), by))
    summed = parts.group_by("species", "energy_low_eV").agg(pl.col("dN_dE").sum())
    both = whole.join(summed, on=["species", "energy_low_eV"])
    assert len(both) == len(whole) > 0
    np.testing.assert_allclose(both["dN_dE_right"], both["dN_dE"], rtol=1e-6)


def test_quarks_make_their_photons_through_neutral_pions(run_of):
    run = run_of("bb")
    assert shares(run, "emission")["hadronisation"] > 0.9
    assert shares(run, "through:b") == {"through b": 1}
    direct = {"where": pl.col("injected") == "photon"}
    assert shares(run, "through:pi0", **direct)["through pi0"] == pytest.approx(0.88, abs=0.05)
    assert shares(run, "through:pi0", where=pl.col("injected") == "nu_mu") == {"not through pi0": 1}


def test_a_condition_splits_as_the_grouping_does(run_of):
    run = run_of("bb")
    rows = analysis.budget(run, "through:mu", species="nu").rows.filter(name="through mu")
    assert analysis.share(run, through("mu"), species="nu") == pytest.approx(
        rows.select("share", "share_error").row(0)
    )
    assert analysis.share(run, ~through("mu"), species="nu").value == pytest.approx(
        1 - rows["share"][0]
    )


def test_what_the_shower_does_not_remember_is_unknown(run_of):
    run = run_of("bb")
    assert shares(run, "through:K+")["unknown"] > 0.99
    result = analysis.budget(run, where=through("K+"))
    assert result.selected_eV < 0.01 * result.arrived_eV
    assert any("not known which" in note for note in result.notes)


@pytest.mark.parametrize(
    ("source", "emission"), [(RELIC, "direct"), ({"redshift": 1, "energy": 1e20}, "unknown")]
)
def test_a_source_without_a_shower(source, emission):
    with simulated(configure(BASE | {"source": source}), chunk_size=2048) as run:
        assert shares(run, "emission") == {emission: 1}
        assert shares(run, "through:pi0") == {"not through pi0": 1}


def test_a_reweighted_run_has_the_past_of_its_new_source(run_of):
    muons = nucascade.reweight(run_of("bb"), channel="mumu")
    assert shares(muons, "emission", species="nu")["lepton_decay"] > 0.6
    assert shares(muons, "through:mu") == {"through mu": 1}


def test_the_energy_flux_is_that_of_the_flux(run_of):
    run, chosen = run_of("bb"), {"species": "nu", "energy_range": (1e15, 1e17)}
    flux = analysis.flux(run, bins_per_decade=100, **chosen)
    squares = (pl.col("energy_high_eV") ** 2 - pl.col("energy_low_eV") ** 2) / 2
    assert analysis.budget(run, **chosen).rows["energy_flux_eV"].sum() == pytest.approx(
        flux.select((squares * pl.col("flux")).sum()).item(), rel=5e-3
    )


def test_one_command_tells_which_photons_began_as_direct_electrons(run_of, cli):
    words = "--species photon --range 1e9 1e11 --by injected --by emission --format csv"
    rows = pl.read_csv(io.StringIO(cli("budget", run_of("ee").path, *words.split()).out))
    assert rows["name"][0] == "electron / direct"
    # The halo's electrons shine too, so they make more than their share of the energy.
    assert 0.9 < rows["share"][0] < 0.99


def test_the_pictures_tell_of_the_source(run_of, tmp_path):
    run = run_of("bb")
    assert any("group by `emission`" in note for note in analysis.budget(run).notes)
    words = words_in(pictures.plot_energy_flow(run))
    assert {"made in the source by", "injected as"} <= set(words)
    assert "first channel" not in words
    assert "From X → bb" in str(nucascade.tree(run))
    nucascade.report(run, tmp_path / "report.html")
    assert "comes from neutrinos made by hadronisation in the source" in html.unescape(
        (tmp_path / "report.html").read_text()
    )


@pytest.mark.parametrize("channel", ["tautau", "nunu"])
def test_a_decay_spectrum_splits_by_emission(channel):
    whole, parts = (
        nucascade.decay_spectrum("1e6 GeV", channel, by=by) for by in (None, "emission")
    )
    keys = ["species", "line", "x_low"]
    both = whole.join(parts.group_by(keys).agg(pl.col("particles").sum()), on=keys)
    np.testing.assert_allclose(both["particles_right"], both["particles"], rtol=1e-6)
    largest = (
        parts.group_by("emission").agg(pl.col("energy_share").sum()).top_k(1, by="energy_share")
    )
    assert largest["emission"][0] == ("direct" if channel == "nunu" else "lepton_decay")


@pytest.mark.parametrize(("lifetime", "low", "high"), [(1e13, 0.1, 0.25), (1e30, 0, 0.001)])
def test_the_mesons_of_the_sources_shower_count_among_those_that_collide(lifetime, low, high):
    """At z = 600 a pion collides above x = 0.04, where charged ones have about 0.17 of the mass."""
    source = RELIC | {"mass": "1e15 GeV", "channel": "bb", "lifetime": lifetime}
    config = configure(source=source)
    assert low <= source_meson_share(Description.of(config.as_dict(), config.build_source())) < high
