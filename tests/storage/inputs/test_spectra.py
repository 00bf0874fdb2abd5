import json
import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nucascade.physics.errors import InputError
from nucascade.storage.inputs.limit_tables import read_limit
from nucascade.storage.inputs.spectra import (
    decay_table,
    evolution_table,
    hawking_table,
    names_other_species,
    spectrum_table,
)
from nucascade.storage.inputs.tables import cells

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


def spectrum(path, unit=None, **options):
    return spectrum_table(path, energy_unit=unit, allowed_eV=(1e9, 1e28), **options).rows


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
    ("header", "row", "expected"),
    [
        ("# energy in GeV\n", "1 2 3", [1, 2, 3]),
        ("E[GeV] nu_tau NU_E νμ\n", "3 1 2", [1, 2, 3]),
        ("E[GeV] e mu tau total\n", "1 2 3 6", [1, 2, 3]),
        ("E[GeV]\tnu_e flux\tnu_mu flux\tnu_tau flux\n", "1 2 3", [1, 2, 3]),
        ("E[GeV] nu_mu\n", "2", [0, 2, 0]),
        ("E[GeV] nu_e_bar nu_e numubar numu anti-nu_tau nu_tau\n", "4 1 5 2 6 3", [*range(1, 7)]),
    ],
)
def test_flavours_are_found_by_name(save, header, row, expected):
    assert spectrum(save(f"{header}1 {row}\n2 {row}\n"))[0, 1:].tolist() == expected


def test_blackhawk_is_in_gev(save):
    expected = [[1e9, 3e11, 2e11, 1e11], [1e10, 3e9, 2e9, 0]]
    np.testing.assert_allclose(hawking_table(save(BLACKHAWK)).rows, expected)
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
        (CLEAN + "1e11 99\n", "line 5: this energy is out of order"),
        (CLEAN + "1e1 9e9\n", "line 5: this energy is out of order"),
        (CLEAN + CLEAN.partition("\n")[2], "this energy repeats"),
        (CLEAN + "3e12 1\n", "line 5: this energy repeats"),
        (CLEAN + "4e12 -1\n", "line 5: a spectrum cannot be negative"),
        (CLEAN + "4e19 1\n", r"line 5: this energy is above the limit of 1e\+28"),
        (CLEAN.replace("1.5e10", "0.5"), "line 2: this energy is below the limit"),
        ("E [GeV] dN/dE\n1e10 1\n", "line 2: the table is too short"),
        (CLEAN + "4e12 nan\n", "line 5: 'nan' is not a finite number"),
        (CLEAN + "4e12\n", "line 5: expected 2 numbers, but found 1"),
        (CLEAN.replace("1.5e10", "l.5e10"), "line 2: 'l.5e10 2.5' is not a row"),
        ("ca. 1e10 2.5\n2e11 1\n3e11 1", "line 1: 'ca. 1e10 2.5' is not a row"),
        ("about 1e10,2.5\n2e11,1\n3e11,1", "line 1: 'about 1e10,2.5' is not a row"),
        (CLEAN.replace("2e11", "#N/A"), "line 3: '#N/A' is not a finite number"),
        (CLEAN.replace("1.5e10", "#DIV/0!"), "line 2: .* is not a row"),
        ("E[GeV],nu_e,nu_mu\n1,1,n/a\n2,1,n/a", "line 2: 'n/a' is not a finite number"),
        (CLEAN.replace("1.5e10 2.5", "1.5e10 n/a"), "line 2: '1.5e10 n/a' is not a row"),
        (CLEAN.replace("[GeV] ", ""), "line 1: the energy has no unit"),
        (CLEAN.replace("GeV", "mev"), "line 1: .*'E \\[mev"),
        (CLEAN.replace("E [", "log(E) ["), "line 1: the base of"),
        (CLEAN.replace("dN/dE", "dN/dE [GeV/cm2/s]"), "line 1: the unit .* does not fit"),
        (CLEAN.replace("dN/dE", "photon"), "line 1: cannot tell which columns"),
        ("E [GeV];dN/dE\n1,000;1\n2,000;1\n", "line 2: '1,000' is ambiguous"),
        ("E [GeV];dN/dE\n1.000;1,5\n2.000;1\n", "line 2: '1,5' is ambiguous"),
        ("E [GeV],dN/dE\n1,5,2,5\n2,5,1,5\n", "line 1: .* not name the 4 columns"),
        ("# column 2 is E^2 dN/dE\n# energy in GeV\n1 1\n2 1\n", "casts doubt"),
        ("E [GeV] nu_e nu_mu total\n1 1 1 3\n2 1 1 3\n", "line 1: 'total' has more than"),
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
    assert decay_table(save("1e-6 5\n1 2\n")).rows.tolist() == [[1e-6, 5], [1, 2]]
    for content, message in [
        ("0.5 1\n2 1\n", "line 2: x = 2E/m must lie"),
        ("0.5 1\n1 1\n1 0.2\n", "line 3: x = 1 is repeated"),
        (CLEAN, "line 1: the first column must be x"),
    ]:
        with pytest.raises(InputError, match=message):
            decay_table(save(content))


def test_an_evolution_is_normalised_today(save):
    assert evolution_table(save("z rate\n2 8\n0 2\n")).rows.tolist() == [[0, 1], [2, 4]]
    with pytest.raises(
        InputError, match=r"line 1: the table must start at a redshift from 0 to 0.5"
    ):
        evolution_table(save("0.6 1\n2 8\n"))


def test_large_and_missing_files_are_refused(save, tmp_path):
    with pytest.raises(InputError, match="larger than the limit of 10 MB"):
        spectrum(save(b" " * (cells.MAX_BYTES + 1)))
    with pytest.raises(InputError, match="20000 rows at most"):
        spectrum(save("1 1\n" * (cells.MAX_ROWS + 1)))
    with pytest.raises(InputError, match="not a file"):
        spectrum(tmp_path)
    with pytest.raises(InputError, match="No such file"):
        spectrum(tmp_path / "absent")


def rows_of(header, *columns, separator=" "):
    lines = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *lines])


GEV, LOGS, FLAT, FALLING = [1e7, 1e9, 1e11], [7, 9, 11], [3, 3, 3], [3, 3e-4, 3e-8]


@pytest.mark.parametrize(
    ("content", "shares"),
    [
        (rows_of("# Log10(E/GeV) Log10(Flux/(GeV cm^-2 s^-1 sr^-1))", LOGS, [-9] * 3), [1]),
        (rows_of("E [GeV],dN/dE*E^2", GEV, FLAT, separator=","), [1]),
        (rows_of("E [GeV],E^2 Q(E)", GEV, FLAT, separator=","), [1]),
        (rows_of("E [GeV] $\\nu F_\\nu$", GEV, FLAT), [1]),
        (rows_of("# col 1: energy [GeV]\n# col 2: flux [erg cm^-2 s^-1]", GEV, FLAT), [1]),
        (rows_of("# (1) log10(energy) [log10(GeV)] (2) dN/dE", LOGS, FALLING), [1]),
        (rows_of("# Columns:\n# Neutrino energy [GeV]\n# E^2 flux", GEV, FLAT), [1]),
        (rows_of("E flux\nGeV GeV/cm2/s", GEV, FLAT), [1]),
        (rows_of("# a jet, ending at 50 EeV", GEV, FALLING), [1]),
        (rows_of("# a jet:  gamma=2.0 throughout", GEV, FALLING), [1]),
        (rows_of("# TeV blazar", GEV, FALLING), [1]),
        (rows_of("# blazar, energy in GeV", GEV, FALLING), [1]),
        (rows_of("3", GEV, FALLING), [1]),
        (rows_of("", [0, 1, 2], GEV, FALLING), [1]),
        (rows_of("E flux flux_min flux_max", GEV, FALLING, FLAT, FLAT), [1]),
        (rows_of("E_min E_max E^2 flux", [1e6, 1e8, 1e10], [1e8, 1e10, 1e12], FLAT), [1]),
        (rows_of("E_lo E_hi N per bin", [1e6, 1e8, 1e10], [1e8, 1e10, 1e12], [1e4, 100, 1]), [1]),
        (json.dumps({"Energy [GeV]": dict(enumerate(GEV)), "E^2 F(E)": FLAT}), [1]),
        (json.dumps([{"E2Phi": 3, "E_GeV": energy} for energy in GEV]), [1]),
        (rows_of("E numu+numubar", GEV, FALLING), [0, 1, 0]),
        (rows_of("E electron neutrinos muon neutrinos", GEV, FALLING, FALLING), [1, 1, 0]),
        (rows_of("E nu_e [erg/s] nu_mu [J/s]", GEV, [1e7] * 3, [1] * 3), [1, 1, 0]),
        (
            rows_of("# E [GeV], E**2 Flux (nue anue numu anumu nutau anutau)", GEV,
                    *([n] * 3 for n in (1, 2, 3, 4, 0, 5)), separator=", "),
            [1, 3, 0, 2, 4, 5],
        ),
    ],
)  # fmt: skip
def test_each_form_gives_the_same_falling_spectrum(save, content, shares):
    rows = spectrum(save(content), "GeV")
    np.testing.assert_allclose(rows[:, 0], [1e16, 1e18, 1e20], rtol=1e-12)
    expected = np.outer([1, 1e-4, 1e-8], shares) / sum(shares)
    np.testing.assert_allclose(rows[:, 1:] / rows[0, 1:].sum(), expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (rows_of("E [GeV],E^2 frobnicated flux", GEV, FLAT, separator=","), "'frobnicated'"),
        (rows_of("E flux/GeV", GEV, FLAT), "in or per GeV"),
        (rows_of("E N(>E)", GEV, FALLING), "is an integral"),
        (rows_of("E luminosity", GEV, FLAT), "with no unit"),
        (rows_of("E;E? flux", GEV, FLAT, separator=";"), "cannot understand"),
        (rows_of("E nu_e+nu_mu", GEV, FALLING), "two flavours"),
        (rows_of("E nu_e nu_x", GEV, FALLING, FALLING), "'nu_x'"),
        (
            rows_of("# mean, and its upper and lower bound", GEV, FLAT, FLAT, FLAT),
            "bounds or errors",
        ),
        (rows_of("# order: nu_tau nu_mu nu_e", GEV, FLAT, FLAT, FLAT), "names particles"),
        (rows_of("# the flux is in GeV/cm2/s/sr", GEV, FLAT), "casts doubt"),
        (rows_of("# both are given as log10", LOGS, LOGS), "speaks of logarithms"),
        (rows_of("3", LOGS, [-8, -7.5, -8.2]), "may be logarithms"),
        (rows_of("log10(E/GeV) flux", GEV, FLAT), "rows are linear"),
        (rows_of("", [1, 2, 3], GEV, FLAT, FLAT), "only count the rows"),
        (rows_of("", GEV, [1e9, 1e11, 1e13], FLAT, FLAT), "edges of bins"),
        ("1,5e10,2,05\n2,5e11,1,5", "may mark decimals"),
    ],
)
def test_a_refusal_names_its_cause_and_leaves_open_what_the_file_does_not_show(
    save, content, cause
):
    with pytest.raises(InputError, match=re.escape(cause)) as refusal:
        spectrum(save(content), "GeV")
    names, quantity = re.search('columns = (.*) and quantity = "(.*)"', str(refusal.value)).groups()
    with pytest.raises(InputError, match=r"in place of (each|the) \?"):
        spectrum(save(content), "GeV", columns=json.loads(names), quantity=quantity)


def test_the_user_wins_over_the_header(save):
    path = save(rows_of("E [eV] nonsense^3 nu_e", LOGS, FLAT, [-9] * 3))
    names = ["log10 energy [GeV]", "-", "log10 nu_mu"]
    reading = spectrum_table(path, columns=names, quantity="E^2 dN/dE")
    np.testing.assert_allclose(reading.rows[1], [1e18, 0, 1e-45, 0])
    assert "log10 of E^2 dN/dE; nu_mu+nu_mu_bar" in reading.text


def test_the_header_gives_what_the_user_leaves_out(save):
    path = save(
        rows_of("E [GeV];E^2 flux (model A);E^2 flux (model B)", GEV, FALLING, FLAT, separator=";")
    )
    np.testing.assert_allclose(
        spectrum(path, columns=["energy", "-", "nu_e"])[1], [1e18, 3e-36, 0, 0]
    )


@pytest.mark.parametrize("name", ["Kotera", "what/ever^", "log10(flux)", "photon"])
def test_columns_alone_overrule_a_name_that_has_no_quantity(save, name):
    rows = spectrum(save(rows_of(f"E [GeV] {name}", GEV, FLAT)), columns=["energy", "nu_mu"])
    assert rows[0].tolist() == [1e16, 0, 3, 0]


def test_what_is_assumed_or_mended_is_shown(save):
    text = spectrum_table(save("1 8\n2.02 4\n2 4.1\n4 2\n4 2.2"), energy_unit="GeV").text
    assert "4 rows, E from 1e+09 to 4e+09 eV; dN/dE (assumed)" in text
    assert "sorted 1 point out of order; merged 1 repeated point" in text


def test_other_species_are_read_only_when_asked_for(save):
    path = save(rows_of("E[GeV] nu photon electron proton", GEV, *([n] * 3 for n in (1, 2, 3, 4))))
    assert spectrum(path)[0, 1:].tolist() == [1]
    assert spectrum(path, particle="proton")[0, 1:].tolist() == [4]
    names = ["energy", "nu", "photon", "-", "proton"]
    assert spectrum_table(path, columns=names).codes[1:] == ((22,), (2212,))
    assert names_other_species(names)
    assert not names_other_species(["energy", "muon neutrinos", "electron neutrinos", "?"])
    holes = hawking_table(save(BLACKHAWK), every_species=True)
    assert holes.codes[3:] == ((22,), (11, -11), (2212, -2212))
    np.testing.assert_allclose(holes.rows[0, 4:], [9e11, 8e11, 7e9])


def test_blackhawks_primary_file_is_refused_by_name(save):
    with pytest.raises(InputError, match=r"primary spectra.*secondary"):
        hawking_table(save("Title.\nenergy/particle photon gluons neutrinos\n1 1 1 1\n2 1 1 1"))


@pytest.mark.parametrize(
    ("header", "options", "per_x"),
    [
        ("x x^2 dN/dx", {}, [3e4, 300]),
        ("x dN/dlog10x", {}, [300 / math.log(10), 30 / math.log(10)]),
        ("x dN/dx [1e-3]", {}, [3e-3, 3e-3]),
        ("x dN/dx per flavour", {}, [9, 9]),
        ("", {"quantity": "x dN/dx"}, [300, 30]),
    ],
)
def test_a_decay_keeps_its_normalisation(save, header, options, per_x):
    rows = decay_table(save(rows_of(header, [0.01, 0.1], [3, 3])), **options).rows
    np.testing.assert_allclose(rows[:, 1], per_x)


def test_an_evolution_is_mended_or_refused_by_name(save):
    late = evolution_table(save("# z  dz  log10 SFRD [Msun/yr/Mpc^3]\n0.3 0.1 -2\n2 0.1 -1"))
    np.testing.assert_allclose(late.rows, [[0, 1], [0.3, 1], [2, 10]])
    assert "extended to z = 0" in late.text
    assert evolution_table(save("1+z rate\n1 2\n3 8")).rows.tolist() == [[0, 1], [2, 4]]
    named = evolution_table(save("0 7 1\n2 7 2"), columns=["redshift", "-", "log10 rate"])
    assert named.rows.tolist() == [[0, 1], [2, 10]]
    for header in ("# lookback time [Gyr]  SFRD", "z dN/dz", "# rate against lookback time"):
        with pytest.raises(InputError, match=r"lookback|dN/dz"):
            evolution_table(save(f"{header}\n0 1\n2 8"))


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
    for read in (spectrum_table, decay_table, hawking_table, evolution_table, read_limit):
        try:
            rows = read(path).e2_flux_eV if read is read_limit else read(path).rows
        except InputError as error:
            message = str(error)
        else:
            assert np.isfinite(rows).all()
            assert (rows >= 0).all()
            continue
        assert path.name in message
