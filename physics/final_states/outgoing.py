"""What a drawn reaction sends out, for neutrinos and, conjugated, for antineutrinos."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.final_states.les_houches import (
    MUON,
    TAU,
    HardProcesses,
    mass_eV,
    pair_momentum_eV,
    shower_scale_eV,
)
from nucascade.physics.neutrinos.medium import Medium
from nucascade.physics.neutrinos.scattering.channels import CHANNELS, SELF_CONJUGATE
from nucascade.physics.neutrinos.scattering.off_shell import OffShellW
from nucascade.physics.neutrinos.scattering.process import Angle

PHOTON = 22


@dataclass(frozen=True)
class Outgoing:
    processes: HardProcesses
    mass_state: Ints  # [interaction, product]; 0 unless the products are neutrinos
    angle: Angle  # between the incoming neutrino and the first product


class ReactionList:
    """A medium's reactions as columns. `sign` is that of the incoming neutrino's PDG code."""

    def __init__(self, medium: Medium) -> None:
        reactions = medium.reactions
        self._mixing, self._off_shell = medium.mixing, medium.off_shell_w
        self._processes = list(dict.fromkeys(each.process for each in reactions))
        self._process = np.array([self._processes.index(each.process) for each in reactions])
        self._products = np.array([each.products for each in reactions])
        self._target_sign = np.array([-1 if each.target == "nubar" else 1 for each in reactions])
        self.target_state = np.array([each.target_state for each in reactions])
        self.channel = np.array([CHANNELS.index(each.channel) for each in reactions])

    @staticmethod
    @lru_cache(maxsize=2)
    def of(medium: Medium) -> "ReactionList":
        return ReactionList(medium)

    def draw_target_pdg(self, reaction: Ints, sign: Ints, rng: np.random.Generator) -> Ints:
        """A relic gets a flavour drawn with |U|², as a label."""
        state, target_sign = self.target_state[reaction], sign * self._target_sign[reaction]
        label = self._mixing.draw_flavours(np.maximum(state, 1), target_sign, rng)
        return np.where(state > 0, label, PHOTON)

    def draw_outgoing(
        self, reaction: Ints, sign: Ints, sqrt_s_eV: Floats, rng: np.random.Generator
    ) -> Outgoing:
        pdg, mass_state = np.moveaxis(self._products[reaction], -1, 0)
        pdg = np.where(np.isin(pdg, SELF_CONJUGATE), pdg, pdg * sign[:, None])
        angle = Angle(np.empty(len(sign)), np.empty(len(sign)))
        left_handed, masses_eV = np.ones(len(sign)), mass_eV(pdg)
        for number in np.unique(self._process[reaction]):
            rows, process = self._process[reaction] == number, self._processes[number]
            if isinstance(process, OffShellW):
                masses_eV[rows] = process.draw_masses_eV(sqrt_s_eV[rows], rng)
                drawn = process.draw_angle(sqrt_s_eV[rows], rng, masses_eV[rows])
            else:
                drawn = process.draw_angle(sqrt_s_eV[rows], rng)
            angle.forward[rows], angle.backward[rows] = drawn
            if abs(pdg[rows][0, 0]) in (MUON, TAU):
                left_handed[rows] = process.left_handed_probability(sqrt_s_eV[rows], drawn)
        helicity = np.where(rng.random(len(sign)) < left_handed, -1, 1)
        transverse_eV = pair_momentum_eV(sqrt_s_eV, masses_eV) * np.sqrt(angle.sin_squared)
        scale_eV = shower_scale_eV(sqrt_s_eV, transverse_eV)
        drawn_eV = masses_eV if self._off_shell else None
        processes = HardProcesses(pdg, sqrt_s_eV, scale_eV, helicity, drawn_eV)
        return Outgoing(processes, mass_state, angle)
