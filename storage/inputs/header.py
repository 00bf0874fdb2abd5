"""Tell the header of a table from its title and comments."""

import re
from dataclasses import dataclass
from pathlib import Path

from nucascade.physics.errors import InputError
from nucascade.physics.units import quoted
from nucascade.storage.inputs.cells import NUMBER, split, words

# Between spaces, a word runs on to the end of its brackets.
_WORD = re.compile(r"(?:[^\s\[(]|\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\))+|\S+")
_AXIS = re.compile(r"\W*(log|lg|ln|energ|redshift|(e|x|z|enu)(?![a-z^0-9²-]))", re.I)
_SPECTRUM = re.compile(r"dn\W*d|flux|phi", re.I)
_FLAVOUR = re.compile(r"nu_?(e|mu|tau)|ν", re.I)
_UNIT_ALONE = re.compile(r"[\[(]?(\w?eV|erg|1|-)[\])]?", re.I)


@dataclass(frozen=True)
class Header:
    """A name for each column, or none, and the lines that they stand on."""

    names: tuple[str, ...] = ()
    line: int = 0
    last_line: int = 0

    @property
    def axis(self) -> int | None:
        """The column named as the energy, x or redshift."""
        found = [
            column
            for column, name in enumerate(self.names)
            if _AXIS.match(name) and not _SPECTRUM.search(name)
        ]
        return found[0] if found[:1] == [0] or len(found) == 1 else None

    @property
    def likeness(self) -> int:
        """How much more these look like names of columns than like the words of a title."""
        text = " ".join(self.names)
        marks = names_a_spectrum(text), re.search(r"eV\b", text, re.I), "[" in text
        return 2 * (self.axis is not None) + 2 * (self.axis == 0) + sum(map(bool, marks))


def names_a_spectrum(text: str) -> bool:
    return bool(_SPECTRUM.search(text) or _FLAVOUR.search(text))


def find_header(heading: dict[int, str], separator: str, width: int) -> Header:
    """The line of `heading` that best names each column, with any line of units below it."""
    ways = {n: _names(line, separator, width) for n, line in list(heading.items())[-50:]}
    headers = [Header(tuple(names), n, n) for n, names in ways.items() if names]
    header = max(reversed(headers), key=lambda header: header.likeness, default=Header())
    below = ways.get(header.line + 1)
    if header.names and below and _UNIT_ALONE.fullmatch(below[0]):
        names = (f"{a} [{b.strip('[]')}]" for a, b in zip(header.names, below, strict=True))
        return Header(tuple(names), header.line, header.line + 1)
    return header


def check_heading(
    heading: dict[int, str], comments: set[int], header: Header, width: int, path: Path
) -> None:
    """Refuse a header that does not fit, or a faulty row, lest it pass for a title."""
    for number, line in list(heading.items())[-50:]:
        if not header.names and _AXIS.match(line) and names_a_spectrum(line):
            raise InputError(
                f"{path}, line {number}: this header does not name the {width} columns below "
                "it: give one name a column, and use commas for one purpose only"
            )
        cells = words(line)
        numbers = sum(bool(NUMBER.fullmatch(cell)) for cell in cells)
        if header.axis is None:
            suspect = numbers >= max(width - 1, len(cells) - 2) and number == max(heading)
        else:
            suspect = numbers > 0 and number > header.last_line
        if suspect and number not in comments:
            raise InputError(
                f"{path}, line {number}: {quoted(line.strip())} is not a row of finite numbers. "
                "If it is a remark, start it with #"
            )


def _names(line: str, separator: str, width: int) -> list[str]:
    line = re.sub(r"^\s*columns?\s*:", "", line, flags=re.I).strip()
    parts = _WORD.findall(line)
    joined: list[str] = []
    for word in parts:
        belongs = word[0] in "[(/=" or re.fullmatch(r"in|\w?eV", word, re.I)
        if joined and (belongs or joined[-1][-1] in "/="):
            joined[-1] += " " + word
        else:
            joined.append(word)
    ways = [split(line, mark) for mark in dict.fromkeys(separator.strip(" ") + "\t;,|")]
    ways += [re.split(r"\s{2,}", line), joined, parts, split(line, " ")]
    if joined and _AXIS.match(joined[0]):
        ways.append([joined[0], " ".join(joined[1:])])
    for way in ways:
        names = [name for part in way if (name := part.strip("\"' "))]
        if len(names) == width:
            return names
    return []
