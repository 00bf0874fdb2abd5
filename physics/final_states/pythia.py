"""Shower, hadronise and decay hard processes with PYTHIA, a batch at a time."""

import threading
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from nucascade.physics.arrays import Floats, Ints
from nucascade.physics.errors import PythiaError
from nucascade.physics.final_states.event_record import PythiaRecords, to_forest
from nucascade.physics.final_states.forest import Forest
from nucascade.physics.final_states.instance import input_file, new_pythia
from nucascade.physics.final_states.les_houches import TAU, TOP, W_BOSON, Z_BOSON, HardProcesses

LONG_LIVED = (13, 211, 321, 130)
HEAVY = (TAU, Z_BOSON, W_BOSON)

_SETTINGS = (
    "Print:quiet = on",
    "Beams:frameType = 4",
    "Beams:readLHEFheaders = off",
    "LesHouches:matchInOut = off",
    "LesHouches:setLeptonMass = 0",
    "LesHouches:setQuarkMass = 0",
    # Else an instance's first file would use random numbers differently from its later ones.
    "LesHouches:setLifetime = 0",
    "PDF:lepton = off",
    "PartonLevel:ISR = off",
    "PartonLevel:MPI = off",
    "PartonLevel:Remnants = off",
    "ColourReconnection:reconnect = off",
    # The beams are dummies; `to_forest` checks each event instead.
    "Check:beams = off",
    "Check:event = off",
    # Each τ takes the helicity that it is given.
    "TauDecays:externalMode = 0",
    *(f"{pdg}:mayDecay = on" for pdg in LONG_LIVED),
)
_LARGEST_SEED = 900_000_000
# A call has a fixed cost of 4 ms. Far above the Z, showers grow too large for long batches.
_BATCH, _SHORT_BATCH, _LARGE_SHOWER_EV = 600, 60, 1e12
_MOST_ATTEMPTS = 200
# An instance holds its file and its random state between calls, so threads take turns.
_IN_USE = threading.Lock()


class Batch(NamedTuple):
    forest: Forest
    processes: Ints  # which process each tree is
    failures: int  # since the batch before; each is tried again


def generate(
    processes: HardProcesses, rng: np.random.Generator, *, decay_heavy: bool = True
) -> Iterator[Batch]:
    """One tree for each process. Without `decay_heavy`, τ, W and Z are left as they are."""
    waiting, failures = np.arange(len(processes)), 0
    large = (np.abs(processes.pdg[:, 0]) <= TOP) & (processes.sqrt_s_eV > _LARGE_SHOWER_EV)
    size = _SHORT_BATCH if large.sum() > _SHORT_BATCH else _BATCH
    for _ in range(_MOST_ATTEMPTS):
        failed = []
        for start in range(0, len(waiting), size):
            tried = waiting[start : start + size]
            seed = int(rng.integers(1, _LARGEST_SEED))
            forest, made = _attempt(processes[tried], seed, decay_heavy) or (None, tried[:0])
            failed.append(np.delete(tried, made))
            failures += len(failed[-1])
            if forest is not None:
                yield Batch(forest, tried[made], failures)
                failures = 0
        if not any(map(len, failed)):
            return
        waiting = np.concatenate(failed)
    stuck = waiting[0]
    raise PythiaError(
        f"PYTHIA failed {_MOST_ATTEMPTS} times to make the final state "
        f"{processes.pdg[stuck].tolist()} at √s = {processes.sqrt_s_eV[stuck]:.9g} eV"
    )


@cache
def _instance(decay_heavy: bool) -> Any:
    undecayed = () if decay_heavy else (f"{pdg}:mayDecay = off" for pdg in HEAVY)
    return new_pythia((*_SETTINGS, *undecayed))


def _attempt(processes: HardProcesses, seed: int, decay_heavy: bool) -> tuple[Forest, Ints] | None:
    """The trees that were made, if any, and which processes they are."""
    with _IN_USE:
        pythia = _instance(decay_heavy)
        # PYTHIA keeps the file open, so its name can go at once and a killed run leaves none.
        with input_file(processes.as_les_houches()) as name:
            pythia.settings.word("Beams:LHEF", name)
            if not pythia.init():
                raise PythiaError("PYTHIA failed to start")
        pythia.readString("Beams:newLHEFsameInit = on")
        pythia.rndm.init(seed)
        events = pythia.nextBatch(len(processes), "none")

    if (events.layout.index.data < 0).all():  # then the result does not even have its columns
        return None
    # PYTHIA may pass over a process that it dislikes, so trust serial numbers and not places.
    records, serial = _columns(events)
    forest, sound = to_forest(records, processes.sqrt_s_eV[serial - 1])
    return (forest, serial[sound] - 1) if len(sound) else None


def _columns(events: Any) -> tuple[PythiaRecords, Ints]:
    """The arrays of the events that did not fail, with no copy, and their serial numbers."""
    lists = events.layout.content["prt"]
    starts, entries = np.asarray(lists.offsets.data), lists.content

    def integers(name: str) -> Ints:
        return np.asarray(entries[name].data, dtype=np.int32)

    def reals(column: Any) -> Floats:
        return np.asarray(column.data, dtype=float)

    records = PythiaRecords(
        starts,
        integers("id"),
        integers("status"),
        integers("mother1"),
        integers("daughter1"),
        reals(entries["p"]["px"]),
        reals(entries["p"]["py"]),
        reals(entries["p"]["pz"]),
        reals(entries["m"]),
    )
    return records, reals(entries["tau"])[starts[:-1] + 3].astype(np.int64)
