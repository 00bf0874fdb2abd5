"""The origin of a particle: the one label that says what made it."""

import numpy as np
import polars as pl

from nucascade.analysis.core.links import Links
from nucascade.physics.arrays import Ints
from nucascade.storage.errors import RecordError
from nucascade.storage.kinds import Origin, kind_named
from nucascade.storage.solution import Solution

_CHANNEL_GROUPS = ("nunu", "nunubar", "nugamma")
# A hadron's decay is not listed: its products keep the origin that it had.
_OF_DECAYS = {
    6: "boson_decay",
    23: "boson_decay",
    24: "boson_decay",
    13: "lepton_decay",
    15: "lepton_decay",
    2112: "neutron_decay",
}
# Of two on the path to a particle, the later in this list names its origin. The last three are of
# equal rank: of those, the nearest does.
ORIGINS = (
    "primary",
    *_CHANNEL_GROUPS,
    "boson_decay",
    "lepton_decay",
    "hadronisation",
    "neutron_decay",
    "photopion",
    "pair_loss",
    "em_cascade",
)
_FIRST_IN_FLIGHT = ORIGINS.index("photopion")
_VALUES = pl.Series(ORIGINS, dtype=pl.Enum(ORIGINS))
# A solution has one origin for the six that a neutrino's interaction leads to.
OF_NEUTRINOS, FINER_ORIGINS = "neutrino_interaction", ORIGINS[1 : ORIGINS.index("neutron_decay")]
_SOLVED = (ORIGINS[0], OF_NEUTRINOS, *ORIGINS[1 + len(FINER_ORIGINS) :])
SOLVED_ORIGINS = pl.Series(_SOLVED, dtype=pl.Enum(_SOLVED))


def origins(links: Links) -> pl.Series:
    """For each event, the origin of the particles that it makes."""
    if isinstance(links.run, Solution):  # whose only rows of this kind are its primaries
        return SOLVED_ORIGINS.gather(np.zeros(len(links.parent), dtype=np.uint32))
    own = _own_ranks(links)
    ranks = links.fold(np.maximum, own, links.is_interaction)
    if (in_flight := own >= _FIRST_IN_FLIGHT).any():
        nearest = links.nearest(in_flight | links.is_interaction)
        ranks = np.where(in_flight[nearest], own[nearest], ranks)
    return _VALUES.gather(ranks.astype(np.uint32))


def _own_ranks(links: Links) -> Ints:
    ranks = np.zeros(len(links.parent), dtype=np.int8)
    for name, flags in links.kinds.items():
        origin = kind_named(name).origin
        if origin is Origin.BY_PARTICLE:
            entering = np.zeros(len(ranks), dtype=np.int32)
            entering[links.end] = np.abs(links.particles["pdg"].to_numpy()[links.ended])
            for pdg, label in _OF_DECAYS.items():
                ranks += ((entering == pdg) & flags) * np.int8(_rank(label, name))
        elif origin is Origin.BY_CHANNEL:
            events = np.flatnonzero(flags)
            channels = links.events["channel"].gather(events).fill_null("")
            of_channel = {each: _rank_of_channel(each) for each in channels.unique()}
            ranks[events] = channels.replace_strict(of_channel, return_dtype=pl.Int8).to_numpy()
        else:
            ranks += flags * np.int8(_rank(origin, name))
    return ranks


def _rank_of_channel(channel: str) -> int:
    group = channel.partition("_")[0]
    return _rank(group if group in _CHANNEL_GROUPS else "", channel)


def _rank(origin: str, owner: str) -> int:
    if origin not in ORIGINS:
        raise RecordError(f"the record holds {owner!r} events, for which no origin is defined")
    return ORIGINS.index(origin)
