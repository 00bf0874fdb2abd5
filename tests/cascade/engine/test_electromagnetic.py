import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import stats

from nucascade import InputError, simulate
from nucascade.analysis import budget, spectrum
from support.records import (
    Z_PEAK,
    assert_same_tables,
    assert_sound,
    chunks_of,
    configure,
    per_cascade,
    simulated,
)
from support.statistics import LEAST_P_VALUE, assert_follows, assert_same_mean

pytestmark = pytest.mark.slow

BOTH = ["nucleons", "electromagnetic"]
PHOTONS = {
    "run": {"primaries": 2000},
    "source": {"particle": "photon", "redshift": 10, "energy": 1e21},
    "physics": {"channels": []},
}
NEUTRINO = pl.col("pdg").abs().is_in([12, 14, 16])
WEIGHTED_EV = pl.col("weight") * pl.col("energy_eV")


def neutrinos_of(config):
    with simulated(config, chunk_size=4096) as run:
        assert_sound(run)
        return run.particles.filter(NEUTRINO).collect()


def test_a_cascade_gives_four_neutrinos_their_share_and_never_does_so_again():
    with simulated(configure(PHOTONS), chunk_size=4096) as run:
        events, particles = run.events.collect(), run.particles.collect()
    assert dict(events["kind"].value_counts().rows()) == {"injection": 2000, "em_cascade": 2000}
    assert set(events["z"]) == {10}
    neutrinos, left = particles.filter(NEUTRINO), particles.filter(fate="cascaded")
    shares = neutrinos.select(WEIGHTED_EV / 1e21).to_series().to_numpy()
    np.testing.assert_allclose(shares, (1 - left["weight"][0]) / 4, rtol=1e-12)
    assert 4 * shares[0] == pytest.approx(0.162, rel=0.1)
    assert (left.height, neutrinos.height) == (2000, 8000)
    assert left["arrival_pdg"].null_count() == 2000
    assert left["arrival_energy_eV"].to_numpy() == pytest.approx(1e21 / 11)
    assert neutrinos["energy_eV"].max() <= 1e21
    counts = [(neutrinos["pdg"] == pdg).sum() for pdg in (12, -12, 14, -14)]
    assert_follows(counts, [0.30, 0.30, 0.35, 0.35])


def test_the_recorded_neutrinos_follow_the_spectrum_that_a_fold_gives():
    from nucascade.physics.electromagnetic.fold import Fold, Product
    from nucascade.storage.tables.responses import load_response

    config, edges_eV = configure(PHOTONS), np.array([0, *np.geomspace(1e17, 1e20, 7)])
    response = load_response(config.universe.cascade_medium)
    fold = Fold(response, edges_eV, [Product.NEUTRINO], power=1, neutrinos_recorded=False)
    expected = fold(np.array([22]), [1e21 / 11], [10.0], [1.0], [0], 1).ravel()
    found = np.histogram(neutrinos_of(config)["arrival_energy_eV"], edges_eV)[0]
    # Drawn by quarters, so they scatter less than a χ² allows.
    assert stats.chisquare(found, expected / expected.sum() * 8000).pvalue > LEAST_P_VALUE


def test_both_estimators_leave_the_photons_what_the_neutrinos_did_not_take():
    with simulated(configure(PHOTONS, run={"primaries": 20}), chunk_size=32) as run:
        counted, expected = (
            spectrum(run, species="photon", energy_range=(1e8, 1e10), estimator=each)["dN_dE"]
            for each in ("counted", "expected")
        )
    np.testing.assert_allclose(expected, counted, rtol=1e-6)


def test_thinning_keeps_their_energy_and_a_threshold_books_what_it_drops():
    plain = neutrinos_of(configure(PHOTONS))
    thinned = neutrinos_of(configure(PHOTONS, sampling={"thinning": 0.2}))
    assert thinned.height < plain.height / 3
    assert_same_mean(*(per_cascade(rows, WEIGHTED_EV, 2000) for rows in (thinned, plain)))
    cut = neutrinos_of(configure(PHOTONS, run={"threshold": 1e20}))
    assert (
        cut["energy_eV"].to_list()
        == plain.filter(pl.col("energy_eV") >= 1e20)["energy_eV"].to_list()
    )


def test_its_neutrinos_interact_again():
    source = {"particle": "electron", "redshift": 10, "energy": 1e25}
    with simulated(configure(run={"primaries": 100}, source=source), chunk_size=128) as run:
        assert_sound(run)
        assert set(budget(run, "generation").rows["name"]) > {"0"}


@pytest.mark.parametrize("propagate", [[], ["nucleons"], ["electromagnetic"], BOTH])
def test_what_is_not_propagated_only_redshifts(propagate):
    config = configure(Z_PEAK, run={"primaries": 30}, physics={"propagate": propagate})
    with simulated(config, chunk_size=32) as run:
        assert_sound(run)
        kinds, particles = set(run.events.collect()["kind"]), run.particles.collect()
    assert ("photopion" in kinds) == ("nucleons" in propagate)
    assert (22 in particles["arrival_pdg"]) == ("electromagnetic" not in propagate)


def test_propagation_follows_the_source_unless_it_is_given():
    neutrinos = configure(source={"redshift": 1, "energy": 1e20})
    protons = neutrinos.replace(source={"particle": "proton"})
    assert (neutrinos.physics.propagate, protons.physics.propagate) == ((), tuple(BOTH))
    assert protons.replace(physics={"nature": "dirac"}).as_dict()["physics"]["propagate"] == BOTH
    given = neutrinos.replace(physics={"propagate": []}).replace(source={"particle": "proton"})
    assert given.physics.propagate == ()


@settings(max_examples=40, phases=[Phase.generate])
@given(
    st.sampled_from(["neutrino", "photon", "electron", "proton", "neutron"]),
    st.sampled_from([1e22, 1e9, 1e12, 1e15, 1e19, 1e24, 1e28]),
    st.sampled_from([10, 0, 1e-6]),
    st.sampled_from([0, 1e-4]),
    st.sampled_from([1e-2, 1e-3, 1]),
    st.sampled_from(["fresh", "pool"]),
    st.booleans(),
    st.integers(0, 2**32),
)
def test_any_propagated_run_keeps_its_balances(
    particle, energy_eV, z, least_share, thinning, final_states, forced, seed
):
    config = configure(
        run={"primaries": 3, "seed": seed, "threshold": least_share * energy_eV},
        source={"particle": particle, "energy": energy_eV, "redshift": z},
        physics={"propagate": BOTH},
        sampling={"thinning": thinning, "final_states": final_states, "force_interaction": forced},
    )
    with simulated(config, chunk_size=4) as run:
        assert_sound(run)


def test_a_propagated_run_is_the_same_on_two_workers_and_after_resuming(tmp_path):
    config = configure(Z_PEAK, run={"primaries": 24}, physics={"propagate": BOTH})
    with simulated(config, chunk_size=8) as whole, chunks_of(8):
        simulate(config, tmp_path, primaries=5)
        assert_same_tables(simulate(config, tmp_path, resume=True, workers=2), whole)


def test_a_cascade_too_large_for_memory_is_refused_with_advice_that_works(tmp_path):
    source = {"particle": "proton", "redshift": 1000, "energy": 1e28}
    config = configure(run={"primaries": 1}, source=source)
    with pytest.raises(InputError, match=r"would make .* `threshold` .* `thinning`"):
        simulate(config, tmp_path)
    assert_sound(simulate(config.replace(sampling={"thinning": 0.03}), tmp_path))


def test_a_run_that_propagates_nothing_does_not_import_chromo(tmp_path):
    script = (
        f"import sys, nucascade; nucascade.simulate({Z_PEAK}, 'run', primaries=3);"
        "assert 'chromo' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
