import math

import pytest
from particle import Particle
from scipy import constants

from nucascade.physics.neutrinos.scattering import electroweak as ew

MEV = 1e6


def test_the_couplings():
    fermi_per_GeV2 = constants.value("Fermi coupling constant")
    assert ew.FERMI_PER_EV2 * 1e18 / fermi_per_GeV2 == pytest.approx(1, rel=2e-6)
    assert math.isclose(ew.ALPHA, 0.00755898078, rel_tol=2e-6)


@pytest.mark.parametrize(
    ("pdg", "mass", "width"), [(23, ew.Z_MASS_EV, ew.Z_WIDTH_EV), (24, ew.W_MASS_EV, ew.W_WIDTH_EV)]
)
def test_pole_masses_agree_with_the_listed_ones(pdg, mass, width):
    listed = Particle.from_pdgid(pdg)
    to_running_width = math.hypot(1, width / mass)
    assert mass * to_running_width / MEV == pytest.approx(listed.mass, abs=4 * listed.mass_upper)
    assert width * to_running_width / MEV == pytest.approx(listed.width, abs=2 * listed.width_upper)


@pytest.mark.parametrize("fermion", [*ew.LEPTONS.values(), *ew.QUARKS.values()])
def test_fermions_agree_with_the_listed_ones(fermion):
    listed = Particle.from_pdgid(fermion.pdg)
    assert fermion.charge == pytest.approx(listed.charge)
    assert fermion.isospin == (-0.5 if fermion.pdg % 2 else 0.5)
    assert fermion.colours == (3 if listed.pdgid.is_quark else 1)
    # The lighter quarks have effective or pole masses, where the listing has running ones.
    if fermion.pdg >= 6:
        tolerance = 5e-3 if fermion.pdg == 6 else 1e-4
        assert fermion.mass_eV / MEV == pytest.approx(listed.mass, rel=tolerance)
