"""The notes of a series of results, such as a scan or a curve of bounds, each said once."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from nucascade.physics.notes import Note


def summarised(
    by_value: Mapping[float, Iterable[Note]], spell: Callable[[float], str]
) -> list[Note]:
    """Each note names the values that it holds for, and has the figures of its largest size."""
    alike: dict[tuple[str, object], dict[float, Note]] = {}
    for value, notes in sorted(by_value.items()):
        for note in notes:
            alike.setdefault((note.about, note.topic), {})[value] = note
    headings: dict[Note, list[str]] = {}
    for (about, _), found in alike.items():
        shown = max(reversed(found), key=lambda value: found[value].size or 0)
        where = _where(list(found), sorted(by_value), spell)
        if len({note.sentence for note in found.values()}) > 1:
            where += f" (the figures are for {spell(shown)})"
        elif len(found) == len(by_value):
            where = ""
        headings.setdefault(replace(found[shown], about=""), []).append(f"{about} {where}".strip())
    return [replace(note, about=", ".join(filter(None, own))) for note, own in headings.items()]


def _where(found: list[float], values: list[float], spell: Callable[[float], str]) -> str:
    if len(found) == 1:
        return f"at {spell(found[0])}"
    text = f"from {spell(found[0])} to {spell(found[-1])}"
    has_gaps = values.index(found[-1]) - values.index(found[0]) >= len(found)
    return f"at {len(found)} values {text}" if has_gaps else text
