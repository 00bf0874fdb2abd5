import subprocess
import sys

import matplotlib
import pytest

from nucascade.analysis.core.labelling.origins import ORIGINS
from nucascade.analysis.core.species import SPECIES
from nucascade.analysis.pictures import names, style
from nucascade.physics.errors import InputError
from nucascade.physics.neutrinos.scattering.channels import CHANNELS
from support.figures import layout_faults, words_in


def small_figure(label="a"):
    with style.drawing(3, 2) as figure:
        axes = figure.subplots()
        axes.plot([1, 2], label=label)
        axes.legend()
    return figure


@pytest.mark.parametrize(
    ("name", "start"), [("a.svg", b"<?xml"), ("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")]
)
def test_the_ending_picks_the_format_and_the_bytes_repeat(tmp_path, name, start):
    contents = []
    for _ in range(2):
        style.save_figure(small_figure(), tmp_path / name)
        contents.append((tmp_path / name).read_bytes())
    assert contents[0].startswith(start)
    assert contents[0] == contents[1]


@pytest.mark.parametrize("name", ["a.jpg", "a", "a.svg.gz"])
def test_other_endings_are_refused(tmp_path, name):
    with pytest.raises(InputError, match=r"must end in \.svg, \.png or \.pdf"):
        style.save_figure(small_figure(), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_the_users_settings_neither_change_nor_leak_in():
    plain = style.render(small_figure(), "svg")
    with matplotlib.rc_context({"font.size": 31, "text.usetex": True, "savefig.bbox": "tight"}):
        before = matplotlib.rcParams.copy()
        assert style.render(small_figure(), "svg") == plain
        assert dict.items(matplotlib.rcParams) == dict.items(before)


def test_a_figure_shows_in_a_notebook_without_pyplot():
    program = (
        "import sys\n"
        "from nucascade.analysis.pictures import style\n"
        "with style.drawing() as figure: figure.subplots()\n"
        "print(figure._repr_png_()[1:4], 'matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program]).split() == [b"b'PNG'", b"False"]


@pytest.mark.parametrize("words", [r"$\nonsense{$", r"a\$b$c$", "_first", "中\x1b[2J\udcff"])
def test_users_text_is_drawn_as_text(words):
    figure = small_figure(names.literal(words))
    assert names.literal(words) in words_in(figure)
    assert style.render(figure, "svg")  # TeX would raise here, and a missing glyph would warn


@pytest.mark.parametrize("family", [("nu", *SPECIES), ORIGINS, CHANNELS])
def test_no_two_of_a_family_look_alike(family):
    assert len({tuple(style.line_style(name).values()) for name in family}) == len(family)


def test_the_layout_check_sees_faults():
    with style.drawing(2, 1) as figure:
        for x, words in ((0.1, "one"), (0.12, "two"), (0.95, "three")):
            figure.text(x, 0.5, words)
    assert layout_faults(figure) == ["'three' is cut off", "'one' overlaps 'two'"]


def test_a_pdf_with_tex_is_written_without_noise(caplog):
    style.render(small_figure(names.label("nunubar_uu")), "pdf")
    assert caplog.messages == []


def test_free_styles_avoid_the_fixed_ones_beside_them():
    looks = style.line_styles(["mine", "yours", "hadronisation", "nunu_elastic"])
    assert looks["hadronisation"] == style.line_style("hadronisation")
    assert len({tuple(look.values()) for look in looks.values()}) == 4
