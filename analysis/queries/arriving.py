"""The particles of a run with their labels, as lazy tables for queries of one's own."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl
from polars.io.plugins import register_io_source

from nucascade.analysis.core.estimates import each_part
from nucascade.analysis.core.folding import FOLDED_COLUMNS, Folding, refined, run_for
from nucascade.analysis.core.labelling.labels import DEFAULT_LABELS, empty_part, label_rows
from nucascade.analysis.core.links import Links
from nucascade.analysis.core.species import BELOW_EV, SPECIES, listed, species_codes, species_of
from nucascade.analysis.core.weights import without_token_weights
from nucascade.physics.constants import ENERGY_LIMIT_EV
from nucascade.storage.run import Part, Run, RunLike, as_run
from nucascade.storage.schema import PARTICLES

_CELLS_PER_DECADE = 10
# Fewer than for a sum, since each filled cell becomes several rows with all their labels.
_CELLS_AT_ONCE = 300_000


def labelled_particles(
    run: RunLike, labels: Iterable[str] = DEFAULT_LABELS, *, split_antiparticles: bool = False
) -> pl.LazyFrame:
    """The `particles` table with a column for each label, worked out part by part when collected.

    Parameters
    ----------
    run
        A run, or the path of its folder.
    labels
        Any of `species` (at Earth; null unless it arrived), `origin`, `first`, `last`, `chain`,
        `generation`, `parent`, `birth_z`, `injection_z`, `injection_energy_eV`, `injected`,
        `component` and `through:NAME`, which here tells only of the record.
    split_antiparticles
        Give antiparticles species of their own, such as `nu_e_bar`.

    Returns
    -------
    polars.LazyFrame
        A row for each particle of the record. Nothing is folded.

    Examples
    --------
    >>> nucascade.analysis.labelled_particles(run, ["origin"]).collect()["origin"][0]
    'primary'
    """
    run, columns = as_run(run), [*PARTICLES.names, *listed(labels)]

    def label(part: Part) -> pl.DataFrame:
        links = Links(without_token_weights(part), run)
        return label_rows(links, columns, split_antiparticles=split_antiparticles)

    nothing = label(empty_part())
    parts = [pl.defer(partial(label, part), schema=nothing.schema) for part in run.parts]
    return pl.concat(parts or [nothing.lazy()], parallel=False)


def arrivals(
    run: RunLike,
    labels: Iterable[str] = DEFAULT_LABELS,
    *,
    split_antiparticles: bool = False,
    fold: bool = False,
) -> pl.LazyFrame:
    """The rows of `labelled_particles` that reached Earth, and the products of those that cascaded.

    Parameters
    ----------
    run, labels, split_antiparticles
        As for `labelled_particles`.
    fold
        Let photons and electrons cascade, though the run did not propagate them.

    Returns
    -------
    polars.LazyFrame
        A `cascaded` particle has a row for each species and tenth of a decade that its cascade
        reaches from 1 MeV up, with the number of those particles as `weight` and their mean energy
        as `arrival_energy_eV`. That is about a hundred rows: filter or sum before you collect.

    Examples
    --------
    >>> primaries = nucascade.analysis.arrivals(run).filter(origin="primary").collect()
    >>> primaries["generation"].max()
    0
    """
    run = run_for(run, fold=fold)
    particles = labelled_particles(run, labels, split_antiparticles=split_antiparticles)
    if not run.description.is_folded:
        return particles.filter(pl.col("fate") == "arrived")
    schema = particles.collect_schema()

    def source(
        wanted: list[str] | None, condition: pl.Expr | None, most: int | None, _: int | None
    ) -> Iterator[pl.DataFrame]:
        shown = list(schema) if wanted is None else wanted
        needed = {"cascade_id", *shown, *([] if condition is None else condition.meta.root_names())}
        for rows in _with_folded(run, [n for n in schema if n in needed], split_antiparticles):
            rows = (rows if condition is None else rows.filter(condition)).select(shown)
            yield rows if most is None else rows.head(most)
            if most is not None and (most := most - len(rows)) <= 0:
                return

    return register_io_source(source, schema=schema)


def folding_of_all(run: Run) -> Folding:
    """Every species from 1 MeV up, in cells that are the default bins of a spectrum."""
    edges_eV = refined(np.array([BELOW_EV, ENERGY_LIMIT_EV, np.inf]), _CELLS_PER_DECADE)
    return Folding(
        run,
        species_codes(SPECIES),
        edges_eV,
        energies=True,
        charges=True,
        cells_at_once=_CELLS_AT_ONCE,
    )


def _with_folded(run: Run, columns: list[str], split: bool) -> Iterator[pl.DataFrame]:
    folding = folding_of_all(run)
    shared = [name for name in columns if name not in (*FOLDED_COLUMNS, "species")]
    species = species_of(pl.col("arrival_pdg"), split_antiparticles=split)
    for links in each_part(replace(run, parts=tuple(map(without_token_weights, run.parts)))):
        yield label_rows(links, columns, np.flatnonzero(links.arrived), split_antiparticles=split)
        rows = np.flatnonzero(links.cascaded)
        parents = label_rows(links, shared, rows).with_columns(**Folding.inputs(links, rows))
        for folded in folding.each(parents):
            yield folded.with_columns(species=species).select(columns)
