"""How a particle's line looks, in every format of a cascade."""

import math

from nucascade.analysis.core.species import PDG_OF_SPECIES
from nucascade.analysis.pictures import style
from nucascade.analysis.pictures.trees.branches import Branch, walk

OTHER_PARTICLES = "#8c8c8c"

_SPECIES_OF = {pdg: species for species, pdg in PDG_OF_SPECIES.items()}


def particle_colour(pdg: int) -> str:
    """Its species' colour; grey for what cannot reach Earth."""
    species = _SPECIES_OF.get(abs(pdg))
    return style.colour(species) if species else OTHER_PARTICLES


def species_at_earth(root: Branch) -> list[str]:
    """Those of the particles that arrive or cascade."""
    ends = (branch for branch, _ in walk(root) if branch.event is None)
    return sorted({_SPECIES_OF.get(abs(branch.particles[0]["pdg"]), "all") for branch in ends})


def line_width(share: float) -> float:
    """In points, for a share of the primary's energy. The root keeps soft lines apart."""
    return 0.4 + 5 * math.sqrt(min(share, 1))
