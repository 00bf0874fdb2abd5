import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nucascade.physics.final_states import sophia
from nucascade.physics.final_states.forest import NO_EVENT, join
from nucascade.physics.final_states.light_cone import energy_fractions
from support.records import conserved_numbers

NUCLEONS = (2212, -2212, 2112, -2112)


def collide(pdg, excess_eV2, seed=1):
    """The forest, whose each tree is, and the shares of its particles."""
    forests, rows = zip(*sophia.generate(pdg, excess_eV2, np.random.default_rng(seed)), strict=True)
    forest = join(list(forests))
    flight = np.tile([0, 0, 1.0], (forest.size, 1))
    shares, correction = energy_fractions(forest, np.arange(forest.size), flight)
    assert correction < 1e-9
    return forest, np.concatenate(rows), shares


@settings(max_examples=40)
@given(st.floats(0, 1), st.integers(0, 2**32))
def test_every_event_keeps_charge_baryon_and_lepton_number(height, seed):
    rng = np.random.default_rng(seed)
    pdg, span = rng.choice(NUCLEONS, 60), sophia.HIGHEST_EV2 / sophia.LOWEST_EV2
    excess_eV2 = np.minimum(sophia.LOWEST_EV2 * span**height**3, sophia.HIGHEST_EV2)
    forest, rows, shares = collide(pdg, np.full(60, excess_eV2), seed)
    assert sorted(rows) == list(range(60))
    assert (shares > 0).all()
    assert set(np.abs(forest.pdg[forest.end == NO_EVENT])) <= {11, 12, 14, 22, 2112, 2212}

    numbers = np.array([conserved_numbers(code) for code in forest.pdg.tolist()])
    first_event = np.repeat(forest.event_starts[:-1], np.diff(forest.particle_starts))
    balance, ends = np.zeros((len(forest.parent), 3), int), forest.end != NO_EVENT
    balance[forest.event_starts[:-1]] = [conserved_numbers(code) for code in pdg[rows].tolist()]
    np.add.at(balance, (first_event + forest.end)[ends], numbers[ends])
    np.subtract.at(balance, first_event + forest.birth, numbers)
    assert not balance.any()
    assert (forest.parent[(first_event + forest.end)[ends]] == forest.birth[ends]).all()


def test_at_the_delta_a_proton_keeps_four_fifths():
    excess_eV2 = np.full(10_000, 1.22e9**2 - 0.93827e9**2)
    assert sophia.cross_section_cm2(2212, excess_eV2[:1]) * 1e30 == pytest.approx(540, rel=0.01)
    forest, _, shares = collide(np.full(10_000, 2212), excess_eV2)
    for codes, share in [((2212, 2112), 0.802), ((22,), 0.115), ((11,), 0.023), ((12, 14), 0.060)]:
        found = shares[np.isin(np.abs(forest.pdg), codes)].sum() / forest.size
        assert found == pytest.approx(share, abs=0.003)


def test_a_seed_decides_the_events_whatever_came_before():
    pdg, excess_eV2 = np.resize(NUCLEONS, 1500), np.geomspace(sophia.LOWEST_EV2, 1e21, 1500)
    first = collide(pdg, excess_eV2)[0]
    for count in (1, 2, 77):
        collide(pdg[-count:], excess_eV2[-count:], seed=count)
        sophia.cross_section_cm2(2112, excess_eV2[:count])
        np.testing.assert_array_equal(collide(pdg, excess_eV2)[0].momentum_eV, first.momentum_eV)


@pytest.mark.parametrize("excess_eV2", [0.28e18, -1, np.nan, np.inf, 2e30])
def test_what_could_stop_sophia_never_reaches_it(excess_eV2):
    with pytest.raises(ValueError, match="SOPHIA takes"):
        collide(np.array([2212]), np.array([excess_eV2]))
    with pytest.raises(ValueError, match="SOPHIA takes"):
        sophia.cross_section_cm2(2212, np.array([excess_eV2]))


def test_it_prints_nothing_and_leaves_another_users_settings_alone(capfd):
    from chromo.models import _sophia as library

    library.s_csydec.idb[6] = -abs(library.s_csydec.idb[6])  # the π⁺ is made stable
    before = library.s_csydec.idb.copy(), int(library.npy.bitgen)
    forest, _, _ = collide(np.full(300, 2212), np.geomspace(sophia.LOWEST_EV2, 1e22, 300))
    assert (forest.end[forest.pdg == 211] != NO_EVENT).all()
    assert (library.s_csydec.idb == before[0]).all()
    assert library.npy.bitgen == before[1]
    assert capfd.readouterr() == ("", "")
