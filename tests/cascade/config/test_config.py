import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nucascade import Config, InputError, load_config
from nucascade.config import load_physics
from nucascade.config.sources.models import SECTIONS
from nucascade.physics.neutrinos.mixing import NUFIT
from nucascade.physics.neutrinos.scattering.channels import CHANNELS

ROOT = Path(__file__).parents[3]
CLEAN = """[run]
primaries = 300
[source]
redshift = 0.5
spectrum = "power-law"
energy_min = 1e19
energy_max = 1e21
flavours = [1, 2, 0]
[physics]
channels = ["nunubar_WW"]
secondaries = false
"""
LINE = {"redshift": 1, "energy": 1e20}
RELIC = {"model": "decaying-relic", "mass": 2e20, "lifetime": 1e28}


@pytest.fixture
def load(tmp_path):
    def save_and_load(text, encoding="utf-8"):
        path = tmp_path / "ma config é.toml"
        path.write_bytes(text.encode(encoding))
        return load_config(path)

    return save_and_load


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.toml")), ids=lambda path: path.stem)
def test_each_example_round_trips_through_json(path):
    config = load_config(path)
    assert Config(**json.loads(json.dumps(config.as_dict()))) == config


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((f"# déjà ±\n{CLEAN}", code) for code in ("utf-8-sig", "utf-16", "cp1252")),
        *(
            (text, "utf-8")
            for text in [
                CLEAN.replace("\n", "\r\n"),
                CLEAN.upper(),
                CLEAN.lower(),
                CLEAN.replace("300", "3e2"),
                CLEAN.replace("0.5", "0,5  # a decimal comma"),
                CLEAN.replace("1e19", "1.0D+19"),
                CLEAN.replace("1e19", "10 EeV").replace("1e21", '"1e12 GeV"'),
                CLEAN.replace("[1, 2, 0]", "[0,5; 1; 0]"),
                CLEAN.replace("[1, 2, 0]", '"2:4:0"'),
                CLEAN.replace('"power-law"', "“Power_Law”"),
                CLEAN.replace('["nunubar_WW"]', '"nunubar_ww"'),
                CLEAN.replace("energy_min", "energy-min"),
                CLEAN + "overdensity = 1\ntheta12 = 33.68\n",
            ]
        ),
    ],
)
def test_every_spelling_gives_one_dictionary(load, text, encoding):
    assert json.dumps(load(text, encoding).as_dict()) == json.dumps(load(CLEAN).as_dict())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("primaries", "primarys", "line 2: .*unknown key.*nearest is 'primaries'"),
        ("[physics]", "[fysics]", "line 9: .*unknown section.*nearest is 'physics'"),
        ("[run]\n", "", "line 1: primaries: this key stands outside"),
        ("300", "20,000", "line 2: run.primaries: '20,000' is ambiguous"),
        ("300", "20.000", "line 2: run.primaries: '20.000' is ambiguous"),
        ("300", "0", "line 2: run.primaries: 0 is below the limit of 1"),
        ("300", "300\nPrimaries = 1", "line 3: run.primaries: this is given twice"),
        ("300", "300\nprimaries = 1", "line 3: not valid TOML: this key is given twice"),
        ("0.5", "1001", "line 4: source.redshift: 1001 is above the limit of 1000"),
        ("0.5", "nan", "line 4: source.redshift: 'nan' is not a finite number"),
        ("0.5", '0.5\ndistance = "1 Mpc"', "line 4: .*give one of the two"),
        ("redshift = 0.5", "distance = 8", "line 4: source.distance: 8 needs a unit"),
        ("1e21", "1.1e28", "line 7: .*above the limit of 1e28 eV"),
        ("1e21", '"1 kpc"', "line 7: .*wrong unit"),
        ("1e21", "1e18", "line 7: .*must be above energy_min"),
        ("energy_max = 1e21", "", "line 3: source.energy_max: this is required"),
        ('"power-law"', '"line"', "line 6: source.energy_min: this has no meaning"),
        ("[1, 2, 0]", "[1, 2]", "line 8: .*three numbers"),
        ("_WW", "_WWW", "line 10: .*nearest is 'nunubar_WW'"),
        ("false", "maybe", "line 11: .*true or false"),
        ("false", "false\ndm3l = -2e-3", "line 12: physics.dm3l: in the normal ordering"),
        ("false", "false\ndm21 = 0.1", "line 12: physics.dm21: this must be less"),
        ("[run]", "[run", "line 1: not valid TOML"),
        ("[run]", "#" * 100_000, "larger than the limit"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(load, old, new, message):
    with pytest.raises(InputError, match=f"ma config é.toml.*{message}"):
        load(CLEAN.replace(old, new))


def test_equal_choices_of_channels_are_spelled_alike():
    def channels(*names):
        return Config(source=LINE, physics={"channels": names}).physics.channels

    assert channels(*CHANNELS) == channels("nunu", "nugamma", "nunubar", "z-resonance") == ("all",)
    assert channels("z-resonance", "nunubar_uu") == ("nunubar_uu", "z-resonance")
    assert channels() == ()


def test_replace_drops_the_keys_that_a_change_makes_obsolete(load):
    changed = load(CLEAN).replace(
        source={"energy": "1 ZeV", "distance": "8 kpc"}, physics={"ordering": "inverted"}
    )
    assert (changed.source.spectrum, changed.source.redshift) == ("line", None)
    assert (changed.run.primaries, changed.source.flavours) == (300, (0.5, 1, 0))
    assert changed.universe.oscillation == NUFIT["inverted"]
    assert changed.build_source().redshift_max == pytest.approx(8e-3 * 67.77 / 299792.458, rel=1e-5)
    with pytest.raises(InputError, match=r"run\.seed"):
        changed.replace(run={"seed": 2**63})


def test_a_table_counts_by_its_content_and_is_found_beside_the_file(load, tmp_path):
    (tmp_path / "a.txt").write_text("E [GeV] dN/dE\n1e10 2.5\n1e11 1\n")
    (tmp_path / "b é.csv").write_text("E (eV);dN/dE\r\n1e20;1\r\n1e19;2,5\r\n", "utf-16")
    (tmp_path / "c.txt").write_text("E [GeV] dN/dE\n1e10 2.6\n1e11 1\n")
    first, second, other = (
        load(f'[source]\nredshift = 1\nfile = "{name}"').build_source().stored()
        for name in ("a.txt", "b é.csv", "c.txt")
    )
    readings = [each["inputs"]["file"].pop("reading") for each in (first, second)]
    assert [reading.partition(":")[0] for reading in readings] == ["a.txt", "b é.csv"]
    assert first == second
    assert first["inputs"]["file"]["sha256"] != other["inputs"]["file"]["sha256"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"distance": "14 Gpc", "energy": 1e20}, "beyond the limit of redshift 1000"),
        (LINE | {"redshift": 0, "luminosity": "1 W"}, "above 0"),
        (RELIC | {"lifetime": "1 yr"}, "injects nothing"),
        (RELIC | {"energy_min": 1e21}, "injects nothing"),
        (RELIC | {"file": "x"}, "line_coefficient: this is required"),
        (RELIC | {"file": "x", "line_coefficient": 0}, "x: .*carry .* times the mass"),
        (RELIC | {"file": "flavoured", "line_coefficient": 1}, "a number for each flavour"),
        ({"redshift": 1, "file": "E", "energy_min": 1e25}, "injects nothing"),
        ({"redshift": 1, "file": "E", "flavours": [1, 2, 0]}, "already set the flavours"),
        ({"model": "primordial-black-holes", "mass": 1e15}, "outside the limits of 1e9 g"),
        ({"model": "primordial-black-holes", "mass": "1e20 g", "width": 0.1}, "injects nothing"),
        (
            {
                "model": "population",
                "energy": 1e20,
                "emissivity": "1 W/Mpc^3",
                "evolution_file": "z",
            },
            "ends at redshift 2",
        ),
    ],
)
def test_a_source_that_cannot_be_built_says_why(source, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("x").write_text("0.1 100\n1 100\n")
    Path("flavoured").write_text("0.1 1 1 1\n1 0 0 0\n")
    Path("E").write_text("E[GeV] nu_e nu_mu nu_tau\n1 1 1 1\n2 1 1 1\n")
    Path("z").write_text("0 1\n2 1\n")
    with pytest.raises(InputError, match=message):
        Config(source=source).build_source()


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda energy, z, pdg: 1 - z, "gives -.* redshift = 1"),
        (lambda energy, z, pdg: 1 if z < 1 else 0, "must take the arrays"),
        (lambda energy, z, pdg: 0, "injects nothing"),
        ("my_module.f", "must be a Python function"),
    ],
)
def test_a_faulty_function_is_refused(function, message):
    source = {"function": function, "energy_min": 1e18, "energy_max": 1e19, "redshift_max": 2}
    with pytest.raises(InputError, match=message):
        Config(source=source).build_source()


def test_the_universe_needs_no_source(tmp_path):
    path = tmp_path / "physics.toml"
    path.write_text("[physics]\nlightest_mass = '50 meV'\n[cosmology]\nhubble = 70\n")
    universe = load_physics(path)
    assert (universe.universe.oscillation.masses_eV[0], universe.universe.cosmology.hubble) == (
        0.05,
        70,
    )
    assert load_physics().universe.oscillation == NUFIT["normal"]


OF_CONFIG = {name: field.annotation for name, field in Config.model_fields.items()}
KEYS = [(name, key) for name, section in OF_CONFIG.items() for key in section.model_fields]
KEYS += [("source", key) for model in SECTIONS.values() for key in model.model_fields]
SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=9)


def test_the_manual_names_every_key():
    manual = "".join(
        (ROOT / "docs" / f"{page}.md").read_text()
        for page in ("configuration", "sources", "galaxy")
    )
    assert {key for _, key in KEYS} <= set(re.findall(r"`(\w+)`", manual))


@settings(max_examples=200)
@given(
    st.sampled_from([LINE, RELIC]),
    st.sampled_from(KEYS),
    SCALARS | st.lists(SCALARS, max_size=3) | st.dictionaries(st.text(max_size=2), SCALARS),
)
def test_any_value_is_kept_or_refused_clearly(source, place, value):
    try:
        config = Config(source=source).replace(**{place[0]: {place[1]: value}})
    except InputError:
        return
    assert Config(**json.loads(json.dumps(config.as_dict(), allow_nan=False))) == config


@given(
    start=st.integers(0, len(CLEAN)), cut=st.integers(0, 9), typed=st.text("[]{}\"'=#.,\\\n 1eé")
)
def test_any_edit_of_a_file_is_read_or_refused_clearly(load, start, cut, typed):
    try:
        outcome = load(CLEAN[:start] + typed + CLEAN[start + cut :]).source.model
    except InputError as error:
        outcome = str(error)
    assert outcome == "point" or "ma config é.toml" in outcome


def corners(**choices):
    return st.fixed_dictionaries({key: st.sampled_from(values) for key, values in choices.items()})


FAR = [1e-3, 1, 1000]
EMISSIVITIES = ["1e-100 eV/cm3/s", "1e10 eV/cm3/s"]
SPECTRA = corners(energy=[1e9, 1e28]) | corners(
    index=[-4, 1, 8], energy_min=[1e9, 9.9e27], energy_max=[1e28]
)
WITH_SPECTRUM = corners(redshift=[0, 1e-12, 1000], luminosity=[None, "1e100 eV/s"]) | corners(
    model=["population"], emissivity=EMISSIVITIES, evolution_index=[-20, 20], redshift_max=FAR
)
DECAYING = corners(
    model=["decaying-relic"], lifetime=[1, 1e11, 1e15, 1e60], halo=[False, True]
) | corners(model=["cosmic-strings"], emissivity=EMISSIVITIES, p=[-2, 6])
HOLES = corners(
    model=["primordial-black-holes"],
    mass=["1e9 g", "5e14 g", "1e20 g"],
    width=[0.05, 5],
    energy_max=[1.1e9, 1e28],
    redshift_max=FAR,
)


@settings(max_examples=40)
@given(
    st.builds(dict.__or__, SPECTRA, WITH_SPECTRUM)
    | st.builds(dict.__or__, DECAYING, corners(mass=[2e9, 2e28], redshift_max=FAR))
    | HOLES
)
def test_a_source_at_its_limits_draws_sound_primaries_or_is_refused(keys):
    try:
        source = Config(source=keys).build_source()
    except InputError:
        return
    json.dumps(source.stored(), allow_nan=False)
    drawn = source.draw(np.random.default_rng(1), 20_000)
    assert 1e9 <= drawn.energy_eV.min() <= drawn.energy_eV.max() <= 1e28
    assert 0 <= drawn.redshift.min() <= drawn.redshift.max() <= source.redshift_max
    assert drawn.weight.min() > 0
    assert abs(drawn.weight.mean() - 1) <= 5 * drawn.weight.std() / np.sqrt(20_000) + 1e-3
