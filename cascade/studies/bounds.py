"""From a model to its exclusion curve: the bound on its normalisation against its mass."""

import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from nucascade.analysis.core.output.files import output_file
from nucascade.analysis.limits.applicability import (
    LOG,
    check_geometry,
    check_messenger,
)
from nucascade.analysis.limits.observations import BUILT_IN, LimitLike, as_limits
from nucascade.analysis.limits.parameters import BOUNDED_KEYS, bounded_key, mass_text
from nucascade.config import Config
from nucascade.config.loading import ConfigLike, as_config
from nucascade.physics.errors import InputError
from nucascade.physics.units import parse_count, parse_energy, parse_number
from nucascade.running.cluster import connect
from nucascade.running.progress import in_notebook
from nucascade.running.workers import check_workers, in_order
from nucascade.storage.inputs.limits import Limit
from nucascade.storage.run import as_path
from nucascade.studies.bounds_runs import Outcome, Study, claimed

MOST_MASSES = 1000
TABLE_NAME = "bounds.csv"

_SCHEMA = {
    "mass_eV": pl.Float64,
    "limit": pl.String,
    "key": pl.String,
    "bound": pl.Float64,
    "bound_error": pl.Float64,
    "sensitivity": pl.Boolean,
}


class Bounds(NamedTuple):
    """The table, and what its reader must know."""

    rows: pl.DataFrame
    warnings: list[str]
    gaps: list[str]  # why some rows have no bound


def bounds(
    config: ConfigLike,
    *,
    masses: Sequence[object],
    limits: LimitLike | Iterable[LimitLike],
    out: str | os.PathLike[str],
    points: int | str = 10,
    error: float | str = 0.05,
    max_primaries: int | str | None = None,
    plot: str | os.PathLike[str] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> pl.DataFrame:
    """The bound that each limit sets on a top-down model, against its mass.

    One run is made for each mass, and grown until its bounds are as precise as asked. Whatever
    may make a bound mislead goes to standard error, through the logger `nucascade`.

    Parameters
    ----------
    config
        A decaying relic, cosmic strings or black holes: a `Config`, a dict or a TOML file. Its
        `mass`, `primaries` and `[sampling]` are replaced.
    masses
        The lowest and the highest, in eV or with a unit, such as "1e7 GeV" or "1e15 g".
    limits
        Each a `Limit`, the path of its file, or a built-in name such as "auger-photons".
    out
        The folder that keeps the runs. If it holds some for this configuration, they are used.
    points
        How many masses, even in the logarithm and with both ends.
    error
        The relative standard error to reach in every bound.
    max_primaries
        The most for one mass. By default a run stops at about 250 MB, or more for a small `error`.
    plot
        A file for the figure: svg, png or pdf.
    workers, scheduler
        Processes on this machine, or the address of a Dask scheduler. Each works on one mass.
    progress
        Tell each finished mass on standard error. By default only in a notebook.

    Returns
    -------
    polars.DataFrame
        `mass_eV`, `limit`, `key`, `bound` and `bound_error`, which are null where a limit gives
        no bound. For the `key` "lifetime" it is the least τ/f in s, for "emissivity" the greatest
        in eV/cm³/s, and for "dark_matter_fraction" the greatest fraction. If any limit is only a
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
    >>> table = bounds(model, masses=("1e7 GeV", "1e8 GeV"), points=2, limits="flat.csv", out="b")
    >>> table["mass_eV"].to_list(), table["key"][0]
    ([1e+16, 1e+17], 'lifetime')
    """
    study = plan(config, as_limits(limits), out, error, max_primaries)
    progress = in_notebook() if progress is None else progress
    found = find_bounds(study, masses, points, plot, workers, scheduler, progress=progress)
    for message in found.warnings:
        LOG.warning("%s", message)
    return found.rows


def plan(
    config: ConfigLike,
    limits: Sequence[Limit],
    out: str | os.PathLike[str],
    error: float | str,
    max_primaries: int | str | None,
) -> Study:
    """Refuse, before anything is simulated, a question that has no answer."""
    config = as_config(config)
    if config.source.model not in BOUNDED_KEYS:
        models = ", ".join(BOUNDED_KEYS)
        raise InputError(f"bounds against mass are for {models}, not {config.source.model}")
    _check_limits(limits, config.as_dict()["physics"]["propagate"])
    most = None if max_primaries is None else parse_count(max_primaries)
    if most is not None and most < 2:
        raise InputError(f"max-primaries must be at least 2, not {most}")
    return Study(config, limits, as_path(out).absolute(), _relative_error(error), most)


def find_bounds(
    study: Study,
    ends: Sequence[object],
    points: int | str,
    plot: str | os.PathLike[str] | None,
    workers: int,
    scheduler: str | None,
    *,
    progress: bool,
    inputs: Iterable[Path] = (),
) -> Bounds:
    """`inputs` are files that the plot must not replace."""
    masses_eV = _masses_eV(study.config, ends, parse_count(points))
    check_workers(workers, scheduler)
    with ExitStack() as stack:
        if plot is not None:
            from nucascade.analysis.pictures import style

            plot = style.check_picture_path(plot)
        client = None if scheduler is None else stack.enter_context(connect(scheduler))
        stack.enter_context(claimed(study.folder, study.config))
        picture = None if plot is None else stack.enter_context(output_file(plot, inputs=inputs))
        # The heaviest cost most, and should not be left for one worker at the end.
        order = masses_eV[::-1]
        results = stack.enter_context(in_order(study.settle, order, workers, client))
        outcomes = dict(sorted(_telling(order, results, shown=progress)))
        found = Bounds(_table(study, outcomes), *_notes(study, outcomes))
        with output_file(study.folder / TABLE_NAME, inputs=inputs) as draft:
            found.rows.write_csv(draft)
        if picture is not None:
            from nucascade.analysis.pictures.curves.bounds import draw_bounds

            figure = draw_bounds(found.rows, study.limits, study.config.as_dict(), found.warnings)
            picture.write_bytes(style.render(figure, picture.suffix.lower()[1:]))
    return found


def _check_limits(limits: Sequence[Limit], propagated: Sequence[str]) -> None:
    if not limits:
        raise InputError(f"give at least one limit: a file, or one of {', '.join(BUILT_IN)}")
    photons, nucleons = "electromagnetic" in propagated, "nucleons" in propagated
    for place, limit in enumerate(limits):
        if limit.name in (other.name for other in limits[:place]):
            raise InputError(f"two limits are named {limit.name}: the rows need a name for each")
        check_geometry(limit, diffuse=True)
        check_messenger(limit, photons=photons, nucleons=nucleons, stored=False)


def _relative_error(given: float | str) -> float:
    text = given.strip() if isinstance(given, str) else ""
    error = parse_number(text[:-1]) / 100 if text.endswith("%") else parse_number(given)
    if not 1e-3 <= error <= 0.5:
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
    masses_eV: Sequence[float], outcomes: Iterable[Outcome], *, shown: bool
) -> Iterator[tuple[float, Outcome]]:
    for done, (mass_eV, outcome) in enumerate(zip(masses_eV, outcomes, strict=True), 1):
        if shown:
            count = f"{done} of {len(masses_eV)} masses"
            print(
                f"{count}: {mass_text(mass_eV)}, {outcome.primaries:,} primaries", file=sys.stderr
            )
        yield mass_eV, outcome


def _table(study: Study, outcomes: dict[float, Outcome]) -> pl.DataFrame:
    key = bounded_key(dict(study.config.source), study.config.build_cosmology())
    rows = [
        (mass_eV, limit.name, key, finding.bound, finding.error, limit.sensitivity)
        for mass_eV, outcome in outcomes.items()
        for limit, finding in zip(study.limits, outcome.findings, strict=True)
    ]
    table = pl.DataFrame(rows, _SCHEMA, orient="row")
    return table if table["sensitivity"].any() else table.drop("sensitivity")


def _notes(study: Study, outcomes: dict[float, Outcome]) -> tuple[list[str], list[str]]:
    """The warnings on bounds, and the reasons for gaps, each once with the masses it is for."""
    remarks = [
        ("", False, mass_eV, caveat)
        for mass_eV, outcome in outcomes.items()
        for caveat in outcome.caveats
    ] + [
        (limit.name, outcome.findings[place].bound is None, mass_eV, message)
        for place, limit in enumerate(study.limits)
        for mass_eV, outcome in outcomes.items()
        for message in outcome.findings[place].warnings
    ]
    alike: dict[tuple[str, bool, str], dict[float, str]] = {}
    for name, is_gap, mass_eV, message in remarks:
        words = re.sub(r"\d[\d.e+-]*", "", message)
        alike.setdefault((name, is_gap, words), {})[mass_eV] = message
    headings: dict[tuple[bool, str], list[str]] = {}
    for (name, is_gap, _), messages in alike.items():
        heading = f"{name} {_masses_text(messages, list(outcomes))}".strip()
        headings.setdefault((is_gap, messages[max(messages)]), []).append(heading)
    cautions, gaps = list[str](), list[str]()
    for (is_gap, message), own in headings.items():
        (gaps if is_gap else cautions).append(f"{', '.join(own)}: " * any(own) + message)
    return cautions, gaps


def _masses_text(messages: dict[float, str], masses_eV: list[float]) -> str:
    """Where a message holds. If its numbers vary, those of the heaviest mass are shown."""
    first, last = min(messages), max(messages)
    between = [mass_eV for mass_eV in masses_eV if first <= mass_eV <= last]
    varies = len(set(messages.values())) > 1
    if len(messages) == len(masses_eV) and not varies:
        return ""
    if first == last:
        return f"at {mass_text(first)}"
    text = f"from {mass_text(first)} to {mass_text(last)}"
    text = text if len(messages) == len(between) else f"at {len(messages)} masses {text}"
    return text + " (the figures are for the last)" * varies
