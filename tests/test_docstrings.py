"""Each public function says what it takes and returns, with an example that runs."""

import doctest
import inspect
import pydoc
import re

import polars as pl
import pytest

import nucascade
from support.surface import public_things

pytestmark = pytest.mark.slow

FUNCTIONS = {name: thing for name, thing in public_things() if inspect.isfunction(thing)}
# What examples know as `config` and `run`.
SOURCE = {
    "model": "population",
    "emissivity": "1e44 erg/Mpc^3/yr",
    "evolution_index": 3,
    "energy_min": 1e18,
    "energy_max": 1e24,
}


@pytest.fixture(scope="module")
def names(tmp_path_factory):
    config = nucascade.Config(source=SOURCE, run={"primaries": 2000})
    run = nucascade.simulate(config, tmp_path_factory.mktemp("run"))
    return {"nucascade": nucascade, "pl": pl, "config": config, "run": run}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_it_names_its_arguments_and_result_and_its_example_runs(name, names, tmp_path, monkeypatch):
    function = FUNCTIONS[name]
    text, signature = inspect.getdoc(function), inspect.signature(function)
    described = re.search(r"(?s)Parameters\n-+\n(.*?)(\n\n\w+\n---|$)", text)
    listed = (
        re.findall(r"\w+", " ".join(re.findall(r"(?m)^\S.*", described[1]))) if described else []
    )
    assert [each for each in signature.parameters if each not in listed] == []
    assert signature.return_annotation is None or "\nReturns\n" in text
    assert "+SKIP" not in text

    monkeypatch.chdir(tmp_path)
    known = vars(inspect.getmodule(function)) | names
    test = doctest.DocTestParser().get_doctest(text, known, name, None, 0)
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    result = runner.run(test, out=report.append)
    assert result.attempted
    assert not result.failed, "".join(report)


def test_help_on_a_configuration_is_short():
    text = pydoc.render_doc(nucascade.Config, renderer=pydoc.plaintext)
    assert "replace" in text
    assert len(text.splitlines()) < 60
