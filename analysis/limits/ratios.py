"""The ratio of a model to an observation, as weighted sums over what arrives at Earth."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from nucascade.analysis.core.estimates import Ratio
from nucascade.analysis.notes.limits import region_for
from nucascade.analysis.queries.observables import Observable, Primaries
from nucascade.physics.arrays import Floats
from nucascade.physics.description import Description
from nucascade.physics.notes import FIELD_MATTERS_EV
from nucascade.physics.sources.spectrum import gauss_points
from nucascade.storage.inputs.limits import Limit

_SLICES_PER_DECADE = 10
_MEASURED_BINS_PER_DECADE = 5
# The halo's share of a line is redshifted by less than this.
_LINE_WIDTH = 1e-4


class Statistic(ABC):
    """The sums that an observation asks of a flux, and how to read them."""

    observables: Sequence[Observable]

    def __init__(self, limit: Limit, description: Description) -> None:
        self.flavours = 3 if limit.per_flavour else 1
        self._limit, self._parts = limit, _told_parts(description, limit)
        self._region = region_for(description, limit)

    def _observable(
        self, edges_eV: Floats, g: Callable[[Floats], Floats] | None = None
    ) -> Observable:
        return Observable(
            self._limit.messenger, edges_eV, g, tuple(self._parts.values()), self._region
        )

    def _shares(self, sums: Floats) -> dict[str, float]:
        return dict(zip(self._parts, (sums[1:] / sums[0]).tolist(), strict=True))

    @abstractmethod
    def read(self, sums: Floats, errors: Floats) -> Ratio:
        """From [whole or part, cell], with all its observables in a row, and per cm² s sr."""


def statistic_for(limit: Limit, description: Description, slices: int | None = None) -> Statistic:
    """With a number of `slices` a decade to find a median in, its cells suit every source."""
    if limit.form in ("integral", "measurement"):
        return _Largest(limit, description)
    return _Events(limit, description, slices)


def _told_parts(description: Description, limit: Limit) -> dict[str, Primaries]:
    """The primaries whose share of a ratio a note needs, by their name in `Ratio.shares`."""
    parts = {}
    if limit.messenger == "photon" and (
        limit.range_eV[1] > FIELD_MATTERS_EV or description.meets_the_galaxy
    ):
        parts["extragalactic"] = Primaries(least_z=description.source.halo_redshift)
    if limit.range_eV[0] < (sure_eV := description.model.softest_sure_eV):
        parts["soft"] = Primaries(below_eV=sure_eV)
    return parts


def read_all(statistics: Sequence[Statistic], fluxes: Iterable[Floats]) -> list[Ratio]:
    """`fluxes` are [value or error, cell], for each observable of each statistic in turn."""
    rest = iter(fluxes)
    return [
        each.read(
            *np.dstack([next(rest).reshape(2, 1 + len(own.parts), -1) for own in each.observables])
        )
        for each in statistics
    ]


def exposure_over_allowed(limit: Limit, energy_eV: Floats) -> Floats:
    """The events that a unit flux makes, over those allowed: a limit is an inverse exposure."""
    if limit.exposure_cm2_s is not None:
        return _in_logarithms(limit, limit.exposure_cm2_s, energy_eV) / limit.allowed_events
    e2_flux = _in_logarithms(limit, limit.e2_flux_eV, energy_eV)
    return energy_eV / e2_flux / (math.log(10) * limit.width_decades)


class _Events(Statistic):
    """A differential limit or an exposure: the events expected over those allowed."""

    def __init__(self, limit: Limit, description: Description, slices: int | None) -> None:
        super().__init__(limit, description)
        (low, high), drawn = limit.range_eV, description.source.proposal
        count = math.ceil((slices or _SLICES_PER_DECADE) * math.log10(high / low)) + 1
        # A slice of its own lets the median fall on a line, from a point or from the halo.
        lines_eV = (
            [drawn.line_eV / (1 + drawn.redshifts[0])] if drawn.line_eV and not slices else []
        )
        about_lines = np.outer(lines_eV, [1 - _LINE_WIDTH, 1 + 1e-9]).ravel().clip(low, high)
        self.edges = np.union1d(np.geomspace(low, high, count), about_lines)
        self.edges[-1] = np.nextafter(high, math.inf)
        # The slices share cascades, so the error of their total needs a sum of its own.
        g = partial(exposure_over_allowed, limit)
        self.observables = [
            self._observable(edges, g) for edges in (self.edges[[0, -1]], self.edges)
        ]

    def read(self, sums: Floats, errors: Floats) -> Ratio:
        below = np.append(0, np.cumsum(sums[0, 1:]))
        if below[-1] <= 0:
            return _NOTHING
        median_eV = np.exp(np.interp(below[-1] / 2, below, np.log(self.edges)))
        error = float(errors[0, 0]) / self.flavours
        value, shares = float(below[-1]) / self.flavours, self._shares(sums[:, 1:].sum(axis=1))
        return Ratio(value, error, float(median_eV), error, shares)


class _Largest(Statistic):
    """The flux above each threshold of an integral limit, or in each bin of a measurement.

    None may exceed what is allowed, which for a measurement is the value plus its upper error.
    """

    def __init__(self, limit: Limit, description: Description) -> None:
        super().__init__(limit, description)
        if limit.form == "integral":
            cells = [np.array([low, np.inf]) for low in limit.energy_eV]
            self.energies_eV, self.allowed = limit.energy_eV, limit.e2_flux_eV / limit.energy_eV
        else:
            cells = [edges := _measured_edges(*limit.range_eV)]
            most = limit.e2_flux_eV + (0 if limit.e2_error_up_eV is None else limit.e2_error_up_eV)
            self.allowed = np.array([_flux_between(limit, most, *ends) for ends in pairwise(edges)])
            self.energies_eV = np.sqrt(edges[:-1] * edges[1:])
        self.observables = [self._observable(edges) for edges in cells]

    def read(self, sums: Floats, errors: Floats) -> Ratio:
        ratios, errors = (each[0] / self.allowed / self.flavours for each in (sums, errors))
        worst = int(ratios.argmax())
        if ratios[worst] <= 0:
            return _NOTHING
        upper = (ratios + errors).max() - ratios[worst]
        value, error, energy_eV = (float(x[worst]) for x in (ratios, errors, self.energies_eV))
        return Ratio(value, error, energy_eV, float(upper), self._shares(sums[:, worst]))


_NOTHING = Ratio(0.0, 0.0, None, 0.0)


def _measured_edges(low_eV: float, high_eV: float) -> Floats:
    """Fifths of whole decades. Less than half a bin at either end joins its neighbour."""
    first, last = _MEASURED_BINS_PER_DECADE * np.log10([low_eV, high_eV])
    inner = np.arange(math.ceil(first + 0.5), math.floor(last - 0.5) + 1)
    return np.array([low_eV, *10 ** (inner / _MEASURED_BINS_PER_DECADE), high_eV])


def _flux_between(limit: Limit, e2_flux_eV: Floats, low_eV: float, high_eV: float) -> float:
    nodes = np.union1d(limit.energy_eV.clip(low_eV, high_eV), [low_eV, high_eV])
    logs, weights = gauss_points(np.log(nodes), 4)
    energy_eV = np.exp(logs)
    return float((weights * _in_logarithms(limit, e2_flux_eV, energy_eV) / energy_eV).sum())


def _in_logarithms(limit: Limit, values: Floats, energy_eV: Floats) -> Floats:
    """A column of the limit, interpolated as a power law."""
    return np.asarray(np.exp(np.interp(np.log(energy_eV), np.log(limit.energy_eV), np.log(values))))
