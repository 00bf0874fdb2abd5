"""From a squared amplitude to cross sections and drawn angles, for two bodies in and two out."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.constants import HBAR_C_EV_CM
from nucascade.physics.neutrinos.scattering.angles import Angle, Panels

__all__ = ["Angle", "Collision", "Process"]

# Collisions handled at a time: their panels then stay in the processor's cache.
_BLOCK = 1024
# Amplitudes are never evaluated below this √s, where the powers of s would underflow.
_LEAST_SQRT_S_EV = 1e-20


class Collision:
    """Massless particles 1 and 2 make 3 and 4. All is in eV, in the centre of mass.

    `plus` and `minus` hold E + p and E − p of the two products. No difference of large numbers
    is taken anywhere.
    """

    def __init__(self, sqrt_s: Floats, masses: Sequence[float | Floats]) -> None:
        self.masses = m3, m4 = masses
        self.sqrt_s = sqrt_s
        self.s = s = sqrt_s**2
        kallen = (sqrt_s - (m3 + m4)) * (sqrt_s + (m3 + m4)) * (s - (m3 - m4) ** 2)
        self.momentum: Floats = np.sqrt(kallen) / (2 * sqrt_s)
        self.plus = [np.sqrt(self.momentum**2 + mass**2) + self.momentum for mass in masses]
        self.minus = [m3**2 / self.plus[0], m4**2 / self.plus[1]]
        self.least_transfer = self.minus[0] * self.minus[1]
        self.transfer_range = 2 * sqrt_s * self.momentum

    def t(self, angle: Angle) -> Floats:
        """(p1 − p3)²."""
        return -self.least_transfer - self.transfer_range * angle.forward

    def u(self, angle: Angle) -> Floats:
        """(p1 − p4)²."""
        return -self.least_transfer - self.transfer_range * angle.backward

    def transverse_squared(self, angle: Angle) -> Floats:
        return self.momentum**2 * angle.sin_squared

    def peak_width(self, exchanged_mass: float) -> Floats:
        """The (1 ∓ cos θ)/2 at which a propagator has halved, or 1 if it never does."""
        return np.minimum((exchanged_mass**2 + self.least_transfer) / self.transfer_range, 1)


class Process(ABC):
    """A scattering process. A subclass is a frozen dataclass that gives masses and an amplitude."""

    @property
    @abstractmethod
    def masses_eV(self) -> tuple[float, float]:
        """The masses of the two products."""

    @abstractmethod
    def squared_amplitude(self, collision: Collision, angle: Angle) -> Floats:
        """Σ|A|² over final spins and colours.

        It includes the mean over a photon's polarisations, and ½ for identical products.
        """

    @property
    def exchanged_masses_eV(self) -> tuple[float, float]:
        """The lightest masses exchanged in the t and the u channel; infinite for none."""
        return math.inf, math.inf

    @property
    def threshold_eV(self) -> float:
        """The least √s."""
        return sum(self.masses_eV)

    def differential(self, sqrt_s_eV: ArrayLike, angle: Angle) -> Floats:
        """dσ/dcos θ in cm². The arguments broadcast."""
        is_open = np.asarray(sqrt_s_eV) > self.threshold_eV
        return is_open * self._per_cosine(self._collision(sqrt_s_eV), angle)

    def total(self, sqrt_s_eV: ArrayLike) -> Floats:
        """σ in cm²."""
        sqrt_s = np.asarray(sqrt_s_eV, dtype=float)
        is_open = sqrt_s > self.threshold_eV
        sigma = np.zeros(sqrt_s.shape)
        if is_open.any():
            above = sqrt_s[is_open]
            sigma[is_open] = np.concatenate(
                [self._panels(above[block]).integrals for block in blocks(above.size)]
            )
        return sigma

    def draw_masses_eV(self, sqrt_s_eV: Floats, rng: np.random.Generator) -> Floats:
        """The products' masses, as [collision, product]. On their shells nothing is drawn."""
        return np.tile(self.masses_eV, (len(sqrt_s_eV), 1))

    def draw_angle(
        self, sqrt_s_eV: ArrayLike, rng: np.random.Generator, masses_eV: Floats | None = None
    ) -> Angle:
        """One angle for each √s, given the drawn masses if a product is off its shell.

        Below the threshold, the distribution is that at the threshold.
        """
        sqrt_s = self._above_threshold(sqrt_s_eV)
        flat = sqrt_s.ravel()
        uniform = rng.random((2, flat.size))
        drawn = np.empty_like(uniform)
        for block in blocks(flat.size):
            masses = None if masses_eV is None else masses_eV[block].T
            drawn[:, block] = self._panels(flat[block], masses).draw(uniform[:, block])
        return Angle(drawn[0].reshape(sqrt_s.shape), drawn[1].reshape(sqrt_s.shape))

    def left_handed_probability(self, sqrt_s_eV: ArrayLike, angle: Angle) -> Floats:
        """The chance that an outgoing ℓ⁻ has helicity −, or an ℓ⁺ helicity +.

        A lepton made by a W alone is taken to be left-handed, which neglects its mass.
        """
        return np.ones(np.broadcast_shapes(np.shape(sqrt_s_eV), np.shape(angle.forward)))

    def _above_threshold(self, sqrt_s_eV: ArrayLike) -> Floats:
        least = max(math.nextafter(self.threshold_eV, math.inf), _LEAST_SQRT_S_EV)
        return np.asarray(np.maximum(sqrt_s_eV, least, dtype=float))

    def _collision(self, sqrt_s_eV: ArrayLike) -> Collision:
        return Collision(self._above_threshold(sqrt_s_eV), self.masses_eV)

    def _per_cosine(self, collision: Collision, angle: Angle) -> Floats:
        phase_space = collision.momentum / (8 * np.pi * collision.sqrt_s)
        scale = HBAR_C_EV_CM**2 * phase_space / (2 * collision.s)
        return np.asarray(scale * self.squared_amplitude(collision, angle))

    def _panels(self, sqrt_s_eV: Floats, masses_eV: Floats | None = None) -> Panels:
        """`masses_eV` is [product, collision], in place of the process's own."""

        def collisions(rows: Ints | slice) -> Collision:
            if masses_eV is None:
                return self._collision(sqrt_s_eV[rows])
            return Collision(sqrt_s_eV[rows], list(masses_eV[:, rows]))

        def density(owner: Ints, angle: Angle) -> Floats:
            return self._per_cosine(collisions(owner), angle)

        collision = collisions(slice(None))
        in_t, in_u = self.exchanged_masses_eV
        return Panels(density, collision.peak_width(in_t), collision.peak_width(in_u))


def blocks(size: int) -> Iterator[slice]:
    return (slice(start, start + _BLOCK) for start in range(0, size, _BLOCK))
