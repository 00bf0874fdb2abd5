"""How much of the halo's photons its electrons make, which the Galaxy's model decides."""

from collections.abc import Iterator

import numpy as np

from nucascade.analysis.core.folding import response_of
from nucascade.analysis.core.species import BELOW_EV
from nucascade.physics.arrays import Floats
from nucascade.physics.description import Description
from nucascade.physics.notes import Kind, Note
from nucascade.physics.sources import halo
from nucascade.physics.sources.spectrum import PDG_CODES, gauss_points, species_index

# Softer electrons travel kiloparsecs before they have cooled.
_COOLS_IN_PLACE_EV = 1e12
_LEAST_SOFT_SHARE, _LEAST_SHARE = 0.1, 0.3
_PHOTONS, _HARD, _SOFT = range(3)


def electron_notes(
    description: Description, ends_eV: tuple[float, float], of_halo: float
) -> Iterator[Note]:
    """For photons between these energies, of which the halo brings this share."""
    (shares,) = _shares(description, np.array(ends_eV)).T * of_halo
    if (share := shares[_HARD] + shares[_SOFT]) > _LEAST_SHARE:
        yield Kind.GALACTIC_FIELD.note(float(share))
    if shares[_SOFT] > _LEAST_SOFT_SHARE:
        yield Kind.SOFT_ELECTRONS.note(float(shares[_SOFT]))


def soft_electron_notes(description: Description, low_eV: float, high_eV: float) -> Iterator[Note]:
    """For the decade in which they matter most."""
    low_eV, high_eV = max(low_eV, BELOW_EV), min(high_eV, _COOLS_IN_PLACE_EV)
    if low_eV < high_eV:
        edges_eV = np.geomspace(low_eV, high_eV, int(np.log10(high_eV / low_eV)) + 2)
        if (share := _shares(description, edges_eV)[_SOFT].max()) > _LEAST_SOFT_SHARE:
            yield Kind.SOFT_ELECTRONS.note(float(share))


def _shares(description: Description, edges_eV: Floats) -> Floats:
    """[parent, bin], from a coarse sum over the halo's primaries."""
    from nucascade.physics.electromagnetic.fold import Fold

    emission = description.source.emission
    if emission is None or not {22, 11} & set(map(abs, description.source.codes)):
        return np.zeros((3, len(edges_eV) - 1))
    cells = np.log1p(halo.cells(description.universe.cosmology)[::3])
    t, lengths = (each.ravel() for each in gauss_points(cells, 1))
    ends = np.log(emission.range_eV or (1, 1))
    logs, widths = (
        x.ravel() for x in gauss_points(np.linspace(ends[0], ends[1], int(2 * np.ptp(ends)) + 2), 2)
    )
    logs, widths = np.append(logs, np.log(emission.line_eV or 1)), np.append(widths, 1)
    grids = np.meshgrid(species_index([22, 11, -11]), np.arange(len(t)), np.arange(len(logs)))
    species, shell, place = (each.ravel() for each in grids)
    energy_eV, z, pdg = np.exp(logs[place]), np.expm1(t[shell]), PDG_CODES[species]
    number = emission.density(energy_eV, z, species, place == len(logs) - 1)
    parent = np.where(pdg == 22, _PHOTONS, np.where(energy_eV < _COOLS_IN_PLACE_EV, _SOFT, _HARD))
    fold = Fold(response_of(description), edges_eV)
    sums = fold(pdg, energy_eV / (1 + z), z, number * widths[place] * lengths[shell], parent, 3)[
        :, 0
    ]
    return np.asarray(sums / np.maximum(sums.sum(axis=0), 1e-300))
