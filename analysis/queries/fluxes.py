"""The absolute flux at Earth, and the energy left in electromagnetic cascades."""

import math
from collections.abc import Sequence
from typing import Literal

import polars as pl

from nucascade.analysis.core.estimates import Estimate, means
from nucascade.analysis.core.links import Links
from nucascade.analysis.core.selection import ENERGY, By, EnergyRange, Selection, Species
from nucascade.analysis.queries.spectra import injected_spectrum, spectrum
from nucascade.physics.constants import SPEED_OF_LIGHT_CM_S
from nucascade.physics.errors import InputError
from nucascade.storage.run import Run

# The most that Fermi-LAT's diffuse γ-ray background leaves room for.
CASCADE_BOUND_EV_CM3 = 5.8e-7
CASCADE_BOUND_SOURCE = "Fermi-LAT, by Berezinsky et al., arXiv:1003.1496"


def has_flux(run: Run) -> bool:
    """Whether the run's source has an absolute normalisation."""
    return run.manifest.source.get("flux_per_primary") is not None


def is_diffuse(run: Run) -> bool:
    """Whether its flux is per steradian."""
    return bool(run.manifest.source.get("diffuse"))


def flux_per_primary(run: Run) -> float:
    """What turns a number per injected neutrino into one per cm² and s, and sr if diffuse."""
    if not has_flux(run):
        raise InputError(
            f"{run.path} has no absolute flux, since its point source has no luminosity. Give it "
            "one, as with --set 'luminosity=1e45 erg/s', or ask for its spectrum"
        )
    return float(run.manifest.source["flux_per_primary"])


def flux(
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
    """Φ at Earth per eV cm² s sr, or per eV cm² s for a point source, as a mean over each bin.

    The options and columns are those of `spectrum`, with `flux` and `flux_error` as the values.
    `by="component"` shows the Milky Way's `halo` apart from the `extragalactic` flux.
    """
    scale = flux_per_primary(run)
    table = spectrum(
        run,
        _with_component(run, by),
        species=species,
        energy_range=energy_range,
        bins_per_decade=bins_per_decade,
        where=where,
        split_antiparticles=split_antiparticles,
        sums=sums,
    )
    return _as_flux(table, scale)


def flux_without_interactions(
    run: Run, *, energy_range: EnergyRange | None = None, bins_per_decade: int = 10
) -> pl.DataFrame:
    """The flux of all flavours, as the species `nu`, had the same primaries only redshifted."""
    scale = flux_per_primary(run)
    table = injected_spectrum(
        run, redshifted=True, energy_range=energy_range, bins_per_decade=bins_per_decade
    )
    return _as_flux(table, scale)


def cascade_energy_density(run: Run) -> Estimate:
    """ω_cas in eV/cm³: the energy today of all photons, electrons and positrons in the record.

    It leaves out products below the run's threshold, and any that the source emits itself.
    """
    if not is_diffuse(run):
        raise InputError(f"{run.path} has a point source, which fills no volume with cascades")
    selection = Selection(species=["photon", "electron"])

    def rows(links: Links) -> pl.LazyFrame:
        return selection.rows(links, value=pl.col("weight") * ENERGY).with_columns(key=0)

    sums = means(run, rows, ["key"])
    primaries_per_cm3 = 4 * math.pi / SPEED_OF_LIGHT_CM_S * flux_per_primary(run)
    return Estimate(*(primaries_per_cm3 * float(sums[name].sum()) for name in ("mean", "error")))


def _with_component(run: Run, by: By) -> list[str | pl.Expr]:
    """The groupings, with the name `component` turned into an expression."""
    in_halo = pl.col("injection_z") < run.manifest.source.get("halo_redshift", 0)
    component = pl.when(in_halo).then(pl.lit("halo")).otherwise(pl.lit("extragalactic"))
    return [
        component.alias("component")
        if isinstance(item, str) and item.strip().lower() == "component"
        else item
        for item in ([by] if isinstance(by, str | pl.Expr) else by)
    ]


def _as_flux(table: pl.DataFrame, scale: float) -> pl.DataFrame:
    scaled = table.with_columns(pl.col("dN_dE", "dN_dE_error") * scale)
    return scaled.rename({"dN_dE": "flux", "dN_dE_error": "flux_error"})
