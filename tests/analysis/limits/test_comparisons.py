import math
from contextlib import ExitStack
from functools import cache
from unittest import mock

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from nucascade import Config, InputError, reweight, scan
from nucascade.analysis import compare_with_limit, flux
from nucascade.analysis.limits.ratios import statistic_for
from nucascade.physics.observations import OBSERVATIONS, Observation
from nucascade.physics.regions import SKY
from support.limits import limit, line_integral, shared_file
from support.records import simulated

LIFETIME_S = 2e28
RELIC = {"model": "decaying-relic", "lifetime": 1e28, "dark_matter_fraction": 0.5, "halo": True}
# About Auger's limit per flavour, which ends just above 1e20 eV.
AUGER_LIKE = [6e16, 3e17, 1e18, 3e18, 1e19, 3e19, 1.04e20], [35, 7.3, 6.6, 9.6, 19.2, 42, 108]
CHECK_VALUES = [(2e19, 2.0e28), (2e20, 3.8e27)]
FLAT = limit([1e18, 1e21], [10, 10])


@pytest.fixture(scope="module")
def relic_of():
    with ExitStack() as stack:

        @cache
        def run(mass_eV):
            source = RELIC | {"mass": mass_eV}
            config = Config(run={"primaries": 5000}, source=source, physics={"channels": []})
            return stack.enter_context(simulated(config))

        yield run


@pytest.fixture
def relic(relic_of):
    return relic_of(2e20)


def arrivals_of(run):
    rows = run.particles.collect()
    flux_of_each = rows["weight"] * run.manifest.source["flux_per_primary"]
    return rows["arrival_energy_eV"].to_numpy(), flux_of_each.to_numpy()


@pytest.mark.parametrize(("mass_eV", "bound_s"), CHECK_VALUES)
def test_a_line_gives_the_known_bounds(relic_of, mass_eV, bound_s):
    result = compare_with_limit(relic_of(mass_eV), limit(*AUGER_LIKE, per_flavour=True))
    assert result.lifetime_bound_s == pytest.approx(bound_s, rel=0.03)
    assert result.energy_eV == pytest.approx(mass_eV / 2, rel=1e-4)  # the halo has most events
    assert result.warnings == tuple(relic_of(mass_eV).caveats)


@pytest.mark.parametrize(("mass_eV", "bound_s"), CHECK_VALUES)
def test_and_so_it_does_against_augers_own_table(relic_of, mass_eV, bound_s):
    path = shared_file("../samples/limits_differential_auger.json")
    result = compare_with_limit(relic_of(mass_eV).path, path)
    assert result.lifetime_bound_s == pytest.approx(bound_s, rel=0.03)


@settings(max_examples=12)
@given(st.floats(17, 20.5), st.floats(0.2, 3), st.floats(-1, 1.5), st.booleans())
def test_the_ratio_is_the_events_expected_over_those_allowed(
    relic_of, start, decades, slope, per_flavour
):
    ends = 10 ** (start + 1e-3 + np.array([0, decades]))
    curve = limit(ends, 10 * (ends / 1e19) ** slope, per_flavour=per_flavour, width=0.5)
    events = line_integral(lambda e: e / (10 * (e / 1e19) ** slope), 2e20, LIFETIME_S, ends)
    expected = events / (math.log(10) * 0.5) / (3 if per_flavour else 1)
    assert compare_with_limit(relic_of(2e20), curve).ratio == pytest.approx(expected, rel=0.01)


def test_counted_it_is_the_plain_sum_and_nothing_outside_counts(relic):
    result = compare_with_limit(relic, limit([1e18, 9e19], [2, 2]), estimator="counted")
    energy, each = arrivals_of(relic)
    terms = each * energy / 2 / math.log(10) * ((energy >= 1e18) & (energy <= 9e19))
    assert result.ratio == pytest.approx(terms.mean())
    assert result.ratio_error == pytest.approx(terms.std(ddof=1) / math.sqrt(5000))
    median_eV = np.quantile(energy, 0.5, weights=terms, method="inverted_cdf")
    assert result.energy_eV == pytest.approx(median_eV, rel=0.05)  # a slice spans 26%


def test_an_exposure_gives_events_and_the_poisson_bound(relic):
    ends, exposure = [1e18, 1e21], [1e16, 1e19]
    curve = limit(ends, [1, 1], form="exposure", exposure_cm2_s=exposure)
    result = compare_with_limit(relic, curve)
    events = line_integral(lambda energy: energy / 100, 2e20, LIFETIME_S, ends)
    assert result.expected_events == pytest.approx(events, rel=0.01)
    assert result.ratio == pytest.approx(result.expected_events / -math.log(0.1))
    assert "events are expected, and the Poisson bound at 90% is 2.3" in str(result)
    table = scan(relic, "lifetime", [1e28], limits=[FLAT, curve])
    assert table["expected_events"].to_list() == [None, pytest.approx(result.expected_events)]


def test_an_integral_limit_is_judged_by_its_strongest_threshold(relic):
    thresholds, allowed = np.array([1e18, 5e19, 2e20]), np.array([1e-17, 1e-18, 1e-25])
    result = compare_with_limit(relic, limit(thresholds, thresholds * allowed, form="integral"))
    above = line_integral(lambda _: 1, 2e20, LIFETIME_S, (5e19, 1e30))
    assert (result.ratio, result.energy_eV) == (pytest.approx(above / 1e-18, rel=0.01), 5e19)


def test_a_measurement_is_judged_by_its_worst_fifth_of_a_decade(relic):
    curve = limit([1e18, 6.5e19], [4, 4], form="measurement", e2_error_up_eV=[1, 1])
    result = compare_with_limit(relic, curve)
    # The sliver above 10^19.8 eV joins the last whole bin.
    low, high = 10**19.6, 6.5e19
    model = line_integral(lambda _: 1, 2e20, LIFETIME_S, (low, high))
    assert result.ratio == pytest.approx(model / (5 * (1 / low - 1 / high)), rel=0.01)
    assert result.energy_eV == pytest.approx(math.sqrt(low * high))


def test_at_the_bound_on_the_lifetime_the_model_touches_the_limit(relic):
    bound = compare_with_limit(relic, FLAT).lifetime_bound_s
    touching = reweight(relic, lifetime=bound, dark_matter_fraction=1)
    assert compare_with_limit(touching, FLAT).ratio == pytest.approx(1)
    assert compare_with_limit(reweight(relic, lifetime=1e18), FLAT).lifetime_bound_s is None


@pytest.mark.parametrize("estimator", ["counted", "expected"])
def test_a_scan_equals_one_reweighting_after_another(relic, estimator):
    limits = [FLAT, limit([1e24, 1e25], [1, 1], name="beyond")]
    values, options = [1e18, "1e21 yr"], {"estimator": estimator}
    fluxes, ratios = (scan(relic, "Lifetime", values, limits=x, **options) for x in ([], limits))
    summed = scan(relic, "lifetime", values, sum_flavours=True, **options)
    for value, lifetime in zip(values, [1e18, 3.15576e28], strict=True):
        run = reweight(relic, lifetime=value)
        alone = flux(run, sums=["nu"], **options)
        both = pl.concat([fluxes, summed]).filter(lifetime=lifetime)
        # A manifest holds its source's emission to six digits.
        assert_frame_equal(both.select(alone.columns), alone, rel_tol=1e-6, abs_tol=0)
        near, beyond = ratios.filter(lifetime=lifetime).drop("lifetime", "limit").rows()
        one = compare_with_limit(run, FLAT, **options)
        np.testing.assert_allclose(
            near, [run.effective_sample_size, one.ratio, one.ratio_error, one.energy_eV], 1e-6
        )
        assert beyond[1:] == (0, 0, None)


def test_a_scan_of_antineutrinos_counts_no_neutrinos(relic):
    table = scan(relic, "lifetime", [1e28], species="nu_e_bar")
    alone = flux(relic, species="nu_e_bar")
    assert_frame_equal(table.select(alone.columns), alone, rel_tol=1e-9, abs_tol=0)


def test_few_cascades_get_a_warning_in_a_comparison_and_in_a_scan(relic, caplog):
    narrow = limit([1e19, 1.05e19], [1, 1])
    assert "so few cascades" in str(compare_with_limit(relic, narrow, estimator="counted"))
    assert "so few" not in str(compare_with_limit(relic, narrow))
    scan(relic, "lifetime", [1e27, 1e28], limits=[narrow], estimator="counted")
    assert "mine: it rests on so few" in caplog.text


def test_a_point_source_meets_a_limit_that_is_not_per_steradian():
    source = {"redshift": 1, "energy": 2e19, "luminosity": "1e45 erg/s"}
    with simulated(Config(run={"primaries": 10}, source=source, physics={"channels": []})) as run:
        result = compare_with_limit(run, limit([1e18, 1e20], [1, 4], diffuse=False))
        expected = run.manifest.source["flux_per_primary"] * 1e19 / 2 / math.log(10)
    assert (result.ratio, result.energy_eV) == pytest.approx((expected, 1e19), rel=1e-4)


def test_a_limit_elsewhere_or_of_another_kind_says_so(relic):
    beyond = compare_with_limit(relic, limit([1e24, 1e25], [1, 1]))
    assert beyond.verdict.endswith("no neutrino arrives in its range")
    assert (beyond.ratio, beyond.energy_eV, beyond.lifetime_bound_s) == (0, None, None)
    with pytest.raises(InputError, match="is not per steradian, but the source is diffuse"):
        compare_with_limit(relic, limit([1e18, 1e19], [1, 1], diffuse=False))


def test_a_sensitivity_claims_no_bound_and_the_reprs_are_short(relic):
    result = compare_with_limit(relic, limit([1e18, 1e21], [1, 1], name="<b>", sensitivity=True))
    assert "a sensitivity" in str(result)
    assert "would test lifetime/fraction up to" in str(result)
    assert ">" not in str(result).removeprefix("<b>")
    assert len(repr(result)) < 120
    assert "&lt;b&gt;" in result._repr_html_()


@pytest.mark.parametrize("form", ["differential", "exposure", "integral", "measurement"])
def test_one_flavour_is_a_third_of_the_flux_in_every_form(relic, form):
    more = {"form": form} | ({"exposure_cm2_s": [1e16, 1e19]} if form == "exposure" else {})
    every, one = (
        compare_with_limit(
            relic, limit([1e18, 6.5e19], [4, 4], per_flavour=each, **more), estimator="counted"
        )
        for each in (False, True)
    )
    assert one.ratio_error > 0
    assert (3 * one.ratio, 3 * one.ratio_error) == pytest.approx((every.ratio, every.ratio_error))


def test_a_built_in_limit_on_neutrinos_needs_only_its_entry(relic, cli, tmp_path):
    numbers = {"energy_eV": FLAT.energy_eV, "e2_flux_eV": FLAT.e2_flux_eV}
    entry = Observation(
        "new", "A new detector", "nu", "its paper", 0.9, SKY, "by eye", lambda: numbers
    )
    with mock.patch.dict(OBSERVATIONS, new=entry):
        assert compare_with_limit(relic, "new").ratio == compare_with_limit(relic, FLAT).ratio
        assert cli("flux", relic.path, "--limit", "new", "--plot", tmp_path / "a.svg").status == 0
    assert "A new detector" in (tmp_path / "a.svg").read_text()


def test_a_noisy_threshold_that_may_be_the_strongest_sets_the_upper_error(relic):
    thresholds = np.array([1e18, 1e19])
    statistic = statistic_for(limit(thresholds, thresholds, form="integral"), relic.description)
    ratio = statistic.read(np.array([[1.0, 0.9]]), np.array([[0.01, 0.5]]))
    assert (ratio.value, ratio.error, ratio.upper_error) == pytest.approx((1, 0.01, 0.4))
