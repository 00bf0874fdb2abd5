"""The `export` command."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from nucascade.cli.options.runs import RunArgument, open_for_command
from nucascade.cli.options.selecting import FoldOption, names
from nucascade.cli.terminal import tell, tell_notes

commands = typer.Typer()


class ExportFormat(StrEnum):
    HEPMC3 = "hepmc3"
    CRPROPA = "crpropa"
    CRPROPA_DUMP = "crpropa-dump"
    CRPROPA_DUMP_3_3 = "crpropa-dump-3.3"
    PARQUET = "parquet"


@commands.command()
def export(
    path: RunArgument,
    form: Annotated[
        ExportFormat,
        typer.Option(
            "--format",
            case_sensitive=False,
            help="parquet: the arrivals with their labels, folded photons included. hepmc3: every "
            "cascade in full. crpropa: Event1D text, a row for each arrival. crpropa-dump: "
            "photons, electrons and protons at birth, for CRPropa up to 3.2.1 to load; "
            "crpropa-dump-3.3 for later versions.",
        ),
    ],
    out: Annotated[
        Path,
        typer.Option(
            metavar="FILE", help="The file to write; text is compressed if it ends in .gz."
        ),
    ],
    at_birth: Annotated[
        bool,
        typer.Option(
            "--at-birth",
            help="For crpropa: write photons, electrons and protons as they were born, with the "
            "distance left to travel.",
        ),
    ] = False,
    labels: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME,...",
            help="For parquet: the label columns, in place of species, origin, first, last, "
            "generation and birth_z. Fewer labels give fewer folded rows.",
        ),
    ] = None,
    fold: FoldOption = False,
) -> None:
    """Write a run as Parquet, or for HepMC3 or CRPropa."""
    from nucascade.analysis import export, run_notes

    run, chosen = open_for_command(path), names(labels) or None
    count = export(run, out, format=form.value, at_birth=at_birth, labels=chosen, fold=fold)
    is_handed_on = at_birth or form.startswith("crpropa-dump")
    tell_notes(run_notes(run, "nu" if is_handed_on else None, fold=fold))
    things = {ExportFormat.HEPMC3: "cascades", ExportFormat.PARQUET: "rows"}.get(form, "particles")
    tell(f"wrote {count:,} {things} to {out}")
