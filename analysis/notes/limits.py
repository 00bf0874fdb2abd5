"""Why a ratio to a limit, or a bound, may mislead."""

import math
from collections.abc import Iterator
from dataclasses import replace

from nucascade.analysis.core.estimates import Ratio
from nucascade.analysis.notes.galaxy import electron_notes
from nucascade.analysis.notes.results import result_notes
from nucascade.physics.constants import REDSHIFT_LIMIT
from nucascade.physics.description import Description
from nucascade.physics.notes import FIELD_MATTERS_EV, GALACTIC_EV, Kind, Note
from nucascade.physics.regions import SKY, Region
from nucascade.physics.sources.halo import WHOLE_SKY_DEG
from nucascade.physics.sources.models.top_down import DecayModel
from nucascade.physics.sources.source import Source
from nucascade.storage.inputs.limits import Limit
from nucascade.storage.run import Result
from nucascade.storage.solution import Solution

# Electrons count as photons, which they become.
_CODES = {"nu": {12, 14, 16}, "photon": {22, 11}, "nucleon": {2212, 2112}}
# That of 100 cascades of equal weight.
_LARGEST_SOUND_ERROR = 0.1
_LEAST_TOLD_SHARE = 0.3
_PLANE_DEG = 10
_SAID_OF_THE_LIMIT = (
    Kind.MAGNETIC_FIELD,
    Kind.GALAXY,
    Kind.TRAPPED,
    Kind.UNCHECKED_X,
)


def comparison_notes(run: Result, limit: Limit, ratio: Ratio, estimator: str) -> list[Note]:
    """The run's own for the limit's particles and energies, and then those `about` the limit."""
    own = list(model_notes(run.description, limit, ratio))
    if not isinstance(run, Solution):
        own += sampling_notes(run.description.source, limit, ratio)
    shared = result_notes(run, limit.messenger, limit.range_eV, estimator=estimator, summed=True)
    # These are said again, and more exactly, of the limit.
    shared = [note for note in shared if note.kind not in _SAID_OF_THE_LIMIT]
    return [*shared, *(replace(note, about=limit.name) for note in own)]


def region_for(description: Description, limit: Limit) -> Region | None:
    """Over which a comparison takes the halo's flux. None if there is no halo."""
    if (halo := description.model.milky_way) is None:
        return None
    has_band = halo.declination_deg != WHOLE_SKY_DEG
    return (
        halo.view
        if limit.region is None or (has_band and not limit._region_chosen)
        else limit.region
    )


def model_notes(description: Description, limit: Limit, ratio: Ratio) -> Iterator[Note]:
    """What the physics leaves out of a ratio."""
    codes = set(map(abs, description.source.codes))
    emitted = {messenger for messenger, own in _CODES.items() if codes & own}
    yield from _of_transport(description, limit, emitted)
    yield from _of_halo(description, limit, ratio)
    if limit.form == "exposure" and ratio.value:
        yield Kind.AS_COUNTED.note()
    is_distant = ratio.shares.get("extragalactic", 0) > _LEAST_TOLD_SHARE
    if is_distant and (ratio.energy_eV or 0) >= FIELD_MATTERS_EV:
        yield Kind.MAGNETIC_FIELD.note(field_G=description.universe.magnetic_field)
    if limit.messenger in emitted:
        yield from _of_ranges(description, limit)
        yield from _of_decays(description, limit, ratio)
    elif emitted == {"nu"}:
        yield Kind.ONLY_NEUTRINOS.note(particle=limit.particle)


def sampling_notes(source: Source, limit: Limit, ratio: Ratio) -> Iterator[Note]:
    if ratio.upper_error > _LARGEST_SOUND_ERROR * ratio.value:
        yield Kind.FEW_CASCADES.note()
    elif not ratio.value and can_reach(source, limit):
        yield Kind.NONE_DRAWN.note()


def can_reach(source: Source, limit: Limit) -> bool:
    """Whether the source emits anything as energetic as the limit's range."""
    return source.highest_eV > limit.range_eV[0]


def _of_halo(description: Description, limit: Limit, ratio: Ratio) -> Iterator[Note]:
    if (region := region_for(description, limit)) is None:
        if limit._region_chosen and limit.region != SKY:
            yield Kind.REGION_WITHOUT_HALO.note(region=str(limit.region))
        return
    is_photon, is_low = limit.messenger == "photon", limit.range_eV[0] < GALACTIC_EV
    if is_photon and limit.region is None and region == SKY:
        yield Kind.NO_REGION.note()
    if limit.form == "measurement" and region.b and region.b[1] <= _PLANE_DEG:
        yield Kind.GALACTIC_PLANE.note()
    if not description.meets_the_galaxy:
        emits_electrons = 11 in map(abs, description.source.codes)
        if (is_low and limit.messenger != "nu") or (is_photon and emits_electrons):
            yield Kind.GALAXY.note()
    elif is_photon and ratio.energy_eV:
        centre, factor = ratio.energy_eV, 1.3 if limit.form == "measurement" else 3
        ends = (
            (centre, math.inf) if limit.form == "integral" else (centre / factor, centre * factor)
        )
        yield from electron_notes(description, ends, 1 - ratio.shares.get("extragalactic", 0))
    elif is_low and limit.messenger == "nucleon":
        yield Kind.TRAPPED.note()


def _of_transport(description: Description, limit: Limit, emitted: set[str]) -> Iterator[Note]:
    if description.threshold_eV > limit.range_eV[0]:
        yield Kind.THRESHOLD_IN_RANGE.note(description.threshold_eV, particle=limit.particle)
    if not description.universe.secondaries:
        yield Kind.NO_SECONDARIES.note(particle=limit.particle)
    if not description.propagates("nucleon") and (
        limit.messenger == "photon" or "nucleon" in emitted
    ):
        yield Kind.NO_NUCLEON_PRODUCTS.note(particle=limit.particle)
    if not description.is_folded and limit.messenger == "nu" and emitted != {"nu"}:
        yield Kind.NO_CASCADE_NEUTRINOS.note()


def _of_ranges(description: Description, limit: Limit) -> Iterator[Note]:
    """Where the source's range of energy cuts into the limit's."""
    if not (emitted_eV := description.source.proposal.range_eV):
        return
    low_eV, high_eV = limit.range_eV
    if emitted_eV[0] > low_eV * (1 + 1e-9):
        yield Kind.SPECTRUM_STARTS.note(emitted_eV[0], low_eV=low_eV)
    if emitted_eV[1] < high_eV and math.isclose(emitted_eV[1], description.model.energy_max or 0):
        yield Kind.SPECTRUM_ENDS.note(emitted_eV[1])


def _of_decays(description: Description, limit: Limit, ratio: Ratio) -> Iterator[Note]:
    model, source, deciding_eV = description.model, description.source, ratio.energy_eV or 0
    if not isinstance(model, DecayModel):
        return
    if limit.messenger == "nu" and source.proposal.line_eV and source.redshift_max < REDSHIFT_LIMIT:
        edge_eV = source.highest_eV / (1 + source.redshift_max)
        if edge_eV > limit.range_eV[0] and deciding_eV < 10 * edge_eV:
            yield Kind.LINE_ENDS.note(edge_eV)
    if (share := ratio.shares.get("soft", 0)) > _LEAST_TOLD_SHARE:
        yield Kind.SMALL_X.note(share)
