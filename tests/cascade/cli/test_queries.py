import csv
import json

import pytest

from nucascade import analysis
from support.genealogies import PartBuilder, random_parts, write_run

TOTALS = ["primaries", "injected_eV", "arrived_eV", "redshift_loss_eV", "dropped_eV", "thinned_eV"]
SPECTRUM = ["energy_low_eV", "energy_high_eV", "species", "dN_dE", "dN_dE_error"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return write_run(tmp_path_factory.mktemp("run"), random_parts(3, sizes=[15, 15], sampling=True))


@pytest.mark.parametrize("by", ["origin", "first", "last", "Species", "redshift", "parent"])
def test_the_budget_as_json(cli, run, by):
    printed = json.loads(cli("budget", run.path, "--by", by, "--format", "json").out)
    assert list(printed) == [*TOTALS, "notes", "rows"]
    assert list(printed["rows"][0]) == ["name", "energy_eV", "share", "share_error", "particles"]
    assert printed["rows"] == analysis.budget(run, by).rows.to_dicts()
    assert sum(row["share"] for row in printed["rows"]) == pytest.approx(1)


def test_a_crossed_budget_within_a_range(cli, run):
    options = ["--by", "last,through:pi0", "--species", "photon", "--range", "10 EeV", "inf"]
    printed = json.loads(cli("budget", run.path, *options, "--format", "json").out)
    ours = analysis.budget(
        run, ["last", "through:pi0"], species="photon", energy_range=(1e19, float("inf"))
    )
    assert printed["rows"] == ours.rows.to_dicts()
    assert 0 < printed["selected_eV"] < printed["arrived_eV"]
    assert {row["through:pi0"] for row in printed["rows"]} == {"through pi0", "not through pi0"}


def test_the_spectrum_as_csv(cli, run):
    result = cli("spectrum", run.path, "--format", "csv")
    assert result.out.splitlines()[0].split(",") == SPECTRUM
    assert "only redshift" in result.err

    result = cli("spectrum", run.path, "--format", "csv", "--by", "origin", "--species", "nu")
    rows = list(csv.DictReader(result.out.splitlines()))
    assert list(rows[0]) == [*SPECTRUM, "group"]
    assert {row["species"] for row in rows} == {"nu_e", "nu_mu", "nu_tau"}
    assert result.err == ""


@pytest.mark.parametrize("command", ["budget", "spectrum"])
def test_a_plot_is_written(cli, run, tmp_path, command):
    counted = ["--estimator", "counted"] * (command == "spectrum")
    result = cli(command, run.path, "--plot", tmp_path / "plot.svg", "--format", "json", *counted)
    assert json.loads(result.out)["rows"]
    assert "<svg" in (tmp_path / "plot.svg").read_text()


@pytest.mark.parametrize("command", ["budget", "spectrum"])
def test_no_arrivals_give_no_rows_and_a_note(cli, tmp_path, command):
    part = PartBuilder()
    part.interact(*part.inject(), "nunubar_uu", {}, z=1)
    write_run(tmp_path, [part], requested=2)
    result = cli(command, tmp_path, "--format", "json")
    assert (result.status, json.loads(result.out)["rows"]) == (0, [])
    assert "no particle arrives" in result.err
    assert "incomplete" in result.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("budget --by orgin", "the nearest is 'origin'"),
        ("budget --by last --by last", "given twice"),
        ("budget --by through:unicorn", "unknown particle 'unicorn'"),
        ("budget --by through:", "unknown particle ''"),
        ("budget --species muon", "unknown species 'muon'"),
        ("budget --range 1e20 1e19", "LOW < HIGH"),
        ("spectrum --range nan 1e19", "--range: 'nan'"),
        ("spectrum --range 1kpc 1e19", "wrong unit"),
        ("spectrum --bins-per-decade 0", "bins per decade"),
        ("spectrum --plot plot.docx", "svg"),
        ("export --format hepmc3 --at-birth --out x", "--at-birth"),
        ("export --format crpropa --out .", "it is a folder"),
    ],
)
def test_bad_input_gets_one_message(cli, run, arguments, message):
    command, *options = arguments.split()
    result = cli(command, run.path, *options)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


@pytest.mark.parametrize("command", ["budget", "spectrum", "export --format crpropa --out x"])
def test_a_scrambled_part_gives_no_numbers(cli, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    write_run("run", random_parts())
    file = next((tmp_path / "run" / "particles").iterdir())
    file.write_bytes(bytes(file.stat().st_size))
    result = cli(*command.split(), "run")
    assert (result.status, result.out) == (2, "")
    assert "is altered" in result.err
    assert not (tmp_path / "x").exists()


@pytest.mark.parametrize(("form", "start"), [("hepmc3", "HepMC::Version"), ("crpropa", "#\tD\t")])
def test_export(cli, run, tmp_path, form, start):
    assert cli("export", run.path, "--format", form, "--out", tmp_path / "out").status == 0
    assert (tmp_path / "out").read_text().startswith(start)
