"""How a source made a primary, as far as its spectra remember it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.sources.showers.grid import FINAL_PDG

# A primary counts as the first of these that fits.
EMISSIONS = ("hadronisation", "lepton_decay", "boson_decay", "direct")
UNKNOWN = "unknown"
# The particles whose decays the showers keep apart.
KNOWN_DECAYS = (111, 211, 13)


class History(NamedTuple):
    pdg: int
    emission: str
    through: tuple[int, ...] = ()


_DECAYS: dict[int, list[tuple[int, ...]]] = {
    22: [(111,)],
    14: [(211,), (211, 13), (13,)],
    12: [(211, 13), (13,)],
    16: [],
}
_DECAYS[11] = _DECAYS[12]
HISTORIES = (
    *(
        History(pdg, emission, through)
        for pdg, decays in _DECAYS.items()
        for emission in EMISSIONS
        for through in ((), *(decays if emission in EMISSIONS[:2] else ()))
    ),
    History(2212, "hadronisation"),
    History(2112, "hadronisation"),
)
row_of = HISTORIES.index
# [final, history]
OF_FINAL = np.equal.outer(FINAL_PDG, [each.pdg for each in HISTORIES]).astype(float)
# [history, emission]
INTO_EMISSIONS = np.equal.outer([each.emission for each in HISTORIES], EMISSIONS).astype(float)

# From PDG codes, energies at emission, redshifts and a matrix [history, class] of zeros and ones,
# each primary's shares in those classes.
HistoryShares = Callable[[Ints, Floats, Floats, Floats], Floats]


class Past(NamedTuple):
    """What is known of the making of a source's primaries.

    With `shares` they come from a built-in shower, and else all have one `emission`. All are
    `through` some particle, if that is not 0. If the past `is_known`, they are through no other.
    """

    emission: str = UNKNOWN
    through: int = 0
    is_known: bool = True
    shares: Callable[[], HistoryShares] | None = None


def final_of(pdg: Ints) -> Ints:
    order = np.argsort(FINAL_PDG)
    return np.asarray(order[np.searchsorted(FINAL_PDG, np.abs(pdg), sorter=order)])


def shares_within_species(energies: Floats) -> Floats:
    """From [history, ..., node]. Where a species has nothing, its nearest node with any serves."""
    totals = np.tensordot(OF_FINAL.T @ OF_FINAL, energies, 1)
    nodes, lit = np.arange(energies.shape[-1]), totals > 0
    before = np.maximum.accumulate(np.where(lit, nodes, -1), axis=-1)
    nearest = np.where(before >= 0, before, lit.argmax(axis=-1)[..., None])
    shares = np.take_along_axis(energies / np.where(lit, totals, 1), nearest, -1)
    # A species that is never made still needs shares that add up to 1.
    shares[OF_FINAL.argmax(axis=1)] += ~lit[OF_FINAL.argmax(axis=1)].any(axis=-1, keepdims=True)
    return np.asarray(shares)
