"""The files with decay spectra for many masses and channels."""

import csv
import math
import os
from pathlib import Path

import h5py
import numpy as np
import pytest

from nucascade.physics.errors import InputError
from nucascade.storage.inputs.spectra import decay_table, spectrum_table

PPPC = "mDM  Log[10,x]  eL  e  \\[Mu]  q  b  \\[Gamma]  \\[Nu]\\[Mu]  V->e"
COSMIXS = "# DM \t Log10[x] " + " \t".join(
    f"dNdLog10x [{c}]" for c in ["eL", "e", "mu", "u", "b", "a", "numu", "HZ"]
)


def write(path, header=PPPC, log_x=(-4, -3, -2, -1), last=1):
    """Channel number k at the mass m has dN/dlog10 x = k·log10(m/GeV), times `last` at its end."""
    rows = [
        [mass, x, *(k * math.log10(mass) * (last if x == log_x[-1] else 1) for k in range(1, 9))]
        for mass in (100, 10_000)
        for x in log_x
    ]
    path.write_text("\n".join([header, *(" ".join(map(str, row)) for row in rows)]))
    return path


def per_decade(reading):
    return reading.rows[:, 1:] * reading.rows[:, :1] * math.log(10)


@pytest.mark.parametrize("header", [PPPC, COSMIXS])
@pytest.mark.parametrize(
    ("mass_eV", "channel", "expected"),
    [
        (2e11, {"bb": 1}, 5 * 2),
        (2e13, {"gammagamma": 1}, 6 * 4),
        (2e12, {"uu": 1}, 4 * 3),
        (2e11, {"mumu": 0.5, "numu": 0.5}, 5 * 2),
    ],
)
def test_a_decay_is_the_annihilation_at_half_its_mass(tmp_path, header, mass_eV, channel, expected):
    path = write(tmp_path / "AtProduction_gammas.dat", header)
    if header == COSMIXS and "gammagamma" in channel:
        with pytest.raises(InputError, match="lacks the line"):
            decay_table(path, mass_eV=mass_eV, channel=channel)
        return
    reading = decay_table(path, mass_eV=mass_eV, channel=channel)
    assert (reading.codes, reading.line) == (((22,),), (0,))
    np.testing.assert_allclose(per_decade(reading), expected)


def test_a_folder_gives_every_species_with_both_charges(tmp_path):
    for name in ("Numu", "Gamma", "Positrons", "AntiP", "AntiD-GWF"):
        write(tmp_path / f"AtProduction-{name}.dat", COSMIXS)
    reading = decay_table(tmp_path, mass_eV=2e11, channel={"ee": 1})
    assert reading.codes == ((12, -12), (14, -14), (16, -16), (22,), (11, -11), (2212, -2212))
    values = per_decade(reading)
    np.testing.assert_allclose(values[0, :5], [0, 8, 0, 4, 8])
    # The file's x is kinetic, and a proton at rest has x = 0.0094 here.
    np.testing.assert_allclose(
        values[:, 5], [0, 0, 8 * 0.01 / (0.01 - 0.00938), 8 * 0.1 / 0.09062], rtol=0.01
    )
    assert "no nu_e+nu_e_bar, nu_tau+nu_tau_bar" in reading.text


def test_a_peak_in_the_last_bin_is_a_line_and_keeps_its_number(tmp_path):
    path = write(tmp_path / "AtProduction-Gamma.dat", COSMIXS, (-0.25, -0.15, -0.05), last=3)
    reading = decay_table(path, mass_eV=2e11, channel={"ee": 1})
    assert reading.rows[-1, 0] == 1
    np.testing.assert_allclose(per_decade(reading), 4)
    assert reading.line == pytest.approx([(12 - 4) * 0.1])


def test_such_a_file_may_have_more_rows_than_a_table(tmp_path):
    path = write(tmp_path / "many.dat", log_x=np.linspace(-9, -1, 10_001).tolist())
    assert len(decay_table(path, mass_eV=2e11, channel={"bb": 1}).rows) == 10_001


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"mass_eV": 2e11},
            "ee, mumu, uu, dd, ss, bb, gammagamma, numu, .* from 200 to 2e\\+04 GeV",
        ),
        ({"mass_eV": 1e11, "channel": {"bb": 1}}, "but the mass is 100 GeV"),
        ({"mass_eV": 2e11, "channel": {"nunu": 1}}, "but not nue, nutau"),
    ],
)
def test_a_refusal_lists_what_the_file_has(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        decay_table(write(tmp_path / "many.dat"), **options)


@pytest.fixture
def hdmspectra(tmp_path):
    """x dN/dx = (1 for left or 3 for right) · log10 Q, in a file of HDMSpectra's layout."""
    states = {
        "quarks": [1905, -1905, 2905, -2905],
        "leptons": [1914, -1914],
        "gauge": [1921],
        "higgs": [25],
    }
    scales, x = np.array([3.0, 6, 9, 12]), np.array([1e-6, 1e-3, 0.1, 1])
    with h5py.File(tmp_path / "HDMSpectra.hdf5", "w") as file:
        file["delta_coeff/Q"] = scales
        file["delta_coeff/1914_2_14"] = [0.8, 0.4, 0.1, -0.1]
        for name, codes in states.items():
            group = file.create_group(f"high_{name}")
            group["high_flavors"] = codes
            sizes = [3 if abs(code) > 2900 else 1 for code in codes]
            for code in (12, 14, 16, -12, -14, -16, 22, 11, -11, 2212, -2212):
                group[f"x_{code}"], group[f"Q_{code}"] = x, scales
                group[f"FF_{code}"] = np.einsum("i,j,k", sizes, scales, x**0).astype(np.float16)
    return tmp_path / "HDMSpectra.hdf5"


def test_hdmspectra_is_twice_the_mean_over_its_states(hdmspectra):
    reading = decay_table(hdmspectra, mass_eV=2e13, channel={"bb": 1})
    x, photons, protons = reading.rows[:, [0, 7, 10]].T
    np.testing.assert_allclose(x * photons, 2 * 2 * 4)
    assert not protons[x < 0.938e-4].any()
    assert protons[-1] == pytest.approx(16)


@pytest.mark.parametrize(("mass_eV", "line"), [(2e15, 0.4), (2e21, 0)])
def test_hdmspectra_has_no_negative_line(hdmspectra, mass_eV, line):
    reading = decay_table(hdmspectra, mass_eV=mass_eV, channel={"numu": 1})
    assert reading.line == pytest.approx([0, line] + [0] * 9)


def test_other_uses_of_these_files_are_refused(hdmspectra, tmp_path):
    with pytest.raises(InputError, match="only a model with a mass"):
        spectrum_table(hdmspectra)
    hdmspectra.write_bytes(hdmspectra.read_bytes()[:3000])
    with pytest.raises(InputError, match="not a whole copy"):
        decay_table(hdmspectra, mass_eV=2e13, channel={"bb": 1})
    (tmp_path / "one.txt").write_text("0.1 1\n1 1")
    with pytest.raises(InputError, match="channel picks nothing"):
        decay_table(tmp_path / "one.txt", mass_eV=2e13, channel={"bb": 1})


@pytest.mark.skipif("NUCASCADE_REFERENCE" not in os.environ, reason="needs HDMSpectra's file")
@pytest.mark.parametrize(("theirs", "ours"), [("b", "bb"), ("numu", "numu"), ("Z", "ZZ")])
def test_energy_shares_are_those_that_hdmspectra_gives(theirs, ours):
    folder = Path(os.environ["NUCASCADE_REFERENCE"])
    reading = decay_table(folder / "HDMSpectra.hdf5", mass_eV=1e21, channel={ours: 1})
    codes = {"nu_e": 12, "nu_mu": 14, "nu_tau": 16, "photon": 22, "electron": 11, "proton": 2212}
    lines = csv.DictReader((folder / "decay_spectra.csv").read_text().splitlines())
    wanted = [row for row in lines if (row["channel"], float(row["mass_GeV"])) == (theirs, 1e12)]
    assert wanted
    for row in wanted:
        low, high = float(row["x_low"]), float(row["x_high"])
        chosen = np.array([abs(each[0]) == codes[row["species"]] for each in reading.codes])
        x = np.geomspace(low, high, 4000)
        per_x = np.interp(x, reading.rows[:, 0], reading.rows[:, 1:][:, chosen].sum(axis=1))
        share = np.trapezoid(x * per_x, x) + (high == 1) * np.array(reading.line)[chosen].sum()
        assert share / 2 == pytest.approx(float(row["hdmspectra_share"]), rel=0.02, abs=1e-4)
