import math
from decimal import Decimal

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nucascade.analysis.core.output.display import cells, html_repr, rounded, text_repr, with_error


@pytest.mark.parametrize(
    ("value", "error", "apart", "joined"),
    [
        (4.0312e30, 2.1e29, ("4.03e+30", "2.1e+29"), "(4.03 ± 0.21)e+30"),
        (0.52341, 0.0412, ("0.52", "0.04"), "0.52 ± 0.04"),
        (9.996e-8, 9.7e-10, ("1.000e-07", "1.0e-09"), "(1.000 ± 0.010)e-07"),
        (5234.0, 460.0, ("5200", "500"), "5200 ± 500"),
        (-3.2e-9, 5e-7, ("-3e-09", "5e-07"), "(0 ± 5)e-07"),
        (0.523412, 0.0, ("0.52341", "0"), "0.52341"),
        (1.0, 1e-16, ("1", "1.0e-16"), "1"),
        (0.0, 0.0, ("0", "0"), "0"),
        (math.inf, math.nan, ("inf", "-"), "inf"),
        (2.5e7, None, ("2.5000e+07", "-"), "2.5000e+07"),
    ],
)
def test_a_value_ends_where_its_error_does(value, error, apart, joined):
    assert rounded(value, error) == apart
    assert with_error(value, error) == joined


@given(st.floats(-300, 300), st.floats(-5, 0))
def test_rounding_hides_little_and_shows_no_noise(power, relative):
    value, error = 10**power, 10 ** (power + relative)
    shown, shown_error = rounded(value, error)
    assert abs(float(shown) - value) <= 0.2 * error
    assert float(shown_error) == pytest.approx(error, rel=0.17, abs=0)
    assert 10.0 ** Decimal(shown).normalize().as_tuple().exponent >= error / 30


def test_reprs_are_short_and_keep_text_as_text():
    rows = pl.DataFrame({"name": ["<b>$x$\x1b"] * 100, "share": 0.12345, "share_error": 0.05})
    facts = {"ratio": 2.345, "ratio_error": 0.12, "bound_s": None}
    text = text_repr("Result", facts, rows).splitlines()
    assert text[0] == "<Result: ratio = 2.35 ± 0.12>"
    assert text[2].split() == [r"<b>$x$\x1b", "0.12", "0.05"]
    assert text[-1] == "and 88 more rows"
    page = html_repr("<i>", facts, rows)
    assert "<td>2.35 ± 0.12</td>" in page
    assert not any(raw in page for raw in ("<b>", "<i>", "$x$"))


def test_the_larger_of_two_errors_rounds():
    row = {"x": 1.234567, "x_error": 1e-5}
    assert cells(row, {"x": 0.04}) == {"x": "1.23", "x_error": "1.0e-05"}
    assert cells(row, {"x": 1e-9})["x"] == "1.234567"
