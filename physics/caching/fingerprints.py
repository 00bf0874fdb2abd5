"""A digest of all the code that a module's results can depend on."""

import hashlib
import re
from functools import cache
from importlib import metadata
from pathlib import Path

_PACKAGE = Path(__file__).parents[2]
# Imports are absolute and formatted by ruff, so a pattern finds them far faster than a parser.
_IMPORT = re.compile(r"^ *(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
_LIBRARIES = ("chromo", "ebltable", "numba", "numpy", "pythia8mc", "scipy")


@cache
def fingerprint(module: str) -> str:
    """It covers the module, all of nucascade that it imports, and their numerical libraries."""
    reached, waiting = {module}, [module]
    while waiting:
        for name in _source(waiting.pop())[1] - reached:
            reached.add(name)
            waiting.append(name)
    libraries = {name.partition(".")[0] for name in reached}.intersection(_LIBRARIES)
    parts = [_source(name)[0] for name in sorted(reached)] + sorted(map(_version, libraries))
    return hashlib.sha256("".join(parts).encode()).hexdigest()


@cache
def _version(library: str) -> str:
    return f"{library} {metadata.version(library)}"


@cache
def _source(module: str) -> tuple[str, frozenset[str]]:
    """The digest of a module's text, and the names that it imports. Nothing for a library."""
    if (path := _file_of(module)) is None:
        return "", frozenset()
    text, imported = path.read_text(encoding="utf-8"), set()
    for package, names, whole in _IMPORT.findall(text):
        imported.add(package or whole)
        imported.update(f"{package}.{name}" for name in re.findall(r"\w+", names))
    return hashlib.sha256(text.encode()).hexdigest(), frozenset(imported)


def _file_of(module: str) -> Path | None:
    top, *inner = module.split(".")
    if top != "nucascade":
        return None
    place = _PACKAGE.joinpath(*inner)
    return next((p for p in (place.with_suffix(".py"), place / "__init__.py") if p.is_file()), None)
