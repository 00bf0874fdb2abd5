"""Every route to a number carries the same notes."""

import html
import logging
import re

import pytest

import nucascade
from nucascade import analysis
from nucascade.analysis import pictures
from support.figures import words_in
from support.limits import limit
from support.records import configure, simulated

EARLY = "1e12 s"
RELIC = {"model": "decaying-relic", "mass": "1e9 GeV", "dark_matter_fraction": 1e-6}
MODEL = {"run": {"primaries": 300}, "physics": {"channels": []}}
FLAT = limit([1e13, 1e16], [10, 10])
FLAT_FILE = "# all flavours\nE [GeV],E^2 flux [GeV/cm2/s/sr]\n1e4,1e-8\n1e7,1e-8\n"
OMISSIONS = ("redshift_max = 1000 cuts the flux", "nucleosynthesis", "taken as a bare line")
COMMANDS = {
    "flux": "flux early",
    "flux with a limit": "flux early --limit flat.csv",
    "--set": "flux late --set lifetime=1e12",
    "spectrum": "spectrum early",
    "budget": "budget early",
    "scan": "scan late lifetime 1e12 1e20 --points 2",
    "scan with a limit": "scan late lifetime 1e12 1e20 --points 2 --limit flat.csv",
    "bounds": "bounds early.toml --masses 1e18 1e18 --points 1 --limit flat.csv --out b",
    "export": "export early --format parquet --out a.parquet",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("routes")
    for name, lifetime in {"early": EARLY, "late": "1e20 s"}.items():
        nucascade.simulate(configure(MODEL, source=RELIC | {"lifetime": lifetime}), folder / name)
    (folder / "flat.csv").write_text(FLAT_FILE)
    keys = "\n".join(f"{key} = {value!r}" for key, value in (RELIC | {"lifetime": EARLY}).items())
    (folder / "early.toml").write_text(f"[source]\n{keys}\n[physics]\nchannels = []")
    return folder


def assert_all_told(text):
    assert [words for words in OMISSIONS if words not in " ".join(text.split())] == []


@pytest.mark.parametrize("form", ["table", "json"])
@pytest.mark.parametrize("route", COMMANDS)
def test_a_command_tells_them(folder, cli, monkeypatch, route, form):
    monkeypatch.chdir(folder)
    in_json = form == "json" and route != "export"
    outcome = cli(*COMMANDS[route].split(), *["--format", "json"] * in_json)
    assert_all_told(outcome.out if in_json else outcome.err)


def report_text(run, folder):
    nucascade.report(run, folder / "report.html")
    return html.unescape(re.sub("<[^>]*>", "", (folder / "report.html").read_text()))


FUNCTIONS = {
    "caveats": lambda run, _: " ".join(run.caveats),
    "run_notes": lambda run, _: " ".join(analysis.run_notes(run)),
    "budget": lambda run, _: repr(analysis.budget(run)),
    "comparison": lambda run, _: str(analysis.compare_with_limit(run, FLAT)),
    "plot_flux": lambda run, _: " ".join(words_in(pictures.plot_flux(run))),
    "plot_spectrum": lambda run, _: " ".join(words_in(pictures.plot_spectrum(run))),
    "report": report_text,
}


@pytest.mark.parametrize("route", FUNCTIONS)
def test_a_result_holds_them(folder, tmp_path, route):
    assert_all_told(FUNCTIONS[route](nucascade.reweight(folder / "late", lifetime=EARLY), tmp_path))


@pytest.mark.parametrize(
    "table",
    [
        analysis.flux,
        analysis.spectrum,
        lambda run: nucascade.scan(run, "lifetime", [EARLY, 1e20]),
        lambda run: nucascade.scan(run, "lifetime", [EARLY, 1e20], limits=[FLAT]),
    ],
)
def test_a_table_logs_them(folder, caplog, table):
    with caplog.at_level(logging.WARNING, "nucascade"):
        table(nucascade.reweight(folder / "late", lifetime=EARLY))
    assert_all_told(caplog.text)


def test_a_scan_says_which_values_a_note_holds_for(folder, caplog):
    nucascade.scan(folder / "early", "lifetime", [1e12, 1e14, 1e20], limits=[FLAT])
    (told,) = [line for line in caplog.messages if "nucleosynthesis" in line]
    assert told.startswith("from lifetime = 1e+12 to lifetime = 1e+14:")


def test_no_output_shows_a_token_weight_and_a_table_starts_where_there_is_flux(folder, cli):
    run = nucascade.open_run(folder / "early")
    assert run.particles.collect()["weight"].min() < 1e-100
    texts = [cli("flux", run.path, "--format", form).out for form in ("table", "csv", "json")]
    for form in ("hepmc3", "crpropa"):
        analysis.export(run, folder / form, format=form)
        texts.append((folder / form).read_text())
    lightest = run.particles.collect().sort("weight")["cascade_id"][0]
    cli("tree", run.path, "--cascade", lightest, "--out", folder / "tree.dot")
    texts.append((folder / "tree.dot").read_text())
    assert [len(text) > 100 and not re.search(r"\de-1[4-9]\d", text, re.I) for text in texts] == [
        True
    ] * 6
    weights = analysis.arrivals(run).collect()["weight"]
    assert not weights.is_between(0, 1e-90, "right").any()
    wide = ("flux", run.path, "--range", "1e9", "1e20", "--species", "nu_e")
    rows = [line.split() for line in cli(*wide).out.splitlines() if "nu_e" in line]
    assert float(rows[0][3]) > 0 < float(rows[-1][3])
    assert len(rows) < len(cli(*wide, "--format", "csv").out.splitlines()) - 1 == 110


def test_black_holes_say_what_energy_min_cuts():
    holes = {"model": "primordial-black-holes", "mass": "1e15 g"}
    with simulated(configure(MODEL, source=holes), chunk_size=512) as run:
        assert any(
            "Nothing is injected below" in x for x in analysis.run_notes(run, "nu", (1e8, 3e8))
        )
        assert not any("is injected below" in x for x in analysis.run_notes(run, "nu", (1e9, 1e10)))
        assert any("of the energy that the holes emit in neutrinos" in x for x in run.caveats)


def test_the_share_that_holes_lose_is_what_their_source_lacks():
    holes = {"model": "primordial-black-holes", "mass": "1e17 g", "showers": True}
    config = configure(source=holes | {"energy_max": "1 GeV"})
    cosmology, source = config.universe.cosmology, config.build_source()
    (note,) = config.source.as_model().notes_of_keys(cosmology)
    wider = config.replace(source={"energy_min": "3 MeV"})
    (more,) = wider.source.as_model().notes_of_keys(cosmology)

    def energy(source):
        nodes = source.emission.arriving([0, float("inf")])
        return source.flux_per_primary * (nodes.number @ nodes.arrival_eV)

    kept = energy(wider.build_source()) / energy(source)
    assert (1 - more.size) / (1 - note.size) == pytest.approx(kept, rel=0.05)


def test_a_flux_from_below_the_checked_x_is_called_an_estimate():
    source = RELIC | {"mass": 1e24, "lifetime": 1e28, "channel": "bb", "redshift_max": 0.1}
    config = configure(MODEL, source=source, physics={"propagate": []})
    with simulated(config, chunk_size=512) as run:
        assert any("under 1e-6" in note for note in analysis.run_notes(run, "nu", (1e16, 1e17)))
        assert not any("under 1e-6" in note for note in analysis.run_notes(run, "nu", (1e18, 1e20)))
