"""No key may be ignored. A new one fails until it has a case."""

from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from unittest import mock

import numpy as np
import polars as pl
import pytest

from nucascade import Config, analysis, solve
from nucascade.analysis.core.folding import response_of
from nucascade.config.sources.models import SECTIONS
from nucascade.physics.backgrounds.photon_fields import PHOTON_FIELDS
from nucascade.physics.universe import GALAXY_KEYS
from support import source_keys
from support.records import configure, simulated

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
BASES["halo"] = {
    "run": {"primaries": 200},
    "source": {"model": "decaying-relic", "mass": 1e24, "lifetime": 1e30, "channel": "ee"}
    | {"halo": True, "redshift_max": 0.02},
    "physics": {"channels": []},
}
BASES["redshifting electrons"] = BASES["electrons"] | {"physics": {"channels": [], "propagate": []}}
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
    "physics.galaxy": ("halo", False),
    "physics.galactic_field": ("halo", "12 uG"),
    "physics.halo_field": ("halo", "1 uG"),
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


# Two act on products alone, which no estimator replaces by their mean. The last has its own test.
NOT_INTEGRATED = {"physics.secondaries", "physics.polarisation", "physics.cascade_fields"}
# Where the base of the record leaves the mean of what arrives as it is.
QUERIED_BASES = {"physics.propagate": "redshifting electrons"}


def rows_of(run):
    return run.events.collect().rows(), run.particles.collect().rows()


def expected(run):
    """What arrives with no interaction on the way: an integral, which no draw enters."""
    untouched, shown = pl.col("generation") == 0, {"energy_range": (1e6, 1e28)}
    table = analysis.spectrum(run, where=untouched, estimator="expected", **shown)
    return table["species", "dN_dE"].rows()


@pytest.fixture(scope="module")
def base_run():
    with ExitStack() as stack:
        yield cache(
            lambda name: stack.enter_context(simulated(configure(BASES[name]), chunk_size=2048))
        )


def injected(config):
    source = config.build_source()
    primaries = source.draw(np.random.default_rng(1), 200)
    return source.flux_per_primary, [column.tolist() for column in vars(primaries).values()]


@pytest.mark.parametrize(("section", "key"), KEYS)
def test_every_key_changes_a_result(section, key, base_run, tmp_path, monkeypatch):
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
        config = configure(BASES[name], **{section: {key: value}})
        with simulated(config, chunk_size=2048) as run:
            # The Galaxy changes what a record's photons and electrons bring, and hardly the record.
            result = expected if key in GALAXY_KEYS else rows_of
            assert result(run) != result(base_run(name))
            assert run.description.universe == config.universe
            assert run.description.model == config.source.as_model()


@pytest.mark.parametrize(
    "name",
    sorted({key for key in CHANGES if key.startswith(("physics", "cosmo"))} - NOT_INTEGRATED),
)
def test_every_key_of_the_universe_reaches_the_expected_estimator(name, base_run):
    """The record stays and only the manifest changes, so the query alone can tell."""
    (section, key), (base, value) = name.split("."), CHANGES[name]
    run = base_run(base := QUERIED_BASES.get(name, base))
    keys = configure(BASES[base], **{section: {key: value}}).as_dict()
    told = replace(run, manifest=run.manifest.model_copy(update={"configuration": keys}))
    assert expected(told) != expected(run)


# These are refused.
NOT_SOLVED = {"physics.off_shell_w", "physics.polarisation", "physics.mixing"}


@pytest.mark.parametrize(
    "name", sorted({key for key in CHANGES if key.startswith(("physics", "cosmo"))} - NOT_SOLVED)
)
def test_every_key_of_the_universe_reaches_the_solver(name):
    """What the quadrature gives is left out."""
    (section, key), (base, value) = name.split("."), CHANGES[name]
    base = "bursts" if base == "nearby" else base

    def products(**changes):
        solution = solve(configure(BASES[base], **changes))
        return analysis.budget(solution, "species", where=pl.col("origin") != "primary").rows.rows()

    assert products(**{section: {key: value}}) != products()


def test_a_query_asks_for_the_cascades_in_the_fields_of_its_run(base_run):
    """A second table would take long to make, so only the request is seen."""
    with mock.patch("nucascade.storage.tables.responses.load_response") as load:
        response_of(base_run("protons").description)
    assert load.call_args.args[0].fields == (PHOTON_FIELDS["cmb"],)


@pytest.mark.parametrize(
    "physics",
    [{}, {"overdensity": 300, "overdensity_index": 3}, {"overdensity": 300, "nature": "dirac"}],
)
def test_the_queries_and_the_engine_agree_on_the_chance_to_survive(physics):
    """A forced primary's untouched copy has that chance for its weight."""
    source = {"redshift": 1, "energy": 2e22}
    physics = physics | {"secondaries": False, "mixing": "flavour-averaged", "lightest_mass": 0.3}
    with simulated(configure(BURSTS, source=source, physics=physics), chunk_size=64) as run:
        counted, integrated = (
            analysis.spectrum(run, sums="nu", species="nu", estimator=each)
            .filter(species="nu")["dN_dE"]
            .sum()
            for each in ("counted", "expected")
        )
    assert integrated == pytest.approx(counted, rel=0.01, abs=0)


def test_the_same_keys_give_the_same_result(base_run):
    with simulated(configure(BURSTS), chunk_size=2048) as run:
        assert rows_of(run) == rows_of(base_run("bursts"))
        assert expected(run) == expected(base_run("bursts"))
