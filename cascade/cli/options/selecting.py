"""The options that select, group and bin arrivals, shared by the commands that do so."""

import math
from typing import Annotated

import typer

ByOption = Annotated[
    list[str] | None,
    typer.Option(
        "--by",
        metavar="GROUPING",
        help="origin, first, last, species, generation, redshift, chain, parent or "
        "through:PARTICLE. Give several to cross them.",
    ),
]
SpeciesOption = Annotated[
    list[str] | None,
    typer.Option(
        "--species",
        metavar="NAME",
        help="Count only these: nu (every flavour), nu_e, nu_mu, nu_tau, photon, electron, "
        "proton, neutron. May be repeated.",
    ),
]
SplitOption = Annotated[
    bool,
    typer.Option("--split-antiparticles", help="Give antiparticles rows of their own: nu_e_bar."),
]
BinsOption = Annotated[
    int, typer.Option("--bins-per-decade", metavar="N", help="Bins in each decade of energy.")
]
RangeOption = Annotated[
    tuple[str, str] | None,
    typer.Option(
        "--range",
        metavar="LOW HIGH",
        help="Energies at Earth, in eV or with a unit: 1e18 '10 ZeV'.",
    ),
]


def names(given: list[str] | None) -> list[str]:
    """The values of a repeated option, each of which may be a list with commas."""
    return [name.strip() for value in given or [] for name in value.split(",")]


def energy_range(given: tuple[str, str] | None) -> tuple[float, float] | None:
    """The value of `--range`, in eV."""
    return None if given is None else (_energy_eV(given[0]), _energy_eV(given[1]))


def _energy_eV(text: str) -> float:
    from nucascade.physics.errors import InputError
    from nucascade.physics.units import parse_energy

    try:
        return math.inf if text.strip().lower() == "inf" else parse_energy(text)
    except InputError as error:
        raise InputError(f"--range: {error}") from None
