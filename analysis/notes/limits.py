"""Why a ratio to a limit, or a bound, may mislead."""

import math
from collections.abc import Iterator

from nucascade.analysis.core.estimates import Ratio
from nucascade.physics.constants import REDSHIFT_LIMIT
from nucascade.physics.description import Description
from nucascade.physics.notes import GALACTIC_EV, Kind, Note
from nucascade.physics.sources.models.top_down import DecayModel
from nucascade.physics.sources.source import Source
from nucascade.storage.inputs.limits import Limit

# Electrons count as photons, which they become.
_CODES = {"nu": {12, 14, 16}, "photon": {22, 11}, "nucleon": {2212, 2112}}
# That of 100 cascades of equal weight.
_LARGEST_SOUND_ERROR = 0.1
# Softer photons come mostly from cascades, which forget the injected spectrum.
_CASCADED_BELOW_EV = 1e14
_SOFTEST_SURE_X = 1e-4


def model_notes(description: Description, limit: Limit, ratio: Ratio) -> Iterator[Note]:
    """What the physics leaves out of a ratio."""
    codes = set(map(abs, description.source.codes))
    emitted = {messenger for messenger, own in _CODES.items() if codes & own}
    yield from _of_transport(description, limit, emitted)
    if description.source.halo_redshift and limit.range_eV[0] < GALACTIC_EV:
        yield from [Kind.ISOTROPIC_HALO.note()] * (limit.messenger == "photon")
        yield from [Kind.GALAXY.note()] * (limit.messenger != "nu")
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
    is_cascade = limit.messenger == "photon" and deciding_eV < _CASCADED_BELOW_EV
    is_soft = 0 < deciding_eV < _SOFTEST_SURE_X * source.highest_eV
    if model.has_built_in_shower and is_soft and not is_cascade:
        yield Kind.SMALL_X.note()
