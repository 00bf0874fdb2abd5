"""The configuration of a run: its keys, their limits, and the TOML file that holds them."""

from nucascade.config.config import Config, Universe
from nucascade.config.loading import ConfigLike, as_config, load_config, load_universe

__all__ = ["Config", "ConfigLike", "Universe", "as_config", "load_config", "load_universe"]
