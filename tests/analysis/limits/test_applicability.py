import pytest

from nucascade import InputError, scan
from nucascade.analysis import compare_with_limit
from nucascade.analysis.limits.applicability import usable_built_ins
from support.limits import limit
from support.records import configure, simulated

BASE = {"run": {"primaries": 50}, "physics": {"channels": []}}
RELIC = {"model": "decaying-relic", "mass": 2e20, "lifetime": 1e28}
POPULATION = {
    "model": "population",
    "spectrum": "power-law",
    "index": 2,
    "energy_min": 1e18,
    "energy_max": 1e20,
    "emissivity": "1e44 erg/Mpc^3/yr",
    "redshift_max": 1,
}
NEUTRINOS = limit([1e18, 1e20], [10, 10])


def warnings_of(observation, **sections):
    with simulated(configure(BASE, **sections), chunk_size=64) as run:
        return "\n".join(compare_with_limit(run, observation).warnings)


def test_particles_that_only_redshift_are_not_compared():
    with simulated(configure(BASE, source=RELIC)) as run:
        assert {each.messenger for each in usable_built_ins(run.description)} == {"nu"}
        with pytest.raises(InputError, match=r"for photons, which only redshift.*--fold"):
            compare_with_limit(run, "fermi-igrb")
        with pytest.raises(InputError, match=r"for nucleons, which only redshift.*propagate"):
            scan(run, "lifetime", [1e29], limits=["auger-cosmic-rays"], fold=True)


def test_folded_photons_are_compared_with_what_they_lack():
    with simulated(configure(BASE, source=RELIC | {"halo": True, "redshift_max": 1})) as run:
        text = str(compare_with_limit(run, "fermi-igrb", fold=True))
    for words in (
        "nucleons were not propagated",
        "emits only neutrinos",
        "over 150° < l < 210°",
    ):
        assert words in text


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"run": {"threshold": 2e18}}, "threshold of 2e+18 eV drops neutrinos"),
        ({"physics": {"secondaries": False}}, "secondaries = false"),
        ({"source": POPULATION | {"energy_min": 1e19}}, "spectrum starts at 1e+19 eV"),
        ({"source": POPULATION | {"energy_max": 1e19}}, "energy_max cuts"),
        ({"source": RELIC | {"redshift_max": 1}}, "redshift_max cuts the redshifted line at 5e+19"),
        (
            {"source": POPULATION | {"particle": "proton"}, "physics": {"propagate": []}},
            "nucleons were not propagated",
        ),
    ],
)
def test_what_cuts_into_a_limits_range_gets_a_warning(sections, words):
    assert words in warnings_of(NEUTRINOS, **({"source": POPULATION} | sections))


def test_the_soft_end_of_a_decay_spectrum_gets_a_warning():
    heavy, light = (RELIC | {"channel": "bb", "mass": mass_eV} for mass_eV in (1e25, 1e22))
    assert "below 1e-4" in warnings_of(NEUTRINOS, source=heavy, physics={"propagate": []})
    assert "below 1e-4" not in warnings_of(NEUTRINOS, source=light, physics={"propagate": []})


def test_what_stays_outside_it_gets_none():
    whole = POPULATION | {"redshift_max": 10}
    assert warnings_of(NEUTRINOS, source=whole, run={"threshold": 1e18}) == ""
    assert "redshifted line" not in warnings_of(NEUTRINOS, source=RELIC | {"redshift_max": 50})


def test_photons_that_cascade_down_from_high_x_get_the_warning_on_the_field_and_none_on_x():
    strings = {"model": "cosmic-strings", "mass": 1e25, "emissivity": "1e-25 eV/cm3/s"}
    near = {"channel": "bb", "redshift_max": 0.1}
    physics = {"propagate": ["electromagnetic"]}
    distant = warnings_of("auger-photons", source=strings | near, physics=physics)
    assert "magnetic_field = 0 G" in distant
    assert "below 1e-4" not in distant
    halo = RELIC | near | {"mass": 1e25, "halo": True}
    local = warnings_of("auger-photons", source=halo, physics=physics)
    assert "magnetic_field" not in local
    assert "below 1e-4" in local
    assert "magnetic_field" not in warnings_of("fermi-igrb", source=strings | near, physics=physics)
