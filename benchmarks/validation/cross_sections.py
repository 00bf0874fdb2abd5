"""Print the worst deviation from the reference cross sections for each family of processes.

Usage: NUCASCADE_REFERENCE=FOLDER python benchmarks/validation/cross_sections.py
"""

import os
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from support.reference_tables import TOLERANCES, deviations


def family(codes: tuple[int, ...]) -> str:
    first, second, product, _ = codes
    if second == 22:
        return "νγ → ℓW"
    if first * second > 0:
        return "νν → νν"
    if abs(product) > 22:
        return "νν̄ → WW" if abs(product) == 24 else "νν̄ → ZZ"
    if abs(product) < 10:
        return "νν̄ → qq̄"
    return "νν̄ → ℓℓ̄" if product % 2 else "νν̄ → νν̄"


def main() -> None:
    folder = Path(os.environ.get("NUCASCADE_REFERENCE", ""))
    if not all((folder / name).is_file() for name in TOLERANCES):
        sys.exit(f"Set NUCASCADE_REFERENCE to the folder with {', '.join(TOLERANCES)}.")
    print("| quantity | processes | points | worst deviation | at √s (GeV) | allowed |")
    print("|---|---|--:|--:|--:|--:|")
    for name, tolerance in TOLERANCES.items():
        points = defaultdict(list)
        for codes, rows, deviation in deviations(folder / name):
            points[family(codes)] += zip(deviation, rows["sqrt_s_GeV"], strict=True)
        for label, found in points.items():
            worst, sqrt_s = found[np.argmax([abs(deviation) for deviation, _ in found])]
            quantity = "dσ/dcos θ" if name == "angular.csv" else "σ"
            print(
                f"| {quantity} | {label} | {len(found)} | {100 * worst:+.2g}% | {sqrt_s:.4g} "
                f"| {100 * tolerance:g}% |"
            )


if __name__ == "__main__":
    main()
