import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants

from nucascade.physics import units
from nucascade.physics.errors import InputError
from nucascade.physics.units import parse_count, parse_energy, parse_number, parse_quantity

ERG_EV = constants.erg / constants.eV
MPC_CM = 1e8 * constants.parsec


@pytest.mark.parametrize(
    "typed",
    [1e20, 10**20, "1e20", "100 EeV", "100EeV", "0.1 ZeV", "1e11 GeV", "1E11GEV", "1.0D+11 gev",
     "0,1 ZeV", " 1e14\u00a0MeV ", "1e23 meV", "1e11 GeV/c^2", "100_000 PeV"],
)  # fmt: skip
def test_every_spelling_of_an_energy_gives_one_float(typed):
    assert parse_energy(typed) == 1e20


@pytest.mark.parametrize(
    ("typed", "quantity", "expected"),
    [
        ("8 kpc", units.LENGTH, 8e-3 * MPC_CM),
        ("295 km", units.LENGTH, 2.95e7),
        ("13.8 Gyr", units.TIME, 13.8e9 * constants.Julian_year),
        ("1e15 g", units.ENERGY, 1e12 * constants.c**2 / constants.eV),
        ("1e45 erg/s", units.POWER, 1e45 * ERG_EV),
        ("1 W", units.POWER, 1 / constants.eV),
        ("7.5e-5 eV²", units.ENERGY_SQUARED, 7.5e-5),
        *(
            (f"1 {unit}", units.EMISSIVITY, ERG_EV / MPC_CM**3 / constants.Julian_year)
            for unit in ("erg/Mpc^3/yr", "erg Mpc^-3 yr^-1", "erg/(Mpc3 yr)", "erg·Mpc⁻³·yr⁻¹")
        ),
    ],
)
def test_units_have_their_sizes(typed, quantity, expected):
    assert parse_quantity(typed, quantity) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("1 mev", "meV or MeV"),
        ("1 peV", "prefixes keep their case"),
        ("1 kpc", "wrong unit"),
        ("1 furlong", "unknown unit"),
        ("1,000 GeV", "ambiguous"),
        ("10²⁰", "not a unit"),
        ("10^20", "not a unit"),
        ("nan", "not an energy"),
        (math.nan, "finite"),
        ("1e400", "finite"),
        ("1e99999999999999999999", "range"),
        (True, "not a number"),
        ("1" * 300, "longer than"),
    ],
)
def test_a_bad_energy_is_refused_with_its_cause(typed, cause):
    with pytest.raises(InputError, match=cause):
        parse_energy(typed)


def test_a_distance_needs_its_unit():
    with pytest.raises(InputError, match="needs a unit"):
        parse_quantity(8, units.LENGTH)


def test_counts_are_exact():
    assert [parse_count(x) for x in ("3e2", 3e2, "2,5e3", "9007199254740993")] == [
        300, 300, 2500, 2**53 + 1,
    ]  # fmt: skip


@pytest.mark.parametrize("typed", ["2.5", "20.000", "20,000", "1e999999", "many"])
def test_a_doubtful_count_is_refused(typed):
    with pytest.raises(InputError):
        parse_count(typed)


PIECES = [*"0123456789.,+-eEdD/^*() _²⁻−{}$", "eV", "GeV", "Mpc", "cm", "s", "e300", "^9", "nan"]


@given(st.text() | st.lists(st.sampled_from(PIECES)).map("".join) | st.floats() | st.integers())
def test_any_input_gives_a_value_or_a_clear_error(typed):
    for parse in (parse_number, parse_count, parse_energy):
        try:
            value = parse(typed)
        except InputError:
            continue
        assert math.isfinite(value)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_printed_float_comes_back(value):
    assert parse_energy(f"{value!r} eV") == value


@pytest.mark.parametrize(
    "typed", [1e-9, "1e-9", "1 nG", "1e-3 µG", "1e-3uG", "1e-6 mG", "1000 pG", "1e6 fG", "1e-13 T"]
)
def test_a_field_is_in_gauss(typed):
    assert parse_quantity(typed, units.MAGNETIC_FIELD) == 1e-9


@pytest.mark.parametrize("typed", ["1 MG", "1 PG", "1 eV", "1 kg"])
def test_a_doubtful_field_is_refused(typed):
    with pytest.raises(InputError, match="magnetic field"):
        parse_quantity(typed, units.MAGNETIC_FIELD)


def test_an_astropy_quantity_is_its_text():
    from astropy import constants
    from astropy import units as u

    assert parse_energy(3 * u.GeV) == 3e9
    assert parse_energy(1e15 * u.g) == parse_energy("1e15 g")
    assert parse_energy(u.Dex(9, u.dex(u.GeV))) == 1e18
    assert parse_energy(2 * u.GeV / constants.c**2) == pytest.approx(2e9, rel=1e-14)
    assert parse_quantity(2 * u.nT, units.MAGNETIC_FIELD) == 2e-5
    assert parse_quantity(1e44 * u.erg / u.Mpc**3 / u.yr, units.EMISSIVITY) == pytest.approx(
        parse_quantity("1e44 erg/Mpc^3/yr", units.EMISSIVITY), rel=1e-14
    )
    for wrong in (1 * u.G, 1 * u.one, [1, 2] * u.eV, math.inf * u.eV, 1j * u.eV):
        with pytest.raises(InputError):
            parse_energy(wrong)
