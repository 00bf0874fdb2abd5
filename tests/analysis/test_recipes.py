"""The examples of the docs, run as printed."""

import math
import shlex
from collections import Counter
from pathlib import Path

import duckdb
import polars as pl
import pytest

from nucascade import Config, analysis
from support.genealogies import CONFIGURATION, PROPAGATED, random_parts, write_run
from support.walks import SPECIES, code_blocks, mean_and_error, per_cascade, walked_arrivals

PARTS = random_parts(3, sizes=[30, 30], sampling=True)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    point = Config(source={"redshift": 30, "energy_min": 1e20, "energy_max": 1e25})
    source = point.build_source().stored() | {"emission": None}
    configuration = {"physics": CONFIGURATION["physics"] | {"channels": []}}
    return write_run(tmp_path / "runs" / "a", PARTS, configuration=configuration, source=source)


def run_python(page):
    names = {}
    for block in code_blocks(page, "python"):
        exec(block, names)
    return names


def energies(run, by):
    return pytest.approx(dict(analysis.budget(run, by).rows.select("name", "energy_eV").rows()))


def test_the_polars_and_pandas_recipes(run):
    assert not any("nucascade" in block for block in code_blocks("recipes.md", "python"))
    made = run_python("recipes.md")
    sums = per_cascade(
        walked_arrivals(PARTS),
        run.primaries,
        lambda row: row["species"],
        lambda row: row["weight"] * row["arrival_energy_eV"],
    )
    assert len(made["by_species"]) == len(sums)
    for pdg, *estimate in made["by_species"].iter_rows():
        assert estimate == pytest.approx(mean_and_error(sums[SPECIES[pdg]]))
    assert dict(made["by_last"].rows()) == energies(run, "last")
    decayed_eV = Counter()
    for row in (row for part in PARTS for row in part.particles if row["fate"] == "decayed"):
        decayed_eV[row["pdg"]] += row["weight"] * row["energy_eV"] / run.primaries
    assert made["decayed_eV"].to_dict() == pytest.approx(decayed_eV)
    assert made["ended"]["end_event_id"].dtype == "Int64"
    ours = analysis.spectrum(run, bins_per_decade=1, sums=["nu"])
    ours = ours.filter(pl.col("dN_dE") > 0, species="nu")
    assert list(made["neutrino_spectrum"]["dN_dE"] / ours["dN_dE"]) == pytest.approx(
        [1] * len(ours)
    )


def run_sql(cli):
    run_commands("recipes.md", cli)
    with duckdb.connect() as database:
        return [database.execute(sql).fetchall() for sql in code_blocks("recipes.md", "sql")]


def test_the_recipes_on_a_propagated_run(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    parts = random_parts(3, sizes=[20, 10], sampling=True, propagated=True)
    run = write_run(tmp_path / "runs" / "a", parts, configuration=PROPAGATED)
    _, _, _, origins, _, _, photons = run_sql(cli)
    assert {f"{a} / {b}": value for a, b, value in origins} == energies(run, ["origin", "first"])
    assert dict(run_python("recipes.md")["by_last"].rows()) == energies(run, "last")
    ours = analysis.spectrum(run, "origin", species="photon", bins_per_decade=1)
    ours = ours.filter(pl.col("dN_dE") > 0).sort("group", "energy_low_eV")
    assert [row[0] for row in photons] == ours["group"].to_list()
    wanted = ours.select("energy_low_eV", "dN_dE", "dN_dE_error").rows()
    assert [row[1:] for row in photons] == [pytest.approx(row, rel=1e-6, abs=0) for row in wanted]
    assert cli("export", "runs/a", "--format", "hepmc3", "--out", "cascades.hepmc").status == 0
    assert run_python("exports.md")["energy_eV"] == pytest.approx(analysis.budget(run).arrived_eV)


def test_the_duckdb_recipes(run, cli):
    _, channels, _, origins, share, line, _ = run_sql(cli)

    ours = analysis.interaction_redshifts(run, edges=[0, 1000], by_channel=True)
    expected = dict(ours.select("channel", "interactions").rows())
    assert {row[0]: row[1] for row in channels} == pytest.approx(expected)
    assert {f"{a} / {b}": value for a, b, value in origins} == energies(run, ["origin", "first"])
    condition = (pl.col("last") == "nunubar_bb") & analysis.through("pi0")
    ours = analysis.share(run, condition, species="photon", energy_range=(1e19, math.inf))
    assert share[0][0] == pytest.approx(ours.value)
    *above, photon = (row[0] for row in line)
    assert above == analysis.ancestors(run, particle_id=photon).particles["particle_id"].to_list()


def run_commands(page, cli):
    for line in "".join(code_blocks(page, "sh")).splitlines():
        words = [
            Path(__file__).parents[2] / x if x.startswith("examples/") else x
            for x in shlex.split(line)[1:]
        ]
        assert cli(*words).status == 0, line


def test_the_page_on_queries(run, cli):
    run_commands("queries.md", cli)
    made = run_python("queries.md")
    assert 0 < made["error"] < 1
    assert made["photon"] in made["below"].particles["particle_id"]
    assert " > ".join(made["channels"]) == made["hardest"]["chain"]


def test_the_page_on_exports(run, cli):
    run_commands("exports.md", cli)
    assert run_python("exports.md")["energy_eV"] == pytest.approx(analysis.budget(run).arrived_eV)
