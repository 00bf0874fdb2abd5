"""The size of what a source leaves out. No note is made for a small thing."""

from collections.abc import Iterator

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.constants import GEV, REDSHIFT_LIMIT
from nucascade.physics.notes import GALACTIC_EV, Kind, Note
from nucascade.physics.sources.source import SampledSource
from nucascade.physics.sources.spectrum import NEUTRINO_COUNT, PDG_CODES, gauss_points

_RELATIVISTIC_EV = 10 * GEV


def no_halo(with_halo: SampledSource) -> Iterator[Note]:
    local, far = _energy_flux(with_halo, with_halo.halo_redshift)
    if far and local > 0.02 * far:
        yield Kind.NO_HALO.note(1 + local / far)


def redshift_cut(earlier: SampledSource, redshift_max: float) -> Iterator[Note]:
    """`earlier` is the same model, carried further back."""
    kept, lost = _energy_flux(earlier, redshift_max)
    if lost > 0.01 * (kept + lost):
        remedy = "no run reaches further" if redshift_max >= REDSHIFT_LIMIT else "raise it"
        yield Kind.REDSHIFT_CUT.note(
            lost / (kept + lost),
            redshift=redshift_max,
            earliest=earlier.redshift_max,
            remedy=remedy,
        )


def charged_particles(source: SampledSource) -> Iterator[Note]:
    """Those that are injected, but that the propagation treats too simply."""
    if len(source.proposal.kind_chances) <= NEUTRINO_COUNT:
        return
    nearest = np.array([np.mean(source.proposal.redshifts[:2])])
    each = [_energy_at_earth(source, species, nearest) for species in range(len(PDG_CODES))]
    energy_eV, energy = each[0][0][0], np.concatenate([brought for _, brought in each])
    if not energy.any():
        return
    energy /= energy.sum()
    charged = energy[np.isin(abs(PDG_CODES), (11, 2212))][:, energy_eV < GALACTIC_EV].sum()
    if source.halo_redshift and charged > 0.1:
        yield Kind.GALAXY_SHARE.note(float(charged))
    if (slow := energy[abs(PDG_CODES) > 2000][:, energy_eV < _RELATIVISTIC_EV].sum()) > 0.1:
        yield Kind.SLOW_NUCLEONS.note(float(slow), energy_GeV=_RELATIVISTIC_EV / GEV)


def _energy_at_earth(source: SampledSource, species: int, z: Floats) -> tuple[Floats, Floats]:
    """Energies of emission and what each brings, by [z, energy], where the flux is complete."""
    proposal, stretch = source.proposal, 1 + z[:, None]
    low, high = proposal.range_eV or (1, 1)
    places, weights = (each.ravel() for each in gauss_points(np.linspace(0, 1, 51), 3))
    span = np.maximum(np.log(high / low / stretch), 0)
    # The line is the last energy.
    energy_eV = np.column_stack([high * np.exp(-span * places), 0 * z + (proposal.line_eV or 1)])
    weights = np.column_stack([span * weights, proposal.line_eV / stretch >= low])
    on_line = np.broadcast_to(np.arange(len(places) + 1) == len(places), weights.shape).ravel()
    points = energy_eV.ravel(), z.repeat(len(places) + 1), np.full(weights.size, species), on_line
    return energy_eV, source.density(*points).reshape(weights.shape) * weights * energy_eV / stretch


def _energy_flux(source: SampledSource, divide: float) -> tuple[float, float]:
    """From below and above a redshift, in the commonest species."""
    cells = np.log1p(np.union1d(source.proposal.redshifts, divide))
    stretch, depths = (each.ravel() for each in gauss_points(cells, 2))
    z, commonest = np.expm1(stretch), int(np.argmax(source.proposal.kind_chances))
    flux = _energy_at_earth(source, commonest, z)[1].sum(axis=1) * depths
    return float(flux[z < divide].sum()), float(flux[z >= divide].sum())
