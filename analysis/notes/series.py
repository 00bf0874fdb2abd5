"""The notes of a series of results, such as a scan or a curve of bounds, each said once."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from nucascade.physics.notes import Note


def summarised(
    by_value: Mapping[float, Iterable[Note]], spell: Callable[[float], str]
) -> list[Note]:
    """Each note names the values that it holds for, and has the figures of its largest size."""
    alike: dict[object, dict[str, dict[float, Note]]] = {}
    for value, notes in sorted(by_value.items()):
        for note in notes:
            alike.setdefault((note.topic, bool(note.about)), {}).setdefault(note.about, {})[
                value
            ] = note
    summary = []
    for by_subject in alike.values():
        every = [pair for found in by_subject.values() for pair in found.items()]
        value, shown = max(reversed(every), key=lambda pair: pair[1].size or 0)
        varies = len({note.sentence for _, note in every}) > 1
        places = (
            f"{about} {_where(list(found), sorted(by_value), spell)}"
            if varies or len(found) < len(by_value)
            else about
            for about, found in by_subject.items()
        )
        heading = "; ".join(each.strip() for each in places)
        if varies:
            whose = f"{shown.about} at " if len(by_subject) > 1 else ""
            heading += f" (the figures are for {whose}{spell(value)})"
        summary.append(replace(shown, about=heading))
    return summary


def _where(found: list[float], values: list[float], spell: Callable[[float], str]) -> str:
    if len(found) == 1:
        return f"at {spell(found[0])}"
    text = f"from {spell(found[0])} to {spell(found[-1])}"
    has_gaps = values.index(found[-1]) - values.index(found[0]) >= len(found)
    return f"at {len(found)} values {text}" if has_gaps else text
