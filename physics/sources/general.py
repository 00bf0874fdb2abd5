"""Diffuse sources whose spectrum may change with time."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from nucascade.physics.arrays import Flags, Floats, Ints
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.sources.halo import Halo, cosmic_density_eV_cm3
from nucascade.physics.sources.sampling.emission import (
    Emission,
    tabulated_evolving,
    tabulated_history,
)
from nucascade.physics.sources.sampling.proposal import Proposal, cell_chances, kind_chances
from nucascade.physics.sources.separable import isotropic_flux, redshift_cells, require_emission
from nucascade.physics.sources.source import Density, SampledSource
from nucascade.physics.sources.spectrum import NEUTRINOS, SPECIES_COUNT, gauss_points

# (energy_eV, redshift, species) -> particles per ln E, comoving cm³ and second of proper time.
EmissionRate = Callable[[Floats, Floats, Ints], Floats]
# (energy_eV, redshift, pdg) -> particles per eV, comoving cm³ and second of proper time.
UserFunction = Callable[[Floats, Floats, Ints], ArrayLike]

_ENERGY_CELLS = 100
_PROBES = 100_000
_FAITHFUL = 5e-3


def general_source(
    emission: EmissionRate,
    range_eV: tuple[float, float],
    redshift_max: float,
    cosmology: Cosmology,
    *,
    species: Sequence[int] = NEUTRINOS,
    halo: Halo | None = None,
) -> SampledSource:
    """Survey the emission of these species on a grid, to normalise it and to aim the draws.

    With a `halo`, the emission follows the density of dark matter.
    """
    emitted = np.array(species)

    def slowness(z: Floats) -> Floats:
        """H over the contrast of density."""
        excess = halo.seen_eV_cm3(z, cosmology) / cosmic_density_eV_cm3(cosmology) if halo else 0
        return cosmology.hubble_rate_per_s(z) / (1 + excess)

    def per_log_redshift(energy_eV: Floats, z: Floats, species: Ints) -> Floats:
        return emission(energy_eV, z, species) / slowness(z)

    local = halo.cells(cosmology) if halo else np.zeros(1)
    edges = np.append(local[:-1], redshift_cells(local[-1], redshift_max))
    numbers = _survey(per_log_redshift, range_eV, edges, emitted)
    total = numbers.sum()
    require_emission(total)
    # The draws are even in ln E, so each energy has as much say as the whole number has.
    at_energy = numbers.sum(axis=(1, 2), keepdims=True)
    lit = at_energy.ravel() > 1e-200 * total
    aim = (numbers[lit] / at_energy[lit]).mean(axis=0) + numbers.sum(axis=0) / total
    by_species = np.zeros(SPECIES_COUNT)
    by_species[emitted] = aim.sum(axis=0) / aim.sum()
    proposal = Proposal(
        kind_chances=kind_chances(by_species),
        redshifts=edges.tolist(),
        cell_chances=cell_chances(edges, aim.sum(axis=1)),
        range_eV=list(range_eV),
    )

    def density(energy_eV: Floats, z: Floats, species: Ints, on_line: Flags) -> Floats:
        inside = (energy_eV >= range_eV[0]) & (energy_eV <= range_eV[1]) & (z <= redshift_max)
        inside &= ~on_line & np.isin(species, emitted)
        values = np.zeros(len(z))
        if inside.any():
            values[inside] = per_log_redshift(energy_eV[inside], z[inside], species[inside]) / total
        return values

    def tabulate() -> Emission | None:
        history = tabulated_history(lambda z: 1 / (slowness(z) * total), edges)
        evolving, curves = tabulated_evolving(emission, range_eV, redshift_max, species)
        table = Emission(edges, history, evolving=evolving, curves=curves)
        return table if _is_faithful(table, density, proposal) else None

    return SampledSource(
        density=density,
        proposal=proposal,
        flux_per_primary=isotropic_flux(total),
        halo_redshift=float(local[-1]),
        tabulate=tabulate,
    )


def _is_faithful(table: Emission, density: Density, proposal: Proposal) -> bool:
    """Whether, at random points, the table gives every flux at Earth that is not negligible."""
    energy_eV, z, species = proposal.draw(np.random.Generator(np.random.PCG64(0)), _PROBES)
    points = energy_eV, z, species, proposal.on_line(energy_eV)
    true, tabulated = (each(*points) for each in (density, table.density))
    arrival_eV = energy_eV / (1 + z)
    place = np.log(arrival_eV / arrival_eV.min()).astype(int) * SPECIES_COUNT + species
    weight = arrival_eV / proposal.density(energy_eV, z, species)
    flux, error = (np.bincount(place, each * weight) for each in (true, abs(tabulated - true)))
    return bool((error <= _FAITHFUL * flux + 1e-15 * flux.max()).all())


def _survey(
    density: EmissionRate, range_eV: tuple[float, float], redshifts: Floats, species: Ints
) -> Floats:
    """Particles per comoving cm³, by [point in energy, cell of redshift, species]."""
    low, high = np.log(range_eV)
    log_energy, in_energy = gauss_points(np.linspace(low, high, _ENERGY_CELLS + 1), 3)
    log_stretch, in_redshift = gauss_points(np.log1p(redshifts), 2)
    energy_eV, z, each = np.meshgrid(
        np.exp(log_energy), np.expm1(log_stretch), species, indexing="ij"
    )
    with np.errstate(over="ignore", invalid="ignore"):  # `require_emission` reports it
        values = density(energy_eV.ravel(), z.ravel(), each.ravel())
        values = values.reshape(log_energy.size, *log_stretch.shape, len(species))
        return np.asarray(np.einsum("eczk,e,cz->eck", values, in_energy.ravel(), in_redshift))
