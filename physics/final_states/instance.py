"""Start PYTHIA. This imports little, so that what is cached with it seldom has to be remade."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from nucascade.physics.errors import PythiaError


def new_pythia(settings: Iterable[str]) -> Any:
    """An instance that has read these settings, and is not yet initialised."""
    import pythia8mc

    # Another installation's data, named in the environment, would win over the wheel's own.
    foreign_data = os.environ.pop("PYTHIA8DATA", None)
    try:
        pythia = pythia8mc.Pythia("", False)
    finally:
        if foreign_data is not None:
            os.environ["PYTHIA8DATA"] = foreign_data
    for setting in settings:
        if not pythia.readString(setting):
            raise PythiaError(f"PYTHIA refused the setting {setting!r}")
    return pythia


@contextmanager
def input_file(text: str) -> Iterator[str]:
    """The name of a temporary Les Houches file with this text."""
    try:
        with tempfile.NamedTemporaryFile("w", suffix=".lhe") as file:
            file.write(text)
            file.flush()
            yield file.name
    except OSError as error:
        # Python names no folder when none of those that it tried takes a file.
        folder = tempfile.tempdir or os.environ.get("TMPDIR", "/tmp")
        raise PythiaError(
            f"cannot write PYTHIA's input to the temporary folder {folder} ({error.strerror}): "
            "free some space there, or set TMPDIR to another folder"
        ) from error
