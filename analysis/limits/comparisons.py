"""How far a run's neutrino flux lies above or below an experiment's limit."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from nucascade.analysis.core.binning import Bins
from nucascade.analysis.core.estimates import Rows, means
from nucascade.analysis.core.provenance import run_cosmology
from nucascade.analysis.core.selection import ENERGY, Selection
from nucascade.analysis.queries.fluxes import flux_per_primary, is_diffuse
from nucascade.physics.arrays import Floats
from nucascade.physics.errors import InputError
from nucascade.storage.inputs.limits import Limit
from nucascade.storage.run import Run

ESTIMATE_ONLY = "The comparison with a limit is an estimate, not a likelihood."

_POINTS_PER_DECADE = 20
_MOST_OWN_POINTS = 500
# Above this many ages of the universe, exp(−t/τ) is within 1% of 1.
_LONG_LIVED = 100


@dataclass(frozen=True)
class Comparison:
    """A model against a limit, at the energy where their `ratio` is largest.

    `energy_eV` is None if no neutrino arrives in the limit's range. `lifetime_bound_s` is the
    least lifetime over `dark_matter_fraction` that the limit allows, for a decaying relic whose
    flux is proportional to their inverse.
    """

    limit: Limit
    ratio: float
    ratio_error: float
    energy_eV: float | None
    lifetime_bound_s: float | None

    def __str__(self) -> str:
        if self.energy_eV is None:
            return f"{self.limit}: no neutrino arrives in its range"
        side, factor = ("above", self.ratio) if self.ratio > 1 else ("below", 1 / self.ratio)
        text = (
            f"{self.limit}: the model lies {side} it by a factor {factor:.3g} "
            f"(± {100 * self.ratio_error / self.ratio:.1f}%), at {self.energy_eV:.3g} eV"
        )
        if self.lifetime_bound_s is not None:
            text += f"; lifetime/fraction > {self.lifetime_bound_s:.3g} s"
        return text


def compare_with_limit(run: Run, limit: Limit) -> Comparison:
    """The largest ratio of the model's E²Φ to the limit's: an estimate, not a likelihood.

    At each energy of the limit, E²Φ is averaged in ln E over the limit's width about it. Against
    a limit per flavour stands the mean of the three flavours.
    """
    check_limit(run, limit)
    windows, scale = Windows(limit), flux_per_primary(run)
    ratios = scale * windows.ratios(_means(run, windows.edges)[0])
    worst = int(np.argmax(ratios))
    if not ratios[worst]:
        return Comparison(limit, 0.0, 0.0, None, None)
    # The slices of a window share cascades, so its error needs a sum of its own.
    error = scale * windows.per_eV[worst] * _means(run, windows.ends[worst])[1][0]
    ratio, energy_eV = float(ratios[worst]), float(windows.centres[worst])
    return Comparison(limit, ratio, float(error), energy_eV, _lifetime_bound(run, ratio))


class Windows:
    """The ranges of energy over which a model is averaged, and the slices that make them up."""

    def __init__(self, limit: Limit) -> None:
        self.centres = _centres(limit)
        self.ends = np.outer(self.centres, 10 ** (limit.width_decades * np.array([-0.5, 0.5])))
        self.edges = np.unique(self.ends)
        logs = np.interp(np.log(self.centres), np.log(limit.energy_eV), np.log(limit.e2_flux_eV))
        flavours = 3 if limit.per_flavour else 1
        # The ratio to the limit for each eV per cm² s sr that arrives in the window.
        self.per_eV = 1 / (flavours * limit.width_decades * math.log(10) * np.exp(logs))

    def ratios(self, in_slices: Floats) -> Floats:
        inside = (self.edges[:-1] >= self.ends[:, :1]) & (self.edges[1:] <= self.ends[:, 1:])
        return np.asarray(self.per_eV * (inside * in_slices).sum(axis=1))


def neutrino_energies(edges: Floats) -> Rows:
    """The weighted energy of each neutrino, in the `cell` between two edges where it arrives."""
    cell = Bins(pl.Series(edges), fixed=True).index(ENERGY)
    selection = Selection(species="nu", energy_range=(edges[0], edges[-1]))
    return lambda links: selection.rows(links, cell=cell, value=pl.col("weight") * ENERGY)


def check_limit(run: Run, limit: Limit) -> None:
    """Refuse a diffuse limit for a point source, and the reverse."""
    if limit.diffuse != is_diffuse(run):
        has, source = ("is", "a point") if limit.diffuse else ("is not", "diffuse")
        raise InputError(f"the limit {limit.name} {has} per steradian, but the source is {source}")


def _centres(limit: Limit) -> Floats:
    low, high = limit.energy_eV[[0, -1]]
    count = min(math.ceil(_POINTS_PER_DECADE * math.log10(high / low)) + 1, _MOST_OWN_POINTS)
    own = limit.energy_eV if len(limit.energy_eV) <= _MOST_OWN_POINTS else np.empty(0)
    return np.union1d(np.geomspace(low, high, count), own)


def _means(run: Run, edges: Floats) -> tuple[Floats, Floats]:
    """The energy per primary that neutrinos bring between each two edges, and its error."""
    sums = means(run, neutrino_energies(edges), ["cell"])
    energy, error = np.zeros((2, len(edges) - 1))
    filled = sums["cell"].to_numpy()
    energy[filled], error[filled] = sums["mean"].to_numpy(), sums["error"].to_numpy()
    return energy, error


def _lifetime_bound(run: Run, ratio: float) -> float | None:
    source = run.manifest.configuration.get("source", {})
    if source.get("model") != "decaying-relic":
        return None
    age_s = float(run_cosmology(run).age_s(0))
    bound_s = ratio * source["lifetime"] / source["dark_matter_fraction"]
    return float(bound_s) if min(source["lifetime"], bound_s) >= _LONG_LIVED * age_s else None
