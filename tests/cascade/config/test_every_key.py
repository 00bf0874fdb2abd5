"""No key may be ignored. A new one fails until it has a case."""

from functools import cache

import numpy as np
import pytest

from nucascade import Config
from nucascade.config.sources.models import SECTIONS
from support import source_keys
from support.records import configure, tables_of

BURSTS = {
    "run": {"primaries": 40},
    "source": {"redshift": 0.02, "energy": 8.3e22},
    "physics": {"channels": ["nunubar_uu"]},
    "sampling": {"force_interaction": True},
}
# Close enough for the phases to count, and many enough for a few flavours to change.
NEARBY = {
    "run": {"primaries": 2000},
    "source": {"distance": "100 pc", "energy": 1e19, "flavours": [1, 2, 0]},
    "physics": {"channels": []},
}
ON_PHOTONS = BURSTS | {
    "source": {"redshift": 0.02, "energy": 1e25},
    "physics": {"channels": ["nugamma_eW"]},
}
BASES = {
    "bursts": BURSTS,
    "nearby": NEARBY,
    "on photons": ON_PHOTONS,
    "on radio": ON_PHOTONS
    | {
        "source": {"redshift": 0.02, "energy": 1e27},
        "physics": {"channels": ["nugamma_eW"], "photon_fields": ["radio"]},
    },
    "spread": BURSTS | {"source": {"redshift": 0.02, "energy_min": 1e20, "energy_max": 1e24}},
    "protons": {
        "run": {"primaries": 10},
        "source": {"particle": "proton", "redshift": 0.02, "energy": 1e21},
        "physics": {"channels": [], "propagate": ["nucleons"], "cascade_fields": ["cmb"]},
    },
    "electrons": {
        "run": {"primaries": 10},
        "source": {"particle": "electron", "redshift": 0.02, "energy": 1e23},
        "physics": {"channels": []},
    },
}
CHANGES = {
    "run.primaries": ("bursts", 41),
    "run.seed": ("bursts", 2),
    "run.threshold": ("bursts", 1e20),
    "physics.channels": ("bursts", ["nunubar_dd"]),
    "physics.secondaries": ("bursts", False),
    "physics.photon_fields": ("on photons", ["cmb", "ebl"]),
    "physics.propagate": ("bursts", ["electromagnetic"]),
    "physics.cascade_fields": ("protons", ["cmb", "ebl"]),
    "physics.radio_history": ("on radio", "like-cmb"),
    "physics.magnetic_field": ("electrons", "1e-9 G"),
    "physics.polarisation": ("bursts", False),
    "physics.off_shell_w": ("on photons", True),
    "physics.overdensity_index": ("bursts", 3),
    "sampling.aim": ("spread", [["neutrino", 1e21, 1e22]]),
    "sampling.importance": ("spread", "interactions"),
    "physics.mixing": ("bursts", "flavour-averaged"),
    "physics.ordering": ("bursts", "inverted"),
    "physics.lightest_mass": ("bursts", 0.01),
    "physics.nature": ("bursts", "dirac"),
    "physics.overdensity": ("bursts", 2),
    "physics.theta12": ("nearby", 20),
    "physics.theta13": ("nearby", 20),
    "physics.theta23": ("nearby", 20),
    "physics.delta": ("nearby", 0),
    "physics.dm21": ("nearby", 1e-4),
    "physics.dm3l": ("bursts", 2.6e-3),
    "sampling.final_states": ("bursts", "pool"),
    "sampling.force_interaction": ("bursts", False),
    "sampling.thinning": ("bursts", 0.1),
    "cosmology.hubble": ("bursts", 73),
    "cosmology.omega_matter": ("bursts", 0.4),
}
KEYS = [
    (section, key)
    for section, field in Config.model_fields.items()
    if section != "source"
    for key in field.annotation.model_fields
] + [
    (model, key) for model, keys in SECTIONS.items() for key in keys.model_fields if key != "model"
]


def recorded(config):
    events, particles = tables_of(config, chunk_size=2048)
    return events.rows(), particles.rows()


@cache
def recorded_base(name):
    return recorded(configure(BASES[name]))


def injected(config):
    source = config.build_source()
    primaries = source.draw(np.random.default_rng(1), 200)
    return source.flux_per_primary, [column.tolist() for column in vars(primaries).values()]


@pytest.mark.parametrize(("section", "key"), KEYS)
def test_every_key_changes_a_result(section, key, tmp_path, monkeypatch):
    if section in SECTIONS:
        monkeypatch.chdir(tmp_path)
        for name, content in source_keys.FILES.items():
            (tmp_path / name).write_text(content)
        keys, changes = source_keys.CHANGES[section][key]
        base = Config(source={"model": section, **keys})
        assert key in changes
        assert injected(base.replace(source=changes)) != injected(base)
    else:
        name, value = CHANGES[f"{section}.{key}"]
        assert recorded(configure(BASES[name], **{section: {key: value}})) != recorded_base(name)


def test_the_same_keys_give_the_same_result():
    assert recorded(configure(BURSTS)) == recorded_base("bursts")
