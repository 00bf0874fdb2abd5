"""The tables that come with the package, since PYTHIA takes long to make them.

`make yields` makes them again.
"""

import hashlib
import io
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

FOLDER = Path(__file__).parent / "data"


@cache
def shipped(name: str) -> dict[str, NDArray[Any]]:
    with np.load(io.BytesIO(_content(name))) as arrays:
        return dict(arrays)


@cache
def digest(name: str) -> str:
    """For the key of whatever is cached from it."""
    return hashlib.sha256(_content(name)).hexdigest()


def _content(name: str) -> bytes:
    return (FOLDER / f"{name}.npz").read_bytes()
