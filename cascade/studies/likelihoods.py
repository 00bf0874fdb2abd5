"""The likelihood of the neutrino data, as a function of some keys of the source."""

import inspect
import math
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from nucascade.analysis.limits.adjoints import AdjointSums
from nucascade.analysis.limits.applicability import check_comparable
from nucascade.analysis.limits.observations import LimitLike, as_limits
from nucascade.analysis.limits.terms import Terms
from nucascade.analysis.queries.fluxes import flux_per_primary
from nucascade.analysis.queries.observables import weighted_sums
from nucascade.config import Config
from nucascade.config.loading import ConfigLike, as_config
from nucascade.physics.arrays import Floats
from nucascade.physics.errors import InputError
from nucascade.storage.inputs.limits import Limit
from nucascade.storage.solution import Solution
from nucascade.studies.solving import solution_of
from nucascade.studies.varying import furthest, linear_function, varied_keys

Ranges = Mapping[str, Sequence[Any]]

# The model of the likelihood that this process unpickled last, since a pool sends it every step.
_unpickled: dict[str, Callable[[Floats], Floats]] = {}


class Likelihood:
    """log L as a function of the varied keys, in eV, cm and s. It is −inf outside their ranges."""

    def __init__(self, config: Config, limits: Sequence[Limit], vary: Ranges) -> None:
        self._arguments, self._token, self._is_copy = (
            (config, limits, vary),
            uuid.uuid4().hex,
            False,
        )
        self.terms, self.base = Terms(limits), solution_of(config, Path("solution"))
        self.keys = varied_keys(self.base, vary)
        flux_per_primary(self.base)
        for limit in limits:
            check_comparable(self.base.description, limit)
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        self.__signature__ = inspect.Signature([inspect.Parameter(x.name, kind) for x in self.keys])

    def __call__(self, *arguments: float, **named: float) -> float:
        try:
            values = np.array(self.__signature__.bind(*arguments, **named).args, dtype=float)
        except (TypeError, ValueError) as error:
            names = ", ".join(key.name for key in self.keys)
            raise InputError(f"log L takes a number for each of {names}: {error}") from None
        # The margin is for the rounding of a caller who works in logarithms.
        for key, value in zip(self.keys, values, strict=True):
            if not key.low - 1e-12 * abs(key.low) <= value <= key.high + 1e-12 * abs(key.high):
                return -math.inf
        inside = np.clip(values, *np.array([(key.low, key.high) for key in self.keys]).T)
        return self.terms.profiled(self.model(inside))[0]

    @cached_property
    def model(self) -> Callable[[Floats], Floats]:
        """From the keys' values to what the source adds to each bin of the terms."""
        if self._is_copy and self._token in _unpickled:
            return _unpickled[self._token]
        terms, sums = self.terms, AdjointSums(furthest(self.base, self.keys))

        def in_bins(solution: Solution) -> Floats:
            observables = terms.observables(solution.description)
            if solution.description.source.diffuse:
                return np.array(sums(solution, observables))[:, 0, 0]
            forward = np.array(weighted_sums(solution, observables, "expected"))[:, 0, 0]
            return np.asarray(flux_per_primary(solution) * forward)

        model = linear_function(self.base, self.keys, in_bins, len(terms.bins))
        if self._is_copy:
            _unpickled.clear()
            _unpickled[self._token] = model
        return model

    def __getstate__(self) -> tuple[Any, ...]:
        return self._arguments, self._token

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        Likelihood.__init__(self, *state[0])
        self._token, self._is_copy = state[1], True

    def __repr__(self) -> str:
        return f"<log L{self.__signature__} of {', '.join(x.name for x in self.terms.limits)}>"


def likelihood(
    config: ConfigLike, *, limits: LimitLike | Iterable[LimitLike], vary: Ranges
) -> Likelihood:
    """The log-likelihood of neutrino data, as a plain function of some keys of `[source]`.

    Searches enter as Poisson counts, and measured spectra piece by piece. Beside a measured
    spectrum, an astrophysical power law is added, and its two parameters are profiled. The
    exposures' systematic errors, and their dependence on flavour and declination, are left out.

    Parameters
    ----------
    config
        A `Config`, a dictionary of sections, or the path of a TOML file.
    limits
        Neutrino exposures with their events, or measurements: built-in names, files or `Limit`s.
    vary
        For each key the two ends of its range, as in a configuration.

    Returns
    -------
    callable
        It takes the keys' values in eV, cm and s, and returns log L, or −inf outside the ranges.
        Its first call makes the adjoint. It can be pickled.

    Raises
    ------
    InputError
        For a limit curve, a sensitivity, searches that share data, or a key that is not numeric.

    Examples
    --------
    >>> log_l = likelihood(config, limits=["icecube-ehe"], vary={"index": (1.5, 3)})
    >>> log_l(index=2) > log_l(index=3)
    True
    """
    return Likelihood(as_config(config), as_limits(limits), vary)
