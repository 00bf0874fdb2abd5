"""Simulated runs against a direct quadrature of the rates."""

from collections import Counter

import numpy as np
import polars as pl
import pytest
from scipy import stats
from scipy.integrate import cumulative_trapezoid, quad

from nucascade.physics import differential_cross_section
from nucascade.physics.neutrinos.scattering.channels import channel_group
from support.quadrature import Quadrature, hubble_length_cm
from support.records import NEUTRINOS, Z_PEAK, configure, tables_of
from support.statistics import LEAST_P_VALUE, assert_follows, chi2_p_value

CASES = {
    "on the peak": ({"redshift": 10, "energy": 1.1e23}, {}),
    "far above it": ({"redshift": 10, "energy": 1e27, "flavours": [0, 1, 0]}, {}),
    "inverted, Dirac": (
        {"redshift": 300, "energy": 1.5e21, "flavours": [1, 2, 0], "antineutrino_fraction": 1},
        {"ordering": "inverted", "nature": "dirac"},
    ),
    "heavy, dense and near": (
        {"redshift": 0.1, "energy": 8.6e21, "flavours": [1, 0, 0]},
        {"lightest_mass": 0.5, "overdensity": 10},
    ),
    "flavour-averaged": (
        {"redshift": 20, "energy": 1e23, "flavours": [0, 0, 1]},
        {"mixing": "flavour-averaged", "channels": ["z-resonance", "nugamma"]},
    ),
}


def expected_outcomes(config, source):
    quadrature, chances = Quadrature(config), Counter()
    flavours = np.array(source.get("flavours", [1, 1, 1]))
    for state, share in enumerate(flavours @ quadrature.mixing.overlap / flavours.sum(), start=1):
        survival, first = quadrature.first_interaction(state, source["energy"], source["redshift"])
        chances.update({name: share * p for name, p in {None: survival, **first}.items()})
    return chances


@pytest.mark.slow
@pytest.mark.parametrize(("source", "physics"), CASES.values(), ids=CASES)
def test_survival_and_first_channels(source, physics):
    count = 60_000
    config = configure(
        run={"primaries": count}, source=source, physics={**physics, "secondaries": False}
    )
    events, _ = tables_of(config)
    observed = Counter(events["channel"].drop_nulls())
    observed[None] = count - observed.total()
    chances = expected_outcomes(config, source)
    assert 0.02 < chances[None] < 0.98
    assert set(observed) <= set(chances)
    assert_follows([observed[name] for name in chances], list(chances.values()))
    assert stats.binomtest(observed[None], count, chances[None]).pvalue > LEAST_P_VALUE


@pytest.mark.slow
def test_secondary_neutrinos_interact_as_primaries_do():
    config = configure(
        run={"primaries": 900, "threshold": 1e22}, source={"redshift": 60, "energy": 2e24}
    )
    events, particles = tables_of(config)
    births = events.select(birth_event_id="event_id", birth_z="z", kind="kind")
    ends = events.select(end_event_id="event_id", end_z="z", channel="channel")
    secondaries = (
        particles.filter(pl.col("pdg").abs().is_in(NEUTRINOS))
        .join(births, on="birth_event_id")
        .join(ends, on="end_event_id", how="left")
        .filter(pl.col("kind") != "injection")
        .sort("particle_id")
        .head(3000)
        .with_columns(arrival_eV=pl.col("energy_eV") / (1 + pl.col("birth_z")))
    )
    assert set(secondaries["kind"]) == {"interaction", "decay"}
    quadrature = Quadrature(config, label=lambda each: channel_group(each.channel))
    chances, places, groups = [], [], Counter()
    for (state,), rows in secondaries.group_by("mass_state"):
        arrival_eV, birth_z, end_z = rows.select("arrival_eV", "birth_z", "end_z").to_numpy().T
        chance = -np.expm1(-quadrature.depth(state, arrival_eV, 0 * birth_z, birth_z, steps=50))
        hit = np.isfinite(end_z)
        travelled = quadrature.depth(state, arrival_eV[hit], end_z[hit], birth_z[hit], steps=30)
        chances.extend(chance)
        places.extend(-np.expm1(-travelled) / chance[hit])
        rates = quadrature.rates_per_cm(state, arrival_eV[hit] * (1 + end_z[hit]), end_z[hit])
        groups.update({name: (rate / sum(rates.values())).sum() for name, rate in rates.items()})

    chances = np.array(chances)
    assert len(places) > 400
    assert abs(len(places) - chances.sum()) < 3.3 * np.sqrt((chances * (1 - chances)).sum())
    assert stats.kstest(places, "uniform").pvalue > LEAST_P_VALUE
    observed = Counter(map(channel_group, secondaries["channel"].drop_nulls()))
    assert_follows([observed[name] for name in groups], list(groups.values()))


def test_forcing_gives_a_thin_universe_its_true_weights_and_redshifts():
    source = {"redshift": 1e-3, "energy": 1.38e22}
    config = configure(
        Z_PEAK, run={"primaries": 3000}, source=source, physics={"secondaries": False}
    )
    events, particles = tables_of(config)
    quadrature = Quadrature(config)
    forced = particles.filter(fate="interacted")
    assert forced.height == particles.filter(fate="arrived").height == 3000
    for (state,), rows in forced.group_by("mass_state"):
        survival, _ = quadrature.first_interaction(state, 1.38e22, 1e-3)
        np.testing.assert_allclose(rows["weight"], 1 - survival, rtol=0.01)
    z = events.filter(kind="interaction")["z"]
    assert stats.kstest(z / 1e-3, "uniform").pvalue > LEAST_P_VALUE


def test_elastic_products_follow_the_angular_distribution():
    config = configure(
        run={"primaries": 6000},
        source={"redshift": 1e-6, "energy": 1e23},
        physics={"channels": ["nunubar_elastic"], "lightest_mass": 5},
        sampling={"force_interaction": True},
    )
    events, particles = tables_of(config)
    incoming = particles.select(event_id="end_event_id", pdg_in="pdg", state_in="mass_state")
    scattered = (
        events.filter(kind="interaction")
        .join(incoming, on="event_id")
        .join(particles, left_on="event_id", right_on="birth_event_id", suffix="_out")
        .filter(pl.col("pdg").sign() == pl.col("pdg_in").sign())
    )
    assert (scattered["mass_state"] == scattered["state_in"]).all()
    assert (scattered["target_pdg"].sign() == -scattered["pdg_in"].sign()).all()
    scattered = scattered.filter(pl.col("state_in") != pl.col("target_mass_state"))
    loss = np.geomspace(1e-7, 1, 4000)
    density = differential_cross_section((12, -14), (12, -14), 1e12, 1 - 2 * loss)
    running = cumulative_trapezoid(density, loss, initial=0)
    drawn = 1 - scattered["energy_eV_out"] / scattered["energy_eV"]
    quantile = np.interp(drawn, loss, running / running[-1])
    assert_follows(np.histogram(quantile, 20, (0, 1))[0], np.ones(20))


@pytest.mark.parametrize("antineutrinos", [0, 1])
@pytest.mark.parametrize(("z", "energy_eV"), [(2e-6, 3e24), (1, 2e27), (1, 1e20)])
def test_flavours_at_earth_oscillate_along_the_redshifting_path(z, energy_eV, antineutrinos):
    source = {"flavours": [0, 1, 0], "antineutrino_fraction": antineutrinos}
    config = configure(
        run={"primaries": 30_000},
        source={"redshift": z, "energy": energy_eV, **source},
        physics={"channels": []},
    )
    _, particles = tables_of(config)
    path_cm = quad(lambda x: hubble_length_cm(x) / (1 + x) ** 2, 0, z)[0]
    phase = path_cm / 1.973269804e-5 / (2 * energy_eV / (1 + z))
    chances = config.universe.oscillation.flavour_probabilities(-14 if antineutrinos else 14, phase)
    observed = [(particles["arrival_pdg"].abs() == pdg).sum() for pdg in NEUTRINOS]
    assert_follows(observed, chances)
    averaged = config.universe.oscillation.flavour_probabilities(14, 1e20)
    assert (chi2_p_value(observed, averaged) > LEAST_P_VALUE) == (energy_eV == 1e20)


def test_absorption_changes_the_flavours_that_arrive():
    source = {"redshift": 10, "energy": 1.1e23, "flavours": [0, 0, 1]}
    config = configure(run={"primaries": 30_000}, source=source, physics={"secondaries": False})
    arrivals = tables_of(config)[1].filter(fate="arrived")
    quadrature = Quadrature(config, label=lambda each: "any")
    survival = [quadrature.first_interaction(state, 1.1e23, 10)[0] for state in (1, 2, 3)]
    overlap = quadrature.mixing.overlap
    observed = [(arrivals["arrival_pdg"].abs() == pdg).sum() for pdg in NEUTRINOS]
    assert_follows(observed, overlap @ (overlap[2] * survival))


def test_neutrons_decay_in_flight_and_some_arrive():
    source = {"redshift": 1e-3, "energy": 1.38e22}
    events, particles = tables_of(configure(Z_PEAK, run={"primaries": 600}, source=source))
    neutrons = particles.filter(pl.col("pdg").abs() == 2112).join(
        events.select(birth_event_id="event_id", z="z"), on="birth_event_id"
    )
    flight_cm = 9.08 * 3.0857e21 * neutrons["energy_eV"].to_numpy() / 1e18
    chance = np.exp(-neutrons["z"].to_numpy() * hubble_length_cm(0) / flight_cm)
    arrived = (neutrons["fate"] == "arrived").sum()
    assert 100 < arrived < neutrons.height - 100
    assert abs(arrived - chance.sum()) < 3.3 * np.sqrt((chance * (1 - chance)).sum())
