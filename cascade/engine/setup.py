"""What the engine needs to know of a configuration."""

from dataclasses import dataclass

from nucascade.physics.electromagnetic.medium import CascadeMedium
from nucascade.physics.neutrinos.medium import Medium
from nucascade.physics.sources import Source


@dataclass(frozen=True)
class Setup:
    source: Source
    medium: Medium
    cascade_medium: CascadeMedium
    propagate: tuple[str, ...]
    polarisation: bool
    seed: int
    threshold_eV: float
    secondaries: bool
    pooled: bool
    force_interaction: bool
    thinning: float
    aimed_at_interactions: bool = False


@dataclass(frozen=True)
class Chunk:
    """A range of primaries with its own random streams."""

    number: int
    first_cascade: int
    cascades: int
