import os
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nucascade.physics.constants import GEV
from nucascade.physics.errors import InputError
from nucascade.physics.sources.channels import CHANNELS
from nucascade.physics.sources.showers.grid import Final
from nucascade.physics.sources.showers.sizes import line_share
from nucascade.physics.sources.showers.spectra import pair_spectrum
from nucascade.physics.sources.showers.table import LOGS, PARTICLES, ShowerTable
from nucascade.physics.sources.spectrum import PDG_CODES, SPECIES_COUNT, species_index
from nucascade.storage.tables.showers import CachedShowers
from support.reference_spectra import energy_share, ratios

REFERENCE = os.environ.get("NUCASCADE_REFERENCE")
needs_reference = pytest.mark.skipif(not REFERENCE, reason="NUCASCADE_REFERENCE is not set")
masses_eV = st.floats(13, 28).map(lambda power: 10**power)


def shares(spectrum):
    """Of the mass, by species."""
    return (spectrum.continuum_moment(1) / spectrum.line_eV + spectrum.line) / 2


@settings(max_examples=40)
@given(masses_eV, st.sampled_from(CHANNELS))
def test_a_decay_keeps_its_energy_and_makes_as_much_matter_as_antimatter(mass_eV, channel):
    spectrum = CachedShowers().of_decay(mass_eV, {channel: 1.0})
    assert spectrum.energy_eV == pytest.approx(mass_eV, rel=1e-5)
    assert spectrum.range_eV == (1e6, mass_eV / 2)
    assert spectrum.values.min() >= 0
    conjugates = species_index(np.where(PDG_CODES == 22, 22, -PDG_CODES))
    np.testing.assert_array_equal(spectrum.values, spectrum.values[:, conjugates])
    assert not spectrum.continuum(np.array(0.9396 * GEV), species_index([2212, 2112])).any()


@settings(max_examples=40)
@given(masses_eV, st.sampled_from(CHANNELS), st.sampled_from(CHANNELS), st.floats(0.01, 0.99))
def test_a_mix_is_the_sum_of_its_channels(mass_eV, one, other, ratio):
    mix = {one: ratio} | {other: 1 - ratio + ratio * (one == other)}
    apart = sum(
        part * shares(CachedShowers().of_decay(mass_eV, {name: 1})) for name, part in mix.items()
    )
    np.testing.assert_allclose(shares(CachedShowers().of_decay(mass_eV, mix)), apart, rtol=1e-6)


@pytest.mark.parametrize(
    ("channel", "percents"),
    [("numu", [10.6, 61.1, 1.3, 7.1, 18.6, 1.2]), ("bb", [14.7, 28.8, 1.4, 28.0, 16.9, 10.0])],
)
def test_the_energy_goes_where_a_random_walk_through_the_shower_takes_it(channel, percents):
    """Its muons were decayed in PYTHIA's events, which moves a little between ν_e and e."""
    ours = shares(CachedShowers().of_decay(1e21, {channel: 1.0}))
    codes = [12], [14], [16], [22], [11], [2212, 2112]
    summed = [100 * ours[np.isin(np.abs(PDG_CODES), each)].sum() for each in codes]
    np.testing.assert_allclose(summed, percents, rtol=0.08)


@pytest.mark.parametrize(("mass_GeV", "walked"), [(1e4, 0.906), (1e8, 0.317), (1e12, 0.086)])
def test_the_line_is_that_of_the_random_walk(mass_GeV, walked):
    line = CachedShowers().of_decay(mass_GeV * GEV, {"numu": 1.0}).line
    assert PDG_CODES[line > 0].tolist() == [14, -14]
    assert line.sum() / 2 == pytest.approx(walked, abs=0.004)


def test_only_stable_pairs_have_lines():
    lined = [name for name in CHANNELS if CachedShowers().of_decay(1e17, {name: 1}).line.any()]
    assert lined == ["nue", "numu", "nutau", "nunu", "ee", "gammagamma"]


@given(masses_eV)
def test_the_quick_size_of_the_line_is_that_of_the_tables(mass_eV):
    line = CachedShowers().of_decay(mass_eV, {"nunu": 1.0}).line
    assert line_share(mass_eV) == pytest.approx(line[:6].sum() / 2, rel=0.04)


@pytest.mark.parametrize("channel", ["bb", "numu", "WW"])
def test_the_spectra_are_smooth_in_energy_and_in_mass(channel):
    x, species = np.geomspace(1e-11, 0.1, 100)[:, None], np.arange(SPECIES_COUNT)
    logs = np.log(
        [
            CachedShowers().of_decay(mass_eV, {channel: 1.0}).continuum(x * mass_eV / 2, species)
            for mass_eV in np.geomspace(1e23, 1e24, 20)
        ]
    )
    assert np.abs(np.diff(logs, 2, axis=1)).max() < 0.1
    assert np.abs(np.diff(logs, 2, axis=0)).max() < 0.01


def test_polarisation_moves_energy_from_nu_e_in_a_muon_neutrinos_decay():
    """Its muons are left-handed, and give their ν_e 0.2 of their energy in place of 0.3."""
    on = shares(CachedShowers().of_decay(1e21, {"numu": 1}))
    off = shares(CachedShowers(False).of_decay(1e21, {"numu": 1}))
    assert off.sum() == pytest.approx(1, abs=1e-5)
    assert 1.2 < off[0] / on[0] < 1.5


@pytest.mark.parametrize("mass_eV", [9e12, 1.1e28])
def test_a_mass_outside_the_tables_is_refused(mass_eV):
    with pytest.raises(InputError, match="1e4 to 1e19 GeV"):
        CachedShowers().of_decay(mass_eV, {"bb": 1.0})


def test_a_few_bins_are_those_of_hdmspectra():
    assert energy_share("bb", 1e6, "photon", 1e-3, 1e-2) == pytest.approx(0.0727, rel=0.3)
    assert energy_share("ZZ", 1e19, "photon", 1e-3, 1e-2) == pytest.approx(0.0564, rel=0.3)
    assert energy_share("ee", 1e8, "electron", 0.1, 0.5) == pytest.approx(0.0168, rel=0.3)


@needs_reference
def test_every_channel_agrees_with_hdmspectra():
    rows = ratios(Path(REFERENCE) / "decay_spectra.csv", "hdmspectra_share")
    rows = rows.filter(pl.col("mass_GeV") >= 1e6, pl.col("x_low") >= 1e-3, pl.col("x_high") <= 0.5)
    assert len(rows) == 14 * 5 * 4 * 3
    assert rows.filter(pl.col("species") != "proton")["ratio"].is_between(0.7, 1.3).all()
    assert rows.filter(species="proton")["ratio"].is_between(0.7, 1.5).all()


@needs_reference
def test_bottom_quarks_agree_with_pythia_at_the_whole_energy():
    rows = ratios(Path(REFERENCE) / "pythia_direct.csv", "energy_share", shower="qcd", mass_GeV=1e6)
    rows = rows.filter(pl.col("species") != "proton", pl.col("x_low").is_between(1e-5, 0.1))
    assert len(rows) == 15
    assert rows["ratio"].is_between(0.8, 1.2).all()


@pytest.mark.parametrize("boson", "WZ")
def test_the_bosons_of_a_decay_are_unpolarised(boson):
    """Each helicity decays by its own law of angle. Only equal parts give a flat dN/dx."""
    x = np.exp(-LOGS)
    squared_cosine = (2 * x - 1) ** 2
    continuum = np.zeros((100, len(PARTICLES), len(Final), len(LOGS)))
    for state, per_x in {"T": 0.75 * (1 + squared_cosine), "0": 1.5 * (1 - squared_cosine)}.items():
        continuum[:, list(PARTICLES).index(f"{boson}_{state}"), Final.PHOTON] = x**2 * per_x
    table = ShowerTable(continuum, np.zeros(continuum.shape[:-1]))
    spectrum = pair_spectrum(table, 2e15, {2 * boson: 1})
    at = np.array([0.1, 0.5, 0.9])
    per_log = spectrum.continuum(1e15 * at, species_index([22]))
    np.testing.assert_allclose(per_log / at, 2, rtol=0.01)
