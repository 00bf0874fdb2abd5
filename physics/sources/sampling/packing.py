"""Tables of logarithms as short text, so that a manifest can hold them."""

import base64
import zlib
from typing import Any

import numpy as np

from nucascade.physics.arrays import Floats

# Stands for the logarithm of zero.
LOG_ZERO = -700.0


def logarithm(values: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(values, np.exp(LOG_ZERO - 1))))


def exponential(logs: Floats) -> Floats:
    return np.asarray(np.exp(logs) * (logs > LOG_ZERO))


def pack(logs: Floats, step: float) -> dict[str, Any]:
    """Round to `step`, take differences along each axis, and deflate the bytes, sorted by rank."""
    whole = np.rint(logs / step).astype("<i8")
    for axis in range(whole.ndim):
        whole = np.diff(whole, axis=axis, prepend=0)
    # Small numbers of either sign then have leading zeros.
    unsigned = ((whole << 1) ^ (whole >> 63)).astype("<i8").ravel()
    deflated = zlib.compress(unsigned.view(np.uint8).reshape(-1, 8).T.tobytes())
    return {"shape": list(logs.shape), "step": step, "data": base64.b64encode(deflated).decode()}


def unpack(packed: dict[str, Any]) -> Floats:
    ranked = np.frombuffer(zlib.decompress(base64.b64decode(packed["data"])), np.uint8)
    unsigned = ranked.reshape(8, -1).T.copy().view("<i8").reshape(packed["shape"])
    whole = (unsigned >> 1) ^ -(unsigned & 1)
    for axis in range(whole.ndim):
        whole = np.cumsum(whole, axis=axis)
    return np.asarray(whole * packed["step"])
