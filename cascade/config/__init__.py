"""The configuration of a run: its keys, their limits, and the TOML file that holds them."""

from nucascade.config.config import Config, PhysicsConfig
from nucascade.config.loading import ConfigLike, as_config, load_config, load_physics

__all__ = ["Config", "ConfigLike", "PhysicsConfig", "as_config", "load_config", "load_physics"]
