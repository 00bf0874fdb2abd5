"""HTML pages that hold all they need. Every value is escaped unless a template says otherwise."""

import base64
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import jinja2
from matplotlib.figure import Figure

from nucascade.analysis.pictures import style
from nucascade.analysis.pictures.trees import captions
from nucascade.analysis.pictures.trees.branches import Branch, walk
from nucascade.analysis.pictures.trees.lines import OTHER_PARTICLES, line_width, particle_colour
from nucascade.storage.run import Run

_PIXELS_PER_INCH = 112


@dataclass(frozen=True)
class Picture:
    """A figure as the address of an image that is its own content."""

    source: str
    width_pixels: int


@dataclass(frozen=True)
class CascadeView:
    heading: str
    census: str
    picture: Picture
    # For page.js: name, fate, colour, line width, kind and the children's numbers. The root is 0.
    branches: list[tuple[str, str, str, float, str, list[int]]]


def picture(figure: Figure) -> Picture:
    encoded = base64.b64encode(style.render(figure, "svg")).decode()
    width = round(figure.get_figwidth() * _PIXELS_PER_INCH)
    return Picture(f"data:image/svg+xml;base64,{encoded}", width)


def cascade_view(root: Branch, figure: Figure) -> CascadeView:
    numbers = {branch: number for number, (branch, _) in enumerate(walk(root))}
    branches = [
        (
            *(("", "") if branch is root else captions.describe(branch)),
            particle_colour(branch.particles[0]["pdg"]) if branch.particles else OTHER_PARTICLES,
            round(line_width(branch.carried_eV / root.energy_eV), 1),
            branch.kind,
            [numbers[child] for child in branch.children],
        )
        for branch in numbers
    ]
    return CascadeView(captions.heading(root), captions.census(root), picture(figure), branches)


def render_page(template: str, run: Run, notes: Sequence[str], **values: object) -> bytes:
    """Fill a template of this package or the report's, which extends `page.html.jinja`."""
    assets = files("nucascade.analysis.pictures")
    script = (assets / "page.js").read_text(encoding="utf-8")
    page = (
        _environment()
        .get_template(template)
        .render(
            run_name=run.path.resolve().name,
            caveats=run.caveats,
            notes=[note for note in notes if note not in run.caveats],
            stylesheet=(assets / "page.css").read_text(encoding="utf-8"),
            script=script,
            script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            **values,
        )
    )
    return page.encode(errors="backslashreplace")  # a file's name need not be valid UTF-8


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(
            [
                jinja2.PackageLoader(f"nucascade.analysis.{name}", "")
                for name in ("pictures", "report")
            ]
        ),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    return environment
