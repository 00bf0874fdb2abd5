"""What a reader of a run's numbers must know, for the species and energies that are shown."""

import weakref
from collections.abc import Callable

import numpy as np
import polars as pl

from nucascade.analysis.core.folding import run_for
from nucascade.analysis.core.links import Links, read
from nucascade.analysis.core.provenance import (
    carries_nucleons,
    halo_redshift,
    injected_codes,
    is_folded,
    records_cascades,
    run_physics,
    run_threshold_eV,
)
from nucascade.analysis.core.selection import EnergyRange, Species, as_range
from nucascade.analysis.core.species import (
    BELOW,
    BELOW_EV,
    ONLY_REDSHIFT,
    SPECIES,
    listed,
    species_codes,
)
from nucascade.storage.run import Part, Run, RunLike

_PHOTON, _ELECTRON, _PROTON = 22, 11, 2212
# Below this, the Galaxy's magnetic field holds a proton back.
_CONFINED_BELOW_EV = 1e18
# The E(1+z)³ at which a meson's decay length is its mean free path on the CMB, for σ = 100 μb.
_MESON_COLLIDES_EV = {211: 4e30, 130: 8e30, 321: 3.2e31}
_LEAST_TOLD_SHARE = 0.05

_SumsOfPart = Callable[[Part], tuple[float, float]]
# By the id of each living part, so that the many outputs of a report read it once.
_sums: dict[tuple[int, _SumsOfPart], tuple[float, float]] = {}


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
    run = run_for(run, fold=fold)
    shown = _shown_codes(species)
    low_eV = (as_range(energy_range) or (0.0,))[0]
    notes = [
        _only_redshift(run, shown),
        _folded_on_request(run, shown),
        _below_the_grid(run, shown, low_eV),
        _confined_to_the_galaxy(run, shown, low_eV),
        _threshold(run, low_eV),
        _colliding_mesons(run),
    ]
    return [*run.caveats, *filter(None, notes)]


def estimator_notes(run: Run, estimator: str | None) -> list[str]:
    sampling = run.manifest.configuration["sampling"]
    if estimator == "expected" or sampling["importance"] != "interactions":
        return []
    return [
        "This run spent its draws on interactions, so its counted untouched flux rests on few, and "
        "may have errors that are too small: use --estimator expected."
    ]


def _shown_codes(species: Species | None) -> set[int]:
    names = SPECIES if species is None else listed(species)
    names = SPECIES if "all" in names else ["photon" if n == BELOW else n for n in names]
    return {abs(code) for code in species_codes(names)}


def _only_redshift(run: Run, shown: set[int]) -> str | None:
    light = set() if is_folded(run) else {_PHOTON, _ELECTRON}
    heavy = set() if carries_nucleons(run) else {_PROTON}
    if not shown & (light | heavy):
        return None
    if light and heavy:
        return ONLY_REDSHIFT
    if light:
        return (
            "Photons and electrons only redshift: their absorption and cascades are not simulated."
        )
    return "Protons only redshift: their interactions and deflection are not simulated."


def _folded_on_request(run: Run, shown: set[int]) -> str | None:
    if records_cascades(run) or not is_folded(run) or not shown - {_PROTON, 2112}:
        return None
    return (
        "Photons and electrons were folded after the run. The neutrinos of their cascades are "
        "included, but do not interact again"
        + (
            "."
            if carries_nucleons(run)
            else ", and what nucleons would lose on the way is missing."
        )
    )


def _below_the_grid(run: Run, shown: set[int], low_eV: float) -> str | None:
    if is_folded(run) and shown & {_PHOTON, _ELECTRON} and 0 < low_eV < BELOW_EV:
        return (
            "Cascades are followed down to 1 MeV: their photons and electrons below it are missing."
        )
    return None


def _confined_to_the_galaxy(run: Run, shown: set[int], low_eV: float) -> str | None:
    if any("no prediction" in caveat for caveat in run.caveats):
        return None
    charged = shown & {abs(code) for code in injected_codes(run)} & {_ELECTRON, _PROTON}
    if not halo_redshift(run) or not charged - (
        {_PROTON} if low_eV >= _CONFINED_BELOW_EV else set()
    ):
        return None
    return (
        "The Galaxy's magnetic field, gas and starlight are not simulated, so the halo's "
        "electrons, and its protons below 1e18 eV, are no prediction."
    )


def _threshold(run: Run, low_eV: float) -> str | None:
    """A product is dropped by its energy at birth, so all that arrives above that is untouched."""
    threshold_eV = run_threshold_eV(run)
    if low_eV >= threshold_eV or not run_physics(run).get("secondaries", True):
        return None
    if not (share := _dropped_share(run)):
        return None
    note = (
        f"Products born below the threshold of {threshold_eV:.3g} eV were dropped, so results "
        f"below it are too low. They would have brought {100 * share:.2g}% of the energy at Earth"
    )
    if not is_folded(run):
        return f"{note}."
    return f"{note}, and their photons and electrons would have cascaded, mostly to GeV photons."


def _dropped_share(run: Run) -> float:
    """Of the energy that would reach Earth with no threshold, the share that is missing."""
    dropped, kept = _summed(run, _dropped_and_kept_eV)
    return dropped / (dropped + kept) if dropped else 0.0


def _dropped_and_kept_eV(part: Part) -> tuple[float, float]:
    today = pl.col("dropped_energy_eV") / (1 + pl.col("z"))
    brought = pl.col("weight") * pl.col("arrival_energy_eV")
    return _total(part.events.select(today)), _total(part.particles.select(brought))


def _colliding_mesons(run: Run) -> str | None:
    colliding_eV, injected_eV = _summed(run, _colliding_and_injected_eV)
    if colliding_eV <= _LEAST_TOLD_SHARE * injected_eV:
        return None
    return (
        "Mesons decay where they are born, but at these energies and redshifts some would first "
        f"meet a CMB photon. They carry roughly {min(colliding_eV / injected_eV, 1):.0%} of the "
        "energy, so the neutrinos come out too hard."
    )


def _colliding_and_injected_eV(part: Part) -> tuple[float, float]:
    """Redshifted to today: the energy of the mesons that would collide, and all that went in."""
    links = Links(part)
    events = links.events.select(["z", "energy_eV", "weight"])
    stretch, energy_eV = 1 + events["z"].to_numpy(), events["energy_eV"].to_numpy()
    today_eV = events["weight"].to_numpy() * energy_eV / stretch
    injected_eV = float(today_eV[links.is_injection].sum())
    # A meson has less energy than its primary, so most runs need not read their particles.
    at_most = np.minimum(energy_eV * stretch**3 / min(_MESON_COLLIDES_EV.values()), 1) * today_eV
    if at_most[links.is_injection].sum() <= _LEAST_TOLD_SHARE / 10 * injected_eV:
        return 0.0, injected_eV
    particles = links.particles.select(["pdg", "energy_eV", "weight"])
    collides_eV = particles["pdg"].abs().replace_strict(_MESON_COLLIDES_EV, default=np.inf)
    stretch, energy_eV = stretch[links.birth], particles["energy_eV"].to_numpy()
    odds = energy_eV * stretch**3 / collides_eV.to_numpy()
    today_eV = particles["weight"].to_numpy() * energy_eV / stretch
    return float((today_eV * odds / (1 + odds)).sum()), injected_eV


def _total(column: pl.LazyFrame) -> float:
    return float(read(column).to_series().sum())


def _summed(run: Run, sums_of: _SumsOfPart) -> tuple[float, float]:
    for part in run.parts:
        if (key := (id(part), sums_of)) not in _sums:
            _sums[key] = sums_of(part)
            weakref.finalize(part, _sums.pop, key, None)
    first, second = (sum(_sums[id(part), sums_of][i] for part in run.parts) for i in (0, 1))
    return first, second
