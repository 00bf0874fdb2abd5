import pytest
from matplotlib.colors import to_hex
from matplotlib.patches import Rectangle

from nucascade.analysis.pictures import names, plot_energy_flow, style
from support.figures import layout_faults, words_in
from support.genealogies import PartBuilder, random_parts, write_run


def one_interaction_among(folder, primaries):
    """From z = 3 a quarter arrives. The one that interacts keeps half of that."""
    part = PartBuilder()
    neutrinos = [part.inject(14, z=3, energy_eV=1e22)[0] for _ in range(primaries)]
    part.interact(neutrinos[0], "nunubar_ee", {11: 0.375, 22: 0.125}, z=1)
    return write_run(folder, [part])


def test_shares_and_bars_are_those_of_the_record(tmp_path):
    figure = plot_energy_flow(one_interaction_among(tmp_path, 1))
    assert {
        "arrives  12%",
        "redshift loss  62%",
        "dropped  25%",
        f"{names.label('nunubar_ee')}  100%",
        f"{names.label('electron')}  75%",
        f"{names.label('photon')}  25%",
    } <= set(words_in(figure))
    bars = {to_hex(bar.get_facecolor()): bar.get_height() for bar in figure.findobj(Rectangle)}
    assert bars[style.colour("electron")] == pytest.approx(3 * bars[style.colour("photon")])


def test_secondaries_are_magnified_where_primaries_hide_them(tmp_path):
    words = words_in(plot_energy_flow(one_interaction_among(tmp_path, 3)))
    assert "no interaction  80%" in words
    assert any(title.startswith("The 20% in secondaries") for title in words)
    assert {f"{names.label('photon')}  {share}" for share in ("5%", "20%")} <= set(words)


@pytest.mark.parametrize("interacting", [0, 0.2, 1])
def test_labels_are_clear_of_each_other(tmp_path, interacting):
    parts = random_parts(5, sizes=(60,), interacting=interacting, sampling=True)
    assert layout_faults(plot_energy_flow(write_run(tmp_path, parts, requested=99))) == []


def test_no_arrivals(tmp_path):
    part = PartBuilder()
    part.interact(*part.inject(z=3), "nunubar_ee", {}, z=1)
    figure = plot_energy_flow(write_run(tmp_path, [part]))
    assert {"Nothing arrives.", "dropped  50%", "redshift loss  50%"} <= set(words_in(figure))
    assert layout_faults(figure) == []
