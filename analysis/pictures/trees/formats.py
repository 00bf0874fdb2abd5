"""One cascade, in each of its formats."""

import numbers
import os
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nucascade.analysis.core.folding import run_for
from nucascade.analysis.core.output.files import output_file
from nucascade.analysis.notes.results import run_notes
from nucascade.analysis.pictures import style
from nucascade.analysis.pictures.pages import CascadeView, cascade_view, render_page
from nucascade.analysis.pictures.trees import branches, flights
from nucascade.analysis.pictures.trees.branches import Branch, cascade_tree
from nucascade.analysis.pictures.trees.captions import outline
from nucascade.analysis.pictures.trees.choosing import interesting_cascade
from nucascade.analysis.pictures.trees.figure import draw_tree
from nucascade.analysis.pictures.trees.graphs import cascade_dot, cascade_graphml
from nucascade.analysis.pictures.trees.lines import species_at_earth
from nucascade.physics.errors import InputError
from nucascade.storage.run import Run, RunLike

CASCADE_ENDINGS = (*style.FIGURE_ENDINGS, ".dot", ".graphml", ".html")
ROWS = 30
MOST_ROWS = 500

_EVENTS_ACROSS = 20


def tree(
    run: RunLike,
    *,
    cascade: int | None = None,
    out: str | os.PathLike[str] | None = None,
    rows: int = ROWS,
    fold: bool = False,
) -> str | None:
    """Show one cascade as a tree, as `nucascade tree` does.

    Parameters
    ----------
    run
        A run, or its folder.
    cascade
        The cascade's id; by default that of `interesting_cascade`.
    out
        A file to write, in a format of `write_cascade`.
    rows, fold
        As for `plot_cascade`.

    Returns
    -------
    str or None
        The tree as text, or None if it was written to `out`.

    Examples
    --------
    >>> tree(run, cascade=0)[:10]
    'Cascade 0:'
    """
    check_rows(rows)
    if out is not None:
        style.check_picture_path(out, CASCADE_ENDINGS)
    run = run_for(run, fold=fold)
    cascade = interesting_cascade(run) if cascade is None else cascade
    if out is None:
        return cascade_text(run, cascade, rows=rows)
    write_cascade(run, cascade, out, rows=rows)
    return None


def plot_cascade(
    run: RunLike, cascade_id: int, *, rows: int = ROWS, fold: bool = False, ax: Axes | None = None
) -> Figure:
    """Draw one cascade, with line widths that show energy.

    Parameters
    ----------
    run
        A run, or its folder.
    cascade_id
        From 0 to one less than the number of primaries.
    rows
        The most lines that may end in the picture. Softer branches collapse into summaries.
    fold
        Hand γ and e± to the electromagnetic cascade, though the run did not.
    ax
        Axes to draw on. The picture and its text shrink to fit them.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If the run has no such cascade; the message names the valid range.

    Examples
    --------
    >>> plot_cascade(run, 0, rows=10).savefig("cascade.pdf")
    """
    run = run_for(run, fold=fold)
    whole = cascade_tree(run, cascade_id)
    return draw_tree(_shown(whole, rows), _notes(run, whole), ax)


def cascade_text(run: RunLike, cascade_id: int, *, rows: int = ROWS, fold: bool = False) -> str:
    """One cascade as indented text.

    Parameters
    ----------
    run, cascade_id, rows, fold
        As for `plot_cascade`.

    Returns
    -------
    str
        A heading, and a line for each branch.

    Examples
    --------
    >>> cascade_text(run, 0, rows=5)[:10]
    'Cascade 0:'
    """
    return outline(_shown(cascade_tree(run_for(run, fold=fold), cascade_id), rows))


def write_cascade(
    run: RunLike,
    cascade_id: int,
    path: str | os.PathLike[str],
    *,
    rows: int = ROWS,
    fold: bool = False,
) -> None:
    """Write one cascade to a file. Nothing is returned.

    Parameters
    ----------
    run, cascade_id, rows, fold
        As for `plot_cascade`.
    path
        Its ending names the format. SVG, PNG and PDF hold the picture. DOT and GraphML hold every
        event and particle. HTML holds the picture, and all branches to open and close.

    Examples
    --------
    >>> write_cascade(run, 0, "cascade.graphml")
    """
    kind = style.check_picture_path(path, CASCADE_ENDINGS).suffix.lower()[1:]
    check_rows(rows)
    run = run_for(run, fold=fold)
    whole = cascade_tree(run, cascade_id)
    notes = _notes(run, whole)
    if kind == "dot":
        content = cascade_dot(run, cascade_id, notes).encode()
    elif kind == "graphml":
        content = cascade_graphml(run, cascade_id, notes)
    elif kind == "html":
        view = view_cascade(whole, rows=rows)
        content = render_page("cascade.html.jinja", run, notes, cascade=view)
    else:
        content = style.render(draw_tree(_shown(whole, rows), notes), kind)
    with output_file(path) as draft:
        draft.write_bytes(content)


def view_cascade(whole: Branch, *, rows: int = ROWS, listed_rows: int | None = None) -> CascadeView:
    """What a page shows of a cascade. Its list is whole, or collapsed to `listed_rows`."""
    listed = flights.with_steps(whole)
    if listed_rows is not None:
        listed = branches.collapse(listed, tips=listed_rows)
    return cascade_view(listed, draw_tree(_shown(whole, rows)))


def _notes(run: Run, whole: Branch) -> Sequence[str]:
    return run_notes(run, species_at_earth(whole))


def _shown(whole: Branch, rows: int) -> Branch:
    check_rows(rows)
    width = _EVENTS_ACROSS * max(rows / ROWS, 1) ** 0.5
    return branches.collapse(flights.with_products(whole), tips=rows, width=width)


def check_rows(rows: int) -> None:
    if not isinstance(rows, numbers.Integral) or not 2 <= rows <= MOST_ROWS:
        raise InputError(f"rows must be from 2 to {MOST_ROWS}, not {rows!r}")
