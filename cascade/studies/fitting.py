"""Fit one or two keys of a source to the neutrino data."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from nucascade.analysis.core.output.display import html_repr, text_repr
from nucascade.analysis.limits import toys
from nucascade.analysis.limits.adjoints import AdjointSums, solved_ratios
from nucascade.analysis.limits.applicability import check_comparable
from nucascade.analysis.limits.observations import LimitLike, as_limits
from nucascade.analysis.limits.profiles import Profile, drop_at
from nucascade.analysis.limits.terms import PowerLaw, Terms
from nucascade.analysis.notes.results import result_notes
from nucascade.config.loading import ConfigLike, as_config
from nucascade.physics.arrays import Floats
from nucascade.physics.errors import InputError
from nucascade.physics.notes import Kind, Note, sentences
from nucascade.physics.units import parse_level
from nucascade.storage.inputs.limits import Limit
from nucascade.storage.solution import Solution
from nucascade.studies.likelihoods import Likelihood, Ranges
from nucascade.studies.varying import VariedKey, furthest, linear_function, solution_at

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The grid's points along a key that only scales the flux, along any other, and along two others.
_SCALING_POINTS, _POINTS, _FEWEST_POINTS = 61, 41, 21
# A model that adds less than this many errors to each piece leaves the astrophysical flux as it is.
_NEGLIGIBLE_PULL = 0.5
_SCHEMA = {"key": pl.String, "best": pl.Float64, "low": pl.Float64, "high": pl.Float64}


@dataclass(frozen=True, repr=False)
class Fit:
    """The best fit of some keys, in eV, cm and s.

    Attributes
    ----------
    rows
        For each `key` its `best` value, and the `low` and `high` ends of its interval. An end that
        the range does not close is null.
    log_likelihood
        At the best fit.
    searches
        By name, the events `expected` at the best fit with their background, and those `seen`.
    level, method
        Of the intervals. The method is "feldman-cousins", "cls" or "asymptotic".
    notes
        What a reader of these numbers must know.
    """

    rows: pl.DataFrame
    log_likelihood: float
    searches: dict[str, dict[str, float]]
    level: float
    method: str
    notes: tuple[str, ...]
    _draw: "Callable[[Axes | None], Figure]" = field(compare=False)

    @property
    def best(self) -> dict[str, float]:
        return dict(self.rows.select("key", "best").iter_rows())

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the region, or the curve of one key, with what photons and cosmic rays exclude."""
        return self._draw(ax)

    def __repr__(self) -> str:
        table = text_repr("Fit", {"level": self.level, "method": self.method}, self.rows)
        return "\n".join([table, *(f"note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        notes = {f"note {number}": note for number, note in enumerate(self.notes, start=1)}
        return html_repr("Fit", {"level": self.level, "method": self.method} | notes, self.rows)


def fit(
    config: ConfigLike,
    *,
    limits: LimitLike | Iterable[LimitLike],
    vary: Ranges,
    level: float | str = 0.9,
    method: str | None = None,
) -> Fit:
    """Fit one or two numeric keys of `[source]` to neutrino data, by maximum likelihood.

    A key that only scales the flux, varied alone, gets its interval from toys. Any other interval
    or region comes from the profile likelihood, and is asymptotic.

    Parameters
    ----------
    config
        A `Config`, a dictionary of sections, or the path of a TOML file.
    limits
        As for `likelihood`. Those on photons and cosmic rays stay outside the likelihood: the plot
        shows what they exclude.
    vary
        For each key the two ends of its range, as in a configuration. A positive range of over a
        decade is searched in the logarithm.
    level
        The confidence level.
    method
        For toys: "feldman-cousins", the default, or "cls".

    Returns
    -------
    Fit
        With the `rows`, the `notes` and a `plot()`.

    Examples
    --------
    >>> ends = "1e42 erg/Mpc^3/yr", "1e47 erg/Mpc^3/yr"
    >>> fit(config, limits=["km3net"], vary={"emissivity": ends}).method
    'feldman-cousins'
    """
    chosen, level = as_limits(limits), parse_level(level)
    outside = [limit for limit in chosen if limit.messenger != "nu"]
    log_l = Likelihood(as_config(config), [x for x in chosen if x.messenger == "nu"], vary)
    keys, terms, by_toys = log_l.keys, log_l.terms, toys.method_named(method or "feldman-cousins")
    if len(keys) > 2:
        raise InputError(f"a fit varies one or two keys, not {len(keys)}: `likelihood` takes more")
    only_scales = len(keys) == 1 and keys[0].power is not None
    if method and not only_scales:
        raise InputError(
            "--method is for one key that only scales the flux: other fits are asymptotic"
        )
    for limit in outside:
        check_comparable(log_l.base.description, limit)

    profile = Profile(lambda places: log_l(*_values(keys, places)), _grid_sizes(keys))
    best = _values(keys, profile.best)
    flux = terms.profiled(model := log_l.model(best))[1]
    ends = _toy_ends(log_l, flux, level, by_toys) if only_scales else None
    used = by_toys if ends else "asymptotic"
    ends = ends or [
        [None if place is None else key.at(place) for place in profile.ends(axis, level)]
        for axis, key in enumerate(keys)
    ]
    rows = [(key.name, value, *own) for key, value, own in zip(keys, best, ends, strict=True)]
    ratios = _ratios(log_l, outside)
    notes = [
        *_method_notes(used, level, flux),
        *_shape_notes(profile, keys),
        *_unreached(terms, model + terms.astrophysical(flux)),
        *(
            Kind.EXCLUDED.note(x, name=limit.name)
            for limit, x in zip(outside, ratios(best), strict=True)
            if x > 1
        ),
    ]
    if solution := solution_at(log_l.base, keys, best):
        ranges_eV = [each.ends_eV for each in terms.bins]
        notes += result_notes(solution, "nu", (np.min(ranges_eV), np.max(ranges_eV)), summed=True)
    table = pl.DataFrame(rows, _SCHEMA, orient="row")

    def draw(ax: "Axes | None") -> "Figure":
        from nucascade.analysis.pictures.curves.fits import Axis, Drawn, draw_fit

        # Every second point is enough for the edge of what is excluded.
        coarse = [
            places[:: 1 if key.power else 2] for key, places in zip(keys, profile.axes, strict=True)
        ]
        found = np.array([ratios(_values(keys, np.array(point))) for point in product(*coarse)])
        axes = [
            Axis(
                key.name,
                key.unit,
                key.is_logarithmic,
                *(np.array([key.at(x) for x in each]) for each in own),
            )
            for key, *own in zip(keys, profile.axes, coarse, strict=True)
        ]
        excluded = {x: found[:, n].reshape([*map(len, coarse)]) for n, x in enumerate(outside)}
        drawn = Drawn(
            axes, profile.highest - profile.grid, drop_at(level, len(keys)), table, excluded
        )
        return draw_fit(drawn, log_l.base.configuration, terms.limits, level, used, ax=ax)

    searches = _searches(terms, model + terms.astrophysical(flux))
    return Fit(table, profile.highest, searches, level, used, tuple(sentences(notes)), draw)


def _values(keys: Sequence[VariedKey], places: Floats) -> Floats:
    return np.array([key.at(place) for key, place in zip(keys, places, strict=True)])


def _grid_sizes(keys: Sequence[VariedKey]) -> list[int]:
    others = _FEWEST_POINTS if sum(key.power is None for key in keys) == 2 else _POINTS
    return [_SCALING_POINTS if key.power else others for key in keys]


def _toy_ends(
    log_l: Likelihood, flux: PowerLaw | None, level: float, method: str
) -> list[list[float | None]] | None:
    """None where measured pieces decide, since toys hold the astrophysical flux fixed."""
    (key,), terms, reference = log_l.keys, log_l.terms, log_l.keys[0].at(0.5)
    model, others = log_l.model(np.array([reference])), terms.background + terms.astrophysical(flux)
    if not (counted := terms.is_count & (model > 0)).any():
        return None
    found = toys.interval(model[counted], others[counted], terms.values[counted], level, method)
    if terms.pull_on_pieces(found.high * model) > _NEGLIGIBLE_PULL:
        return None
    with np.errstate(divide="ignore"):
        ends = np.sort(reference * np.array([found.low, found.high]) ** (1 / (key.power or 1)))
    return [[end if key.low <= end <= key.high else None for end in ends.tolist()]]


def _ratios(log_l: Likelihood, limits: Sequence[Limit]) -> Callable[[Floats], Floats]:
    """To the limits that stay outside the likelihood."""
    if not limits:
        return lambda _: np.zeros(0)
    sums = AdjointSums(furthest(log_l.base, log_l.keys))

    def of(solution: Solution) -> Floats:
        return np.array([each.value for each in solved_ratios(sums, solution, limits, 1)])

    return linear_function(log_l.base, log_l.keys, of, len(limits))


def _searches(terms: Terms, means: Floats) -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {}
    for each, mean in zip(terms.bins, means + terms.background, strict=True):
        if each.limit.form == "exposure":
            own = found.setdefault(each.limit.name, {"expected": 0.0, "seen": 0})
            own["expected"] += float(mean)
            own["seen"] += round(each.value)
    return found


def _method_notes(method: str, level: float, flux: PowerLaw | None) -> Iterator[Note]:
    name = toys.METHODS.get(method)
    yield Kind.BY_TOYS.note(level, method=name) if name else Kind.ASYMPTOTIC.note(level)
    yield Kind.EXPOSURES.note()
    if flux:
        yield Kind.PIECES.note(flux.norm, index=flux.spectral_index)


def _shape_notes(profile: Profile, keys: Sequence[VariedKey]) -> Iterator[Note]:
    for axis, key in enumerate(keys):
        if profile.is_on_edge(axis):
            yield Kind.ON_EDGE.note(key=key.name)
        if profile.is_flat(axis):
            yield Kind.FLAT.note(key=key.name)


def _unreached(terms: Terms, means: Floats) -> Iterator[Note]:
    for each, mean in zip(terms.bins, means + terms.background, strict=True):
        if each.limit.form == "exposure" and each.value and not mean:
            yield Kind.UNREACHED.note(name=each.limit.name)
