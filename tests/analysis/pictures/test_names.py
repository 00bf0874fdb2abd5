import pytest
from matplotlib.mathtext import MathTextParser
from particle import Particle

from nucascade.analysis.core.labelling.origins import ORIGINS
from nucascade.analysis.core.species import SPECIES
from nucascade.analysis.pictures import names
from nucascade.physics.neutrinos.scattering.channels import CHANNELS, GROUPS

BAR = "\N{COMBINING MACRON}"


@pytest.mark.parametrize(
    ("pdg", "text"),
    [
        (-14, f"ν{BAR}μ"),
        (111, "π⁰"),
        (-24, "W⁻"),
        (23, "Z"),
        (-3122, f"Λ{BAR}"),
        (2224, "Δ(1232)⁺⁺"),
        (331, "η′(958)"),
        (9900441, "PDG 9900441"),
        (0, "PDG 0"),
    ],
)
def test_particles_in_plain_text(pdg, text):
    assert names.particle_text(pdg) == text


def test_no_tex_is_left_in_plain_text():
    hadrons = Particle.findall(lambda particle: abs(particle.pdgid) < 1e9)
    texts = [names.particle_text(int(particle.pdgid)) for particle in hadrons]
    texts += [names.text(name) for name in (*CHANNELS, *GROUPS, *ORIGINS, *SPECIES)]
    assert [text for text in texts if set(text) & set("\\{}^$_")] == []


def test_every_channel_has_a_name_of_its_own_that_matplotlib_can_set():
    labels = {names.label(channel) for channel in CHANNELS}
    assert len(labels) == len(CHANNELS)
    for label in labels:
        assert r"\to" in label
        MathTextParser("path").parse(label)
    assert names.text("nugamma_muW") == "νγ → μW"
    assert names.text("nunubar_WW") == f"νν{BAR} → W⁺W⁻"


def test_an_electron_apart_from_its_antiparticle_is_negative():
    assert names.label("electron") == r"$e^{\pm}$"
    assert names.label("electron", split_antiparticles=True) == "$e^{-}$"


@pytest.mark.parametrize(
    ("value", "text"),
    [(9.96e20, "1.0×10²¹"), (0.034, "0.034"), (-3e-5, "-3.0×10⁻⁵"), (9.99, "10"), (0, "0")],
)
def test_numbers(value, text):
    assert names.number_text(value) == text


@pytest.mark.parametrize(
    ("share", "text"), [(1, "100%"), (0.9985, "99.85%"), (0.42, "42%"), (0.0012, "0.12%")]
)
def test_shares_are_not_rounded_to_all_or_none(share, text):
    assert names.percent_text(share) == text


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (98.7654, 0.1234, "98.77 ± 0.12"),
        (50, 33.3, "50 ± 30"),
        (100, 0, "100 ± 0"),
        (2.347e-7, 1.2e-8, "(2.35 ± 0.12)×10⁻⁷"),
    ],
)
def test_values_end_where_their_errors_do(value, error, text):
    assert names.with_error(value, error) == text


@pytest.mark.parametrize(
    ("group", "label"),
    [
        ("nunu > nugamma / pi0", r"$\nu\nu$, then $\nu\gamma$ / $\pi^{0}$"),
        ("not through mu-", r"not through $\mu^{-}$"),
        ("0.5 < z <= 1", r"$0.5 < z \leq 1$"),
        ("cost > $5", r"cost > \$5"),
    ],
)
def test_groups(group, label):
    assert names.group_label(group) == label
