"""What every public query takes, refuses and shows."""

import astropy.units as u
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from nucascade import analysis
from nucascade.physics.errors import InputError
from support.genealogies import DIFFUSE, random_parts, write_run

WITH_RANGE = [
    "spectrum",
    "injected_spectrum",
    "flux",
    "flux_without_interactions",
    "flavour_ratios",
    "multiplicities",
    "survival_fraction",
]
CALLS = {
    **{name: ((), {}) for name in [*WITH_RANGE, "budget", "yields", "interaction_redshifts"]},
    **{name: ((), {}) for name in ("arrivals", "labelled_particles", "cascade_energy_density")},
    **{name: ((), {"event_id": 0}) for name in ("ancestors", "descendants", "generation")},
    "share": ((pl.col("generation") > 0,), {}),
    "cascade_tables": ((0,), {}),
    "cascade_graph": ((0,), {}),
    "run_notes": ((), {}),
    "export": (("out",), {"format": "parquet"}),
    "export_hepmc3": (("out",), {}),
    "export_crpropa": (("out",), {}),
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    source = DIFFUSE | {"flux_per_primary": 1.0}
    return write_run(tmp_path_factory.mktemp("run"), random_parts(2), source=source)


@pytest.mark.parametrize("name", CALLS)
def test_a_path_stands_for_a_run_and_nothing_else_does(run, name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    query, (arguments, options) = getattr(analysis, name), CALLS[name]
    assert type(query(str(run.path), *arguments, **options)) is type(
        query(run, *arguments, **options)
    )
    assert capsys.readouterr().out == ""
    with pytest.raises(InputError, match="expected a run"):
        query(run.particles, *arguments, **options)


@pytest.mark.parametrize("name", WITH_RANGE)
def test_energies_may_have_units(run, name):
    query = getattr(analysis, name)
    for given in (
        ("100 EeV", "1e14 GeV"),
        (100 * u.EeV, 1e23),
        [1e11, 1e14] * u.GeV,
        np.array([1e20, 1e23]),
    ):
        assert_frame_equal(
            query(run, energy_range=given), query(run, energy_range=(1e20, 1e23)), abs_tol=0
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"energy_range": 1e20}, "a pair"),
        ({"energy_range": "1 GeV"}, "a pair"),
        ({"energy_range": 1 * u.GeV}, "a pair"),
        ({"energy_range": (1, 2, 3)}, "a pair"),
        ({"energy_range": ("1 Mpc", 1e20)}, "Mpc"),
        ({"energy_range": (None, 1e20)}, "None"),
        ({"energy_range": (float("nan"), 1e20)}, "LOW < HIGH"),
        ({"by": 3}, "a grouping is"),
        ({"species": 22}, "unknown species"),
        ({"where": "generation > 0"}, "polars expression"),
        ({"bins_per_decade": "10"}, "bins per decade"),
        ({"estimator": "exact"}, "unknown estimator"),
        ({"fold": "no"}, "True or False"),
        ({"sums": ["photon"]}, "unknown sum"),
        ({"estimator": "expected", "where": pl.col("weight") > 1}, "`weight`"),
    ],
)
def test_a_wrong_type_is_named(run, options, message):
    with pytest.raises(InputError, match=message):
        analysis.spectrum(run, **options)


def test_results_are_short_and_keep_names_as_text(run):
    named = analysis.budget(run, pl.lit("<b>x</b>").alias("mine"))
    assert "&lt;b&gt;x" in named._repr_html_()
    assert len(repr(analysis.budget(run, ["chain", "species", "origin"])).splitlines()) < 18
    for result in (analysis.cascade_tables(run, 0), analysis.share(run, pl.col("generation") > 0)):
        assert len(repr(result)) < 60
        assert result._repr_html_().startswith("<div>")
