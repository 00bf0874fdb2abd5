"""Energy spectra from PYTHIA, for pairs of partons, τ leptons and Higgs bosons.

Pions and muons are left undecayed: their decays are known in closed form, which adds no noise.
"""

from typing import Any, NamedTuple

import numpy as np

from nucascade.physics.arrays import Flags, Floats, Ints
from nucascade.physics.errors import PythiaError
from nucascade.physics.final_states.instance import input_file, new_pythia
from nucascade.physics.sources.showers.grid import DEPTH, FINAL_PDG, STEP, energy_GeV

# The rows of a tally are the finals and then these. A muon is left if it is a μ⁻ of negative
# helicity, or a μ⁺ of positive.
CHARGED_PION, NEUTRAL_PION, LEFT_MUON, RIGHT_MUON = range(len(FINAL_PDG), len(FINAL_PDG) + 4)
ROWS = RIGHT_MUON + 1

MUON_MASS_GEV = 0.10565837


class Pair(NamedTuple):
    pdg: int
    level: int  # of each of the two
    events: int
    helicity: int = 0


# Each level halves the energy, from 100 GeV down to where a flavour can no longer fragment.
_LEVELS = (0, 17, 35, 52, 70, 87, 105, 122)
PAIRS = (
    *(
        Pair(pdg, level, 1500 if level else 5000)
        for pdg, levels in {1: 8, 2: 8, 3: 8, 4: 6, 5: 5, 21: 7}.items()
        for level in _LEVELS[:levels]
    ),
    Pair(15, 0, 4000, -1),
    Pair(15, 0, 4000, +1),
    # At 1.1 TeV, where the boost has stopped mattering.
    Pair(25, -60, 2500),
)

_MASS_GEV = {1: 0.33, 2: 0.33, 3: 0.5, 4: 1.5, 5: 4.8, 15: 1.77686, 21: 0.0, 25: 125.0}
_SETTINGS = (
    "Print:quiet = on",
    "Beams:frameType = 4",
    "LesHouches:matchInOut = off",
    "PDF:lepton = off",
    *(f"PartonLevel:{step} = off" for step in ("ISR", "MPI", "Remnants")),
    "ColourReconnection:reconnect = off",
    *(f"Check:{what} = off" for what in ("beams", "event")),
    "TauDecays:externalMode = 0",
    "111:mayDecay = off",
    *(f"{kaon}:mayDecay = on" for kaon in (321, 130)),
)
_BATCH = 500


def tally_pairs() -> dict[str, Floats]:
    """What is shipped: the shares [pair, row, node], and two parts of them.

    The one descends from a τ's decay but from no string, and the other from neither.
    """
    pythia = new_pythia(_SETTINGS)
    tallies = np.array([_tally_pair(pythia, pair, seed) for seed, pair in enumerate(PAIRS, 1)])
    return {"whole": tallies[:, 0], "parts": tallies[:, 1:].astype(np.float32)}


def muon_polarisation(muon_GeV: Floats, parent_GeV: Floats, parent_mass_GeV: Floats) -> Floats:
    """The helicity of the μ⁻ from a meson's two-body decay: the cosine of Wigner's rotation."""
    gamma = np.maximum(muon_GeV / MUON_MASS_GEV, 1 + 1e-9)
    at_birth = (parent_mass_GeV / MUON_MASS_GEV + MUON_MASS_GEV / parent_mass_GeV) / 2
    momenta = np.sqrt((gamma**2 - 1) * (at_birth**2 - 1))
    return np.asarray(np.clip((gamma * at_birth - parent_GeV / parent_mass_GeV) / momenta, -1, 1))


def _tally_pair(pythia: Any, pair: Pair, seed: int) -> Floats:
    with input_file(_les_houches(pair)) as name:
        pythia.settings.word("Beams:LHEF", name)
        if not pythia.init():
            raise PythiaError("PYTHIA failed to start")
    pythia.readString("Beams:newLHEFsameInit = on")
    pythia.rndm.init(seed)
    each_GeV = float(energy_GeV(pair.level))
    tally = np.zeros((3, ROWS, DEPTH))
    for _ in range(pair.events // _BATCH):
        tally += _tally_events(pythia.nextBatch(_BATCH, "none"), each_GeV)
    if not 0.9 < tally[0].sum() / (2 * pair.events) < 1.001:
        raise PythiaError(f"PYTHIA failed on pairs of {pair.pdg} at {each_GeV:.3g} GeV")
    return np.asarray(tally / tally[0].sum())


def _les_houches(pair: Pair) -> str:
    energy, mass = float(energy_GeV(pair.level)), _MASS_GEV[pair.pdg]
    lines = [f"4 1 1 {2 * energy} -1 -1"]
    lines += [f"{12 * side} -1 0 0 0 0 0 0 {side * energy} {energy} 0 0 9" for side in (1, -1)]
    for side in (1, -1):
        pdg = pair.pdg if pair.pdg > 20 else side * pair.pdg
        colours = ("501", "502") if pdg == 21 else ("501" if abs(pdg) < 6 else "0", "0")
        momentum, spin = side * (energy**2 - mass**2) ** 0.5, side * pair.helicity or 9
        lines += [
            f"{pdg} 1 1 2 {' '.join(colours[::side])} 0 0 {momentum} {energy} {mass} 0 {spin}"
        ]
    event = "\n".join(["<event>", *lines, "</event>\n"])
    head = (
        '<LesHouchesEvents version="1.0">\n<init>\n12 -12 1e8 1e8 0 0 0 0 3 1\n1 0 1 1\n</init>\n'
    )
    return head + event * pair.events + "</LesHouchesEvents>\n"


def _tally_events(events: Any, each_GeV: float) -> Floats:
    lists = events.layout.content["prt"]
    starts, entries = np.asarray(lists.offsets.data), lists.content
    code, status, mother, first, last = (
        np.asarray(entries[name].data).astype(np.int64)
        for name in ("id", "status", "mother1", "daughter1", "daughter2")
    )
    code, mass = np.abs(code), np.asarray(entries["m"].data)
    energy = np.asarray(entries["p"]["e"].data)

    def shares(rows: Ints, weight: Floats | float = 1.0) -> list[Floats]:
        x = np.maximum(energy[rows] / each_GeV, 1e-30)
        node = np.clip(np.rint(-np.log(x) / STEP), 0, DEPTH - 1).astype(int)
        return [
            np.asarray(np.bincount(node, x * weight * part, DEPTH)) for part in (1, *parts[:, rows])
        ]

    first_of_event = np.repeat(starts[:-1], np.diff(starts))
    above = mother + first_of_event
    of_string = _descends(np.isin(np.abs(status), range(81, 90)), above)
    of_tau = _descends((np.abs(status) > 90) & (code[above] == 15), above)
    parts = np.array([of_tau & ~of_string, ~of_tau & ~of_string])
    final = np.where(status > 0, code, 0)
    muons = np.flatnonzero(final == 13)
    parents = above[muons]
    helicity = np.where(_is_left_handed_source(code[parents]), -1.0, 0.0)
    two_body = np.isin(code[parents], (321, 411, 431, 521)) & (last[parents] == first[parents] + 1)
    mesons = parents[two_body]
    helicity[two_body] = muon_polarisation(energy[muons[two_body]], energy[mesons], mass[mesons])
    rows = [shares(np.flatnonzero(final == pdg)) for pdg in (*FINAL_PDG, 211, 111)]
    rows += [shares(muons, (1 - helicity) / 2), shares(muons, (1 + helicity) / 2)]
    return np.array(rows).swapaxes(0, 1)


def _descends(marked: Flags, above: Ints) -> Flags:
    """Whether each entry or one of its ancestors is marked. An event's first is its own mother."""
    while not np.array_equal(further := above[above], above):
        marked, above = marked | marked[above], further
    return marked | marked[above]


def _is_left_handed_source(code: Ints) -> Ints:
    """A W, a τ, or a hadron with open charm or bottom. A muon's own copy comes from a W."""
    quarks = code % 10_000 // 10
    heavy = (quarks // 100 >= 4) | ((quarks // 10 >= 4) & (quarks < 100) & (quarks % 11 != 0))
    return np.asarray(np.isin(code, (13, 15, 24)) | heavy)
