"""Polarised decays as they come out in the record, fresh and pooled."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

from nucascade.physics.final_states import pythia
from nucascade.physics.final_states.forest import join
from nucascade.physics.final_states.les_houches import HardProcesses, pair_momentum_eV
from nucascade.physics.final_states.polarisation import w_helicity_shares
from nucascade.physics.final_states.w_decay import draw_w_decays
from nucascade.physics.neutrinos.scattering.bosons import NeutrinoPhoton
from nucascade.physics.neutrinos.scattering.electroweak import LEPTONS, W_MASS_EV
from nucascade.physics.neutrinos.scattering.off_shell import OffShellW
from support.proton_lines import proton_line
from support.records import Z_PEAK, assert_sound, configure, per_cascade, simulated, tables_of
from support.statistics import LEAST_P_VALUE, assert_same_mean

BOTH_WAYS = pytest.mark.parametrize("final_states", ["fresh", "pool"])


def lineage(config):
    """Each particle's code and share, with the code and share of its parent, and so on upward."""
    events, particles = tables_of(config, chunk_size=4096)
    rows = particles.with_columns(
        code=pl.col("pdg").abs(), siblings=pl.len().over("birth_event_id")
    )
    rows = rows.join(
        events.select(birth_event_id="event_id", whole_eV="energy_eV", sqrt_s_eV="sqrt_s_eV"),
        on="birth_event_id",
    ).with_columns(share=pl.col("energy_eV") / pl.col("whole_eV"))
    for name in ("parent", "grandparent"):
        upper = {"parent": "code", "grandparent": "parent"}[name]
        more = {"parent_share": "share", "uncles": "siblings", "made_at_eV": "sqrt_s_eV"}
        parents = rows.filter(fate="decayed").select(
            birth_event_id="end_event_id", **{name: upper}, **(more if name == "parent" else {})
        )
        rows = rows.join(parents, on="birth_event_id", how="left")
    return rows


def assert_mean(values, expected, slack=0.0):
    assert len(values) > 100
    assert values.mean() == pytest.approx(expected, abs=3.5 * stats.sem(values) + slack)


@pytest.mark.parametrize(
    "config",
    [
        configure(Z_PEAK, run={"primaries": 1200}),
        configure(Z_PEAK, run={"primaries": 1200}, sampling={"final_states": "pool"}),
        proton_line(1e22, 1, 800),
    ],
    ids=["fresh", "pool", "sophia"],
)
@pytest.mark.parametrize(
    ("polarisation", "shares"), [(True, (0.265, 0.257)), (False, (0.275, 0.236))]
)
def test_the_three_neutrinos_of_a_pion(config, polarisation, shares):
    rows = lineage(config.replace(physics={"polarisation": polarisation}))
    assert_mean(rows.filter(code=14, parent=211)["share"], 0.213, 5e-4)
    for code, expected in zip((14, 12), shares, strict=True):
        some = rows.filter(code=code, parent=13, grandparent=211)
        assert_mean(some["share"] * some["parent_share"], expected, 5e-4)


def forced(channel, energy_eV, final_states, primaries, **source):
    return configure(
        run={"primaries": primaries},
        source={"redshift": 1e-3, "energy": energy_eV, **source},
        physics={"channels": [channel], "lightest_mass": 1},
        sampling={"force_interaction": True, "final_states": final_states},
    )


@BOTH_WAYS
def test_a_muon_made_by_a_w_is_left_handed(final_states):
    rows = lineage(forced("nunubar_emu", 5e23, final_states, 1500)).filter(parent=13)
    for code, share in ((11, 0.4), (14, 0.4), (12, 0.2)):
        assert_mean(rows.filter(code=code)["share"], share)


@BOTH_WAYS
@pytest.mark.parametrize("antineutrinos", [0, 1])
def test_the_w_of_a_photon_collision_sends_its_neutrino_forward(final_states, antineutrinos):
    config = forced("nugamma_eW", 1e25, final_states, 2500, antineutrino_fraction=antineutrinos)
    rows = lineage(config)
    neutrinos = rows.filter(pl.col("code").is_in([12, 14, 16]), parent=24)
    assert neutrinos.height / 2500 == pytest.approx(0.325, abs=0.03)

    sqrt_s_eV = neutrinos["made_at_eV"].to_numpy()
    angle = NeutrinoPhoton(LEPTONS["e"]).draw_angle(sqrt_s_eV, np.random.default_rng(1))
    pairs = HardProcesses(np.tile([24, 11], (len(sqrt_s_eV), 1)), sqrt_s_eV, sqrt_s_eV, sqrt_s_eV)
    expected = (w_helicity_shares(pairs, angle) @ [0.75, 0.5, 0.25]).mean()
    assert expected > 0.68
    assert_mean(neutrinos["share"], expected, 0.005)
    assert_mean(rows.filter(code=12, parent=13, grandparent=24)["share"], 0.2)


@BOTH_WAYS
def test_without_polarisation_that_w_decays_evenly(final_states):
    config = forced("nugamma_eW", 1e25, final_states, 1500).replace(physics={"polarisation": False})
    rows = lineage(config).filter(pl.col("code").is_in([12, 14, 16]), parent=24)
    assert_mean(rows["share"], 0.5, 0.005)


@BOTH_WAYS
def test_an_off_shell_w_has_its_drawn_mass(final_states):
    config = forced("nugamma_muW", 1e23, final_states, 600).replace(physics={"off_shell_w": True})
    with simulated(config, chunk_size=1024) as run:
        assert_sound(run)
    rows = lineage(config)
    bosons = rows.filter(code=24)
    assert bosons.height == 600
    sqrt_s_eV = bosons["sqrt_s_eV"].to_numpy()
    assert sqrt_s_eV.max() < W_MASS_EV

    process, rng = OffShellW(LEPTONS["mu"]), np.random.default_rng(1)
    masses_eV = process.draw_masses_eV(sqrt_s_eV, rng)
    angle = process.draw_angle(sqrt_s_eV, rng, masses_eV)
    momentum_eV = pair_momentum_eV(sqrt_s_eV, masses_eV)
    forward_eV = np.hypot(momentum_eV, masses_eV[:, 0]) + momentum_eV * (1 - 2 * angle.forward)
    assert stats.ks_2samp(bosons["share"], forward_eV / sqrt_s_eV).pvalue > LEAST_P_VALUE

    # The number of pions tells at which mass it decayed.
    decays = pythia.generate(draw_w_decays(np.full(600, 24), masses_eV[:, 0], rng), rng)
    forest = join([batch.forest for batch in decays])
    pions = np.add.reduceat(np.abs(forest.pdg) == 211, forest.particle_starts[:-1], dtype=int)
    assert_same_mean(per_cascade(rows, pl.col("code") == 211, 600), pions)
