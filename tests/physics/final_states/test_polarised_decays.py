import numpy as np
import pytest
from scipy import stats

from nucascade.physics.final_states import polarisation, pythia
from nucascade.physics.final_states.forest import NO_EVENT, join
from nucascade.physics.final_states.les_houches import HardProcesses
from nucascade.physics.final_states.w_decay import branching_ratios, draw_w_decays
from nucascade.physics.neutrinos.scattering.bosons import NeutrinoPhoton
from nucascade.physics.neutrinos.scattering.electroweak import LEPTONS, W_MASS_EV
from support.muons import draw_muon_shares
from support.records import conserved_numbers
from support.statistics import LEAST_P_VALUE


@pytest.mark.parametrize("p", [-1, 0, 0.6])
def test_a_muons_products_follow_the_spectra_of_v_minus_a(p):
    shares = draw_muon_shares(np.full(40_000, p), np.random.default_rng(1))
    np.testing.assert_allclose(shares.sum(axis=1), 1)
    # The boosted Michel spectra, g0 + P g1, with the sign of P for the μ⁻.
    series = np.polynomial.Polynomial
    charged = series([5 / 3, 0, -3, 4 / 3]) + p * series([1 / 3, 0, -3, 8 / 3])
    electron_neutrino = series([2, 0, -6, 4]) + p * series([-2, 12, -18, 8])
    for drawn, density in zip(shares.T, (charged, charged, electron_neutrino), strict=True):
        assert stats.kstest(drawn, density.integ()).pvalue > LEAST_P_VALUE


@pytest.mark.parametrize(
    ("mass_eV", "expected"), [(139.57e6, (0.265, 0.257)), (493.68e6, (0.159, 0.205))]
)
def test_mean_shares_of_the_neutrinos_of_a_mesons_muon(mass_eV, expected):
    muon = np.linspace((LEPTONS["mu"].mass_eV / mass_eV) ** 2, 1, 400_000)
    p = polarisation.muon_polarisation(muon, mass_eV)
    assert (p[0], p[-1]) == pytest.approx((-1, 1))
    shares = draw_muon_shares(p, np.random.default_rng(1)) * muon[:, None]
    np.testing.assert_allclose(shares[:, 1:].mean(axis=0), expected, atol=1.5e-3)


@pytest.mark.parametrize(
    ("sqrt_s_eV", "expected"), [(120e9, (0.92, 0.06, 0.02)), (500e9, (0.53, 0.25, 0.22))]
)
def test_the_helicities_of_the_w_of_a_photon_collision(sqrt_s_eV, expected):
    same = np.full(40_000, sqrt_s_eV)
    angle = NeutrinoPhoton(LEPTONS["e"]).draw_angle(same, np.random.default_rng(1))
    pairs = HardProcesses(np.tile([24, 11], (len(same), 1)), same, same, same)
    shares = polarisation.w_helicity_shares(pairs, angle).mean(axis=0)
    np.testing.assert_allclose(shares, expected, atol=0.012)


def test_the_ws_branching_ratios_are_those_of_pythia():
    entry = pythia._instance(True).particleData.particleDataEntryPtr(24)
    channels = [entry.channel(k) for k in range(entry.sizeChannels())]
    theirs = sorted((each.bRatio() for each in channels), reverse=True)[:7]
    ours = np.sort(branching_ratios(np.array([W_MASS_EV]))[0])[::-1][:7]
    np.testing.assert_allclose(ours, theirs, atol=2e-3)


def test_a_w_of_any_mass_decays_into_what_is_stable():
    rng, mass_eV = np.random.default_rng(1), np.geomspace(2e7, 3e11, 1500)
    pdg = rng.choice([-24, 24], len(mass_eV))
    batches = list(pythia.generate(draw_w_decays(pdg, mass_eV, rng), rng))
    forest, rows = join([b.forest for b in batches]), np.concatenate([b.processes for b in batches])
    final = forest.end == NO_EVENT
    assert set(np.abs(forest.pdg[final])) <= {11, 12, 14, 16, 22, 2112, 2212}
    numbers = np.array([conserved_numbers(code) for code in forest.pdg.tolist()]) * final[:, None]
    expected = np.outer(np.sign(pdg[rows]), [3, 0, 0])
    assert (np.add.reduceat(numbers, forest.particle_starts[:-1]) == expected).all()
