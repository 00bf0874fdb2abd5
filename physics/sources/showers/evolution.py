"""Solve the shower's equation, upward from the weak scale.

With F_a(x, q) the energy per ln x that a state a of scale q ends as,

    ∂F_a/∂ln q = Σ ∫ dz (α/π) P(z) [z F_b(x/z, zq) + (1−z) F_c(x/(1−z), (1−z)q) − F_a(x, q)].

A daughter's scale shrinks with its share because the shower is ordered in angle. With one step
for ln q and ln x, a share of exp(−k · step) reaches back k steps in both. No random number is
drawn, and one solution serves every mass and channel.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from nucascade.physics.arrays import Floats
from nucascade.physics.sources.showers.branchings import (
    INTERFERENCES,
    KERNELS,
    STATES,
    Coupling,
    branchings,
    has_pole,
    softest_GeV,
)
from nucascade.physics.sources.showers.grid import LINE_X, WEAK_SCALE_GEV

# Shares below exp(−20) carry too little energy to count in a state's total rate.
_DEEPEST = 20.0
# A cut is spread over this much in ln q, so that the rates do not move in jumps.
_CUT_WIDTH = 0.2

_ENERGETIC = np.array([state not in INTERFERENCES for state in STATES])


class BranchingRates:
    """Energy that passes per ln q from each state to each other, by the node of its share."""

    def __init__(self, step: float, steps: int, nodes: int) -> None:
        self.step, self.steps, self.nodes = step, steps, nodes
        logs, widths = _quadrature(step, max(nodes * step, _DEEPEST))
        share, rest = np.exp(-logs), -np.expm1(-logs)
        # Each share goes to the two nodes beside it. Then come all shares, and those in the line.
        hats = np.maximum(1 - np.abs(logs[:, None] / step - np.arange(nodes)), 0)
        targets = np.column_stack([hats, np.ones_like(share), share > LINE_X])
        scale_GeV = WEAK_SCALE_GEV * np.exp(step * np.arange(steps + 1))[:, None]
        weights, transitions = [], []
        for coupling, terms in _terms().items():
            alpha = coupling(share * rest * scale_GeV) / np.pi
            for (kernel, is_first), matrix in terms.items():
                z, other = (share, rest) if is_first else (rest, share)
                rate = alpha * (KERNELS[kernel](z, other) * share**2 * widths)
                if has_pole(kernel):
                    above = np.log(other * scale_GeV / softest_GeV(coupling))
                    rate *= np.clip(0.5 + above / _CUT_WIDTH, 0, 1)
                weight = rate @ targets
                weight[:, -1] *= is_first and has_pole(kernel)
                weights.append(weight)
                transitions.append(matrix)
        self._weights, self._transitions = np.stack(weights, axis=-1), np.array(transitions)

    def at(self, index: int) -> tuple[Floats, Floats]:
        """[node, parent, daughter] with the losses in node 0, and the same for the line."""
        rates = np.tensordot(self._weights[index], self._transitions, 1)
        loss = rates[-2] @ _ENERGETIC
        for state, pair in INTERFERENCES.items():
            loss[STATES.index(state)] = np.mean([loss[STATES.index(each)] for each in pair])
        rates[[0, -1]] -= np.diag(loss)
        return rates[:-2], rates[-1]


def evolve(
    rates: BranchingRates, ends: Callable[[int], Floats], first_nodes: int
) -> Iterator[Floats]:
    """Shares [state, node, final] at each step from the weak scale up, by the trapezoidal rule.

    `ends(k)` gives them k steps below the weak scale, on `first_nodes` nodes. Each step adds a
    node, up to those of the rates, and so reaches the same lowest energy.
    """
    history = [ends(k).astype(np.float32) for k in range(first_nodes - 1, -1, -1)]
    states, _, finals = history[-1].shape
    history = [each.reshape(states, -1) for each in history]
    half, shares, slope = rates.step / 2, history[-1].astype(float), None
    for index in range(rates.steps + 1):
        by_node, _ = rates.at(index)
        nodes = min(first_nodes + index, rates.nodes)
        if index:
            history = [*history[-rates.nodes :], history[-1]]
        gain = np.zeros((states, nodes * finals), np.float32)
        for k, matrix in enumerate(by_node[1:nodes].astype(np.float32), start=1):
            gain[:, k * finals :] += matrix @ history[-1 - k][:, : (nodes - k) * finals]
        if slope is not None:
            known = half * gain.astype(float)
            known[:, : shares.shape[1]] += shares + half * slope
            shares = np.asarray(np.linalg.inv(np.eye(states) - half * by_node[0]) @ known, float)
            history[-1] = shares.astype(np.float32)
        slope = gain + by_node[0] @ shares
        yield shares.reshape(states, nodes, finals)


def evolve_lines(rates: BranchingRates, lines: Floats) -> Iterator[Floats]:
    """The same for the shares [state, final] that only soft radiation has touched."""
    unit, before = np.eye(len(STATES)), None
    for index in range(rates.steps + 1):
        change = rates.step / 2 * rates.at(index)[1]
        if before is not None:
            lines = np.asarray(np.linalg.solve(unit - change, (unit + before) @ lines), dtype=float)
        before = change
        yield lines


def _terms() -> dict[Coupling, dict[tuple[str, bool], Floats]]:
    """Factors [parent, daughter], by coupling, kernel and whether the daughter is the first."""
    terms: dict[Coupling, dict[tuple[str, bool], Floats]] = defaultdict(
        lambda: defaultdict(lambda: np.zeros((len(STATES), len(STATES))))
    )
    for parent, first, second, kernel, coupling, factor in branchings():
        row = STATES.index(parent)
        terms[coupling][kernel, False][row, STATES.index(second)] += factor
        # Interference changes what the boson ends as, and not how often it is radiated.
        if second not in INTERFERENCES:
            terms[coupling][kernel, True][row, STATES.index(first)] += factor
    return terms


def _quadrature(step: float, deepest: float) -> tuple[Floats, Floats]:
    """Points and weights in −ln(share), in cells that end on the nodes and crowd at the pole."""
    near_pole = np.append(np.geomspace(1e-18, step, 160), -np.log(LINE_X))
    edges = np.union1d(near_pole, np.arange(2 * step, deepest + step, step))
    half = np.diff(edges)[:, None] / 2
    points = edges[:-1, None] + half * (1 + np.array([-1, 1]) / np.sqrt(3))
    return points.ravel(), np.repeat(half, 2)
