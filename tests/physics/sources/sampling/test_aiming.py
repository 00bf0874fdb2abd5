import json
from functools import cache

import numpy as np
import pytest
from scipy.stats import chi2

from nucascade.physics.cosmology import Cosmology
from nucascade.physics.sources.models.base import Inputs
from nucascade.physics.sources.models.relic import DecayingRelic
from nucascade.physics.sources.sampling.aiming import Window, aimed
from nucascade.physics.sources.sampling.proposal import Proposal
from nucascade.physics.sources.separable import point_source
from nucascade.physics.sources.spectrum import Spectrum, power_law, species_index, species_shares

EDGES = np.geomspace(1e6, 1e22, 17)
DRAWS = 200_000


@cache
def relic(*, halo=True):
    """A jet's spectrum over 16 decades in all species, and a line of photons."""
    x = np.geomspace(1e-16, 1, 200)
    values = np.outer(x**-0.7 * (1.001 - x) ** 2, np.arange(1, 14)) / 300
    spectrum = Spectrum(1e22 * x, values, 1e22, 0.1 * np.eye(13)[6])
    keys = {"mass": 2e22, "lifetime": 1e30, "dark_matter_fraction": 1, "halo": halo}
    model = DecayingRelic(**keys, energy_min=1e6, redshift_max=1000)
    return model.emitting(Inputs(Cosmology(), None, False, spectrum))


def draw(source, count=DRAWS):
    return source.draw(np.random.default_rng(1), count)


def binned(primaries, chosen=True):
    """Each decade's number per primary, and its error."""
    place = np.digitize(primaries.energy_eV / (1 + primaries.redshift), EDGES)
    weight = primaries.weight * chosen
    sums, squares = (np.bincount(place, weight**n, len(EDGES) + 1)[1:-1] for n in (1, 2))
    return sums / len(place), np.sqrt(squares) / len(place)


def at_resonance(energy_eV, z, pdg):
    return 0.3 * np.exp(-(np.log(energy_eV / 1e21) ** 2)) * np.minimum(z, 1)


@pytest.mark.parametrize(
    "aim",
    [
        {},
        {"windows": [Window("photon", 1e19, 1e20), Window("nucleon", 1e30, 1e31)]},
        {"chance_to_interact": at_resonance, "forced": True},
    ],
)
def test_any_aim_leaves_every_flux_as_it_is(aim):
    primaries = draw(aimed(relic(), **aim))
    for codes in ([-16], [22], [-11], [2112]):
        nodes = relic().emission.arriving(EDGES, codes)
        found, error = binned(primaries, np.isin(primaries.pdg, codes))
        pulls = ((found - np.bincount(nodes.bin, nodes.number)) / error)[error < 0.15 * found]
        assert len(pulls) >= 6
        assert chi2.sf(pulls @ pulls, len(pulls)) > 1e-3


def test_by_default_every_decade_of_every_messenger_is_well_drawn():
    primaries = draw(aimed(relic()))
    for codes in ([12, 14, 16, -12, -14, -16], [22], [2212, -2212, 2112, -2112]):
        found, error = binned(primaries, np.isin(primaries.pdg, codes))
        assert (error / found).max() < 0.1
    energy = primaries.weight * primaries.energy_eV / (1 + primaries.redshift)
    assert (energy * (primaries.redshift > 1e-3)).std() < 2 * energy.mean()


def test_photons_are_drawn_within_their_horizon_even_without_a_halo():
    errors = []
    for source in (relic(halo=False), aimed(relic(halo=False))):
        primaries = draw(source)
        found, error = binned(primaries, (primaries.pdg == 22) * np.exp(-primaries.redshift / 5e-4))
        errors.append(error[-3] / found[-3])
    assert errors[1] < 0.05 < 0.2 < errors[0]


def test_a_window_lowers_its_own_error():
    errors = []
    for windows in ([], [Window("photon", 1e19, 1e20)]):
        primaries = draw(aimed(relic(), windows=windows))
        found, error = binned(primaries, (primaries.pdg == 22) & (primaries.redshift < 1e-4))
        errors.append(error[-3] / found[-3])
    assert errors[1] < errors[0] / 3


def test_forced_interactions_go_to_the_neutrinos_that_interact():
    even = point_source(power_law(2, 1e15, 1e25, species_shares([1, 1, 1], 0.5)), 3, Cosmology())
    spreads = []
    for source in (even, aimed(even, chance_to_interact=at_resonance, forced=True)):
        primaries = draw(source, 50_000)
        lost = primaries.weight * primaries.energy_eV * at_resonance(primaries.energy_eV, 3, None)
        spreads.append(lost.std() / lost.mean())
        assert set(primaries.redshift) == {3}
    assert spreads[1] < spreads[0] / 3


def test_a_stored_aim_gives_the_weights_of_its_draws():
    source = aimed(relic())
    primaries = draw(source, 5000)
    proposal = Proposal(**json.loads(json.dumps(source.stored()["proposal"])))
    points = primaries.energy_eV, primaries.redshift, species_index(primaries.pdg)
    weight = source.density(*points, proposal.on_line(points[0])) / proposal.density(*points)
    np.testing.assert_allclose(primaries.weight, weight, rtol=1e-12, atol=1e-149)
    assert 50 < proposal.on_line(points[0]).sum() < 2500
