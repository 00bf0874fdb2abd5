"""Photopion production with SOPHIA 2.0 (Mücke et al. 2000), as `chromo` builds it.

chromo's public interface is fifty times slower when the energy changes with each event, and
allows one instance a process. So this drives its Fortran library, and leaves it as it was found.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from nucascade.physics.arrays import Flags, Floats, Ints
from nucascade.physics.constants import GEV
from nucascade.physics.final_states.forest import NO_EVENT, Forest, conjugate

# The range of s − M², which is 2Ew. Below it SOPHIA makes nothing.
LOWEST_EV2, HIGHEST_EV2 = 0.2857 * GEV**2, 1e12 * GEV**2

_CODES = {2212: 13, 2112: 14}
_MICROBARN_CM2 = 1e-30
_TOTAL = 3
# Every collision is made head-on with a nucleon of this energy. At rest, SOPHIA is unreliable.
_FRAME_GEV = 1e12
# Shares are rounded to about this, so the softest may come out as zero or less.
_LEAST_SHARE = 1e-16
_WORST_CLOSURE = 1e-4
_MOST_ATTEMPTS = 50
_PCG64 = 1  # chromo's number for that generator
_IN_USE = threading.Lock()


class _Records(NamedTuple):
    """SOPHIA's columns for several collisions, end to end."""

    starts: Ints
    pdg: Ints
    mother: Ints  # from 1 in its record, and 0 for a first product
    share: Floats
    mass_eV: Floats


def cross_section_cm2(pdg: int, excess_eV2: Floats) -> Floats:
    """σ of a proton or neutron on a photon, where s − M² is `excess_eV2`."""
    code = _CODES[abs(pdg)]
    _require_in_range(excess_eV2)
    with _borrowed(seed=0) as library:
        library.initial(code)
        photon_GeV = excess_eV2 / GEV**2 / (2 * library.s_mass1.am[code - 1])
        microbarn = [library.crossection(each, _TOTAL, code) for each in photon_GeV.tolist()]
    return np.asarray(np.array(microbarn) * _MICROBARN_CM2)


def generate(
    pdg: Ints, excess_eV2: Floats, rng: np.random.Generator
) -> Iterator[tuple[Forest, Ints]]:
    """One tree for each nucleon, with every decay but the neutron's: forests, and whose they are.

    The nucleon flies along z. Only E + p_z of each product is kept, which fixes its share.
    """
    _require_in_range(excess_eV2)
    waiting = np.argsort(np.abs(pdg), kind="stable")
    for _ in range(_MOST_ATTEMPTS):
        records = _collide(np.abs(pdg[waiting]), excess_eV2[waiting], int(rng.integers(2**63)))
        sound = _is_sound(records)
        if sound.any():
            made = waiting[sound]
            yield conjugate(_to_forest(_only(records, sound), excess_eV2[made]), pdg[made]), made
        if not len(waiting := waiting[~sound]):
            return
    raise RuntimeError(
        f"SOPHIA failed {_MOST_ATTEMPTS} times on the nucleon {pdg[waiting[0]]} with "
        f"s − M² = {excess_eV2[waiting[0]]:.9g} eV²"
    )


def _require_in_range(excess_eV2: Floats) -> None:
    """Outside its range, or given a NaN, SOPHIA may end the process."""
    if not np.all((excess_eV2 >= LOWEST_EV2) & (excess_eV2 <= HIGHEST_EV2)):
        raise ValueError(f"SOPHIA takes s − M² from {LOWEST_EV2:g} to {HIGHEST_EV2:g} eV² only")


def _collide(pdg: Ints, excess_eV2: Floats, seed: int) -> _Records:
    photon_GeV = excess_eV2 / GEV**2 / (4 * _FRAME_GEV)
    counts, codes, mothers, momenta = [0], bytearray(), bytearray(), bytearray()
    with _borrowed(seed) as library:
        record, last = library.hepevt, None
        # Slices of plain memory cost a fifth of numpy's, which would rival the collision itself.
        size, code, mother, momentum = (
            memoryview(column.ravel("F"))
            for column in (record.nhep, record.idhep, record.jmohep, record.phep)
        )
        collide, fill_record = library.eventgen, library.toevt
        for nucleon, energy_GeV in zip(pdg.tolist(), photon_GeV.tolist(), strict=True):
            if nucleon != last:
                library.initial(_CODES[last := nucleon])
            collide(_CODES[nucleon], _FRAME_GEV, energy_GeV, 180.0)
            fill_record()
            counts.append(count := size[0])
            codes += code[:count]
            mothers += mother[: 2 * count]
            momenta += momentum[: 5 * count]
    energy_GeV, mass_GeV = np.frombuffer(momenta, record.phep.dtype).reshape(-1, 5).T[3:]
    return _Records(
        np.cumsum(counts),
        np.frombuffer(codes, record.idhep.dtype),
        np.frombuffer(mothers, record.jmohep.dtype)[::2],
        np.maximum(energy_GeV / _FRAME_GEV, _LEAST_SHARE),
        mass_GeV * GEV,
    )


def _record_of(records: _Records) -> Ints:
    return np.repeat(np.arange(len(records.starts) - 1), np.diff(records.starts))


def _is_sound(records: _Records) -> Flags:
    """Whether the first products of each record add up to the nucleon, and no share is lost."""
    first_shares = records.share * (records.mother == 0)
    total = np.bincount(_record_of(records), first_shares, len(records.starts) - 1)
    return np.abs(total - 1) < _WORST_CLOSURE


def _only(records: _Records, chosen: Flags) -> _Records:
    kept = chosen[_record_of(records)]
    starts = np.append(0, np.cumsum(np.diff(records.starts)[chosen]))
    _, pdg, mother, share, mass_eV = records
    return _Records(starts, pdg[kept], mother[kept], share[kept], mass_eV[kept])


def _to_forest(records: _Records, excess_eV2: Floats) -> Forest:
    """SOPHIA decays particles in the order of its list, so they are already sorted by birth."""
    tree, starts = _record_of(records), records.starts
    is_first = records.mother == 0
    mother = np.where(is_first, 0, starts[tree] + records.mother - 1)
    decays = np.zeros(len(tree), bool)
    decays[mother[~is_first]] = True
    decays_before = np.append(0, np.cumsum(decays))
    end = np.where(decays, decays_before[1:] - decays_before[starts[tree]], NO_EVENT)
    birth = np.where(is_first, 0, end[mother])
    event_starts = decays_before[starts] + np.arange(len(starts))
    parent = np.full(event_starts[-1], NO_EVENT, np.int32)
    parent[(event_starts[tree] + end)[decays]] = birth[decays]

    # The scale is arbitrary, since only shares matter.
    root_mass_eV = np.sqrt(excess_eV2)
    forward_eV = records.share * root_mass_eV[tree]
    momentum_eV = np.zeros((len(tree), 4))
    momentum_eV[:, 2] = (forward_eV - records.mass_eV**2 / forward_eV) / 2
    momentum_eV[:, 3] = records.mass_eV
    return Forest(
        event_starts,
        starts,
        root_mass_eV,
        parent,
        np.zeros(len(parent), bool),
        records.pdg.astype(np.int32),
        np.zeros(len(tree), np.int8),
        birth.astype(np.int32),
        end.astype(np.int32),
        momentum_eV,
    )


@contextmanager
def _borrowed(seed: int) -> Iterator[Any]:
    """The library, with its own random numbers, every decay on and decayed particles listed."""
    from chromo.models import _sophia as library

    bits = np.random.PCG64(seed)
    with _IN_USE:
        settings = [
            (library.npy.bitgen, bits.ctypes.bit_generator.value),
            (library.npy.gen_id, _PCG64),
            (library.eg_io.keepdc, 1),
            (library.s_plist.ideb, 0),
            (library.s_csydec.idb, np.abs(library.s_csydec.idb)),
        ]
        before = [place.copy() for place, _ in settings]
        try:
            for place, value in settings:
                place[...] = value
            yield library
        finally:
            for (place, _), value in zip(settings, before, strict=True):
                place[...] = value
