"""Keep arrays on disk that are slow to make. The cache can only ever save time."""

import json
import logging
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nucascade.physics.caching.entries import entry_path, read_entry, write_entry
from nucascade.physics.caching.fingerprints import fingerprint

Arrays = Sequence[NDArray[Any]]

_LOG = logging.getLogger("nucascade.cache")

_ALIGNMENT = 64
_LENGTH_BYTES = 8


def cached(category: str, key: object, build: Callable[[], Arrays]) -> Arrays:
    """What `build` returns.

    The repr of `key` must hold every value that it depends on. Its code needs no mention: an
    entry lasts as long as the module that defines `build`, and all that this imports, are the same.
    """
    module = (build.func if isinstance(build, partial) else build).__module__
    path = entry_path(category, (key, fingerprint(module)))
    if content := read_entry(path):
        return list(_unpack(content))
    _LOG.info("building a table of %s", category)
    arrays = build()
    write_entry(path, *_pack(arrays))
    return arrays


def _pack(arrays: Arrays) -> Iterator[bytes | memoryview]:
    """A list of types and shapes, and then the values, aligned so that they are used in place."""
    header = json.dumps([(array.dtype.str, array.shape) for array in arrays]).encode()
    values = (np.ascontiguousarray(array).reshape(-1).view(np.uint8).data for array in arrays)
    for piece in (memoryview(len(header).to_bytes(_LENGTH_BYTES) + header), *values):
        yield piece
        yield bytes(-len(piece) % _ALIGNMENT)


def _unpack(content: memoryview) -> Iterator[NDArray[Any]]:
    end = _LENGTH_BYTES + int.from_bytes(content[:_LENGTH_BYTES])
    for dtype, shape in json.loads(bytes(content[_LENGTH_BYTES:end])):
        start = end + -end % _ALIGNMENT
        array = np.ndarray(shape, dtype, content, start)
        end = start + array.nbytes
        yield array
