"""The `inspect` and `limits` commands."""

from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from nucascade.cli.options.limits import LimitFlags, with_limit_flags
from nucascade.cli.output import Format, FormatOption, print_result, spare_inputs, write_plot
from nucascade.cli.terminal import printable, tell, tell_notes

commands = typer.Typer()

_FIRST_ROWS = 8


class Use(StrEnum):
    SPECTRUM = "spectrum"
    DECAY = "decay"
    LIMIT = "limit"
    EVOLUTION = "evolution"


@commands.command()
@partial(with_limit_flags, listed=False)
def inspect(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A table.")],
    use: Annotated[
        Use | None,
        typer.Option("--as", case_sensitive=False, help="What it is used as. By default a guess."),
    ] = None,
    energy_unit: Annotated[str | None, typer.Option(metavar="UNIT", help="Such as GeV.")] = None,
    columns: Annotated[
        str | None, typer.Option(metavar="NAMES", help="Such as 'log10 energy,-,nu_mu'.")
    ] = None,
    quantity: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Such as 'E^2 dN/dE'.")
    ] = None,
    particle: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of a spectrum; neutrino by default.")
    ] = None,
    mass: Annotated[
        str | None, typer.Option("--mass", metavar="MASS", help="In a file with many: '1e5 GeV'.")
    ] = None,
    channel: Annotated[
        str | None, typer.Option(metavar="NAME", help="In a file with many: bb.")
    ] = None,
    form: FormatOption = Format.TABLE,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw it: svg, png or pdf.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.ecsv", help="Write it in the form that needs no guessing."),
    ] = None,
    *,
    limits: LimitFlags,
) -> None:
    """Show how a table would be read, and its first rows. CSV and JSON have all of them.

    The options are the keys of [source], and the --limit-... options of flux.
    """
    from nucascade.storage.inputs.told import column_names
    from nucascade.studies import inspecting

    options: dict[str, Any] = {
        "energy_unit": energy_unit,
        "columns": None if columns is None else column_names(columns),
        "quantity": quantity,
    }
    for name, value in limits.for_each([True])[0].items():
        if value is not None and options.get(name) is not None:
            raise typer.BadParameter(f"{name.replace('_', ' ')} is given twice")
        options[name] = options.get(name) if value is None else value
        use = use or Use.LIMIT
    found = inspecting.inspect(
        path, as_=use and use.value, particle=particle, mass=mass, channel=channel, **options
    )
    if out is not None:
        spare_inputs(out, [path])
        inspecting.write(found, out)
        tell(f"wrote {out}")
    if plot is not None:
        write_plot(plot, found.plot, inputs=[path])
    if form is Format.TABLE:
        print(printable(found.reading))
        print(f"read as: {found.use}{' (guessed; --as sets another)' * found.guessed}")
        print(f"rows: {found.holds}\n")
        print_result(found.rows.head(_FIRST_ROWS), form, notes=found.notes)
        if (more := len(found.rows) - _FIRST_ROWS) > 0:
            print(f"and {more} more: --format csv prints all")
    else:
        tell_notes(found.reading.split("\n"))
        summary = {"as": found.use, "reading": found.reading, "holds": found.holds}
        print_result(found.rows, form, summary=summary, notes=found.notes)


@commands.command("limits")
def list_limits(
    name: Annotated[str | None, typer.Argument(help="One of them; by default all.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.ecsv", help="Write that one as a table to edit.")
    ] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """List the built-in observations, and how their numbers were obtained."""
    from nucascade.analysis.limits.observations import listing, observed
    from nucascade.physics.errors import InputError
    from nucascade.physics.names import one_of
    from nucascade.physics.observations import OBSERVATIONS
    from nucascade.studies.inspecting import write_observation

    names = [one_of(name, OBSERVATIONS, "observation")] if name else list(OBSERVATIONS)
    if out is not None:
        if not name:
            raise InputError("--out writes one observation: give its name")
        write_observation(observed(names[0]), out)
        tell(f"wrote {out}")
        if OBSERVATIONS[names[0]].event:
            tell_notes(["The file lacks the energy of its event."])
    rows = listing(map(observed, names))
    if form is not Format.TABLE:
        print_result(rows, form)
        return
    for row in rows.iter_rows(named=True):
        low, high, level = row["energy_low_eV"], row["energy_high_eV"], row["level"]
        facts = f"{row['messenger']}, {row['form']}, from {low:.3g} eV"
        facts += f" to {high:.3g} eV" if high < float("inf") else ""
        facts += f", at {level:.0%}" if level else ""
        lines = f"region: {row['region']}", f"{row['reference']}: {row['numbers']}"
        print(printable("\n    ".join([f"{row['name']}: {facts}", *lines])))
