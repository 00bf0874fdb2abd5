"""How the stable particles of a shower were made: by what `emission`, and through which decays.

The shower's equation is linear in what it leaves. So it is solved once more, on a coarser grid,
with a row for each history in place of each species. Only ratios of these rows are used, so the
parts add up to the spectra exactly.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.constants import GEV
from nucascade.physics.sources.history import (
    HISTORIES,
    OF_FINAL,
    History,
    final_of,
    row_of,
    shares_within_species,
)
from nucascade.physics.sources.showers import jets
from nucascade.physics.sources.showers.evolution import BranchingRates, evolve, evolve_lines
from nucascade.physics.sources.showers.grid import DEPTH, FINAL_PDG, STEP, Final
from nucascade.physics.sources.showers.spectra import WITH_LINES, particle_weights
from nucascade.physics.sources.showers.table import (
    MIXTURES,
    ROW_STEPS,
    ROWS,
    Ends,
    end_lines,
    row_below,
)
from nucascade.physics.sources.showers.weak_scale import WeakScale

# In steps of the spectra's own grid.
_FINE, _COARSE = 2, ROW_STEPS
_FINE_NODES = 26
_FIRST_COARSE_NODES = (DEPTH - 1) // _COARSE + 1
_COARSE_NODES = _FIRST_COARSE_NODES + ROWS - 1
_FIRST_KEPT = _FINE * (_FINE_NODES - 1) // _COARSE + 1
_LOGS = STEP * np.append(
    _FINE * np.arange(_FINE_NODES), _COARSE * np.arange(_FIRST_KEPT, _COARSE_NODES)
)
_DIRECT = [row_of(History(pdg, "direct")) for pdg in FINAL_PDG[: Final.PROTON]]
_OF_BOSONS = [row_of(History(pdg, "boson_decay")) for pdg in FINAL_PDG[: Final.PROTON]]


class HistoryTable(NamedTuple):
    """As a `ShowerTable`, with a row for each of `HISTORIES`."""

    continuum: Floats
    lines: Floats

    @property
    def logs(self) -> Floats:
        return np.asarray(_LOGS)

    def at(self, energy_GeV: float, weights: Floats) -> tuple[Floats, Floats]:
        row, part = row_below(energy_GeV)
        continuum, lines = (
            np.tensordot(weights, (1 - part) * each[row] + part * each[row + 1], 1) for each in self
        )
        return continuum, lines


class DecayHistories:
    """Those of one decay into a mix of channels."""

    def __init__(self, table: HistoryTable, mass_eV: float, ratios: Mapping[str, float]) -> None:
        self._half_eV, continuum = mass_eV / 2, np.zeros((len(HISTORIES), len(_LOGS)))
        self._has_lines = any(channel in WITH_LINES for channel in ratios)
        for channel, ratio in ratios.items():
            spread, line = table.at(self._half_eV / GEV, ratio * particle_weights(channel))
            spread[:, 0] += 0 if channel in WITH_LINES else 2 * line / _LOGS[1]
            continuum += spread
        self._shares = shares_within_species(continuum).T

    def __call__(self, pdg: Ints, energy_eV: Floats, z: Floats, into: Floats) -> Floats:
        below = np.log(self._half_eV / energy_eV)
        place = np.interp(below, _LOGS, np.arange(len(_LOGS)))
        low = np.minimum(place.astype(np.intp), len(_LOGS) - 2)
        part, final = (place - low)[:, None], final_of(pdg)
        classes = np.einsum("nh,fh,hc->fnc", self._shares, OF_FINAL, into)
        found = classes[final, low] * (1 - part) + classes[final, low + 1] * part
        on_line = np.flatnonzero(self._has_lines & (below < 1e-9) & (final < Final.PROTON))
        found[on_line] = into[np.array(_DIRECT)[final[on_line]]]
        return np.asarray(found)


class WeakScaleHistories(WeakScale):
    """Its shares have a row for each of `HISTORIES`. Each tally comes with its two parts."""

    def stable(self, final: Final) -> Floats:
        shares = np.zeros((len(HISTORIES), DEPTH))
        shares[_DIRECT[final], 0] = 1
        return shares

    def w(self, helicity: int) -> Floats:
        return _from_a_boson(super().w(helicity))

    def z(self, *, transverse: bool) -> Floats:
        return _from_a_boson(super().z(transverse=transverse))

    @property
    def higgs(self) -> Floats:
        return _from_a_boson(super().higgs)

    @cached_property
    def _tops(self) -> dict[int, Floats]:
        return {helicity: _from_a_boson(each) for helicity, each in super()._tops.items()}

    def _decayed(self, tally: Floats, level: int) -> Floats:
        """A tally without parts has passed no string and no τ."""
        whole, of_tau, rest = tally if tally.ndim == 3 else (tally, 0 * tally, tally)
        parts = {"hadronisation": np.maximum(whole - of_tau - rest, 0), "lepton_decay": of_tau}
        shares = np.zeros((len(HISTORIES), DEPTH))
        for emission, part in (parts | {"direct": rest}).items():
            for rows, through in _DECAYS:
                if not part[rows].any():
                    continue
                alone = np.zeros_like(part)
                alone[rows] = part[rows]
                by = _BY_DECAY.get(through, emission) if emission == "direct" else emission
                self._add(shares, super()._decayed(alone, level), by, through)
        return shares

    @staticmethod
    def _add(shares: Floats, finals: Floats, emission: str, through: tuple[int, ...]) -> None:
        if through == (211, 13):  # a muon gives as much to ν_μ as to e, and the rest is the pion's
            own = np.maximum(finals[Final.NU_MU] - finals[Final.ELECTRON], 0)
            shares[row_of(History(14, emission, (211,)))] += own
            finals[Final.NU_MU] -= own
        for pdg, row in zip(FINAL_PDG, finals, strict=True):
            if row.any():
                shares[
                    row_of(History(pdg, "hadronisation" if pdg > 2000 else emission, through))
                ] += row


_DECAYS = (
    (list(Final), ()),
    ([jets.NEUTRAL_PION], (111,)),
    ([jets.CHARGED_PION], (211, 13)),
    ([jets.LEFT_MUON, jets.RIGHT_MUON], (13,)),
)
_BY_DECAY = {(111,): "hadronisation", (211, 13): "hadronisation", (13,): "lepton_decay"}


def _from_a_boson(shares: Floats) -> Floats:
    moved = shares.copy()
    moved[_OF_BOSONS] += moved[_DIRECT]
    moved[_DIRECT] = 0
    return moved


def tabulate_histories(tallies: Sequence[Floats], polarisation: bool) -> list[Floats]:
    """The arrays of a `HistoryTable`."""
    ends = Ends(WeakScaleHistories(tallies, polarisation=polarisation))
    fine, fine_rates = _solved(ends, _FINE, _FINE_NODES, _FINE_NODES)
    coarse, _ = _solved(ends, _COARSE, _FIRST_COARSE_NODES, _COARSE_NODES)
    first_lines = np.zeros((len(end_lines()), len(HISTORIES)))
    first_lines[:, _DIRECT] = end_lines()[:, : Final.PROTON]
    by_state = islice(evolve_lines(fine_rates, first_lines), 0, None, ROW_STEPS // _FINE)
    lines = np.array([MIXTURES @ each for each in by_state])
    continuum: Any = np.zeros((*lines.shape, len(_LOGS)), np.float32)
    for row, (near, far) in enumerate(zip(fine, coarse, strict=True)):
        near[..., 0] = 2 * (near[..., 0] - lines[row] / (STEP * _FINE))
        both = np.maximum(np.concatenate([near, far[..., _FIRST_KEPT:]], axis=-1), 0)
        continuum[row, ..., : both.shape[-1]] = both
    return [continuum, np.maximum(lines, 0)]


def _solved(
    ends: Ends, stride: int, first_nodes: int, nodes: int
) -> tuple[Iterator[Floats], BranchingRates]:
    """Shares per ln x as [particle, history, node], at the table's scales."""
    hats = np.maximum(1 - np.abs(np.arange(DEPTH)[:, None] / stride - np.arange(first_nodes)), 0)
    rates = BranchingRates(STEP * stride, (ROWS - 1) * ROW_STEPS // stride, nodes)
    solution = evolve(rates, lambda k: (ends(k * stride) @ hats).swapaxes(1, 2), first_nodes)
    kept = islice(solution, 0, None, ROW_STEPS // stride)
    return (np.tensordot(MIXTURES, each, 1).swapaxes(1, 2) / rates.step for each in kept), rates
