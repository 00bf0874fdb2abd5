"""How a run ends early: never with status 0, and soon once nobody waits for it."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from nucascade.storage.errors import RecordError

_ENDED = "the process was told to exit before the run was finished"


_token: ContextVar[Path | None] = ContextVar("token", default=None)


@contextmanager
def wanted_while(token: Path) -> Iterator[None]:
    """Let runs stop once this file is gone. A cluster cannot interrupt a job that has begun."""
    before = _token.set(token)
    try:
        require_wanted()
        yield
    finally:
        _token.reset(before)


def require_wanted() -> None:
    if (token := _token.get()) and not token.exists():
        raise RecordError("the command that asked for this run has ended")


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
