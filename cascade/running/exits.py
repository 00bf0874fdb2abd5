"""Keep a run that did not finish from ending the process with status 0."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from nucascade.storage.errors import RecordError

_ENDED = "the process was told to exit before the run was finished"


@contextmanager
def guarding_exit() -> Iterator[None]:
    """Fortran's STOP calls the C library's exit(0), which no Python code would see."""
    library, owner, running = ctypes.CDLL(None), ctypes.c_int(), [os.getpid()]

    def on_exit(_: object) -> None:
        if os.getpid() in running:
            os.write(2, f"error: {_ENDED}, by compiled code. What is stored is valid.\n".encode())
            os._exit(2)

    handler = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(on_exit)
    hooks = [getattr(library, name, None) for name in ("__cxa_atexit", "__cxa_finalize")]
    register, call_and_remove = hooks if sys.platform == "linux" else (None, None)
    if register and call_and_remove:
        register(handler, None, ctypes.byref(owner))
    try:
        yield
    except SystemExit as stop:
        if stop.code:
            raise
        raise RecordError(_ENDED) from stop
    finally:
        running.clear()
        if register and call_and_remove:
            call_and_remove(ctypes.byref(owner))
