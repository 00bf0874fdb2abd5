"""The absolute flux at Earth, and the energy left in electromagnetic cascades."""

import math

import polars as pl

from nucascade.analysis.core.estimates import Estimate, means
from nucascade.analysis.core.estimators import FOR_ROWS
from nucascade.analysis.core.folding import result_for
from nucascade.analysis.core.groupings import By
from nucascade.analysis.core.selection import WEIGHTED_ENERGY, EnergyRange, Selection, Species
from nucascade.analysis.core.species import species_codes
from nucascade.analysis.queries.spectra import Sums, injected_spectrum, spectrum
from nucascade.physics.constants import SPEED_OF_LIGHT_CM_S
from nucascade.physics.errors import InputError
from nucascade.storage.run import Result, ResultLike
from nucascade.storage.solution import Solution

# The most that Fermi-LAT's diffuse γ-ray background leaves room for.
CASCADE_BOUND_EV_CM3 = 5.8e-7
CASCADE_BOUND_SOURCE = "Fermi-LAT, by Berezinsky et al., arXiv:1003.1496"


def flux_per_primary(run: Result) -> float:
    """What turns a number per primary into one per cm² and s, and sr if diffuse."""
    if (scale := run.description.source.flux_per_primary) is None:
        raise InputError(
            f"{run.path} has no absolute flux, since its point source has no luminosity. Give it "
            "one, as with --set 'luminosity=1e45 erg/s', or ask for its spectrum"
        )
    return scale


def flux(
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
    """Φ at Earth per eV cm² s sr, or per eV cm² s for a point source, as a mean over each bin.

    Parameters
    ----------
    run
        A run whose source has an absolute normalisation, the path of its folder, or a solution.
    by
        As for `budget`.
    species, energy_range, bins_per_decade, where, split_antiparticles, sums, estimator, fold
        As for `spectrum`. Energies are in eV or have a unit.

    Returns
    -------
    polars.DataFrame
        The columns of `spectrum`, with `flux` and `flux_error` as the values.

    Examples
    --------
    >>> table = nucascade.analysis.flux(run, species="nu", sums=["nu"], estimator="expected")
    >>> table["species"].unique(maintain_order=True).to_list()
    ['nu_e', 'nu_mu', 'nu_tau', 'nu']
    """
    run = result_for(run, fold=fold)
    scale = flux_per_primary(run)
    table = spectrum(
        run,
        by,
        species=species,
        energy_range=energy_range,
        bins_per_decade=bins_per_decade,
        where=where,
        split_antiparticles=split_antiparticles,
        sums=sums,
        estimator=estimator,
    )
    return as_flux(table, scale)


def flux_without_interactions(
    run: ResultLike,
    *,
    energy_range: EnergyRange | None = None,
    bins_per_decade: int = 10,
    estimator: str = FOR_ROWS,
) -> pl.DataFrame:
    """The flux, had the same primaries only redshifted.

    Parameters
    ----------
    run, energy_range, bins_per_decade, estimator
        As for `flux`. Energies are in eV or have a unit.

    Returns
    -------
    polars.DataFrame
        The columns of `flux`. The species are those injected, with all neutrinos as `nu`.

    Examples
    --------
    >>> nucascade.analysis.flux_without_interactions(run)["flux"].max() > 0
    True
    """
    run = result_for(run)
    scale = flux_per_primary(run)
    table = injected_spectrum(
        run,
        redshifted=True,
        energy_range=energy_range,
        bins_per_decade=bins_per_decade,
        estimator=estimator,
    )
    return as_flux(table, scale)


def cascade_energy_density(
    run: ResultLike, *, estimator: str = FOR_ROWS, fold: bool = False
) -> Estimate:
    """ω_cas: the energy today of all photons, electrons and positrons outside the Milky Way.

    It holds what propagated nucleons lose to them, and what cascades leave below 1 MeV. It leaves
    out the cascades' neutrinos, and products below the run's threshold.

    Parameters
    ----------
    run
        A run with a diffuse source, or the path of its folder.
    estimator, fold
        As for `spectrum`.

    Returns
    -------
    Estimate
        The density in eV/cm³, and its error.

    Examples
    --------
    >>> nucascade.analysis.cascade_energy_density(run).value >= 0
    True
    """
    run = result_for(run, fold=fold)
    if not run.description.source.diffuse:
        raise InputError(f"{run.path} has a point source, which fills no volume with cascades")
    shines = not {*run.description.source.codes} <= {*species_codes("nu")}
    selection = Selection(
        species=["photon", "electron"],
        where=pl.col("component") != "halo"
        if shines and run.description.source.halo_redshift
        else None,
        estimator=estimator,
        below=True,
    )
    columns = {"value": WEIGHTED_ENERGY, "cell": pl.col("cascade_id") * 0}
    sums = means(
        run,
        lambda links: selection.batches(links, **columns),
        ["cell"],
        known=selection.known(run, columns),
    )
    primaries_per_cm3 = 4 * math.pi / SPEED_OF_LIGHT_CM_S * flux_per_primary(run)
    value, error = (primaries_per_cm3 * float(sums[name].sum()) for name in ("mean", "error"))
    return Estimate(value, None if isinstance(run, Solution) else error)


def as_flux(table: pl.DataFrame, scale: float) -> pl.DataFrame:
    scaled = table.with_columns(pl.col("dN_dE", "dN_dE_error") * scale)
    return scaled.rename({"dN_dE": "flux", "dN_dE_error": "flux_error"})
