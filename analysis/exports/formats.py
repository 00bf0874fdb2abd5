"""One call for every format. Each writer is imported when it is needed."""

import os
from collections.abc import Sequence

from nucascade.analysis.core.folding import run_for
from nucascade.analysis.core.labelling.labels import DEFAULT_LABELS
from nucascade.physics.errors import InputError
from nucascade.physics.names import one_of
from nucascade.storage.run import RunLike

FORMATS = ("parquet", "hepmc3", "crpropa", "crpropa-dump", "crpropa-dump-3.3")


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
        electrons and protons at birth, in the layout that CRPropa loads up to 3.2.1, and
        `"crpropa-dump-3.3"` in that of later versions.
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
    form, run = one_of(format, FORMATS, "format"), run_for(run, fold=fold)
    if at_birth and not form.startswith("crpropa"):
        raise InputError(
            "--at-birth goes with --format crpropa: HepMC3 holds every birth anyway, and "
            "Parquet the arrivals"
        )
    for name, given in (("--labels", labels is not None), ("--fold", fold)):
        if given and form != "parquet":
            raise InputError(f"{name} goes with --format parquet")
    if form == "parquet":
        from nucascade.analysis.exports.parquet import write_arrivals

        return write_arrivals(run, out, DEFAULT_LABELS if labels is None else labels)
    if form == "hepmc3":
        from nucascade.analysis.exports.hepmc import export_hepmc3

        return export_hepmc3(run, out)
    from nucascade.analysis.exports.crpropa import write_crpropa

    return write_crpropa(run, out, at_birth=at_birth, form=form)
