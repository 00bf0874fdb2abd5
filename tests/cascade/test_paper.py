"""The script of `make paper`."""

import argparse
import importlib
import re
import shutil
from pathlib import Path

import pytest

from nucascade.physics.neutrinos.medium import Medium

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples" / "paper")
    return importlib.import_module("make_figures")


def test_the_scenarios_keep_the_physics_of_the_examples(script):
    for name, config in script.scenarios.configurations().items():
        assert config.physics.secondaries != name.endswith(("_absorbed", "cold_target"))
        assert config.physics.overdensity == 1
        assert config.physics.overdensity_index == 3 * ("index_3" in name)
        assert not config.physics.polarisation
        assert config.source.redshift in (10, 25, 50)


def test_the_page_has_its_tables_and_figures(script):
    page = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
    assert "Closed-form check" in script.TABLES_IN_PAGE.search(page)[0]
    figures = sorted((ROOT / "docs" / "figures").glob("paper_*.png"))
    assert len(figures) == page.count("](figures/") == 12
    assert all(f"figures/{figure.name}" in page for figure in figures)


def test_the_oscillation_figure_conserves_probability(script):
    figure = script.theory_figures.oscillation(Medium())
    assert sum(axes.lines[0].get_ydata() for axes in figure.axes) == pytest.approx(1)


def test_the_whole_script_runs_at_a_small_scale(script, tmp_path):
    page = Path(shutil.copy(ROOT / "docs" / "paper.md", tmp_path))
    before = page.read_text(encoding="utf-8")
    script.make_all(
        argparse.Namespace(runs=tmp_path, out=tmp_path, workers=1, scale=0.01, page=page)
    )
    after = page.read_text(encoding="utf-8")
    drawn = {figure.name for figure in tmp_path.glob("*.png")}
    assert drawn == set(re.findall(r"figures/(\w+\.png)", after))

    def first_cells(text):
        return re.findall(r"^\|[^|]*\|", text, re.MULTILINE)

    assert first_cells(after) == first_cells(before)
    # Rows that come from optical depths do not depend on the scale, so the page must have them.
    exact = re.findall(r"^\| (?:prompt flux|least|dips|integral|[\d.]+ \|).*", after, re.MULTILINE)
    assert len(exact) == 11
    assert set(exact) <= set(before.splitlines())
