import numpy as np
import pytest

from nucascade.physics.final_states.instance import new_pythia
from nucascade.physics.shipped import shipped
from nucascade.physics.sources.showers import jets


@pytest.mark.slow
def test_decays_made_afresh_agree_with_the_shipped_ones():
    """PYTHIA remembers earlier pairs in its decays of τ, so these differ by their noise."""
    number = len(jets.PAIRS) - 2
    fresh = jets._tally_pair(new_pythia(jets._SETTINGS), jets.PAIRS[number], seed=0)
    held = [shipped("jets")["whole"][number], *shipped("jets")["parts"][number]]
    np.testing.assert_allclose(fresh.cumsum(axis=-1), np.cumsum(held, axis=-1), atol=0.01)


@pytest.mark.parametrize("number", [5, 7, 29])
def test_a_jet_made_afresh_is_the_shipped_one(number):
    """If not, `make yields` makes them again."""
    assert len(shipped("jets")["whole"]) == len(jets.PAIRS)
    fresh = jets._tally_pair(new_pythia(jets._SETTINGS), jets.PAIRS[number], seed=number + 1)
    np.testing.assert_array_equal(fresh[0], shipped("jets")["whole"][number])
    np.testing.assert_allclose(fresh[1:], shipped("jets")["parts"][number], rtol=1e-6)
