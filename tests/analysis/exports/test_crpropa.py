import gzip
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from nucascade.analysis import export, export_crpropa
from nucascade.physics.errors import InputError
from support.genealogies import PROPAGATED, PartBuilder, genealogies, temporary_run, write_run
from support.walks import walked_arrivals

COSMOLOGY = {"cosmology": {"hubble": 70, "omega_matter": 0.3}}


def distance_Mpc(z):
    def slope(x):
        return (0.3 * (1 + x) ** 3 + 9.1e-5 * (1 + x) ** 4 + 0.7 - 9.1e-5) ** -0.5

    return 299792.458 / 70 * quad(slope, 0, z)[0]


def parse(text):
    names = text.splitlines()[0].split("\t")[1:]
    lines = [line for line in text.splitlines() if not line.startswith("#")]
    return [dict(zip(names, map(float, line.split("\t")), strict=True)) for line in lines]


@settings(max_examples=15)
@given(genealogies(), st.booleans())
def test_each_arrival_has_the_row_of_a_networkx_walk(parts, at_birth):
    with temporary_run(parts, configuration=COSMOLOGY) as run:
        count = export_crpropa(run, run.path / "out.txt", at_birth=at_birth)
        rows = sorted(parse((run.path / "out.txt").read_text()), key=lambda row: row["SN"])
    assert count == len(rows)
    for row, walked in zip(rows, walked_arrivals(parts), strict=True):
        handed_on = at_birth and walked["species"] in ("photon", "electron", "proton")
        z = walked["birth_z"] if handed_on else 0
        parent = max(walked["parents"], key=lambda p: p["energy_eV"], default=walked)
        serial_numbers = [p["particle_id"] for p in (walked, walked["primary"], parent)]
        assert [row.pop(name) for name in ("SN", "SN0", "SN1")] == serial_numbers
        expected = {
            "D": distance_Mpc(walked["injection_z"]) - distance_Mpc(z),
            "ID": walked["arrival_pdg"],
            "E": walked["energy_eV" if handed_on else "arrival_energy_eV"] / 1e18,
            "ID0": walked["primary"]["pdg"],
            "E0": walked["injection_energy_eV"] / 1e18,
            "W": walked["weight"],
        }
        extra = {"z": z, "X": distance_Mpc(z)} if at_birth else {}
        assert row == pytest.approx(expected | extra, rel=1e-5, abs=0)


def test_the_text_has_crpropas_form(tmp_path):
    part = PartBuilder()
    part.inject(-14, z=1, energy_eV=1e22, weight=0.5)
    export_crpropa(write_run(tmp_path, [part], configuration=COSMOLOGY), tmp_path / "out.txt.gz")
    lines = gzip.decompress((tmp_path / "out.txt.gz").read_bytes()).decode().splitlines()
    assert lines[0] == "#\tD\tSN\tID\tE\tSN0\tID0\tE0\tSN1\tW"
    assert "# primaries: 1" in lines
    assert re.fullmatch(
        r"3\.30\d{3}E\+03\t +0\t +-14\t5\.00000E\+03\t +0\t +-14\t1\.00000E\+04\t +0\t5\.00000E-01",
        lines[-1],
    )


def burst(folder, **options):
    """Of the photons' and electrons' energy at Earth, a quarter is born at z = 9 with 1e23 eV."""
    part = PartBuilder()
    part.interact(*part.inject(z=9, energy_eV=1e23), "nunubar_uu", {22: 1}, z=9)
    products = {-11: 0.5, 2212: 0.25, 14: 0.25}
    part.interact(*part.inject(z=1, energy_eV=1.2e22, weight=10), "nunubar_uu", products, z=0.5)
    return write_run(folder, [part], **options)


def test_the_dump_has_the_columns_that_the_loader_reads(tmp_path):
    run = burst(tmp_path, configuration=COSMOLOGY)
    assert export(run, tmp_path / "out.txt", format="crpropa-dump") == 3
    lines = (tmp_path / "out.txt").read_text().splitlines()
    assert "# seed: 1" in lines
    # The loader skips only lines that start with #, and takes the columns by their places.
    _, positron, proton = (line.split() for line in lines if not line.startswith("#"))
    assert (len(positron), proton[2:4]) == (31, ["3", "2212"])
    here, source = distance_Mpc(0.5), distance_Mpc(1)
    heading = [0, 0, -1, 0, 0]
    now, injected = [2, -11, 4500, here, *heading], [2, 12, 12000, source, *heading]
    wanted = [source - here, 0.5, *now, *injected, *now, 10, 3]
    assert list(map(float, positron)) == pytest.approx(wanted, rel=1e-5)


def test_the_later_layout_has_the_time_second_and_each_says_who_loads_it(tmp_path, cli):
    run, rows = burst(tmp_path / "run", configuration=COSMOLOGY), {}
    for form, versions in {
        "crpropa-dump": "up to 3.2.1",
        "crpropa-dump-3.3": "after 3.2.1",
    }.items():
        told = cli("export", run.path, "--format", form, "--out", tmp_path / form).err
        text = (tmp_path / form).read_text()
        assert f"loaded by CRPropa {versions}" in told
        assert f"loaded by CRPropa {versions}" in text
        rows[form] = [line.split() for line in text.splitlines() if not line.startswith("#")]
    assert text.startswith("#\tD\ttime\tz\tSN\tID\tE\t")
    assert rows[form] == [[first, "0", *rest] for first, *rest in rows["crpropa-dump"]]


def test_energy_past_the_limits_of_crpropa_is_stated(tmp_path, cli, caplog):
    run = burst(tmp_path / "run")
    export_crpropa(run, tmp_path / "out.txt")
    assert not caplog.text
    export_crpropa(run, tmp_path / "out.txt", at_birth=True)
    told = cli("export", run.path, "--format", "crpropa-dump", "--out", tmp_path / "dump.txt").err
    for text in (caplog.text, told, (tmp_path / "out.txt").read_text()):
        assert (
            text.count("25% has E(1+z) above 1e23 eV") == text.count("25% is born above z = 6") == 1
        )
        assert "z = 100" not in text
        assert "only redshift" not in text


def test_a_propagated_run_is_refused(tmp_path):
    with pytest.raises(InputError, match="a second time"):
        export_crpropa(burst(tmp_path, configuration=PROPAGATED), tmp_path / "out.txt")
    assert not (tmp_path / "out.txt").exists()
