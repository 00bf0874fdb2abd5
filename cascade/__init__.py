"""Cascades from ultra-high-energy neutrinos, recorded event by event.

`simulate` makes a run and `open_run` opens one. Queries are in `nucascade.analysis`, and cross
sections in `nucascade.physics`.
"""

from importlib import import_module

import lazy_loader

# Each name is loaded on first use, so that the command line starts at once.
_listed, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name in ("analysis", "physics"):
        return import_module(f"{__name__}.{name}")
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    return _listed(name)
