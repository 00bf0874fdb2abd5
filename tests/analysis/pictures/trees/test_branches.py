import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nucascade.analysis.pictures.trees.branches import cascade_tree, collapse, walk
from nucascade.analysis.queries.genealogy import cascade_tables
from support.genealogies import genealogies, temporary_run


@settings(max_examples=25, deadline=None)
@given(genealogies(), st.integers(1, 12), st.integers(1, 20))
def test_every_particle_is_shown_or_counted_once(parts, tips, width):
    with temporary_run(parts) as run:
        particles = cascade_tables(run, 0).particles
        whole = cascade_tree(run, 0)
    in_tree = [
        particle["particle_id"] for branch, _ in walk(whole) for particle in branch.particles
    ]
    assert sorted(in_tree) == particles["particle_id"].to_list()

    branches = [branch for branch, _ in walk(collapse(whole, tips=tips, width=width))]
    ends = [branch for branch in branches if not branch.children]
    collapsed = sum(branch.content.particles for branch in branches if branch.kind == "collapsed")
    assert len(ends) <= tips
    assert sum(len(branch.particles) for branch in branches) + collapsed == len(particles)
    assert sum(end.content.arrived_eV for end in ends) == pytest.approx(
        particles["arrival_energy_eV"].sum()
    )
