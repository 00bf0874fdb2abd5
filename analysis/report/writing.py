"""Gather what the report says of a run, and write it."""

import os
from typing import Any

import polars as pl

from nucascade.analysis.core.estimates import count_primaries
from nucascade.analysis.core.files import output_file
from nucascade.analysis.core.links import read
from nucascade.analysis.core.species import ONLY_REDSHIFT
from nucascade.analysis.pictures import names, style
from nucascade.analysis.pictures.curves.flux import plot_flux
from nucascade.analysis.pictures.curves.spectra import plot_spectrum
from nucascade.analysis.pictures.curves.survival import plot_survival
from nucascade.analysis.pictures.flow import plot_energy_flow
from nucascade.analysis.pictures.pages import picture, render_page
from nucascade.analysis.pictures.trees.choosing import interesting_cascades
from nucascade.analysis.pictures.trees.formats import view_cascade
from nucascade.analysis.queries.budgets import budget
from nucascade.analysis.queries.fluxes import (
    CASCADE_BOUND_EV_CM3,
    CASCADE_BOUND_SOURCE,
    cascade_energy_density,
    has_flux,
    is_diffuse,
)
from nucascade.analysis.report import tables
from nucascade.storage.checks.verify import Verification, verify
from nucascade.storage.run import Run

REPORT_ENDINGS = (".html",)

_CASCADES = 3
# These bound the size of the file, whatever the size of the run.
_LISTED_ROWS = 3000
_MOST_FAULTS = 50


def write_report(run: Run, path: str | os.PathLike[str]) -> Verification:
    """Write one HTML file that sums up a run and needs no network.

    Returns
    -------
    Verification
        The result of `verify`, which the report shows too. Faults do not stop it being written.

    Raises
    ------
    InputError
        If `path` does not end in `.html`, or cannot be written.
    """
    style.check_picture_path(path, REPORT_ENDINGS)
    count_primaries(run)
    with output_file(path) as draft:
        verification = verify(run.path)
        try:
            results = _results(run)
        except Exception:
            if verification.ok:
                raise
            results = None  # a damaged record can break any query; its faults are the news
        page = render_page(
            "report.html.jinja",
            run,
            manifest=run.manifest,
            results=results,
            verification=verification,
            faults=verification.faults[:_MOST_FAULTS],
            configuration=tables.configuration_sections(run.manifest.configuration),
            derived=tables.source_facts(run.manifest.source),
            only_redshift=ONLY_REDSHIFT,
            number=names.number_text,
        )
        draft.write_bytes(page)
    return verification


def _results(run: Run) -> dict[str, Any]:
    budgets = {by: budget(run, by) for by in ("origin", "species", "first")}
    totals = budgets["origin"]
    interactions = _count_interactions(run)
    secondaries = not totals.rows.filter(pl.col("name") != "primary").is_empty()
    return {
        "interactions": interactions,
        "arrived": names.percent_text(totals.arrived_eV / (totals.injected_eV or 1)),
        "energy": tables.energy_rows(totals),
        "budgets": {
            title: tables.budget_rows(budgets[by], coloured=by != "first")
            for by, title in (
                ("origin", "origin"),
                ("species", "species"),
                ("first", "first channel"),
            )
        },
        "flow": picture(plot_energy_flow(run)),
        "spectrum": picture(plot_spectrum(run)),
        "origins": picture(plot_spectrum(run, "origin", bins_per_decade=5))
        if secondaries
        else None,
        "flux": _flux(run) if has_flux(run) else None,
        "survival": picture(plot_survival(run)),
        "cascades": [
            view_cascade(run, cascade_id, listed_rows=_LISTED_ROWS)
            for cascade_id in interesting_cascades(run, _CASCADES)
        ],
    }


def _flux(run: Run) -> dict[str, Any]:
    return {
        "picture": picture(plot_flux(run)),
        "density": names.with_error(*cascade_energy_density(run)) if is_diffuse(run) else None,
        "bound": names.number_text(CASCADE_BOUND_EV_CM3),
        "bound_source": CASCADE_BOUND_SOURCE,
    }


def _count_interactions(run: Run) -> int:
    count = (pl.col("kind") == "interaction").sum()
    return sum(read(part.events.select(count)).item() for part in run.parts)
