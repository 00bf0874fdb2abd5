"""Read a configuration from TOML, forgiving what has only one meaning."""

import json
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from nucascade.config.config import Config, PhysicsConfig
from nucascade.config.fields import ConfigError, as_keys
from nucascade.physics.errors import InputError
from nucascade.physics.names import canonical, one_of
from nucascade.storage.differences import names_a_file
from nucascade.storage.inputs.text import as_path, read_text

ConfigLike = Config | Mapping[str, Any] | str | os.PathLike[str]

MAX_BYTES = 100_000
_MAX_REPAIRS = 100
_ASSIGNMENT = re.compile(r"\s*([\w-]+)\s*=\s*([^#\s][^#]*)(#.*)?")


def load_config(path: str | os.PathLike[str]) -> Config:
    """Read a configuration file. Paths in it are relative to the file.

    Parameters
    ----------
    path
        A TOML file.

    Returns
    -------
    Config
        With every default filled in, and values in eV, cm and s.

    Raises
    ------
    InputError
        With the cause, the file and, where there is one, the line.

    Examples
    --------
    >>> nucascade.load_config(nucascade.init("point", out="mine.toml")).source.redshift
    10.0
    """
    with _sections(as_path(path, "the path of a configuration")) as sections:
        return Config(**sections)


def as_config(config: ConfigLike) -> Config:
    """A configuration as it is, or from a dictionary of sections, or from the file at a path."""
    if isinstance(config, Config):
        return config
    if isinstance(config, Mapping):
        return Config(**as_keys(config))
    return load_config(as_path(config, "a Config, a dictionary or a path"))


def load_physics(path: str | os.PathLike[str] | None = None) -> PhysicsConfig:
    """The `[physics]` and `[cosmology]` of a file, which needs no other section, or defaults."""
    if path is None:
        return PhysicsConfig()
    with _sections(Path(path)) as sections:
        return PhysicsConfig(**{name: sections.get(name) for name in PhysicsConfig.model_fields})


@contextmanager
def _sections(path: Path) -> Iterator[dict[str, Any]]:
    """The file's sections. A fault found in them is given its file and line."""
    lines = read_text(path, max_bytes=MAX_BYTES).split("\n")
    try:
        sections = as_keys(_parse(path, lines))
        for name, keys in sections.items():
            _check_section(name, keys)
        for key, value in sections.get("source", {}).items():
            if names_a_file(canonical(key)) and isinstance(value, str) and value[:1] not in "~":
                sections["source"][key] = path.parent / value
        yield sections
    except ConfigError as error:
        line = _line_of(error.place, lines)
        raise InputError(f"{path}{f', line {line}' if line else ''}: {error}") from None


def _check_section(name: str, keys: object) -> None:
    if not isinstance(keys, dict):
        known = ", ".join(f"[{section}]" for section in Config.model_fields)
        raise ConfigError(f"this key stands outside the sections {known}", name[:60])
    try:
        one_of(name, Config.model_fields, "section")
    except InputError as error:
        raise ConfigError(str(error), name[:60]) from None


def _parse(path: Path, lines: list[str]) -> dict[str, Any]:
    """Parse TOML. A value that is none, such as 0,5 or 1D+22 or True, is taken as text."""
    lines = [re.sub("[\u00a0\u202f]", " ", line) for line in lines]
    repaired: set[int] = set()
    while True:
        try:
            # Floats stay as typed, so that 1e18 is an exact count and 20.000 can be questioned.
            return tomllib.loads("\n".join(lines) + "\n", parse_float=str)
        except tomllib.TOMLDecodeError as error:
            cause, _, place = str(error).partition(" (at ")
        except (RecursionError, ValueError):
            raise InputError(f"{path}: a value is too long or too deeply nested") from None
        found = re.match(r"line (\d+)", place)
        number = min(int(found[1]), len(lines)) if found else len(lines)
        repair = _as_text(lines[number - 1])
        if repair is None or number in repaired or len(repaired) >= _MAX_REPAIRS:
            cause = "this key is given twice" if "overwrite" in cause else cause
            raise InputError(f"{path}, line {number}: not valid TOML: {cause}")
        lines[number - 1] = repair
        repaired.add(number)


def _as_text(line: str) -> str | None:
    if (assignment := _ASSIGNMENT.fullmatch(line)) is None:
        return None
    value = re.sub("[“”„]", '"', re.sub("[‘’]", "'", assignment[2].strip()))
    if value[0] in "\"'":
        if len(value) < 2 or value[-1] != value[0] or value[0] in value[1:-1]:
            return None
        value = value[1:-1]
    elif value[0] == "[" and value[-1] != "]":
        return None
    return f"{assignment[1]} = {json.dumps(value, ensure_ascii=False)}"


def _line_of(place: tuple[str, ...], lines: list[str]) -> int | None:
    """The line of a key, or else that of its section."""
    section: tuple[str, ...] = ()
    found: dict[tuple[str, ...], int] = {}
    for number, line in enumerate(lines, 1):
        if header := re.match(r"\s*\[([^\],]*)\]", line):
            section = (canonical(header[1]),)
            found[section] = number
        elif assignment := _ASSIGNMENT.match(line):
            found[(*section, canonical(assignment[1]))] = number
    return found.get(place[:2]) or found.get(place[:1])
