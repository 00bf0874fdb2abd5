"""The whole genealogy of a cascade, for graph tools."""

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from nucascade.analysis.pictures import names
from nucascade.analysis.pictures.trees import captions
from nucascade.analysis.pictures.trees.lines import line_width, particle_colour
from nucascade.analysis.queries.genealogy import cascade_graph
from nucascade.storage.kinds import KINDS
from nucascade.storage.run import Run

if TYPE_CHECKING:
    import networkx as nx

_OPEN_SHAPES = {"circle": "point", "square": "box"}
_DOT_SHAPES = {"arrival": "plain", "cascade": "plain"} | {
    name: "ellipse" if kind.mark.filled else _OPEN_SHAPES.get(kind.mark.shape, kind.mark.shape)
    for name, kind in KINDS.items()
}


def cascade_graphml(run: Run, cascade_id: int, notes: Sequence[str]) -> bytes:
    """GraphML with every stored column as an attribute, and a `label`."""
    import networkx as nx

    content, graph = io.BytesIO(), _labelled_graph(run, cascade_id)
    if notes:
        graph.graph["notes"] = _one_line(notes)
    nx.write_graphml_xml(graph, content)
    return content.getvalue()


def cascade_dot(run: Run, cascade_id: int, notes: Sequence[str]) -> str:
    """Graphviz's DOT with every stored column as an attribute, and the look of the picture."""
    graph = _labelled_graph(run, cascade_id)
    primary_eV = max(energy for _, energy in graph.nodes(data="energy_eV", default=0.0))
    lines = [f'digraph "cascade {cascade_id}" {{', "  rankdir=LR;"]
    if notes:
        lines.append(f"  comment={_quoted(_one_line(notes))};")
    for node, event in graph.nodes(data=True):
        look = {"shape": _DOT_SHAPES[event["kind"]]}
        lines.append(f"  {_quoted(node)} {_attributes(event | look)};")
    for birth, end, particle in graph.edges(data=True):
        width = line_width(particle["energy_eV"] / primary_eV)
        look = {"color": particle_colour(particle["pdg"]), "penwidth": f"{width:.2f}"}
        lines.append(f"  {_quoted(birth)} -> {_quoted(end)} {_attributes(particle | look)};")
    return "\n".join([*lines, "}\n"])


def _labelled_graph(run: Run, cascade_id: int) -> "nx.MultiDiGraph[int | str]":
    graph = cascade_graph(run, cascade_id)
    for _, event in graph.nodes(data=True):
        event["label"] = names.text(event["kind"])
        if event["kind"] in KINDS and KINDS[event["kind"]].mark.filled:
            name = names.text(event.get("channel", event["kind"]))
            event["label"] = f"{name}, {captions.redshift(event)}"
    for _, end, particle in graph.edges(data=True):
        particle["label"] = _with_energy(particle["pdg"], particle["energy_eV"])
        if particle["fate"] == "arrived":
            arrival = _with_energy(particle["arrival_pdg"], particle["arrival_energy_eV"])
            graph.nodes[end]["label"] = f"{arrival} at Earth"
        elif particle["fate"] == "cascaded":
            brought = captions.energy(particle["arrival_energy_eV"])
            graph.nodes[end]["label"] = f"e.m. cascade, {brought} at Earth"
    return graph


def _one_line(notes: Sequence[str]) -> str:
    """XML cannot hold control characters, which a file's name in a note might."""
    return "".join(c if c.isprintable() else " " for c in " ".join(notes))


def _with_energy(pdg: int, energy_eV: float) -> str:
    return f"{names.particle_text(pdg)} {captions.energy(energy_eV)}"


def _attributes(values: dict[str, Any]) -> str:
    # To Graphviz, `weight` is how hard to pull an edge straight, and `z` a coordinate.
    renamed = {"weight": "statistical_weight", "z": "redshift"}
    pairs = (f"{renamed.get(name, name)}={_quoted(value)}" for name, value in values.items())
    return f"[{', '.join(pairs)}]"


def _quoted(value: object) -> str:
    return '"{}"'.format(str(value).replace("\\", "\\\\").replace('"', '\\"'))
