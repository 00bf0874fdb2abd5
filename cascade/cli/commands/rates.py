"""`xsec`, `rate` and `survival`: tables and plots that need no run."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nucascade.cli.options.selecting import energy_range, names
from nucascade.cli.output import Format, FormatBesidePlotOption, print_result, write_plot
from nucascade.physics.errors import InputError

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

commands = typer.Typer()

_TABLE_POINTS_PER_DECADE = 5
_PLOT_POINTS_PER_DECADE = 300  # enough for the Z peak
_NLO_NOTE = (
    "nlo_ratio holds the loops alone. Real emission of W, Z and h is as large and has the other "
    "sign, so runs use the tree level."
)

_Several = list[str] | None
_Particles = Annotated[
    _Several,
    typer.Option(
        "--particle",
        metavar="NAME",
        help="neutrino (the default), photon, electron, proton or neutron. May be repeated.",
    ),
]
_Channels = Annotated[
    _Several,
    typer.Option(
        "--channel",
        metavar="NAME",
        help="A channel, such as nunubar_uu, or the sum over a group: all, nunu, nunubar, nugamma, "
        "z-resonance. May be repeated. The default is the sum of the configured channels.",
    ),
]
_EachChannel = Annotated[
    bool, typer.Option("--each-channel", help="Show each channel of a group on its own.")
]
_States = Annotated[
    _Several,
    typer.Option(
        "--state",
        metavar="STATE",
        help="The neutrino's mass state 1, 2, 3 or its flavour e, mu, tau. May be repeated.",
    ),
]
_Targets = Annotated[
    _Several,
    typer.Option(
        "--target",
        metavar="NAME",
        help="Count only the relic mass state 1, 2, 3, the photons of cmb, ebl, radio, or the gas. "
        "May be repeated. The default, all, is the sum of the configured backgrounds.",
    ),
]
_Redshifts = Annotated[
    _Several, typer.Option("--redshift", "-z", metavar="Z", help="May be repeated.")
]
_Range = Annotated[
    tuple[str, str] | None,
    typer.Option(
        "--range", metavar="LOW HIGH", help="Energies, in eV or with a unit: 1e9 '2 ZeV'."
    ),
]
_Energies = Annotated[
    _Several,
    typer.Option("--energy", metavar="E", help="One energy in place of a range. May be repeated."),
]
_Points = Annotated[
    str | None,
    typer.Option(
        "--points-per-decade",
        metavar="N",
        help=f"The default is {_TABLE_POINTS_PER_DECADE}, and {_PLOT_POINTS_PER_DECADE} in a plot.",
    ),
]
_Configs = Annotated[
    list[Path] | None,
    typer.Option(
        "--config",
        metavar="FILE",
        help="Take [physics] and [cosmology] from this file. May be repeated, to compare.",
    ),
]
_Plot = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Draw the curves: svg, png or pdf.")
]


@commands.command()
def xsec(
    channels: _Channels = None,
    each_channel: _EachChannel = False,
    states: _States = None,
    targets: Annotated[
        _Several,
        typer.Option(
            "--target",
            metavar="STATE",
            help="The target's mass state or flavour. May be repeated. The default is the "
            "neutrino's own.",
        ),
    ] = None,
    nlo: Annotated[
        bool, typer.Option("--nlo", help="Add the ratio NLO/LO of elastic scattering.")
    ] = False,
    off_shell_w: Annotated[
        bool, typer.Option("--off-shell-w", help="Give the W of νγ → ℓW any mass.")
    ] = False,
    span: _Range = None,
    energies: _Energies = None,
    points: _Points = None,
    configs: _Configs = None,
    form: FormatBesidePlotOption = None,
    plot: _Plot = None,
) -> None:
    """Show cross sections against √s. By default of state 1 from 1 GeV to 100 TeV."""
    from nucascade.studies.rates import tables as rates

    chosen = _chosen(channels, each_channel, states, targets)
    table = partial(rates.xsec, configs, nlo=nlo, off_shell_w=off_shell_w, **chosen)

    def draw(rows: "pl.DataFrame") -> "Figure":
        from nucascade.analysis.pictures.curves.rates import plot_cross_sections

        return plot_cross_sections(rows)

    _show(table, draw, _grid(span, energies, points), form, plot, configs, [_NLO_NOTE] * nlo)


@commands.command()
def rate(
    particles: _Particles = None,
    channels: _Channels = None,
    each_channel: _EachChannel = False,
    states: _States = None,
    targets: _Targets = None,
    redshifts: _Redshifts = None,
    span: _Range = None,
    energies: _Energies = None,
    points: _Points = None,
    configs: _Configs = None,
    form: FormatBesidePlotOption = None,
    plot: _Plot = None,
) -> None:
    """Show interaction rates beside the Hubble rate. By default today."""
    from nucascade.studies.rates import tables as rates

    chosen = _chosen(channels, each_channel, states, targets) | _redshifts(redshifts)
    table = partial(rates.rate, configs, particles=names(particles), **chosen)

    def draw(rows: "pl.DataFrame") -> "Figure":
        from nucascade.analysis.pictures.curves.rates import plot_rates

        return plot_rates(rows)

    _show(table, draw, _grid(span, energies, points), form, plot, configs)


@commands.command()
def survival(
    particles: _Particles = None,
    channels: _Channels = None,
    each_channel: _EachChannel = False,
    states: _States = None,
    targets: _Targets = None,
    redshifts: _Redshifts = None,
    span: _Range = None,
    energies: _Energies = None,
    at_earth: Annotated[
        bool, typer.Option("--at-earth", help="Energies are those on arrival, not at emission.")
    ] = False,
    points: _Points = None,
    configs: _Configs = None,
    form: FormatBesidePlotOption = None,
    plot: _Plot = None,
) -> None:
    """Show the chance to arrive without interacting. By default a neutrino's from redshift 10."""
    from nucascade.studies.rates import tables as rates

    chosen = _chosen(channels, each_channel, states, targets) | _redshifts(redshifts)
    table = partial(
        rates.survival, configs, particles=names(particles), at_earth=at_earth, **chosen
    )

    def draw(rows: "pl.DataFrame") -> "Figure":
        from nucascade.analysis.pictures.curves.rates import plot_survival_chances

        return plot_survival_chances(rows, at_earth=at_earth)

    _show(table, draw, _grid(span, energies, points), form, plot, configs)


def _chosen(
    channels: _Several, each_channel: bool, states: _Several, targets: _Several
) -> dict[str, Any]:
    lists = {"channels": names(channels), "states": names(states), "targets": names(targets)}
    return {"each_channel": each_channel, **lists}


def _grid(span: tuple[str, str] | None, energies: _Several, points: str | None) -> dict[str, Any]:
    from nucascade.physics.units import parse_count, parse_energy

    if energies:
        if span or points:
            raise InputError("--energy goes with neither --range nor --points-per-decade")
        return {"energies": _parsed("--energy", parse_energy, energies)}
    grid: dict[str, Any] = {"energy_range": energy_range(span)}
    if points:
        (grid["points_per_decade"],) = _parsed("--points-per-decade", parse_count, [points])
    return grid


def _show(
    table: "Callable[..., pl.DataFrame]",
    draw: "Callable[[pl.DataFrame], Figure]",
    grid: dict[str, Any],
    form: Format | None,
    plot: Path | None,
    configs: list[Path] | None,
    notes: Sequence[str] = (),
) -> None:
    if plot is not None:
        fine = grid if "energies" in grid else {"points_per_decade": _PLOT_POINTS_PER_DECADE} | grid
        write_plot(plot, lambda: draw(table(**fine)), inputs=configs or [])
    if plot is None or form is not None:
        print_result(table(**grid), form or Format.TABLE, notes=notes)


def _redshifts(given: _Several) -> dict[str, Any]:
    from nucascade.physics.units import parse_number

    if any("," in text for text in given or []):
        raise InputError("--redshift takes one number, with a decimal point: repeat it for more")
    return {"redshifts": _parsed("--redshift", parse_number, given)} if given else {}


def _parsed(option: str, parse: Callable[[str], float], texts: list[str]) -> list[float]:
    try:
        return [parse(text) for text in texts]
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
