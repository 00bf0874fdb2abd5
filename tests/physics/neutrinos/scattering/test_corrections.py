import os
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from astropy import units as u
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import cumulative_trapezoid
from scipy.stats import kstest

from nucascade.physics import cross_section
from nucascade.physics.constants import GEV, PICOBARN_CM2
from nucascade.physics.errors import InputError
from nucascade.physics.neutrinos.medium import Medium, list_encounters
from nucascade.physics.neutrinos.scattering.angles import Angle
from nucascade.physics.neutrinos.scattering.corrections import nlo_ratio, off_shell_w_cross_section
from nucascade.physics.neutrinos.scattering.electroweak import LEPTONS, W_MASS_EV, W_WIDTH_EV
from nucascade.physics.neutrinos.scattering.off_shell import LIGHTEST_W_EV, OffShellW

REFERENCE = os.environ.get("NUCASCADE_REFERENCE")
needs_reference = pytest.mark.skipif(not REFERENCE, reason="NUCASCADE_REFERENCE is not set")


def test_the_loop_is_that_of_the_published_scan():
    sqrt_s_GeV = np.array([27.28, 1193.8, 52233, 1e8])
    np.testing.assert_allclose(nlo_ratio(sqrt_s_GeV * GEV), [1, 0.941, 0.764, 0.415], atol=0.007)


@needs_reference
def test_the_loop_is_that_of_the_whole_scan():
    scan = pl.read_csv(Path(REFERENCE) / "nlo.csv", infer_schema_length=None)
    ours = nlo_ratio(scan["sqrt_s_GeV"].to_numpy() * GEV)
    np.testing.assert_allclose(ours, scan["ratio"], atol=0.01)


@needs_reference
@pytest.mark.parametrize("neutrino", [12, 14, 16])
def test_the_off_shell_w_gives_the_full_scattering_to_three_fermions(neutrino):
    scan = pl.read_csv(Path(REFERENCE) / "trident.csv", infer_schema_length=None)
    # The scans with two like leptons include a neutral current, which another flavour shows alone.
    neutral = pl.col("channel") == 101 + (neutrino - 12) // 2
    charged = (pl.col("channel") >= 110) & (pl.col("in1") == neutrino)
    times = pl.when(neutral).then(-1).when(pl.col("out2") == 2).then(2).otherwise(1)  # ud̄ and cs̄
    rows = scan.filter(neutral | charged, pl.col("sqrt_s_GeV").is_between(79, 3000))
    summed = rows.group_by("sqrt_s_GeV").agg((pl.col("sigma_pb") * times).sum())
    ours = off_shell_w_cross_section(neutrino, summed["sqrt_s_GeV"].to_numpy() * GEV)
    assert len(summed) > 50
    np.testing.assert_allclose(ours / PICOBARN_CM2, summed["sigma_pb"], rtol=0.07)


def test_the_off_shell_w_passes_smoothly_through_the_threshold():
    sigma = off_shell_w_cross_section(-12, np.array([1, 70, 80, 100]) * GEV) / PICOBARN_CM2
    np.testing.assert_allclose(sigma, [0, 13.9, 261, 429], rtol=0.005)
    far = np.array([1e12, 1e15])
    on_shell = cross_section((14, 22), (24, 13), far)
    np.testing.assert_allclose(off_shell_w_cross_section(14, far), on_shell, rtol=0.04)


@pytest.mark.parametrize(("lepton", "sqrt_s_GeV"), [("e", 60), ("mu", 84), ("tau", 500)])
def test_the_drawn_mass_follows_the_line_shape_times_the_cross_section(lepton, sqrt_s_GeV):
    process, sqrt_s = OffShellW(LEPTONS[lepton]), np.array(sqrt_s_GeV * GEV)
    mass = np.linspace(LIGHTEST_W_EV, sqrt_s - LEPTONS[lepton].mass_eV, 4001)[:-1]
    pole = (mass**2 - W_MASS_EV**2) ** 2 + (W_MASS_EV * W_WIDTH_EV) ** 2
    per_mass = 2 * mass**3 * W_WIDTH_EV / (np.pi * W_MASS_EV * pole)
    running = cumulative_trapezoid(per_mass * process._at_masses(sqrt_s, mass), mass, initial=0)
    assert running[-1] == pytest.approx(process.total(sqrt_s), rel=0.003, abs=0)
    drawn = process.draw_masses_eV(np.full(1500, sqrt_s), np.random.default_rng(1))[:, 0]
    assert kstest(drawn, lambda each: np.interp(each, mass, running / running[-1])).pvalue > 0.01


def test_the_drawn_angle_follows_the_differential_cross_section():
    process, sqrt_s = OffShellW(LEPTONS["tau"]), 75 * GEV
    cosine = 1 - np.geomspace(2, 1e-7, 3000)
    density = process.differential(sqrt_s, Angle.from_cosine(cosine))
    running = cumulative_trapezoid(density, cosine, initial=0)
    assert running[-1] == pytest.approx(process.total(sqrt_s), rel=0.002, abs=0)
    angle = process.draw_angle(np.full(1500, sqrt_s), np.random.default_rng(2))
    drawn = angle.backward - angle.forward
    assert kstest(drawn, lambda each: np.interp(each, cosine, running / running[-1])).pvalue > 0.01


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.sampled_from(list(LEPTONS)), st.floats(-12, 7))
def test_the_drawn_products_always_fit_in_the_collision(lepton, log_excess):
    process, rng = OffShellW(LEPTONS[lepton]), np.random.default_rng(3)
    sqrt_s = np.full(20, process.threshold_eV * (1 + 10**log_excess))
    masses = process.draw_masses_eV(sqrt_s, rng)
    assert (masses.sum(axis=1) < sqrt_s).all()
    assert (masses[:, 0] >= LIGHTEST_W_EV * (1 - 1e-9)).all()
    np.testing.assert_allclose(sum(process.draw_angle(sqrt_s, rng, masses)), 1)


def test_a_medium_tabulates_the_off_shell_w_finely_enough():
    medium = Medium(channels=("nugamma_eW",), off_shell_w=True)
    encounter, sqrt_s = list_encounters(medium)[0], np.geomspace(10, 300, 200) * GEV
    exact = medium.mixing.overlap[0, 0] * off_shell_w_cross_section(12, sqrt_s)
    tabulated = np.interp(sqrt_s**2, encounter.s_eV2, encounter.total_cm2)
    np.testing.assert_allclose(tabulated, exact, rtol=0.003)


@pytest.mark.parametrize("energy", ["2 TeV", ["2 TeV"], 2 * u.TeV, [2000] * u.GeV, [2 * u.TeV]])
def test_an_energy_may_have_a_unit(energy):
    np.testing.assert_allclose(nlo_ratio(energy), nlo_ratio(2e12))
    elastic = (12, 12), (12, 12)
    np.testing.assert_allclose(cross_section(*elastic, energy), cross_section(*elastic, 2e12))


@pytest.mark.parametrize("energy", [None, {}, "2 m", 2 * u.m, -1, 2e17, [1, [2, 3]]])
def test_an_unusable_energy_is_refused(energy):
    with pytest.raises(InputError):
        nlo_ratio(energy)


@pytest.mark.parametrize("neutrino", [11, "nu_e", [12], None])
def test_only_a_neutrino_makes_a_w(neutrino):
    with pytest.raises(InputError, match="PDG code"):
        off_shell_w_cross_section(neutrino, 1e11)
