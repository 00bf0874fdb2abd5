import errno
import os
import subprocess
import sys

import pytest

from nucascade.analysis.core.output.files import output_file
from nucascade.physics.errors import InputError
from support.genealogies import random_parts, write_run


def write(path, *, failure=None, **options):
    with output_file(path, **options) as draft:
        draft.write_text("new")
        if failure:
            raise failure


def test_folders_are_made_and_an_earlier_output_is_replaced(tmp_path):
    path = tmp_path / "plots" / "é a.txt"
    write(path)
    path.write_text("old")
    write(path)
    assert [(file, file.read_text()) for file in path.parent.iterdir()] == [(path, "new")]


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, failure, raised):
    (tmp_path / "out").write_text("old")
    with pytest.raises(raised):
        write(tmp_path / "out", failure=failure)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("run/manifest.json", "alter the record"),
        ("run/events/new.parquet", "alter the record"),
        ("run/.lock", "alter the record"),
        ("link", "alter the record"),
        ("run", "is a folder"),
        ("limit.txt/x", "is not a folder"),
        ("pipe", "not a regular file"),
        ("x" * 300, "too long"),
    ],
)
def test_what_must_not_be_overwritten(tmp_path, name, reason):
    write_run(tmp_path / "run", random_parts(sizes=[1]))
    (tmp_path / "link").symlink_to(tmp_path / "run" / "manifest.json")
    (tmp_path / "limit.txt").touch()
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match=reason):
        write(tmp_path / name)
    write(tmp_path / "run" / "report.html")


def test_the_draft_of_a_killed_process_is_removed_and_that_of_a_living_one_is_not(tmp_path):
    script = (
        "import os; from nucascade.analysis.core.output.files import output_file\n"
        "with output_file('big.txt') as draft: draft.write_text('half'); os.kill(os.getpid(), 9)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=False)
    (tmp_path / ".mine").touch()
    assert len(list(tmp_path.iterdir())) == 2
    with output_file(tmp_path / "slow.txt") as living:
        living.write_text("half")
        write(tmp_path / "big.txt")
    assert sorted(path.name for path in tmp_path.iterdir()) == [".mine", "big.txt", "slow.txt"]
