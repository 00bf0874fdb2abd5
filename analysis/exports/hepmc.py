"""HepMC3 text: one event for each cascade, with a vertex for each event of the record."""

import os
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import groupby
from operator import itemgetter
from typing import Any

import polars as pl
import pyhepmc
from particle import PDGID

from nucascade.analysis.core.estimates import count_primaries
from nucascade.analysis.core.links import read
from nucascade.analysis.core.output.files import output_file
from nucascade.analysis.core.weights import without_token_weights
from nucascade.analysis.notes.results import run_notes
from nucascade.physics.constants import GEV
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.errors import InputError
from nucascade.storage.kinds import FATES, kind_named
from nucascade.storage.run import Part, Run, RunLike, as_run

PARTICLE_STATUS = FATES | {"beam": 4, "left out": 13, "resonance": 15}
_LARGEST_EVENT_NUMBER = 2**31 - 1
_VERTEX_ATTRIBUTES = (
    "event_id",
    "z",
    "weight",
    "channel",
    "sqrt_s_eV",
    "target_pdg",
    "target_mass_state",
    "target_energy_eV",
    "dropped_energy_eV",
    "thinned_energy_eV",
)

Row = dict[str, Any]


def export_hepmc3(run: RunLike, path: str | os.PathLike[str]) -> int:
    """Write each cascade as a HepMC3 event.

    The status-1 particles are the arrivals, with their PDG code and energy at Earth. Photons and
    electrons that were handed to the electromagnetic cascade have the status 14, unfolded.

    Parameters
    ----------
    run
        A run, or the path of its folder.
    path
        The file to write. A name that ends in `.gz`, `.bz2`, `.xz` or `.zst` is compressed.

    Returns
    -------
    int
        The number of cascades.

    Examples
    --------
    >>> nucascade.analysis.export_hepmc3(run, "cascades.hepmc") == run.primaries
    True
    """
    run = as_run(run)
    info, cosmology = _run_info(run), run.description.universe.cosmology
    if max(part.first_cascade + part.cascades - 1 for part in run.parts) > _LARGEST_EVENT_NUMBER:
        raise InputError(f"HepMC3 numbers its events up to {_LARGEST_EVENT_NUMBER:,} only")
    with output_file(path) as draft, pyhepmc.open(draft, "w") as file:
        for part in run.parts:
            for events, particles in _cascades(without_token_weights(part), cosmology):
                file.write(_gen_event(events, particles, info))
    return run.primaries


def _run_info(run: Run) -> pyhepmc.GenRunInfo:
    info = pyhepmc.GenRunInfo()
    info.tools = [
        pyhepmc.GenRunInfo.ToolInfo(
            "nucascade", run.manifest.nucascade_version, "neutrino cascades"
        )
    ]
    info.weight_names = ["Default"]
    info.attributes["primaries"] = str(count_primaries(run))
    info.attributes["seed"] = " ".join(map(str, run.manifest.seeds))
    if run.caveats:
        info.attributes["caveats"] = " ".join(run.caveats)
    if notes := [note for note in run_notes(run) if note not in run.caveats]:
        info.attributes["notes"] = " ".join(notes)
    return info


def _cascades(part: Part, cosmology: Cosmology) -> Iterator[tuple[list[Row], list[Row]]]:
    events = read(part.events.sort("cascade_id", "event_id"))
    particles = read(part.particles.sort("cascade_id", "particle_id"))
    distance_mm = 10 * cosmology.comoving_distance_cm(events["z"].to_numpy())
    events = events.with_columns(distance_mm=distance_mm)
    return zip(_by_cascade(events), _by_cascade(particles), strict=True)


def _by_cascade(table: pl.DataFrame) -> Iterator[list[Row]]:
    rows = table.iter_rows(named=True)
    return (list(group) for _, group in groupby(rows, itemgetter("cascade_id")))


def _gen_event(
    events: list[Row], particles: list[Row], info: pyhepmc.GenRunInfo
) -> pyhepmc.GenEvent:
    record = pyhepmc.GenEvent(info, pyhepmc.Units.GEV, pyhepmc.Units.MM)
    injection = events[0]
    record.event_number = injection["cascade_id"]
    record.weights = [injection["weight"]]

    born_at: dict[int, list[Row]] = defaultdict(list)
    for particle in particles:
        born_at[particle["birth_event_id"]].append(particle)
    vertices = {event["event_id"]: _vertex(record, event) for event in events}
    # HepMC3 cannot read back a vertex that lacks an incoming or an outgoing particle.
    beam = _gen_particle(particles[0]["pdg"], injection["energy_eV"], "beam")
    vertices[injection["event_id"]].add_particle_in(beam)
    for event in events:
        vertex = vertices[event["event_id"]]
        for particle in born_at[event["event_id"]]:
            _add_particle(particle, vertex, vertices.get(particle["end_event_id"]))
        if not born_at[event["event_id"]]:
            vertex.add_particle_out(_gen_particle(0, event["energy_eV"], "left out"))
    return record


def _vertex(record: pyhepmc.GenEvent, event: Row) -> pyhepmc.GenVertex:
    vertex = pyhepmc.GenVertex((0, 0, -event["distance_mm"], -event["distance_mm"]))
    vertex.status = kind_named(event["kind"]).hepmc_status
    record.add_vertex(vertex)
    attributes = vertex.attributes
    for name in _VERTEX_ATTRIBUTES:
        if event[name] or name in ("event_id", "z", "weight"):
            attributes[name] = str(event[name])
    return vertex


def _add_particle(row: Row, birth: pyhepmc.GenVertex, end: pyhepmc.GenVertex | None) -> None:
    values = {name: row[name] for name in ("particle_id", "weight", "mass_state")}
    if row["fate"] == "cascaded":
        particle = _gen_particle(row["pdg"], row["energy_eV"], row["fate"])
        values["arrival_energy_eV"] = row["arrival_energy_eV"]
    elif end is None:
        particle = _gen_particle(row["arrival_pdg"], row["arrival_energy_eV"], row["fate"])
        values |= {"birth_pdg": row["pdg"], "birth_energy_eV": row["energy_eV"]}
    else:
        is_resonance = row["fate"] == "decayed" and not _may_have_status_2(row["pdg"])
        status = "resonance" if is_resonance else row["fate"]
        particle = _gen_particle(row["pdg"], row["energy_eV"], status)
        end.add_particle_in(particle)
    birth.add_particle_out(particle)
    attributes = particle.attributes
    for name, value in values.items():
        if value is not None:
            attributes[name] = str(value)  # as text, so that no digit is lost


@cache
def _may_have_status_2(pdg: int) -> bool:
    """HepMC keeps that status for the decays of hadrons, muons and taus."""
    return abs(pdg) in (13, 15) or bool(PDGID(pdg).is_hadron)


def _gen_particle(pdg: int, energy_eV: float, status: str) -> pyhepmc.GenParticle:
    energy = energy_eV / GEV
    return pyhepmc.GenParticle((0, 0, energy, energy), pdg, PARTICLE_STATUS[status])
