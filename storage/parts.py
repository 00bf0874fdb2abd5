"""Turn two Arrow tables into the Parquet files of one part."""

import base64
import hashlib
import os
import uuid
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from nucascade.storage.manifest import FileEntry, PartEntry, Tally, part_name
from nucascade.storage.schema import SCHEMAS

STAGING_NAME = ".staging"

_FEW_VALUES = ("kind", "channel", "fate", "pdg", "mass_state", "arrival_pdg", "target_pdg")
# Neighbouring rows repeat these, so they shrink; energies are noise and do not.
_REPEATING = ("z", "weight", "dropped_energy_eV", "thinned_energy_eV")


@dataclass(frozen=True)
class StagedPart:
    """A part that is on disk, but not yet in its run."""

    entry: PartEntry
    staged_names: dict[str, str]  # by table


def stage_part(
    folder: Path,
    first_cascade: int,
    cascades: int,
    tables: dict[str, pa.Table],
    tally: Tally,
) -> StagedPart:
    """Write a part to the run's staging folder. Any process that sees the folder may do so."""
    # A name of its own, because a cluster may run one chunk twice at once.
    staged_names = {table: f"{uuid.uuid4().hex}.{table}" for table in SCHEMAS}
    files = {}
    for table, schema in SCHEMAS.items():
        content = _encode(tables[table], schema)
        write_durably(folder / STAGING_NAME / staged_names[table], content)
        files[table] = FileEntry(
            bytes=len(content),
            rows=tables[table].num_rows,
            sha256=hashlib.sha256(content).hexdigest(),
        )
    entry = PartEntry(
        name=part_name(first_cascade, cascades),
        first_cascade=first_cascade,
        cascades=cascades,
        events=files["events"],
        particles=files["particles"],
        tally=tally,
    )
    return StagedPart(entry, staged_names)


def write_durably(path: Path, content: bytes | memoryview) -> None:
    """Write a file and wait until it is on the disk."""
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _encode(table: pa.Table, schema: pa.Schema) -> memoryview:
    """The Parquet file for `table`, whose text columns may be dictionary arrays."""
    names = schema.names
    # Every other column is cast to its declared type, or the file would belie its schema.
    as_given = pa.schema(
        field.with_type(table[field.name].type) if field.type == pa.string() else field
        for field in schema
    )
    # Room for every value at full length. A buffer that grows would be copied several times.
    room = np.empty(table.num_rows * len(names) * 10 + 2**20, np.uint8)
    sink = pa.FixedSizeBufferWriter(pa.py_buffer(room))
    with pq.ParquetWriter(
        sink,
        as_given,
        use_dictionary=[name for name in names if name in _FEW_VALUES],
        column_encoding={name: "DELTA_BINARY_PACKED" for name in names if name.endswith("_id")},
        compression={name: "snappy" if name in _REPEATING else "none" for name in names},
        write_statistics=["cascade_id"],
        write_batch_size=2**16,
        store_schema=False,
    ) as writer:
        writer.write_table(pa.Table.from_arrays(table.select(names).columns, schema=as_given))
        # Readers get plain strings, while the writer is spared hashing each one.
        writer.add_key_value_metadata({"ARROW:schema": base64.b64encode(schema.serialize())})
    return room[: sink.tell()].data
