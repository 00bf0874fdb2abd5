import os
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from nucascade.physics.backgrounds.photon_fields import PHOTON_FIELDS
from nucascade.physics.constants import MPC_CM
from nucascade.physics.electromagnetic import cross_sections as sigma
from nucascade.physics.electromagnetic.lattice import ELECTRON, NEUTRINO, PHOTON, Lattice
from nucascade.physics.electromagnetic.processes import ON_GAS, ON_PHOTONS, SYNCHROTRON
from nucascade.physics.electromagnetic.rates import rate_on_fields_per_cm
from nucascade.physics.nucleons.rates import blumenthal_phi
from support.reference_cascades import PROCESSES, rate_deviations

LATTICE = Lattice()
M2 = sigma.ELECTRON_EV**2


def yields_at(process, s):
    """With enough sites beneath for the photons that an electron sheds."""
    sites = int(np.log(s / process.threshold_eV2) / LATTICE.step) if process.threshold_eV2 else 0
    return process.yields(s * np.exp(LATTICE.step * np.arange(-max(sites, 0), 1)), LATTICE)[-1]


@pytest.mark.parametrize(
    "process",
    [each for each in (*ON_PHOTONS, *ON_GAS) if each.parent == PHOTON],
    ids=lambda p: p.name,
)
@pytest.mark.parametrize("s", [3e11, 5e12, 2e17, 1e24])
def test_a_photons_products_add_up_to_the_closed_total(process, s):
    found = process.yields(np.array([s]), LATTICE).sum()
    assert found == pytest.approx(process.total(np.array([s]))[0], rel=1e-3, abs=0)


@pytest.mark.parametrize("k", [1e-12, 1e-5, 0.3, 1e3, 1e15])
def test_compton_photons_number_one_a_collision(k):
    shares = yields_at(PROCESSES["inverse_compton"], k * M2)[PHOTON]
    number = shares * np.exp(LATTICE.step * np.arange(len(shares)))
    assert number.sum() == pytest.approx(sigma.compton(np.array(k * M2)), rel=2e-3, abs=0)


def test_the_thomson_loss_keeps_its_digits():
    shares = yields_at(PROCESSES["inverse_compton"], 1e-17 * M2)
    assert shares[PHOTON].sum() == pytest.approx(sigma.THOMSON_CM2 * 1e-17 / 2, rel=1e-3, abs=0)
    fall = LATTICE.step * np.arange(shares.shape[1])
    assert shares[ELECTRON] @ np.expm1(fall) == pytest.approx(shares[PHOTON].sum(), rel=1e-9, abs=0)


@pytest.mark.parametrize(("name", "share"), [("muon_pair", 0.65), ("hadrons", 0.4832)])
def test_decays_give_neutrinos_their_share(name, share):
    shares = yields_at(PROCESSES[name], 1e19)
    assert shares[NEUTRINO].sum() / shares.sum() == pytest.approx(share, rel=1e-3)


def test_what_an_electron_sheds_all_reappears():
    process, s = PROCESSES["electron_muon_pair"], 1e21
    u = np.geomspace(process.threshold_eV2 / s, 1 - 1e-9, 20_000)
    lost = np.trapezoid(u * process.density(s, u, 1 - u), u)
    assert yields_at(process, s)[NEUTRINO].sum() == pytest.approx(0.65 * lost, rel=5e-3, abs=0)


@pytest.mark.parametrize("k", [1e4, 1e7, 1e12])
def test_triplets_reach_the_bethe_heitler_total(k):
    exact = sigma.FINE_STRUCTURE * sigma.ELECTRON_RADIUS_CM**2 * (28 / 9 * np.log(k) - 218 / 27)
    assert PROCESSES["triplet"].total(np.array(k * M2)) == pytest.approx(exact, rel=0.03, abs=0)


@pytest.mark.parametrize("kappa", [100, 300, 1e4])
def test_equivalent_photons_give_a_heavy_particles_pair_loss(kappa):
    """A proton's dn/du is an electron's at u m_p/m, with Q² unchanged."""
    ratio = 1836.15
    cosines, weights = np.polynomial.legendre.leggauss(40)
    s = (kappa * ratio * M2 * (1 - cosines))[:, None]
    u = np.geomspace(1e-9, 0.5, 4000)
    photons = sigma.equivalent_photons(u, 1 - u, u * s / 2 / ratio**2)
    lost = np.trapezoid(u * photons * sigma.lepton_pair(u * s), u) @ (weights * (1 - cosines) / 2)
    size = 2 * sigma.FINE_STRUCTURE * sigma.ELECTRON_RADIUS_CM**2 / ratio
    exact = size * blumenthal_phi(np.array(kappa)) / kappa**2
    assert lost == pytest.approx(exact, rel=0.2, abs=0)


@pytest.mark.parametrize(
    ("chi", "power"), [(1e-18, 2e-36 / 3), (1e-5, 2e-10 / 3), (1e9, 0.37055e6)]
)
def test_synchrotron_loss_in_the_classical_and_quantum_limits(chi, power):
    expected = sigma.FINE_STRUCTURE * power / (chi * sigma.COMPTON_LENGTH_CM)
    assert SYNCHROTRON.total(np.array(chi)) == pytest.approx(expected, rel=2e-3)
    assert yields_at(SYNCHROTRON, chi)[PHOTON].sum() == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("field", "energy_eV", "path_Mpc"),
    [("cmb", 1e15, 0.00894), ("cmb", 1e19, 2.49), ("ebl", 1e13, 121), ("radio", 1e20, 1.76)],
)
def test_a_photons_paths_today(field, energy_eV, path_Mpc):
    rate = rate_on_fields_per_cm(
        PROCESSES["pair"], [PHOTON_FIELDS[field]], np.array([energy_eV]), 0
    )
    assert 1 / (rate[0] * MPC_CM) == pytest.approx(path_Mpc, rel=0.01)


@pytest.mark.skipif("NUCASCADE_REFERENCE" not in os.environ, reason="needs the reference tables")
def test_rates_agree_with_crpropas_away_from_thresholds():
    rows = rate_deviations(Path(os.environ["NUCASCADE_REFERENCE"]) / "crpropa")
    rows = rows.filter(~pl.col("near_threshold"))
    assert len(rows) > 250
    assert rows.filter(pl.col("deviation").abs() > pl.col("allowed")).is_empty()
