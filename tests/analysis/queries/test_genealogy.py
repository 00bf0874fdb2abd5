import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nucascade.analysis import ancestors, cascade_graph, channel_chain, descendants, generation
from nucascade.physics.errors import InputError
from support.genealogies import PartBuilder, genealogies, random_parts, temporary_run, write_run
from support.walks import full_graph, walked_particles


def nodes(family):
    return {("event", number) for number in family.events["event_id"]} | {
        ("particle", number) for number in family.particles["particle_id"]
    }


@settings(max_examples=12)
@given(genealogies(), st.data())
def test_relatives_equal_those_of_networkx(parts, data):
    graph = full_graph(parts)
    chosen = data.draw(st.lists(st.sampled_from(list(graph)), min_size=3, max_size=3))
    walked = data.draw(st.sampled_from(walked_particles(parts)[::-1]))
    with temporary_run(parts) as run:
        for what, number in chosen:
            start = {f"{what}_id": number}
            assert nodes(ancestors(run, **start)) == nx.ancestors(graph, (what, number))
            assert nodes(descendants(run, **start)) == nx.descendants(graph, (what, number))
        chain = channel_chain(run, particle_id=walked["particle_id"])
        assert (" > ".join(chain) or "primary") == walked["chain"]
        assert generation(run, particle_id=walked["particle_id"]) == walked["generation"]


def test_a_hadron_descends_from_both_decays_of_its_string(tmp_path):
    part = PartBuilder()
    tops = part.interact(*part.inject(), "nunubar_tt", {6: 0.5, -6: 0.5}, z=1)
    quarks = [part.decay(top, {pdg: 1})[0] for top, pdg in zip(tops, (5, -5), strict=True)]
    (proton,) = part.hadronise(quarks, {2212: 1})
    run = write_run(tmp_path, [part])
    above = ancestors(run, particle_id=proton["particle_id"])
    assert above.particles["pdg"].to_list() == [12, 6, -6, 5, -5]
    below = descendants(run, particle_id=tops[1]["particle_id"])
    assert below.particles["pdg"].to_list() == [-5, 2212]


@settings(max_examples=8)
@given(genealogies())
def test_the_graph_of_a_cascade_holds_all_of_it(parts):
    with temporary_run(parts) as run:
        cascade_id = run.primaries - 1
        graph = cascade_graph(run, cascade_id)
    particles = [row for row in parts[-1].particles if row["cascade_id"] == cascade_id]
    events = [row for row in parts[-1].events if row["cascade_id"] == cascade_id]
    assert nx.is_directed_acyclic_graph(graph)
    assert len(graph) == len(events) + sum(row["fate"] == "arrived" for row in particles)
    assert all(graph.nodes[row["event_id"]]["z"] == row["z"] for row in events)
    assert set(graph.edges(keys=True)) == {
        (p["birth_event_id"], p["end_event_id"] or f"earth-{p['particle_id']}", p["particle_id"])
        for p in particles
    }


def test_unknown_ids_are_refused(tmp_path):
    first, second, _, fourth = random_parts(sizes=[2, 3, 2, 3], interacting=0)
    run = write_run(tmp_path, [first, second, fourth], requested=10)
    for cascade_id in (-1, 5, 10, 10**30):
        with pytest.raises(InputError, match="valid ids are 0 to 4, 7 to 9"):
            cascade_graph(run, cascade_id)
    with pytest.raises(InputError, match="no event with the id 99"):
        ancestors(run, event_id=99)
    with pytest.raises(InputError, match="either"):
        ancestors(run)
