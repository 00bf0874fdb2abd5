import numpy as np
import polars as pl
import pytest

from nucascade import InputError
from nucascade.analysis.limits.observations import as_limit, as_limits
from nucascade.physics.observations import OBSERVATIONS, auger_cosmic_rays, fermi_igrb
from support.limits import shared_file

KM2_YEAR = 3.15576e17


def table(name):
    return pl.read_csv(shared_file(f"../samples/observations/{name}"), comment_prefix="#")


def fermi_between(low_eV, high_eV):
    energy_eV = np.geomspace(low_eV, high_eV, 2000)
    return np.trapezoid(fermi_igrb(energy_eV), energy_eV)


def test_the_fits_give_a_few_published_values():
    assert fermi_between(1e8, 1e13) == pytest.approx(7.2e-6, rel=1e-4)
    assert fermi_between(1.28e10, 1.81e10) == pytest.approx(4.0e-9, rel=0.13)
    fluxes = auger_cosmic_rays(np.array([3.548e18, 1.122e19, 3.548e19]))
    np.testing.assert_allclose(fluxes, [2.865e-36, 1.201e-37, 3.961e-39], rtol=0.015)


def test_the_fermi_fit_follows_its_table():
    bins = table("gamma_fermi_igrb_2015.csv").filter(model="A")
    fitted = [fermi_between(1e6 * a, 1e6 * b) for a, b in bins["E_min_MeV", "E_max_MeV"].rows()]
    pulls = ((pl.Series(fitted) - bins["igrb"]) / bins["igrb_up"]).to_numpy()
    assert len(pulls) == 26
    assert abs(pulls).max() < 1.5
    assert abs(pulls.mean()) < 0.2


def test_the_auger_fit_is_within_five_percent_of_its_table():
    rows = table("cr_auger_2021.csv").filter(pl.col("E_GeV").is_between(2.5e9, 6e10))
    fitted = auger_cosmic_rays(rows["E_GeV"].to_numpy() * 1e9) * 1e13
    assert len(rows) == 14
    np.testing.assert_allclose(fitted, rows["J"], rtol=0.05)


@pytest.mark.parametrize(("name", "paper"), [("auger", 2209.05926), ("ta", 1811.03920)])
def test_the_photon_limits_are_those_of_their_papers(name, paper):
    rows, ours = table("gamma_uhe_limits.csv").filter(arxiv=paper), as_limit(f"{name}-photons")
    np.testing.assert_allclose(ours.energy_eV, rows["E_eV"], rtol=1e-4)
    np.testing.assert_allclose(ours.e2_flux_eV / ours.energy_eV * KM2_YEAR, rows["limit"])


def test_a_limit_is_a_name_a_path_or_itself(tmp_path):
    path = tmp_path / "mine.csv"
    path.write_text("E [GeV],E^2 flux [GeV/cm2/s/sr]\n1e8,1e-8\n1e11,1e-7\n")
    fermi = as_limit("Fermi-IGRB")
    assert [each.name for each in as_limits([path, str(path), fermi, *OBSERVATIONS])] == [
        *("mine", "mine", "fermi-igrb"),
        *OBSERVATIONS,
    ]
    assert as_limits(fermi) == [fermi]
    with pytest.raises(InputError, match=r"no file, and none of .*fermi-igrb"):
        as_limit("fermi")
    with pytest.raises(InputError, match="not int"):
        as_limits(3)
