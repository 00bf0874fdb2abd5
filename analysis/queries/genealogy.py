"""One cascade, as tables or a graph, and the relatives of a particle or event."""

from numbers import Integral
from typing import TYPE_CHECKING, Literal, NamedTuple

import polars as pl

from nucascade.analysis.core.links import read
from nucascade.analysis.core.output.display import html_repr, text_repr
from nucascade.analysis.core.weights import without_token_weights
from nucascade.physics.errors import InputError
from nucascade.physics.units import quoted
from nucascade.storage.run import Run, RunLike, as_run

if TYPE_CHECKING:
    import networkx as nx

_SHOWN = ("event_id", "parent_event_id", "kind", "channel", "z", "energy_eV")


class Family(NamedTuple):
    """Some rows of a run's two tables, each sorted by id: parents before their children.

    Examples
    --------
    >>> events, particles = nucascade.analysis.cascade_tables(run, 0)
    >>> events["kind"][0]
    'injection'
    """

    events: pl.DataFrame
    particles: pl.DataFrame

    def __repr__(self) -> str:
        return text_repr("Family", self._sizes())

    def _repr_html_(self) -> str:
        return html_repr("Family", self._sizes(), self.events.select(_SHOWN))

    def _sizes(self) -> dict[str, int]:
        return {"events": len(self.events), "particles": len(self.particles)}


def cascade_tables(run: RunLike, cascade_id: int) -> Family:
    """The events and particles of one cascade. Only its part is read.

    Parameters
    ----------
    run
        A run, or the path of its folder.
    cascade_id
        The number of its primary, from 0.

    Returns
    -------
    Family
        Its rows of the two tables.

    Raises
    ------
    InputError
        If the run has no such cascade; the message names the valid range.

    Examples
    --------
    >>> nucascade.analysis.cascade_tables(run, 3).particles["cascade_id"].unique().to_list()
    [3]
    """
    run, cascade_id = as_run(run), _whole(cascade_id, "cascade_id")
    for part in run.parts:
        if 0 <= cascade_id - part.first_cascade < part.cascades:
            mine, shown = pl.col("cascade_id") == cascade_id, without_token_weights(part)
            return Family(read(shown.events.filter(mine)), read(shown.particles.filter(mine)))
    raise InputError(f"{run.path} has no cascade {cascade_id}: {_valid_ids(run)}")


def cascade_graph(run: RunLike, cascade_id: int) -> "nx.MultiDiGraph[int | str]":
    """One cascade as a directed acyclic graph, drawn as a Feynman diagram is.

    Parameters
    ----------
    run, cascade_id
        As for `cascade_tables`.

    Returns
    -------
    networkx.MultiDiGraph
        Each event is a node, named by its id. Each particle is an edge, with its id as the key,
        from the event that made it to the one that ended it. An arrival ends at a node of its own,
        `"earth-ID"` with the `kind` `arrival`, or `cascade` if it gets there as an electromagnetic
        cascade. Attributes are the columns that are not null.

    Examples
    --------
    >>> nucascade.analysis.cascade_graph(run, 0).graph
    {'cascade_id': 0}
    """
    import networkx as nx

    events, particles = cascade_tables(run, cascade_id)
    graph: nx.MultiDiGraph[int | str] = nx.MultiDiGraph(cascade_id=cascade_id)
    for event in events.iter_rows(named=True):
        graph.add_node(event["event_id"], **_given(event))
    for particle in particles.iter_rows(named=True):
        if (end := particle["end_event_id"]) is None:
            end = f"earth-{particle['particle_id']}"
            kind = "cascade" if particle["fate"] == "cascaded" else "arrival"
            graph.add_node(end, kind=kind, z=0.0)
        graph.add_edge(particle["birth_event_id"], end, particle["particle_id"], **_given(particle))
    return graph


def ancestors(
    run: RunLike, *, particle_id: int | None = None, event_id: int | None = None
) -> Family:
    """All events and particles that led to one particle or event, without itself.

    A hadron descends from every parton of its string, whichever decays made them.

    Parameters
    ----------
    run
        A run, or the path of its folder.
    particle_id, event_id
        Give one of the two.

    Returns
    -------
    Family
        Their rows of the two tables.

    Examples
    --------
    >>> primary = nucascade.analysis.cascade_tables(run, 0).particles["particle_id"][0]
    >>> nucascade.analysis.ancestors(run, particle_id=primary)
    <Family: events = 1, particles = 0>
    """
    return _relatives(as_run(run), particle_id, event_id, "up")


def descendants(
    run: RunLike, *, particle_id: int | None = None, event_id: int | None = None
) -> Family:
    """All events and particles that followed from one particle or event, without itself.

    Parameters
    ----------
    run
        A run, or the path of its folder.
    particle_id, event_id
        Give one of the two.

    Returns
    -------
    Family
        Their rows of the two tables.

    Examples
    --------
    >>> primary = nucascade.analysis.cascade_tables(run, 0).particles["particle_id"][0]
    >>> primary in nucascade.analysis.descendants(run, particle_id=primary)[1]["particle_id"]
    False
    """
    return _relatives(as_run(run), particle_id, event_id, "down")


def channel_chain(
    run: RunLike, *, particle_id: int | None = None, event_id: int | None = None
) -> list[str]:
    """The channels of the neutrino interactions above a particle or event.

    Parameters
    ----------
    run
        A run, or the path of its folder.
    particle_id, event_id
        Give one of the two.

    Returns
    -------
    list of str
        From the first interaction to the last.

    Examples
    --------
    >>> primary = nucascade.analysis.cascade_tables(run, 0).particles["particle_id"][0]
    >>> nucascade.analysis.channel_chain(run, particle_id=primary)
    []
    """
    events = ancestors(run, particle_id=particle_id, event_id=event_id).events
    return events.filter(kind="interaction")["channel"].to_list()


def generation(run: RunLike, *, particle_id: int | None = None, event_id: int | None = None) -> int:
    """The number of neutrino interactions above a particle or event.

    Parameters
    ----------
    run
        A run, or the path of its folder.
    particle_id, event_id
        Give one of the two.

    Returns
    -------
    int
        0 for a primary.

    Examples
    --------
    >>> primary = nucascade.analysis.cascade_tables(run, 0).particles["particle_id"][0]
    >>> nucascade.analysis.generation(run, particle_id=primary)
    0
    """
    return len(channel_chain(run, particle_id=particle_id, event_id=event_id))


def _relatives(
    run: Run, particle_id: int | None, event_id: int | None, way: Literal["up", "down"]
) -> Family:
    if (particle_id is None) == (event_id is None):
        raise InputError("give either a particle_id or an event_id")
    events, particles = cascade_tables(run, _cascade_of(run, particle_id, event_id))
    near, far = "birth_event_id", "end_event_id"
    if way == "up":
        near, far = far, near
    # Ids rise from parent to child, so one pass in their order meets every relative.
    links = particles.select("particle_id", near, far).sort("particle_id", descending=way == "up")
    reached, found = {event_id} - {None}, []
    for particle, near_event, far_event in links.iter_rows():
        if near_event in reached:
            found.append(particle)
        if (near_event in reached or particle == particle_id) and far_event is not None:
            reached.add(far_event)
    return Family(
        events.filter(pl.col("event_id").is_in(list(reached - {event_id}))),
        particles.filter(pl.col("particle_id").is_in(found)),
    )


def _cascade_of(run: Run, particle_id: int | None, event_id: int | None) -> int:
    what, wanted = ("event", event_id) if particle_id is None else ("particle", particle_id)
    wanted = _whole(wanted, f"{what}_id")
    for part in run.parts:
        table = part.events if particle_id is None else part.particles
        found = read(table.filter(pl.col(f"{what}_id") == wanted).select("cascade_id"))
        if len(found):
            return int(found.item())
    raise InputError(f"{run.path} has no {what} with the id {wanted}")


def _whole(number: object, name: str) -> int:
    is_whole = isinstance(number, Integral) or (isinstance(number, float) and number.is_integer())
    if not is_whole or isinstance(number, bool):
        raise InputError(f"`{name}` is a whole number, not {quoted(number)}")
    return int(number)  # type: ignore[call-overload, no-any-return]


def _valid_ids(run: Run) -> str:
    spans: list[range] = []
    for part in run.parts:
        follows = spans and spans[-1].stop == part.first_cascade
        start = spans.pop().start if follows else part.first_cascade
        spans.append(range(start, part.first_cascade + part.cascades))
    listed = ", ".join(f"{span[0]} to {span[-1]}" for span in spans)
    return f"valid ids are {listed}" if spans else "it holds none yet"


def _given(row: dict[str, object]) -> dict[str, object]:
    return {name: value for name, value in row.items() if value is not None}
