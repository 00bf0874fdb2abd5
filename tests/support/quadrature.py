"""The paper's double integral for the rates, on plain grids that share nothing with the engine."""

from collections import defaultdict
from functools import cache

import numpy as np
from scipy.integrate import cumulative_trapezoid

from nucascade.physics.neutrinos.scattering.channels import reactions

HBAR_C_EV_CM = 1.973269804e-5
PHOTON_TEMPERATURE_EV = 2.72548 * 8.617333262e-5
NEUTRINO_TEMPERATURE_EV = (4 / 11) ** (1 / 3) * PHOTON_TEMPERATURE_EV

_MZ2 = 91.15348062e9**2
S_EV2 = np.unique(
    np.concatenate(
        [
            np.geomspace(1e8, 1e31, 1800),
            _MZ2 * np.geomspace(0.5, 5, 900),
            80.35797361e9**2 * (1 + np.geomspace(1e-5, 0.05, 40)),
        ]
    )
)
_FINE_S_EV2 = np.geomspace(1e8, 1e31, 100_000)
_X = (np.arange(150) + 0.5) * 0.12  # p/T


@cache
def total_cm2(process):
    return process.total(np.sqrt(S_EV2))


def _running_moment(sigma_cm2, power):
    integrand = np.interp(_FINE_S_EV2, S_EV2, sigma_cm2) * _FINE_S_EV2**power
    return cumulative_trapezoid(integrand, _FINE_S_EV2, initial=0)


def hubble_length_cm(z, hubble=67.77, matter=0.307):
    density = matter * (1 + z) ** 3 + 9.1e-5 * (1 + z) ** 4 + 1 - matter - 9.1e-5
    return 2.99792458e5 / hubble * 3.0856775815e24 / np.sqrt(density)


class Quadrature:
    """Rates for the physics of a configuration, split by `label(reaction)`."""

    def __init__(self, config, label=lambda reaction: reaction.channel):
        self.config, self.mixing = config, config.universe.oscillation
        sigma = defaultdict(float)
        for each in reactions(config.physics.channels, self.mixing.overlap):
            is_open = each.opens_at_eV**2 < S_EV2
            key = each.state, each.target_state, label(each)
            sigma[key] += each.factor * total_cm2(each.process) * is_open
        self._moments = {
            key: [_running_moment(value, power) for power in (0, 1)] for key, value in sigma.items()
        }

    def rates_per_cm(self, state, energy_eV, z):
        """By label, for arrays of energies at z."""
        averaged = self.config.physics.mixing == "flavour-averaged"
        rates = defaultdict(float)
        for (own, target, label), moments in self._moments.items():
            if averaged or own == state:
                rate = self._rate(target, moments, energy_eV[..., None], z[..., None])
                rates[label] += rate / (3 if averaged else 1)
        return rates

    def first_interaction(self, state, energy_eV, z_source, steps=300):
        """The chance to arrive untouched, and that of each label to come first."""
        step = np.log1p(z_source) / steps
        z = np.expm1((np.arange(steps)[::-1] + 0.5) * step)
        rates = self.rates_per_cm(state, energy_eV * (1 + z) / (1 + z_source), z)
        length_cm = step * self.hubble_length_cm(z)
        depths = {label: rate * length_cm for label, rate in rates.items()}
        total = sum(depths.values()) + 1e-300
        stopped = np.exp(total - np.cumsum(total)) * -np.expm1(-total)
        chances = {label: (stopped * depth / total).sum() for label, depth in depths.items()}
        return np.exp(-total.sum()), chances

    def depth(self, state, arrival_eV, z_near, z_far, steps=100):
        """For arrays of paths."""
        step = (np.log1p(z_far) - np.log1p(z_near))[..., None] / steps
        z = np.expm1(np.log1p(z_near)[..., None] + (np.arange(steps) + 0.5) * step)
        rate = sum(self.rates_per_cm(state, arrival_eV[..., None] * (1 + z), z).values())
        return (rate * step * self.hubble_length_cm(z)).sum(axis=-1)

    def hubble_length_cm(self, z):
        return hubble_length_cm(z, self.config.cosmology.hubble, self.config.cosmology.omega_matter)

    def _rate(self, target, moments, energy_eV, z):
        if target:
            mass, temperature = self.mixing.masses_eV[target - 1], NEUTRINO_TEMPERATURE_EV * (1 + z)
            occupation = self.config.physics.overdensity / (np.exp(_X) + 1)
        else:
            mass, temperature, occupation = 0, PHOTON_TEMPERATURE_EV * (1 + z), 2 / np.expm1(_X)
        p = _X * temperature
        epsilon = np.hypot(p, mass)
        s_low, s_high = 2 * energy_eV * mass**2 / (epsilon + p), 2 * energy_eV * (epsilon + p)

        def between(moment):
            return np.interp(s_high, _FINE_S_EV2, moment) - np.interp(s_low, _FINE_S_EV2, moment)

        inner = between(moments[1])
        if target and self.config.physics.nature == "dirac":
            # s (ε + p)(1 − cos θ)/2w, with w = s/2E.
            exact = (epsilon + p) * inner - 2 * energy_eV * mass**2 * between(moments[0])
            # For a slow relic that cancels, and σ is the same at every angle.
            inner = np.where(
                p > 0.005 * mass, exact / (2 * p), inner * (epsilon + p) / (2 * epsilon)
            )
        density = p**2 * occupation / (2 * np.pi**2 * HBAR_C_EV_CM**3)
        integrand = density * inner / (8 * energy_eV**2 * p * epsilon)
        return (integrand * temperature).sum(axis=-1) * (_X[1] - _X[0])
