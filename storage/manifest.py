"""`manifest.json`: what a run was asked to be, and which parts it holds."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, computed_field, model_validator

from nucascade.physics.description import Description
from nucascade.physics.sources.source import Source
from nucascade.physics.universe import BEFORE_THE_KEY
from nucascade.storage.errors import ManifestError, RecordError

FORMAT_VERSION = 3
MANIFEST_NAME = "manifest.json"
PART_NAME_PATTERN = r"^part-[0-9]+-[0-9]+\.parquet$"
_RESTORE = "Restore it from a copy, or simulate the run again"
_REQUIRED_IN_FORMAT_1 = {
    (): "primaries complete configuration source versions pool_reuse parts",
    ("source",): "diffuse flux_per_primary halo_redshift inputs proposal",
    ("source", "proposal"): "kind_chances redshifts cell_chances range_eV line_eV line_chance",
    ("configuration", "run"): "primaries seed threshold",
    ("configuration", "source"): "model",
    ("configuration", "physics"): "channels secondaries photon_fields mixing ordering "
    "lightest_mass nature overdensity theta12 theta13 theta23 delta dm21 dm3l",
    ("configuration", "sampling"): "final_states force_interaction thinning",
    ("configuration", "cosmology"): "hubble omega_matter",
}
# What a key stood for in the runs that lack it.
_IMPLIED: dict[str, dict[str, Any]] = {
    "physics": BEFORE_THE_KEY,
    "sampling": {"importance": "even", "aim": []},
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
    # What merging added to the numbers that its cascades were simulated under.
    cascade_shift: int = 0
    # Of the versions that made it, those that are not the manifest's.
    versions: dict[str, str] = {}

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
    # If not 0, cascades share pooled final states only within each of this many lanes.
    pool_lanes: int = 0
    # Values of the configuration that look like a slip.
    doubts: tuple[str, ...] = ()
    # Whether it was resumed by versions that make other cascades from the same seed.
    mixed: bool = False
    # Whether the e± of pair loss have their spectrum. Version 0.2 gave them all one share.
    pair_spectrum: bool = False
    # Primaries of damaged parts that were left out when it was merged.
    lost_primaries: int = 0
    # The seeds of the runs that were merged into it, in order.
    merged_seeds: tuple[int, ...] = ()
    parts: tuple[PartEntry, ...] = ()

    @property
    def seeds(self) -> tuple[int, ...]:
        return self.merged_seeds or (self.configuration["run"]["seed"],)

    @property
    def nucascade_version(self) -> str:
        return self.versions.get("nucascade", "unknown")

    @property
    def has_pairs_of_one_share(self) -> bool:
        return not self.pair_spectrum and "nucleons" in self.configuration["physics"]["propagate"]

    def description(self, *, fold: bool = False) -> Description:
        return Description.of(self.configuration, Source.from_stored(self.source), fold=fold)

    def sealed(self) -> bytes:
        """The content of its file, with a checksum of all the rest."""
        content = json.loads(self.model_dump_json()) | {"format_version": FORMAT_VERSION}
        return json.dumps(content | {"checksum": _checksum(content)}, indent=1).encode()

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
    if (version > 1 or "checksum" in content) and content.pop("checksum", "") != _checksum(content):
        raise ManifestError(f"{path} was altered: its checksum does not match. {_RESTORE}")
    try:
        manifest = Manifest.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "parts"
        raise ManifestError(f"{path} is damaged: {place}: {first['msg']}") from None
    if version == 1 and (fault := next(_contradictions(manifest, content), None)):
        raise ManifestError(f"{path} was altered: {fault}. {_RESTORE}")
    return _with_implied_keys(manifest)


def part_name(first_cascade: int, cascades: int) -> str:
    return f"part-{first_cascade:012d}-{first_cascade + cascades - 1:012d}.parquet"


def _checksum(content: dict[str, Any]) -> str:
    """Of the values, so that the file may be laid out anew."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _contradictions(manifest: Manifest, content: dict[str, Any]) -> Iterator[str]:
    """Format 1 has no checksum, but it says many things twice."""
    for place, keys in _REQUIRED_IN_FORMAT_1.items():
        section: Any = content
        for name in place:
            section = section.get(name) if isinstance(section, dict) else None
        for key in keys.split():
            if not isinstance(section, dict) or key not in section:
                yield f"it lacks {'.'.join((*place, key))}"
    if "propagate" in manifest.configuration["physics"]:
        yield "it has keys that format 1 never had"
    for name in ("primaries", "complete"):
        if content[name] != getattr(manifest, name):
            yield f"{name} is {content[name]}, and its parts give {getattr(manifest, name)}"
    if manifest.configuration["run"]["primaries"] != manifest.primaries_requested:
        yield "primaries_requested is not that of its configuration"
    for part in manifest.parts:
        if part.name != part_name(part.first_cascade, part.cascades):
            yield f"it says that {part.name} has {part.cascades} cascades from {part.first_cascade}"


def _with_implied_keys(manifest: Manifest) -> Manifest:
    configuration = dict(manifest.configuration)
    for section, keys in _IMPLIED.items():
        configuration[section] = keys | configuration.get(section, {})
    return manifest.model_copy(update={"configuration": configuration})
