"""Count how many tables from the tests' grammar are read rightly, refused or misread.

python benchmarks/validation/tables.py [TABLES]
"""

import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

from nucascade import InputError

sys.path.append(str(Path(__file__).parents[2] / "tests"))
from support.table_grammar import misreads, write_table


def verdict(written, path: Path, *, is_limit: bool) -> str:
    path.write_bytes(written.content)
    try:
        return "MISREAD" if misreads(written, path, is_limit) else "read rightly"
    except InputError:
        return "refused"


if __name__ == "__main__":
    outcomes = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(int(sys.argv[1]) if len(sys.argv) > 1 else 4000):
            is_limit = bool(seed % 2)
            written = write_table(random.Random(seed), limit=is_limit)
            what = "ambiguous" if written.per_eV is None else "clear"
            outcomes[what, verdict(written, Path(folder, f"{seed}.txt"), is_limit=is_limit)] += 1
    for (what, outcome), number in sorted(outcomes.items()):
        print(f"{number:6} {what} tables {outcome}")
