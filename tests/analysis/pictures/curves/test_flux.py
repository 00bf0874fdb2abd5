import base64
import hashlib
import html
import re
from dataclasses import replace
from unittest import mock

import astropy.units as u
import numpy as np
import pytest
from matplotlib.figure import Figure

import nucascade
from nucascade import Config, InputError
from nucascade.analysis import Limit, compare_with_limit, flux
from nucascade.analysis.pictures import (
    names,
    plot_energy_flow,
    plot_flux,
    plot_fluxes,
    plot_spectrum,
    plot_survival,
)
from nucascade.analysis.pictures.curves.parts.edges import artificial_edges
from support.figures import layout_faults, words_in
from support.genealogies import DIFFUSE, random_parts, write_run
from support.records import simulated

RELIC = {"model": "decaying-relic", "mass": 2e20, "lifetime": 1e28, "redshift_max": 99}
OBSERVATIONS = {"Fermi-LAT IGRB", "Auger photons", "TA photons", "Auger cosmic rays"}


def limit(values=(10, 10), *, name="mine", per_flavour=False, **more):
    energies = np.array([1e17, 1e19])
    return Limit(name, energies, np.array(values, float), True, per_flavour, False, 1.0, **more)


def lines_of(axes):
    return {line.get_label(): line for line in axes.lines}


def small_print(figure):
    return " ".join(" ".join(words_in(figure)).split())


@pytest.fixture(scope="module")
def relic():
    source = RELIC | {"halo": True}
    with simulated(Config(run={"primaries": 2000}, source=source, physics={"channels": []})) as run:
        yield run


@pytest.fixture(scope="module")
def protons(tmp_path_factory):
    table = tmp_path_factory.mktemp("protons") / "<b>.txt"
    table.write_text("1e18 1\n1e21 1e-7\n")
    source = {"model": "population", "particle": "proton", "file": table, "redshift_max": 1}
    source |= {"energy_unit": "eV", "emissivity": "1e45 erg/Mpc^3/yr"}
    with simulated(Config(run={"primaries": 600}, source=source, physics={"channels": []})) as run:
        yield run


def test_the_plot_is_in_gev_and_a_limits_name_stays_text(relic):
    figure = plot_flux(relic, "component", limits=[limit(name=r"_$\bad{$ <b>", per_flavour=True)])
    lines = lines_of(figure.axes[0])
    np.testing.assert_allclose(
        lines[r"\$\bad{\$ <b> (× 3)"].get_xydata(), [[1e8, 3e-8], [1e10, 3e-8]]
    )
    top = flux(relic, sums=["nu"], estimator="expected").filter(species="nu").row(-1, named=True)
    e2_flux = top["flux"] * top["energy_low_eV"] * top["energy_high_eV"] / 1e9
    np.testing.assert_allclose(lines["total"].get_xydata()[-1], [1e11, e2_flux])
    assert {"halo", "extragalactic", "no interactions"} <= set(lines)
    assert layout_faults(figure) == []


def test_one_flavour_is_not_called_all_and_faces_its_own_limit(relic):
    (axes,) = plot_flux(relic, species="nu_mu", limits=limit(per_flavour=True)).axes
    assert set(lines_of(axes)) == {names.label("nu_mu"), "mine (per flavour)"}
    np.testing.assert_allclose(lines_of(axes)["mine (per flavour)"].get_ydata(), 1e-8)


def test_each_form_of_observation_has_its_own_look_inside_the_frame(relic):
    errors = {"e2_error_up_eV": np.ones(2), "e2_error_down_eV": np.full(2, 99.0)}
    limits = [
        limit((1e3, 1e4), name="a"),
        limit(name="b", sensitivity=True),
        limit((1e-4, 1e-3), name="c", form="integral"),
        limit(name="file", title="d", form="measurement", **errors),
    ]
    figure = plot_flux(relic, limits=limits)
    lines = lines_of(figure.axes[0])
    assert len({lines[name].get_color() for name in ("a", "b (sensitivity)", "c", "d")}) == 4
    bottom, top = figure.axes[0].get_ylim()
    assert bottom < 1e-13 < 1e-6 < top
    assert "integral limits" in small_print(figure)
    assert layout_faults(figure) == []


def test_every_messenger_is_drawn_with_the_data_from_a_tenth_of_a_gev(protons):
    figure = plot_flux(protons.path)
    (axes,) = figure.axes
    assert OBSERVATIONS | {names.label("nu"), names.label("photon")} <= set(lines_of(axes))
    assert axes.get_xlim()[0] == 0.1
    assert "COMPTEL" not in lines_of(axes)
    assert np.diff(np.log10(axes.get_ylim()))[0] < 9
    assert "Population, protons" in axes.get_title("left")
    assert "only redshift" not in small_print(figure)
    assert layout_faults(figure) == []


def test_data_of_another_region_are_said_to_be():
    keys = {"model": "decaying-relic", "mass": 1e18, "lifetime": 1e29, "halo": True}
    for region, is_said in (("sky", False), ({"cone": 10}, True)):
        model = {"source": keys | {"region": region}, "physics": {"channels": []}}
        figure = plot_flux(nucascade.solve(model), limits=["icecube-ehe"])
        assert ("another part of the halo" in small_print(figure)) == is_said


def test_data_are_drawn_only_for_what_is_propagated_and_shown(protons, relic):
    assert not OBSERVATIONS & set(lines_of(plot_flux(relic).axes[0]))
    drawn = set(lines_of(plot_flux(protons, species="nucleon").axes[0]))
    assert OBSERVATIONS & drawn == {"Auger cosmic rays"}


def test_edges_lie_where_the_settings_cut(relic, protons):
    assert artificial_edges(relic) == pytest.approx({"redshift_max": 1e18})
    ends = {"1 MeV": 1e6, "table's start": 1e18, "table's end": 1e21}
    assert artificial_edges(protons) == pytest.approx(ends)
    assert "redshift_max" in words_in(plot_flux(relic, energy_range=("0.1 EeV", 1 * u.ZeV)))


def test_a_point_sources_edges_are_redshifted():
    source = {"redshift": 1, "energy_min": 1e18, "energy_max": 1e20}
    config = Config(
        run={"primaries": 5, "threshold": 1e15}, source=source, physics={"channels": []}
    )
    with simulated(config) as run:
        edges = {"threshold": 1e15, "energy_min": 5e17, "energy_max": 5e19}
        assert artificial_edges(run) == pytest.approx(edges)


def test_the_ratio_of_two_lifetimes_is_their_inverse(relic):
    figure = plot_fluxes({"short": relic, "long": nucascade.reweight(relic, lifetime=4e28)})
    main, ratios = figure.axes
    ratio = ratios.lines[1].get_ydata()
    np.testing.assert_allclose(ratio[np.isfinite(ratio)], 0.25, rtol=1e-6)
    assert ratios.get_ylim()[0] < 0.25
    assert "long: τ = 4×10²⁸ s" in main.get_title("left").splitlines()
    assert small_print(figure).count("long: This run is reweighted") == 1
    assert layout_faults(figure) == []


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda run: plot_fluxes(run), "list or dict of runs"),
        (lambda run: plot_fluxes([run]), "two runs or more"),
        (lambda run: plot_fluxes([run, run], labels=["a", "a"]), "a label of its own"),
        (lambda run: plot_flux(run, ax="left"), "one matplotlib Axes"),
        (lambda run: plot_flux(run, limits=[3]), "a limit must be"),
        (lambda run: plot_flux(run, limits=replace(limit(), diffuse=False)), "per steradian"),
        (lambda run: plot_spectrum(42), "expected a run"),
        (
            lambda run: plot_flux(run, "origin", species=["nu_e", "nu_mu"], ax=Figure().subplots()),
            "this plot has 2",
        ),
    ],
)
def test_bad_input(relic, draw, message):
    with pytest.raises(InputError, match=message):
        draw(relic)


@pytest.mark.parametrize("plot", [plot_flux, plot_spectrum, plot_survival, plot_energy_flow])
def test_on_the_users_axes_with_each_caveat_once(relic, plot):
    figure = Figure(figsize=(13, 6), layout="constrained")
    other, own = figure.subplots(1, 2)
    assert plot(relic, ax=own) is figure
    assert (len(figure.axes), tuple(figure.get_size_inches())) == (2, (13, 6))
    assert not other.has_data()
    assert relic.caveats
    assert [small_print(figure).count(caveat) for caveat in relic.caveats] == [1] * len(
        relic.caveats
    )


def test_the_plot_says_what_it_leaves_out(tmp_path):
    source = DIFFUSE | {"flux_per_primary": 2e-20}
    run = write_run(tmp_path, random_parts(1, sizes=(30,), sampling=True), source=source)
    assert "only redshift" in small_print(plot_flux(run, "origin", estimator="counted"))
    faint = plot_flux(run, energy_range=(1e-20, 1e-19), estimator="counted")
    assert "Nothing" in small_print(faint)


def test_the_report_gives_verdicts_and_readings_and_checksums_once(protons, cli, tmp_path):
    file = tmp_path / "mine.txt"
    file.write_text("# E [GeV], E^2 dN/dE [GeV/cm2/s/sr]\n1e8 1e-13\n1e10 1e-13\n")
    with mock.patch("hashlib.file_digest", wraps=hashlib.file_digest) as digest:
        assert (
            cli("report", protons.path, "--limit", file, "--out", tmp_path / "a.html").status == 0
        )
    assert digest.call_count == 2 * len(protons.parts)
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    text = " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())
    verdict = compare_with_limit(protons, file)
    assert re.search(
        f"{re.escape(names.with_error(verdict.ratio, verdict.ratio_error))} \\S+ excluded", text
    )
    assert all(name in text for name in OBSERVATIONS)
    # It has a verdict, but lies left of the picture, and so has no place in the legend.
    assert text.count("COMPTEL") == 1
    assert protons.manifest.source["inputs"]["file"]["reading"] in text
    assert not any(words in page for words in ("<b>.txt", "only redshift", "injected neutrino"))


def test_the_report_tells_a_caveat_once_and_not_again_in_its_pictures(relic, tmp_path):
    nucascade.report(relic.path, tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    pictures = [base64.b64decode(found).decode() for found in re.findall('base64,(.*?)"', page)]
    assert html.unescape(page + "".join(pictures)).count(relic.caveats[0][:40]) == 1
