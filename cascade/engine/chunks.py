"""Simulate one chunk: the whole job of a worker."""

import numpy as np
import pyarrow as pa

from nucascade.engine.arrow import to_tables
from nucascade.engine.setup import Chunk, Setup
from nucascade.engine.transport import Transport
from nucascade.physics.sources.source import Primaries
from nucascade.storage.manifest import Tally


def prepare(setup: Setup) -> None:
    """Build the tables that every chunk needs: its propagators load them."""
    chunk = Chunk(0, 0, 1)
    Transport(setup, draw_primaries(setup, chunk), chunk, _stream(setup, chunk, 1))


def draw_primaries(setup: Setup, chunk: Chunk) -> Primaries:
    # A stream of their own gives one seed the same primaries whatever then happens to them.
    return setup.source.draw(_stream(setup, chunk, 0), chunk.cascades)


def make_tables(setup: Setup, chunk: Chunk) -> tuple[dict[str, pa.Table], Tally]:
    transport = Transport(setup, draw_primaries(setup, chunk), chunk, _stream(setup, chunk, 1))
    transport.run()
    tables = to_tables(
        transport.ledger, chunk, with_mass_states=not setup.universe.medium.flavour_averaged
    )
    return tables, transport.products.tally


def _stream(setup: Setup, chunk: Chunk, number: int) -> np.random.Generator:
    return np.random.default_rng(
        np.random.SeedSequence(setup.seed, spawn_key=(chunk.number, number))
    )
