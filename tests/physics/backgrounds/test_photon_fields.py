import numpy as np
import pytest
from ebltable.ebl_from_model import EBL
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import constants, integrate, stats

from nucascade.physics import cross_section
from nucascade.physics.backgrounds.photon_fields import PHOTON_FIELDS, photon_fields
from nucascade.physics.neutrinos.collisions import CollisionSampler
from nucascade.physics.neutrinos.medium import Medium, list_encounters
from nucascade.physics.neutrinos.rates import Rates

EBL_FIELD, RADIO = PHOTON_FIELDS["ebl"], PHOTON_FIELDS["radio"]
PLANCK_EV_S = constants.h / constants.e


def number_density(field, z):
    energy = np.geomspace(*field.band_eV(z), 20_000)
    return np.trapezoid(field.density_per_eV_cm3(energy, z), energy)


@pytest.mark.parametrize("z", [0, 0.37, 2, 5.5])
def test_the_ebl_is_the_comoving_table_made_proper(z):
    energy = np.geomspace(1.3e-3, 12, 60)
    comoving = EBL.readmodel("saldana-lopez").n_array(z, energy)
    found = EBL_FIELD.density_per_eV_cm3(energy, z)
    np.testing.assert_allclose(found, comoving * (1 + z) ** 3, rtol=1e-6)


def test_the_ebl_ends_with_its_table():
    assert not EBL_FIELD.occupation(np.array([1e-3, 13]), 0).any()
    assert not EBL_FIELD.occupation(np.array([0.1]), np.array([6, 1000])).any()


@pytest.mark.parametrize(("frequency_Hz", "log_intensity"), [(1e6, -19.847), (1e7, -20.3591285)])
def test_the_radio_intensity(frequency_Hz, log_intensity):
    energy = np.array([frequency_Hz * PLANCK_EV_S])
    per_m3_and_log = 4 * np.pi * 10**log_intensity / (constants.h * constants.c)
    found = energy * RADIO.density_per_eV_cm3(energy, 0) * 1e6
    assert found == pytest.approx(per_m3_and_log, rel=1e-6)


def test_the_radio_background_is_carried_back_like_the_cmb():
    assert not RADIO.occupation(np.array([999, 1.001e12]) * PLANCK_EV_S, 0).any()
    assert number_density(RADIO, 9) == pytest.approx(1000 * number_density(RADIO, 0))
    np.testing.assert_allclose(RADIO.band_eV(9), np.array([1e4, 1e13]) * PLANCK_EV_S, rtol=1e-8)


@pytest.mark.parametrize("field", [EBL_FIELD, RADIO])
@pytest.mark.parametrize("z", [0, 3])
def test_the_kernel_holds_every_photon(field, z):
    w = np.geomspace(*field.w_range_eV(z), 20_000)
    assert np.trapezoid(field.kernel(w, z), w) == pytest.approx(number_density(field, z), rel=1e-3)


@settings(max_examples=30)
@given(st.sampled_from([EBL_FIELD, RADIO]), st.floats(0, 7))
def test_occupation_is_bounded_by_its_values_at_the_cell_edges(field, z):
    edges = field.momentum_cells_eV(np.array([z]))[0]
    np.testing.assert_allclose(edges[[0, -1]], field.band_eV(z))
    values = field.occupation(np.geomspace(edges[:-1], edges[1:], 40), z)
    assert np.all(values <= np.maximum(values[0], values[-1]) * (1 + 1e-9))


@pytest.mark.parametrize(("field", "energy"), [(EBL_FIELD, 1e22), (EBL_FIELD, 1e25), (RADIO, 1e27)])
def test_rates_and_drawn_targets_follow_the_double_integral(field, energy):
    z = 1.0
    medium = Medium(channels=("nugamma_eW",), photon_fields=(field,))
    encounters = list_encounters(medium)

    photon = np.geomspace(*field.band_eV(z), 4000)
    s = 80.35e9**2 * (1 + np.geomspace(1e-7, 1e7, 4000))
    sigma = medium.mixing.overlap[0, 0] * cross_section((12, 22), (24, 11), np.sqrt(s))
    inner = np.interp(
        4 * energy * photon, s, integrate.cumulative_trapezoid(s * sigma, s, initial=0)
    )
    integrand = field.density_per_eV_cm3(photon, z) / (8 * energy**2 * photon**2) * inner
    rate = integrate.cumulative_trapezoid(integrand, photon, initial=0)
    assert Rates(encounters).per_cm(energy, z)[0, 0] == pytest.approx(rate[-1], rel=0.005, abs=0)

    ones = np.ones(3000, dtype=int)
    drawn = CollisionSampler(encounters).draw(
        ones, ones * energy, ones * z, np.random.default_rng(1)
    )
    assert (drawn.reaction >= 0).all()
    levels = np.interp(drawn.target_energy_eV, photon, rate / rate[-1])
    assert stats.kstest(levels, "uniform").pvalue > 1e-3


def test_the_fading_radio_background_follows_the_number_of_starlight_photons():
    (fading,) = photon_fields(["radio"], "fading")
    assert photon_fields(["radio"], "like-cmb") == (RADIO,)
    for z in (0, 0.37, 2, 5.5, 6, 50):
        starlight = number_density(EBL_FIELD, z) / number_density(EBL_FIELD, 0)
        assert number_density(fading, z) / number_density(RADIO, 0) == pytest.approx(
            starlight, 0.01
        )
