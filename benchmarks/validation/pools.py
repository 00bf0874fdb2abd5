"""Print the figures on pools that the validation page quotes: their bias, and their errors.

Usage: python benchmarks/validation/pools.py [bias | errors ...]
"""

import logging
import sys
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl

import nucascade
from nucascade import analysis
from nucascade.engine.final_states import pool

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from support.records import simulated

SPECIES = [(12, 14, 16), (22,), (11,), (2212,)]
PRODUCTS = pl.col("weight") < 0.5  # from so near, the survivors have nearly all the weight


def forced(channels, z, energy_eV, primaries, final_states):
    return nucascade.Config(
        run={"primaries": primaries},
        source={"redshift": z, "energy": energy_eV},
        physics={"channels": channels, "lightest_mass": 0.3},
        sampling={"force_interaction": True, "final_states": final_states},
    )


def observed(config):
    """Mean and error of each species' energy, and of its numbers above three energies."""
    weight, energy_eV = pl.col("weight"), pl.col("arrival_energy_eV")
    today_eV = config.source.energy / (1 + config.source.redshift)
    values = [weight * energy_eV, *(weight * (energy_eV > x * today_eV) for x in (0, 1e-3, 0.03))]
    sums = [
        (value * pl.col("arrival_pdg").abs().is_in(codes)).sum().alias(f"{codes} {number}")
        for codes in SPECIES
        for number, value in enumerate(values)
    ]
    with simulated(config) as run:
        lanes = run.particles.group_by(pl.col("cascade_id") % pool.LANES).agg(sums).collect()
    lanes = lanes.drop("cascade_id").to_numpy() * pool.LANES / config.run.primaries
    return lanes.mean(axis=0), lanes.std(axis=0, ddof=1) / np.sqrt(pool.LANES)


def bias(primaries=32_768):
    print("| work | median difference | largest difference | largest in errors |")
    print("|---|--:|--:|--:|")
    for title, *work in [
        ("the Z peak", "z-resonance", 1, 2e22),
        ("uū midway between two pools", "nunubar_uu", 1e-3, 1.958e22),
        ("νγ, 1e25 eV from z = 10", "nugamma", 10, 1e25),
        ("all channels, 1e24 eV from z = 10", "all", 10, 1e24),
    ]:
        fresh, fresh_error = observed(forced(*work, primaries, "fresh"))
        pooled, pooled_error = observed(forced(*work, primaries, "pool"))
        difference = np.abs(pooled / fresh - 1)
        pull = np.abs(pooled - fresh) / np.hypot(fresh_error, pooled_error)
        figures = f"{np.median(difference):.2%} | {difference.max():.2%} | {pull.max():.1f}"
        print(f"| {title} | {figures} |", flush=True)


def shares_with_new_pools(config, seed):
    """The species' shares, their quoted errors, and the errors if cascades were independent."""

    @cache
    def block(kind, number):
        return kind.generate(np.random.default_rng([seed, number, int(kind.sqrt_s_eV)]))

    config = config.replace(run={"seed": seed})
    with mock.patch.object(pool, "_block", block), simulated(config, chunk_size=128) as run:
        quoted = analysis.budget(run, by="species", where=PRODUCTS).rows.sort("name")
        run.manifest.__dict__["pool_lanes"] = 0
        naive = analysis.budget(run, by="species", where=PRODUCTS).rows.sort("name")
    return quoted["share"], quoted["share_error"], naive["share_error"]


def errors(runs=40):
    config = forced("nunubar_uu", 1e-3, 91.1535e9**2 / 0.6, 4096, "pool")
    shares, quoted, naive = np.array(
        [shares_with_new_pools(config, seed) for seed in range(runs)]
    ).transpose(1, 0, 2)
    scatter = shares.std(axis=0, ddof=1)
    print(f"The scatter of {runs} runs of 32 chunks, each with its own pools, by species:")
    for name, error in (("the quoted error", quoted), ("that of independent cascades", naive)):
        ratios = scatter / np.sqrt((error**2).mean(axis=0))
        print(f"over {name}:", *(f"{each:.2f}" for each in ratios), f"(mean {ratios.mean():.2f})")


if __name__ == "__main__":
    logging.getLogger("nucascade").setLevel(logging.ERROR)
    work = {"bias": bias, "errors": errors}
    for name in sys.argv[1:] or work:
        work[name]()
