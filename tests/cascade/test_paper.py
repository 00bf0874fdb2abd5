"""The parts of `make paper` that are quick enough for a test."""

import importlib
from pathlib import Path

import pytest

from nucascade.physics.neutrinos.medium import Medium

ROOT = Path(__file__).parents[2]


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples" / "paper")
    return importlib.import_module("make_figures")


def test_the_scenarios_keep_the_physics_of_the_examples(script):
    for name, config in script.scenarios.configurations().items():
        assert config.physics.secondaries != name.endswith(("_absorbed", "cold_target"))
        assert config.physics.overdensity == 1
        assert config.source.redshift in (10, 25, 50)


def test_the_page_has_its_tables_and_figures(script):
    page = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
    assert "Closed-form check" in script.TABLES_IN_PAGE.search(page)[0]
    figures = sorted((ROOT / "docs" / "figures").glob("paper_*.png"))
    assert len(figures) == page.count("](figures/") == 8
    assert all(f"figures/{figure.name}" in page for figure in figures)


def test_the_oscillation_figure_conserves_probability(script):
    figure = script.theory_figures.oscillation(Medium())
    assert sum(axes.lines[0].get_ydata() for axes in figure.axes) == pytest.approx(1)
