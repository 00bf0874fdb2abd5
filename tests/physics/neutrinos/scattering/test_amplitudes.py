"""The closed forms, in double precision, against the Feynman rules with 120 digits."""

from functools import partial

import numpy as np
import pytest

from nucascade.physics.neutrinos.scattering.bosons import NeutrinoPhoton, WPair, ZPair
from nucascade.physics.neutrinos.scattering.electroweak import LEPTONS, QUARKS
from nucascade.physics.neutrinos.scattering.fermions import (
    FermionPair,
    LeptonExchange,
    NeutrinoAntineutrino,
    NeutrinoNeutrino,
)
from nucascade.physics.neutrinos.scattering.process import Angle, Collision
from support import feynman
from support.feynman import fermion_pair, mp

E, MU, TAU = LEPTONS.values()
TO_NEUTRINO, TO_LEPTON = (0.5, 0, 1), (-0.5, -1, 1)
DIAGRAMS = {
    NeutrinoNeutrino(True): partial(feynman.neutrino_neutrino, identical=True),
    NeutrinoNeutrino(False): partial(feynman.neutrino_neutrino, identical=False),
    NeutrinoAntineutrino(True, True): partial(fermion_pair, annihilate_to=TO_NEUTRINO, z=1),
    NeutrinoAntineutrino(True, False): partial(fermion_pair, annihilate_to=TO_NEUTRINO),
    NeutrinoAntineutrino(False, True): partial(fermion_pair, z=1),
    FermionPair(QUARKS["t"]): partial(fermion_pair, annihilate_to=(0.5, 2 / 3, 3)),
    FermionPair(QUARKS["b"]): partial(fermion_pair, annihilate_to=(-0.5, -1 / 3, 3)),
    FermionPair(TAU, 0.3): partial(fermion_pair, annihilate_to=TO_LEPTON, w=0.3),
    LeptonExchange(MU, TAU): partial(fermion_pair, w=1),
    WPair(E): partial(feynman.w_pair, lepton_mass=E.mass_eV),
    WPair(TAU): partial(feynman.w_pair, lepton_mass=TAU.mass_eV),
    ZPair(): feynman.z_pair,
    NeutrinoPhoton(E): feynman.neutrino_photon,
    NeutrinoPhoton(TAU): feynman.neutrino_photon,
}


def angle_of(theta):
    return Angle(np.float64(mp.sin(theta / 2) ** 2), np.float64(mp.cos(theta / 2) ** 2))


@pytest.mark.parametrize("process", DIAGRAMS, ids=lambda process: type(process).__name__)
def test_closed_form_equals_the_feynman_rules(process):
    just_open = process.threshold_eV * (1 + 1e-6) + 1
    tiny = mp.mpf("1e-12")
    for sqrt_s, theta in [
        (just_open, mp.mpf(1)),
        (process.threshold_eV + 90e9, mp.mpf(2)),
        (1e13, mp.mpf("1e-4")),
        (1e17, tiny),
        (1e17, mp.mpf(1)),
        (1e17, mp.pi - tiny),
    ]:
        expected = DIAGRAMS[process](*feynman.particles(sqrt_s, theta, process.masses_eV))
        collision = Collision(np.float64(sqrt_s), process.masses_eV)
        found = process.squared_amplitude(collision, angle_of(theta))
        assert found == pytest.approx(float(expected), rel=1e-9, abs=0), (sqrt_s, float(theta))


@pytest.mark.parametrize(("sqrt_s", "theta"), [(4e9, 0.7), (91e9, 2.0), (500e9, 3.0)])
def test_tau_helicity_equals_the_feynman_rules(sqrt_s, theta):
    process = FermionPair(TAU, 0.3)
    particles = feynman.particles(sqrt_s, mp.mpf(theta), process.masses_eV)
    expected = DIAGRAMS[process](*particles, helicities=[-1]) / DIAGRAMS[process](*particles)
    found = process.left_handed_probability(sqrt_s, angle_of(mp.mpf(theta)))
    assert found == pytest.approx(float(expected), rel=1e-9)


@pytest.mark.parametrize("process", [LeptonExchange(E, TAU), NeutrinoPhoton(TAU)])
def test_a_w_alone_makes_left_handed_leptons(process):
    angle = Angle.from_cosine([-0.5, 0.5])
    assert process.left_handed_probability(np.full(2, 200e9), angle).tolist() == [1, 1]
