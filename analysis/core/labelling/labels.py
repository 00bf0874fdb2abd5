"""Label particles with where they came from, worked out from the links."""

from collections.abc import Callable, Iterable

import numpy as np
import polars as pl

from nucascade.analysis.core.labelling.origins import origins
from nucascade.analysis.core.links import Links
from nucascade.analysis.core.species import particle_code, particle_name, species_of
from nucascade.physics.arrays import Ints
from nucascade.physics.errors import InputError
from nucascade.physics.names import one_of
from nucascade.storage.run import Part
from nucascade.storage.schema import PARTICLES, SCHEMAS

THROUGH = "through:"
# Beside it: whether that is not known.
UNKNOWN_IF = "unknown:"
EMISSION = "emission"
COMPONENTS = ("extragalactic", "halo")
CHAIN_SEPARATOR = " > "
DEFAULT_LABELS = ("species", "origin", "first", "last", "generation", "birth_z")


def through(particle: str | int) -> pl.Expr:
    """Whether a particle descends from this one or its antiparticle, since the last interaction.

    In a sum it looks into the source's own decay too, and is false where that is not known.

    Parameters
    ----------
    particle
        A PDG code, or a name such as `"pi0"`, `"tau"` or `"b"`.

    Returns
    -------
    polars.Expr
        A condition for `where`, `share` or `by`.

    Examples
    --------
    >>> from nucascade.analysis import budget, through
    >>> budget(run, species="nu", where=through("pi0")).selected_eV
    0.0
    """
    particle_code(str(particle))
    return pl.col(f"{THROUGH}{particle}")


def empty_part() -> Part:
    """A part with no rows: a query on it gives the columns of its result."""
    events, particles = (pl.DataFrame(schema.empty_table()).lazy() for schema in SCHEMAS.values())
    return Part(0, 0, events, particles)


def label_rows(
    links: Links,
    columns: Iterable[str],
    rows: Ints | None = None,
    *,
    split_antiparticles: bool = False,
) -> pl.DataFrame:
    """Stored columns and labels, for these rows of a part's particles or for all."""
    columns = list(dict.fromkeys(columns))
    stored = [name for name in columns if name in PARTICLES.names]
    table = links.particles.select([*stored, *(["arrival_pdg"] if "species" in columns else [])])
    table = table if rows is None else table[rows]
    labels: list[pl.Series | pl.Expr] = []
    for name in columns:
        if name == "species":
            species = species_of(pl.col("arrival_pdg"), split_antiparticles=split_antiparticles)
            labels.append(species.alias(name))
        elif name not in stored:
            makers = links.maker if rows is None else links.maker[rows]
            label = _event_label(links, name, split_antiparticles)
            labels.append(label.gather(makers.astype(np.uint32)).alias(name))
    return table.with_columns(labels).select(columns)


def _event_label(links: Links, name: str, split_antiparticles: bool) -> pl.Series:
    """For each event, the label of the particles that it makes."""
    if isinstance(name, str) and name.startswith(THROUGH):
        marked = links.particles["pdg"].abs() == particle_code(name.removeprefix(THROUGH))
        return pl.Series(links.below(marked.to_numpy(), across_interactions=False))
    if isinstance(name, str) and name.startswith(UNKNOWN_IF):
        return pl.repeat(False, len(links.z), eager=True)
    if name == EMISSION:
        raise InputError(
            "a single particle has no `emission`, since the source's spectrum only has shares of "
            "each: ask a sum, such as budget or spectrum"
        )
    if (name := one_of(name, [*_EVENT_LABELS, "species", "injected"], "label")) == "injected":
        codes = pl.lit(pl.Series(links.injected_pdg[links.injection]))
        return pl.select(species_of(codes, split_antiparticles=split_antiparticles)).to_series()
    return _EVENT_LABELS[name](links)


def _channel(links: Links, events: Ints) -> pl.Series:
    return links.events["channel"].gather(events).fill_null("primary")


def _chain(links: Links) -> pl.Series:
    """The channels from the first interaction to the last. Each distinct chain is spelt once."""
    chains = {"primary": 0}
    names = ["primary"]
    chain_of = np.zeros(len(links.parent), dtype=np.int64)
    interactions = np.flatnonzero(links.is_interaction)
    earlier = links.last_interaction[links.parent[interactions]]
    channels = links.events["channel"].gather(interactions)
    for row, above, channel in zip(interactions.tolist(), earlier.tolist(), channels, strict=True):
        start = chain_of[above]
        name = f"{names[start]}{CHAIN_SEPARATOR}{channel}" if start else channel
        if name not in chains:
            chains[name] = len(names)
            names.append(name)
        chain_of[row] = chains[name]
    return pl.Series(names).gather(chain_of[links.last_interaction])


def _parent(links: Links) -> pl.Series:
    """The name of the particle that decayed, or else the kind of the event."""
    decays = np.flatnonzero(links.is_kind("decay"))
    decayed = links.particles["pdg"].to_numpy()[links.incoming[decays]]
    codes, index = np.unique(decayed, return_inverse=True)
    names = pl.Series([particle_name(code) for code in codes.tolist()], dtype=pl.String)
    rows = np.arange(len(links.parent)) + len(names)
    rows[decays] = index
    return pl.concat([names, links.events["kind"]]).gather(rows)


def _component(links: Links) -> pl.Series:
    in_halo = links.z[links.injection] < links.run.description.source.halo_redshift
    return pl.Series(COMPONENTS).gather(in_halo.astype(np.uint32))


_EVENT_LABELS: dict[str, Callable[[Links], pl.Series]] = {
    "origin": origins,
    "first": lambda links: _channel(links, links.first_interaction),
    "last": lambda links: _channel(links, links.last_interaction),
    "chain": _chain,
    "generation": lambda links: pl.Series(links.generation),
    "parent": _parent,
    "component": _component,
    "birth_z": lambda links: links.events["z"],
    "injection_z": lambda links: links.events["z"].gather(links.injection),
    "injection_energy_eV": lambda links: links.events["energy_eV"].gather(links.injection),
}
