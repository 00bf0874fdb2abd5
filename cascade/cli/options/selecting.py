"""The options that select, group and bin arrivals, shared by the commands that do so."""

from pathlib import Path
from typing import Annotated

import typer

from nucascade.analysis.core.estimators import Estimator

RunsArgument = Annotated[
    list[Path],
    typer.Argument(
        metavar="RUN|CONFIG...",
        help="A run's folder or a configuration to solve, or several to compare.",
    ),
]
LabelOption = Annotated[
    list[str] | None,
    typer.Option("--label", metavar="NAME", help="A run's name in the result, once for each run."),
]
FoldOption = Annotated[
    bool,
    typer.Option(
        "--fold", help="Let photons and electrons cascade, though the run did not propagate them."
    ),
]
EstimatorOption = Annotated[
    Estimator | None,
    typer.Option(
        "--estimator",
        case_sensitive=False,
        help="counted: the recorded particles. expected: the same mean with less noise, from the "
        "untouched flux and the flavours' probabilities. Rows are counted by default, and plots "
        "expected.",
    ),
]
ByOption = Annotated[
    list[str] | None,
    typer.Option(
        "--by",
        metavar="GROUPING",
        help="origin, first, last, species, generation, redshift, chain, parent, injected, "
        "emission, component or through:PARTICLE. Give several to cross them.",
    ),
]
SpeciesOption = Annotated[
    list[str] | None,
    typer.Option(
        "--species",
        metavar="NAME",
        help="Count only these: nu (every flavour), nu_e, nu_mu, nu_tau, photon, electron, "
        "proton, neutron, nucleon (both). May be repeated.",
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
    from nucascade.analysis.core.selection import as_range
    from nucascade.physics.errors import InputError

    try:
        return as_range(given)
    except InputError as error:
        raise InputError(f"--range: {error}") from None
