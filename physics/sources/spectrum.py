"""Spectra at emission: a continuum, a line or both, for each species."""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from nucascade.physics.arrays import Flags, Floats, Ints

# Neutrinos alone are injected from the first of these, and anything else from the second.
LOWEST_ENERGY_EV = 1e9
SOFTEST_ENERGY_EV = 1e6

# A species is given as its index in this.
PDG_CODES = np.array(
    [12, 14, 16, -12, -14, -16, 22, 11, -11, 2212, -2212, 2112, -2112], dtype=np.int32
)
SPECIES_COUNT = len(PDG_CODES)
NEUTRINO_COUNT = 6
NEUTRINOS = tuple(range(NEUTRINO_COUNT))

# The species that each name of a particle stands for.
PARTICLES = {
    "neutrino": NEUTRINOS,
    "photon": (6,),
    "electron": (7,),
    "positron": (8,),
    "proton": (9,),
    "antiproton": (10,),
    "neutron": (11,),
    "antineutron": (12,),
}

# In cut-off energies: e^−60 is 1e-26.
_FADED = 60
_legendre = cache(np.polynomial.legendre.leggauss)
_BY_CODE = np.argsort(PDG_CODES)


def species_index(pdg: ArrayLike) -> Ints:
    return np.asarray(_BY_CODE[np.searchsorted(PDG_CODES[_BY_CODE], pdg)])


def plural_name(species: int) -> str:
    if species < NEUTRINO_COUNT:
        return f"{('electron', 'muon', 'tau')[species % 3]} {'anti' * (species >= 3)}neutrinos"
    return next(f"{name}s" for name, members in PARTICLES.items() if species in members)


def padded(values: ArrayLike) -> Floats:
    """With a last axis of all species, where it had only the neutrinos."""
    given = np.asarray(values, dtype=float)
    missing = np.zeros((*given.shape[:-1], SPECIES_COUNT - given.shape[-1]))
    return np.concatenate([given, missing], axis=-1)


def over_species(values: Floats) -> Floats:
    """The sum over the last axis, in an order in which absent species change no digit."""
    neutrinos, others = np.split(values, [NEUTRINO_COUNT], axis=-1)
    return np.asarray(neutrinos.sum(axis=-1) + others.sum(axis=-1))


def particle_shares(name: str) -> Floats:
    """The share of each species in a particle of this name."""
    members = np.isin(np.arange(SPECIES_COUNT), PARTICLES[name])
    return np.asarray(members / members.sum())


def species_shares(flavours: ArrayLike, antineutrino_fraction: float) -> Floats:
    """The share of each of the six neutrinos, from the ratio e : μ : τ."""
    ratio = np.asarray(flavours, dtype=float)
    return np.outer([1 - antineutrino_fraction, antineutrino_fraction], ratio / ratio.sum()).ravel()


def on_line(energy_eV: Floats, line_eV: float) -> Flags:
    """Which energies are those of the line, allowing for rounding."""
    return np.abs(energy_eV - line_eV) <= 1e-12 * line_eV


def gauss_points(edges: Floats, order: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre points and weights, one row for each cell between `edges`."""
    points, weights = _legendre(order)
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (1 + points), half * weights


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Particles emitted, in any normalisation.

    `values[node, species]` is dN/dlnE at `nodes_eV`. It follows a power law between two nodes, or a
    straight line in ln E where one of them is zero, and vanishes outside. `line[species]` particles
    have the energy `line_eV`. Either may be given for the neutrinos alone.
    """

    nodes_eV: Floats = field(default_factory=lambda: np.empty(0))
    values: Floats = field(default_factory=lambda: np.empty((0, SPECIES_COUNT)))
    line_eV: float = 0.0
    line: Floats = field(default_factory=lambda: np.zeros(SPECIES_COUNT))

    def __post_init__(self) -> None:
        for name in ("values", "line"):
            object.__setattr__(self, name, padded(getattr(self, name)))

    @property
    def range_eV(self) -> tuple[float, float] | None:
        """Where the continuum starts and ends, if there is one."""
        return (float(self.nodes_eV[0]), float(self.nodes_eV[-1])) if self.nodes_eV.size else None

    def continuum(self, energy_eV: Floats, species: Ints) -> Floats:
        """dN/dlnE."""
        if self.range_eV is None:
            return np.zeros(np.broadcast(energy_eV, species).shape)
        low, high = self.range_eV
        log_nodes, log_start, log_rise, linear_rise = self._segments
        place = np.interp(np.log(energy_eV), log_nodes, np.arange(len(log_nodes)))
        segment = np.minimum(place.astype(np.intp), len(log_nodes) - 2)
        part, cell = place - segment, segment * SPECIES_COUNT + species
        value = np.exp(log_start[cell] + part * log_rise[cell])
        if linear_rise.any():
            rise = linear_rise[cell]
            value += rise * (part - (rise < 0))
        return np.asarray(value * ((energy_eV >= low) & (energy_eV <= high)))

    def continuum_moment(self, power: int) -> Floats:
        """∫ E^power dN over the continuum, for each species."""
        if self.range_eV is None:
            return np.zeros(SPECIES_COUNT)
        log_nodes = np.log(self.nodes_eV)
        edges = np.union1d(log_nodes, np.arange(log_nodes[0], log_nodes[-1], 0.25))
        logs, weights = (array.ravel() for array in gauss_points(edges, 6))
        energy = np.exp(logs)
        values = self.continuum(energy[:, None], np.arange(SPECIES_COUNT))
        return np.asarray((values * (weights * energy**power)[:, None]).sum(axis=0))

    @cached_property
    def number(self) -> float:
        return float(over_species(self.continuum_moment(0)) + over_species(self.line))

    @cached_property
    def energy_eV(self) -> float:
        """The energy of all its particles together."""
        in_line = self.line_eV * over_species(self.line)
        return float(over_species(self.continuum_moment(1)) + in_line)

    def normalised(self) -> "Spectrum":
        """To one particle."""
        return replace(self, values=self.values / self.number, line=self.line / self.number)

    def between(self, low_eV: float, high_eV: float) -> "Spectrum":
        """With the continuum cut to a range, and to where it is not zero."""
        lit = np.flatnonzero(self.values.any(axis=1))
        if lit.size:
            low_eV = max(low_eV, self.nodes_eV[max(lit[0] - 1, 0)])
            high_eV = min(high_eV, self.nodes_eV[min(lit[-1] + 1, len(self.nodes_eV) - 1)])
        if not lit.size or low_eV >= high_eV:
            return Spectrum(line_eV=self.line_eV, line=self.line)
        inside = self.nodes_eV[(self.nodes_eV > low_eV) & (self.nodes_eV < high_eV)]
        nodes = np.concatenate([[low_eV], inside, [high_eV]])
        values = self.continuum(nodes[:, None], np.arange(SPECIES_COUNT))
        return replace(self, nodes_eV=nodes, values=values)

    @cached_property
    def _segments(self) -> tuple[Floats, Floats, Floats, Floats]:
        start, end = self.values[:-1].ravel(), self.values[1:].ravel()
        positive = (start > 0) & (end > 0)
        log_start, log_end = (np.log(np.where(positive, side, 1)) for side in (start, end))
        return (
            np.log(self.nodes_eV),
            np.where(positive, log_start, -np.inf),
            log_end - log_start,
            np.where(positive, 0, end - start),
        )


def line(energy_eV: float, numbers: Floats) -> Spectrum:
    return Spectrum(line_eV=energy_eV, line=numbers)


def power_law(
    index: float, low_eV: float, high_eV: float, shares: Floats, cutoff_eV: float | None = None
) -> Spectrum:
    """dN/dE ∝ E^-index exp(−E/cutoff). It ends where the cut-off has left nothing."""
    nodes, fading = np.array([low_eV, high_eV]), np.ones(2)
    if cutoff_eV is not None:
        # Nodes that are even in √E follow the exponential to 1e-4.
        high_eV = min(high_eV, low_eV + _FADED * cutoff_eV)
        roots = np.sqrt(np.array([low_eV, high_eV]) / cutoff_eV)
        inner = np.arange(roots[0], roots[1] - 1e-3, 0.014)[1:] ** 2 * cutoff_eV
        soft = cutoff_eV * np.geomspace(1e-5, 0.02, 30)
        soft = soft[(soft > low_eV) & (soft < high_eV)]
        nodes = np.unique(np.concatenate([[low_eV, high_eV], soft, inner]))
        fading = np.exp((low_eV - nodes) / cutoff_eV)
    return Spectrum(nodes, np.outer((nodes / low_eV) ** (1 - index) * fading, shares))


def by_species(values: Floats, shares: Floats) -> Floats:
    """Spread one column, three for the flavours or six for ν and ν̄, by the neutrinos' `shares`.

    A single column may also be spread over all species.
    """
    columns = values.shape[-1]
    by_column = shares.reshape(-1, columns)
    within = (
        np.ones(columns) if columns == len(shares) else (by_column / by_column.sum(axis=0)).ravel()
    )
    return np.asarray(np.tile(values, len(shares) // columns) * within)
