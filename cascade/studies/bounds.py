"""From a model to its exclusion curve: the bound on its normalisation against its mass."""

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from nucascade.analysis.core.output.display import as_text
from nucascade.analysis.core.output.files import output_file
from nucascade.analysis.limits import combining
from nucascade.analysis.limits.applicability import (
    built_ins_for,
    check_geometry,
    refuse_unpropagated,
)
from nucascade.analysis.limits.combining import Combination
from nucascade.analysis.limits.observations import LimitLike, as_limits
from nucascade.analysis.limits.toys import method_named
from nucascade.analysis.notes.results import log_notes
from nucascade.analysis.notes.series import summarised
from nucascade.config import Config
from nucascade.config.loading import ConfigLike, as_config
from nucascade.physics.errors import InputError
from nucascade.physics.notes import Note
from nucascade.physics.sources.models import MODELS
from nucascade.physics.sources.models.top_down import mass_text
from nucascade.physics.units import parse_count, parse_energy, parse_level, parse_share
from nucascade.physics.universe import Universe
from nucascade.running.cluster import connect
from nucascade.running.progress import in_notebook
from nucascade.running.workers import checked_workers, in_order
from nucascade.storage.inputs.limits import Limit
from nucascade.storage.run import as_path
from nucascade.studies.bounds_findings import MassResult
from nucascade.studies.bounds_folder import claimed

MOST_MASSES = 1000
TABLE_NAME = "bounds.csv"

# The name of each, and whether it is a sensitivity.
_Curves = Sequence[tuple[str, bool]]
_SCHEMA = {
    "mass_eV": pl.Float64,
    "limit": pl.String,
    "key": pl.String,
    "bound": pl.Float64,
    "bound_error": pl.Float64,
    "sensitivity": pl.Boolean,
}


def bounds(
    config: ConfigLike,
    *,
    masses: Sequence[object],
    limits: LimitLike | Iterable[LimitLike] = (),
    out: str | os.PathLike[str] | None = None,
    points: int | str = 10,
    error: float | str = 0.05,
    max_primaries: int | str | None = None,
    plot: str | os.PathLike[str] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool | None = None,
    combine: bool = False,
    level: float | str | None = None,
    method: str | None = None,
) -> pl.DataFrame:
    """The bound that each limit sets on a top-down model, against its mass.

    Without `out` the cascade equations are solved. With it, one run is made for each mass, and
    grown until its bounds are as precise as asked. Whatever may make a bound mislead goes to
    standard error, through the logger `nucascade`.

    Parameters
    ----------
    config
        A relic, cosmic strings or black holes: a `Config`, a dict or a TOML file. Its
        `mass`, `primaries` and `[sampling]` are replaced.
    masses
        The lowest and the highest, in eV or with a unit, such as "1e7 GeV" or "1e15 g".
    limits
        Each a `Limit`, the path of its file, or a built-in name such as "auger-photons". By
        default every built-in one that applies, but no sensitivity.
    out
        The folder that keeps the runs. If it holds some for this configuration, they are used.
    points
        How many masses, even in the logarithm and with both ends.
    error
        The relative standard error that the runs must reach in every bound.
    max_primaries
        The most for one mass. By default a run stops at about 250 MB, or more for a small `error`.
    plot
        A file for the figure: svg, png or pdf.
    workers, scheduler
        Processes on this machine, or the address of a Dask scheduler. Each works on one mass.
    progress
        Tell each finished mass on standard error. By default only in a notebook.
    combine
        Add rows whose `limit` is "combined": the joint bound of the limits that count events. By
        default those are "icecube-ehe", "auger-neutrinos", "km3net" and "anita".
    level, method
        Of those rows: 0.9 and "cls" by default, or "feldman-cousins".

    Returns
    -------
    polars.DataFrame
        `mass_eV`, `limit`, `key`, `bound` and `bound_error`, which are null where a limit gives
        no bound. A solved bound has no error.
        For the `key` "lifetime" it is the least τ/f in s, for "emissivity" the greatest
        in eV/cm³/s, for "cross_section" the greatest in cm³/s,
        and for "dark_matter_fraction" the greatest fraction. If any limit is only a
        sensitivity, the column `sensitivity` says which.

    Raises
    ------
    InputError
        If the model has no such bound, a limit is for particles that it does not propagate, or
        `out` was made for something else.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("flat.csv").write_text("E [GeV],E^2 flux [GeV/cm2/s/sr]\\n1e6,1e-8\\n1e9,1e-8\\n")
    >>> relic = {"model": "decaying-relic", "mass": "1e8 GeV", "lifetime": "1e28 s"}
    >>> model = {"source": relic, "physics": {"channels": []}}
    >>> table = bounds(model, masses=("1e7 GeV", "1e8 GeV"), points=2, limits="flat.csv")
    >>> table["mass_eV"].to_list(), table["key"][0]
    ([1e+16, 1e+17], 'lifetime')
    """
    path = Path(config) if isinstance(config, str | os.PathLike) else Path("solution")
    config = as_config(config)
    chosen, relative_error = (
        chosen_limits(config, given := as_limits(limits)),
        _relative_error(error),
    )
    is_usual = [each.name for each in given] in ([], [x.name for x in chosen_limits(config, ())])
    if not combine and (level, method) != (None, None):
        raise InputError(
            "--level and --method are for --combine: each other limit keeps its own level"
        )
    asked = parse_level(0.9 if level is None else level), method_named(method or "cls")
    combination = Combination.of(chosen, *asked, usual=is_usual) if combine else None
    curves = [(x.name, x.sensitivity) for x in chosen] + [(combining.NAME, False)] * combine
    most = _most_primaries(max_primaries)
    masses_eV = _masses_eV(config, masses, parse_count(points))
    workers = checked_workers(workers, scheduler)
    if out is None and (most or scheduler):
        raise InputError("--max-primaries and --scheduler are for runs: give --out too, or neither")
    with ExitStack() as stack:
        if plot is not None:
            from nucascade.analysis.pictures import style

            plot = style.check_picture_path(plot)
        if out is None:
            from nucascade.studies.bounds_solved import solved_masses

            order, settled = masses_eV, solved_masses(config, path, masses_eV, chosen, combination)
            picture = None if plot is None else stack.enter_context(output_file(plot))
        else:
            from nucascade.studies.bounds_runs import Study

            study = Study(
                config, chosen, as_path(out).absolute(), relative_error, most, combination
            )
            client = None if scheduler is None else stack.enter_context(connect(scheduler))
            token = stack.enter_context(claimed(study.folder, config))
            picture = None if plot is None else stack.enter_context(output_file(plot))
            # The heaviest cost most, and should not be left for one worker at the end.
            order = masses_eV[::-1]
            settled = stack.enter_context(
                in_order(partial(study.settle, token), order, study.folder, workers, client)
            )
        shown = in_notebook() if progress is None else progress
        results = dict(sorted(_telling(order, settled, shown=shown)))
        rows, notes = _table(config, curves, results), _notes(curves, results, with_bounds=True)
        notes = [*(combination.notes if combination else ()), *notes]
        if out is not None:
            with output_file(as_path(out) / TABLE_NAME) as draft:
                rows.with_columns(pl.col("limit").map_elements(as_text, pl.String)).write_csv(draft)
        if picture is not None:
            from nucascade.analysis.pictures.curves.bounds import draw_bounds

            figure = draw_bounds(rows, chosen, config.as_dict(), notes)
            picture.write_bytes(style.render(figure, picture.suffix.lower()[1:]))
    log_notes([*notes, *_notes(curves, results, with_bounds=False)])
    return rows


def chosen_limits(config: Config, given: Sequence[Limit]) -> Sequence[Limit]:
    """Refuse, before any work, a question that has no answer."""
    if not config.source.as_model().bounded_keys:
        models = ", ".join(name for name, model in MODELS.items() if model.bounded_keys)
        raise InputError(f"bounds against mass are for {models}, not {config.source.model}")
    limits = given or built_ins_for(config.universe.propagates)
    _check_limits(limits, config.universe)
    return limits


def _most_primaries(given: int | str | None) -> int | None:
    if (most := None if given is None else parse_count(given)) is not None and most < 2:
        raise InputError(f"max-primaries must be at least 2, not {most}")
    return most


def _check_limits(limits: Sequence[Limit], universe: Universe) -> None:
    for place, limit in enumerate(limits):
        if limit.name in (other.name for other in limits[:place]):
            raise InputError(
                f"two limits are named {limit.name}: give each a title of its own, as with "
                "--limit-title"
            )
        check_geometry(limit, diffuse=True)
        if not universe.propagates(limit.messenger):
            refuse_unpropagated(limit, stored=False)


def _relative_error(given: float | str) -> float:
    if not 1e-3 <= (error := parse_share(given)) <= 0.5:
        raise InputError(f"the error must be from 0.001 to 0.5, as in 0.05 or 5%, not {given}")
    return error


def _masses_eV(config: Config, ends: Sequence[object], count: int) -> list[float]:
    if isinstance(ends, str) or np.ndim(np.array(ends, dtype=object)) != 1 or len(ends) != 2:
        raise InputError('masses must be the lowest and the highest, as ("1e7 GeV", "1e16 GeV")')
    low, high = map(parse_energy, ends)
    for mass_eV in (low, high):
        config.replace(source={"mass": mass_eV})
    if low > high:
        raise InputError(f"masses go from LOW to HIGH, not from {low:g} to {high:g} eV")
    if not (1 if low == high else 2) <= count <= MOST_MASSES:
        raise InputError(f"bounds takes from 2 to {MOST_MASSES} points, not {count}")
    # Twelve digits give a mass the same run in any grid that has it.
    return sorted({float(f"{mass:.12g}") for mass in np.geomspace(low, high, count)})


def _telling(
    masses_eV: Sequence[float], results: Iterable[MassResult], *, shown: bool
) -> Iterator[tuple[float, MassResult]]:
    for done, (mass_eV, result) in enumerate(zip(masses_eV, results, strict=True), 1):
        if shown:
            count = f"{done} of {len(masses_eV)} masses"
            size = f", {result.primaries:,} primaries" * bool(result.primaries)
            print(f"{count}: {mass_text(mass_eV)}{size}", file=sys.stderr)
        log_notes(result.of_the_folder)
        yield mass_eV, result


def _table(config: Config, curves: _Curves, results: dict[float, MassResult]) -> pl.DataFrame:
    key = config.source.as_model().bounded_key(config.universe.cosmology)
    assert key is not None
    rows = [
        (mass_eV, name, key.name, finding.bound, finding.error, is_sensitivity)
        for mass_eV, result in results.items()
        for (name, is_sensitivity), finding in zip(curves, result.findings, strict=True)
    ]
    table = pl.DataFrame(rows, _SCHEMA, orient="row")
    return table if table["sensitivity"].any() else table.drop("sensitivity")


def _notes(curves: _Curves, results: dict[float, MassResult], *, with_bounds: bool) -> list[Note]:
    """Those of the rows that have a bound, or those of the rest, which say why not."""
    by_mass = {
        mass_eV: result.notes * with_bounds
        + [
            replace(note, about=name)
            for (name, _), finding in zip(curves, result.findings, strict=True)
            for note in finding.notes * (with_bounds == (finding.bound is not None))
        ]
        for mass_eV, result in results.items()
    }
    return summarised(by_mass, mass_text)
