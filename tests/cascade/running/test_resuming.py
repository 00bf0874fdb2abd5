import errno
import json
import os
import shutil
from pathlib import Path
from unittest import mock

import pytest

import nucascade
from nucascade import InputError, RecordError, open_run, simulate, verify
from nucascade.storage.folder import writing
from support.records import Z_PEAK, assert_same_tables, chunks_of, configure, simulated

CONFIG = configure(Z_PEAK, run={"primaries": 10}, sampling={"thinning": 0.01})


@pytest.fixture(autouse=True)
def small_chunks():
    with chunks_of(4):
        yield


@pytest.fixture(scope="module")
def uncut():
    with simulated(CONFIG, chunk_size=4) as run:
        yield run


@pytest.fixture
def folder(uncut, tmp_path):
    return shutil.copytree(uncut.path, tmp_path / "run")


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*[nt]")}


def assert_resumes(folder, uncut):
    assert_same_tables(simulate(CONFIG, folder, resume=True), uncut)
    assert verify(folder).ok
    assert contents(folder) == contents(uncut.path)


@pytest.mark.parametrize("stored_before", [0, 6])
def test_a_cut_at_each_step_of_writing(tmp_path, uncut, stored_before):
    """A copy of the folder before each change to it is what a kill at that moment leaves."""
    folder, cuts = tmp_path / "run", []
    if stored_before:
        simulate(CONFIG, folder, primaries=stored_before)

    def copying_first(step):
        def call(*arguments, **options):
            if folder.exists():
                cuts.append(shutil.copytree(folder, tmp_path / f"cut{len(cuts)}"))
            return step(*arguments, **options)

        return call

    with (
        mock.patch.object(os, "fsync", copying_first(os.fsync)),
        mock.patch.object(Path, "replace", copying_first(Path.replace)),
        mock.patch.object(Path, "unlink", copying_first(Path.unlink)),
    ):
        simulate(CONFIG, folder, resume=True)

    assert len(cuts) > 15
    for cut in cuts:
        for draft in cut.glob(".staging/*"):  # as if it was being written
            draft.write_bytes(draft.read_bytes()[:100])
        if (cut / "manifest.json").exists():
            assert open_run(cut).primaries >= stored_before
            assert all("stray" in fault for fault in verify(cut).faults)
        assert_resumes(cut, uncut)


@pytest.mark.parametrize("writes", [0, 3, 6, 8])
def test_a_full_disk_is_named_and_loses_nothing(tmp_path, uncut, writes):
    full = OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    with (
        mock.patch.object(os, "fsync", side_effect=[None] * writes + [full] * 9),
        pytest.raises(RecordError, match=r"cannot write .*No space left"),
    ):
        simulate(CONFIG, tmp_path)
    assert_resumes(tmp_path, uncut)


def test_a_lost_or_altered_part_is_made_again(folder, uncut):
    sorted((folder / "events").iterdir())[0].unlink()
    altered = sorted((folder / "particles").iterdir())[1]
    altered.write_bytes(altered.read_bytes()[::-1])
    assert_resumes(folder, uncut)


def test_a_finished_run_is_left_alone(folder, uncut):
    (folder / "events" / "mine.parquet").write_text("the user's")
    with mock.patch("nucascade.running.workers.make_part", side_effect=AssertionError):
        assert_same_tables(simulate(CONFIG, folder, resume=True), uncut)
    assert (folder / "events" / "mine.parquet").exists()


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"run": {"seed": 2}}, "run.seed was 1 and is now 2"),
        ({"run": {"primaries": 9}}, "started with 10"),
        ({"source": {"energy": 3e22}}, "source.energy was"),
        ({"physics": {"nature": "dirac"}}, "physics.nature was 'majorana'"),
        ({"sampling": {"thinning": 0}}, "sampling.thinning"),
        ({"cosmology": {"hubble": 70}}, "cosmology.hubble"),
    ],
)
def test_another_configuration_is_refused_by_name(folder, uncut, change, named):
    with pytest.raises(InputError, match=named):
        simulate(CONFIG.replace(**change), folder, resume=True)
    assert contents(folder) == contents(uncut.path)


@pytest.mark.parametrize("package", ["pythia8mc", "simulation_code", "polars"])
def test_another_version_is_refused_if_it_alters_results(folder, package):
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest["versions"][package] = "0.0"
    (folder / "manifest.json").write_text(json.dumps(manifest))
    if package == "polars":
        assert simulate(CONFIG, folder, resume=True).manifest.complete
    else:
        with pytest.raises(InputError, match=f"the version of {package} was '0.0'"):
            simulate(CONFIG, folder, resume=True)


def test_an_input_table_may_move_but_not_change(tmp_path):
    def config(name, text):
        (tmp_path / name).write_text("E [eV], dN/dE\n" + text)
        source = {"redshift": 1, "spectrum": "table", "file": str(tmp_path / name)}
        return nucascade.Config(run={"primaries": 3}, source=source, physics={"channels": []})

    simulate(config("a.csv", "1e20, 2\n1e21, 1\n"), tmp_path / "run")
    simulate(config("b.csv", "1e21, 1.0\n1e20, 2.0\n"), tmp_path / "run", resume=True)
    with pytest.raises(InputError, match=r"content of source\.file has changed"):
        simulate(config("a.csv", "1e20, 3\n1e21, 1\n"), tmp_path / "run", resume=True)


def test_two_writers_cannot_share_a_run(folder):
    with writing(folder), pytest.raises(RecordError, match="another process is writing"):
        simulate(CONFIG, folder, resume=True)


@pytest.mark.parametrize("command", ["budget", "spectrum", "tree", "verify"])
def test_an_incomplete_run_says_so_and_is_normalised_to_what_it_holds(folder, cli, command):
    with (
        mock.patch("nucascade.running.workers.make_part", side_effect=KeyboardInterrupt),
        pytest.raises(KeyboardInterrupt),
    ):
        simulate(CONFIG, folder, primaries=100, resume=True)
    outcome = cli(command, folder)
    assert outcome.status == 0
    assert "incomplete: it holds 10 of 100 primaries" in outcome.err
    assert nucascade.analysis.budget(open_run(folder)).injected_eV == pytest.approx(2e22)
