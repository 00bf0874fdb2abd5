"""Tally the solver's yields from the engine's own final states."""

import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nucascade.engine.final_states.graft import Cuts
from nucascade.engine.final_states.pool import PoolReader
from nucascade.engine.final_states.products import Products
from nucascade.engine.ledger import FATE_CODES, Ledger
from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.constants import GEV
from nucascade.physics.final_states import sophia
from nucascade.physics.final_states.les_houches import MUON, TAU, TOP, W_BOSON, Z_BOSON
from nucascade.physics.final_states.neutron import NEUTRON, PROTON
from nucascade.physics.final_states.outgoing import Outgoing, ReactionList
from nucascade.physics.neutrinos.medium import Medium
from nucascade.physics.neutrinos.scattering.channels import Reaction
from nucascade.physics.neutrinos.scattering.electroweak import Z_MASS_EV
from nucascade.physics.neutrinos.scattering.fermions import FermionPair
from nucascade.physics.neutrinos.scattering.process import Process
from nucascade.physics.solver import yields

_AT_ONCE = 2048
_ENERGY_EV = 1e25
# A chunk of this number picks its W, Z and τ from pools four times as large as it needs.
_POOL_CHUNK = 31
_HIGH_GEV = [*200 * 1.6 ** np.arange(9), 3e4]
_KEPT_BITS = 14

# Fills some events, and gives their weights as [variant, event].
_Filler = Callable[[Products, Ints], Floats]


class Rung(NamedTuple):
    """One collision energy of one table. `s_eV2` is s − M² for a nucleon."""

    name: str
    s_eV2: float
    events: int


def rungs() -> Iterator[Rung]:
    steps = np.concatenate([[0.03], np.arange(0.15, 2.3, 0.15), np.arange(2.5, 6, 0.5)])
    for pdg in (PROTON, NEUTRON):
        for excess in sophia.LOWEST_EV2 * np.exp(np.append(steps, np.arange(6, 22, 1.5))):
            events = 32768 if excess < 1e19 else 8192 if excess < 1e21 else 2048
            yield Rung(yields.photopion_name(pdg), float(excess), events)
    yield Rung(yields.BETA_DECAY, 1.0, 200_000)
    for name, numbers in _reactions_by_name().items():
        reaction = _medium().reactions[numbers[0]]
        for sqrt_s_GeV, events in sorted(_ladder(reaction).items()):
            if sqrt_s_GeV * GEV > 1.01 * reaction.opens_at_eV:
                yield Rung(name, float(sqrt_s_GeV * GEV) ** 2, events)


def tally(rung: Rung, *, pooled: bool = True, seed: int = 0) -> Floats:
    """Its yields as [variant, offset, species]."""
    rng = np.random.default_rng([seed, zlib.crc32(repr(rung).encode())])
    fill, ledger, total = _filler(rung), Ledger(), np.zeros(())
    pools = PoolReader(_POOL_CHUNK, rng) if pooled and not _makes_quarks(rung) else None
    for start in range(0, rung.events, _AT_ONCE):
        size = min(_AT_ONCE, rung.events - start)
        ledger.event_count = ledger.particle_count = 0
        events = ledger.inject(np.zeros(size), np.full(size, _ENERGY_EV), np.ones(size))
        products = Products(ledger, Cuts(0.0, np.zeros(size)), rng, pools, polarised=True)
        weights, made = fill(products, events), ledger.particles
        last = np.flatnonzero(made.fate[: ledger.particle_count] == FATE_CODES["arrived"])
        fraction, species = made.energy_eV[last] / _ENERGY_EV, yields.species_place(made.pdg[last])
        shape = len(yields.SPECIES_PDG), yields.SHIPPED_PER_DECADE
        energies = fraction * weights[:, ledger.events.cascade[made.birth[last]]]
        total = total + [yields.deposit(fraction, each, species, *shape) for each in energies]
    return total / rung.events


def tally_yields() -> dict[str, NDArray[Any]]:
    """The arrays of the shipped file, from as many processes as there are cores."""
    listed, tables = list(rungs()), {}
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as processes:
        made = list(processes.map(tally, listed))
    for name in dict.fromkeys(rung.name for rung in listed):
        rows = [place for place, rung in enumerate(listed) if rung.name == name]
        tables[name] = _shortened(np.array([made[row] for row in rows]))
        tables[yields.rungs_name(name)] = np.array([listed[row].s_eV2 for row in rows])
    return tables


def _shortened(table: Floats) -> NDArray[Any]:
    """Rounded far below its noise, so that it compresses. Variants cancel, and keep all bits."""
    mantissa, exponent = np.frexp(table)
    scale = 2.0 ** (_KEPT_BITS if table.shape[1] == 1 else 24)
    return np.asarray(np.ldexp(np.rint(mantissa * scale) / scale, exponent), dtype=np.float32)


_medium = cache(Medium)


@cache
def _reactions_by_name() -> dict[str, list[int]]:
    """One reaction for each distinct process of a table."""
    found: dict[str, dict[Process, int]] = {}
    for number, reaction in enumerate(_medium().reactions):
        if not yields.is_elastic(reaction):
            found.setdefault(yields.table_name(reaction), {}).setdefault(reaction.process, number)
    return {name: list(numbers.values()) for name, numbers in found.items()}


def _makes_quarks(rung: Rung) -> bool:
    """No other rung could share their pool."""
    numbers = _reactions_by_name().get(rung.name)
    return bool(numbers and abs(_medium().reactions[numbers[0]].products[0].pdg) <= TOP)


def _ladder(reaction: Reaction) -> dict[float, int]:
    """The events at each √s in GeV. The soft end of a yield moves as 1/s, so rungs lie close."""
    first, least, peak = abs(reaction.products[0].pdg), reaction.opens_at_eV / GEV, Z_MASS_EV / GEV
    if first < TOP:
        near = {peak * 2 ** (k / 2): 1024 if abs(k) < 4 else 512 for k in range(-12, 6)}
        return near | {peak: 8192, 1e3: 256, 3e3: 128}
    if first == TOP:
        return {400: 512, 800: 256, 3e3: 128}
    if reaction.target == "photon":
        above = 0.03, 0.1, 0.25, 0.6, *1.5 * 2.0 ** np.arange(13), 3e4, 2e5
        return {least * (1 + each) ** 0.5: 4096 for each in above}
    if first in (W_BOSON, Z_BOSON):
        return dict.fromkeys([1.05 * least, 230, *_HIGH_GEV[1:]], 1024)
    if isinstance(reaction.process, FermionPair):
        return dict.fromkeys([10, 50, 80, 88, 94.5, 105, 140, *_HIGH_GEV], 2048) | {peak: 8192}
    return dict.fromkeys([10, 60, 120, *_HIGH_GEV], 2048)


def _filler(rung: Rung) -> _Filler:
    if rung.name == yields.BETA_DECAY:
        return _decay
    for pdg in (PROTON, NEUTRON):
        if rung.name == yields.photopion_name(pdg):
            return partial(_photoproduce, pdg, rung.s_eV2)
    return partial(_scatter, _reactions_by_name()[rung.name], rung.s_eV2**0.5)


def _decay(products: Products, events: Ints) -> Floats:
    same = np.ones(len(events))
    neutrons = products.ledger.add_primaries(events, 0 * events + NEUTRON, 0 * events, same)
    products.decay_neutrons(neutrons, 0 * same)
    return same[None]


def _photoproduce(pdg: int, excess_eV2: float, products: Products, events: Ints) -> Floats:
    products.photoproduce(events, np.full(len(events), pdg), np.full(len(events), excess_eV2))
    return np.ones((1, len(events)))


def _scatter(numbers: list[int], sqrt_s_eV: float, products: Products, events: Ints) -> Floats:
    """The variants share their events, so that any sum of them is a sum of positive weights."""
    medium, same = _medium(), np.ones(len(events), dtype=np.int64)
    chosen = np.resize(numbers, len(events))
    outgoing = ReactionList.of(medium).draw_outgoing(
        chosen, same, np.full(len(same), sqrt_s_eV), products.rng
    )
    products.scatter(events, outgoing)
    drawn = [medium.reactions[number].process for number in numbers]
    if len(wanted := yields.variants(drawn[0])) == 1:
        return np.ones((1, len(events)))
    density = np.mean([_density(each, outgoing) / each.total(sqrt_s_eV) for each in drawn], axis=0)
    weights = np.array([_density(each, outgoing) for each in wanted]) / density
    return np.asarray(weights / wanted[-1].total(sqrt_s_eV))


def _density(process: Process, outgoing: Outgoing) -> Floats:
    """dσ/dcos θ at the drawn angles and helicities."""
    made = outgoing.processes
    per_cosine = process.differential(made.sqrt_s_eV, outgoing.angle)
    if abs(made.pdg[0, 0]) not in (MUON, TAU):
        return per_cosine
    left = process.left_handed_probability(made.sqrt_s_eV, outgoing.angle)
    return np.asarray(per_cosine * np.where(made.tau_helicity < 0, left, 1 - left))
