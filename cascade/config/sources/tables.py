"""The user's tables of a source, from their files or from a run's manifest."""

import hashlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.sources.spectrum import (
    NEUTRINO_COUNT,
    PDG_CODES,
    SPECIES_COUNT,
    by_species,
    species_index,
)
from nucascade.storage.inputs.spectra import (
    Reading,
)


class InputTables:
    """`records` holds each table that was read, by its key, as a manifest does."""

    def __init__(self, stored: Mapping[str, Any]) -> None:
        self.records = dict(stored)

    def load(self, key: str, path: str, read: Callable[[Path], Reading]) -> Reading:
        if key not in self.records:
            table = read(Path(path))
            rows, codes = table.rows.tolist(), [list(each) for each in table.codes]
            # Digests of tables of neutrinos alone are those that format 1 holds.
            plain = table.neutrino_columns == len(codes) and not table.line
            content = repr(rows if plain else (rows, codes, table.line))
            self.records[key] = {
                "sha256": hashlib.sha256(content.encode()).hexdigest(),
                "reading": table.text,
                "codes": codes,
                "line": table.line and list(table.line),
                "rows": rows,
            }
        return _stored_reading(self.records[key])


def _stored_reading(record: Mapping[str, Any]) -> Reading:
    rows = np.array(record["rows"])
    neutrinos = PDG_CODES[:NEUTRINO_COUNT]
    codes = record["codes"] if "codes" in record else neutrinos.reshape(-1, len(rows.T) - 1).T
    in_line = tuple(record["line"]) if record.get("line") else None
    return Reading(rows, tuple(map(tuple, codes)), record.get("reading", ""), in_line)


def spread_columns(values: Floats, table: Reading, shares: Floats) -> Floats:
    """From the table's columns to all species. `shares` divide those of neutrinos."""
    count = table.neutrino_columns
    spread = np.zeros((*values.shape[:-1], SPECIES_COUNT))
    if count:
        spread[..., :NEUTRINO_COUNT] = by_species(values[..., :count], shares)
    for column, codes in enumerate(table.codes[count:], count):
        spread[..., species_index(codes)] += values[..., column, None] / len(codes)
    return spread
