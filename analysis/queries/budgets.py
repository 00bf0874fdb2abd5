"""Where the injected energy went, and where the energy at Earth came from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from nucascade.analysis.core.estimates import Estimate, Shares, each_part
from nucascade.analysis.core.expected.solved import check_solvable, solved_parts
from nucascade.analysis.core.folding import result_for
from nucascade.analysis.core.groupings import By, Groups
from nucascade.analysis.core.links import Columns, Links, read
from nucascade.analysis.core.output.display import html_repr, text_repr
from nucascade.analysis.core.selection import (
    WEIGHTED_ENERGY,
    EnergyRange,
    Selection,
    Species,
    as_range,
    check_condition,
)
from nucascade.analysis.core.sums import sum_by
from nucascade.analysis.notes.results import (
    log_notes,
    result_notes,
    tells_secondaries_apart,
    undrawn_among,
)
from nucascade.physics.arrays import Floats
from nucascade.physics.errors import InputError
from nucascade.physics.notes import sentences
from nucascade.storage.run import ResultLike, Run
from nucascade.storage.solution import Solution

_TOTALS = ("injected_eV", "arrived_eV", "redshift_loss_eV", "dropped_eV", "thinned_eV")


@dataclass(frozen=True, kw_only=True, repr=False)
class Budget:
    """A run's energy per primary, in eV.

    The injected energy equals the arrived, redshifted, dropped and thinned energy together. Each
    is summed from the record on its own. A solution has no `primaries` and no errors.

    Attributes
    ----------
    arrived_eV
        The energy at Earth, with what electromagnetic cascades leave below 1 MeV.
    selected_eV
        The energy at Earth of the arrivals that were asked for; None if that was all of them.
    rows
        For each group its `name`, `energy_eV`, `share` of the arrived or selected energy,
        `share_error` and number of `particles`. Crossed groupings also get a column each. What
        cascades leave below 1 MeV is the species `below_1_MeV`, and counts as no particles.
        Where the source has an absolute flux, `energy_flux_eV` is the group's energy per cm² s sr,
        or per cm² s for a point.
    notes
        What a reader of these numbers must know.
    errors
        By name, the standard errors of the five energies and of the rows' `particles`. For the
        rows' `energy_eV` it has the part of the error that comes from the share.

    Examples
    --------
    >>> result = nucascade.analysis.budget(run)
    >>> result.arrived_eV < result.injected_eV
    True
    """

    primaries: int | None
    injected_eV: float
    arrived_eV: float
    redshift_loss_eV: float
    dropped_eV: float
    thinned_eV: float
    selected_eV: float | None
    rows: pl.DataFrame
    notes: tuple[str, ...] = ()
    errors: dict[str, Any] = field(default_factory=dict, compare=False)

    @property
    def totals(self) -> dict[str, float]:
        """The numbers that hold for all rows, by name."""
        return {key: value for key, value in vars(self).items() if isinstance(value, int | float)}

    def __repr__(self) -> str:
        names = ("primaries", "injected_eV", "arrived_eV", "selected_eV")
        table = text_repr("Budget", {n: getattr(self, n) for n in names}, self.rows, self.errors)
        return "\n".join([table, *(f"note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        notes = {f"note {number}": note for number, note in enumerate(self.notes, start=1)}
        return html_repr("Budget", self.totals | notes, self.rows, self.errors)


def budget(
    run: ResultLike,
    by: By = "origin",
    *,
    species: Species = (),
    energy_range: EnergyRange | None = None,
    where: pl.Expr | None = None,
    split_antiparticles: bool = False,
    fold: bool = False,
) -> Budget:
    """The energy budget of a run, with the energy at Earth split into groups.

    Parameters
    ----------
    run
        A run, the path of its folder, or a solution.
    by
        One or several of `origin`, `first`, `last`, `species`, `generation`, `redshift`, `chain`,
        `parent`, `injected`, `emission`, `component` and `through:PARTICLE`, or named polars
        expressions on labels.
    species
        Count only these, such as `"photon"`, `"nu"` or `"nucleon"`.
    energy_range
        Count only arrivals with LOW <= energy < HIGH, in eV or with a unit.
    where
        Count only arrivals that meet this condition on labels and stored columns.
    split_antiparticles
        Give antiparticles species of their own, such as `nu_e_bar`.
    fold
        Let photons and electrons cascade, though the run did not propagate them.

    Returns
    -------
    Budget
        The totals in eV per primary, and a row for each group.

    Examples
    --------
    >>> rows = nucascade.analysis.budget(run, "species", energy_range=("1 GeV", "inf")).rows
    >>> round(rows["share"].sum(), 9)
    1.0
    """
    selection = Selection(
        species=species,
        energy_range=energy_range,
        where=where,
        split_antiparticles=split_antiparticles,
        below=not species,
    )
    if isinstance(run := result_for(run, fold=fold), Solution):
        return _solved_budget(run, by, selection)
    return budgets(run, [by], selection)[0]


def _solved_budget(solution: Solution, by: By, selection: Selection) -> Budget:
    """Redshift takes what the primaries lose by it, so the balance checks the solver."""
    (groups,), emission = _all_groups([by]), solution.emission
    labels, keys = groups.labels(selection.where), list(groups.keys)
    check_solvable(solution, labels, selection.species, selection.split_antiparticles)

    def summed(chosen: Selection, columns: dict[str, pl.Expr]) -> pl.DataFrame:
        rows = chosen.known(
            solution, {"value": WEIGHTED_ENERGY, "weight": pl.col("weight"), **columns}
        )
        assert rows is not None
        return rows.drop("cascade_id").rename({"value": "mean"})

    table = sum_by(summed(selection, groups.keys), keys).filter(pl.col("mean") > 0)
    arrived_eV = selected_eV = float(table["mean"].sum())
    if selection.conditions:
        arrived_eV = float(summed(Selection(below=True), {})["mean"].sum())
    emitted, redshifted = (each.arriving([0, np.inf]) for each in (emission.at_source(), emission))
    injected_eV, unhindered_eV = (float(x.number @ x.arrival_eV) for x in (emitted, redshifted))
    solved = solved_parts(solution).solved
    dropped = solved.collided_eV.sum(axis=0) * (not solution.description.universe.secondaries)
    dropped_eV = float(dropped @ np.exp(solved.lattice.middles))
    table = table.sort("mean", descending=True).with_columns(
        share=pl.col("mean") / selected_eV, share_error=pl.lit(None, pl.Float64)
    )
    shown = selection.species or None, selection.energy_range
    return Budget(
        primaries=None,
        injected_eV=injected_eV,
        arrived_eV=arrived_eV,
        redshift_loss_eV=injected_eV - unhindered_eV - (dropped_eV - float(dropped.sum())),
        dropped_eV=dropped_eV,
        thinned_eV=0.0,
        selected_eV=selected_eV if selection.conditions else None,
        rows=_named_rows(table, groups, solution.description.source.flux_per_primary),
        notes=tuple(sentences(result_notes(solution, *shown, labels=labels, summed=True))),
    )


def _all_groups(groupings: Sequence[By]) -> list[Groups]:
    all_groups = [Groups(by, prefix=f"key_{number}") for number, by in enumerate(groupings)]
    if not all(groups.keys for groups in all_groups):
        raise InputError("a budget needs at least one grouping")
    return all_groups


def budgets(run: Run, groupings: Sequence[By], selection: Selection) -> list[Budget]:
    """A `budget` for each of several values of `by`, from one pass over the run."""
    all_groups = _all_groups(groupings)
    keys = {name: key for groups in all_groups for name, key in groups.keys.items()}
    moments = np.zeros((2, len(_TOTALS)))
    all_shares = [Shares(run, list(groups.keys)) for groups in all_groups]
    for links in each_part(run):
        moments += _energy_sums(links)
        for batch in selection.batches(
            links, value=WEIGHTED_ENERGY, weight=pl.col("weight"), **keys
        ):
            rows = batch.collect(engine="in-memory").lazy() if len(all_shares) > 1 else batch
            for each in all_shares:
                each.add(rows)

    totals, squares = moments / run.primaries
    errors = np.sqrt(np.maximum(squares - totals**2, 0) / max(run.primaries - 1, 1))
    shown = selection.species or None, selection.energy_range

    def result(sums: Shares, groups: Groups) -> Budget:
        table = sums.table()
        if groups.names[0] not in ("generation", "redshift"):
            table = table.sort("mean", descending=True, maintain_order=True)
        whole_eV, labels = float(table["mean"].sum()), groups.labels(selection.where)
        apart = tells_secondaries_apart(labels)
        if whole_eV and apart and (rare := undrawn_among(run, *shown, apart, summed=True)):
            # A share of 1 is not exact just because nothing else was drawn.
            variance = rare.energy_variances(*as_range(shown[1]) or (0, np.inf))[0]
            error = pl.col("share_error").replace(0.0, min(variance**0.5 / whole_eV, 1.0))
            table = table.with_columns(error)
        of_rows = {"energy_eV": table["share_error"] * whole_eV, "particles": table["weight_error"]}
        if (scale := run.description.source.flux_per_primary) is not None:
            of_rows["energy_flux_eV"] = scale * of_rows["energy_eV"]
        return Budget(
            primaries=run.primaries,
            **dict(zip(_TOTALS, totals.tolist(), strict=True)),
            selected_eV=whole_eV if selection.conditions else None,
            rows=_named_rows(table, groups, scale),
            notes=tuple(sentences(result_notes(run, *shown, labels=labels, summed=True))),
            errors=dict(zip(_TOTALS, errors.tolist(), strict=True)) | of_rows,
        )

    return list(map(result, all_shares, all_groups))


def share(
    run: ResultLike,
    of: pl.Expr,
    *,
    species: Species = (),
    energy_range: EnergyRange | None = None,
    where: pl.Expr | None = None,
    split_antiparticles: bool = False,
    fold: bool = False,
) -> Estimate:
    """Of the energy at Earth of the selected arrivals, the share that meets a condition.

    Parameters
    ----------
    run
        A run, the path of its folder, or a solution.
    of
        The condition, on labels and stored columns.
    species, energy_range, where, split_antiparticles, fold
        The selection, as for `budget`. Energies are in eV or have a unit.

    Returns
    -------
    Estimate
        The share, from 0 to 1, and its error.

    Raises
    ------
    InputError
        If nothing is selected.

    Examples
    --------
    >>> untouched = nucascade.analysis.share(run, pl.col("generation") == 0, species="nu")
    >>> 0 < untouched.value <= 1
    True
    """
    check_condition(of, "of")
    result = budget(
        run,
        of.fill_null(False).alias("meets"),
        species=species,
        energy_range=energy_range,
        where=where,
        split_antiparticles=split_antiparticles,
        fold=fold,
    )
    log_notes(result.notes)
    if (rows := result.rows).is_empty():
        raise InputError("no arrival is selected, so there is no share to give")
    meeting = rows.filter(pl.col("name") == "true")
    error = None if isinstance(run, Solution) else float(meeting["share_error"].sum())
    return Estimate(float(meeting["share"].sum()), error)


def _named_rows(
    table: pl.DataFrame, groups: Groups, flux_per_primary: float | None
) -> pl.DataFrame:
    is_counted = (pl.col("weight") > 0) | (pl.col("mean") == 0)
    values = {
        "energy_eV": pl.col("mean"),
        "share": pl.col("share"),
        "share_error": pl.col("share_error"),
        "particles": pl.when(is_counted).then("weight"),
    }
    if flux_per_primary is not None:
        values["energy_flux_eV"] = flux_per_primary * pl.col("mean")
    return table.select(**groups.columns("name", taken=list(values)), **values)


def _energy_sums(links: Links) -> Floats:
    """The sum of each of `_TOTALS`, and that of its squares by cascade."""
    events, particles = links.events, links.particles
    injected = np.flatnonzero(links.is_injection)
    # They open a part, so that little of these columns has to be read.
    first = events.table.head(injected.max(initial=-1) + 1)
    entered = read(first.select(pl.col("weight") * pl.col("energy_eV"))).to_numpy()[injected, 0]
    # What a particle loses in flight is (z_birth − z_end)/(1 + z_birth) of its energy.
    lost = links.z[links.birth]
    stretch = 1 + lost
    lost[links.ended] -= links.z[links.end]
    lost /= stretch
    lost *= particles["energy_eV"].to_numpy()
    lost *= particles["weight"].to_numpy()

    def by_cascade(table: Columns, values: Floats) -> Floats:
        if not values.any():
            return np.zeros(len(entered))
        ids = table["cascade_id"].to_numpy()
        starts = np.append(0, 1 + np.flatnonzero(ids[1:] != ids[:-1]))
        runs = np.add.reduceat(values, starts)
        return np.bincount(ids[starts] - links.first_cascade, runs, len(entered)).astype(float)

    brought = (particles["weight"] * particles["arrival_energy_eV"].fill_null(0.0)).to_numpy()
    cut = [by_cascade(events, events[f"{x}_energy_eV"].to_numpy()) for x in ("dropped", "thinned")]
    each = np.array(
        [entered, arrived := by_cascade(particles, brought), entered - arrived - sum(cut), *cut]
    )
    totals = each.sum(axis=1)
    totals[_TOTALS.index("redshift_loss_eV")] = lost.sum()  # on its own, so that the sum is a check
    return np.array([totals, (each**2).sum(axis=1)])
