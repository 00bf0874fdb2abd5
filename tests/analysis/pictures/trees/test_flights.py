import json
import re

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import nucascade
from nucascade.analysis.pictures import cascade_text, interesting_cascade, plot_cascade
from nucascade.analysis.pictures.trees import flights
from nucascade.analysis.pictures.trees.branches import cascade_tree, collapse, walk
from nucascade.analysis.queries.genealogy import cascade_tables
from support.figures import layout_faults, words_in
from support.genealogies import PROPAGATED, PartBuilder, random_parts, temporary_run, write_run

OMISSION = "The halo is left out."


@pytest.fixture(scope="module")
def protons(tmp_path_factory):
    """One arrives, one makes pions twice, and one forty times before it sheds pairs."""
    part = PartBuilder()
    for events in (0, 2, 40):
        (nucleon,) = part.inject(2212, z=1, energy_eV=1e22)
        for step in range(events):
            nucleon, pion = part.make_pions(nucleon, {2212: 0.9, 111: 0.1}, z=1 - step / 1000)
            hard, soft = part.decay(pion, [(22, 0.8), (22, 0.2)])
            part.cascade(part.make_neutrinos(hard, 0.1)[0])
            part.cascade(soft)
    part.cascade(part.shed_pairs(nucleon, 0.75, z=0.5)[1])
    folder, source = tmp_path_factory.mktemp("protons"), {"omissions": [OMISSION]}
    return write_run(folder, [part], configuration=PROPAGATED, source=source)


def test_a_long_flight_is_one_branch_and_is_followed_to_earth(protons):
    lines = cascade_text(protons, 2, rows=6).splitlines()
    assert "40 photopion events, 283 particles, 81 at Earth, 81 e.m. cascades" in lines[0]
    assert lines[1] == "└─ p 1.0×10²² eV: 40 photopion events at z = 1.00 to 0.961"
    # 1e22 eV × 0.9⁴⁰ / 2 = 7.4e19 eV is left, of which the pairs take three quarters.
    assert lines[2].endswith("sheds pairs at z = 0.500")
    assert lines[3].endswith("w = 1500: brings 5.5×10¹⁹ eV to Earth in its e.m. cascade")
    assert lines[4].endswith("arrives with 1.8×10¹⁹ eV")
    assert len(lines) < 14


def test_a_short_flight_is_shown_event_by_event(protons):
    assert cascade_text(protons, 1).count("makes pions at z = ") == 2


def test_the_longest_flight_is_the_interesting_one(protons):
    assert interesting_cascade(protons.path) == 2


def test_the_ends_bring_the_weighted_energy_of_the_record(protons):
    particles = cascade_tables(protons, 2).particles
    shown = collapse(flights.with_products(cascade_tree(protons, 2)), tips=12)
    assert sum(b.content.arrived_eV for b, _ in walk(shown) if not b.children) == pytest.approx(
        (particles["weight"] * particles["arrival_energy_eV"]).sum()
    )


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([flights.with_products, flights.with_steps]))
def test_merging_flights_loses_no_end(seed, merge):
    parts = random_parts(seed, sizes=(1,), interacting=1, sampling=True, propagated=True)
    with temporary_run(parts, configuration=PROPAGATED) as run:
        ended = cascade_tables(run, 0).particles.filter(fate="arrived")["particle_id"]
        merged = merge(cascade_tree(run, 0))
    found = [b.particles[0]["particle_id"] for b, _ in walk(merged) if b.kind == "arrival"]
    assert sorted(found) == ended.to_list()


def test_the_picture_names_the_new_kinds_and_says_only_what_is_true(protons):
    figure = plot_cascade(protons, 2)
    words = words_in(figure)
    assert {"40 photopion events", "photopion", "pair loss", "e.m. cascade"} <= set(words)
    assert " ".join(words).count(OMISSION) == 1
    assert "only redshift" not in " ".join(words)
    assert max(figure.get_size_inches()) < 11
    assert layout_faults(figure) == []


def test_a_picture_shrinks_into_the_users_axes(protons):
    figure = Figure(figsize=(12, 5))
    assert plot_cascade(protons, 2, rows=12, ax=figure.subplots(1, 2)[1]) is figure
    assert tuple(figure.get_size_inches()) == (12, 5)
    assert layout_faults(figure) == []


def test_a_page_lists_the_events_of_a_flight_side_by_side(protons, tmp_path):
    assert nucascade.tree(protons.path, out=tmp_path / "a.html") is None
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    branches = json.loads(re.search('application/json">(.*?)</script>', page)[1])
    assert [branches[number][4] for number in branches[1][5]] == 40 * ["photopion"] + ["pair_loss"]
    assert page.count(OMISSION) == 1


def test_graphs_tell_a_cascade_from_an_arrival(protons, tmp_path):
    for name in ("a.graphml", "a.dot"):
        nucascade.tree(protons, cascade=1, out=tmp_path / name)
        assert (tmp_path / name).read_text(encoding="utf-8").count(OMISSION) == 1
    labels = [label for _, label in nx.read_graphml(tmp_path / "a.graphml").nodes(data="label")]
    assert sum(label.startswith("e.m. cascade, ") for label in labels) == 4
    assert "photopion, z = 0.999" in labels


def test_a_run_that_propagated_nothing_folds_on_request(tmp_path):
    part = PartBuilder()
    part.interact(*part.inject(z=1), "nunubar_ee", {11: 0.5, 22: 0.5}, z=1)
    run = write_run(tmp_path, [part])
    assert "only redshift" in " ".join(words_in(plot_cascade(run, 0)))
    assert nucascade.tree(run, fold=True).count("in its e.m. cascade") == 2
