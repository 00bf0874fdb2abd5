"""Spend the draws where they lower the errors of the fluxes at Earth most.

Each bin of a flux is a question. If a cell of species, energy and redshift gives the share f of an
answer, then the relative variances add up to the least, for the work done, when the cell is drawn
with a chance ∝ √(Σ f² / cost). The shares and costs here are rough guesses. They decide only how
large the errors are: the weights are exact whatever is drawn.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.sources.sampling.proposal import Grid
from nucascade.physics.sources.source import SampledSource
from nucascade.physics.sources.spectrum import (
    NEUTRINO_COUNT,
    PDG_CODES,
    SOFTEST_ENERGY_EV,
    SPECIES_COUNT,
    gauss_points,
    padded,
)

# (energy_eV at emission, redshift, pdg) -> the chance that such a neutrino interacts.
ChanceToInteract = Callable[[Floats, Floats, Ints], Floats]

MESSENGERS = ("neutrino", "photon", "electron", "nucleon")
_NEUTRINO, _PHOTON, _ELECTRON, _NUCLEON = range(4)
_GROUP = np.repeat(range(4), [NEUTRINO_COUNT, 1, 2, 4])

# log10 of an energy in eV, and of the ln(1+z) over which a particle keeps it.
_HORIZONS: dict[int, dict[float, float]] = {
    _PHOTON: {9: 1, 10: 0.4, 11: -0.2, 13: -1.6, 14: -3, 15: -5.6, 17: -4.7, 19: -3.4, 23: -1.6},
    _ELECTRON: {6: 0.5, 12: -4, 15: -6.3, 17: -5.2, 19: -3.6, 23: -1.6},
    _NUCLEON: {15: 0.7, 17: 0.3, 19: -0.5, 19.7: -0.8, 20: -1.5, 20.5: -2.4, 24: -2.2},
}
_BIN = np.log(10) / 3
# A primary counts as this many rows, since users ask for a number of them.
_ROWS_OF_A_DRAW = 100
_NUCLEON_MASS_EV = 9.4e8


class Window(NamedTuple):
    """A flux at Earth: `particle` is one of `MESSENGERS`."""

    particle: str
    low_eV: float
    high_eV: float


def aimed(
    source: SampledSource,
    *,
    windows: Sequence[Window] = (),
    chance_to_interact: ChanceToInteract | None = None,
    forced: bool = False,
    spare_line_eV: float = 0.0,
) -> SampledSource:
    """The same source, drawn for every flux at every energy, or mostly for those in `windows`.

    With `chance_to_interact`, most draws go to the neutrinos whose interactions carry the energy;
    `forced` says that each of them will interact. Some draws go to `spare_line_eV` and just below
    it even if nothing is emitted there, so that the run can be reweighted to a harder spectrum.
    """
    proposal = source.proposal
    if not source.diffuse and not proposal.range_eV:
        return source
    if proposal.grid and not spare_line_eV and not proposal.line_chance:
        spare_line_eV = proposal.grid.line_eV
    cells = _Cells(source, spare_line_eV, chance_to_interact, forced)
    everything = _mixed(
        (0.92, cells.for_every_flux(cells.numbers)),
        (0.08, cells.for_every_flux(cells.hard_numbers()) if spare_line_eV else None),
    )
    for_windows = _mixed(*((1, cells.for_window(Window(*window))) for window in windows))
    # Other particles need draws of their own, but the flux of untouched neutrinos is known.
    share = 1.0 if len(proposal.kind_chances) > NEUTRINO_COUNT else 10.0
    for_interactions = cells.for_interactions() if chance_to_interact else None
    usual = _mixed((0.95, everything), (0.05, cells.evenly()))
    chances = _mixed((1, usual), (5, for_windows), (share, for_interactions))
    assert chances is not None
    grid = Grid.of(cells.edges_eV, cells.line_eV, cells.redshifts, cells.by_species(chances))
    return replace(source, proposal=replace(proposal, aim=grid.stored))


class _Cells:
    """A source on a grid. Arrays are [messenger, energy, redshift], and the line is an energy."""

    def __init__(
        self, source: SampledSource, line_eV: float, chance: ChanceToInteract | None, forced: bool
    ) -> None:
        proposal = source.proposal
        self.line_eV, self.redshifts = line_eV or proposal.line_eV, _redshift_edges(source)
        self.edges_eV = _energy_edges(proposal.range_eV, 3 if source.diffuse else 30)
        self._emitted = padded(proposal.kind_chances) > 0
        logs, self._in_energy = gauss_points(np.log(self.edges_eV), 3)
        self._energies_eV = np.exp(logs)
        if self.line_eV:
            self._energies_eV = np.vstack([self._energies_eV, np.full(3, self.line_eV)])
            self._in_energy = np.vstack([self._in_energy, np.full(3, 1 / 3)])
        self._stretches, self._in_redshift = np.log1p(self.redshifts)[:, None], np.ones((1, 1))
        if source.diffuse:
            self._stretches, self._in_redshift = gauss_points(np.log1p(self.redshifts), 2)

        self.stretch = self._stretches.mean(axis=1)
        self.energy_eV = self._energies_eV[:, 1:2]
        self.arrival_eV = self.energy_eV * np.exp(-self.stretch)
        self._outside_halo = np.expm1(self.stretch) >= source.halo_redshift
        self._by_species, chances = self._survey(source, chance)
        self.numbers = _grouped(self._by_species)
        self._interacting = np.array([chances, *map(self._absorbed, _HORIZONS)])
        # Of those drawn. Where only some interact, each that does weighs the more.
        self._drawn_to_interact = self._interacting.copy()
        self._drawn_to_interact[_NEUTRINO] = 1 if forced else chances
        self._cost = _ROWS_OF_A_DRAW + self._rows()

    def for_every_flux(self, numbers: Floats) -> Floats | None:
        def flux(messenger: int, indirect: bool) -> Floats | None:
            whole, far = (
                self._best(self._bins(each, messenger, 0, np.inf, indirect))
                for each in (numbers, numbers * self._outside_halo)
            )
            return _mixed((0.7, whole), (0.3, far))

        budgets = (numbers * self.arrival_eV, numbers * self.energy_eV)
        return _mixed(
            (0.28, flux(_NEUTRINO, indirect=True)),
            (0.18, flux(_PHOTON, indirect=True)),
            (0.08, flux(_PHOTON, indirect=False)),
            (0.05, flux(_ELECTRON, indirect=False)),
            (0.18, flux(_NUCLEON, indirect=True)),
            (0.21, self._best((each / each.sum()) ** 2 for each in budgets if each.any())),
            (0.02, numbers),
        )

    def for_window(self, window: Window) -> Floats | None:
        messenger = MESSENGERS.index(window.particle)
        return self._best(self._bins(self.numbers, messenger, window.low_eV, window.high_eV, True))

    def for_interactions(self) -> Floats | None:
        """For the spectrum of the neutrinos' products, where it is above 1% of its peak."""
        energy = self.numbers * self._interacting * self.arrival_eV
        energy[_NEUTRINO + 1 :] = 0
        parts = [energy * _fragments(each / self.arrival_eV) for each in self._centres(0, np.inf)]
        peak = max((part.sum() for part in parts), default=0)
        if not peak:
            return None
        return self._best(
            (part / max(part.sum(), peak / 100)) ** 2 / self._drawn_to_interact for part in parts
        )

    def hard_numbers(self) -> Floats:
        """Neutrinos, photons and electrons with this history, at the line and just below it."""
        hard = np.where(self.energy_eV > self.line_eV / 10, 1.0, 0.0)
        hard[-1] = 3
        present = _grouped(self._emitted.astype(float)) > 0
        present[_NUCLEON] = False
        return np.asarray(present[:, None, None] * hard * self.numbers.sum(axis=(0, 1)))

    def evenly(self) -> Floats:
        """Over every cell: for what the survey has missed, and for reweighting.

        Nucleons below their mass are left out, unless the source has some.
        """
        species = _grouped(self._emitted.astype(float))[:, None, None]
        in_energy, in_redshift = (
            size / size.sum() + 1 / len(size)
            for size in (self._in_energy.sum(axis=1), self._in_redshift.sum(axis=1))
        )
        chances = species * np.outer(in_energy, in_redshift) / self._cost
        too_slow = self._energies_eV.max(axis=1, keepdims=True) < _NUCLEON_MASS_EV
        chances[_NUCLEON] *= ~too_slow | self.numbers[_NUCLEON, too_slow.ravel()].any()
        return np.asarray(chances)

    def by_species(self, chances: Floats) -> Floats:
        """Share out each messenger's chances: mostly as it is emitted, and a fifth evenly."""
        even = self._emitted / np.maximum(_grouped(self._emitted.astype(float)), 1)[_GROUP]
        own = _ratio(self._by_species, self.numbers[_GROUP])
        within = 0.8 * own + 0.2 * even[:, None, None]
        return np.asarray(chances[_GROUP] * _ratio(within, _grouped(within)[_GROUP]))

    def _survey(
        self, source: SampledSource, chance: ChanceToInteract | None
    ) -> tuple[Floats, Floats]:
        """The numbers by species, and the neutrinos' chance to interact."""
        energy_eV, z = np.meshgrid(self._energies_eV, np.expm1(self._stretches), indexing="ij")
        on_line = np.zeros(z.shape, dtype=bool)
        on_line[-3:] = bool(self.line_eV)
        sizes = np.outer(self._in_energy, self._in_redshift).ravel()
        shape = *self._energies_eV.shape, *self._stretches.shape
        points = energy_eV.ravel(), z.ravel()
        numbers = np.zeros((SPECIES_COUNT, *self.arrival_eV.shape))
        interacting = np.zeros(self.arrival_eV.shape)
        for each in np.flatnonzero(self._emitted):
            species = np.full(z.size, each)
            emitted = source.density(*points, species, on_line.ravel()) * sizes
            numbers[each] = emitted.reshape(shape).sum(axis=(1, 3))
            if each < NEUTRINO_COUNT:
                chances = (chance or _rough_chance)(*points, PDG_CODES[species])
                interacting += (emitted * chances).reshape(shape).sum(axis=(1, 3))
        return numbers, np.maximum(_ratio(interacting, _grouped(numbers)[_NEUTRINO]), 1e-30)

    def _absorbed(self, messenger: int) -> Floats:
        depth = self.stretch / _horizon(messenger, self.energy_eV)
        return np.asarray(np.maximum(-np.expm1(-depth), 1e-30))

    def _rows(self) -> Floats:
        """Of a cascade. Those of nucleons grow as a power of E (1+z), and others make nucleons."""
        scaled_ZeV = self.energy_eV * np.exp(self.stretch) / 1e21
        nucleon = 150 * scaled_ZeV**0.42 * (scaled_ZeV > 0.03)
        burst = 200 + nucleon * np.exp(self.stretch / 2) / 3
        rows = np.array([burst, burst * _rough_chance(self.energy_eV / 10, np.expm1(self.stretch))])
        return np.asarray(self._drawn_to_interact * [rows[0], rows[1], rows[1], nucleon])

    def _centres(self, low_eV: float, high_eV: float) -> Floats:
        low_eV, high_eV = max(low_eV, SOFTEST_ENERGY_EV), min(high_eV, self.energy_eV.max())
        if low_eV > high_eV:
            return np.empty(0)
        return np.geomspace(low_eV, high_eV, 1 + int(np.ceil(np.log(high_eV / low_eV) / _BIN)))

    def _bins(
        self, numbers: Floats, messenger: int, low_eV: float, high_eV: float, indirect: bool
    ) -> Iterator[Floats]:
        """For each bin of a flux, the mean square of every cell's share of it."""
        energy = numbers * self.arrival_eV
        lost, log_arrival = energy * self._interacting, np.log(self.arrival_eV)
        for bin_eV in self._centres(low_eV, high_eV):
            depth = self.stretch / _horizon(messenger, bin_eV)
            surviving = np.exp(-depth / 10) / (1 + depth) ** 2
            in_bin = np.maximum(1 - np.abs(log_arrival - np.log(bin_eV)) / _BIN, 0) / _BIN
            direct = energy[messenger] * in_bin * surviving
            made = lost * self._yields(messenger, bin_eV) * surviving if indirect else 0 * lost
            if (total := direct.sum() + made.sum()) > 1e-25 * energy.sum():
                square = (made / total) ** 2 / self._drawn_to_interact
                square[messenger] += (direct / total) ** 2
                yield square

    def _yields(self, messenger: int, bin_eV: float) -> Floats:
        """The share of what each messenger loses that arrives as this one, per ln E."""
        y, scaled_eV = bin_eV / self.arrival_eV, self.energy_eV * np.exp(self.stretch)
        fragments, nothing = _fragments(y), np.zeros_like(y)
        if messenger == _NEUTRINO:
            muons = 0.1 * fragments * (scaled_eV > 1e21)
            return np.array([fragments, muons, muons, _fragments(10 * y) * (scaled_eV > 1e20)])
        if messenger == _NUCLEON:
            return np.array([0.1 * fragments, nothing, nothing, y * (y < 1)])
        if bin_eV > 1e14:
            return np.array([fragments] * 4)
        # An electron scatters the CMB to energies ∝ E², and a cascade is flat above 100 MeV.
        cascade = 0.1 * min(1, np.sqrt(bin_eV / 1e8)) * (y < self.energy_eV / 1e14) * (y < 1)
        return np.array([cascade / 2, cascade, cascade, cascade * (scaled_eV > 1e18)])

    def _best(self, squares: Iterable[Floats]) -> Floats | None:
        total = sum(squares, np.zeros(self._cost.shape))
        return np.sqrt(total / self._cost) if total.any() else None


def _mixed(*parts: tuple[float, Floats | None]) -> Floats | None:
    """The mixture, in these shares, of those distributions that exist."""
    kept = [share * each / each.sum() for share, each in parts if each is not None and each.any()]
    return np.sum(kept, axis=0) / np.sum(kept) if kept else None


def _energy_edges(range_eV: list[float], per_decade: int) -> Floats:
    """Even in ln E, and finer at the top, where the spectra of decays peak or end."""
    if not range_eV:
        return np.empty(0)
    low, high = range_eV
    even = np.geomspace(low, high, 4 + int(per_decade * np.log10(high / low)))
    top = high * np.array([0.7, 0.9, 0.97, 0.99, 0.997])
    return np.union1d(even, top[top > even[-2] * 1.001])


def _redshift_edges(source: SampledSource) -> Floats:
    """Fewer than the proposal has, and even in ln z nearby, where photons and nucleons start."""
    edges = np.array(source.proposal.redshifts)
    if not source.diffuse:
        return edges
    near = np.geomspace(1e-7, 0.3, 17)
    kept = [edges[::4], near[near < 0.9 * edges[-1]], [source.halo_redshift, edges[-1]]]
    return np.unique(np.concatenate(kept))


def _horizon(messenger: int, energy_eV: Floats | float) -> Floats:
    if messenger == _NEUTRINO:
        return np.array(np.inf)
    table = _HORIZONS[messenger]
    return np.asarray(10 ** np.interp(np.log10(energy_eV), [*table], [*table.values()]))


def _rough_chance(energy_eV: Floats, z: Floats, _: Ints | None = None) -> Floats:
    depth = 0.005 * np.expm1(1.5 * np.log1p(z)) * np.minimum(energy_eV / 1e22, 1)
    return np.asarray(-np.expm1(-depth))


def _fragments(y: Floats) -> Floats:
    """The energy per ln y in a jet's products, which take the share y of it."""
    return np.asarray(0.5 * np.minimum(np.sqrt(y), 100 * y) * np.maximum(1 - y, 0) ** 2)


def _grouped(by_species: Floats) -> Floats:
    return np.asarray(np.add.reduceat(by_species, np.searchsorted(_GROUP, range(4))))


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.asarray(np.divide(part, whole, out=np.zeros_like(part), where=whole > 0))
