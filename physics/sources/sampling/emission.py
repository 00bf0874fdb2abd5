"""What a source emits, in a form that a manifest holds and that can be integrated without it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nucascade.physics.arrays import Flags, Floats, Ints
from nucascade.physics.sources.sampling.packing import exponential, logarithm, pack, unpack
from nucascade.physics.sources.spectrum import (
    PDG_CODES,
    SPECIES_COUNT,
    Spectrum,
    gauss_points,
    species_index,
)

_HISTORY_TOLERANCE = 1e-4
_TABLE_TOLERANCE = 2e-3
_MOST_CELLS = 150_000
_NARROWEST = 1e-5


class Nodes(NamedTuple):
    """A quadrature. `number` is per primary, and arrives with the mean energy `arrival_eV`.

    `spread` is the relative rms of distance over energy among the primaries that a node stands for.
    """

    bin: Ints
    arrival_eV: Floats
    redshift: Floats
    pdg: Ints
    number: Floats
    spread: Floats


@dataclass(frozen=True, eq=False)
class Curves:
    """Functions of ln(1+z) and ln E whose logarithms, `logs[curve, z, E]`, are bilinear."""

    log_stretch: Floats
    log_energy: Floats
    logs: Floats

    def on_grid(self, curve: int, log_stretch: Floats, log_energy: Floats) -> Floats:
        """[z, E]."""
        in_energy = _between(self.logs[curve].T, self.log_energy, log_energy)
        return exponential(_between(in_energy.T, self.log_stretch, log_stretch))

    def at(self, curve: Ints | int, log_stretch: Floats, log_energy: Floats) -> Floats:
        (z, z_up, u), (e, e_up, v) = (
            _places(self.log_stretch, log_stretch),
            _places(self.log_energy, log_energy),
        )
        near, far = (
            self.logs[curve, row, e] * (1 - v) + self.logs[curve, row, e_up] * v
            for row in (z, z_up)
        )
        return exponential(near * (1 - u) + far * u)

    def stored(self, step: float) -> dict[str, Any]:
        axes = {"log_stretch": self.log_stretch, "log_energy": self.log_energy}
        return {name: pack(axis, 1e-15) for name, axis in axes.items()} | {
            "logs": pack(self.logs, step)
        }


@dataclass(frozen=True, eq=False)
class Emission:
    """The density of primaries: `history` times either `spectrum` or an `evolving` one.

    `redshifts` are the edges of cells, or the one redshift of a point, which has no history.
    `curves[species]` says which of the `evolving` curves is that of a species, or is −1.
    """

    redshifts: Floats
    history: Curves | None
    spectrum: Spectrum = field(default_factory=Spectrum)
    evolving: Curves | None = None
    curves: tuple[int, ...] = ()

    @property
    def range_eV(self) -> tuple[float, float] | None:
        if self.evolving is None:
            return self.spectrum.range_eV
        low, high = np.exp(self.evolving.log_energy[[0, -1]])
        return float(low), float(high)

    @property
    def line_eV(self) -> float:
        return self.spectrum.line_eV if self.spectrum.line.any() else 0.0

    @property
    def highest_eV(self) -> float:
        return max([*(self.range_eV or ()), self.line_eV])

    @property
    def species(self) -> Ints:
        """The indices of those that it emits."""
        if self.evolving is not None:
            return np.flatnonzero(np.array(self.curves) >= 0)
        return np.flatnonzero(self.spectrum.values.any(axis=0) | (self.spectrum.line > 0))

    def density(self, energy_eV: Floats, z: Floats, species: Ints, on_line: Flags) -> Floats:
        """As `SampledSource.density`."""
        if self.evolving is None:
            values = self.spectrum.continuum(energy_eV, species)
            values = np.where(on_line, self.spectrum.line[species], values)
        else:
            curve, log_energy = np.array(self.curves)[species], np.log(energy_eV)
            low, high = self.evolving.log_energy[[0, -1]]
            inside = (curve >= 0) & ~on_line & (log_energy >= low) & (log_energy <= high)
            values = self.evolving.at(curve, np.log1p(z), log_energy) * inside
        return np.asarray(values * self.history_at(np.log1p(z)) * (z <= self.redshifts[-1]))

    def arriving(self, edges_eV: ArrayLike, pdg: ArrayLike | None = None) -> Nodes:
        """The primaries whose redshifted energy lies in each bin. The edges may be 0 and inf."""
        edges = np.asarray(edges_eV, dtype=float)
        species = self.species if pdg is None else np.intersect1d(self.species, species_index(pdg))
        pieces = [*self._line_nodes(edges, species), *self._continuum_nodes(edges, species)]
        empty = Nodes(
            *(np.empty(0, kind) for kind in (np.intp, float, float, np.int32, *[float] * 2))
        )
        return Nodes(*map(np.concatenate, zip(empty, *pieces, strict=True)))

    def at_source(self) -> "Emission":
        """All that it ever emits, as a point at no redshift."""
        if self.evolving is None:
            return Emission(np.zeros(1), None, self.spectrum)
        stretch, widths = (each.ravel() for each in gauss_points(self._cells(), 2))
        logs, values = (
            self.evolving.log_energy,
            np.zeros((len(self.evolving.log_energy), SPECIES_COUNT)),
        )
        for alike in self.alike(self.species):
            summed = widths * self.history_at(stretch) @ self.shape(alike[0], stretch, logs)
            values[:, alike] = summed[:, None]
        return Emission(np.zeros(1), None, Spectrum(np.exp(logs), values))

    def stored(self) -> dict[str, Any]:
        spectrum = self.spectrum
        return {
            "redshifts": pack(self.redshifts, 1e-15),
            "history": self.history and self.history.stored(1e-6),
            "range_eV": list(spectrum.range_eV or ()),
            "log_nodes": pack(np.log(spectrum.nodes_eV), 1e-12),
            "logs": pack(logarithm(spectrum.values.T), 1e-6),
            "line_eV": spectrum.line_eV,
            "line": spectrum.line.tolist(),
            "evolving": self.evolving and self.evolving.stored(2e-4),
            "curves": list(self.curves),
        }

    def history_at(self, log_stretch: Floats) -> Floats:
        if self.history is None:
            return np.ones_like(log_stretch)
        return self.history.at(0, log_stretch, np.zeros(()))

    def _cells(self) -> Floats:
        """In ln(1+z), and fine nearby too, from where alone some particles arrive."""
        near = np.geomspace(1e-9, 0.5, 70)
        return np.log1p(np.union1d(self.redshifts, near[near < self.redshifts[-1]]))

    def _line_nodes(self, edges_eV: Floats, species: Ints) -> Iterator[Nodes]:
        if not self.line_eV:
            return
        if self.history is None:
            z, number, spread = self.redshifts[:1], np.ones(1), np.zeros(1)
        else:
            cells = self._cells()
            with np.errstate(divide="ignore"):
                crossings = np.clip(np.log(self.line_eV / edges_eV), 0, cells[-1])
            logs, weights = (each.ravel() for each in gauss_points(np.union1d(cells, crossings), 4))
            z, number, spread = np.expm1(logs), weights * self.history_at(logs), weights / logs
        arrival_eV = self.line_eV / (1 + z)
        place = np.searchsorted(edges_eV, arrival_eV, side="right") - 1
        number = number * ((place >= 0) & (place < len(edges_eV) - 1))
        for each in species:
            shares = number * self.spectrum.line[each]
            yield _nodes(place, arrival_eV, z, each, shares, spread / np.sqrt(12))

    def _continuum_nodes(self, edges_eV: Floats, species: Ints) -> Iterator[Nodes]:
        """Exact numbers in small cells of arrival energy and redshift, each at its centroid."""
        if self.range_eV is None:
            return
        if self.history is None:
            stretch, weights, depth = (
                np.log1p(self.redshifts[:1, None]),
                np.ones((1, 1)),
                np.zeros(1),
            )
        else:
            stretch, weights = gauss_points(cells := self._cells(), 4 if self.evolving else 8)
            weights, depth = (
                weights * self.history_at(stretch),
                np.diff(cells) / stretch.mean(axis=1),
            )
        width, step = (0.06, 0.02) if self.history else (0.005, 0.005)
        low, high = np.log(self.range_eV)
        with np.errstate(divide="ignore"):
            bins = np.clip(np.log(edges_eV), low - stretch.max(), high - stretch.min())
        if bins[0] >= bins[-1]:
            return
        slices = _subdivided(np.unique(bins), width)
        emitted = np.clip(slices + stretch.reshape(-1, 1), low, high)
        # With the slices of the first redshift in the lattice, a point or a halo is exact.
        knots = np.clip(self._knots(), emitted.min(), emitted.max())
        lattice = _subdivided(np.union1d(knots, emitted[0]), step)
        slicer = _Slicer(lattice, emitted)
        place = np.searchsorted(bins, (slices[1:] + slices[:-1]) / 2) - 1
        spread = np.hypot(depth[:, None], np.diff(slices)) / np.sqrt(12)

        for alike in self.alike(species):
            per_log = self.shape(alike[0], stretch.ravel(), lattice)
            number, energy_eV = (
                slicer.sums(each).reshape(*stretch.shape, -1) * weights[..., None]
                for each in (per_log, per_log * np.exp(lattice))
            )
            total = number.sum(axis=1)
            with np.errstate(invalid="ignore", divide="ignore"):
                arrival_eV = np.einsum("cps,cp->cs", energy_eV, np.exp(-stretch)) / total
                z = np.expm1(np.einsum("cps,cp->cs", number, stretch) / total)
            arrival_eV = np.clip(arrival_eV, np.exp(slices[:-1]), np.exp(slices[1:] - 1e-12))
            yield from (_nodes(place, arrival_eV, z, each, total, spread) for each in alike)

    def _knots(self) -> Floats:
        """In ln E, and closer where the spectrum is steep."""
        if self.evolving:
            return self.evolving.log_energy
        logs = np.log(self.spectrum.nodes_eV)
        rise = np.abs(np.diff(logarithm(self.spectrum.values), axis=0)).max(axis=1)
        return _subdivided(logs, np.diff(logs) / np.clip(rise / 0.1, 1, 50))

    def shape(self, species: int, log_stretch: Floats, log_energy: Floats) -> Floats:
        """[z, E], with one row if it does not evolve."""
        if self.evolving is None:
            energy_eV = np.clip(np.exp(log_energy), *self.spectrum.nodes_eV[[0, -1]])
            return self.spectrum.continuum(energy_eV, np.array(species))[None, :]
        return self.evolving.on_grid(self.curves[species], log_stretch, log_energy)

    def alike(self, species: Ints) -> list[list[int]]:
        """Those species together that have the same continuum."""
        groups: dict[object, list[int]] = {}
        for each in species:
            key = self.curves[each] if self.evolving else self.spectrum.values[:, each].tobytes()
            groups.setdefault(key, []).append(int(each))
        return list(groups.values())


def stored_emission(described: Mapping[str, Any]) -> Emission | None:
    """From `source` in a manifest. None in format 1, and for a function too rough to tabulate."""
    if not (stored := described.get("emission")):
        return None
    history, evolving = (
        stored[name] and Curves(**{key: unpack(each) for key, each in stored[name].items()})
        for name in ("history", "evolving")
    )
    nodes_eV = np.exp(unpack(stored["log_nodes"]))
    if nodes_eV.size:
        nodes_eV[[0, -1]] = stored["range_eV"]
    values = exponential(unpack(stored["logs"]).T)
    spectrum = Spectrum(nodes_eV, values, stored["line_eV"], np.array(stored["line"]))
    redshifts = unpack(stored["redshifts"])
    redshifts[-1] = described["proposal"]["redshifts"][-1]
    return Emission(redshifts, history, spectrum, evolving, tuple(stored["curves"]))


def tabulated_history(per_log_redshift: Callable[[Floats], Floats], redshifts: Floats) -> Curves:
    """A function of redshift, with as many nodes between `redshifts` as it needs."""

    def values(log_stretch: Floats, _: Floats) -> Floats:
        return per_log_redshift(np.minimum(np.expm1(log_stretch), redshifts[-1]))[None, :, None]

    return _refined(values, [np.log1p(redshifts), np.zeros(1)], _HISTORY_TOLERANCE, 1e-20)


def tabulated_evolving(
    emission: Callable[[Floats, Floats, Ints], Floats],
    range_eV: tuple[float, float],
    redshift_max: float,
    species: Sequence[int],
) -> tuple[Curves, tuple[int, ...]]:
    """A function of energy, redshift and species, and the curve of each species."""

    def values(log_stretch: Floats, log_energy: Floats, chosen: ArrayLike) -> Floats:
        energy_eV = np.clip(np.exp(log_energy), *range_eV)
        z = np.minimum(np.expm1(log_stretch), redshift_max)
        each, z, energy_eV = np.meshgrid(chosen, z, energy_eV, indexing="ij")
        return emission(energy_eV.ravel(), z.ravel(), each.ravel()).reshape(z.shape)

    axes = [np.linspace(0, np.log1p(redshift_max), 17), _subdivided(np.log(range_eV), 0.5)]
    coarse = values(axes[0], axes[1], species).reshape(len(species), -1)
    _, distinct, curve = np.unique(coarse, axis=0, return_index=True, return_inverse=True)
    curves = np.full(SPECIES_COUNT, -1)
    curves[list(species)] = curve.ravel()
    chosen = np.array(species)[distinct]
    table = _refined(lambda z, e: values(z, e, chosen), axes, _TABLE_TOLERANCE, 1e-7)
    return table, tuple(curves.tolist())


def _refined(
    function: Callable[[Floats, Floats], Floats], axes: list[Floats], tolerance: float, faint: float
) -> Curves:
    """Halve each cell of either axis until the table meets the function at all their middles.

    What is `faint` beside another redshift at the same energy need not be met.
    """
    values, settled = function(*axes), 0
    for turn in range(80):
        if settled == 2 or values[0].size > _MOST_CELLS:
            break
        along, nodes = 1 + turn % 2, axes[turn % 2]
        middles = (nodes[1:] + nodes[:-1]) / 2
        true = function(*(middles if axis is nodes else axis for axis in axes))
        before, after = (np.delete(values, end, along) for end in (-1, 0))
        # Where the function ends, the middle may be right and half of the cell wrong.
        ending = (before + after) * ((before == 0) | (after == 0))
        error = np.abs(np.sqrt(before) * np.sqrt(after) - true) + ending
        scale = true + faint * (values if along == 1 else true).max(axis=1, keepdims=True)
        wrong = (error > tolerance * scale + 1e-100 * values.max()).any(axis=(0, 3 - along))
        split = np.flatnonzero(wrong & (np.diff(nodes) > _NARROWEST * np.minimum(middles, 1)))
        axes[turn % 2] = np.insert(nodes, split + 1, middles[split])
        values = np.insert(values, split + 1, true.take(split, along), along)
        settled = 0 if split.size else settled + 1
    return Curves(axes[0], axes[1], logarithm(values))


class _Slicer:
    """Integrates functions given on a lattice between the `ends[row, :]`."""

    def __init__(self, lattice: Floats, ends: Floats) -> None:
        self._cell, _, self._part = _places(lattice, ends)
        self._widths = np.diff(lattice)

    def sums(self, values: Floats) -> Floats:
        """Each tail is summed from its own end, lest a steep spectrum cancel all digits."""
        per_cell = _mean_between(values[:, :-1], values[:, 1:]) * self._widths
        below = np.cumsum(per_cell, axis=1)
        above = np.cumsum(per_cell[:, ::-1], axis=1)[:, ::-1]
        below = np.column_stack([np.zeros(len(below)), below[:, :-1]])
        upper = below > above
        place = self._cell + per_cell.shape[1] * np.arange(len(per_cell))[:, None]
        reached = np.where(upper, -above, below).take(place) + self._part * per_cell.take(place)
        crossing = np.diff(upper.take(place)) * above[:, :1]
        return np.asarray(np.maximum(np.diff(reached) + crossing, 0))


def _mean_between(first: Floats, second: Floats) -> Floats:
    """Of an exponential, or of a straight line if one end is zero."""
    with np.errstate(all="ignore"):
        rise = np.log(second / first)
        curved = np.isfinite(rise) & (np.abs(rise) > 1e-5)
        return np.where(curved, (second - first) / rise, (first + second) / 2)


def _nodes(
    place: Ints, arrival_eV: Floats, z: Floats, species: int, number: Floats, spread: Floats
) -> Nodes:
    """Those that hold anything."""
    columns = np.broadcast_arrays(place, arrival_eV, z, PDG_CODES[species], number, spread)
    lit = number > 1e-290
    return Nodes(*(column[lit] for column in columns))


def _subdivided(edges: Floats, widest: Floats | float) -> Floats:
    reached = np.append(0, np.cumsum(np.ceil(np.diff(edges) / widest)))
    return np.asarray(np.interp(np.arange(reached[-1] + 1), reached, edges))


def _places(nodes: Floats, points: Floats) -> tuple[Ints, Ints, Floats]:
    """The node on either side of each point, and how far it lies from the first to the second."""
    place = np.interp(points, nodes, np.arange(len(nodes)))
    low = np.minimum(place.astype(np.intp), max(len(nodes) - 2, 0))
    return low, np.minimum(low + 1, len(nodes) - 1), place - low


def _between(rows: Floats, nodes: Floats, points: Floats) -> Floats:
    low, high, part = _places(nodes, points)
    return np.asarray(rows[low] * (1 - part[:, None]) + rows[high] * part[:, None])
