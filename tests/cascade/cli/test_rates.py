import csv
import json
import re
import shlex
from pathlib import Path

import pytest

from nucascade.physics import cross_section

PAGE = Path(__file__).parents[3] / "docs" / "rates.md"


def rows_of(cli, line, *more):
    result = cli(*shlex.split(line), *more, "--format", "json")
    assert result.status == 0, result.err
    return json.loads(result.out)["rows"]


def test_xsec_takes_units_and_prints_csv(cli):
    line = "xsec --channel nunubar_uu --range '10 GeV' 1TeV --points-per-decade 1 --format csv"
    rows = list(csv.DictReader(cli(*shlex.split(line)).out.splitlines()))
    assert list(rows[0]) == ["channel", "state", "target", "sqrt_s_eV", "sigma_cm2"]
    expected = cross_section((12, -12), (2, -2), [1e10, 1e11, 1e12])
    assert [float(row["sigma_cm2"]) for row in rows] == pytest.approx(expected, rel=1e-9, abs=0)


def test_rate_gives_the_hubble_rate_of_the_configured_cosmology(cli, tmp_path):
    config = tmp_path / "a.toml"
    config.write_text("[cosmology]\nhubble = 70\n[physics]\nchannels = []\n")
    (row,) = rows_of(cli, "rate --state 1 --energy 1e23 --config", str(config))
    assert row["hubble_per_Mpc"] == pytest.approx(70 / 299792.458)
    assert (row["channel"], row["rate_per_Mpc"]) == ("none", 0)


def test_the_configuration_switches_on_the_other_photon_fields(cli, tmp_path):
    config = tmp_path / "a.toml"
    config.write_text('[physics]\nchannels = ["nugamma"]\nphoton_fields = ["ebl", "radio"]\n')
    line = "rate --state 1 --energy 1e28 -z 2 --target all,ebl,radio --config"
    total, ebl, radio = (row["rate_per_Mpc"] for row in rows_of(cli, line, str(config)))
    assert min(ebl, radio) > 0
    assert total == pytest.approx(ebl + radio, abs=0, rel=1e-9)


def test_survival_agrees_with_a_separate_quadrature(cli):
    rows = rows_of(cli, "survival --at-earth --energy 1e23")
    assert [row["energy_eV"] for row in rows] == pytest.approx([1.1e24] * 3)
    depths = [row["optical_depth"] for row in rows]
    assert depths == pytest.approx([0.4758, 0.5681, 0.04273], rel=0.02)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("xsec --points-per-decade 5", "cross section"),
        ("xsec --channel nunubar_tt --range 1 2", "every value is zero"),
        ("rate --channel nugamma,nunu -z 0 -z 3 --points-per-decade 5", "Hubble rate"),
        ("rate --channel nugamma --energy 1e10", "every rate is zero"),
        ("survival --channel nunu -z 0 -z 0.1 --state e", "energy at emission"),
    ],
)
def test_plots(cli, tmp_path, line, words):
    result = cli(*line.split(), "--plot", str(tmp_path / "a.svg"))
    assert (result.status, result.out) == (0, "")
    assert words in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("xsec --channel nunubar_u", "nunubar_uu"),
        ("xsec --state 4", "unknown state"),
        ("xsec --range 1e12 1e9", "LOW < HIGH"),
        ("xsec --range 0 1e9", "above 0"),
        ("xsec --energy 3kpc", "wrong unit"),
        ("xsec --energy 1 --range 1 2", "--energy goes with neither"),
        ("xsec --points-per-decade 0", "--points-per-decade"),
        ("xsec --points-per-decade 1e9", "--points-per-decade"),
        ("xsec --plot a.txt", "must end in"),
        ("rate --energy 1e29", "1e+28"),
        ("rate --energy nan", "--energy"),
        ("rate -z 1001", "1000"),
        ("rate -z 1,2", "repeat it"),
        ("rate --target irb", "unknown target"),
        ("rate --config missing.toml", "missing.toml"),
        ("survival -z -1 --plot a.png", "between 0 and 1000"),
        ("survival --at-earth --energy 1e28", "at emission"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(cli, tmp_path, monkeypatch, line, cause):
    monkeypatch.chdir(tmp_path)
    result = cli(*line.split())
    assert (result.status, result.out) == (2, "")
    assert cause in result.err
    assert not list(tmp_path.iterdir())


def test_a_plot_never_replaces_the_configuration(cli, tmp_path):
    config = tmp_path / "a.svg"
    config.write_text("[physics]\n")
    assert cli("xsec", "--config", str(config), "--plot", str(config)).status == 2
    assert config.read_text() == "[physics]\n"


def test_the_tables_in_the_manual_are_current(cli):
    examples = re.findall(r"```console\n\$ nucascade (.*?)\n(.*?)```", PAGE.read_text(), re.DOTALL)
    assert examples
    for line, shown in examples:
        for found, printed in zip(cli(*shlex.split(line)).out.split(), shown.split(), strict=True):
            assert found == printed or float(found) == pytest.approx(
                float(printed), rel=2e-3, abs=0
            )


@pytest.mark.parametrize(
    "line",
    ["xsec --state e --channel nugamma", "rate --particle photon", "survival --particle proton"],
)
def test_each_configuration_gets_its_rows_and_its_curve(cli, tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    Path("a.toml").write_text("[physics]\n")
    Path("b$1$.toml").write_text('[physics]\noff_shell_w = true\ncascade_fields = ["cmb"]\n')
    energy = "9e10" if "xsec" in line else "3e19"
    first, second = rows_of(
        cli, f"{line} --energy {energy} --config a.toml --config b$1$.toml --plot a.svg"
    )
    assert (first.pop("config"), second.pop("config")) == ("a.toml", "b$1$.toml")
    assert first != second
    assert all(name in Path("a.svg").read_text() for name in ("a.toml", "b$1$.toml"))
