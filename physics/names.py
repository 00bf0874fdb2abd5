"""Match a name that a user typed against those that are known."""

import difflib
import re
from collections.abc import Iterable

from nucascade.physics.errors import InputError
from nucascade.physics.units import quoted

_MOST_LISTED = 16


def canonical(name: object) -> str:
    """A name without the differences that mean nothing: case, and the mark between words."""
    return re.sub(r"[-_ ]", "_", str(name).strip().lower())


def one_of(name: object, known: Iterable[str], what: str) -> str:
    """The known spelling of a name, or an error that gives the nearest."""
    spellings = {canonical(each): each for each in known}
    if isinstance(name, str) and canonical(name) in spellings:
        return spellings[canonical(name)]
    nearest = difflib.get_close_matches(canonical(name)[:100], spellings, n=1, cutoff=0)[0]
    listing = f" (known: {', '.join(spellings.values())})" if len(spellings) <= _MOST_LISTED else ""
    raise InputError(
        f"unknown {what} {quoted(name)}; the nearest is {spellings[nearest]!r}{listing}"
    )
