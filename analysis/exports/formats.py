"""One call for every format. Each writer is imported when it is needed."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from nucascade.analysis.core.folding import run_for
from nucascade.analysis.core.labelling.labels import DEFAULT_LABELS
from nucascade.analysis.queries.notes import run_notes
from nucascade.physics.errors import InputError
from nucascade.physics.names import one_of
from nucascade.storage.run import RunLike

FORMATS = ("parquet", "hepmc3", "crpropa", "crpropa-dump")


@dataclass(frozen=True)
class Options:
    form: str
    at_birth: bool
    labels: Sequence[str] | None
    fold: bool

    def __post_init__(self) -> None:
        if self.at_birth and not self.form.startswith("crpropa"):
            raise InputError(
                "--at-birth goes with --format crpropa: HepMC3 holds every birth anyway, and "
                "Parquet the arrivals"
            )
        for name, given in (("--labels", self.labels is not None), ("--fold", self.fold)):
            if given and self.form != "parquet":
                raise InputError(f"{name} goes with --format parquet")


class Written(NamedTuple):
    """How many rows or cascades a file holds, and what its reader must know."""

    size: int
    notes: Sequence[str]
    warnings: Sequence[str] = ()


def export(
    run: RunLike,
    out: str | os.PathLike[str],
    *,
    format: str,
    at_birth: bool = False,
    labels: Sequence[str] | None = None,
    fold: bool = False,
) -> int:
    """Write a run for another program, as the command `export` does.

    The run's notes go into the file. What is handed on past CRPropa's limits is logged as well.

    Parameters
    ----------
    run
        A run, or the path of its folder.
    out
        The file to write. Text is compressed if its name ends in `.gz`.
    format
        `"parquet"` for the arrivals with their labels, folded photons included; `"hepmc3"` for
        every cascade in full; `"crpropa"` for Event1D text; `"crpropa-dump"` for the photons,
        electrons and protons at birth, in the layout that CRPropa loads.
    at_birth
        For `"crpropa"`: give photons, electrons and protons as they were born.
    labels
        For `"parquet"`: the label columns, as for `labelled_particles`.
    fold
        For `"parquet"`: let photons and electrons cascade, though the run did not propagate them.

    Returns
    -------
    int
        The number of rows, or for HepMC3 of cascades.

    Examples
    --------
    >>> rows = nucascade.analysis.export(run, "arrivals.parquet", format="parquet")
    >>> rows == len(pl.read_parquet("arrivals.parquet"))
    True
    """
    options = Options(one_of(format, FORMATS, "format"), at_birth, labels, fold)
    count, _, warnings = write(run, out, options)
    for warning in warnings:
        logging.getLogger("nucascade").warning(warning)
    return count


def write(run: RunLike, out: str | os.PathLike[str], options: Options) -> Written:
    run = run_for(run, fold=options.fold)
    if options.form == "parquet":
        from nucascade.analysis.exports.parquet import write_arrivals

        labels = DEFAULT_LABELS if options.labels is None else options.labels
        return Written(write_arrivals(run, out, labels), run_notes(run))
    if options.form == "hepmc3":
        from nucascade.analysis.exports.hepmc import export_hepmc3

        return Written(export_hepmc3(run, out), run_notes(run))
    from nucascade.analysis.exports.crpropa import write_crpropa

    dump = options.form == "crpropa-dump"
    count, warnings = write_crpropa(run, out, at_birth=options.at_birth, dump=dump)
    return Written(count, run_notes(run, "nu" if dump or options.at_birth else None), warnings)
