"""The one place where a user's file becomes text."""

import codecs
import os
import re
import stat
from pathlib import Path

from nucascade.physics.errors import InputError
from nucascade.physics.units import quoted

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def as_path(path: object, wanted: str = "the path of a file") -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected {wanted}, not {quoted(path)}")
    return Path(path)


def read_text(path: Path, *, max_bytes: int) -> str:
    """A file in UTF-8, UTF-16, UTF-32 or Windows-1252, with its line ends made "\\n"."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"cannot read {path}: it is not a file")
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise error if isinstance(error, InputError) else InputError(f"{path!r}: {error}") from None
    if len(content) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes / 1e6:g} MB")

    text = re.sub(r"\r{1,2}\n|\r", "\n", _decode(content, path)).replace("\ufeff", "")
    text = text.removesuffix("\x1a")  # the end-of-file mark of DOS
    if control := re.search("[\x00-\x08\x0e-\x1a\x1c-\x1f]", text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{path}, line {line}: this is not text; save it as plain text or CSV")
    return text


def read_start(path: Path) -> str:
    """Enough of a file to recognise it. Whatever is wrong with it is left to `read_text`."""
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            content = file.read(4096)
    except (OSError, ValueError):
        return ""
    return (
        content.decode(_encodings(content)[0], "ignore").replace("\ufeff", "").replace("\r", "\n")
    )


def _decode(content: bytes, path: Path) -> str:
    for encoding in _encodings(content):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise InputError(f"{path} is not text in UTF-8, UTF-16 or Windows-1252: save it as UTF-8")


def _encodings(content: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return (encoding,)
    # With no mark, UTF-16 shows in the zero byte of each ASCII character.
    if 4 * content[1::2].count(0) > len(content):
        return ("utf-16-le",)
    if 4 * content[::2].count(0) > len(content):
        return ("utf-16-be",)
    return ("utf-8", "cp1252")
