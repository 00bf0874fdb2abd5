import numpy as np
import pytest

from nucascade.physics.final_states.instance import new_pythia
from nucascade.physics.sources.showers import jets
from nucascade.storage.tables import showers


def test_progress_comes_in_a_few_lines_on_standard_error(capsys):
    advance = showers._Progress("2 of 2, the shower")
    for done in np.linspace(0.01, 1, 100):
        advance(done)
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines())) == ("", 5)
    assert err.endswith("Step 2 of 2, the shower: 100%\n")


def test_progress_can_be_silenced(capsys):
    with showers.quietly():
        showers._Progress("any")(1.0)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("number", [5, 7])
def test_a_jet_made_afresh_is_the_cached_one(number):
    """So the spectra are the same on every machine, and do not depend on what ran before."""
    fresh = jets._tally_pair(new_pythia(jets._SETTINGS), jets.PAIRS[number], seed=number + 1)
    np.testing.assert_array_equal(fresh, showers._tallies()[number])
