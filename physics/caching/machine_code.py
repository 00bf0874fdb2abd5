"""Compile the few loops that numpy cannot express, and keep their machine code."""

import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import compiler, serialize
from numba.core.caching import NullCache
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from nucascade.physics.caching.entries import entry_path, read_entry, write_entry
from nucascade.physics.caching.fingerprints import fingerprint
from nucascade.physics.caching.interrupts import interrupts_deferred

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile a function of a module of nucascade with numba, when it is first called."""
    dispatcher = numba.njit(error_model="numpy")(function)
    dispatcher.__class__ = _UninterruptedDispatcher
    # numba's settings can move its cache, but neither key it by imports nor check its files.
    dispatcher._cache = _CheckedCache(function)
    # Other packages' extensions of numba are not needed, and take half a second to import.
    dispatcher._compilation_chain_init_hook = lambda: None
    return cast(_Function, dispatcher)


class _UninterruptedDispatcher(CPUDispatcher):  # type: ignore[misc]
    """numba runs Python code to wrap a result, and crashes if a signal's handler raises there."""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        with interrupts_deferred():
            return super().__call__(*arguments, **keywords)


class _CheckedCache(NullCache):  # type: ignore[misc]
    """Should numba change these private calls, each process compiles for itself."""

    def __init__(self, function: Callable[..., Any]) -> None:
        # Taken now, since the files may be edited before the first call.
        self._name = fingerprint(function.__module__), function.__module__, function.__qualname__

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            rtsys.initialize(context)
            if content := read_entry(self._path(signature, context.codegen())):
                return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            if not result.library.has_dynamic_globals:  # addresses, which die with the process
                path = self._path(signature, result.codegen)
                write_entry(path, serialize.dumps(result._reduce()))

    def _path(self, signature: Any, codegen: Any) -> Path:
        settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
        processor = codegen.magic_tuple()
        key = self._name, str(signature), processor, sys.version, settings
        return entry_path("machine-code", key)
