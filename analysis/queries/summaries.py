"""Flavour ratios, multiplicities, survival, and where the interactions happen."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from nucascade.analysis.core.binning import EDGES, extent_of, run_bins
from nucascade.analysis.core.estimates import means, per_cascade, shares
from nucascade.analysis.core.estimators import FOR_ROWS
from nucascade.analysis.core.folding import response_of, run_for
from nucascade.analysis.core.groupings import By, Groups, check_redshift_edges
from nucascade.analysis.core.links import Links
from nucascade.analysis.core.selection import ENERGY, EnergyRange, Selection, Species
from nucascade.analysis.core.species import SPECIES, SPECIES_DTYPE, neutrino_species, species_codes
from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.errors import InputError
from nucascade.storage.run import RunLike

_WEIGHT = pl.col("weight")
_REDSHIFT_BINS = 20


def flavour_ratios(
    run: RunLike,
    *,
    energy_range: EnergyRange | None = None,
    bins_per_decade: int = 2,
    where: pl.Expr | None = None,
    split_antiparticles: bool = False,
    estimator: str = FOR_ROWS,
    fold: bool = False,
) -> pl.DataFrame:
    """The fraction of the neutrinos at Earth that has each flavour, against energy.

    Parameters
    ----------
    run, energy_range, bins_per_decade, where, split_antiparticles, estimator, fold
        As for `spectrum`. Energies are in eV or have a unit.

    Returns
    -------
    polars.DataFrame
        `energy_low_eV`, `energy_high_eV`, `species`, `fraction` and `fraction_error`, for the
        bins that hold a neutrino. The fractions of a bin sum to 1.

    Examples
    --------
    >>> round(nucascade.analysis.flavour_ratios(run)["fraction"].head(3).sum(), 9)
    1.0
    """
    run = run_for(run, fold=fold)
    bins = run_bins(run, bins_per_decade, energy_range, estimator)
    selection = Selection(
        species="nu",
        where=where,
        split_antiparticles=split_antiparticles,
        edges_eV=bins.edges.to_numpy(),
        estimator=estimator,
    )
    columns = {"bin": bins.index(ENERGY), "species": pl.col("species")}
    columns |= {"value": _WEIGHT, "weight": _WEIGHT}
    found = shares(
        run,
        lambda links: selection.batches(links, **columns),
        ["species"],
        within=["bin"],
        known=selection.known(run, columns),
    )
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
    run: RunLike,
    by: By = "species",
    *,
    species: Species = (),
    energy_range: EnergyRange | None = None,
    where: pl.Expr | None = None,
    split_antiparticles: bool = False,
    fold: bool = False,
) -> pl.DataFrame:
    """How many particles arrive per primary. Those of cascades count from 1 MeV up.

    Parameters
    ----------
    run, by, species, energy_range, where, split_antiparticles, fold
        As for `budget`. Energies are in eV or have a unit.

    Returns
    -------
    polars.DataFrame
        `name`, `particles` and `particles_error`, and a column for each of several groupings.

    Examples
    --------
    >>> nucascade.analysis.multiplicities(run, species="nu")["name"].to_list()
    ['nu_e', 'nu_mu', 'nu_tau']
    """
    run, groups = run_for(run, fold=fold), Groups(by)
    if not groups.keys:
        raise InputError("multiplicities need at least one grouping")
    selection = Selection(
        species=species,
        energy_range=energy_range,
        where=where,
        split_antiparticles=split_antiparticles,
    )
    table = means(
        run, lambda links: selection.batches(links, value=_WEIGHT, **groups.keys), list(groups.keys)
    )
    values = {"particles": "mean", "particles_error": "error"}
    return table.select(**groups.columns("name", taken=list(values)), **values)


def yields(run: RunLike, *, split_antiparticles: bool = False, fold: bool = False) -> pl.DataFrame:
    """How many particles arrive per neutrino interaction of each channel, with none between.

    Parameters
    ----------
    run, split_antiparticles, fold
        As for `budget`.

    Returns
    -------
    polars.DataFrame
        `channel`, `species`, `particles` and `particles_error`. The particles of cascades count
        from 1 MeV up.

    Examples
    --------
    >>> nucascade.analysis.yields(run).columns
    ['channel', 'species', 'particles', 'particles_error']
    """
    run = run_for(run, fold=fold)
    selection = Selection(where=pl.col("generation") > 0, split_antiparticles=split_antiparticles)
    columns = {"channel": pl.col("last"), "species": pl.col("species"), "value": _WEIGHT}
    every = pl.LazyFrame({"species": SPECIES_DTYPE.categories.cast(SPECIES_DTYPE)})

    def rows(links: Links) -> pl.LazyFrame:
        made = per_cascade(selection.batches(links, **columns), ["channel", "species"]).lazy()
        hits = _interactions(links).drop("z").join(every, how="cross")
        both = [made.with_columns(is_made=True), hits.with_columns(is_made=False)]
        return pl.concat(both, how="diagonal").with_columns(weight="value")

    # Particles over interactions are the odds of their share in the sum of the two. The smaller
    # share holds the digits of the error.
    found = shares(run, rows, ["is_made"], within=["channel", "species"]).sort("share")
    made, rest = (pl.col("share").filter(pl.col("is_made") == way).sum() for way in (True, False))
    error = pl.col("share_error").first() / rest**2 if run.primaries > 1 else made / rest
    odds = found.group_by("channel", "species").agg(particles=made / rest, particles_error=error)
    odds = odds.filter(pl.col("particles") > 0).sort("channel", "species")
    return odds.with_columns(pl.col("species").cast(pl.String))


def interaction_redshifts(
    run: RunLike, *, edges: Sequence[float] | None = None, by_channel: bool = False
) -> pl.DataFrame:
    """How many neutrino interactions happen per primary, in bins of redshift.

    Parameters
    ----------
    run
        A run, or the path of its folder.
    edges
        Rising redshifts; a bin holds its upper edge. By default 20 bins, even in log(1 + z),
        reach from Earth to the farthest source.
    by_channel
        Give each channel rows of its own.

    Returns
    -------
    polars.DataFrame
        `z_low`, `z_high`, `channel` if asked for, `interactions` and `interactions_error`.

    Examples
    --------
    >>> len(nucascade.analysis.interaction_redshifts(run, edges=[0, 1, 10]))
    2
    """
    run = run_for(run)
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
    run: RunLike,
    *,
    energy_range: EnergyRange | None = None,
    bins_per_decade: int = 10,
    species: Species = (),
    fold: bool = False,
) -> pl.DataFrame:
    """The fraction of the primaries that arrives untouched, against energy at emission.

    A proton that only lost energy to pairs counts as untouched. A photon or electron that cascades
    counts by its chance to meet nothing.

    Parameters
    ----------
    run, bins_per_decade, fold
        As for `spectrum`.
    energy_range
        The first and the last edge, in eV or with a unit. By default the bins cover every primary.
    species
        Count only primaries that were injected as these.

    Returns
    -------
    polars.DataFrame
        `energy_low_eV`, `energy_high_eV`, `survival` and `survival_error`, for the bins that
        hold a primary.

    Examples
    --------
    >>> nucascade.analysis.survival_fraction(run, species="nu")["survival"].max() <= 1
    True
    """
    run = run_for(run, fold=fold)
    bins = run_bins(run, bins_per_decade, energy_range, injected=pl.col("energy_eV"))
    codes = species_codes(species or SPECIES)

    def rows(links: Links) -> pl.LazyFrame:
        born = np.flatnonzero(links.is_injection[links.birth])
        born = born[np.isin(links.particles["pdg"].to_numpy()[born], codes)]
        primaries = links.particles.select(["cascade_id", "energy_eV", "weight"])[born].lazy()
        primaries = primaries.with_columns(bin=bins.index(pl.col("energy_eV")))
        chance = pl.Series(_chance_to_survive(links, born))
        return pl.concat(
            primaries.with_columns(survived=survived, value=_WEIGHT * share).filter(share > 0)
            for survived, share in ((True, chance), (False, 1 - chance))
        )

    found = shares(run, rows, ["survived"], within=["bin"])
    per_bin = found.group_by("bin").agg(
        survival=pl.col("share").filter("survived").sum(),
        survival_error=pl.col("share_error").filter("survived").sum(),
    )
    return bins.table(found["bin"]).join(per_bin, on="bin").sort("bin").drop("bin")


def _chance_to_survive(links: Links, primaries: Ints) -> Floats:
    """For each primary, 1 or 0 as it arrives itself or not; for one that cascades, its chance."""
    chance = links.arrived[primaries].astype(float)
    if np.isin(links.particles["pdg"].to_numpy()[primaries], species_codes("nu")).all():
        return chance
    passed = np.flatnonzero((links.maker != links.birth) & links.is_injection[links.maker])
    injection = links.birth[primaries]
    chance[np.isin(injection, links.maker[passed[links.arrived[passed]]])] = 1
    cascades = links.cascaded[primaries].copy()
    cascades |= np.isin(injection, links.maker[passed[links.cascaded[passed]]])
    if cascades.any():
        table = links.particles.select(["pdg", "energy_eV"])[primaries[cascades]]
        (pdg, energy_eV), z = (column.to_numpy() for column in table), links.z[injection[cascades]]
        chance[cascades] = response_of(links.run.description).survival(pdg, energy_eV / (1 + z), z)
    return chance


def _interactions(links: Links) -> pl.LazyFrame:
    events = links.events.select(["cascade_id", "channel", "z", "weight"])
    return events[np.flatnonzero(links.is_interaction)].lazy().rename({"weight": "value"})
