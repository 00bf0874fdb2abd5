"""Which curves a table of rates or survival holds, for each kind of particle."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from nucascade.analysis.queries import neutrino_rates as neutrinos
from nucascade.analysis.queries import photon_nucleon_rates as others
from nucascade.physics.errors import InputError
from nucascade.physics.names import one_of
from nucascade.physics.neutrinos.scattering.channels import CHANNELS, GROUPS
from nucascade.physics.universe import Universe
from nucascade.studies.rates.arguments import Configs, Names, as_flag, as_names, for_each_config

RANGES_EV = {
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


@dataclass(frozen=True)
class Curves:
    """For each particle, those of the channels and targets asked for that it has."""

    channels: dict[str, list[str]]
    targets: dict[str, list[str]]
    states: list[str]
    each_channel: bool

    @classmethod
    def of(
        cls,
        particles: Names,
        channels: Names,
        each_channel: bool,
        states: Names,
        targets: Names,
    ) -> "Curves":
        given = [one_of(name, RANGES_EV, "particle") for name in as_names(particles, "particles")]
        if (chosen := as_names(states, "states")) and given and "neutrino" not in given:
            raise InputError("only a neutrino has a state")
        spelt = list(map(neutrinos.spelt_out, as_names(targets, "targets")))
        return cls(
            _share_out(
                as_names(channels, "channels"), _CHANNELS_OF, given or ["neutrino"], "channel"
            ),
            _share_out(spelt, _TARGETS_OF, given or ["neutrino"], "target"),
            chosen,
            as_flag(each_channel, "each_channel"),
        )

    def range_eV(self, at_earth: bool) -> tuple[float, float]:
        ranges = RANGES_EV | ({"neutrino": _NEUTRINOS_AT_EARTH_EV} if at_earth else {})
        lows, highs = zip(*(ranges[particle] for particle in self.channels), strict=True)
        return min(lows), max(highs)

    def table(
        self,
        config: Configs,
        of_neutrinos: Callable[..., pl.DataFrame],
        of_others: Callable[..., pl.DataFrame],
        *where: Any,
        **options: bool,
    ) -> pl.DataFrame:
        def of_particle(particle: str, universe: Universe) -> pl.DataFrame:
            channels, targets = self.channels[particle], self.targets[particle]
            history = universe.radio_history
            if particle != "neutrino":
                choice = others.Choice(particle, channels, targets, self.each_channel, history)
                return of_others(universe.cascade_medium, choice, *where, **options)
            medium = universe.medium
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

        return for_each_config(config, of_universe)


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
