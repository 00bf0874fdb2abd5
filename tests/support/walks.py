"""The queries done the slow, plain way: a networkx walk and dense sums over cascades."""

import re
from collections import defaultdict
from pathlib import Path

import networkx as nx
import numpy as np

SPECIES = {
    12: "nu_e",
    14: "nu_mu",
    16: "nu_tau",
    22: "photon",
    11: "electron",
    2212: "proton",
    2112: "neutron",
}
IN_FLIGHT = ("photopion", "pair_loss", "em_cascade")


def full_graph(parts):
    """Events and particles as nodes `("event", id)` and `("particle", id)`, with their rows."""
    graph = nx.DiGraph()
    for part in parts:
        for event in part.events:
            graph.add_node(("event", event["event_id"]), **event)
        for particle in part.particles:
            node = ("particle", particle["particle_id"])
            graph.add_node(node, **particle)
            graph.add_edge(("event", particle["birth_event_id"]), node)
            if particle["end_event_id"] is not None:
                graph.add_edge(node, ("event", particle["end_event_id"]))
    return graph


def walked_particles(parts):
    """Each particle's row with its labels, found from all of its ancestors."""
    graph = full_graph(parts)
    return [_walk(graph, node) for node in graph if node[0] == "particle"]


def walked_arrivals(parts):
    return [row for row in walked_particles(parts) if row["fate"] == "arrived"]


def per_cascade(rows, primaries, key, value):
    """For each key, an array of the summed value in each cascade."""
    sums = defaultdict(lambda: np.zeros(primaries))
    for row in rows:
        sums[key(row)][row["cascade_id"]] += value(row)
    return sums


def mean_and_error(x):
    return x.mean(), (x.std(ddof=1) / np.sqrt(len(x)) if len(x) > 1 else x[0])


def ratio_and_error(x, total):
    ratio = x.sum() / total.sum()
    return ratio, mean_and_error(x - ratio * total)[1] / total.mean() if len(x) > 1 else ratio


def code_blocks(page, language):
    """The fenced blocks of a page of the docs."""
    text = (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def _walk(graph, node):
    row = graph.nodes[node]
    parents = [graph.nodes[n] for n in graph.predecessors(("event", row["birth_event_id"]))]
    while _passed_through(graph, node):
        (node,) = graph.predecessors(next(graph.predecessors(node)))
    above = nx.ancestors(graph, node)
    interactions = [n for n in above if graph.nodes[n].get("kind") == "interaction"]
    interactions.sort(key=lambda n: len(nx.ancestors(graph, n)))
    chain = [graph.nodes[n]["channel"] for n in interactions]
    since = above & nx.descendants(graph, interactions[-1]) if interactions else above
    path = [graph.nodes[n] for n in since if n[0] == "particle"]
    (injection,) = (n for n in above if graph.nodes[n].get("kind") == "injection")
    (primary,) = (n for n in graph.successors(injection) if n == node or n in above)
    in_flight = [n for n in since if graph.nodes[n].get("kind") in IN_FLIGHT]
    nearest = max(in_flight, key=lambda n: len(nx.ancestors(graph, n)), default=None)
    return row | {
        "species": SPECIES[abs(row["arrival_pdg"])] if row["arrival_pdg"] else None,
        "origin": graph.nodes[nearest]["kind"] if nearest else _origin(path, chain),
        "first": chain[0] if chain else "primary",
        "last": chain[-1] if chain else "primary",
        "chain": " > ".join(chain) or "primary",
        "generation": len(chain),
        "birth_z": graph.nodes[next(graph.predecessors(node))]["z"],
        "injection_z": graph.nodes[injection]["z"],
        "injection_energy_eV": graph.nodes[injection]["energy_eV"],
        "passed": {abs(particle["pdg"]) for particle in path},
        "parents": parents,
        "primary": graph.nodes[primary],
    }


def _passed_through(graph, node):
    (birth,) = graph.predecessors(node)
    entered = [graph.nodes[n]["pdg"] for n in graph.predecessors(birth)]
    passable = graph.nodes[birth]["kind"] in ("pair_loss", "em_cascade")
    return passable and entered == [graph.nodes[node]["pdg"]]


def _origin(path, chain):
    decayed = {abs(particle["pdg"]) for particle in path if particle["fate"] == "decayed"}
    if 2112 in decayed:
        return "neutron_decay"
    if not chain:
        return "primary"
    if any(particle["fate"] == "hadronised" for particle in path):
        return "hadronisation"
    if decayed & {13, 15}:
        return "lepton_decay"
    if decayed & {6, 23, 24}:
        return "boson_decay"
    return chain[-1].split("_")[0]
