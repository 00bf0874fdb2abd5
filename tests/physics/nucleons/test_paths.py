"""Rates, flights and targets, each against a calculation that shares no lattice with them."""

from functools import cache

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

from nucascade import InputError, optical_depth
from nucascade.physics.backgrounds.photon_fields import photon_fields
from nucascade.physics.constants import MPC_CM, SPEED_OF_LIGHT_CM_S
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.final_states import sophia
from nucascade.physics.nucleons import rates
from nucascade.physics.nucleons.paths import tabulate_paths
from nucascade.physics.nucleons.targets import draw_targets
from support.statistics import LEAST_P_VALUE

CMB, EBL, RADIO = ALL = photon_fields(("cmb", "ebl", "radio"), "fading")
PROTON, NEUTRON = 2212, 2112


@cache
def paths():
    return tabulate_paths(Cosmology(), ALL, 1000)


def test_lengths_on_the_cmb_today():
    energy_eV = np.array([1e20, 1e21, 1e22])
    path_Mpc = 1 / (rates.photopion_rate_per_cm(PROTON, energy_eV, 0, [CMB]) * MPC_CM)
    np.testing.assert_allclose(path_Mpc, [29.7, 3.90, 6.13], rtol=3e-3)
    length_Mpc = 1 / (rates.pair_loss_rate_per_cm(energy_eV, 0, [CMB]) * MPC_CM)
    np.testing.assert_allclose(length_Mpc, [1466, 3779, 14350], rtol=3e-3)
    assert 1 / (rates.decay_rate_per_cm(1e20) * MPC_CM) == pytest.approx(0.908, rel=1e-3)


@pytest.mark.parametrize(
    ("field", "pdg", "energy_eV", "per_Mpc"),
    [
        (CMB, NEUTRON, 1e21, 0.23634),
        (EBL, PROTON, 1e18, 6.5791e-6),
        (EBL, NEUTRON, 1e22, 3.5877e-4),
        (RADIO, PROTON, 1e22, 2.4219e-6),
        (EBL, None, 1e19, 1.6451e-6),
        (RADIO, None, 1e22, 2.0037e-7),
    ],
)
def test_rates_that_crpropa_tabulates(field, pdg, energy_eV, per_Mpc):
    where = np.array([energy_eV]), 0, [field]
    ours = rates.photopion_rate_per_cm(pdg, *where) if pdg else rates.pair_loss_rate_per_cm(*where)
    assert ours * MPC_CM == pytest.approx(per_Mpc, rel=5e-3)


def test_the_cmb_scales_with_redshift():
    energy_eV = np.geomspace(1e17, 1e24, 9)
    np.testing.assert_allclose(
        rates.photopion_rate_per_cm(PROTON, energy_eV, 999, [CMB]),
        1e9 * rates.photopion_rate_per_cm(PROTON, 1e3 * energy_eV, 0, [CMB]),
    )


@pytest.mark.parametrize(
    ("energy_eV", "z"), [(1e21, 2e-6), (6e19, 0.2), (3e18, 2), (1e17, 5), (2e16, 999), (1e28, 0.01)]
)
def test_a_flight_solves_the_equations_of_loss_and_depth(energy_eV, z):
    def slopes(t, state):
        here = np.expm1(t)
        where = np.array([energy_eV / (1 + z) * np.exp(t - state[0])]), here, ALL
        per_cm = rates.pair_loss_rate_per_cm(*where), rates.photopion_rate_per_cm(PROTON, *where)
        return -np.ravel(per_cm) * SPEED_OF_LIGHT_CM_S / Cosmology().hubble_rate_per_s(here)

    solved = solve_ivp(slopes, (np.log1p(z), 0), [0, 0], rtol=3e-4, atol=1e-14, method="LSODA")
    loss, depth = solved.y[:, -1]
    flight = paths().fly(np.array([PROTON]), np.array([energy_eV / (1 + z)]), np.array([z]))
    assert flight.loss == pytest.approx(loss, rel=3e-3)
    assert flight.depth == pytest.approx(depth, rel=1e-2)
    assert (flight.z, flight.hit) == (0, False)


def test_a_flight_stops_at_the_first_of_its_limits():
    start = np.full(3, PROTON), np.full(3, 4e19), np.full(3, 0.5)
    part = paths().fly(*start, until_z=[0.499, 0.49, 0.2])
    by_depth = paths().fly(*start, until_depth=part.depth)
    by_loss = paths().fly(*start, until_loss=part.loss, until_depth=1e9)
    assert by_depth.hit.all()
    assert not by_loss.hit.any()
    for flights in (by_depth, by_loss):
        np.testing.assert_allclose(0.5 - flights.z[:2], [1e-3, 1e-2], rtol=0.02)
    assert by_loss.z[2] == pytest.approx(0.2, rel=0.01)


def test_survival_over_a_short_way_follows_the_rates():
    z, energy_eV = float(Cosmology().redshift_at_distance(0.5 * MPC_CM)), np.array([2e20])
    for pdg, decay in ((PROTON, 0), (-NEUTRON, rates.decay_rate_per_cm(energy_eV))):
        rate = rates.photopion_rate_per_cm(pdg, energy_eV, 0, ALL) + decay
        depth = optical_depth(energy_eV, z, particle="proton" if pdg == PROTON else "neutron")
        assert depth == pytest.approx(rate * 0.5 * MPC_CM, rel=2e-3)


@pytest.mark.parametrize(("energy_eV", "z"), [(2e28, 1), (1e20, 2000), (np.nan, 1), (1e20, -1e-3)])
def test_what_the_tables_do_not_cover_is_refused(energy_eV, z):
    with pytest.raises(InputError):
        paths().fly(np.array([PROTON]), np.array([energy_eV / (1 + z)]), np.array([float(z)]))


@pytest.mark.parametrize(
    ("pdg", "energy_eV", "z"), [(PROTON, 1e20, 0), (NEUTRON, 1e22, 300), (PROTON, 8e18, 1.01)]
)
def test_targets_are_those_of_photons_drawn_one_by_one(pdg, energy_eV, z):
    rng, count = np.random.default_rng(1), 400_000
    photon_eV = np.exp(rng.uniform(np.log(1e-6 * (1 + z)), np.log(12), count))
    closing = 2 * rng.random(count)  # 1 − cos θ
    excess_eV2 = 2 * energy_eV * photon_eV * closing
    nodes = np.geomspace(sophia.LOWEST_EV2, 1e28, 6000)
    sigma = np.interp(excess_eV2, nodes, sophia.cross_section_cm2(pdg, nodes), left=0)
    with np.errstate(over="ignore"):
        density = sum(field.density_per_eV_cm3(photon_eV, z) for field in ALL)
    weight = density * photon_eV * closing * sigma
    chosen = rng.choice(count, 1500, p=weight / weight.sum())

    same = np.ones(20_000)
    drawn = draw_targets(paths(), (pdg * same).astype(int), energy_eV * same, z * same, rng)
    assert (drawn.excess_eV2 <= 4 * energy_eV * drawn.energy_eV).all()
    assert stats.ks_2samp(drawn.excess_eV2, excess_eV2[chosen]).pvalue > LEAST_P_VALUE
    assert stats.ks_2samp(drawn.energy_eV, photon_eV[chosen]).pvalue > LEAST_P_VALUE


def test_every_energy_and_redshift_draws_a_collision_that_sophia_can_make():
    energy_eV, z = (each.ravel() for each in np.meshgrid(np.geomspace(1e9, 1e28, 300), [0, 6, 1e3]))
    drawn = draw_targets(paths(), np.full(len(z), NEUTRON), energy_eV, z, np.random.default_rng(1))
    assert ((drawn.excess_eV2 > sophia.LOWEST_EV2) & (drawn.excess_eV2 < sophia.HIGHEST_EV2)).all()
