import re

import networkx as nx
import pytest
from matplotlib.patches import PathPatch

from nucascade.analysis.pictures import (
    cascade_text,
    interesting_cascade,
    plot_cascade,
    write_cascade,
)
from nucascade.analysis.pictures.trees.choosing import interesting_cascades
from nucascade.analysis.queries.genealogy import cascade_tables
from nucascade.physics.errors import InputError
from support.figures import layout_faults, words_in
from support.genealogies import PartBuilder, random_parts, write_run

HUGE_ID_CASCADE = 2**22  # its ids lie above 2**53


@pytest.fixture(scope="module")
def top_pair(tmp_path_factory):
    """A string that takes a parton from each of two decays."""
    part = PartBuilder(HUGE_ID_CASCADE)
    (neutrino,) = part.inject(14, z=3, energy_eV=1e22)
    top, antitop = part.interact(neutrino, "nunubar_tt", {6: 0.6, -6: 0.4}, z=1)
    b, _ = part.decay(top, {5: 0.8, 12: 0.2})
    (anti_b,) = part.decay(antitop, {-5: 0.5})
    part.hadronise([b, anti_b], {2212: 0.7, 22: 0.2, -2212: 0.1})
    return write_run(tmp_path_factory.mktemp("top"), [part], requested=2 * HUGE_ID_CASCADE)


@pytest.fixture(scope="module")
def deep(tmp_path_factory):
    """5,000 particles, in a chain deeper than Python would recurse."""
    part = PartBuilder()
    (neutrino,) = part.inject()
    for _ in range(1250):
        products = {12: 0.997, 14: 0.001, 16: 0.001, -16: 0.001}
        neutrino, *_ = part.interact(neutrino, "nunu_elastic", products, z=5)
    return write_run(tmp_path_factory.mktemp("deep"), [part])


def test_text(top_pair):
    assert cascade_text(top_pair, HUGE_ID_CASCADE).replace("\N{COMBINING MACRON}", "~") == (
        "Cascade 4194304: νμ of 1.0×10²² eV from z = 3.00 "
        "(1 interaction, 9 particles, 4 at Earth)\n"
        "└─ νμ 1.0×10²² eV: νν~ → tt~ at z = 1.00, √s = 91.0 GeV\n"
        "   ├─ t 3.0×10²¹ eV: decays\n"
        "   │  ├─ b 2.4×10²¹ eV: hadronises as string 1\n"
        "   │  │  ├─ p 2.4×10²¹ eV: arrives with 1.2×10²¹ eV\n"
        "   │  │  ├─ γ 6.8×10²⁰ eV: arrives with 3.4×10²⁰ eV\n"
        "   │  │  └─ p~ 3.4×10²⁰ eV: arrives with 1.7×10²⁰ eV\n"
        "   │  └─ νe 6.0×10²⁰ eV: arrives with 3.0×10²⁰ eV\n"
        "   └─ t~ 2.0×10²¹ eV: decays; 50% of the energy is dropped\n"
        "      └─ b~ 1.0×10²¹ eV: joins string 1"
    )


def test_the_softest_fold_first(top_pair):
    text = cascade_text(top_pair, HUGE_ID_CASCADE, rows=4)
    assert "├─ p 2.4×10²¹ eV" in text
    assert "└─ 2 more, 1.0×10²¹ eV: 2 particles in all, 2 at Earth" in text


def test_a_softer_branch_stays_if_it_interacts(tmp_path):
    part = PartBuilder()
    products = [(22, 0.3), (22, 0.3), (22, 0.3), (12, 0.1)]
    *_, neutrino = part.interact(*part.inject(), "nunubar_ee", products, z=2)
    part.interact(neutrino, "nugamma_eW", {11: 1}, z=1)
    assert "νγ → eW" in cascade_text(write_run(tmp_path, [part]), 0, rows=2)


def test_a_harder_particle_has_a_wider_line(top_pair):
    (axes,) = plot_cascade(top_pair, HUGE_ID_CASCADE).axes
    widths = sorted(patch.get_linewidth() for patch in axes.findobj(PathPatch))
    energies = cascade_tables(top_pair, HUGE_ID_CASCADE).particles["energy_eV"].sort()
    assert widths == pytest.approx((0.4 + 5 * (energies / 1e22).sqrt()).to_list())


def test_graphml_holds_the_whole_cascade_with_exact_ids(top_pair, tmp_path):
    write_cascade(top_pair, HUGE_ID_CASCADE, tmp_path / "a.graphml", rows=2)
    graph = nx.read_graphml(tmp_path / "a.graphml", force_multigraph=True)
    particles = cascade_tables(top_pair, HUGE_ID_CASCADE).particles
    assert particles["particle_id"].min() > 2**53
    assert {(a, b, edge["particle_id"]) for a, b, edge in graph.edges(data=True)} == links(
        particles
    )


def test_dot_holds_the_whole_cascade(top_pair, tmp_path):
    write_cascade(top_pair, HUGE_ID_CASCADE, tmp_path / "a.dot", rows=2)
    dot = (tmp_path / "a.dot").read_text(encoding="utf-8")
    edges = re.findall(r'"(.*)" -> "(.*)" \[particle_id="(\d+)"', dot)
    particles = cascade_tables(top_pair, HUGE_ID_CASCADE).particles
    assert {(a, b, int(number)) for a, b, number in edges} == links(particles)
    assert " weight=" not in dot


def links(particles):
    columns = particles.select("birth_event_id", "end_event_id", "particle_id")
    return {(str(a), str(b or f"earth-{number}"), number) for a, b, number in columns.iter_rows()}


def test_a_deep_and_large_cascade_fits_a_page(deep, tmp_path):
    figure = plot_cascade(deep, 0)
    assert "1,250 interactions, 5,001 particles, 3,751 at Earth" in words_in(figure)
    assert max(figure.get_size_inches()) < 16
    assert layout_faults(figure) == []
    assert len(cascade_text(deep, 0).splitlines()) < 60


@pytest.mark.parametrize("seed", range(2))
def test_labels_are_clear_of_each_other(tmp_path, seed):
    run = write_run(tmp_path, random_parts(seed, sizes=(30,), interacting=1, sampling=True))
    assert layout_faults(plot_cascade(run, interesting_cascade(run), rows=15)) == []


def test_a_primary_that_arrives_or_leaves_nothing(tmp_path):
    part = PartBuilder()
    part.inject()
    part.interact(*part.inject(), "nunubar_ee", {}, z=1)
    run = write_run(tmp_path, [part])
    assert "arrives with" in cascade_text(run, 0)
    assert "100% of the energy is dropped" in cascade_text(run, 1)
    assert [layout_faults(plot_cascade(run, number)) for number in (0, 1)] == [[], []]


def test_interesting_cascades_are_the_richest_of_each_sort(tmp_path):
    quiet, part = PartBuilder(), PartBuilder(2)
    quiet.inject()
    quiet.inject()
    part.interact(*part.inject(), "nunu_elastic", {12: 1}, z=1)
    for again in (False, True):
        partons = part.interact(*part.inject(), "nunubar_uu", {2: 0.5, -2: 0.5}, z=2)
        (neutrino,) = part.hadronise(partons, {12: 1})
        if again:
            part.interact(neutrino, "nunubar_ee", {11: 1}, z=1)
    assert interesting_cascades(write_run(tmp_path / "a", [quiet, part]), 3) == [4, 2]
    assert interesting_cascade(write_run(tmp_path / "b", [quiet])) == 0


@pytest.mark.parametrize(
    ("cascade", "name", "rows", "message"),
    [
        (1, "a.svg", 30, "valid ids are 0 to 0"),
        (0, "a.txt", 30, r"\.graphml or \.html"),
        (0, "a.svg", 0, "rows must be from 2"),
    ],
)
def test_bad_input_leaves_no_file(deep, tmp_path, cascade, name, rows, message):
    with pytest.raises(InputError, match=message):
        write_cascade(deep, cascade, tmp_path / name, rows=rows)
    assert not list(tmp_path.iterdir())


def test_the_weights_of_a_forced_primary_are_told_from_one(tmp_path):
    part = PartBuilder()
    part.inject(forced=3e-5)
    text = cascade_text(write_run(tmp_path, [part]), 0)
    assert re.findall("w = (.*):", text) == ["0.999970", "3.0×10⁻⁵"]
