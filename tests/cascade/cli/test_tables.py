import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from nucascade.cli.commands.tables import commands
from nucascade.cli.options.limits import LimitFlags
from nucascade.physics.errors import InputError
from nucascade.studies.inspecting import inspect

LIMIT = "# a limit\nE [GeV],E^2 flux [GeV/cm2/s/sr]\n1e8,1e-8\n1e9,2e-8\n"


@pytest.fixture
def save(tmp_path):
    def write(content, name="table.txt"):
        (tmp_path / name).write_text(content)
        return str(tmp_path / name)

    return write


def printed(*arguments):
    return CliRunner().invoke(commands, ["inspect", *arguments], catch_exceptions=False).stdout


@pytest.mark.parametrize(
    ("content", "use", "drawn"),
    [
        ("E [GeV] E^2 dN/dE\n1e8 1\n1e9 2", "spectrum", [0.5, 1]),
        ("1e8 1\n1e9 0.02", "spectrum", [0.5, 1]),
        ("0.1 100\n1 2", "decay", [1, 2]),
        ("z rate\n0 2\n1 8", "evolution", [1, 4]),
        (LIMIT, "limit", [1e-8, 2e-8]),
    ],
)
def test_its_use_is_guessed_and_drawn(save, capsys, content, use, drawn):
    found = inspect(save(content))
    assert found.use == use
    assert list(found.plot().axes[0].lines[0].get_ydata()) == pytest.approx(drawn)
    assert found.reading in repr(found)
    assert capsys.readouterr().out == ""


def test_the_command_prints_the_reading_and_the_rows(save, tmp_path):
    path, plot = save("8 7 1\n9 7 1"), tmp_path / "table.svg"
    options = ["--columns", "Log[10,E/GeV],-,nu_mu", "--quantity", "E dN/dE", "--plot", str(plot)]
    lines = printed(path, *options).splitlines()
    assert lines[0].startswith("table.txt: 2 rows, E from 1e+17 to 1e+18 eV; E dN/dE; nu_mu")
    assert [float(cell) for cell in lines[-1].split()] == [1e18, 0, 0.1, 0]
    assert plot.stat().st_size


def test_the_flags_of_a_limit_win_over_its_file(save):
    flags = ["--limit-flavours", "all", "--limit-form", "sensitivity", "--limit-units", "TeV,"]
    shown = json.loads(printed(save(LIMIT), *flags, "--format", "json"))
    assert "sensitivity to neutrinos" in shown["reading"]
    assert "all flavours" in shown["reading"]
    assert "TeV overrules the header's GeV" in shown["reading"]
    assert shown["rows"][0] == {"energy_eV": 1e20, "e2_flux_eV": pytest.approx(10)}


def test_a_flag_is_given_once_or_for_each_limit(save):
    names = [save(LIMIT, "a.csv"), "ta-photons", save(LIMIT, "b.csv")]
    for widths, expected in [(["2"], [2, 2]), (["2", "3"], [2, 3]), (["", "9", "3"], [1, 3])]:
        a, _, b = LimitFlags(names, widths).read()
        assert [a.width_decades, b.width_decades] == expected
    with pytest.raises(InputError, match="--limit-width goes with --limit"):
        LimitFlags(["ta-photons"], ["2"]).read()


@pytest.mark.parametrize("options", [{"as_": "flux"}, {"as_": "limit", "mass": 1}, {"colour": 1}])
def test_an_option_that_means_nothing_is_refused(save, options):
    with pytest.raises(InputError):
        inspect(save(LIMIT), **options)


def test_a_plain_table_needs_neither_astropy_nor_h5py(save):
    code = "import sys; from nucascade.storage.inputs import limit_tables, spectra; "
    code += "limit_tables.read_limit(sys.argv[1]); print({'astropy', 'h5py'} & set(sys.modules))"
    assert (
        subprocess.check_output([sys.executable, "-c", code, save(LIMIT)], text=True) == "set()\n"
    )
