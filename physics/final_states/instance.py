"""Start PYTHIA. This imports little, so that what is cached with it seldom has to be remade."""

import os
from collections.abc import Iterable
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
