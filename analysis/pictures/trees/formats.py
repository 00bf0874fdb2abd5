"""One cascade, in each of its formats."""

import os

from matplotlib.figure import Figure

from nucascade.analysis.core.files import output_file
from nucascade.analysis.pictures import style
from nucascade.analysis.pictures.pages import CascadeView, cascade_view, render_page
from nucascade.analysis.pictures.trees.branches import Branch, cascade_tree, fold
from nucascade.analysis.pictures.trees.captions import outline
from nucascade.analysis.pictures.trees.figure import draw_tree
from nucascade.analysis.pictures.trees.graphs import cascade_dot, cascade_graphml
from nucascade.physics.errors import InputError
from nucascade.storage.run import Run

CASCADE_ENDINGS = (*style.FIGURE_ENDINGS, ".dot", ".graphml", ".html")
ROWS = 30
MOST_ROWS = 500

_EVENTS_ACROSS = 20


def plot_cascade(run: Run, cascade_id: int, *, rows: int = ROWS) -> Figure:
    """Draw one cascade, with line widths that show energy.

    Parameters
    ----------
    rows
        The most lines that may end in the picture. Softer branches fold into summaries.

    Raises
    ------
    InputError
        If the run has no such cascade; the message names the valid range.
    """
    return draw_tree(_folded(cascade_tree(run, cascade_id), rows))


def cascade_text(run: Run, cascade_id: int, *, rows: int = ROWS) -> str:
    """One cascade as indented text, folded as in `plot_cascade`."""
    return outline(_folded(cascade_tree(run, cascade_id), rows))


def write_cascade(
    run: Run, cascade_id: int, path: str | os.PathLike[str], *, rows: int = ROWS
) -> None:
    """Write one cascade in the format that the ending of `path` names.

    SVG, PNG and PDF hold the picture of `plot_cascade`. DOT and GraphML hold every event and
    particle. HTML holds the picture, and all branches to open and close.
    """
    kind = style.check_picture_path(path, CASCADE_ENDINGS).suffix.lower()[1:]
    check_rows(rows)
    if kind == "dot":
        content = cascade_dot(run, cascade_id).encode()
    elif kind == "graphml":
        content = cascade_graphml(run, cascade_id)
    elif kind == "html":
        view = view_cascade(run, cascade_id, rows=rows)
        content = render_page("cascade.html.jinja", run, cascade=view)
    else:
        content = style.render(plot_cascade(run, cascade_id, rows=rows), kind)
    with output_file(path) as draft:
        draft.write_bytes(content)


def view_cascade(
    run: Run, cascade_id: int, *, rows: int = ROWS, listed_rows: int | None = None
) -> CascadeView:
    """What a page shows of a cascade. Its list of branches is whole, or folded to `listed_rows`."""
    tree = cascade_tree(run, cascade_id)
    listed = tree if listed_rows is None else fold(tree, tips=listed_rows)
    return cascade_view(listed, draw_tree(_folded(tree, rows)))


def _folded(tree: Branch, rows: int) -> Branch:
    check_rows(rows)
    return fold(tree, tips=rows, width=_EVENTS_ACROSS * max(rows / ROWS, 1) ** 0.5)


def check_rows(rows: int) -> None:
    if not 2 <= rows <= MOST_ROWS:
        raise InputError(f"rows must be from 2 to {MOST_ROWS}, not {rows}")
