"""`xsec`, `rate` and `survival`: tables and plots that need no run."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nucascade.cli.options.selecting import energy_range, names
from nucascade.cli.output import Format, FormatBesidePlotOption, print_result
from nucascade.physics.errors import InputError

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

    from nucascade.physics.arrays import Floats
    from nucascade.physics.neutrinos.medium import Medium

commands = typer.Typer()

_TABLE_POINTS_PER_DECADE = 5
_PLOT_POINTS_PER_DECADE = 300  # enough for the Z peak
_MOST_POINTS = 100_000

_Several = list[str] | None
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
        help="Count only the relic mass state 1, 2, 3 or the photons of cmb, ebl, radio. May be "
        "repeated. The default, all, is the sum of the configured backgrounds.",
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
_Config = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", help="Take [physics] and [cosmology] from this file."),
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
    span: _Range = None,
    energies: _Energies = None,
    points: _Points = None,
    config: _Config = None,
    form: FormatBesidePlotOption = None,
    plot: _Plot = None,
) -> None:
    """Show cross sections against √s. By default of state 1 from 1 GeV to 100 TeV."""
    from nucascade.analysis.queries.rates import channel_sums, cross_section_table

    medium = _medium(config)
    sums = channel_sums(medium, names(channels), each_channel=each_channel)

    def table(sqrt_s_eV: "Floats") -> "pl.DataFrame":
        return cross_section_table(
            medium, sums, sqrt_s_eV, states=names(states), targets=names(targets)
        )

    def draw(rows: "pl.DataFrame") -> "Figure":
        from nucascade.analysis.pictures.curves.rates import plot_cross_sections

        return plot_cross_sections(rows)

    _show(table, draw, _Grid(span, energies, points, (1e9, 1e14)), form, plot, config)


@commands.command()
def rate(
    channels: _Channels = None,
    each_channel: _EachChannel = False,
    states: _States = None,
    targets: _Targets = None,
    redshifts: _Redshifts = None,
    span: _Range = None,
    energies: _Energies = None,
    points: _Points = None,
    config: _Config = None,
    form: FormatBesidePlotOption = None,
    plot: _Plot = None,
) -> None:
    """Show interaction rates beside the Hubble rate. By default today."""
    from nucascade.analysis.queries.rates import channel_sums, rate_table

    medium, z = _medium(config), _redshifts(redshifts) or [0.0]
    sums = channel_sums(medium, names(channels), each_channel=each_channel)

    def table(energy_eV: "Floats") -> "pl.DataFrame":
        return rate_table(medium, sums, energy_eV, z, states=names(states), targets=names(targets))

    def draw(rows: "pl.DataFrame") -> "Figure":
        from nucascade.analysis.pictures.curves.rates import plot_rates

        return plot_rates(rows)

    _show(table, draw, _Grid(span, energies, points, (1e19, 1e27)), form, plot, config)


@commands.command()
def survival(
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
    config: _Config = None,
    form: FormatBesidePlotOption = None,
    plot: _Plot = None,
) -> None:
    """Show the chance to arrive without interacting. By default from redshift 10."""
    from nucascade.analysis.queries.rates import channel_sums, survival_table

    medium, z = _medium(config), _redshifts(redshifts) or [10.0]
    sums = channel_sums(medium, names(channels), each_channel=each_channel)

    def table(energy_eV: "Floats") -> "pl.DataFrame":
        chosen = {"states": names(states), "targets": names(targets)}
        return survival_table(medium, sums, energy_eV, z, at_earth=at_earth, **chosen)

    def draw(rows: "pl.DataFrame") -> "Figure":
        from nucascade.analysis.pictures.curves.rates import plot_survival_chances

        return plot_survival_chances(rows, at_earth=at_earth)

    default = (1e18, 1e25) if at_earth else (1e19, 1e27)
    _show(table, draw, _Grid(span, energies, points, default), form, plot, config)


@dataclass(frozen=True)
class _Grid:
    """The options that choose energies."""

    span: tuple[str, str] | None
    energies: list[str] | None
    points: str | None
    default_span: tuple[float, float]

    def in_eV(self, default_points: int) -> "Floats":
        import numpy as np

        from nucascade.analysis.queries.rates import log_grid
        from nucascade.physics.units import parse_count, parse_energy

        if self.energies:
            if self.span or self.points:
                raise InputError("--energy goes with neither --range nor --points-per-decade")
            return np.unique(_within_limit(_parsed("--energy", parse_energy, self.energies)))
        low, high = _within_limit(list(energy_range(self.span) or self.default_span))
        points = self.points or str(default_points)
        (per_decade,) = _parsed("--points-per-decade", parse_count, [points])
        if per_decade < 1 or per_decade * (math.log10(high) - math.log10(low)) > _MOST_POINTS:
            raise InputError(f"--points-per-decade must give from 1 to {_MOST_POINTS} points")
        return log_grid(low, high, per_decade)


def _show(
    table: "Callable[[Floats], pl.DataFrame]",
    draw: "Callable[[pl.DataFrame], Figure]",
    grid: _Grid,
    form: Format | None,
    plot: Path | None,
    config: Path | None,
) -> None:
    if plot is not None:
        from nucascade.analysis.pictures.style import write_figure

        inputs = [config] if config else []
        write_figure(plot, lambda: draw(table(grid.in_eV(_PLOT_POINTS_PER_DECADE))), inputs=inputs)
    if plot is None or form is not None:
        print_result(table(grid.in_eV(_TABLE_POINTS_PER_DECADE)), form or Format.TABLE)


def _medium(config: Path | None) -> "Medium":
    from nucascade.config import load_universe

    return load_universe(config).build_medium()


def _redshifts(given: list[str] | None) -> list[float]:
    from nucascade.physics.units import parse_number

    if any("," in text for text in given or []):
        raise InputError("--redshift takes one number, with a decimal point: repeat it for more")
    return _parsed("--redshift", parse_number, given or [])


def _parsed(option: str, parse: Callable[[str], float], texts: list[str]) -> list[float]:
    try:
        return [parse(text) for text in texts]
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def _within_limit(energies_eV: list[float]) -> list[float]:
    from nucascade.physics.constants import ENERGY_LIMIT_EV

    for energy in energies_eV:
        if not 0 < energy <= ENERGY_LIMIT_EV:
            raise InputError(
                f"an energy must be above 0 and within the limit of {ENERGY_LIMIT_EV:g} eV, "
                f"not {energy:g} eV"
            )
    return energies_eV
