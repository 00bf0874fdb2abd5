"""The registry of source models. Other code asks a model for its traits, and never for its name."""

from nucascade.physics.sources.models.annihilation import AnnihilatingRelic
from nucascade.physics.sources.models.base import SourceModel
from nucascade.physics.sources.models.black_holes import PrimordialBlackHoles
from nucascade.physics.sources.models.function import FunctionSource
from nucascade.physics.sources.models.point import PointSource
from nucascade.physics.sources.models.population import Population
from nucascade.physics.sources.models.relic import DecayingRelic
from nucascade.physics.sources.models.strings import CosmicStrings

__all__ = ["BOUNDED_KEYS", "MODELS", "SourceModel"]

_LISTED: tuple[type[SourceModel], ...] = (
    PointSource,
    Population,
    DecayingRelic,
    AnnihilatingRelic,
    CosmicStrings,
    PrimordialBlackHoles,
    FunctionSource,
)
MODELS = {model.name: model for model in _LISTED}
BOUNDED_KEYS = {key.name: key for model in _LISTED for key in model.bounded_keys}
