"""The sizes of notes that have to be summed from the record. Its first parts are enough."""

import weakref
from collections.abc import Callable

import numpy as np

from nucascade.analysis.core.links import Links
from nucascade.storage.run import Run

# The E(1+z)³ at which a meson's decay length is its mean free path on the CMB, for σ = 100 μb.
_MESON_COLLIDES_EV = {211: 4e30, 130: 8e30, 321: 3.2e31}
_NEGLIGIBLE_SHARE = 0.005
_ENOUGH_ROWS = 2_000_000

_SumsOfPart = Callable[[Links], tuple[float, float]]
# By the id of each living part, so that the many outputs of a report read it once.
_sums: dict[tuple[int, _SumsOfPart], tuple[float, float]] = {}


def dropped_share(run: Run) -> float:
    """Of the energy that would reach Earth with no threshold, the share that is missing."""
    dropped, kept = _summed(run, _dropped_and_kept_eV)
    return dropped / (dropped + kept) if dropped else 0.0


def _dropped_and_kept_eV(links: Links) -> tuple[float, float]:
    today_eV = links.events["dropped_energy_eV"] / (1 + links.events["z"])
    brought_eV = links.particles["weight"] * links.particles["arrival_energy_eV"]
    return float(today_eV.sum()), float(brought_eV.sum())


def colliding_meson_share(run: Run) -> float:
    """Of the injected energy, the share in mesons that would meet the CMB before they decay."""
    source = run.description.source
    # A meson has less energy than its primary, so most runs need not be read.
    most_eV = source.highest_eV * (1 + source.redshift_max) ** 3
    if most_eV <= _NEGLIGIBLE_SHARE * min(_MESON_COLLIDES_EV.values()):
        return 0.0
    colliding_eV, injected_eV = _summed(run, _colliding_and_injected_eV)
    return min(colliding_eV / injected_eV, 1) if colliding_eV else 0.0


def _colliding_and_injected_eV(links: Links) -> tuple[float, float]:
    """Redshifted to today: the energy of the mesons that would collide, and all that went in."""
    events = links.events.select(["z", "energy_eV", "weight"])
    stretch, energy_eV = 1 + events["z"].to_numpy(), events["energy_eV"].to_numpy()
    today_eV = events["weight"].to_numpy() * energy_eV / stretch
    injected_eV = float(today_eV[links.is_injection].sum())
    particles = links.particles.select(["pdg", "energy_eV", "weight"])
    collides_eV = particles["pdg"].abs().replace_strict(_MESON_COLLIDES_EV, default=np.inf)
    stretch, energy_eV = stretch[links.birth], particles["energy_eV"].to_numpy()
    odds = energy_eV * stretch**3 / collides_eV.to_numpy()
    today_eV = particles["weight"].to_numpy() * energy_eV / stretch
    return float((today_eV * odds / (1 + odds)).sum()), injected_eV


def _summed(run: Run, sums_of: _SumsOfPart) -> tuple[float, float]:
    rows = np.cumsum([0, *(entry.particles.rows for entry in run.manifest.parts)])
    parts = run.parts[: np.searchsorted(rows, _ENOUGH_ROWS)]
    for part in parts:
        if (key := (id(part), sums_of)) not in _sums:
            _sums[key] = sums_of(Links(part, run))
            weakref.finalize(part, _sums.pop, key, None)
    first, second = (sum(_sums[id(part), sums_of][i] for part in parts) for i in (0, 1))
    return first, second
