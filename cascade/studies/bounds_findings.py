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


def joint_finding(result: Result, ratio: Ratio) -> Finding:
    """Its warnings are those of the searches that it joins."""
    return _bounded(result, ratio, [], Kind.NO_FLUX.note(particle="neutrino", drawn=""))


def finding(result: Result, limit: Limit, ratio: Ratio) -> Finding:
    described, standing = result.description, set(result.standing_notes())
    # What a comparison says of too few cascades is said apart, with this command's remedy.
    notes = [
        note
        for note in comparison_notes(result, limit, ratio, FOR_LIMITS)
        if note not in standing and note.kind not in (Kind.FEW_CASCADES, Kind.NONE_DRAWN)
    ]
    drawn = " of this run" * (isinstance(result, Run) and can_reach(described.source, limit))
    return _bounded(result, ratio, notes, Kind.NO_FLUX.note(particle=limit.particle, drawn=drawn))


def _bounded(result: Result, ratio: Ratio, notes: list[Note], if_none: Note) -> Finding:
    model, cosmology = result.description.model, result.description.universe.cosmology
    if not ratio.value:
        return Finding(None, None, [if_none, *notes])
    if (bound := model.bound(ratio.value, cosmology)) is None:
        return Finding(None, None, [Kind.TOO_WEAK.note(), *notes])
    error = bound * ratio.error / ratio.value if isinstance(result, Run) else None
    return Finding(bound, error, notes)
