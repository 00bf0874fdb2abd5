"""What a limit says of a model at one mass, whether that was simulated or solved."""

from typing import NamedTuple

from nucascade.analysis.core.estimates import Ratio
from nucascade.analysis.core.estimators import FOR_LIMITS
from nucascade.analysis.notes.limits import can_reach, comparison_notes
from nucascade.physics.notes import Kind, Note
from nucascade.storage.inputs.limits import Limit
from nucascade.storage.run import Result, Run


class Finding(NamedTuple):
    bound: float | None
    error: float | None
    notes: list[Note]


class MassResult(NamedTuple):
    primaries: int
    findings: list[Finding]
    notes: list[Note]
    of_the_folder: list[Note]

    @classmethod
    def of_nothing(cls, limits: int, told: list[Note]) -> "MassResult":
        """For a source that emits nothing."""
        return cls(0, [Finding(None, None, [Kind.NO_EMISSION.note()])] * limits, [], told)


def finding(result: Result, limit: Limit, ratio: Ratio) -> Finding:
    described, standing = result.description, set(result.standing_notes())
    # What a comparison says of too few cascades is said apart, with this command's remedy.
    notes = [
        note
        for note in comparison_notes(result, limit, ratio, FOR_LIMITS)
        if note not in standing and note.kind not in (Kind.FEW_CASCADES, Kind.NONE_DRAWN)
    ]
    is_drawn = isinstance(result, Run)
    if not ratio.value:
        drawn = " of this run" * (is_drawn and can_reach(described.source, limit))
        return Finding(
            None, None, [Kind.NO_FLUX.note(particle=limit.particle, drawn=drawn), *notes]
        )
    if (bound := described.model.bound(ratio.value, described.universe.cosmology)) is None:
        return Finding(None, None, [Kind.TOO_WEAK.note(), *notes])
    return Finding(bound, bound * ratio.error / ratio.value if is_drawn else None, notes)
