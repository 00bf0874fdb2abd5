import base64
import re

import pytest

import nucascade
from nucascade.config import Config
from support.genealogies import PartBuilder, write_run


@pytest.fixture
def run(tmp_path):
    part = PartBuilder()
    part.inject()
    part.interact(*part.inject(), "nunubar_ee", {11: 0.5, -11: 0.5}, z=1)
    return write_run(tmp_path / "run", [part]).path


def test_tree_picks_a_cascade_and_says_which(cli, run):
    result = cli("tree", run)
    assert result.status == 0
    assert result.out.startswith("Cascade 1: ")
    assert "showing cascade 1" in result.err


def test_tree_writes_the_cascade_asked_for(cli, run, tmp_path):
    result = cli("tree", run, "--cascade", 0, "--out", tmp_path / "new" / "a.dot")
    assert (result.status, result.out) == (0, "")
    assert (tmp_path / "new" / "a.dot").read_bytes().startswith(b'digraph "cascade 0"')


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["tree", "--cascade", "2"], "valid ids are 0 to 1"),
        (["tree", "--cascade", "-1"], "valid ids are 0 to 1"),
        (["tree", "--cascade", 10**30], "valid ids are 0 to 1"),
        (["tree", "--rows", "1"], "rows must be from 2 to 500"),
        (["tree", "--out", "a.jpg"], "must end in .svg, .png, .pdf, .dot, .graphml or .html"),
        (["report", "--out", "run/manifest.json"], "must end in .html"),
        (["report", "--out", "run/events/a.html"], "would alter the record"),
    ],
)
def test_bad_input(cli, run, monkeypatch, arguments, message):
    monkeypatch.chdir(run.parent)
    result = cli(*arguments, run)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_the_report_of_a_faulty_record_is_written_with_status_1(cli, run, tmp_path):
    file = run / "events" / "stray.parquet"
    file.touch()
    result = cli("report", run, "--out", tmp_path / "a.html")
    assert result.status == 1
    assert "fails verify" in result.err
    assert file.name in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_the_report_of_a_simulated_run_with_a_flux_and_no_interactions(cli, tmp_path):
    config = Config(
        run={"primaries": 20},
        source={"model": "decaying-relic", "mass": 1e22, "lifetime": "1e28 s", "redshift_max": 3},
        physics={"channels": []},
    )
    nucascade.simulate(config, out=tmp_path / "run", workers=1)
    assert cli("report", tmp_path / "run", "--out", tmp_path / "a.html").status == 0
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    flux = re.search(r'<section id="flux">.*?base64,(.*?)"', page, re.DOTALL)
    assert b"no interactions" in base64.b64decode(flux[1])
    assert "Nothing interacted in this run" in page


def test_several_spectra_share_a_plot_and_a_table(cli, run, tmp_path):
    options = ["--label", "$a", "--label", "b", "--species", "electron", "--format", "csv"]
    result = cli("spectrum", run, run, *options, "--plot", tmp_path / "a.svg")
    assert [line.split(",")[0] for line in result.out.splitlines()] == ["run", "$a", "b"]
    assert result.err.count("only redshift") == 1
    assert ", over" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    refused = cli("spectrum", run, run, "--by", "origin", "--plot", tmp_path / "b.svg")
    assert (refused.status, "not both" in refused.err) == (2, True)


def test_a_limit_needs_a_flux(cli, run, tmp_path):
    result = cli("report", run, "--limit", "fermi-igrb", "--out", tmp_path / "a.html")
    assert (result.status, "no absolute flux" in result.err) == (2, True)
    assert not (tmp_path / "a.html").exists()
