"""What a reader of a run's numbers must know, for the species and energies that are shown."""

import logging
import math
from collections.abc import Collection, Iterable, Iterator, Sequence, Sized
from dataclasses import replace

from nucascade.analysis.core.folding import result_for
from nucascade.analysis.core.labelling.labels import EMISSION, UNKNOWN_IF
from nucascade.analysis.core.labelling.past import asked_particles, can_tell
from nucascade.analysis.core.selection import EnergyRange, Species, as_range
from nucascade.analysis.core.species import BELOW, BELOW_EV, SPECIES, listed, species_codes
from nucascade.analysis.notes.galaxy import soft_electron_notes
from nucascade.analysis.notes.sizes import colliding_meson_share, dropped_share, source_meson_share
from nucascade.analysis.notes.undrawn import Undrawn, undrawn_in
from nucascade.physics.description import Description
from nucascade.physics.notes import FIELD_MATTERS_EV, GALACTIC_EV, Kind, Note, sentences
from nucascade.physics.sources.models.top_down import DecayModel, TopDownModel
from nucascade.storage.run import Result, ResultLike, Run
from nucascade.storage.solution import Solution
from nucascade.storage.tables.showers import past_of

_PHOTON, _ELECTRON, _PROTON, _NEUTRON = 22, 11, 2212, 2112
_LEAST_TOLD_SHARE = 0.05
_SHARED_WITH_PRIMARIES = {
    "component",
    "injected",
    EMISSION,
    "injection_z",
    "injection_energy_eV",
} | {
    "species",
    "arrival_pdg",
    "arrival_energy_eV",
}
_SOFTEST_CHECKED_X = 1e-6
# Softer photons come mostly from cascades, which forget the injected spectrum.
_CASCADED_BELOW_EV = 1e14


def run_notes(
    run: ResultLike,
    species: Species | None = None,
    energy_range: EnergyRange | None = None,
    *,
    fold: bool = False,
) -> list[str]:
    """What a result from this run leaves out or assumes: the notes that the commands print.

    Parameters
    ----------
    run
        A run, the path of its folder, or a solution.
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
    return sentences(result_notes(result_for(run, fold=fold), species, energy_range))


def result_notes(
    run: Result,
    species: Species | None = None,
    energy_range: EnergyRange | None = None,
    *,
    estimator: str | None = None,
    labels: Collection[str] = (),
    summed: bool = False,
) -> list[Note]:
    """For a result that shows these species and energies, and was found with this estimator.

    It groups or selects by these `labels`, and may be `summed` over its energies.
    """
    described, shown = run.description, _shown_codes(species)
    low_eV, high_eV = as_range(energy_range) or (0.0, math.inf)
    notes = [*run.standing_notes(), *_of_transport(described, shown, low_eV)]
    if not any(note.kind is Kind.GALAXY_SHARE for note in notes):
        notes += _of_halo(described, shown, low_eV, high_eV, summed=summed and not low_eV)
    # The soft end adds nothing to the energy of a whole run.
    if low_eV or not summed:
        notes += _of_soft_end(described, shown, low_eV, high_eV)
    if isinstance(run, Solution):
        notes += _of_solver(described, shown, summed=summed and not low_eV)
    else:
        if run.manifest.has_pairs_of_one_share and shown & {_PHOTON, _ELECTRON}:
            notes.append(Kind.PAIRS_OF_ONE_SHARE.note())
        notes += _of_threshold(run, low_eV)
    if (share := colliding_meson_share(run) + source_meson_share(described)) > _LEAST_TOLD_SHARE:
        notes.append(Kind.MESONS.note(min(share, 1.0)))
    notes += _of_labels(described, labels, summed=summed)
    if estimator == "counted" and described.aimed_at_interactions:
        notes.append(Kind.FEW_UNTOUCHED.note())
    if rare := undrawn_among(run, species, energy_range, tells_secondaries_apart(labels), summed):
        notes.append(rare.note)
    return notes


def undrawn_among(
    run: Result,
    species: Species | None,
    energy_range: EnergyRange | None,
    apart: bool,
    summed: bool,
) -> Undrawn | None:
    """The primaries whose missing interactions would show in such a result."""
    source, (low_eV, high_eV) = run.description.source, as_range(energy_range) or (0.0, math.inf)
    lowest_eV = min(filter(None, [*source.proposal.range_eV, source.proposal.line_eV]))
    is_below = max(low_eV, BELOW_EV) < lowest_eV / (1 + source.redshift_max)
    others = species is not None and _shown_codes(species) - set(map(abs, source.codes))
    if (
        isinstance(run, Solution)
        or not (apart or is_below or others)
        or (rare := undrawn_in(run)) is None
    ):
        return None
    return rare if rare.matters(low_eV, high_eV if summed else max(low_eV, 1.0)) else None


def tells_secondaries_apart(labels: Collection[str]) -> bool:
    return bool(set(labels) - _SHARED_WITH_PRIMARIES)


def labelled_notes(each: Sequence[Sequence[Note]], labels: Sequence[str]) -> list[Note]:
    """Those of several runs, each once. One that holds for only some of them names those."""
    notes = []
    for note in dict.fromkeys(note for own in each for note in own):
        whose = [label for label, own in zip(labels, each, strict=True) if note in own]
        notes.append(note if len(whose) == len(each) else replace(note, about="; ".join(whose)))
    return notes


def if_empty(rows: Sized, *, selected: bool) -> list[Note]:
    return [] if len(rows) else [Kind.NOTHING_ARRIVES.note(selected="selected " * selected)]


def density_notes(description: Description) -> list[Note]:
    """For ω_cas."""
    drops = description.threshold_eV > 0 or not description.universe.secondaries
    return [Kind.OMEGA_CAS.note()] if drops and description.source.diffuse else []


def log_notes(notes: Iterable[Note | str]) -> None:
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
    is_distant = description.is_folded and not description.source.halo_redshift
    if is_distant and shown == {_PHOTON} and low_eV >= FIELD_MATTERS_EV:
        yield Kind.MAGNETIC_FIELD.note(field_G=description.universe.magnetic_field)


def _of_solver(description: Description, shown: set[int], *, summed: bool) -> Iterator[Note]:
    source, nucleons = description.source, {_PROTON, _NEUTRON}
    if summed or (source.diffuse and source.proposal.range_eV):
        return
    yield Kind.SHARP_SOURCE.note()
    is_line = not source.diffuse and not source.proposal.range_eV
    if (
        is_line
        and description.propagates("nucleon")
        and shown & nucleons
        and {*source.codes} & nucleons
    ):
        yield Kind.PILE_UP.note()


def _of_soft_end(
    description: Description, shown: set[int], low_eV: float, high_eV: float
) -> Iterator[Note]:
    model, source = description.model, description.source
    own = shown & set(map(abs, source.codes))
    if not (isinstance(model, TopDownModel) and own and source.proposal.range_eV):
        return
    first_eV = source.proposal.range_eV[0]
    if max(low_eV, BELOW_EV * (not low_eV)) < first_eV <= model.energy_min * (1 + 1e-9):
        yield Kind.BELOW_ENERGY_MIN.note(model.energy_min)
    if isinstance(model, DecayModel) and model.has_built_in_shower:
        unchecked_eV = _SOFTEST_CHECKED_X * model.decay_energy_eV / 2
        is_cascade = description.is_folded and own <= {_PHOTON, _ELECTRON}
        softest_eV = max(low_eV, first_eV, _CASCADED_BELOW_EV * is_cascade)
        if softest_eV < min(unchecked_eV, high_eV):
            yield Kind.UNCHECKED_X.note(unchecked_eV)


def _of_labels(
    description: Description, labels: Collection[str], *, summed: bool
) -> Iterator[Note]:
    past = past_of(description)
    if summed and past.shares and "origin" in labels and EMISSION not in labels:
        yield Kind.SEE_EMISSION.note()
    for particle in asked_particles(labels):
        if not (can_tell(past, particle) or f"{UNKNOWN_IF}{particle}" in labels):
            yield Kind.UNKNOWN_AS_FALSE.note(particle=particle)


def _of_halo(
    description: Description, shown: set[int], low_eV: float, high_eV: float, *, summed: bool
) -> Iterator[Note]:
    source, is_met = description.source, description.meets_the_galaxy
    confined = {_ELECTRON, _PROTON} if low_eV < GALACTIC_EV else {_ELECTRON}
    emitted = set(map(abs, source.codes)) if source.halo_redshift else set()
    lacks_photons = description.is_folded and _PHOTON in shown and _ELECTRON in emitted
    if shown & confined & emitted or (lacks_photons and not is_met):
        yield (Kind.TRAPPED if is_met else Kind.GALAXY).note()
    if is_met and _PHOTON in shown and not summed:
        yield from soft_electron_notes(description, low_eV, high_eV)


def _of_threshold(run: Run, low_eV: float) -> Iterator[Note]:
    """A product is dropped by its energy at birth, so all that arrives above that is untouched."""
    described = run.description
    is_below = low_eV < described.threshold_eV and described.universe.secondaries
    if is_below and (share := dropped_share(run)):
        more = ", and their photons and electrons would have cascaded, mostly to GeV photons"
        yield Kind.THRESHOLD.note(
            share, threshold_eV=described.threshold_eV, cascades=more * described.is_folded
        )
