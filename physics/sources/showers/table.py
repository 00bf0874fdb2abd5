"""The spectra of every particle at every scale, from the weak scale to 5e18 GeV."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.sources.showers.branchings import FERMIONS, STATES
from nucascade.physics.sources.showers.evolution import BranchingRates, evolve, evolve_lines
from nucascade.physics.sources.showers.grid import DEPTH, STEP, WEAK_SCALE_GEV, Final
from nucascade.physics.sources.showers.weak_scale import (
    NEUTRINOS,
    PARTONS,
    SIN2_THETA_W,
    WeakScale,
    blend,
    electron_line,
)

_SIN2, _COS2 = SIN2_THETA_W, 1 - SIN2_THETA_W
_SIN_COS = (_SIN2 * _COS2) ** 0.5
# Particles as mixtures of states. Fermions are unpolarised; T is transverse and 0 longitudinal.
PARTICLES: dict[str, dict[str, float]] = {
    **{name: {f"{name}_L": 1.0} for name in NEUTRINOS},
    **{name: {f"{name}_L": 0.5, f"{name}_R": 0.5} for name in ("e", "mu", "tau", *"udscbt")},
    "g": {"g": 1},
    "gamma": {"W3": _SIN2, "B": _COS2, "W3B": 2 * _SIN_COS},
    "W_T": {"W_L": 0.5, "W_R": 0.5},
    "Z_T": {"W3": _COS2, "B": _SIN2, "W3B": -2 * _SIN_COS},
    "W_0": {"H+": 1},
    "Z_0": {"H0": 1, "h-Z": -1},
    "h": {"H0": 1, "h-Z": 1},
}
MIXTURES = np.array([[mix.get(state, 0.0) for state in STATES] for mix in PARTICLES.values()])

# The equation is solved twice: in fine steps near x = 1, and in steps of five for all x.
_FINE_NODES, _COARSE, _JOIN = 81, 5, (2.0, 3.2)
ROW_STEPS, ROWS = 10, 98
_COARSE_STEPS = (ROWS - 1) * ROW_STEPS // _COARSE
_FIRST_COARSE_NODES = (DEPTH - 1) // _COARSE + 1
_COARSE_NODES = np.arange(_FIRST_COARSE_NODES + _COARSE_STEPS) * _COARSE

# −ln x at the table's nodes, and the weights with which to integrate over it.
LOGS = STEP * np.union1d(np.arange(_FINE_NODES), _COARSE_NODES)
WIDTHS = np.convolve(np.diff(LOGS), [0.5, 0.5])


class ShowerTable(NamedTuple):
    """Shares of the energy, per ln x and in the line, at scales that rise in even factors."""

    continuum: Floats  # [scale, particle, final, node]
    lines: Floats  # [scale, particle, final]

    @property
    def logs(self) -> Floats:
        return np.asarray(LOGS)

    def at(self, energy_GeV: float, weights: Floats) -> tuple[Floats, Floats]:
        """Both at one energy, summed over the particles with these weights [..., particle]."""
        row, part = row_below(energy_GeV)
        below, above = (np.tensordot(weights, each, 1) for each in self.continuum[row : row + 2])
        lines = (1 - part) * self.lines[row] + part * self.lines[row + 1]
        return blend(below, above, part, WIDTHS), np.tensordot(weights, lines, 1)


def row_below(energy_GeV: float) -> tuple[int, float]:
    """Of a table's scales, and how far the energy lies towards the next."""
    place = np.log(energy_GeV / WEAK_SCALE_GEV) / (STEP * ROW_STEPS)
    row = int(np.clip(place, 0, ROWS - 2))
    return row, float(np.clip(place - row, 0, 1))


def tabulate(tallies: Sequence[Floats], polarisation: bool) -> list[Floats]:
    """The arrays of a `ShowerTable`, from PYTHIA's tallies."""
    ends = Ends(WeakScale(tallies, polarisation=polarisation))
    coarsen = np.maximum(1 - np.abs(np.arange(DEPTH)[:, None] - _COARSE_NODES) / _COARSE, 0)
    coarsen = coarsen[:, :_FIRST_COARSE_NODES]
    fine_rates = BranchingRates(STEP, (ROWS - 1) * ROW_STEPS, _FINE_NODES)
    coarse_rates = BranchingRates(STEP * _COARSE, _COARSE_STEPS, len(_COARSE_NODES))
    fine = evolve(fine_rates, lambda k: ends(k)[..., :_FINE_NODES].swapaxes(1, 2), _FINE_NODES)
    coarse = evolve(
        coarse_rates, lambda k: (ends(k * _COARSE) @ coarsen).swapaxes(1, 2), _FIRST_COARSE_NODES
    )
    rows = zip(
        islice(fine, 0, None, ROW_STEPS),
        islice(coarse, 0, None, ROW_STEPS // _COARSE),
        islice(evolve_lines(fine_rates, end_lines()), 0, None, ROW_STEPS),
        strict=True,
    )
    continuum = np.empty((ROWS, len(PARTICLES), len(Final), len(LOGS)), np.float32)
    lines = np.empty(continuum.shape[:-1])
    for row, by_state in enumerate(rows):
        continuum[row], lines[row] = _join(*(np.tensordot(MIXTURES, each, 1) for each in by_state))
    return [continuum, lines]


class Ends:
    """Shares [state, final, node] of the states that the shower leaves at some level."""

    def __init__(self, weak: WeakScale) -> None:
        self._weak = weak
        photon = weak.stable(Final.PHOTON)
        z, z_0 = weak.z(transverse=True), weak.z(transverse=False)
        self._bosons = {
            "W_L": weak.w(-1),
            "W_R": weak.w(+1),
            "H+": weak.w(0),
            "H0": (weak.higgs + z_0) / 2,
            "h-Z": (weak.higgs - z_0) / 2,
            "W3": _SIN2 * photon + _COS2 * z,
            "B": _COS2 * photon + _SIN2 * z,
            "W3B": _SIN_COS * (photon - z),
        }
        self._at_weak_scale = self._bosons | self._fermions(0)

    def __call__(self, level: int) -> Floats:
        """Only a jet depends on the scale at which it was born."""
        jets = {name: self._weak.parton(name, level) for name in PARTONS}
        return np.array(
            [jets.get(state.split("_")[0], self._at_weak_scale.get(state)) for state in STATES]
        )

    def of_energy(self, level: int) -> Floats:
        """For particles that have no more energy than this level's."""
        shares = self._bosons | self._fermions(level) | {"g": self._weak.parton("g", level)}
        return np.array([shares[state] for state in STATES])

    def _fermions(self, level: int) -> dict[str, Floats]:
        return {
            state: self._weak.fermion(state[:-2], -1 if state.endswith("L") else 1, level)
            for state in FERMIONS
        }


def end_lines() -> Floats:
    lines = np.zeros((len(STATES), len(Final)))
    for name, final in NEUTRINOS.items():
        lines[STATES.index(f"{name}_L"), final] = 1
    lines[[STATES.index("e_L"), STATES.index("e_R")], Final.ELECTRON] = electron_line()
    lines[[STATES.index(each) for each in ("W3", "B", "W3B")], Final.PHOTON] = (
        _SIN2,
        _COS2,
        _SIN_COS,
    )
    return lines


def _join(fine: Floats, coarse: Floats, lines: Floats) -> tuple[Floats, Floats]:
    """One continuum [particle, final, node] from the two solutions, and the lines."""
    near, far = np.zeros((2, *lines.shape, len(LOGS)))
    near[..., :_FINE_NODES] = fine.swapaxes(1, 2) / STEP
    near[..., 0] = 2 * (near[..., 0] - lines / STEP)
    logs = STEP * _COARSE_NODES[: coarse.shape[1]]
    for row, shares in zip(
        far.reshape(-1, len(LOGS)), coarse.swapaxes(1, 2).reshape(-1, len(logs)), strict=True
    ):
        row[:] = np.interp(LOGS, logs, shares / (STEP * _COARSE), right=0)
    part = np.interp(LOGS, _JOIN, (0, 1))
    continuum = np.maximum((1 - part) * near + part * far, 0)
    # Each solution conserves energy, but they differ by a little in what passes the join.
    total = ((continuum @ WIDTHS).sum(axis=1) + lines.sum(axis=1))[:, None]
    return continuum / total[..., None], np.maximum(lines, 0) / total
