"""Gather what the report says of a run, and write it."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from nucascade.analysis.core.estimates import count_primaries
from nucascade.analysis.core.folding import run_for
from nucascade.analysis.core.links import read
from nucascade.analysis.core.output.files import output_file
from nucascade.analysis.core.selection import Selection
from nucascade.analysis.limits.applicability import check_geometry, usable_built_ins
from nucascade.analysis.limits.comparisons import compare_with_limits
from nucascade.analysis.limits.observations import LimitLike, as_limits
from nucascade.analysis.notes.results import result_notes
from nucascade.analysis.pictures import flow, names, style
from nucascade.analysis.pictures.curves.flux import draw_flux, near_built_ins
from nucascade.analysis.pictures.curves.parts.binned import Binned, spectrum_tables
from nucascade.analysis.pictures.curves.spectra import draw_spectrum
from nucascade.analysis.pictures.curves.survival import draw_survival, injected_species
from nucascade.analysis.pictures.pages import picture, render_page
from nucascade.analysis.pictures.parameters import model_text
from nucascade.analysis.pictures.trees.branches import cascade_tree
from nucascade.analysis.pictures.trees.choosing import interesting_cascades
from nucascade.analysis.pictures.trees.formats import view_cascade
from nucascade.analysis.queries.budgets import budgets
from nucascade.analysis.queries.fluxes import (
    cascade_energy_density,
    flux_per_primary,
)
from nucascade.analysis.queries.stories import stories
from nucascade.analysis.report import tables
from nucascade.physics.notes import Kind, sentences
from nucascade.storage.checks.verify import Verification, verify
from nucascade.storage.inputs.limits import Limit
from nucascade.storage.run import Run, RunLike
from nucascade.storage.tables.showers import past_of

REPORT_ENDINGS = (".html",)

_BUDGETS = {
    "emission": "how the source made it",
    "origin": "origin",
    "species": "species",
    "first": "first ν channel",
}
_CASCADES = 3
# These bound the size of the file, whatever the size of the run.
_LISTED_ROWS = 3000
_MOST_FAULTS = 50


def report(
    run: RunLike,
    out: str | os.PathLike[str],
    *,
    limits: LimitLike | Iterable[LimitLike] = (),
    fold: bool = False,
) -> Verification:
    """Sum up a run in one HTML file that needs no network, as `nucascade report` does.

    Parameters
    ----------
    run
        A run, or its folder.
    out
        The file to write, which ends in `.html`.
    limits
        Observations to draw and compare with, beside the built-in ones: files, or results of
        `read_limit`.
    fold
        Hand γ and e± to the electromagnetic cascade, though the run did not.

    Returns
    -------
    Verification
        The result of `verify`, which the report shows too. Faults do not stop it being written.

    Raises
    ------
    InputError
        If `out` cannot be written, or a limit does not apply to the run.

    Examples
    --------
    >>> report(run, "report.html").ok
    True
    """
    style.check_picture_path(out, REPORT_ENDINGS)
    run, chosen = run_for(run, fold=fold), as_limits(limits)
    count_primaries(run)
    for limit in chosen:
        flux_per_primary(run)
        check_geometry(limit, diffuse=run.description.source.diffuse)
    with output_file(out) as draft:
        verification, notes = verify(run), run.caveats
        try:
            notes = sentences(result_notes(run, labels=flow.STAGES))
            results = _results(run, chosen, notes)
        except Exception:
            if verification.ok:
                raise
            results = None  # a damaged record can break any query; its faults are the news
        page = render_page(
            "report.html.jinja",
            run,
            notes,
            manifest=run.manifest,
            model=model_text(run.manifest.configuration),
            results=results,
            verification=verification,
            faults=verification.faults[:_MOST_FAULTS],
            configuration=tables.configuration_sections(run.manifest.configuration),
            derived=tables.source_facts(run.description.source),
            readings=run.description.source.readings.items(),
            number=names.number_text,
        )
        draft.write_bytes(page)
    return verification


def write_report(
    run: RunLike,
    path: str | os.PathLike[str],
    *,
    limits: LimitLike | Iterable[LimitLike] = (),
    fold: bool = False,
) -> Verification:
    """Write the report of a run. This is `nucascade.report`, with `path` for its `out`.

    Parameters
    ----------
    run, path, limits, fold
        A run or its folder, the file to write, further observations, and whether to fold γ and e±.

    Returns
    -------
    Verification
        The result of `verify`.

    Examples
    --------
    >>> write_report(run, "report.pdf")
    Traceback (most recent call last):
    nucascade.physics.errors.InputError: cannot write report.pdf: the name must end in .html
    """
    return report(run, path, limits=limits, fold=fold)


def _results(run: Run, limits: Sequence[Limit], told: list[str]) -> dict[str, Any]:
    """What is `told` stands at the top of the page, and in none of its pictures."""
    has_shower = past_of(run.description).shares is not None
    titles = {by: title for by, title in _BUDGETS.items() if has_shower or by != "emission"}
    totals, *grouped = budgets(run, [flow.STAGES, *titles], Selection(below=True))
    secondaries = (totals.rows["origin"] != "primary").any()
    spectra = spectrum_tables(run, "origin" if secondaries else ())
    injected = injected_species(spectra.injected(True))
    trees = [cascade_tree(run, number) for number in interesting_cascades(run, _CASCADES)]
    return {
        "interactions": _count_interactions(run),
        "arrived": tables.share_of_injected(totals, "arrived_eV"),
        "energy": tables.energy_rows(totals),
        "budgets": {
            title: tables.budget_rows(result, by)
            for (by, title), result in zip(titles.items(), grouped, strict=True)
        },
        "stories": stories(totals.rows, is_folded=run.description.is_folded),
        "flow": picture(flow.draw_flow(totals, (), is_folded=run.description.is_folded)),
        "spectrum": picture(draw_spectrum([replace(spectra, groups=None)], told=told)),
        "origins": picture(draw_spectrum([spectra], told=told)) if secondaries else None,
        "flux": _flux(replace(spectra, groups=None).as_flux(), limits, told)
        if run.description.source.flux_per_primary
        else None,
        "survival": picture(draw_survival(run, injected, told=told)),
        "eventful": any(child.event for child in trees[0].children),
        "cascades": [view_cascade(tree, listed_rows=_LISTED_ROWS) for tree in trees],
    }


def _flux(fluxes: Binned, given: Sequence[Limit], told: list[str]) -> dict[str, Any]:
    run, taken = fluxes.run, {limit.name for limit in given}
    built_in = [limit for limit in usable_built_ins(run.description) if limit.name not in taken]
    comparisons = compare_with_limits(run, [*built_in, *given])
    drawn = [*near_built_ins([fluxes], built_in), *given]
    return {
        "picture": picture(draw_flux([fluxes], drawn, told=told)),
        "verdicts": tables.verdict_rows(comparisons),
        "warnings": tables.warning_lines(comparisons, told),
        "estimate_only": Kind.ESTIMATE.note(),
        "readings": [each.limit.reading or str(each.limit) for each in comparisons],
        "density": names.with_error(*cascade_energy_density(run))
        if run.description.source.diffuse
        else None,
    }


def _count_interactions(run: Run) -> int:
    count = (pl.col("kind") == "interaction").sum()
    return sum(read(part.events.select(count)).item() for part in run.parts)
