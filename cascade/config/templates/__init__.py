"""Commented configurations to start from."""

import os
from importlib.resources import files
from pathlib import Path

from nucascade.physics.errors import InputError
from nucascade.physics.names import one_of
from nucascade.physics.sources import models
from nucascade.storage.inputs.text import as_path

MODELS = tuple(name for name, model in models.MODELS.items() if model.is_storable)


def init(model: str, out: str | os.PathLike[str] | None = None) -> Path:
    """Write a commented configuration that runs as it is.

    Parameters
    ----------
    model
        The name of a source model, such as `point`, `population` or `decaying-relic`.
    out
        A file that does not exist yet. By default it is named after the model.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> nucascade.init("decaying-relic").name
    'decaying-relic.toml'
    """
    if (model := one_of(model, models.MODELS, "model")) not in MODELS:
        raise InputError("a source that is a Python function has no file: give it to `Config`")
    path = as_path(out or f"{model}.toml", "the path of a new file")
    parts = (files(__name__).joinpath(f"{name}.toml").read_bytes() for name in (model, "physics"))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(b"\n".join(parts))
    except OSError as error:
        cause = "it exists, and is left as it is" if path.exists() else error.strerror
        raise InputError(f"cannot write {path}: {cause}") from None
    return path
