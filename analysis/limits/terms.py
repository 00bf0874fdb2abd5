"""The terms of the likelihood of a neutrino flux: Poisson counts, and measured pieces.

Each bin is a weighted sum over the neutrinos at Earth, so it is linear in the flux.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
import scipy

from nucascade.analysis.limits.ratios import exposure_over_allowed
from nucascade.analysis.notes.limits import region_for
from nucascade.analysis.queries.observables import Observable
from nucascade.physics.arrays import Floats
from nucascade.physics.description import Description
from nucascade.physics.errors import InputError
from nucascade.physics.observations import OBSERVATIONS, Event
from nucascade.physics.sources.spectrum import gauss_points
from nucascade.storage.inputs.limits import Limit

# IceCube's unit: per eV cm² s sr and flavour, at the pivot.
_ASTROPHYSICAL_UNIT, _PIVOT_EV = 1e-27, 1e14
_INDEX_RANGE = (1.5, 4.0)
# The edges of a measured energy, in decades from that of the event, which lies mid-bin.
_MEASURED_DECADES = np.array([-np.inf, *np.arange(-0.7, 2.2, 0.2), np.inf])
# This piece of the tracks holds events of the search for the highest energies.
_SHARED = {("icecube-tracks", "icecube-ehe"): 5e15}


class Bin(NamedTuple):
    """`value` is a count, or E²Φ. A piece with a limit has `up` for that, and no `down`."""

    limit: Limit
    ends_eV: tuple[float, float]
    g: Callable[[Floats], Floats]
    value: float
    background: float = 0.0
    down: float = 0.0
    up: float = 0.0


class PowerLaw(NamedTuple):
    """The astrophysical flux of one flavour: 1e-18 · `norm` (E/100 TeV)^−index per GeV cm² s sr."""

    norm: float
    spectral_index: float


def counts_events(limit: Limit) -> bool:
    return limit.messenger == "nu" and limit.form == "exposure" and not limit.sensitivity


def check_independent(limits: Sequence[Limit]) -> None:
    for one, other in combinations(limits, 2):
        known = OBSERVATIONS.get(one._observation)
        if one.name == other.name or (known and known.shares_data_with == other._observation != ""):
            raise InputError(f"{one.name} and {other.name} share data, so give only one of them")


class Terms:
    """Arrays of a model have an entry for each of the `bins`."""

    def __init__(self, limits: Sequence[Limit]) -> None:
        if not limits:
            raise InputError("a likelihood needs a neutrino search or measurement, such as km3net")
        check_independent(limits)
        self.limits, self.bins = limits, [x for limit in limits for x in _bins(limit, limits)]
        self.is_count = np.array([each.limit.form == "exposure" for each in self.bins])
        self.values, self.background, self._down, self._up = np.array([x[3:] for x in self.bins]).T
        self._is_limit = ~self.is_count & (self._down == 0)
        logs, weights = zip(*(_quadrature(each) for each in self.bins), strict=True)
        self._logs, self._weights = np.array(logs) - math.log(_PIVOT_EV), np.array(weights)

    @property
    def has_pieces(self) -> bool:
        return not self.is_count.all()

    def observables(self, description: Description) -> list[Observable]:
        return [
            Observable(
                "nu", np.array([low, high * (1 + 1e-12)]), g, (), region_for(description, limit)
            )
            for limit, (low, high), g, *_ in self.bins
        ]

    def astrophysical(self, flux: PowerLaw | None) -> Floats:
        if flux is None:
            return np.zeros(len(self.bins))
        shape = (self._weights * np.exp(-flux.spectral_index * self._logs)).sum(axis=1)
        return np.asarray(3 * _ASTROPHYSICAL_UNIT * flux.norm * shape)

    def profiled(self, model: Floats) -> tuple[float, PowerLaw | None]:
        """log L. Beside a measured spectrum, the astrophysical flux is free."""
        if not self.has_pieces:
            return self._log_likelihood(model), None
        found = scipy.optimize.minimize(
            lambda x: -self._log_likelihood(model + self.astrophysical(PowerLaw(*x))),
            np.array([1.4, 2.4]),
            method="L-BFGS-B",
            bounds=[(0, np.inf), _INDEX_RANGE],
        )  # type: ignore[call-overload]
        return -float(found.fun), PowerLaw(*found.x.tolist())

    def pull_on_pieces(self, model: Floats) -> float:
        """The most that a model adds to a piece, over its upper error or limit."""
        return float((model[~self.is_count] / self._up[~self.is_count]).max(initial=0))

    def _log_likelihood(self, means: Floats) -> float:
        counted, limited = self.is_count, self._is_limit
        events = np.maximum(means[counted] + self.background[counted], 1e-300)
        total = self.values[counted] @ np.log(events) - events.sum()
        measured = ~counted & ~limited
        off, down, up = (means - self.values)[measured], self._down[measured], self._up[measured]
        # Unequal errors make the variance linear in the flux, which must not take it to 0.
        variance = np.maximum(up * down + (up - down) * off, np.minimum(up, down) ** 2 / 4)
        return float(
            total - (off**2 / variance).sum() / 2 - (means[limited] / self._up[limited]).sum()
        )


def _bins(limit: Limit, all_limits: Sequence[Limit]) -> Iterator[Bin]:
    if limit.messenger != "nu":
        raise InputError(
            f"{limit.name} is for {limit.particle}s, and the likelihood is of neutrinos alone"
        )
    if limit.sensitivity:
        raise InputError(f"{limit.name} is a sensitivity, which has no data for a likelihood")
    if limit.form == "exposure":
        return _counts(limit)
    if limit.form == "measurement":
        shared = (_SHARED.get((limit._observation, other._observation)) for other in all_limits)
        return _pieces(limit, min(filter(None, shared), default=math.inf))
    raise InputError(
        f"{limit.name} is a limit curve, which mixes an exposure with the events seen and a "
        "confidence level, so it cannot enter a likelihood: give the exposure, with --limit-events"
    )


def _counts(limit: Limit) -> Iterator[Bin]:
    if (event := OBSERVATIONS[limit._observation].event if limit._observation else None) is None:
        g = partial(_exposure, limit)
        yield Bin(limit, limit.range_eV, g, limit.observed_events, limit.background_events)
        return
    for low, high in pairwise(_MEASURED_DECADES.tolist()):
        g = partial(_exposure_as_measured, limit, event, low, high)
        yield Bin(limit, limit.range_eV, g, float(low < 0 < high))


def _exposure(limit: Limit, energy_eV: Floats) -> Floats:
    """To the flux of all flavours."""
    per_allowed = exposure_over_allowed(limit, energy_eV)
    return np.asarray(per_allowed * limit.allowed_events / (3 if limit.per_flavour else 1))


def _exposure_as_measured(
    limit: Limit, event: Event, low: float, high: float, energy_eV: Floats
) -> Floats:
    def share_below(decades: float) -> Floats | float:
        if not math.isfinite(decades):
            return float(decades > 0)
        u = (
            np.log(energy_eV / event.measured_eV) - decades * math.log(10) - event.mean
        ) / event.width
        ratio = event.width / event.tail
        tail = np.exp(ratio**2 / 2 - u * ratio) * scipy.special.ndtr(u - ratio)
        return np.asarray(scipy.special.ndtr(-u) + tail)

    return np.asarray(
        _exposure(limit, energy_eV) * np.maximum(share_below(high) - share_below(low), 0)
    )


def _pieces(limit: Limit, below_eV: float) -> Iterator[Bin]:
    lows, highs, count = limit.energy_low_eV, limit.energy_high_eV, len(limit.energy_eV)
    if lows is None or highs is None:
        logs = np.pad(np.log(limit.energy_eV), 1, "reflect", reflect_type="odd")
        edges = np.exp((logs[1:] + logs[:-1]) / 2)
        lows, highs = edges[:-1], edges[1:]
    down, up, flags = (
        np.zeros(count) if each is None else each
        for each in (limit.e2_error_down_eV, limit.e2_error_up_eV, limit.is_upper_limit)
    )
    if not ((up > 0) | (flags > 0)).all():
        raise InputError(f"{limit.name} has points without errors, so it cannot enter a likelihood")
    for row in np.flatnonzero(lows < below_eV):
        ends, value = (float(lows[row]), float(highs[row])), float(limit.e2_flux_eV[row])
        g = partial(_piece_area, ends, 3 if limit.per_flavour else 1)
        if flags[row]:  # it had no events, so its log L is linear in the flux
            yield Bin(limit, ends, g, 0.0, up=value / -math.log1p(-(limit.level or 0.9)))
        else:
            yield Bin(limit, ends, g, value, down=float(down[row] or up[row]), up=float(up[row]))


def _piece_area(ends_eV: tuple[float, float], flavours: int, energy_eV: Floats) -> Floats:
    """It grows as √E, and gives a flux ∝ E⁻² its E²Φ."""
    return np.asarray(
        np.sqrt(energy_eV) / (2 * (ends_eV[0] ** -0.5 - ends_eV[1] ** -0.5)) / flavours
    )


def _quadrature(own: Bin) -> tuple[Floats, Floats]:
    """Values of ln E, and the weights of a flux per eV there."""
    logs, weights = (x.ravel() for x in gauss_points(np.log(np.geomspace(*own.ends_eV, 13)), 4))
    return logs, weights * np.exp(logs) * own.g(np.exp(logs))
