import pytest

from nucascade import Config
from nucascade.analysis.pictures.parameters import model_text, models_text


def plain(text):
    return text.replace("\N{NO-BREAK SPACE}", " ").replace("\N{COMBINING MACRON}", "~")


@pytest.mark.parametrize(
    ("source", "text"),
    [
        (
            {
                "distance": "30 Mpc",
                "energy": "1 ZeV",
                "particle": "photon",
                "luminosity": "2.5e45 erg/s",
            },
            "Point source, photons, line at 10²¹ eV, L = 2.5×10⁴⁵ erg/s, at 30 Mpc",
        ),
        (
            {"model": "decaying-relic", "mass": "1e13 GeV", "lifetime": "4e30 s", "halo": True}
            | {"channel": {"bb": 0.25, "tautau": 0.75}, "declination": [-90, 25]},
            "Decaying relic, X → 75% τ⁺τ⁻ + 25% bb~, m = 10¹³ GeV, τ = 4×10³⁰ s, "
            "NFW halo at δ = -90° to 25°",
        ),
        (
            {"model": "cosmic-strings", "mass": 1e22, "emissivity": "1e-24 eV/cm^3/s"},
            "Cosmic strings, X → νν~ as a bare line, m = 10¹³ GeV, ε = 10⁻²⁴ eV/cm³/s, p = 1",
        ),
        (
            {"model": "primordial-black-holes", "mass": "1e15 g", "redshift_max": 50},
            "Primordial black holes, M = 10¹⁵ g, σ = 1, f = 1, E ≥ 10⁹ eV, E ≤ 10²¹ eV, z ≤ 50",
        ),
    ],
)
def test_parameters_come_back_in_the_units_that_people_use(source, text):
    assert plain(model_text(Config(source=source).as_dict())) == text


def test_runs_are_told_apart_by_any_key_in_which_they_differ():
    source = {"redshift": 2, "energy": 1e21}
    physics = [{}, {"lightest_mass": 0.1, "theta23": 42}]
    configurations = [Config(source=source, physics=keys).as_dict() for keys in physics]
    shared, _, second = map(plain, models_text(configurations, ["a", "b"]))
    assert shared == "Point source, line at 10²¹ eV, z = 2"
    assert second == "b: lightest ν 0.1 eV, theta23 = 42"
