"""Sums at Earth and ratios to limits for many diffuse sources in one universe, by the adjoint."""

from collections.abc import Iterable, Sequence
from functools import cache, partial

import numpy as np

from nucascade.analysis.core.estimates import Ratio
from nucascade.analysis.core.estimators import FOR_LIMITS
from nucascade.analysis.limits.applicability import check_comparable
from nucascade.analysis.limits.comparisons import ratios_to
from nucascade.analysis.limits.ratios import read_all, statistic_for
from nucascade.analysis.queries.fluxes import flux_per_primary
from nucascade.analysis.queries.observables import Observable, Primaries
from nucascade.physics.arrays import Floats
from nucascade.physics.electromagnetic.response import Response
from nucascade.physics.regions import Region
from nucascade.physics.solver.adjoint import Adjoint, Sum
from nucascade.physics.solver.lattice import Lattice
from nucascade.physics.sources import halo
from nucascade.physics.sources.spectrum import gauss_points
from nucascade.storage.inputs.limits import Limit
from nucascade.storage.solution import Solution
from nucascade.storage.tables.galaxy import response_in
from nucascade.storage.tables.transport import load_transport

# The lattice ends this far under the lowest edge.
_MARGIN = 1.5


class AdjointSums:
    """The adjoint is made for the first observables that it is asked for, whose cells must stay.

    It covers the `likely` solutions, and is made again for one that reaches further, or whose
    photons cross another Galaxy.
    """

    def __init__(self, likely: Iterable[Solution] = ()) -> None:
        self._adjoint: Adjoint | None = None
        self._responses: list[Response | None] = []
        self._reach = np.max([np.zeros(2), *map(_reach, likely)], axis=0)

    def __call__(self, solution: Solution, observables: Sequence[Observable]) -> list[Floats]:
        """As `weighted_sums`, but per cm² s sr."""
        described = solution.description
        responses = [
            response_in(described, x.region) if x.species == "photon" else None for x in observables
        ]
        if (
            self._adjoint is None
            or (_reach(solution) > self._reach).any()
            or responses != self._responses
        ):
            self._reach, self._responses = np.maximum(self._reach, _reach(solution)), responses
            self._adjoint = None  # frees its memory first
            self._adjoint = self._made(solution, observables)
        adjoint, scale = self._adjoint, flux_per_primary(solution)
        cuts_eV = {np.inf, *(part.below_eV for each in observables for part in each.parts)}
        by_step = adjoint.of(solution.emission, cuts_eV)
        z = np.expm1(adjoint.lattice.middles)
        seen = cache(partial(_halo_factors, solution, adjoint.lattice))
        return [
            np.outer(
                [scale, 0],
                [
                    ((z >= part.least_z) * seen(each.region)) @ by_step[part.below_eV][:, cells]
                    for part in (Primaries(), *each.parts)
                ],
            )
            for each, cells in zip(observables, adjoint.cells, strict=True)
        ]

    def _made(self, solution: Solution, observables: Sequence[Observable]) -> Adjoint:
        universe, (highest_eV, redshift_max) = solution.description.universe, self._reach.tolist()
        lattice = Lattice.covering(
            (min(each.edges_eV[0] for each in observables) / _MARGIN, highest_eV),
            redshift_max,
            halo_redshift=float(halo.cells(universe.cosmology)[-1]),
        )
        sums = [
            Sum(str(each.species), each.edges_eV, each.g, response)
            for each, response in zip(observables, self._responses, strict=True)
        ]
        return Adjoint(
            load_transport(solution.description, redshift_max, lattice.per_decade), lattice, sums
        )


def solved_ratios(
    sums: AdjointSums, solution: Solution, limits: Sequence[Limit], slices: int
) -> list[Ratio]:
    """As `ratios_to`. The median energy of events is found among so many `slices` a decade."""
    if not solution.description.source.diffuse:  # a point has no adjoint, and is swept forward
        return ratios_to(solution, limits, FOR_LIMITS)
    for limit in limits:
        check_comparable(solution.description, limit)
    statistics = [statistic_for(limit, solution.description, slices) for limit in limits]
    return read_all(
        statistics, sums(solution, [x for each in statistics for x in each.observables])
    )


def _halo_factors(solution: Solution, lattice: Lattice, region: Region | None) -> Floats:
    """For each step, its emission in the region over that in the source's own."""
    described, factors = solution.description, np.ones(len(lattice.middles))
    if region is not None:
        own, times = np.log1p(halo.crowded_cells(described.universe.cosmology)), lattice.times[::-1]
        t, widths = (x.ravel() for x in gauss_points(np.union1d(own, times[times < own[-1]]), 4))
        step, number = np.searchsorted(times, t) - 1, widths * solution.emission.history_at(t)
        seen = np.bincount(step, number * described.halo_factor(region, np.expm1(t)))
        factors[::-1][: len(seen)] = seen / np.maximum(np.bincount(step, number), 1e-300)
    return factors


def _reach(solution: Solution) -> Floats:
    return np.array([solution.emission.highest_eV, solution.description.source.redshift_max])
