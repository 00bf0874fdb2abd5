"""The `tree` and `report` commands."""

from pathlib import Path
from typing import Annotated

import typer

from nucascade.cli.options.limits import LimitFlags, with_limit_flags
from nucascade.cli.options.runs import RunArgument, open_for_command
from nucascade.cli.options.selecting import FoldOption
from nucascade.cli.output import spare_inputs
from nucascade.cli.terminal import tell, tell_notes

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
        int, typer.Option(metavar="N", help="Collapse soft branches until at most N lines end.")
    ] = 30,
    fold: FoldOption = False,
) -> None:
    """Show one cascade as a tree."""
    from nucascade.analysis.notes.results import run_notes
    from nucascade.analysis.pictures.trees import choosing, formats

    run = open_for_command(path)
    shown = choosing.interesting_cascade(run) if cascade is None else cascade
    text = formats.tree(run, cascade=shown, out=out, rows=rows, fold=fold)
    if cascade is None:
        tell(f"showing cascade {shown}; choose another with --cascade ID")
    if out is None:
        print(text)
        tell_notes(run_notes(run, fold=fold))
    else:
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
    from nucascade.analysis.report.writing import report

    spare_inputs(out, limits.files)
    chosen = limits.read()
    tell_notes(limit.reading for limit in chosen if limit.reading)
    verification = report(open_for_command(path), out, limits=chosen, fold=fold)
    tell(f"wrote {out}")
    if not verification.ok:
        tell(f"error: the record fails verify, as the report says: {verification.faults[0]}")
        raise typer.Exit(1)
