import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from particle import Particle

from nucascade.physics import cross_section
from nucascade.physics.errors import InputError
from nucascade.physics.neutrinos.mixing import NUFIT
from nucascade.physics.neutrinos.scattering.channels import (
    CHANNELS,
    GROUPS,
    channel_group,
    reactions,
)

OVERLAP = NUFIT["normal"].overlap
ALL = reactions(["all"], OVERLAP)
SQRT_S = np.array([5e9, 60e9, 91e9, 120e9, 500e9, 1e14])
NEUTRINOS, LEPTONS = (12, 14, 16), (11, 13, 15)


def summed(names, state, target_state, codes=None):
    return sum(
        r.factor * r.process.total(SQRT_S)
        for r in reactions(names, OVERLAP)
        if (r.state, r.target_state) == (state, target_state)
        and codes in (None, tuple(product.pdg for product in r.products))
    )


def test_names():
    pairs = "dd uu ss cc bb tt ee mumu tautau emu etau mutau WW ZZ"
    assert list(CHANNELS) == [
        "nunu_elastic",
        *(f"nunubar_{end}" for end in f"elastic nunubar {pairs}".split()),
        *(f"nugamma_{end}" for end in ("eW", "muW", "tauW")),
    ]
    assert GROUPS == ("all", "nunu", "nunubar", "nugamma", "z-resonance")
    assert all(channel_group(name) == name.split("_")[0] for name in CHANNELS)


@pytest.mark.parametrize(("i", "j"), list(itertools.product(range(3), repeat=2)))
def test_lepton_pairs_follow_the_mixing_rule(i, j):
    for a, b in itertools.product(range(3), repeat=2):
        pair = LEPTONS[a], -LEPTONS[b]
        found = summed(["nunubar"], i + 1, j + 1, pair)
        weight = OVERLAP[a, i] * OVERLAP[b, j]
        flavoured = cross_section((NEUTRINOS[a], -NEUTRINOS[b]), pair, SQRT_S)
        if a != b:
            np.testing.assert_allclose(found, weight * flavoured, rtol=1e-9)
            continue
        other = (i + 1) % 3
        w_only = summed(["nunubar"], i + 1, other + 1, pair) / (OVERLAP[a, i] * OVERLAP[a, other])
        z_only = cross_section((NEUTRINOS[a - 1], -NEUTRINOS[a - 1]), pair, SQRT_S)
        interference = flavoured - w_only - z_only
        expected = weight * w_only + (i == j) * (z_only + OVERLAP[a, i] * interference)
        np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize("channel", CHANNELS)
def test_the_sum_over_states_is_the_same_in_either_basis(channel):
    mixed, unmixed = (
        sum(r.factor * r.process.total(SQRT_S) for r in reactions([channel], overlap))
        for overlap in (OVERLAP, np.eye(3))
    )
    assert unmixed[-1] > 0
    np.testing.assert_allclose(mixed, unmixed, rtol=1e-6)


def test_neutral_currents_and_photons_follow_the_mixing_rule():
    for channel, states, incoming, outgoing, factor in [
        ("nunu_elastic", (2, 2), (12, 12), (12, 12), 1),
        ("nunu_elastic", (2, 3), (12, 14), (12, 14), 1),
        ("nunubar_elastic", (3, 3), (12, -12), (12, -12), 1),
        ("nunubar_elastic", (3, 1), (12, -14), (12, -14), 1),
        ("nunubar_nunubar", (1, 1), (12, -12), (14, -14), 2),
        ("nunubar_uu", (2, 2), (12, -12), (2, -2), 1),
        ("nunubar_uu", (2, 1), (12, -12), (2, -2), 0),
        ("nunubar_WW", (2, 1), (12, -12), (24, -24), 0),
        ("nugamma_muW", (3, 0), (14, 22), (24, 13), OVERLAP[1, 2]),
    ]:
        expected = factor * cross_section(incoming, outgoing, SQRT_S)
        np.testing.assert_allclose(summed([channel], *states), expected, rtol=1e-12)


def test_every_reaction_conserves_charge_and_lepton_number():
    for reaction in ALL:
        codes = [product.pdg for product in reaction.products]
        assert sum(Particle.from_pdgid(pdg).three_charge for pdg in codes) == 0
        leptons = sum(np.sign(pdg) for pdg in codes if 11 <= abs(pdg) <= 16)
        assert leptons == {"nu": 2, "nubar": 0, "photon": 1}[reaction.target]
        assert all((abs(pdg) == 12) == (state > 0) for pdg, state in reaction.products)


def test_quarks_open_at_a_hadronic_threshold():
    opens = {r.channel: r.opens_at_eV for r in ALL if r.opens_at_eV != r.process.threshold_eV}
    expected = {"dd": 0.7, "uu": 0.7, "ss": 1.05, "cc": 3.75, "bb": 10.6, "tt": 347}
    assert opens == {f"nunubar_{pair}": gev * 1e9 for pair, gev in expected.items()}


def test_the_z_resonance_is_two_fermions_on_the_own_state():
    expected = [
        r
        for r in ALL
        if r.target == "nubar" and r.state == r.target_state and r.products[0].pdg < 23
    ]
    assert list(reactions(["z-resonance"], OVERLAP)) == expected


@given(st.lists(st.sampled_from(CHANNELS + GROUPS), max_size=4))
def test_a_list_of_names_is_a_union(names):
    found = reactions(names, OVERLAP)
    union = {reaction for name in names for reaction in reactions([name], OVERLAP)}
    assert set(found) == union
    assert len(found) == len(union)


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(InputError, match="the nearest is 'nunubar_WW'"):
        reactions(["nunubar_WWW"], OVERLAP)
