from dataclasses import replace

import numpy as np
import pytest

from nucascade.analysis.queries.neutrino_rates import (
    channel_sums,
    cross_section_table,
    log_grid,
    rate_table,
    survival_table,
)
from nucascade.physics import cross_section
from nucascade.physics.constants import MPC_CM
from nucascade.physics.errors import InputError
from nucascade.physics.neutrinos.medium import Medium

MEDIUM = Medium()
OVERLAP = MEDIUM.mixing.overlap
SQRT_S = np.array([50e9, 91e9, 300e9])
ENERGY = np.array([1e22, 1e25])


def rates(names, medium=MEDIUM, *, energy=ENERGY, each_channel=False, **options):
    sums = channel_sums(medium, names, each_channel=each_channel)
    table = rate_table(medium, sums, energy, [2], **options)
    return table["rate_per_Mpc"].to_numpy().reshape(-1, len(energy))


def sigmas(names, **options):
    return cross_section_table(MEDIUM, channel_sums(MEDIUM, names), SQRT_S, **options)


def test_flavours_get_the_flavour_basis():
    rows = sigmas(["nunubar_emu"], states=["mu"], targets=["e"])
    assert rows.row(0)[:3] == ("nunubar_emu", "nu_mu", "nu_e")
    np.testing.assert_allclose(rows["sigma_cm2"], cross_section((14, -12), (13, -11), SQRT_S))


def test_mass_states_get_the_mass_basis():
    rows = sigmas(["nugamma_tauW"], states=["nu3"], targets=["1", "2"])
    assert rows["target"].to_list() == ["photon"] * 3
    expected = OVERLAP[2, 2] * cross_section((16, 22), (24, 15), SQRT_S)
    np.testing.assert_allclose(rows["sigma_cm2"], expected)


def test_cross_sections_on_unlike_targets_are_not_added():
    names = sigmas(["all"])["channel"].unique(maintain_order=True)
    assert names.to_list() == ["nunu", "nunubar", "nugamma"]


def test_bases_cannot_be_mixed():
    with pytest.raises(InputError, match="both be mass states or both flavours"):
        sigmas([], states=["e"], targets=["1"])


def test_a_rate_tends_to_density_times_cross_section():
    # Far above the W's mass the cross section on a photon is constant.
    found = rates(["nugamma"], energy=np.array([1e28]), states=["1"])
    expected = 410.7 * 3**3 * cross_section((12, 22), (24, 11), 1e14) * MPC_CM
    np.testing.assert_allclose(found, expected, rtol=0.01)


def test_targets_and_channels_add_up():
    total = rates(["all"], states=["2"])
    by_target = rates(["all"], states=["2"], targets=["1", "2", "3", "cmb"])
    np.testing.assert_allclose(by_target.sum(axis=0), total[0], rtol=1e-9)
    by_channel = rates(["nugamma", "nunu"], states=["2"], each_channel=True)
    assert len(by_channel) == 4
    expected = rates(["nugamma", "nunu"], states=["2"]).sum(axis=0)
    np.testing.assert_allclose(by_channel.sum(axis=0), expected, rtol=1e-3)


def test_flavours_and_the_averaged_scheme_are_means_over_states():
    by_state = rates(["nunubar_uu"])
    np.testing.assert_allclose(rates(["nunubar_uu"], states=["tau"])[0], OVERLAP[2] @ by_state)
    averaged = rates(["nunubar_uu"], replace(MEDIUM, flavour_averaged=True))
    np.testing.assert_allclose(averaged, np.tile(by_state.mean(axis=0), (3, 1)))


@pytest.mark.parametrize("overdensity", [1e-12, 1, 1e9])
def test_a_flavour_survives_as_its_states_do(overdensity):
    medium = replace(MEDIUM, channels=("nunubar_uu",), overdensity=overdensity)
    table = survival_table(medium, channel_sums(medium), ENERGY, [0.1], states=["1", "2", "3", "e"])
    *depths, flavour = table["optical_depth"].to_numpy().reshape(4, -1)
    depths = np.array(depths)
    least = depths.min(axis=0)
    expected = least - np.log1p(OVERLAP[0] @ np.expm1(least - depths))
    np.testing.assert_allclose(flavour, expected, rtol=1e-9)
    np.testing.assert_allclose(table["survival"], np.exp(-table["optical_depth"]))


def test_grids_keep_their_ends_and_round_numbers():
    np.testing.assert_allclose(log_grid(1e19, 1e22, 1), [1e19, 1e20, 1e21, 1e22])
    assert log_grid(90, 91, 5).tolist() == [90, 91]
