"""The neutrino share of a cascade on the CMB, by a Monte Carlo with no grid and no table.

A walker stands for a unit of energy: at each event it follows one product, drawn by its share.
Events come from rejection: target, angle and shares are proposed, and kept by the differential
cross section. The redshift is fixed, which is right while paths are short, as at z = 10.
"""

import numpy as np
from scipy.special import expit, zeta

M2, MUON2, THOMSON, ALPHA = 510_998.95**2, 105.658e6**2, 6.652e-25, 1 / 137.036
REACH, SHED_REACH, LARGEST_LOG = (
    24,
    22,
    46,
)  # of |ln y/(1 − y)|, of −ln u, of the logarithm in dn/du
# Of many smaller losses, one of this size stands for as many as add up to it.
LEAST_LOSS = 0.03
MADE = ("pair", "muon_pair", "double_pair", "hadrons")
SHED = ("triplet", "electron_muon_pair", "electron_double_pair", "electron_hadrons")
NAMES = (*MADE, *SHED, "inverse_compton")
LARGEST_CM2 = {"double_pair": 6.45e-30, "hadrons": 1e-30}
PHOTON, ELECTRON, NEUTRINO = range(3)


def neutrino_share(is_electron, energy_eV, z, walkers, rng, without=()):
    temperature_eV = 2.3486e-4 * (1 + z)
    species, energy = np.full(walkers, int(is_electron)), np.full(walkers, float(energy_eV))
    while True:
        live = np.flatnonzero((species < NEUTRINO) & (energy * temperature_eV > MUON2 / 15))
        if not len(live):
            return np.mean(species == NEUTRINO)
        # Most attempts fail, so each walker makes several at once, and takes its first success.
        tries = (len(live), min(max(20_000 // len(live), 1), 60))
        e_times_t = energy[live] * temperature_eV
        rates = [
            _proposal_rate(name, e_times_t)
            * (species[live] == (name not in MADE))
            * (name not in without)
            for name in NAMES
        ]
        running = np.cumsum(rates, axis=0)[..., None]
        chosen = (running < rng.random(tries) * running[-1]).sum(axis=0)
        happens, product, share = np.zeros((3, *tries))
        for number, name in enumerate(NAMES):
            if len((these := np.nonzero(chosen == number))[0]):
                happens[these], product[these], share[these] = _attempt(
                    name, e_times_t[these[0]], rng
                )
        moved = np.flatnonzero(happens.any(axis=1))
        first = moved, happens[moved].argmax(axis=1)
        species[live[moved]] = product[first]
        energy[live[moved]] *= share[first]


def _made_by(name):
    return MADE[SHED.index(name)] if name in SHED else name


def _proposal_rate(name, e_times_t):
    """Over the density of targets."""
    shedding = ALPHA / np.pi * LARGEST_LOG * SHED_REACH if name in SHED else 1
    if _made_by(name) in LARGEST_CM2:
        return np.full(len(e_times_t), shedding * LARGEST_CM2[_made_by(name)])
    mean_inverse_s = zeta(2) / (2 * zeta(3)) / (2 * e_times_t)
    return (
        shedding / (LEAST_LOSS if name in SHED else 1) * 1.5 * REACH * THOMSON * M2 * mean_inverse_s
    )


def _attempt(name, e_times_t, rng):
    """Whether the event happens, and the species and share of the product to follow."""
    size, made = len(e_times_t), _made_by(name)
    flat = made in LARGEST_CM2  # else σ ∝ 1/s, which the proposal of the target takes up
    target = rng.gamma(2 + flat, size=size) / rng.zipf(2 + flat, size)
    s = 4 * e_times_t * target * rng.random(size) ** (0.5 if flat else 1)
    if name not in SHED:
        chance, product, share = _collide(name, s, rng)
        return rng.random(size) < chance, product, share

    u = np.exp(-SHED_REACH * rng.random(size))
    chance, product, share = _collide(made, u * s, rng)
    virtuality = {"double_pair": 3 * M2, "hadrons": 0.6e18}.get(made, u * s / 2)
    photons = (1 - u + u**2 / 2) * np.log(virtuality * (1 - u) / (M2 * u**2)) - (1 - u)
    loss = np.maximum(u, LEAST_LOSS)
    chance = np.maximum(chance, 0) * photons / LARGEST_LOG * (u if flat else LEAST_LOSS) / loss
    assert chance.max() <= 1
    follows = rng.random(size) < loss
    product, share = np.where(follows, product, ELECTRON), np.where(follows, u * share, 1 - loss)
    return rng.random(size) < chance, product, share


def _collide(name, s, rng):
    size = len(s)
    v = rng.uniform(-REACH, REACH, size)
    y, rest = expit(v), expit(-v)
    first = rng.random(size) < y
    share, electrons = np.where(first, y, rest), np.full(size, ELECTRON)
    if name == "inverse_compton":
        q = np.exp(v) * M2 / s
        chance = (q <= 1) * (1 / rest + rest - 4 * q * (1 - q)) * y * rest
        return chance, np.where(first, PHOTON, ELECTRON), share
    if name == "double_pair":
        share = _draw(lambda y: y * (5 / 3 + (2 * y - 1) ** 2) * 3 / 8, size, rng)
        return np.maximum(1 - 16 * M2 / s, 0) ** 6, electrons, share
    if name == "hadrons":
        chance = (s > 0.09e18) * (0.211 * (s / 1e18) ** 0.0808 + 0.215 * (s / 1e18) ** -0.4525)
        return chance, *_pion_decay(rng.beta(1, 3, size), rng)
    r, p = 4 * (M2 if name == "pair" else MUON2) / s, y * rest
    chance = (p >= r / 4) * (1 - 2 * p + r - r**2 / (4 * p))
    return (chance, electrons, share) if name == "pair" else (chance, *_muon_decay(share, rng))


def _muon_decay(share, rng):
    y = _draw(lambda y: 1 - 1.8 * y**2 + 0.8 * y**3, len(share), rng)
    return np.where(rng.random(len(y)) < y, ELECTRON, NEUTRINO), share * y


def _pion_decay(share, rng):
    size = len(share)
    y, neutral = rng.uniform(0.573, 1, size), rng.random(size) < 1 / 3
    product, charged = _muon_decay(share * y, rng)
    product = np.where(rng.random(size) < y, product, NEUTRINO)
    return np.where(neutral, PHOTON, product), np.where(
        neutral, share * rng.beta(2, 1, size), charged
    )


def _draw(density, size, rng):
    """From a density of at most 1 on the unit interval."""
    found = np.empty(0)
    while len(found) < size:
        y, gate = rng.random((2, 3 * size + 10))
        found = np.append(found, y[gate < density(y)])
    return found[:size]
