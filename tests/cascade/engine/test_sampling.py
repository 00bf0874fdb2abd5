"""Pools, forcing and thinning change the cost and the variance, and not what is estimated."""

from collections import Counter
from unittest import mock

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nucascade.engine.final_states import pool
from nucascade.physics import differential_cross_section
from support.records import (
    NEUTRINOS,
    Z_PEAK,
    assert_same_tables,
    configure,
    per_cascade,
    simulated,
    tables_of,
)
from support.statistics import assert_same_mean

pytestmark = pytest.mark.slow

SPECIES = {"nu": NEUTRINOS, "photon": (22,), "electron": (11,), "nucleon": (2212, 2112)}
POOLED = {"final_states": "pool"}


def observables(config, edges_eV):
    """For each cascade and species: energy, multiplicity, and the multiplicity in energy bands."""
    _, particles = tables_of(config, chunk_size=4096)
    arrivals, count = particles.filter(fate="arrived"), config.run.primaries
    weight, energy_eV = pl.col("weight"), pl.col("arrival_energy_eV")
    found = {}
    for name, codes in SPECIES.items():
        rows = arrivals.filter(pl.col("arrival_pdg").abs().is_in(codes))
        found[name, "energy"] = per_cascade(rows, weight * energy_eV, count)
        for edge_eV in edges_eV:
            found[name, edge_eV] = per_cascade(rows, weight * (energy_eV > edge_eV), count)
    return found


def assert_same_physics(one, other, edges_eV, relative=0.0):
    ones, others = observables(one, edges_eV), observables(other, edges_eV)
    for name in ones:
        assert_same_mean(ones[name], others[name], relative=relative)


def nearby(channel, sqrt_s_GeV, primaries, **source):
    """Forced interactions at one √s, on relics at rest."""
    return configure(
        run={"primaries": primaries},
        source={"redshift": 1e-3, "energy": (sqrt_s_GeV * 1e9) ** 2 / 2, **source},
        physics={"channels": [channel], "lightest_mass": 1},
        sampling={"force_interaction": True},
    )


@pytest.mark.parametrize(
    ("channel", "sqrt_s_GeV", "primaries"),
    [
        ("nunubar_uu", 108.4, 3000),  # midway between two pools
        ("nunubar_bb", 38, 1500),
        ("nunubar_ss", 610, 600),  # its showers start above mZ
        ("nunubar_tautau", 91, 1000),
        ("nunubar_mumu", 0.25, 10000),  # so slow that radiation changes fast with √s
        ("nunubar_WW", 400, 1000),
        ("nunubar_ZZ", 400, 600),
        ("nunubar_emu", 900, 3000),  # photons take a tenth, from showers that start above mZ
    ],
)
def test_pooled_and_fresh_final_states_agree(channel, sqrt_s_GeV, primaries):
    fresh = nearby(channel, sqrt_s_GeV, primaries)
    edges_eV = np.array([0, 1e-3, 1e-2, 0.1]) * (sqrt_s_GeV * 1e9) ** 2 / 2
    assert_same_physics(fresh.replace(sampling=POOLED), fresh, edges_eV, relative=0.01)


def lead_of_the_fermion(channel, pdg, final_states):
    """For each Z → ff̄, x(f) − x(f̄): cos θ, but for radiation. Antineutrinos make f̄ for pdg < 0."""
    config = nearby(channel, 91.15, 800, antineutrino_fraction=int(pdg < 0))
    events, particles = tables_of(config.replace(sampling={"final_states": final_states}))
    products = particles.filter(pl.col("pdg").abs() == abs(pdg)).join(
        events.filter(kind="interaction"), left_on="birth_event_id", right_on="event_id"
    )
    lead = pl.col("pdg") / pdg * pl.col("energy_eV") / pl.col("energy_eV_right")
    return per_cascade(products, lead, 800)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_drawn_angle_decides_the_forward_backward_asymmetry(sign):
    def mean_cosine(pdg):
        cosine = np.linspace(-1, 1, 400)
        density = differential_cross_section((12, -12), (pdg, -pdg), 91.15e9, cosine)
        return np.average(cosine, weights=density)

    fresh, pooled = (lead_of_the_fermion("nunubar_bb", 5 * sign, how) for how in ("fresh", "pool"))
    assert_same_mean(pooled, fresh)
    # A b quark leaves its shower with about three quarters of its energy.
    assert 0.65 < pooled.mean() / mean_cosine(5) < 0.9


@pytest.mark.parametrize("final_states", ["fresh", "pool"])
def test_a_tau_made_by_a_w_is_left_handed(final_states):
    config = nearby("nunubar_etau", 1000, 1200).replace(sampling={"final_states": final_states})
    _, particles = tables_of(config)
    taus = particles.filter(pl.col("pdg").abs() == 15).select(
        birth_event_id="end_event_id", tau_eV="energy_eV"
    )
    pions = particles.filter(pl.len().over("birth_event_id") == 2, pl.col("pdg").abs() == 211).join(
        taus, on="birth_event_id"
    )
    # An unpolarised τ would give its pion 1/2.
    assert (pions["energy_eV"] / pions["tau_eV"]).mean() == pytest.approx(0.337, abs=0.07)


def test_the_record_does_not_depend_on_the_cache(tmp_path, monkeypatch):
    config = configure(Z_PEAK, run={"primaries": 30}, sampling=POOLED)
    monkeypatch.setenv("NUCASCADE_CACHE", str(tmp_path))
    monkeypatch.setattr(pool, "_block", pool._BlockCache())
    with simulated(config, chunk_size=16) as cold:
        assert list(tmp_path.glob("pools/[0-9a-f]*"))
        monkeypatch.setattr(pool, "_block", pool._BlockCache())
        with simulated(config, chunk_size=16) as warm:
            assert_same_tables(cold, warm)
            assert cold.manifest == warm.manifest
            assert warm.manifest.tally.replayed_final_states >= 30
            assert warm.manifest.pool_lanes == pool.LANES


def read_pool(chunk, cascades, rng, first_cascade=0, generations=1):
    """(block, tree) for each cascade listed."""
    reader, found = pool.PoolReader(chunk, rng, first_cascade=first_cascade), []
    for some in np.array_split(cascades, generations):
        taken = np.empty((len(some), 2), int)
        with mock.patch.object(pool, "_block", lambda _, number: number):
            for rows, block, trees in reader.take([pool.Decays(23, 0)], 0 * some, some):
                taken[rows, 0], taken[rows, 1] = block, trees
        found += map(tuple, taken.tolist())
    return found


def test_pools_grow_with_the_run_and_their_reuse_is_as_stated():
    uses, rng = Counter(), np.random.default_rng(1)
    for chunk in range(100):
        taken = read_pool(chunk, np.arange(1024), rng)
        assert len(set(taken)) == 1024
        uses.update(taken)
    counts = np.array(list(uses.values()))
    assert 6 * 1024 < len(counts) < 8 * 1024  # √(100/2) times a chunk
    assert (counts**2).sum() / counts.sum() == pytest.approx(pool.expected_reuse(100), rel=0.1)


@given(st.integers(0, 400), st.integers(0, 2**40), st.integers(1, 300), st.integers(2, 3000))
def test_lanes_share_no_tree_and_a_chunk_opens_few_blocks(chunk, first_cascade, cascades, count):
    rng = np.random.default_rng(chunk)
    takers = rng.integers(cascades, size=count)
    blocks, trees = np.array(read_pool(chunk, takers, rng, first_cascade, generations=2)).T
    assert (trees % pool.LANES == (first_cascade + takers) % pool.LANES).all()
    assert blocks.max() < max(4, np.sqrt(chunk) + 1) * np.ceil(count / pool.BLOCK_SIZE)


def test_forcing_and_thinning_keep_every_estimate():
    plain = configure(run={"primaries": 4000}, source={"redshift": 10, "energy": 5e23})
    forced = plain.replace(run={"primaries": 1500}, sampling={"force_interaction": True})
    thinned = forced.replace(run={"seed": 2}, sampling={"thinning": 0.02})
    edges_eV = [1e19, 1e20, 1e21]
    reference = observables(plain, edges_eV)
    for config in (forced, thinned):
        for name, values in observables(config, edges_eV).items():
            assert_same_mean(values, reference[name])


def test_thinning_removes_rows_and_on_average_no_energy():
    config = configure(Z_PEAK, run={"primaries": 600}, sampling={"thinning": 0.05})
    events, particles = tables_of(config)
    thinned_eV = per_cascade(events, pl.col("thinned_energy_eV"), 600)
    assert (thinned_eV != 0).all()
    assert_same_mean(thinned_eV, np.zeros(600))
    assert particles.height < 60 * 600  # of about 180
    partons = particles.filter(fate="hadronised").join(
        events, left_on="birth_event_id", right_on="event_id"
    )
    assert (partons["weight"] == partons["weight_right"]).all()
