"""From a configuration, or from a stored run, to what the engine needs."""

from dataclasses import replace
from functools import partial
from warnings import catch_warnings

from nucascade.config import Config
from nucascade.engine.propagators.neutrinos import chance_to_interact
from nucascade.engine.setup import Setup
from nucascade.physics.errors import InputWarning
from nucascade.physics.sources.sampling.aiming import aimed
from nucascade.physics.sources.source import SampledSource
from nucascade.physics.universe import GALAXY_KEYS
from nucascade.storage.manifest import Manifest


def build_setup(config: Config, source: SampledSource) -> Setup:
    universe, sampling = config.universe, config.sampling
    chance = None
    if sampling.importance == "interactions":
        chance = partial(chance_to_interact, universe.medium, source.redshift_max)
    if chance or sampling.aim:
        forced = sampling.force_interaction
        source = aimed(source, windows=sampling.aim, chance_to_interact=chance, forced=forced)
    return Setup(
        source=source,
        universe=universe,
        seed=config.run.seed,
        threshold_eV=float(config.run.threshold),
        pooled=sampling.final_states == "pool",
        force_interaction=sampling.force_interaction,
        thinning=sampling.thinning,
        aimed_at_interactions=sampling.importance == "interactions",
    )


def as_begun(setup: Setup, manifest: Manifest) -> Setup:
    """A stored run goes on in the way that it began, so that its parts belong together."""
    return replace(setup, pair_spectrum=manifest.pair_spectrum)


def with_stored_galaxy(config: Config, manifest: Manifest) -> Config:
    """With the run's own value of each of those keys that the configuration does not state."""
    unstated = set(GALAXY_KEYS) - config.physics.model_fields_set
    return config.replace(physics={key: manifest.configuration["physics"][key] for key in unstated})


def stored_config(manifest: Manifest) -> Config | None:
    """None if its source was a Python function, which no run can hold."""
    if not manifest.description().model.is_storable:
        return None
    with catch_warnings(action="ignore", category=InputWarning):  # the manifest repeats them
        return Config(**manifest.configuration)


def with_later_keys(manifest: Manifest) -> Manifest:
    """With the defaults of any key that its source has gained since it was stored."""
    if (config := stored_config(manifest)) is None:
        return manifest
    return manifest.model_copy(update={"configuration": config.as_dict()})
