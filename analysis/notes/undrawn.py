"""The neutrino primaries that interact too rarely for a run to have drawn it.

Their products are then missing, and so is the scatter from which an error would be found. The
optical depths tell how often they should have interacted.
"""

import weakref
from typing import NamedTuple

import numpy as np

from nucascade.analysis.core.expected.neutrinos import NEUTRINO_CODES, chances_to_interact
from nucascade.analysis.core.expected.samples import drawn_primaries
from nucascade.analysis.core.links import Links
from nucascade.physics.arrays import Flags, Floats
from nucascade.physics.notes import Kind, Note
from nucascade.storage.run import Run

# With fewer interactions expected, a class of primaries often has none.
_FEW_INTERACTIONS = 3
_ENOUGH_PRIMARIES = 20_000
# Of the primaries' energy. Products that take less are no flux that anyone could look for.
_NEGLIGIBLE_SHARE = 1e-8
_LEAST_TOLD_VARIANCE = 0.3


class Undrawn(NamedTuple):
    """A sample of a run's primaries, of which those that are `rare` form the undrawn class."""

    arrival_eV: Floats
    variance: Floats  # that its interaction adds to a mean per primary, for one product
    rare: Flags
    note: Note

    def variance_above(self, low_eV: Floats) -> Floats:
        """Of a number per primary, if each interaction gives one particle to a bin below it."""
        energy_eV, variance = self.arrival_eV[self.rare], self.variance[self.rare]
        above = np.append(np.cumsum(variance[::-1])[::-1], 0)
        return np.asarray(above[np.searchsorted(energy_eV, low_eV, side="right")])

    def energy_variances(self, low_eV: float, high_eV: float) -> Floats:
        """Of the energy per primary between these: from the class, and from all the primaries."""
        each = self.variance * np.minimum(self.arrival_eV, high_eV) ** 2
        each *= self.arrival_eV > low_eV
        return np.array([each[self.rare].sum(), each.sum()])

    def matters(self, low_eV: float, high_eV: float) -> bool:
        own, whole = self.energy_variances(low_eV, high_eV)
        return bool(own > _LEAST_TOLD_VARIANCE * whole)


# By the id of the first part of each living run.
_found: dict[tuple[int, int], Undrawn | None] = {}


def undrawn_in(run: Run) -> Undrawn | None:
    described = run.description
    can_interact = described.universe.channels and {*described.source.codes} & {*NEUTRINO_CODES}
    if described.forced or not (can_interact and described.universe.secondaries and run.parts):
        return None
    if (key := (id(run.parts[0]), run.primaries)) not in _found:
        _found[key] = _undrawn(run)
        weakref.finalize(run.parts[0], _found.pop, key, None)
    return _found[key]


def _undrawn(run: Run) -> Undrawn | None:
    drawn = drawn_primaries(Links(run.parts[0], run))
    count = min(len(drawn.pdg), _ENOUGH_PRIMARIES)
    rows = np.flatnonzero(np.isin(drawn.pdg[:count], NEUTRINO_CODES))
    rows = rows[np.argsort(drawn.arrival_eV[rows])]
    x, z, weight = drawn.arrival_eV[rows], drawn.z[rows], drawn.weight[rows]
    chance = chances_to_interact(run, drawn.pdg[rows], x, z)
    decade = np.floor(np.log10(x * (1 + z)) + 1e-9).astype(np.intp)
    expected = np.cumsum(np.bincount(decade, chance * run.primaries / count))
    first_drawn = int(np.searchsorted(expected, _FEW_INTERACTIONS))
    rare = decade < first_drawn
    if not (weight * x * chance)[rare].sum() > _NEGLIGIBLE_SHARE * (weight @ x):
        return None
    below = f" below {10.0**first_drawn:g} eV" * (not rare.all())
    note = Kind.UNDRAWN.note(expected[first_drawn - 1], primaries=f"The primary neutrinos{below}")
    return Undrawn(x, weight**2 * chance / (count * run.primaries), rare, note)
