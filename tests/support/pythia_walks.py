"""How the stable particles of a decay were made, from walking PYTHIA's own events."""

from collections import Counter

import pythia8mc

SPECIES = {12: "nu", 14: "nu", 16: "nu", 22: "photon", 11: "electron", 2212: "nucleon"}
SPECIES[2112] = "nucleon"
_PRODUCTS = {"bb": 5, "tautau": 15, "WW": 24}
_DECAYS = {111: "pi0", 211: "pi+", 13: "mu"}


def walked_shares(channel, mass_GeV, events):
    """By messenger and by emission or decay, the share of that messenger's energy."""
    pythia = pythia8mc.Pythia("", False)
    for setting in (
        "Print:quiet = on",
        "ProcessLevel:all = off",
        "Check:event = off",
        *(f"{pdg}:mayDecay = on" for pdg in (13, 211, 321, 130)),
    ):
        assert pythia.readString(setting), setting
    assert pythia.init()
    energies = Counter()
    for _ in range(events):
        _make_event(pythia, _PRODUCTS[channel], mass_GeV)
        _add(energies, pythia.event)
    return {key: value / energies[key[0], "all"] for key, value in energies.items()}


def _make_event(pythia, pdg, mass_GeV):
    event, half, mass = pythia.event, mass_GeV / 2, pythia.particleData.m0(pdg)
    event.reset()
    for side in (1, -1):
        colours = (101, 0)[::side] if pdg == 5 else (0, 0)
        event.append(side * pdg, 23, *colours, 0, 0, side * (half**2 - mass**2) ** 0.5, half, mass)
        event.back().scale(mass_GeV)
    pythia.forceTimeShower(1, 2, mass_GeV)
    assert pythia.next()


def _add(energies, event):
    marks = [frozenset()]
    for row in range(1, event.size()):
        particle = event[row]
        mother, status = event[particle.mother1()], particle.statusAbs()
        own = {"hadronisation"} if 80 < status < 90 else set()
        if mother.idAbs() != particle.idAbs() and particle.mother1():
            is_decay = status > 90 or status in (22, 23)
            own |= {_DECAYS[mother.idAbs()]} if is_decay and mother.idAbs() in _DECAYS else set()
            own |= {"lepton_decay"} if is_decay and mother.idAbs() in (13, 15) else set()
            own |= {"boson_decay"} if is_decay and mother.idAbs() in (6, 23, 24, 25) else set()
        marks.append(marks[particle.mother1()] | own)
        if particle.isFinal():
            ways = [x for x in ("hadronisation", "lepton_decay", "boson_decay") if x in marks[row]]
            for key in ("all", [*ways, "direct"][0], *marks[row] & set(_DECAYS.values())):
                energies[SPECIES[particle.idAbs()], key] += particle.e()


def tabulated_shares(channel, mass_GeV):
    """The same from nucascade's tables."""
    import numpy as np

    from nucascade.physics.sources.history import HISTORIES
    from nucascade.physics.sources.spectrum import PDG_CODES
    from nucascade.storage.tables.showers import CachedShowers

    arguments = mass_GeV * 1e9, {channel: 1.0}
    spectrum = CachedShowers().of_decay(*arguments)
    histories = CachedShowers().histories_of_decay(*arguments)
    energy_eV, energies = np.geomspace(1e6, arguments[0] / 2, 4000)[:-1], Counter()
    for species, pdg in enumerate(PDG_CODES):
        brought = spectrum.continuum(energy_eV, np.array(species)) * energy_eV
        each = np.full(len(energy_eV), pdg), energy_eV, 0 * energy_eV, np.eye(len(HISTORIES))
        for history, energy in zip(HISTORIES, brought @ histories(*each), strict=True):
            for key in ("all", history.emission, *map(_DECAYS.get, history.through)):
                energies[SPECIES[abs(pdg)], key] += energy
    return {key: value / energies[key[0], "all"] for key, value in energies.items()}
