"""Draw what a neutrino hits: background, target momentum, s and reaction.

This samples the paper's double integral by rejection. With G(s) = ∫ s σ ds, the rate is
∝ ∫ dp (p f/ε) [G(s₊) − G(s₋)], where s± = 2E(ε ± p). The bracket grows with p, so its value at
the top of a cell in p bounds it in the whole cell, however sharp σ may be.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.caching.machine_code import compiled
from nucascade.physics.neutrinos.medium import Encounter

# Trials in a round, shared among those still waiting, so that a straggler needs few rounds.
_TRIALS_A_ROUND = 256
_MOST_ROUNDS = 400
_BATCH = 8192
# The leading bits of a positive float rise with it: these give 32 buckets an octave.
_BUCKET_SHIFT = 47


class Collisions(NamedTuple):
    reaction: Ints  # place in `Medium.reactions`; −1 if none is open at this energy
    s_eV2: Floats
    target_energy_eV: Floats


class _Envelopes(NamedTuple):
    """Upper bounds on the rates of some encounters, which share their nodes in s."""

    s_eV2: Floats
    s_squared: Floats
    node_of_bucket: Ints  # the last node at or below the start of each bucket of s²
    mass_eV: Floats  # of each encounter's targets
    sigma_max: Floats  # [encounter, node], up to the next node
    g: Floats  # G of that bound
    running_sigma: Floats  # [encounter, node, reaction]
    reactions: Ints  # [encounter, reaction], and then −1


class _Cells(NamedTuple):
    """The cells in p of all encounters, side by side, with a row for each neutrino."""

    encounter: Ints
    low_eV: Floats
    high_eV: Floats
    bound: Floats  # on the integrand
    running: Floats  # its integral


def _envelopes(encounters: Sequence[Encounter]) -> _Envelopes:
    s_eV2, most = encounters[0].s_eV2, max(len(each.reaction_numbers) for each in encounters)
    total = np.array([each.total_cm2 for each in encounters])
    sigma_max = np.maximum(total[:, :-1], total[:, 1:])
    g = np.pad(np.cumsum(sigma_max * np.diff(s_eV2**2) / 2, axis=1), [(0, 0), (1, 0)])
    running = np.repeat(total[:, :, None], most, axis=2)
    reactions = np.full((len(encounters), most + 1), -1)
    for number, each in enumerate(encounters):
        running[number, :, : len(each.sigma_cm2)] = np.cumsum(each.sigma_cm2, axis=0).T
        reactions[number, : len(each.sigma_cm2)] = each.reaction_numbers
    buckets = np.arange(((s_eV2**2).view(np.int64)[-1] >> _BUCKET_SHIFT) + 1)
    nodes = np.searchsorted(s_eV2**2, (buckets << _BUCKET_SHIFT).view(float), side="right") - 1
    mass_eV = np.array([each.background.mass_eV for each in encounters], float)
    return _Envelopes(s_eV2, s_eV2**2, nodes, mass_eV, sigma_max, g, running, reactions)


class _Group:
    """The encounters that one neutrino may have."""

    def __init__(self, encounters: Sequence[Encounter]) -> None:
        self._backgrounds = [each.background for each in encounters]
        self._envelopes = _envelopes(encounters)

    def draw(self, energy_eV: Floats, z: Floats, rng: np.random.Generator) -> Collisions:
        cells, found = self._cells(energy_eV, z), _none(len(z))
        waiting = np.flatnonzero(cells.running[:, -1] > 0)
        for _ in range(_MOST_ROUNDS):
            if not len(waiting):
                break
            each = 2 + _TRIALS_A_ROUND // len(waiting)
            trials = self._try(cells, np.repeat(waiting, each), energy_eV, z, rng)
            # The first that passes, or else a failure.
            first = (trials.reaction >= 0).reshape(-1, each).argmax(axis=1)
            first += each * np.arange(len(waiting))
            done = trials.reaction[first] >= 0
            _put(found, waiting[done], trials, first[done])
            waiting = waiting[~done]
        return found

    def _cells(self, energy_eV: Floats, z: Floats) -> _Cells:
        edges = [each.momentum_cells_eV(z) for each in self._backgrounds]
        occupations = [
            background.occupation(its_edges, z[:, None])
            for background, its_edges in zip(self._backgrounds, edges, strict=True)
        ]
        encounter = np.repeat(np.arange(len(edges)), [each.shape[1] - 1 for each in edges])
        low, high = (np.hstack([each[:, part] for each in edges]) for part in np.s_[:-1, 1:])
        most = np.hstack([np.maximum(each[:, :-1], each[:, 1:]) for each in occupations])
        cells = _Cells(encounter, low, high, most, np.empty_like(most))
        _bound(self._envelopes, cells, energy_eV)
        return cells

    def _try(
        self, cells: _Cells, who: Ints, energy_eV: Floats, z: Floats, rng: np.random.Generator
    ) -> Collisions:
        """One trial for each neutrino listed, at a momentum drawn under the bound."""
        trials, uniform = _none(len(who)), rng.random((5, len(who)))
        order, starts, p_eV, needed = _propose(
            self._envelopes, cells, who, energy_eV, uniform, trials
        )
        for background, start, end in zip(self._backgrounds, starts, starts[1:], strict=False):
            if len(mine := order[start:end]):
                w_eV = np.maximum(trials.s_eV2[mine] / (2 * energy_eV[who[mine]]), 1e-300)
                occupation = background.occupation(p_eV[start:end], z[who[mine]])
                occupation = occupation * background.interacting_fraction(p_eV[start:end], w_eV)
                trials.reaction[mine[~(needed[start:end] < occupation)]] = -1
        return trials


class CollisionSampler:
    """Draws collisions in proportion to their rates.

    With `any_state`, a neutrino feels all three states' rates, whatever its own state.
    """

    def __init__(self, encounters: Sequence[Encounter], *, any_state: bool = False) -> None:
        by_state = {i: [each for each in encounters if each.state == i] for i in (1, 2, 3)}
        groups = {None: list(encounters)} if any_state else by_state
        self._groups = {state: _Group(some) for state, some in groups.items() if some}

    def draw(
        self, state: Ints, energy_eV: Floats, z: Floats, rng: np.random.Generator
    ) -> Collisions:
        """One collision for each neutrino, whose energy is that at z."""
        found = _none(len(z))
        for wanted, group in self._groups.items():
            members = np.arange(len(z)) if wanted is None else np.flatnonzero(state == wanted)
            for start in range(0, len(members), _BATCH):
                batch = members[start : start + _BATCH]
                _put(found, batch, group.draw(energy_eV[batch].astype(float), z[batch], rng))
        return found


def _none(count: int) -> Collisions:
    return Collisions(np.full(count, -1), np.zeros(count), np.zeros(count))


def _put(
    into: Collisions, places: Ints, source: Collisions, rows: Ints | slice = slice(None)
) -> None:
    for column, values in zip(into, source, strict=True):
        column[places] = values[rows]


@compiled
def _integrate_to_ends(
    envelopes: _Envelopes, encounter: Ints, energy_eV: Floats, p_eV: Floats, found: Floats
) -> None:
    """Put ε, G(s₋) and G(s₊) in each row of `found`."""
    s_squared, node_of_bucket, g = envelopes.s_squared, envelopes.node_of_bucket, envelopes.g

    def g_at(number: int, s_eV2: float) -> float:
        squared = s_eV2**2 if s_eV2**2 < s_squared[-1] else s_squared[-2]
        node = node_of_bucket[np.float64(squared).view(np.int64) >> _BUCKET_SHIFT]
        while s_squared[node + 1] <= squared:
            node += 1
        slope = (g[number, node + 1] - g[number, node]) / (s_squared[node + 1] - s_squared[node])
        return float(slope * (squared - s_squared[node]) + g[number, node])

    for k in range(len(encounter)):
        number, mass_eV = encounter[k], envelopes.mass_eV[encounter[k]]
        target_eV = np.sqrt(p_eV[k] ** 2 + mass_eV**2)
        head_on = target_eV + p_eV[k]
        g_low = g_at(number, 2 * energy_eV[k] * mass_eV**2 / head_on) if mass_eV else 0.0
        g_high = g_at(number, 2 * energy_eV[k] * head_on)
        found[k, 0], found[k, 1], found[k, 2] = target_eV, min(g_low, g_high), g_high


@compiled
def _bound(envelopes: _Envelopes, cells: _Cells, energy_eV: Floats) -> None:
    """Turn the largest occupation in each cell into the bound, and add the bounds up."""
    encounter, low_eV, high_eV, bound, running = cells
    same_eV, at_ends = np.empty(len(encounter)), np.empty((len(encounter), 3))
    for row in range(len(energy_eV)):
        same_eV[:], total = energy_eV[row], 0.0
        _integrate_to_ends(envelopes, encounter, same_eV, high_eV[row], at_ends)
        for cell in range(len(encounter)):
            top, span = high_eV[row, cell], at_ends[cell, 2] - at_ends[cell, 1]
            bound[row, cell] = top / at_ends[cell, 0] * bound[row, cell] * span
            total += bound[row, cell] * (top - low_eV[row, cell])
            running[row, cell] = total


@compiled
def _propose(
    envelopes: _Envelopes,
    cells: _Cells,
    who: Ints,
    energy_eV: Floats,
    uniform: Floats,
    trials: Collisions,
) -> tuple[Ints, Ints, Floats, Floats]:
    """Fill in the trials, as if every occupation were high enough.

    Returns them in order of encounter, where each encounter starts, and in that order their
    momenta and the occupations that they need.
    """
    cell_of, starts = np.empty(len(who), np.int64), np.zeros(len(envelopes.g) + 1, np.int64)
    for trial, row in enumerate(who):
        mark, cell = (1 - uniform[0, trial]) * cells.running[row, -1], 0
        while cells.running[row, cell] < mark:
            cell += 1
        cell_of[trial] = cell
        starts[cells.encounter[cell] + 1] += 1
    for number in range(len(envelopes.g)):
        starts[number + 1] += starts[number]

    order, encounter, filled = np.empty_like(cell_of), np.empty_like(cell_of), starts.copy()
    p_eV, own_eV, needed = np.empty(len(who)), np.empty(len(who)), np.empty(len(who))
    for trial, row in enumerate(who):
        cell = cell_of[trial]
        number, low = cells.encounter[cell], cells.low_eV[row, cell]
        slot, filled[number] = filled[number], filled[number] + 1
        order[slot], encounter[slot], own_eV[slot] = trial, number, energy_eV[row]
        p_eV[slot] = low + uniform[1, trial] * (cells.high_eV[row, cell] - low)
    at_ends = np.empty((len(who), 3))
    _integrate_to_ends(envelopes, encounter, own_eV, p_eV, at_ends)

    rest, s_squared, nodes, g = (
        uniform[2:].ravel(),
        envelopes.s_squared,
        envelopes.s_eV2,
        envelopes.g,
    )
    for slot in range(len(order)):
        trial, number = int(order[slot]), encounter[slot]
        first, count = slot + 2 * starts[number], starts[number + 1] - starts[number]
        place, gate, choice = rest[first], rest[first + count], rest[first + 2 * count]
        target_eV, span = at_ends[slot, 0], at_ends[slot, 2] - at_ends[slot, 1]
        bound = cells.bound[who[trial], cell_of[trial]]
        needed[slot] = gate * bound / (p_eV[slot] / target_eV * span)

        drawn, node, above = at_ends[slot, 2] - place * span, 0, len(nodes) - 1
        while above - node > 1:
            middle = (node + above) // 2
            node, above = (middle, above) if g[number, middle] < drawn else (node, middle)
        sigma_max = envelopes.sigma_max[number, node]
        excess = 2 * (drawn - g[number, node]) / sigma_max if sigma_max else 0.0
        s_eV2 = np.sqrt(s_squared[node] + excess)
        trials.s_eV2[trial], trials.target_energy_eV[trial] = s_eV2, target_eV

        # The reactions share out σ(s); what they leave of the bound is a rejection.
        across, reaction = (s_eV2 - nodes[node]) / (nodes[node + 1] - nodes[node]), 0
        for k in range(envelopes.running_sigma.shape[2]):
            running = (1 - across) * envelopes.running_sigma[number, node, k]
            running += across * envelopes.running_sigma[number, node + 1, k]
            reaction += running <= choice * sigma_max
        trials.reaction[trial] = envelopes.reactions[number, reaction]
    return order, starts, p_eV, needed
