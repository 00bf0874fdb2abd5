"""Turn a finished ledger into the record's two tables, copying as little as possible."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from nucascade.engine.ledger import FATE_CODES, KIND_CODES, NO_ROW, Events, Ledger, Particles
from nucascade.engine.setup import Chunk
from nucascade.physics.arrays import Flags, Ints
from nucascade.physics.neutrinos.scattering.channels import CHANNELS
from nucascade.storage import schema
from nucascade.storage.kinds import FATES, KINDS


def to_tables(ledger: Ledger, chunk: Chunk, *, with_mass_states: bool) -> dict[str, pa.Table]:
    events = Events._make(column[: ledger.event_count] for column in ledger.events)
    particles = Particles._make(column[: ledger.particle_count] for column in ledger.particles)
    first_id = np.int64(schema.first_id(chunk.number))
    cascade_id = events.cascade + np.int64(chunk.first_cascade)
    is_interaction, unended = events.kind == KIND_CODES["interaction"], particles.end == NO_ROW
    has_target = np.array([kind.has_target for kind in KINDS.values()]).take(events.kind)
    arrived = particles.fate == FATE_CODES["arrived"]

    def of_interactions(name: str, dtype: type) -> NDArray[Any]:
        column: NDArray[Any] = np.zeros(len(is_interaction), dtype)
        for batch in ledger.interactions:
            column[batch.event] = getattr(batch, name)
        return column

    target_state = of_interactions("target_mass_state", np.int8)
    event_columns = {
        "event_id": _array(np.arange(first_id, first_id + ledger.event_count)),
        "cascade_id": _array(cascade_id),
        "parent_event_id": _array(events.parent + first_id, events.parent != NO_ROW),
        "kind": _names(events.kind, KINDS),
        "channel": _names(of_interactions("channel", np.int8), CHANNELS, is_interaction),
        "z": _array(events.z),
        "energy_eV": _array(events.energy_eV),
        "weight": _array(events.weight),
        "sqrt_s_eV": _array(of_interactions("sqrt_s_eV", float), has_target),
        "target_pdg": _array(of_interactions("target_pdg", np.int32), has_target),
        "target_mass_state": _array(target_state, target_state > 0),
        "target_energy_eV": _array(of_interactions("target_energy_eV", float), has_target),
        "dropped_energy_eV": _array(events.dropped_eV),
        "thinned_energy_eV": _array(events.thinned_eV),
    }
    particle_columns = {
        "particle_id": _array(np.arange(first_id, first_id + ledger.particle_count)),
        "cascade_id": _array(cascade_id.take(particles.birth)),
        "birth_event_id": _array(particles.birth + first_id),
        "end_event_id": _array(particles.end + first_id, ~unended),
        "pdg": _array(particles.pdg),
        "mass_state": _array(particles.mass_state, (particles.mass_state > 0) & with_mass_states),
        "energy_eV": _array(particles.energy_eV),
        "weight": _array(particles.weight),
        "fate": _names(particles.fate, FATES),
        "arrival_pdg": _array(particles.arrival_pdg, arrived),
        "arrival_energy_eV": _array(particles.arrival_energy_eV, unended),
    }
    return {"events": pa.table(event_columns), "particles": pa.table(particle_columns)}


def _array(values: NDArray[Any], valid: Flags | None = None) -> pa.Array:
    bitmap = None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
    dtype = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(dtype, len(values), [bitmap, pa.py_buffer(values)])


def _names(codes: Ints, names: Iterable[str], valid: Flags | None = None) -> pa.Array:
    # `pa.array` would import pandas, wherever that is installed.
    texts = [name.encode() for name in names]
    offsets = np.cumsum([0, *map(len, texts)], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(texts))]
    words = pa.Array.from_buffers(pa.string(), len(texts), buffers)
    return pa.DictionaryArray.from_arrays(_array(codes, valid), words, safe=False)
