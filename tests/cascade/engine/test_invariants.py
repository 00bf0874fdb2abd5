"""What holds for every run. NUCASCADE_EFFORT=30 tries thirty times as many configurations."""

import os

import numpy as np
import polars as pl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from nucascade import InputError
from nucascade.physics.neutrinos.medium import Medium
from nucascade.physics.neutrinos.scattering.channels import CHANNELS, GROUPS
from support.records import Z_PEAK, assert_sound, configure, simulated

pytestmark = pytest.mark.slow

EFFORT = int(os.environ.get("NUCASCADE_EFFORT", "1"))
NO_SHRINKING = [Phase.generate]  # each step of it would be a run


def powers_of_ten(low, high):
    """Drawn from a list, since hypothesis would keep to the simplest floats."""
    return st.sampled_from(np.logspace(high, low, 41).tolist())


lines = st.fixed_dictionaries({"energy": powers_of_ten(21, 26) | powers_of_ten(9, 28)})
power_laws = st.fixed_dictionaries(
    {
        "spectrum": st.just("power-law"),
        "index": st.floats(0, 4),
        "energy_min": powers_of_ten(9, 22),
        "energy_max": powers_of_ten(23, 28),
    }
)
flavour_mixes = st.fixed_dictionaries(
    {
        "flavours": st.sampled_from([[1, 1, 1], [1, 2, 0], [0, 0, 1]]),
        "antineutrino_fraction": st.sampled_from([0.5, 0, 1]),
    }
)
runs = st.fixed_dictionaries(
    {
        "primaries": st.sampled_from([12, 1, 5]),
        "seed": st.integers(0, 2**63 - 1),
        "threshold": st.just(0) | powers_of_ten(15, 26),
    }
)
samplings = st.fixed_dictionaries(
    {
        "final_states": st.sampled_from(["fresh", "pool"]),
        "force_interaction": st.sampled_from([True, False]),
        "thinning": st.sampled_from([0, 1e-3, 0.1, 1]),
    }
)
universes = st.fixed_dictionaries(
    {
        "channels": st.lists(st.sampled_from([*GROUPS, *CHANNELS]), min_size=1, max_size=3),
        "photon_fields": st.sampled_from([["cmb"], ["cmb", "ebl", "radio"], ["ebl"], []]),
        "secondaries": st.sampled_from([True, True, False]),
        "mixing": st.sampled_from(["mass-basis", "flavour-averaged"]),
        "ordering": st.sampled_from(["normal", "inverted"]),
        "lightest_mass": st.just(0) | powers_of_ten(-5, 1),
        "nature": st.sampled_from(["majorana", "dirac"]),
        "overdensity": st.just(1) | powers_of_ten(-1, 3) | st.just(1e12),
    }
)


@settings(max_examples=8 * EFFORT, phases=NO_SHRINKING)
@given(runs, lines | power_laws, flavour_mixes, powers_of_ten(-7, 3), universes, samplings)
def test_any_configuration_is_sound_or_refused_by_name(run, spectrum, mix, z, physics, sampling):
    source = {"redshift": z, **spectrum, **mix}
    config = configure(run=run, source=source, physics=physics, sampling=sampling)
    refusal = ""
    try:
        with simulated(config) as result:
            assert_sound(result)
    except InputError as error:
        refusal = str(error)
    assert not refusal or "`threshold`" in refusal or "`overdensity`" in refusal


@settings(max_examples=80 * EFFORT, phases=NO_SHRINKING)
@given(runs, lines | power_laws, flavour_mixes, samplings)
def test_any_source_and_sampling_is_sound_with_all_channels(run, spectrum, mix, sampling):
    config = configure(run=run, source={"redshift": 10, **spectrum, **mix}, sampling=sampling)
    with simulated(config, chunk_size=8) as result:
        assert_sound(result)


@pytest.mark.parametrize("channel", CHANNELS)
def test_each_channel_alone_just_above_its_threshold(channel):
    opens_at_eV = Medium(channels=(channel,)).reactions[0].opens_at_eV
    w_eV = 2e-2 if channel.startswith("nugamma") else 10  # the tail of the CMB, or a relic at rest
    config = configure(
        run={"primaries": 12},
        source={"redshift": 1e-6, "energy": max(1.001 * opens_at_eV**2 / (2 * w_eV), 1e9)},
        physics={"channels": [channel], "lightest_mass": 10},
        sampling={"force_interaction": True},
    )
    with simulated(config, chunk_size=64) as run:
        assert_sound(run)
        interactions = run.events.filter(kind="interaction").collect()
    assert interactions["channel"].to_list() == [channel] * 12


@pytest.mark.parametrize(("z", "energy_eV"), [(0, 1e28), (1e-12, 1e9), (1000, 1e9), (1000, 1e28)])
def test_the_limits_of_redshift_and_energy(z, energy_eV):
    config = configure(
        run={"primaries": 2},
        source={"redshift": z, "energy": energy_eV},
        sampling={"force_interaction": True, "thinning": 0.05},
    )
    with simulated(config, chunk_size=64) as run:
        assert_sound(run)
        assert run.events.filter(kind="interaction").collect().is_empty() == (z == 0)


def test_a_threshold_drops_soft_products_but_no_parton_and_no_primary():
    with simulated(configure(Z_PEAK, run={"primaries": 40, "threshold": 1e21})) as run:
        assert_sound(run)
        soft = run.particles.filter(pl.col("energy_eV") < 1e21).collect()
        assert set(soft["fate"]) == {"hadronised"}
        assert run.events.collect()["dropped_energy_eV"].sum() > 0
    with simulated(configure(Z_PEAK, run={"primaries": 5, "threshold": 1e25})) as run:
        assert run.particles.filter(fate="arrived").collect().height == 5


def test_an_opaque_universe_without_secondaries_has_no_arrivals():
    physics = {"overdensity": 1e9, "secondaries": False}
    with simulated(configure(Z_PEAK, run={"primaries": 9}, physics=physics)) as run:
        assert_sound(run)
        assert run.particles.collect()["fate"].to_list() == ["interacted"] * 9


def test_a_plain_line_has_weights_of_one():
    config = configure(run={"primaries": 40}, source={"redshift": 10, "energy": 1.1e23})
    with simulated(config) as run:
        assert run.events.filter(kind="interaction").collect().height > 0
        assert set(run.events.collect()["weight"]) == set(run.particles.collect()["weight"]) == {1}
