"""Print how well the two estimators agree, and how true their errors are, for each source model.

    python benchmarks/validation/estimators.py [--seeds 50] [CASE ...]

A pull is one seed's deviation from the mean of all seeds over that seed's own error, in bins of
half a decade. `rms` is that of all pulls, `68%` the size that so many stay under, and `apart` the
rms difference of the two estimators' means over its error. Bins count where the counted error is
under 20%.
"""

import argparse
import logging
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

import nucascade
from nucascade import analysis

ESTIMATORS = ("counted", "expected")
POWER_LAW = {"energy_min": 1e19, "energy_max": 1e25}
DIFFUSE = {"emissivity": "1e44 erg/Mpc^3/yr", "redshift_max": 10}
SOURCES = {
    "point": POWER_LAW | {"redshift": 10},
    "population": POWER_LAW | DIFFUSE | {"model": "population", "flavours": [1, 2, 0]},
    "relic": {"model": "decaying-relic", "mass": 2e23, "lifetime": 1e28, "halo": True}
    | {"flavours": [0, 1, 0], "redshift_max": 10},
    "strings": DIFFUSE | {"model": "cosmic-strings", "mass": 1e24},
    "holes": {"model": "primordial-black-holes", "mass": "5e14 g", "redshift_max": 10},
    "function": POWER_LAW
    | {"model": "function", "redshift_max": 10}
    | {"function": lambda energy_eV, z, pdg: 1e-40 * (1 + z * (pdg == 14)) / energy_eV**2},
    "photons": DIFFUSE
    | {"model": "population", "particle": "photon", "energy_min": 1e10, "energy_max": 1e22},
}
SAMPLINGS = {
    "plain": (20_000, {}),
    "aimed": (3000, {"importance": "interactions", "force_interaction": True, "thinning": 0.01}),
}
KEYS = ["species", "energy_low_eV"]


def spectra(source, sampling, seeds):
    """Both estimators' spectra of each seed, with a row for every bin that any of them fills."""
    primaries, keys = SAMPLINGS[sampling]
    tables = []
    for seed in range(seeds):
        config = nucascade.Config(
            run={"primaries": primaries, "seed": seed},
            source=SOURCES[source],
            sampling=keys | {"final_states": "pool"},
        )
        with tempfile.TemporaryDirectory() as folder:
            run = nucascade.simulate(config, Path(folder) / "run")
            for estimator in ESTIMATORS:
                table = analysis.spectrum(
                    run, species=["nu", "photon"], bins_per_decade=2, estimator=estimator
                )
                tables.append(table.with_columns(seed=seed, estimator=pl.lit(estimator)))
    table = pl.concat(tables)
    grid = table.select(KEYS).unique().join(table.select("seed", "estimator").unique(), how="cross")
    table = grid.join(table, on=grid.columns, how="left").sort("estimator", "seed", *KEYS)
    values = table.select("dN_dE", "dN_dE_error").fill_null(0.0).to_numpy()
    return values.T.reshape(2, len(ESTIMATORS), seeds, -1)


def report(name, values, errors):
    seeds = values.shape[1]
    filled = np.median(errors[0], axis=0) < 0.2 * np.median(values[0], axis=0)
    values, errors = values[..., filled], errors[..., filled]
    words = [f"{name:<18} {filled.sum():3} bins"]
    for estimator, value, error in zip(ESTIMATORS, values, errors, strict=True):
        random = value.std(axis=0) > 1e-9 * value.mean(axis=0)
        if not random.any():
            words.append(f"{estimator}: exact")
            continue
        deviation = (value - value.mean(axis=0))[:, random] * np.sqrt(seeds / (seeds - 1))
        with np.errstate(divide="ignore"):
            pulls = np.abs(deviation / error[:, random])
        words.append(f"{estimator}: rms {rms(pulls):.2f}, 68% {np.quantile(pulls, 0.683):.2f}")
    difference = values[0] - values[1]
    noisy = difference.std(axis=0) > 1e-6 * values[0].mean(axis=0)
    apart = difference.mean(axis=0)[noisy] / difference.std(axis=0, ddof=1)[noisy] * np.sqrt(seeds)
    print(*words, f"apart: {rms(apart):.2f}", sep="  |  ", flush=True)


def rms(values):
    return np.sqrt(np.mean(values**2))


if __name__ == "__main__":
    logging.getLogger("nucascade").setLevel(logging.ERROR)
    cases = [f"{source}-{sampling}" for source in SOURCES for sampling in SAMPLINGS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(cases))
    parser.add_argument("--seeds", type=int, default=50)
    arguments = parser.parse_args()
    for case in arguments.cases or cases:
        report(case, *spectra(*case.split("-"), arguments.seeds))
