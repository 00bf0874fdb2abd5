"""What one superheavy particle decays into, as a table or a plot, with no run."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from nucascade.analysis.core.binning import MOST_BINS_PER_DECADE
from nucascade.analysis.core.species import PDG_OF_SPECIES, SPECIES_DTYPE, listed
from nucascade.config.sources.decays import branching_ratios
from nucascade.physics.arrays import Floats
from nucascade.physics.errors import InputError
from nucascade.physics.names import one_of
from nucascade.physics.sources.channels import check_open, normalised
from nucascade.physics.sources.history import EMISSIONS, INTO_EMISSIONS, HistoryShares
from nucascade.physics.sources.showers.spectra import check_mass
from nucascade.physics.sources.spectrum import (
    PDG_CODES,
    SOFTEST_ENERGY_EV,
    SPECIES_COUNT,
    Spectrum,
    gauss_points,
)
from nucascade.physics.units import parse_energy, parse_number, quoted
from nucascade.storage.tables.showers import CachedShowers

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Channel = str | Mapping[str, float]

ACCURACY = (
    "From x = 0.001 to 0.5 the spectra are good to about 30% (nucleons 50%), and outside to a "
    "factor of 2 or 3; below 1e-6 they are unchecked. "
    "Antiparticles are included, and neutrons have not decayed."
)

# [species of a spectrum, species of the table]
_WITH_ANTIPARTICLES = np.equal.outer(np.abs(PDG_CODES), list(PDG_OF_SPECIES.values())).astype(float)


def decay_spectrum(
    mass: object,
    channel: Channel,
    *,
    x_range: tuple[float, float] | None = None,
    bins_per_decade: int = 10,
    polarisation: bool = True,
    by: str | None = None,
) -> pl.DataFrame:
    """The stable particles of one decay at rest, in bins of x = 2E/m.

    These are the spectra that a source with a `channel` injects. The first call on a machine takes
    a few seconds, and later ones take milliseconds.

    Parameters
    ----------
    mass
        Of the decaying particle, from 1e4 to 1e19 GeV: a number in eV, a text with a unit, or an
        astropy quantity.
    channel
        A pair such as "bb", "nunu" or "WW", or branching ratios such as {"bb": 0.5, "tautau": 0.5}.
    x_range
        The ends of the bins. By default they run from an energy of 1 MeV to x = 1, with edges on
        the powers of ten.
    bins_per_decade
        No bin is wider than this makes it.
    polarisation
        If false, muons, W and Z decay unpolarised.
    by
        "emission" splits each species by how the decay made it.

    Returns
    -------
    polars.DataFrame
        A row for each `species` and bin, with particles and antiparticles together. The bin runs
        from `x_low` to `x_high`, which are `energy_low_eV` and `energy_high_eV`. It holds
        `particles` per decay, their mean `dN_dx`, and their `energy_share` of the mass. A line has
        a row of its own, in which `line` is true, both ends are at x = 1 and `dN_dx` is null.
        With `by`, there is such a row for each `emission` that makes the species.

    Examples
    --------
    >>> rows = decay_spectrum("1e12 GeV", "numu")
    >>> shares = rows["energy_share"]
    >>> print(f"{shares.filter(rows['line']).sum():.2f} of {shares.sum():.2f}")
    0.09 of 1.00
    """
    mass_eV, ratios = _decay(mass, channel)
    edges = _x_edges(x_range, bins_per_decade, 2 * SOFTEST_ENERGY_EV / mass_eV)
    if not isinstance(polarisation, bool | np.bool_):
        raise InputError(f"polarisation must be True or False, not {quoted(polarisation)}")
    showers = CachedShowers(bool(polarisation))
    spectrum, edges_eV = showers.of_decay(mass_eV, ratios), edges * mass_eV / 2
    lines = spectrum.line @ _WITH_ANTIPARTICLES * (edges[-1] == 1)
    is_split = by is not None and bool(one_of(by, ["emission"], "grouping of a decay"))
    sums = _in_bins(
        spectrum, edges_eV, showers.histories_of_decay(mass_eV, ratios) if is_split else None
    )
    by_species = []
    for column, name in enumerate(PDG_OF_SPECIES):
        for place, emission in enumerate(EMISSIONS if is_split else ["direct"]):
            numbers, energies_eV = sums[:, :, column, place]
            line = lines[column] * (emission == "direct")
            rows = {
                "species": pl.Series([name] * len(edges), dtype=SPECIES_DTYPE),
                "emission": emission,
                "x_low": edges,
                "x_high": np.append(edges[1:], 1),
                "particles": np.append(numbers, line),
                "energy_share": np.append(energies_eV / mass_eV, line / 2),
            }
            if line or numbers.any() or not is_split:
                by_species.append(pl.DataFrame(rows).head(len(edges) - (line == 0)))
    low, high = pl.col("x_low"), pl.col("x_high")
    return pl.concat(by_species).select(
        "species",
        *["emission"] * is_split,
        (low == high).alias("line"),
        low,
        high,
        (low * mass_eV / 2).alias("energy_low_eV"),
        (high * mass_eV / 2).alias("energy_high_eV"),
        "particles",
        pl.when(high > low).then(pl.col("particles") / (high - low)).alias("dN_dx"),
        "energy_share",
    )


def plot_decay_spectrum(
    mass: object,
    channel: Channel,
    *,
    x_range: tuple[float, float] | None = None,
    bins_per_decade: int = 50,
    polarisation: bool = True,
    by: str | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Plot x² dN/dx of each species in `decay_spectrum`, with its share of the mass.

    Parameters
    ----------
    mass
        Of the decaying particle: a number in eV, a text with a unit, or an astropy quantity.
    channel
        A pair such as "bb", or branching ratios such as {"bb": 0.5, "tautau": 0.5}.
    x_range
        The range of x = 2E/m, by default 1e-6 to 1.
    bins_per_decade
        How finely the curves are drawn.
    polarisation
        If false, muons, W and Z decay unpolarised.
    by
        "emission" splits each species by how the decay made it.
    ax
        Axes to draw on, in place of a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = plot_decay_spectrum("1e12 GeV", {"bb": 0.5, "tautau": 0.5})
    >>> figure.axes[0].get_xlabel()
    '$x = 2E/m$'
    """
    from nucascade.analysis.pictures.curves.decays import draw_decay_spectrum, draw_emissions

    shown = decay_spectrum(
        mass,
        channel,
        x_range=(1e-6, 1) if x_range is None else x_range,
        bins_per_decade=bins_per_decade,
        polarisation=polarisation,
        by=by,
    )
    whole = decay_spectrum(mass, channel, bins_per_decade=1, polarisation=polarisation, by=by)
    draw = draw_decay_spectrum if by is None else draw_emissions
    return draw(shown, whole, *_decay(mass, channel), notes=[ACCURACY], ax=ax)


def _decay(mass: object, channel: object) -> tuple[float, dict[str, float]]:
    mass_eV, ratios = parse_energy(mass), normalised(branching_ratios(channel))
    if not mass_eV > 0:
        raise InputError(f"the mass must be above 0, not {quoted(mass)}")
    check_open(ratios, mass_eV)
    check_mass(mass_eV)
    return mass_eV, ratios


def _x_edges(x_range: object, per_decade: object, least: float) -> Floats:
    if not isinstance(per_decade, Real) or not 1 <= float(per_decade) <= MOST_BINS_PER_DECADE:
        raise InputError(
            f"bins per decade must be from 1 to {MOST_BINS_PER_DECADE}, not {quoted(per_decade)}"
        )
    steps = float(per_decade)
    if x_range is None:
        powers = np.arange(math.floor(math.log10(least) * steps + 1e-9) + 1, 1) / steps
        return np.append(least, 10**powers)
    ends = [parse_number(end) for end in listed(x_range)]
    if len(ends) != 2 or not 0 < ends[0] < ends[1] <= 1:
        raise InputError(f"the range of x needs 0 < LOW < HIGH <= 1, not {quoted(x_range)}")
    low, high = ends
    if low < least * (1 - 1e-9):
        raise InputError(f"the spectra start at 1 MeV, which is x = {least:g} here, not {low:g}")
    return np.geomspace(low, high, max(math.ceil(math.log10(high / low) * steps - 1e-9), 1) + 1)


def _in_bins(spectrum: Spectrum, edges_eV: Floats, histories: HistoryShares | None) -> Floats:
    """The continuum's [number or energy in eV, bin, species of the table, emission or all]."""
    nodes_eV = np.clip(spectrum.nodes_eV, edges_eV[0], edges_eV[-1])
    cells = np.union1d(np.log(edges_eV), np.log(nodes_eV))
    logs, weights = gauss_points(cells, 4)
    energy_eV = np.exp(logs)[..., None]
    per_log = spectrum.continuum(energy_eV, np.arange(SPECIES_COUNT)) @ _WITH_ANTIPARTICLES
    numbers = (per_log * weights[..., None])[..., None]
    if histories is not None:
        pdg, at_eV = (
            x.ravel() for x in np.broadcast_arrays(list(PDG_OF_SPECIES.values()), energy_eV)
        )
        shares = histories(pdg, at_eV, 0 * at_eV, INTO_EMISSIONS)
        numbers = numbers * shares.reshape(*per_log.shape, -1)
    both = np.array([numbers, numbers * energy_eV[..., None]]).sum(axis=2)
    return np.add.reduceat(both, np.searchsorted(cells, np.log(edges_eV[:-1])), axis=1)
