import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy.integrate import quad

from nucascade.physics.cosmology import Cosmology
from nucascade.physics.sources.models.base import Inputs
from nucascade.physics.sources.models.function import FunctionSource
from nucascade.physics.sources.sampling.emission import stored_emission
from nucascade.physics.sources.sampling.packing import pack, unpack
from nucascade.physics.sources.separable import diffuse_source, point_source
from nucascade.physics.sources.spectrum import Spectrum, line, power_law, species_shares

COSMOLOGY = Cosmology()
SHARES = species_shares([1, 2, 0], 0.25)


def stored(source):
    return stored_emission(json.loads(json.dumps(source.stored())))


def in_bins(source, edges, pdg=None, power=0):
    nodes = stored(source).arriving(edges, pdg)
    assert ((edges[nodes.bin] <= nodes.arrival_eV * (1 + 1e-12)).all()) & (
        (nodes.arrival_eV < edges[nodes.bin + 1]).all()
    )
    return np.bincount(nodes.bin, nodes.number * nodes.arrival_eV**power, len(edges) - 1)


@settings(max_examples=30)
@given(arrays(float, array_shapes(max_dims=3), elements=st.floats(-700, 700)))
def test_a_packed_table_comes_back_to_half_a_step(logs):
    assert abs(unpack(json.loads(json.dumps(pack(logs, 1e-6)))) - logs).max() <= 0.51e-6


@pytest.mark.parametrize("index", [-4, 1.5, 2.5, 8])
def test_a_point_gives_its_power_law_in_every_bin_however_steep(index):
    source = point_source(power_law(index, 3e10, 3e20, SHARES), 2, COSMOLOGY)
    edges = np.geomspace(7e9, 2e20, 58)
    ends = np.clip(edges, 1e10, 1e20)
    total = np.diff(ends[[0, -1]] ** (1 - index))
    number = np.diff(ends ** (1 - index)) / total
    energy = np.diff(ends ** (2 - index)) / total * (1 - index) / (2 - index)
    np.testing.assert_allclose(in_bins(source, edges, [-14]), number / 6, rtol=2e-5)
    np.testing.assert_allclose(in_bins(source, edges, power=1), energy, rtol=2e-5)


def test_a_redshifted_line_follows_the_history_up_to_its_end():
    def rate(z):
        return np.maximum(5 - z, 0) * (1 + z)

    source = diffuse_source(line(1e20, SHARES), rate, 9, COSMOLOGY)
    edges = np.append(np.geomspace(1e19, 1.3e20, 12), np.inf)
    z = np.clip(1e20 / edges - 1, 0, 5)
    expected = [
        quad(lambda z: rate(z) / (1 + z) / COSMOLOGY.hubble_rate_per_s(z), *ends)[0]
        for ends in zip(z[1:], z[:-1], strict=True)
    ]
    np.testing.assert_allclose(in_bins(source, edges), expected / np.sum(expected), atol=3e-5)


def flux_by_quadrature(emission, low, high, redshift_max):
    """Particles per cm² s sr in a bin, on a plain grid."""
    stretch = np.exp(np.log1p(redshift_max) * (np.arange(1500)[:, None] + 0.5) / 1500)
    energy = low * (high / low) ** ((np.arange(300) + 0.5) / 300) * stretch
    per_log = emission(energy, stretch - 1) * energy / COSMOLOGY.hubble_rate_per_s(stretch - 1)
    return per_log.mean() * np.log(high / low) * np.log1p(redshift_max) * 2.99792458e10 / 4 / np.pi


def test_a_narrow_bump_is_not_lost_between_nodes():
    nodes = np.array([1e18, 9.5e18, 1e19, 1.05e19, 1e20])
    spectrum = Spectrum(nodes, np.outer([1, 1, 100, 1, 1], SHARES))
    source, edges = (
        diffuse_source(spectrum, np.ones_like, 3, COSMOLOGY),
        np.geomspace(2e18, 2e19, 11),
    )

    def emission(energy, z):
        return spectrum.continuum(energy, np.array(0)) / SHARES[0] / energy

    expected = [flux_by_quadrature(emission, *edges[i : i + 2], 3) for i in range(10)]
    np.testing.assert_allclose(in_bins(source, edges) * source.flux_per_primary, expected, 2e-3)


@pytest.mark.parametrize(
    "emission",
    [
        lambda energy, z: 1e-20 * energy**-2 * np.exp(-energy * (1 + z) / 2e19),
        lambda energy, z: 1e-60 * (1e18 / energy) ** (2 + z / 4) * (energy < 4e19) * (z < 2),
    ],
)
def test_a_spectrum_that_evolves_is_tabulated_to_a_few_per_mille(emission):
    def function(energy, z, pdg):
        return emission(energy, z) * np.where(pdg == 22, 3, pdg == 14)

    source = function_source(function, "neutrino", "photon")
    edges = np.geomspace(1e17, 3e19, 7)
    expected = np.array([flux_by_quadrature(emission, *edges[i : i + 2], 3) for i in range(6)])
    for pdg, times in ((14, 1), (22, 3), (16, 0), (12, 0)):
        found = in_bins(source, edges, [pdg]) * source.flux_per_primary
        np.testing.assert_allclose(found, times * expected, 3e-3)


def test_a_function_too_rough_for_a_table_gets_none():
    def function(energy, z, pdg):
        return 1e-60 * (1.01 + np.sin(3000 * np.log(energy * (1 + z))))

    assert stored(function_source(function, "photon")) is None
    assert stored_emission({"proposal": {}}) is None


def function_source(function, *particles):
    model = FunctionSource(particles=particles, energy_min=1e17, energy_max=1e21, redshift_max=3)
    return model.emitting(Inputs(COSMOLOGY, None, False, function=function))
