"""Forms that public files have, with invented numbers."""

import json

import numpy as np
import pytest

from nucascade import InputError, inspect
from nucascade.analysis import read_limit


@pytest.fixture
def save(tmp_path):
    def write(text, name="table.txt"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_a_unit_after_the_last_name_is_not_taken_for_none(save):
    path = save("# E [GeV]\tF_nu\tF_gamma [GeV/cm2/s/sr]\n1e5 3 4\n1e6 3 4")
    with pytest.raises(InputError, match="the others may share"):
        inspect(path)
    assert inspect(path, quantity="E^2 dN/dE").rows["nu"].to_list() == pytest.approx([1, 0.01])


@pytest.mark.parametrize(
    "header",
    [
        "# Telescope Array\nE [eV],flux [1/eV/m2/s/sr],error",
        "# E [eV]   J [1/eV/m2/s/sr]   J lower  (68% stat.)",
        "# E [eV] / J [1/eV/m2/s/sr] / error",
    ],
)
def test_a_spectrum_of_cosmic_rays_is_not_taken_for_neutrinos(save, header):
    rows = "1e18,3e-30,1e-30\n1e19,3e-33,1e-33".replace(",", "," if "," in header else " ")
    with pytest.raises(InputError, match="set --limit-messenger"):
        read_limit(save(f"{header}\n{rows}"))
    found = read_limit(save(f"{header}\n{rows}"), messenger="nucleon")
    assert (found.form, found.e2_flux_eV[0]) == ("measurement", pytest.approx(300))


def test_errors_named_minus_and_plus_are_the_two_sides(save):
    unit = " [GeV.cm^-2.s.sr]"
    columns = {"Emin [GeV]": [1e4, 1e5], "Emax [GeV]": [1e5, 1e6], f"FluxNorm{unit}": [3e-8, 0]}
    columns |= {f"ErrorMinus{unit}": [1e-8, 0], f"ErrorPlus{unit}": [2e-8, 4e-9]}
    found = read_limit(save(json.dumps(columns)))
    assert (found.form, found.diffuse, found.range_eV) == ("measurement", True, (1e13, 1e15))
    both = found.e2_flux_eV, found.e2_error_down_eV, found.e2_error_up_eV
    np.testing.assert_allclose(both, [[30, 0], [10, 0], [20, 4]])


def test_the_energy_may_stand_last_beside_flavours(save):
    rows = inspect(save("E^2 nu_tau,E^2 nu_mu,E [TeV]\n3,1,1\n3,1,10")).rows
    assert rows.row(1) == pytest.approx((1e13, 0, 0.01 / 3, 0.01))


def test_a_short_curve_may_start_with_its_last_point_but_not_with_a_slip(save):
    header = "E [GeV],E^2 flux [GeV/cm2/s/sr]\n"
    found = read_limit(save(f"{header}1e11,2e-7\n1e8,2e-8\n1e9,1e-8\n1e10,2e-8"))
    np.testing.assert_allclose(found.e2_flux_eV, [20, 10, 20, 200])
    with pytest.raises(InputError, match="out of order"):
        read_limit(save(f"{header}1e17,2e-8\n1e8,2e-8\n1e9,1e-8\n1e10,2e-8"))


def test_a_remedy_takes_its_power_from_the_unit_and_keeps_the_errors(save):
    with pytest.raises(InputError) as refusal:
        read_limit(save("E [GeV],2x5 bursts [GeV/cm2/s],error_down,error_up\n1e5,2,1,1\n1e6,2,1,1"))
    assert str(refusal.value).endswith(
        "'energy [GeV],?,error_down,error_up' --limit-quantity 'E^2 dN/dE [GeV/cm2/s]'"
    )


@pytest.mark.parametrize(("channel", "species"), [("nue", "Nuel"), ("gammagamma", "Gamma")])
def test_a_channel_of_cosmixs_that_lacks_its_line_is_refused(save, channel, species):
    header = "# DM Log10[x] dNdLog10x [nue] dNdLog10x [a] dNdLog10x [b]\n"
    path = save(f"{header}500 -1 0.1 0.1 3\n500 -0.05 0.2 0.2 0.01", f"AtProduction-{species}.dat")
    with pytest.raises(InputError, match=f"lacks the line of the channel {channel}"):
        inspect(path, mass="1 TeV", channel=channel)
    assert len(inspect(path, mass="1 TeV", channel="bb").rows) > 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# DM x dN/dx [bb]\n500 0.1 2\n500 0.9 0.1", "dN/dx in linear x"),
        ("energy/particle photon gluons W+- Z0\n0.1 1 1 0 0\n1 2 2 0 0", "primary spectra"),
    ],
)
def test_a_form_that_is_not_read_is_named(save, text, cause):
    with pytest.raises(InputError, match=cause):
        inspect(save(text))


def test_an_empty_choice_of_flavours_leaves_it_to_the_file(save, cli):
    path = save("# all flavours\nE [GeV],E^2 flux [GeV/cm2/s/sr]\n1e8,1e-8\n1e9,1e-8")
    assert "all flavours" in cli("inspect", path, "--as", "limit", "--limit-flavours", "").out
    assert "per flavour" in cli("inspect", path, "--limit-flavours", "ONE").out
    assert cli("inspect", path, "--limit-flavours", "two").status == 2


@pytest.mark.parametrize("brackets", ["[]", "()"])
def test_a_power_of_minus_one_inverts_a_unit_in_either_brackets(save, brackets):
    def table(name, unit):
        return save(f"E [GeV],{name} {brackets[0]}{unit}{brackets[1]}^-1\n1e8,1\n1e9,1")

    np.testing.assert_allclose(read_limit(table("flux", "GeV m2 s sr")).e2_flux_eV, [1e21, 1e23])
    for read in (read_limit, inspect):
        with pytest.raises(InputError):
            read(table("E^2 flux", "GeV/cm2/s/sr"))
