import io
import json
import math
import shutil
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure
from polars.testing import assert_frame_equal

from nucascade import InputError, RecordError, open_run, simulate
from nucascade.analysis import compare_with_limit
from nucascade.analysis.pictures.curves.bounds import plot_bounds
from nucascade.engine.chunks import make_tables
from nucascade.storage.folder import writing
from nucascade.studies.bounds import bounds
from nucascade.studies.bounds_runs import Study
from support.figures import layout_faults, words_in
from support.limits import hdmspectra_photon_bound_s, limit, line_integral, shared_file
from support.records import assert_same_tables, chunks_of, configure

RELIC = {"model": "decaying-relic", "mass": 1e20, "lifetime": 1e28, "halo": True}
FREE = {"physics": {"channels": []}}
MODEL = FREE | {"source": RELIC | {"dark_matter_fraction": 0.5}}
FLAT = limit([1e17, 1e21], [10, 10], name="flat")
FUTURE = limit([1e19, 1e21], [1, 1], name="future", sensitivity=True)
ONE_MASS = {"masses": (1e20, 1e20), "points": 1}
# Protons have no exact part, so their errors depend on the size of the run.
SHOWERED = FREE | {"source": RELIC | {"channel": "bb", "redshift_max": 1}}
NOISY = {"masses": (1e22, 1e22), "points": 1, "limits": "auger-cosmic-rays"}


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bounds")
    masses = "1e9 GeV", "1e11 GeV"
    return folder, bounds(MODEL, masses=masses, points=3, limits=[FLAT, FUTURE], out=folder)


def simulating():
    return mock.patch("nucascade.studies.bounds_runs.simulate", side_effect=simulate)


def test_a_row_for_each_mass_and_limit_with_the_bound_worked_out_by_hand(found):
    folder, table = found
    assert table.columns == ["mass_eV", "limit", "key", "bound", "bound_error", "sensitivity"]
    assert table["mass_eV"].to_list() == [1e18, 1e18, 1e19, 1e19, 1e20, 1e20]
    assert set(table["key"]) == {"lifetime"}
    for mass_eV, bound in table.filter(limit="flat")["mass_eV", "bound"].rows():
        events = line_integral(lambda energy: energy / 10, mass_eV, 1, (1e17, 1e21))
        assert bound == pytest.approx(events / math.log(10), rel=0.01)
    assert table.filter(limit="future")["bound"].is_null().to_list() == [True, True, False]
    assert_frame_equal(pl.read_csv(folder / "bounds.csv"), table)
    kept = compare_with_limit(folder / "mass_1e+20_eV", FLAT)
    assert kept.lifetime_bound_s == table.filter(limit="flat")["bound"][-1]


def test_kept_runs_serve_other_grids_and_limits_and_a_damaged_one_is_mended(found, tmp_path):
    folder, table = shutil.copytree(found[0], tmp_path / "copy"), found[1]
    next((folder / "mass_1e+18_eV" / "events").iterdir()).unlink()
    with simulating() as spy:
        again = bounds(MODEL, masses=(1e18, 1e20), points=2, limits=FLAT, out=folder)
    assert [call.args[1].name for call in spy.call_args_list] == ["mass_1e+18_eV"]
    before = table.filter(pl.col("mass_eV") != 1e19, limit="flat").drop("sensitivity")
    assert_frame_equal(again, before, check_exact=True)


@pytest.mark.parametrize(
    ("source", "key"),
    [
        (RELIC | {"lifetime": 1e17, "dark_matter_fraction": 1e-3}, "dark_matter_fraction"),
        ({"model": "cosmic-strings", "mass": 1e20, "emissivity": "1e-24 eV/cm3/s"}, "emissivity"),
        ({"model": "primordial-black-holes", "mass": "1e15 g"}, "dark_matter_fraction"),
    ],
)
def test_at_its_bound_each_model_touches_the_limit(tmp_path, source, key):
    config, masses = configure(FREE, source=source), [source["mass"]] * 2
    curve = limit([1e9, 1e21], [1e-3, 1e-3])
    table = bounds(config, masses=masses, points=1, limits=curve, out=tmp_path / "bounds")
    assert table["key"].to_list() == [key]
    at_bound = config.replace(
        source={key: f"{table['bound'][0]}{' eV/cm3/s' * (key == 'emissivity')}"},
        run={"primaries": 100},
    )
    touching = compare_with_limit(simulate(at_bound, tmp_path / "run"), curve)
    assert touching.ratio == pytest.approx(1, rel=1e-3)


@mock.patch("nucascade.studies.bounds_runs._FIRST_PRIMARIES", 1000)
def test_a_run_grows_to_the_error_asked_and_an_interruption_changes_nothing(tmp_path, caplog):
    bounds(SHOWERED, **NOISY, out=tmp_path / "small", max_primaries=300)
    assert "the error is above 5%" in caplog.text
    options = NOISY | {"error": "5%"}
    whole = bounds(SHOWERED, **options, out=tmp_path / "whole")
    assert 0 < whole["bound_error"][0] < 0.05 * whole["bound"][0]
    stop = mock.patch("nucascade.studies.bounds_runs.ratios_to", side_effect=KeyboardInterrupt)
    with stop, suppress(KeyboardInterrupt):
        bounds(SHOWERED, **options, out=tmp_path / "cut")
    started = open_run(tmp_path / "cut" / "mass_1e+22_eV").primaries
    assert_frame_equal(bounds(SHOWERED, **options, out=tmp_path / "cut"), whole, check_exact=True)
    runs = [open_run(tmp_path / name / "mass_1e+22_eV") for name in ("whole", "cut")]
    assert runs[1].primaries > started
    assert_same_tables(*runs)


def test_the_error_of_a_bound_is_its_scatter_among_seeds(tmp_path):
    tables = [
        bounds(
            configure(SHOWERED, run={"seed": seed}, physics={"propagate": ["nucleons"]}),
            **NOISY,
            out=tmp_path / str(seed),
            max_primaries=400,
        )
        for seed in range(1, 9)
    ]
    found, errors = pl.concat(tables)["bound", "bound_error"].to_numpy().T
    assert 0.4 < found.std(ddof=1) / errors.mean() < 2


def test_a_run_stops_once_it_is_as_precise_as_asked(tmp_path):
    with mock.patch("nucascade.studies.bounds_runs._FIRST_PRIMARIES", 1000):
        table = bounds(SHOWERED, **NOISY, out=tmp_path, error=0.05)
    again = compare_with_limit(tmp_path / "mass_1e+22_eV", "auger-cosmic-rays")
    relative = table["bound_error"][0] / table["bound"][0]
    assert relative == pytest.approx(again.ratio_error / again.ratio)
    assert 0.02 < relative < 0.05


@pytest.fixture(scope="module")
def photon_bound_s(tmp_path_factory):
    options = NOISY | {"limits": "auger-photons", "out": tmp_path_factory.mktemp("photons")}
    return bounds(SHOWERED, **options)["bound"][0]


def test_bottom_quarks_in_the_halo_give_the_known_bound(photon_bound_s):
    # The decay spectra are good to 25%.
    assert photon_bound_s == pytest.approx(4.0e30, rel=0.25)


def test_and_that_of_hdmspectra_folded_by_hand(photon_bound_s):
    by_hand = hdmspectra_photon_bound_s(shared_file("HDMSpectra.hdf5"), 1e22)
    assert by_hand == pytest.approx(4.0e30, rel=0.03)
    assert photon_bound_s == pytest.approx(by_hand, rel=0.25)


def test_a_flux_that_died_away_gives_no_bound_and_costs_nothing_more(tmp_path):
    early = configure(SHOWERED, source={"lifetime": 1e14, "redshift_max": 1000})
    with mock.patch("nucascade.studies.bounds_runs._FIRST_PRIMARIES", 200), simulating() as spy:
        assert bounds(early, **NOISY, out=tmp_path)["bound"].to_list() == [None]
    assert spy.call_count <= 2


def test_workers_give_the_same_table(found, tmp_path):
    options = {"masses": (1e18, 1e20), "points": 3, "limits": [FLAT, FUTURE], "workers": 2}
    assert_frame_equal(bounds(MODEL, **options, out=tmp_path), found[1], check_exact=True)


def test_so_does_a_cluster(found, tmp_path):
    from distributed import LocalCluster

    options = {"masses": (1e18, 1e20), "points": 3, "limits": [FLAT, FUTURE], "out": tmp_path}
    quiet = {"processes": False, "dashboard_address": None, "protocol": "tcp", "host": "127.0.0.1"}
    with LocalCluster(n_workers=1, threads_per_worker=2, **quiet) as cluster:
        table = bounds(MODEL, **options, scheduler=cluster.scheduler_address)
    assert_frame_equal(table, found[1], check_exact=True)


def test_a_folder_made_for_something_else_is_refused_and_left_alone(found, tmp_path):
    folder, run = found[0], found[0] / "mass_1e+20_eV"
    before = sorted(folder.rglob("*"))
    with pytest.raises(InputError, match=r"source\.halo was True and is now False"):
        bounds(configure(MODEL, source={"halo": False}), **ONE_MASS, limits=FLAT, out=folder)
    with pytest.raises(InputError, match="no bounds were made in it"):
        bounds(MODEL, **ONE_MASS, limits=FLAT, out=run)
    assert sorted(folder.rglob("*")) == before


def test_an_edited_table_is_another_configuration(tmp_path):
    (table := tmp_path / "decay.txt").write_text("1e-4 1\n1 1\n")
    config = configure(MODEL, source={"file": table, "line_coefficient": 0})
    bounds(config, **ONE_MASS, limits=FLAT, out=tmp_path / "out")
    table.write_text("1e-4 2\n1 2\n")
    with pytest.raises(InputError, match=r"source\.file was"):
        bounds(config, **ONE_MASS, limits=FLAT, out=tmp_path / "out")


def test_a_table_with_a_new_comment_is_the_same_and_a_missing_one_is_missing(tmp_path):
    (table := tmp_path / "decay.txt").write_text("1e-4 1\n1 1\n")
    config = configure(MODEL, source={"file": table, "line_coefficient": 0})
    first = bounds(config, **ONE_MASS, limits=FLAT, out=tmp_path / "out")
    table.write_text("# mine\n1e-4 1\n1 1.0\n")
    with simulating() as spy:
        assert_frame_equal(bounds(config, **ONE_MASS, limits=FLAT, out=tmp_path / "out"), first)
    assert not spy.called
    table.unlink()
    with pytest.raises(InputError, match="no such file"):
        bounds(config, **ONE_MASS, limits=FLAT, out=tmp_path / "out")


def other_halo():
    from nucascade.physics.sources.halo import Halo

    seen = Halo.seen_eV_cm3
    return mock.patch.object(Halo, "seen_eV_cm3", lambda *given: 2 * seen(*given))


def test_a_run_that_this_code_would_not_make_is_made_anew_and_kept(tmp_path, caplog):
    old = bounds(MODEL, **ONE_MASS, limits=FLAT, out=tmp_path / "used")
    with other_halo():
        again, fresh = (
            bounds(MODEL, **ONE_MASS, limits=FLAT, out=tmp_path / name) for name in ("used", "new")
        )
    assert_frame_equal(again, fresh, check_exact=True)
    assert again["bound"][0] > 1.2 * old["bound"][0]
    assert "mass_1e+20_eV was made anew" in caplog.text
    kept = compare_with_limit(tmp_path / "used" / "set-aside" / "mass_1e+20_eV-1", FLAT)
    assert kept.lifetime_bound_s == old["bound"][0]


def test_a_changed_default_outdates_the_runs_and_a_changed_key_is_refused(tmp_path, caplog):
    bounds(configure(MODEL, cosmology={"hubble": 73}), **ONE_MASS, limits=FLAT, out=tmp_path)
    with pytest.raises(InputError, match=r"cosmology\.hubble was 73"):
        bounds(MODEL, **ONE_MASS, limits=FLAT, out=tmp_path)
    # As if 73 had been the default then.
    study = json.loads((tmp_path / "bounds.json").read_text())
    study["unstated"].append("cosmology.hubble")
    (tmp_path / "bounds.json").write_text(json.dumps(study))
    bounds(MODEL, **ONE_MASS, limits=FLAT, out=tmp_path)
    assert "made anew, since cosmology.hubble was 73" in caplog.text


def test_a_folder_that_version_0_2_stored_serves_as_it_is(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "bounds_of_0_2", tmp_path / "copy")
    before = pl.read_csv(folder / "bounds.csv")
    config = configure(FREE, source=RELIC | {"redshift_max": 1})
    with simulating() as spy:
        table = bounds(config, **ONE_MASS, limits=FLAT, out=folder, max_primaries=20)
    assert not spy.called
    assert_frame_equal(table, before, rel_tol=1e-9, abs_tol=0)


def test_a_mass_that_has_lost_its_manifest_is_named_and_made_anew(tmp_path, caplog):
    first = bounds(MODEL, **ONE_MASS, limits=FLAT, out=tmp_path)
    (tmp_path / "mass_1e+20_eV" / "manifest.json").unlink()
    assert_frame_equal(bounds(MODEL, **ONE_MASS, limits=FLAT, out=tmp_path), first)
    assert "mass_1e+20_eV is not a run: it has no manifest.json" in caplog.text
    assert list((tmp_path / "set-aside").glob("*/events/*.parquet"))


@mock.patch("nucascade.studies.bounds_runs._FIRST_PRIMARIES", 1000)
def test_a_run_that_was_aimed_at_other_limits_is_not_grown_for_a_new_one(tmp_path, caplog):
    soft = limit([1e12, 1e14], [10, 10])
    bounds(SHOWERED, **NOISY | {"limits": soft}, out=tmp_path / "used")
    again, fresh = (bounds(SHOWERED, **NOISY, out=tmp_path / name) for name in ("used", "new"))
    assert_frame_equal(again, fresh, check_exact=True)
    assert "it was aimed at other limits" in caplog.text


def test_work_stops_once_its_command_has_ended_and_waits_for_that_of_another(tmp_path):
    study = Study(configure(MODEL), [FLAT], tmp_path, 0.05, None)
    (token := tmp_path / "token").touch()

    def end_the_command(*arguments):
        token.unlink(missing_ok=True)
        return make_tables(*arguments)

    stop = mock.patch("nucascade.running.workers.make_tables", end_the_command)
    with stop, chunks_of(1000), pytest.raises(RecordError, match="has ended"):
        study.settle(token, 1e20)
    assert open_run(tmp_path / "mass_1e+20_eV").primaries < 2000

    token.touch()
    with ExitStack() as held:
        held.enter_context(writing(tmp_path / "mass_1e+20_eV"))
        with mock.patch("time.sleep", side_effect=lambda _: held.close()) as waited:
            assert study.settle(token, 1e20).primaries == 20_000
    assert waited.called


def test_files_of_one_name_go_by_their_titles_and_no_name_is_a_formula(tmp_path):
    named = [replace(FLAT, name="limit", title=title) for title in ("=1+1", "Auger")]
    table = bounds(MODEL, **ONE_MASS, limits=named, out=tmp_path, workers=np.int64(1))
    assert table["limit"].to_list() == ["=1+1", "Auger"]
    assert pl.read_csv(tmp_path / "bounds.csv")["limit"].to_list() == ["'=1+1", "Auger"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"limits": [FLAT, FLAT]}, "two limits are named flat"),
        ({"limits": "ta-photons"}, "only redshift"),
        ({"masses": (1e20, 1e19)}, "from LOW to HIGH"),
        ({"masses": "1e20"}, "the lowest and the highest"),
        ({"masses": (1e19, 1e40)}, "mass"),
        ({"masses": (1e19, 1e20)}, "from 2 to 1000 points"),
        ({"error": 5}, "as in 0.05 or 5%"),
        ({"plot": "curve.doc"}, "must end in"),
        ({"workers": 0}, "workers must be"),
        ({"config": {"source": {"redshift": 1, "energy": 1e20}}}, "not point"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        bounds(**({"config": MODEL, "limits": FLAT, **ONE_MASS} | changes), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_figure_shades_what_is_excluded_and_nothing_for_a_sensitivity(found):
    table = found[1]
    for key, side in [("lifetime", np.less_equal), ("emissivity", np.greater_equal)]:
        axes = Figure().subplots()
        plot_bounds(table.with_columns(key=pl.lit(key)), ax=axes)
        flat, future, envelope = axes.lines
        np.testing.assert_array_equal(envelope.get_ydata(), flat.get_ydata())
        assert (flat.get_label(), future.get_label()) == ("flat", "future (sensitivity)")
        assert flat.get_color() != future.get_color()
        np.testing.assert_allclose(flat.get_xdata(), [1e9, 1e10, 1e11])
        [shade] = [each for each in axes.collections if each.get_alpha()]
        x, y = shade.get_paths()[0].vertices.T
        assert side(y, np.interp(x, *flat.get_data())).all()
    assert layout_faults(plot_bounds(table)) == []
    assert "No limit gives" in " ".join(
        words_in(plot_bounds(table.filter(pl.col("bound").is_null())))
    )


@pytest.mark.parametrize(("key", "weaker"), [("lifetime", 1e-2), ("emissivity", 1e2)])
def test_a_weak_limit_is_in_the_picture_or_said_not_to_be(key, weaker):
    rows = [
        {"mass_eV": mass, "limit": name, "key": key, "bound": 1e30 * weaker**n, "bound_error": 0.0}
        for n, name in enumerate(["strong", "weak", "idle"])
        for mass in (1e20, 1e21)
    ]
    [axes] = plot_bounds(pl.DataFrame(rows)).axes
    assert axes.get_ylim()[0] < 1e30 * weaker < axes.get_ylim()[1]
    assert [line.get_label() for line in axes.lines][1:3] == ["weak", "idle (too weak to show)"]


def test_the_command_prints_data_alone_and_its_notes_apart(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "relic.toml").write_text(
        '[source]\nmodel = "decaying-relic"\nmass = 1e20\nlifetime = 1e28\n[physics]\nchannels = []'
    )
    (tmp_path / "flat.csv").write_text("E [GeV],E^2 flux [GeV/cm2/s/sr]\n1e10,1e-8\n1e12,1e-8\n")
    command = "bounds", "relic.toml", "--masses", "1e9 GeV", "1e20", "--points", 2, "--out", "out"
    outcome = cli(*command, "--limit", "flat.csv", "--format", "csv", "--plot", "out/curve.svg")
    table = pl.read_csv(io.StringIO(outcome.out))
    assert table.columns == ["mass_eV", "limit", "key", "bound", "bound_error"]
    assert "note: flat at 1e+09 GeV: no neutrino arrives in its range" in outcome.err
    assert "<svg" in (tmp_path / "out" / "curve.svg").read_text()
    content = json.loads(cli(*command, "--limit", "flat.csv", "--format", "json").out)
    assert content["rows"] == table.to_dicts()
    assert any("flat.csv" in note for note in content["notes"])
