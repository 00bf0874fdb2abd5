"""What a reader of a run's numbers must know, for the species and energies that are shown."""

import logging
from collections.abc import Iterable, Iterator, Sequence, Sized
from dataclasses import replace

from nucascade.analysis.core.folding import run_for
from nucascade.analysis.core.selection import EnergyRange, Species, as_range
from nucascade.analysis.core.species import BELOW, BELOW_EV, SPECIES, listed, species_codes
from nucascade.analysis.notes.sizes import colliding_meson_share, dropped_share
from nucascade.physics.description import Description
from nucascade.physics.notes import GALACTIC_EV, Kind, Note, sentences
from nucascade.physics.sources.source import Source
from nucascade.storage.run import Run, RunLike

_PHOTON, _ELECTRON, _PROTON, _NEUTRON = 22, 11, 2212, 2112
_LEAST_TOLD_SHARE = 0.05


def run_notes(
    run: RunLike,
    species: Species | None = None,
    energy_range: EnergyRange | None = None,
    *,
    fold: bool = False,
) -> list[str]:
    """What a result from this run leaves out or assumes: the notes that the commands print.

    Parameters
    ----------
    run
        A run, or the path of its folder.
    species
        Those that the result shows; by default all.
    energy_range
        The energies at Earth that it covers, in eV or with a unit; by default all.
    fold
        Whether it was asked for with `fold=True`.

    Returns
    -------
    list of str
        The run's caveats, and then each sentence that is true of these species and energies.

    Examples
    --------
    >>> any("only redshift" in note for note in nucascade.analysis.run_notes(run, "nu"))
    False
    """
    return sentences(result_notes(run_for(run, fold=fold), species, energy_range))


def result_notes(
    run: Run,
    species: Species | None = None,
    energy_range: EnergyRange | None = None,
    *,
    estimator: str | None = None,
) -> list[Note]:
    """For a result that shows these species and energies, and was found with this estimator."""
    shown, low_eV = _shown_codes(species), (as_range(energy_range) or (0.0,))[0]
    notes = [*run.standing_notes(), *_of_transport(run.description, shown, low_eV)]
    if not any(note.kind is Kind.GALAXY_SHARE for note in notes):
        notes += _of_halo(run.description.source, shown, low_eV)
    notes += _of_threshold(run, low_eV)
    if (share := colliding_meson_share(run)) > _LEAST_TOLD_SHARE:
        notes.append(Kind.MESONS.note(share))
    if estimator == "counted" and run.description.aimed_at_interactions:
        notes.append(Kind.FEW_UNTOUCHED.note())
    return notes


def labelled_notes(
    runs: Sequence[Run],
    labels: Sequence[str],
    species: Species,
    energy_range: EnergyRange | None,
    *,
    estimator: str | None = None,
) -> list[Note]:
    """Those of several runs, each once. One that holds for only some of them names those."""
    each = [result_notes(run, species, energy_range, estimator=estimator) for run in runs]
    notes = []
    for note in dict.fromkeys(note for own in each for note in own):
        whose = [label for label, own in zip(labels, each, strict=True) if note in own]
        notes.append(note if len(whose) == len(runs) else replace(note, about=", ".join(whose)))
    return notes


def if_empty(rows: Sized, *, selected: bool) -> list[Note]:
    return [] if len(rows) else [Kind.NOTHING_ARRIVES.note(selected="selected " * selected)]


def density_notes(description: Description) -> list[Note]:
    """For ω_cas."""
    drops = description.threshold_eV > 0 or not description.universe.secondaries
    return [Kind.OMEGA_CAS.note()] if drops and description.source.diffuse else []


def log_notes(notes: Iterable[Note]) -> None:
    """For a table, which has no place for them. Python shows these on standard error."""
    for sentence in sentences(notes):
        logging.getLogger("nucascade").warning("%s", sentence)


def _shown_codes(species: Species | None) -> set[int]:
    names = SPECIES if species is None else listed(species)
    names = SPECIES if "all" in names else ["photon" if n == BELOW else n for n in names]
    return {abs(code) for code in species_codes(names)}


def _of_transport(description: Description, shown: set[int], low_eV: float) -> Iterator[Note]:
    light = set() if description.is_folded else {_PHOTON, _ELECTRON}
    heavy = set() if description.universe.propagates_nucleons else {_PROTON}
    if shown & (light | heavy):
        one = Kind.PHOTONS_UNPROPAGATED if light else Kind.PROTONS_UNPROPAGATED
        yield (Kind.NOTHING_PROPAGATED if light and heavy else one).note()
    if description.folded_on_request and shown - {_PROTON, _NEUTRON}:
        missing = ", and what nucleons would lose on the way is missing"
        yield Kind.FOLDED.note(nucleons=missing if heavy else "")
    if description.is_folded and shown & {_PHOTON, _ELECTRON} and 0 < low_eV < BELOW_EV:
        yield Kind.BELOW_GRID.note()


def _of_halo(source: Source, shown: set[int], low_eV: float) -> Iterator[Note]:
    confined = {_ELECTRON, _PROTON} if low_eV < GALACTIC_EV else {_ELECTRON}
    if source.halo_redshift and shown & confined & set(map(abs, source.codes)):
        yield Kind.GALAXY.note()


def _of_threshold(run: Run, low_eV: float) -> Iterator[Note]:
    """A product is dropped by its energy at birth, so all that arrives above that is untouched."""
    described = run.description
    is_below = low_eV < described.threshold_eV and described.universe.secondaries
    if is_below and (share := dropped_share(run)):
        more = ", and their photons and electrons would have cascaded, mostly to GeV photons"
        yield Kind.THRESHOLD.note(
            share, threshold_eV=described.threshold_eV, cascades=more * described.is_folded
        )
