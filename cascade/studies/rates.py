"""Cross sections, rates, optical depths and survival, which need no run."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from nucascade.analysis.core.selection import as_range
from nucascade.analysis.queries import rates as neutrinos
from nucascade.analysis.queries import rates_of_others as others
from nucascade.config.config import Config, Universe
from nucascade.config.fields import as_keys
from nucascade.config.loading import load_universe
from nucascade.physics.arrays import Floats
from nucascade.physics.constants import ENERGY_LIMIT_EV
from nucascade.physics.errors import InputError
from nucascade.physics.names import one_of
from nucascade.physics.neutrinos.scattering.channels import CHANNELS, GROUPS
from nucascade.physics.units import parse_count, parse_energy, parse_number, quoted

_Universe = Universe | Mapping[str, Any] | str | os.PathLike[str]
_Universes = _Universe | Sequence[_Universe] | None
_Names = str | int | Iterable[str | int]

POINTS_PER_DECADE = 5
_MOST_POINTS = 100_000
_RANGES_EV = {
    "neutrino": (1e19, 1e27),
    "photon": (1e9, 1e24),
    "electron": (1e9, 1e24),
    "proton": (1e17, 1e24),
    "neutron": (1e17, 1e24),
}
_NEUTRINOS_AT_EARTH_EV = 1e18, 1e25
_CHANNELS_OF = {"neutrino": (*GROUPS, *CHANNELS)} | {
    particle: ("all", *channels) for particle, channels in others.CHANNELS_OF.items()
}
_TARGETS_OF = {"neutrino": neutrinos.TARGETS} | others.TARGETS_OF
_LABELS = ("config", "particle", "channel", "state", "target", "quantity")


def xsec(
    config: _Universes = None,
    *,
    channels: _Names = (),
    each_channel: bool = False,
    states: _Names = (),
    targets: _Names = (),
    energies: Any = None,
    energy_range: Any = None,
    points_per_decade: int | None = None,
    nlo: bool = False,
    off_shell_w: bool = False,
) -> pl.DataFrame:
    """Cross sections of neutrinos against √s, as `nucascade xsec` prints them.

    Parameters
    ----------
    config
        A `Config`, a dictionary of sections or a file, of which `physics` and `cosmology` are
        used; or a list of those, which adds the column `config`.
    channels
        Channels, such as "nunubar_uu", or groups to sum. By default the configured ones.
    each_channel
        Split groups into their channels.
    states
        The neutrino's mass states 1, 2, 3 or flavours "e", "mu", "tau". By default 1.
    targets
        The target's mass states or flavours. By default the neutrino's own.
    energies
        Values of √s: numbers in eV, texts with a unit, or an astropy quantity.
    energy_range
        In their place, the lowest and highest √s. By default 1 GeV to 100 TeV.
    points_per_decade
        In that range. By default 5, which misses the Z peak.
    nlo
        Add the column `nlo_ratio` for elastic scattering, which becomes the default channel.
        See `nucascade.physics.nlo_ratio`.
    off_shell_w
        Give the W of νγ → ℓW any mass, as the key of that name does.

    Returns
    -------
    polars.DataFrame
        With the columns `channel`, `state`, `target`, `sqrt_s_eV` and `sigma_cm2`.

    Examples
    --------
    >>> rows = nucascade.xsec(channels="nunubar_uu", states="e", energies="91.15 GeV")
    >>> print(f"{rows['sigma_cm2'].item():.3g}")
    5.45e-32
    """
    sqrt_s_eV = _energies_eV(energies, energy_range, points_per_decade, (1e9, 1e14))
    names = _names(channels, "channels") or ["nunu_elastic"] * _flag(nlo, "nlo")
    chosen = {"states": _names(states, "states"), "targets": _names(targets, "targets")}

    def table(universe: Universe) -> pl.DataFrame:
        medium = universe.build_medium()
        if _flag(off_shell_w, "off_shell_w"):
            medium = replace(medium, off_shell_w=True)
        sums = neutrinos.channel_sums(
            medium, names, each_channel=_flag(each_channel, "each_channel")
        )
        rows = neutrinos.cross_section_table(medium, sums, sqrt_s_eV, **chosen)
        return neutrinos.with_nlo_ratio(rows) if nlo else rows

    return _for_each(config, table)


def rate(
    config: _Universes = None,
    *,
    particles: _Names = "neutrino",
    channels: _Names = (),
    each_channel: bool = False,
    states: _Names = (),
    targets: _Names = (),
    redshifts: Any = 0,
    energies: Any = None,
    energy_range: Any = None,
    points_per_decade: int | None = None,
) -> pl.DataFrame:
    """Inverse mean free paths beside the Hubble rate, as `nucascade rate` prints them.

    Parameters
    ----------
    config
        A `Config`, a dictionary of sections or a file, of which `physics` and `cosmology` are
        used; or a list of those, which adds the column `config`.
    particles
        Any of "neutrino", "photon", "electron", "proton" and "neutron".
    channels
        Channels or groups, each summed. By default all that a run would use.
    each_channel
        Split groups into their channels.
    states
        A neutrino's mass states 1, 2, 3 or flavours "e", "mu", "tau". By default each mass state.
    targets
        Count only the relic state 1, 2, 3, or "cmb", "ebl", "radio" or "gas". By default "all".
    redshifts
        Where the rates are taken.
    energies
        The particle's energies there: numbers in eV, texts with a unit, or an astropy quantity.
    energy_range
        In their place, the lowest and highest energy. The default suits the particles.
    points_per_decade
        In that range. By default 5, which misses the Z peak.

    Returns
    -------
    polars.DataFrame
        With `energy_eV`, `rate_per_Mpc` and `hubble_per_Mpc`, per proper Mpc. Other particles than
        neutrinos add `particle` and `quantity`: a continuous "energy loss" is −dlnE/dl.

    Examples
    --------
    >>> rows = nucascade.rate(particles="photon", targets="cmb", energies="1 PeV")
    >>> print(f"{1e3 / rows['rate_per_Mpc'].item():.1f} kpc")
    8.9 kpc
    """
    choices = _Choices.of(particles, channels, each_channel, states, targets)
    energy_eV = _energies_eV(energies, energy_range, points_per_decade, choices.range_eV(False))
    z = _redshifts(redshifts)
    return choices.table(config, neutrinos.rate_table, others.rate_table, energy_eV, z)


def survival(
    config: _Universes = None,
    *,
    particles: _Names = "neutrino",
    channels: _Names = (),
    each_channel: bool = False,
    states: _Names = (),
    targets: _Names = (),
    redshifts: Any = None,
    energies: Any = None,
    energy_range: Any = None,
    points_per_decade: int | None = None,
    at_earth: bool = False,
) -> pl.DataFrame:
    """The chance to arrive without interacting, as `nucascade survival` prints it.

    Parameters
    ----------
    config
        A `Config`, a dictionary of sections or a file, of which `physics` and `cosmology` are
        used; or a list of those, which adds the column `config`.
    particles, channels, each_channel, states, targets
        As in `rate`. A proton that only loses energy to pairs counts as untouched.
    redshifts
        Of the sources. By default 10, or 0.1 if no neutrino is among the particles.
    energies
        At emission: numbers in eV, texts with a unit, or an astropy quantity.
    energy_range
        In their place, the lowest and highest energy. The default suits the particles.
    points_per_decade
        In that range. By default 5, which misses the Z dip.
    at_earth
        The energies given are those on arrival.

    Returns
    -------
    polars.DataFrame
        With `energy_eV` at emission, `arrival_energy_eV`, `optical_depth` and `survival`.

    Examples
    --------
    >>> light, heavy = ({"physics": {"lightest_mass": mass}} for mass in (0, 0.1))
    >>> rows = nucascade.survival([light, heavy], states=3, redshifts=3, energies="100 ZeV")
    >>> rows["survival"].round(2).to_list()
    [0.74, 0.92]
    """
    choices = _Choices.of(particles, channels, each_channel, states, targets)
    default_eV = choices.range_eV(_flag(at_earth, "at_earth"))
    energy_eV = _energies_eV(energies, energy_range, points_per_decade, default_eV)
    if redshifts is None:
        redshifts = 10 if "neutrino" in choices.channels else 0.1
    tables = neutrinos.survival_table, others.survival_table
    return choices.table(config, *tables, energy_eV, _redshifts(redshifts), at_earth=at_earth)


def optical_depth(
    energy: Any,
    redshift: float,
    config: _Universe | None = None,
    *,
    particle: str = "neutrino",
    state: str | int | None = None,
    at_earth: bool = False,
) -> Floats:
    """τ from one redshift to Earth, as an array: the column of `survival` for one curve.

    Parameters
    ----------
    energy
        At emission: numbers in eV, texts with a unit or an astropy quantity, in any shape.
    redshift
        Of the source.
    config
        A `Config`, a dictionary of sections or a file. By default the default physics.
    particle
        "neutrino", "photon", "electron", "proton" or "neutron".
    state
        A neutrino's mass state 1, 2, 3 or flavour "e", "mu", "tau". A neutrino needs one.
    at_earth
        The energies given are those on arrival.

    Returns
    -------
    numpy.ndarray
        τ, in the shape of `energy`. The chance to arrive untouched is exp(−τ).

    Examples
    --------
    >>> energies = ["0.1 TeV", "1 TeV"]
    >>> nucascade.optical_depth(energies, 0.1, particle="photon", at_earth=True).round(3)
    array([0.021, 0.999])
    """
    if one_of(particle, _RANGES_EV, "particle") == "neutrino" and not isinstance(state, str | int):
        raise InputError("a neutrino needs one `state`: 1, 2, 3, 'e', 'mu' or 'tau'")
    energy_eV = _as_eV(energy)
    rows = survival(
        _as_universe(config),
        particles=particle,
        states=() if state is None else state,
        redshifts=parse_number(redshift),
        energies=energy_eV,
        at_earth=at_earth,
    )
    places = np.searchsorted(np.unique(energy_eV), energy_eV)
    return np.asarray(rows["optical_depth"].to_numpy()[places])


@dataclass(frozen=True)
class _Choices:
    """For each particle, those of the channels and targets asked for that it has."""

    channels: dict[str, list[str]]
    targets: dict[str, list[str]]
    states: list[str]
    each_channel: bool

    @classmethod
    def of(
        cls,
        particles: _Names,
        channels: _Names,
        each_channel: bool,
        states: _Names,
        targets: _Names,
    ) -> "_Choices":
        given = [one_of(name, _RANGES_EV, "particle") for name in _names(particles, "particles")]
        if (chosen := _names(states, "states")) and given and "neutrino" not in given:
            raise InputError("only a neutrino has a state")
        spelt = list(map(neutrinos.spelt_out, _names(targets, "targets")))
        return cls(
            _share_out(
                _names(channels, "channels"), _CHANNELS_OF, given or ["neutrino"], "channel"
            ),
            _share_out(spelt, _TARGETS_OF, given or ["neutrino"], "target"),
            chosen,
            _flag(each_channel, "each_channel"),
        )

    def range_eV(self, at_earth: bool) -> tuple[float, float]:
        ranges = _RANGES_EV | ({"neutrino": _NEUTRINOS_AT_EARTH_EV} if at_earth else {})
        lows, highs = zip(*(ranges[particle] for particle in self.channels), strict=True)
        return min(lows), max(highs)

    def table(
        self,
        config: _Universes,
        of_neutrinos: Callable[..., pl.DataFrame],
        of_others: Callable[..., pl.DataFrame],
        *where: Any,
        **options: bool,
    ) -> pl.DataFrame:
        def of_particle(particle: str, universe: Universe) -> pl.DataFrame:
            channels, targets = self.channels[particle], self.targets[particle]
            history = universe.physics.radio_history
            if particle != "neutrino":
                choice = others.Choice(particle, channels, targets, self.each_channel, history)
                return of_others(universe.build_cascade_medium(), choice, *where, **options)
            medium = universe.build_medium()
            sums = neutrinos.channel_sums(medium, channels, each_channel=self.each_channel)
            chosen = {"states": self.states, "targets": targets, "radio_history": history}
            return of_neutrinos(medium, sums, *where, **chosen, **options)

        def of_universe(universe: Universe) -> pl.DataFrame:
            rows = pl.concat(
                [of_particle(each, universe) for each in self.channels], how="diagonal"
            )
            for column, value in (("particle", "neutrino"), ("quantity", "interaction")):
                if column in rows.columns:
                    rows = rows.with_columns(pl.col(column).fill_null(value))
            return rows

        return _for_each(config, of_universe)


def _share_out(
    names: list[str], known: Mapping[str, Sequence[str]], particles: list[str], what: str
) -> dict[str, list[str]]:
    every = dict.fromkeys(name for each in known.values() for name in each)
    chosen = list(dict.fromkeys(one_of(name, every, what) for name in names))
    shared = {
        particle: [name for name in chosen if name in known[particle]] for particle in particles
    }
    for name in chosen:
        if not any(name in taken for taken in shared.values()):
            owners = " or ".join(particle for particle, each in known.items() if name in each)
            raise InputError(f"the {what} {name} needs the particle {owners}")
    for particle, taken in shared.items():
        if chosen and not taken:
            raise InputError(f"the {particle} has no {what} among {', '.join(chosen)}: add 'all'")
    return shared


def _for_each(config: _Universes, table: Callable[[Universe], pl.DataFrame]) -> pl.DataFrame:
    given = list(config) if isinstance(config, list | tuple) else [config]
    universes = {
        os.fspath(each)
        if isinstance(each, str | os.PathLike)
        else f"config {number}": _as_universe(each)
        for number, each in enumerate(given or [None], start=1)
    }
    tables = [table(each).with_columns(config=pl.lit(name)) for name, each in universes.items()]
    rows = pl.concat(tables) if len(given) > 1 else tables[0].drop("config")
    return rows.select(*(label for label in _LABELS if label in rows.columns), pl.exclude(_LABELS))


def _as_universe(config: object) -> Universe:
    if isinstance(config, Universe):
        return config
    if config is None or isinstance(config, str | os.PathLike):
        return load_universe(config)
    if not isinstance(config, Mapping):
        raise InputError(f"expected a Config, a dictionary or a path, not {quoted(config)}")
    sections = {
        one_of(name, Config.model_fields, "section"): keys for name, keys in as_keys(config).items()
    }
    return Universe(
        **{name: keys for name, keys in sections.items() if name in Universe.model_fields}
    )


def _energies_eV(
    energies: Any, energy_range: Any, per_decade: int | None, default_eV: tuple[float, float]
) -> Floats:
    if energies is not None:
        if energy_range is not None or per_decade is not None:
            raise InputError("energies go with neither energy_range nor points_per_decade")
        return _within_limit(np.unique(_as_eV(energies)))
    low, high = _within_limit(np.array(as_range(energy_range) or default_eV))
    count = POINTS_PER_DECADE if per_decade is None else parse_count(per_decade)
    if count < 1 or count * (math.log10(high) - math.log10(low)) > _MOST_POINTS:
        raise InputError(
            f"--points-per-decade (points_per_decade) must give from 1 to {_MOST_POINTS} points"
        )
    return neutrinos.log_grid(low, high, count)


def _as_eV(given: Any) -> Floats:
    if hasattr(given, "unit"):  # an astropy quantity, of any shape
        return np.reshape([parse_energy(each) for each in given.ravel()], given.shape)
    if isinstance(given, np.ndarray | pl.Series) and np.asarray(given).dtype.kind in "fiu":
        return np.asarray(given, dtype=float)
    if isinstance(given, list | tuple | range | np.ndarray):
        parts = [_as_eV(each) for each in given]
        if len({part.shape for part in parts}) > 1:
            raise InputError("the rows of energies differ in length")
        return np.array(parts)
    return np.array(parse_energy(given))


def _within_limit(energy_eV: Floats) -> Floats:
    if not energy_eV.size:
        raise InputError("no energy is given")
    for energy in energy_eV[~((energy_eV > 0) & (energy_eV <= ENERGY_LIMIT_EV))]:
        raise InputError(
            f"an energy must be above 0 and within the limit of {ENERGY_LIMIT_EV:g} eV, "
            f"not {energy:g} eV"
        )
    return energy_eV


def _redshifts(given: Any) -> list[float]:
    several = isinstance(given, list | tuple | range | pl.Series) or np.ndim(given) == 1
    if not (values := [parse_number(each) for each in (given if several else [given])]):
        raise InputError("no redshift is given")
    return values


def _names(given: _Names, what: str) -> list[str]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(each, str | int | np.integer) for each in values):
        raise InputError(f"{what} takes a name or a list of names, not {quoted(given)}")
    return list(dict.fromkeys(map(str, values)))


def _flag(given: object, what: str) -> bool:
    if not isinstance(given, bool | np.bool_):
        raise InputError(f"{what} is True or False, not {quoted(given)}")
    return bool(given)
