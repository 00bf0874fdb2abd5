import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import kstest

from nucascade.physics.final_states.polarisation import muon_polarisation
from nucascade.physics.sources.showers import jets
from nucascade.physics.sources.showers.grid import DEPTH, X_EDGES, Final, X, level_of
from nucascade.physics.sources.showers.light_decays import (
    CHARGED_PION_MASS_GEV,
    decay_pions_and_muons,
    radiating_lepton,
)
from support.muons import draw_muon_shares


def decayed(row, level, *, polarisation=True):
    tally = np.zeros((jets.ROWS, DEPTH))
    tally[row, 0] = 1
    return decay_pions_and_muons(tally, level, polarisation=polarisation)


@pytest.mark.parametrize(
    ("row", "polarisation", "nu_mu", "nu_e"),
    [
        (jets.CHARGED_PION, True, 0.213 + 0.265, 0.257),
        (jets.CHARGED_PION, False, 0.213 + 0.275, 0.236),
        (jets.LEFT_MUON, True, 0.4, 0.2),
        (jets.LEFT_MUON, False, 0.35, 0.3),
    ],
)
def test_the_mean_shares_in_flight(row, polarisation, nu_mu, nu_e):
    shares = decayed(row, 0, polarisation=polarisation).sum(axis=1)
    np.testing.assert_allclose(shares[[Final.NU_MU, Final.NU_E]], [nu_mu, nu_e], atol=0.001)


def test_a_fast_pion_gives_the_neutrinos_that_runs_draw():
    rng, mass_GeV = np.random.default_rng(1), CHARGED_PION_MASS_GEV
    muon = rng.uniform((jets.MUON_MASS_GEV / mass_GeV) ** 2, 1, 20_000)
    nu_e = muon * draw_muon_shares(muon_polarisation(muon, mass_GeV * 1e9), rng)[:, 2]
    above = np.append(0, np.cumsum(decayed(jets.CHARGED_PION, 0)[Final.NU_E] / X))
    assert kstest(-nu_e, lambda x: np.interp(x, -X_EDGES, above)).pvalue > 0.01


def test_a_pion_at_rest_gives_its_lines_and_michels_edge():
    level = int(level_of(CHARGED_PION_MASS_GEV))
    charged, neutral = decayed(jets.CHARGED_PION, level), decayed(jets.NEUTRAL_PION, level + 1)
    assert X[charged[Final.NU_MU].argmax()] == pytest.approx(29.8 / 139.6, rel=0.12)
    assert X[neutral[Final.PHOTON].argmax()] == pytest.approx(0.5, rel=0.12)
    assert not charged[Final.ELECTRON, X > 0.6].any()


@given(st.sampled_from(range(len(Final), jets.ROWS)), st.integers(-60, 172), st.booleans())
def test_decays_keep_the_energy_at_any_speed(row, level, polarisation):
    shares = decayed(row, level, polarisation=polarisation)
    assert shares.min() >= 0
    assert shares.sum() == pytest.approx(1, abs=1e-5)


def test_a_lepton_radiates_as_altarelli_and_parisi_say():
    gamma = 1e3
    kept, photons = radiating_lepton(gamma)
    assert kept.sum() + photons.sum() == pytest.approx(1, abs=1e-6)
    first_order = (np.log(4 * gamma**2) - 1) / (137.036 * 2 * np.pi) * (1 + (1 - X) ** 2)
    np.testing.assert_allclose(photons / -np.diff(X_EDGES), first_order, rtol=0.03)
    assert radiating_lepton(1.0)[1].sum() < 1e-5
