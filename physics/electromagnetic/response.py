"""What a photon or electron from any redshift brings to Earth, read from the table."""

from typing import Any, NamedTuple

import numpy as np

from nucascade.physics.arrays import Flags, Floats, Ints
from nucascade.physics.caching.machine_code import compiled
from nucascade.physics.constants import ENERGY_LIMIT_EV
from nucascade.physics.electromagnetic.lattice import NEUTRINO
from nucascade.physics.electromagnetic.medium import LOWEST_ENERGY_EV
from nucascade.physics.electromagnetic.rates import DEPTH_STEP
from nucascade.physics.electromagnetic.table import ResponseTable, Spectra, read_spectrum
from nucascade.physics.errors import InputError

# A cascade's neutrinos are recorded if they take more than this share of its energy.
LEAST_RECORDED_SHARE = 1e-3
# The shares of their energy that are born as ν_e, ν_μ and ν_τ: a muon's decay gives 0.30 and 0.35.
FLAVOUR_SHARES = (0.30 / 0.65, 0.35 / 0.65, 0.0)

_ROUNDING = 1 + 1e-9
_PHOTON_DEPTH, _ELECTRON_DEPTH, _LINE_DEPTH = 0, 1, 2


class Mixtures(NamedTuple):
    """Each particle as its own line and four rows of the table, whose shares add up to 1.

    One that the Galaxy's table serves has no share in these rows.
    """

    line: Floats
    rows: Ints  # [particle, 4]
    shares: Floats  # [particle, 4]
    neutrino_share: Floats


class Response:
    """Arguments are arrays: codes of 22 or ±11, energies x = E/(1+z), and redshifts of birth."""

    def __init__(
        self, table: ResponseTable, galaxy: "Response | None" = None, halo_redshift: float = 0.0
    ) -> None:
        """The `galaxy` serves the particles that are born below `halo_redshift`."""
        self.table, self.galaxy, self.halo_redshift = table, galaxy, halo_redshift

    def neutrino_share(self, pdg: Ints, arrival_energy_eV: Floats, z: Floats) -> Floats:
        """The share of x that ends in neutrinos."""
        return self.mixtures(pdg, arrival_energy_eV, z).neutrino_share

    def neutrino_energies_eV(
        self, pdg: Ints, arrival_energy_eV: Floats, z: Floats, quantiles: Floats
    ) -> Floats:
        """Arrival energies at these quantiles of that share, as [particle, quantile]."""
        table, mixed = self.table, self.mixtures(pdg, arrival_energy_eV, z)
        nodes, levels = table.log_slots, np.ascontiguousarray(quantiles, dtype=float)
        if levels.ndim != 2 or len(levels) != len(mixed.rows):
            raise ValueError("each particle needs a row of quantiles")
        places = _neutrino_slots(mixed.rows, mixed.shares, levels, table.spectra, len(nodes))
        edges = np.append(nodes[0], (nodes[1:] + nodes[:-1]) / 2)
        energy_eV = np.exp(np.interp(places, np.arange(len(edges)), edges))
        return np.asarray(np.minimum(energy_eV, np.asarray(arrival_energy_eV)[:, None]))

    def survival(self, pdg: Ints, arrival_energy_eV: Floats, z: Floats) -> Floats:
        """The chance that nothing happens to the particle on its way."""
        return self._locate(pdg, arrival_energy_eV, z, _ELECTRON_DEPTH).line

    def mixtures(self, pdg: Ints, arrival_energy_eV: Floats, z: Floats) -> Mixtures:
        return self._locate(pdg, arrival_energy_eV, z, _LINE_DEPTH)

    def _locate(self, pdg: Ints, energy_eV: Floats, z: Floats, electron_depth: int) -> Mixtures:
        table, size = self.table, len(pdg)
        energy_eV, log_stretch = np.asarray(energy_eV, dtype=float), np.log1p(z, dtype=float)
        if not len(energy_eV) == len(log_stretch) == size:
            raise ValueError("codes, energies and redshifts differ in number")
        if size:
            self._require_covered(energy_eV, log_stretch)
        mixed = Mixtures(
            np.empty(size), np.empty((size, 4), np.int64), np.empty((size, 4)), np.empty(size)
        )
        _mix(
            np.asarray(pdg) != 22,
            np.log(np.maximum(energy_eV, LOWEST_ENERGY_EV / 2)),
            log_stretch,
            np.log(np.maximum(log_stretch, 1e-300)),
            electron_depth,
            (table.log_nodes, table.log_stretch, table.log_depths, table.neutrino_shares),
            (*mixed,),
        )
        if self.galaxy and (near := np.asarray(z) < self.halo_redshift).any():
            own = self.galaxy._locate(
                np.asarray(pdg)[near], energy_eV[near], np.asarray(z)[near], electron_depth
            )
            mixed.line[near], mixed.neutrino_share[near], mixed.shares[near] = own.line, 0, 0
        return mixed

    def _require_covered(self, energy_eV: Floats, log_stretch: Floats) -> None:
        if not 0 <= energy_eV.min() <= energy_eV.max() <= ENERGY_LIMIT_EV * _ROUNDING:
            raise InputError(f"cascades are followed from 0 to {ENERGY_LIMIT_EV:g} eV only")
        if not 0 <= log_stretch.min() <= log_stretch.max() <= self.table.log_stretch[-1]:
            z_max = np.expm1(self.table.log_stretch[-1])
            raise InputError(f"the table of cascades covers redshifts from 0 to {z_max:.4g} only")


def share_left(neutrino_share: Floats) -> Floats:
    """Of a photon's or electron's weight, what is left once its neutrinos are recorded."""
    return np.where(neutrino_share > LEAST_RECORDED_SHARE, 1 - neutrino_share, 1.0)


@compiled
def _cell(nodes: Floats, value: float) -> int:
    """Bisection without branches, since successive particles have nothing in common."""
    low, size = 0, len(nodes) - 1
    while size > 1:
        half = size >> 1
        low += half * (nodes[low + half] <= value)
        size -= half
    return low


@compiled
def _mix(
    is_electron: Flags,
    log_energy: Floats,
    log_stretch: Floats,
    log_log_stretch: Floats,
    electron_depth: int,
    table: tuple[Any, ...],
    mixed: tuple[Any, ...],
) -> None:
    """Rows are linear in ln x and t between nodes, and ln τ in ln x and ln t."""
    nodes, steps, log_depths, neutrinos = table
    line, rows, shares, neutrino_share = mixed
    log_steps = np.log(steps)
    for n in range(len(line)):
        energy = min(max(log_energy[n], nodes[0]), nodes[-1])
        node, step = _cell(nodes, energy), _cell(steps, log_stretch[n])

        place = (energy - nodes[0]) / DEPTH_STEP
        site = min(int(place), log_depths.shape[2] - 2)
        kind, up = electron_depth * is_electron[n], place - site
        near = (1 - up) * log_depths[kind, step, site] + up * log_depths[kind, step, site + 1]
        far = (1 - up) * log_depths[kind, step + 1, site] + up * log_depths[
            kind, step + 1, site + 1
        ]
        past = log_log_stretch[n] - log_steps[step]
        # Before the first step, τ is in proportion to t.
        slope = (far - near) / (log_steps[step + 1] - log_steps[step]) if past > 0 else 1.0
        depth = np.exp(near + slope * past) * (log_stretch[n] > 0)
        line[n] = np.exp(-depth)
        rest = 1 - line[n] if depth > 1e-8 else depth

        up = (energy - nodes[node]) / (nodes[node + 1] - nodes[node])
        out = max((log_stretch[n] - steps[step]) / (steps[step + 1] - steps[step]), 0.0)
        neutrino_share[n] = 0
        for corner in range(4):
            higher, further = corner & 1, corner >> 1
            row = 2 * ((step + further) * len(nodes) + node + higher) + is_electron[n]
            share = rest * (up if higher else 1 - up) * (out if further else 1 - out)
            rows[n, corner], shares[n, corner] = row, share
            neutrino_share[n] += share * neutrinos[row]


@compiled
def _neutrino_slots(
    rows: Ints, weights: Floats, quantiles: Floats, spectra: Spectra, slots: int
) -> Floats:
    """The slot of each quantile, plus how far through it that lies."""
    places, spectrum, shares = np.zeros(quantiles.shape), np.zeros(slots), np.empty(slots)
    for n in range(len(rows)):
        low, high = slots, 0
        for corner in range(4):
            first, end = read_spectrum(spectra, rows[n, corner], NEUTRINO, shares)
            weight, added, sums = weights[n, corner], shares[first:end], spectrum[first:end]
            for slot in range(end - first):
                sums[slot] += weight * added[slot]
            if end > first:
                low, high = min(low, first), max(high, end)
        running = spectrum[low:high]
        for slot in range(1, len(running)):
            running[slot] += running[slot - 1]
        for column in range(quantiles.shape[1] if high > low and running[-1] > 0 else 0):
            wanted = min(max(quantiles[n, column], 1e-100), 1.0) * running[-1]
            slot = min(int(np.searchsorted(running, wanted)), len(running) - 1)
            before = running[slot - 1] if slot else 0.0
            places[n, column] = low + slot + (wanted - before) / (running[slot] - before)
        running[:] = 0
    return places
