"""Sources of other particles than neutrinos, and the keys of channels, halos and tables."""

import numpy as np
import pytest
from scipy import constants
from scipy.integrate import quad

from nucascade import Config, InputError, load_config
from nucascade.physics.sources.spectrum import PDG_CODES
from support.quadrature import hubble_length_cm

POINT = {"redshift": 1, "energy": 1e20}
POPULATION = {"model": "population", "emissivity": "1e44 erg/Mpc^3/yr"}
RELIC = {"model": "decaying-relic", "mass": 2e20, "lifetime": 1e27}
STRINGS = {"model": "cosmic-strings", "mass": 2e20, "emissivity": "1e40 erg/Mpc^3/yr"}
HOLES = {"model": "primordial-black-holes", "mass": "1e15 g"}
FUNCTION = {"function": lambda e, z, pdg: 1e-40 / e, "energy_min": 1e18, "energy_max": 1e20}
FUNCTION |= {"redshift_max": 1}


def built(source):
    return Config(source=source).build_source()


def draw(source, count=1000):
    return built(source).draw(np.random.default_rng(1), count)


@pytest.mark.parametrize(
    ("source", "sums"),
    [
        (
            {"redshift": 10, "energy_min": 1e19, "energy_max": 1e25, "flavours": [1, 2, 0]},
            (6.95721170292e26, 10000, 30160, 977.301025293),
        ),
        (
            POPULATION | {"energy": 1e20, "evolution": "star-formation"},
            (1e23, 1899.1149306, 11650, 1009.89683945),
        ),
        (RELIC | {"halo": True}, (1e23, 32608.6767255, 11650, 988.276322559)),
        (STRINGS, (1e23, 106434.26058, 11650, 1001.38730943)),
        (HOLES, (3.44994378097e22, 56959.361639, 11650, 936.619910183)),
    ],
)
def test_a_released_configuration_draws_what_version_0_1_drew(source, sums):
    drawn = draw(source)
    found = drawn.energy_eV.sum(), drawn.redshift.sum(), drawn.pdg @ range(1000), drawn.weight.sum()
    assert found == pytest.approx(sums, rel=1e-6)
    assert Config(source=source).source.only_neutrinos


@pytest.mark.parametrize(
    ("particle", "pdg"), [("photon", 22), ("electron", 11), ("proton", 2212), ("Neutron", 2112)]
)
def test_a_point_injects_one_particle_with_the_whole_luminosity(particle, pdg):
    config = Config(source=POINT | {"particle": particle, "luminosity": "1e38 W"})
    source = config.build_source()
    assert set(source.draw(np.random.default_rng(1), 100).pdg) == {pdg}
    area = 4 * np.pi * quad(hubble_length_cm, 0, 1)[0] ** 2
    assert source.flux_per_primary == pytest.approx(1e38 / constants.eV / 1e20 / 2 / area, 1e-6, 0)
    assert config.physics.propagate == ("nucleons", "electromagnetic")
    assert Config(**config.as_dict()) == config


def test_a_population_of_protons_emits_as_one_of_neutrinos_does():
    keys = POPULATION | {"energy_min": 1e17, "energy_max": 1e21, "index": 2.4}
    protons, neutrinos = built(keys | {"particle": "proton"}), built(keys)
    assert protons.flux_per_primary == pytest.approx(neutrinos.flux_per_primary, 1e-12, 0)
    drawn = protons.draw(np.random.default_rng(1), 100_000)
    assert set(drawn.pdg) == {2212}
    assert abs(drawn.weight.mean() - 1) < 4 * drawn.weight.std() / np.sqrt(100_000) < 0.06


def test_a_function_is_called_for_its_particles_alone():
    asked = set()

    def function(energy, z, pdg):
        asked.update(np.unique(pdg).tolist())
        return 1e-40 / energy * np.where(pdg == 2212, 6, 1)

    drawn = draw(FUNCTION | {"function": function, "particles": "proton, neutrino"}, 50_000)
    assert asked == set(drawn.pdg) == {*PDG_CODES[:6], 2212}
    assert np.average(drawn.pdg == 2212, weights=drawn.weight) == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (POINT | {"particle": "photon", "flavours": [1, 1, 1]}, "flavours: this has no meaning"),
        (POINT | {"particle": "proton", "antineutrino_fraction": 0.5}, 'for particle = "proton"'),
        (POINT | {"particle": "photons"}, "the nearest is 'photon'"),
        (POINT | {"energy": 1e8}, "below the limit of 1e09 eV"),
        (POINT | {"energy": 1e5, "particle": "photon"}, "below the limit of 1000000 eV"),
        (POINT | {"quantity": "E^2 dN/dE"}, "quantity: this has no meaning without a file"),
        (FUNCTION | {"particles": []}, "at least one particle"),
        (RELIC | {"particle": "photon"}, "unknown key"),
        (RELIC | {"channel": "tau"}, "unknown channel 'tau'.*tautau"),
        (RELIC | {"channel": {"bb": 0.5, "WW": 0.4}}, r"add up to 0.9, not to 1 \(bb = 0.5, WW"),
        (RELIC | {"channel": {"bb": 1.5, "WW": -0.5}}, "ratio of 'WW'"),
        (RELIC | {"channel": "bb = 0.5, BB = 0.5"}, "'bb' is given twice"),
        (RELIC | {"channel": ["bb", "WW"]}, "expected a channel such as"),
        (RELIC | {"channel": "tt", "mass": "300 GeV"}, "threshold of the channel 'tt', 345.2 GeV"),
        (RELIC | {"channel": "bb", "mass": "1 TeV"}, "from 1e4 to 1e19 GeV, not 1000 GeV"),
        (STRINGS | {"channel": "bb", "flavours": [1, 0, 0]}, "no meaning with a channel"),
        (RELIC | {"halo_profile": "einasto"}, "no meaning without halo = true"),
        (HOLES | {"halo": True, "declination": [-100, 0]}, "below the limit of -90"),
        (HOLES | {"halo": True, "declination": [-1.57, 1.57]}, "at least 4° wide"),
        (HOLES | {"energy_min": 1e6}, "below the limit of 1e09 eV"),
    ],
)
def test_keys_that_make_no_sense_are_refused_by_name(source, message):
    with pytest.raises(InputError, match=message):
        Config(source=source)


@pytest.mark.parametrize(
    "typed",
    ["{bb = 0.25, tautau = 0.75}", '"tautau=0.75,bb=0.25"', '"BB: 0,25; tautau: 0,75; gg: 0"'],
)
def test_branching_ratios_are_read_as_users_type_them(typed, tmp_path):
    path = tmp_path / "relic.toml"
    path.write_text(
        f'[source]\nmodel = "decaying-relic"\nmass = 1e20\nlifetime = 1e30\nchannel = {typed}'
    )
    config = load_config(path)
    assert config.as_dict()["source"]["channel"] == {"tautau": 0.75, "bb": 0.25}
    assert Config(**config.as_dict()) == config


@pytest.mark.parametrize(
    ("source", "changes"),
    [
        (POINT, {"particle": "photon"}),
        (RELIC, {"channel": "bb"}),
        (HOLES, {"showers": True}),
        (RELIC, {"halo": True, "declination": "-90°, 45°", "halo_profile": "Einasto"}),
    ],
)
def test_defaults_follow_a_change_there_and_back(source, changes):
    before, after = Config(source=source), Config(source=source | changes)
    assert before.replace(source=changes) == after
    assert after.replace(source={next(iter(changes)): None}) == before


def test_a_halos_profile_is_not_taken_for_a_file(tmp_path):
    path = tmp_path / "holes.toml"
    keys = (
        'model = "primordial-black-holes"\nmass = "1e15 g"\nhalo = true\nhalo_profile = "burkert"'
    )
    path.write_text(f"[source]\n{keys}")
    assert load_config(path).source.halo_profile == "burkert"


def test_channels_and_showers_reach_down_to_1_mev():
    for source in (STRINGS | {"channel": "gg"}, HOLES | {"showers": True}):
        section = Config(source=source).source
        assert (section.energy_min, section.only_neutrinos) == (1e6, False)
    assert Config(source=HOLES).source.energy_min == 1e9


def energy_shares(source):
    nodes = built(source).emission.arriving([0, np.inf])
    energy = nodes.number * nodes.arrival_eV
    return {pdg: energy[nodes.pdg == pdg].sum() / energy.sum() for pdg in np.unique(nodes.pdg)}


def test_a_tables_other_species_are_injected_only_when_asked_for(tmp_path):
    path = tmp_path / "dNdx.txt"
    path.write_text("x nu photon electron\n0.01 0.6 0.2 0.2\n1 0.6 0.2 0.2\n")
    keys = RELIC | {"file": path, "line_coefficient": 0}
    assert set(energy_shares(keys)) == set(PDG_CODES[:6])
    keys |= {"columns": ["x", "nu", "photon", "electron"]}
    shares = energy_shares(keys)
    found = shares[14], shares[22], shares[11] + shares.get(-11, 0)
    assert found == pytest.approx((0.1, 0.2, 0.2))
    assert Config(source=keys).physics.propagate
    assert "dNdx.txt" in built(keys).stored()["inputs"]["file"]["reading"]


def test_quantity_and_columns_say_what_a_table_holds(tmp_path):
    path = tmp_path / "flat.txt"
    path.write_text("9 7 1\n11 8 1\n")
    keys = {"redshift": 0, "file": path, "energy_unit": "GeV", "particle": "proton"}
    keys |= {"columns": "log10 energy, -, proton", "quantity": "E^2 dN/dE"}
    nodes = built(keys).emission.arriving([1e18, 1e19, 1e20])
    assert set(nodes.pdg) == {2212}
    np.testing.assert_allclose(np.bincount(nodes.bin, nodes.number), [10 / 11, 1 / 11], 1e-5)


def test_the_halo_of_black_holes_adds_todays_emission_times_its_column():
    keys = HOLES | {"energy_min": 1e12, "energy_max": 1e16}
    smooth, clumped = built(keys), built(keys | {"halo": True})
    nodes = clumped.emission.arriving([1e13, 1e14], [12])
    found = nodes.number[nodes.redshift < clumped.halo_redshift].sum() * clumped.flux_per_primary

    def today(log):
        point = np.exp([log]), np.zeros(1), np.zeros(1, int), np.zeros(1, bool)
        return smooth.density(*point)[0]

    # The NFW profile's mean column is 17.40 kpc times the density at the Sun.
    column_cm = 17.40 * 1e5 * constants.parsec * 0.4e9 / (0.259 * 1.053672e4 * 0.6777**2)
    per_cm = quad(today, *np.log([1e13, 1e14]), epsrel=1e-4)[0] / hubble_length_cm(0)
    assert found == pytest.approx(per_cm * column_cm * smooth.flux_per_primary, 0.005, 0)
