"""Bounds without runs: one adjoint serves every mass."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from nucascade.analysis.limits.adjoints import AdjointSums, solved_ratios
from nucascade.analysis.limits.combining import Combination
from nucascade.config import Config
from nucascade.physics.sources.separable import NoEmissionError
from nucascade.storage.inputs.limits import Limit
from nucascade.storage.solution import Solution
from nucascade.studies.bounds_findings import MassResult, finding, joint_finding
from nucascade.studies.solving import solution_of

# Only notes ask for the energy of the events.
_SLICES_PER_DECADE = 1


def solved_masses(
    config: Config,
    path: Path,
    masses_eV: Sequence[float],
    limits: Sequence[Limit],
    combination: Combination | None,
) -> Iterator[MassResult]:
    """The masses rise, so that the last emits the most energetic particles."""

    def at(mass_eV: float) -> Solution | None:
        try:
            return solution_of(config.replace(source={"mass": mass_eV}), path)
        except NoEmissionError:
            return None

    last = at(masses_eV[-1])
    sums = AdjointSums([last] if last else [])
    for mass_eV in masses_eV:
        if (solution := last if mass_eV == masses_eV[-1] else at(mass_eV)) is None:
            yield MassResult.of_nothing(len(limits) + bool(combination), [])
            continue
        ratios = solved_ratios(sums, solution, limits, _SLICES_PER_DECADE)
        findings = [finding(solution, *each) for each in zip(limits, ratios, strict=True)]
        if combination:
            findings.append(joint_finding(solution, combination.ratio(ratios)))
        yield MassResult(0, findings, list(solution.standing_notes()), [])
