"""Flavour ratios, multiplicities, survival, and where the interactions happen."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from nucascade.analysis.core.binning import EDGES, arrival_bins, extent_of, injection_bins
from nucascade.analysis.core.estimates import means, ratios, shares
from nucascade.analysis.core.links import Links
from nucascade.analysis.core.selection import (
    ENERGY,
    By,
    EnergyRange,
    Groups,
    Selection,
    Species,
    check_redshift_edges,
)
from nucascade.analysis.core.species import neutrino_species
from nucascade.physics.errors import InputError
from nucascade.storage.run import Run

_WEIGHT = pl.col("weight")
_REDSHIFT_BINS = 20


def flavour_ratios(
    run: Run,
    *,
    energy_range: EnergyRange | None = None,
    bins_per_decade: int = 2,
    where: pl.Expr | None = None,
    split_antiparticles: bool = False,
) -> pl.DataFrame:
    """The fraction of the neutrinos at Earth that has each flavour, against energy.

    Returns
    -------
    polars.DataFrame
        `energy_low_eV`, `energy_high_eV`, `species`, `fraction` and `fraction_error`, for the
        bins that hold a neutrino. The fractions of a bin sum to 1.
    """
    selection = Selection(species="nu", where=where, split_antiparticles=split_antiparticles)
    bins = arrival_bins(run, bins_per_decade, energy_range)

    def rows(links: Links) -> pl.LazyFrame:
        return selection.rows(
            links, bin=bins.index(ENERGY), species=pl.col("species"), value=_WEIGHT, weight=_WEIGHT
        )

    found = shares(run, rows, ["species"], within=["bin"])
    filled = bins.table(found["bin"]).join(found, on="bin", how="semi")
    flavours = neutrino_species(split_antiparticles=split_antiparticles).to_frame()
    table = filled.join(flavours, how="cross").join(found, on=["bin", "species"], how="left")
    return table.sort("bin", "species").select(
        *EDGES,
        pl.col("species").cast(pl.String),
        fraction=pl.col("share").fill_null(0.0),
        fraction_error=pl.col("share_error").fill_null(0.0),
    )


def multiplicities(
    run: Run,
    by: By = "species",
    *,
    species: Species = (),
    energy_range: EnergyRange | None = None,
    where: pl.Expr | None = None,
    split_antiparticles: bool = False,
) -> pl.DataFrame:
    """How many particles arrive per injected neutrino: `name`, `particles`, `particles_error`.

    Options are those of `budget`.
    """
    groups = Groups(by)
    if not groups.keys:
        raise InputError("multiplicities need at least one grouping")
    selection = Selection(
        species=species,
        energy_range=energy_range,
        where=where,
        split_antiparticles=split_antiparticles,
    )
    table = means(
        run, lambda links: selection.rows(links, value=_WEIGHT, **groups.keys), list(groups.keys)
    )
    values = {"particles": "mean", "particles_error": "error"}
    return table.select(**groups.columns("name", taken=list(values)), **values)


def yields(run: Run, *, split_antiparticles: bool = False) -> pl.DataFrame:
    """How many particles arrive per interaction of each channel, with no interaction between.

    Returns
    -------
    polars.DataFrame
        `channel`, `species`, `particles` and `particles_error`.
    """
    selection = Selection(where=pl.col("generation") > 0, split_antiparticles=split_antiparticles)

    def products(links: Links) -> pl.LazyFrame:
        return selection.rows(
            links, channel=pl.col("last"), species=pl.col("species"), value=_WEIGHT
        )

    return ratios(run, products, _interactions, ["species"], within=["channel"]).select(
        "channel", pl.col("species").cast(pl.String), particles="ratio", particles_error="error"
    )


def interaction_redshifts(
    run: Run, *, edges: Sequence[float] | None = None, by_channel: bool = False
) -> pl.DataFrame:
    """How many interactions happen per injected neutrino, in bins of redshift.

    Parameters
    ----------
    edges
        Rising redshifts; a bin holds its upper edge. By default 20 bins, even in log(1 + z),
        reach from Earth to the farthest source.

    Returns
    -------
    polars.DataFrame
        `z_low`, `z_high`, `channel` if asked for, `interactions` and `interactions_error`.
    """
    if edges is None:
        _, farthest = extent_of([part.events for part in run.parts], pl.col("z"))
        edges = [*np.expm1(np.linspace(0, np.log1p(farthest), _REDSHIFT_BINS + 1))[:-1], farthest]
    check_redshift_edges(edges)
    bounds = pl.Series([float(edge) for edge in edges])
    index = pl.lit(bounds).search_sorted(pl.col("z"), "left").cast(pl.Int32) - 1
    keys = ["channel", "bin"] if by_channel else ["bin"]
    found = means(run, lambda links: _interactions(links).with_columns(bin=index), keys)

    grid = pl.DataFrame({"z_low": bounds[:-1], "z_high": bounds[1:]})
    grid = grid.with_columns(bin=pl.int_range(pl.len(), dtype=pl.Int32))
    if by_channel:
        grid = grid.join(found.select("channel").unique(), how="cross")
    table = grid.join(found, on=keys, how="left").sort(keys)
    return table.select(
        pl.exclude("bin", "mean", "error"),
        interactions=pl.col("mean").fill_null(0.0),
        interactions_error=pl.col("error").fill_null(0.0),
    )


def survival_fraction(
    run: Run, *, energy_range: EnergyRange | None = None, bins_per_decade: int = 10
) -> pl.DataFrame:
    """The fraction of the primaries that arrives untouched, against energy at emission.

    Returns
    -------
    polars.DataFrame
        `energy_low_eV`, `energy_high_eV`, `survival` and `survival_error`, for the bins that
        hold a primary.
    """
    bins = injection_bins(run, bins_per_decade, energy_range, pl.col("energy_eV"))

    def rows(links: Links) -> pl.LazyFrame:
        particles = links.particles.select(["cascade_id", "energy_eV", "weight", "end_event_id"])
        primaries = particles[np.flatnonzero(links.is_injection[links.birth])].lazy()
        return primaries.with_columns(
            bin=bins.index(pl.col("energy_eV")),
            survived=pl.col("end_event_id").is_null(),
            value=_WEIGHT,
        )

    found = shares(run, rows, ["survived"], within=["bin"])
    per_bin = found.group_by("bin").agg(
        survival=pl.col("share").filter("survived").sum(),
        survival_error=pl.col("share_error").filter("survived").sum(),
    )
    return bins.table(found["bin"]).join(per_bin, on="bin").sort("bin").drop("bin")


def _interactions(links: Links) -> pl.LazyFrame:
    events = links.events.select(["cascade_id", "channel", "z", "weight"])
    return events[np.flatnonzero(links.is_interaction)].lazy().rename({"weight": "value"})
