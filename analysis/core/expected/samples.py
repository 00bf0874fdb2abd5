"""The rows that each estimator counts.

With the expected one, a neutrino's flavour at Earth becomes its three probabilities. The primaries
that meet nothing become a quadrature over the source's emission or, if the manifest does not
describe that, each drawn primary with its chance to arrive. Injected photons and electrons are
known with their whole cascade.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from nucascade.analysis.core.expected.neutrinos import (
    NEUTRINO_CODES,
    Flavours,
    arrival_flavours,
    chances_to_arrive,
)
from nucascade.analysis.core.folding import CASCADING_CODES, share_left_to_fold
from nucascade.analysis.core.labelling.past import PastClasses
from nucascade.analysis.core.links import Links
from nucascade.analysis.core.weights import as_stored
from nucascade.physics.arrays import Flags, Floats, Ints
from nucascade.physics.errors import InputError
from nucascade.physics.sources.sampling.emission import Emission
from nucascade.storage.run import Part, Result
from nucascade.storage.solution import Solution

# Of the quadrature, relative to its value. Errors are statistical, and leave this out.
ACCURACY = 1e-3
# Each bin has nodes of its own, some thousands of them.
BINS_AT_ONCE = 100

# A mean has no id, no weight of its own and no one mass state.
_OF_DRAWS = {"particle_id", "cascade_id", "birth_event_id", "end_event_id", "weight", "mass_state"}


class Sample(NamedTuple):
    """The rows of a part that a query counts. `arrived` is None if it is all of them."""

    links: Links
    arrived: Ints | None
    cascaded: Ints
    flavours: Flavours | None = None


class PrimaryNodes(NamedTuple):
    """Draws, or nodes that each stand for primaries with a relative `spread` in distance/energy."""

    cascade_id: Ints
    arrival_eV: Floats
    z: Floats
    pdg: Ints
    weight: Floats
    spread: Floats

    @property
    def energy_eV(self) -> Floats:
        return np.asarray(self.arrival_eV * (1 + self.z))


def check_labels(names: set[str]) -> None:
    if drawn := sorted(names & _OF_DRAWS):
        raise InputError(
            f"the expected estimator cannot select or group by `{drawn[0]}`, which only a drawn "
            "particle has: use the estimator 'counted'"
        )


def as_drawn(links: Links) -> Sample:
    arrived = None if links.arrived.all() else np.flatnonzero(links.arrived)
    return Sample(links, arrived, np.flatnonzero(links.cascaded))


def drawn_samples(links: Links, *, flavours: bool) -> list[Sample]:
    """What stays random in a part. Unless `flavours` are told apart, they stay as drawn."""
    pdg = links.particles["pdg"].to_numpy()
    known = links.is_injection[links.maker]
    known[known] = np.isin(pdg[known], _known_codes(links.run))
    arrived = np.flatnonzero(links.arrived & ~known)
    chances = arrival_flavours(links, arrived) if flavours else None
    samples = [Sample(links, arrived, np.flatnonzero(links.cascaded & ~known), chances)]
    if emission_of(links.run) is None:
        samples.append(_untouched(links.run, drawn_primaries(links)))
    return samples


def known_samples(
    run: Result,
    emission: Emission,
    edges_eV: Floats,
    codes: list[int],
    classes: PastClasses | None = None,
) -> Iterator[Sample]:
    """A quadrature of the primaries that bring these codes between these edges, in pieces.

    With `classes`, each node is shared out among them, and has its class for a cascade id.
    """
    parents = {code for code in codes if code in _known_codes(run)}
    parents |= {sign * code for code in (12, 14, 16) for sign in _neutrino_signs(codes)}
    groups = [(edges_eV, parents - {*CASCADING_CODES} if run.description.is_folded else parents)]
    folds_neutrinos = not run.description.universe.propagates_photons and _neutrino_signs(codes)
    if run.description.is_folded and (parents & {*CASCADING_CODES} or folds_neutrinos):
        groups.append((np.union1d(edges_eV, [np.inf]), {*CASCADING_CODES}))
    step = max(BINS_AT_ONCE // len(classes or [0]), 1)
    for start in range(0, len(groups[-1][0]) - 1, step):
        some = [(edges[start : start + step + 1], sorted(pdg)) for edges, pdg in groups]
        nodes = [quadrature(emission, edges, pdg) for edges, pdg in some if len(edges) > 1]
        joined = PrimaryNodes(*map(np.concatenate, zip(*nodes, strict=True)))
        if classes is not None:
            shares = classes.shares(joined.pdg, joined.energy_eV, joined.z).T
            number, row = np.nonzero(shares)
            joined = PrimaryNodes._make(column[row] for column in joined)
            joined = joined._replace(cascade_id=number, weight=joined.weight * shares[number, row])
        yield _untouched(run, joined)


def emission_of(run: Result) -> Emission | None:
    """None unless the source that was drawn from has one too."""
    if isinstance(run, Solution):
        return run.emission
    return as_stored(run).description.source.emission and run.description.source.emission


def emitted_range_eV(run: Result) -> list[float]:
    """The least and greatest energy at Earth that a quadrature can give; none if there is none."""
    if (emission := emission_of(run)) is None:
        return []
    emitted = [*(emission.range_eV or ()), *([emission.line_eV] if emission.line_eV else [])]
    return [min(emitted) / (1 + emission.redshifts[-1]), max(emitted) / (1 + emission.redshifts[0])]


def quadrature(emission: Emission, edges_eV: Floats, codes: list[int]) -> PrimaryNodes:
    """Nodes that stand for all the primaries of these codes that redshift to between the edges."""
    nodes = emission.arriving(edges_eV, np.array(codes, dtype=np.int32))
    cascade = np.zeros(len(nodes.number), dtype=np.int64)
    return PrimaryNodes(
        cascade, nodes.arrival_eV, nodes.redshift, nodes.pdg, nodes.number, nodes.spread
    )


def drawn_primaries(links: Links) -> PrimaryNodes:
    """The injections of a part. A forced interaction splits a primary, but not its injection."""
    rows = np.flatnonzero(links.is_injection)
    table = links.events.select(["cascade_id", "energy_eV", "z", "weight"])[rows]
    cascade, energy_eV, z, weight = (column.to_numpy() for column in table)
    return PrimaryNodes(
        cascade, energy_eV / (1 + z), z, links.injected_pdg[rows], weight, np.zeros(len(z))
    )


def _known_codes(run: Result) -> list[int]:
    """The primaries whose own arrival has a known mean."""
    return [
        *NEUTRINO_CODES,
        *CASCADING_CODES,
        *([] if run.description.universe.propagates_nucleons else [2212, -2212]),
    ]


def _neutrino_signs(codes: list[int]) -> set[int]:
    return {1 if code > 0 else -1 for code in codes if code in NEUTRINO_CODES}


def _untouched(run: Result, primaries: PrimaryNodes) -> Sample:
    """A part in which each primary that has a known mean arrives, with its chances to do so."""
    known = np.isin(primaries.pdg, _known_codes(run)) & (primaries.weight > 0)
    primaries = PrimaryNodes._make(column[known] for column in primaries)
    _, x, z, pdg, weight, spread = primaries
    rows = np.flatnonzero(np.isin(pdg, NEUTRINO_CODES))
    chances = chances_to_arrive(run, pdg[rows], x[rows], z[rows], spread[rows])
    cascades = np.isin(pdg, CASCADING_CODES) & run.description.is_folded
    if cascades.any():
        weight[cascades] *= share_left_to_fold(run, pdg[cascades], x[cascades], z[cascades])
    arrived = np.flatnonzero(~cascades)
    flavours = Flavours(np.searchsorted(arrived, rows), chances)
    links = Links(_part_of(primaries, cascades), run)
    return Sample(links, arrived, np.flatnonzero(cascades), flavours)


def _part_of(primaries: PrimaryNodes, cascades: Flags) -> Part:
    """The two tables of primaries that meet nothing. A column is made only if it is read."""
    columns = primaries._asdict() | {"row": np.arange(len(cascades)), "cascades": cascades}
    table = pl.LazyFrame(columns).with_columns(
        pl.col("pdg").cast(pl.Int32), energy_eV=pl.col("arrival_eV") * (1 + pl.col("z"))
    )
    events = table.with_columns(
        event_id="row",
        parent_event_id=pl.lit(None, pl.Int64),
        kind=pl.lit("injection"),
        channel=pl.lit(None, pl.String),
    )
    particles = table.with_columns(
        birth_event_id="row",
        end_event_id=pl.lit(None, pl.Int64),
        fate=pl.when("cascades").then(pl.lit("cascaded")).otherwise(pl.lit("arrived")),
        arrival_pdg=pl.when(~pl.col("cascades")).then("pdg"),
        arrival_energy_eV="arrival_eV",
    )
    return Part(0, 0, events, particles)
