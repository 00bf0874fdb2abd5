"""Neutrino masses, the PMNS matrix and oscillation in vacuum."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nucascade.physics.arrays import Floats, Ints

# An interference term is averaged away once Δφ/2 = Δm² L/4E passes this, as in the paper.
COHERENCE_LIMIT = 300.0


@dataclass(frozen=True)
class Mixing:
    """Oscillation parameters and the mass scale.

    `dm3l_eV2` is Δm²31 > 0 in the normal ordering and Δm²32 < 0 in the inverted one.
    """

    theta12_deg: float
    theta13_deg: float
    theta23_deg: float
    delta_deg: float
    dm21_eV2: float
    dm3l_eV2: float
    lightest_mass_eV: float = 0.0

    @cached_property
    def splittings_eV2(self) -> Floats:
        """m_i² less the lightest m²."""
        if self.dm3l_eV2 > 0:
            return np.array([0, self.dm21_eV2, self.dm3l_eV2])
        return np.array([-self.dm3l_eV2 - self.dm21_eV2, -self.dm3l_eV2, 0])

    @cached_property
    def masses_eV(self) -> Floats:
        return np.sqrt(self.lightest_mass_eV**2 + self.splittings_eV2)

    @cached_property
    def pmns(self) -> NDArray[np.complex128]:
        """U[flavour, mass state]."""
        angles = np.radians([self.theta12_deg, self.theta13_deg, self.theta23_deg])
        (s12, s13, s23), (c12, c13, c23) = np.sin(angles), np.cos(angles)
        phase = np.exp(1j * np.radians(self.delta_deg))
        atmospheric = np.array([[1, 0, 0], [0, c23, s23], [0, -s23, c23]])
        reactor = np.array([[c13, 0, s13 / phase], [0, 1, 0], [-s13 * phase, 0, c13]])
        solar = np.array([[c12, s12, 0], [-s12, c12, 0], [0, 0, 1]])
        return np.asarray(atmospheric @ reactor @ solar)

    @cached_property
    def overlap(self) -> Floats:
        """|U|²[flavour, mass state]."""
        return np.abs(self.pmns) ** 2

    def chance_to_interact(self, pdg: Ints, optical_depths: Floats) -> Floats:
        """For neutrinos born with a flavour, from τ as [..., mass state]."""
        by_state = -np.expm1(-optical_depths) * self.overlap[flavour_index(pdg)]
        return np.asarray(by_state.sum(axis=-1))

    def draw_states(self, pdg: Ints, rng: np.random.Generator) -> Ints:
        """A mass state, 1 to 3, for each neutrino born with a flavour."""
        return 1 + _draw_column(self.overlap, flavour_index(pdg), rng)

    def draw_flavours(self, state: Ints, sign: Ints, rng: np.random.Generator) -> Ints:
        """A PDG code with the sign of `sign` for each mass state."""
        return np.sign(sign) * (12 + 2 * _draw_column(self.overlap.T, state - 1, rng))

    def draw_oscillated(
        self, pdg: Ints, phase_per_eV2: Floats, optical_depths: Floats, rng: np.random.Generator
    ) -> Ints:
        """A PDG code at arrival, from `flavour_probabilities`."""
        chances = self.flavour_probabilities(pdg, phase_per_eV2, optical_depths)
        return np.sign(pdg) * (12 + 2 * _draw_column(chances, np.arange(len(pdg)), rng))

    @property
    def coherent_below_per_eV2(self) -> float:
        """The largest ∫ dl/2E at which any interference is left."""
        return 2 * COHERENCE_LIMIT / self.dm21_eV2

    def flavour_probabilities(
        self, pdg: ArrayLike, phase_per_eV2: ArrayLike, optical_depths: ArrayLike = (0, 0, 0)
    ) -> Floats:
        """Chances to arrive as e, μ and τ, along the last axis, given that it arrives untouched.

        `pdg` is the neutrino at birth, `phase_per_eV2` is ∫ dl/2E, and `optical_depths` has the
        three mass states along its last axis.
        """
        code, path = np.broadcast_arrays(pdg, phase_per_eV2)
        depths = np.asarray(optical_depths, dtype=float)
        born = self.pmns[flavour_index(code)]
        # Only ratios matter, so the leading state is scaled to 1 lest all three underflow.
        log_size = np.log(np.maximum(np.abs(born), 1e-300)) - depths / 2
        size = np.exp(log_size - log_size.max(axis=-1, keepdims=True))
        terms = (size * np.exp(-1j * np.angle(born)))[..., None, :] * self.pmns
        terms = np.where((code < 0)[..., None, None], terms.conj(), terms)
        terms = terms * np.exp(-1j * path[..., None] * self.splittings_eV2)[..., None, :]

        # The two atmospheric terms go together, or probabilities could turn negative.
        solar = (path <= self.coherent_below_per_eV2)[..., None]
        atmospheric = solar & (path * self.splittings_eV2.max() <= 2 * COHERENCE_LIMIT)[..., None]
        first, second, third = np.moveaxis(terms, -1, 0)
        pair = np.where(solar, np.abs(first + second) ** 2, abs(first) ** 2 + abs(second) ** 2)
        chance = np.where(atmospheric, np.abs(terms.sum(axis=-1)) ** 2, pair + abs(third) ** 2)
        return np.asarray(chance / chance.sum(axis=-1, keepdims=True))


def flavour_index(pdg: Ints) -> Ints:
    """0, 1 or 2 for an electron, muon or tau neutrino, or its antineutrino."""
    return np.asarray((np.abs(pdg) - 12) >> 1)


def _draw_column(chances: Floats, rows: Ints, rng: np.random.Generator) -> Ints:
    uniform = rng.random(len(rows))
    past_first, past_second = (uniform >= edge.take(rows) for edge in chances.cumsum(1).T[:2])
    return np.asarray(past_first.view(np.int8) + past_second.view(np.int8))


# NuFIT 6.0: Esteban et al., JHEP 12 (2024) 216, with Super-Kamiokande atmospheric data.
NUFIT = {
    "normal": Mixing(33.68, 8.56, 43.3, 212.0, 7.49e-5, 2.513e-3),
    "inverted": Mixing(33.68, 8.59, 47.9, 274.0, 7.49e-5, -2.484e-3),
}
