from dataclasses import replace

import numpy as np
import pytest

from nucascade.physics.neutrinos.medium import Medium, list_encounters
from nucascade.physics.neutrinos.rates import Rates


@pytest.mark.parametrize(("channel", "power"), [("nunubar_uu", 3), ("nugamma_eW", 0)])
def test_the_index_scales_the_rate_on_relics_and_not_that_on_photons(channel, power):
    plain, energy_eV, z = Medium(channels=(channel,)), [1e23, 1e25], 4
    scaled, unscaled = (
        Rates(list_encounters(medium)).per_cm(energy_eV, z)
        for medium in (replace(plain, overdensity_index=3), plain)
    )
    assert unscaled.all()
    np.testing.assert_allclose(scaled, unscaled * (1 + z) ** power)
