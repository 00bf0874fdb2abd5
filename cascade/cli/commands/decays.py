"""`decay-spectrum`: what one superheavy particle decays into, with no run."""

from pathlib import Path
from typing import Annotated, Any

import typer

from nucascade.cli.output import Format, FormatBesidePlotOption, print_result, write_plot

commands = typer.Typer()


@commands.command()
def decay_spectrum(
    mass: Annotated[str, typer.Argument(help="From 1e4 to 1e19 GeV, with its unit or in eV.")],
    channel: Annotated[
        str, typer.Argument(help="A pair such as bb, nunu or WW, or a mix: 'bb=0.5, tautau=0.5'.")
    ],
    x_range: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="LOW HIGH", help="Of x = 2E/m. From 1 MeV, or 1e-6 in a plot, to 1."),
    ] = None,
    bins_per_decade: Annotated[
        int | None, typer.Option(metavar="N", help="The default is 10, and 50 in a plot.")
    ] = None,
    polarisation: Annotated[
        bool, typer.Option(help="Whether muons, W and Z decay polarised.")
    ] = True,
    by: Annotated[
        str | None, typer.Option(metavar="emission", help="Split each species by how it was made.")
    ] = None,
    form: FormatBesidePlotOption = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the spectra: svg, png or pdf.")
    ] = None,
) -> None:
    """Show the stable particles of one decay, against x = 2E/m."""
    from nucascade.studies import decay_spectra

    options: dict[str, Any] = {"x_range": x_range, "polarisation": polarisation, "by": by}
    if bins_per_decade is not None:
        options["bins_per_decade"] = bins_per_decade
    if plot is not None:
        write_plot(plot, lambda: decay_spectra.plot_decay_spectrum(mass, channel, **options))
    if plot is None or form is not None:
        rows = decay_spectra.decay_spectrum(mass, channel, **options)
        print_result(rows, form or Format.TABLE, notes=[decay_spectra.ACCURACY])
