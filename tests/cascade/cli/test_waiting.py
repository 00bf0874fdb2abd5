from unittest import mock

import numpy as np
import pytest

from nucascade.storage.cache import cached


@pytest.mark.parametrize("terminal", [True, False])
def test_a_terminal_is_told_once_that_tables_are_built(cli, tmp_path, monkeypatch, terminal):
    def init(*_):
        for key in range(2):
            cached("category", key, lambda: [np.ones(1)])
        return "model.toml"

    monkeypatch.setenv("NUCASCADE_CACHE", str(tmp_path))
    monkeypatch.setattr("nucascade.config.templates.init", init)
    with mock.patch("sys.stderr.isatty", return_value=terminal):
        told = [cli("init", "point").err.count("Building tables") for _ in range(2)]
    assert told == [terminal, 0]
