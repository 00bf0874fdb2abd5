"""Tell the names of the columns from a table's title and remarks."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from nucascade.physics.errors import InputError
from nucascade.physics.units import quoted
from nucascade.storage.inputs.tables.cells import NUMBER, Line, Table, split, words
from nucascade.storage.inputs.tables.names import AXES, Column, understand
from nucascade.storage.inputs.tables.spelling import BRACKETS, plain, unit_of

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth")
_NUMBERED = re.compile(
    r"(?:^|(?<=[\s,;]))(?:col(?:umn|\.)?[ _#]*(\d\d?)(?: *[-:=.)]| is\b| holds\b| )"
    rf"|({'|'.join(_ORDINALS)}|\d(?:st|nd|rd|th)) col(?:umn)?(?: *[-:=]| is\b| holds\b| )"
    r"|[(\[$](\d\d?)[)\]:=](?= *[^\s\d])|(\d\d?)(?:[:)]|\.(?= )"
    r"| [-:=] )(?= *[^\s\d])|^(\d\d?) +(?=\D))",
    re.I,
)
_INTRODUCTION = re.compile(
    r"^[\s:]*(?:(?:col(?:umn)?s?(?: [a-z]+)?|format|fields|units?) *[:=]|columns are)", re.I
)
# Between spaces, a word runs on to the end of its brackets, or of its LaTeX.
_WORD = re.compile(rf"(?:\$[^$]*\$|{BRACKETS}|\S)+")
_SENTENCE = re.compile(r"[:=]|\b(?:of|the|for|from|my|and|with|by|at|is|are|to|this)\b", re.I)
_BARE_UNIT = re.compile(r"\w?eV", re.I)

_Names = tuple[str, ...]
_Found = tuple[_Names, list[Line]]


def with_header(table: Table, *, strict: bool = True) -> Table:
    """With the names that its heading gives. Unless `strict`, a header that misfits is a remark."""
    if table.names or not table.heading:
        return table
    lines = table.heading[-100:]
    found = _numbered(lines, table) or _listed(lines, table) or _on_one_line(lines, table)
    names, used = found or ((), [])
    if strict and len(used) == 1 and _may_be_reversed(names, used[0], table):
        raise InputError(
            f"{table.path}, {used[0].place}: as a header this puts the {table.width} columns in an "
            "order that their rows make unlikely: name them in `columns`"
        )
    for line in lines:
        if line not in used and (units := _units(line, table)):
            pairs = zip(names or [""] * table.width, units, strict=True)
            names = tuple(_with_unit(name, unit) for name, unit in pairs)
            used.append(line)
            break
    _check_rest(table, used, strict=strict and not names)
    rest = tuple(line for line in table.heading if line not in used)
    return replace(table, names=names, heading=rest, header_place=used[0].place if used else "")


def _numbered(lines: Sequence[Line], table: Table) -> _Found | None:
    """Names after "column 1:", "(1)" and the like, counted from 0 or 1."""
    runs: list[list[tuple[int, str, Line]]] = [[]]
    for line in lines:
        text = _INTRODUCTION.sub("", line.text).strip()
        marks = list(_NUMBERED.finditer(text)) if _NUMBERED.match(text) else []
        for mark, end in zip(marks, [*(each.start() for each in marks[1:]), None], strict=False):
            word = next(filter(None, mark.groups())).lower()
            place = _ORDINALS.index(word) + 1 if word in _ORDINALS else int(word.strip("stndrh"))
            entry = place, text[mark.end() : end].strip(" \t,;\"'"), line
            if runs[-1] and place == runs[-1][-1][0] + 1:
                runs[-1].append(entry)
            elif place <= 1:
                runs.append([entry])
    for run in reversed(runs):
        names = tuple(name for _, name, _ in run)
        if len(run) == table.width and _likeness(names):
            return names, [line for *_, line in run]
    return None


def _listed(lines: Sequence[Line], table: Table) -> _Found | None:
    """Names one to a line: after "Columns:", or else all understood."""
    filled = [line for line in lines if line.text.strip(" \t-=*")]
    for start in reversed(range(len(filled) - table.width + 1)):
        used = filled[start : start + table.width]
        names = tuple(line.text.strip(" \t-*,;\"'") for line in used)
        columns = [understand(name) for name in names]
        introduced = start and re.fullmatch(r"\W*col.*:\W*", filled[start - 1].text, re.I)
        whole = not any(each.unknown for each in columns) and _likeness(names) > 3
        whole = whole and any(
            each.has_quantity or each.log for each in columns if each.role == "value"
        )
        whole = whole and all(each.marked or each.side for each in columns)
        if _likeness(names) and (introduced or whole) and not _is_header(used[0], table):
            return names, used
    return None


def _is_header(line: Line, table: Table) -> bool:
    return any(_likeness(names) > 3 for names in _ways(line, table))


def _on_one_line(lines: Sequence[Line], table: Table) -> _Found | None:
    """The line that best names each column; of equals, the last."""
    best, found = -1, None
    for line in lines:
        ways = list(_ways(line, table))
        if not ways or _units(line, table):
            continue
        names = next((way for way in ways if not any(understand(n).unknown for n in way)), ways[0])
        likeness = _likeness(names)
        numbers = any(NUMBER.fullmatch(name) for name in names)  # a faulty row
        labels = line is lines[-1] and not (numbers or _SENTENCE.search(line.text))
        if likeness >= best and (likeness or (labels and (table.width > 2 or not line.comment))):
            best, found = likeness, (names, [line])
    return found


def _likeness(names: _Names) -> int:
    """How much more these look like names of columns than like the words of a remark."""
    columns = [understand(name) for name in names]
    axis = any(c.role in AXES and not _BARE_UNIT.fullmatch(c.name) for c in columns)
    axis |= names[0].lower() == "energy/particle"
    marks = any(
        (c.unit is not None and re.search(r"[\[(/]", c.name) and c.role in (*AXES, "other"))
        or (c.unit is not None and "[" in c.name)
        or (not c.unknown and (c.log or c.power is not None))
        for c in columns
    )
    if not (axis or marks):
        return 0
    whole = not any(column.unknown for column in columns)
    return 4 * axis + 2 * bool(marks) + whole


def _ways(line: Line, table: Table) -> Iterator[_Names]:
    """The ways to cut a line into a name for each column, the surest first."""
    for cells in _cuts(_INTRODUCTION.sub("", line.text).strip().removeprefix("- "), table):
        if any(re.fullmatch(r"(in )?\W?\w?eV\W?|.*,|\w+ ?= ?[-\d.]+", c, re.I) for c in cells[1:]):
            continue  # "energy, in GeV" and "energy in GeV, z = 2" are remarks
        if len(cells) == table.width and not _reads_as_remark(cells, line, table):
            yield tuple(cells)
        elif len(cells) == table.width - 1 > 1 and table.indexed and _likeness(("-", *cells)) > 3:
            yield ("index", *cells)
        elif len(cells) == 2 and (shared := _shared_quantity(cells[1], table.width - 1)):
            yield (cells[0], *shared)


def _reads_as_remark(names: Sequence[str], line: Line, table: Table) -> bool:
    """ "Neutrino energy [GeV]" and "blazar, energy in GeV" do not put the energy second."""
    first, *rest = map(understand, names)
    if first.role != "value" or not any(each.role in AXES for each in rest):
        return bool(re.match(r" *col\w*[ .]*\d+ ?[-:=)]", line.text, re.I))
    sure = not line.comment and table.separator in line.text.replace(" ", "")
    return not (
        sure or first.has_quantity or first.log or first.says("flux|phi|rate|sfr|nu_?[emt]")
    )


def _may_be_reversed(names: _Names, line: Line, table: Table) -> bool:
    """Whether "flux, energy in GeV" may be a remark over rows that start with the energy."""
    roles = [understand(name).role for name in names]
    axis = next((i for i, role in enumerate(roles) if role in AXES), 0)
    rises = [(np.diff(table.loosely(column)) > 0).all() for column in (0, axis)]
    in_words = line.comment and roles[0] == "value" and understand(names[0]).unit is None
    return in_words and rises == [True, False]


def _cuts(text: str, table: Table) -> Iterator[list[str]]:
    # A comma in brackets, as in Log[10,x], parts no names.
    hidden = re.sub(BRACKETS, lambda found: found[0].replace(",", "\1"), text)
    for mark in dict.fromkeys(table.separator.strip(" ") + "\t;,|"):
        if mark in hidden:
            cells = [cell.replace("\1", ",") for cell in split(hidden, mark)]
            while cells and not cells[-1]:
                cells.pop()
            while cells and not cells[0] and (len(cells) > table.width or table.indexed):
                cells.pop(0)
            yield cells
            if len(cells) > 1 and mark == table.separator != "\t":
                return  # the table's own separator has the last word
    yield (apart := re.split(r"\s{2,}|\t", text))
    if re.fullmatch(r"\(\d\d ?%[^()]*\)", apart[-1]):  # the level of a band, and no column
        yield apart[:-1]
    if "] / " in text:
        yield re.split(r"(?<=\]) / ", text)
    if '"' in text:
        yield split(text, " ")
    parts = _glued(_WORD.findall(text))
    if parts and _BARE_UNIT.fullmatch(parts[0]):  # "TeV blazar"
        return
    yield parts
    for width in (table.width, table.width - 1)[: 1 + table.indexed]:
        yield _grouped(parts, width)
    first = understand(parts[0] if parts else "")
    if len(parts) > 2 and first.role in AXES and (first.unit or not _SENTENCE.search(text)):
        yield [parts[0], " ".join(parts[1:])]


def _glued(parts: list[str]) -> list[str]:
    """Words joined where no name could end: at operators, and before units."""
    joined: list[str] = []
    for word in parts:
        follows = re.match(r"[\[(/=*×·+^]|(in|per)$", word) or _BARE_UNIT.fullmatch(word)
        leads = joined and re.search(
            r"[/=*×·^]$|(?<!e)\+$|(^| )(in|per|log10|lg|ln)$", joined[-1], re.I
        )
        flavour = joined and re.search("(electron|muon|tau|anti)$", joined[-1], re.I)
        if joined and (follows or leads or (flavour and re.match("(anti-?)?neutrino", word, re.I))):
            joined[-1] += " " + word
        else:
            joined.append(word)
    return joined


def _grouped(parts: list[str], width: int) -> list[str]:
    """The words as `width` names that are all understood, if that can mean only one thing."""

    @cache
    def ways(start: int, left: int) -> dict[tuple[Column, ...], _Names]:
        if not left or len(parts) - start < left:
            return {(): ()} if start == len(parts) and not left else {}
        found = {}
        for end in range(start + 1, min(start + 12, len(parts)) + 1):
            column = understand(" ".join(parts[start:end]))
            if not column.unknown and (
                start or column.role in (*AXES, "skip") or column.has_quantity
            ):
                for meaning, names in list(ways(end, left - 1).items())[:2]:
                    found[replace(column, name=""), *meaning] = (column.name, *names)
        return found

    every = ways(0, width) if width < len(parts) <= 200 else {}
    found = [names for meaning, names in every.items() if meaning[0].role != "value"]
    found = found or [names for meaning, names in every.items() if meaning[-1].role in AXES]
    return list(found[0]) if len(found) == 1 else []


def _shared_quantity(text: str, count: int) -> _Names:
    """ "E^2 flux (nue numu nutau)" as a name for each of those."""
    if found := re.fullmatch(r"(.*?)(?:\(([^()]*)\)|(?::| for )([^():]*))", text):
        particles = words(found[2] or found[3] or "")
        if len(particles) == count > 1 and all(understand(each).codes for each in particles):
            return tuple(f"{particle} {found[1].strip()}" for particle in particles)
    return ()


def _units(line: Line, table: Table) -> _Names:
    """A line that has nothing but a unit for each column."""
    text = _INTRODUCTION.sub("", line.text).strip()
    cuts = [split(text, mark)[: table.width + 1] for mark in "\t;,|" if mark in text]
    cuts += [re.split(r"\s{2,}", text), _WORD.findall(text), text.split(None, 1)]
    for cells in cuts:
        cells = cells[:-1] if len(cells) > table.width and not cells[-1] else cells
        units = [unit_of(plain(cell[:200]) or "-") for cell in cells[: table.width + 1]]
        if len(cells) == table.width and (first := units[0]) and all(units):
            named = any(unit and unit.factors for unit in units)
            # "GeV cm-2 s-1" is one unit, not an energy's and a flux's.
            one = " " in text and not re.search(r"[\[(,;|\t]|\s\s", text)
            one = one and not any(unit and unit.dimension[0] for unit in units[1:])
            if (
                named
                and not any(first.dimension[1:])
                and not (one and units[1] and units[1].factors)
            ):
                return tuple(cells)
    return ()


def _with_unit(name: str, unit: str) -> str:
    unit = unit[1:-1] if re.fullmatch(BRACKETS, unit) else unit
    same = (own := understand(name).unit) and own == unit_of(plain(unit))
    return name if same or unit.strip("-1") == "" else f"{name} [{unit}]".strip()


def _check_rest(table: Table, used: list[Line], *, strict: bool) -> None:
    """Refuse a header that does not fit, or a faulty row, lest it pass for a remark."""
    below_header = table.heading[table.heading.index(used[-1]) + 1 :] if used else ()
    for line in table.heading[-100:]:
        cells = words(line.text)
        numbers = sum(bool(NUMBER.fullmatch(cell)) for cell in cells)
        like_a_row = numbers >= max(table.width - 1, len(cells) - 2) and line is table.heading[-1]
        faulty = numbers > 0 if line in below_header else like_a_row and not used
        if faulty and not line.comment:
            cause = (
                f"{quoted(line.text.strip())} is not a row of finite numbers. "
                "If it is a remark, start it with #"
            )
        elif strict and _starts_as_header(line, table):
            cause = (
                f"this header does not name the {table.width} columns below it in just one way: "
                "give one name a column, with commas for one purpose only, or name them in "
                "`columns`"
            )
        else:
            continue
        raise InputError(f"{table.path}, {line.place}: {cause}")


def _starts_as_header(line: Line, table: Table) -> bool:
    text = _INTRODUCTION.sub("", line.text).strip()
    return any(
        len(cells) > 1
        and understand(cells[0]).role in AXES
        and any(
            not (c := understand(cell)).unknown
            and ((c.marked and c.role not in AXES) or c.says("flux"))
            for cell in cells[1:]
        )
        and not _SENTENCE.search(" ".join(cells[1:]))
        for cells in _cuts(text, table)
    )
