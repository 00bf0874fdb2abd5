import doctest
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nucascade import physics
from nucascade.physics import cross_section, differential_cross_section
from nucascade.physics.constants import GEV, HBAR_C_EV_CM, PICOBARN_CM2
from nucascade.physics.errors import InputError
from nucascade.physics.neutrinos.scattering import electroweak as ew
from nucascade.physics.neutrinos.scattering import flavour_basis
from support.reference_tables import TOLERANCES, deviations

# From the scans published with νpropa by Di Marco, Gauld and co-authors: √s in GeV, σ in pb.
TOTALS = [
    ((12, 12), (12, 12), 98.6252179487, 72.04484),
    ((12, 14), (12, 14), 1009.27151463, 69.49423),
    ((12, -12), (12, -12), 93.3125117508, 7435.889),
    ((12, -14), (12, -14), 298.503824512, 47.96116),
    ((12, -12), (14, -14), 0.995396230999, 0.002784179),
    ((12, -12), (11, -11), 98.6252179487, 789.0893),
    ((16, -16), (15, -15), 3.97373038149, 0.05163806),
    ((14, -16), (13, -15), 3054.70967116, 215.9054),
    ((12, -12), (2, -2), 93.3125117508, 14033.06),
    ((12, -12), (5, -5), 10.7662417705, 0.1763041),
    ((12, -12), (6, -6), 393.722632996, 0.4561742),
    ((12, 22), (24, 11), 88.285988415, 630.2896),
    ((-16, 22), (-24, -15), 1009.27151463, 100.3556),
]
ANGULAR = [
    ((12, 12), (12, 12), 403.078, -0.69, 31.91093),
    ((12, -14), (11, -13), 120.416, -0.69, 0.7001103),
    ((12, 22), (24, 11), 400.92, -0.69, 53.2244),
]
# From a separate calculation with helicity amplitudes.
DIBOSONS = [((12, -12), (24, -24), 200.083, 75.8762), ((12, -12), (23, 23), 947.417, 4.89187)]
PROCESSES = [row[:2] for row in TOTALS + DIBOSONS]


@pytest.mark.parametrize(("incoming", "outgoing", "sqrt_s", "sigma"), TOTALS + DIBOSONS)
def test_quoted_totals(incoming, outgoing, sqrt_s, sigma):
    found = cross_section(incoming, outgoing, sqrt_s * GEV) / PICOBARN_CM2
    assert found == pytest.approx(sigma, rel=0.005)


@pytest.mark.parametrize(("incoming", "outgoing", "sqrt_s", "cosine", "sigma"), ANGULAR)
def test_quoted_angular_values(incoming, outgoing, sqrt_s, cosine, sigma):
    found = differential_cross_section(incoming, outgoing, sqrt_s * GEV, cosine) / PICOBARN_CM2
    assert found == pytest.approx(sigma, rel=0.001)


@pytest.mark.skipif("NUCASCADE_REFERENCE" not in os.environ, reason="needs the reference tables")
@pytest.mark.parametrize("name", TOLERANCES)
def test_whole_reference_tables(name):
    compared = list(deviations(Path(os.environ["NUCASCADE_REFERENCE"]) / name))
    assert compared
    for codes, _, deviation in compared:
        assert np.abs(deviation).max() < TOLERANCES[name], codes


def test_identical_neutrinos_follow_the_closed_form_of_the_paper():
    y = np.geomspace(1e-22, 1e12, 35)
    bracket = y / (1 + y) + 2 / (2 + y) * np.log1p(y)
    expected = (ew.FERMI_PER_EV2 * ew.Z_MASS_EV * HBAR_C_EV_CM) ** 2 / (2 * np.pi) * bracket
    found = cross_section((14, 14), (14, 14), np.sqrt(y) * ew.Z_MASS_EV)
    np.testing.assert_allclose(found, expected, rtol=1e-3)  # the closed form has no width


def test_z_pairs_follow_the_closed_form_of_the_paper():
    y = np.geomspace(4.001, 1e12, 40)
    root = np.sqrt(y * (y - 4))
    # (a + 1)/(a − 1) = ((y − 2 + root)/2)²
    bracket = (y**2 + 4) * np.log((y - 2 + root) / 2) - (y - 2) * root
    coupling = ew.ALPHA * abs(ew.NEUTRINO.g_left) ** 2 * HBAR_C_EV_CM
    expected = 8 * np.pi * coupling**2 / (ew.Z_MASS_EV**2 * y**2 * (y - 2)) * bracket
    found = cross_section((12, -12), (23, 23), np.sqrt(y) * ew.Z_MASS_EV)
    np.testing.assert_allclose(found, expected, rtol=1e-6)


@given(st.sampled_from(PROCESSES), st.floats(0, 17), st.floats(-1, 1))
def test_conjugates_and_reorderings_agree(process, log_sqrt_s, cosine):
    (a, b), (c, d) = process
    sqrt_s = 10**log_sqrt_s
    conjugate = [tuple(pdg if pdg in (22, 23) else -pdg for pdg in pair) for pair in process]
    assert cross_section(*conjugate, sqrt_s) == cross_section(*process, sqrt_s)
    expected = pytest.approx(differential_cross_section(*process, sqrt_s, cosine), rel=1e-9, abs=0)
    assert differential_cross_section(*conjugate, sqrt_s, cosine) == expected
    assert differential_cross_section((b, a), (c, d), sqrt_s, -cosine) == expected
    assert differential_cross_section((a, b), (d, c), sqrt_s, -cosine) == expected


def test_shapes_follow_the_arguments():
    process = (12, -12), (6, -6)
    assert isinstance(cross_section(*process, 400e9), float)
    assert isinstance(differential_cross_section(*process, 400e9, 0), float)
    assert cross_section(*process, []).shape == (0,)
    assert (cross_section(*process, [[0, 346e9], [347e9, 10**12]]) > 0).tolist() == [[0, 0], [1, 1]]
    assert differential_cross_section(*process, [[1e9], [1e12]], [-1, 0, 1]).shape == (2, 3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (((12, -14), (2, -2), 1e11, 0), "no channel"),
        (((12, 22), (-24, 11), 1e11, 0), "no channel"),
        (((12,), (2, -2), 1e11, 0), "two PDG codes"),
        (((12, -12), (2, -2), -1, 0), "sqrt_s_eV"),
        (((12, -12), (2, -2), [1e11, np.nan], 0), "sqrt_s_eV"),
        (((12, -12), (2, -2), np.inf, 0), "sqrt_s_eV"),
        (((12, -12), (2, -2), 1e11, 1.5), "cos_theta"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        differential_cross_section(*arguments)


def test_public_names_and_their_examples():
    assert {"cross_section", "differential_cross_section"} <= set(physics.__all__)
    assert doctest.testmod(flavour_basis) == (0, 2)


def test_the_package_imports_without_numpy():
    code = "import sys, nucascade.physics.errors; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
