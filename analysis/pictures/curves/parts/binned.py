"""The rows that a plot of a spectrum or flux needs, computed once for plots and tables alike."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import polars as pl

from nucascade.analysis.core.binning import EDGES
from nucascade.analysis.core.estimators import FOR_PLOTS
from nucascade.analysis.core.folding import result_for
from nucascade.analysis.core.groupings import By, Groups
from nucascade.analysis.core.selection import EnergyRange, Species, as_range
from nucascade.analysis.core.species import NEUTRINOS, listed
from nucascade.analysis.pictures import names
from nucascade.analysis.pictures.curves.parts.bands import Curve
from nucascade.analysis.queries.fluxes import as_flux, flux_per_primary
from nucascade.analysis.queries.spectra import injected_spectrum, spectrum_rows
from nucascade.physics.constants import GEV
from nucascade.physics.errors import InputError
from nucascade.storage.run import Result, ResultLike

_VALUES = ("dN_dE", "dN_dE_error")
_SUMS = ["nu", "nucleon"]
_NUCLEONS = ("proton", "neutron")


@dataclass(frozen=True)
class Binned:
    """`totals` has each species and the sums `nu` and `nucleon`. `groups` splits them up.

    `injected` gives dN/dE of the primaries, at emission or redshifted, when first asked.
    """

    run: Result
    totals: pl.DataFrame
    groups: pl.DataFrame | None
    injected: Callable[[bool], pl.DataFrame]
    asked: frozenset[str]
    energy_range: tuple[float, float] | None
    split_antiparticles: bool
    selective: bool
    labels: set[str]

    @property
    def column(self) -> str:
        return "flux" if "flux" in self.totals.columns else "dN_dE"

    @property
    def unit_eV(self) -> float:
        """Fluxes are drawn in GeV, as observations are published."""
        return GEV if self.column == "flux" else 1.0

    @property
    def rows(self) -> pl.DataFrame:
        """What the query gives with the same options, and no sums."""
        rows = self.totals if self.groups is None else self.groups
        return rows.filter(~pl.col("species").is_in(_SUMS))

    def as_flux(self) -> "Binned":
        scale = flux_per_primary(self.run)
        groups = None if self.groups is None else as_flux(self.groups, scale)
        return replace(self, totals=as_flux(self.totals, scale), groups=groups)

    def curve(self, species: str, group: str | None = None) -> Curve:
        """E² times the values."""
        rows = (
            self.totals if group is None or self.groups is None else self.groups.filter(group=group)
        )
        return Curve.of(rows.filter(species=species), self.column, energy_power=2).in_units_of(
            self.unit_eV
        )

    def injected_curves(self, *, redshifted: bool) -> dict[str, Curve]:
        """By species, with the neutrinos as `nu`, and `nucleon` if there are both p and n."""
        redshifts = self.run.description.source.proposal.redshifts
        if len(redshifts) == 1 and not redshifted and not self.energy_range:
            # From one redshift, it is the same curve but for a factor on both axes.
            curves = self.injected_curves(redshifted=True)
            return {
                name: curve.in_units_of(1 / (1 + redshifts[0])) for name, curve in curves.items()
            }
        scale = flux_per_primary(self.run) if self.column == "flux" else 1
        rows = self.injected(redshifted).with_columns(pl.col(*_VALUES) * scale)
        if {"proton", "neutron"} <= set(rows["species"]):
            bins = rows.filter(pl.col("species").is_in(_NUCLEONS)).group_by(
                *EDGES, maintain_order=True
            )
            both = bins.agg(pl.col(*_VALUES).sum(), species=pl.lit("nucleon"))
            rows = pl.concat([rows, both.select(rows.columns)])
        return {
            str(name): Curve.of(own, "dN_dE", energy_power=2).in_units_of(self.unit_eV)
            for (name,), own in rows.partition_by("species", as_dict=True).items()
        }

    def label(self, species: str) -> str:
        return names.label(species, split_antiparticles=self.split_antiparticles)

    def species(self, *, flavours: bool, nucleons: bool = False) -> list[str]:
        """Those to draw. A sum is drawn only if it is whole, and then stands for its terms.

        With `flavours` they are drawn beside theirs. With `nucleons`, p and n are summed.
        """
        present = self.totals["species"].unique(maintain_order=True).to_list()
        summed = {"nu"} if not self.asked else self.asked & {"nu", "nucleon"}
        if nucleons and not self.asked and not self.split_antiparticles and "neutron" in present:
            summed = {*summed, "nucleon"}
        hidden = {"nu", "nucleon"} - summed
        terms = NEUTRINOS * ("nu" in summed and not flavours) + _NUCLEONS * ("nucleon" in summed)
        kept = [
            name
            for name in present
            if name in self.asked or not (name in hidden or name.startswith(terms))
        ]
        return sorted(kept, key=lambda name: name != "nu")

    def by_energy(self, column: str) -> list[str]:
        """The species or the groups, from the one with the most energy to that with the least."""
        rows = self.totals if column == "species" else self.rows
        energy = (pl.col(self.column) * pl.col("energy_low_eV") ** 2).sum()
        ranked = rows.group_by(column).agg(energy)
        return ranked.sort(self.column, column, descending=[True, False])[column].to_list()


def spectrum_tables(
    given: ResultLike,
    by: By = (),
    *,
    species: Species = (),
    energy_range: EnergyRange | None = None,
    bins_per_decade: int = 10,
    where: pl.Expr | None = None,
    split_antiparticles: bool = False,
    estimator: Any = FOR_PLOTS,
    fold: bool = False,
) -> Binned:
    run, ends = result_for(given, fold=fold), as_range(energy_range)
    binning: dict[str, Any] = {"energy_range": ends, "bins_per_decade": bins_per_decade}
    binning["estimator"] = estimator
    options: dict[str, Any] = binning | {"species": species, "where": where, "sums": _SUMS}
    options["split_antiparticles"] = split_antiparticles
    groups = spectrum_rows(run, by, **options) if listed(by) else None
    return Binned(
        run,
        spectrum_rows(run, **options),
        groups,
        cache(lambda redshifted: injected_spectrum(run, redshifted=redshifted, **binning)),
        frozenset(
            each.strip().lower() for each in ([species] if isinstance(species, str) else species)
        ),
        ends,
        split_antiparticles,
        selective=bool(species or ends or where is not None),
        labels=Groups(by).labels(where),
    )


def labelled_runs(
    runs: Iterable[ResultLike] | Mapping[str, ResultLike], labels: Sequence[str] | None
) -> tuple[list[ResultLike], Sequence[str] | None]:
    """Two or more runs, and the names that the user gave them."""
    if isinstance(runs, Mapping):
        runs, labels = list(runs.values()), labels or list(map(str, runs))
    if isinstance(runs, str | os.PathLike) or not isinstance(runs, Iterable):
        raise InputError(f"runs must be a list or dict of runs, not {type(runs).__name__}")
    if len(listed := list(runs)) < 2:
        raise InputError(f"a comparison needs two runs or more, not {len(listed)}")
    return listed, labels


def run_labels(runs: Sequence[Result], labels: Sequence[str] | None = None) -> list[str]:
    """The user's, or else the shortest of the folders' names that tell the runs apart."""
    if labels:
        given = [labels] if isinstance(labels, str) else list(map(str, labels))
        if len(given) != len(runs) or len(set(given)) != len(given):
            raise InputError(
                f"give each of the {len(runs)} runs a label of its own, not {', '.join(given)}"
            )
        return given
    for depth in (1, 2):
        found = [str(Path(*run.path.resolve().parts[-depth:])) for run in runs]
        if len(set(found)) == len(runs):
            return found
    return [f"{run.path.resolve().name} ({number})" for number, run in enumerate(runs, start=1)]


def joined(tables: Sequence[pl.DataFrame], labels: Sequence[str]) -> pl.DataFrame:
    """One table, whose first column names the run."""
    named = zip(labels, tables, strict=True)
    return pl.concat(table.select(pl.lit(name).alias("run"), pl.all()) for name, table in named)
