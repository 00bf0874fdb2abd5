from functools import partial

import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure

from nucascade import Config
from nucascade.analysis import pictures
from nucascade.analysis.pictures import names, plot_survival, style
from nucascade.analysis.pictures.curves.parts.bands import Curve, frame_of
from nucascade.physics.notes import Kind
from support.figures import layout_faults, words_in
from support.genealogies import PartBuilder, random_parts, write_run

# No source emits these made-up cascades, so nothing can be expected of them.
plot_spectrum = partial(pictures.plot_spectrum, estimator="counted")


def stored_source(**keys):
    """Without its table of emission, which cascades made by hand do not follow."""
    return Config(source=keys).build_source().stored() | {"emission": None}


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    source = stored_source(redshift=9, energy_min=1e19, energy_max=1e24)
    folder = tmp_path_factory.mktemp("busy")
    return write_run(folder, random_parts(3, sizes=(40,)), requested=50, source=source)


@pytest.fixture
def line(tmp_path):
    """Four primaries of 1.5e22 eV from z = 9, of which one becomes a photon."""
    part = PartBuilder()
    primaries = [part.inject(12, z=9, energy_eV=1.5e22)[0] for _ in range(4)]
    part.interact(primaries[0], "nunubar_ee", {22: 0.1}, z=4)
    return write_run(tmp_path, [part], source=stored_source(redshift=9, energy=1.5e22))


def lines_of(axes):
    return {line.get_label(): line for line in axes.lines}


def test_heights_are_energy_squared_times_the_density(line):
    (axes,) = plot_spectrum(line, bins_per_decade=1).axes
    for name, per_primary, low in (("nu", 3 / 4, 1e21), ("photon", 1 / 4, 1e20)):
        curve = lines_of(axes)[names.label(name)]
        x, y = curve.get_data()
        assert x[np.isfinite(y)] == pytest.approx([low, 10 * low])
        assert np.nanmax(y) == pytest.approx(10 * low**2 * per_primary / (9 * low))
        assert axes.get_ylim()[0] < np.nanmax(y) < axes.get_ylim()[1]
        assert curve.get_color() == style.colour(name)


def test_the_band_is_one_standard_error(line):
    (axes,) = plot_spectrum(line, species="nu", bins_per_decade=1).axes
    heights = axes.collections[0].get_paths()[0].vertices[:, 1] / (1e22 / 9)
    assert (heights.min(), heights.max()) == pytest.approx((0.75 - 0.25, 0.75 + 0.25))


def test_a_line_is_marked_as_emitted_and_redshifted(line):
    (axes,) = plot_spectrum(line).axes
    for label, energy in (("injected line", 1.5e22), ("redshifted line", 1.5e21)):
        assert lines_of(axes)[label].get_xdata()[0] == pytest.approx(energy)
        assert axes.get_xlim()[0] < energy < axes.get_xlim()[1]


def test_small_print_says_what_only_redshifts_and_gives_the_caveats(busy):
    def small_print(**options):
        return plot_spectrum(busy, **options).get_supxlabel().replace("\n", " ")

    assert small_print() == f"{busy.caveats[0]} {Kind.NOTHING_PROPAGATED.note()}"
    assert small_print(species="nu") == busy.caveats[0]


def test_the_species_asked_for_are_the_curves(busy):
    (axes,) = plot_spectrum(busy, species=["nu", "nu_e", "photon"]).axes
    wanted = {*map(names.label, ["nu", "nu_e", "photon"]), "injected", "injected, redshifted"}
    assert set(lines_of(axes)) == wanted


def test_groups_add_up_to_the_total(busy):
    (axes,) = plot_spectrum(busy, "origin", species="photon").axes
    curves = {label: np.nan_to_num(line.get_ydata()) for label, line in lines_of(axes).items()}
    total = curves.pop("total")
    assert len(curves) > 1
    assert sum(curves.values()) == pytest.approx(total)


@pytest.mark.parametrize(
    "options",
    [
        {"split_antiparticles": True},
        {"by": "origin"},
        {"by": ["chain", "origin"], "species": "nu"},
        {"by": pl.lit(r"$\what$").alias("mine"), "species": "proton"},
    ],
)
def test_labels_are_clear_of_each_other(busy, options):
    assert layout_faults(plot_spectrum(busy, **options)) == []


@pytest.mark.parametrize("by", [(), "origin"])
def test_no_arrivals(tmp_path, by):
    part = PartBuilder()
    part.interact(*part.inject(), "nunubar_ee", {}, z=1)
    figure = plot_spectrum(write_run(tmp_path, [part]), by)
    assert "Nothing arrives." in words_in(figure)
    assert layout_faults(figure) == []


def test_a_range_that_holds_nothing(busy):
    figure = plot_spectrum(busy, energy_range=(1, 10))
    assert "Nothing that was selected arrives." in words_in(figure)
    assert figure.axes[0].get_xlim() == (1, 10)


def test_survival_leaves_a_gap_where_no_primary_was(tmp_path):
    part = PartBuilder()
    part.inject(energy_eV=2e19)
    part.inject(energy_eV=2e22)
    part.interact(*part.inject(energy_eV=3e22), "nunubar_ee", {}, z=1)
    figure = plot_survival(write_run(tmp_path, [part]), bins_per_decade=1)
    x, y = figure.axes[0].lines[0].get_data()
    np.testing.assert_allclose(x, [1e19, 1e20, np.nan, 1e22, 1e23])
    np.testing.assert_allclose(y, [1, 1, np.nan, 0.5, 0.5])
    assert layout_faults(figure) == []


def test_a_line_does_not_push_a_faint_continuum_out_of_sight(tmp_path):
    part = PartBuilder()
    _, forced = part.inject(forced=1e-7)
    part.interact(forced, "nunu_elastic", [(12, 0.5**n) for n in range(1, 9)], z=5)
    (axes,) = plot_spectrum(write_run(tmp_path, [part]), species="nu").axes
    heights = np.unique(lines_of(axes)[names.label("nu")].get_ydata())
    assert sum(heights > axes.get_ylim()[0]) > 5


def test_noise_sets_no_frame_and_is_drawn_faintly():
    edges = np.geomspace(1, 1e10, 11)
    values = np.array([1e-9, 1e3, 1, 2, 4, 4, 2, 1, 1e-9, 1e-12])
    curve = Curve(edges[:-1], edges[1:], values, values * np.where(abs(values - 2.5) < 2, 0.1, 1))
    frame = frame_of([curve])
    assert (frame.bottom, frame.top) == (0.1, 16)
    axes = Figure().subplots()
    curve.draw(axes, smooth=True)
    firm, faint = axes.lines
    assert (np.nanmax(firm.get_ydata()), np.nanmax(faint.get_ydata())) == (4, 1e3)
    assert faint.get_alpha() < 0.5


def test_the_error_of_a_ratio_is_that_of_independent_runs():
    edges = np.array([1.0, 10, 100, 1000])
    below = Curve(edges[:-1], edges[1:], np.array([10.0, 10, 10]), np.array([3.0, 3, 9]))
    above = Curve(edges[1:-1], edges[2:], np.array([20.0, 20]), np.array([8.0, 8]))
    ratio = above.over(below, 0)
    np.testing.assert_allclose([ratio.values, ratio.errors], [[0, 2], [0, 1]])


def test_flavours_and_messengers_can_be_told_apart_without_colour():
    species = ["nu", "nu_e", "nu_mu", "nu_tau", "electron", "proton", "neutron"]
    assert len({style.line_style(name)["linestyle"] for name in species}) == len(species)
