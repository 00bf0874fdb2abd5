"""Whether this code makes the cascades of a stored run. Behaviour decides, and not versions."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from nucascade.engine.chunks import draw_primaries, make_tables
from nucascade.engine.setup import Chunk, Setup
from nucascade.running.setups import as_begun
from nucascade.running.versions import versions
from nucascade.storage.manifest import Manifest, PartEntry
from nucascade.storage.run import Part, scan_part


class Mismatch(NamedTuple):
    words: str
    in_primaries: bool


def remake(setup: Setup, folder: Path, manifest: Manifest) -> Mismatch | None:
    """Make one part again, and say how it differs.

    It is the largest of those that the latest versions made, which has met the most physics.
    """
    if not manifest.parts:
        return None
    latest = [part for part in manifest.parts if part.versions == manifest.parts[-1].versions]
    entry = max(latest, key=lambda part: part.particles.rows)
    part = scan_part(folder, entry)
    stored = {"events": part.events.collect(), "particles": part.particles.collect()}
    if not same_primaries(setup, part, manifest):
        return Mismatch(f"the same keys now give other primaries{_why(manifest, entry)}", True)
    made, _ = make_tables(as_begun(setup, manifest), _chunk_of(part, manifest))
    for name, table in made.items():
        if cause := _difference(stored[name], pl.DataFrame(table)):
            words = f"{name}/{entry.name}, made again, {cause}{_why(manifest, entry)}"
            return Mismatch(words, False)
    return None


def same_primaries(setup: Setup, part: Part, manifest: Manifest) -> bool:
    """But for rounding, which another processor may change."""
    drawn = draw_primaries(setup, _chunk_of(part, manifest))
    injections = part.events.select("energy_eV", "z", "weight").head(part.cascades).collect()
    births = part.particles.select("birth_event_id", "pdg").unique("birth_event_id")
    first_born = births.sort("birth_event_id").head(part.cascades).collect()
    pairs = (
        (injections["energy_eV"], drawn.energy_eV),
        (injections["z"], drawn.redshift),
        (injections["weight"], drawn.weight),
        (first_born["pdg"], drawn.pdg),
    )
    return all(np.allclose(old.to_numpy(), new, rtol=1e-6, atol=0) for old, new in pairs)


def _chunk_of(part: Part, manifest: Manifest) -> Chunk:
    return Chunk(part.first_cascade // manifest.chunk_size, part.first_cascade, part.cascades)


def _difference(stored: pl.DataFrame, made: pl.DataFrame) -> str | None:
    if stored.height != made.height:
        return f"has {made.height:,} rows and not {stored.height:,}"
    changed = [old.name for old in stored if not old.equals(made[old.name].cast(old.dtype))]
    return f"differs in {', '.join(changed)}" if changed else None


def _why(manifest: Manifest, entry: PartEntry) -> str:
    then = manifest.versions | entry.versions
    changed = [
        f"{name} was {then.get(name, 'not recorded')} and is {version}"
        for name, version in versions().items()
        if then.get(name) != version
    ]
    return f" ({', '.join(changed) or 'no version changed, so perhaps the processor did'})"
