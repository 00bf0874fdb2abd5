"""Sources whose spectrum is the same at all times: a point, or a rate that fills the universe."""

from collections.abc import Callable

import numpy as np

from nucascade.physics.arrays import Flags, Floats, Ints
from nucascade.physics.constants import SPEED_OF_LIGHT_CM_S
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.errors import InputError
from nucascade.physics.notes import Kind
from nucascade.physics.sources.sampling.emission import Emission, tabulated_history
from nucascade.physics.sources.sampling.proposal import Proposal, cell_chances, kind_chances
from nucascade.physics.sources.source import SampledSource
from nucascade.physics.sources.spectrum import Spectrum, gauss_points, over_species

# Redshift -> copies of the spectrum emitted per comoving cm³ and second of proper time.
Rate = Callable[[Floats], Floats]

_CELLS = 120
_HALO_CHANCE = 0.3


class NoEmissionError(InputError):
    """The source injects nothing that could be drawn."""


def point_source(
    spectrum: Spectrum, redshift: float, cosmology: Cosmology, luminosity_eV_s: float | None = None
) -> SampledSource:
    """A steady, isotropic source. Its luminosity is that of the spectrum, in its own frame."""
    require_emission(spectrum.number)
    flux = None
    if luminosity_eV_s is not None:
        area_cm2 = 4 * np.pi * float(cosmology.comoving_distance_cm(redshift)) ** 2
        if area_cm2 < 1:
            raise InputError("a source with a luminosity needs a redshift or distance above 0")
        particles_per_s = luminosity_eV_s * spectrum.number / spectrum.energy_eV
        flux = particles_per_s / (1 + redshift) / area_cm2

    def density(energy_eV: Floats, _: Floats, species: Ints, on_line: Flags) -> Floats:
        return _spectral_density(spectrum, energy_eV, species, on_line)

    def tabulate() -> Emission:
        return Emission(np.array([redshift]), None, spectrum.normalised())

    proposal = _proposal(spectrum, [redshift], [])
    return SampledSource(
        density=density, proposal=proposal, flux_per_primary=flux, tabulate=tabulate
    )


def diffuse_source(
    spectrum: Spectrum,
    rate: Rate,
    redshift_max: float,
    cosmology: Cosmology,
    *,
    halo_cells: Floats | None = None,
) -> SampledSource:
    """Emission from today back to `redshift_max`.

    `halo_cells` are redshifts, rising from 0, that resolve a local excess of the rate.
    """

    def per_log_redshift(z: Floats) -> Floats:
        return np.where(z <= redshift_max, rate(z) / cosmology.hubble_rate_per_s(z), 0)

    edges = redshift_cells(0 if halo_cells is None else halo_cells[-1], redshift_max)
    numbers = _in_cells(per_log_redshift, edges)
    require_emission(numbers.sum() * spectrum.number)
    total, chances = numbers.sum(), np.array(cell_chances(edges, numbers))
    if halo_cells is not None:
        local = _in_cells(per_log_redshift, halo_cells)
        aim = local if local.all() else np.diff(halo_cells)
        total += local.sum()
        edges = np.append(halo_cells[:-1], edges)
        chances = np.append(_HALO_CHANCE * aim / aim.sum(), (1 - _HALO_CHANCE) * chances)

    def density(energy_eV: Floats, z: Floats, species: Ints, on_line: Flags) -> Floats:
        in_redshift = per_log_redshift(z) / total
        return np.asarray(_spectral_density(spectrum, energy_eV, species, on_line) * in_redshift)

    def tabulate() -> Emission:
        history = tabulated_history(lambda z: per_log_redshift(z) / total, edges)
        return Emission(edges, history, spectrum.normalised())

    return SampledSource(
        density=density,
        proposal=_proposal(spectrum, edges.tolist(), chances.tolist()),
        flux_per_primary=isotropic_flux(total * spectrum.number),
        halo_redshift=0.0 if halo_cells is None else float(halo_cells[-1]),
        tabulate=tabulate,
    )


def isotropic_flux(per_cm3: float) -> float:
    """Particles per cm² s sr, from their density today."""
    return float(SPEED_OF_LIGHT_CM_S / (4 * np.pi) * per_cm3)


def redshift_cells(low: float, high: float) -> Floats:
    """Edges that are even in ln(1+z)."""
    edges = np.expm1(np.linspace(np.log1p(low), np.log1p(high), _CELLS + 1))
    edges[0], edges[-1] = low, high
    return edges


def require_emission(number: float) -> None:
    if not np.isfinite(number):
        raise InputError("the source's emission is too large to compute")
    if number < 1e-250:
        raise NoEmissionError(Kind.NO_EMISSION.value)


def _in_cells(per_log_redshift: Rate, edges: Floats) -> Floats:
    logs, weights = gauss_points(np.log1p(edges), 12)
    return np.asarray((per_log_redshift(np.expm1(logs)) * weights).sum(axis=1))


def _spectral_density(
    spectrum: Spectrum, energy_eV: Floats, species: Ints, on_line: Flags
) -> Floats:
    density = spectrum.continuum(energy_eV, species)
    density[on_line] = spectrum.line[species[on_line]]
    return density / spectrum.number


def _proposal(spectrum: Spectrum, redshifts: list[float], chances: list[float]) -> Proposal:
    # Each energy has the same say in the mix of species, as it has in the draws.
    rows = np.vstack([spectrum.values, spectrum.line])
    rows = rows[rows.any(axis=1)]
    species = (rows / over_species(rows)[:, None]).mean(axis=0)
    line_chance = 0.0 if not spectrum.line.any() else 0.25 if spectrum.range_eV else 1.0
    return Proposal(
        kind_chances=kind_chances(species),
        redshifts=redshifts,
        cell_chances=chances,
        range_eV=list(spectrum.range_eV or ()),
        line_eV=spectrum.line_eV if line_chance else 0.0,
        line_chance=line_chance,
    )
