"""The distribution from which primaries are drawn. Weights turn it into the model's own."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nucascade.physics.arrays import Flags, Floats, Ints
from nucascade.physics.sources.sampling.packing import exponential, logarithm, pack, unpack
from nucascade.physics.sources.spectrum import NEUTRINO_COUNT, on_line, padded, plural_name


class Grid:
    """A chance for each cell of species, energy and redshift, the line being the last energy.

    Within a cell the draws are even in ln E and in ln(1+z).
    """

    def __init__(self, stored: dict[str, Any]) -> None:
        self.stored, self.line_eV = stored, float(stored["line_eV"])
        self._edges_eV, self._redshifts = (
            np.array(stored["edges_eV"]),
            np.array(stored["redshifts"]),
        )
        chances = exponential(unpack(stored["log_chances"]))
        self._chances = chances / chances.sum()
        self._steps = np.cumsum(self._chances)

    @classmethod
    def of(cls, edges_eV: Floats, line_eV: float, redshifts: Floats, chances: Floats) -> "Grid":
        """The chances are rounded, and those are then the true ones."""
        edges = {"edges_eV": edges_eV.tolist(), "redshifts": redshifts.tolist()}
        return cls(edges | {"line_eV": line_eV, "log_chances": pack(logarithm(chances), 0.25)})

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats, Ints]:
        cell = np.searchsorted(self._steps, rng.random(count) * self._steps[-1], side="right")
        species, in_energy, in_redshift = np.unravel_index(cell, self._chances.shape)
        energy = np.full(count, self.line_eV)
        if len(edges := self._edges_eV):
            logs = np.interp(in_energy + rng.random(count), range(len(edges)), np.log(edges))
            spread = np.clip(np.exp(logs), edges[0], edges[-1])
            energy = np.where(in_energy < len(edges) - 1, spread, energy)
        edges = self._redshifts
        logs = np.interp(in_redshift + rng.random(count), range(len(edges)), np.log1p(edges))
        return energy, np.clip(np.expm1(logs), edges[0], edges[-1]), species

    def density(self, energy_eV: Floats, redshift: Floats, species: Ints, on_line: Flags) -> Floats:
        in_energy = np.searchsorted(self._edges_eV[1:-1], energy_eV, side="right")
        in_energy[on_line] = self._chances.shape[1] - 1
        in_redshift = np.searchsorted(self._redshifts[1:-1], redshift, side="right")
        # A line and a point have no width.
        widths = np.append(np.diff(np.log(self._edges_eV)), 1)
        depths = np.append(np.diff(np.log1p(self._redshifts)), 1)
        size = widths[in_energy] * depths[in_redshift]
        return np.asarray(self._chances[species, in_energy, in_redshift] / size)


@dataclass(frozen=True)
class Proposal:
    """Independent draws of energy, redshift and species, in plain numbers that a manifest can hold.

    The energy is `line_eV` with the chance `line_chance`, else even in ln E over `range_eV`. The
    redshift is even in ln(1+z) within each cell between `redshifts`; a point source has one
    redshift and no cell.

    With an `aim`, a stored `Grid`, the draws follow that, and the rest says what the source emits.
    """

    kind_chances: list[float]  # by species, or by neutrino; stored runs hold it under this name
    redshifts: list[float]
    cell_chances: list[float]
    range_eV: list[float]
    line_eV: float = 0.0
    line_chance: float = 0.0
    aim: dict[str, Any] | None = None

    @cached_property
    def grid(self) -> Grid | None:
        return Grid(self.aim) if self.aim else None

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats, Ints]:
        """Energies, redshifts and species."""
        if self.grid:
            return self.grid.draw(rng, count)
        uniform = rng.random(count)
        steps = np.cumsum(self.kind_chances)
        species = np.zeros(count, dtype=np.int8)
        for step in steps[:-1] / steps[-1]:
            species += uniform >= step
        return self._draw_energy(rng, count), self._draw_redshift(rng, count), species

    def density(self, energy_eV: Floats, redshift: Floats, species: Ints) -> Floats:
        """Of its own draws: per ln E, except on the line, and per ln(1+z), except for a point."""
        if self.grid:
            return self.grid.density(energy_eV, redshift, species, self.on_line(energy_eV))
        density = np.asarray(self.kind_chances)[species]
        if self.range_eV:
            even = (1 - self.line_chance) / np.log(self.range_eV[1] / self.range_eV[0])
            density *= np.where(self.on_line(energy_eV), self.line_chance, even)
        if self.cell_chances:
            per_log = self.cell_chances / np.diff(np.log1p(self.redshifts))
            density *= per_log[np.searchsorted(self.redshifts[1:-1], redshift, side="right")]
        return np.asarray(density)

    def on_line(self, energy_eV: Floats) -> Flags:
        line_eV = self.grid.line_eV if self.grid else self.line_eV
        return on_line(energy_eV, line_eV) if line_eV else np.zeros(energy_eV.shape, dtype=bool)

    def gap_to(self, wanted: "Proposal") -> str | None:
        """In words, something that `wanted` draws and this never does."""
        if bool(wanted.cell_chances) != bool(self.cell_chances):
            return f"its own source is {'diffuse' if self.cell_chances else 'a point'}"
        own, other = self.redshifts[-1], wanted.redshifts[-1]
        if not math.isclose(own, other, rel_tol=1e-9) and (other > own or not self.cell_chances):
            verb = "reaches" if self.cell_chances else "lies at"
            return f"it {verb} redshift {own:g}, not {other:g}"
        if wanted.line_chance and not self.on_line(np.array([wanted.line_eV]))[0]:
            return f"it has no line at {wanted.line_eV:g} eV"
        if wanted.range_eV and not self.range_eV:
            return "it has only a line"
        if wanted.range_eV:
            (low, high), (wanted_low, wanted_high) = self.range_eV, wanted.range_eV
            if wanted_low < low * (1 - 1e-9) or wanted_high > high * (1 + 1e-9):
                return f"it spans {low:g} to {high:g} eV, not {wanted_low:g} to {wanted_high:g} eV"
        missing = np.flatnonzero(
            (padded(wanted.kind_chances) > 0) > (padded(self.kind_chances) > 0)
        )
        return f"it injects no {plural_name(int(missing[0]))}" if missing.size else None

    def _draw_energy(self, rng: np.random.Generator, count: int) -> Floats:
        if not self.range_eV:
            return np.full(count, self.line_eV)
        low, high = self.range_eV
        energy = np.minimum(low * np.exp(rng.random(count) * np.log(high / low)), high)
        if self.line_chance:
            energy[rng.random(count) < self.line_chance] = self.line_eV
        return np.asarray(energy)

    def _draw_redshift(self, rng: np.random.Generator, count: int) -> Floats:
        if not self.cell_chances:
            return np.full(count, self.redshifts[0])
        steps = np.append(0, np.cumsum(self.cell_chances))
        log = np.interp(rng.random(count), steps / steps[-1], np.log1p(self.redshifts))
        return np.minimum(np.expm1(log), self.redshifts[-1])


def kind_chances(chances: Floats) -> list[float]:
    """Those of the neutrinos alone, if nothing else is emitted."""
    kept = chances if chances[NEUTRINO_COUNT:].any() else chances[:NEUTRINO_COUNT]
    return [float(chance) for chance in kept]


def cell_chances(redshifts: Floats, numbers: Floats) -> list[float]:
    """Chances for cells of redshift that emit these numbers of particles.

    A third each goes by number, by energy at Earth, and evenly in ln(1+z). The last gives the
    faint end of a redshifted line, and any other evolution met in reweighting, their share.
    """
    aims = numbers, numbers / (1 + redshifts[:-1]), np.diff(np.log1p(redshifts))
    return [float(chance) for chance in np.mean([aim / aim.sum() for aim in aims], axis=0)]
