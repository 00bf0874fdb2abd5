"""Messages for the user."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from nucascade.physics.notes import Note

_told: ContextVar[list[str]] = ContextVar("told")


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def tell(message: str) -> None:
    """Write a message to standard error."""
    print(printable(message), file=sys.stderr)


@contextmanager
def remembering_notes() -> Iterator[None]:
    """Around one command, so that it tells no note twice."""
    token = _told.set([])
    try:
        yield
    finally:
        _told.reset(token)


def tell_notes(notes: "Iterable[Note | str]") -> list[str]:
    """Write the notes that are new to standard error. Gives all that this command has told."""
    told = _told.get([])
    for note in map(str, notes):
        if note not in told:
            told.append(note)
            tell(f"note: {note}")
    return list(told)
