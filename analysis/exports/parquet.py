"""One Parquet file of the arrivals with their labels, the products of cascades among them."""

import json
import os
from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl
import pyarrow.parquet as pq

from nucascade.analysis.core.estimates import count_primaries, each_part
from nucascade.analysis.core.folding import BROUGHT, Folding
from nucascade.analysis.core.labelling.labels import empty_part, label_rows
from nucascade.analysis.core.links import Links
from nucascade.analysis.core.output.files import output_file
from nucascade.analysis.core.species import listed, species_of
from nucascade.analysis.notes.results import run_notes
from nucascade.analysis.queries.arriving import folding_of_all
from nucascade.physics.sources.source import NEGLIGIBLE_WEIGHT
from nucascade.storage.run import Run
from nucascade.storage.schema import PARTICLES

_STORED = [name for name in PARTICLES.names if name != "end_event_id"]


def write_arrivals(run: Run, path: str | os.PathLike[str], labels: Iterable[str]) -> int:
    """Write the file, and return its number of rows.

    The cascaded particles of one cascade that agree in all labels are folded together.
    """
    columns = list(dict.fromkeys([*_STORED, *listed(labels)]))
    nothing = _plain(label_rows(Links(empty_part(), run), columns))
    schema = nothing.to_arrow().schema.with_metadata(_metadata(run))
    count = 0
    with output_file(path) as draft, pq.ParquetWriter(draft, schema, compression="zstd") as file:
        for table in _tables(run, columns):
            rows = table.filter(pl.col("weight") >= NEGLIGIBLE_WEIGHT)
            file.write_table(pl.concat([nothing, _plain(rows)], how="diagonal").to_arrow())
            count += len(rows)
    return count


def _tables(run: Run, columns: list[str]) -> Iterator[pl.DataFrame]:
    folding = folding_of_all(run) if run.description.is_folded else None
    keys = ["cascade_id", *(name for name in columns if name not in (*_STORED, "species"))]
    added = {"fate": pl.lit("cascaded")}
    added |= {"species": species_of(pl.col("arrival_pdg"))} if "species" in columns else {}
    for links in each_part(run):
        yield label_rows(links, columns, np.flatnonzero(links.arrived))
        if folding is not None and len(rows := np.flatnonzero(links.cascaded)):
            parents = label_rows(links, keys, rows).with_columns(**Folding.inputs(links, rows))
            for _, _, folded in folding.merged(parents, keys):
                yield folded.drop(BROUGHT).with_columns(**added)


def _plain(table: pl.DataFrame) -> pl.DataFrame:
    """With text in place of polars' own types, which other readers would not know."""
    return table.with_columns(
        pl.col(name).cast(pl.String) for name, dtype in table.schema.items() if dtype == pl.Enum
    )


def _metadata(run: Run) -> dict[str, str]:
    source = run.description.source
    values = {
        "primaries": count_primaries(run),
        "flux_per_primary": source.flux_per_primary,
        "diffuse": source.diffuse,
        "notes": run_notes(run),
        "configuration": run.manifest.configuration,
    }
    texts = {
        "seed": " ".join(map(str, run.manifest.seeds)),
        "nucascade_version": run.manifest.nucascade_version,
    }
    return {name: json.dumps(value) for name, value in values.items()} | texts
