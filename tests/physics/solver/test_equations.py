"""The solver against the record, against its adjoint, and against what must always hold."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nucascade
from nucascade import analysis
from nucascade.analysis.limits.adjoints import AdjointSums
from nucascade.analysis.queries.observables import Observable, Primaries, weighted_sums
from nucascade.physics.solver.forward import lattice_for, solve_forward
from nucascade.physics.solver.injection import Injection
from nucascade.physics.solver.lattice import projection
from nucascade.storage.tables.transport import load_transport
from support.records import configure, simulated
from support.solver_cases import BOTH, CASES, POPULATION, RELIC, compared, true_rms

pytestmark = pytest.mark.slow


@st.composite
def populations(draw):
    low = draw(st.floats(16, 22))
    keys = {"particle": draw(st.sampled_from(["neutrino", "photon", "proton", "neutron"]))}
    keys |= {"energy_min": 10**low, "energy_max": 10 ** (low + draw(st.floats(0.5, 3)))}
    keys |= {"index": draw(st.floats(1, 3)), "evolution_index": draw(st.floats(0, 4))}
    return configure(source=POPULATION | keys | {"redshift_max": 1}, physics=BOTH)


@pytest.mark.parametrize(
    ("case", "primaries", "least_bins"),
    [
        ("cosmogenic", 150_000, 40),
        ("proton line, z = 0.05", 3000, 40),
        ("line on the cold Z peak", 3000, 10),
    ],
)
def test_it_is_the_mean_of_the_record(case, primaries, least_bins):
    config = configure(CASES[case][1], run={"primaries": primaries})
    with simulated(config, chunk_size=4096) as run:
        rows = compared(run, nucascade.solve(config))
    assert len(rows) > least_bins
    assert true_rms(rows) < 0.03
    assert rows.filter(
        pl.col("off").abs() > 0.1, pl.col("off").abs() > 3 * pl.col("error")
    ).is_empty()


@settings(max_examples=5)
@given(populations())
def test_energy_is_conserved_and_nothing_is_negative(config):
    solution = nucascade.solve(config)
    sums = analysis.budget(solution, ["origin", "species"])
    assert sums.arrived_eV == pytest.approx(sums.injected_eV - sums.redshift_loss_eV, rel=1e-3)
    assert analysis.spectrum(solution, "origin", bins_per_decade=20)["dN_dE"].min() >= 0


def test_without_secondaries_the_absorbed_energy_is_dropped():
    source = {"redshift": 1, "energy_min": 1e22, "energy_max": 1e23}
    physics = {"secondaries": False, "overdensity": 100}
    sums = analysis.budget(nucascade.solve(configure(source=source, physics=physics)))
    assert sums.rows["name"].to_list() == ["primary"]
    assert sums.dropped_eV > 0.05 * sums.injected_eV
    spent_eV = sums.arrived_eV + sums.redshift_loss_eV + sums.dropped_eV
    assert spent_eV == pytest.approx(sums.injected_eV, rel=1e-3)


@settings(max_examples=3)
@given(populations(), st.floats(0.1, 10))
def test_it_is_linear_in_the_source(config, factor):
    solution = nucascade.solve(config)
    emission = solution.emission
    lattice = lattice_for(emission, 0.0)
    one = Injection.of(emission, lattice).on_nodes()
    other = (
        one[::-1, :, ::-1]
        * (one[..., :1] == 0)
        * (lattice.nodes_eV < emission.highest_eV / 3)[:, None]
    )
    transport = load_transport(solution.description, 1.0, lattice.per_decade)
    solved = solve_forward(transport, emission, lattice, [one, other, one + factor * other])
    first, second, both = solved.sums(np.geomspace(1e6, 1e26, 11), 1)
    np.testing.assert_allclose(both, first + factor * second, rtol=1e-5, atol=1e-7 * both.sum())


EDGES_EV = np.geomspace(1e9, 1e21, 7)
OBSERVABLES = [
    Observable("nu", EDGES_EV, np.sqrt, (Primaries(least_z=0.0),)),
    Observable("photon", EDGES_EV),
    Observable("photon", np.array([1e19, np.inf])),
    Observable("nucleon", EDGES_EV[3:]),
]


@pytest.fixture(scope="module")
def adjoint():
    return AdjointSums([nucascade.solve({"source": RELIC | {"mass": 2.1e25, "redshift_max": 1}})])


def assert_adjoint_agrees(adjoint, config):
    solution = nucascade.solve(config)
    forward = weighted_sums(solution, OBSERVABLES, "expected")
    scale = solution.description.source.flux_per_primary
    for back, forth, each in zip(adjoint(solution, OBSERVABLES), forward, OBSERVABLES, strict=True):
        # A sharp edge of the source leaks by a site into a bin that it only touches.
        lows_eV = np.resize(each.edges_eV[:-1], len(forth[0]))
        leak = 0.01 * (forth[0] * lows_eV).max() / lows_eV
        assert (np.abs(back[0] / scale - forth[0]) <= 0.01 * forth[0] + leak).all()


@settings(max_examples=4)
@given(config=populations())
def test_the_adjoint_agrees_with_the_forward_sweep(adjoint, config):
    assert_adjoint_agrees(adjoint, config)


@pytest.mark.parametrize("mass_eV", [1.99e19, 2.01e19])
def test_the_adjoint_knows_on_which_side_of_a_threshold_a_line_lies(adjoint, mass_eV):
    keys = {"mass": mass_eV, "channel": "gammagamma", "halo": True, "redshift_max": 1}
    solution = nucascade.solve({"source": RELIC | keys})
    (forward,) = weighted_sums(solution, OBSERVABLES[2:3], "expected")
    above = adjoint(solution, OBSERVABLES)[2][0, 0] / solution.description.source.flux_per_primary
    assert above == pytest.approx(forward[0, 0], rel=0.01, abs=0)
    assert (above > 0) == (mass_eV > 2e19)


def test_a_cell_is_spread_evenly_and_a_line_is_not():
    edges_eV = np.array([1.0, 10, 1000])
    assert projection(np.array([1.0, 100]), edges_eV, 1).toarray().tolist() == [[0.5, 0.5]]
    assert projection(np.array([10.0, 10]), edges_eV).toarray().tolist() == [[0, 0.1]]
