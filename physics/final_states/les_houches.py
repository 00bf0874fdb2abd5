"""Hard processes, and their Les Houches form: the way to give PYTHIA a batch of them."""

from dataclasses import dataclass

import numpy as np

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.constants import GEV
from nucascade.physics.neutrinos.scattering.electroweak import (
    LEPTONS,
    QUARKS,
    W_MASS_EV,
    Z_MASS_EV,
)

TOP, MUON, TAU, Z_BOSON, W_BOSON = 6, 13, 15, 23, 24

# By |PDG code|. Quarks that fragment take PYTHIA's constituent masses, and the rest ours.
_MASS_EV = np.zeros(W_BOSON + 1)
_MASS_EV[1:TOP] = np.array([0.33, 0.33, 0.5, 1.5, 4.8]) * GEV
_MASS_EV[[TOP, Z_BOSON, W_BOSON]] = QUARKS["t"].mass_eV, Z_MASS_EV, W_MASS_EV
_MASS_EV[[lepton.pdg for lepton in LEPTONS.values()]] = [each.mass_eV for each in LEPTONS.values()]

_UNPOLARISED = 9
_HEAD = '<LesHouchesEvents version="1.0">\n<init>\n12 -12 1e8 1e8 0 0 0 0 3 1\n1 0 1 1\n</init>\n'
_TAIL = "</LesHouchesEvents>\n"
# The incoming particles only carry energy. The first one's lifetime holds a serial number.
_PAIR = (
    "<event>\n4 1 1 %.6g -1 -1\n"
    "12 -1 0 0 0 0 0 0 %.15g %.15g 0 %d 9\n"
    "-12 -1 0 0 0 0 0 0 -%.15g %.15g 0 0 9\n"
    "%d 1 1 2 %d %d 0 0 %.15g %.15g %.12g 0 %d\n"
    "%d 1 1 2 %d %d 0 0 -%.15g %.15g %.12g 0 %d\n</event>\n"
)
# Photons make it, since PYTHIA would pass the spin of incoming fermions on to a τ.
_SINGLE = (
    "<event>\n3 1 1 1e-9 -1 -1\n"
    "22 -1 0 0 0 0 0 0 %.15g %.15g 0 %d 9\n"
    "22 -1 0 0 0 0 0 0 -%.15g %.15g 0 0 9\n"
    "%d 1 1 2 0 0 0 0 %.15g %.15g %.12g 0 %d\n</event>\n"
)


def mass_eV(pdg: Ints) -> Floats:
    return _MASS_EV[np.abs(pdg)]


def shower_scale_eV(sqrt_s_eV: Floats, transverse_momentum_eV: Floats) -> Floats:
    return np.maximum(transverse_momentum_eV, np.minimum(sqrt_s_eV, Z_MASS_EV))


def pair_momentum_eV(sqrt_s_eV: Floats, masses_eV: Floats) -> Floats:
    """The momentum of either of two products, whose masses are [process, product]."""
    first, second = masses_eV.T
    kallen = (sqrt_s_eV - (first + second)) * (sqrt_s_eV + first + second)
    return np.asarray(np.sqrt(kallen * (sqrt_s_eV**2 - (first - second) ** 2)) / (2 * sqrt_s_eV))


@dataclass(frozen=True)
class HardProcesses:
    """Pairs in their centre of mass with the first along z, or lone particles at rest."""

    pdg: Ints  # [process, product]
    sqrt_s_eV: Floats
    shower_scale_eV: Floats
    tau_helicity: Ints  # ±1 for a τ⁻; a τ⁺ has the opposite. So too for a muon.
    drawn_masses_eV: Floats | None = None  # where a product may be off its mass shell

    @property
    def masses_eV(self) -> Floats:
        return mass_eV(self.pdg) if self.drawn_masses_eV is None else self.drawn_masses_eV

    @property
    def momentum_eV(self) -> Floats:
        """Of either product of a pair."""
        return pair_momentum_eV(self.sqrt_s_eV, self.masses_eV)

    @classmethod
    def at_rest(cls, pdg: int, tau_helicity: int, count: int) -> "HardProcesses":
        codes = np.full((count, 1), pdg)
        return cls(codes, mass_eV(codes[:, 0]), np.zeros(count), np.full(count, tau_helicity))

    def __len__(self) -> int:
        return len(self.pdg)

    def __getitem__(self, rows: Ints) -> "HardProcesses":
        return HardProcesses(
            self.pdg[rows],
            self.sqrt_s_eV[rows],
            self.shower_scale_eV[rows],
            self.tau_helicity[rows],
            None if self.drawn_masses_eV is None else self.drawn_masses_eV[rows],
        )

    def as_les_houches(self) -> str:
        """The text of a file, in which the processes are numbered from 1."""
        code, serial = self.pdg.T, np.arange(1, len(self) + 1)
        mass, half = self.masses_eV.T / GEV, self.sqrt_s_eV / (2 * GEV)
        spin = np.where(np.abs(code) == TAU, np.sign(code) * self.tau_helicity, _UNPOLARISED)
        columns: list[Floats | Ints] = [half, half, serial, half, half]
        if len(code) == 1:
            # A trace of momentum gives helicity its axis.
            template = _SINGLE
            columns += [code[0], 1e-12 * mass[0], mass[0], mass[0], spin[0]]
        else:
            template = _PAIR
            columns.insert(0, self.shower_scale_eV / GEV)
            momentum = self.momentum_eV / GEV
            energy, colour = np.hypot(momentum, mass), 501 * (np.abs(code) <= TOP)
            for k in (0, 1):
                columns += [code[k], colour[k] * (code[k] > 0), colour[k] * (code[k] < 0)]
                columns += [momentum, energy[k], mass[k], spin[k]]
        values = tuple(np.column_stack(columns).ravel().tolist())
        return _HEAD + (template * len(self)) % values + _TAIL
