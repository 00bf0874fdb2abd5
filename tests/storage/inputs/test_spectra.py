import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nucascade.physics.errors import InputError
from nucascade.storage.inputs import table
from nucascade.storage.inputs.limits import read_limit
from nucascade.storage.inputs.spectra import (
    read_decay_spectrum,
    read_evolution,
    read_hawking_spectrum,
    read_spectrum,
)

CLEAN = "E [GeV] dN/dE\n1.5e10 2.5\n2e11 0.5\n3e12 0.25\n"
ROWS = [[1.5e19, 2.5], [2e20, 0.5], [3e21, 0.25]]
BLACKHAWK = """Hawking secondary spectra for each particle types.
energy/particle         photon       electron           nu_e          nu_mu         nu_tau         proton
    1.00000e+00    9.00000e+20    8.00000e+20    3.00000e+20    2.00000e+20    1.00000e+20    7.00000e+18
    1.00000e+01    9.00000e+18    8.00000e+18    3.00000e+18    2.00000e+18    0.00000e+00    7.00000e+16
"""  # noqa: E501


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "spectre é 1.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def spectrum(path, unit=None):
    return read_spectrum(path, unit, (1e9, 1e28))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(
            CLEAN.encode(code)
            for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        ("# Modèle ±\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\n\n"),
        CLEAN.upper(),
        CLEAN.lower(),
        CLEAN.replace(".", ","),
        "2024 model of the blazar\nE^-2 spectrum\n" + CLEAN,
        "E (GeV),dN/dE\n1.5e10,2.5\n,\n2e11, 0.5\n3e12,0.25,\n",
        "sep=;\nTitle;\nenergy/GeV;dN/dE\n1,5e10;2,5\n2e11;0,5\n3e12;0,25\n;\n",
        '"E_GeV","dN/dE"\n"1,5e10","2,5"\n"2e11","0,5"\n"3e12","0,25"\n',
        "# energy in GeV\tdN/dE\n1,5e10\t2,5\n2e11\t0,5\n3e12\t0,25 # last\n",
        "E dN/dE\n[GeV] [a.u.]\n1.5D+10 2.5D0\n2.0d11 5.0D-01\n3.0+012 .25\n",
        "dN/dE,E [GeV],remark\n2.5,1.5e10,all right\n0.5,2e11,ok\n0.25,3e12,ok",
        "# Units: GeV\n3e12 0.25\n2e11 0.5\n1.5e10 2.5\n",
        "E[eV] dN/dE error\n1.5e19 2.5 0.1\n2e20 0.5 0.1\n3e21 0.25 0.1\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(save, content):
    assert spectrum(save(content)).tolist() == ROWS


@pytest.mark.parametrize(
    ("header", "energy", "value"),
    [
        ("E [eV] E^2 dN/dE", lambda e: e, lambda e, n: e**2 * n),
        ("E [eV],E²dN/dE [GeV cm⁻² s⁻¹]", lambda e: e, lambda e, n: e**2 * n),
        ("E [eV]  flux [GeV/cm2/s]", lambda e: e, lambda e, n: e**2 * n),
        ("E [eV] E*dN/dE", lambda e: e, lambda e, n: e * n),
        ("E [eV] dN/dlog10(E)", lambda e: e, lambda e, n: math.log(10) * e * n),
        ("log10(E/eV) log10(dN/dE)", math.log10, lambda e, n: math.log10(n)),
    ],
)
def test_the_header_says_what_a_column_holds(save, header, energy, value):
    rows = "".join(f"\n{energy(e)!r} {value(e, n)!r}" for e, n in ROWS)
    np.testing.assert_allclose(spectrum(save(header + rows)), ROWS, rtol=1e-12)


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("# energy in GeV\n", "1 2 3", [1, 2, 3]),
        ("E[GeV] nu_tau NU_E νμ\n", "3 1 2", [1, 2, 3]),
        ("E[GeV] e mu tau total\n", "1 2 3 6", [1, 2, 3]),
        ("E[GeV]\tnu_e flux\tnu_mu flux\tnu_tau flux\n", "1 2 3", [1, 2, 3]),
        ("E[GeV] nu_mu\n", "2", [0, 2, 0]),
        ("E[GeV] nu_e_bar nu_e numubar numu anti-nu_tau nu_tau\n", "4 1 5 2 6 3", [*range(1, 7)]),
    ],
)
def test_flavours_are_found_by_name(save, header, cells, expected):
    assert spectrum(save(f"{header}1 {cells}\n2 {cells}\n"))[0, 1:].tolist() == expected


def test_blackhawk_is_in_gev(save):
    expected = [[1e9, 3e11, 2e11, 1e11], [1e10, 3e9, 2e9, 0]]
    np.testing.assert_allclose(read_hawking_spectrum(save(BLACKHAWK)), expected)
    assert spectrum(save(BLACKHAWK))[0].tolist() == [1e9, 3e20, 2e20, 1e20]


def test_the_unit_may_come_from_the_configuration(save):
    assert spectrum(save(CLEAN.partition("\n")[2]), "GeV").tolist() == ROWS
    with pytest.raises(
        InputError, match="line 1: the energy is in GeV here, but energy_unit is eV"
    ):
        spectrum(save(CLEAN), "eV")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "1e11 1\n", "line 5: this energy is out of order"),
        (CLEAN + "3e12 1\n", "line 5: this energy repeats"),
        (CLEAN + "4e12 -1\n", "line 5: a spectrum cannot be negative"),
        (CLEAN + "4e19 1\n", r"line 5: this energy is above the limit of 1e\+28"),
        (CLEAN.replace("1.5e10", "0.5"), "line 2: this energy is below the limit"),
        ("E [GeV] dN/dE\n1e10 1\n", "line 2: the table is too short"),
        (CLEAN + "4e12 nan\n", "line 5: 'nan' is not a finite number"),
        (CLEAN + "4e12\n", "line 5: expected 2 numbers, but found 1"),
        (CLEAN.replace("1.5e10", "l.5e10"), "line 2: 'l.5e10 2.5' is not a row"),
        ("ca. 1e10 2.5\n2e11 1\n3e11 1", "line 1: 'ca. 1e10 2.5' is not a row"),
        (CLEAN.replace("2e11", "#N/A"), "line 3: '#N/A' is not a finite number"),
        (CLEAN.replace("1.5e10", "#DIV/0!"), "line 2: .* is not a row"),
        ("E[GeV],nu_e,nu_mu\n1,1,n/a\n2,1,n/a", "line 2: 'n/a' is not a finite number"),
        (CLEAN.replace("1.5e10 2.5", "1.5e10 n/a"), "line 2: '1.5e10 n/a' is not a row"),
        (CLEAN.replace("[GeV] ", ""), "line 1: the energy has no unit"),
        (CLEAN.replace("GeV", "mev"), "line 1: the unit 'mev' is unclear"),
        (CLEAN.replace("GeV", "1e9 eV"), "line 1: cannot read the factor"),
        (CLEAN.replace("E [", "log(E) ["), "line 1: the base of"),
        (CLEAN.replace("dN/dE", "dN/dE [GeV/cm2/s]"), "line 1: the unit .* does not fit"),
        (CLEAN.replace("dN/dE", "photon"), "line 1: cannot tell which columns"),
        ("E [GeV];dN/dE\n1,000;1\n2,000;1\n", "line 2: '1,000' is ambiguous"),
        ("E [GeV];dN/dE\n1.000;1,5\n2.000;1\n", "line 2: '1,5' is ambiguous"),
        ("E [GeV],dN/dE\n1,5,2,5\n2,5,1,5\n", "line 1: .* not name the 4 columns"),
        ("# column 2 is E^2 dN/dE\n# energy in GeV\n1 1\n2 1\n", "speaks of"),
        ("E [GeV] nu_e nu_mu\n1 1 1\n2 1 1\n", "line 1: .* lack a column"),
        ("E [GeV] a b\n1 1 1\n2 1 1\n", "line 1: cannot tell which columns"),
        ("E [GeV] dN/dE\n1 0\n2 0\n", "line 2: the table injects nothing"),
        ("x dN/dx\n0.1 1\n1 1\n", "line 1: this table is in x"),
        (b"PK\x03\x04", "line 1: this is not text"),
        ("", "no row of numbers"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(save, content, message):
    with pytest.raises(InputError, match=f"spectre é 1.txt.*{message}"):
        spectrum(save(content))


def test_a_decay_spectrum_is_in_x(save):
    assert read_decay_spectrum(save("1e-6 5\n1 2\n")).tolist() == [[1e-6, 5], [1, 2]]
    for content, message in [
        ("0.5 1\n2 1\n", "line 2: x = 2E/m must lie"),
        ("0.5 1\n1 1\n1 0.2\n", "line 3: x = 1 is repeated"),
        (CLEAN, "line 1: the first column must be x"),
    ]:
        with pytest.raises(InputError, match=message):
            read_decay_spectrum(save(content))


def test_an_evolution_is_normalised_today(save):
    assert read_evolution(save("z rate\n2 8\n0 2\n")).tolist() == [[0, 1], [2, 4]]
    with pytest.raises(InputError, match="line 1: the table must start at redshift 0"):
        read_evolution(save("0.1 1\n2 8\n"))


def test_large_and_missing_files_are_refused(save, tmp_path):
    with pytest.raises(InputError, match="larger than the limit of 10 MB"):
        spectrum(save(b" " * (table.MAX_BYTES + 1)))
    with pytest.raises(InputError, match="20000 rows at most"):
        spectrum(save("1 1\n" * (table.MAX_ROWS + 1)))
    with pytest.raises(InputError, match="not a file"):
        spectrum(tmp_path)
    with pytest.raises(InputError, match="No such file"):
        spectrum(tmp_path / "absent")


HEADERS = [
    "",
    "E [GeV] dN/dE",
    "x dN/dx",
    "log10(E/eV),E^2 F [GeV/cm2/s/sr]",
    "energy/particle nu_e",
]
CELLS = [
    "1",
    "2",
    "0",
    "-1",
    "0,5",
    "1.5D+3",
    "1e308",
    "1e-320",
    "nan",
    '"',
    "#",
    "",
    "é",
    "{",
    "[",
]
LINES = st.builds(str.join, st.sampled_from(" ,;\t"), st.lists(st.sampled_from(CELLS), max_size=3))
TABLES = st.builds(lambda a, b: "\n".join([a, *b]), st.sampled_from(HEADERS), st.lists(LINES))


@settings(max_examples=150)
@given(content=TABLES | st.text() | st.binary())
def test_any_file_gives_numbers_or_a_clear_error(save, content):
    path = save(content)
    readers = spectrum, read_decay_spectrum, read_hawking_spectrum, read_evolution
    for read in (*readers, lambda path: read_limit(path).e2_flux_eV):
        try:
            rows = read(path)
        except InputError as error:
            message = str(error)
        else:
            assert np.isfinite(rows).all()
            assert (rows >= 0).all()
            continue
        assert path.name in message
