import json
import math
import re
import shlex

import numpy as np
import pytest

from nucascade.physics.errors import InputError
from nucascade.storage.inputs.limit_tables import read_limit, read_limits
from nucascade.storage.inputs.told import column_names

ENERGY, FLUX = "Energy [GeV]", "E^2 F(E) [GeV.cm^-2.s^-1.sr^-1]"
JSON = {"Source": "a paper", ENERGY: {"0": 1e8, "1": 1e9}, FLUX: {"0": 2e-8, "1": 3e-8}}


@pytest.fixture
def read(tmp_path):
    def save_and_read(content, encoding="utf-8", **options):
        path = tmp_path / "limit.dat"
        path.write_text(content if isinstance(content, str) else json.dumps(content), encoding)
        return read_limit(path, **options)

    return save_and_read


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (JSON, {}),
        (JSON, {"encoding": "utf-16"}),
        ({FLUX: [3e-8, 2e-8], ENERGY: [1e9, 1e8]}, {}),
        ("# E [GeV]  E^2 Phi [GeV cm^-2 s^-1 sr^-1]\n1e8 2e-8\n1e9 3e-8", {}),
        ("E (EeV);limit (eV/m2/s/sr)\n0,1;2e5\n1;3e5", {}),
        ("E [eV],E*Phi [1/(cm2 s sr)]\n1e17,2e-16\n1e18,3e-17", {}),
        ("E [GeV],Phi [GeV-1 cm-2 s-1 sr-1]\n1e8,2e-24\n1e9,3e-26", {}),
        ("1e8 2e-8\n1e9 3e-8", {"energy_unit": "GeV", "flux_unit": "GeV/cm2/s/sr"}),
    ],
)
def test_every_form_gives_e2_flux_in_ev(read, content, options):
    limit = read(content, **options)
    assert limit.energy_eV.tolist() == [1e17, 1e18]
    np.testing.assert_allclose(limit.e2_flux_eV, [20, 30])
    assert (limit.diffuse, limit.per_flavour, limit.flavours_assumed) == (True, True, True)


def test_flavours_come_from_the_user_or_else_the_file(read):
    summed = JSON | {"Description": "All-flavor limit"}
    assert (read(summed).per_flavour, read(summed).flavours_assumed) == (False, False)
    assert read(summed, per_flavour=True).per_flavour


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("E flux [GeV/cm2/s]\n1e8 2e-8\n1e9 3e-8", "line 1: the energy has no unit"),
        ("E [GeV] limit\n1e8 2e-8\n1e9 3e-8", "line 1: the flux has no unit"),
        ("E [GeV] area [cm2]\n1e8 2e-8\n1e9 3e-8", "line 1: an effective area needs a time"),
        ("E [GeV],E^2 Phi [1/cm2/s/sr]\n1e8,2e-8\n1e9,3e-8", "line 1: .* does not fit"),
        (JSON | {FLUX: {"0": 1, "1": 0}}, "row '1': a limit must be above zero"),
        (JSON | {FLUX: {"0": 1, "1": None}}, "row '1': 'None' is not a finite number"),
        (JSON | {FLUX: {"0": 1, "2": 1}}, "the same rows"),
        (JSON | {"third": [1, 2]}, "which one column"),
        ('{"a": 1,\n"b"}', "line 2: not valid JSON"),
        ('{"a": 1, "a": 2}', "given twice"),
        ('{"a":' + "[" * 100_000, "nested"),
    ],
)
def test_a_fault_is_named(read, content, message):
    with pytest.raises(InputError, match=f"limit.dat.*{message}"):
        read(content)


HEADER, ROWS = "E [GeV],E^2 flux [GeV/cm2/s/sr]\n", "1e8,2e-8\n1e9,3e-8\n"
LISTED = """# Source: Auger limit (2019)
# Energy bins per decade: 2
# Column values:
# {0}Energy [GeV]
# {0}Flux [GeV cm^-2 s^-1 sr^-1]
# Flux band minimum
# Flux band maximum

1e8 2e-8 0 0
1e9 3e-8 0 0
"""
ECSV = """# %ECSV 1.0
# ---
# datatype:
# - {name: e_ref, unit: GeV, datatype: float64}
# - {name: e2dnde, unit: GeV / (s sr cm2), datatype: float64}
# meta: {comments: [half-decade bins]}
e_ref e2dnde
1e8 2e-8
1e9 3e-8
"""


@pytest.mark.parametrize(
    ("content", "options", "width"),
    [
        (LISTED.format(""), {}, 0.5),
        (LISTED.format("Log10 "), {"energy_unit": "GeV", "flux_unit": "GeV/cm2/s/sr"}, 0.5),
        (ECSV, {}, 0.5),
        ("," + HEADER + "0,1e8,2e-8\n1,1e9,3e-8", {}, 1),
        (HEADER + "1e8,2e-8\n1e9,2.9e-8\n1e9,3.1e-8", {}, 1),
        ("# Column 1: Log10[Energy/GeV]\n# Column 2: E^2*Phi\n8 2e-8\n9 3e-8",
         {"flux_unit": "GeV/cm2/s/sr"}, 1),
        ("#: name: Table 1\nE [GEV],E [GEV] LOW,E [GEV] HIGH,E**2*FLUX [GEV/CM**2/SEC/SR]\n"
         "1e8,1e7,1e9,2e-8\n1e9,1e8,1e10,3e-8", {}, 2),
        ("E [1e8 GeV],E^2 flux [10^-8 GeV/cm2/s/sr]\n1,2\n10,3", {}, 1),
        ("x,y\n" + ROWS, {"energy_unit": "GeV", "flux_unit": "GeV/cm2/s/sr",
                          "width_decades": 3}, 3),
        ("17 7 2\n18 7 3", {"columns": ["log10 energy [eV]", "-", "flux"],
                            "quantity": "E^2 dN/dE [1e-8 GeV/cm2/s/sr]"}, 1),
    ],
)  # fmt: skip
def test_published_layouts_give_one_limit(read, content, options, width):
    limit = read(content, **options)
    np.testing.assert_allclose([limit.energy_eV, limit.e2_flux_eV], [[1e17, 1e18], [20, 30]])
    assert (limit.form, limit.messenger, limit.width_decades) == ("differential", "nu", width)
    assert "per flavour (assumed)" in limit.reading


def test_a_header_that_its_rows_belie_is_refused_with_flags_that_settle_it(read):
    with pytest.raises(InputError, match=r"'Log10 Energy.*rows are linear") as refusal:
        read(LISTED.format("Log10 "))
    _, names, _, quantity = shlex.split(re.search("--limit-columns.*", str(refusal.value))[0])
    with pytest.raises(InputError, match=r"in place of each \?"):
        read(LISTED.format("Log10 "), columns=column_names(names), quantity=quantity)
    assert names == "?,?,flux min,flux max"
    filled = ["energy [GeV]", "flux", "-", "-"]
    limit = read(LISTED.format("Log10 "), columns=filled, quantity="E^2 dN/dE [GeV/cm2/s/sr]")
    np.testing.assert_allclose(limit.e2_flux_eV, [20, 30])
    assert (limit.title, limit.width_decades) == ("Auger limit", 0.5)


@pytest.mark.parametrize(
    ("remark", "facts"),
    [
        ("all neutrino flavors", {"per_flavour": False}),
        ("summed over the three flavours, 1:1:1", {"per_flavour": False}),
        ("νe + νμ + ντ", {"per_flavour": False}),
        ("flavour-averaged", {"per_flavour": True, "flavours_assumed": False}),
        ("flavour and bin conventions unknown", {"flavours_assumed": True, "width_decades": 1}),
        ("spans 3 decades, with 5 points per decade", {"width_decades": 1}),
        ("bin width: 1/3 decade", {"width_decades": pytest.approx(1 / 3)}),
        ("bins_per_decade = 4", {"width_decades": 0.25}),
        ("decade width = 0.5", {"width_decades": 0.5}),
        ("total over all neutrino species", {"per_flavour": False}),
        ("Δ ln E = 1", {"width_decades": pytest.approx(1 / math.log(10))}),
        ("RNO-G sensitivity, 10 years", {"sensitivity": True, "title": "RNO-G sensitivity"}),
        ("limit on the photon flux", {"messenger": "photon", "per_flavour": False}),
        ("neutrinos from gamma-ray bursts", {"messenger": "nu"}),
    ],
)
def test_set_phrases_give_the_conventions(read, remark, facts):
    limit = read(f"# {remark}\n{HEADER}{ROWS}")
    assert {name: getattr(limit, name) for name in facts} == facts


@pytest.mark.parametrize(
    ("remark", "flag"),
    [
        ("multiply by 3 for all flavours", "flavours"),
        ("per flavour, or all flavours", "flavours"),
        ("the total, whatever the flavour", "flavours"),
        ("bin width as in the paper", "width"),
        ("an integral limit", "form"),
        ("photon limit from the neutrino search", "messenger"),
    ],
)
def test_an_unclear_remark_asks_for_its_flag(read, remark, flag):
    with pytest.raises(InputError, match=f"set --limit-{flag}"):
        read(f"# {remark}\n{HEADER}{ROWS}")


def test_a_file_may_hold_several_integral_limits(tmp_path):
    path = tmp_path / "photons.csv"
    path.write_text(
        "# Limits on the integral photon flux above E, per km2 sr yr.\n"
        "experiment,E_eV,limit\nNorth,1e19,2e-3\nNorth,2e19,1e-3\nSouth,1e19,4e-3\n"
    )
    north, south = read_limits(path)
    assert (north.name, south.form, south.messenger) == ("photons North", "integral", "photon")
    np.testing.assert_allclose(south.e2_flux_eV, [1e19 * 4e-3 / 1e10 / 31_557_600])
    assert read_limit(path, rows="north").energy_eV.tolist() == [1e19, 2e19]
    with pytest.raises(InputError, match="2 curves: set rows to one of 'North', 'South'"):
        read_limit(path)


@pytest.mark.parametrize(
    ("names", "errors"),
    [
        ("stat_down,stat_up,sys_down,sys_up", "0.3,0.6,0.4,0.8"),
        ("stat +,stat -,sys +,sys -", "0.6,-0.3,40%,-20%"),
        ("J_min,J_max", "1.5,3"),
        ("J_down,J_up", "0.5,1"),
        ("stat,total error low,total error high", "0.1,0.5,1"),
    ],
)
def test_a_measurement_adds_up_its_errors(read, names, errors):
    limit = read(
        "# All-particle spectrum. J per eV cm2 s sr.\n"
        f"E_eV,J,{names}\n1e3,2,{errors}\n1e4,2,{errors}"
    )
    assert (limit.form, limit.messenger) == ("measurement", "nucleon")
    found = limit.e2_flux_eV, limit.e2_error_down_eV, limit.e2_error_up_eV
    np.testing.assert_allclose(found, np.outer([2, 0.5, 1], [1e6, 1e8]))


README = """J/X/1 A made-up catalogue
Byte-by-byte Description of file: table1.dat
--------------------------------------------------------------------------------
   Bytes Format Units       Label   Explanations
--------------------------------------------------------------------------------
       1 A1     ---         Model   [A-B] Model (1)
   3-  7 F5.1   MeV         Emin    Lower energy range of band
   9- 13 F5.1   MeV         Emax    Upper energy range of band
  15- 19 E5.1 ph/cm2/s/sr   fIGRB   Integrated IGRB flux in band
  21- 25 E5.1 ph/cm2/s/sr E_fIGRB   Upper uncertainty in fIGRB (2)
  27- 31 E5.1 ph/cm2/s/sr   fEGB    Integrated total EGB in band
  33- 37 E5.1 ph/cm2/s/sr E_fEGB    Upper uncertainty in fEGB
--------------------------------------------------------------------------------
(End)
"""


def test_a_cds_table_is_read_with_its_readme(tmp_path):
    (tmp_path / "ReadMe").write_text(README)
    (tmp_path / "table1.dat").write_text(
        "A 100.0 200.0 4e-06 1e-06 9e-06 9e-06\nA 200.0 400.0 2e-06 1e-06 9e-06 9e-06\n"
    )
    limit = read_limit(tmp_path / "table1.dat")
    assert (limit.form, limit.messenger) == ("measurement", "photon")
    # 800 eV/E² puts 4e-6 between 100 and 200 MeV.
    np.testing.assert_allclose([limit.e2_flux_eV, limit.e2_error_up_eV], [[800, 800], [200, 400]])
    assert limit.energy_high_eV.tolist() == [2e8, 4e8]


@pytest.mark.parametrize(
    ("content", "options", "exposure"),
    [
        ("E [eV],exposure [cm2 s sr]\n1e17,0\n1e18,5\n1e19,5", {}, 5),
        ("E [eV],Aeff [m2]\n1e18,5\n1e19,5", {"livetime": "2 days"}, 5e4 * 172800 * 4 * math.pi),
        ("# livetime: 1 yr\nE [eV],acceptance [km2 sr]\n1e18,5\n1e19,5", {}, 5e10 * 31_557_600),
        (
            "E [eV];nu_e [cm2 s sr];nu_mu [cm2 s sr];nu_tau [cm2 s sr]\n1e18;1;1;3\n1e19;1;1;3",
            {},
            5,
        ),
    ],
)
def test_an_exposure_is_in_cm2_s_sr(read, content, options, exposure):
    limit = read(content, **options)
    assert (limit.form, limit.diffuse, limit.per_flavour) == ("exposure", True, True)
    np.testing.assert_allclose(limit.exposure_cm2_s, [exposure] * 2)
    np.testing.assert_allclose(limit.e2_flux_eV, np.array([1e18, 1e19]) / exposure)


def test_events_that_were_seen_weaken_an_exposure(read):
    limit = read("E [eV],exposure [cm2 s sr]\n1e18,5\n1e19,5", observed_events=1)
    assert limit.allowed_events == pytest.approx(3.89, abs=0.005)  # (1 + s) exp(−s) = 0.1


@pytest.mark.parametrize(
    "options",
    [{"form": "integer"}, {"columns": "energy"}, {"quantity": 2}, {"per_flavour": "all"},
     {"livetime": "1 yr"}, {"width_decades": 0}, {"flux_unit": "furlong"}, {"rows": "A"}],
)  # fmt: skip
def test_a_wrong_argument_is_refused(read, options):
    with pytest.raises(InputError):
        read(HEADER + ROWS, **options)
