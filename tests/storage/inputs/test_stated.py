"""Flux points as gammapy writes them, and the ECSV that `inspect --out` writes."""

import random
from dataclasses import fields

import numpy as np
import pytest
from astropy.table import Column, Table
from polars.testing import assert_frame_equal

from nucascade import InputError, inspect
from nucascade.analysis import read_limit
from nucascade.storage.inputs.limit_tables import read_limits
from support.table_grammar import write_table

NAN = np.nan
POINTS = {
    "e_ref": ([1.0, 10, 100, 1000], "TeV"),
    "dnde": ([3e-11, 3e-13, 1e-16, NAN], "cm-2 s-1 TeV-1"),
    "dnde_errn": ([3e-12, 6e-14, NAN, NAN], "cm-2 s-1 TeV-1"),
    "dnde_errp": ([6e-8, 9e-10, NAN, NAN], "m-2 s-1 TeV-1"),
    "dnde_ul": ([5e-11, NAN, 7e-15, NAN], "cm-2 s-1 TeV-1"),
    "is_ul": ([False, False, True, False], None),
    "stat_scan": (np.ones((4, 3)), None),
    "sqrt_ts": ([9.0, 5, 0.1, 0], None),
}
FLAT = {"e_ref": ([1e6, 1e7], "GeV"), "e2dnde": ([1e-8, 2e-8], "GeV cm-2 s-1 sr-1")}


def saved(path, columns, **metadata):
    named = [Column(values, name, unit=unit) for name, (values, unit) in columns.items()]
    Table(named, meta=metadata).write(path, overwrite=True)
    return path


@pytest.mark.parametrize("name", ["a.ecsv", "a.fits", "a.fits.gz"])
def test_flux_points_keep_their_errors_and_upper_limits(tmp_path, name):
    found = read_limit(saved(tmp_path / name, POINTS, SED_TYPE="dnde"))
    assert (found.form, found.messenger, found.diffuse) == ("measurement", "photon", False)
    np.testing.assert_allclose(found.e2_flux_eV, [30, 30, 70])
    np.testing.assert_allclose(found.e2_error_down_eV, [3, 6, 0])
    np.testing.assert_allclose(found.e2_error_up_eV, [6, 9, 0])
    assert found.is_upper_limit.tolist() == [False, False, True]
    assert "left out 1 of its rows" in found.reading


@pytest.mark.parametrize(
    "values",
    [
        {"flux": ([5e-10, 2.5e-10], "cm-2 s-1")},
        {"eflux": (np.full(2, np.log(2)), "eV cm-2 s-1")},
        {"norm": ([2.0, 1.0], None), "ref_dnde": ([0.25e-9, 0.125e-9], "cm-2 s-1 GeV-1")},
    ],
)
def test_each_of_gammapys_quantities_gives_the_same_flux(tmp_path, values):
    bins = {"e_min": ([1.0, 2], "GeV"), "e_max": ([2.0, 4], "GeV")}
    np.testing.assert_allclose(read_limit(saved(tmp_path / "a.ecsv", bins | values)).e2_flux_eV, 1)


def test_metadata_settles_what_the_user_does_not(tmp_path):
    stated = {"messenger": "nu", "form": "sensitivity", "flavours": "all", "width": 0.5}
    path = saved(tmp_path / "gamma.ecsv", FLAT, **stated, level="95%", title="Next photons")
    found = read_limit(path)
    assert (found.messenger, found.sensitivity, found.per_flavour) == ("nu", True, False)
    assert (found.width_decades, found.level, found.title) == (0.5, 0.95, "Next photons")
    assert read_limit(path, per_flavour=True, width_decades=2).width_decades == 2
    with pytest.raises(InputError, match=r"metadata messenger.*foton"):
        read_limit(saved(path, FLAT, messenger="foton"))


TABLES = {
    "bins of zero": "E_min [GeV],E_max [GeV],E^2 numu [GeV/cm2/s/sr],error_down,error_up\n"
    "1e3,1e4,0,0,3e-8\n1e4,1e5,2e-8,1e-8,1e-8\n1e5,1e6,0,0,4e-9\n1e6,1e7,1e-9,1e-9,2e-9",
    "integral": "# photons, sensitivity\nE [EeV],N(>E) [1/km2/sr/yr]\n1,0.04\n10,0.002",
    "exposure": "# livetime: 3 yr\nE [GeV],effective area [m2]\n1e6,10\n1e8,300",
    "curves": "experiment,E [GeV],E^2 photon flux [GeV/cm2/s/sr]\n"
    "TA,1e9,1e-8\nTA,1e10,2e-8\nAuger,1e9,3e-9\nAuger,1e10,4e-9",
}


@pytest.mark.parametrize("name", [*TABLES, "points"])
def test_an_observation_that_is_written_out_reads_back_the_same(tmp_path, cli, name):
    path, out = tmp_path / "in.csv", tmp_path / "out.ecsv"
    if name == "points":
        path = saved(tmp_path / "in.fits", POINTS, SED_TYPE="dnde")
    else:
        path.write_text(TABLES[name])
    more = {"observed_events": 2, "background_events": 0.5} if name == "exposure" else {}
    flags = ["--limit-events", "2,0.5"] * bool(more)
    assert cli("inspect", path, "--as", "limit", *flags, "--out", out).status == 0
    assert inspect(out).use == "limit"
    for before, after in zip(read_limits(path, **more), read_limits(out), strict=True):
        for key in {field.name for field in fields(before)} - {"name", "reading"}:
            old, new = getattr(before, key), getattr(after, key)
            if isinstance(old, np.ndarray):
                np.testing.assert_allclose(new, old, rtol=1e-15, err_msg=key)
            else:
                assert new == old, key


@pytest.mark.parametrize(
    "text",
    [
        "z rate\n0 2\n2 16",
        "x,dN/dx nu_e,dN/dx nu_mu\n0.01,30,20\n1,0.1,0.2",
        "energy/particle photon electron nu_e nu_mu nu_tau\n0.1 5 4 3 2 1\n1 1 2 3 4 5",
        *(write_table(random.Random(seed)).content for seed in (1, 2, 3, 5, 6, 7, 8, 9)),
    ],
)
def test_so_does_a_sources_table(tmp_path, cli, text):
    path, out = tmp_path / "in.txt", tmp_path / "out.ecsv"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    assert cli("inspect", path, "--out", out).status == 0
    before, after = inspect(path), inspect(out)
    assert (after.use, after.holds) == (before.use, before.holds)
    assert_frame_equal(after.rows, before.rows, rel_tol=1e-14, abs_tol=0)


def test_an_observation_is_not_written_over_itself_or_in_another_form(tmp_path, cli):
    path = saved(tmp_path / "a.ecsv", FLAT, form="differential")
    assert "an input of this command" in cli("inspect", path, "--out", path).err
    assert "must end in .ecsv" in cli("inspect", path, "--out", tmp_path / "a.csv").err
