"""Compare the electromagnetic cascade with other calculations, and measure what it rests on.

Usage: NUCASCADE_REFERENCE=FOLDER python benchmarks/validation/cascades.py [PART ...]
The parts are rates, lines, exact, walks, grid and models. The last three take minutes.
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from nucascade.physics.backgrounds.photon_fields import photon_fields
from nucascade.physics.constants import CMB_TEMPERATURE_EV
from nucascade.physics.electromagnetic.cross_sections import ELECTRON_EV
from nucascade.physics.electromagnetic.medium import CascadeMedium
from nucascade.physics.electromagnetic.response import Response
from nucascade.physics.electromagnetic.solving import tabulate_response
from nucascade.storage.tables.responses import load_response

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from support import cascade_walks
from support.reference_cascades import cascade_deviations, line_spectra, rate_deviations

MEDIUM = CascadeMedium()
WALKERS = 20_000


def reference() -> Path:
    folder = Path(os.environ.get("NUCASCADE_REFERENCE", "")) / "crpropa"
    if not folder.is_dir():
        sys.exit("Set NUCASCADE_REFERENCE to the folder that holds crpropa/.")
    return folder


def worst(deviations: pl.Series | np.ndarray) -> str:
    return f"{max(deviations, key=abs):+.1%}" if len(deviations) else ""


def solved(z: float, medium: CascadeMedium = MEDIUM, without: tuple[str, ...] = ()) -> Response:
    return Response(tabulate_response(medium, z, without=frozenset(without)))


def neutrino_share(response: Response, energy_eV: float, z: float, pdg: int = 22) -> float:
    particle = np.array([pdg]), np.array([energy_eV / (1 + z)]), np.array([z])
    return response.neutrino_share(*particle)[0]


def rates() -> None:
    print("| process | points | worst | allowed | points near a threshold | their median |")
    for (name,), rows in rate_deviations(reference()).group_by("process", maintain_order=True):
        away, near = (rows.filter(near_threshold=each)["deviation"] for each in (False, True))
        median = f"{near.median():+.1%}" if len(near) else ""
        allowed = rows["allowed"][0]
        print(f"| {name} | {len(away)} | {worst(away)} | {allowed:.0%} | {len(near)} | {median} |")


def lines() -> None:
    print("| energy (eV) | z | bins | worst | worst at a cut-off | the reference's error there |")
    table = cascade_deviations(reference(), load_response(MEDIUM))
    for (energy_eV, z), rows in table.group_by("E0_eV", "z", maintain_order=True):
        bulk, edge = rows.filter(cut_off=False), rows.filter(cut_off=True)
        error = edge.sort(pl.col("deviation").abs())["error"][-1]
        print(
            f"| {energy_eV:g} | {z:g} | {len(rows)} | {worst(bulk['deviation'])} "
            f"| {worst(edge['deviation'])} | {error:.0%} |"
        )


def exact() -> None:
    z, energy_eV = 0.05, np.array([3e6, 1e7, 1e8])
    response = solved(z, replace(MEDIUM, fields=photon_fields(["cmb"], "fading")))
    edges = np.outer(energy_eV, [0.99, 1.01]).ravel()
    found = 1e13 * line_spectra(response, 1e13, z, edges, pdg=11)[0, ::2]
    expected = 0.2274 * ELECTRON_EV * np.sqrt(energy_eV / CMB_TEMPERATURE_EV) / (1 + z)
    print(f"A cooling electron's photons over the exact E^-1.5: {worst(found / expected - 1)}")


def walks() -> None:
    fewer = (*cascade_walks.SHED, "hadrons")
    cases = [(22, ()), (11, ()), (22, fewer)]
    for pdg, without in cases:
        response = solved(10, without=without) if without else load_response(MEDIUM)
        rng = np.random.default_rng(1)
        share = cascade_walks.neutrino_share(pdg == 11, 1e21, 10, WALKERS, rng, without)
        print(
            f"Neutrino share of {pdg} with 1e21 eV from z = 10, without {without}: "
            f"{neutrino_share(response, 1e21, 10, pdg):.3f} in the table, "
            f"{share:.3f} ± {np.sqrt(share * (1 - share) / WALKERS):.3f} by Monte Carlo"
        )


def grid() -> None:
    rng = np.random.default_rng(0)
    energy_eV, z = 10 ** rng.uniform(12, 21, 4000), 0.01 * 200 ** rng.random(4000)
    responses = load_response(MEDIUM), Response(tabulate_response(MEDIUM, 2, refinement=2))
    edges = 10 ** np.arange(6, 21.1, 0.5)
    usual, fine = (line_spectra(each, energy_eV, z, edges) for each in responses)
    height = fine / fine.max(axis=1, keepdims=True)
    for low, high in ((0.1, 1), (0.01, 0.1), (0.001, 0.01)):
        chosen = (height > low) & (height <= high)
        change = usual[chosen] / fine[chosen] - 1
        print(
            f"Bins from {low:g} to {high:g} of the peak, against halved steps: "
            f"median {np.median(np.abs(change)):.1%}, worst {worst(change)}"
        )


def models() -> None:
    cases = [(1e21, 1), (1e21, 10), (1e25, 10)]
    hadronic = ("hadrons", "electron_hadrons")
    fields = photon_fields(["cmb", "ebl", "radio"], "like-cmb")
    variants = {
        "as configured by default": (MEDIUM, ()),
        "no radio field": (replace(MEDIUM, fields=fields[:2]), ()),
        "radio like the CMB": (replace(MEDIUM, fields=fields), ()),
        "1e-12 G": (replace(MEDIUM, magnetic_field_G=1e-12), ()),
        "1e-9 G": (replace(MEDIUM, magnetic_field_G=1e-9), ()),
        "no hadrons": (MEDIUM, hadronic),
        "no triplets": (MEDIUM, ("triplet",)),
    }
    print(f"| change | neutrino shares for (eV, z) = {cases} | photons from 4 and 44 Mpc |")
    usual = line_spectra(load_response(MEDIUM), 1e21, [0.0009, 0.01], np.array([1e9, 1e12]))
    for name, (medium, without) in variants.items():
        response = (
            solved(10, medium, without)
            if (medium, without) != (MEDIUM, ())
            else load_response(MEDIUM)
        )
        shares = " | ".join(f"{neutrino_share(response, *case):.3f}" for case in cases)
        nearby = line_spectra(response, 1e21, [0.0009, 0.01], np.array([1e9, 1e12])) / usual
        print(f"| {name} | {shares} | ×{nearby[0, 0]:.2f} | ×{nearby[1, 0]:.2f} |", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (rates, lines, exact, walks, grid, models)}
    for name in sys.argv[1:] or parts:
        parts[name]()
        print(flush=True)
