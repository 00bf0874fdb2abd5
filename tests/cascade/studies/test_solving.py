"""A configuration in place of a run."""

import io
import json

import numpy as np
import polars as pl
import pytest

import nucascade
from nucascade import InputError, analysis
from nucascade.analysis import pictures
from support.figures import words_in
from support.limits import limit
from support.records import configure, simulated
from support.solver_cases import POPULATION, RELIC

NEUTRINOS = POPULATION | {"energy_min": 1e18, "energy_max": 1e24, "redshift_max": 1}
BARE = {"model": "decaying-relic", "mass": 1e18, "lifetime": 1e28, "halo": True, "redshift_max": 1}
FLAT = limit([1e15, 1e20], [10, 10])


@pytest.fixture(scope="module")
def solution():
    return nucascade.solve({"source": NEUTRINOS})


@pytest.fixture(scope="module")
def run():
    with simulated(configure(source=NEUTRINOS, run={"primaries": 300}), chunk_size=512) as made:
        yield made


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, source in {"nu": NEUTRINOS, "bare": BARE}.items():
        keys = "\n".join(f"{key} = {json.dumps(value)}" for key, value in source.items())
        (tmp_path / f"{name}.toml").write_text(f"[source]\n{keys}")
    (tmp_path / "flat.csv").write_text("E [GeV],E^2 flux [GeV/cm2/s/sr]\n1e6,1e-8\n1e11,1e-8\n")
    return tmp_path


@pytest.mark.parametrize(
    "query",
    [
        analysis.flux,
        analysis.spectrum,
        analysis.injected_spectrum,
        lambda x: analysis.budget(x).rows,
    ],
)
def test_its_tables_have_the_columns_of_a_runs_and_no_errors(solution, run, query):
    table = query(solution)
    assert table.schema == query(run).schema
    assert table.select(pl.col("^.*_error$").is_null().all()).item()


def test_what_is_untouched_is_the_quadrature_of_a_run(solution, run):
    options = {"where": pl.col("origin") == "primary", "energy_range": (1e18, 1e24)}
    drawn = analysis.flux(run, estimator="expected", **options)
    np.testing.assert_allclose(analysis.flux(solution, **options)["flux"], drawn["flux"], rtol=1e-5)


def test_what_was_injected_is_the_power_law(solution):
    rows = analysis.injected_spectrum(solution, energy_range=(1e19, 1e21), bins_per_decade=1)
    numbers = rows["dN_dE"] * (rows["energy_high_eV"] - rows["energy_low_eV"])
    np.testing.assert_allclose(numbers, [0.09, 0.009], rtol=1e-3)


@pytest.mark.slow
def test_the_groups_are_those_of_a_run():
    config = configure(source=RELIC | {"halo": True, "redshift_max": 1}, run={"primaries": 20_000})
    by, solution = ["component", "injected", "emission"], nucascade.solve(config)
    chosen = {"species": "photon", "energy_range": (1e9, 1e11)}
    with simulated(config, chunk_size=2**15) as run:
        drawn = analysis.budget(run, by, **chosen).rows.filter(pl.col("share") > 0.005)
    both = drawn.join(analysis.budget(solution, by, **chosen).rows, on="name")
    assert len(both) == len(drawn) > 3
    assert ((both["share"] - both["share_right"]).abs() < 4 * both["share_error"] + 1e-3).all()


@pytest.mark.parametrize(
    "physics", [{"off_shell_w": True}, {"polarisation": False}, {"mixing": "flavour-averaged"}]
)
def test_what_it_cannot_solve_is_refused_by_name(physics):
    with pytest.raises(InputError, match=f"{next(iter(physics))} = .*`nucascade run"):
        nucascade.solve({"source": NEUTRINOS, "physics": physics})


@pytest.mark.parametrize(
    "words",
    [
        "budget nu.toml --by first",
        "spectrum nu.toml --by through:pi0",
        "flux nu.toml --split-antiparticles",
        "flux nu.toml --species nu_e_bar",
        "tree nu.toml",
        "report nu.toml --out a.html",
        "export nu.toml --format parquet --out a.parquet",
    ],
)
def test_what_needs_a_record_is_refused_with_the_command_that_makes_one(cli, files, words):
    outcome = cli(*words.split())
    assert outcome.status == 2
    assert "`nucascade run nu.toml --out RUN`" in outcome.err


@pytest.mark.parametrize("query", [analysis.arrivals, analysis.multiplicities, nucascade.tree])
def test_so_is_a_function_that_needs_one(solution, query):
    with pytest.raises(InputError, match="needs a record"):
        query(solution)


def test_run_and_sampling_are_ignored(solution):
    sections = {"run": {"threshold": 1e22, "seed": 5}, "sampling": {"importance": "interactions"}}
    other = nucascade.solve({"source": NEUTRINOS} | sections)
    assert analysis.flux(other).equals(analysis.flux(solution))
    assert analysis.run_notes(other) == analysis.run_notes(solution)


def test_the_commands_store_nothing_and_tell_the_accuracy(cli, files):
    before = set(files.iterdir())
    for words in ("flux nu.toml --limit flat.csv", "spectrum nu.toml", "budget nu.toml"):
        outcome = cli(*words.split())
        assert (outcome.status, "no statistical error" in outcome.err) == (0, True)
        assert "_error" not in outcome.out
    assert set(files.iterdir()) == before
    plain, twice = (
        json.loads(cli("flux", "nu.toml", "--limit", "flat.csv", "--format", "json", *more).out)
        for more in ((), ("--set", "emissivity=2e45 erg/Mpc^3/yr"))
    )
    assert twice["limits"][0]["ratio"] == pytest.approx(2 * plain["limits"][0]["ratio"])
    assert plain["limits"][0]["ratio_error"] is None


def test_a_run_and_a_solution_share_a_plot(solution, run):
    figure = pictures.plot_fluxes({"drawn": run, "solved": solution}, species="nu")
    assert len(figure.axes) == 2
    assert "on the way" in words_in(pictures.plot_energy_flow(solution))
    assert pictures.plot_spectrum(solution, "origin").axes


@pytest.mark.slow
def test_a_scan_gives_what_each_solution_gives(solution):
    ratios = nucascade.scan(solution, "index", [2, 2.5], limits=[FLAT])
    fluxes = nucascade.scan(solution, "index", [2.5], sum_flavours=True, species="nu")
    softer = nucascade.solve({"source": NEUTRINOS | {"index": 2.5}})
    verdict = analysis.compare_with_limit(softer, FLAT)
    assert ratios.row(1, named=True)["ratio"] == pytest.approx(verdict.ratio, rel=2e-3)
    assert ratios["energy_eV"][1] == pytest.approx(verdict.energy_eV, rel=0.01)
    alone = analysis.flux(softer, species="nu", sums=["nu"]).filter(species="nu")
    assert fluxes["flux"].to_list() == alone["flux"].to_list()


def test_bounds_without_a_folder_are_solved_from_the_lightest_up(cli, files):
    words = "bounds bare.toml --masses 1e16 1e18 --points 3 --limit flat.csv --format csv"
    outcome = cli(*words.split())
    rows = pl.read_csv(io.StringIO(outcome.out))
    assert outcome.err.index("1 of 3 masses: 1e+07 GeV") < outcome.err.index("3 of 3 masses: 1e+09")
    verdict = analysis.compare_with_limit(nucascade.solve("bare.toml"), "flat.csv")
    assert rows["bound"][-1] == pytest.approx(verdict.lifetime_bound_s, rel=2e-3)
    assert rows["bound_error"].is_null().all()
    assert "give --out" in cli(*words.split(), "--max-primaries", 100).err


@pytest.mark.slow
def test_the_pile_up_of_a_proton_line_has_a_note():
    line = nucascade.solve({"source": {"particle": "proton", "energy": 1e21, "redshift": 0.05}})
    assert any("pile-up" in note for note in analysis.run_notes(line, "proton"))
    assert not any("pile-up" in note for note in analysis.run_notes(line, "nu"))


def test_a_cutoff_and_a_break_are_those_of_their_formulae():
    keys = {"cutoff": 1e20, "evolution_index": 3, "redshift_break": 0.5}
    config = configure(source=NEUTRINOS | keys)
    energy_eV, z = np.array([2e18, 3.3e19, 7.7e20]), np.array([0.2, 0.7, 0.9])
    density = config.build_source().density(energy_eV, z, np.zeros(3, int), np.zeros(3, bool))
    wanted = np.exp(-energy_eV / 1e20) / energy_eV * np.array([1.2, 1.5, 1.5]) ** 3
    wanted /= config.universe.cosmology.hubble_rate_per_s(z)
    np.testing.assert_allclose(density / density[0], wanted / wanted[0], rtol=1e-3)
    for wrong in ({"evolution": "star-formation", "redshift_break": 1}, {"cutoff": "1 eV"}):
        with pytest.raises(InputError, match=r"source\.(redshift_break|cutoff)"):
            configure(source=NEUTRINOS | wrong)
