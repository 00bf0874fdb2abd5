import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nucascade.engine import yields as making
from nucascade.physics.neutrinos.medium import Medium
from nucascade.physics.neutrinos.scattering.electroweak import LEPTONS
from nucascade.physics.neutrinos.scattering.fermions import FermionPair
from nucascade.physics.shipped import FOLDER, shipped
from nucascade.physics.solver import yields


def test_every_rung_is_shipped_and_holds_all_the_energy():
    """If not, `make yields` makes them again."""
    rungs = list(making.rungs())
    for name in {rung.name for rung in rungs}:
        wanted = [rung.s_eV2 for rung in rungs if rung.name == name]
        np.testing.assert_allclose(np.exp(yields.shipped_rungs(name)), wanted)
    for reaction in (each for each in Medium().reactions if not yields.is_elastic(each)):
        table = yields.shipped_yields(yields.table_name(reaction), 20, reaction.process)
        np.testing.assert_allclose(table.sum(axis=(1, 2)), 1, rtol=1e-4)
    assert sum(path.stat().st_size for path in FOLDER.glob("*.npz")) < 5e6


@pytest.mark.parametrize(
    ("name", "number", "events"),
    [
        ("photopion 2212", 3, 4000),
        ("photopion 2112", 20, 1000),
        ("beta decay", 0, 4000),
        pytest.param("FermionPair 5 -5", 6, 500, marks=pytest.mark.slow),
        pytest.param("FermionPair 13 -13", 10, 2000, marks=pytest.mark.slow),
        pytest.param("LeptonExchange 11 -15 11", 2, 1000, marks=pytest.mark.slow),
        pytest.param("NeutrinoPhoton 24 11 11", 7, 1000, marks=pytest.mark.slow),
    ],
)
def test_a_rung_made_afresh_is_the_shipped_one_within_its_noise(name, number, events):
    rung = [each for each in making.rungs() if each.name == name][number]
    fresh = making.tally(rung._replace(events=events), pooled=False, seed=1)
    held = shipped("yields")[name][number]
    # No share of an event's energy scatters by more than a half.
    np.testing.assert_allclose(fresh.cumsum(axis=1), held.cumsum(axis=1), atol=1.5 / events**0.5)


def test_the_lepton_pairs_of_any_mixing_follow_from_three_tables():
    """Far above the Z, the exchange of a W sends the electron on with nearly all the energy."""
    name, electron = "FermionPair 11 -11", 4

    def hard_share(w_exchange):
        table = yields.shipped_yields(name, 20, FermionPair(LEPTONS["e"], w_exchange))
        return table[-4, :1, electron].sum()

    assert hard_share(0.3) == pytest.approx(hard_share(1.0), abs=0.03)
    assert hard_share(0.3) > 0.5


@given(st.floats(1e-9, 1), st.sampled_from([20, 40]))
def test_two_nodes_share_a_particle_with_its_number_and_energy(fraction, per_decade):
    energies = yields.spread_over(np.array([fraction]), per_decade)[:, 0]
    fractions = 10 ** (-np.arange(len(energies)) / per_decade)
    assert energies.min() > -1e-12
    assert energies.sum() == pytest.approx(1)
    assert (energies / fractions).sum() == pytest.approx(1 / fraction)
