"""The runs behind a table of bounds: one for each mass, grown until its errors are small."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nucascade.analysis.core.estimates import Ratio
from nucascade.analysis.core.estimators import FOR_LIMITS
from nucascade.analysis.limits.combining import Combination
from nucascade.analysis.limits.comparisons import ratios_to
from nucascade.analysis.notes.limits import can_reach
from nucascade.config import Config
from nucascade.physics.constants import ENERGY_LIMIT_EV
from nucascade.physics.description import Description
from nucascade.physics.notes import Kind, Note
from nucascade.physics.sources.separable import NoEmissionError
from nucascade.physics.sources.spectrum import SOFTEST_ENERGY_EV
from nucascade.running.exits import require_wanted, wanted_while
from nucascade.running.simulation import simulate
from nucascade.running.stored.resuming import OtherCascadesError
from nucascade.storage.errors import BusyError, RecordError
from nucascade.storage.folder import is_unused
from nucascade.storage.inputs.limits import Limit
from nucascade.storage.manifest import read_manifest
from nucascade.storage.run import Run, open_run
from nucascade.studies.bounds_findings import Finding, MassResult, finding, joint_finding
from nucascade.studies.bounds_folder import mass_folder, set_aside, why_outdated

# Fewer would often miss the rare cascades that decide an error.
_FIRST_PRIMARIES = 20_000
_MOST_GROWTH = 8
# Unless the user sets a limit, a run for 5% stops at this many rows, or about 250 MB.
_MOST_ROWS = 10_000_000
_THINNING = 0.1
_LONGEST_WAIT_S = 300


class _UnfitError(RecordError):
    """Why the stored run of a mass does not serve."""


@dataclass(frozen=True)
class Study:
    """All that a worker needs, beside a mass."""

    config: Config
    limits: Sequence[Limit]
    folder: Path
    error: float
    max_primaries: int | None
    combination: Combination | None = None

    def settle(self, token: Path, mass_eV: float) -> MassResult:
        """Grow the run of one mass. Its sizes follow from its results alone, so it resumes.

        The work stops once the file `token` is gone.
        """
        told: list[Note] = []
        deadline = time.monotonic() + _LONGEST_WAIT_S
        with wanted_while(token):
            while True:
                try:
                    return self._settled(mass_eV, told)
                except NoEmissionError:
                    return MassResult.of_nothing(len(self.limits) + bool(self.combination), told)
                except BusyError:
                    # A worker of a command that was stopped lets go after its chunk.
                    if time.monotonic() > deadline:
                        raise
                    time.sleep(0.5)
                    require_wanted()

    def _settled(self, mass_eV: float, told: list[Note]) -> MassResult:
        folder = mass_folder(self.folder, mass_eV)
        fresh = self.config.replace(
            run={"primaries": min(_FIRST_PRIMARIES, self.max_primaries or _FIRST_PRIMARIES)},
            source={"mass": mass_eV},
            sampling=_sampling_for(self.config, self.limits),
        )
        try:
            run, ratios = self._grown(self._as_stored(fresh, folder), fresh, folder)
        except _UnfitError as unfit:
            told.append(set_aside(folder, str(unfit)))
            run, ratios = self._grown(fresh, fresh, folder)
        findings = [self._finding(run, *each) for each in zip(self.limits, ratios, strict=True)]
        if self.combination:
            findings.append(joint_finding(run, self.combination.ratio(ratios)))
        return MassResult(run.primaries, findings, list(run.standing_notes()), told)

    def _as_stored(self, fresh: Config, folder: Path) -> Config:
        """With the size and sampling of the folder's run, which may answer for other limits too."""
        if is_unused(folder):
            return fresh
        try:
            stored = read_manifest(folder)
        except RecordError as error:
            raise _UnfitError(str(error).partition(". ")[0]) from None
        wanted = stored.primaries_requested
        held = max((part.first_cascade + part.cascades for part in stored.parts), default=0)
        run = {"primaries": max(held, min(wanted, self.max_primaries or wanted))}
        config = fresh.replace(run=run, sampling=stored.configuration["sampling"])
        if reason := why_outdated(folder, stored, config):
            raise _UnfitError(reason)
        return config

    def _grown(self, config: Config, fresh: Config, folder: Path) -> tuple[Run, list[Ratio]]:
        try:
            run = _run_of(config, folder)
            while True:
                ratios = ratios_to(run, self.limits, FOR_LIMITS)
                if (primaries := self._primaries_needed(run, ratios)) <= run.primaries:
                    return run, ratios
                # Draws that are aimed elsewhere can need a hundred times as many.
                if not set(fresh.sampling.aim) <= set(config.sampling.aim):
                    raise _UnfitError("it was aimed at other limits, and is too small for these")
                run = simulate(config, folder, primaries=primaries, resume=True, progress=False)
        except OtherCascadesError:
            raise _UnfitError(
                "this machine makes other cascades than those that it holds"
            ) from None

    def _primaries_needed(self, run: Run, ratios: Sequence[Ratio]) -> int:
        rows = sum(part.events.rows + part.particles.rows for part in run.manifest.parts)
        room = _MOST_ROWS * max(0.05 / self.error, 1) ** 2 / rows
        room = self.max_primaries / run.primaries if self.max_primaries else room
        growth, strongest = 0.0, max(ratio.value for ratio in ratios)
        for limit, ratio in zip(self.limits, ratios, strict=True):
            own = self._growth(run, limit, ratio)
            # One that is out of reach is given up, unless it may be the one that decides.
            if (
                own <= room
                or ratio.value + ratio.upper_error > strongest / 30
                or self.max_primaries
            ):
                growth = max(growth, own)
        # A small step would cost more, in making the last chunk again, than it brings.
        if growth <= 1 or (room < 1.2 and not self.max_primaries):
            return run.primaries
        return round(run.primaries * min(1.3 * growth, _MOST_GROWTH, room))

    def _growth(self, run: Run, limit: Limit, ratio: Ratio) -> float:
        """How many times larger the run must be for this limit."""
        if not ratio.value:
            unsure = can_reach(run.description.source, limit) and run.primaries <= _FIRST_PRIMARIES
            return _MOST_GROWTH if unsure else 0.0
        if _excludes_nothing(run.description, ratio):
            return 0.0
        return (ratio.upper_error / ratio.value / self.error) ** 2

    def _finding(self, run: Run, limit: Limit, ratio: Ratio) -> Finding:
        found = finding(run, limit, ratio)
        if found.bound is not None and ratio.upper_error > self.error * ratio.value:
            is_useless = _excludes_nothing(run.description, ratio)
            remedy = "it excludes nothing anyway" if is_useless else "raise --max-primaries"
            found.notes.append(Kind.IMPRECISE.note(percent=100 * self.error, remedy=remedy))
        return found


def _sampling_for(config: Config, limits: Sequence[Limit]) -> dict[str, Any]:
    """Every limit weighs what arrives by about its energy, which thinning keeps."""
    # Where only neutrinos are emitted, all that is not exact comes from the few that interact.
    rare = config.source.only_neutrinos
    return {
        "final_states": "pool" if rare else "fresh",
        "force_interaction": rare,
        "importance": "interactions" if rare else "even",
        "thinning": _THINNING,
        "aim": sorted(window for limit in limits for window in _windows(limit)),
    }


def _windows(limit: Limit) -> list[tuple[str, float, float]]:
    """The fluxes to aim at. Each gets an equal share of the draws."""
    low_eV, high_eV = limit.range_eV
    ends = low_eV, min(high_eV, 3 * float(limit.energy_eV[-1]))
    low_eV, high_eV = (min(max(end, SOFTEST_ENERGY_EV), ENERGY_LIMIT_EV) for end in ends)
    ranges = [(low_eV, high_eV)]
    if limit.messenger == "nucleon":
        # No part of their flux is exact, and these hard spectra meet the data at its upper end.
        ranges += [(low_eV, high_eV), *2 * [(max(low_eV, high_eV / 1.5), high_eV)]]
    return [(limit.particle, *each) for each in ranges]


def _run_of(config: Config, folder: Path) -> Run:
    """The stored run if it is whole, and else that run made or mended."""
    with suppress(RecordError):
        run = open_run(folder, checksums=True)
        if run.manifest.complete and run.primaries == config.run.primaries:
            return run
    return simulate(config, folder, resume=True, progress=False)


def _excludes_nothing(described: Description, ratio: Ratio) -> bool:
    """Even if the flux were far above its error, so that more precision would be of no use."""
    model, cosmology = described.model, described.universe.cosmology
    key, bound = (
        model.bounded_key(cosmology),
        model.bound(ratio.value + 10 * ratio.upper_error, cosmology),
    )
    return key is None or bound is None or bound > key.useless_above
