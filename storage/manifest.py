"""`manifest.json`: what a run was asked to be, and which parts it holds."""

import json
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, computed_field, model_validator

from nucascade.storage.errors import RecordError

FORMAT_VERSION = 2
MANIFEST_NAME = "manifest.json"
PART_NAME_PATTERN = r"^part-[0-9]+-[0-9]+\.parquet$"
# What the keys that format 1 lacks stood for in its runs.
_IMPLIED_IN_FORMAT_1: dict[str, dict[str, Any]] = {
    "physics": {
        "propagate": [],
        "cascade_fields": ["cmb", "ebl", "radio"],
        "radio_history": "like-cmb",
        "magnetic_field": 0.0,
        "polarisation": False,
        "overdensity_index": 0.0,
        "off_shell_w": False,
    },
    "sampling": {"importance": "even"},
}


class _Entry(BaseModel):
    model_config = ConfigDict(frozen=True)


class FileEntry(_Entry):
    """One Parquet file as it was written."""

    bytes: int
    rows: int
    sha256: str


class Tally(_Entry):
    """What it took to make the final states of some cascades."""

    pythia_events: int = 0
    pythia_retries: int = 0
    replayed_final_states: int = 0
    largest_energy_correction: float = 0.0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            pythia_events=self.pythia_events + other.pythia_events,
            pythia_retries=self.pythia_retries + other.pythia_retries,
            replayed_final_states=self.replayed_final_states + other.replayed_final_states,
            largest_energy_correction=max(
                self.largest_energy_correction, other.largest_energy_correction
            ),
        )


class PartEntry(_Entry):
    """A range of whole cascades, in one file of this name per table."""

    name: str = Field(pattern=PART_NAME_PATTERN)
    first_cascade: int = Field(ge=0)
    cascades: int = Field(gt=0)
    events: FileEntry
    particles: FileEntry
    tally: Tally = Tally()

    @property
    def files(self) -> dict[str, FileEntry]:
        """The files by their path inside the run folder."""
        return {f"events/{self.name}": self.events, f"particles/{self.name}": self.particles}


class Manifest(_Entry):
    """The description of a run."""

    format_version: int = FORMAT_VERSION
    primaries_requested: int = Field(gt=0)
    chunk_size: int = Field(gt=0)
    configuration: dict[str, Any]
    # What the source worked out from the configuration: normalisation, ranges, input digests.
    source: dict[str, Any] = {}
    versions: dict[str, str] = {}
    # About how often each pooled final state was used; 1 if all were fresh.
    pool_reuse: float = 1.0
    parts: tuple[PartEntry, ...] = ()

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        reached = 0
        for part in self.parts:
            if part.first_cascade < reached:
                raise ValueError(f"{part.name} overlaps the part before it")
            reached = part.first_cascade + part.cascades
        if reached > self.primaries_requested:
            raise ValueError("the parts run past primaries_requested")
        return self

    @computed_field  # type: ignore[prop-decorator]
    @property
    def primaries(self) -> int:
        """How many cascades the parts hold."""
        return sum(part.cascades for part in self.parts)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def complete(self) -> bool:
        return self.primaries == self.primaries_requested

    @computed_field  # type: ignore[prop-decorator]
    @property
    def tally(self) -> Tally:
        return sum((part.tally for part in self.parts), Tally())


def read_manifest(folder: Path) -> Manifest:
    """Read a run's manifest, or say why it is none."""
    path = folder / MANIFEST_NAME
    if not folder.is_dir():
        raise RecordError(f"{folder} is not a run: there is no such folder")
    try:
        content = json.loads(path.read_bytes())
    except FileNotFoundError:
        raise RecordError(f"{folder} is not a run: it has no {MANIFEST_NAME}") from None
    except OSError as error:
        raise RecordError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise RecordError(f"{path} is damaged: {error}") from None

    version = content.get("format_version") if isinstance(content, dict) else None
    if not isinstance(version, int) or version < 1:
        raise RecordError(f"{path} is not the manifest of a run: it has no format_version")
    if version > FORMAT_VERSION:
        raise RecordError(
            f"{folder} has format version {version}, and this nucascade reads up to "
            f"{FORMAT_VERSION}: upgrade nucascade"
        )
    try:
        manifest = Manifest.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "parts"
        raise RecordError(f"{path} is damaged: {place}: {first['msg']}") from None
    return _with_implied_keys(manifest)


def _with_implied_keys(manifest: Manifest) -> Manifest:
    configuration = dict(manifest.configuration)
    for section, keys in _IMPLIED_IN_FORMAT_1.items():
        configuration[section] = keys | configuration.get(section, {})
    return manifest.model_copy(update={"configuration": configuration})
