"""Configurations on which the solver and the record are compared, and the comparison."""

import numpy as np
import polars as pl

from nucascade import analysis
from nucascade.analysis.core.labelling.origins import FINER_ORIGINS, OF_NEUTRINOS

BOTH = {"propagate": ["nucleons", "electromagnetic"]}
FORCED = {"force_interaction": True}
POPULATION = {"model": "population", "emissivity": "1e45 erg/Mpc^3/yr"}
PROTONS = POPULATION | {"particle": "proton", "index": 2.5, "energy_min": 1e17, "energy_max": 1e21}
STRINGS = {
    "model": "cosmic-strings",
    "mass": "1e14 GeV",
    "channel": "WW",
    "emissivity": "1e-25 eV/cm^3/s",
}
POWER_LAW = {"redshift": 10, "energy_min": 1e20, "energy_max": 1e25}
BURSTS = POPULATION | {"index": 1, "energy_min": 1e21, "energy_max": 1e23}
DIRAC = {"lightest_mass": 0.1, "nature": "dirac"}
RELIC = {"model": "decaying-relic", "mass": "1e12 GeV", "channel": "bb", "lifetime": 1e31}
HOLES = {"model": "primordial-black-holes", "mass": "1e15 g", "width": 0.5, "showers": True}


def _rising_and_softening(energy_eV, z, pdg):
    return 1e-60 * (1 + z) ** 3 * (energy_eV / 1e20) ** -(1.8 + 0.1 * z)


FUNCTION = {"function": _rising_and_softening, "particles": ["proton", "photon"]}
FUNCTION |= {"energy_min": 1e18, "energy_max": 1e22, "redshift_max": 3}
# The primaries of a run that knows its main fluxes to a few per cent, and the sections.
CASES = {
    "cosmogenic": (300_000, {"source": PROTONS | {"evolution": "star-formation"}}),
    "proton line, z = 0.05": (
        20_000,
        {"source": {"particle": "proton", "energy": 1e21, "redshift": 0.05}},
    ),
    "proton line, z = 300": (
        2000,
        {"source": {"particle": "proton", "energy": 1e21, "redshift": 300}},
    ),
    "strings": (150_000, {"source": STRINGS}),
    "strings, forced": (15_000, {"source": STRINGS, "sampling": FORCED | {"thinning": 0.01}}),
    "E^-2, z = 10": (25_000, {"source": POWER_LAW, "sampling": FORCED}),
    "E^-2, inverted ordering": (
        25_000,
        {
            "source": POWER_LAW,
            "physics": {"ordering": "inverted", "theta12": 10},
            "sampling": FORCED,
        },
    ),
    "line of 1e25 eV, z = 100": (8000, {"source": {"energy": 1e25, "redshift": 100}}),
    "the same, propagated": (3000, {"source": {"energy": 1e25, "redshift": 100}, "physics": BOTH}),
    "line of 1e28 eV, z = 1000": (
        1000,
        {
            "source": {"energy": 1e28, "redshift": 1000},
            "physics": BOTH,
            "sampling": {"thinning": 0.01},
        },
    ),
    "line on the cold Z peak": (
        10_000,
        {"source": {"energy": 8.3e22, "redshift": 0.01}, "sampling": FORCED},
    ),
    "Z bursts, z < 4": (
        15_000,
        {
            "source": BURSTS | {"redshift_max": 4},
            "physics": DIRAC,
            "sampling": {"importance": "interactions"},
        },
    ),
    "Z bursts, z < 0.01": (
        8000,
        {
            "source": BURSTS | {"redshift_max": 0.01},
            "physics": DIRAC | BOTH,
            "sampling": {"importance": "interactions"},
        },
    ),
    "relic with halo": (100_000, {"source": RELIC | {"halo": True}}),
    "black holes": (100_000, {"source": HOLES | {"halo": True, "energy_max": 1e18}}),
    "function": (40_000, {"source": FUNCTION}),
}
_KEYS = ["species", "group", "energy_low_eV"]


def compared(run, solution, precise=0.05):
    """Solver over record less 1, in the half decades that the record knows so well.

    Rows are by messenger and origin. Those that both take from one quadrature are left out.
    """
    origin = pl.col("origin").cast(pl.String).replace(dict.fromkeys(FINER_ORIGINS, OF_NEUTRINOS))
    options = {"energy_range": (1e6, 1e28), "bins_per_decade": 2, "sums": ["nu", "nucleon"]}
    drawn, solved = (
        analysis.spectrum(each, origin, estimator="expected", **options) for each in (run, solution)
    )
    both = drawn.join(solved.select(*_KEYS, solved="dN_dE"), on=_KEYS, how="left").select(
        *_KEYS,
        off=pl.col("solved").fill_null(0.0) / pl.col("dN_dE") - 1,
        error=pl.col("dN_dE_error") / pl.col("dN_dE"),
    )
    return both.filter(
        pl.col("species").is_in(["nu", "photon", "nucleon"]),
        pl.col("error").is_between(1e-6, precise),
    )


def true_rms(rows):
    """With the record's noise taken out in quadrature."""
    return float(np.sqrt(max((rows["off"] ** 2).mean() - (rows["error"] ** 2).mean(), 0)))
