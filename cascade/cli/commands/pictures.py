"""The `tree` and `report` commands."""

from pathlib import Path
from typing import Annotated

import typer

from nucascade.cli.options.limits import LimitFlags, with_limit_flags
from nucascade.cli.options.selecting import FoldOption
from nucascade.cli.output import tell_notes
from nucascade.cli.terminal import RunArgument, open_for_command, tell

commands = typer.Typer()


@commands.command()
def tree(
    path: RunArgument,
    cascade: Annotated[
        int | None,
        typer.Option(metavar="ID", help="The cascade's number. By default an interesting one."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Write .svg, .png, .pdf or .html, or the whole graph as .dot or .graphml. "
            "By default the tree is printed as text.",
        ),
    ] = None,
    rows: Annotated[
        int, typer.Option(metavar="N", help="Fold soft branches until at most N lines end.")
    ] = 30,
    fold: FoldOption = False,
) -> None:
    """Show one cascade as a tree."""
    from nucascade.analysis.core.folding import run_for
    from nucascade.analysis.pictures import cascade_text, interesting_cascade, write_cascade
    from nucascade.analysis.pictures.style import check_picture_path
    from nucascade.analysis.pictures.trees.formats import CASCADE_ENDINGS, check_rows
    from nucascade.analysis.queries.notes import run_notes

    check_rows(rows)
    if out is not None:
        check_picture_path(out, CASCADE_ENDINGS)
    run = run_for(open_for_command(path), fold=fold)
    if cascade is None:
        cascade = interesting_cascade(run)
        tell(f"showing cascade {cascade}; choose another with --cascade ID")
    if out is None:
        print(cascade_text(run, cascade, rows=rows))
        tell_notes(run_notes(run))
    else:
        write_cascade(run, cascade, out, rows=rows)
        tell(f"wrote {out}")


@commands.command()
@with_limit_flags
def report(
    path: RunArgument,
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The file to write.")],
    fold: FoldOption = False,
    *,
    limits: LimitFlags,
) -> None:
    """Sum up a run in one HTML file that needs no network.

    A flux is compared with the built-in observations, and with each --limit.
    """
    from nucascade.analysis.core.folding import run_for
    from nucascade.analysis.limits.observations import BUILT_IN
    from nucascade.analysis.pictures.style import check_picture_path
    from nucascade.analysis.report.writing import REPORT_ENDINGS, write_page

    check_picture_path(out, REPORT_ENDINGS)
    chosen = limits.read(BUILT_IN)
    tell_notes(limit.reading for limit in chosen if limit.reading)
    run = run_for(open_for_command(path), fold=fold)
    verification = write_page(run, out, chosen, inputs=limits.files)
    tell(f"wrote {out}")
    if not verification.ok:
        tell(f"error: the record fails verify, as the report says: {verification.faults[0]}")
        raise typer.Exit(1)
