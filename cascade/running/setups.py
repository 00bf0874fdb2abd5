"""From a configuration, or from a stored run, to what the engine needs."""

from functools import partial
from warnings import catch_warnings

from nucascade.config import Config
from nucascade.engine.setup import Setup
from nucascade.engine.tables import chance_to_interact
from nucascade.physics.errors import InputWarning
from nucascade.physics.sources.sampling.aiming import aimed
from nucascade.physics.sources.source import SampledSource
from nucascade.storage.manifest import Manifest


def build_setup(config: Config, source: SampledSource) -> Setup:
    medium, sampling = config.build_medium(), config.sampling
    chance = None
    if sampling.importance == "interactions":
        chance = partial(chance_to_interact, medium, source.redshift_max)
    if chance or sampling.aim:
        forced = sampling.force_interaction
        source = aimed(source, windows=sampling.aim, chance_to_interact=chance, forced=forced)
    return Setup(
        source=source,
        medium=medium,
        cascade_medium=config.build_cascade_medium(),
        propagate=config.physics.propagate,
        polarisation=config.physics.polarisation,
        seed=config.run.seed,
        threshold_eV=float(config.run.threshold),
        secondaries=config.physics.secondaries,
        pooled=sampling.final_states == "pool",
        force_interaction=sampling.force_interaction,
        thinning=sampling.thinning,
        aimed_at_interactions=sampling.importance == "interactions",
    )


def stored_config(manifest: Manifest) -> Config | None:
    """None if its source was a Python function, which no run can hold."""
    if manifest.configuration["source"]["model"] == "function":
        return None
    with catch_warnings(action="ignore", category=InputWarning):  # the manifest repeats them
        return Config(**manifest.configuration)


def stored_source(config: Config, manifest: Manifest) -> SampledSource:
    """Its tables come from the manifest, so their files are not needed."""
    return config.build_source(manifest.source["inputs"])


def with_later_keys(manifest: Manifest) -> Manifest:
    """With the defaults of any key that its source has gained since it was stored."""
    if (config := stored_config(manifest)) is None:
        return manifest
    return manifest.model_copy(update={"configuration": config.as_dict()})
