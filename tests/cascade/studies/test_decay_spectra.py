import json

import numpy as np
import polars as pl
import pytest
from astropy import units as u
from matplotlib.figure import Figure

from nucascade import InputError
from nucascade.studies.decay_spectra import decay_spectrum, plot_decay_spectrum
from support.reference_spectra import energy_share


@pytest.mark.parametrize("mass", [1e13, "3.7e9 GeV", 1e19 * u.GeV])
@pytest.mark.parametrize("channel", ["nunu", "hh", {"bb": 0.25, "gammagamma": 0.75}])
def test_the_rows_hold_the_whole_mass(mass, channel):
    rows = decay_spectrum(mass, channel)
    assert rows["energy_share"].sum() == pytest.approx(1, abs=1e-5)
    assert rows["energy_low_eV"].min() == pytest.approx(1e6)
    assert (rows["x_low"] <= rows["x_high"]).all()


def test_a_row_is_the_integral_of_the_injected_spectrum():
    rows = decay_spectrum("1e12 GeV", "bb", x_range=(0.01, 0.1), bins_per_decade=1)
    photons = rows.filter(species="photon").row(0, named=True)
    assert photons["energy_share"] == pytest.approx(energy_share("bb", 1e12, "photon", 0.01, 0.1))
    assert photons["dN_dx"] == pytest.approx(photons["particles"] / 0.09)
    assert 0.01 < 2 * photons["energy_share"] / photons["particles"] < 0.04


def test_a_line_has_a_row_of_its_own_if_the_range_reaches_it():
    lines = decay_spectrum("1e8 GeV", "numu").filter("line")
    assert lines.select("species", "x_low", "x_high", "dN_dx").rows() == [("nu_mu", 1, 1, None)]
    assert lines["particles"][0] == pytest.approx(2 * lines["energy_share"][0])
    assert not decay_spectrum("1e8 GeV", "numu", x_range=(0.1, 0.9))["line"].any()


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        (("1e8 GeV", "bbar"), {}, "unknown channel 'bbar'"),
        (("1e8 GeV", {"bb": 0.5, "tt": 0.4}), {}, "add up to 0.9"),
        (("300 GeV", "tt"), {}, "threshold of the channel 'tt'"),
        (("1 TeV", "tt"), {}, "1e4 to 1e19 GeV"),
        ((0, "nunu"), {}, "above 0"),
        ((None, "bb"), {}, "not a number"),
        (("1e8 GeV", None), {}, "a channel such as"),
        (("1e8 GeV", "bb"), {"x_range": (0.1, 2)}, "LOW < HIGH <= 1"),
        (("1e8 GeV", "bb"), {"x_range": 0.1}, "LOW < HIGH <= 1"),
        (("1e4 GeV", "bb"), {"x_range": (1e-9, 1)}, "start at 1 MeV"),
        (("1e8 GeV", "bb"), {"bins_per_decade": 0}, "bins per decade"),
        (("1e8 GeV", "bb"), {"polarisation": "no"}, "True or False"),
    ],
)
def test_bad_input_is_named(arguments, options, cause):
    with pytest.raises(InputError, match=cause):
        decay_spectrum(*arguments, **options)


def test_the_plot_draws_each_species_and_the_line_on_the_users_axes():
    axes = Figure().subplots()
    assert plot_decay_spectrum("1e12 GeV", "numu", ax=axes) is axes.figure
    curves = {line.get_label(): line for line in axes.lines}
    assert len(curves) == 8
    x, height = next(line for name, line in curves.items() if "gamma" in name).get_data()
    share = decay_spectrum("1e12 GeV", "numu").filter(species="photon")["energy_share"].sum()
    assert np.trapezoid(height, np.log(x)) / 2 == pytest.approx(share, rel=0.02)


def test_the_command_prints_the_same_rows(cli, tmp_path):
    mix, plot = "bb=0.5, tautau=0.5", tmp_path / "decay.svg"
    outcome = cli("decay-spectrum", "1e9 GeV", mix, "--format", "json", "--plot", plot)
    printed = pl.DataFrame(json.loads(outcome.out)["rows"])
    assert printed["dN_dx"].equals(decay_spectrum(1e18, {"bb": 0.5, "tautau": 0.5})["dN_dx"])
    assert plot.stat().st_size > 0
    assert cli("decay-spectrum", "1e9 GeV", "qq").status == 2
