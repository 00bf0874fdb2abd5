import numpy as np
import polars as pl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import stats

from nucascade.engine.propagators.nucleons import load_paths
from nucascade.physics.backgrounds.photon_fields import PHOTON_FIELDS
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.nucleons import rates
from support import proton_lines as lines
from support.proton_lines import proton_line
from support.records import Z_PEAK, assert_same_tables, assert_sound, configure, simulated
from support.statistics import LEAST_P_VALUE

CMB = (PHOTON_FIELDS["cmb"],)


def shares_of(config):
    """The mean and error of each share of the energy at Earth."""
    with simulated(config, chunk_size=4096) as run:
        rows, today_eV = lines.arrivals(run), config.source.energy / (1 + config.source.redshift)
        return {
            name: np.array(lines.mean_and_error(rows, chosen, run.primaries)) / today_eV
            for name, chosen in lines.SHARES.items()
        }


@settings(max_examples=30, phases=[Phase.generate])
@given(
    st.sampled_from(["proton", "neutron"]),
    st.sampled_from([1e21, 1e9, 1e15, 1e18, 1e19, 7e19, 1e23, 1e28]),
    st.sampled_from([1, 0, 2e-6, 1000]),
    st.sampled_from([0, 1e-5, 0.3]),
    st.sampled_from([0, 1e-3, 1]),
    st.booleans(),
    st.integers(0, 2**32),
)
def test_any_nucleon_keeps_the_balances_and_its_quantum_numbers(
    particle, energy_eV, z, least_share, thinning, forced, seed
):
    config = proton_line(
        energy_eV,
        z,
        3,
        run={"seed": seed, "threshold": least_share * energy_eV},
        source={"particle": particle},
        physics={"polarisation": seed % 2 == 0},
        sampling={"force_interaction": forced, "thinning": thinning or 1e-6 * (energy_eV > 1e25)},
    )
    with simulated(config, chunk_size=4) as run:
        assert_sound(run)
        born = run.particles.join(run.events, left_on="birth_event_id", right_on="event_id")
        products = born.filter(pl.col("kind") != "injection").collect()
        assert (products["energy_eV"] >= least_share * energy_eV).all()


def test_a_z_bursts_nucleons_and_antinucleons_make_pions_alike():
    physics = {"propagate": ["nucleons"], "cascade_fields": ["cmb"]}
    with simulated(configure(Z_PEAK, run={"primaries": 200}, physics=physics)) as run:
        assert_sound(run)
        events = run.events.filter(kind="photopion")
        hits = run.particles.join(events, left_on="end_event_id", right_on="event_id").collect()
    counts = dict(hits["pdg"].value_counts().iter_rows())
    assert counts.keys() == {2212, -2212, 2112, -2112}
    assert counts[2212] == pytest.approx(counts[-2212], rel=0.3)
    assert set(hits["target_pdg"]) == {22}
    assert hits["channel"].null_count() == hits.height
    head_on = 4 * hits["energy_eV_right"] * hits["target_energy_eV"] + 0.94e9**2
    assert ((hits["sqrt_s_eV"] > 1.079e9) & (hits["sqrt_s_eV"] ** 2 < head_on)).all()


def test_the_shares_of_a_line_are_those_of_crpropa():
    found = shares_of(proton_line(1e20, 1, 3000))
    theirs = {"neutrinos": 0.2690, "photopion_em": 0.4001, "bethe_heitler": 0.3144}
    for name, share in theirs.items():
        assert found[name][0] == pytest.approx(share, rel=0.025)
    assert found["nucleons"][0] == pytest.approx(0.015294, rel=3e-3)


def test_forcing_and_thinning_keep_every_share():
    plain = proton_line(6e19, 0.02, 8000)
    reference = shares_of(plain)
    forced = plain.replace(run={"primaries": 2000}, sampling={"force_interaction": True})
    for config in (forced, forced.replace(sampling={"thinning": 0.1})):
        for name, (share, error) in shares_of(config).items():
            assert abs(share - reference[name][0]) < 3.5 * np.hypot(error, reference[name][1])
    assert shares_of(forced)["neutrinos"][1] < reference["neutrinos"][1]


@pytest.mark.parametrize("forced", [False, True])
def test_a_neutron_decays_or_makes_pions_as_their_rates_say(forced):
    config = proton_line(
        3e20,
        0.01,
        3000,
        run={"threshold": 3e20},
        source={"particle": "neutron"},
        sampling={"force_interaction": forced},
    )
    with simulated(config, chunk_size=4096) as run:
        collided = run.events.filter(kind="photopion").collect()["weight"].sum()
    rate = rates.photopion_rate_per_cm(2112, np.array([3e20]), 0.01, CMB)[0]
    expected = rate / (rate + rates.decay_rate_per_cm(3e20))
    assert stats.binomtest(round(collided), 3000, expected).pvalue > LEAST_P_VALUE


def test_a_forced_nucleon_first_collides_where_an_unforced_one_does():
    def redshifts(forced):
        config = proton_line(
            3e20, 0.002, 2000, run={"threshold": 2e20}, sampling={"force_interaction": forced}
        )
        with simulated(config, chunk_size=4096) as run:
            hits = run.events.filter(kind="photopion").collect()
        return hits.group_by("cascade_id").agg(pl.col("z").max())["z"].to_numpy()

    assert stats.ks_2samp(redshifts(True), redshifts(False)).pvalue > LEAST_P_VALUE


def pair_losses(config):
    with simulated(config, chunk_size=4096) as run:
        assert_sound(run)
        events = run.events.filter(kind="pair_loss").select("z", birth_event_id="event_id")
        return (
            run.particles.filter(pl.col("pdg").abs() == 11).join(events, "birth_event_id").collect()
        )


def test_the_pairs_of_a_flight_are_placed_where_the_energy_goes():
    z = pair_losses(proton_line(3e18, 1, 2000)).filter(pl.col("z") > 2e-3)["z"].to_numpy()
    assert len(z) == 2000
    start = np.full(2000, 2212), np.full(2000, 1.5e18), np.ones(2000)
    paths = load_paths(Cosmology(), CMB, 1)
    so_far, whole = (paths.fly(*start, until_z=end).loss for end in (z, 2e-3))
    assert stats.kstest(np.expm1(-so_far) / np.expm1(-whole), "uniform").pvalue > LEAST_P_VALUE


@pytest.mark.parametrize("thinning", [0, 0.1])
def test_the_pairs_made_near_earth_are_drawn_in_every_flight(thinning):
    """Ten kpc are a hundred-thousandth of this flight, and all that a PeV photon can cross."""
    pairs = pair_losses(proton_line(1e19, 0.2, 300, sampling={"thinning": thinning}))
    near = pairs.filter(pl.col("z") < 2.26e-6)
    paths = load_paths(Cosmology(), CMB, 0.2)
    start = np.array([2212]), np.array([1e19 / 1.2]), np.array([0.2])
    final_eV = 1e19 / 1.2 * np.exp(-paths.fly(*start).loss)
    lost_eV = final_eV * rates.pair_loss_rate_per_cm(final_eV, 0, CMB) * 3.0857e22
    assert near["weight"].dot(near["energy_eV"]) / 300 == pytest.approx(lost_eV[0], rel=0.2)


def test_the_energy_of_pairs_has_blumenthals_spectrum():
    pairs = pair_losses(proton_line(1e20, 1e-6, 4000))
    quantiles = np.quantile(pairs["energy_eV"], [0.16, 0.5, 0.84])
    np.testing.assert_allclose(quantiles, [4e15, 3.8e16, 3.9e17], rtol=0.15)


@pytest.mark.parametrize("energy_eV", [1e18, 3e19, 1e22])
def test_that_spectrum_adds_up_to_the_fitted_loss(energy_eV):
    from nucascade.physics.nucleons import pairs

    by_photon = pairs.loss_by_share().sum(axis=1) * 2.81794e-13**2 / 137.036
    rows = pairs.first_rows(np.array(energy_eV)) + np.arange(len(rates.TARGETS_TODAY_EV)) / 5
    found = rates.collisions_per_cm3(CMB, 0) @ np.interp(rows, np.arange(len(by_photon)), by_photon)
    fitted = rates.pair_loss_rate_per_cm(np.array([energy_eV]), 0, CMB)[0]
    assert found == pytest.approx(fitted, rel=0.01, abs=0)


def test_one_seed_gives_one_record_on_one_and_two_workers():
    config = proton_line(1e22, 1, 48, physics={"polarisation": True})
    with simulated(config, chunk_size=8) as one, simulated(config, chunk_size=8, workers=2) as two:
        assert_same_tables(one, two)
