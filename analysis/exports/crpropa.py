"""CRPropa's text: Event1D with a row for each arrival, or a dump of candidates that it can load."""

import gzip
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TextIO

import numpy as np
import polars as pl

from nucascade.analysis.core.estimates import count_primaries, each_part
from nucascade.analysis.core.folding import CASCADING_CODES
from nucascade.analysis.core.links import Links
from nucascade.analysis.core.output.files import output_file
from nucascade.analysis.core.species import species_codes
from nucascade.analysis.notes.results import log_notes, run_notes
from nucascade.physics.arrays import Ints
from nucascade.physics.constants import MPC_CM
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.errors import InputError
from nucascade.physics.notes import Kind, Note
from nucascade.physics.sources.source import NEGLIGIBLE_WEIGHT
from nucascade.storage.run import Run, RunLike, as_run

_EEV = 1e18
_FLOAT, _INTEGER = "%8.5E", "%10d"
_HANDED_ON = species_codes(["photon", "electron", "proton"])
# In CRPropa's order.
_COLUMNS = {
    "D": (_FLOAT, "comoving path from the source [Mpc]"),
    "z": (_FLOAT, "redshift"),
    "SN": (_INTEGER, "serial number: particle_id in the record"),
    "ID": (_INTEGER, "PDG code"),
    "E": (_FLOAT, "energy [EeV]"),
    "X": (_FLOAT, "comoving distance left to travel [Mpc]"),
    "SN0": (_INTEGER, "serial number of the primary"),
    "ID0": (_INTEGER, "PDG code of the primary at the source"),
    "E0": (_FLOAT, "energy of the primary at the source [EeV]"),
    "SN1": (_INTEGER, "serial number of the parent; a primary's own"),
    "W": (_FLOAT, "weight"),
}

# The 31 columns of `ParticleCollector.dump`, with a constant or one of the columns above for each.
_STATE = {"Y{}": 0, "Z{}": 0, "P{}x": -1, "P{}y": 0, "P{}z": 0}
_DUMP: dict[str, str | int] = {
    **{name: name for name in ("D", "z", "SN", "ID", "E", "X")},
    **{name.format(""): value for name, value in _STATE.items()},
    **{name: name for name in ("SN0", "ID0", "E0", "X0")},
    **{name.format(0): value for name, value in _STATE.items()},
    **{"SN1": "SN1", "ID1": "ID", "E1": "E", "X1": "X"},
    **{name.format(1): value for name, value in _STATE.items()},
    **{"W": "W", "tag": "tag"},
}
# Each layout, with the versions that load it. A candidate's clock starts when it is handed on.
_DUMPS: dict[str, tuple[Mapping[str, str | int], str]] = {
    "crpropa-dump": (
        _DUMP,
        "up to 3.2.1. Its development versions since January 2024 misread it without a word, and "
        "need the format crpropa-dump-3.3",
    ),
    "crpropa-dump-3.3": (
        {"D": "D", "time": 0, **_DUMP},
        "after 3.2.1, with its development versions since January 2024. Older ones misread it "
        "without a word, and need the format crpropa-dump",
    ),
}
# The loader reads serial numbers into 32 bits, and misreads the rest of a row where one overflows.
_LARGEST_SERIAL_NUMBER = 2**31 - 1
_LIMITS = {
    "has E(1+z) above 1e23 eV, which CRPropa leaves untouched without a word": (
        pl.col("energy_eV") * (1 + pl.col("z")) > 1e23
    ),
    "is born above z = 6, where CRPropa has no EBL": pl.col("z") > 6,
    "is born above z = 100, where CRPropa fails": pl.col("z") > 100,
}


def export_crpropa(
    run: RunLike, path: str | os.PathLike[str], *, at_birth: bool = False, dump: bool = False
) -> int:
    """Write the arrivals of a run that did not propagate as CRPropa's text.

    What is handed on past CRPropa's limits is logged as a warning, and stated in the header.

    Parameters
    ----------
    run
        A run with `propagate = []`, or the path of its folder.
    path
        The file to write. A name that ends in `.gz` is compressed.
    at_birth
        Write photons, electrons and protons as they were born, and add the columns `z` and `X`,
        the distance left to travel. Both are 0 for neutrinos and neutrons, which stay at Earth.
    dump
        Write only the photons, electrons and protons, at birth, in the one layout that CRPropa's
        `ParticleCollector.load` reads up to 3.2.1; `export` also writes that of later versions.
        Without this the layout is Event1D, which it misreads.

    Returns
    -------
    int
        The number of rows.

    Examples
    --------
    >>> nucascade.analysis.export_crpropa(run, "arrivals.txt") > 0
    True
    """
    return write_crpropa(as_run(run), path, at_birth=at_birth, form="crpropa" + "-dump" * dump)


def write_crpropa(run: Run, path: str | os.PathLike[str], *, at_birth: bool, form: str) -> int:
    dump = form in _DUMPS
    if run.description.universe.propagate:
        raise InputError(
            f"{run.path} was propagated, so CRPropa would carry its particles a second time. "
            "Simulate it with `propagate = []`, or export its arrivals with the format parquet"
        )
    at_birth, cosmology, count = at_birth or dump, run.description.universe.cosmology, 0
    past_limits = _past_limits(run) if at_birth else []
    names = [name for name in _COLUMNS if at_birth or name not in ("z", "X")]
    loaded_by = [Kind.LOADED_BY.note(versions=_DUMPS[form][1])] if dump else []
    layout = _DUMPS[form][0] if dump else {name: name for name in names}
    sources = [source for source in layout.values() if isinstance(source, str)]
    line = "\t".join(map(_format, layout.values())) + "\n"
    header = _header(run, list(layout), at_birth, [*loaded_by, *past_limits])
    with output_file(path) as draft, _open_text(draft) as file:
        file.write(header)
        for links in each_part(run):
            rows = _rows(links, cosmology, at_birth)
            rows = _candidates(rows, count) if dump else rows
            rows = rows.select(**{str(place): name for place, name in enumerate(sources)})
            file.writelines(line % row for row in rows.iter_rows())
            count += len(rows)
    log_notes([*loaded_by, *past_limits])
    return count


def _format(source: str | int) -> str:
    if isinstance(source, int):
        return str(source)
    return {"X0": _FLOAT, "tag": "%d"}.get(source) or _COLUMNS[source][0]


def _candidates(rows: pl.DataFrame, before: int) -> pl.DataFrame:
    """Those that are handed on, numbered from 1, with their id in the record as the tag."""
    rows = rows.filter(pl.col("ID").is_in(_HANDED_ON))
    if before + len(rows) > _LARGEST_SERIAL_NUMBER:
        raise InputError(f"CRPropa loads at most {_LARGEST_SERIAL_NUMBER:,} candidates")
    number = pl.int_range(before + 1, before + 1 + pl.len())
    return rows.with_columns(
        tag="SN", SN=number, SN0=number, SN1=number, X0=pl.col("D") + pl.col("X")
    )


def _past_limits(run: Run) -> list[Note]:
    """The shares of the photons' and electrons' energy at Earth that CRPropa cannot carry."""
    brought = pl.col("weight") * pl.col("arrival_energy_eV")
    sums = np.zeros(1 + len(_LIMITS))
    for links in each_part(run):
        table = links.particles.select(["arrival_pdg", "energy_eV", "arrival_energy_eV", "weight"])
        table = table.with_columns(z=links.z[links.birth])
        table = table.filter(pl.col("arrival_pdg").is_in(CASCADING_CODES))
        sums += [
            table.filter(past).select(brought.sum()).item()
            for past in (pl.lit(True), *_LIMITS.values())
        ]
    return [
        Kind.PAST_CRPROPA.note(percent=100 * part / sums[0], limit=limit)
        for limit, part in zip(_LIMITS, sums[1:], strict=True)
        if part
    ]


def _open_text(path: Path) -> TextIO:
    if path.suffix == ".gz":
        return gzip.open(path, "wt", compresslevel=6, encoding="utf-8")
    return path.open("w", encoding="utf-8")


def _header(run: Run, names: list[str], at_birth: bool, own: list[Note]) -> str:
    cosmology, is_dump = run.description.universe.cosmology, "tag" in names
    meanings = {name: _COLUMNS[name][1] for name in names if name in _COLUMNS}
    if is_dump:
        meanings |= dict.fromkeys(("SN", "SN0", "SN1"), "number of the row, from 1")
        meanings["tag"] = "particle_id in the record"
    notes = [
        "",
        *(f"{name:<4}{meaning}" for name, meaning in meanings.items()),
        "",
        *(["Photons, electrons and protons are given at birth."] if at_birth else []),
        *([] if is_dump else ["CRPropa's ParticleCollector.load misreads this layout."]),
        *map(str, own),
        *run_notes(run, "nu" if at_birth else None),
        f"primaries: {count_primaries(run)}",
        *(f"seed: {seed}" for seed in run.manifest.seeds),
        f"hubble: {cosmology.hubble}",
        f"omega_matter: {cosmology.omega_matter}",
        f"nucascade version: {run.manifest.nucascade_version}",
        "",
    ]
    lines = [
        "\t".join(["#", *names]),
        *(f"# {' '.join(note.splitlines())}".rstrip() for note in notes),
    ]
    return "".join(f"{line}\n" for line in lines)


def _rows(links: Links, cosmology: Cosmology, at_birth: bool) -> pl.DataFrame:
    particles = links.particles
    rows = np.flatnonzero(links.arrived & (particles["weight"].to_numpy() >= NEGLIGIBLE_WEIGHT))
    rows = rows[np.argsort(particles["cascade_id"].to_numpy()[rows], kind="stable")]
    born = links.birth[rows]
    is_primary = links.is_injection[born]
    primary = np.where(is_primary, rows, links.primary[born])
    parent = np.where(is_primary, rows, _leading_incoming(links)[born])

    pdg = particles["arrival_pdg"].gather(rows)
    handed_on = pdg.is_in(_HANDED_ON).to_numpy() & at_birth
    z = np.where(handed_on, links.z[born], 0.0)
    left_Mpc = cosmology.comoving_distance_cm(z) / MPC_CM
    source_Mpc = cosmology.comoving_distance_cm(links.z[links.injection[born]]) / MPC_CM
    ids, born_eV = particles["particle_id"].to_numpy(), particles["energy_eV"].to_numpy()
    arrived_eV = particles["arrival_energy_eV"].gather(rows).to_numpy()
    return pl.DataFrame(
        {
            "D": source_Mpc - left_Mpc,
            "z": z,
            "SN": ids[rows],
            "ID": pdg,
            "E": np.where(handed_on, born_eV[rows], arrived_eV) / _EEV,
            "X": left_Mpc,
            "SN0": ids[primary],
            "ID0": particles["pdg"].gather(primary),
            "E0": born_eV[primary] / _EEV,
            "SN1": ids[parent],
            "W": particles["weight"].gather(rows),
        }
    )


def _leading_incoming(links: Links) -> Ints:
    """For each event, the row of its most energetic incoming particle: a string has several."""
    energy = links.particles["energy_eV"].to_numpy()[links.ended]
    highest = np.zeros(len(links.parent))
    np.maximum.at(highest, links.end, energy)
    leads = energy == highest[links.end]
    rows = np.full(len(links.parent), -1)
    np.maximum.at(rows, links.end[leads], links.ended[leads])
    return rows
