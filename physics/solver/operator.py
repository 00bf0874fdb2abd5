"""The right-hand side of the cascade equations: each process's rate and products, step by step."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.caching.machine_code import compiled
from nucascade.physics.constants import SPEED_OF_LIGHT_CM_S
from nucascade.physics.electromagnetic.fold import Fold, Product
from nucascade.physics.electromagnetic.response import (
    FLAVOUR_SHARES,
    LEAST_RECORDED_SHARE,
    Response,
)
from nucascade.physics.neutrinos.optical_depth import OpticalDepth
from nucascade.physics.neutrinos.rates import LATTICE_STEP, kernel_on_lattice
from nucascade.physics.nucleons.paths import Paths
from nucascade.physics.nucleons.rates import TARGETS_TODAY_EV, decay_rate_per_cm
from nucascade.physics.solver import collisions
from nucascade.physics.solver.collisions import DECAY, PAIR_LOSS, PROCESSES, SITES_A_NODE, Rungs
from nucascade.physics.solver.lattice import NEUTRINOS, Lattice
from nucascade.physics.universe import Universe

CASCADING_PDG = np.array([22, 11])

# Per unit of t, and as a share of a node's rate. Anything rarer is left out.
_LEAST_RATE, _LEAST_SHARE = 1e-13, 1e-7
# Within this much of t, the rates stay the same.
_STEADY = 0.002
_NODES_AT_ONCE = 32


@dataclass(frozen=True, eq=False)
class Transport:
    """A universe's tables. It has `paths` and a `response` only for what it propagates."""

    universe: Universe
    neutrinos: Rungs
    depth: OpticalDepth
    paths: Paths | None
    response: Response | None


class Step(NamedTuple):
    """What one sweep needs."""

    first: int  # the highest node that can hold anything
    depth: Floats  # [process, node]
    products: NDArray[np.float32]  # [process, node, offset × column], where the depth is not 0
    jumps: Floats  # the share that pair loss leaves to the proton, one and two nodes down
    cascade_neutrinos: Floats  # [node from `first` on, photon or electron, node]
    cascade_states: Floats


class Operator:
    def __init__(self, transport: Transport, lattice: Lattice) -> None:
        self._transport, self._lattice = transport, lattice
        universe, paths, per_decade = transport.universe, transport.paths, lattice.per_decade
        overlap, nodes = universe.oscillation.overlap, len(lattice.nodes_eV)
        decay = collisions.decay_yields(overlap, per_decade)
        self._rates = np.zeros((PROCESSES, nodes))
        self._products = np.zeros((PROCESSES, nodes, len(decay)), dtype=np.float32)
        self._products[DECAY] = decay
        self._made_at: float | None = None
        self._neutrinos = _Collisions(transport.neutrinos, lattice)
        self._nucleons = paths and _Collisions(
            collisions.nucleon_rungs(paths.sigma_cm2, overlap, per_decade), lattice
        )
        # Jumps of one and two nodes, whose loss has the right mean and no variance.
        lost = -np.expm1(-lattice.step * np.array([1, 2]))
        jumps = np.linalg.solve([lost, lost**2], [1, 0])
        self._jumps_a_loss, self._jumps = float(jumps.sum()), jumps * (1 - lost) / jumps.sum()
        self._cascade_states = np.array(FLAVOUR_SHARES) @ overlap
        self._fold = (
            None
            if transport.response is None
            else Fold(
                transport.response, lattice.edges_eV[::-1], [Product.NEUTRINO], 1, None, False
            )
        )

    def step(self, number: int) -> Step:
        """Its arrays last until the next call."""
        lattice = self._lattice
        length, t = lattice.lengths[number], float(lattice.middles[number])
        first, steady = lattice.first_node(lattice.times[number + 1]), t
        if length < _STEADY:
            steady = min((t // _STEADY + 0.5) * _STEADY, lattice.times[0])
        if steady != self._made_at:
            self._update(steady, lattice.first_node(steady - max(length, _STEADY)))
        depth = self._rates * length
        if lattice.line:  # it sees the Z peak sharp, where a cell sees its mean
            ends = np.expm1(lattice.times[number : number + 2, None])
            start, end = self._transport.depth([1, 2, 3], lattice.nodes_eV[0], ends)
            depth[:NEUTRINOS, 0] = (start - end) * (depth[:NEUTRINOS, 0] > 0)
        neutrinos = self._cascade_neutrinos(t, first)
        return Step(first, depth, self._products, self._jumps, neutrinos, self._cascade_states)

    def _update(self, t: float, first: int) -> None:
        universe, paths, rates = self._transport.universe, self._transport.paths, self._rates
        z, nodes_eV, self._made_at = float(np.expm1(t)), self._lattice.nodes_eV, t
        path_cm = SPEED_OF_LIGHT_CM_S / float(universe.cosmology.hubble_rate_per_s(z))
        kernels: dict[int, tuple[Any, Floats]] = {}
        for number in self._neutrinos.targets:
            site, stride, density = kernel_on_lattice(
                collisions.targets_of(universe.medium)[number], z
            )
            kernels[number] = (site + stride * np.arange(len(density))) * LATTICE_STEP, density
        products = self._products if universe.secondaries else None
        self._neutrinos.fill(rates, products, kernels, path_cm, first)
        rates[DECAY] = decay_rate_per_cm(nodes_eV * (1 + z)) * path_cm
        if paths and self._nucleons:
            kernel = np.log(2 * TARGETS_TODAY_EV) + 2 * t, paths.collisions_at(t)
            self._nucleons.fill(rates, self._products, {0: kernel}, path_cm, first)
            is_lit, loss = rates[PAIR_LOSS] > 0, paths.pair_loss_per_t(nodes_eV, t)
            rates[PAIR_LOSS] = self._jumps_a_loss * loss * (is_lit & (loss > _LEAST_RATE))
            self._products[PAIR_LOSS, is_lit] /= self._jumps_a_loss

    def _cascade_neutrinos(self, t: float, first: int) -> Floats:
        """The share of a photon's or electron's energy. As in a record, a small one is left out."""
        response, nodes_eV = self._transport.response, self._lattice.covered_eV
        if response is None or self._fold is None:
            return np.zeros((0, 2, len(nodes_eV)))
        x = nodes_eV[first:].repeat(2)
        pdg, z = np.resize(CASCADING_PDG, len(x)), np.full(len(x), np.expm1(t))
        shares = response.neutrino_share(pdg, x, z)
        rows = np.flatnonzero(shares > LEAST_RECORDED_SHARE)
        count = 2 * (int(rows.max(initial=-1)) // 2 + 1)
        sums = self._fold(pdg[rows], x[rows], z[rows], 1 / x[rows], rows, count)
        return np.ascontiguousarray(sums[:, 0, ::-1]).reshape(-1, 2, len(nodes_eV))


class _Collisions:
    """Rates at the nodes, ∫ dw K(w) σ(2Ew) for each rung, and the yields that they mix."""

    def __init__(self, rungs: Rungs, lattice: Lattice) -> None:
        self._rungs, self._lattice = rungs, lattice
        lit = rungs.sigma_cm2 > 0
        starts, ends = lit.argmax(axis=1), lit.shape[1] - lit[:, ::-1].argmax(axis=1)
        self._spans = np.column_stack([starts, np.where(lit.any(axis=1), ends, 0)])
        self.targets = {int(n): np.flatnonzero(rungs.target == n) for n in np.unique(rungs.target)}
        self._rows = {
            int(each): slice(*np.searchsorted(rungs.process, [each, each + 1]))
            for each in np.unique(rungs.process)
        }

    def fill(
        self,
        rates: Floats,
        products: NDArray[np.float32] | None,
        kernels: dict[int, tuple[Floats, Floats]],
        path_cm: float,
        first: int,
    ) -> None:
        """`kernels` are the targets per cm³ at some values of ln s/x."""
        lattice, rungs = self._lattice, self._rungs
        each = np.zeros((len(rungs.process), len(lattice.nodes_eV) - first))
        for target, (logs, density) in kernels.items():
            log_s = logs + np.log(lattice.nodes_eV[first]) - collisions.LOG_LEAST_S
            site, part = np.divmod(log_s / collisions.site_step(lattice.per_decade), 1)
            places = np.append(site - site[0], site - site[0] + 1).astype(np.intp)
            on_sites = np.bincount(places, np.append(1 - part, part) * np.tile(density, 2))
            kernel = int(site[0]), np.asarray(path_cm * on_sites)
            _correlate(rungs.sigma_cm2, self._spans, self.targets[target], *kernel, each)
        for process, rows in self._rows.items():
            total = each[rows].sum(axis=0)
            rates[process, first:] = total * (total > _LEAST_RATE)
            reach = int(np.flatnonzero(total > _LEAST_RATE).max(initial=-1)) + 1
            if products is not None:
                shares = each[rows, :reach] / np.maximum(total[:reach], 1e-300)
                _mix(shares.T, rungs.yields[rows], products[process, first : first + reach])


def _mix(shares: Floats, yields: NDArray[np.float32], into: NDArray[Any]) -> None:
    """Neighbouring nodes use few of the rungs."""
    single = np.where(shares > _LEAST_SHARE, shares, 0).astype(np.float32)
    for start in range(0, len(single), _NODES_AT_ONCE):
        block = slice(start, start + _NODES_AT_ONCE)
        used = np.flatnonzero(single[block].any(axis=0))
        np.matmul(single[block, used], yields[used], out=into[block])


@compiled
def _correlate(
    sigma_cm2: Floats, spans: Ints, rows: Ints, first_site: int, density: Floats, rates: Floats
) -> None:
    """Node n meets density[m] at the site first_site + m − n · SITES_A_NODE."""
    # Sites a node apart become neighbours, so that the innermost loop runs along memory.
    length = -(-len(density) // SITES_A_NODE)
    phases = np.zeros((SITES_A_NODE, length))
    for place in range(len(density)):
        phases[place % SITES_A_NODE, place // SITES_A_NODE] = density[place]
    for row in rows:
        for site in range(spans[row, 0], spans[row, 1]):
            shift, phase = divmod(site - first_site, SITES_A_NODE)
            low, high = max(0, -shift), min(rates.shape[1], length - shift)
            if high > low:
                into, met = rates[row, low:high], phases[phase, low + shift : high + shift]
                sigma = sigma_cm2[row, site]
                for node in range(high - low):
                    into[node] += sigma * met[node]
