"""How far a run's flux lies above or below an observation."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from nucascade.analysis.core.estimates import Ratio
from nucascade.analysis.core.estimators import FOR_LIMITS
from nucascade.analysis.core.folding import result_for
from nucascade.analysis.core.output.display import html_repr, rounded, text_repr, with_error
from nucascade.analysis.limits.applicability import check_comparable
from nucascade.analysis.limits.observations import LimitLike, as_limit, as_limits, in_region
from nucascade.analysis.limits.ratios import read_all, statistic_for
from nucascade.analysis.notes.limits import comparison_notes, region_for
from nucascade.analysis.queries.fluxes import flux_per_primary
from nucascade.analysis.queries.observables import weighted_sums
from nucascade.physics.description import Description
from nucascade.physics.notes import Kind, Note, sentences
from nucascade.physics.sources.models.relic import LIFETIME
from nucascade.storage.inputs.limits import Limit
from nucascade.storage.run import Result, ResultLike
from nucascade.storage.solution import Solution


@dataclass(frozen=True, repr=False)
class Comparison:
    """A model against an observation. `str` gives the verdict.

    Attributes
    ----------
    limit
        The observation.
    ratio, ratio_error
        The model over what is allowed, so above 1 where it is excluded, and the standard error,
        which is None for a solution.
    energy_eV
        The median energy of the expected events; or the threshold of an integral limit, or the
        centre of a measurement's bin, that decides. None if nothing arrives in the range.
    lifetime_bound_s
        The least lifetime over `dark_matter_fraction` that is allowed, for a decaying relic
        whose flux is proportional to their inverse.
    expected_events
        For an exposure. The Poisson bound on them is `limit.allowed_events`.
    warnings
        Why the ratio may mislead: the run's notes, and what is true of this limit alone.
    region
        In words, the part of the sky over which the halo was averaged. None if there is no halo.
    """

    limit: Limit
    ratio: float
    ratio_error: float | None
    energy_eV: float | None
    lifetime_bound_s: float | None
    _: KW_ONLY
    expected_events: float | None = None
    warnings: tuple[str, ...] = ()
    region: str | None = None
    _notes: tuple[Note, ...] = field(default=(), compare=False)

    @property
    def verdict(self) -> str:
        """One sentence, without the warnings."""
        named = f"{self.limit}, over {self.region}" if self.region else str(self.limit)
        if self.energy_eV is None:
            return f"{named}: no {self.limit.particle} arrives in its range"
        side, factor = ("above", self.ratio) if self.ratio > 1 else ("below", 1 / self.ratio)
        where = {"integral": "above", "measurement": "at"}.get(self.limit.form, "around")
        text = (
            f"{named}: the model lies {side} it by a factor {self._text(factor)}, "
            f"{where} {self.energy_eV:.2g} eV"
        )
        if self.expected_events is not None:
            text += (
                f"; {self._text(self.expected_events)} events are expected, and the Poisson "
                f"bound at 90% is {self.limit.allowed_events:.3g}"
            )
        if (bound_s := self.lifetime_bound_s) is not None:
            claim = "it would test lifetime/fraction up to" if self.limit.sensitivity else None
            value = rounded(bound_s, self._error_of(bound_s))[0]
            text += f"; {claim or 'lifetime/fraction >'} {value} s"
        return text

    def __str__(self) -> str:
        return "\n".join([self.verdict, *(f"  warning: {each}" for each in self.warnings)])

    def __repr__(self) -> str:
        facts = self._facts() | {"region": None, "warnings": len(self.warnings) or None}
        return text_repr(f"Comparison with {self.limit.name}", facts, errors=self._errors())

    def _repr_html_(self) -> str:
        facts = self._facts() | {"warnings": "; ".join(self.warnings) or None}
        return html_repr(f"Comparison with {self.limit}", facts, errors=self._errors())

    def _facts(self) -> dict[str, Any]:
        return {
            "region": self.region,
            "ratio": self.ratio,
            "ratio_error": self.ratio_error,
            "energy_eV": self.energy_eV and f"{self.energy_eV:.2g}",
            "expected_events": self.expected_events,
            "lifetime_bound_s": self.lifetime_bound_s,
        }

    def _errors(self) -> dict[str, float]:
        values = {
            name: getattr(self, name) for name in ("ratio", "expected_events", "lifetime_bound_s")
        }
        return {name: self._error_of(value) for name, value in values.items() if value}

    def _error_of(self, value: float) -> float:
        """For rounding something that is proportional to the ratio, or to its inverse."""
        return max(value * (self.ratio_error or 0) / self.ratio, third_digit(value))

    def _text(self, value: float) -> str:
        error = self._error_of(value)
        return with_error(value, error) if error > third_digit(value) else rounded(value, error)[0]


def third_digit(value: float) -> float:
    """An error that rounds to three digits. No limit has more, however exact the flux."""
    return 5 * 10.0 ** (math.floor(math.log10(value)) - 2)


def compare_with_limit(
    run: ResultLike,
    limit: LimitLike,
    *,
    estimator: str = FOR_LIMITS,
    fold: bool = False,
    region: object = None,
) -> Comparison:
    """The ratio of a run's flux to what an observation allows: an estimate, not a likelihood.

    For a differential limit or an exposure it is the events expected over those allowed. For an
    integral limit it is the largest over the thresholds. For a measurement it is the largest
    ratio to the value plus its upper error, in bins of a fifth of a decade.

    Parameters
    ----------
    run
        A run with an absolute flux, its folder, or a solution.
    limit
        A `Limit`, the path of its file, or a built-in name that `nucascade limits` lists.
    estimator
        "expected" replaces draws by their known means; "counted" counts the record.
    fold
        Cascade the photons and electrons of a run that did not propagate them.
    region
        Over which to average a halo, written as the key of `[source]` is, or "sky". By default the
        source's `declination`, the observation's own region, or else the source's `region`.

    Returns
    -------
    Comparison
        The ratio with its error, and `warnings` where it may mislead.

    Raises
    ------
    InputError
        If the limit is for photons or nucleons that only redshift in this run, or if one of the
        two is for a point source and the other diffuse.

    Examples
    --------
    >>> import numpy as np
    >>> from nucascade.analysis import Limit
    >>> loose = Limit("loose", np.array([1e9, 1e25]), np.full(2, 1e30), True, False, False, 1)
    >>> 0 < compare_with_limit(run, loose).ratio < 1
    True
    """
    return compare_with_limits(
        run, [in_region(as_limit(limit), region)], estimator=estimator, fold=fold
    )[0]


def compare_with_limits(
    run: ResultLike,
    limits: LimitLike | Iterable[LimitLike],
    *,
    estimator: str = FOR_LIMITS,
    fold: bool = False,
) -> list[Comparison]:
    """`compare_with_limit` for several, in one pass over the run."""
    run, chosen = result_for(run, fold=fold), as_limits(limits)
    ratios = ratios_to(run, chosen, estimator)
    return [
        _comparison(run, limit, ratio, estimator)
        for limit, ratio in zip(chosen, ratios, strict=True)
    ]


def ratios_to(run: Result, limits: Sequence[Limit], estimator: str) -> list[Ratio]:
    if not limits:
        return []
    scale = flux_per_primary(run)
    for limit in limits:
        check_comparable(run.description, limit)
    statistics = [statistic_for(limit, run.description) for limit in limits]
    observables = [observable for each in statistics for observable in each.observables]
    return read_all(
        statistics, (scale * sums for sums in weighted_sums(run, observables, estimator))
    )


def notes_of(comparison: Comparison) -> tuple[Note, ...]:
    """Its warnings as data. Those that hold for its limit alone are `about` that."""
    return comparison._notes


def verdict_notes(description: Description, comparisons: Sequence[Comparison]) -> list[Note]:
    """All of theirs, and one where a verdict lacks the lifetime that its reader expects."""
    notes = [note for each in comparisons for note in notes_of(each)]
    unbounded = [x.limit.name for x in comparisons if x.ratio and x.lifetime_bound_s is None]
    if unbounded and LIFETIME in description.model.bounded_keys:
        notes.append(Note(Kind.NOT_PROPORTIONAL, about=", ".join(unbounded)))
    return notes


def _comparison(run: Result, limit: Limit, ratio: Ratio, estimator: str) -> Comparison:
    model, cosmology = run.description.model, run.description.universe.cosmology
    notes = comparison_notes(run, limit, ratio, estimator)
    return Comparison(
        limit,
        ratio.value,
        None if isinstance(run, Solution) else ratio.error,
        ratio.energy_eV,
        model.bound(ratio.value, cosmology) if model.bounded_key(cosmology) is LIFETIME else None,
        expected_events=ratio.value * limit.allowed_events if limit.form == "exposure" else None,
        warnings=tuple(sentences(note.sentence for note in notes)),
        region=None if (region := region_for(run.description, limit)) is None else str(region),
        _notes=tuple(notes),
    )
