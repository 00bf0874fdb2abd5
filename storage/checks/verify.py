"""Check a whole run, a part at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from nucascade.storage.checks.consistency import check_tables
from nucascade.storage.errors import ManifestError
from nucascade.storage.folder import stray_files
from nucascade.storage.integrity import file_faults
from nucascade.storage.manifest import PartEntry, read_manifest
from nucascade.storage.run import Run, RunLike, as_path, no_rows, scan_part


@dataclass(frozen=True)
class Verification:
    """What `verify` found. `largest_imbalance` is relative to the energy of its event."""

    faults: list[str]
    caveats: list[str]
    events: int
    particles: int
    largest_imbalance: float

    @property
    def ok(self) -> bool:
        return not self.faults


def verify(run: RunLike) -> Verification:
    """Check the files of a run, and every link and balance. `nucascade.verify` tells more."""
    if not isinstance(run, Run):
        return _verify_folder(as_path(run), checksums=True)
    each = [
        _verify_folder(m.path, checksums=bool(m.skipped) or not m.checksummed)
        for m in run.members or [run]
    ]
    return Verification(
        faults=[fault for found in each for fault in found.faults],
        caveats=[caveat for found in each for caveat in found.caveats],
        events=sum(found.events for found in each),
        particles=sum(found.particles for found in each),
        largest_imbalance=max(found.largest_imbalance for found in each),
    )


def _verify_folder(folder: Path, *, checksums: bool) -> Verification:
    try:
        manifest = read_manifest(folder)
    except ManifestError as error:
        return Verification([str(error)], [], 0, 0, 0.0)
    faults = [
        f"{stray.relative_to(folder)} is a stray: the manifest does not list it"
        for stray in stray_files(folder, manifest)
    ]
    largest_imbalance = 0.0
    last_ids = {"event_id": -1, "particle_id": -1}
    for entry in manifest.parts:
        damage = file_faults(folder, entry, checksums=checksums)
        faults += damage
        try:
            part = scan_part(folder, entry)
            events, particles = part.events.collect(), part.particles.collect()
        except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            faults += [] if damage else [f"{entry.name} cannot be read: {error}"]
            continue
        found = list(_shape_faults(entry, events, particles))
        if not found:
            found, imbalance = check_tables(events, particles, entry.first_cascade, entry.cascades)
            largest_imbalance = max(largest_imbalance, imbalance)
            for name, ids in zip(last_ids, (events[:, 0], particles[:, 0]), strict=True):
                if ids[0] <= last_ids[name]:
                    found.append(f"its {name} does not start above that of the part before")
                last_ids[name] = ids[-1]
        faults += [f"{entry.name}: {fault}" for fault in found]
    return Verification(
        faults=faults,
        caveats=[] if manifest.complete else Run(folder, manifest, ()).caveats[:1],
        events=sum(part.events.rows for part in manifest.parts),
        particles=sum(part.particles.rows for part in manifest.parts),
        largest_imbalance=largest_imbalance,
    )


def _shape_faults(entry: PartEntry, events: pl.DataFrame, particles: pl.DataFrame) -> Iterator[str]:
    tables = (("events", entry.events, events), ("particles", entry.particles, particles))
    for name, file, table in tables:
        if table.schema != no_rows(name).collect_schema():
            yield f"its {name} do not have the columns of the record"
        elif table.height != file.rows or not file.rows:
            yield f"it has {table.height} {name}, and the manifest says {file.rows}"
