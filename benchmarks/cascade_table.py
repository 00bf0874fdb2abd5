"""Time the table of electromagnetic cascades, in a cache of its own.

    python benchmarks/cascade_table.py

Times are of the processor, with one thread.
"""

import os
import resource
import tempfile
import time
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np

from nucascade.physics.electromagnetic.fold import Fold
from nucascade.physics.electromagnetic.medium import CascadeMedium
from nucascade.storage.tables.responses import load_response


def seconds_to_fold_a_line() -> float:
    load_response.cache_clear()
    start = time.process_time()
    fold = Fold(load_response(CascadeMedium()), np.geomspace(1e6, 1e15, 46))
    fold(*(np.array([value]) for value in (22, 1e15, 1.0, 1.0, 0)), 1)
    return time.process_time() - start


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUCASCADE_CACHE"] = folder
        print(f"built and compiled, to z = 1000: {seconds_to_fold_a_line():.1f} s (target 30)")
        size = sum(path.stat().st_size for path in Path(folder).rglob("*") if path.is_file())
        print(f"cache: {size / 1e6:.0f} MB (target 100)")
        print(f"read from the cache: {seconds_to_fold_a_line():.2f} s")
    print(f"memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB")
