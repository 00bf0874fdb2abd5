"""Commented configurations to start from."""

import os
from importlib.resources import files
from pathlib import Path

from nucascade.physics.errors import InputError
from nucascade.physics.names import folded, one_of
from nucascade.physics.units import quoted

MODELS = ("point", "population", "decaying-relic", "cosmic-strings", "primordial-black-holes")


def init(model: str, out: str | os.PathLike[str] | None = None) -> Path:
    """Write a commented configuration that runs as it is.

    Parameters
    ----------
    model
        `point`, `population`, `decaying-relic`, `cosmic-strings` or `primordial-black-holes`.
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
    if folded(model) == "function":
        raise InputError("a source that is a Python function has no file: give it to `Config`")
    model = one_of(model, MODELS, "model")
    if not isinstance(out, str | os.PathLike | None):
        raise InputError(f"expected the path of a new file, not {quoted(out)}")
    path = Path(out or f"{model}.toml")
    parts = (files(__name__).joinpath(f"{name}.toml").read_bytes() for name in (model, "physics"))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(b"\n".join(parts))
    except OSError as error:
        cause = "it exists, and is left as it is" if path.exists() else error.strerror
        raise InputError(f"cannot write {path}: {cause}") from None
    return path
