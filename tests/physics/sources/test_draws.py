import cloudpickle
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chi2, chisquare

from nucascade.physics.cosmology import Cosmology
from nucascade.physics.sources.separable import point_source
from nucascade.physics.sources.spectrum import (
    PDG_CODES,
    Spectrum,
    by_species,
    line,
    power_law,
    species_shares,
)

EVEN = species_shares([1, 1, 1], 0.5)


def tabulated(energy_eV, per_eV, shares):
    return Spectrum(energy_eV, by_species(per_eV, shares) * energy_eV[:, None])


def draw(spectrum, count=100_000):
    source = cloudpickle.loads(cloudpickle.dumps(point_source(spectrum, 2.0, Cosmology())))
    return source.draw(np.random.default_rng(1), count)


def chance_of_histogram(primaries, edges, expected, where=True):
    weights = primaries.weight * where
    bins = np.digitize(primaries.energy_eV, edges[1:-1])
    sums, squares = np.bincount(bins, weights), np.bincount(bins, weights**2)
    return chi2.sf(((sums - len(weights) * expected) ** 2 / squares).sum(), len(expected))


def test_a_line_has_its_flavours_and_weights_of_exactly_one():
    primaries = draw(line(1e20, species_shares([1, 2, 0], 0.25)))
    assert set(primaries.weight) == {1}
    assert (set(primaries.energy_eV), set(primaries.redshift)) == ({1e20}, {2})
    counts = np.array([(primaries.pdg == pdg).sum() for pdg in PDG_CODES[:6]])
    assert counts[[2, 5]].sum() == 0
    assert chisquare(counts[[0, 1, 3, 4]], 1e5 * np.array([3, 6, 1, 2]) / 12).pvalue > 1e-3


@pytest.mark.parametrize("index", [-1, 1, 2, 3.5])
def test_a_power_law_is_drawn_evenly_in_log_energy_and_weighted(index):
    primaries, edges = draw(power_law(index, 1e19, 1e22, EVEN)), np.geomspace(1e19, 1e22, 31)
    assert chisquare(np.histogram(primaries.energy_eV, edges)[0]).pvalue > 1e-3
    integral = np.diff(np.log(edges) if index == 1 else edges ** (1 - index))
    assert chance_of_histogram(primaries, edges, integral / integral.sum()) > 1e-3


def test_each_flavour_follows_its_own_column():
    nodes, edges = np.array([1e18, 1e19, 1e20]), np.geomspace(1e18, 1e20, 21)
    columns = np.column_stack([1 / nodes, 1e18 / nodes**2, 0 * nodes])
    primaries = draw(tabulated(nodes, columns, EVEN))
    total = np.log(100) + 0.99
    for pdg, integral in ((12, np.log(edges)), (14, -1e18 / edges)):
        chosen = abs(primaries.pdg) == pdg
        assert chance_of_histogram(primaries, edges, np.diff(integral) / total, chosen) > 1e-3
    assert not (abs(primaries.pdg) == 16).any()


@settings(max_examples=30)
@given(st.lists(st.sampled_from([0, 0.1, 1, 7]), min_size=2, max_size=6).filter(any))
def test_weights_are_positive_and_one_on_average_whatever_gaps_a_table_has(values):
    nodes = np.geomspace(1e18, 1e21, len(values))
    spectrum = tabulated(nodes, (values / nodes)[:, None], EVEN).between(1e9, 1e28)
    weight = draw(spectrum, 20_000).weight
    assert weight.min() > 0
    assert abs(weight.mean() - 1) <= 4 * weight.std() / np.sqrt(len(weight)) + 1e-12
