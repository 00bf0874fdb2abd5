"""The sizes of notes that have to be summed from the record. Its first parts are enough."""

import weakref
from collections.abc import Callable

import numpy as np

from nucascade.analysis.core.expected.solved import solved_parts
from nucascade.analysis.core.links import Links
from nucascade.physics.description import Description
from nucascade.physics.sources.history import HISTORIES
from nucascade.physics.sources.spectrum import PDG_CODES, gauss_points
from nucascade.storage.run import Result, Run
from nucascade.storage.solution import Solution
from nucascade.storage.tables.showers import past_of

# The E(1+z)³ at which a meson's decay length is its mean free path on the CMB, for σ = 100 μb.
_MESON_COLLIDES_EV = {211: 4e30, 130: 8e30, 321: 3.2e31}
_NEGLIGIBLE_SHARE = 0.005
# The share of a pion's energy that its own ν_μ takes, and its mean when weighted by energy.
_NEUTRINO_SHARE, _NEUTRINO_OVER_PION = 0.213, 0.285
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


def colliding_meson_share(run: Result) -> float:
    """Of the injected energy, the share in mesons that would meet the CMB before they decay."""
    source = run.description.source
    # A meson has less energy than its primary, so most runs need not be read.
    most_eV = source.highest_eV * (1 + source.redshift_max) ** 3
    if most_eV <= _NEGLIGIBLE_SHARE * min(_MESON_COLLIDES_EV.values()):
        return 0.0
    if isinstance(run, Solution):
        return _solved_meson_share(run)
    colliding_eV, injected_eV = _summed(run, _colliding_and_injected_eV)
    return min(colliding_eV / injected_eV, 1) if colliding_eV else 0.0


def _solved_meson_share(solution: Solution) -> float:
    """Beside each photon that is made there are charged pions of twice its energy.

    The adjoint does not follow them, so only a solution that was swept forward has a share.
    """
    if not solution.solved:
        return 0.0
    solved, nodes = solved_parts(solution).solved, solution.emission.arriving([0, np.inf])
    lattice = solved.lattice
    odds = 2 * np.outer(np.exp(4 * lattice.middles), lattice.nodes_eV) / _MESON_COLLIDES_EV[211]
    colliding_eV = 2 * (solved.handed_eV[..., 0].sum(axis=(0, 1)) * odds / (1 + odds)).sum()
    return min(float(colliding_eV / (nodes.number @ nodes.arrival_eV)), 1)


def source_meson_share(description: Description) -> float:
    """The same for the charged pions of the source's own shower, which the record does not hold."""
    source, past = description.source, past_of(description)
    most_eV = source.highest_eV * (1 + source.redshift_max) ** 3
    if past.is_known or most_eV <= _NEGLIGIBLE_SHARE * _MESON_COLLIDES_EV[211]:
        return 0.0
    if (emission := source.emission) is None or emission.range_eV is None:
        return 0.0
    cells = np.log1p(emission.redshifts)
    stretch, depths = (each.reshape(-1, 1) for each in gauss_points(cells, 1))
    low, high = np.log(emission.range_eV)
    logs, widths = gauss_points(np.linspace(low, high, 30), 2)
    z, energy_eV = np.expm1(stretch), np.exp(logs.ravel())
    points = [each.ravel() for each in np.broadcast_arrays(energy_eV, z)]
    cell_eV = (energy_eV * widths.ravel() * depths / (1 + z)).ravel()
    size, smooth = len(cell_eV), np.zeros(len(cell_eV), dtype=bool)
    brought = np.array(
        [
            emission.density(points[0], points[1], np.full(size, each), smooth) * cell_eV
            for each in range(len(PDG_CODES))
        ]
    )
    line_eV = emission.line_eV * emission.spectrum.line.sum()
    whole_eV = brought.sum() + line_eV * float(
        (emission.history_at(stretch) * depths / (1 + z)).sum()
    )
    odds = points[0] / _NEUTRINO_OVER_PION * (1 + points[1]) ** 3 / _MESON_COLLIDES_EV[211]
    # Each pion leaves one ν_μ of its own. If those are not told apart, they are half of all ν_μ.
    colliding_eV = (
        brought[np.abs(PDG_CODES) == 14].sum(axis=0) * odds / (1 + odds) / _NEUTRINO_SHARE
    )
    if not past.shares or colliding_eV.sum() <= 2 * _NEGLIGIBLE_SHARE * whole_eV:
        return float(colliding_eV.sum() / 2 / whole_eV) if whole_eV else 0.0
    of_pions = np.array([[each.through == (211,)] for each in HISTORIES], dtype=float)
    return float(
        colliding_eV
        @ past.shares()(np.full(size, 14), points[0], points[1], of_pions)[:, 0]
        / whole_eV
    )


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
