"""Where the injected energy went, and where the energy at Earth came from."""

from collections import Counter
from dataclasses import dataclass

import polars as pl

from nucascade.analysis.core.estimates import Estimate, shares
from nucascade.analysis.core.links import Links
from nucascade.analysis.core.selection import (
    ENERGY,
    By,
    EnergyRange,
    Groups,
    Selection,
    Species,
)
from nucascade.physics.errors import InputError
from nucascade.storage.run import Run

_WEIGHT = pl.col("weight")


@dataclass(frozen=True, kw_only=True)
class Budget:
    """A run's energy per injected neutrino.

    The injected energy equals the arrived, redshifted, dropped and thinned energy together. Each
    is summed from the record on its own.

    Attributes
    ----------
    selected_eV
        The energy at Earth of the arrivals that were asked for; None if that was all of them.
    rows
        For each group its `name`, `energy_eV`, `share` of the arrived or selected energy,
        `share_error` and number of `particles`. Crossed groupings also get a column each.
    """

    primaries: int
    injected_eV: float
    arrived_eV: float
    redshift_loss_eV: float
    dropped_eV: float
    thinned_eV: float
    selected_eV: float | None
    rows: pl.DataFrame

    @property
    def totals(self) -> dict[str, float]:
        """Everything but the rows, by name."""
        return {key: value for key, value in vars(self).items() if isinstance(value, int | float)}


def budget(
    run: Run,
    by: By = "origin",
    *,
    species: Species = (),
    energy_range: EnergyRange | None = None,
    where: pl.Expr | None = None,
    split_antiparticles: bool = False,
) -> Budget:
    """The energy budget of a run, with the energy at Earth split into groups.

    Parameters
    ----------
    by
        One or several of `origin`, `first`, `last`, `species`, `generation`, `redshift`, `chain`,
        `parent` and `through:PARTICLE`, or named polars expressions on labels.
    species
        Count only these, such as `"photon"` or `"nu"`.
    energy_range
        Count only arrivals with LOW <= energy < HIGH, in eV.
    where
        Count only arrivals that meet this condition on labels and stored columns.
    split_antiparticles
        Give antiparticles species of their own, such as `nu_e_bar`.
    """
    groups = Groups(by)
    if not groups.keys:
        raise InputError("a budget needs at least one grouping")
    selection = Selection(
        species=species,
        energy_range=energy_range,
        where=where,
        split_antiparticles=split_antiparticles,
    )
    totals: Counter[str] = Counter()

    def rows(links: Links) -> pl.LazyFrame:
        totals.update(_energy_sums(links))
        return selection.rows(links, value=_WEIGHT * ENERGY, weight=_WEIGHT, **groups.keys)

    table = shares(run, rows, list(groups.keys))
    if groups.names[0] not in ("generation", "redshift"):
        table = table.sort("mean", descending=True, maintain_order=True)
    values = {
        "energy_eV": "mean",
        "share": "share",
        "share_error": "share_error",
        "particles": "weight",
    }
    return Budget(
        primaries=run.primaries,
        **{name: total / run.primaries for name, total in totals.items()},
        selected_eV=float(table["mean"].sum()) if selection.conditions else None,
        rows=table.select(**groups.columns("name", taken=list(values)), **values),
    )


def share(
    run: Run,
    of: pl.Expr,
    *,
    species: Species = (),
    energy_range: EnergyRange | None = None,
    where: pl.Expr | None = None,
    split_antiparticles: bool = False,
) -> Estimate:
    """Of the energy at Earth of the selected arrivals, the share that meets the condition `of`.

    The selection is that of `budget`. Of the photon energy above 1e19 eV, the share that came
    through a π⁰ from νν̄ → Z → bb̄ is::

        share(run, (pl.col("last") == "nunubar_bb") & through("pi0"),
              species="photon", energy_range=(1e19, math.inf))

    Raises
    ------
    InputError
        If nothing is selected.
    """
    rows = budget(
        run,
        of.fill_null(False).alias("meets"),
        species=species,
        energy_range=energy_range,
        where=where,
        split_antiparticles=split_antiparticles,
    ).rows
    if rows.is_empty():
        raise InputError("no arrival is selected, so there is no share to give")
    meeting = rows.filter(pl.col("name") == "true")
    return Estimate(float(meeting["share"].sum()), float(meeting["share_error"].sum()))


def _energy_sums(links: Links) -> dict[str, float]:
    events, particles = links.events, links.particles
    # The fraction of its energy that a particle loses in flight is (z_birth − z_end)/(1 + z_birth).
    born_z = links.z[links.birth]
    lost = born_z.copy()
    lost[links.ended] -= links.z[links.end]
    lost /= 1 + born_z
    lost *= particles["energy_eV"].to_numpy()
    lost *= particles["weight"].to_numpy()
    entered_eV = events["weight"].to_numpy() * events["energy_eV"].to_numpy()
    return {
        "injected_eV": float(entered_eV[links.is_injection].sum()),
        "arrived_eV": float((particles["weight"] * particles["arrival_energy_eV"]).sum()),
        "redshift_loss_eV": float(lost.sum()),
        "dropped_eV": float(events["dropped_energy_eV"].sum()),
        "thinned_eV": float(events["thinned_energy_eV"].sum()),
    }
