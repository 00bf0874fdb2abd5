import csv
import json
import math

import polars as pl
import pytest

from nucascade.cli.output import Format, print_result
from nucascade.cli.terminal import remembering_notes, tell_notes

ROWS = pl.DataFrame(
    {
        "name": ["=1+1", "[red]a,\x1b[2J\nb"],
        "x": [-1.2345678901234567e-28, math.nan],
        "n": [1, None],
    }
)


def test_json_is_valid_and_exact(capsys):
    print_result(ROWS, Format.JSON, summary={"bound": math.inf})
    assert json.loads(capsys.readouterr().out) == {
        "bound": None,
        "notes": [],
        "rows": [ROWS.row(0, named=True), {"name": ROWS["name"][1], "x": None, "n": None}],
    }


def test_csv_keeps_every_digit_and_text_as_text(capsys):
    print_result(ROWS, Format.CSV, summary={"primaries": 1})
    assert list(csv.reader(capsys.readouterr().out.splitlines())) == [
        ["name", "x", "n"],
        ["'=1+1", "-1.2345678901234567e-28", "1"],
        [r"[red]a,\x1b[2J\nb", "", ""],
    ]


def test_a_table_is_whole_in_a_narrow_terminal(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "10")
    print_result(ROWS, Format.TABLE, summary={"primaries": 20000})
    assert capsys.readouterr().out.splitlines() == [
        "primaries  20000",
        "",
        "name                         x  n",
        "=1+1               -1.2346e-28  1",
        r"[red]a,\x1b[2J\nb            -  -",
    ]


def test_only_a_table_rounds_to_the_errors(capsys):
    rows = pl.DataFrame({"flux": [4.03127e-30], "flux_error": [2.1345e-31], "n": [123.456]})
    options = {"summary": {"w_eV": 0.52341, "w_error_eV": 0.0412}, "errors": {"n": 7.0}}
    print_result(rows, Format.TABLE, **options)
    assert capsys.readouterr().out.split() == [
        *("w_eV", "0.52", "w_error_eV", "0.04"),
        *("flux", "flux_error", "n", "4.03e-30", "2.1e-31", "123"),
    ]
    print_result(rows, Format.CSV, **options)
    assert capsys.readouterr().out.splitlines()[1] == "4.03127e-30,2.1345e-31,123.456"


@pytest.mark.parametrize("form", Format)
def test_each_note_is_told_once_a_command_and_never_among_the_data(capsys, form):
    for _ in range(2):
        with remembering_notes():
            tell_notes(["early"])
            print_result(ROWS, form, notes=["late", "early", "late"])
        out, err = capsys.readouterr()
        assert err == "note: early\nnote: late\n"
        if form is Format.JSON:
            assert json.loads(out)["notes"] == ["early", "late"]
        else:
            assert "late" not in out
