"""The solver against records with fresh final states, which share no event with its yields.

python benchmarks/validation/solver.py [CASE ...]
"""

import logging
import sys
import tempfile
from pathlib import Path

import polars as pl

import nucascade

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from support.solver_cases import CASES, compared, true_rms

logging.getLogger("nucascade").setLevel(logging.ERROR)
print("| case | flux | origin | bins | mean | rms less noise | record's error | worst bin |")
print("|---|---|---|--:|--:|--:|--:|--:|")
for name in sys.argv[1:] or CASES:
    primaries, sections = CASES[name]
    with tempfile.TemporaryDirectory() as folder:
        run, solution = (
            nucascade.simulate(sections, folder, primaries=primaries),
            nucascade.solve(sections),
        )
        table = compared(run, solution)
    for (species, origin), rows in table.group_by("species", "group", maintain_order=True):
        *_, energy_eV, off, error = rows.sort(pl.col("off").abs()).row(-1)
        worst = f"{off:+.1%} ± {error:.1%} at {energy_eV:.0e} eV"
        figures = f"{rows['off'].mean():+.1%} | {true_rms(rows):.1%} | {rows['error'].mean():.1%}"
        print(f"| {name} | {species} | {origin} | {len(rows)} | {figures} | {worst} |")
    sums = nucascade.analysis.budget(solution)
    unbalanced = sums.arrived_eV / (sums.injected_eV - sums.redshift_loss_eV) - 1
    print(f"| {name} | energy | | | {unbalanced:+.1e} | | | |", flush=True)
