"""Words that hint at a power or a width are never passed over."""

import pytest

from nucascade import InputError, inspect
from nucascade.analysis import read_limit

ROWS = "1e8,1e-8\n1e10,1e-8\n"


def limit_under(remark, tmp_path):
    (tmp_path / "a.csv").write_text(f"# {remark}\nE [GeV],E^2 flux [GeV/cm2/s/sr]\n{ROWS}")
    return read_limit(tmp_path / "a.csv")


def test_a_share_of_a_decade_is_a_width_or_is_asked_about(tmp_path):
    assert limit_under("quarter decade", tmp_path).width_decades == 0.25
    with pytest.raises(InputError, match="cannot tell the width"):
        limit_under("steps: a fifth of a decade", tmp_path)


@pytest.mark.parametrize("name", ["EFE", "EJE", "EEJE"])
def test_a_power_run_together_with_its_quantity_is_no_mere_label(name, tmp_path):
    (tmp_path / "a.csv").write_text(f"E [GeV],{name}\n{ROWS}")
    with pytest.raises(InputError, match=name):
        inspect(tmp_path / "a.csv", as_="spectrum")


def test_the_reading_says_that_one_flavour_stands_for_three(tmp_path):
    (tmp_path / "a.csv").write_text("x,dN/dx per flavour\n1e-3,10\n1,0.01\n")
    assert "taken three times" in inspect(tmp_path / "a.csv", as_="decay").reading
