"""The runs behind a table of bounds: one for each mass, grown until its errors are small."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from nucascade.analysis.core.estimates import Ratio
from nucascade.analysis.core.estimators import FOR_LIMITS
from nucascade.analysis.limits.comparisons import ratios_to
from nucascade.analysis.notes.limits import can_reach, model_notes
from nucascade.config import Config
from nucascade.physics.constants import ENERGY_LIMIT_EV
from nucascade.physics.description import Description
from nucascade.physics.errors import InputError
from nucascade.physics.notes import Kind, Note
from nucascade.physics.sources.separable import NoEmissionError
from nucascade.physics.sources.spectrum import SOFTEST_ENERGY_EV
from nucascade.running.simulation import simulate
from nucascade.storage.differences import changed_settings, flattened
from nucascade.storage.errors import RecordError
from nucascade.storage.folder import is_unused, writing, writing_errors
from nucascade.storage.inputs.limits import Limit
from nucascade.storage.manifest import MANIFEST_NAME, read_manifest
from nucascade.storage.parts import STAGING_NAME, write_durably
from nucascade.storage.run import Run, open_run

STUDY_NAME = "bounds.json"

# Fewer would often miss the rare cascades that decide an error.
_FIRST_PRIMARIES = 20_000
_MOST_GROWTH = 8
# Unless the user sets a limit, a run for 5% stops at this many rows, or about 250 MB.
_MOST_ROWS = 10_000_000
_THINNING = 0.1


class Finding(NamedTuple):
    """What one limit says at one mass."""

    bound: float | None
    error: float | None
    notes: list[Note]


class MassResult(NamedTuple):
    primaries: int
    findings: list[Finding]
    notes: list[Note]


@dataclass(frozen=True)
class Study:
    """All that a worker needs, beside a mass."""

    config: Config
    limits: Sequence[Limit]
    folder: Path
    error: float
    max_primaries: int | None

    def settle(self, mass_eV: float) -> MassResult:
        """Grow the run of one mass. Its sizes follow from its results alone, so it resumes."""
        if not (self.folder / STUDY_NAME).exists():
            raise InputError(f"a worker cannot see {self.folder}: all must share that file system")
        config, folder = self._start(mass_eV)
        try:
            run = _run_of(config, folder)
        except NoEmissionError:
            return MassResult(
                0, [Finding(None, None, [Kind.NO_EMISSION.note()])] * len(self.limits), []
            )
        while True:
            ratios = ratios_to(run, self.limits, FOR_LIMITS)
            if (primaries := self._primaries_needed(run, ratios)) <= run.primaries:
                break
            run = simulate(config, folder, primaries=primaries, resume=True, progress=False)
        pairs = zip(self.limits, ratios, strict=True)
        return MassResult(
            run.primaries,
            [self._finding(run.description, *each) for each in pairs],
            list(run.standing_notes()),
        )

    def _start(self, mass_eV: float) -> tuple[Config, Path]:
        folder = self.folder / f"mass_{mass_eV:.12g}_eV"
        primaries = min(_FIRST_PRIMARIES, self.max_primaries or _FIRST_PRIMARIES)
        sampling = _sampling_for(self.config, self.limits)
        if (folder / MANIFEST_NAME).exists():
            # A run that was aimed at other limits answers for these too.
            stored = read_manifest(folder)
            primaries, sampling = stored.primaries_requested, stored.configuration["sampling"]
            held = max((part.first_cascade + part.cascades for part in stored.parts), default=0)
            primaries = max(held, min(primaries, self.max_primaries or primaries))
        run, source = {"primaries": primaries}, {"mass": mass_eV}
        return self.config.replace(run=run, source=source, sampling=sampling), folder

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

    def _finding(self, described: Description, limit: Limit, ratio: Ratio) -> Finding:
        notes = list(model_notes(described, limit, ratio))
        if not ratio.value:
            drawn = " of this run" * can_reach(described.source, limit)
            return Finding(
                None, None, [Kind.NO_FLUX.note(particle=limit.particle, drawn=drawn), *notes]
            )
        if (bound := described.model.bound(ratio.value, described.universe.cosmology)) is None:
            return Finding(None, None, [Kind.TOO_WEAK.note(), *notes])
        if ratio.upper_error > self.error * ratio.value:
            is_useless = _excludes_nothing(described, ratio)
            remedy = "it excludes nothing anyway" if is_useless else "raise --max-primaries"
            notes.append(Kind.IMPRECISE.note(percent=100 * self.error, remedy=remedy))
        return Finding(bound, bound * ratio.error / ratio.value, notes)


@contextmanager
def claimed(folder: Path, config: Config) -> Iterator[None]:
    """Be the only writer of a folder that is new, or was made for this configuration."""
    settings = _settings(config)
    with writing_errors(folder):
        _check_folder(folder, settings)
        with writing(folder):
            _check_folder(folder, settings)  # another may have come and gone meanwhile
            if not (folder / STUDY_NAME).exists():
                draft = folder / STAGING_NAME / STUDY_NAME
                write_durably(draft, json.dumps(settings, indent=1).encode())
                draft.replace(folder / STUDY_NAME)
            yield


def _check_folder(folder: Path, settings: dict[str, Any]) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, and the runs need a folder")
    if is_unused(folder):
        return
    stored = None
    with suppress(OSError, ValueError):
        stored = json.loads((folder / STUDY_NAME).read_bytes())
    if not isinstance(stored, dict):
        raise InputError(f"{folder} is not empty, and no bounds were made in it: choose another")
    if differences := changed_settings(stored, settings):
        raise InputError(
            f"{folder} was made for another configuration ({'; '.join(differences)}): "
            "choose another folder"
        )


def _settings(config: Config) -> dict[str, Any]:
    """The keys that all runs of a folder share. A table may move, so its digest stands for it."""
    settings = flattened(
        config.as_dict(), lambda section, key: section == "sampling" or key in ("mass", "primaries")
    )
    if "source.file" in settings:
        path = Path(settings["source.file"])
        files = sorted(filter(Path.is_file, path.iterdir() if path.is_dir() else [path]))
        digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
        settings["source.file"] = f"a table with the digest {digest[:16]}"
    return dict(json.loads(json.dumps(settings)))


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
        if run.manifest.complete and run.manifest.configuration == config.as_dict():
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
