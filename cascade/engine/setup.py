"""What the engine needs to know of a configuration."""

from dataclasses import dataclass

from nucascade.physics.sources.source import SampledSource
from nucascade.physics.universe import Universe


@dataclass(frozen=True)
class Setup:
    source: SampledSource
    universe: Universe
    seed: int
    threshold_eV: float
    pooled: bool
    force_interaction: bool
    thinning: float
    aimed_at_interactions: bool = False
    # False only to go on with a run of version 0.2, as `Manifest.pair_spectrum` says.
    pair_spectrum: bool = True


@dataclass(frozen=True)
class Chunk:
    """A range of primaries with its own random streams."""

    number: int
    first_cascade: int
    cascades: int
