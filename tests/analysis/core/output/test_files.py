import errno
import os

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
