"""When a comparison would mislead: what is refused, and what gets a warning."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from nucascade.analysis.core.provenance import (
    carries_nucleons,
    is_folded,
    run_physics,
    run_threshold_eV,
)
from nucascade.analysis.limits.observations import BUILT_IN
from nucascade.analysis.limits.ratios import Ratio, energy_range_eV
from nucascade.analysis.queries.fluxes import has_flux, is_diffuse
from nucascade.physics.constants import REDSHIFT_LIMIT
from nucascade.physics.errors import InputError
from nucascade.physics.sources.spectrum import PDG_CODES
from nucascade.storage.inputs.limits import Limit
from nucascade.storage.run import Run

PARTICLES = {"nu": "neutrino", "photon": "photon", "nucleon": "nucleon"}

_CODES = {"nu": {12, 14, 16}, "photon": {22, 11}, "nucleon": {2212, 2112}}
_TOP_DOWN = ("decaying-relic", "cosmic-strings", "primordial-black-holes")
# That of 100 cascades of equal weight.
_LARGEST_SOUND_ERROR = 0.1
# Below this the Galaxy's field holds protons, and its light and field turn e± into photons.
_GALACTIC_EV = 1e18
# Softer photons come mostly from cascades, which forget the injected spectrum.
_CASCADED_BELOW_EV = 1e14
_SOFTEST_SURE_X = 1e-4


# A table has no place for its warnings. Python shows these on standard error, unless told not to.
LOG = logging.getLogger("nucascade")


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect what `LOG` is told, for a command that prints it with its other notes."""
    held: list[str] = []

    def hold(record: logging.LogRecord) -> bool:
        held.append(record.getMessage())
        return False

    LOG.addFilter(hold)
    try:
        yield held
    finally:
        LOG.removeFilter(hold)


def check_limit(run: Run, limit: Limit) -> None:
    """Refuse a diffuse limit for a point source, and the reverse."""
    check_geometry(limit, diffuse=is_diffuse(run))


def check_geometry(limit: Limit, *, diffuse: bool) -> None:
    if limit.diffuse != diffuse:
        has, source = ("is", "a point") if limit.diffuse else ("is not", "diffuse")
        raise InputError(f"the limit {limit.name} {has} per steradian, but the source is {source}")


def check_messenger(limit: Limit, *, photons: bool, nucleons: bool, stored: bool = True) -> None:
    """Refuse a limit on particles that only redshift. A `stored` run can fold its photons."""
    if {"nu": True, "photon": photons, "nucleon": nucleons}[limit.messenger]:
        return
    advice = 'set propagate = ["nucleons", "electromagnetic"] in [physics]'
    if stored:
        advice = "add --fold, or " * (limit.messenger == "photon") + f"{advice} and run again"
    raise InputError(
        f"{limit.name} is for {limit.messenger}s, which only redshift here, so their flux is "
        f"not the one at Earth: {advice}"
    )


def check_comparable(run: Run, limit: Limit) -> None:
    check_limit(run, limit)
    check_messenger(limit, photons=is_folded(run), nucleons=carries_nucleons(run))


def usable_built_ins(run: Run) -> list[Limit]:
    """The built-in observations of the messengers that this run brings to Earth."""
    if not (has_flux(run) and is_diffuse(run)):
        return []
    arrives = {"photon": is_folded(run), "nucleon": carries_nucleons(run)}
    return [limit for make in BUILT_IN.values() if arrives[(limit := make()).messenger]]


def model_warnings(run: Run, limit: Limit, source: dict[str, Any], ratio: Ratio) -> list[str]:
    """What the run leaves out of a ratio, for the source so described."""
    keys, proposal = run.manifest.configuration.get("source", {}), source.get("proposal", {})
    emitted = _emitted(proposal)
    found = [*_from_transport(run, limit, emitted), *_from_halo(limit, source)]
    if limit.messenger in emitted:
        found += _from_edges(limit, keys, proposal, ratio)
        found += _from_decay_spectra(limit, keys, proposal, ratio)
    elif emitted == {"nu"}:
        found.append(
            f"the source emits only neutrinos, so the {limit.messenger}s are only those that "
            "their interactions make"
        )
    return found


def sampling_warnings(limit: Limit, source: dict[str, Any], ratio: Ratio) -> list[str]:
    if ratio.reach > _LARGEST_SOUND_ERROR * ratio.value:
        return ["it rests on so few cascades that even its error is unreliable: run more primaries"]
    if not ratio.value and can_reach(limit, source):
        return ["the source reaches its range, so a larger run may find a flux there"]
    return []


def can_reach(limit: Limit, source: dict[str, Any]) -> bool:
    """Whether the source emits anything as energetic as the limit's range."""
    return _highest_eV(source.get("proposal", {})) > energy_range_eV(limit)[0]


def _highest_eV(proposal: dict[str, Any]) -> float:
    return float(max([*proposal.get("range_eV", []), proposal.get("line_eV", math.inf)]))


def _emitted(proposal: dict[str, Any]) -> set[str]:
    """The messengers that the source injects. Electrons count as photons, which they become."""
    chances = zip(PDG_CODES, proposal.get("kind_chances", [1]), strict=False)
    codes = {abs(int(code)) for code, chance in chances if chance}
    return {messenger for messenger, own in _CODES.items() if codes & own}


def _from_transport(run: Run, limit: Limit, emitted: set[str]) -> Iterator[str]:
    what = f"{PARTICLES[limit.messenger]}s"
    if (threshold_eV := run_threshold_eV(run)) > energy_range_eV(limit)[0]:
        yield (
            f"the threshold of {threshold_eV:.3g} eV drops {what} in its range, so the model's "
            "flux is too low"
        )
    if not run_physics(run).get("secondaries", True):
        yield f"secondaries = false drops the {what} that interactions make"
    if not carries_nucleons(run) and (limit.messenger == "photon" or "nucleon" in emitted):
        yield f"nucleons were not propagated, so the {what} that they make are missing"
    if not is_folded(run) and limit.messenger == "nu" and emitted != {"nu"}:
        yield "photons and electrons were not propagated, so their cascades' neutrinos are missing"


def _from_halo(limit: Limit, source: dict[str, Any]) -> Iterator[str]:
    if source.get("halo_redshift") and energy_range_eV(limit)[0] < _GALACTIC_EV:
        if limit.messenger == "photon":
            yield (
                "the halo counts as if it were isotropic, and its electrons meet no Galactic "
                "field or starlight"
            )
        elif limit.messenger == "nucleon":
            yield "the halo's protons meet no Galactic field, so below 1e18 eV they mean nothing"


def _from_edges(
    limit: Limit, keys: dict[str, Any], proposal: dict[str, Any], ratio: Ratio
) -> Iterator[str]:
    """Where the source's range of energy or redshift cuts into the limit's range."""
    low_eV, high_eV = energy_range_eV(limit)
    if emitted_eV := proposal.get("range_eV"):
        if emitted_eV[0] > low_eV * (1 + 1e-9):
            yield (
                f"the source's spectrum starts at {emitted_eV[0]:.3g} eV, and its range at "
                f"{low_eV:.3g} eV: what a real source emits between them is missing"
            )
        if emitted_eV[1] < high_eV and math.isclose(emitted_eV[1], keys.get("energy_max", 0)):
            yield f"energy_max cuts the source's spectrum at {emitted_eV[1]:.3g} eV"
    if limit.messenger == "nu" and keys.get("model") in _TOP_DOWN:
        edge_eV = _highest_eV(proposal) / (1 + (farthest := proposal["redshifts"][-1]))
        is_near = edge_eV > low_eV and (ratio.energy_eV or 0) < 10 * edge_eV
        if is_near and proposal["line_eV"] and farthest < REDSHIFT_LIMIT:
            yield f"redshift_max cuts the redshifted line at {edge_eV:.3g} eV, where it counts"


def _from_decay_spectra(
    limit: Limit, keys: dict[str, Any], proposal: dict[str, Any], ratio: Ratio
) -> Iterator[str]:
    if keys.get("channel") and not keys.get("file") and ratio.energy_eV:
        is_cascade = limit.messenger == "photon" and ratio.energy_eV < _CASCADED_BELOW_EV
        if ratio.energy_eV < _SOFTEST_SURE_X * _highest_eV(proposal) and not is_cascade:
            yield "the flux is from x = 2E/m below 1e-4, where spectra are good to a factor of 3"
