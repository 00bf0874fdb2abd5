"""Open, check and merge stored runs, with the checks that need their configuration."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from nucascade.physics.errors import InputError
from nucascade.storage import run as stored_runs
from nucascade.storage.checks import verify as checks
from nucascade.storage.errors import ManifestError
from nucascade.storage.manifest import MANIFEST_NAME, read_manifest
from nucascade.storage.run import Run, RunLike, as_path


def open_run(
    path: RunLike | Sequence[RunLike],
    *,
    checksums: bool = False,
    intact_only: bool = False,
) -> Run:
    """Open a stored run, or several as one.

    Parameters
    ----------
    path
        The run's folder, or a list of runs that differ only in their seeds and sizes. Their
        cascades are then numbered anew, as `merge` would store them. An open run stays as it is,
        unless its files are yet to be checked.
    checksums
        Read every file once, to see that it is unaltered. Sizes are always checked.
    intact_only
        Leave out any part that is lost or damaged. Results are normalised to the rest.

    Returns
    -------
    Run
        Its `manifest`, and its `events` and `particles` as polars LazyFrames.

    Raises
    ------
    RecordError
        If it is no run, has a newer format, or is damaged.
    InputError
        If several runs share a seed, or differ in anything that alters results.

    Examples
    --------
    >>> nucascade.open_run(run.path).particles.select("pdg", "energy_eV").collect().columns
    ['pdg', 'energy_eV']
    """
    if isinstance(path, Run):
        if path.checksummed or not (checksums or intact_only):
            return path
        if type(path) is not Run:
            raise InputError("a reweighted run cannot be checked: open it first, and then reweight")
        path = [member.path for member in path.members or [path]]
    if isinstance(path, list | tuple):
        from nucascade.running.stored.merging import combine_runs

        options = {"checksums": checksums, "intact_only": intact_only}
        runs = [each if isinstance(each, Run) else open_run(each, **options) for each in path]
        return runs[0] if len(runs) == 1 else combine_runs(runs)
    run = stored_runs.open_run(as_path(path), checksums=checksums, intact_only=intact_only)
    _check_unsealed(run)
    return run


def merge(
    runs: Sequence[RunLike], out: str | os.PathLike[str], *, intact_only: bool = False
) -> Run:
    """Store several runs as one. They are left as they are.

    Parameters
    ----------
    runs
        Two or more runs, or their folders, that differ only in their seeds and sizes.
    out
        A new or empty folder.
    intact_only
        Leave out any part that is lost or damaged.

    Returns
    -------
    Run
        The merged run. Its results are the mean of theirs, weighted with their primaries.

    Raises
    ------
    InputError
        If two share a seed, or differ in anything that alters results.

    Examples
    --------
    >>> a, b = (nucascade.simulate(config, f"seed-{n}", seed=n, primaries=50) for n in (1, 2))
    >>> nucascade.merge([a, b], out="both")
    <Run both: 100 primaries>
    """
    from nucascade.running.stored.merging import store

    if not isinstance(runs, list | tuple) or len(runs) < 2:
        raise InputError("merging takes a list of two or more runs")
    store(open_run(runs, checksums=True, intact_only=intact_only), as_path(out))
    return open_run(out)


def verify(path: RunLike) -> checks.Verification:
    """Check a run's files against its manifest, and every link and energy balance in them.

    Parameters
    ----------
    path
        The run, or its folder. An incomplete run passes if what it holds is sound.

    Returns
    -------
    Verification
        `ok`, the `faults` in words, the numbers of `events` and `particles`, and the
        `largest_imbalance` relative to the energy of its event.

    Raises
    ------
    RecordError
        If the folder has no readable manifest.

    Examples
    --------
    >>> nucascade.verify(run).ok
    True
    """
    found = checks.verify(path)
    if found.ok and not isinstance(path, Run) and read_manifest(Path(path)).format_version == 1:
        try:
            open_run(path)
        except ManifestError as error:
            return replace(found, faults=[str(error)])
    return found


def _check_unsealed(run: Run) -> None:
    """Format 1 has no checksum, so its source is built again and set against what it stores."""
    if run.manifest.format_version > 1:
        return
    from nucascade.running.setups import build_setup, stored_config
    from nucascade.running.stored.reproducing import same_primaries

    altered = f"{run.path / MANIFEST_NAME} was altered"
    try:
        if (config := stored_config(run.manifest)) is None:
            return
        source = config.build_source(run.description.source.inputs)
    except (InputError, LookupError, TypeError) as error:
        raise ManifestError(f"{altered}: {error}") from None
    said, found = run.description.source.flux_per_primary, source.flux_per_primary
    agrees = isinstance(said, float) and found and math.isclose(said, found, rel_tol=1e-6)
    if said != found and not agrees:
        raise ManifestError(
            f"{altered}: its flux_per_primary is {said}, and its configuration gives {found}"
        )
    if run.manifest.source["diffuse"] != source.diffuse:
        raise ManifestError(f"{altered}: its source contradicts its configuration")
    # Another numpy may draw other numbers from the same seed.
    same_draws = run.manifest.versions.get("numpy") == version("numpy")
    if (
        same_draws
        and run.parts
        and not same_primaries(build_setup(config, source), run.parts[0], run.manifest)
    ):
        raise ManifestError(f"{altered}: its configuration does not give the primaries it holds")
