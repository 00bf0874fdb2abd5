import astropy.units as u
import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure

from nucascade import Config, InputError
from nucascade.analysis.pictures.curves.rates import plot_rates, plot_survival_chances
from nucascade.physics import nlo_ratio, off_shell_w_cross_section
from nucascade.studies.rates.tables import optical_depth, rate, survival, xsec

OTHERS = ("photon", "electron", "proton", "neutron")
MAGNETISED = {"physics": {"magnetic_field": "1 nG"}}


def test_paths_on_the_cmb():
    rows = rate(particles="proton", targets="cmb", energies=[1e20, 1e21, 1e22])
    assert rows["quantity"].to_list() == ["interaction"] * 3 + ["energy loss"] * 3
    lengths_Mpc = 1 / rows["rate_per_Mpc"].to_numpy()
    assert lengths_Mpc == pytest.approx([29.7, 3.90, 6.13, 1466, 3779, 14350], rel=0.01)
    decay = rate(particles="neutron", channels="neutron_decay", energies="1 EeV")
    assert 1e3 / decay["rate_per_Mpc"].item() == pytest.approx(9.1, rel=0.01)


@pytest.mark.parametrize("particle", OTHERS)
def test_channels_and_targets_add_up_and_losses_stay_apart(particle):
    def total(**options):
        rows = rate(MAGNETISED, particles=particle, energies=1e21, redshifts=0.5, **options)
        return rows.filter(quantity="interaction")["rate_per_Mpc"].sum()

    assert total(each_channel=True) == pytest.approx(total(), rel=1e-12)
    targets = ["cmb", "ebl", "radio"] + ["gas"] * (particle == "photon")
    decay = total(channels="neutron_decay") if particle == "neutron" else 0
    assert total(targets=targets) + decay == pytest.approx(total(), rel=1e-9)


@pytest.mark.parametrize(
    ("particle", "x", "z"),
    [("photon", 3e11, 1), ("photon", 2e8, 60), ("electron", 1e20, 0.01), ("neutron", 1e20, 0.5)],
)
def test_a_depth_is_the_integral_of_the_rate(particle, x, z):
    nodes, weights = np.polynomial.legendre.leggauss(24)
    stretch = (1 + z) ** ((1 + nodes) / 2)
    slopes = []
    for each in stretch:
        rows = rate(MAGNETISED, particles=particle, redshifts=each - 1, energies=x * each)
        slopes.append((rows["rate_per_Mpc"] / rows["hubble_per_Mpc"]).sum())
    found = optical_depth(x, z, MAGNETISED, particle=particle, at_earth=True)
    assert found == pytest.approx(np.log1p(z) / 2 * (weights @ slopes), rel=0.01)


def test_a_protons_energy_on_arrival_leads_back_to_that_at_emission():
    sent = survival(particles="proton", redshifts=0.3, energies=[1e12, 3e18, 4e19])
    back = survival(
        particles="proton", redshifts=0.3, energies=sent["arrival_energy_eV"], at_earth=True
    )
    assert sent["arrival_energy_eV"][-1] < 0.5 * 4e19 / 1.3
    for column in ("energy_eV", "optical_depth"):
        assert back[column].to_list() == pytest.approx(sent[column].to_list(), rel=1e-6)


def test_nothing_happens_on_no_way():
    rows = survival(particles=OTHERS, redshifts=0, energies=1e20)
    assert rows["survival"].to_list() == [1] * 4


@pytest.mark.parametrize(("particle", "energy"), [("neutrino", 1e27), ("photon", 1e20)])
def test_the_radio_field_follows_its_history(particle, energy):
    configs = [{"physics": {"radio_history": each}} for each in ("fading", "like-cmb")]
    rows = rate(configs, particles=particle, targets="radio", energies=energy, redshifts=[0, 7])
    by_case = rows.group_by("config", "z", maintain_order=True).agg(pl.sum("rate_per_Mpc"))
    fading_today, fading_early, today, early = by_case["rate_per_Mpc"]
    assert fading_today == pytest.approx(today, rel=1e-12, abs=0)
    assert fading_early == 0 < today < early


def test_xsec_gives_the_corrections():
    rows = xsec(
        channels=["nunu", "nunubar_elastic", "nunubar_uu"], energies=[1e11, 1e14, 1e18], nlo=True
    )
    low, high = nlo_ratio([1e11, 1e14])
    assert rows["nlo_ratio"].to_list() == [low, high, None, None, high, *[None] * 4]
    chosen = {"channels": "nugamma", "states": "e", "energies": "70 GeV"}
    assert xsec(**chosen)["sigma_cm2"].item() == 0
    for rows in (
        xsec(**chosen, off_shell_w=True),
        xsec({"physics": {"off_shell_w": True}}, **chosen),
    ):
        expected = off_shell_w_cross_section(12, 70e9)
        assert rows["sigma_cm2"].item() == pytest.approx(expected, rel=1e-9, abs=0)


def test_every_form_of_energy_and_configuration_gives_the_same(tmp_path):
    sections = {
        "cosmology": {"hubble": 60},
        "source": {"redshift": 1, "spectrum": "line", "energy": 1e20},
    }
    (tmp_path / "a.toml").write_text("[cosmology]\nhubble = 60\n")
    forms = [
        ([[2e12, 1e12]], sections),
        ([["2 TeV", 1 * u.TeV]], Config(**sections)),
        (np.array([[2000, 1000]]) * u.GeV, tmp_path / "a.toml"),
    ]
    first, *rest = (optical_depth(e, 0.05, config, particle="photon") for e, config in forms)
    assert first.shape == (1, 2)
    assert first[0, 0] > first[0, 1] > optical_depth(1e12, 0.05, particle="photon")
    np.testing.assert_allclose(rest, [first] * 2)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: rate(3), "Config"),
        (lambda: rate({"physic": {}}), "physics"),
        (lambda: rate(particles="photon", states=1), "only a neutrino"),
        (lambda: rate(channels="triplet"), "needs the particle electron"),
        (lambda: rate(particles=["photon", "proton"], channels="pair"), "proton has no channel"),
        (lambda: rate(particles="proton", targets="gas"), "needs the particle photon"),
        (lambda: rate(particles="photon", energies=1e5), "1 MeV"),
        (lambda: rate(energies=[]), "no energy"),
        (lambda: rate(energies=[1, 2] * u.m), "energy"),
        (lambda: rate(energies=np.array([np.nan])), "above 0"),
        (lambda: rate(redshifts=[]), "no redshift"),
        (lambda: rate(channels=None), "channels"),
        (lambda: rate(each_channel="no"), "True or False"),
        (lambda: survival(particles="proton", channels="pair_loss"), "stops no proton"),
        (lambda: xsec(channels="nugamma", nlo=True), "nunu_elastic"),
        (lambda: optical_depth(1e22, 1), "state"),
        (lambda: plot_rates(xsec()), "nucascade.rate"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_two_configurations_are_two_curves_on_the_users_axes():
    configs = [{"physics": {"cascade_fields": fields}} for fields in (["cmb"], ["cmb", "ebl"])]
    rows = survival(configs, particles="photon", energy_range=(1e11, 1e14))
    axes = Figure().subplots()
    plot_survival_chances(rows, ax=axes)
    assert [line.get_label() for line in axes.lines] == ["config 1", "config 2"]
    assert axes.lines[0].get_ydata()[5] > 0.99 > 0.5 > axes.lines[1].get_ydata()[5]
