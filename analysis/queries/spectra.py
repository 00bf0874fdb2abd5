"""Spectra at Earth and at the source, and the ratio of two runs' spectra."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import polars as pl

from nucascade.analysis.core.binning import EDGES, Bins, arrival_bins, injection_bins
from nucascade.analysis.core.estimates import Rows, means
from nucascade.analysis.core.links import Links
from nucascade.analysis.core.selection import (
    ENERGY,
    By,
    EnergyRange,
    Groups,
    Selection,
    Species,
)
from nucascade.analysis.core.species import SPECIES_DTYPE, species_codes
from nucascade.physics.names import one_of
from nucascade.storage.run import Run


def spectrum(
    run: Run,
    by: By = (),
    *,
    species: Species = (),
    energy_range: EnergyRange | None = None,
    bins_per_decade: int = 10,
    where: pl.Expr | None = None,
    split_antiparticles: bool = False,
    sums: Sequence[Literal["nu", "all"]] = (),
) -> pl.DataFrame:
    """dN/dE at Earth, per eV and injected neutrino, as a mean over each bin.

    Photons, electrons and protons only redshift on their way.

    Parameters
    ----------
    by, species, where, split_antiparticles
        As for `budget`.
    energy_range
        The first and the last edge, in eV. By default the bins cover every selected arrival.
    sums
        Add rows for the species `nu` (all selected neutrinos) or `all`. Their errors do not
        follow from those of their terms, which come from the same cascades.

    Returns
    -------
    polars.DataFrame
        `energy_low_eV`, `energy_high_eV`, `species`, `dN_dE` and `dN_dE_error`, with every bin
        for each species that arrives. `by` adds `group`, and a column for each of several
        groupings.
    """
    groups = Groups(by)
    selection = Selection(species=species, where=where, split_antiparticles=split_antiparticles)
    bins = arrival_bins(run, bins_per_decade, energy_range)
    wanted_sums = sorted({one_of(name, ["nu", "all"], "sum") for name in sums})

    def rows(links: Links) -> pl.LazyFrame:
        arrivals = selection.rows(
            links,
            species=pl.col("species"),
            pdg=pl.col("arrival_pdg"),
            bin=bins.index(ENERGY),
            value=pl.col("weight"),
            **groups.keys,
        )
        terms = {"nu": arrivals.filter(pl.col("pdg").is_in(species_codes("nu"))), "all": arrivals}
        summed = [
            terms[name].with_columns(species=pl.lit(name, SPECIES_DTYPE)) for name in wanted_sums
        ]
        return pl.concat([arrivals, *summed])

    return _densities(run, rows, bins, ["species", *groups.keys]).select(
        *EDGES,
        pl.col("species").cast(pl.String),
        "dN_dE",
        "dN_dE_error",
        **groups.columns("group", taken=["species"]),
    )


def injected_spectrum(
    run: Run,
    *,
    redshifted: bool = False,
    energy_range: EnergyRange | None = None,
    bins_per_decade: int = 10,
) -> pl.DataFrame:
    """dN/dE of the primaries, in the form of `spectrum`, with the one species `nu`.

    Energies are those at emission, or if `redshifted` those at Earth had nothing interacted.
    """
    energy = pl.col("energy_eV") / (1 + pl.col("z")) if redshifted else pl.col("energy_eV")
    bins = injection_bins(run, bins_per_decade, energy_range, energy)

    def rows(links: Links) -> pl.LazyFrame:
        events = links.events.select(["cascade_id", "energy_eV", "z", "weight"])
        injections = events[np.flatnonzero(links.is_injection)].lazy()
        return injections.select(
            "cascade_id", species=pl.lit("nu"), bin=bins.index(energy), value="weight"
        )

    table = _densities(run, rows, bins, ["species"])
    return table.select(*EDGES, "species", "dN_dE", "dN_dE_error")


def spectrum_ratio(
    run: Run,
    reference: Run,
    by: By = (),
    *,
    species: Species = (),
    energy_range: EnergyRange | None = None,
    bins_per_decade: int = 10,
    where: pl.Expr | None = None,
    split_antiparticles: bool = False,
    sums: Sequence[Literal["nu", "all"]] = (),
) -> pl.DataFrame:
    """The spectrum of `run` over that of `reference`, in the bins where the reference has any.

    Options are those of `spectrum`, and `ratio` and `ratio_error` stand in place of its values.
    The error takes the runs as independent: give them different seeds.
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
        )
        for each in (run, reference)
    )
    keys = [name for name in below.columns if not name.startswith("dN_dE")]
    both = below.filter(pl.col("dN_dE") > 0).join(
        above, on=keys, how="left", suffix="_above", nulls_equal=True, maintain_order="left"
    )
    ratio = pl.col("dN_dE_above").fill_null(0.0) / pl.col("dN_dE")
    variance = (pl.col("dN_dE_error_above").fill_null(0.0) / pl.col("dN_dE")) ** 2
    variance += (ratio * pl.col("dN_dE_error") / pl.col("dN_dE")) ** 2
    return both.select(*keys, ratio=ratio, ratio_error=variance.sqrt())


def _densities(run: Run, rows: Rows, bins: Bins, keys: list[str]) -> pl.DataFrame:
    """`dN_dE` and its error in every bin, for each group that has anything in one."""
    inside = bins.holds(pl.col("bin"))
    counts = means(run, lambda links: rows(links).filter(inside), [*keys, "bin"])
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
