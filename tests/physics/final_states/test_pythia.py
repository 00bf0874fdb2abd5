import subprocess
import sys
from unittest import mock

import numpy as np
import pytest
from scipy import stats

from nucascade.physics.final_states import les_houches, pythia
from nucascade.physics.final_states.forest import NO_EVENT, join, without_root
from nucascade.physics.final_states.les_houches import HardProcesses, shower_scale_eV
from nucascade.physics.final_states.light_cone import direction, energy_fractions, isotropic_angle
from nucascade.physics.neutrinos.medium import Medium
from support.records import conserved_numbers
from support.statistics import LEAST_P_VALUE


def pairs(pdg, sqrt_s_eV, count=1, transverse_eV=0):
    sqrt_s_eV = np.repeat(sqrt_s_eV, count).astype(float)
    scale_eV = shower_scale_eV(sqrt_s_eV, transverse_eV)
    codes = np.tile(pdg, (len(sqrt_s_eV), 1))
    return HardProcesses(codes, sqrt_s_eV, scale_eV, np.full(len(sqrt_s_eV), -1))


def grow(processes, seed=1):
    return join([each.forest for each in pythia.generate(processes, np.random.default_rng(seed))])


def fractions(forest, flight=None):
    rng = np.random.default_rng(2)
    if flight is None:
        flight = direction(isotropic_angle(forest.size, rng), rng)
    return energy_fractions(forest, np.arange(forest.size), flight)


def test_yields_and_energy_shares_of_z_to_up_quarks():
    forest = grow(pairs([2, -2], 91.15348e9, 12_000))
    x, correction = fractions(forest)
    assert correction < 1e-9
    for codes, count, share, tolerance in [
        ((12, 14, 16), 58.9, 0.419, 0.03),
        ((22,), 22.1, 0.306, 0.03),
        ((11,), 20.2, 0.157, 0.03),
        ((2212,), 1.16, 0.066, 0.05),
        ((2112,), 1.07, 0.051, 0.05),
    ]:
        chosen = np.isin(np.abs(forest.pdg), codes) & (forest.end == NO_EVENT)
        assert chosen.sum() / forest.size == pytest.approx(count, rel=tolerance)
        assert x[chosen].sum() / forest.size == pytest.approx(share, rel=tolerance)


_SHOWERED = {
    tuple(product.pdg for product in each.products): each.opens_at_eV
    for each in Medium().reactions
    if not each.products[0].mass_state
}


@pytest.mark.parametrize(("pdg", "opens_at_eV"), _SHOWERED.items(), ids=str)
def test_every_final_state_works_from_its_threshold_to_the_limit(pdg, opens_at_eV):
    sqrt_s_eV = np.append(opens_at_eV * (1 + np.geomspace(1e-9, 0.3, 30)), [1e13, 1e15])
    forest = grow(pairs(pdg, sqrt_s_eV, transverse_eV=sqrt_s_eV / 100))
    assert sorted(forest.root_mass_eV) == sorted(sqrt_s_eV)
    x, correction = fractions(forest)
    assert correction < 1e-4
    assert (x > 0).all()
    final = forest.end == NO_EVENT
    assert set(np.abs(forest.pdg[final])) <= {11, 12, 14, 16, 22, 2112, 2212}
    np.testing.assert_allclose(
        np.add.reduceat(x * final, forest.particle_starts[:-1]), 1, rtol=1e-12
    )
    numbers = np.array([conserved_numbers(code) for code in forest.pdg.tolist()]) * final[:, None]
    expected = np.sum([conserved_numbers(code) for code in pdg], axis=0)
    assert (np.add.reduceat(numbers, forest.particle_starts[:-1]) == expected).all()


def test_each_top_is_one_particle_and_its_strings_span_events():
    forest = grow(pairs([6, -6], 1e12, 40))
    for tree in range(forest.size):
        nodes, first_step = (
            slice(*forest.particle_starts[tree : tree + 2]),
            forest.event_starts[tree],
        )
        pdg, birth, end = forest.pdg[nodes], forest.birth[nodes], forest.end[nodes]
        assert sorted(pdg[np.isin(np.abs(pdg), (6, 24))]) == [-24, -6, 6, 24]
        strings = [step for step in set(end) - {NO_EVENT} if forest.hadronises[first_step + step]]
        spanning = [step for step in strings if len(set(birth[end == step])) > 1]
        assert all(forest.parent[first_step + step] == 0 for step in spanning)
        if tree == 0:
            assert spanning


@pytest.mark.parametrize(("pdg", "helicity"), [(15, -1), (15, 1), (-15, -1)])
def test_a_tau_keeps_its_helicity(pdg, helicity):
    forest = without_root(grow(HardProcesses.at_rest(pdg, helicity, 1200)))
    second = forest.particle_starts[:-1] + 1
    pions = second[(np.abs(forest.pdg[second]) == 211) & (forest.birth[second + 1] > 0)]
    cosine = forest.momentum_eV[pions, 2] / np.linalg.norm(forest.momentum_eV[pions, :3], axis=1)
    # τ → πν follows 1 + h cos θ.
    found = stats.kstest(helicity * cosine, lambda c: (1 + c) ** 2 / 4)
    assert len(pions) > 90
    assert found.pvalue > LEAST_P_VALUE


def test_a_muon_decays_unpolarised():
    forest = without_root(grow(HardProcesses.at_rest(13, -1, 4000)))
    x, _ = fractions(forest, np.tile([0, 0, 1.0], (forest.size, 1)))
    for pdg, mean in ((14, 0.35), (-12, 0.30)):
        assert stats.ttest_1samp(x[forest.pdg == pdg], mean).pvalue > LEAST_P_VALUE


def test_failed_events_are_retried_counted_and_keep_their_place():
    # PYTHIA often fails on charm below its hadronic threshold.
    processes = pairs([4, -4], np.linspace(3.05e9, 3.06e9, 300))
    batches = list(pythia.generate(processes, np.random.default_rng(1)))
    assert sum(batch.failures for batch in batches) > 30
    assert sorted(np.concatenate([batch.processes for batch in batches])) == list(range(300))
    for forest, rows, _ in batches:
        np.testing.assert_array_equal(forest.root_mass_eV, processes.sqrt_s_eV[rows])
        assert fractions(forest)[1] < 1e-12


def test_a_hopeless_process_is_named():
    with (
        mock.patch.object(pythia, "_MOST_ATTEMPTS", 3),
        pytest.raises(pythia.PythiaError, match=r"\[4, -4\] at √s = 3.001e\+09"),
    ):
        grow(pairs([4, -4], 3.001e9))


def test_a_seed_decides_the_events_whatever_came_before():
    processes = [pairs(pdg, 5e11, 15) for pdg in ([6, -6], [23, 23], [15, -15], [5, -5], [24, 15])]
    first = [grow(each) for each in processes]
    for each in processes:
        grow(each, seed=2)
    for one, each in zip(first[::-1], processes[::-1], strict=True):
        np.testing.assert_array_equal(one.momentum_eV, grow(each).momentum_eV)


@pytest.mark.parametrize("decay_heavy", [True, False])
def test_a_new_instance_gives_what_a_used_one_gives(decay_heavy):
    pdg, sqrt_s_eV = np.array(list(_SHOWERED) * 3), np.full(3 * len(_SHOWERED), 5e11)
    processes = HardProcesses(pdg, sqrt_s_eV, sqrt_s_eV / 5, np.full(len(pdg), -1))
    pythia._instance.cache_clear()
    new, used = (
        next(pythia.generate(processes, np.random.default_rng(1), decay_heavy=decay_heavy)).forest
        for _ in range(2)
    )
    np.testing.assert_array_equal(new.momentum_eV, used.momentum_eV)


def test_showers_start_at_the_larger_of_pt_and_the_z_mass():
    found = shower_scale_eV(np.array([1e10, 1e12, 1e12]), np.array([4e9, 1e10, 4e11]))
    np.testing.assert_allclose(found, [1e10, 91.15348062e9, 4e11])
    soft, hard = (grow(pairs([2, -2], 1e13, 30, pt)) for pt in (0, 5e12))
    assert len(hard.pdg) > 1.3 * len(soft.pdg)


def test_quarks_get_the_masses_that_pythia_gives_them():
    data = pythia._instance(True).particleData
    expected = [data.m0(pdg) * 1e9 for pdg in range(1, 6)]
    np.testing.assert_allclose(les_houches.mass_eV(np.arange(1, 6)), expected)


def test_the_data_of_another_pythia_is_ignored(monkeypatch, tmp_path):
    monkeypatch.setenv("PYTHIA8DATA", str(tmp_path))
    code = f"from {pythia.__name__} import _instance; print(_instance(True).particleData.name(23))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "Z0\n"
