"""The `export` command."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from nucascade.cli.terminal import RunArgument, open_for_command, tell

commands = typer.Typer()


class ExportFormat(StrEnum):
    HEPMC3 = "hepmc3"
    CRPROPA = "crpropa"


@commands.command()
def export(
    path: RunArgument,
    form: Annotated[
        ExportFormat,
        typer.Option(
            "--format",
            case_sensitive=False,
            help="hepmc3: every cascade in full. crpropa: Event1D text, a row for each arrival.",
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The file to write; compressed if it ends in .gz.")
    ],
    at_birth: Annotated[
        bool,
        typer.Option(
            "--at-birth",
            help="For crpropa: write photons, electrons and protons as they were born, with the "
            "distance left to travel.",
        ),
    ] = False,
) -> None:
    """Write a run for HepMC3 or CRPropa."""
    from nucascade.physics.errors import InputError

    if at_birth and form is not ExportFormat.CRPROPA:
        raise InputError("--at-birth goes with --format crpropa: HepMC3 holds every birth anyway")
    run = open_for_command(path)
    if form is ExportFormat.CRPROPA:
        from nucascade.analysis.exports.crpropa import export_crpropa

        tell(f"wrote {export_crpropa(run, out, at_birth=at_birth):,} particles to {out}")
    else:
        from nucascade.analysis.exports.hepmc import export_hepmc3

        tell(f"wrote {export_hepmc3(run, out):,} cascades to {out}")
