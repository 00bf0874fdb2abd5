"""What a neutrino can meet on its way: backgrounds, and its reactions on each."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.backgrounds.thermal import (
    Background,
    CosmicMicrowaveBackground,
    RelicNeutrinos,
)
from nucascade.physics.cosmology import Cosmology
from nucascade.physics.neutrinos.mixing import NUFIT, Mixing
from nucascade.physics.neutrinos.scattering.channels import Reaction, reactions
from nucascade.physics.neutrinos.scattering.electroweak import (
    W_MASS_EV,
    W_WIDTH_EV,
    Z_MASS_EV,
    Z_WIDTH_EV,
)
from nucascade.physics.neutrinos.scattering.process import Process

# Above any s that an energy within the limit makes with any target.
_S_MAX_EV2 = 1e31
# Below this only neutrinos can be made, and σ ∝ s to 1e-9.
CONTACT_S_EV2 = 1e12


@dataclass(frozen=True)
class Medium:
    """All that the rates depend on."""

    cosmology: Cosmology = field(default_factory=Cosmology)
    mixing: Mixing = NUFIT["normal"]
    channels: tuple[str, ...] = ("all",)
    dirac: bool = False
    overdensity: float = 1.0
    photon_fields: tuple[Background, ...] = (CosmicMicrowaveBackground(),)
    flavour_averaged: bool = False
    overdensity_index: float = 0.0
    off_shell_w: bool = False

    @cached_property
    def reactions(self) -> tuple[Reaction, ...]:
        """Those that have a target."""
        return tuple(
            reaction
            for reaction in reactions(
                self.channels, self.mixing.overlap, off_shell_w=self.off_shell_w
            )
            if reaction.factor > 0
            and (self.photon_fields if reaction.target == "photon" else self.overdensity)
        )

    @cached_property
    def relics(self) -> tuple[RelicNeutrinos, ...]:
        masses_eV = self.mixing.masses_eV
        return tuple(
            RelicNeutrinos(float(m), self.dirac, self.overdensity, self.overdensity_index)
            for m in masses_eV
        )


@dataclass(frozen=True)
class Encounter:
    """A mass state on one background, with its cross sections, linear between nodes in s."""

    state: int
    background: Background
    reaction_numbers: tuple[int, ...]  # places in `Medium.reactions`
    s_eV2: Floats
    sigma_cm2: Floats  # [reaction, node]

    @cached_property
    def total_cm2(self) -> Floats:
        return np.asarray(self.sigma_cm2.sum(axis=0))


def _tabulate_cross_sections(medium: Medium) -> Floats:
    """σ in cm², as [reaction, node]."""
    sqrt_s_eV = np.sqrt(_s_nodes_eV2(medium)[1:])
    totals: dict[Process, Floats] = {}
    sigma_cm2 = np.zeros((len(medium.reactions), len(sqrt_s_eV) + 1))
    for row, reaction in zip(sigma_cm2, medium.reactions, strict=True):
        if reaction.process not in totals:
            totals[reaction.process] = reaction.process.total(sqrt_s_eV)
        row[1:] = reaction.factor * totals[reaction.process] * (sqrt_s_eV > _opening_eV(reaction))
    return sigma_cm2


def list_encounters(medium: Medium) -> tuple[Encounter, ...]:
    """Sort the reactions by state and background."""
    sigma_cm2 = _tabulate_cross_sections(medium)
    s_eV2 = _s_nodes_eV2(medium)
    targets = [*enumerate(medium.relics, start=1), *((0, each) for each in medium.photon_fields)]
    found = []
    for state in (1, 2, 3):
        for target_state, background in targets:
            numbers = [
                number
                for number, reaction in enumerate(medium.reactions)
                if (reaction.state, reaction.target_state) == (state, target_state)
            ]
            if numbers:
                found.append(
                    Encounter(state, background, tuple(numbers), s_eV2, sigma_cm2[numbers])
                )
    return tuple(found)


def _opening_eV(reaction: Reaction) -> float:
    # The margin keeps rounding from putting a drawn √s below the products' masses.
    return reaction.opens_at_eV * (1 + 1e-9)


def _s_nodes_eV2(medium: Medium) -> Floats:
    """Nodes that crowd at the bosons' poles and above each threshold, for an accuracy of 1e-3."""
    contact = np.geomspace(1e-3, CONTACT_S_EV2, 80)
    smooth = np.exp(np.arange(np.log(CONTACT_S_EV2), np.log(_S_MAX_EV2), 0.04))
    poles = [(Z_MASS_EV, Z_WIDTH_EV), *[(W_MASS_EV, W_WIDTH_EV)] * medium.off_shell_w]
    crowded = np.sinh(np.arange(-4.5, 4.5, 0.03))
    peaks = [mass**2 * np.exp(width / mass * crowded) for mass, width in poles]
    above = np.concatenate([np.geomspace(1e-11, 1e-4, 10), np.geomspace(2e-4, 0.4, 40)])
    openings = {_opening_eV(reaction) ** 2 for reaction in medium.reactions} - {0}
    edges = [s * (1 + np.append(-1e-11, above)) for s in openings]
    return np.unique(np.concatenate([[0], contact, smooth[1:], *peaks, *edges]))
