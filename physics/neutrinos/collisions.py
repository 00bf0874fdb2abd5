"""Draw what a neutrino hits: background, target momentum, s and reaction.

This samples the paper's double integral by rejection. With G(s) = ∫ s σ ds, the rate is
∝ ∫ dp (p f/ε) [G(s₊) − G(s₋)], where s± = 2E(ε ± p). The bracket grows with p, so its value at
the top of a cell in p bounds it in the whole cell, however sharp σ may be.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.neutrinos.medium import Encounter

# Trials in a round, shared among those still waiting, so that a straggler needs few rounds.
_TRIALS_A_ROUND = 256
_MOST_ROUNDS = 400
_BATCH = 8192


class Collisions(NamedTuple):
    reaction: Ints  # place in `Medium.reactions`; −1 if none is open at this energy
    s_eV2: Floats
    target_energy_eV: Floats


class _Envelope:
    """An upper bound on one encounter's rate that is easy to sample."""

    def __init__(self, encounter: Encounter) -> None:
        self.encounter = encounter
        self._s_squared = encounter.s_eV2**2
        self._sigma_max = np.maximum(encounter.total_cm2[:-1], encounter.total_cm2[1:])
        self._g = np.append(0, np.cumsum(self._sigma_max * np.diff(self._s_squared) / 2))
        self._running_sigma = np.ascontiguousarray(np.cumsum(encounter.sigma_cm2, axis=0).T)
        self._reactions = np.array([*encounter.reaction_numbers, -1])

    def cells(self, energy_eV: Floats, z: Floats) -> tuple[Floats, Floats]:
        """Edges in p, and the bound on the integrand between them, a row for each neutrino."""
        background = self.encounter.background
        edges = background.momentum_cells_eV(z)
        occupation = background.occupation(edges, z[:, None])
        target_eV, g_low, g_high = self._reach(energy_eV[:, None], edges[:, 1:])
        most = np.maximum(occupation[:, :-1], occupation[:, 1:])
        return edges, edges[:, 1:] / target_eV * most * (g_high - g_low)

    def attempt(
        self, energy_eV: Floats, z: Floats, p_eV: Floats, bound: Floats, rng: np.random.Generator
    ) -> Collisions:
        """One trial each, at momenta drawn under the bound."""
        background = self.encounter.background
        place, gate, choice = rng.random((3, len(z)))
        target_eV, g_low, g_high = self._reach(energy_eV, p_eV)
        g = g_high - place * (g_high - g_low)
        node = np.clip(np.searchsorted(self._g, g) - 1, 0, len(self._sigma_max) - 1)
        sigma_max = self._sigma_max[node]
        excess = 2 * (g - self._g[node]) / np.where(sigma_max > 0, sigma_max, np.inf)
        s_eV2 = np.sqrt(self._s_squared[node] + excess)

        integrand = p_eV / target_eV * background.occupation(p_eV, z) * (g_high - g_low)
        w_eV = np.maximum(s_eV2 / (2 * energy_eV), 1e-300)
        passed = gate * bound < integrand * background.interacting_fraction(p_eV, w_eV)

        # The reactions share out σ(s); what they leave of the bound is a rejection.
        nodes = self.encounter.s_eV2
        across = ((s_eV2 - nodes[node]) / (nodes[node + 1] - nodes[node]))[:, None]
        running = (1 - across) * self._running_sigma[node] + across * self._running_sigma[node + 1]
        reaction = self._reactions[(running <= (choice * sigma_max)[:, None]).sum(axis=1)]
        return Collisions(np.where(passed, reaction, -1), s_eV2, target_eV)

    def _reach(self, energy_eV: Floats, p_eV: Floats) -> tuple[Floats, Floats, Floats]:
        """ε, G(s₋) and G(s₊)."""
        mass_eV = self.encounter.background.mass_eV
        target_eV = np.sqrt(p_eV**2 + mass_eV**2)
        head_on = target_eV + p_eV
        g_high = np.interp((2 * energy_eV * head_on) ** 2, self._s_squared, self._g)
        if not mass_eV:
            return target_eV, np.zeros_like(g_high), g_high
        g_low = np.interp((2 * energy_eV * mass_eV**2 / head_on) ** 2, self._s_squared, self._g)
        return target_eV, np.minimum(g_low, g_high), g_high


class CollisionSampler:
    """Draws collisions in proportion to their rates.

    With `any_state`, a neutrino feels all three states' rates, whatever its own state.
    """

    def __init__(self, encounters: Sequence[Encounter], *, any_state: bool = False) -> None:
        self._envelopes = [_Envelope(encounter) for encounter in encounters]
        self._any_state = any_state

    def draw(
        self, state: Ints, energy_eV: Floats, z: Floats, rng: np.random.Generator
    ) -> Collisions:
        """One collision for each neutrino, whose energy is that at z."""
        found = Collisions(np.full(len(z), -1), np.zeros(len(z)), np.zeros(len(z)))
        groups = (
            [(np.arange(len(z)), self._envelopes)]
            if self._any_state
            else [
                (np.flatnonzero(state == i), [e for e in self._envelopes if e.encounter.state == i])
                for i in (1, 2, 3)
            ]
        )
        for members, envelopes in groups:
            for start in range(0, len(members) if envelopes else 0, _BATCH):
                batch = members[start : start + _BATCH]
                _put(found, batch, _draw_by_rejection(envelopes, energy_eV[batch], z[batch], rng))
        return found


def _draw_by_rejection(
    envelopes: Sequence[_Envelope], energy_eV: Floats, z: Floats, rng: np.random.Generator
) -> Collisions:
    cells = [envelope.cells(energy_eV, z) for envelope in envelopes]
    low = np.hstack([edges[:, :-1] for edges, _ in cells])
    width = np.hstack([np.diff(edges) for edges, _ in cells])
    bound = np.hstack([bounds for _, bounds in cells])
    owner = np.repeat(np.arange(len(cells)), [bounds.shape[1] for _, bounds in cells])
    running = np.cumsum(bound * width, axis=1)

    found = Collisions(np.full(len(z), -1), np.zeros(len(z)), np.zeros(len(z)))
    waiting = np.flatnonzero(running[:, -1] > 0)
    for _ in range(_MOST_ROUNDS):
        if not len(waiting):
            break
        who = np.repeat(waiting, 2 + _TRIALS_A_ROUND // len(waiting))
        mark = (1 - rng.random(len(who))) * running[who, -1]
        cell = (running[who] < mark[:, None]).sum(axis=1)
        p_eV = low[who, cell] + rng.random(len(who)) * width[who, cell]
        trials = Collisions(np.full(len(who), -1), np.zeros(len(who)), np.zeros(len(who)))
        for number, envelope in enumerate(envelopes):
            if len(mine := np.flatnonzero(owner[cell] == number)):
                each = who[mine]
                tried = envelope.attempt(
                    energy_eV[each], z[each], p_eV[mine], bound[each, cell[mine]], rng
                )
                _put(trials, mine, tried)
        accepted = np.flatnonzero(trials.reaction >= 0)
        done, first = np.unique(who[accepted], return_index=True)
        _put(found, done, trials, accepted[first])
        waiting = waiting[found.reaction[waiting] < 0]
    return found


def _put(
    into: Collisions, places: Ints, source: Collisions, rows: Ints | slice = slice(None)
) -> None:
    into.reaction[places] = source.reaction[rows]
    into.s_eV2[places] = source.s_eV2[rows]
    into.target_energy_eV[places] = source.target_energy_eV[rows]
