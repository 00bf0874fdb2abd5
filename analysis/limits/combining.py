"""The joint upper limit of the searches that count events."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nucascade.analysis.core.estimates import Ratio
from nucascade.analysis.limits.terms import check_independent, counts_events
from nucascade.analysis.limits.toys import METHODS, interval
from nucascade.physics.errors import InputError
from nucascade.physics.notes import Kind, Note
from nucascade.storage.inputs.limits import Limit

NAME = "combined"
USUAL = ("icecube-ehe", "auger-neutrinos", "km3net", "anita")


@dataclass(frozen=True)
class Combination:
    """With no astrophysical flux, an event's energy tells nothing more of the normalisation."""

    limits: Sequence[Limit]
    joined: Sequence[bool]
    level: float
    method: str

    @classmethod
    def of(
        cls, limits: Sequence[Limit], level: float, method: str, *, usual: bool
    ) -> "Combination":
        joined = [
            limit._observation in USUAL if usual else counts_events(limit) for limit in limits
        ]
        if not any(joined):
            raise InputError(
                "--combine needs a neutrino search that counts events, such as icecube-ehe or an "
                "exposure of your own. A limit curve does not tell its events, and cannot be joined"
            )
        if NAME in (limit.name for limit in limits):
            raise InputError(f"a limit is named {NAME}, as the joint one is: rename its file")
        check_independent([limit for limit, own in zip(limits, joined, strict=True) if own])
        return cls(limits, joined, level, method)

    def ratio(self, ratios: Sequence[Ratio]) -> Ratio:
        """The model over the largest factor of it that is allowed, from its ratio to each limit."""
        signal, errors, background, seen = np.array(
            [
                [
                    *np.multiply(ratio[:2], limit.allowed_events),
                    limit.background_events,
                    limit.observed_events,
                ]
                for limit, ratio, own in zip(self.limits, ratios, self.joined, strict=True)
                if own
            ]
        ).T
        if not signal.any():
            return Ratio(0.0, 0.0, None, 0.0)
        value = 1 / interval(signal, background, seen, self.level, self.method).high
        error = float(value * errors.sum() / signal.sum())  # the searches see the same cascades
        return Ratio(value, error, None, error)

    @property
    def notes(self) -> list[Note]:
        names = ", ".join(x.name for x, own in zip(self.limits, self.joined, strict=True) if own)
        method = METHODS[self.method]
        return [Kind.COMBINED.note(self.level, names=names, method=method), Kind.EXPOSURES.note()]
