import io
import json
from unittest import mock

import polars as pl
import pytest

from nucascade import Config
from nucascade.analysis.queries import spectra
from support.records import simulated

RELIC = {"model": "decaying-relic", "mass": 2e20, "lifetime": 1e28, "redshift_max": 9}


def run_of(source):
    return simulated(Config(run={"primaries": 2000}, source=source, physics={"channels": []}))


@pytest.fixture(scope="module")
def relic():
    with run_of(RELIC) as run:
        yield run.path


@pytest.fixture
def limit(tmp_path):
    path = tmp_path / "my\x1b limit.txt"
    path.write_text("1e9 1e-9\n1e11 1e-9\n")
    return ["--limit", path, "--limit-units", "GeV,GeV/cm2/s/sr"]


def test_csv_has_the_flavours_or_their_sum_and_nothing_else(cli, relic, limit):
    flavours, summed = (
        pl.read_csv(io.StringIO(cli("flux", relic, "--format", "csv", *more).out))
        for more in (limit, ["--sum-flavours"])
    )
    assert flavours.columns == ["energy_low_eV", "energy_high_eV", "species", "flux", "flux_error"]
    assert (set(flavours["species"]), set(summed["species"])) == (
        {"nu_e", "nu_mu", "nu_tau"},
        {"nu"},
    )
    assert flavours["flux"].sum() == pytest.approx(summed["flux"].sum(), rel=1e-9, abs=0)


def test_the_table_says_what_was_assumed(cli, relic, limit, tmp_path):
    outcome = cli("flux", relic, *limit, "--plot", tmp_path / "flux.svg")
    for words in ("per flavour, assumed", "1-decade", "above it", "lifetime/fraction >"):
        assert words in outcome.out.splitlines()[0]
    assert "omega_cas_eV_cm3" in outcome.out
    assert "omega_cas_bound" not in outcome.out
    assert "estimate, not a likelihood" in outcome.out
    assert "\x1b" not in outcome.out
    assert "<svg" in (tmp_path / "flux.svg").read_text()


def test_each_limit_takes_its_own_options_and_set_reweights(cli, relic, limit):
    twice = [
        *limit,
        *limit,
        "--limit-flavours",
        "one",
        "--limit-flavours",
        "ALL",
        "--format",
        "json",
    ]
    stored, longer = (
        json.loads(cli("flux", relic, *twice, *more).out)
        for more in ([], ["--set", "lifetime=1e29 s"])
    )
    one, summed = stored["limits"]
    assert summed["ratio"] == pytest.approx(3 * one["ratio"])
    assert longer["limits"][0]["ratio"] == pytest.approx(one["ratio"] / 10)
    assert longer["limits"][0]["lifetime_bound_s"] == pytest.approx(one["lifetime_bound_s"])
    assert 1000 < longer["effective_sample_size"] < 2000


def test_json_keeps_the_released_keys_and_holds_every_note(cli, relic, limit):
    outcome = cli("flux", relic, *limit, "--format", "json")
    content = json.loads(outcome.out)
    assert {"omega_cas_bound_eV_cm3", "omega_cas_bound_source"} <= set(content)
    assert content["limits"][0]["reading"] in content["notes"]
    assert len(content["notes"]) == outcome.err.count("note: ")
    assert "limit: redshift_max cuts" in outcome.err
    assert "only redshift" not in outcome.err


def test_the_reading_of_a_sources_table_is_told(cli, tmp_path):
    (path := tmp_path / "decay.txt").write_text("1e-4 1\n1 1\n")
    with run_of(RELIC | {"file": path, "line_coefficient": 0}) as run:
        assert (
            f"note: {run.manifest.source['inputs']['file']['reading']}" in cli("flux", run.path).err
        )


def test_a_plot_and_its_table_are_computed_once(cli, relic, tmp_path):
    options = "--estimator", "expected", "--format", "csv"
    plain = cli("flux", relic, *options).out
    with mock.patch("nucascade.analysis.queries.spectra.means", wraps=spectra.means) as spy:
        assert cli("flux", relic, *options, "--plot", tmp_path / "flux.svg").out == plain
    # Once for what arrives, and once for what was injected.
    assert spy.call_count == 2


def test_several_runs_share_a_table_and_a_plot(cli, relic, limit, tmp_path):
    with run_of(RELIC | {"lifetime": 1e29}) as longer:
        command = "flux", relic, longer.path, "--label", "short", "--label", "long", *limit
        text = cli(*command, "--plot", tmp_path / "both.svg").out
        content = json.loads(cli(*command, "--format", "json").out)
    assert [line.split(":")[0] for line in text.splitlines()[:2]] == ["short", "long"]
    short, long = (run["limits"][0]["ratio"] for run in content["runs"])
    assert short == pytest.approx(10 * long)
    assert {row["run"] for row in content["rows"]} == {"short", "long"}
    assert (tmp_path / "both.svg").exists()


def test_scan_steps_evenly_in_the_logarithm(cli, relic, limit):
    outcome = cli(
        "scan", relic, "lifetime", "1e27 s", "1e29", "--points", 3, *limit, "--format", "csv"
    )
    rows = pl.read_csv(io.StringIO(outcome.out))
    assert rows["lifetime"].to_list() == [1e27, 1e28, 1e29]
    assert (rows["ratio"] / rows["ratio"][2]).to_list() == pytest.approx([100, 10, 1])
    assert "not a likelihood" in outcome.err
    assert outcome.err.count("limit: redshift_max cuts") == 1
    assert "one number" in cli("scan", relic, "halo", "true", "false").err
    assert "add --linear" in cli("scan", relic, "antineutrino_fraction", 0, 1).err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--set", "lifetime"], "KEY=VALUE"),
        (["--set", "mass=1e20"], "does not cover"),
        (["--limit", "absent.txt"], "cannot read absent.txt"),
        (["--limit", "auger-photons"], "only redshift"),
        (["--limit-width", "2"], "goes with --limit"),
        (["--plot", "flux.doc"], "must end in"),
    ],
)
def test_bad_input_gets_one_message(cli, relic, options, message):
    outcome = cli("flux", relic, *options)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_point_source_needs_a_luminosity_which_can_be_set_later(cli):
    with run_of({"redshift": 1, "energy": 1e20}) as run:
        assert "has no luminosity" in cli("flux", run.path).err
        outcome = cli("flux", run.path, "--set", "luminosity=1e45 erg/s", "--format", "json")
    assert json.loads(outcome.out)["flux_unit"] == "1/(eV cm2 s)"


def test_a_plot_does_not_replace_a_file_that_the_command_reads(cli, relic, tmp_path):
    text = "E [GeV],E^2 flux [GeV/cm2/s/sr]\n1e9,1e-8\n1e11,1e-8\n"
    (path := tmp_path / "limit.svg").write_text(text)
    assert "an input of this command" in cli("flux", relic, "--limit", path, "--plot", path).err
    assert path.read_text() == text


def test_on_a_terminal_a_plot_replaces_the_rows_but_not_the_verdict(cli, relic, tmp_path):
    words = "flux", relic, "--limit", "km3net", "--plot", tmp_path / "flux.svg"
    assert "energy_low_eV" in cli(*words).out
    with mock.patch("sys.stdout.isatty", return_value=True):
        shown = cli(*words).out
        assert "energy_low_eV" in cli(*words, "--format", "table").out
    assert ("km3net" in shown, "energy_low_eV" in shown) == (True, False)
