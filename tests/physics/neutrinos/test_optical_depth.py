import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nucascade import InputError
from nucascade.config import PhysicsConfig
from nucascade.physics.neutrinos.medium import list_encounters
from nucascade.physics.neutrinos.optical_depth import tabulate_optical_depth
from nucascade.storage.tables.depths import load_depth
from support.quadrature import Quadrature, hubble_length_cm
from support.reference_depths import depths_from_reference_cross_sections, read_reference


def depth_table(z=10, **physics):
    return load_depth(PhysicsConfig(physics=physics).universe.medium, z)


@pytest.mark.parametrize(
    ("arrival_eV", "expected"),
    [
        (1e21, [0.0007308, 0.0008372, 0.001877]),
        (1e22, [0.006975, 0.00918, 1.23]),
        (1e23, [0.4758, 0.5681, 0.04273]),
        (1e26, [0.05818, 0.05747, 0.05717]),
    ],
)
def test_quoted_reference_values(arrival_eV, expected):
    np.testing.assert_allclose(depth_table()([1, 2, 3], arrival_eV, 10), expected, rtol=0.02)


def test_the_reference_table_above_its_first_row():
    table = read_reference("optical_depth.csv")[1:]
    np.testing.assert_allclose(depth_table()([1, 2, 3], table[:, 1:2], 10), table[:, 2:], rtol=0.02)


def test_the_first_row_follows_the_reference_cross_sections():
    # That row of the table of depths lies 2e-6, or 3%, above what its own cross sections give.
    expected = depths_from_reference_cross_sections(1e20)
    np.testing.assert_allclose(depth_table()([1, 2, 3], 1e20, 10), expected, rtol=0.005)


@pytest.mark.parametrize(("channels", "excess"), [("z-resonance", 1), ("all", 1.04)])
def test_the_closed_form_for_a_cold_target(channels, excess):
    closed_form = 39.4e-33 * 56.0 * 4**3 * hubble_length_cm(3)
    arrival_eV = 91.15348062e9**2 / (2 * 0.1) / 4
    found = depth_table(channels=channels, lightest_mass=0.1)(1, arrival_eV, 10)
    assert found == pytest.approx(closed_form, rel=0.05)
    assert found == pytest.approx(0.428, rel=0.05)
    assert found == pytest.approx(closed_form * excess, rel=0.025)


def test_halving_the_grid_changes_nothing_that_matters():
    medium = PhysicsConfig(
        physics={"channels": "z-resonance", "lightest_mass": 0.3}
    ).universe.medium
    coarse, fine = (
        tabulate_optical_depth(medium, list_encounters(medium), 0.5, refinement=n) for n in (1, 2)
    )
    rng = np.random.default_rng(2)
    # Not between these: on a cold target a quark's threshold is a step, which no grid resolves.
    bands = (3, 17), (20.5, 27.8), (21.8, 22.3)
    energy_eV = 10 ** np.concatenate([rng.uniform(*band, 2000) for band in bands])
    z = 0.5 * 10 ** rng.uniform(-7, 0, 6000)
    np.testing.assert_allclose(coarse(3, energy_eV, z), fine(3, energy_eV, z), rtol=0.01)


@pytest.mark.parametrize("z", [1e-9, 3e-3, 10])
def test_the_ends_of_the_table_are_right(z):
    arrival_eV = np.array([1e14, 1e28 / (1 + z)])
    expected = Quadrature(PhysicsConfig()).depth(2, arrival_eV, np.zeros(2), np.full(2, z))
    np.testing.assert_allclose(depth_table()(2, arrival_eV, z), expected, rtol=0.01)
    assert depth_table()(2, 1e22, 0) == 0


def test_soft_neutrinos_are_not_taken_as_transparent():
    ratio = depth_table()(1, 1e-3, 10) / depth_table()(1, 1e10, 10)
    assert ratio == pytest.approx(1e-13, rel=1e-3, abs=0)


@given(st.integers(1, 3), st.floats(5, 26.9), st.floats(1e-8, 10))
def test_inversion_returns_the_redshift(state, log_energy, z):
    table, arrival_eV = depth_table(), np.array([10**log_energy])
    depth = table(state, arrival_eV, z)
    assert table.redshift_at(np.array([state]), arrival_eV, depth) == pytest.approx(z, rel=1e-6)
    assert depth <= table.bound_per_eV * arrival_eV


@pytest.mark.parametrize(("arrival_eV", "z"), [(1e22, 10.1), (1e28, 1), (np.nan, 1), (1e22, -1)])
def test_past_the_edge_is_refused(arrival_eV, z):
    with pytest.raises(InputError, match=r"cover|limit"):
        depth_table()(1, arrival_eV, z)
