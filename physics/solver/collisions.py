"""Cross sections and yields of a medium, on rungs of s between which the yields are interpolated.

Nothing here depends on a source or on the redshift.
"""

import math
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.backgrounds.thermal import Background
from nucascade.physics.final_states import neutron
from nucascade.physics.neutrinos.medium import Encounter, Medium, list_encounters
from nucascade.physics.neutrinos.scattering.channels import Reaction
from nucascade.physics.neutrinos.scattering.electroweak import W_MASS_EV, Z_MASS_EV
from nucascade.physics.neutrinos.scattering.process import Process
from nucascade.physics.nucleons import pairs, rates
from nucascade.physics.solver import yields
from nucascade.physics.solver.lattice import (
    BORN,
    COLUMNS,
    ELECTRON,
    NEUTRINOS,
    NEUTRON,
    PHOTON,
    PROTON,
)

# A process is a mass state's collisions, photopion production by p or n, or one of these.
DECAY, PAIR_LOSS, PROCESSES = 5, 6, 7
# Cross sections are tabulated on sites of ln s, with this many to a node of the lattice.
SITES_A_NODE, LOG_LEAST_S = 4, math.log(1e6)

_LOG_MOST_S = math.log(1e31)
_POINTS_A_SITE = 16
_ROWS_A_PAIR_RUNG = 4
# The rungs of a neutrino, in ln s/M² of the boson whose pole or threshold they resolve.
_NEAR = np.array([0.03, 0.07, 0.15, 0.3, 0.6])
_HIGH = [*np.arange(2, 9, 0.5), 9, 10, 11.5, 13, 15, 21]
_LOW = [-23, -18, -14, -11, -9.5, *np.log(2) * np.arange(-12, -1), -1]
_ON_OWN_STATE = np.sort([*_LOW, *-_NEAR, 0, *_NEAR, 0.9, 1.13, 1.25, 1.4, 1.7, *_HIGH])
_ON_OTHER_STATES = np.array([-23, -14, -6, -3, -1.5, -0.5, 0.5, 1.25, *_HIGH])
_ON_PHOTONS = np.log1p([0.01, 0.04, 0.08, 0.15, 0.25, 0.6, *1.5 * 2.0 ** np.arange(13), 3e4, 2e5])


class Rungs(NamedTuple):
    """Each row is a rung of one process on one target. Rows are in the order of the processes."""

    process: Ints
    target: Ints
    sigma_cm2: Floats  # [rung, site]: the part of σ that this rung's yield stands for
    yields: NDArray[np.float32]  # [rung, offset × column]


def site_step(per_decade: int) -> float:
    return math.log(10) / per_decade / SITES_A_NODE


def targets_of(medium: Medium) -> tuple[Background, ...]:
    return *medium.relics, *medium.photon_fields


def to_columns(overlap: Floats) -> Floats:
    """[species of a yield, column]."""
    matrix = np.zeros((len(yields.SPECIES_PDG), COLUMNS))
    matrix[:NEUTRINOS, :NEUTRINOS] = overlap
    matrix[[3, 4, 5, 5, 6], [PHOTON, ELECTRON, PROTON, BORN, NEUTRON]] = 1
    return matrix


def neutrino_rungs(medium: Medium, per_decade: int) -> Rungs:
    """σ is averaged over a cell, which keeps the depth of a Z peak that is narrower than one."""
    columns, found = to_columns(medium.mixing.overlap), []
    shipped = cache(partial(_shipped, per_decade=per_decade))
    elastic = cache(
        lambda process, log_s: yields.elastic_yields(process, np.array(log_s), per_decade)
    )

    def yields_of(reaction: Reaction, log_s: Floats) -> Floats:
        if not yields.is_elastic(reaction):
            own, table = shipped(yields.table_name(reaction), reaction.process)
            return np.tensordot(_hats(log_s, own).T, table @ columns, 1)
        states = np.eye(COLUMNS)[[each.mass_state - 1 for each in reaction.products]]
        return np.tensordot(elastic(reaction.process, tuple(log_s)), states, (0, 0))

    for each in list_encounters(medium):
        reactions = [medium.reactions[number] for number in each.reaction_numbers]
        log_s = _log_rungs(each.state, reactions[0].target_state)
        made = [yields_of(reaction, log_s) for reaction in reactions]
        mixed = np.einsum("cr,croq->roq", _channel_shares(each, log_s), made)
        sigma = _on_sites(each.s_eV2, each.total_cm2, log_s, per_decade, SITES_A_NODE)
        # Two relics of one mass are equal, and either serves.
        found.append(
            _rungs(each.state - 1, targets_of(medium).index(each.background), sigma, mixed)
        )
    empty = _on_sites(np.ones(1), np.zeros(1), np.zeros(1), per_decade, 1)[:0]
    none = _rungs(0, 0, empty, np.zeros((0, yields.DECADES * per_decade + 1, COLUMNS)))
    return Rungs(*map(np.concatenate, zip(none, *found, strict=True)))


def nucleon_rungs(sigma_cm2: Floats, overlap: Floats, per_decade: int) -> Rungs:
    """For s − M². The rows of pair loss tell only the spectrum of its e±, and not its rate."""
    found = []
    for process, pdg in ((PROTON, neutron.PROTON), (NEUTRON, neutron.NEUTRON)):
        log_s, table = _shipped(yields.photopion_name(pdg), None, per_decade)
        sigma = _on_sites(rates.EXCESS_EV2, sigma_cm2[process - PROTON], log_s, per_decade, 1)
        found.append(_rungs(process, 0, sigma, table @ to_columns(overlap)))
    losses = pairs.loss_by_share()
    excess_eV2 = 2 * neutron.PROTON_MASS_EV * neutron.ELECTRON_MASS_EV * pairs.PHOTON_ENERGIES
    rows = slice(1, None, _ROWS_A_PAIR_RUNG)
    sigma = _on_sites(excess_eV2, losses.sum(axis=1), np.log(excess_eV2[rows]), per_decade, 1)
    spectra = losses[rows] @ yields.spread_over(pairs.SHARES, per_decade).T
    made = (spectra / spectra.sum(axis=1, keepdims=True))[..., None] * np.eye(COLUMNS)[ELECTRON]
    found.append(_rungs(PAIR_LOSS, 0, sigma, made))
    return Rungs(*map(np.concatenate, zip(*found, strict=True)))


def decay_yields(overlap: Floats, per_decade: int) -> NDArray[np.float32]:
    """Of a neutron, as a row of `Rungs.yields`."""
    return _flat(yields.shipped_yields(yields.BETA_DECAY, per_decade) @ to_columns(overlap)).ravel()


def _shipped(name: str, process: Process | None, per_decade: int) -> tuple[Floats, Floats]:
    return yields.shipped_rungs(name), yields.shipped_yields(name, per_decade, process)


def _log_rungs(state: int, target_state: int) -> Floats:
    if not target_state:
        return np.asarray(2 * np.log(W_MASS_EV) + _ON_PHOTONS)
    own = _ON_OWN_STATE if target_state == state else _ON_OTHER_STATES
    return np.asarray(2 * np.log(Z_MASS_EV) + own)


def _channel_shares(encounter: Encounter, log_s: Floats) -> Floats:
    """[reaction, rung]. A rung at which all are closed takes the shares of the first open one."""
    sigma = np.array(
        [np.interp(np.exp(log_s), encounter.s_eV2, row) for row in encounter.sigma_cm2]
    )
    sigma = sigma[:, np.maximum(np.arange(len(log_s)), sigma.any(axis=0).argmax())]
    return np.asarray(sigma / sigma.sum(axis=0))


def _hats(points: Floats, rungs: Floats) -> Floats:
    """[rung, point]: the weights of linear interpolation."""
    return np.array([np.interp(points, rungs, row) for row in np.eye(len(rungs))])


def _on_sites(s_eV2: Floats, sigma: Floats, log_s: Floats, per_decade: int, width: int) -> Floats:
    """σ times each rung's hat, as the mean over `width` sites about each site."""
    step = site_step(per_decade)
    sites, span = math.ceil((_LOG_MOST_S - LOG_LEAST_S) / step), width * _POINTS_A_SITE
    places = (np.arange((sites - 1) * _POINTS_A_SITE + span) + (1 - span) / 2) / _POINTS_A_SITE
    points = LOG_LEAST_S + step * places
    values = _hats(points, log_s) * np.interp(np.exp(points), s_eV2, sigma, left=0)
    in_sites = values.reshape(len(log_s), -1, _POINTS_A_SITE).mean(axis=2)
    return np.asarray(np.lib.stride_tricks.sliding_window_view(in_sites, width, 1).mean(axis=2))


def _rungs(process: int, target: int, sigma_cm2: Floats, made: Floats) -> Rungs:
    same = np.ones(len(made), dtype=np.int64)
    return Rungs(process * same, target * same, sigma_cm2, _flat(made))


def _flat(made: Floats) -> NDArray[Any]:
    """Without what would underflow in single precision, where arithmetic is slow."""
    rows = np.where(made > 1e-20, made, 0).reshape(len(made), made.shape[1] * COLUMNS)
    return rows.astype(np.float32)
