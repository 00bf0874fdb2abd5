"""Read tables from the tests' grammar with these readers and with those of version 0.1.

python benchmarks/validation/tables.py PYTHON_WITH_THE_RELEASE [TABLES]
"""

import json
import os
import random
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from nucascade import InputError
from nucascade.analysis import read_limit

try:
    from nucascade.storage.inputs import spectra
except ImportError:
    from nucascade.physics.inputs import spectra

sys.path.append(str(Path(__file__).parents[2] / "tests"))
from support.table_grammar import misreads_limit, misreads_spectrum, write_table


def read(path: Path) -> list | None:
    try:
        if path.suffix == ".limit":
            limit = read_limit(path)
            facts = limit.per_flavour, limit.flavours_assumed, limit.width_decades
            return [limit.energy_eV.tolist(), limit.e2_flux_eV.tolist(), *facts]
        if hasattr(spectra, "spectrum_table"):
            return spectra.spectrum_table(path).rows.tolist()
        return spectra.read_spectrum(path, None, (0, np.inf)).tolist()
    except InputError:
        return None


def verdict(written, path: Path, result: list | None) -> str:
    if result is None:
        return "refused"
    if path.suffix == ".limit":
        return "MISREAD" if misreads_limit(written, *result) else "right"
    return "MISREAD" if misreads_spectrum(written, np.array(result)) else "right"


def compare(python: str, count: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        tables = {}
        for seed in range(count):
            path = Path(folder, f"{seed}.{'limit' if seed % 2 else 'spectrum'}")
            tables[path] = write_table(random.Random(seed), limit=bool(seed % 2))
            path.write_bytes(tables[path].content)
        command = [python, __file__, "--read", folder]
        environment = os.environ | {"PYTHONPATH": ""}
        released = json.loads(subprocess.check_output(command, env=environment))
        outcomes = Counter()
        for path, written in tables.items():
            then, now = released[path.name], read(path)
            outcome = [verdict(written, path, then), verdict(written, path, now)]
            if outcome == ["right", "right"]:
                outcome[1] = "the same bits" if then == now else "right, to 1e-9"
            outcomes["riddles" if written.per_eV is None else "tables", *outcome] += 1
    for (what, then, now), number in sorted(outcomes.items()):
        print(f"{number:6} {what:8} release: {then:8} now: {now}")


if __name__ == "__main__":
    if sys.argv[1] == "--read":
        print(json.dumps({path.name: read(path) for path in Path(sys.argv[2]).iterdir()}))
    else:
        compare(sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 4000)
