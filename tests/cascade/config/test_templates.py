import re

import numpy as np
import pytest

from nucascade import load_config
from nucascade.config.sources.models import SECTIONS
from nucascade.config.templates import MODELS


def test_every_model_that_a_file_can_hold_has_one():
    assert {*MODELS, "function"} == set(SECTIONS)


@pytest.mark.parametrize("model", MODELS)
def test_it_leaves_out_nothing_and_each_commented_key_is_valid(model, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("init", model).status == 0
    path = tmp_path / f"{model}.toml"
    source = load_config(path).build_source()
    assert source.flux_per_primary > 0
    assert (source.draw(np.random.default_rng(1), 10).weight > 0).all()
    for words in source.stored()["omissions"]:
        assert re.search("no prediction|no run reaches further", words)

    path.write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", path.read_text()))
    assert load_config(path).sampling.thinning == 0.01


def test_a_file_is_never_overwritten_and_a_wrong_model_is_named(cli, tmp_path):
    (tmp_path / "mine.toml").write_text("mine")
    assert "it exists" in cli("init", "point", "--out", tmp_path / "mine.toml").err
    assert (tmp_path / "mine.toml").read_text() == "mine"
    assert "the nearest is 'cosmic-strings'" in cli("init", "strings").err
