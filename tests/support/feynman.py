"""Squared amplitudes straight from the Feynman rules, in unitary gauge and with 120 digits.

Spinors, polarisation vectors and Dirac matrices are explicit, and nothing is simplified.
"""

import itertools

import mpmath
import numpy as np

from nucascade.physics.neutrinos.scattering import electroweak as ew

mp = mpmath.mp.clone()
mp.dps = 120

_ONE, _ZERO = np.eye(2), np.zeros((2, 2))
_PAULI = [np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])]
GAMMA = np.array(
    [np.block([[_ONE, _ZERO], [_ZERO, -_ONE]])]
    + [np.block([[_ZERO, sigma], [-sigma, _ZERO]]) for sigma in _PAULI]
)
GAMMA5 = 1j * GAMMA[0] @ GAMMA[1] @ GAMMA[2] @ GAMMA[3]
LEFT, RIGHT = (np.eye(4) - GAMMA5) / 2, (np.eye(4) + GAMMA5) / 2
METRIC = np.array([1, -1, -1, -1])

MW, MZ = mp.mpf(ew.W_MASS_EV), mp.mpf(ew.Z_MASS_EV)
MU_W, MU_Z = MW**2 - 1j * MW * ew.W_WIDTH_EV, MZ**2 - 1j * MZ * ew.Z_WIDTH_EV
SIN2 = 1 - MU_W / MU_Z
E2 = 4 * mp.sqrt(2) * ew.FERMI_PER_EV2 * abs(MU_W * SIN2)
G2 = E2 / SIN2
GZ2 = G2 / (1 - SIN2)


def dot(a, b):
    return (a * METRIC) @ b


def slash(vector):
    return np.tensordot(vector * METRIC, GAMMA, 1)


def current(outgoing, matrix, incoming):
    bar, ket = np.conj(outgoing) @ GAMMA[0], matrix @ incoming
    return np.array([bar @ gamma @ ket for gamma in GAMMA])


class Particle:
    """A particle in the x-z plane, at the polar angle `theta`."""

    def __init__(self, mass, momentum, theta):
        self.mass, self.momentum, self.theta = mp.mpf(mass), momentum, theta
        self.energy = mp.hypot(mass, momentum)
        self.p = np.array([self.energy, momentum * mp.sin(theta), 0, momentum * mp.cos(theta)])

    def u(self, helicity):
        cos, sin = mp.cos(self.theta / 2), mp.sin(self.theta / 2)
        spin = np.array([cos, sin] if helicity > 0 else [-sin, cos])
        upper, lower = mp.sqrt(self.energy + self.mass), mp.sqrt(self.energy - self.mass)
        return np.concatenate([spin * upper, spin * helicity * lower])

    def v(self, helicity):
        return GAMMA5 @ self.u(-helicity)

    def polarisations(self):
        cos, sin = mp.cos(self.theta), mp.sin(self.theta)
        vectors = [np.array([0, cos, 0, -sin]), np.array([0, 0, mp.one, 0])]
        if self.mass:
            along = np.array([self.momentum, self.energy * sin, 0, self.energy * cos])
            vectors.append(along / self.mass)
        return vectors


def particles(sqrt_s, theta, masses):
    root, m3, m4 = mp.mpf(sqrt_s), mp.mpf(masses[0]), mp.mpf(masses[1])
    momentum = mp.sqrt((root**2 - (m3 + m4) ** 2) * (root**2 - (m3 - m4) ** 2)) / (2 * root)
    return (
        Particle(0, root / 2, mp.zero),
        Particle(0, root / 2, mp.pi),
        Particle(m3, momentum, theta),
        Particle(m4, momentum, theta + mp.pi),
    )


def exchange(first, q, mass2, second):
    return (dot(first, second) - dot(first, q) * dot(second, q) / mass2) / (dot(q, q) - mass2)


def three_bosons(first, p_first, second, p_second):
    """The vertex with two incoming bosons, as a vector for the third leg."""
    return (
        (p_first - p_second) * dot(first, second)
        + second * dot(p_first + 2 * p_second, first)
        - first * dot(2 * p_first + p_second, second)
    )


def neutrino_neutrino(a, b, c, d, *, identical):
    def diagram(c, d):
        lines = current(c.u(-1), LEFT, a.u(-1)), current(d.u(-1), LEFT, b.u(-1))
        return GZ2 / 4 * exchange(lines[0], a.p - c.p, MU_Z, lines[1])

    return abs(diagram(c, d) - diagram(d, c)) ** 2 / 2 if identical else abs(diagram(c, d)) ** 2


def fermion_pair(a, b, c, d, *, annihilate_to=None, w=0, z=0, helicities=(-1, 1)):
    """s-channel Z to a fermion of (isospin, charge, colours), with W or Z exchange added."""
    isospin, charge, colours = annihilate_to or (0, 0, 1)
    vertex = LEFT * isospin - np.eye(4) * (charge * SIN2)
    annihilation = current(b.v(1), LEFT, a.u(-1))
    total = 0
    for h3, h4 in itertools.product(helicities, (-1, 1)):
        pair = current(c.u(h3), vertex, d.v(h4))
        upper, lower = current(c.u(h3), LEFT, a.u(-1)), current(b.v(1), LEFT, d.v(h4))
        amplitude = (
            GZ2 / 2 * exchange(annihilation, a.p + b.p, MU_Z, pair)
            - w * G2 / 2 * exchange(upper, a.p - c.p, MU_W, lower)
            - z * GZ2 / 4 * exchange(upper, a.p - c.p, MU_Z, lower)
        )
        total += colours * abs(amplitude) ** 2
    return total


def _fermion_line(bar, last, q, mass, first, ket):
    """Left-chiral emission of `first`, a propagator, then the matrix `last`."""
    inner = slash(first) @ (LEFT @ ket)
    moved = (slash(q) @ inner + inner * mass) / (dot(q, q) - mass**2)
    return np.conj(bar) @ GAMMA[0] @ last @ moved


def w_pair(a, b, c, d, *, lepton_mass):
    annihilation, q = current(b.v(1), LEFT, a.u(-1)), a.p + b.p
    total = 0
    for e3, e4 in itertools.product(c.polarisations(), d.polarisations()):
        in_t = _fermion_line(b.v(1), slash(e4) @ LEFT, a.p - c.p, mp.mpf(lepton_mass), e3, a.u(-1))
        in_s = exchange(annihilation, q, MZ**2, three_bosons(e3, -c.p, e4, -d.p))
        total += abs(G2 / 2 * (in_t - in_s)) ** 2
    return total


def z_pair(a, b, c, d):
    total = 0
    for e3, e4 in itertools.product(c.polarisations(), d.polarisations()):
        in_t = _fermion_line(b.v(1), slash(e4), a.p - c.p, 0, e3, a.u(-1))
        in_u = _fermion_line(b.v(1), slash(e3), a.p - d.p, 0, e4, a.u(-1))
        total += abs(GZ2 / 4 * (in_t + in_u)) ** 2 / 2
    return total


def neutrino_photon(a, b, c, d):
    total = 0
    for photon, boson, helicity in itertools.product(b.polarisations(), c.polarisations(), (-1, 1)):
        on_lepton = _fermion_line(d.u(helicity), slash(photon), a.p - c.p, d.mass, boson, a.u(-1))
        leptons = current(d.u(helicity), LEFT, a.u(-1))
        on_boson = exchange(leptons, a.p - d.p, MW**2, three_bosons(boson, -c.p, photon, b.p))
        total += E2 * abs(G2) / 2 * abs(on_lepton - on_boson) ** 2 / 2
    return total
