"""Spectra at Earth and at the source, and the ratio of two runs' spectra."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
import polars as pl

from nucascade.analysis.core.binning import EDGES, Bins, run_bins
from nucascade.analysis.core.estimates import means
from nucascade.analysis.core.estimators import FOR_ROWS, estimator_named
from nucascade.analysis.core.expected import samples
from nucascade.analysis.core.expected.solved import check_solvable
from nucascade.analysis.core.folding import result_for
from nucascade.analysis.core.groupings import By, Groups
from nucascade.analysis.core.links import Links
from nucascade.analysis.core.selection import ENERGY, EnergyRange, Selection, Species
from nucascade.analysis.core.species import FAMILIES, SPECIES_DTYPE, family_of, listed, species_of
from nucascade.analysis.core.sums import sum_by
from nucascade.analysis.notes.results import (
    log_notes,
    result_notes,
    tells_secondaries_apart,
    undrawn_among,
)
from nucascade.analysis.notes.undrawn import Undrawn
from nucascade.physics.names import one_of
from nucascade.physics.notes import Note
from nucascade.storage.run import Result, ResultLike
from nucascade.storage.solution import Solution

Sums = Sequence[Literal["nu", "nucleon", "all"]]


def spectrum(
    run: ResultLike,
    by: By = (),
    *,
    species: Species = (),
    energy_range: EnergyRange | None = None,
    bins_per_decade: int = 10,
    where: pl.Expr | None = None,
    split_antiparticles: bool = False,
    sums: Sums = (),
    estimator: str = FOR_ROWS,
    fold: bool = False,
) -> pl.DataFrame:
    """dN/dE at Earth, per eV and primary, as a mean over each bin.

    What a reader of it must know goes to standard error, through the logger `nucascade`.

    Parameters
    ----------
    run
        A run, the path of its folder, or a solution.
    by, species, where, split_antiparticles, fold
        As for `budget`.
    energy_range
        The first and the last edge, in eV or with a unit. By default the bins cover every
        selected arrival.
    bins_per_decade
        From 1 to 1000.
    sums
        Add rows for the species `nu` (all selected neutrinos), `nucleon` or `all`. Their errors do
        not follow from those of their terms, which come from the same cascades.
    estimator
        `"counted"` counts the recorded particles. `"expected"` has the same mean and less noise:
        it takes the untouched flux from a quadrature, and flavours by their probabilities.

    Returns
    -------
    polars.DataFrame
        `energy_low_eV`, `energy_high_eV`, `species`, `dN_dE` and `dN_dE_error`, with every bin
        for each species that arrives. `by` adds `group`, and a column for each of several
        groupings.

    Examples
    --------
    >>> table = nucascade.analysis.spectrum(run, species="nu_mu", estimator="expected")
    >>> table.columns
    ['energy_low_eV', 'energy_high_eV', 'species', 'dN_dE', 'dN_dE_error']
    """
    options: dict[str, Any] = {"by": by, "species": species, "energy_range": energy_range}
    options |= {"where": where, "estimator": estimator}
    rows = spectrum_rows(
        run := result_for(run, fold=fold),
        bins_per_decade=bins_per_decade,
        split_antiparticles=split_antiparticles,
        sums=sums,
        **options,
    )
    log_notes(spectrum_notes(run, rows, options))
    return rows


def spectrum_notes(run: Result, rows: pl.DataFrame, options: Mapping[str, Any]) -> list[Note]:
    """For the rows that these arguments of `spectrum` gave."""
    asked = listed(options["species"] or ())
    return result_notes(
        run,
        [*asked, *rows["species"].unique()] or None,
        options["energy_range"],
        estimator=options["estimator"],
        labels=Groups(options["by"]).labels(options.get("where")),
    )


def spectrum_rows(
    run: Result,
    by: By = (),
    *,
    species: Species = (),
    energy_range: EnergyRange | None = None,
    bins_per_decade: int = 10,
    where: pl.Expr | None = None,
    split_antiparticles: bool = False,
    sums: Sequence[str] = (),
    estimator: str = FOR_ROWS,
) -> pl.DataFrame:
    """`spectrum`, for a caller that tells the notes itself."""
    groups = Groups(by)
    if isinstance(run, Solution):
        check_solvable(run, groups.labels(where), species, split_antiparticles)
    wanted_sums = sorted({one_of(name, [*FAMILIES, "all"], "sum") for name in listed(sums)})
    bins = run_bins(run, bins_per_decade, energy_range, estimator_named(estimator))
    selection = Selection(
        species=species,
        where=where,
        split_antiparticles=split_antiparticles,
        edges_eV=bins.edges.to_numpy(),
        estimator=estimator,
    )
    columns = {"species": pl.col("species"), "bin": bins.index(ENERGY), "value": pl.col("weight")}
    with_sums = partial(_with_sums, wanted_sums)
    known = selection.known(run, columns | groups.keys)
    keys = ["species", *groups.keys]
    counts = means(
        run,
        lambda links: map(with_sums, selection.batches(links, **columns, **groups.keys)),
        [*keys, "bin"],
        known=None if known is None else with_sums(known.lazy()).collect(),
    )
    table, apart = _densities(counts, bins, keys), tells_secondaries_apart(groups.labels(where))
    shown = table["species"].unique().cast(pl.String).to_list()
    if rare := undrawn_among(run, shown, energy_range, apart, summed=False):
        table = _with_undrawn_errors(table, rare, whole=not apart)
    return table.select(
        *EDGES,
        pl.col("species").cast(pl.String),
        "dN_dE",
        _error(run),
        **groups.columns("group", taken=["species"]),
    )


def injected_spectrum(
    run: ResultLike,
    *,
    redshifted: bool = False,
    energy_range: EnergyRange | None = None,
    bins_per_decade: int = 10,
    estimator: str = FOR_ROWS,
) -> pl.DataFrame:
    """dN/dE of the primaries, per eV and primary.

    Parameters
    ----------
    run
        A run, the path of its folder, or a solution.
    redshifted
        Give the energies at Earth had nothing interacted, and not those at emission.
    energy_range, bins_per_decade
        As for `spectrum`. Energies are in eV or have a unit.
    estimator
        With `"expected"`, the redshifted spectrum is a quadrature of the source's emission.

    Returns
    -------
    polars.DataFrame
        The columns of `spectrum`. The species are those injected, with all neutrinos as `nu`.

    Examples
    --------
    >>> "nu" in nucascade.analysis.injected_spectrum(run)["species"]
    True
    """
    run = result_for(run)
    exact = estimator_named(estimator) == "expected"
    emission = samples.emission_of(run) if exact and redshifted else None
    if isinstance(run, Solution):
        emission = run.emission if redshifted else run.emission.at_source()
    energy = pl.col("energy_eV") / (1 + pl.col("z")) if redshifted else pl.col("energy_eV")
    bins = run_bins(run, bins_per_decade, energy_range, estimator, injected=energy)

    def binned(primaries: samples.PrimaryNodes, energy_eV: pl.Series) -> pl.LazyFrame:
        table = pl.LazyFrame(primaries._asdict()).select(
            "cascade_id",
            species=family_of(species_of(pl.col("pdg")), "nu"),
            bin=bins.index(pl.lit(energy_eV)),
            value="weight",
        )
        return table.filter(bins.holds(pl.col("bin")))

    def rows(links: Links) -> pl.LazyFrame:
        injections = links.events.select(["energy_eV", "z"])[np.flatnonzero(links.is_injection)]
        table = binned(samples.drawn_primaries(links), injections.select(energy).to_series())
        return table if emission is None else table.clear()

    known = None
    if emission is not None:
        edges, step, pieces = bins.edges.to_numpy(), samples.BINS_AT_ONCE, []
        for start in range(0, len(edges) - 1, step):
            some = edges[start : start + step + 1]
            nodes = samples.quadrature(emission, some, run.description.source.codes)
            piece = binned(nodes, pl.Series(nodes.arrival_eV)).collect()
            pieces.append(sum_by(piece, ["cascade_id", "species", "bin"]))
        known = pl.concat(pieces)
    table = _densities(means(run, rows, ["species", "bin"], known=known), bins, ["species"])
    return table.select(*EDGES, pl.col("species").cast(pl.String), "dN_dE", _error(run))


def spectrum_ratio(
    run: ResultLike,
    reference: ResultLike,
    by: By = (),
    *,
    species: Species = (),
    energy_range: EnergyRange | None = None,
    bins_per_decade: int = 10,
    where: pl.Expr | None = None,
    split_antiparticles: bool = False,
    sums: Sums = (),
    estimator: str = FOR_ROWS,
    fold: bool = False,
) -> pl.DataFrame:
    """The spectrum of one run over that of another, in the bins where the other has any.

    Parameters
    ----------
    run, reference
        Runs, or the paths of their folders. The error takes them as independent: give them
        different seeds.
    by, species, energy_range, bins_per_decade, where, split_antiparticles, sums, estimator, fold
        As for `spectrum`, and for both runs. Energies are in eV or have a unit.

    Returns
    -------
    polars.DataFrame
        The columns of `spectrum`, with `ratio` and `ratio_error` in place of its values.

    Examples
    --------
    >>> nucascade.analysis.spectrum_ratio(run, run)["ratio"].unique().to_list()
    [1.0]
    """
    above, below = (
        spectrum(
            each,
            by,
            species=species,
            energy_range=energy_range,
            bins_per_decade=bins_per_decade,
            where=where,
            split_antiparticles=split_antiparticles,
            sums=sums,
            estimator=estimator,
            fold=fold,
        )
        for each in (run, reference)
    )
    keys = [name for name in below.columns if not name.startswith("dN_dE")]
    both = below.filter(pl.col("dN_dE") > 0).join(
        above, on=keys, how="left", suffix="_above", nulls_equal=True, maintain_order="left"
    )
    ratio = pl.col("dN_dE_above").fill_null(0.0) / pl.col("dN_dE")
    variance = (pl.col("dN_dE_error_above").fill_null(0.0) / pl.col("dN_dE")) ** 2
    variance += (ratio * pl.col("dN_dE_error").fill_null(0.0) / pl.col("dN_dE")) ** 2
    is_drawn = not (isinstance(run, Solution) and isinstance(reference, Solution))
    return both.select(*keys, ratio=ratio, ratio_error=pl.when(is_drawn).then(variance.sqrt()))


def _error(run: Result) -> pl.Expr:
    """A solution has none."""
    return pl.when(not isinstance(run, Solution)).then("dN_dE_error")


def _with_sums(names: list[str], rows: pl.LazyFrame) -> pl.LazyFrame:
    """The rows, and those of each sum of species once more under its name."""
    if not names:
        return rows
    rows = rows.collect(engine="in-memory").lazy()
    species = pl.col("species")
    copies = [
        rows.with_columns(
            species=pl.lit(name, SPECIES_DTYPE) if name == "all" else family_of(species, name)
        ).filter(species == name)
        for name in names
    ]
    return pl.concat([rows, *copies])


def _with_undrawn_errors(table: pl.DataFrame, rare: Undrawn, *, whole: bool) -> pl.DataFrame:
    """No bin that such an interaction could have reached is known exactly.

    Unless the rows are `whole`, one that has a flux and no error holds only untouched primaries.
    """
    low, high = (table[name].to_numpy() for name in EDGES)
    error = pl.Series(np.sqrt(rare.variance_above(low)) / (high - low))
    is_blind = (pl.col("dN_dE_error") == 0) & ((pl.col("dN_dE") == 0) | whole)
    return table.with_columns(dN_dE_error=pl.when(is_blind).then(error).otherwise("dN_dE_error"))


def _densities(counts: pl.DataFrame, bins: Bins, keys: list[str]) -> pl.DataFrame:
    """`dN_dE` and its error in every bin, for each group that has anything in one."""
    grid = counts.select(keys).unique().join(bins.table(counts["bin"]), how="cross")
    width = pl.col("energy_high_eV") - pl.col("energy_low_eV")
    return (
        grid.join(counts, on=[*keys, "bin"], how="left", nulls_equal=True)
        .with_columns(
            dN_dE=pl.col("mean").fill_null(0.0) / width,
            dN_dE_error=pl.col("error").fill_null(0.0) / width,
        )
        .sort(*keys, "bin")
    )
