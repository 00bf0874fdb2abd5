import re
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

from nucascade import Config, load_config
from support.quadrature import hubble_length_cm

EXAMPLES = Path(__file__).parents[3] / "examples"
RELIC = {"model": "decaying-relic", "mass": "1 TeV", "lifetime": 1e27, "halo": True}
STRINGS = {"model": "cosmic-strings", "mass": "1 TeV", "emissivity": "1e40 erg/Mpc^3/yr"}
POPULATION = {"model": "population", "energy": 1e20, "emissivity": "1e44 erg/Mpc^3/yr"}
HOLES = {"model": "primordial-black-holes", "mass": "1e15 g", "halo": True}


def omissions(source):
    return Config(source=source).build_source().stored()["omissions"]


def size(source, pattern):
    [sentence] = omissions(source)
    return float(re.search(pattern.replace("#", r"([\d.]+)"), sentence)[1])


def energy_flux_cm(rate, low, high):
    """∫ rate dl/(1+z)."""
    return quad(lambda z: rate(z) * hubble_length_cm(z) / (1 + z) ** 2, low, high)[0]


@pytest.mark.parametrize(
    "source",
    [
        RELIC,
        RELIC | {"lifetime": 1e16, "halo": False},
        STRINGS,
        POPULATION | {"evolution": "star-formation", "redshift_max": 6},
        {"redshift": 10, "energy": 1e23},
    ],
)
def test_nothing_is_said_where_nothing_large_is_missing(source):
    assert omissions(source) == []


def test_a_bare_line_says_how_little_would_stay_in_it():
    assert size(RELIC | {"mass": "1e12 GeV"}, "only #% of the mass") == pytest.approx(8, abs=1.5)


def test_a_long_lived_relic_says_what_its_halo_would_add():
    column_cm = 17.40 * 3.0857e21 * 0.4e9 / (0.259 * 1.053672e4 * 0.6777**2)
    expected = 1 + column_cm / energy_flux_cm(np.ones_like, 0, 1000)
    assert size(RELIC | {"halo": False}, "flux # times") == pytest.approx(expected, 0.01)


def test_a_low_redshift_max_says_what_it_cuts():
    kept, lost = (energy_flux_cm(lambda z: (1 + z) ** 2, *ends) for ends in ((0, 1), (1, 10)))
    found = size(POPULATION | {"evolution_index": 2, "redshift_max": 1}, "bring #%")
    assert found == pytest.approx(100 * lost / (kept + lost), abs=0.6)
    assert "over 99%" in omissions(RELIC | {"lifetime": 1e13, "redshift_max": 100, "mass": 1e13})[0]
    assert "no run reaches further" in omissions(STRINGS | {"p": 0.5})[0]


def test_black_holes_say_what_showers_and_the_halo_would_add():
    # MacGibbon's weights give 6 × 0.147 of 1.57 with electrons, and of about 2 at this mass.
    assert 35 < size(HOLES, "direct neutrinos, #%") < 55
    whole = Config(source=HOLES | {"energy_min": 1e12}).build_source()
    nodes = whole.emission.arriving([1e12, 1e16], [12])
    energy = nodes.number * nodes.arrival_eV
    gain = energy.sum() / energy[nodes.redshift > whole.halo_redshift].sum()
    _, sentence = omissions(HOLES | {"halo": False, "energy_min": 1e12})
    assert float(re.search(r"flux ([\d.]+) times", sentence)[1]) == pytest.approx(gain, 0.01)


def test_a_table_and_energy_min_say_what_they_leave_of_a_decay(tmp_path):
    (tmp_path / "flat.txt").write_text("1e-2 1\n1 1\n")
    keys = RELIC | {"file": tmp_path / "flat.txt", "line_coefficient": 0}
    assert size(keys, "carry #% of the decaying mass") == 25
    assert size(keys | {"line_coefficient": 1.5, "energy_min": 3e11}, "leaves out #%") == 9


def test_slow_charged_particles_from_the_halo_are_called_no_prediction():
    assert size(RELIC | {"mass": "1e5 GeV", "channel": "ee"}, "carry #% of the energy") > 60


@pytest.mark.parametrize("name", ["cosmic_strings", "cosmogenic", "decaying_relic", "population"])
def test_the_examples_leave_out_nothing(name):
    assert load_config(EXAMPLES / f"{name}.toml").build_source().stored()["omissions"] == []


def test_the_example_of_black_holes_leaves_out_nothing_that_a_key_could_add():
    left_out = load_config(EXAMPLES / "black_holes.toml").build_source().stored()["omissions"]
    assert all("no prediction" in sentence for sentence in left_out)
